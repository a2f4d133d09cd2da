"""Forks runs of tshark from one that has registered its dissectors, which is most of a start.

usage: forkserver.py BUILD COMMAND...

As a program, this runs COMMAND with two more arguments: --tshark, and the stand-in for tshark.
"""

import os
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path


def without_data(home: Path) -> dict[str, str]:
    """Variables that leave out Wireshark's lists of names, its dictionaries and its capture tools.

    They take a third of a start, and no verdict needs them.
    """
    return {name: str(home / "none") for name in ("WIRESHARK_DATA_DIR", "WIRESHARK_EXTCAP_DIR")}


def write_script(path: Path, *command: object) -> Path:
    path.write_text(f'#!/bin/sh\nexec {shlex.join(map(str, command))} "$@"\n')
    path.chmod(0o755)
    return path


@contextmanager
def fork_server(
    build: Path, environment: dict[str, str], prefix: Sequence[Path] = ()
) -> Iterator[dict[str, str]]:
    """Gives the environment with a stand-in for tshark on its PATH, if the server is built.

    `prefix` is a command to start the server under. The runs have the server's user and resource
    limits, and their time and memory are not counted to the caller.
    """
    built = build / "test" / "forkserver"
    tshark = shutil.which("tshark", path=environment["PATH"])
    if not tshark or not (built / "fork_server.so").exists():
        yield environment
        return

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        environment = environment | {"PATH": f"{folder}{os.pathsep}{environment['PATH']}"}
        (folder / "environment").write_text("\n".join(map("=".join, environment.items())))
        (folder / "real").symlink_to(tshark)
        # LD_PRELOAD cannot name a path with a space, which that of the build may have.
        (folder / "server.so").symlink_to(built / "fork_server.so")
        write_script(folder / "tshark", built / "fork_client", folder)
        with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as listener:
            listener.bind(str(folder / "socket"))
            listener.listen()
            server = subprocess.Popen(
                [*prefix, "env", f"LD_PRELOAD={folder / 'server.so'}", tshark, "-n", "-r", "-"],
                env=environment,
                stdin=listener.fileno(),
                process_group=0,
            )
        try:
            yield environment
        finally:
            os.killpg(server.pid, signal.SIGKILL)
            server.wait()


def main(build: Path, command: list[str]) -> int:
    with tempfile.TemporaryDirectory() as name:
        home = Path(name)
        environment = without_data(home) | {
            "PATH": os.environ["PATH"],
            "HOME": name,
            "WIRESHARK_PLUGIN_DIR": str(build / "run" / "plugins"),
        }
        with fork_server(build, environment) as forking:
            stand_in = write_script(home / "run", "env", *map("=".join, forking.items()), "tshark")
            return subprocess.call([*command, "--tshark", stand_in])


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve(), sys.argv[2:]))

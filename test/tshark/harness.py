"""Runs tshark, sharkd and the sealshark command from a build tree."""

import json
import os
import re
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

from forkserver import fork_server, without_data, write_script

ROOT = Path(__file__).resolve().parents[2]
CAPTURES = ROOT / "captures"
CASES = Path(os.environ.get("SEALSHARK_INTEROP_DIR", ROOT.parent / "shared" / "interop"))
INPUTS = Path(__file__).parent / "inputs"
BUILD = Path(os.environ.get("SEALSHARK_BUILD", ROOT / "build")).resolve()
PLUGINS = BUILD / "run" / "plugins"
AS_USER = [ROOT / "scripts" / "as-user"] if os.geteuid() == 0 else []

# Makes tshark read the two kinds of serial capture as SSP21.
SERIAL_OPTIONS = (
    *("-o", 'uat:user_dlts:"User 0 (DLT=147)","ssp21.serial","0","","0",""'),
    *("-d", "rtacser.data,ssp21"),
)
HANG_SECONDS = 300
# Wireshark's own CBOR dissector calls deep nesting a bug, with or without the plugins.
OUR_BUG = re.compile("Dissector bug(?!, protocol CBOR.*Maximum tree depth)")


def run(*command, status=0, **options):
    """The finished process, with text output. Asserts its exit status, unless that is None."""
    options = {"text": True, "timeout": HANG_SECONDS, **options}
    if "input" not in options:
        options.setdefault("stdin", subprocess.DEVNULL)
    done = subprocess.run([str(word) for word in command], capture_output=True, **options)
    assert status in (None, done.returncode), f"{command} gave {done.returncode}: {done.stderr}"
    return done


def shell_in(folder, tshark):
    """shell(script, status=0, cwd=ROOT) runs bash with `sealshark` and our `tshark` on PATH."""
    folder.mkdir(exist_ok=True)
    write_script(folder / "tshark", *AS_USER, shutil.which("tshark"))
    path = os.pathsep.join([str(folder), str(BUILD / "run"), os.environ["PATH"]])
    defaults = {"cwd": ROOT, "env": tshark.environment() | {"PATH": path}}
    return lambda script, **options: run("bash", "-ec", script, **(defaults | options))


def values(node, name):
    """What each field of that name under a PDML node shows."""
    return [field.get("show") for field in node.iter("field") if field.get("name") == name]


class Judgement:
    """One file's part of `sealshark verify --json`."""

    def __init__(self, report):
        self.result = report["result"]
        self.checks = {status: count for status, count in report["checks"].items() if count}
        self.problems = report["problems"]
        self.names = {problem["name"] for problem in self.problems}

    def causes(self, name):
        return "\n".join(problem["cause"] for problem in self.problems if problem["name"] == name)


class Tshark:
    """tshark and sharkd with the plugins of one folder, and none of the user's settings.

    `keys` is always the path of a key file, or None for no keys.
    """

    def __init__(self, home, plugins=PLUGINS):
        self.home = home
        self.plugins = plugins
        self.path = os.environ["PATH"]

    def environment(self, keys=None):
        """That of a whole tshark, as a user starts it."""
        return {
            "PATH": os.environ["PATH"],
            "HOME": str(self.home),
            "LC_ALL": "C.UTF-8",
            "TZ": "UTC",
            "WIRESHARK_PLUGIN_DIR": str(self.plugins),
            "SEALSHARK_KEYFILE": str(keys or ""),
        }

    def quick_environment(self, keys=None, options=()):
        """That of run() and verify(). What a preexec_fn does would not reach a forked run."""
        path = os.environ["PATH"] if "preexec_fn" in options else self.path
        return self.environment(keys) | without_data(self.home) | {"PATH": path}

    @contextmanager
    def forking(self):
        """Within this, run() and verify() use a fork server; see test/forkserver."""
        with fork_server(BUILD, self.quick_environment(), AS_USER) as environment:
            self.path = environment["PATH"]
            yield self

    def run(self, *arguments, keys=None, program="tshark", **options):
        """The finished process, for tests of stderr or the exit status; options as for run()."""
        environment = self.quick_environment(keys, options)
        return run(*AS_USER, program, *arguments, env=environment, **options)

    def series(self):
        """Such as (4, 2)."""
        found = re.search(r"\(Wireshark\) (\d+)\.(\d+)", self.run("--version").stdout)
        return int(found[1]), int(found[2])

    def start(self, *arguments, keys=None, program="tshark", **options):
        """The running process; options as for Popen."""
        command = [str(word) for word in (*AS_USER, program, *arguments)]
        return subprocess.Popen(command, env=self.environment(keys), **options)

    def read(self, capture, *arguments, keys=None):
        """What `tshark -r CAPTURE ARGUMENTS` prints."""
        done = self.run("-n", "-r", capture, *arguments, keys=keys)
        assert not OUR_BUG.search(done.stdout + done.stderr)
        return done.stdout

    def fields(self, capture, *names, keys=None, options=()):
        """A row for each frame, with a string for each name; occurrences are joined by commas."""
        wanted = [word for name in names for word in ("-e", name)]
        output = self.read(capture, *options, "-T", "fields", *wanted, keys=keys)
        return [line.split("\t") for line in output.split("\n")[:-1]]

    def values(self, capture, name, keys=None, options=()):
        """Every occurrence of one field in the capture, in order."""
        rows = self.fields(capture, name, keys=keys, options=(*options, "-E", "aggregator=\x1f"))
        return [value for (cell,) in rows if cell for value in cell.split("\x1f")]

    def pdml(self, capture, keys=None, options=()):
        """The <packet> elements."""
        output = self.read(capture, *options, "-T", "pdml", keys=keys)
        return ElementTree.fromstring(output).findall("packet")

    def sharkd(self, capture, *requests, keys=None):
        """Loads the capture, and returns the result of each (method, parameters) request."""
        calls = [("load", {"file": str(capture)}), *requests]
        lines = [
            json.dumps({"jsonrpc": "2.0", "id": number, "method": method, "params": parameters})
            for number, (method, parameters) in enumerate(calls, 1)
        ]
        done = self.run("-", program="sharkd", keys=keys, input="\n".join(lines) + "\n")
        replies = [json.loads(line) for line in done.stdout.split("\n") if line.strip()]
        assert [reply for reply in replies if "error" in reply] == []
        assert len(replies) == len(calls), done.stderr
        return [reply["result"] for reply in replies[1:]]

    def verify(self, *arguments, keys=None, **options):
        """The finished `sealshark verify ARGUMENTS`; options as for run()."""
        command = (BUILD / "run" / "sealshark", "verify", *arguments)
        return run(*command, **({"env": self.quick_environment(keys, options)} | options))

    def judge(self, capture, *arguments, keys=None, options=(), **others):
        """A Judgement from `sealshark verify`. `options` go to tshark, and the others to run()."""
        arguments = ("--json", *arguments, capture, "--", *options)
        done = self.verify(*arguments, keys=keys, status=None, **others)
        assert not OUR_BUG.search(done.stderr)
        (report,) = json.loads(done.stdout)["files"]
        assert done.returncode == {"ok": 0, "failed": 1, "undecided": 3}[report["result"]]
        return Judgement(report)

    def judge_both_ways(self, capture, keys=None, options=SERIAL_OPTIONS):
        """The report of `sealshark verify`, which must be the same when Wireshark dissects all."""
        lean, full = (
            json.loads(
                self.verify("--json", capture, "--", *options, *more, keys=keys, status=None).stdout
            )
            for more in ((), ("-n",))
        )
        assert lean == full, capture
        return lean

    def assert_plugins_load(self):
        built = [str(plugin) for plugin in self.plugins.glob("*/*/*.so")]
        # Under Wine, tshark names the folder in another way.
        built += [plugin.name for plugin in self.plugins.glob("*/*/*.dll")]
        assert built, f"no plugins in {self.plugins}: build them, or set SEALSHARK_BUILD"
        done = self.run("-G", "plugins")
        missing = [plugin for plugin in built if plugin not in done.stdout]
        assert not missing, f"tshark did not load {missing}: {done.stderr}"

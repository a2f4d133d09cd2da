"""Runs Windows programs in the Wine that `scripts/cross windows` sets up."""

import os
import subprocess
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
WINE = Path(os.environ.get("SEALSHARK_BUILD", ROOT / "build" / "windows" / "wine")).absolute()
DRIVE_C = WINE / "prefix" / "drive_c"
# Where the installer would have put Wireshark, and where the user has unpacked the archive.
WIRESHARK = DRIVE_C / "Program Files" / "Wireshark"
PERSONAL = (WINE / "personal").resolve()
SAMPLES = PERSONAL / "share" / "sealshark" / "captures"
TSHARK = WIRESHARK / "tshark.exe"
SEALSHARK = PERSONAL / "bin" / "sealshark.exe"

HANG_SECONDS = 300


def windows_path(path: Path) -> str:
    """The path with a drive letter and backslashes. Wine's drive Z is the root."""
    path, drive_c = path.absolute(), DRIVE_C.resolve()
    whole = f"C:/{path.relative_to(drive_c)}" if path.is_relative_to(drive_c) else f"Z:{path}"
    return whole.replace("/", "\\")


def command_line(*command: object) -> list[str]:
    """For subprocess. Each Path becomes a path of Windows."""
    words = [windows_path(word) if isinstance(word, Path) else str(word) for word in command]
    return [str(WINE / "run" / "wine"), *words]


def run(
    *command: object, status: int | None = 0, **options: Any
) -> subprocess.CompletedProcess[bytes]:
    """The finished process, with its output as it was written. Asserts any status that is given."""
    if "input" not in options:
        options.setdefault("stdin", subprocess.DEVNULL)
    done = subprocess.run(
        command_line(*command), capture_output=True, timeout=HANG_SECONDS, **options
    )
    assert status in (None, done.returncode), f"{command} gave {done.returncode}: {done.stderr!r}"
    return done


def compile_c(source: str, output: Path, *options: object, ucrt: bool = True) -> Path:
    """Builds a small program or DLL. The options follow the source, so they may name libraries."""
    specs = [f"-specs={ROOT}/cross/windows/ucrt.specs"] if ucrt else []
    compiler = ["x86_64-w64-mingw32-gcc-win32", *specs, "-o", str(output)]
    command = [*compiler, "-x", "c", "-", "-x", "none", *map(str, options)]
    subprocess.run(command, input=source.encode(), check=True)
    return output

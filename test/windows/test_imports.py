"""The archive's files need only what is there when they are loaded.

The tshark of the other tests is not the official one, so that they pass does not show this.
"""

import re
import subprocess
from pathlib import Path

import pytest
from wine import PERSONAL, compile_c

# Parts of every Windows that Wireshark 4.4 runs on. msvcrt.dll is one too, but it is another C
# runtime than Wireshark's, which is behind the names api-ms-win-crt-*.
WINDOWS = re.compile(
    r"(api-ms-win-crt-[a-z]+-l1-1-0|advapi32|bcrypt|crypt32|dnsapi|iphlpapi|kernel32|ncrypt|ole32"
    r"|shell32|shlwapi|user32|ws2_32)\.dll"
)
# Beside Wireshark.exe, according to these files of Wireshark 4.4's source.
OFFICIAL = {
    # packaging/nsis/wireshark.nsi
    "libwireshark.dll",
    "libwiretap.dll",
    "libwsutil.dll",
    # cmake/modules/FindGLIB2.cmake, which leaves out GIO and GObject
    "glib-2.0-0.dll",
    "gmodule-2.0-0.dll",
    # cmake/modules/FindGCRYPT.cmake takes libgcrypt-*.dll of the 1.x in tools/win-setup.ps1
    "libgcrypt-20.dll",
}
# The official GLib is built by Microsoft's compiler, for which GStatBuf has another layout.
INCOMPATIBLE = {"g_stat", "g_lstat"}

PLUGINS = sorted(PERSONAL.glob("plugins/*/*/*.dll"))
COMMAND = sorted(PERSONAL.glob("bin/*"))


def imports(path: Path) -> dict[str, set[str]]:
    """The names that a program or DLL takes from each DLL."""
    listing = subprocess.check_output(["x86_64-w64-mingw32-objdump", "-p", path], text=True)
    tables = re.findall(r"^\tDLL Name: (.*)\n.*\n((?:\t.*\n)*)", listing, re.M)
    assert tables
    found: dict[str, set[str]] = {}
    for dll, table in tables:
        found.setdefault(dll.lower(), set()).update(row.split()[2] for row in table.splitlines())
    return found


def faults_of_plugin(path: Path) -> set[str]:
    taken = imports(path)
    missing = {dll for dll in taken if dll not in OFFICIAL and not WINDOWS.fullmatch(dll)}
    return missing | (taken.get("glib-2.0-0.dll", set()) & INCOMPATIBLE)


def test_the_plugins_need_only_windows_and_the_official_wireshark() -> None:
    assert len(PLUGINS) == 8
    assert {path.name: faults for path in PLUGINS if (faults := faults_of_plugin(path))} == {}


def test_the_command_needs_only_windows_and_its_own_folder() -> None:
    # Debian's libgcrypt uses msvcrt.dll, and shares no memory or file with its callers.
    own = {path.name for path in COMMAND}
    assert "sealshark.exe" in own
    for path in COMMAND:
        runtime = {"msvcrt.dll"} if path.name.startswith(("libgcrypt", "libgpg-error")) else set()
        others = set(imports(path)) - own - runtime
        assert [dll for dll in others if not WINDOWS.fullmatch(dll)] == [], path.name


@pytest.mark.parametrize(
    "dll, function, faults",
    [
        ("glib-2.0-0.dll", "g_free", set()),
        ("glib-2.0-0.dll", "g_stat", {"g_stat"}),
        ("libglib-2.0-0.dll", "g_free", {"libglib-2.0-0.dll"}),
        ("gio-2.0-0.dll", "g_file_read", {"gio-2.0-0.dll"}),
        ("libssp-0.dll", "__stack_chk_fail", {"libssp-0.dll"}),
    ],
)
def test_a_wrong_import_would_be_noticed(
    tmp_path: Path, dll: str, function: str, faults: set[str]
) -> None:
    library = compile_c(f"void {function}(void) {{ for (;;); }}", tmp_path / dll, "-shared")
    caller = f"void {function}(void); void call(void) {{ {function}(); }}"
    plugin = compile_c(caller, tmp_path / "plugin.dll", "-shared", library)
    assert faults_of_plugin(plugin) == faults


def test_another_c_runtime_would_be_noticed(tmp_path: Path) -> None:
    plugin = compile_c("void call(void) {}", tmp_path / "plugin.dll", "-shared", ucrt=False)
    assert faults_of_plugin(plugin) == {"msvcrt.dll"}

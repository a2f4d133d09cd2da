"""sealshark.exe: its files, its standard streams, and the programs that it runs."""

import contextlib
import hashlib
import json
import os
import shutil
import signal
import struct
import subprocess
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pytest
from wine import (
    HANG_SECONDS,
    PERSONAL,
    SAMPLES,
    SEALSHARK,
    WIRESHARK,
    command_line,
    compile_c,
    run,
    windows_path,
)

GOOD = SAMPLES / "mixed.pcapng"
KEYS = SAMPLES / "mixed.keys"
BAD = SAMPLES / "bpsec-relays.pcapng"
CHECKS = 32  # that are verified in GOOD
EVERY_BYTE = bytes(range(256)) + b"\r\n\n\r\x1a" * 3
KEY = "00112233445566778899aabbccddeeff" * 2
APP_PATH = r"HKLM\Software\Microsoft\Windows\CurrentVersion\App Paths\Wireshark.exe"


def sealshark(*arguments: object, **options: Any) -> subprocess.CompletedProcess[bytes]:
    return run(SEALSHARK, *arguments, **options)


def reports(*arguments: object, **options: Any) -> list[dict[str, Any]]:
    return list(json.loads(sealshark("verify", "--json", *arguments, **options).stdout)["files"])


def in_cmd(folder: Path, *lines: str, status: int = 0) -> bytes:
    """Runs a batch file, in which %1 is the command, %2 a capture and %3 its keys."""
    (folder / "run.bat").write_text(
        "\n".join(["@echo off", *lines, "exit %errorlevel%"]), newline="\r\n"
    )
    return run("cmd", "/c", "run.bat", SEALSHARK, GOOD, KEYS, cwd=folder, status=status).stdout


def wait_for(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + HANG_SECONDS
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@contextlib.contextmanager
def running(*arguments: object, **options: Any) -> Iterator["subprocess.Popen[bytes]"]:
    command = ["timeout", "--foreground", "-sKILL", str(HANG_SECONDS)]
    command += command_line(SEALSHARK, *arguments)
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, process_group=0, **options) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def press_control_c(process: "subprocess.Popen[bytes]") -> None:
    """Wine takes SIGINT for it. As on a console, the children get it too."""
    os.killpg(process.pid, signal.SIGINT)


def expect(watch: "subprocess.Popen[bytes]", count: int = 1, **members: object) -> dict[str, Any]:
    """Waits until that many lines have had these members, and returns the last."""
    assert watch.stdout
    seen = []
    for text in watch.stdout:
        seen.append(dict(json.loads(text)))
        count -= members.items() <= seen[-1].items()
        if not count:
            return seen[-1]
    raise AssertionError(f"too few lines with {members} among {seen}")


def stop(watch: "subprocess.Popen[bytes]") -> tuple[int, str]:
    press_control_c(watch)
    summary = expect(watch, event="summary")
    return watch.wait(HANG_SECONDS), summary["name"]


def halves() -> tuple[bytes, bytes, bytes]:
    """The blocks of GOOD before its first packet, and the rest in two parts."""
    data, starts, offset = GOOD.read_bytes(), [], 0
    while offset < len(data):
        kind, size = struct.unpack_from("<II", data, offset)
        starts += [offset] * (kind == 6)
        offset += size
    first, middle = starts[0], starts[len(starts) // 2]
    return data[:first], data[first:middle], data[middle:]


def is_private(path: Path) -> bool:
    """Wine keeps an access list as a mode, and gives the user's rights to the group too."""
    return path.stat().st_mode & 0o007 == 0


def processes_in(folder: Path) -> list[str]:
    found = []
    for link in Path("/proc").glob("[0-9]*/cwd"):
        with contextlib.suppress(OSError):
            name = (link.parent / "comm").read_text().strip()
            found += [name] * (link.readlink() == folder and name != "conhost.exe")
    return found


# Serves the file to the first who connects, and to nobody else. Then it may hold the pipe open.
PIPE_SERVER = r"""
#include <stdio.h>
#include <windows.h>
int main(int count, char **words)
{
    static char bytes[1 << 20];
    DWORD size = fread(bytes, 1, sizeof bytes, fopen(words[2], "rb"));
    HANDLE pipe = CreateNamedPipeA(words[1], PIPE_ACCESS_OUTBOUND, 0, 1, 4096, 0, 0, NULL);
    puts("ready");
    fflush(stdout);
    ConnectNamedPipe(pipe, NULL);
    WriteFile(pipe, bytes, size, &size, NULL);
    FlushFileBuffers(pipe);
    Sleep(strcmp(words[3], "open") == 0 ? INFINITE : 0);
}
"""


@contextlib.contextmanager
def named_pipe(folder: Path, end: str) -> Iterator[str]:
    """It has GOOD. Wine cannot ask a pipe of Linux whether it has bytes, so it would wait there."""
    name = rf"\\.\pipe\sealshark-{os.getpid()}-{folder.name}"
    shutil.copy(GOOD, folder / "capture")
    command = command_line(compile_c(PIPE_SERVER, folder / "server.exe"), name, "capture", end)
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=folder) as server:
        try:
            assert server.stdout and server.stdout.readline()
            yield name
        finally:
            server.kill()


# verify


def test_paths_may_have_spaces_and_any_letters(odd_folder: Path) -> None:
    capture = Path(shutil.copy(GOOD, odd_folder / "é 捕捉, 1.pcapng"))
    keys = Path(shutil.copy(KEYS, odd_folder / "ключ 1.keys"))
    (report,) = reports("-k", keys, "--html", odd_folder / "报告.html", capture)
    assert (report["file"], report["checks"]["verified"]) == (windows_path(capture), CHECKS)
    assert report["sha256"] == hashlib.sha256(GOOD.read_bytes()).hexdigest()
    assert "捕捉" in (odd_folder / "报告.html").read_text()


def test_each_file_of_each_folder_is_judged_but_the_key_file(odd_folder: Path) -> None:
    for name, capture in (("a", GOOD), ("b", BAD), ("c", GOOD)):
        (odd_folder / name).mkdir()
        shutil.copy(capture, odd_folder / name / "1.pcapng")
    (odd_folder / "keys").write_text(KEYS.read_text() + BAD.with_suffix(".keys").read_text())
    found = reports("-j3", "-k", odd_folder / "KEYS", odd_folder, status=1)
    assert [(report["file"], report["result"]) for report in found] == [
        (windows_path(odd_folder / name / "1.pcapng"), result)
        for name, result in (("a", "ok"), ("b", "failed"), ("c", "ok"))
    ]


def test_the_capture_or_the_keys_may_be_standard_input() -> None:
    (piped,) = reports("-k", KEYS, "-", input=GOOD.read_bytes())
    assert piped["sha256"] == hashlib.sha256(GOOD.read_bytes()).hexdigest()
    (report,) = reports("-k", "-", GOOD, input=KEYS.read_bytes())
    assert piped["checks"]["verified"] == report["checks"]["verified"] == CHECKS
    (copy,) = report["key_sources"]
    assert run("cmd", "/c", "type", copy, status=None).stdout.count(b"bpsec") == 0


def test_a_capture_larger_than_the_pipes_arrives_whole(tmp_path: Path) -> None:
    head, first, second = halves()
    size = 60032
    filler = struct.pack("<7I", 6, size, 0, 0, 0, size - 32, size - 32) + bytes(size - 32)
    capture = head + first + (filler + struct.pack("<I", size)) * 100 + second
    (report,) = reports("-k", KEYS, "-", input=capture)
    assert report["checks"]["verified"] == CHECKS
    assert report["sha256"] == hashlib.sha256(capture).hexdigest()


def test_a_series_is_one_capture_whatever_the_formats(odd_folder: Path) -> None:
    head, first, second = halves()
    (odd_folder / "a.pcapng").write_bytes(head + second)
    editcap = (WIRESHARK / "editcap.exe", "-F", "nsecpcap", "-", odd_folder / "b.pcap")
    run(*editcap, input=head + first)
    (report,) = reports("--series", "-k", KEYS, odd_folder)
    assert report["checks"]["verified"] == CHECKS


def test_what_tshark_says_comes_apart_and_without_carriage_returns(odd_folder: Path) -> None:
    done = sealshark("verify", "--json", "-k", KEYS, GOOD, "--", "-z", "io,phs")
    assert json.loads(done.stdout)["result"] == "ok" and b"Hierarchy Statistics\n" in done.stderr
    (report,) = reports(odd_folder / "none", status=3)
    cause = report["problems"][0]["cause"]
    assert odd_folder.name in cause and cause.endswith("doesn't exist.")


def test_the_plugins_load_once_with_any_profile() -> None:
    for option in ((), ("--no-profile",)):
        assert b"plugin" not in sealshark("verify", *option, "-k", KEYS, GOOD).stderr


def test_an_archive_that_is_unpacked_elsewhere_uses_its_own_plugins(odd_folder: Path) -> None:
    for name in ("bin", "plugins"):
        shutil.copytree(PERSONAL / name, odd_folder / name)
    environment = os.environ | {"WIRESHARK_CONFIG_DIR": windows_path(odd_folder / "bin")}
    command = (odd_folder / "bin" / "sealshark.exe", "verify", "-k", KEYS, GOOD)
    run(*command, env=environment)
    shutil.rmtree(odd_folder / "plugins")
    assert b"did not load the plugins" in run(*command, env=environment, status=3).stdout


def test_tshark_is_found_by_path_or_registry_but_not_in_the_current_folder(tmp_path: Path) -> None:
    compile_c("int main(void) { return 7; }", tmp_path / "tshark.exe")
    # Each new process gets its ProgramFiles from this variable.
    moved, verify = r"set ProgramW6432=C:\none", "%1 verify -k %3 %2"
    assert b"tshark is not on PATH or in" in in_cmd(tmp_path, moved, verify, status=3)
    assert b"ended with status 7" in in_cmd(tmp_path, "set PATH=%CD%", verify, status=3)
    run("reg", "add", APP_PATH, "/f", "/v", "Path", "/d", WIRESHARK)
    try:
        in_cmd(tmp_path, moved, verify)
    finally:
        run("reg", "delete", APP_PATH, "/f")


def test_control_c_gives_the_report_so_far(tmp_path: Path) -> None:
    copy = tmp_path / "copy"
    with (
        named_pipe(tmp_path, "open") as pipe,
        running("verify", "--json", "-k", KEYS, pipe, "--", "-w", copy) as verify,
    ):
        wait_for(lambda: copy.exists() and copy.stat().st_size)
        press_control_c(verify)
        assert verify.stdout and verify.wait(HANG_SECONDS) == 3
        (report,) = json.load(verify.stdout)["files"]
    assert report["checks"]["verified"] == CHECKS
    assert "interrupted" in [problem["name"] for problem in report["problems"]]


def test_bundles_are_traced(odd_folder: Path) -> None:
    relays = SAMPLES / "bpsec-relays.pcapng"
    options = ("--json", "--html", odd_folder / "é.html", "-k", relays.with_suffix(".keys"))
    bundles = json.loads(sealshark("bpsec", "trace", *options, relays, status=1).stdout)["bundles"]
    assert any(bundle["changed_by"] and len(bundle["hops"]) > 1 for bundle in bundles)
    assert os.listdir(odd_folder) == ["é.html"]


@pytest.mark.parametrize("form", ["pcapng", "pcap"])
def test_keys_are_embedded(odd_folder: Path, form: str) -> None:
    source, plain, shared = SAMPLES / "ssp21-gcm.pcapng", odd_folder / "é", odd_folder / "ü"
    run(WIRESHARK / "editcap.exe", "-F", form, source, plain)
    sealshark("keys", "embed", plain, "-k", source.with_suffix(".keys"), "-o", shared)
    assert reports("--embedded-keys", shared)[0]["checks"]["verified"] and is_private(shared)
    assert b"\r\n" not in shared.read_bytes().partition(b"session-key")[2][:200]


# watch

WATCH = ("watch", "--json", "--all", "-k", KEYS)


def test_a_pipe_gives_each_line_before_its_end(tmp_path: Path) -> None:
    with named_pipe(tmp_path, "open") as pipe, running(*WATCH, pipe) as watch:
        expect(watch, CHECKS, name="verified")
        assert stop(watch) == (0, "ok")


def test_a_file_is_followed_as_it_grows(odd_folder: Path) -> None:
    head, first, second = halves()
    (odd_folder / "é").write_bytes(head + first)
    with running(*WATCH, odd_folder / "é") as watch:
        expect(watch, name="verified")
        with open(odd_folder / "é", "ab") as file:
            file.write(second)
        expect(watch, CHECKS - 1, name="verified")
        assert stop(watch) == (0, "ok")


def test_a_ring_is_followed_and_its_writer_may_remove_the_open_file(odd_folder: Path) -> None:
    head, first, second = halves()
    older, newer = (odd_folder / f"é_0000{n}_20240501120000.pcapng" for n in (1, 2))
    older.write_bytes(head + first)
    with running(*WATCH, odd_folder) as watch:
        expect(watch, name="verified")
        run("cmd", "/c", "del", older)
        newer.write_bytes(head + second)
        assert expect(watch, CHECKS - 1, name="verified")["file"] == windows_path(newer)
        assert stop(watch) == (0, "ok") and not older.exists()


# Writes the file that follows -i, and on Ctrl-C a last block, as dumpcap does with its statistics.
DUMPCAP = r"""
#include <fcntl.h>
#include <stdio.h>
#include <windows.h>
static volatile int is_stopped;
static BOOL WINAPI stop(DWORD event) { return is_stopped = 1; }
int main(int count, char **words)
{
    static const unsigned dropped_7[] = {5, 40, 0, 0, 0, 0x80005, 7, 0, 0, 40};
    SetConsoleCtrlHandler(stop, TRUE);
    _setmode(1, O_BINARY);
    FILE *capture = fopen(words[count - 1], "rb");
    for (int byte; (byte = getc(capture)) != EOF;)
        putchar(byte);
    fflush(stdout);
    while (!is_stopped)
        Sleep(20);
    fwrite(dropped_7, sizeof dropped_7, 1, stdout);
}
"""


def test_an_interface_is_watched_and_dumpcap_has_the_last_word(tmp_path: Path) -> None:
    compile_c(DUMPCAP, tmp_path / "dumpcap.exe")
    shutil.copy(GOOD, tmp_path / "eth0")
    environment = os.environ | {"WINEPATH": windows_path(tmp_path)}
    with running(*WATCH, "-i", "eth0", cwd=tmp_path, env=environment) as watch:
        expect(watch, CHECKS, name="verified")
        press_control_c(watch)
        assert "dropped 7 packets" in expect(watch, name="dropped")["cause"]
        assert watch.wait(HANG_SECONDS) == 3


@pytest.mark.parametrize("verb", ["verify", "watch"])
def test_a_named_pipe_is_opened_once(tmp_path: Path, verb: str) -> None:
    with named_pipe(tmp_path, "closed") as pipe:
        assert b'"ok"' in sealshark(verb, "--json", "-k", KEYS, pipe).stdout


def test_tshark_does_not_outlive_a_command_that_is_killed(tmp_path: Path) -> None:
    pipe = subprocess.PIPE
    with subprocess.Popen(command_line(SEALSHARK, *WATCH, GOOD), stdout=pipe, cwd=tmp_path) as it:
        try:
            expect(it, name="verified")
            assert "tshark.exe" in processes_in(tmp_path)
        finally:
            it.kill()
    wait_for(lambda: not processes_in(tmp_path))


# test


def test_a_program_is_tested(odd_folder: Path) -> None:
    peer = (SEALSHARK, "bpsec", "accept", "--payload")
    only = ("--only", "B11")
    assert b'"pass"' in sealshark("test", "bpsec", "--json", *only, "--", *peer).stdout
    sealshark("test", "bpsec", *only, "-o", odd_folder, "--", "cmd", "/c", "exit 0", status=1)
    assert all(map(is_private, odd_folder.glob("*.keys"))) and list(odd_folder.glob("*.pcapng"))


# Starts a copy of itself that never ends, and then does as its argument says.
PEER = r"""
#include <process.h>
#include <stdio.h>
#include <windows.h>
int main(int count, char **words)
{
    /* The copy inherits the file, and nobody can open it again while that runs. */
    SECURITY_ATTRIBUTES inherited = {sizeof inherited, NULL, TRUE};
    if (count == 2 && CreateFileA("held", GENERIC_WRITE, 0, &inherited, OPEN_ALWAYS, 0, NULL) ==
                          INVALID_HANDLE_VALUE)
        fopen("left-running", "w");
    if (count == 2)
        _spawnl(_P_NOWAIT, "peer.exe", "peer.exe", NULL);
    if (count == 2 && strcmp(words[1], "crash") == 0)
        TerminateProcess(GetCurrentProcess(), EXCEPTION_ACCESS_VIOLATION);
    Sleep(INFINITE);
}
"""


@pytest.mark.parametrize("way, cause", [("crash", "0xC0000005"), ("hang", "did not end within")])
def test_a_program_that_fails_is_not_left_running(tmp_path: Path, way: str, cause: str) -> None:
    peer = compile_c(PEER, tmp_path / "peer.exe")
    arguments = ("test", "bpsec", "--only", "B11", "--timeout", 2000, "--", peer, way)
    assert cause in sealshark(*arguments, cwd=tmp_path, status=1).stdout.decode()
    assert sorted(os.listdir(tmp_path)) == ["held", "peer.exe"]
    wait_for(lambda: not processes_in(tmp_path))


def test_the_key_log_says_that_it_is_missing(tmp_path: Path) -> None:
    done = sealshark("ssp21", "keylog", "-o", tmp_path / "log", "--", "cmd", status=1)
    assert b"needs Linux" in done.stderr and os.listdir(tmp_path) == []


# Streams and files


def test_every_byte_passes_through_the_standard_streams() -> None:
    assert EVERY_BYTE in sealshark("bpsec", "make", input=EVERY_BYTE).stdout
    container = sealshark("dare", "create", "-", input=EVERY_BYTE).stdout
    assert sealshark("dare", "extract", "-", input=container).stdout == EVERY_BYTE


def test_a_capture_is_generated_and_its_keys_are_the_users_alone(odd_folder: Path) -> None:
    capture, keys = odd_folder / "捕捉.pcapng", odd_folder / "ключ.keys"
    for _ in range(2):
        sealshark("generate", "mixed", "--seed", 5, "-o", capture, "--write-keys", keys)
        assert is_private(keys) and not is_private(capture)
    assert set(odd_folder.iterdir()) == {capture, keys, capture.with_suffix(".expected.json")}
    piped = sealshark("generate", "mixed", "--seed", 5, "-o", "-", "--write-keys", "NUL").stdout
    assert piped == capture.read_bytes()
    assert reports("-k", keys, capture)[0]["result"] == "ok"


def test_a_replaced_file_keeps_its_permissions(tmp_path: Path) -> None:
    (tmp_path / "out").touch(0o600)
    sealshark("bpsec", "make", "-o", tmp_path / "out", input=b"payload")
    assert b"payload" in (tmp_path / "out").read_bytes() and is_private(tmp_path / "out")


def test_an_input_is_known_by_any_name_and_other_files_are_not(tmp_path: Path) -> None:
    (tmp_path / "in").write_text("[dare]\n")
    (tmp_path / "other").write_text("old")
    os.link(tmp_path / "in", tmp_path / "link")
    for name in ("IN", "link"):
        done = sealshark("generate", "./in", "-o", name, cwd=tmp_path, status=2)
        assert b"the scenario file itself" in done.stderr
    sealshark("generate", "./in", "-o", "other", cwd=tmp_path)
    assert (tmp_path / "in").read_text() == "[dare]\n"
    pair = ("keys", "new", "dare", "private-key", "--force", "-o", "k", "--public", "K")
    assert b"two outputs" in sealshark(*pair, cwd=tmp_path, status=2).stderr


def test_a_guarded_file_is_replaced_by_the_same_bytes_only(tmp_path: Path) -> None:
    for payload, status in ((KEY, 0), (KEY, 0), (KEY[::-1], 1)):
        message = sealshark("dare", "seal", "--plain", input=payload.encode()).stdout
        sealshark("dare", "open", "-o", tmp_path / "out", input=message, status=status)
    assert os.listdir(tmp_path) == ["out"] and (tmp_path / "out").read_text() == KEY


def test_appends_at_the_same_time_lose_no_key(odd_folder: Path) -> None:
    command = command_line(SEALSHARK, "keys", "new", "bpsec", "aes", "-ao", odd_folder / "k")
    appends = [subprocess.Popen(command, stdin=subprocess.DEVNULL) for _ in range(6)]
    assert [append.wait(HANG_SECONDS) for append in appends] == [0] * 6
    assert (odd_folder / "k").read_text().count("bpsec aes") == 6
    assert os.listdir(odd_folder) == ["k"] and is_private(odd_folder / "k")


def test_a_container_is_changed_in_place(odd_folder: Path) -> None:
    log, master = odd_folder / "é.dcon", ("--master", KEY)
    sealshark("dare", "create", *master, "-", "-o", log, input=EVERY_BYTE)
    sealshark("dare", "append", *master, log, input=b"torn")
    log.write_bytes(log.read_bytes()[:-5])
    sealshark("dare", "append", *master, "--drop-torn-end", log, "-", input=EVERY_BYTE)
    (odd_folder / "k").write_text(f"dare master {KEY}\n")
    assert sealshark("dare", "extract", "-k", odd_folder / "k", log).stdout == EVERY_BYTE * 2
    before = log.read_bytes()
    sealshark("dare", "erase-salt", log, "--frame", 1)
    assert log.read_bytes() != before and log.stat().st_size == len(before)
    assert sorted(os.listdir(odd_folder)) == ["k", "é.dcon"]


def test_control_c_leaves_no_half_written_file(tmp_path: Path) -> None:
    with running("dare", "create", "-", "--frame-size", 9, "-o", tmp_path / "log") as create:
        wait_for(lambda: os.listdir(tmp_path))
        press_control_c(create)
        assert create.wait(HANG_SECONDS) != 0
    assert os.listdir(tmp_path) == []


def test_a_folder_is_packed_and_unpacked(odd_folder: Path, tmp_path: Path) -> None:
    (odd_folder / "sub é").mkdir()
    (odd_folder / "sub é" / "鍵.bin").write_bytes(EVERY_BYTE)
    sealshark("dare", "pack", odd_folder, "-o", tmp_path / "log")
    assert "sub é/鍵.bin" in sealshark("dare", "list", tmp_path / "log").stdout.decode()
    for status in (0, 1):
        sealshark("dare", "unpack", tmp_path / "log", "--into", tmp_path / "ü", status=status)
        unpacked = tmp_path / "ü" / "sub é" / "鍵.bin"
        assert unpacked.read_bytes() == EVERY_BYTE and is_private(unpacked)


def archive(*names: str) -> bytes:
    """A DARE container with a frame for each name."""

    def frame(header: dict[str, object], payload: bytes) -> bytes:
        parts = (json.dumps(header).encode(), payload)
        body = b"".join(bytes([0xF0, len(part)]) + part for part in parts)
        return bytes([0xF4, len(body)]) + body + bytes([len(body), 0xF4])

    frames = [frame({"Index": n, "Filename": name}, b"x") for n, name in enumerate(names, 1)]
    return b"".join([frame({"Index": 0, "ContainerType": "List"}, b""), *frames])


@pytest.mark.parametrize(
    "name", ["CON", "d/nul.txt", "COM1/x", "good.", "good ", "d./x", "C:x", "good:stream", "a*"]
)
def test_unpack_refuses_devices_drives_and_streams(tmp_path: Path, name: str) -> None:
    done = sealshark("dare", "unpack", "-", input=archive("good", name), cwd=tmp_path, status=1)
    assert b"frame 2 cannot be unpacked" in done.stderr and os.listdir(tmp_path) == []


@pytest.mark.parametrize("name", ["D/GOOD", "d/good/x"])
def test_unpack_undoes_everything_if_names_collide(tmp_path: Path, name: str) -> None:
    done = sealshark(
        "dare", "unpack", "-", "-C", "out", input=archive("d/good", name), cwd=tmp_path, status=1
    )
    assert b"nothing is unpacked" in done.stderr and os.listdir(tmp_path) == []

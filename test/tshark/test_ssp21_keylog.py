"""`sealshark ssp21 keylog`, on a small program that calls libsodium as ssp21-cpp does."""

import hmac
import shutil
import signal
import subprocess
import time

import pytest
from harness import BUILD, INPUTS, run

HAS_SODIUM = run("pkg-config", "libsodium", status=None).returncode == 0
pytestmark = pytest.mark.skipif(
    not (shutil.which("gdb") and HAS_SODIUM), reason="needs gdb and libsodium-dev"
)


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("an endpoint's folder")
    for name, flags in (
        ("static", ["-l:libsodium.a"]),
        ("dynamic", ["-lsodium"]),
        ("stripped", ["-l:libsodium.a", "-s"]),
    ):
        run("cc", "-O2", "-pthread", "-o", folder / name, INPUTS / "endpoint.c", *flags)
    return folder


@pytest.fixture
def log(tmp_path):
    return tmp_path / "session.keys"


def lines_for(*secrets):
    lines = ""
    for secret in secrets:
        extracted = hmac.digest(bytes(32), secret.encode(), "sha256")
        first = hmac.digest(extracted, b"\1", "sha256")
        for key in first, hmac.digest(extracted, first + b"\2", "sha256"):
            lines += f"ssp21 session-key {key.hex()}\n"
    return lines


@pytest.mark.parametrize("name", ["static", "dynamic"])
def test_it_logs_only_session_keys_and_leaves_the_program_its_own(sealshark, programs, log, name):
    words = ["7", "a b", "", "$HOME;'\"*", "--help", "two\nlines"]
    command = "ssp21", "keylog", "-o", log, "--", programs / name, *words
    done = sealshark(*command, input="one\ntwo\n", status=7)
    assert done.stdout == "".join(f"[{word}]" for word in words) + "\n"
    assert done.stderr == "session\n" * 2
    assert log.read_text() == lines_for("one\n", "two\n")
    assert log.stat().st_mode & 0o777 == 0o600


def test_it_appends(sealshark, programs, log):
    log.touch(0o600)
    log.write_text("# no line end")
    sealshark("ssp21", "keylog", "-o", log, "--", programs / "static", "0", input="one\n")
    assert log.read_text() == "# no line end\n" + lines_for("one\n")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGUSR1])
def test_keys_are_written_at_once_and_a_signal_is_passed_on(programs, log, number):
    command = [
        BUILD / "run/sealshark",
        "ssp21",
        "keylog",
        "-o",
        log,
        "--",
        programs / "static",
        "0",
    ]
    with subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
    ) as process:
        process.stdin.write(b"one\n")
        process.stdin.flush()
        process.stdout.readline()
        deadline = time.monotonic() + 60
        while not log.read_text() and time.monotonic() < deadline:
            time.sleep(0.05)
        assert log.read_text() == lines_for("one\n")
        process.send_signal(number)
        assert process.wait(60) == 128 + number


@pytest.mark.parametrize(
    "name, options, cause",
    [
        ("stripped", {}, "it is stripped"),
        ("missing", {}, "is no program"),
        ("static", {"env": {"PATH": "/nonexistent"}}, "gdb is not in PATH"),
    ],
)
def test_what_is_lacking_is_said_before_starting(sealshark, programs, log, name, options, cause):
    done = sealshark("ssp21", "keylog", "-o", log, "--", programs / name, "0", status=1, **options)
    assert cause in done.stderr and done.stdout == "" and not log.exists()


@pytest.mark.parametrize(
    "mode, content, cause", [(0o640, b"", "others have access"), (0o600, b"\0\1", "other than")]
)
def test_an_unfit_file_is_left_alone(sealshark, programs, log, mode, content, cause):
    log.write_bytes(content)
    log.chmod(mode)
    done = sealshark("ssp21", "keylog", "-o", log, "--", programs / "static", "0", status=1)
    assert cause in done.stderr and done.stdout == "" and log.read_bytes() == content

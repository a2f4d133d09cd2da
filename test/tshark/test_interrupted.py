"""How a run of `sealshark verify` ends, and what it says of its files."""

import hashlib
import json
import os
import signal

import pytest
from harness import CAPTURES, ROOT
from pcap import Packet, write_udp
from running import Running, children_of, is_running, wait_for
from ssp21_peer import KEY_LINE, PORT, Link, polls

GOOD = CAPTURES / "mixed.pcapng"
KEYS = GOOD.with_suffix(".keys")


@pytest.fixture
def long_capture(tmp_path):
    """Once the pipes have taken all of it, tshark has judged the messages at its start."""
    filler = [Packet(bytes(1000), stream=1)] * 1000
    return write_udp(tmp_path / "long.pcap", polls(Link()) + filler, PORT).read_bytes()


@pytest.mark.parametrize("number, send", [(signal.SIGINT, os.killpg), (signal.SIGTERM, os.kill)])
def test_a_signal_gives_the_report_so_far(tshark, key_file, long_capture, number, send):
    with Running(tshark, "verify", "--json", "-j1", "-", GOOD, keys=key_file(KEY_LINE)) as verify:
        verify.send(long_capture)
        (child,) = children_of(verify.process.pid)
        send(verify.process.pid, number)
        status, output = verify.rest()
    (report,) = json.loads(output)["files"]
    assert (status, report["checks"]["verified"]) == (3, 5)
    assert "interrupted" in [problem["name"] for problem in report["problems"]]
    assert not report.get("sha256") and not is_running(child)


def test_tshark_does_not_outlive_a_command_that_is_killed(tshark, long_capture):
    with Running(tshark, "verify", "-") as verify:
        verify.send(long_capture)
        (child,) = children_of(verify.process.pid)
        verify.process.kill()
        wait_for(lambda: not is_running(child))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_tshark_that_reads_a_file_by_itself_is_ended(
    tshark, key_file, long_capture, tmp_path, number
):
    """It writes a copy that is not read to the end, so it cannot finish."""
    os.mkfifo(tmp_path / "copy")
    arguments = ("--json", tmp_path / "long.pcap", "--", "-w", tmp_path / "copy")
    with Running(tshark, "verify", *arguments, keys=key_file(KEY_LINE)) as verify:
        with open(tmp_path / "copy", "rb") as copy:
            copy.read(len(long_capture) // 2)
            (child,) = children_of(verify.process.pid)
            verify.process.send_signal(number)
            status, output = verify.rest()
            wait_for(lambda: not is_running(child))
    if number == signal.SIGINT:
        assert (status, json.loads(output)["files"][0]["checks"]["verified"]) == (3, 5)


def test_a_report_that_cannot_be_written_is_undecided(shell):
    done = shell(f"sealshark verify -k {KEYS} {GOOD} >/dev/full", status=3)
    assert "cannot write" in done.stderr and "failed" not in done.stderr


@pytest.mark.parametrize("command", ["verify {} >/dev/full", "verify --html /dev/full {}"])
def test_a_write_error_is_not_exit_1_even_for_a_capture_that_fails(shell, command):
    bad = CAPTURES / "ssp21-wrong-key.pcapng"
    done = shell("sealshark " + command.format(f"-k {bad.with_suffix('.keys')} {bad}"), status=3)
    assert "would have been: failed" in done.stderr


def test_no_profile_ignores_wiresharks_settings(tshark, tmp_path):
    (tmp_path / "preferences").write_text(f"seal.keyfile: {KEYS}\n")
    environment = tshark.environment() | {"WIRESHARK_CONFIG_DIR": str(tmp_path)}
    tshark.verify(GOOD, env=environment)
    assert "no_key" in tshark.verify("--no-profile", GOOD, env=environment, status=3).stdout


def test_a_file_and_a_pipe_have_their_digests_and_cut_zstd_is_undecided(tshark, tmp_path):
    # One frame whose only block is stored as it is, and is not marked as the last.
    content = GOOD.read_bytes()
    cut = tmp_path / "cut.pcapng.zst"
    cut.write_bytes(b"\x28\xb5\x2f\xfd\0\x58" + (len(content) << 3).to_bytes(3, "little") + content)
    done = tshark.verify("--json", "-", cut, keys=KEYS, status=3, input=content, text=False)
    piped, file = json.loads(done.stdout)["files"]
    assert (piped["result"], piped["sha256"]) == ("ok", hashlib.sha256(content).hexdigest())
    assert file["sha256"] == hashlib.sha256(cut.read_bytes()).hexdigest()
    assert file["result"] == "undecided" and "cut short" in json.dumps(file["problems"])


def test_the_page_replaces_no_capture_and_no_keys(sealshark, tmp_path):
    for original in (GOOD, KEYS):
        copy = tmp_path / original.name
        copy.write_bytes(original.read_bytes())
        # The keys are compared with the page, so tshark is looked for, but need not be found.
        done = sealshark(
            "verify", "--html", copy, ROOT / "LICENSE", status=3, env={"PATH": "/none"}
        )
        assert "--force" in done.stderr and copy.read_bytes() == original.read_bytes()

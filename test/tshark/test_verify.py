"""The `sealshark verify` command and `-z seal,report`."""

import csv
import json
import os
import pty
import re
import shutil
import subprocess

import pytest
from dare_peer import message
from harness import BUILD, CAPTURES, ROOT
from pcap import write_tcp

GOOD, BAD = CAPTURES / "mixed.pcapng", CAPTURES / "ssp21-faults.pcapng"


@pytest.fixture
def keys(key_file):
    return key_file(*(f'include "{path.with_suffix(".keys")}"' for path in (GOOD, BAD)))


def test_it_finds_the_plugins_beside_itself(tshark):
    environment = {"PATH": os.environ["PATH"], "HOME": str(tshark.home)}
    done = tshark.verify("-k", GOOD.with_suffix(".keys"), GOOD, env=environment)
    assert done.stdout.startswith("OK: 33 checks in 27 frames") and done.stderr == ""


def test_the_report_gives_counts_causes_frames_and_advice(tshark, keys):
    report = tshark.verify(BAD, keys=keys, status=1).stdout
    assert report.startswith("FAILED: 29 checks in 44 frames: 27 verified, 2 failed\n")
    assert "SSP21  192.0.2.1, address 1      15 verified, 2 failed\n" in report
    assert "Failed: SSP21 replay\n  in frame 24: The message is replayed" in report
    assert "What to do: " in report
    # Only the command reads the file as bytes.
    report = re.sub("SHA-256 .*\n", "", report)
    for options in ((), ("-2",), ("-Y", "frame.number == 1")):
        assert tshark.read(BAD, "-q", "-z", "seal,report", *options, keys=keys) == report


def test_allow_accepts_a_status_or_a_finding_but_never_a_failure(tshark, keys):
    capture = CAPTURES / "ssp21-gcm.pcapng"
    assert tshark.judge(capture).result == "undecided"
    assert tshark.judge(capture, "--allow", "no_key").result == "ok"
    errors = ("short_tag", "malformed", "crc_header", "crc_payload", "replay")
    assert tshark.judge(BAD, *(f"--allow={name}" for name in errors), keys=keys).result == "failed"
    for name in ("failed", "tshark_error", "nokey"):
        assert "--allow" in tshark.verify("--allow", name, GOOD, status=2).stderr


@pytest.mark.parametrize("jobs", [1, 3])
def test_a_folder_is_judged_in_order_and_the_worst_result_counts(tshark, keys, tmp_path, jobs):
    folder = tmp_path / "day"
    (folder / "c").mkdir(parents=True)
    shutil.copy(GOOD, folder / "a")
    (folder / "b.txt").write_text("notes\n")
    (folder / "c" / "loop").symlink_to(folder)
    results = [("a", "ok"), ("b.txt", "skipped")]
    for name, content, result, status in [
        ("c/same.pcapng", GOOD.read_bytes(), "ok", 0),
        ("d.pcap", b"no capture, though named so\n", "undecided", 3),
        ("e.pcapng", BAD.read_bytes(), "failed", 1),
    ]:
        (folder / name).write_bytes(content)
        results.append((name, result))
        report = json.loads(
            tshark.verify("--json", "-j", jobs, folder, keys=keys, status=status).stdout
        )
        assert report["result"] == result
        assert [(file["file"], file["result"]) for file in report["files"]] == [
            (f"{folder}/{name}", result) for name, result in results
        ]


def test_a_folder_without_captures_is_not_ok(tshark, tmp_path, keys):
    (tmp_path / "empty").mkdir()
    assert "no files" in tshark.verify(GOOD, tmp_path / "empty", keys=keys, status=3).stdout
    assert "1 skipped" in tshark.verify(tmp_path, status=3).stdout


def test_what_keeps_a_capture_from_being_judged_is_named(tshark, keys, tmp_path):
    def cause(*arguments, **changes):
        environment = tshark.environment(keys) | changes
        return tshark.verify(*arguments, env=environment, status=3).stdout

    (tmp_path / "cut.pcapng").write_bytes(GOOD.read_bytes()[:-30])
    assert "cut short" in cause(tmp_path / "cut.pcapng")
    assert "isn't a capture file" in cause(ROOT / "LICENSE")
    assert "doesn't exist" in cause(tmp_path / "absent")
    assert "tshark is not on PATH" in cause(GOOD, PATH=str(tmp_path))
    assert "did not load the plugins" in cause(GOOD, WIRESHARK_PLUGIN_DIR=str(tmp_path))
    assert "did not load the plugins" in cause(
        GOOD, WIRESHARK_PLUGIN_DIR=str(tmp_path), SEALSHARK_KEYFILE=""
    )
    assert "dare is disabled" in cause(GOOD, "--", "--disable-protocol", "dare")
    assert "udp is disabled" in cause(GOOD, "--", "--disable-protocol", "udp")
    assert "absent.keys" in cause("-k", tmp_path / "absent.keys", GOOD)


def test_a_crash_of_tshark_is_not_ok(tshark, tmp_path):
    (tmp_path / "tshark").write_text("#!/bin/sh\nkill -KILL $$\n")
    (tmp_path / "tshark").chmod(0o755)
    environment = tshark.environment() | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    assert "ended by a signal" in tshark.verify(GOOD, env=environment, status=3).stdout


def test_the_capture_and_the_keys_may_be_pipes(shell):
    shell("sealshark verify -k <(cat captures/mixed.keys) - < captures/mixed.pcapng")


@pytest.mark.parametrize(
    "arguments",
    [
        f"-k - {GOOD} <{GOOD.with_suffix('.keys')}",
        f"-k /dev/stdin {GOOD} < <(cat {GOOD.with_suffix('.keys')})",
        f"-k {GOOD.with_suffix('.keys')} /dev/stdin <{GOOD}",
        f"-k /dev//stdin {GOOD} < <(cat {GOOD.with_suffix('.keys')})",
        f"-k {GOOD.with_suffix('.keys')} /proc/thread-self/fd/0 <{GOOD}",
    ],
)
def test_tshark_reaches_our_standard_input(shell, arguments):
    shell(f"sealshark verify {arguments}")


def test_what_tshark_prints_stays_out_of_the_report(tshark, keys):
    done = tshark.verify("--json", GOOD, "--", "-P", "-z", "io,phs", keys=keys)
    assert json.loads(done.stdout)["result"] == "ok"
    assert "Protocol Hierarchy Statistics" in done.stderr


def test_names_from_outside_stay_text(tshark, tmp_path):
    name = '=1+1;@a,"\x1b[2J\n.pcap'
    write_tcp(tmp_path / name, [message(b"x", dig="=cmd|;+1\x1b")], 4990)
    text, table, data = (
        tshark.verify(*option, name, name, cwd=tmp_path, status=3).stdout
        for option in ((), ("--csv",), ("--json",))
    )
    assert "\x1b" not in text + table + data and len(json.loads(data)["files"]) == 2
    rows = list(csv.reader(table.splitlines()))
    assert len(rows) > 3 and {len(row) for row in rows} == {12}
    cells = [part for row in rows for cell in row for part in cell.split(";")]
    assert [cell for cell in cells if cell.strip().startswith(tuple("=+-@"))] == []


def test_a_terminal_shows_progress(tshark, keys):
    ours, theirs = pty.openpty()
    command = [BUILD / "run" / "sealshark", "verify", GOOD]
    subprocess.run(command, env=tshark.environment(keys), stderr=theirs, stdout=subprocess.DEVNULL)
    os.close(theirs)
    assert b"File 1 of 1" in os.read(ours, 4096)
    os.close(ours)

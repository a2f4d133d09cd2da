"""scripts/try, on the build tree under test."""

import os
import shutil

import pytest
from harness import BUILD, CAPTURES, ROOT, run


@pytest.fixture
def try_script(tmp_path):
    path = f"{tmp_path}:{os.environ['PATH']}"
    env = {"PATH": path, "HOME": str(tmp_path), "SEALSHARK_BUILD": str(BUILD)}
    script = ROOT / "scripts" / "try"
    return lambda *words, **options: run(script, *words, env=env, cwd=tmp_path, **options)


def test_without_arguments_it_decrypts_the_bundled_capture_and_reports(try_script, tshark):
    report = tshark.verify(CAPTURES / "mixed.pcapng", keys=CAPTURES / "mixed.keys").stdout
    shown = try_script().stdout
    assert "verified] " in shown and shown.endswith(report)


def test_the_report_reads_the_capture_as_tshark_was_told_to(try_script):
    capture = CAPTURES / "ssp21-multidrop.pcapng"
    options = ("-d", "rtacser.data,ssp21", "-T", "fields", "-e", "seal.status")
    assert "OK: " in try_script(capture, capture.with_suffix(".keys"), *options).stderr


def test_wiresharks_own_plugins_still_load(try_script):
    if "opcua" not in run("tshark", "-G", "plugins").stdout:
        pytest.skip("this Wireshark has no OPC UA plugin")
    assert try_script(CAPTURES / "mixed.pcapng", "-Y", "opcua || pn_rt || seal").stdout


def test_gui_starts_wireshark_with_the_profile_and_the_plugins(try_script, tmp_path):
    """tshark stands in for Wireshark, which needs a display."""
    stand_in = '#!/bin/sh\nexec tshark "$@" --color -T fields -e frame.coloring_rule.name\n'
    (tmp_path / "wireshark").write_text(stand_in)
    (tmp_path / "wireshark").chmod(0o755)
    shown = try_script("--gui").stdout
    assert "OK: " in shown and "Verified" in shown.splitlines()


def test_it_reads_private_files_by_relative_path_and_prints_only_what_tshark_does(
    try_script, tshark, tmp_path
):
    private = tmp_path / "only mine"
    private.mkdir(mode=0o700)
    for name in ("mixed.pcapng", "mixed.keys"):
        shutil.copy(CAPTURES / name, private)
        (private / name).chmod(0o600)
    options = ("-T", "fields", "-e", "seal.status")
    shown = try_script("only mine/mixed.pcapng", "only mine/mixed.keys", *options).stdout
    assert "verified" in shown
    assert shown == tshark.read(private / "mixed.pcapng", *options, keys=private / "mixed.keys")


def test_options_may_follow_the_capture_without_a_key_file(try_script):
    assert "no_key" in try_script(CAPTURES / "mixed.pcapng", "-Tfields", "-eseal.status").stdout


def test_a_missing_file_is_named(try_script):
    assert "capture absent.pcap" in try_script("absent.pcap", status=1).stderr
    assert "key file absent" in try_script(CAPTURES / "mixed.pcapng", "absent", status=1).stderr

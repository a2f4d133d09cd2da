"""scripts/try, on the build tree under test."""

import os
import shutil

import pytest
from harness import BUILD, CAPTURES, ROOT, run


@pytest.fixture
def try_script(tmp_path):
    env = {"PATH": os.environ["PATH"], "HOME": str(tmp_path), "SEALSHARK_BUILD": str(BUILD)}
    script = ROOT / "scripts" / "try"
    return lambda *words, **options: run(script, *words, env=env, cwd=tmp_path, **options)


def test_without_arguments_it_decrypts_the_bundled_capture(try_script):
    assert "verified" in try_script().stdout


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

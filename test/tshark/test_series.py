"""`sealshark verify --series`: the files of a ring buffer as one capture."""

import gzip
import hashlib
import json
import resource

import pytest
from harness import run
from hostile import capped
from pcap import write_tcp, write_udp
from running import pcap_parts
from ssp21_peer import KEY_LINE, PORT, Link, polls
from tls_peer import tls_session

PER_FILE = 3


def name_of(number):
    return f"link_{number:05}_20240501120000.pcap"


@pytest.fixture
def keys(key_file):
    return key_file(KEY_LINE)


@pytest.fixture
def ring(tmp_path):
    """ring(packets, names) is a folder whose files have PER_FILE packets each."""

    def write(packets, names=None):
        header, records = pcap_parts(write_udp(tmp_path / "whole.pcap", packets, PORT))
        (tmp_path / "ring").mkdir()
        for index, start in enumerate(range(0, len(records), PER_FILE)):
            name = names[index] if names else name_of(index + 1)
            (tmp_path / "ring" / name).write_bytes(b"".join([header, *records[start:][:PER_FILE]]))
        return tmp_path / "ring"

    return write


def test_files_of_any_format_are_read_in_order_of_time(tshark, ring, keys):
    folder = ring(polls(Link(), 8), ["z.pcap", "-b.pcap", "m.pcap", "a\tb\n.pcap"])
    run("editcap", "-F", "pcapng", folder / "z.pcap", folder / "z")
    (folder / "m.gz").write_bytes(gzip.compress((folder / "m.pcap").read_bytes()))
    (folder / "empty.pcap").write_bytes(pcap_parts(folder / "m.pcap")[0])
    (folder / "notes.txt").write_text("from the east station\n")
    for name in ("z.pcap", "m.pcap"):
        (folder / name).unlink()
    output = tshark.verify("--series", "--json", folder, folder / "z", keys=keys).stdout
    (report,) = json.loads(output)["files"]
    assert (report["frames"], report["checks"]["verified"]) == (12, 10)
    assert hashlib.sha256((folder / "m.gz").read_bytes()).hexdigest() in output


@pytest.mark.parametrize("options", [(), ("-M", "2"), ("-M", "2", "-n")])
def test_a_replay_in_a_later_file_is_found_and_placed(tshark, ring, keys, options):
    """Also if Wireshark starts afresh in between, with or without a full dissection."""
    packets = polls(Link(), 6)
    done = tshark.verify(
        "--series", ring(packets + [packets[4]]), "--", *options, keys=keys, status=1
    )
    assert done.stdout.startswith("FAILED: 9 checks in 11 frames: 9 verified\n")
    assert (
        "SSP21 replay" in done.stdout
        and f"frame 2 of {keys.parent}/ring/{name_of(4)}" in done.stdout
    )
    assert "resetting" not in done.stderr


def test_a_missing_a_cut_and_a_foreign_file_are_said_and_the_rest_is_judged(tshark, ring, keys):
    folder = ring(polls(Link(), 14))
    (folder / name_of(3)).unlink()
    (folder / name_of(4)).write_bytes((folder / name_of(4)).read_bytes()[:-5])
    (folder / name_of(5)).write_text("no capture\n")
    report = tshark.judge(folder, "--series", keys=keys)
    assert (report.result, report.checks) == ("undecided", {"verified": 9})
    missing = f"1 file is missing between {folder / name_of(2)} and {folder / name_of(4)}"
    assert report.causes("missing_file") == missing
    assert name_of(4) in report.causes("damaged_file") and name_of(5) in report.causes(
        "damaged_file"
    )


def test_an_empty_file_and_a_gap_in_plain_numbers_are_said(tshark, ring, keys):
    """Not of the last file, which a capture that still runs may have just opened."""
    folder = ring(polls(Link(), 11), [f"a-{n}.pcap" for n in (1, 3, 4, 5, 6)])
    for name in ("a-4.pcap", "a-7.pcap", ".lock"):
        (folder / name).write_bytes(b"")
    report = tshark.judge(folder, "--series", keys=keys)
    assert report.result == "undecided"
    assert report.causes("damaged_file") == f"{folder}/a-4.pcap is empty"
    assert report.causes("missing_file").endswith(f"a-1.pcap and {folder}/a-3.pcap")


def test_starting_afresh_while_tls_is_decrypted_is_undecided(tshark, keys, tmp_path):
    packets, log = tls_session(tmp_path, polls(Link(), 6))
    capture = write_tcp(tmp_path / "tls.pcap", packets, 443, handshake=True)
    frames = len(pcap_parts(capture)[1])

    def judge(remembered):
        options = ("-o", f"tls.keylog_file:{log}", "-M", remembered)
        return tshark.judge(capture, "--series", keys=keys, options=options, preexec_fn=capped)

    assert judge(frames + 1).result == "ok"
    report = judge(frames - 2)
    assert report.result == "undecided" and "secrets_forgotten" in report.names


def test_many_files_need_few_descriptors(tshark, ring, keys):
    folder = ring(polls(Link(), 120 * PER_FILE - 4), [f"a.pcap{n or ''}" for n in range(120)])

    def limit():
        resource.setrlimit(resource.RLIMIT_NOFILE, (32, 32))

    report = tshark.judge(folder, "--series", keys=keys, preexec_fn=limit)
    assert (report.result, report.checks) == ("ok", {"verified": 120 * PER_FILE - 2})


def test_without_the_option_a_ring_gets_a_hint(sealshark, ring, tmp_path):
    def hint(*files):
        return "--series" in sealshark("verify", *files, status=3, env={"PATH": "/none"}).stderr

    folder = ring(polls(Link(), 2))
    assert hint(folder) and not hint(folder / name_of(1), tmp_path / "whole.pcap")
    assert "no pipe" in sealshark("verify", "--series", "-", status=2).stderr

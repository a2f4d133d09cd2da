"""`sealshark bpsec trace`, and the links between copies in Wireshark's tree."""

import csv
import json

import bpsec_peer as peer
import pytest
from harness import BUILD, CAPTURES, run
from pcap import write_udp

CAPTURE = CAPTURES / "bpsec-relays.pcapng"
KEYS = CAPTURE.with_suffix(".keys")
NODES = ["192.0.2.1", "203.0.113.1", "203.0.113.2", "198.51.100.1"]


@pytest.fixture(scope="module")
def trace(tshark):
    def start(*arguments, status, keys=KEYS, **environment):
        environment |= tshark.quick_environment(keys)
        command = (BUILD / "run" / "sealshark", "bpsec", "trace", *arguments)
        return run(*command, env=environment, status=status)

    return start


def part(folder, name, frames, seconds):
    """Some frames of the capture, by a clock that is off."""
    run("editcap", "-r", "-t", seconds, CAPTURE, folder / name, *frames)
    return folder / name


def test_captures_in_any_order_and_by_any_clock_give_one_path(trace, tmp_path):
    # Bundle 4, which the second relay strips and changes. No capture shows that by itself.
    files = [
        part(tmp_path, "c.pcapng", [13], 7200),
        part(tmp_path, "b.pcapng", [13, 14], 3600),
        part(tmp_path, "a.pcapng", [1, 15], 0),
    ]
    report = json.loads(trace("--json", *files, status=1).stdout)
    first, fourth = report["bundles"]
    assert (first["sequence"], first["changed_by"], first["last_seen"]) == (1, None, NODES[1])
    assert (fourth["source"], fourth["destination"]) == ("ipn:2.1", "ipn:1.2")
    assert fourth["changed_by"] == NODES[2]
    assert [(h["file"], h["frame"], h["from"], h["to"], h["status"]) for h in fourth["hops"]] == [
        (str(files[1]), 1, NODES[0], NODES[1], "verified"),
        (str(files[1]), 2, NODES[1], NODES[2], "verified"),
        (str(files[2]), 2, NODES[2], NODES[3], "unsecured"),
    ]
    assert [other["file"] for other in fourth["hops"][0]["also_in"]] == [str(files[0])]
    assert [path["went_no_further"] for path in report["paths"]] == [1, 0]


def test_reports_are_with_their_bundles_and_the_page_marks_the_relay(trace, tmp_path):
    page = tmp_path / "page.html"
    bundles = json.loads(trace("--json", "--html", page, CAPTURE, status=1).stdout)["bundles"]
    assert {
        (b["sequence"], r["node"], *r["events"], r["reason_code"], r["agreed"], r["protection"])
        for b in bundles
        for r in b["reports"]
    } == {
        (2, "ipn:1.0", "deleted", 15, True, "unsecured"),
        (5, "ipn:102.0", "deleted", 4, None, "unsecured"),
    }
    picture = page.read_text().split("<svg")[1].split("</svg>")[0]
    assert all(node in picture for node in NODES) and ">2 changed here<" in picture


def test_csv_has_a_row_for_each_bundle_and_a_change_shows_without_keys(trace):
    done = trace("--csv", CAPTURE, keys=None, status=1)
    rows = [row for row in csv.DictReader(done.stdout.splitlines()) if row["source"] == "ipn:2.1"]
    assert [row["changed_by"] for row in rows] == ["", NODES[2], "", NODES[2], "", ""]
    assert rows[0]["status"] == "no_key" and "no_key" in done.stderr


def test_the_exit_status_is_that_of_verify(trace, tmp_path):
    sound = part(tmp_path, "sound.pcapng", ["1-3"], 0)
    assert trace(sound, status=0).stdout.endswith("\nOK: 1 bundle: 1 verified\n")
    assert "missing.pcap" in trace(sound, tmp_path / "missing.pcap", status=3).stdout
    assert "TMPDIR" in trace(sound, status=3, TMPDIR=str(tmp_path / "none")).stderr
    trace("--json", "--csv", sound, status=2)


def test_the_captures_are_one_body_of_evidence(trace, key_file, tmp_path):
    def capture(name, head, *blocks):
        return write_udp(tmp_path / name, [peer.bundle(head, *blocks)], peer.PORT)

    head, data, keys = peer.primary(), b"open valve 7", key_file(*peer.KEYS)
    signed = capture("signed.pcap", head, peer.bib(head, data), peer.block(1, 1, data))
    accepted = capture("accepted.pcap", head, peer.block(1, 1, data))
    cut = capture("cut.pcap", peer.primary(0, len(data)), peer.block(1, 1, b"shut"))
    assert "Undecided" not in trace(signed, accepted, keys=keys, status=0).stdout
    assert "nothing to check" in trace(accepted, keys=keys, status=3).stdout
    assert "fragments are missing" in trace(signed, cut, keys=keys, status=3).stdout
    trace("--allow", "unchecked", signed, cut, keys=keys, status=0)
    # Only the two captures together show the warning that --strict fails on.
    other = capture("unsigned.pcap", head, peer.block(1, 1, b"shut valve 7"))
    notes = ("primary_unprotected", "no_age_block", "short_key")
    strict = ("--strict", *(word for note in notes for word in ("--allow", note)))
    assert "took the id" in trace(*strict, signed, other, keys=keys, status=1).stdout
    trace(*strict, "--allow", "bundle_id_reused", signed, other, keys=keys, status=0)


@pytest.mark.parametrize("passes", [(), ("-2",)])
def test_a_copy_links_to_the_one_before_and_a_report_to_its_bundle(tshark, passes):
    names = "bpsec.previous_copy", "bpsec.reported_bundle", "seal.finding"
    rows = tshark.fields(CAPTURE, *names, keys=KEYS, options=passes)
    assert [previous for previous, _, _ in rows[:6]] == ["", "1", "2", "", "4", "5"]
    assert rows[6] == ["", "6", "bundle_deleted"]
    assert rows[14] == ["14", "", "changed_on_the_way"]


@pytest.mark.parametrize(
    "settings",
    [
        "blocks = both\nhop-count = yes\ntransport = tcpcl\nreports = yes",
        "blocks = bcb\nfragment = 16\ntransport = ltp\nfaulty-relay = 1",
    ],
)
def test_a_scenario_with_relays_has_the_findings_that_it_announces(
    sealshark, tshark, tmp_path, settings
):
    scenario, capture = tmp_path / "a.scenario", tmp_path / "a.pcapng"
    faults = "relay-changes@2, relay-strips@3, relay-drops@4, changed-bit@5"
    scenario.write_text(f"[bpsec a]\nrelays = 3\nfaults = {faults}\n{settings}\n")
    sealshark("generate", scenario, "-o", capture)
    rows = tshark.fields(capture, "seal.status", "seal.finding", keys=capture.with_suffix(".keys"))
    for packet in json.loads(capture.with_suffix(".expected.json").read_text())["packets"]:
        statuses, findings = (filter(None, cell.split(",")) for cell in rows[packet["frame"] - 1])
        assert sorted(statuses) == sorted(check["status"] for check in packet["checks"]), packet
        assert sorted(findings) == sorted(packet["findings"]), packet

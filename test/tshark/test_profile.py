"""The Sealshark profile, as Wireshark reads it."""

import csv
import shutil

import pytest
from harness import CAPTURES, ROOT, Tshark
from pcap import write_serial

PROFILE = ROOT / "profile"


@pytest.fixture
def profiled(tshark, tmp_path):
    """Reads a bundled capture with the profile, which has to load without complaint."""
    shutil.copytree(PROFILE, tmp_path / ".config/wireshark/profiles/Sealshark")

    def read(capture, *options, keys=None):
        done = Tshark(tmp_path).run("-C", "Sealshark", "-r", capture, *options, keys=keys)
        assert done.stderr == ""
        return done.stdout.splitlines()

    return read


def test_columns_show_the_verdict_and_the_key(profiled, tshark):
    capture, keys = CAPTURES / "ssp21-gcm.pcapng", CAPTURES / "ssp21-gcm.keys"
    last = profiled(capture, "-Y", "seal.check", "-T", "tabs", keys=keys)[-1].split("\t")
    assert "verified" in last
    assert tshark.values(capture, "seal.key", keys=keys)[-1] in last


@pytest.mark.parametrize(
    "name, has_keys, selection, rule",
    [
        ("ssp21-gcm", True, "seal.check", "Verified"),
        ("ssp21-gcm", False, "seal.check", "Not checked"),
        ("bpsec-faults", True, 'seal.status == "failed"', "Check failed"),
        ("bpsec-faults", True, 'bpsec.finding.iv_reuse && !(seal.status == "failed")', "Error"),
    ],
)
def test_a_frame_is_coloured_by_its_worst_outcome(profiled, name, has_keys, selection, rule):
    keys = CAPTURES / f"{name}.keys" if has_keys else None
    options = ("--color", "-Y", selection, "-T", "fields", "-e", "frame.coloring_rule.name")
    assert set(profiled(CAPTURES / f"{name}.pcapng", *options, keys=keys)) == {rule}


@pytest.mark.parametrize("name", ["bpsec-faults", "dare-faults", "mixed"])
def test_the_verdict_is_the_worst_status_of_the_frame(tshark, name):
    capture, keys = CAPTURES / f"{name}.pcapng", CAPTURES / f"{name}.keys"
    worst_first = ["failed", "unsupported", "no_key", "unauthenticated", "verified", ""]
    worst = [
        min(statuses.split(","), key=worst_first.index)
        for (statuses,) in tshark.fields(capture, "seal.status", keys=keys)
    ]
    assert tshark.fields(capture, "seal.verdict", keys=keys) == [[status] for status in worst]


def test_info_does_not_list_every_check_of_a_frame_that_verified(tshark):
    options = ("-Y", 'seal.check == "signature"')
    listed = tshark.read(CAPTURES / "mixed.pcapng", *options, keys=CAPTURES / "mixed.keys")
    assert "[all checks verified] " in listed


def test_the_filter_of_each_button_compiles(tshark):
    lines = (PROFILE / "dfilter_buttons").read_text().splitlines()[1:]
    filters = [row[2].replace(r"\x22", '"') for row in csv.reader(lines)]
    assert tshark.read(CAPTURES / "mixed.pcapng", "-Y", " || ".join(f"({f})" for f in filters))


@pytest.mark.parametrize(
    "name, has_keys, drawn",
    [
        ("ssp21-gcm", True, {"Verified"}),
        ("ssp21-gcm", False, {"Unchecked"}),
        ("bpsec-faults", True, {"Verified", "Failed", "Unchecked"}),
    ],
)
def test_the_graph_counts_each_checked_frame_once(tshark, name, has_keys, drawn):
    capture = CAPTURES / f"{name}.pcapng"
    keys = capture.with_suffix(".keys") if has_keys else None

    def frames(selection):
        options = ("-Y", selection.replace(r"\x22", '"'))
        return tshark.values(capture, "frame.number", keys=keys, options=options)

    rows = csv.reader((PROFILE / "io_graphs").read_text().splitlines()[1:])
    graphs = {row[1]: frames(row[2]) for row in rows}
    assert {title for title, counted in graphs.items() if counted} == drawn
    assert sorted(sum(graphs.values(), [])) == sorted(frames("seal.check"))


def test_user0_is_serial_ssp21(profiled, tmp_path):
    capture = write_serial(tmp_path / "serial.pcap", [b"\x07\xaa"])
    assert "ssp21" in profiled(capture, "-T", "fields", "-e", "frame.protocols")[0]

"""A frame looks the same whichever frames were clicked before it. sharkd stands in for the GUI."""

import random

import pytest
from harness import CAPTURES


def statuses(nodes):
    for node in nodes:
        if node.get("f", "").startswith("seal.status == "):
            yield node["f"].split('"')[1]
        yield from statuses(node.get("n", []))


@pytest.mark.parametrize("capture", sorted(CAPTURES.glob("*.pcapng")), ids=lambda path: path.stem)
def test_frames_in_any_order_show_what_tshark_shows(tshark, capture):
    keys = capture.with_suffix(".keys")
    rows = tshark.fields(capture, "seal.status", keys=keys, options=("-2",))
    forwards = list(range(1, len(rows) + 1))
    order = forwards[::-1] + random.Random(1).sample(forwards * 2, len(forwards) * 2) + forwards
    requests = [("frame", {"frame": number, "proto": True, "bytes": True}) for number in order]

    first_seen = {}
    for number, frame in zip(order, tshark.sharkd(capture, *requests, keys=keys)):
        assert frame == first_seen.setdefault(number, frame), f"frame {number} changed"
    assert [[",".join(statuses(first_seen[number]["tree"]))] for number in forwards] == rows


@pytest.mark.parametrize("name", ["ssp21-faults", "dare-chain"])
def test_a_read_filter_that_renumbers_frames_keeps_their_verdicts(tshark, name):
    capture, keys = CAPTURES / f"{name}.pcapng", CAPTURES / f"{name}.keys"
    fields = ("frame.time_epoch", "seal.status", "seal.target")
    rows = [row for row in tshark.fields(capture, *fields, keys=keys) if row[1]]
    options = ("-2", "-R", f"seal.status && !(seal.target == {rows[1][2].split(',')[0]})")
    kept = tshark.fields(capture, *fields, keys=keys, options=options)
    assert 0 < len(kept) < len(rows)
    assert [row for row in kept if row not in rows] == []


def test_a_filter_between_clicks_selects_the_frames_that_tshark_selects(tshark):
    capture, keys = CAPTURES / "ssp21-faults.pcapng", CAPTURES / "ssp21-faults.keys"
    failed = 'seal.status == "failed"'
    expected = tshark.values(capture, "frame.number", keys=keys, options=("-Y", failed))
    click = ("frame", {"frame": int(expected[-1]), "proto": True})
    before, listed, after = tshark.sharkd(
        capture, click, ("frames", {"filter": failed}), click, keys=keys
    )
    assert [str(frame["num"]) for frame in listed] == expected
    assert before["tree"][-1]["f"] == "ssp21"
    assert before["tree"][-1] == after["tree"][-1]

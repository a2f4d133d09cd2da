"""Protected data that cannot be checked is named, with the bytes that are missing."""

import pytest
from dare_peer import FRAMES, http, message
from harness import CAPTURES, run
from pcap import Packet, write_tcp
from ssp21_peer import DNP3_READ, KEY_LINE, PORT, Link, flipped

PASSES = pytest.mark.parametrize("passes", [(), ("-2",)], ids=str)
ACK = Packet(b"", reply=True)


@PASSES
def test_a_missing_fragment(tshark, tmp_path, passes):
    capture, keys = tmp_path / "c.pcapng", CAPTURES / "bpsec-fragments.keys"
    run("editcap", CAPTURES / "bpsec-fragments.pcapng", capture, 5)
    judged = tshark.judge(capture, keys=keys, options=passes)
    assert judged.result == "undecided"
    assert "ipn:" in judged.causes("unchecked") and "payload bytes " in judged.causes("unchecked")
    shown = tshark.values(capture, "seal.finding", keys=keys, options=passes)
    assert shown == (["unchecked"] if passes else [])


@PASSES
def test_a_bundle_cut_by_the_snapshot_length_beside_a_whole_one(tshark, tmp_path, passes):
    sample = CAPTURES / "bpsec-bib.pcapng"
    run("editcap", "-s", 120, sample, tmp_path / "cut.pcapng")
    run("mergecap", "-a", "-w", tmp_path / "c.pcapng", sample, tmp_path / "cut.pcapng")
    judged = tshark.judge(tmp_path / "c.pcapng", keys=sample.with_suffix(".keys"), options=passes)
    assert judged.result == "undecided" and "snapshot" in judged.causes("unchecked")


@PASSES
@pytest.mark.parametrize("tail", [[], [ACK]], ids=["at the end", "acknowledged"])
def test_a_gap_in_a_stream(tshark, tmp_path, key_file, passes, tail):
    link = Link()
    packets = link.open()
    offset = sum(len(packet.data) for packet in packets if not packet.reply)
    lost = len(link.say(DNP3_READ).data)
    packets += [Packet(link.say(DNP3_READ).data, offset=offset + lost), *tail]
    capture = write_tcp(tmp_path / "c.pcap", packets, PORT)
    judged = tshark.judge(capture, keys=key_file(KEY_LINE), options=passes)
    assert (judged.result, judged.checks) == ("undecided", {"verified": 2 + len(tail)})
    assert f"({offset + 1} to {offset + lost})" in judged.causes("unchecked")


@PASSES
def test_segments_out_of_order_lose_nothing(tshark, tmp_path, key_file, passes):
    link = Link()
    packets = link.open()
    offset = sum(len(packet.data) for packet in packets if not packet.reply)
    data = link.say(DNP3_READ).data + link.say(DNP3_READ).data
    packets += [Packet(data[at : at + 50], offset=offset + at) for at in (100, 30, 80, 0, 0)]
    capture = write_tcp(tmp_path / "c.pcap", packets, PORT)
    judged = tshark.judge(capture, keys=key_file(KEY_LINE), options=passes)
    assert (judged.result, judged.checks) == ("ok", {"verified": 4})


def test_a_retransmission_with_other_bytes_is_not_passed_over(tshark, tmp_path, key_file):
    link = Link()
    packets = link.open()
    offset = sum(len(packet.data) for packet in packets if not packet.reply)
    good = link.say(DNP3_READ)
    packets += [good, Packet(flipped(good.data, 25), offset=offset)]
    judged = tshark.judge(write_tcp(tmp_path / "c.pcap", packets, PORT), keys=key_file(KEY_LINE))
    assert judged.result != "ok" and "stream_conflict" in judged.names


@PASSES
@pytest.mark.parametrize("carrier", ["ssp21", "dare", "http"])
def test_a_stream_that_ends_inside_a_unit(tshark, tmp_path, key_file, carrier, passes):
    link = Link()
    large = http(message(bytes(3000), dig="S512"), "application/json")
    packets, port = {
        "ssp21": ([*link.open(), link.say(DNP3_READ).data[:-5]], PORT),
        "dare": ([*FRAMES[:2], FRAMES[2][:-5]], 4990),
        "http": ([*large, *large[:-1]], 80),
    }[carrier]
    capture = write_tcp(tmp_path / "c.pcap", packets, port)
    judged = tshark.judge(capture, keys=key_file(KEY_LINE), options=passes)
    assert judged.result == "undecided" and judged.checks["verified"]
    assert "bytes" in judged.causes("unchecked")

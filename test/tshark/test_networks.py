"""What Wireshark's link layers and interfaces tell the engine about sites and copies."""

import struct
from dataclasses import replace

import pytest
from harness import run
from pcap import in_udp, write_pcap, write_tcp, write_udp
from ssp21_peer import DNP3_READ, KEY_LINE, PORT, Link, polls

ETHERNET, RADIOTAP, SLL2 = 1, 127, 276
IPV4 = b"\x08\x00"
ADDRESSES = bytes.fromhex("020000000002020000000001")


def session(step=0.05, start=0.0, link=None):
    packets = polls(link or Link())
    return [replace(p, time=start + n * step, ip_id=n + 1) for n, p in enumerate(packets)]


def in_ip(packet):
    return in_udp(packet, PORT).data


def prp(data, number, lan):
    trailer = struct.pack(">3H", number, (10 + lan) << 12 | len(data) + 6, 0x88FB)
    return ADDRESSES + IPV4 + data + trailer


def hsr(data, number, path):
    return ADDRESSES + struct.pack(">3H", 0x892F, path << 12 | len(data) + 6, number) + IPV4 + data


def wireless(data, number, retry):
    header = (
        bytes([8, 8 * retry, 0, 0]) + ADDRESSES + ADDRESSES[:6] + struct.pack("<H", number << 4)
    )
    return b"\0\0\x08\0\0\0\0\0" + header + b"\xaa\xaa\3\0\0\0" + IPV4 + data


@pytest.mark.parametrize(
    "link_type, frame", [(ETHERNET, prp), (ETHERNET, hsr), (RADIOTAP, wireless)]
)
@pytest.mark.parametrize("renumbered, finding", [(0, "captured_twice"), (1, "replay")])
def test_the_links_number_tells_a_copy_from_a_replay(
    tshark, key_file, tmp_path, link_type, frame, renumbered, finding
):
    packets = session()
    records = [replace(p, data=frame(in_ip(p), p.ip_id, 0)) for p in packets]
    last = packets[-1]
    again = frame(in_ip(last), last.ip_id + renumbered, 1)
    records.append(replace(last, data=again, time=last.time + 0.02))
    judged = tshark.judge(write_pcap(tmp_path / "c", link_type, records), keys=key_file(KEY_LINE))
    assert judged.names == {finding}


def double_tagged(data, site):
    return ADDRESSES + struct.pack(">4H", 0x88A8, 5, 0x8100, site) + IPV4 + data


def on_any_interface(data, site):
    return IPV4 + struct.pack(">2xIH2B", site, 1, 0, 6) + ADDRESSES[:8] + data


def in_vxlan(data, site):
    inner = struct.pack(">2I", 8 << 24, site << 8) + ADDRESSES + IPV4 + data
    return ADDRESSES + IPV4 + in_udp(replace(session()[0], data=inner), 4789).data


@pytest.mark.parametrize(
    "link_type, frame", [(ETHERNET, double_tagged), (ETHERNET, in_vxlan), (SLL2, on_any_interface)]
)
def test_two_sites_with_the_same_addresses_are_two_links(
    tshark, key_file, tmp_path, link_type, frame
):
    other = Link()
    other.open()
    sites = {1: session(), 2: session(start=0.01, link=other)}
    records = [replace(p, data=frame(in_ip(p), site)) for site in sites for p in sites[site]]
    capture = write_pcap(tmp_path / "c", link_type, sorted(records, key=lambda p: p.time))
    judged = tshark.judge(capture, keys=key_file(KEY_LINE))
    assert (judged.result, judged.checks, judged.names) == ("ok", {"verified": 10}, set())


@pytest.mark.parametrize("write", [write_udp, lambda *given: write_tcp(*given, handshake=True)])
@pytest.mark.parametrize("skew", ["3", "-3"])
def test_the_halves_of_a_tap_are_read_in_order(tshark, key_file, tmp_path, write, skew):
    whole = write(tmp_path / "whole.pcap", session(), PORT)
    halves = [tmp_path / "out.pcap", tmp_path / "back.pcap"]
    for half, host in zip(halves, ["192.0.2.1", "192.0.2.2"]):
        half.write_bytes(records_from(whole.read_bytes(), host))
    run("editcap", "-t", skew, halves[1], tmp_path / "skewed.pcap")
    capture = tmp_path / "tap.pcapng"
    run("mergecap", "-I", "none", "-w", capture, halves[0], tmp_path / "skewed.pcap")
    keys = key_file(KEY_LINE)
    judged = tshark.judge(capture, keys=keys)
    assert (judged.result, judged.checks) == ("ok", {"verified": 5})
    for options in ((), ("-2",)):
        assert tshark.values(capture, "seal.status", keys, options) == ["verified"] * 5
        assert len(tshark.values(capture, "dnp3.len", keys, options)) == 3


def records_from(pcap, host):
    kept, at = pcap[:24], 24
    while at < len(pcap):
        record = pcap[at : at + 16 + struct.unpack_from("<I", pcap, at + 8)[0]]
        kept += record if ".".join(map(str, record[28:32])) == host else b""
        at += len(record)
    return kept


@pytest.mark.parametrize("skew", [7, -7])
def test_a_link_on_a_tap_is_up_whichever_clock_is_ahead(tshark, key_file, tmp_path, skew):
    link = Link()
    packets = [*link.open(), *(link.say(DNP3_READ, reply=bool(n % 2)) for n in range(40))]
    timed = [replace(p, time=10 + n / 2 + skew * p.reply) for n, p in enumerate(packets)]
    halves = [
        write_udp(tmp_path / f"{reply}.pcap", [p for p in timed if p.reply == reply], PORT)
        for reply in (False, True)
    ]
    run("mergecap", "-I", "none", "-w", tmp_path / "tap.pcapng", *halves)
    judged = tshark.judge(tmp_path / "tap.pcapng", keys=key_file(KEY_LINE))
    assert not judged.names & {"stopped_answering", "no_reply", "unanswered_auth"}
    assert judged.checks == {"verified": 42}

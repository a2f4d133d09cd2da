"""SSP21 from mirror ports, taps, terminal servers and USB adapters."""

import struct
from collections import Counter
from dataclasses import replace

import pytest
from harness import SERIAL_OPTIONS, run
from pcap import Packet, write_pcap, write_serial, write_tcp, write_udp
from ssp21_peer import DNP3_READ, KEY_LINE, MODBUS_TCP, PORT, Link, cut_up, flipped, polls


@pytest.fixture
def path(tmp_path):
    return tmp_path / "c.pcap"


@pytest.fixture
def outcome(tshark, key_file):
    """outcome(capture) counts the statuses and findings, which must not depend on -2."""

    def count(capture, key=KEY_LINE):
        one, two = (
            tshark.fields(
                capture, "seal.status", "seal.finding", keys=key_file(key), options=options
            )
            for options in (SERIAL_OPTIONS, (*SERIAL_OPTIONS, "-2"))
        )
        assert one == two
        return Counter(word for row in one for cell in row for word in cell.split(",") if word)

    return count


def spaced(packets, step=0.05):
    return [replace(p, time=n * step, ip_id=n + 1) for n, p in enumerate(packets)]


def later(packet, seconds, **changes):
    return replace(packet, time=packet.time + seconds, **changes)


def forged(link, **options):
    return link.packet(flipped(link.seal(DNP3_READ, **options), 12), **options)


@pytest.mark.parametrize("framed", [True, False])
@pytest.mark.parametrize(
    "delay, ip_id, finding",
    [(0.000999, 5, "captured_twice"), (0.001, 5, "replay"), (0.00002, 6, "replay")],
)
def test_a_mirror_copy_has_the_same_id_and_comes_at_once(
    outcome, path, framed, delay, ip_id, finding
):
    packets = spaced(polls(Link(framed=framed), 1))
    packets.append(later(packets[-1], delay, ip_id=ip_id))
    assert outcome(write_udp(path, packets, PORT)) == {"verified": 4, finding: 1}


def test_a_copy_is_not_decoded_again_and_a_forged_one_fails_again(tshark, outcome, key_file, path):
    link = Link()
    packets = spaced(polls(link, 1) + [forged(link)])
    write_udp(path, [q for p in packets for q in (p, later(p, 2e-5))], PORT)
    assert outcome(path) == {"verified": 6, "failed": 2, "captured_twice": 6}
    assert tshark.values(path, "dnp3.al.func", key_file(KEY_LINE)) == ["1"]


@pytest.mark.parametrize("between, checks", [(15, 1), (16, 0)])
def test_a_copy_repeats_the_verdict_of_a_recent_message(outcome, path, between, checks):
    packets = spaced(polls(Link(), 1 + between), 1e-5)
    write_udp(path, [*packets, later(packets[4], 5e-4)], PORT)
    assert outcome(path) == {"verified": 3 + between + checks, "captured_twice": 1}


def test_frames_span_datagrams_even_if_each_is_mirrored(outcome, path):
    first, *rest = polls(Link())
    pieces = spaced([first, *cut_up(rest, 30)], 0.01)
    assert outcome(write_udp(path, pieces, PORT)) == {"verified": 5}
    write_udp(path, [q for p in pieces for q in (p, later(p, 2e-5))], PORT)
    assert outcome(path) == {"verified": 5, "captured_twice": len(pieces)}


def test_no_lost_datagram_is_ok_or_failed(tshark, key_file, tmp_path):
    halves = (slice(20), slice(20, 30), slice(30, None))
    pieces = [replace(p, data=p.data[part]) for p in polls(Link()) for part in halves]
    for lost in range(len(pieces) - 9, len(pieces)):
        capture = write_udp(tmp_path / "c.pcap", pieces[:lost] + pieces[lost + 1 :], PORT)
        assert tshark.judge(capture, keys=key_file(KEY_LINE)).result == "undecided"


def with_echoes(packets):
    return [q for p in packets for q in ([p] if p.reply else [p, later(p, 0.002, reply=True)])]


def test_an_echo_is_no_replay_however_it_is_cut(outcome, path):
    write_serial(path, cut_up(with_echoes(spaced(polls(Link()))), 30), rtac=True)
    assert outcome(path) == {"verified": 8, "captured_twice": 4}


@pytest.mark.parametrize("how", ["second echo", "late", "after an answer", "sent", "no echoes"])
def test_a_copy_that_is_no_echo_is_a_replay(outcome, path, how):
    *before, query, answer = spaced(polls(Link(), 2))
    copy = later(query, 0.002, reply=True)
    end = {
        "second echo": [copy, copy],
        "late": [later(copy, 1)],
        "after an answer": [answer, later(copy, 0.06)],
        "sent": [replace(copy, reply=False)],
        "no echoes": [copy],
    }[how]
    before = before if how == "no echoes" else with_echoes(before)
    assert outcome(write_serial(path, [*before, query, *end], rtac=True))["replay"] == 1


def on_interfaces(tmp_path, *lines):
    files = [write_serial(tmp_path / f"{n}.pcap", line) for n, line in enumerate(lines)]
    run("mergecap", "-I", "none", "-w", tmp_path / "all.pcapng", *files)
    return tmp_path / "all.pcapng"


def another_link():
    """With the same addresses as Link(), and other session keys."""
    link = Link()
    link.handshakes = 100
    return link


def test_two_taps_have_an_interface_for_each_direction(outcome, tmp_path):
    one, other = spaced(polls(Link())), [later(p, 0.01) for p in spaced(polls(another_link()))]
    lines = [[p for p in tap if p.reply == reply] for tap in (one, other) for reply in (0, 1)]
    assert outcome(on_interfaces(tmp_path, *lines)) == {"verified": 10}


def test_halves_of_different_taps_are_not_said_to_accept_each_other(tshark, tmp_path, key_file):
    one, other = spaced(polls(Link())), [later(p, 0.01) for p in spaced(polls(another_link()))]
    capture = on_interfaces(tmp_path, one[::2], other[1::2])
    causes = tshark.judge(capture, keys=key_file(KEY_LINE), options=SERIAL_OPTIONS).causes("failed")
    assert "not the halves of one tap" in causes and "accept each other" not in causes


def test_two_whole_lines_with_the_same_addresses_stay_apart(outcome, tmp_path):
    other = [later(p, 0.01) for p in spaced(polls(another_link(), 2)[-1:] + polls(another_link()))]
    found = outcome(on_interfaces(tmp_path, spaced(polls(Link())), other))
    assert found == {"verified": 10, "no_key": 1, "unchecked_data": 1}


def swapped(packets):
    return [p for pair in zip(packets[1::2], packets[::2]) for p in pair]


def test_each_reply_may_precede_its_request(outcome, path):
    link = Link()
    packets = swapped(polls(link, 2) + polls(link, 2)) + [forged(link)]
    assert outcome(write_udp(path, packets, PORT)) == {"verified": 8, "failed": 1}


def test_a_reply_to_a_lost_request_fails_no_later_session(outcome, path):
    link = Link()
    stray, (request, _, *rest) = link.open()[1], polls(link)
    write_udp(path, [stray, request, *rest], PORT)
    assert outcome(path) == {"no_key": 5, "unchecked_data": 3}


def test_a_session_replayed_with_its_reply_first_is_a_replay(outcome, path):
    link = Link()
    first = polls(link, 2)
    packets = first + link.open() + link.open() + swapped(first)
    assert outcome(write_udp(path, spaced(packets), PORT))["replay"] >= 4


def test_a_session_outlives_its_connection_and_keeps_its_counters(outcome, path):
    link = Link()
    first = polls(link)
    second = [link.say(DNP3_READ), link.say(DNP3_READ, reply=True), forged(link)]
    packets = first + [replace(p, stream=1) for p in second] + [replace(first[4], stream=2)]
    found = outcome(write_tcp(path, packets, PORT, handshake=True))
    assert found == {"verified": 8, "failed": 1, "replay": 1}


@pytest.mark.parametrize("others, status", [(7, "verified"), (8, "no_key")])
def test_only_the_latest_sessions_are_resumed(tshark, key_file, path, others, status):
    link, other = Link(), another_link()
    packets = link.open() + [replace(p, stream=1 + n) for n in range(others) for p in other.open()]
    write_tcp(path, packets + [replace(link.say(DNP3_READ), stream=20)], PORT)
    assert tshark.values(path, "seal.status", key_file(KEY_LINE))[-1] == status


NEGOTIATION = [Packet(b"\xff\xfb\x00\xff\xfd\x2c", reply=True), Packet(b"\xff\xfd\x00")]
MODEM_STATE = b"\xff\xfa\x2c\x6b\xff\xff\xff\xf0"


def escaped(packets):
    return [replace(p, data=p.data.replace(b"\xff", b"\xff\xff")) for p in packets]


@pytest.mark.parametrize("port, seed", [(23, 1), (2404, 7), (4002, 40), (44818, 200)])
def test_telnet_is_read_on_any_port_however_it_is_cut(outcome, path, port, seed):
    packets = [
        replace(p, data=p.data[:5] + MODEM_STATE + p.data[5:]) for p in escaped(polls(Link()))
    ]
    write_tcp(path, NEGOTIATION + [*cut_up(packets, seed)], port, handshake=True)
    assert outcome(path) == {"verified": 5}


def test_telnet_is_known_by_its_crcs_without_the_negotiation(outcome, path):
    assert outcome(write_tcp(path, escaped(polls(Link())), PORT)) == {"verified": 5}


def test_a_plain_stream_is_not_taken_for_telnet(outcome, path):
    link = Link()
    packets = link.open() + [link.say(b"\xff\xff" + MODEM_STATE), Packet(b"\xff\xfb\x00")]
    assert outcome(write_tcp(path, packets, PORT)) == {"verified": 3, "noise": 1}


@pytest.mark.parametrize("size, found", [(256, {}), (262, {"noise": 1, "unchecked": 1})])
def test_a_telnet_command_that_goes_on_hides_no_frame(outcome, path, size, found):
    command = Packet(b"\xff\xfa" + b"\x2c" * size + b"\xff\xf0")
    first, *rest = escaped(polls(Link()))
    write_tcp(path, [*NEGOTIATION, first, command, *rest], PORT, handshake=True)
    assert outcome(path) == {"verified": 5, **found}


def test_other_telnet_is_left_alone(tshark, path):
    write_tcp(path, [*NEGOTIATION, Packet(b"login: ", reply=True)], 23, handshake=True)
    assert tshark.read(path, "-Y", "ssp21 || seal") == ""


def usbmon(packet, endpoint):
    size = len(packet.data)
    event = b"C" if packet.reply else b"S"
    return struct.pack("<Qc3BH2B16x2I24x", 1, event, 3, endpoint, 5, 1, 45, 0, size, size)


def usbpcap(packet, endpoint):
    return struct.pack(
        "<HQIHB2H2BI", 27, 1, 0, 9, packet.reply, 1, 5, endpoint, 3, len(packet.data)
    )


def write_usb(path, header, packets, status=b"", packet_size=64):
    def record(packet):
        if packet.reply and status:
            starts = range(0, max(len(packet.data), 1), packet_size - 2)
            data = b"".join(status + packet.data[at:][: packet_size - 2] for at in starts)
            packet = replace(packet, data=data)
        return header(packet, (0x81 if packet.reply else 2) + 2 * packet.stream) + packet.data

    return write_pcap(path, 220 if header is usbmon else 249, map(record, packets))


@pytest.mark.parametrize("header", [usbmon, usbpcap])
@pytest.mark.parametrize("seed", [3, 2000])
@pytest.mark.parametrize("status, size", [(b"", 0), (b"\x01\x60", 64), (b"\x32\x60", 512)])
def test_usb_adapters_are_read(outcome, path, header, seed, status, size):
    link = Link()
    packets = [Packet(b"", reply=True), *cut_up(polls(link) + [link.say(bytes(900), True)], seed)]
    assert outcome(write_usb(path, header, packets, status, size)) == {"verified": 6}


def test_the_ports_of_one_usb_adapter_stay_apart(outcome, path):
    other = [replace(p, stream=1) for p in polls(another_link())]
    packets = [p for pair in zip(polls(Link()), other) for p in pair]
    assert outcome(write_usb(path, usbmon, packets, b"\x01\x60")) == {"verified": 10}


def test_usb_data_that_the_capture_cut_is_unchecked(outcome, path, tmp_path):
    link = Link()
    write_usb(path, usbmon, link.open() + [link.say(bytes(300))])
    run("editcap", "-s", "200", path, tmp_path / "cut.pcap")
    assert outcome(tmp_path / "cut.pcap") == {"verified": 2, "truncated": 1, "unchecked": 1}


def test_a_frame_among_other_usb_data_is_only_named(tshark, path):
    packets = [Packet(b"\x07\xaa" + bytes(30)), Packet(b"head" + polls(Link())[0].data + b"tail")]
    capture = write_usb(path, usbmon, packets)
    assert tshark.read(capture, "-Y", "ssp21") == ""
    assert tshark.values(capture, "seal.finding") == ["unchecked"]


@pytest.mark.parametrize(
    "address, option, is_answered, count",
    [
        (10, "", False, 2),
        (7, " address=1", False, 2),
        (7, "", False, 0),
        (10, " address=10", False, 0),
        (10, "", True, 0),
    ],
)
def test_unanswered_requests_with_reversed_addresses_are_explained(
    tshark, key_file, path, address, option, is_answered, count
):
    link = Link(address)
    packets = [p for _ in range(3) for p in link.open()[: 1 + is_answered]]
    write_tcp(path, spaced(packets, 2), PORT)
    found = tshark.values(path, "seal.finding", key_file(KEY_LINE + option))
    assert found.count("addresses_reversed") == count


VENDOR = struct.pack(">3H2B", 7, 0, 604, 17, 0x5A) + bytes(range(1, 87)) * 7


@pytest.mark.parametrize("size", [1, 5, 4000])
@pytest.mark.parametrize(
    "data, field, values",
    [
        ("680407000000 680e0000000064010600010000000014" * 2, "iec60870_asdu.typeid", [100] * 2),
        ("1049014a16 e5 68090968730164010601000014f416" * 2, "iec60870_asdu.typeid", [100] * 2),
        ((VENDOR * 2 + MODBUS_TCP[0]).hex(), "modbus.func_code", [0x5A, 0x5A, 3]),
    ],
    ids=["iec104", "iec101", "vendor"],
)
def test_inner_protocols_are_found_however_they_are_cut(
    tshark, key_file, path, size, data, field, values
):
    link, data = Link(), bytes.fromhex(data)
    packets = link.open() + [link.say(data[at:][:size]) for at in range(0, len(data), size)]
    found = tshark.values(write_tcp(path, packets, PORT), field, key_file(KEY_LINE))
    assert [int(value, 0) for value in found] == values

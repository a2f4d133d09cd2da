"""Damage or loss that keeps a unit from being recognised does not leave its capture ok.

Each capture also has something that verifies, since one without checks is never ok.
"""

from dataclasses import replace

import dare_peer
import pytest
from bpsec_peer import KEYS, SOUND, cbor
from bundle_links import (
    CONTACT,
    LINKS,
    PORT,
    SESS_INIT,
    ltp,
    pieces,
    stcp,
    tcpcl,
    tcpcl_opening,
    udpcl,
)
from harness import SERIAL_OPTIONS
from pcap import Packet, write_ip_fragments, write_serial, write_tcp, write_udp
from ssp21_peer import DNP3_READ, KEY_LINE, Link, flipped, polls
from test_bpsec_carriers import ALTERED
from test_foreign_traffic import DNS_QUERY, VERSION_6
from test_ssp21_field import NEGOTIATION, escaped, usbmon, write_usb
from tls_peer import tls_session

BUNDLE_PORT, LTP_PORT = 4556, 1113
TAKEN_PORT = 7  # Wireshark's dissector of Echo accepts any bytes
ACK = Packet(b"", reply=True)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "c.pcap"


@pytest.fixture
def link():
    """With its handshake done before the capture; `judge` has its session keys."""
    link = Link()
    link.open()
    return link


@pytest.fixture
def judge(tshark, key_file, with_a_sound_bundle, link):
    keys = key_file(*KEYS, KEY_LINE, *(f"ssp21 session-key {key.hex()}" for key in link.keys))

    def beside_a_sound_bundle(capture, *options):
        return tshark.judge(
            with_a_sound_bundle(capture), keys=keys, options=(*SERIAL_OPTIONS, *options)
        )

    return beside_a_sound_bundle


def assert_unchecked(judged):
    assert (judged.result, "unchecked" in judged.names) == ("undecided", True)


def with_byte(data, offset, value):
    return data[:offset] + bytes([value]) + data[offset + 1 :]


@pytest.mark.parametrize("layer", ["udp", "ltp", "stcp", "tcpcl3"])
def test_a_bundle_does_not_pass_for_version_6(judge, path, layer):
    assert_unchecked(judge(LINKS[layer](path, [SOUND[0], with_byte(SOUND[1], 0, 6)])))


def test_nor_does_it_when_its_first_byte_comes_alone(judge, path):
    transfer = tcpcl(3, 0, with_byte(SOUND[1], 0, 6), size=1)
    assert_unchecked(judge(write_tcp(path, [*tcpcl_opening(3), transfer], PORT, handshake=True)))


@pytest.mark.parametrize(
    "sound, damaged",
    [
        (SOUND[0], with_byte(SOUND[1], 0, 0xA0)),
        (udpcl(1, SOUND[0], 999)[0], flipped(udpcl(2, SOUND[1], 999)[0], 1)),
        (udpcl(1, SOUND[0], 999)[0], SOUND[0] + flipped(udpcl(2, SOUND[1], 999)[0], 1)),
        (ltp(1, SOUND[0], 999)[0], with_byte(ltp(2, SOUND[1], 999)[0], 0, 11)),
        (udpcl(1, SOUND[0], 999)[0], with_byte(udpcl(2, SOUND[1], 999)[0], 0, 6)),
    ],
    ids=["empty map", "unknown extension", "the same behind a bundle", "LTP control segment", "v6"],
)
def test_a_bundle_does_not_pass_for_another_message(judge, path, sound, damaged):
    assert_unchecked(judge(write_udp(path, [sound, damaged], PORT)))


@pytest.mark.parametrize("stream", [0, 1], ids=["same port", "another source port"])
@pytest.mark.parametrize(
    "damaged, sound",
    [
        (flipped(SOUND[1], 0), SOUND[0]),
        (ltp(1, flipped(SOUND[1], 2), 999)[0], ltp(2, SOUND[0], 999)[0]),
    ],
    ids=["bundle", "LTP block"],
)
def test_a_damaged_datagram_before_the_first_that_is_known(judge, path, damaged, sound, stream):
    assert_unchecked(judge(write_udp(path, [Packet(damaged, stream=stream), sound], PORT)))


def test_the_only_datagram_to_the_port_of_bundles_is_damaged(judge, path):
    assert_unchecked(judge(write_udp(path, [flipped(SOUND[1], 0)], BUNDLE_PORT)))


@pytest.mark.parametrize("framed, offset", [(True, 0), (True, 3), (False, 0), (False, 7)])
def test_the_first_ssp21_datagram_is_damaged(judge, path, link, framed, offset):
    link.framed = framed
    first, second = link.say(DNP3_READ).data, link.say(DNP3_READ)
    assert_unchecked(judge(write_udp(path, [flipped(first, offset), second], PORT)))


@pytest.mark.parametrize("has_handshake", [False, True])
def test_a_bare_message_is_checked_on_another_protocols_port(judge, path, link, has_handshake):
    link.framed = False
    packets = [flipped(link.say(DNP3_READ).data, 10), link.say(DNP3_READ)]
    packets += link.open() if has_handshake else []
    judged = judge(write_udp(path, packets, TAKEN_PORT))
    assert judged.result != "ok" and {"failed", "no_key"} & judged.names


@pytest.mark.parametrize(
    "port, datagrams",
    [
        (BUNDLE_PORT, [bytes(40), VERSION_6, b"\xa1\3" + cbor(bytes(40)), SOUND[0]]),
        (LTP_PORT, [b"\x08" + bytes(range(40)), *ltp(1, VERSION_6), *ltp(2, SOUND[0])[::-1]]),
        (53, [DNS_QUERY, Packet(DNS_QUERY, reply=True, stream=BUNDLE_PORT - 49152)]),
        (PORT, [polls(Link())[4].data[20:], *polls(Link())]),
    ],
    ids=["keep-alive and the like", "LTP report", "client on the port", "end of a frame"],
)
def test_other_datagrams_raise_no_alarm(judge, path, port, datagrams):
    assert judge(write_udp(path, datagrams, port)).result == "ok"


def test_ip_fragments_that_disagree(judge, path):
    good, bad = pieces(SOUND[2], 64), pieces(ALTERED, 64)
    other = next(fragment for fragment in bad[:-1] if fragment not in good)
    for copy, result in [(other, "failed"), (good[1], "ok")]:
        write_ip_fragments(path, [*good[:-1], copy, good[-1]], PORT, len(ALTERED))
        assert judge(path).result == result


@pytest.mark.parametrize(
    "port, segments",
    [
        (BUNDLE_PORT, [flipped(stcp(SOUND[0]), 4), stcp(ALTERED)]),
        (PORT, [flipped(CONTACT[4], 0), SESS_INIT, tcpcl(4, 0, ALTERED)]),
        (TAKEN_PORT, [b"ID 17", Packet(b"OK", reply=True), *polls(Link())]),
    ],
    ids=["STCP", "TCPCL", "SSP21"],
)
def test_a_stream_that_starts_as_something_else(judge, path, port, segments):
    assert judge(write_tcp(path, segments, port, handshake=True)).result != "ok"


@pytest.mark.parametrize(
    "first",
    [[flipped(stcp(SOUND[1]), 4)], [Packet(stcp(SOUND[1])[60:], offset=60), ACK]],
    ids=["damaged", "lost"],
)
def test_the_start_of_one_of_several_connections_to_a_node(judge, path, first):
    packets = [*first, Packet(stcp(SOUND[0]), stream=1)]
    assert_unchecked(judge(write_tcp(path, packets, PORT, handshake=True)))


def test_an_empty_connection_to_a_node_raises_no_alarm(judge, path):
    packets = [bytes(4)] * 20 + [Packet(b"", closes=True, stream=1), ACK]
    packets.append(Packet(stcp(SOUND[0]), stream=2))
    assert judge(write_tcp(path, packets, PORT, handshake=True)).result == "ok"


@pytest.mark.parametrize("rest", [[], [stcp(SOUND[0])]], ids=["alone", "before another"])
def test_the_first_two_segments_of_a_capture_are_swapped(judge, path, rest):
    stream = stcp(ALTERED) + stcp(SOUND[1])
    packets = [Packet(stream[-40:], offset=len(stream) - 40), Packet(stream[:-40], offset=0)]
    assert_unchecked(judge(write_tcp(path, [*packets, *rest], PORT)))


def test_two_later_ones_are_put_in_order_before_any_is_recognised(judge, path):
    stream = SOUND[0][-30:] + stcp(ALTERED)
    packets = [Packet(stream[at:end], offset=at) for at, end in [(0, 30), (130, None), (30, 130)]]
    assert judge(write_tcp(path, packets, PORT)).result == "failed"


def test_a_whole_bundle_is_not_the_end_of_an_earlier_one(judge, path):
    packets = [SOUND[0][-30:] + stcp(ALTERED), stcp(SOUND[0])]
    assert judge(write_tcp(path, packets, TAKEN_PORT)).result != "ok"


@pytest.mark.parametrize("kind", ["tcp", "serial", "usb"])
@pytest.mark.parametrize("offset", [0, 3])
def test_nor_is_a_whole_frame_with_a_damaged_header(judge, path, link, kind, offset):
    packets = [Packet(flipped(link.say(DNP3_READ).data, offset)), link.say(DNP3_READ)]
    write = {
        "tcp": lambda: write_tcp(path, packets, PORT),
        "serial": lambda: write_serial(path, packets),
        "usb": lambda: write_usb(path, usbmon, packets),
    }[kind]
    assert judge(write()).result != "ok"


def test_nor_is_the_only_frame_of_a_usb_endpoint(judge, path, link):
    damaged = Packet(flipped(link.say(DNP3_READ, reply=True).data, 0), reply=True)
    assert_unchecked(judge(write_usb(path, usbmon, [link.say(DNP3_READ), damaged])))


def test_nor_is_a_frame_among_noise(judge, path, link):
    forged = link.packet(flipped(link.seal(DNP3_READ), 12)).data
    packets = [b"end" + forged + b"\0", link.say(DNP3_READ)]
    assert judge(write_tcp(path, packets, PORT)).result != "ok"


@pytest.mark.parametrize("size, result", [(4107, "ok"), (4108, "undecided")])
def test_nor_are_more_bytes_than_a_frame_has(judge, path, link, size, result):
    packets = [Packet(b"x" * size, reply=True), link.say(DNP3_READ)]
    assert judge(write_tcp(path, packets, PORT)).result == result


def test_a_stream_goes_on_after_its_fin_and_ends_inside_a_frame(judge, path, link):
    packets = [replace(link.say(DNP3_READ), closes=True), link.say(DNP3_READ).data[:-5]]
    assert_unchecked(judge(write_tcp(path, packets, PORT, handshake=True)))


@pytest.mark.parametrize("between, result", [([], "failed"), ([ACK], "ok")])
def test_a_keep_alive_repeats_only_a_byte_that_was_acknowledged(judge, path, between, result):
    data = stcp(SOUND[0])
    packets = [data, *between, Packet(b"x", offset=len(data) - 1)]
    assert judge(write_tcp(path, packets, PORT, handshake=True)).result == result


def test_a_telnet_command_without_an_end_hides_no_frame(judge, path, link):
    sound = [link.say(DNP3_READ), link.say(DNP3_READ, reply=True)]
    forged = link.packet(flipped(link.seal(b"open"), 10))
    assert 0xFF not in forged.data
    packets = [*NEGOTIATION, *escaped(sound), b"\xff\xfa\x2c\x6b\0", forged]
    assert judge(write_tcp(path, packets, PORT, handshake=True)).result == "failed"


@pytest.mark.parametrize("changed, result", [(None, "ok"), (-1, "undecided"), (-3, "undecided")])
def test_a_tls_record_that_does_not_decrypt(judge, path, tmp_path, changed, result):
    records = [SESS_INIT, *(tcpcl(4, n, SOUND[n]) for n in range(2))]
    packets, log = tls_session(tmp_path, records)
    if changed:
        packets[changed] = Packet(flipped(packets[changed].data, 20))
    opening = [Packet(b"dtn!\4\1", reply) for reply in (False, True)]
    write_tcp(path, [*opening, *packets], PORT, handshake=True)
    assert judge(path, "-o", f"tls.keylog_file:{log}").result == result


def test_session_data_does_not_pass_for_a_handshake(judge, path):
    link = Link(framed=False)
    packets = link.open()
    # The ninth and tenth bytes of this data stand where a request has its mode and first count.
    message = link.seal(bytes(9) + b"\x0a" + bytes(10))
    assert_unchecked(judge(write_udp(path, [*packets, with_byte(message, 0, 0)], PORT)))


def test_dare_frames_behind_a_changed_start_are_named(judge, path):
    first, *rest = dare_peer.FRAMES
    packets = [Packet(b"junk" + first[4:]), *map(Packet, rest)]
    assert judge(write_tcp(path, packets, TAKEN_PORT, handshake=True)).result != "ok"


@pytest.mark.parametrize("address", [131, 135])
def test_an_ssp21_frame_that_also_reads_as_ltp_is_no_bundle(tshark, sealshark, path, address):
    """The start byte is LTP's type of a last green segment, and the rest may read as its header."""

    def framed(size):
        payload = b"\x03" + bytes(6) + b"\x82" + size.to_bytes(2, "big") + bytes(size)
        arguments = ("ssp21", "frame", "--destination", address, "--source", 1)
        return sealshark(*arguments, input=payload + b"\x10" + bytes(16), text=False).stdout

    capture = write_udp(path, [Packet(framed(size)) for size in range(280, 320)], 20001)
    assert {problem["protocol"] for problem in tshark.judge(capture).problems} == {"SSP21"}


@pytest.mark.parametrize("length", [0, 7, 8])
@pytest.mark.parametrize("is_bundle", [True, False])
def test_a_udp_length_that_disowns_a_unit_does_not_hide_it(judge, path, link, length, is_bundle):
    unit, port = (ALTERED, BUNDLE_PORT) if is_bundle else (link.seal(DNP3_READ), PORT)
    capture = write_udp(path, [Packet(unit)], port)
    data = capture.read_bytes()
    at = data.index(unit) - 4
    capture.write_bytes(data[:at] + length.to_bytes(2, "big") + data[at + 2 :])
    assert_unchecked(judge(capture))


def test_a_bundle_is_checked_after_ssp21_between_the_same_ports(tshark, key_file, path):
    packets = [Packet(SOUND[0]), Link().open()[0], Packet(ALTERED)]
    capture = write_udp(path, packets, PORT)
    assert tshark.judge_both_ways(capture, key_file(*KEYS))["result"] == "failed"

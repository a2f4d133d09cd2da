"""LTP, UDPCL and TCPCL beyond their data, and bundles in CCSDS packets."""

import binascii
import struct

import pytest
from bpsec_peer import KEYS, SOUND
from bundle_links import PORT, ltp, sdnv, tcpcl, tcpcl_opening, udpcl, write_stream
from pcap import Packet, write_pcap, write_tcp, write_udp

ALTERED = SOUND[1].replace(b"Reading", b"Leading", 1)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "c.pcap"


@pytest.fixture
def keys(key_file):
    return key_file(*KEYS)


@pytest.fixture
def outcome(tshark, keys):
    """outcome(capture) is the result, the checks and the names of the problems but notes."""

    def judge(capture, *options):
        judged = tshark.judge(capture, keys=keys, options=options)
        names = {problem["name"] for problem in judged.problems if problem["weight"] != "note"}
        return judged.result, judged.checks, names

    return judge


def control(kind, *numbers):
    return bytes([kind]) + b"".join(map(sdnv, [1, 7, 0, *numbers]))


def from_receiver(data):
    return Packet(data, reply=True, stream=1)


FIRST, SECOND, *LATER = ltp(7, SOUND[0], size=40)
LACKS_SECOND = control(8, 1, 1, len(SOUND[0]), 0, 2, 0, 40, 80, len(SOUND[0]) - 80)
NAMED, DOUBTED = {"transfer_cancelled"}, {"transfer_cancelled", "unchecked"}
CANCELLED = {
    "by its sender": ([FIRST, SECOND, control(12, 0)], NAMED),
    "by its receiver": ([FIRST, SECOND, from_receiver(control(14, 0))], NAMED),
    "while data is on its way": (
        [FIRST, from_receiver(control(14, 0)), SECOND, control(15)],
        NAMED,
    ),
    "with a hole that the receiver has too": (
        [FIRST, *LATER, from_receiver(LACKS_SECOND), control(12, 2)],
        NAMED,
    ),
    "with a hole in the capture alone": ([FIRST, *LATER, control(12, 2)], DOUBTED),
    "after more than the capture has": (
        [FIRST, from_receiver(control(8, 1, 1, 200, 0, 1, 0, 200)), control(12, 0)],
        DOUBTED,
    ),
    "after a checkpoint that the capture lacks": ([FIRST, control(12, 2)], DOUBTED),
    "after green data": ([b"\4" + FIRST[1:], control(12, 0)], DOUBTED),
    "never, before a pause of a minute": ([FIRST, SECOND, Packet(b"", time=61)], {"unchecked"}),
}


@pytest.mark.parametrize("name", CANCELLED)
def test_the_number_of_a_dead_ltp_session_is_free_again(outcome, path, name):
    packets, findings = CANCELLED[name]
    capture = write_udp(path, [*packets, *ltp(7, SOUND[1], size=40)], PORT)
    assert outcome(capture)[1:] == ({"verified": 1}, findings)


def test_without_that_pause_other_bytes_are_a_conflict(outcome, path):
    packets = [FIRST, SECOND, Packet(b"", time=59), *ltp(7, SOUND[1], size=40)]
    assert "stream_conflict" in outcome(write_udp(path, packets, PORT))[2]


def test_a_datagram_may_have_several_segments_and_other_clients(outcome, path):
    segments = [
        *ltp(1, b"a file" * 9, client=3),
        *ltp(2, SOUND[0]),
        control(9, 1),
        *ltp(3, ALTERED),
    ]
    _, checks, names = outcome(write_udp(path, [b"".join(segments)], PORT))
    assert (checks, names) == ({"verified": 1, "failed": 1}, {"failed"})


def test_a_bundle_for_another_client_is_not_passed_over(outcome, path):
    segments = [*ltp(1, SOUND[0]), *ltp(2, ALTERED, size=999, client=3)]
    assert outcome(write_udp(path, segments, PORT))[2] == {"unchecked"}


def test_two_senders_may_use_one_transfer_id(outcome, path):
    pairs = zip(udpcl(0, SOUND[0]), udpcl(0, SOUND[1]))
    packets = [Packet(data, stream=n) for pair in pairs for n, data in enumerate(pair)]
    assert outcome(write_udp(path, packets, PORT)) == ("ok", {"verified": 2}, set())


def test_ltp_on_ethernet_has_decode_as(tshark, keys, outcome, path):
    frames = [bytes(12) + b"\x88\xb5" + part.ljust(46, b"\0") for part in ltp(1, ALTERED, size=30)]
    capture = write_pcap(path, 1, frames)
    options = ("-d", "ethertype==0x88b5,ltp")
    assert outcome(capture, *options)[:2] == ("failed", {"failed": 1})
    assert tshark.values(capture, "seal.status", keys, options) == ["failed"]
    assert all(shown for shown, in tshark.fields(capture, "ltp.type", options=options))


def announcing(size, bundle):
    item = struct.pack(">BHHQ", 0, 1, 8, size)
    return struct.pack(">BBQI", 1, 3, 0, len(item)) + item + struct.pack(">Q", len(bundle)) + bundle


FIRST_SEGMENT = tcpcl(4, 1, SOUND[0])[: 22 + 90]
TRANSFERS = {
    "refused": (
        [FIRST_SEGMENT, Packet(struct.pack(">BBQ", 3, 2, 1), True)],
        {"transfer_cancelled"},
    ),
    "another is refused": (
        [FIRST_SEGMENT, Packet(struct.pack(">BBQ", 3, 2, 0), True)],
        {"transfer_cancelled", "unchecked"},
    ),
    "two ids": ([FIRST_SEGMENT, tcpcl(4, 7, SOUND[0])[22 + 90 :]], {"bad_transfer"}),
    "the right length": ([announcing(len(SOUND[0]), SOUND[0])], set()),
    "a wrong length": ([announcing(len(SOUND[0]) + 1, SOUND[0])], {"bad_transfer"}),
}


@pytest.mark.parametrize("name", TRANSFERS)
def test_a_tcpcl_transfer_is_held_to_its_headers(outcome, path, name):
    packets, findings = TRANSFERS[name]
    packets = [*tcpcl_opening(4), *packets, tcpcl(4, 9, SOUND[1])]
    assert outcome(write_tcp(path, packets, PORT, handshake=True))[2] == findings


def space_packet(data, apid=5, time_code=b"", crc=None):
    size = len(time_code) + len(data) + 2 * (crc is not None)
    packet = struct.pack(">3H", bool(time_code) << 11 | apid, 0xC000, size - 1) + time_code + data
    return packet + (
        b"" if crc is None else struct.pack(">H", binascii.crc_hqx(packet, 0xFFFF) ^ crc)
    )


def test_space_packets_are_shown_among_those_of_other_applications(tshark, keys, path):
    packets = [space_packet(SOUND[0]), space_packet(bytes(range(99)), 9), space_packet(ALTERED)]
    capture = write_stream(path, b"".join(packets))
    for options in ((), ("-2",)):
        assert tshark.values(capture, "ccsds_dtn.apid", keys, options) == ["5", "9", "5"]
        assert tshark.values(capture, "seal.status", keys, options) == ["verified", "failed"]


@pytest.mark.parametrize("errors, names", [((0, 1), {"bad_transfer"}), ((1, 1), set())])
def test_a_crc_counts_once_one_has_been_sound(outcome, path, errors, names):
    packets = [space_packet(SOUND[n], time_code=bytes(7), crc=errors[n]) for n in range(2)]
    assert outcome(write_udp(path, packets, PORT))[1:] == ({"verified": 2}, names)


@pytest.mark.parametrize("transport", "spp-udp spp-tcp epp-udp epp-tcp ltp-spp ltp-epp".split())
def test_scenarios_write_ccsds_packets(sealshark, tshark, tmp_path, transport):
    scenario = tmp_path / "space.scenario"
    settings = f"transport = {transport}\ncount = 3\nsize = 3000\nfaults = changed-bit@2\n"
    scenario.write_text(f"[bpsec link]\n{settings}")
    capture = tmp_path / "space.pcapng"
    sealshark("generate", scenario, "-o", capture)
    keys = capture.with_suffix(".keys")
    assert tshark.values(capture, "seal.status", keys) == ["verified", "failed", "verified"]
    assert tshark.values(capture, "ccsds_dtn.length", keys)


def test_each_application_has_its_own_segments(outcome, path):
    def segments(apid, bundle):
        parts = [(1, bundle[:60]), (0, bundle[60:90]), (2, bundle[90:])]
        return [
            struct.pack(">3H", apid, flags << 14 | count, len(data) - 1) + data
            for count, (flags, data) in enumerate(parts)
        ]

    packets = [part for pair in zip(segments(1, SOUND[0]), segments(2, SOUND[1])) for part in pair]
    assert outcome(write_udp(path, packets, PORT)) == ("ok", {"verified": 2}, set())

"""SSP21 on TCP, UDP and serial lines: recognising it, joining it, and surviving damage."""

import random
from dataclasses import replace

import pytest
from harness import CAPTURES, SERIAL_OPTIONS, run
from pcap import Packet, write_serial, write_tcp, write_udp
from ssp21_peer import DNP3_READ, KEY_LINE, PORT, Link, cut_up, flipped, frame, polls


@pytest.fixture
def keys(key_file):
    return key_file(KEY_LINE)


def assert_clean(tshark, capture, keys, verified, options=()):
    for passes in ((), ("-2",)):
        rows = tshark.fields(
            capture, "seal.status", "seal.finding", keys=keys, options=(*options, *passes)
        )
        assert ",".join(row[0] for row in rows if row[0]) == ",".join(["verified"] * verified)
        assert {row[1] for row in rows} == {""}


@pytest.mark.parametrize("seed", [1, 5, 13, 40])
def test_cutting_a_stream_anywhere_gives_the_same_verdicts(tshark, tmp_path, keys, seed):
    pieces = list(cut_up(polls(Link()), seed))
    assert_clean(tshark, write_tcp(tmp_path / "t.pcap", pieces, PORT), keys, 5)
    assert_clean(tshark, write_serial(tmp_path / "s.pcap", pieces), keys, 5, SERIAL_OPTIONS)


@pytest.mark.parametrize("port", [502, 20000, 41234])
@pytest.mark.parametrize(
    "write, framed", [(write_tcp, True), (write_udp, True), (write_udp, False)]
)
def test_it_is_recognised_on_any_port(tshark, tmp_path, keys, port, write, framed):
    capture = write(tmp_path / "c.pcap", polls(Link(framed=framed)), port)
    # Wireshark 4.6 gives all of port 502 to Modbus, so there it takes the preference.
    options = ("-o", "ssp21.udp.port:502", "-o", "ssp21.tcp.port:502") if port == 502 else ()
    assert tshark.values(capture, "seal.status", keys, options) == ["verified"] * 5


@pytest.mark.parametrize("options", [("-d", "tcp.port==7,ssp21"), ("-o", "ssp21.tcp.port:7")])
def test_a_port_that_another_protocol_takes_can_be_given(tshark, tmp_path, keys, options):
    capture = write_tcp(tmp_path / "c.pcap", polls(Link()), 7)
    assert tshark.values(capture, "seal.status", keys, options) == ["verified"] * 5


@pytest.mark.parametrize("write", [write_tcp, write_udp])
def test_other_traffic_is_left_alone(tshark, tmp_path, write):
    chance = random.Random(1)
    starts = [b"\0", b"\1", b"\2", b"\3", b"\x07\xaa"]
    others = [start + chance.randbytes(size) for start in starts for size in range(60)]
    others += [bytes(size) for size in range(1, 60)] + [b"tunnel" + frame(b"\3") + b"trailer"]
    packets = [Packet(data, stream=n) for n, data in enumerate(others)]
    assert tshark.read(write(tmp_path / "c.pcap", packets, PORT), "-Y", "ssp21") == ""


def test_a_retransmission_is_no_replay(tshark, tmp_path, keys):
    link = Link()
    packets = polls(link, 1)
    offset = sum(len(p.data) for p in packets[:-1] if not p.reply)
    packets.append(Packet(packets[-1].data + link.say(DNP3_READ).data, offset=offset))
    # With its analysis on, TCP withholds such a segment from every dissector.
    options = "-o", "tcp.analyze_sequence_numbers:FALSE"
    assert_clean(tshark, write_tcp(tmp_path / "c.pcap", packets, PORT), keys, 4, options)


def test_a_lost_segment_is_not_called_damage(tshark, tmp_path, keys):
    link = Link()
    packets = link.open()
    offset = sum(len(p.data) for p in packets if not p.reply)
    lost = link.say(bytes(20) + b"\x07\xaa" + bytes(20)).data
    packets += [Packet(lost[:15]), Packet(lost[25:], offset=offset + 25), Packet(b"", reply=True)]
    packets.append(link.say(DNP3_READ))
    capture = write_tcp(tmp_path / "c.pcap", packets, PORT)
    for options in ((), ("-2",)):
        rows = tshark.fields(capture, "seal.status", "seal.finding", keys=keys, options=options)
        assert rows[6:] == [["", "unchecked,lost_bytes"], ["verified", "nonce_gap"]]


def test_a_capture_may_begin_in_mid_frame(tshark, tmp_path, keys):
    first, *rest = polls(Link())
    packets = [replace(first, data=b"tail of a frame" + first.data), *rest]
    assert_clean(tshark, write_tcp(tmp_path / "c.pcap", packets, PORT), keys, 5)


@pytest.mark.parametrize(
    "damage, finding",
    [
        (lambda data: flipped(data, 7), "crc_header"),
        (lambda data: flipped(data, 20), "crc_payload"),
        (lambda data: data[:-9], "crc_payload"),
        (lambda data: frame(data[12:-5]), "malformed"),
        (lambda data: frame(b""), "malformed"),
        (lambda data: frame(bytes(4093)), "malformed"),
        (lambda data: b"\xff\x00", "noise"),
        (lambda data: b"\x07", "stray_start"),
    ],
)
def test_damage_is_named_and_spares_the_next_frame(tshark, tmp_path, keys, damage, finding):
    link = Link()
    packets = link.open()
    good = link.say(DNP3_READ).data
    capture = write_serial(tmp_path / "c.pcap", [*packets, damage(good) + good])
    rows = tshark.fields(capture, "seal.status", "seal.finding", keys=keys, options=SERIAL_OPTIONS)
    assert rows[4:] == [["verified", finding]]


@pytest.mark.parametrize(
    "write, framed", [(write_tcp, True), (write_udp, True), (write_udp, False)]
)
def test_a_packet_cut_by_the_snapshot_length_is_reported_as_cut(
    tshark, tmp_path, keys, write, framed
):
    link = Link(framed=framed)
    packets = link.open() + [link.say(b"\x07\xaa" * 100), link.say(DNP3_READ)]
    run("editcap", "-s", "130", write(tmp_path / "c.pcap", packets, PORT), tmp_path / "cut.pcap")
    for options in ((), ("-2",)):
        rows = tshark.fields(
            tmp_path / "cut.pcap",
            "ssp21.nonce",
            "seal.status",
            "seal.finding",
            keys=keys,
            options=options,
        )
        assert rows[4:] == [["1", "", "truncated,unchecked"], ["2", "verified", "nonce_gap"]]


def test_the_directions_of_an_rtac_capture_are_joined_apart(tshark, tmp_path, keys):
    link = Link()
    packets = link.open()
    both = link.say(DNP3_READ), link.say(DNP3_READ, reply=True)
    packets += [
        replace(p, data=p.data[part]) for part in (slice(20), slice(20, None)) for p in both
    ]
    capture = write_serial(tmp_path / "c.pcap", packets, rtac=True)
    assert_clean(tshark, capture, keys, 4, SERIAL_OPTIONS)


def test_a_lost_serial_record_does_not_hold_back_the_frames_after_it(tshark, tmp_path, keys):
    link = Link()
    packets = link.open() + [Packet(link.say(bytes(400)).data[:40])] + link.open()
    capture = write_serial(tmp_path / "c.pcap", packets, rtac=True)
    for passes in ((), ("-2",)):
        options = (*SERIAL_OPTIONS, *passes)
        rows = tshark.fields(capture, "seal.status", "seal.finding", keys=keys, options=options)
        assert rows[5] == ["", "unchecked,lost_bytes"]
        assert rows[6:] == [["", ""], ["verified", ""], ["verified", ""]]


def test_later_datagrams_do_not_change_how_an_earlier_one_is_read(tshark, tmp_path):
    packets = Link().open()
    capture = write_udp(tmp_path / "c.pcap", [flipped(packets[0].data, 0), *packets], PORT)
    for passes in ((), ("-2",)):
        options = ("-d", f"udp.port=={PORT},ssp21", *passes)
        assert tshark.values(capture, "seal.finding", options=options) == ["malformed"]


def test_a_raw_log_opens_and_keeps_outstations_apart(tshark, tmp_path, keys):
    turns = zip(polls(Link(10), 1), polls(Link(11), 1))
    (tmp_path / "line.log").write_bytes(b"\xfe\xfd" + b"".join(a.data + b.data for a, b in turns))
    rows = tshark.fields(
        tmp_path / "line.log", "ssp21.link.destination", "ssp21.session", "seal.status", keys=keys
    )
    assert rows[-2:] == [["10", "1", "verified"], ["11", "2", "verified"]]
    assert "1 → 11" in tshark.read(tmp_path / "line.log", keys=keys)


def test_the_link_form_of_the_text_is_read_and_named(tshark, tmp_path, keys):
    capture = write_tcp(tmp_path / "c.pcap", polls(Link(spec_text=True), 1), PORT)
    rows = tshark.fields(capture, "seal.status", "seal.finding", keys=keys)
    assert rows == [["", "spec_text_link"]] * 2 + [["verified", ""]] * 3


def test_messages_are_linked_to_their_handshake(tshark, tmp_path, keys):
    link = Link()
    packets = link.open() + link.open()[:1] + [link.packet(bytes.fromhex("020000000107"), True)]
    capture = write_tcp(tmp_path / "c.pcap", packets, PORT)
    rows = tshark.fields(
        capture, "ssp21.session", "ssp21.request_in", "ssp21.reply_in", keys=keys, options=["-2"]
    )
    assert [" ".join(row) for row in rows] == ["1  2", "1 1 ", "1 1 2", "1 1 2", "2  6", "2 5 "]
    assert "set up for another handshake mode" in tshark.read(capture, "-V")


def test_frames_show_the_same_in_any_order(tshark, tmp_path, keys):
    link = Link()
    packets = link.open() + [link.say(DNP3_READ[:7]), link.say(DNP3_READ[7:])]
    pieces = list(cut_up(packets + packets[-1:], 40))
    capture = write_tcp(tmp_path / "c.pcap", pieces, PORT)
    requests = [("frame", {"frame": n + 1, "proto": True}) for n in range(len(pieces))]
    forwards = tshark.sharkd(capture, *requests, keys=keys)
    assert tshark.sharkd(capture, *requests[::-1], keys=keys)[::-1] == forwards
    assert "dnp3.al.func" in str(forwards) and "replay" in str(forwards)


@pytest.mark.parametrize(
    "name", ["gcm", "qkd", "public-keys", "certificates", "rekey", "multidrop", "spec-text"]
)
def test_exported_session_keys_open_the_capture_alone(tshark, key_file, name):
    capture, keys = (CAPTURES / f"ssp21-{name}.{kind}" for kind in ("pcapng", "keys"))
    report = tshark.read(capture, *SERIAL_OPTIONS, "-q", "-z", "seal,keys", keys=keys)
    exported = key_file(
        *(line for line in report.split("\n") if line.startswith("ssp21 session-key"))
    )
    before, after = (
        tshark.fields(capture, "seal.plaintext", "ssp21.session", keys=k, options=SERIAL_OPTIONS)
        for k in (keys, exported)
    )
    assert after == before and any(row[0] for row in after)


@pytest.mark.parametrize(
    "condition, frames",
    [("ssp21.link.address == 11", 4), (f"ssp21.bytes_value == {DNP3_READ.hex(':')}", 1)],
)
def test_hidden_fields_serve_filters(tshark, tmp_path, condition, frames):
    capture = write_tcp(tmp_path / "c.pcap", polls(Link(), 1) + Link(11).open(), PORT)
    assert len(tshark.fields(capture, "frame.number", options=("-Y", condition))) == frames


@pytest.mark.parametrize("write", [write_tcp, write_udp])
def test_the_packet_that_was_recognised_is_dissected_on_the_second_pass(tshark, tmp_path, write):
    capture = write(tmp_path / "c.pcap", Link().open(), PORT)
    assert tshark.values(capture, "ssp21.function", options=["-2"]) == ["0", "1", "3", "3"]

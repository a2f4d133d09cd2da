"""The protocol inside SSP21."""

import re

import pytest
from harness import SERIAL_OPTIONS
from pcap import Packet, write_serial, write_tcp
from ssp21_peer import DNP3_READ, KEY_LINE, MODBUS_RTU, MODBUS_TCP, PORT, Link, dnp3_frame, flipped


@pytest.fixture
def link():
    return Link()


@pytest.fixture
def rows(tshark, tmp_path, key_file):
    """rows(packets, *fields) for what follows the first four packets, checked against -2."""

    def read(packets, *fields, key=KEY_LINE, options=()):
        capture = write_tcp(tmp_path / "c.pcap", packets, PORT)
        once, twice = (
            tshark.fields(capture, *fields, keys=key_file(key), options=(*options, *passes))
            for passes in ((), ("-2",))
        )
        assert once == twice
        return once[4:]

    return read


@pytest.mark.parametrize(
    "data, field, value",
    [
        (DNP3_READ, "dnp3.al.func", "1"),
        (MODBUS_TCP[0], "modbus.word_cnt", "3"),
        (MODBUS_RTU[0], "modbus.word_cnt", "3"),
    ],
)
def test_inner_messages_are_joined_across_messages(rows, link, data, field, value):
    both = data * 2
    packets = link.open() + [link.say(part) for part in (both[:3], both[3:-2], both[-2:])]
    assert rows(packets, field) == [[""], [value], [value]]


@pytest.mark.parametrize("query, response", [MODBUS_TCP, MODBUS_RTU])
@pytest.mark.parametrize("master_responds", [False, True])
def test_modbus_is_told_the_direction(rows, link, query, response, master_responds):
    packets = link.open() + [
        link.say(query, master_responds),
        link.say(response, not master_responds),
    ]
    assert rows(packets, "modbus.regnum16", "modbus.regval_uint16")[1] == [
        "107,108,109",
        "44609,22098,17216",
    ]


def test_a_write_and_its_echo_are_told_apart_by_role(tshark, tmp_path, key_file, link):
    write = bytes.fromhex("1106000100039a9b")
    capture = write_serial(
        tmp_path / "c.pcap", link.open() + [link.say(write, True), link.say(write)]
    )
    summary = tshark.read(capture, *SERIAL_OPTIONS, keys=key_file(KEY_LINE))
    assert re.findall("Query|Response", summary) == ["Response", "Query"]


def test_data_that_failed_is_not_handed_on_and_the_stream_recovers(rows, link):
    packets = link.open() + [link.say(DNP3_READ[:12])]
    packets.append(link.packet(flipped(link.seal(DNP3_READ[12:] + DNP3_READ + DNP3_READ[:4]), -1)))
    packets.append(link.say(DNP3_READ[4:] + DNP3_READ))
    assert rows(packets, "seal.status", "dnp3.al.func", "seal.finding")[1:] == [
        ["failed", "", ""],
        ["verified", "1", "nonce_gap,inner_lost"],
    ]


def test_a_replay_is_decoded_without_disturbing_the_stream(rows, link):
    packets = link.open() + [link.say(DNP3_READ), link.say(DNP3_READ[:12])]
    packets += [packets[4], link.say(DNP3_READ[12:])]
    assert rows(packets, "dnp3.al.func", "seal.finding") == [
        ["1", ""],
        ["", ""],
        ["1", "replay"],
        ["1", ""],
    ]


@pytest.mark.parametrize("source", ["unchecked", "another outstation", "replay"])
def test_dnp3_segments_of_other_origin_are_not_joined_to_verified_ones(rows, link, source):
    read, end = (dnp3_frame(bytes.fromhex(segment)) for segment in ("41c101", "823c0206"))
    packets, stranger = link.open() + [link.say(read), link.say(end)], Link(address=99)
    opening = stranger.open()
    packets += opening if source == "another outstation" else []
    packets += [packets[4] if source == "replay" else stranger.say(read), link.say(end)]
    shown = rows(packets, "seal.status", "dnp3.al.func")
    assert (shown[1], shown[-1]) == (["verified", "1"], ["verified", ""])


def test_the_stream_continues_through_a_rekeying(rows, link):
    packets = link.open() + [link.say(DNP3_READ[:12])] + link.open() + [link.say(DNP3_READ[12:])]
    assert rows(packets, "dnp3.al.func", "ssp21.session")[-1] == ["1", "2"]


@pytest.mark.parametrize("with_handshake", [True, False])
def test_hmac_data_is_decoded_without_a_key_and_marked(rows, link, with_handshake):
    packets = link.open()[0 if with_handshake else 2 :] + [link.say(DNP3_READ) for _ in range(3)]
    fields = "seal.status", "seal.plaintext", "dnp3.al.func", "seal.finding"
    assert rows(packets, *fields, key="")[-1] == ["no_key", "", "1", "unchecked_data"]


def test_a_preference_names_any_dissector(rows, link):
    start = bytes.fromhex("680407000000")
    packets = link.open() + [link.say(start[:3]), link.say(start[3:] + start)]
    found = rows(packets, "iec60870_104.utype", options=("-o", "ssp21.inner:iec60870_104"))
    assert [[int(value, 0) for value in cell.split(",") if value] for (cell,) in found] == [
        [],
        [1, 1],
    ]


def test_an_unknown_dissector_is_reported(tshark, tmp_path, link):
    capture = write_tcp(tmp_path / "c.pcap", link.open(), PORT)
    assert (
        'no other dissector is named "dpn3"'
        in tshark.run("-r", capture, "-o", "ssp21.inner:dpn3").stderr
    )


@pytest.mark.parametrize("size, finding", [(2**20, ""), (2**20 + 1, "inner_lost")])
def test_an_inner_message_may_have_one_mebibyte(rows, link, size, finding):
    mqtt_publish = bytes(
        [0x30, (size - 4) & 127 | 128, (size - 4) >> 7 & 127 | 128, (size - 4) >> 14]
    )
    packets = link.open() + [link.say(mqtt_publish + bytes(8))]
    assert rows(packets, "seal.finding", options=("-o", "ssp21.inner:mqtt")) == [[finding]]


def test_the_info_column_names_every_message(tshark, tmp_path, key_file, link):
    packets = link.open() + [Packet(link.say(MODBUS_TCP[0]).data + link.say(MODBUS_TCP[0]).data)]
    summary = tshark.read(write_tcp(tmp_path / "c.pcap", packets, PORT), keys=key_file(KEY_LINE))
    assert re.search(r"verified.*nonce 1.*Read Holding.*nonce 2.*Read Holding", summary)


def test_exported_messages_open_without_keys(tshark, tmp_path, key_file, link):
    packets = link.open() + [
        link.say(MODBUS_TCP[0]),
        link.say(MODBUS_TCP[1], True),
        link.say(DNP3_READ),
    ]
    capture = write_tcp(tmp_path / "c.pcap", packets, PORT)
    tshark.read(
        capture, "-U", "OSI layer 7", "-w", tmp_path / "clear.pcapng", keys=key_file(KEY_LINE)
    )
    rows = tshark.fields(
        tmp_path / "clear.pcapng", "modbus.regnum16", "dnp3.al.func", "ssp21.function"
    )
    assert rows[-3:] == [["", "", ""], ["107,108,109", "", ""], ["", "1", ""]]


def test_follow_gives_the_clear_data_of_one_pair(tshark, tmp_path, key_file, link):
    if tshark.series() < (4, 2):
        pytest.skip("Wireshark 4.0 does not let a plugin add to Follow")
    other = Link(11)
    packets = link.open() + other.open()
    packets += [Packet(other.say(b"other").data + link.say(b"ask").data), link.say(b"tell", True)]
    capture = write_tcp(tmp_path / "c.pcap", packets, PORT)
    followed = tshark.read(capture, "-q", "-z", "follow,ssp21,raw,0", keys=key_file(KEY_LINE))
    assert re.findall(r"^\t?[0-9a-f]+$", followed, re.M) == [b"ask".hex(), "\t" + b"tell".hex()]

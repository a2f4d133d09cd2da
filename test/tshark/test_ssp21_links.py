"""What an operator asks of an SSP21 link: whether it is up, and which commands it carried."""

import csv
from dataclasses import replace

import pytest
from harness import ROOT, SERIAL_OPTIONS
from pcap import Packet, write_serial, write_tcp, write_udp
from ssp21_peer import DNP3_READ, KEY_LINE, MODBUS_RTU, MODBUS_TCP, PORT, Link, dnp3_frame, flipped

MODBUS_WRITE = bytes.fromhex("000200000006110500acff00")
RTU_WRITE = bytes.fromhex("110500acff004e8b")
# A cold restart, and the null response to it.
DNP3_RESTART = dnp3_frame(bytes.fromhex("c0c00d")), dnp3_frame(bytes.fromhex("c0c0810000"))
# A general interrogation, a single command, and the confirmation of each.
IEC104_READ = (
    bytes.fromhex("680e0000000064010600010000000014"),
    bytes.fromhex("680e0000020064010700010000000014"),
)
IEC104_COMMAND = (
    bytes.fromhex("680e020002002d010600010001000001"),
    bytes.fromhex("680e020004002d010700010001000001"),
)


def commands_filter():
    rows = csv.reader((ROOT / "profile" / "dfilter_buttons").read_text().splitlines()[1:])
    return next(row[2] for row in rows if row[1] == "Commands").replace(r"\x22", '"')


def exchange(link, query, answer):
    return [link.say(query), link.say(answer, reply=True)]


def spaced(packets, step):
    return [replace(packet, time=n * step, ip_id=n + 1) for n, packet in enumerate(packets)]


@pytest.mark.parametrize("write", [write_tcp, write_serial])
@pytest.mark.parametrize(
    "read, control",
    [
        ((DNP3_READ, DNP3_RESTART[1]), DNP3_RESTART),
        (MODBUS_TCP, (MODBUS_WRITE, MODBUS_WRITE)),
        (MODBUS_RTU, (RTU_WRITE, RTU_WRITE)),
        (IEC104_READ, IEC104_COMMAND),
    ],
    ids=["dnp3", "modbus-tcp", "modbus-rtu", "iec104"],
)
def test_the_button_lists_each_control_its_replay_and_a_failed_message(
    tshark, key_file, tmp_path, write, read, control
):
    link = Link()
    packets = link.open() + exchange(link, *read) + exchange(link, *control)
    packets += [packets[6], link.packet(flipped(link.seal(control[0]), 12))]
    capture = write(tmp_path / "c.pcap", packets, *([PORT] if write is write_tcp else []))
    fields = ("frame.number", "ssp21.link.source", "seal.status", "seal.problem")
    options = (*SERIAL_OPTIONS, "-Y", commands_filter())
    assert tshark.fields(capture, *fields, keys=key_file(KEY_LINE), options=options) == [
        ["7", "1", "verified", ""],
        ["9", "1", "verified", "replay"],
        ["10", "1", "failed", "failed"],
    ]


def test_the_manual_has_the_filter_of_the_button():
    page = " ".join((ROOT / "docs" / "ssp21.md").read_text().split())
    assert commands_filter() in page


@pytest.mark.parametrize("passes", [(), ("-2",)])
@pytest.mark.parametrize(
    "has_key, remarks", [(True, ["", "", "replayed", ""]), (False, ["unchecked"] * 4)]
)
def test_an_exported_message_says_if_it_was_replayed_or_unchecked(
    tshark, key_file, tmp_path, passes, has_key, remarks
):
    link = Link()
    packets = link.open() + exchange(link, MODBUS_WRITE, MODBUS_WRITE)
    packets += [Packet(packets[4].data + link.say(MODBUS_TCP[0]).data)]
    capture, clear = write_tcp(tmp_path / "c.pcap", packets, PORT), tmp_path / "clear.pcapng"
    keys = key_file(KEY_LINE) if has_key else None
    tshark.read(capture, *passes, "-U", "OSI layer 7", "-w", clear, keys=keys)
    comments = [comment for (comment,) in tshark.fields(clear, "frame.comment")]
    assert [comment.partition(" was ")[2].partition(",")[0] for comment in comments] == remarks


def test_findings_about_a_link_are_in_its_own_messages_on_every_pass(tshark, key_file, tmp_path):
    dead, alive = Link(11), Link(12)
    packets = dead.open()[:3] + alive.open()
    packets += [packet for _ in range(10) for packet in exchange(alive, *MODBUS_TCP)]
    packets += dead.open() + [alive.say(MODBUS_TCP[0]) for _ in range(4)]
    capture = write_udp(tmp_path / "c.pcap", spaced(packets, 0.5), PORT)
    keys = key_file(KEY_LINE)
    for passes in ((), ("-2",)):
        options = (*passes, "-Y", "seal.finding")
        fields = ("frame.number", "ssp21.link.destination", "seal.finding")
        assert tshark.fields(capture, *fields, keys=keys, options=options) == [
            ["28", "11", "unanswered_auth"],
            ["35", "12", "stopped_answering"],
        ]
    assert tshark.judge_both_ways(capture, keys)["result"] == "ok"


def test_a_write_that_goes_round_the_link_fails_and_is_still_decoded(tshark, key_file, tmp_path):
    capture = write_tcp(tmp_path / "c.pcap", [Packet(MODBUS_WRITE)], 502, handshake=True)
    keys = key_file("ssp21 require protection")
    rows = tshark.fields(capture, "modbus.func_code", "seal.finding", keys=keys)
    assert rows[-1] == ["5", "required_missing"]
    assert tshark.judge_both_ways(capture, keys)["result"] == "failed"

"""What the search finds among bytes that no layer reads, and what it must leave alone.

Each capture also has a bundle that verifies, since one without checks is never ok.
"""

import gzip
import json
import struct
import zlib

import dare_peer
import pytest
from bpsec_peer import KEYS
from bundle_links import PORT
from pcap import Packet, write_tcp, write_udp
from ssp21_peer import DNP3_READ, KEY_LINE, Link, flipped
from test_tunnels import BAD, GOOD, WEBSOCKET, websocket_frame

HEADER = b"\xf1\xe2\xd3\xc4"  # of no protocol
PLAIN_HEADED = dare_peer.message(b"ledger")


@pytest.fixture
def judge(tshark, key_file, with_a_sound_bundle, tmp_path):
    def beside_a_sound_bundle(write, packets, port=PORT, **options):
        capture = write(tmp_path / "c.pcap", packets, port, **options)
        return tshark.judge(with_a_sound_bundle(capture), keys=key_file(*KEYS, KEY_LINE)).result

    return beside_a_sound_bundle


def link_frame():
    link = Link()
    link.open()
    return link.say(DNP3_READ).data


def post(body, coding):
    head = f"POST / HTTP/1.1\r\nContent-Encoding: {coding}\r\nContent-Length: {len(body)}\r\n\r\n"
    return head.encode() + body


HIDDEN = {
    "gzip": gzip.compress(BAD),
    "a space before the colon": PLAIN_HEADED.replace(b'":', b'" :'),
    "a damaged start byte": flipped(link_frame(), 0),
    "a damaged address": flipped(link_frame(), 3),
    "a damaged name of the salt": b'[{"enc":"A256CBC","Sblt":"c2FsdHNhbHRzYWx0c2FsdA"},"AAAA"]',
}


@pytest.mark.parametrize("name", HIDDEN)
def test_a_unit_behind_an_unknown_header_is_found(judge, name):
    assert judge(write_udp, [HEADER + HIDDEN[name]]) == "undecided"


def test_a_cut_inside_the_name_of_a_member_hides_nothing(judge):
    data = HEADER + PLAIN_HEADED
    at = data.index(b"loadDigest")
    assert judge(write_tcp, [data[:at], data[at:]], handshake=True) == "undecided"


@pytest.mark.parametrize("start", [0, 8], ids=["whole", "its end"])
def test_a_message_at_the_start_of_a_stream_that_nothing_reads(judge, start):
    assert judge(write_tcp, [HEADER + PLAIN_HEADED[start:]], 502) == "undecided"


def test_a_masked_message_after_a_lost_one_is_read(judge):
    after_loss = Packet(websocket_frame(BAD, b"mask"), offset=len(WEBSOCKET[0]) + 11)
    packets = [*WEBSOCKET, after_loss, Packet(b"", reply=True)]
    assert judge(write_tcp, packets, 80, handshake=True) == "failed"


@pytest.mark.parametrize(
    "body, coding, result",
    [
        (zlib.compress(BAD), "gzip", "failed"),
        (BAD, "deflate", "failed"),
        (b'{"answer":42,"question":"unknown"}', "deflate", "ok"),
        (gzip.compress(GOOD) + b"\r\n", "gzip", "ok"),
    ],
    ids=["zlib", "not deflate", "other JSON", "a line break after it"],
)
def test_a_body_is_read_whatever_its_header_declares(judge, body, coding, result):
    assert judge(write_tcp, [post(body, coding)], 80, handshake=True) == result


def test_a_modbus_write_is_no_bare_message(judge):
    registers = bytes(range(0x80, 0x90))
    write = struct.pack(">HHHBBHHB", 3, 0, 23, 1, 16, 0x0310, 8, 16) + registers
    assert judge(write_tcp, [write], 502, handshake=True) == "ok"


def test_nor_is_a_modbus_response_after_one_that_ends_in_its_function(judge):
    registers = bytes(range(0x80, 0x8F)) + b"\3"
    responses = [struct.pack(">HHHBBB", n, 0, 19, 1, 3, 16) + registers for n in (1, 2)]
    assert judge(write_tcp, responses, 502, handshake=True) == "ok"


def test_a_password_hash_is_no_dare_header(judge):
    record = json.dumps({"alg": "PBKDF2-SHA256", "Salt": "c2FsdHNhbHRzYWx0c2FsdA"}).encode()
    assert judge(write_udp, [HEADER + record]) == "ok"

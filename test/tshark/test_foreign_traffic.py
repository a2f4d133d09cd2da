"""Captures without our protocols look exactly as they do without the plugins."""

import random
import struct

import pytest
from bpsec_peer import block, bundle, cbor, primary
from bundle_links import ltp, pieces, stcp, tcpcl_opening, tcpcl_stream
from harness import Tshark, run
from pcap import Packet, write_tcp, write_udp
from ssp21_peer import DNP3_READ, MODBUS_TCP

# A bundle of version 6 (RFC 5050), with a payload of five bytes.
VERSION_6 = bytes.fromhex("06811013010102010201000081808080000183100001080568656c6c6f")
DNS_QUERY = bytes.fromhex("123401000001000000000000076578616d706c65036f72670000010001")
BODY = b'[{"recipients":["a@b"]},"test"]'
TEXTS = [
    b"GET / HTTP/1.1\r\nHost: example.org\r\n\r\n",
    b"POST / HTTP/1.1\r\nContent-Type: application/json\r\nContent-Length: 31\r\n\r\n" + BODY,
    b"SSH-2.0-OpenSSH_9.2\r\n",
    b"220 mail.example.org ESMTP\r\n",
    b'{"jsonrpc":"2.0","method":"ping","id":1}\n',
    b"*1\r\n$4\r\nPING\r\n",
]
PORTS = [22, 25, 53, 80, 123, 443, 502, 1113, 1883, 4224, 4456, 4551, 4556, 5683, 20000, 24999]


def messages(chance):
    """Of other protocols, and bytes that begin as one of our layers does."""
    noise = chance.randbytes(chance.choice([1, 4, 20, 200, 1200]))
    return [
        noise,
        noise,
        chance.choice(TEXTS),
        chance.choice([DNS_QUERY, DNP3_READ, *MODBUS_TCP]),
        stcp(noise),
        cbor(noise),
        cbor([7, 0, noise]),
        b"\xa1\2" + cbor(noise),
        b"\x16\3\3" + struct.pack(">H", len(noise)) + noise,
        bytes(4),
    ]


def segments(chance, stream):
    """Both directions, with some segments lost, repeated or late. With HTTP none is lost, since
    noise after a loss would be just like a compressed body without its head."""
    packets, sent = [], [0, 0]
    turns = [(chance.random() < 0.4, chance.choice(messages(chance))) for _ in range(12)]
    may_lose = not any(b"HTTP/" in data for _, data in turns)
    for reply, data in turns:
        for _, part in pieces(data, chance.choice([5, 536]))[:8]:
            copies = chance.choices([0, 1, 2], [may_lose, 18, 1])[0]
            packets += [Packet(part, reply, stream=stream, offset=sent[reply])] * copies
            sent[reply] += len(part)
    late = chance.randrange(len(packets) - 1)
    packets[late : late + 2] = packets[late : late + 2][::-1]
    return packets


@pytest.fixture(scope="module")
def mix(tmp_path_factory):
    folder, chance = tmp_path_factory.mktemp("mix"), random.Random(1)
    for number, port in enumerate(PORTS):
        for handshake in (False, True):
            streams = range(6 * number + 3 * handshake, 6 * number + 3 * handshake + 3)
            packets = [packet for stream in streams for packet in segments(chance, stream)]
            write_tcp(folder / f"tcp{port}{handshake}", packets, port, handshake)
        datagrams = [Packet(chance.choice(messages(chance)), stream=n % 7) for n in range(60)]
        write_udp(folder / f"udp{port}", datagrams, port)

    download = b"HTTP/1.1 200 OK\r\nContent-Length: 9999\r\n\r\n"
    page, picture = b"<p>Some text.</p>\n" * 100, b"\x89PNG" + chance.randbytes(1796)
    head = b"HTTP/1.1 200 OK\r\nContent-Length: 1800\r\n\r\n"
    for stream, body, lost in [(220, page, 0), (221, page, 2), (222, picture, 2)]:
        parts = [
            Packet(part, True, stream=stream, offset=at) for at, part in pieces(head + body, 400)
        ]
        del parts[lost]
        request = Packet(TEXTS[0], stream=stream)
        write_tcp(folder / f"lossy{stream}", [request, *parts, request], 80, True)

    plain = bundle(primary(), block(1, 1, b"No block secures this."))
    for name, packets, port in [
        ("download", [download, stcp(VERSION_6)], 8000),
        ("version6", [*tcpcl_opening(3), tcpcl_stream(3, [VERSION_6])], 4556),
    ]:
        stream = 200 + len(name)
        own = [p if isinstance(p, Packet) else Packet(p) for p in packets]
        write_tcp(folder / name, [Packet(p.data, p.reply, stream=stream) for p in own], port, True)
    write_udp(folder / "udp", [Packet(data, stream=300) for data in (plain, VERSION_6)], 4556)
    write_udp(folder / "ltp", [Packet(s, stream=301) for s in ltp(1, VERSION_6, 9)[:-1]], 1113)
    run("mergecap", "-a", "-w", folder / "mix.pcapng", *sorted(folder.iterdir()))
    return folder / "mix.pcapng"


def test_an_unsecured_bundle_in_tcpcl_is_left_as_it_is(tshark, tmp_path):
    plain = bundle(primary(), block(1, 1, b"No block secures this."))
    packets = [*tcpcl_opening(4), tcpcl_stream(4, [plain])]
    capture = write_tcp(tmp_path / "c.pcap", packets, 4556, True)
    stock = Tshark(tshark.home, plugins=tshark.home)
    ours, theirs = (runner.run("-n", "-r", capture, "-2V").stdout for runner in (tshark, stock))
    assert "Bundle Protocol" in ours and ours == theirs


@pytest.mark.parametrize("options", [(), ("-2",), ("-V",), ("-2", "-V")], ids=str)
def test_a_wide_mix_of_other_traffic_is_left_as_it_is(tshark, mix, options):
    stock = Tshark(tshark.home, plugins=tshark.home)
    ours, theirs = (runner.run("-n", "-r", mix, *options).stdout for runner in (tshark, stock))
    assert ours.count("\n") > 3000
    assert [pair for pair in zip(ours.split("\n"), theirs.split("\n")) if pair[0] != pair[1]][
        :3
    ] == []
    assert len(ours) == len(theirs)

"""Captures that the generator does not make, derived from those it does or written by hand."""

import hmac
import random
import re
import ssl
import struct
import subprocess
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

PCAP_HEADER = struct.pack("<IHH8xII", 0xA1B2C3D4, 2, 4, 262144, 1)
ETHERNET_HEADER = bytes.fromhex("020000000002 020000000001 0800")
# The generator's addresses, for which Wireshark adds the name of a vendor to the tree.
GENERATED_ETHERNET_HEADER = bytes.fromhex("00005e005381 00005e005301 0800")
TCP, UDP = 6, 17
FIN, SYN, PSH, ACK = 0x01, 0x02, 0x08, 0x10
CLIENT, SERVER = 0xC0000201, 0xC0000202
MANY_CLIENTS = 0xC6120000  # 198.18.0.0/15, for benchmarks (RFC 2544)
SSP21_PORT, TLS_PORT, BUNDLE_PORT, DNS_PORT, HTTP_PORT = 20001, 443, 4556, 53, 80
STCP_PORT = 4456
SOURCE, DESTINATION = bytes.fromhex("8202820201"), bytes.fromhex("8202820102")


@dataclass(frozen=True)
class Message:
    data: bytes
    reply: bool = False
    client: int = 0  # each has an address or a port of its own
    port: int = 0  # of the server
    protocol: int = TCP
    flags: int = PSH | ACK
    server: int = 0  # each has an address of its own


def client_at(host: int, port: int) -> int:
    """The `client` of a Message. Both numbers count from 0, the port from the first dynamic one."""
    return port << 17 | host


def frames(messages: Iterable[Message], ethernet: bytes = ETHERNET_HEADER) -> Iterator[bytes]:
    """One Ethernet frame for each message."""
    sent: dict[tuple[int, int], list[int]] = {}
    for message in messages:
        step = -1 if message.reply else 1
        hosts = (MANY_CLIENTS + message.client % 2**17, SERVER + message.server)[::step]
        ports = (49152 + (message.client >> 17), message.port)[::step]
        if message.protocol == TCP:
            ends = sent.setdefault((message.client, message.port), [1, 1])
            header = struct.pack(">2H2I2BH4x", *ports, *ends[::step], 0x50, message.flags, 65535)
            ends[message.reply] += len(message.data) + bool(message.flags & (SYN | FIN))
        else:
            header = struct.pack(">3H2x", *ports, 8 + len(message.data))
        size = 20 + len(header) + len(message.data)
        ip = struct.pack(">BxH4xBB2x2I", 0x45, size, 64, message.protocol, *hosts)
        yield ethernet + ip + header + message.data


def write_capture(path: Path, packets: Iterable[bytes], microseconds_apart: int) -> Path:
    with path.open("wb") as file:
        file.write(PCAP_HEADER)
        for number, frame in enumerate(packets):
            time = divmod(1_700_000_000_000_000 + microseconds_apart * number, 10**6)
            file.write(struct.pack("<4I", *time, len(frame), len(frame)) + frame)
    return path


def tls_twin(messages: Iterable[Message], folder: Path, key_log: Path) -> Iterator[Message]:
    """The same clear messages in one TLS 1.3 connection, one record each."""
    identity = folder / "tls.pem"
    request = "openssl req -x509 -newkey ed25519 -nodes -subj /CN=example.com".split()
    done = subprocess.run([*request, "-keyout", "-"], check=True, capture_output=True)
    identity.write_bytes(done.stdout)
    client, server = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), ssl.SSLContext(
        ssl.PROTOCOL_TLS_SERVER
    )
    client.minimum_version = ssl.TLSVersion.TLSv1_3
    client.load_verify_locations(identity)
    client.keylog_filename = str(key_log)
    server.load_cert_chain(identity)

    wires = ssl.MemoryBIO(), ssl.MemoryBIO()
    inboxes = ssl.MemoryBIO(), ssl.MemoryBIO()
    ends = (
        client.wrap_bio(inboxes[0], wires[0], server_hostname="example.com"),
        server.wrap_bio(inboxes[1], wires[1], server_side=True),
    )
    for reply, flags in ((False, SYN), (True, SYN | ACK), (False, ACK)):
        yield Message(b"", reply, port=TLS_PORT, flags=flags)
    for reply in (False, True, False):
        try:
            ends[reply].do_handshake()
        except ssl.SSLWantReadError:
            pass
        flight = wires[reply].read()
        inboxes[not reply].write(flight)
        yield Message(flight, reply, port=TLS_PORT)
    ends[1].do_handshake()
    for message in messages:
        ends[message.reply].write(message.data)
        yield replace(message, data=wires[message.reply].read(), port=TLS_PORT)


def from_many_clients(opening: list[Message], count: int) -> Iterator[Message]:
    """`count` messages: the same opening, from one new client after another."""
    for number in range(count):
        client, index = divmod(number, len(opening))
        yield replace(opening[index], client=client)


def cbor_head(major: int, number: int) -> bytes:
    """In its shortest form."""
    if number < 24:
        return bytes([major << 5 | number])
    code, size = next((24 + n, 2**n) for n in range(4) if number < 256 ** (2**n))
    return bytes([major << 5 | code]) + number.to_bytes(size, "big")


def bib_over(key: bytes, payload: bytes) -> bytes:
    """An HMAC-SHA-256 BIB of scope 0 (RFC 9173 §3)."""
    mac = hmac.digest(key, b"\x00" + cbor_head(2, len(payload)) + payload, "sha256")
    data = bytes.fromhex("81010101") + SOURCE + bytes.fromhex("82820105820300 818182015820") + mac
    return bytes.fromhex("850b020000") + cbor_head(2, len(data)) + data


def bundle(sequence: int, blocks: bytes, payload: bytes, *fragment: int) -> bytes:
    """`fragment` is the offset and the total size, if it is one."""
    primary = bytes.fromhex("8a070100" if fragment else "88070000") + DESTINATION + 2 * SOURCE
    primary += b"\x82\x01" + b"".join(cbor_head(0, n) for n in (sequence, 100, *fragment))
    last = bytes.fromhex("8501010000") + cbor_head(2, len(payload)) + payload
    return b"\x9f" + primary + blocks + last + b"\xff"


def datagrams_in(path: Path) -> Iterator[bytes]:
    """Of a generated pcapng file, whose packets all have Ethernet, IPv4 and UDP."""
    enhanced_packet, headers_size = 6, 42
    with path.open("rb") as file:
        while head := file.read(8):
            kind, size = struct.unpack("<2I", head)
            body = file.read(size - len(head))
            if kind == enhanced_packet:
                (captured,) = struct.unpack_from("<I", body, 12)
                yield body[20 + headers_size : 20 + captured]


def without_crc(data: bytes) -> Message:
    """For a generated bundle: its primary block has CRC-32C, and a BCB follows."""
    primary = re.compile(rb"\A\x9f\x89\x07\x00\x02(.*?)\x44....(?=\x85\x0c\x02\x01\x00)", re.S)
    match = primary.match(data)
    assert match
    data = bytes.fromhex("9f88070000") + match[1] + data[match.end() :]
    return Message(data, port=BUNDLE_PORT, protocol=UDP)


def fragments_backwards(key: bytes, count: int) -> Iterator[Message]:
    piece = bytes(100)
    bib = bib_over(key, count * piece)
    for index in reversed(range(count)):
        data = bundle(0, b"" if index else bib, piece, index * len(piece), count * len(piece))
        yield Message(data, port=BUNDLE_PORT, protocol=UDP)


def udp_bundle(key: bytes, sequence: int) -> Message:
    payload = bytes(250)
    data = bundle(sequence, bib_over(key, payload), payload)
    return Message(data, port=BUNDLE_PORT, protocol=UDP)


def stcp_bundles(key: bytes, count: int, size: int = 20) -> Iterator[Message]:
    payload = bytes(size)
    bib = bib_over(key, payload)
    for sequence in range(count):
        data = bundle(sequence, bib, payload)
        yield Message(struct.pack(">I", len(data)) + data, port=STCP_PORT)


def other_traffic(count: int) -> Iterator[Message]:
    """DNS, JSON over HTTP, and unknown TCP and UDP, which every heuristic is asked about."""
    noise = random.Random(1)
    query = bytes.fromhex("0001 0100 0001 000000000000") + b"\x07example\x03com\0\0\1\0\1"
    body = b'{"items":[1,2,3],"name":"example"}'
    head = b"HTTP/1.1 200 OK\r\nContent-Type: application/json\r\nContent-Length: %d\r\n\r\n"

    def rounds() -> Iterator[Message]:
        for number in range(count):
            client = number // 100
            yield Message(query, False, client, DNS_PORT, UDP)
            yield Message(b"GET / HTTP/1.1\r\nHost: example.com\r\n\r\n", False, client, HTTP_PORT)
            yield Message(head % len(body) + body, True, client, HTTP_PORT)
            yield Message(noise.randbytes(250), False, client, 40001)
            yield Message(noise.randbytes(250), False, client, 40002, UDP)

    return islice(rounds(), count)


def opaque_streams(count: int) -> Iterator[Message]:
    """Full segments from the middle of connections, each of which is searched for a unit."""
    noise = random.Random(1)
    for number in range(count):
        yield Message(noise.randbytes(1400), bool(number % 2), number // 200, 40001)

"""The traffic of a site's network: DNS, TLS, HTTP and Modbus/TCP, with a few bundles among them."""

import gzip
import itertools
import json
import random
import struct
from collections.abc import Iterator
from pathlib import Path

import traffic
from streams import Connection
from traffic import ACK, DNS_PORT, HTTP_PORT, TLS_PORT, UDP, Message

MICROSECONDS_APART = 1000
PACKETS_PER_BUNDLE = 1000
MODBUS_PORT = 502
# How many flows of each kind are open at once, which is also its percentage of the packets.
TLS_FLOWS, HTTP_FLOWS, DNS_FLOWS, MODBUS_FLOWS = 50, 20, 15, 15
# These two have no common factor, so an address and a port recur only after 4 million flows.
CLIENT_HOSTS, CLIENT_PORTS = 251, 16384
SERVER_HOSTS = 200
TEMPLATES = 60  # of each kind

TLS_RECORD_SIZE = 16384 + 17  # the most clear text, its type and the tag
TLS_RESPONSE_SIZES = (300, 1500, 6000, 20_000, 50_000, 120_000)
TLS_ALERT_SIZE = 19
# In both hellos, from the start of the record (RFC 8446 §4.1.2 and §4.1.3).
HELLO_RANDOM, HELLO_SESSION_ID = slice(11, 43), slice(44, 76)

WORDS = """alarm battery breaker current daily east feeder flow level line meter north power
pressure pump report river sensor site south station status tank valve voltage west""".split()
HTTP_REQUEST = (
    "GET /{path} HTTP/1.1\r\nHost: {host}.example.com\r\n"
    "User-Agent: Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0\r\n"
    "Accept: {media_type}\r\nAccept-Language: en\r\nAccept-Encoding: gzip, deflate\r\n"
    "Cookie: session={session}\r\nConnection: keep-alive\r\n\r\n"
)
HTTP_RESPONSE = (
    "HTTP/1.1 200 OK\r\nServer: nginx\r\nDate: Tue, 14 Nov 2023 22:13:20 GMT\r\n"
    "Content-Type: {media_type}\r\n{coding}Content-Length: {size}\r\n"
    "Cache-Control: no-cache\r\nConnection: keep-alive\r\n\r\n"
)


def json_body(source: random.Random) -> bytes:
    items = [
        {
            "id": source.randrange(10**6),
            "name": " ".join(source.choices(WORDS, k=3)),
            "value": round(source.uniform(0, 500), 2),
            "tags": source.choices(WORDS, k=2),
        }
        for _ in range(source.choice((2, 10, 40, 150)))
    ]
    return json.dumps({"count": len(items), "items": items}).encode()


def html_body(source: random.Random) -> bytes:
    paragraphs = "".join(
        f'<p class="{source.choice(WORDS)}"><a href="/{source.randrange(10**6)}">More</a> '
        f"{' '.join(source.choices(WORDS, k=30))}</p>\n"
        for _ in range(source.choice((10, 40, 120)))
    )
    head = "<!DOCTYPE html>\n<html><head><title>Status</title></head>\n"
    return f"{head}<body>\n{paragraphs}</body></html>\n".encode()


def text(size: int) -> bytes:
    """Bodies of JSON and HTML, in turns."""
    source = random.Random(1)
    bodies = b"".join(json_body(source) + html_body(source) for _ in range(TEMPLATES))
    return (bodies * (size // len(bodies) + 1))[:size]


def http_exchange(source: random.Random, is_json: bool, is_gzip: bool) -> tuple[bytes, bytes]:
    """A request and its response."""
    media_type = "application/json" if is_json else "text/html"
    body = json_body(source) if is_json else html_body(source)
    coding = ""
    if is_gzip:
        body, coding = gzip.compress(body, mtime=0), "Content-Encoding: gzip\r\n"
    request = HTTP_REQUEST.format(
        path="/".join(source.choices(WORDS, k=2)),
        host=source.choice(WORDS),
        media_type=media_type,
        session=source.randbytes(16).hex(),
    )
    head = HTTP_RESPONSE.format(media_type=media_type, coding=coding, size=len(body))
    return request.encode(), head.encode() + body


def dns_exchange(source: random.Random) -> tuple[bytes, bytes]:
    """A query for A or AAAA records and its answer, both without their ID (RFC 1035 §4.1)."""
    labels = [*source.choices(WORDS, k=2), "example", "com", ""]
    record_type, size = source.choice(((1, 4), (1, 4), (28, 16)))
    question = b"".join(bytes([len(label)]) + label.encode() for label in labels)
    question += struct.pack(">2H", record_type, 1)
    records = [
        struct.pack(">3HIH", 0xC00C, record_type, 1, 300, size) + source.randbytes(size)
        for _ in range(source.randint(1, 4))
    ]
    query = struct.pack(">3H4x", 0x0100, 1, 0) + question
    return query, struct.pack(">3H4x", 0x8180, 1, len(records)) + question + b"".join(records)


def tls_records(source: random.Random, size: int) -> bytes:
    """Application data. Without the secrets, random bytes cannot be told from encrypted ones."""
    sizes = (min(TLS_RECORD_SIZE, size - start) for start in range(0, size, TLS_RECORD_SIZE))
    return b"".join(struct.pack(">BHH", 23, 0x0303, n) + source.randbytes(n) for n in sizes)


def tls_exchange(source: random.Random) -> tuple[bytes, bytes]:
    request_size = source.randint(100, 700)
    response_size = source.choice(TLS_RESPONSE_SIZES) + source.randrange(1000)
    return tls_records(source, request_size), tls_records(source, response_size)


def record_tls_handshake(folder: Path) -> list[bytes]:
    """OpenSSL's three flights. The secrets are not kept."""
    key_log = folder / "discarded.log"
    flights = [message.data for message in traffic.tls_twin([], folder, key_log) if message.data]
    key_log.unlink()
    return flights


def modbus_frame(transaction: int, pdu: bytes) -> bytes:
    return struct.pack(">3HB", transaction % 65536, 0, 1 + len(pdu), 1) + pdu


class Site:
    """Each method that yields messages is endless: when a flow ends, it starts the next."""

    def __init__(self, folder: Path) -> None:
        self.source = source = random.Random(1)
        self.flow_numbers = itertools.count()
        self.tls_handshake = record_tls_handshake(folder)
        self.tls_alert = tls_records(source, TLS_ALERT_SIZE)
        self.tls_exchanges = [tls_exchange(source) for _ in range(TEMPLATES)]
        self.dns_exchanges = [dns_exchange(source) for _ in range(TEMPLATES)]
        self.http_exchanges = [
            http_exchange(source, is_json=n % 2 == 0, is_gzip=n % 3 == 0) for n in range(TEMPLATES)
        ]

    def new_client(self) -> int:
        number = next(self.flow_numbers)
        return traffic.client_at(number % CLIENT_HOSTS, number % CLIENT_PORTS)

    def new_connection(self, port: int) -> Connection:
        return Connection(port, self.new_client(), self.source.randrange(SERVER_HOSTS))

    def dns(self) -> Iterator[Message]:
        while True:
            client, identifier = self.new_client(), self.source.randbytes(2)
            query, answer = self.source.choice(self.dns_exchanges)
            yield Message(identifier + query, False, client, DNS_PORT, UDP)
            yield Message(identifier + answer, True, client, DNS_PORT, UDP)

    def fresh_hello(self, flight: bytes, session_id: bytes) -> bytes:
        """Wireshark files a session under these two values, so no two connections share them."""
        hello = bytearray(flight)
        hello[HELLO_RANDOM] = self.source.randbytes(32)
        hello[HELLO_SESSION_ID] = session_id
        return bytes(hello)

    def tls(self) -> Iterator[Message]:
        client_hello, server_hello, finished = self.tls_handshake
        while True:
            connection, session_id = self.new_connection(TLS_PORT), self.source.randbytes(32)
            yield from connection.open()
            yield from connection.send([self.fresh_hello(client_hello, session_id)])
            yield from connection.send([self.fresh_hello(server_hello, session_id)], reply=True)
            yield from connection.send([finished])
            for request, response in self.some_of(self.tls_exchanges):
                yield from connection.send([request])
                yield from connection.send([response], reply=True)
            yield from connection.send([self.tls_alert])
            yield from connection.close()

    def http(self) -> Iterator[Message]:
        while True:
            connection = self.new_connection(HTTP_PORT)
            yield from connection.open()
            for request, response in self.some_of(self.http_exchanges):
                yield from connection.send([request])
                yield from connection.send([response], reply=True)
            yield from connection.close()

    def some_of(self, exchanges: list[tuple[bytes, bytes]]) -> list[tuple[bytes, bytes]]:
        return self.source.choices(exchanges, k=self.source.randint(1, 4))

    def modbus(self, began_earlier: bool) -> Iterator[Message]:
        """One connection, which reads the same holding registers for ever."""
        connection = self.new_connection(MODBUS_PORT)
        registers = self.source.randint(2, 60)
        request = struct.pack(">B2H", 3, self.source.randrange(1000), registers)
        if not began_earlier:
            yield from connection.open()
        for transaction in itertools.count(self.source.randrange(65536) if began_earlier else 0):
            response = bytes([3, 2 * registers]) + self.source.randbytes(2 * registers)
            yield from connection.send([modbus_frame(transaction, request)])
            yield from connection.send([modbus_frame(transaction, response)], reply=True)
            yield connection.segment(b"", False, ACK)

    def interleaved(self) -> Iterator[Message]:
        flows = [self.tls() for _ in range(TLS_FLOWS)]
        flows += [self.http() for _ in range(HTTP_FLOWS)]
        flows += [self.dns() for _ in range(DNS_FLOWS)]
        flows += [self.modbus(began_earlier=n % 2 == 0) for n in range(MODBUS_FLOWS)]
        while True:
            yield next(self.source.choice(flows))


def bundles_among(count: int) -> range:
    """Which of `count` packets are bundles. The last is, so that stopping early loses a check."""
    return range(count - 1, -1, -PACKETS_PER_BUNDLE)


def messages(key: bytes, count: int, folder: Path) -> Iterator[Message]:
    others, bundles = Site(folder).interleaved(), bundles_among(count)
    for number in range(count):
        yield traffic.udp_bundle(key, number) if number in bundles else next(others)

"""Whole TCP connections: the handshake, full segments with the peer's ACKs, and the FINs."""

import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from traffic import ACK, FIN, HTTP_PORT, PSH, STCP_PORT, SYN, TCP, Message, stcp_bundles

SEGMENT_SIZE = 1400
STCP_PAYLOAD_SIZE = 4000


def cut_into_segments(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """All but the last are full, wherever the pieces end."""
    rest = b""
    for piece in pieces:
        rest += piece
        full = len(rest) - len(rest) % SEGMENT_SIZE
        for start in range(0, full, SEGMENT_SIZE):
            yield rest[start : start + SEGMENT_SIZE]
        rest = rest[full:]
    if rest:
        yield rest


@dataclass(frozen=True)
class Connection:
    port: int
    client: int = 0
    server: int = 0

    def segment(self, data: bytes, reply: bool, flags: int) -> Message:
        return Message(data, reply, self.client, self.port, TCP, flags, self.server)

    def open(self) -> Iterator[Message]:
        for reply, flags in ((False, SYN), (True, SYN | ACK), (False, ACK)):
            yield self.segment(b"", reply, flags)

    def send(self, pieces: Iterable[bytes], reply: bool = False) -> Iterator[Message]:
        """The peer acknowledges every second segment (RFC 9293 §3.8.6.3)."""
        for number, data in enumerate(cut_into_segments(pieces)):
            yield self.segment(data, reply, ACK if len(data) == SEGMENT_SIZE else PSH | ACK)
            if number % 2:
                yield self.segment(b"", not reply, ACK)

    def close(self) -> Iterator[Message]:
        for reply, flags in ((False, FIN | ACK), (True, FIN | ACK), (False, ACK)):
            yield self.segment(b"", reply, flags)


def http_download(size: int) -> Iterator[Message]:
    """One body of `size` random bytes, which is how a compressed file looks."""
    noise = random.Random(1)
    connection = Connection(HTTP_PORT)

    def response() -> Iterator[bytes]:
        yield b"HTTP/1.1 200 OK\r\nContent-Type: application/octet-stream\r\n"
        yield b"Content-Length: %d\r\n\r\n" % size
        for start in range(0, size, SEGMENT_SIZE):
            yield noise.randbytes(min(SEGMENT_SIZE, size - start))

    yield from connection.open()
    yield from connection.send([b"GET /image HTTP/1.1\r\nHost: example.com\r\n\r\n"])
    yield from connection.send(response(), reply=True)
    yield from connection.close()


def stcp_stream(key: bytes, count: int) -> Iterator[Message]:
    """`count` bundles back to back, so that a segment seldom ends where a bundle does."""
    connection = Connection(STCP_PORT)
    bundles = stcp_bundles(key, count, STCP_PAYLOAD_SIZE)
    yield from connection.open()
    yield from connection.send(message.data for message in bundles)
    yield from connection.close()

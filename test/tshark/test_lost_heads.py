"""A loss in ordinary traffic is `unchecked` only if it may hide a coding or a mask."""

import gzip
import random

import pytest
from bundle_links import pieces
from dare_peer import message
from pcap import Packet, write_tcp

GET = b"GET / HTTP/1.1\r\nHost: example.org\r\n\r\n"
CONNECT = b"CONNECT example.org:443 HTTP/1.1\r\nHost: example.org:443\r\n\r\n"
UPGRADE = b"GET / HTTP/1.1\r\nUpgrade: websocket\r\n\r\n"
SWITCHING = b"HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\n\r\n"
NOISE = random.Random(1).randbytes(3000)
PICTURE = b"\x89PNG" + NOISE
ENVELOPE = message(NOISE)
HIDDEN = gzip.compress(ENVELOPE, mtime=0)
RECORD = b"\x17\3\3\1\0" + NOISE[:256]


class Lost(bytes):
    """A segment that the capture lacks."""


def head(*fields):
    return "\r\n".join(["HTTP/1.1 200 OK", *fields, "", ""]).encode()


def split(data, *lost):
    return [Lost(part) if n in lost else part for n, (_, part) in enumerate(pieces(data, 400))]


def sized(body, media_type, *fields, lost=()):
    start = head(f"Content-Type: {media_type}", f"Content-Length: {len(body)}", *fields)
    return [start, *split(body, *lost)]


def chunked(body, *fields, lost=()):
    chunks = b"".join(b"%x\r\n%s\r\n" % (len(part), part) for _, part in pieces(body, 300))
    return [head("Transfer-Encoding: chunked", *fields), *split(chunks + b"0\r\n\r\n", *lost)]


def parts(*bodies):
    return b"".join(b"--b\r\n\r\n%s\r\n" % body for body in bodies) + b"--b--\r\n"


def masked(payload, mask):
    hidden = bytes(byte ^ mask[at % 4] for at, byte in enumerate(payload))
    return b"\x81\xfe" + len(payload).to_bytes(2, "big") + mask + hidden


def packets_of(turns):
    """The client has the first turn. Each is a list of segments."""
    packets, sent = [], [0, 0]
    for number, turn in enumerate(turns):
        reply = number % 2 == 1
        for data in turn:
            if not isinstance(data, Lost):
                packets.append(Packet(data, reply, offset=sent[reply]))
            sent[reply] += len(data)
    return packets


def is_unchecked(tshark, folder, turns):
    capture = write_tcp(folder / "c.pcap", packets_of(turns), 80, True)
    (report,) = tshark.judge_both_ways(capture)["files"]
    return "unchecked" in str(report)


def without_head(segments):
    return [Lost(segments[0]), *segments[1:]]


HONEST = {
    "the start of a picture": [[GET], sized(PICTURE, "image/png", lost=[0])],
    "the start of a range": [
        [GET],
        sized(NOISE, "application/pdf", "Content-Range: bytes 10-3009/9000", lost=[0]),
    ],
    "the sizes of chunks": [[GET], chunked(PICTURE, lost=[2, 5])],
    "the first chunk of a picture": [[GET], chunked(PICTURE, "Content-Type: image/png", lost=[0])],
    "chunks of a second response": [
        [GET],
        sized(b"hello", "text/plain"),
        [GET],
        chunked(PICTURE, lost=[2]),
    ],
    "chunks after a coded response": [
        [GET],
        sized(gzip.compress(b"hello", mtime=0), "text/plain", "Content-Encoding: gzip"),
        [GET],
        chunked(PICTURE, lost=[2]),
        [b""],
    ],
    "the head of a log in colour": [
        [GET],
        without_head(sized(b"\x1b[32mINFO\x1b[0m started\n" * 50, "text/plain")),
    ],
    "the head of UTF-8": [[GET], without_head(sized("Привет, 世界\n".encode() * 99, "text/plain"))],
    "one of many short messages": [
        [UPGRADE],
        [SWITCHING, b'\x81\x08{"t":20}', Lost(b'\x81\x08{"t":21}'), *[b'\x81\x08{"t":22}'] * 20],
    ],
    "the answer to CONNECT": [[CONNECT], [Lost(head()), b""], [RECORD], [RECORD] * 2],
    "the end of CONNECT": [
        [CONNECT[:40], Lost(CONNECT[40:]), b""],
        [head()],
        [RECORD] * 2,
        [RECORD],
    ],
}

HIDING = {
    "the start of a file": [[GET], sized(HIDDEN, "application/octet-stream", lost=[0])],
    "the first chunk of a file": [[GET], chunked(HIDDEN, lost=[0])],
    "the start of a coded picture": [
        [GET],
        sized(HIDDEN, "image/png", "Content-Encoding: gzip", lost=[0]),
    ],
    "a chunk of a coded body": [[GET], chunked(HIDDEN, "Content-Encoding: gzip", lost=[2])],
    "a chunk with the start of a part": [[GET], chunked(parts(b"a" * 900, HIDDEN), lost=[2])],
    "the head of a pipelined response": [
        [GET, GET],
        [*chunked(PICTURE, lost=[7]), *sized(HIDDEN, "text/plain", lost=[0])[1:]],
    ],
    "the head after a picture's end": [
        [GET],
        chunked(PICTURE, lost=[2, 7]),
        [GET],
        without_head(sized(HIDDEN, "text/plain", lost=[0])),
    ],
    "a request as well": [
        [GET],
        chunked(PICTURE, lost=[7]),
        [Lost(GET), b""],
        without_head(sized(HIDDEN, "text/plain", lost=[0])),
    ],
    "a request after an upgrade that was ignored": [
        [UPGRADE.replace(b"websocket", b"h2c")],
        chunked(PICTURE, lost=[7]),
        [Lost(GET[:30]), GET[30:], b""],
        without_head(sized(HIDDEN, "text/plain", lost=[0])),
    ],
    "the head of a refusal to CONNECT": [
        [CONNECT],
        without_head(sized(HIDDEN, "text/plain", lost=[0])),
    ],
    **{
        f"both heads before the mask {mask}": [
            [Lost(UPGRADE)],
            [Lost(SWITCHING), b"\x81\2hi"],
            split(masked(ENVELOPE, bytes.fromhex(mask))),
        ]
        for mask in ("9ac3e1b7", "090ac80d")
    },
}


@pytest.mark.parametrize("ending", [[], [[b""], [b""]]], ids=["waiting", "acknowledged"])
@pytest.mark.parametrize("loss", HONEST)
def test_a_loss_that_can_hide_no_coding_is_no_alarm(tshark, tmp_path, loss, ending):
    assert not is_unchecked(tshark, tmp_path, HONEST[loss] + ending)


@pytest.mark.parametrize("ending", [[], [[b""], [b""]]], ids=["waiting", "acknowledged"])
@pytest.mark.parametrize("loss", HIDING)
def test_a_loss_that_hides_an_envelope_is_unchecked(tshark, tmp_path, loss, ending):
    assert is_unchecked(tshark, tmp_path, HIDING[loss] + ending)

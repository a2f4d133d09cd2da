"""No DARE body in HTTP passes in silence: damaged, lost, unfinished, compressed or under TLS."""

import gzip
import hashlib
import json
import struct

import pytest
from dare_peer import FRAMES, b64, http, message, sized, text
from pcap import Packet, write_tcp
from tls_peer import tls_session

GOOD = message(b"good" * 30, dig="S512")
BAD = GOOD.replace(b64(b"goodgo").encode(), b64(b"evilev").encode(), 1)
NESTED = text({"id": 1, "item": json.loads(BAD)})
PREFACE = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"
DATA, HEADERS, RESET, SETTINGS = 0, 1, 3, 4
END_STREAM, END_HEADERS, PADDED = 1, 4, 8


def coded(value):
    """JSON-B."""
    if isinstance(value, dict):
        return b"{" + b"".join(coded(name) + coded(value[name]) for name in value) + b"}"
    if isinstance(value, list):
        return b"[" + b"".join(map(coded, value)) + b"]"
    data = value.encode() if isinstance(value, str) else value
    return sized(0x80 if isinstance(value, str) else 0x88, data) + data


BINARY = coded(
    {"item": [{"dig": "S512"}, b"evil" * 5, {"PayloadDigest": hashlib.sha512(b"good").digest()}]}
)


def post(body, kind="application/json"):
    return b"".join(http(body, kind))


def silent_streams(tshark, path, streams):
    """The numbers of the streams, each a list of Packets, in which no problem is shown."""
    packets = [
        Packet(packet.data, packet.reply, stream=number, offset=packet.offset)
        for number, stream in enumerate(streams)
        for packet in stream
    ]
    capture = write_tcp(path / "many.pcap", packets, 80, handshake=True)
    rows = tshark.fields(capture, "tcp.stream", "seal.problem", options=["-2"])
    return sorted(set(range(len(streams))) - {int(number) for number, problem in rows if problem})


@pytest.mark.parametrize(
    "data", [NESTED, b"[{}," + NESTED + b"]", BINARY, BAD], ids=["object", "list", "json-b", "bare"]
)
def test_no_damaged_byte_hides_the_only_envelope(tshark, tmp_path, data):
    """Renaming PayloadDigest is not tried: that leaves an envelope which nothing protects."""
    name = data.index(b"PayloadDigest")
    bodies = [
        data[:at] + bytes([byte]) + data[at + 1 :]
        for at in range(len(data))
        if not name <= at < name + len("PayloadDigest")
        for byte in b'!"]{ \x88'
    ]
    silent = silent_streams(tshark, tmp_path, [[Packet(post(body))] for body in bodies])
    assert [bodies[number] for number in silent] == []


def test_damage_to_the_start_or_the_header_hides_nothing(tshark, tmp_path):
    requests = [
        post(b"#" + b"".join(FRAMES)[1:], "application/octet-stream"),
        post(bytes(999) + b"".join(FRAMES)[99:], "application/octet-stream"),
        post(NESTED).replace(b"Length", b"Lenght") + post(b"{}"),
        post(b"{}") + NESTED,
    ]
    assert silent_streams(tshark, tmp_path, [[Packet(request)] for request in requests]) == []


@pytest.mark.parametrize("data", [NESTED, BINARY, BAD], ids=["json", "json-b", "bare"])
def test_no_lost_or_missing_segment_hides_the_only_envelope(tshark, tmp_path, data):
    request = post(data)
    past_dig = request.index(b"S512") + 5
    starts = range(0, len(request), 13)
    streams = [[Packet(request[:end])] for end in range(past_dig, len(request))]
    for lost in starts:
        kept = [Packet(request[at : at + 13], offset=at) for at in starts if at != lost]
        answer = Packet(b"HTTP/1.1 204 No Content\r\n\r\n", reply=True)
        if 0 < lost < starts[-1]:
            streams.append([*kept, answer])
    headless = Packet(request[30:], offset=30)
    streams += [[headless, answer], [headless, Packet(b"", reply=True), Packet(b""), answer]]
    assert silent_streams(tshark, tmp_path, streams) == []


def test_a_request_whose_start_comes_last_is_checked(tshark, tmp_path):
    request = post(GOOD)
    packets = [Packet(request[at : at + 150], offset=at) for at in (300, 150, 0)]
    assert tshark.judge(write_tcp(tmp_path / "c.pcap", packets, 80, handshake=True)).result == "ok"


def test_a_body_that_starts_with_a_blank_segment_is_checked(tshark, tmp_path):
    request = post(b"\n" + BAD)
    packets = [post(GOOD), request[: -len(BAD)], BAD]
    capture = write_tcp(tmp_path / "c.pcap", packets, 80)
    assert tshark.values(capture, "seal.status") == ["verified", "failed"]


@pytest.mark.parametrize("kind", ["application/json", "text/plain"])
def test_a_compressed_body_is_checked_once(tshark, tmp_path, kind):
    request = post(gzip.compress(NESTED), kind + "\r\nContent-Encoding: gzip")
    capture = write_tcp(tmp_path / "c.pcap", [request], 80)
    assert tshark.judge(capture).checks == {"failed": 1}


@pytest.mark.parametrize("preamble", [b"", b"Ignore this.\r\n"])
def test_each_part_of_a_multipart_body_is_checked_once(tshark, tmp_path, preamble):
    parts = [
        b"Content-Type: application/json\r\n\r\n" + GOOD,
        b"Content-Type: text/plain\r\n\r\n" + NESTED,
        b"\r\n" + BAD,
        b"\r\n--other text",
    ]
    body = preamble + b"".join(b"--cut\r\n" + part + b"\r\n" for part in parts) + b"--cut--\r\n"
    segments = http(body, "multipart/mixed; boundary=cut")
    judgement = tshark.judge(write_tcp(tmp_path / "c.pcap", segments, 80))
    assert (judgement.checks, judgement.names) == ({"verified": 1, "failed": 2}, {"failed"})


@pytest.mark.parametrize("depth, name", [(30, "failed"), (31, "unchecked")])
def test_parts_inside_parts(tshark, tmp_path, depth, name):
    body = BAD
    for level in range(depth):
        body = b"--cut%d\r\n\r\n%s\r\n--cut%d--" % (level, body, level)
    capture = write_tcp(tmp_path / "c.pcap", http(body, "multipart/mixed"), 80)
    assert tshark.judge(capture).names == {name}


def frame(kind, flags, stream, content=b""):
    return len(content).to_bytes(3, "big") + struct.pack(">BBI", kind, flags, stream) + content


def opening(stream, kind="application/json"):
    """POST / with that content type, in HPACK."""
    return frame(
        HEADERS, END_HEADERS, stream, b"\x83\x86\x84\x0f\x10" + bytes([len(kind)]) + kind.encode()
    )


def http2(*parts):
    return [PREFACE + frame(SETTINGS, 0, 0), *parts]


def whole(stream, body, kind="application/json"):
    return opening(stream, kind) + frame(DATA, END_STREAM, stream, body)


BEGUN = opening(1) + frame(DATA, 0, 1, NESTED[:80])
REST = frame(DATA, END_STREAM | PADDED, 1, b"\3" + NESTED[80:] + bytes(3))
ORDINARY = opening(1) + frame(DATA, 0, 1, b'{"rows": [1, 2')
ONE_OF_EACH = ({"verified": 1, "failed": 1}, {"failed"})
UNFINISHED = ({"verified": 1}, {"unchecked"})
SESSIONS = {
    "1 whole": ([post(GOOD) + post(NESTED)[:99], post(NESTED)[99:]], ONE_OF_EACH),
    "1 other type": ([post(GOOD), post(NESTED, "text/plain")], ONE_OF_EACH),
    "1 unfinished": ([post(GOOD), post(NESTED)[:-9]], UNFINISHED),
    "2 interleaved": (http2(BEGUN, whole(3, GOOD), REST[:5], REST[5:]), ONE_OF_EACH),
    "2 other type": (http2(whole(1, GOOD), whole(3, BAD, "x/unknown")), ONE_OF_EACH),
    "2 unfinished": (http2(BEGUN, whole(3, GOOD)), UNFINISHED),
    "2 cut frame": (http2(whole(1, GOOD), whole(3, BAD)[:-9]), UNFINISHED),
    "2 reset": (http2(BEGUN, frame(RESET, 0, 1, bytes(4)), whole(3, GOOD)), UNFINISHED),
    "2 other unfinished": (http2(ORDINARY, whole(3, GOOD)), ({"verified": 1}, set())),
}


@pytest.mark.parametrize("name", SESSIONS)
def test_every_body_is_checked_once_or_unchecked(tshark, tmp_path, name):
    records, expected = SESSIONS[name]
    packets, log = tls_session(tmp_path, records)
    clear = write_tcp(tmp_path / "clear.pcap", records, 80, handshake=True)
    sealed = write_tcp(tmp_path / "tls.pcap", packets, 443, handshake=True)
    for capture, options in (clear, []), (sealed, ["-o", f"tls.keylog_file:{log}"]):
        judgement = tshark.judge(capture, options=options)
        assert (judgement.checks, judgement.names) == expected
    if "other type" in name:
        statuses = tshark.values(sealed, "seal.status", options=["-2", *options])
        assert statuses == ["verified", "failed"]


def test_a_loss_under_tls_counts_whatever_the_media_type(tshark, tmp_path):
    packets, log = tls_session(tmp_path, [post(body, "text/plain") for body in (GOOD, BAD, BAD)])
    offset = sum(len(packet.data) for packet in packets[:-1] if not packet.reply)
    packets[-2:] = [Packet(packets[-1].data, offset=offset), Packet(b"", reply=True)]
    capture = write_tcp(tmp_path / "c.pcap", packets, 443, handshake=True)
    judgement = tshark.judge(capture, options=["-o", f"tls.keylog_file:{log}"])
    assert (judgement.checks, judgement.names) == UNFINISHED


def test_http2_is_followed_after_an_upgrade(tshark, tmp_path):
    upgrade = b"Connection: Upgrade\r\nUpgrade: h2c\r\n\r\n"
    replies = [b"HTTP/1.1 101 Switching Protocols\r\n" + upgrade, frame(SETTINGS, 0, 0), BEGUN]
    packets = [b"GET / HTTP/1.1\r\n" + upgrade, *(Packet(data, reply=True) for data in replies)]
    assert tshark.judge(write_tcp(tmp_path / "c.pcap", packets, 80)).names == {"unchecked"}

"""Input past a limit is refused within a cap on memory and CPU time, and is never `ok`.

Each capture also has a unit that verifies, so that passing over the rest in silence would be `ok`.
"""

import gzip
import struct

import dare_peer
import pytest
import ssp21_peer
from bpsec_peer import (
    KEYS,
    PORT,
    SOUND,
    bib,
    block,
    bundle,
    cbor,
    encapsulated,
    fragments,
    primary,
    signed,
)
from bundle_links import ACK, pieces, stcp, tcpcl, tcpcl_opening
from hostile import capped
from pcap import LINKTYPE_RAW, Packet, in_udp, write_pcap, write_tcp, write_udp

GOOD = SOUND[0]
ALTERED = SOUND[1].replace(b"Reading", b"Leading", 1)
KIB, MIB = 2**10, 2**20
SEGMENT = 60_000
OTHER_PORT = 24999


@pytest.fixture
def judge(tshark, key_file):
    def judge_capped(capture, *lines, options=()):
        keys = key_file(*KEYS, ssp21_peer.KEY_LINE, *lines)
        return tshark.judge(capture, keys=keys, options=options, preexec_fn=capped)

    return judge_capped


@pytest.fixture
def path(tmp_path):
    return tmp_path / "past.pcap"


def assert_refused(judged, cause):
    assert judged.result != "ok" and judged.checks.get("verified")
    assert cause in "\n".join(problem["cause"] for problem in judged.problems)


def segments(data, stream=0):
    return [Packet(part, stream=stream) for _, part in pieces(data, SEGMENT)]


def in_stcp(path, *bundles):
    return write_tcp(path, segments(b"".join(map(stcp, bundles))), OTHER_PORT, handshake=True)


def cose_map(*pairs):
    return b"\xb9" + struct.pack(">H", len(pairs)) + b"".join(pairs)


def cose_bib(message, result=18, parameter=None):
    """A bundle with a COSE_Sign1, or else the result of that id."""
    parameters = [[parameter]] if parameter else []
    asb = [[1], 3, len(parameters), [2, [2, 1]], *parameters, [[[result, message]]]]
    return bundle(primary(), block(11, 2, b"".join(map(cbor, asb))), block(1, 1, b"payload"))


def sign1(*headers, algorithm=b"\x27"):
    return b"\x84" + cbor(b"\xa1\x01" + algorithm) + cose_map(*headers) + b"\xf6" + cbor(bytes(64))


def der(tag, *parts):
    content = b"".join(parts)
    size = len(content).to_bytes(1 + (len(content) > 255), "big")
    return bytes([tag, *[0x80 + len(size)] * (len(content) > 127)]) + size + content


def rsa_certificate(modulus_size=256, exponent_size=3):
    """Its issuer is its subject, and its signature is wrong."""
    rsa, sha256_rsa = (
        der(0x30, der(6, bytes.fromhex("2a864886f70d0101") + last), der(5))
        for last in (b"\1", b"\v")
    )
    name = der(0x30, der(0x31, der(0x30, der(6, b"\x55\4\3"), der(0x0C, b"a"))))
    dates = der(0x30, der(0x17, b"000101000000Z"), der(0x17, b"490101000000Z"))
    numbers = der(0x30, der(2, b"\x7f" * modulus_size), der(2, b"\x7f" * exponent_size))
    key = der(0x30, rsa, der(3, b"\0", numbers))
    body = der(0x30, der(0xA0, der(2, b"\2")), der(2, b"\1"), sha256_rsa, name, dates, name, key)
    return der(0x30, body, sha256_rsa, der(3, bytes(257)))


def with_chain(*certificates):
    return cose_bib(sign1(b"\x18\x21" + cbor(list(certificates)), algorithm=b"\x38\x24"))


def with_additional_headers(size):
    headers = b"\xa1\x18\x63" + cbor(bytes(size - 6))
    return cose_bib(sign1(), parameter=[4, headers])


def nested_bundles(depth):
    return encapsulated(nested_bundles(depth - 1)) if depth else ALTERED


SIGNER = b"\x83" + cbor(b"\xa1\x01\x27") + b"\xa0" + cbor(b"s")
BUNDLES = {
    "nesting": (lambda: nested_bundles(200), "more than 8 deep"),
    "signers": (
        lambda: cose_bib(b"\x84\x40\xa0\xf6\x99\x27\x10" + SIGNER * 10_000, result=98),
        "more than 32 signers",
    ),
    "headers": (
        lambda: cose_bib(sign1(*(cbor(100 + label) + b"\0" for label in range(10_000)))),
        "more than 32 headers",
    ),
    "additional headers": (lambda: with_additional_headers(64 * KIB + 1), "headers are too large"),
    "certificates": (lambda: with_chain(*[rsa_certificate()] * 1000), "more than 16 certificates"),
    "certificate size": (lambda: with_chain(bytes(MIB)), "certificate is too large"),
    "exponent": (lambda: with_chain(rsa_certificate(exponent_size=33)), "RSA key of a certificate"),
    "modulus": (lambda: with_chain(rsa_certificate(modulus_size=1025)), "RSA key of a certificate"),
}


@pytest.mark.parametrize("name", BUNDLES)
def test_a_bundle_past_a_limit(judge, path, name):
    make, cause = BUNDLES[name]
    judged = judge(in_stcp(path, GOOD, make()))
    assert_refused(judged, cause)
    assert "unchecked" in judged.names


def test_a_cose_message_at_the_limits_is_checked(judge, path):
    bundles = with_additional_headers(64 * KIB), with_chain(rsa_certificate(1024, 32))
    judged = judge(in_stcp(path, *bundles))
    assert judged.checks == {"no_key": 1, "failed": 1} and "unchecked" not in judged.names


def test_tcpcl_extensions(judge, path):
    header = struct.pack(">BBQI", 1, 3, 1, 2**32 - 1)
    stream = tcpcl(4, 0, GOOD) + header + bytes(MIB) + ALTERED
    capture = write_tcp(path, [*tcpcl_opening(4), *segments(stream)], OTHER_PORT, handshake=True)
    assert_refused(judge(capture), "TCPCL")


@pytest.mark.parametrize("count", [7, 8, 1000])
@pytest.mark.parametrize("before", [b"", b"\0\0\1\0"], ids=["bare", "after a false header"])
def test_bundles_in_the_tail_of_another_hide_none_that_follows(judge, path, count, before):
    """The capture starts inside a payload of bundles."""
    tail = (before + bundle(primary(), block(1, 1, b"\xff" * 4))) * count + b"\xff"
    judged = judge(write_tcp(path, [tail + stcp(ALTERED), stcp(GOOD), stcp(GOOD)], OTHER_PORT))
    assert judged.checks.get("failed") or (before and "unchecked" in judged.names)


def test_a_flood_of_bundle_starts_hides_none_that_follows(judge, path):
    flood = segments(b"\xff\x9f\x88\x07" * 200_000)
    judged = judge(write_tcp(path, [*flood, stcp(ALTERED), stcp(GOOD)], OTHER_PORT))
    assert judged.checks == {"verified": 1, "failed": 1}


@pytest.mark.parametrize("count", [16, 1000])
def test_broken_bundles_hide_none_that_follows(judge, path, count):
    broken = b"\x9f" + primary() + b"\x85\x01\x01\0\0\x5a\x7f\xff\xff\xff"
    judged = judge(write_udp(path, [GOOD, broken * count + ALTERED], PORT))
    assert judged.result != "ok" and judged.checks["verified"] == 1


def test_bytes_behind_a_gap(judge, path):
    """The peer acknowledges none of them, so only the limit ends the wait."""
    large = stcp(signed(bytes(SEGMENT - 200)))
    early = [Packet(large, offset=1000 + n * len(large), time=0) for n in range(300)]
    judged = judge(write_tcp(path, [Packet(stcp(GOOD), time=0), *early], OTHER_PORT, True))
    assert_refused(judged, "not in the capture")
    assert judged.checks == {"verified": 301}


def test_a_retransmission_of_bytes_that_are_no_longer_kept(judge, path):
    large = stcp(bundle(primary(), block(1, 1, bytes(SEGMENT - 200))))
    again = Packet(stcp(GOOD).replace(b"Reading", b"Leading", 1), offset=0)
    judged = judge(write_tcp(path, [stcp(GOOD), *[large] * 1200, again], OTHER_PORT, True))
    assert judged.result != "ok" and "unchecked" in judged.names


def test_unfinished_units_of_all_streams(judge, path):
    """Each stream stops just after its buffer has doubled, so that 600 MB are enough."""
    start = struct.pack(">I", 300 * MIB) + GOOD[:-1]
    parts = [start.ljust(SEGMENT, b"\0"), *[bytes(SEGMENT)] * 514]
    packets = [Packet(part, stream=stream) for stream in range(1, 20) for part in parts]
    judged = judge(write_tcp(path, [stcp(GOOD), *packets], OTHER_PORT, handshake=True))
    path.unlink()
    assert_refused(judged, "limit on the memory")


@pytest.mark.parametrize("depth, result", [(32, "failed"), (33, "undecided")])
def test_payloads_within_payloads(judge, path, depth, result):
    """Tunnels of IP over SSP21, of which the innermost has a forged message."""
    link = ssp21_peer.Link(10)
    packets = [*link.open(), link.packet(ssp21_peer.flipped(link.seal(b"forged"), -1))]
    for address in range(11, 11 + depth):
        link = ssp21_peer.Link(address)
        tunnelled = [in_udp(packet, ssp21_peer.PORT + address) for packet in packets]
        packets = link.open() + [link.say(packet.data, packet.reply) for packet in tunnelled]
    capture = write_udp(path, packets, ssp21_peer.PORT)
    judged = judge(capture, options=("-o", "ssp21.inner:ip"))
    assert judged.result == result and ("unchecked" in judged.names) == (depth > 32)


def test_an_envelope_deep_in_other_json(judge, tmp_path):
    good = dare_peer.message(b"good", dig="S512")
    deep = b"[" * 100_000 + good + b"]" * 100_000
    (tmp_path / "deep.json").write_bytes(b'{"a":' + good + b',"b":' + deep + b"}")
    assert_refused(judge(tmp_path / "deep.json"), "more than 64 levels")


def test_a_text_log(judge, tmp_path):
    lines = (b"> " + packet.data.hex().encode() + b"\n" for packet in ssp21_peer.Link().open())
    empty_lines = gzip.compress(b"\n" * MIB)
    (tmp_path / "log.gz").write_bytes(gzip.compress(b"".join(lines)) + empty_lines * 4096)
    judged = judge(tmp_path / "log.gz")
    assert judged.checks == {"verified": 2} and judged.result == "undecided"


def test_require_lines(judge, path):
    lines = (f"bpsec require bcb source=ipn:{node}.*" for node in range(100_000, 1, -1))
    assert_refused(judge(in_stcp(path, GOOD), *lines), "more than 1000 require lines")


def test_many_bundles_inside_each_of_many_are_checked_once(tshark, key_file, path):
    """Wireshark calls for each block of a bundle, and all those inside come between two calls."""
    outer = cbor([7, 2, 0, [2, [1, 0]], [2, [3, 0]], [2, [3, 0]], [0, 1], 10**6])
    nested = ALTERED
    for _ in range(7):
        record = cbor([7, [0, 0, GOOD * 40 + nested]])
        bibs = [bib(outer, record, number) for number in (2, 3, 4)]
        nested = bundle(outer, *bibs, block(1, 1, record))
    arguments = ("-r", in_stcp(path, nested), "-T", "fields", "-e", "seal.status")
    output = tshark.run(*arguments, keys=key_file(*KEYS), preexec_fn=capped).stdout
    assert (output.count("verified"), output.count("failed")) == (7 * 43, 1)


def test_fragments_to_many_receivers(judge, path):
    def to(receiver, fragment):
        record = bytearray(in_udp(Packet(fragment), PORT).data)
        record[19] = receiver  # the last byte of the destination's address
        return record

    first, second = fragments(b"Reading of the series" * 4, 50)
    records = [to(receiver, first) for receiver in range(10, 50)]
    records += [to(50, first.replace(b"Reading", b"Leading", 1))]
    records += [to(receiver, second) for receiver in range(10, 51)]
    assert judge(write_pcap(path, LINKTYPE_RAW, records)).result == "failed"


def test_a_stream_whose_first_segment_comes_very_late(judge, path):
    stream = stcp(ALTERED) + stcp(signed(bytes(200 * KIB))) + stcp(GOOD)
    first, *rest = (Packet(part, offset=at, time=0) for at, part in pieces(stream, 1400))
    judged = judge(write_tcp(path, [*rest, first, Packet(stcp(GOOD), time=0)], OTHER_PORT, True))
    assert judged.result == "failed"


def test_a_retransmission_of_bytes_that_were_acknowledged_long_ago(judge, path):
    sent = segments(stcp(GOOD) + stcp(signed(bytes(200 * KIB))))
    again = Packet(stcp(GOOD).replace(b"Reading", b"Leading", 1), offset=0)
    judged = judge(write_tcp(path, [*sent, ACK, again], OTHER_PORT, handshake=True))
    assert judged.result != "ok" and "unchecked" in judged.names


def test_a_long_tcpcl_header_in_a_stream_without_its_start(judge, path):
    start = struct.pack(">BBQI", 1, 2, 0, 100) + bytes(100) + struct.pack(">Q", 90) + ALTERED[:90]
    rest = struct.pack(">BBQQ", 1, 1, 0, len(ALTERED) - 90) + ALTERED[90:]
    judged = judge(write_tcp(path, [b"tail" + start + rest, tcpcl(4, 1, GOOD)], OTHER_PORT))
    assert "unchecked" in judged.names


@pytest.mark.parametrize(
    "framing",
    [
        b"Content-Length: " + b"0" * 100 + b"%(size)d\r\n\r\n%(body)s",
        b"Transfer-Encoding:"
        + b" \t" * 50
        + b"chunked\r\n\r\n%(size)0100x\r\n%(body)s\r\n0\r\n\r\n",
    ],
    ids=["length", "chunks"],
)
def test_padding_in_http_hides_no_body(judge, path, framing):
    good = dare_peer.message(b"good", dig="S512")
    evil = good.replace(dare_peer.b64(b"good").encode(), dare_peer.b64(b"evil").encode())
    (plain,) = dare_peer.http(good, "application/json")
    padded = b"POST / HTTP/1.1\r\n" + framing % {b"size": len(evil), b"body": evil}
    judged = judge(write_tcp(path, [plain, padded, plain], 80, handshake=True))
    assert judged.checks == {"verified": 2, "failed": 1}


@pytest.mark.parametrize("members, aliases", [(1, 999), (1, 1000), (90_000, 180_000)])
def test_aliases_in_the_proxys_yaml(judge, path, tmp_path, members, aliases):
    session = "&s {" + ",".join(["a: 1"] * members) + "}"
    (tmp_path / "proxy.yml").write_text(f"sessions: [{session}{',*s' * aliases}]")
    judged = judge(in_stcp(path, GOOD), "include proxy.yml")
    assert_refused(judged, "1000 anchors and aliases" if aliases > 999 else "handshake.type")

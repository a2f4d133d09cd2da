"""A unit under TLS, DTLS, QUIC, WebSocket or a proxy's tunnel is checked, or else is named.

Each capture also has a bundle that verifies, since one without checks is never ok.
"""

import dare_peer
import pytest
from bpsec_peer import KEYS, SOUND, cbor
from bundle_links import PORT, pieces, stcp
from pcap import Packet, write_tcp, write_udp
from ssp21_peer import DNP3_READ, KEY_LINE, Link, polls
from test_bpsec_carriers import ALTERED
from test_foreign_traffic import DNS_QUERY
from tls_peer import dtls_session, quic_packet, tls_session

GOOD = dare_peer.message(b"ledger" * 500, dig="S512")
SMALL = dare_peer.message(b"ledger", dig="S512")
BAD = SMALL.replace(dare_peer.b64(b"ledger").encode(), dare_peer.b64(b"lodger").encode())
OTHER_JSON = b'{"items":[{"dig":1}],"Salt":"c2FsdA"}'
CONNECT = b"CONNECT a:80 HTTP/1.1\r\n\r\n"
UPGRADE = b"Upgrade: websocket\r\nConnection: Upgrade\r\n\r\n"


def reply(data):
    return Packet(data, reply=True)


def bare_message():
    link = Link(framed=False)
    link.open()
    return link.seal(DNP3_READ)


def websocket_frame(data, mask=b""):
    masked = bytes(byte ^ mask[at % 4] for at, byte in enumerate(data)) if mask else data
    return bytes([0x81, 126 | 0x80 * bool(mask)]) + len(data).to_bytes(2, "big") + mask + masked


TUNNEL = [CONNECT, reply(b"HTTP/1.1 200 Connection established\r\n\r\n")]
REFUSAL = [CONNECT, reply(b"HTTP/1.1 407 No\r\nContent-Length: 0\r\n\r\n")]
WEBSOCKET = [b"GET / HTTP/1.1\r\n" + UPGRADE, reply(b"HTTP/1.1 101 Switching\r\n" + UPGRADE)]
POST_GOOD, POST_BAD = dare_peer.http(GOOD, "application/json"), dare_peer.http(BAD, "text/plain")
DONE = reply(b"HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n")


@pytest.fixture
def judge(tshark, key_file, with_a_sound_bundle):
    def beside_a_sound_bundle(capture, secrets=None):
        options = ["-o", f"tls.keylog_file:{secrets}"] if secrets else []
        return tshark.judge(
            with_a_sound_bundle(capture), keys=key_file(*KEYS, KEY_LINE), options=options
        )

    return beside_a_sound_bundle


UNDER_TLS = {
    "DARE message": ([BAD], "failed"),
    "DARE frames": (dare_peer.FRAMES, "ok"),
    "SSP21": ([Packet(packet.data, packet.reply) for packet in polls(Link())], "ok"),
    "STCP": ([stcp(ALTERED)], "failed"),
    "STCP in small records": ([part for _, part in pieces(stcp(ALTERED), 4)], "failed"),
    "MTCP": ([b"hello", cbor(ALTERED)], "failed"),
}


@pytest.mark.parametrize("name", UNDER_TLS)
def test_a_unit_under_tls_is_checked(judge, tmp_path, name):
    records, result = UNDER_TLS[name]
    packets, log = tls_session(tmp_path, records)
    judged = judge(write_tcp(tmp_path / "c.pcap", packets, 443, handshake=True), log)
    assert judged.result == result and sum(judged.checks.values()) > 1


def test_mail_under_tls_raises_no_alarm(judge, tmp_path):
    packets, log = tls_session(tmp_path, [b"EHLO example.org\r\n", OTHER_JSON, bytes(range(256))])
    assert judge(write_tcp(tmp_path / "c.pcap", packets, 443, handshake=True), log).result == "ok"


@pytest.mark.parametrize(
    "data, result", [(ALTERED, "undecided"), (bare_message(), "undecided"), (DNS_QUERY, "ok")]
)
def test_a_unit_under_dtls_is_named(judge, tmp_path, data, result):
    packets, log = dtls_session(tmp_path, [data])
    judged = judge(write_udp(tmp_path / "c.pcap", packets, PORT), log)
    assert (judged.result, "lies in DTLS" in judged.causes("unchecked")) == (result, result != "ok")


@pytest.mark.parametrize("data, result", [(BAD, "undecided"), (OTHER_JSON, "ok")])
def test_so_is_one_in_quic(judge, tmp_path, data, result):
    (log := tmp_path / "secrets").touch()  # an initial packet needs none of them
    judged = judge(write_udp(tmp_path / "c.pcap", [quic_packet(b"\0\x40\x99" + data)], 443), log)
    assert (judged.result, "lies in QUIC" in judged.causes("unchecked")) == (result, result != "ok")


AFTER_HTTP = {
    "sound HTTP in a tunnel": ([*TUNNEL, *POST_GOOD, DONE], "ok"),
    "altered HTTP in a tunnel": ([*TUNNEL, *POST_BAD, DONE, *POST_GOOD, DONE], "failed"),
    "altered HTTP after a refusal": ([*REFUSAL, *POST_BAD, DONE, *POST_GOOD, DONE], "failed"),
    "SSH in a tunnel": ([*TUNNEL, b"SSH-2.0-a\r\n", reply(b"SSH-2.0-b\r\n"), bytes(99)], "ok"),
    "STCP into a tunnel": ([*TUNNEL, stcp(ALTERED), *POST_GOOD], "not ok"),
    "STCP out of a tunnel": ([*TUNNEL, reply(stcp(ALTERED))], "not ok"),
    "STCP in the segment of CONNECT": ([CONNECT + stcp(ALTERED), TUNNEL[1]], "not ok"),
    "STCP after an exchange": ([*POST_GOOD, DONE, stcp(ALTERED)], "not ok"),
    "WebSocket to the client": ([*WEBSOCKET, reply(websocket_frame(BAD))], "not ok"),
    "WebSocket to the server": ([*WEBSOCKET, websocket_frame(BAD, b"mask")], "not ok"),
    "WebSocket after a sound body": (
        [*POST_GOOD, DONE, *WEBSOCKET, reply(websocket_frame(BAD))],
        "not ok",
    ),
    "other WebSocket": (
        [*WEBSOCKET, websocket_frame(OTHER_JSON, b"mask"), reply(websocket_frame(OTHER_JSON))],
        "ok",
    ),
}


@pytest.mark.parametrize("under_tls", [False, True], ids=["clear", "TLS"])
@pytest.mark.parametrize("name", AFTER_HTTP)
def test_what_http_turns_into_hides_no_unit(judge, tmp_path, name, under_tls):
    packets, expected = AFTER_HTTP[name]
    packets, log = tls_session(tmp_path, packets) if under_tls else (packets, None)
    capture = write_tcp(tmp_path / "c.pcap", packets, 443 if under_tls else 80, handshake=True)
    result = judge(capture, log).result
    assert result != "ok" if expected == "not ok" else result == expected


@pytest.mark.parametrize(
    "packets, verified",
    [(polls(Link()), 5), ([stcp(SOUND[1])], 1), ([SMALL], 1)],
    ids=["SSP21", "STCP", "DARE"],
)
def test_a_stream_through_a_proxy_is_checked(tshark, key_file, tmp_path, packets, verified):
    opening = [b"CONNECT a:%d HTTP/1.1\r\n\r\n" % PORT, TUNNEL[1]]
    capture = write_tcp(tmp_path / "c.pcap", [*opening, *packets], 3128, handshake=True)
    keys = key_file(*KEYS, KEY_LINE)
    assert tshark.judge_both_ways(capture, keys)["result"] == "ok"
    for options in [], ["-2"]:
        assert tshark.values(capture, "seal.status", keys, options) == ["verified"] * verified


def test_tls_is_opened_on_the_port_of_http(judge, tmp_path):
    packets, log = tls_session(tmp_path, [BAD])
    assert (
        judge(write_tcp(tmp_path / "c.pcap", packets, 80, handshake=True), log).result == "failed"
    )

"""Every bundle is checked once, on whatever link it travels."""

import base64
import json
import random
import struct

import pytest
from bpsec_peer import (
    KEYS,
    PAYLOAD,
    SOUND,
    bib,
    block,
    bundle,
    cbor,
    encapsulated,
    example,
    fragments,
    primary,
    signed,
)
from bundle_links import (
    LINKS,
    PORT,
    SESS_INIT,
    ltp,
    pieces,
    sdnv,
    stcp,
    tcpcl,
    tcpcl_opening,
    tcpcl_stream,
    write_stream,
)
from harness import run
from pcap import Packet, write_tcp, write_udp
from tls_peer import tls_session

ALTERED = SOUND[2].replace(b"Reading", b"Leading", 1)
MIXED = [*SOUND[:2], ALTERED, SOUND[3]]
EXPECTED = ["verified", "verified", "failed", "verified"]
STREAMS = {
    "stcp": b"".join(map(stcp, MIXED)),
    "mtcp": b"".join(map(cbor, MIXED)),
    "tcpcl3": tcpcl_stream(3, MIXED),
    "tcpcl4": tcpcl_stream(4, MIXED),
}


@pytest.fixture
def keys(key_file):
    return key_file(*KEYS)


@pytest.fixture
def statuses(tshark, keys):
    def read(capture, *options):
        once, twice = (
            tshark.values(capture, "seal.status", keys=keys, options=(*options, *passes))
            for passes in ((), ("-2",))
        )
        assert once == twice
        return once

    return read


@pytest.mark.parametrize("link", LINKS)
def test_each_link_is_found_on_any_port(tshark, keys, statuses, tmp_path, link):
    capture = LINKS[link](tmp_path / "c.pcap", MIXED)
    assert statuses(capture) == EXPECTED
    assert tshark.judge(capture, keys=keys).names == {
        "failed",
        "no_age_block",
        "primary_unprotected",
        "short_key",
    }


@pytest.mark.parametrize("link", sorted(LINKS.keys() - {"udp"}))
def test_a_lost_packet_is_unchecked_and_never_malformed(tshark, keys, tmp_path, link):
    whole = LINKS[link](tmp_path / "whole.pcap", SOUND)
    second = tshark.values(whole, "frame.number", keys=keys, options=("-Y", "seal.check"))[1]
    run("editcap", whole, tmp_path / "c.pcap", second)
    judged = tshark.judge(tmp_path / "c.pcap", keys=keys)
    assert judged.result == "undecided" and "bytes" in judged.causes("unchecked")
    assert judged.checks["verified"] >= 2


@pytest.mark.parametrize("layer", STREAMS)
@pytest.mark.parametrize("size", [3, 2000])
def test_segments_may_cut_a_stream_anywhere(statuses, tmp_path, layer, size):
    opening = tcpcl_opening(int(layer[-1])) if "tcpcl" in layer else []
    capture = write_stream(tmp_path / "c.pcap", STREAMS[layer], opening, size, port=4556)
    assert statuses(capture) == EXPECTED


@pytest.mark.parametrize("layer", STREAMS)
def test_a_capture_may_begin_inside_a_bundle(tshark, keys, statuses, tmp_path, layer):
    packets = [data for _, data in pieces(STREAMS[layer][60:], 300)]
    capture = write_tcp(tmp_path / "c.pcap", packets, 4556)
    assert statuses(capture) == EXPECTED[1:]
    assert "unchecked" not in tshark.judge(capture, keys=keys).names


@pytest.mark.parametrize("layer", STREAMS)
def test_reordering_changes_no_verdict_whatever_wireshark_is_told(statuses, tmp_path, layer):
    opening = tcpcl_opening(int(layer[-1])) if "tcpcl" in layer else []
    start = sum(len(packet.data) for packet in opening if not packet.reply)
    packets = [Packet(data, offset=start + at) for at, data in pieces(STREAMS[layer], 70)]
    packets[1:] = random.Random(layer).sample(packets[1:], len(packets) - 1)
    capture = write_tcp(tmp_path / "c.pcap", [*opening, *packets], 4556, handshake=True)
    for setting in ("TRUE", "FALSE"):
        found = statuses(capture, "-o", f"tcp.reassemble_out_of_order:{setting}")
        assert sorted(found) == sorted(EXPECTED)


def test_decode_as_serves_when_the_heuristic_is_off(statuses, tmp_path):
    for layer in ("stcp", "mtcp"):
        capture = LINKS[layer](tmp_path / "c.pcap", MIXED)
        off = ("--disable-heuristic", f"{layer}_tcp")
        assert statuses(capture, *off) == []
        assert statuses(capture, *off, "-d", f"tcp.port=={PORT},{layer}") == EXPECTED


def test_a_wrong_length_hides_no_later_bundle(tshark, keys, tmp_path):
    stream = stcp(SOUND[0]) + b"\x7f" + stcp(SOUND[1])[1:] + stcp(ALTERED)
    judged = tshark.judge(write_stream(tmp_path / "c.pcap", stream), keys=keys)
    assert judged.checks == {"verified": 1, "failed": 1} and "unchecked" in judged.names


@pytest.mark.parametrize("link", [*LINKS, "file"])
def test_a_bundle_whose_start_was_changed_is_not_passed_over(tshark, keys, tmp_path, link):
    broken = SOUND[1].replace(b"\x9f\x88\7\0\0\x82", b"\x9f\x88\7\0\0\x02")
    if link == "file":
        (tmp_path / "c").write_bytes(SOUND[0] + broken + SOUND[2])
    else:
        LINKS[link](tmp_path / "c", [broken, SOUND[0], SOUND[2]])
    judged = tshark.judge(tmp_path / "c", keys=keys)
    assert judged.result != "ok" and judged.checks == {"verified": 2}


@pytest.mark.parametrize("link", [*LINKS, "file"])
def test_a_broken_plain_bundle_hides_no_other(tshark, keys, tmp_path, link):
    both = bundle(primary(), block(1, 1, b"plain"))[:-1] + ALTERED
    if link == "file":
        (tmp_path / "c").write_bytes(SOUND[0] + both)
    else:
        LINKS[link](tmp_path / "c", [SOUND[0], both])
    assert tshark.judge(tmp_path / "c", keys=keys).checks == {"verified": 1, "failed": 1}


def test_ltp_blocks_of_several_bundles_from_two_engines_with_resends(statuses, tmp_path):
    first = ltp(1, SOUND[0] + SOUND[1])
    second = ltp(1, sdnv(1) + ALTERED + sdnv(1) + SOUND[3], engine=2, client=2)
    mingled = [segment for pair in zip(first, second) for segment in pair]
    segments = [*mingled, *first[::-1], *second[::-1], *first]
    assert statuses(write_udp(tmp_path / "c.pcap", segments, 1113)) == EXPECTED


def test_an_ltp_session_number_that_is_used_again_is_checked_again(statuses, tmp_path):
    segments = [*ltp(1, SOUND[2], size=999), *ltp(1, ALTERED, size=999)]
    assert statuses(write_udp(tmp_path / "c.pcap", segments, 1113)) == ["verified", "failed"]


def test_ltp_segments_that_disagree_are_not_ok(tshark, keys, tmp_path):
    good, bad = ltp(1, SOUND[2]), ltp(1, ALTERED)
    other = next(segment for segment in bad if segment not in good)
    for segments in ([*good[:-1], other, good[-1]], [*good, other]):
        assert (
            tshark.judge(write_udp(tmp_path / "c.pcap", segments, PORT), keys=keys).result != "ok"
        )


@pytest.mark.parametrize("depth, checks", [(8, {"failed": 1}), (9, {})])
def test_bundles_nest_up_to_the_limit(tshark, keys, tmp_path, depth, checks):
    nested = ALTERED
    for level in range(depth):
        nested = encapsulated(nested, record_type=(3, 7)[level % 2])
    judged = tshark.judge(write_udp(tmp_path / "c.pcap", [nested], 4556), keys=keys)
    assert (judged.checks, "unchecked" in judged.names) == (checks, not checks)


@pytest.mark.parametrize("size, is_read", [(65536, True), (65537, False)])
def test_tcpcl_extensions_are_read_up_to_the_limit(tshark, keys, tmp_path, size, is_read):
    header = struct.pack(">BBQI", 1, 3, 0, size) + bytes(size) + struct.pack(">Q", len(SOUND[0]))
    capture = write_stream(tmp_path / "c.pcap", header + SOUND[0], tcpcl_opening(4), size=9000)
    assert ("unchecked" in tshark.judge(capture, keys=keys).names) != is_read


@pytest.mark.parametrize("port", [4556, PORT])
def test_transfers_back_to_back_under_tls(tshark, keys, statuses, tmp_path, port):
    stream = tcpcl_stream(4, MIXED)
    records = [SESS_INIT, stream[:500], stream[500:], tcpcl(4, 9, SOUND[3])[:100]]
    packets, log = tls_session(tmp_path, records)
    opening = [Packet(b"dtn!\4\1", reply) for reply in (False, True)]
    capture = write_tcp(tmp_path / "c.pcap", [*opening, *packets], port, handshake=True)
    secrets = ("-o", f"tls.keylog_file:{log}")
    assert sorted(statuses(capture, *secrets)) == sorted(EXPECTED)
    assert "TCPCL transfer" in tshark.judge(capture, keys=keys, options=secrets).causes("unchecked")


def wrapped(text):
    return "\n".join(line for _, line in pieces(text, 64))


@pytest.mark.parametrize(
    "spell",
    [
        bytes.hex,
        lambda data: data.hex(" ").upper(),
        lambda data: wrapped(data.hex()),
        lambda data: base64.b64encode(data).decode(),
        lambda data: wrapped(base64.urlsafe_b64encode(data).decode().rstrip("=")),
    ],
)
def test_bundles_pasted_as_text(sealshark, keys, statuses, tmp_path, spell):
    path = tmp_path / "pasted.txt"
    path.write_text("# From the log\n" + "\n\n".join(map(spell, MIXED)), newline="\r\n")
    assert statuses(path) == EXPECTED
    done = sealshark("bpsec", "accept", "--payload", "-k", keys, input=spell(signed(b"hello")))
    assert done.stdout == "hello"


def test_a_pasted_line_that_is_no_bundle_is_not_passed_over(tshark, keys, tmp_path):
    path = tmp_path / "pasted.txt"
    path.write_text(f"{SOUND[0].hex()}\nand then {ALTERED.hex()}\n{SOUND[1].hex()}\n")
    judged = tshark.judge(path, keys=keys)
    assert (judged.result, judged.checks) == ("undecided", {"verified": 2})


def test_accept_puts_fragments_together(sealshark, keys, tmp_path):
    def accept(parts, status):
        for number, part in enumerate(parts):
            (tmp_path / str(number)).write_bytes(part)
        names = map(str, range(len(parts)))
        return sealshark(
            "bpsec", "accept", "--payload", "-k", keys, *names, cwd=tmp_path, status=status
        )

    first, second, third = fragments(PAYLOAD, 12)
    assert accept([third, first, second, second], 0).stdout == PAYLOAD.decode()
    assert accept([second + third + first], 0).stdout == PAYLOAD.decode()
    assert "payload bytes 12 to 23" in accept([first, third], 1).stderr
    changed = second.replace(b"erate", b"ERATE")
    for parts in ([first, changed, third], [first, second, changed, third], [first, SOUND[0]]):
        assert accept(parts, 1).stdout == ""


def test_accept_refuses_a_fragment_whose_own_block_is_unreadable(sealshark, keys):
    def fragment(at, *others):
        head, data = primary(at, len(PAYLOAD)), PAYLOAD[at : at + 20]
        return bundle(head, bib(head, data), *others, block(1, 1, data))

    def accept(first, status):
        arguments = ("bpsec", "accept", "--payload", "-k", keys)
        return sealshark(*arguments, input=first + fragment(20), text=False, status=status).stdout

    assert accept(fragment(0), 0) == PAYLOAD
    for kind in 11, 12:
        assert accept(fragment(0, block(kind, 3, b"\x81\x04damaged")), 1) == b""


def test_a_payload_left_in_clear_under_a_bcb_is_named(tshark, keys, tmp_path):
    sealed = example("rfc9173_a2")
    clear = sealed[: -len(PAYLOAD) - 1] + PAYLOAD + b"\xff"
    ((status, reason),) = tshark.fields(
        write_udp(tmp_path / "c.pcap", [clear], 4556), "seal.status", "seal.reason", keys=keys
    )
    assert status == "failed" and "left in clear" in reason


def test_an_hdtn_policy_finds_keys_named_from_the_top_of_its_tree(sealshark, tmp_path):
    folder = tmp_path / "config_files" / "bpsec"
    (folder / "keys").mkdir(parents=True)
    (folder / "keys" / "a.key").write_text("1a" * 48)
    parameter = {"paramName": "keyFile", "value": "config_files/bpsec/keys/a.key"}
    rule = {"securityService": "integrity", "securityContextParams": [parameter]}
    (folder / "policy.json").write_text(json.dumps({"policyRules": [rule]}))
    assert "bpsec hmac (48 bytes)" in sealshark("keys", "check", folder / "policy.json").stdout


@pytest.mark.parametrize("transport", ["stcp", "mtcp"])
def test_scenarios_send_bundles_over(tshark, sealshark, tmp_path, transport):
    scenario, capture = tmp_path / "s.scenario", tmp_path / "c.pcapng"
    scenario.write_text(f"[bpsec link]\ntransport = {transport}\ncount = 3\nsize = 3000\n")
    sealshark("generate", scenario, "-o", capture)
    assert len(tshark.values(capture, f"{transport}.length")) == 3
    assert tshark.judge(capture, keys=tmp_path / "c.keys").checks == {"verified": 3}

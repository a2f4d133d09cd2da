"""BPSec in tshark, on the published examples and on bundles built here."""

import gzip

import pytest
from bpsec_peer import KEYS, PAYLOAD, PORT, bib, block, bundle, cbor, example, primary
from harness import Tshark, values
from pcap import write_tcp, write_udp


@pytest.fixture
def keys(key_file):
    return key_file(*KEYS)


@pytest.fixture
def udp(tmp_path):
    return lambda *bundles: write_udp(tmp_path / "bundles.pcap", bundles, PORT)


@pytest.mark.parametrize("options", [(), ("-2",), ("-Y", "seal.check")])
def test_an_encrypted_bib_and_payload_verify(tshark, udp, keys, options):
    names = ("seal.check", "seal.target", "seal.status", "seal.key", "data.data")
    ((*checks, data),) = tshark.fields(
        udp(example("rfc9173_a4")), *names, keys=keys, options=options
    )
    # Versions of Wireshark list a field's occurrences in different orders.
    assert sorted(zip(*(cell.split(",") for cell in checks))) == [
        ("bcb", "1", "verified", "test.keys:2"),
        ("bcb", "3", "verified", "test.keys:2"),
        ("bib", "1", "verified", "signing"),
    ]
    assert data == PAYLOAD.hex()


def test_the_info_column_starts_with_the_verdict(tshark, udp, keys):
    good = example("rfc9173_a1")
    lines = tshark.read(udp(good, good.replace(b"Ready", b"Heady")), keys=keys).splitlines()
    assert "[bib verified] " in lines[0] and "[bib FAILED] " in lines[1]


def test_a_failed_tag_shows_no_plaintext(tshark, udp, keys):
    changed = example("rfc9173_a2")[:-2] + b"\0\xff"
    assert tshark.fields(udp(changed), "seal.status", "seal.plaintext", "data.data", keys=keys) == [
        ["failed", "", ""]
    ]


def test_a_draft_block_fills_wiresharks_fields_and_is_not_malformed(tshark, udp, keys):
    names = (
        "bpsec.asb.target",
        "bpsec.asb.ctxid",
        "bpsec.asb.secsrc.uri",
        "bpsec.asb.result.id",
    )
    packets = tshark.pdml(udp(example("draft10_a3"), example("rfc9173_a3")), keys=keys)
    assert not any(p.findall(".//*[@name='_ws.malformed']") for p in packets)
    draft, rfc = ([",".join(values(packet, name)) for name in names] for packet in packets)
    assert draft == rfc == ["0,2,1", "1,2", "ipn:3.0,ipn:2.1", "1,1,1"]


def test_a_decrypted_extension_block_goes_to_its_dissector(tshark, udp, keys):
    # The tag is appended. Made with OpenSSL: AES-128-GCM, the RFC's key and IV, AAD 00.
    sealed = bytes.fromhex("ea74be80c37f6e4fa3e8e639eb8a560129210c6f")
    asb = [[2], 2, 1, [2, [2, 1]], [[1, b"Twelve121212"], [2, 1], [4, 0]], [[]]]
    capture = udp(
        bundle(
            primary(),
            block(12, 3, b"".join(map(cbor, asb))),
            block(10, 2, sealed),
            block(1, 1, b"x"),
        )
    )
    assert tshark.fields(capture, "seal.status", "bpv7.hop_count.limit", keys=keys) == [
        ["verified", "30"]
    ]
    assert "Decrypted block 2" in tshark.read(capture, "-x", keys=keys)


def test_bundles_without_security_look_as_they_did(tshark, udp, tmp_path):
    capture = udp(
        bundle(primary(), block(7, 2, cbor(300)), block(1, 1, PAYLOAD)),
        bundle(primary(0, 8), block(1, 1, b"abcd")),
        bundle(primary(4, 8), block(1, 1, b"efgh")),
    )
    stock = Tshark(tmp_path, plugins=tmp_path / "none")
    assert tshark.read(capture, "-V", "-P", "-x") == stock.read(capture, "-V", "-P", "-x")


@pytest.mark.parametrize("options", [(), ("-2",)])
def test_fragments_get_one_verdict_in_the_completing_frame(tshark, udp, keys, options):
    whole = example("rfc9173_a2")
    bcb, ciphertext = whole[1 + len(primary()) : -43], whole[-36:-1]
    capture = udp(
        bundle(primary(20, 35), block(1, 1, ciphertext[20:])),
        bundle(primary(0, 35), bcb, block(1, 1, ciphertext[:10])),
        bundle(primary(8, 35), block(1, 1, ciphertext[8:22])),
    )
    rows = tshark.fields(capture, "seal.status", "seal.plaintext", keys=keys, options=options)
    assert rows == [["", ""], ["", ""], ["verified", PAYLOAD.hex()]]


def test_several_tcpcl_bundles_in_one_segment_each_get_their_verdict(tshark, tmp_path, keys):
    good = example("rfc9173_a1")
    bundles = [good, good.replace(b"Ready", b"Heady"), good, good]
    transfers = b"".join(
        b"\x01\x03" + number.to_bytes(8, "big") + bytes(4) + len(data).to_bytes(8, "big") + data
        for number, data in enumerate(bundles)
    )
    capture = write_tcp(tmp_path / "tcpcl.pcap", [b"dtn!\x04\x00", transfers], PORT, handshake=True)
    if len(tshark.values(capture, "tcpcl.v4.xfer_id")) < len(bundles):
        pytest.skip("this Wireshark's TCPCL dissector stops after the first transfer of a segment")
    statuses = tshark.values(capture, "seal.status", keys=keys)
    assert statuses == ["verified", "failed", "verified", "verified"]


def test_a_genuine_primary_block_hidden_in_a_forged_one_does_not_verify(tshark, udp, keys):
    genuine = b"\x9f" + primary()
    tail = cbor([0, 40]) + cbor(10**6)
    hidden = genuine[: -len(tail)]
    forged = (
        b"\x9f\x88" + b"".join(map(cbor, [7, 0, 0, [2, [6, 6]], [2, [2, 1]], [9, hidden]])) + tail
    )
    assert forged.endswith(genuine)
    rest = bib(primary(), PAYLOAD) + block(1, 1, PAYLOAD) + b"\xff"
    first, second = tshark.fields(udp(genuine + rest, forged + rest), "seal.status", keys=keys)
    assert first == ["verified"] and "verified" not in second[0]


def test_a_malformed_security_block_leaves_the_rest_shown(tshark, udp, keys):
    capture = udp(
        bundle(
            primary(),
            block(11, 3, b"\x81\x01\x01"),
            block(11, 4, b""),
            bib(primary(), b"x"),
            block(1, 1, b"x"),
        )
    )
    (packet,) = tshark.pdml(capture, keys=keys)
    assert values(packet, "seal.finding").count("malformed_asb") == 2
    assert values(packet, "seal.status") == ["verified"]
    assert values(packet, "data.data")[-1] == "78"


def test_a_truncated_bundle_gets_a_finding(tshark, udp, keys):
    whole = example("rfc9173_a1")
    for status, findings in tshark.fields(
        udp(whole[:60], whole[:-9]), "seal.status", "seal.finding", keys=keys
    ):
        assert "malformed" in findings.split(",") and "verified" not in status


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_file_of_bare_bundles_opens(tshark, tmp_path, keys, pack):
    (tmp_path / "two.cbor").write_bytes(pack(example("rfc9173_a1") + example("draft10_a2")))
    for options in ((), ("-2",)):
        rows = tshark.fields(
            tmp_path / "two.cbor", "seal.check", "seal.status", keys=keys, options=options
        )
        assert rows == [["bib", "verified"], ["bcb", "verified"]]


def test_a_bad_key_line_is_reported_once_and_the_preference_wins(tshark, udp, key_file):
    capture = udp(*[example("rfc9173_a1")] * 3)
    mine = key_file("bpsec aes 0102", KEYS[0], name="mine.keys")
    arguments = (
        "-2",
        "-r",
        capture,
        "-o",
        f"seal.keyfile:{mine}",
        "-T",
        "fields",
        "-e",
        "seal.status",
    )
    done = tshark.run(*arguments, keys="/no/such/file")
    assert done.stdout.split() == ["verified"] * 3
    assert done.stderr.count("mine.keys:1: bpsec aes key is 2 bytes; expected 16, 24 or 32") == 1
    assert "/no/such/file" not in done.stderr


def test_derived_keys_are_shown_only_on_request(tshark, udp, keys):
    capture = udp(example("rfc9173_a2"))
    assert tshark.values(capture, "seal.derived_key", keys=keys) == []
    shown = tshark.values(
        capture, "seal.derived_key", keys=keys, options=("-o", "seal.show_keys:TRUE")
    )
    assert shown == [b"qwertyuiopasdfgh".hex()]


def test_only_verified_payloads_are_exported(tshark, udp, keys, tmp_path):
    good = example("rfc9173_a1")
    capture = udp(
        good.replace(b"Ready", b"Heady"),
        good,
        example("rfc9173_a2"),
        example("rfc9173_a2")[:-2] + b"\0\xff",
    )
    tshark.read(capture, "-q", "--export-objects", f"seal,{tmp_path / 'out'}", keys=keys)
    files = {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    assert files == {"frame2-bundle-0-40.bin": PAYLOAD, "frame3-bundle-0-40.bin": PAYLOAD}


def test_a_genuine_primary_block_before_a_forged_bundle_does_not_verify(tshark, tmp_path, keys):
    forged = b"\x9f" + primary()[:-1] + b"\x41" + block(192, 5, b"")
    decoy = b"\x9f" + primary() + block(192, 5, forged)[: -len(forged)]
    data = forged + bib(primary(), PAYLOAD) + block(1, 1, PAYLOAD) + b"\xff"
    # In a TCPCL extension item, so that the decoy's block swallows the segment's length too.
    decoy = decoy[:-1] + bytes([decoy[-1] + 8])
    item = b"\x00\x80\x00" + len(decoy).to_bytes(2, "big") + decoy
    segment = (
        b"\x01\x03"
        + bytes(8)
        + len(item).to_bytes(4, "big")
        + item
        + len(data).to_bytes(8, "big")
        + data
    )
    capture = write_tcp(tmp_path / "decoy.pcap", [b"dtn!\x04\x00", segment], PORT, handshake=True)
    assert tshark.values(capture, "seal.status", keys=keys) == ["failed"]


@pytest.mark.parametrize("options", [(), ("-2",)])
def test_security_added_before_and_after_fragmentation_both_verify(tshark, udp, keys, options):
    first, second = primary(0, 8), primary(4, 8)
    capture = udp(
        bundle(first, bib(primary(), b"abcdefgh"), bib(first, b"abcd", 3), block(1, 1, b"abcd")),
        bundle(second, bib(second, b"efgh", 3), block(1, 1, b"efgh")),
    )
    assert tshark.fields(capture, "seal.status", keys=keys, options=options) == [
        ["verified"],
        ["verified,verified"],
    ]


def test_a_changed_fragment_among_secured_ones_is_named(tshark, udp, keys):
    first, second = primary(0, 8), primary(4, 8)
    capture = udp(
        bundle(second, bib(second, b"efgh"), block(1, 1, b"EFGH")),
        bundle(first, bib(first, b"abcd"), block(1, 1, b"abcd")),
    )
    assert "fragment_unverified" in tshark.values(capture, "seal.finding", keys=keys)
    assert "the one in frame 1 does not" in tshark.read(capture, "-V", keys=keys)


def test_a_bundle_of_empty_blocks_gets_a_finding(tshark, udp):
    findings = tshark.values(
        udp(bundle(primary(), block(11, 2, b""), block(1, 1, b""))), "seal.finding"
    )
    assert {"malformed", "malformed_asb"} & set(findings)

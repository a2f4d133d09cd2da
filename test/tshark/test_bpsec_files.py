"""ION's ways with large payloads, and files that come in several bundles."""

import hashlib
import zlib

import pytest
from bpsec_peer import HMAC_KEY, KEYS, PORT, bib, block, bundle, cbor, primary
from harness import run
from pcap import write_udp
from test_bpsec_cose import Item

DATA = bytes(range(250)) * 2 + b"end"


@pytest.fixture
def keys(key_file):
    return key_file(*KEYS)


@pytest.fixture
def udp(tmp_path):
    return lambda bundles: write_udp(tmp_path / "files.pcap", bundles, PORT)


@pytest.fixture
def export(tshark, udp, keys, tmp_path):
    """The files by name, and the warnings."""

    def exported(bundles, *options):
        arguments = ("-r", udp(bundles), "-q", "--export-objects", f"seal,{tmp_path / 'out'}")
        said = tshark.run(*arguments, *options, keys=keys).stderr
        return {path.name: path.read_bytes() for path in tmp_path.glob("out/*")}, said

    return exported


def pieces(*cuts, replicated=True):
    """Each list of offsets is one fragment that was signed alone, and where a relay cut it."""
    made = []
    for offsets in cuts:
        signature = bib(primary(offsets[0], len(DATA)), DATA[offsets[0] : offsets[-1]])
        for start, end in zip(offsets, offsets[1:]):
            blocks = [signature] if replicated or start == offsets[0] else []
            made.append(bundle(primary(start, len(DATA)), *blocks, block(1, 1, DATA[start:end])))
    return made


def changed(data):
    return data[:-2] + bytes([data[-2] ^ 1]) + data[-1:]


UNCUT = ([0, 200], [200, 400], [400, 503])
CUT = ([0, 90, 180, 200], [200, 290, 400], [400, 503])


@pytest.mark.parametrize("replicated", [True, False])
@pytest.mark.parametrize("order", [[0, 1, 2, 3, 4, 5], [5, 3, 0, 2, 2, 4, 1]])
def test_fragments_that_were_cut_again_verify(tshark, udp, key_file, order, replicated):
    made = pieces(*CUT, replicated=replicated)
    keys = key_file(*KEYS, "bpsec require bib key=signing")
    judged = tshark.judge(udp([made[i] for i in order]), keys=keys)
    assert (judged.result, judged.checks) == ("ok", {"verified": 3})
    assert "secured_fragment" in judged.names


@pytest.mark.parametrize("index", range(6))
def test_a_change_to_any_piece_fails(tshark, udp, keys, index):
    made = pieces(*CUT)
    made[index] = changed(made[index])
    judged = tshark.judge(udp(made), keys=keys)
    assert judged.result == "failed" and judged.checks["verified"] == 2
    assert "fragment_unverified" in judged.names


def test_a_lost_piece_is_unchecked_but_hides_no_changed_fragment(tshark, udp, keys):
    made = pieces(*CUT)
    assert tshark.judge(udp(made[1:]), keys=keys).result == "undecided"
    first, second, _ = pieces(*UNCUT)
    assert "fragment_unverified" in tshark.judge(udp([changed(first), second]), keys=keys).names


def test_fragments_under_another_key_than_is_required_say_so(tshark, udp, key_file):
    keys = key_file(*KEYS, "bpsec require bib key=other")
    judged = tshark.judge(udp(pieces(*UNCUT)), keys=keys)
    assert "verifies with the key signing" in judged.causes("required_missing")


def test_accept_takes_fragments_that_were_cut_again(sealshark, keys):
    words = ("bpsec", "accept", "--payload", "-k", keys)
    assert sealshark(*words, input=b"".join(pieces(*CUT)), text=False).stdout == DATA
    made = pieces(*CUT)
    sealshark(*words, input=b"".join([*made[:4], changed(made[4]), made[5]]), text=False, status=1)


def test_encrypted_fragments_that_were_cut_again_come_back_whole(sealshark, export):
    words = ("bpsec", "add-bcb", "--key", KEYS[1].split()[2])
    made = []
    for offsets in CUT:
        first = offsets[0]
        plain = bundle(primary(first, len(DATA)), block(1, 1, DATA[first : offsets[-1]]))
        secured = sealshark(*words, input=plain, text=False).stdout
        security = Item(secured, Item(secured, 1).end)
        payload = Item(secured, security.end)[4]
        sealed = secured[payload.content : payload.end]
        for start, end in zip(offsets, offsets[1:]):
            piece = block(1, 1, sealed[start - first : end - first])
            made.append(bundle(primary(start, len(DATA)), security.raw, piece))
    assert export(made)[0] == {"frame6-bundle-0-40.bin": DATA}


@pytest.mark.parametrize("cuts, options", [(UNCUT, ()), (CUT, ("-2",))])
def test_separately_secured_fragments_are_exported_as_one_file(export, cuts, options):
    made = pieces(*cuts)[::-1]
    files, said = export(made, *options)
    assert files == {f"frame{len(made)}-bundle-0-40.bin": DATA} and "Left out" not in said


def test_a_payload_with_a_changed_fragment_is_left_out(export):
    first, second, third = pieces(*UNCUT)
    files, said = export([first, changed(second), third])
    assert files == {} and "bytes 200 to 399 of 503" in said


def modular_sum(data):
    words = (data[at : at + 4].ljust(4, b"\0") for at in range(0, len(data), 4))
    return sum(int.from_bytes(word, "big") for word in words) % 2**32


def cfdp(name=b"got.bin", kind=0, checksum=modular_sum(DATA), condition=0, large=False):
    """The PDUs of one transaction (CCSDS 727.0-B-5), each in a signed bundle."""

    def pdu(is_data, body):
        flags = 0x24 | is_data << 4 | large
        return bytes([flags]) + len(body).to_bytes(2, "big") + b"\x00\x01\x09\x03" + body

    def size(number):
        return number.to_bytes(8 if large else 4, "big")

    pdus = [pdu(0, bytes([7, kind]) + size(len(DATA)) + b"\x01a" + bytes([len(name)]) + name)]
    pdus += [pdu(1, size(at) + DATA[at : at + 201]) for at in range(0, len(DATA), 201)]
    pdus += [pdu(0, bytes([4, condition << 4]) + checksum.to_bytes(4, "big") + size(len(DATA)))]
    ends = ([2, [1, 65]], [2, [2, 64]], [2, [2, 64]])
    heads = [cbor([7, 0, 0, *ends, [0, number], 10**6]) for number in range(len(pdus))]
    return [bundle(head, bib(head, data), block(1, 1, data)) for head, data in zip(heads, pdus)]


def test_cfdp_is_shown_by_wiresharks_dissector(tshark, udp, keys):
    made = cfdp()
    capture = udp([*made[:2], changed(made[2])])
    rows = tshark.fields(capture, "cfdp.dst_file_name", "cfdp.offset", "seal.status", keys=keys)
    assert rows == [["got.bin", "", "verified"], ["", "0", "verified"], ["", "", "failed"]]


@pytest.mark.parametrize(
    "made, name",
    [
        (cfdp(), "got.bin"),
        (cfdp()[::-1], "got.bin"),
        ([copy for pdu in cfdp() for copy in (pdu, pdu)], "got.bin"),
        ([changed(cfdp()[2]), *cfdp()], "got.bin"),
        (cfdp(kind=3, checksum=zlib.crc32(DATA), large=True), "got.bin"),
        (cfdp(kind=15, checksum=0, name=b"../../etc/pass\x1bwd"), "pass_wd"),
        (cfdp(name=b".profile"), "profile"),
        (cfdp(name=b".."), "frame5-payload.bin"),
    ],
    ids=["in order", "reversed", "two hops", "sent again", "CRC-32", "path", "hidden", "no name"],
)
def test_cfdps_file_is_exported_by_name(export, made, name):
    files, said = export(made)
    assert files == {name: DATA} and "Left out" not in said


def test_cfdps_file_replaces_none_of_the_users(export, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "got.bin").write_bytes(b"mine")
    assert export(cfdp())[0] == {"got.bin": b"mine", "got(1).bin": DATA}


@pytest.mark.parametrize(
    "made, cause",
    [
        (cfdp(checksum=1), "got.bin (CFDP transaction 9 of entity 1 from ipn:2.64): its checksum"),
        (cfdp(kind=2), "its checksum is wrong"),
        (cfdp(condition=15), "cancelled"),
        (cfdp()[1:], "its metadata"),
        (cfdp()[:-1], "its end-of-file"),
        ([changed(pdu) if i == 2 else pdu for i, pdu in enumerate(cfdp())], "bytes 201 to 401"),
    ],
    ids=["sum", "CRC-32C", "cancelled", "no metadata", "no end", "changed"],
)
def test_a_file_with_a_failed_or_missing_part_is_left_out(export, made, cause):
    files, said = export(made)
    assert files == {} and cause in said


def aes(key, blocks):
    words = ("openssl", "enc", "-aes-256-ecb", "-nopad", "-K", key.hex())
    return run(*words, input=blocks, text=False).stdout


def ghash(key, data):
    """NIST SP 800-38D §6.4."""
    multiples = [int.from_bytes(key, "big")]
    for _ in range(127):
        multiples.append(multiples[-1] >> 1 ^ (0xE1 << 120 if multiples[-1] & 1 else 0))
    state = 0
    for at in range(0, len(data), 16):
        bits, state = f"{state ^ int.from_bytes(data[at : at + 16], 'big'):0128b}", 0
        for bit, multiple in zip(bits, multiples):
            state ^= multiple if bit == "1" else 0
    return state


def chunked_gcm(key, iv, aad, plain):
    """Each chunk of 65,000 bytes starts a new block of the key stream and of the hash."""
    counters = b"".join(iv + n.to_bytes(4, "big") for n in range(1, len(plain) // 16 + 9))
    stream = aes(key, bytes(16) + counters)
    hash_key, mask, stream = stream[:16], stream[16:32], stream[32:]
    sealed, hashed = b"", aad + bytes(-len(aad) % 16)
    for at in range(0, len(plain), 65000):
        chunk = bytes(a ^ b for a, b in zip(plain[at : at + 65000], stream))
        padded = chunk + bytes(-len(chunk) % 16)
        sealed, hashed, stream = sealed + chunk, hashed + padded, stream[len(padded) :]
    hashed += (8 * len(aad)).to_bytes(8, "big") + (8 * len(plain)).to_bytes(8, "big")
    return sealed, (ghash(hash_key, hashed) ^ int.from_bytes(mask, "big")).to_bytes(16, "big")


@pytest.mark.parametrize("size", [65000, 65001, 130100])
def test_ions_chunks_of_gcm_are_read_and_written(sealshark, key_file, size):
    key, iv, plain = bytes(range(32)), b"Twelve121212", hashlib.shake_128().digest(size)
    sealed, tag = chunked_gcm(key, iv, b"\0", plain)
    asb = [[1], 2, 1, [2, [2, 1]], [[1, iv], [4, 0]], [[[1, tag]]]]
    data = bundle(primary(), block(12, 2, b"".join(map(cbor, asb))), block(1, 1, sealed))

    def accept(data, option, status):
        words = ("bpsec", "accept", "--payload", "-k", key_file(f"bpsec aes {key.hex()} {option}"))
        return sealshark(*words, input=data, text=False, status=status)

    for option in ("", "form=ion"):
        done = accept(data, option, 0)
        assert done.stdout == plain and (b"chunked_gcm" in done.stderr) == (size > 65000)
    accept(data, "form=rfc9173", int(size > 65000))
    accept(changed(data), "", 1)
    words = f"bpsec add-bcb --form ion --scope 0 --key {key.hex()} --iv {iv.hex()}".split()
    written = sealshark(*words, input=bundle(primary(), block(1, 1, plain)), text=False).stdout
    assert sealed in written and tag in written


@pytest.mark.parametrize(
    "crc, scope, is_noted", [("crc32c", 7, True), ("crc16", 7, False), ("crc32c", 6, False)]
)
def test_the_crc_that_ion_needs_is_noted(sealshark, key_file, crc, scope, is_noted):
    plain = sealshark("bpsec", "make", "--crc", crc, input=DATA, text=False).stdout
    words = f"bpsec add-bib --form ion --scope {scope} --key {HMAC_KEY.hex()}".split()
    added = sealshark(*words, input=plain, text=False)
    keys = key_file(f"bpsec hmac {HMAC_KEY.hex()} form=ion")
    accepted = sealshark("bpsec", "accept", "-k", keys, input=added.stdout, text=False)
    assert (b"CRC-16" in added.stderr, b"ion_primary_crc" in accepted.stderr) == (is_noted,) * 2

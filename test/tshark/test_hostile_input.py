"""Text that is meant to act, and sizes that are meant to exhaust."""

import json
import re

import pytest
from harness import CAPTURES
from hostile import MOST_BYTES, capped
from pcap import write_tcp, write_udp

TRICK = "%n%s%9999d\x1b[2J\x07\r\nforged\u202e"
CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f\u202e]|^forged", re.M)
BUNDLE_PORT = 4556
NODE = bytes.fromhex("8202820201")
MAC_RESULT = bytes.fromhex("8182015830") + bytes(48)


def sized(major, size):
    return bytes([major << 5 | 25]) + size.to_bytes(2, "big")


def block(kind, number, data):
    return bytes([0x85, kind]) + sized(0, number) + b"\0\0" + sized(2, len(data)) + data


def bundle(*blocks, fragment=b""):
    head = b"\x8a\x07\x01\x00" if fragment else b"\x88\x07\x00\x00"
    primary = head + 3 * NODE + b"\x82\x01\x01\x18\x64" + fragment
    return b"\x9f" + primary + b"".join(blocks) + block(1, 1, b"payload") + b"\xff"


def bib(targets=1, source=NODE, parameter=b"\x82\x03\x00"):
    data = sized(4, targets) + b"\x01" * targets + b"\x01\x01" + source + b"\x81" + parameter
    return block(11, 2, data + sized(4, targets) + MAC_RESULT * targets)


def message(header):
    return b'{"DareMessage":[' + header + b',"AAAA"]}'


def write_input(folder, data):
    """A bundle goes into a capture, and anything else is a raw file."""
    if data.startswith(b"\x9f"):
        return write_udp(folder / "input.pcap", [data], BUNDLE_PORT)
    (folder / "input").write_bytes(data)
    return folder / "input"


def tricky_header():
    members = dict.fromkeys(("enc", "dig", "cty", "Filename", TRICK), TRICK)
    members["recipients"] = [{"kid": TRICK, "epk": {"PublicKeyECDH": {"crv": TRICK}}}]
    members["signatures"] = [{"kid": TRICK, "alg": TRICK}]
    return json.dumps(members).encode()


TRICKY = {
    "dare": message(tricky_header()),
    "bpsec": bundle(bib(source=b"\x82\x01" + sized(3, len(TRICK.encode())) + TRICK.encode())),
}


@pytest.mark.parametrize("protocol", TRICKY)
def test_format_strings_and_control_characters_stay_text(tshark, key_file, tmp_path, protocol):
    path, keys = write_input(tmp_path, TRICKY[protocol]), key_file("bpsec hmac " + "1a" * 48)
    fields = ("-T", "fields", "-e", "seal.reason", "-e", "_ws.col.Info", "-e", "_ws.expert.message")
    details = ("-O", "dare", "-P") if protocol == "dare" else fields
    output = tshark.read(path, *details, "-z", "seal,tree", "-z", "expert", keys=keys)
    assert "%n%s%9999d\\" in output
    assert CONTROLS.findall(output) == []


def test_an_exported_file_stays_in_its_folder(tshark, tmp_path):
    header = json.dumps({"cty": "text/plain", "Filename": "../escaped\x1b.txt"}).encode()
    path, folder = write_input(tmp_path, message(header)), tmp_path / "objects"
    tshark.read(path, "--export-objects", f"seal,{folder}")
    assert set(tmp_path.iterdir()) == {path, folder}
    (exported,) = folder.iterdir()
    assert re.fullmatch(r"\w[\w.-]*", exported.name)


# A bundle stays under the 500 layers at which Wireshark's own dissector gives up.
OVERSIZE = {
    "nested JSON": lambda: message(b'{"enc":"A256CBC","x":' + b"[" * 10**6),
    "JSON values": lambda: message(b'{"enc":"A256CBC","x":[' + b"\xb2" * 10**7 + b"]}"),
    "JSON-B length": lambda: message(b'{"enc":"A256CBC","x":\x8b' + b"\x7f" * 8),
    "recipients": lambda: message(b'{"enc":"A256CBC","recipients":[' + b"{}," * 10**5 + b"]}"),
    "signatures": lambda: message(b'{"signatures":[' + b'{"signature":"AA"}' * 10**5 + b"]}"),
    "annotations": lambda: message(b'{"enc":"A256CBC","annotations":[' + b'"",' * 10**5 + b"]}"),
    "blocks": lambda: bundle(bib(), *(block(7, number, b"\0") for number in range(3, 300))),
    "targets": lambda: bundle(bib(targets=100)),
    "nested CBOR": lambda: bundle(bib(parameter=b"\x82\x09" + b"\x81" * 400 + b"\0")),
    "fragmented length": lambda: bundle(bib(), fragment=b"\x00\x1a\x7f\xff\xff\xff"),
}


@pytest.mark.parametrize("name", OVERSIZE)
def test_oversize_input_is_refused_within_a_cap(tshark, key_file, tmp_path, name):
    path, keys = write_input(tmp_path, OVERSIZE[name]()), key_file("bpsec hmac " + "1a" * 48)
    fields = ("-T", "fields", "-e", "seal.finding", "-e", "seal.status")
    done = tshark.run("-r", path, *fields, keys=keys, preexec_fn=capped)
    assert re.search("over_limit|malformed", done.stdout)
    assert "verified" not in done.stdout and "Dissector bug" not in done.stderr


@pytest.mark.parametrize("filler", [b"\x07", b"\x07\xaa", b"\0"])
def test_a_flood_of_false_starts_ends_within_a_cap(tshark, tmp_path, filler):
    sample = CAPTURES / "ssp21-gcm.pcapng"
    first = bytes.fromhex(tshark.values(sample, "tcp.payload")[0])
    capture = write_tcp(tmp_path / "flood.pcap", [first, *[filler * 700] * 300, first], 20001)
    done = tshark.run("-r", capture, "-T", "fields", "-e", "ssp21.function", preexec_fn=capped)
    assert done.stdout.split() == ["0", "0"]


@pytest.mark.parametrize(
    "line, cause",
    [("include test.keys", "loop"), ("include huge", "limit"), ("bpsec key file:huge", "limit")],
)
def test_an_endless_key_file_is_refused_within_a_cap(tshark, key_file, tmp_path, line, cause):
    with open(tmp_path / "huge", "wb") as sparse:
        sparse.truncate(2 * MOST_BYTES)
    keys = key_file(line, f'include "{CAPTURES / "bpsec-bcb.keys"}"')
    arguments = ("-r", CAPTURES / "bpsec-bcb.pcapng", "-T", "fields", "-e", "seal.status")
    done = tshark.run(*arguments, keys=keys, preexec_fn=capped)
    assert cause in done.stderr
    assert set(done.stdout.split()) == {"verified"}

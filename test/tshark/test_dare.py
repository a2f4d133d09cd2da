"""DARE in tshark: files, TCP streams and HTTP bodies, built here or by the command."""

import gzip
import json
import random
import re

import pytest
from dare_peer import (
    CHAIN_HOLDS,
    FRAMES,
    KEK,
    PAYLOADS,
    PAYLOADS_HEX,
    PORT,
    b64,
    binary_message,
    chain,
    frame,
    http,
    message,
    text,
)
from harness import ROOT, Tshark, run, values
from pcap import Packet, write_tcp


@pytest.fixture
def file(tmp_path):
    def write(data, name="test.dare"):
        (tmp_path / name).write_bytes(data)
        return tmp_path / name

    return write


@pytest.fixture
def stream(tmp_path):
    return lambda packets, port=PORT: write_tcp(tmp_path / "stream.pcap", packets, port)


@pytest.fixture
def encrypted(sealshark, tmp_path, key_file):
    """An encrypted Merkle container with "secret" in three frames, and its key file."""
    path = tmp_path / "secret.dcon"
    options = ("--type", "merkle", "--kek", KEK, "--frame-size", 2, "--content-type", "text/plain")
    sealshark("dare", "create", *options, "-o", path, input="secret")
    return path, key_file(f"dare kek {KEK}")


@pytest.mark.parametrize("name, pack", [("a.json", bytes), ("a.dare.gz", gzip.compress)])
def test_a_file_opens_by_content_with_one_record_for_each_frame(tshark, file, name, pack):
    rows = tshark.fields(
        file(pack(b"".join(FRAMES)), name), "dare.index", "seal.status", "dare.payload"
    )
    assert rows == [[str(n), CHAIN_HOLDS, data] for n, data in enumerate(["", *PAYLOADS_HEX])]


@pytest.mark.parametrize("size", [5, 100_000])
def test_a_payload_is_the_same_whether_or_not_a_tree_keeps_the_ciphertext(
    tshark, sealshark, key_file, tmp_path, size
):
    """Without a tree, a payload that was decoded from base64url is decrypted where it lies."""
    inner = message(bytes(size), dig="S512")
    sealshark("dare", "seal", "--kek", KEK, "-o", tmp_path / "m", input=inner, text=False)
    keys = key_file(f"dare kek {KEK}")
    assert tshark.judge(tmp_path / "m", keys=keys).checks == {"unauthenticated": 1, "verified": 1}
    assert tshark.values(tmp_path / "m", "seal.status", keys) == ["unauthenticated", "verified"]


def test_large_payloads_have_the_digests_that_python_computes(tshark, file):
    frames = chain(*(random.Random(size).randbytes(size) for size in (4095, 4096, 300_000)))
    assert tshark.values(file(b"".join(frames)), "seal.status") == ["verified"] * 8


def test_a_damaged_file_shows_every_frame_that_can_be_found(tshark, file):
    damaged = [*FRAMES[:2], bytes(5000), FRAMES[3][:-1] + b"\0", FRAMES[4][:-9]]
    assert tshark.fields(
        file(b"".join(damaged)), "dare.index", "seal.finding", "dare.first_break"
    ) == [
        ["0", "", ""],
        ["1", "", ""],
        ["", "malformed", "2"],
        ["3", "reverse_length", "2"],
        ["4", "truncated,unchecked", "2"],
    ]


@pytest.mark.parametrize("value", [[{"a": 1}, "text"], {"DareDevil": []}, [{"enc": "x"}, {}], [{}]])
def test_other_json_decodes_as_without_the_plugin(tshark, tmp_path, file, stream, value):
    plain = Tshark(tshark.home, tmp_path / "no plugins")
    for capture in (file(text(value), "a.json"), stream(http(text(value), "application/json"), 80)):
        assert tshark.read(capture, "-V") == plain.read(capture, "-V")


def test_each_value_is_shown_at_its_bytes(tshark, file):
    data = b'[{"cty":"a/b","mine":{"n":[-2,1.5,null]},\x80\x05Event\x80\x03new,"Index":"x"},"AAAA"]'
    (packet,) = tshark.pdml(file(data))
    shown = {
        field.get("showname"): bytes.fromhex(field.get("value"))
        for field in packet.iter("field")
        if field.get("name") in ("dare.cty", "dare.event", "dare.member")
    }
    assert shown["Content type: a/b"] == b'"cty":"a/b"'
    assert shown["Event: new"] == b"\x80\x05Event\x80\x03new"
    assert (shown["-2"], shown["1.5"], shown["null"]) == (b"-2", b"1.5", b"null")
    assert shown["Index: x"] == b'"Index":"x"'


def test_text_from_the_wire_stays_text(tshark, file):
    output = tshark.read(file(message(b"x", cty="%n%s\x1b[2J", **{"\x07%n": "\r\n"})), "-V", "-P")
    assert "%n%s\\x1b[2J" in output.replace("\\\\", "\\")
    assert not re.search("[\x00-\x08\x0b-\x1f]", output)


def test_a_certificate_is_dissected_but_not_trusted(tshark, file):
    header = (ROOT / "test/unit/dare_examples.h").read_text()
    certificate = "".join(re.findall(r'"(.*)"', header.split("TEST_CERTIFICATE")[1]))
    signer = {"signature": b64(bytes(64)), "Certificate": {"X5": certificate}}
    capture = file(text([{"dig": "S512"}, "", {"signatures": [signer]}]))
    assert tshark.fields(capture, "x509sat.uTF8String", "seal.status") == [
        ["signer,signer", "no_key"]
    ]


def test_a_payload_goes_to_the_dissector_of_its_content_type(tshark, file):
    metadata = b64(text({"cty": "Application/JSON; charset=utf-8"}))
    assert tshark.values(file(message(b'{"pump":1}', ContentMetaData=metadata)), "json.key") == [
        "pump"
    ]


@pytest.mark.parametrize("depth, findings", [(8, []), (9, ["over_limit", "unchecked"])])
def test_messages_nest_under_their_parents_up_to_the_limit(tshark, file, depth, findings):
    data = binary_message(b"core")
    for _ in range(depth):
        data = binary_message(data)
    (packet,) = tshark.pdml(file(data))
    assert len(packet.findall("proto[@name='dare']")) == 1
    assert len(packet.findall(".//proto[@name='dare']")) == 9
    assert values(packet, "seal.finding") == findings


@pytest.mark.parametrize("count, findings", [(10000, []), (10001, ["over_limit", "unchecked"])])
def test_a_body_is_checked_up_to_its_limit_of_frames(tshark, file, count, findings):
    capture = file(binary_message(b"".join(frame(text({"Index": n})) for n in range(count))))
    assert tshark.values(capture, "seal.finding") == findings
    assert len(tshark.values(capture, "dare.index")) == 10000


@pytest.mark.parametrize(
    "kind", ["application/json", "application/octet-stream", "application/mmm"]
)
@pytest.mark.parametrize(
    "body", [b"\n".join(map(message, PAYLOADS)), b"".join(FRAMES)], ids=["messages", "container"]
)
def test_an_http_body_is_found_by_content(tshark, stream, kind, body):
    assert tshark.values(stream(http(body, kind), 80), "dare.payload") == PAYLOADS_HEX


@pytest.mark.parametrize(
    "data",
    [b"".join(FRAMES), b"".join(message(p, cty="a/b") + b"\r\n" for p in PAYLOADS)],
    ids=["container", "messages"],
)
def test_a_tcp_stream_gives_the_same_wherever_it_is_cut(tshark, stream, data):
    dice = random.Random(1)
    packets = []
    for number, longest in enumerate((1, 2, 3, 7, 20, 100, 400, 2000) * 3):
        start = 0
        while start < len(data):
            size = dice.randint(1, longest)
            packets.append(Packet(data[start : start + size], stream=number))
            start += size
    capture = stream(packets)
    for options in ((), ("-2",)):
        assert tshark.values(capture, "dare.payload", options=options) == PAYLOADS_HEX * 24
        assert set(tshark.values(capture, "seal.status", options=options)) == {"verified"}
        assert tshark.values(capture, "seal.finding", options=options) == []


@pytest.mark.parametrize("first, payloads", [(4096, ["61"]), (4097, [])])
def test_a_stream_is_recognised_after_a_first_segment_up_to_the_limit(
    tshark, stream, first, payloads
):
    data = text([{"x": "x" * 5000, "cty": "text/plain", "dig": "S512"}, b64(b"a")])
    assert tshark.values(stream([data[:first], data[first:]]), "dare.payload") == payloads


def test_the_other_direction_need_not_be_dare(tshark, stream):
    capture = stream([FRAMES[0], Packet(b"OK\n", reply=True), FRAMES[1]])
    assert tshark.fields(capture, "dare.index", "seal.finding") == [["0", ""], ["", ""], ["1", ""]]


def test_what_the_capture_missed_is_not_called_forged(tshark, stream):
    data = b"".join(FRAMES)
    hole = len(FRAMES[0] + FRAMES[1]) + 50
    lossy = [data[:hole], Packet(data[hole + 100 :], offset=hole + 100), Packet(b"", True)]
    for packets, more in ((lossy, {"unchecked"}), (FRAMES[3:], set())):
        capture = stream(packets)
        assert tshark.values(capture, "seal.status")[-4:] == [
            "verified",
            "no_key",
            "verified",
            "verified",
        ]
        assert set(tshark.values(capture, "seal.finding")) == {"bytes_missed"} | more


def test_a_frame_that_the_sender_left_out_breaks_the_chain(tshark, stream):
    capture = stream(FRAMES[:2] + FRAMES[3:])
    assert tshark.values(capture, "seal.reason") == [
        "The chain first breaks at frame 3: frame 2 was removed"
    ]
    assert tshark.values(capture, "dare.first_break_frame") == ["3", "3"]


def test_decode_as_finds_frames_in_the_middle_of_a_segment(tshark, stream):
    capture = stream([b"".join(FRAMES)[400:]])
    assert tshark.values(capture, "dare.index", options=("-d", f"tcp.port=={PORT},dare")) == [
        "2",
        "3",
        "4",
    ]


@pytest.mark.parametrize("carrier", ["tcp", "http", "file"])
def test_a_snapshot_length_is_reported_as_a_cut(tshark, tmp_path, stream, file, carrier):
    capture = stream(
        FRAMES if carrier == "tcp" else http(b"".join(FRAMES[:2]), "application/json"),
        PORT if carrier == "tcp" else 80,
    )
    if carrier == "file":
        tshark.read(file(b"".join(FRAMES)), "-w", capture)
    run("editcap", "-s", 450, capture, tmp_path / "cut.pcapng")
    findings = set(tshark.values(tmp_path / "cut.pcapng", "seal.finding"))
    assert findings - {"bytes_missed"} == {"snapshot_cut", "unchecked"}
    assert "failed" not in tshark.values(tmp_path / "cut.pcapng", "seal.status")


def test_positions_and_the_key_exchange_link_to_their_frames(tshark, encrypted):
    container, keys = encrypted
    assert tshark.fields(container, "dare.linked_frame", "dare.exchange_frame", keys=keys) == [
        ["", ""],
        ["1", "1"],
        ["2", "1"],
        ["2", "1"],
    ]


def test_frames_decrypt_in_any_order(tshark, encrypted):
    container, keys = encrypted
    requests = [("frame", {"frame": number, "proto": True}) for number in (4, 2, 3, 4)]
    trees = [json.dumps(tree) for tree in tshark.sharkd(container, *requests, keys=keys)]
    assert [re.search(r"Payload: (\w+)", tree)[1] for tree in trees] == [
        part.hex() for part in (b"et", b"se", b"cr", b"et")
    ]


def test_listed_master_keys_stand_in_for_the_long_term_key(tshark, encrypted, key_file):
    container, keys = encrypted
    listed = tshark.read(container, "-q", "-z", "seal,keys", keys=keys)
    (master,) = re.findall(r"^dare master (\w+) salt=", listed, re.M)
    assert KEK not in listed and master not in tshark.read(container, "-V", "-x", keys=keys)
    assert (
        "".join(tshark.values(container, "dare.payload", keys=key_file(listed, name="listed.keys")))
        == b"secret".hex()
    )


def test_payloads_are_exported_as_files_and_as_pdus(tshark, tmp_path, file):
    capture = file(message(b'{"pump":1}', cty="application/json", Filename="../../x.json"))
    tshark.read(capture, "-q", "--export-objects", f"seal,{tmp_path / 'out'}")
    assert [path.read_bytes() for path in (tmp_path / "out").iterdir()] == [b'{"pump":1}']
    tshark.read(capture, "-U", "OSI layer 7", "-w", tmp_path / "pdus.pcapng")
    assert tshark.values(tmp_path / "pdus.pcapng", "json.key") == ["pump"]


@pytest.mark.parametrize("place", [2, len(FRAMES)], ids=["between", "after"])
def test_the_command_takes_no_message_as_part_of_a_container(sealshark, file, place):
    path = file(b"".join([*FRAMES[:place], message(b"forged"), *FRAMES[place:]]))
    sealshark("dare", "verify", path, status=1)
    assert sealshark("dare", "extract", path, status=1).stdout == ""
    assert sealshark("dare", "extract", path, "--frame", place, status=1).stdout == ""
    assert sealshark("dare", "extract", path, "--frame", 1).stdout == "one"


def test_a_payload_does_not_hide_in_a_meta_frame(tshark, sealshark, tmp_path, file):
    def container(payload):
        return file(frame(text({"Index": 0})) + frame(text({"Index": 1, "IsMeta": True}), payload))

    assert "frame 1: skipped" in sealshark("dare", "extract", container(b"")).stderr
    path = container(b"hidden")
    assert "meta frame has a payload" in sealshark("dare", "extract", path, status=1).stderr
    tshark.read(path, "-q", "--export-objects", f"seal,{tmp_path / 'out'}")
    assert [path.read_bytes() for path in (tmp_path / "out").iterdir()] == [b"hidden"]


def forged(**header):
    return text([header, b64(b"forged"), {"PayloadDigest": b64(bytes(64))}])


@pytest.mark.parametrize("count, is_cut", [(199_900, False), (200_001, True)])
def test_members_are_shown_up_to_their_limit(tshark, file, count, is_cut):
    ((omitted, status),) = tshark.fields(
        file(forged(dig="S512", cty="a", x=[0] * count)), "dare.omitted", "seal.status"
    )
    assert (bool(omitted), status) == (is_cut, "failed")


CROWDS = {
    "members": message(b"", x=[0] * 30_000),
    "checks": message(b"") * 5000,
    "payload": message(text([0] * 30_000), cty="application/json"),
}


@pytest.mark.parametrize("crowd", CROWDS)
def test_a_full_tree_hides_no_failure(tshark, file, crowd):
    capture = file(binary_message(message(b"") + CROWDS[crowd] + forged() + b"junk"))
    wanted = 'seal.status == "failed" && seal.finding == "malformed" && dare.omitted'
    options = ("-r", capture, "-o", "gui.max_tree_items:20000")
    filtered = tshark.run(*options, "-Y", wanted).stdout
    assert "payload_digest FAILED" in filtered
    assert filtered == tshark.run(*options).stdout

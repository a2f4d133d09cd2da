"""DARE where it is harder to find: in other JSON, in damaged files, and of the 2025 generation."""

import json

import pytest
from dare_peer import FRAMES, KEK, b64, frame, http, message, text
from pcap import Packet, write_tcp

GOOD = json.loads(message(b"good", dig="S512"))
BAD = [GOOD[0], b64(b"evil"), GOOD[2]]


@pytest.fixture
def file(tmp_path):
    def write(data, name="test.json"):
        (tmp_path / name).write_bytes(data)
        return tmp_path / name

    return write


@pytest.fixture
def body(tmp_path):
    return lambda data, kind="application/json": write_tcp(
        tmp_path / "http.pcap", http(data, kind), 80
    )


def test_envelopes_are_found_in_order_beside_wiresharks_tree(tshark, sealshark, file, body):
    data = text({"pad": "x" * 70_000, "Request": {"One": GOOD, "List": [[{"id": 1}, "open"], BAD]}})
    for capture in file(data), body(data):
        assert tshark.values(capture, "seal.status") == ["verified", "failed"]
        assert "Request" in tshark.values(capture, "json.key")
    lines = sealshark("dare", "verify", file(data), status=1).stdout.splitlines()
    assert [line.split()[3].strip(":") for line in lines] == ["verified", "failed"]


@pytest.mark.parametrize("kind", ["application/problem+json", "text/plain", "x/unknown"])
def test_any_media_type_gives_each_check_once(tshark, body, kind):
    assert tshark.values(body(text({"a": BAD}), kind), "seal.status") == ["failed"]


def test_envelopes_are_found_in_a_decrypted_payload(tshark, sealshark, key_file, tmp_path):
    options = ("--kek", KEK, "--content-type", "application/json", "-o", tmp_path / "m")
    sealshark("dare", "seal", *options, input=json.dumps({"inner": BAD}))
    keys = key_file(f"dare kek {KEK}")
    assert tshark.values(tmp_path / "m", "seal.status", keys) == ["unauthenticated", "failed"]
    assert "inner" in tshark.values(tmp_path / "m", "json.key", keys)


@pytest.mark.parametrize("depth, names", [(64, set()), (65, {"over_limit", "unchecked"})])
def test_the_limit_on_depth(tshark, sealshark, file, depth, names):
    capture = file(b'{"a":' * (depth - 1) + text(GOOD) + b"}" * (depth - 1))
    judgement = tshark.judge(capture)
    assert (judgement.names, judgement.result) == (names, "undecided" if names else "ok")
    sealshark("dare", "verify", capture, status=int(bool(names)))


@pytest.mark.parametrize(
    "value",
    [
        [[{"dig": "deep"}, "AAAA"], [{"Salt": "sea"}, "AAAA"], [{"cty": "a/b"}, "AAAA"]],
        [{"PayloadDigest": "AAAA"}, {"PayloadDigest": "AAAA"}],
        [[None, None, "x"], [{"a": 1}, {"b": 2}, "x"], [{}, "", "x"]],
        json.loads("[" * 80 + '"dig"' + "]" * 80),
    ],
)
def test_ordinary_json_is_not_dare(tshark, body, value):
    assert tshark.read(body(text({"rows": value})), "-Y", "dare || seal") == ""


@pytest.mark.parametrize("lost", [1, 2, 4])
def test_a_body_that_lacks_a_segment_is_unchecked(tshark, tmp_path, lost):
    segments = http(text({"a": "x" * 4500, "b": GOOD, "c": "x" * 3000}), "application/json")
    packets = [Packet(data, offset=1400 * n) for n, data in enumerate(segments) if n != lost]
    assert "unchecked" in tshark.judge(write_tcp(tmp_path / "lost.pcap", packets, 80)).names


def test_a_file_that_ends_inside_an_envelope_is_truncated(tshark, file):
    assert "truncated" in tshark.judge(file(text({"a": GOOD, "b": GOOD})[:-30])).names


def test_damage_that_hides_an_envelope_is_unchecked(tshark, sealshark, file):
    capture = file(text({"a": GOOD, "b": BAD}).replace(b'"b": [{', b'"b": [!'))
    assert tshark.judge(capture).names == {"unchecked"}
    sealshark("dare", "verify", capture, status=1)


def test_a_file_whose_only_envelope_is_hidden_is_malformed(tshark, file):
    assert tshark.judge(file(text({"b": BAD}).replace(b"[{", b"[!"))).names == {"malformed"}


@pytest.mark.parametrize("fold", ["\\n  ", "\\r\\n", "\\u000A "])
def test_escaped_line_folds(tshark, file, fold):
    data = text(GOOD).replace(b"Z29v", b"Z29v" + fold.encode())
    assert tshark.values(file(data), "seal.status") == ["verified"]


@pytest.mark.parametrize("damage", [bytes(9), b"{" * 9, FRAMES[0][:4] + b"#####"])
def test_a_container_with_a_damaged_start_is_checked(tshark, file, damage):
    capture = file(damage + b"".join(FRAMES)[len(damage) :], "log")
    judgement = tshark.judge(capture)
    assert judgement.names == {"malformed", "no_key"} and judgement.checks["verified"] == 7


def test_a_file_that_only_holds_a_container_is_not_opened(tshark, file):
    done = tshark.run("-r", file(b"#" * 99 + b"".join(FRAMES) + b"#" * 999, "other"), status=None)
    assert "DARE" not in done.stdout


def field(data):
    return (
        (len(data) | 0x4000).to_bytes(2, "big") + data
        if len(data) > 63
        else bytes([len(data)]) + data
    )


def sequence_frame(*fields):
    framed = field(b"".join(map(field, fields)))
    return framed + framed[: 1 + (framed[0] >> 6)][::-1]


SIGNED = text({"cty": "text/plain"})
LIST_2025 = [{"Salt": b64(bytes(16))}, b64(SIGNED), b64(b"data"), {}]


@pytest.mark.parametrize(
    "data, count",
    [
        (b"\xf8\0" + field(SIGNED) + field(b"x" * 99) + b"\0\0", 1),
        (b"\xf8\0\0" + field(b"x") + b"\0\0", 1),
        (b"\xf9\0" + sequence_frame(b"", SIGNED, b"x" * 99) + sequence_frame(b"{}", b"", b"y"), 2),
        (text(LIST_2025), 1),
        (text([None, *LIST_2025[1:3], None]), 1),
        (text([LIST_2025, [{}, *LIST_2025[1:]]]), 2),
    ],
)
def test_the_2025_generation_is_unsupported_by_name(tshark, sealshark, file, body, data, count):
    for capture in file(data), body(data, "application/octet-stream"):
        judgement = tshark.judge(capture)
        assert (judgement.checks, judgement.names) == ({"unsupported": count}, {"unsupported"})
        assert "2025" in judgement.causes("unsupported")
    assert sealshark("dare", "open", file(data), status=1).stdout == ""


def name(word):
    return bytes([0x80, len(word)]) + word.encode()


def test_an_envelope_may_use_the_codes_of_the_json_around_it(tshark, sealshark, file, body):
    """The second one also redefines a code after it has used it, which holds for the third."""
    words = ["dig", "S512", "PayloadDigest", "DareEnvelope"]
    defined = b"".join(bytes([0xC4, code]) + name(word) for code, word in enumerate(words))
    digest = text(GOOD[2]["PayloadDigest"])
    items = [
        b"[{\xc0\0\xc0\1}" + text(GOOD[1]) + b"{\xc0\2" + digest + b"}]",
        b"[{}" + text(BAD[1]) + b"{\xc0\2" + digest + b"\xc8\2" + name("other") + b"\xb2}]",
        b"{\xc0\3[{}" + text(BAD[1]) + b"{\xc0\2" + digest + b"}]}",
    ]
    data = defined + b"{" + name("items") + b"[" + b"".join(items) + b"]}"
    for capture in file(data), body(data, "application/octet-stream"):
        ((statuses, sizes),) = tshark.fields(capture, "seal.status", "dare.payload_size")
        assert (statuses, sizes) == ("verified,failed", "4,4,4")
    lines = sealshark("dare", "verify", file(data), status=1).stdout.splitlines()
    assert [line.split()[3].strip(":") for line in lines] == ["verified", "failed", "protects"]


def test_a_code_that_nothing_defines_may_hide_an_envelope(tshark, file):
    data = b'{"a":' + text(GOOD) + b',"b":[{\xc0\0"S512"},"AAAA"]}'
    assert tshark.judge(file(data)).names == {"unchecked"}


def test_a_late_start_excuses_only_the_frame_that_it_cut(tshark, tmp_path):
    digest = {"PayloadDigest": GOOD[2]["PayloadDigest"]}
    first, second, third = (frame(text({"Index": n}), b"good", text(digest)) for n in (1, 2, 3))
    for middle, result in (second, "ok"), (second.replace(b'Digest":', b'Digest"#'), "undecided"):
        capture = write_tcp(tmp_path / "late.pcap", [first[-40:] + middle + third], 4990)
        assert tshark.judge(capture).result == result

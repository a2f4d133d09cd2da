"""`dare verify` and `bpsec accept` agree with `sealshark verify` on the same file."""

import json
from collections import Counter

import pytest
from bpsec_peer import KEYS, PAYLOAD, block, bundle, example, fragments, primary, signed
from dare_peer import FRAMES, binary_message, chain, message

ALTERED = message(b"hello").replace(b"aGVsbG8", b"aGVsbG9v")
NEST = b'{"Requests": [%s, %s]}'
DARE_FILES = {
    "container": (b"".join(FRAMES), "ok"),
    "changed frame": (b"".join(FRAMES).replace(b"three", b"THREE"), "failed"),
    "dropped frame": (b"".join(FRAMES[:2] + FRAMES[3:]), "failed"),
    "torn end": (b"".join(FRAMES)[:-9], "failed"),
    "message": (message(b"hello"), "ok"),
    "altered message": (ALTERED, "failed"),
    "in other JSON": (NEST % (message(b"one"), message(b"two")), "ok"),
    "altered in other JSON": (NEST % (message(b"one"), ALTERED), "failed"),
    "after a JSON-C code": (
        b"\xc4\0\x80\x0dPayloadDigest" + NEST % (message(b"one"), message(b"two")),
        "ok",
    ),
    "in cut JSON": ((NEST % (message(b"one"), message(b"two")))[:-2], "undecided"),
    "too deep in other JSON": (b'{"a":' * 70 + message(b"one") + b"}" * 70, "undecided"),
    "in a payload": (message(message(b"hello")), "ok"),
    "altered in a payload": (message(ALTERED), "failed"),
    "altered in a frame": (b"".join(chain(ALTERED)), "failed"),
    "unread in a payload": (message(b"x") + binary_message(b"junk" + ALTERED), "undecided"),
}
PIECES = fragments(PAYLOAD, 12)
BUNDLE_FILES = {
    "signed": (signed(PAYLOAD), "ok"),
    "altered": (signed(PAYLOAD).replace(b"Ready", b"Rowdy"), "failed"),
    "unsecured": (bundle(primary(), block(1, 1, PAYLOAD)), "undecided"),
    "fragments": (b"".join(PIECES), "ok"),
    "altered fragment": (b"".join(PIECES).replace(b"Ready", b"Rowdy"), "failed"),
    "missing fragment": (PIECES[0] + PIECES[2], "undecided"),
}


def assert_agree(judgement, done, result):
    assert judgement.result == result
    assert done.returncode == (0 if result == "ok" else 1)
    statuses = Counter(check["status"] for check in json.loads(done.stdout)["checks"])
    assert statuses["failed"] == judgement.checks.get("failed", 0)


@pytest.mark.parametrize("name", DARE_FILES)
def test_dare_verify_agrees(tshark, sealshark, tmp_path, name):
    content, result = DARE_FILES[name]
    path = tmp_path / "file.dare"
    path.write_bytes(content)
    judgement = tshark.judge(path)
    done = sealshark("dare", "verify", "--json", path, status=None)
    assert_agree(judgement, done, result)
    findings = {finding["finding"] for finding in json.loads(done.stdout)["findings"]}
    assert findings == judgement.names - {"failed", "no_key"}


@pytest.mark.parametrize("name", BUNDLE_FILES)
def test_bpsec_accept_agrees(tshark, sealshark, key_file, tmp_path, name):
    content, result = BUNDLE_FILES[name]
    path, keys = tmp_path / "file.cbor", key_file(*KEYS)
    path.write_bytes(content)
    done = sealshark("bpsec", "accept", "--json", "-k", keys, path, status=None)
    assert_agree(tshark.judge(path, keys=keys), done, result)


# Its primary block has no CRC, and it has no Bundle Age block: each breaks a MUST.
@pytest.mark.parametrize("options, result", [((), "ok"), (("--strict",), "failed")])
def test_bpsec_accept_agrees_on_what_is_strict(
    tshark, sealshark, key_file, tmp_path, options, result
):
    path, keys = tmp_path / "file.cbor", key_file(*KEYS)
    path.write_bytes(example("rfc9173_a2"))
    done = sealshark("bpsec", "accept", *options, "--json", "-k", keys, path, status=None)
    assert_agree(tshark.judge(path, *options, keys=keys), done, result)


def test_bpsec_accept_allows_the_shared_iv_of_rfc_9173(sealshark, key_file):
    arguments = ("bpsec", "accept", "--payload", "-k", key_file(*KEYS))
    done = sealshark(*arguments, input=example("rfc9173_a4"), text=False)
    assert done.stdout == PAYLOAD and b"iv_shared" in done.stderr


def test_dare_open_gives_a_sound_payload_whatever_is_in_it(sealshark):
    assert sealshark("dare", "open", input=message(ALTERED), text=False).stdout == ALTERED


MANY = [message(b"one")] * 10_000 + [ALTERED]


def test_dare_verify_goes_past_the_limit_of_a_body(sealshark):
    content = b'{"Requests": [%s]}' % b",".join(MANY)
    done = sealshark("dare", "verify", input=content, text=False, status=1)
    assert b"message 10000: payload_digest failed" in done.stdout


def test_dare_verify_fails_on_a_payload_that_is_past_that_limit(sealshark):
    done = sealshark("dare", "verify", input=message(b"".join(MANY)), text=False, status=1)
    assert b"message 0: finding unchecked" in done.stdout

"""`require` lines and `form=`: what an attacker could strip or swap without a key."""

import pytest
from bpsec_peer import KEYS, PAYLOAD, PORT, bib, block, bundle, example, primary
from dare_peer import message
from harness import CAPTURES, INPUTS
from pcap import write_tcp, write_udp

SIGNED = bundle(primary(), bib(primary(), PAYLOAD), block(1, 1, PAYLOAD))
STRIPPED = bundle(primary(), block(1, 1, PAYLOAD))


@pytest.mark.parametrize(
    "line, second, result",
    [
        ("", STRIPPED, "ok"),
        ("bpsec require bib", SIGNED, "ok"),
        ("bpsec require bib", STRIPPED, "failed"),
        ("bpsec require bib source=ipn:2.*", STRIPPED, "failed"),
        ("bpsec require bib source=ipn:3.*", STRIPPED, "ok"),
        ("bpsec require bib scope=1", SIGNED, "ok"),
        ("bpsec require bib scope=1", example("rfc9173_a1"), "failed"),
        ("bpsec require bib scope=7", SIGNED, "failed"),
        ("bpsec require bcb", SIGNED, "failed"),
    ],
)
def test_a_bundle_must_have_what_is_required(tshark, tmp_path, key_file, line, second, result):
    capture = write_udp(tmp_path / "c.pcap", [SIGNED, second], PORT)
    judged = tshark.judge(capture, keys=key_file(*KEYS, line))
    assert (judged.result, "required_missing" in judged.names) == (result, result == "failed")


@pytest.mark.parametrize(
    "sample, line, result",
    [
        ("bpsec-fragments", "bpsec require bcb", "ok"),
        ("bpsec-tcpcl", "bpsec require bib", "ok"),
        ("dare-signed", "dare require signature", "ok"),
        ("dare-digest", "dare require signature", "failed"),
        ("ssp21-gcm", "ssp21 require encryption", "ok"),
        ("ssp21-hmac", "ssp21 require encryption", "failed"),
        ("ssp21-hmac", "ssp21 require encryption address=10", "failed"),
        ("ssp21-hmac", "ssp21 require encryption address=11", "ok"),
    ],
)
def test_the_samples_meet_what_they_have(tshark, key_file, sample, line, result):
    keys = key_file(f'include "{CAPTURES / sample}.keys"', line)
    judged = tshark.judge(CAPTURES / f"{sample}.pcapng", keys=keys)
    assert (judged.result, "required_missing" in judged.names) == (result, result == "failed")


def test_a_message_stripped_of_its_signature_fails(tshark, tmp_path, key_file):
    capture = write_tcp(tmp_path / "c.pcap", [message(b"open", dig="S512")], 4990)
    assert tshark.judge(capture).result == "ok"
    assert tshark.judge(capture, keys=key_file("dare require signature")).result == "failed"


@pytest.mark.parametrize(
    "line",
    [
        "bpsec require",
        "bpsec require signature",
        "bpsec require bib scope=banana",
        "bpsec require bib address=10",
        "ssp21 require encryption address=70000",
        "bpsec hmac 1a2b form=latest",
    ],
)
def test_a_demand_that_cannot_be_read_is_never_ok(tshark, tmp_path, key_file, line):
    judged = tshark.judge(
        write_udp(tmp_path / "c.pcap", [SIGNED], PORT), keys=key_file(*KEYS, line)
    )
    assert judged.result == "undecided" and "test.keys:5" in judged.causes("key_file")


@pytest.mark.parametrize("count, status", [(1000, 0), (1001, 1)])
def test_demands_are_taken_up_to_their_limit(sealshark, key_file, count, status):
    lines = (f"bpsec require bib source=ipn:{node}.*" for node in range(count))
    sealshark("keys", "check", key_file(*lines), status=status)


@pytest.mark.parametrize(
    "pin, status",
    [("", "unauthenticated"), ("form=rfc9173", "failed"), ("form=draft10", "verified")],
)
def test_a_mac_that_fits_two_forms_needs_a_pin(tshark, sealshark, key_file, pin, status):
    """The file is a signed OPEN VALVE, given a CBOR head and draft-10 results without the key."""
    capture = INPUTS / "form-switched.cbor"
    keys = key_file(f"{(INPUTS / 'form-switched.keys').read_text().strip()} {pin}")
    assert tshark.judge(capture, keys=keys).checks == {status: 1}
    done = sealshark("bpsec", "accept", "--payload", "-k", keys, capture, status=None)
    assert (done.returncode, done.stdout) == (
        (0, "JOPEN VALVE") if status == "verified" else (1, "")
    )

"""The configuration of ssp21-cpp's proxy serves as a key file."""

import pytest
from pcap import write_tcp
from ssp21_peer import PORT, SECRET, Link, polls


def session(name, handshake, mode="initiator", local=1, remote=10, enabled="true"):
    """Six lines, and one for each setting of the handshake."""
    return [
        f'  - id: "{name}"',
        f"    link_layer: {{enabled: {enabled}, address: {{local: {local}, remote: {remote}}}}}",
        "\t# a comment",
        "    security:",
        f'      mode: "{mode}"\t',
        "      handshake:",
        *(f"        {setting}\t # note" for setting in handshake),
    ]


SHARED = ["type: shared_secret", 'shared_secret_key_path: "./secret.icf"']


@pytest.fixture
def listing(sealshark, key_file, tmp_path):
    (tmp_path / "secret.icf").write_text(SECRET.hex())

    def check(*lines):
        key_file("sessions:", *lines, name="proxy.yml")
        done = sealshark("keys", "check", key_file("include proxy.yml"), status=None)
        return done.stdout, done.stderr

    return check


def test_its_keys_verify_a_capture_and_are_named_by_session(tshark, listing, tmp_path):
    listing(*session("other", SHARED, remote=11), *session("feeder", SHARED))
    capture = write_tcp(tmp_path / "c.pcap", polls(Link(), 1), PORT)
    rows = tshark.fields(capture, "seal.status", "seal.key", keys=tmp_path / "proxy.yml")
    assert rows[2:] == [["verified", "feeder"]] * 3


def test_keys_are_filed_under_the_address_of_the_responder(listing):
    assert "address=7" in listing(*session("a", SHARED, "responder", local=7))[0]
    assert "address=" not in listing(*session("a", SHARED, enabled="false"))[0]


def test_certificate_mode_gives_the_static_key_and_the_anchor(sealshark, listing, tmp_path):
    for step in (
        "keygen --type ed25519 -o root.icf",
        "certificate --issuer-key root.icf -o anchor.icf",
        "keygen --type x25519 -o own.icf --public public.icf",
        "certificate --issuer-key root.icf --subject public.icf -o chain.icf",
    ):
        sealshark("ssp21", *step.split(), cwd=tmp_path)
    files = ["local_private_key_path: own.icf", "local_public_key_path: public.icf"]
    files += ["local_cert_path: chain.icf", "authority_cert_path: anchor.icf"]
    keys, problems = listing(*session("a", ["type: certificate", *files]))
    assert problems == ""
    assert all(kind in keys for kind in ("private-key", "public-key", "trust-anchor"))


@pytest.mark.parametrize(
    "bad, problem",
    [
        (session("a", [SHARED[0], "shared_secret_key_path: no.icf"]), "proxy.yml:9: cannot read"),
        (session("a", SHARED[:1]), "proxy.yml:8: the handshake lacks shared_secret_key_path"),
        (session("a", ["type: qkd"]), "proxy.yml:8: the proxy gets QKD keys from a serial port"),
        (session("a", SHARED, remote=65536), "proxy.yml:3: link_layer.address.remote is not"),
        (["  - 7"], "proxy.yml:2: security.handshake.type is not"),
    ],
)
def test_a_bad_entry_is_named_and_the_rest_load(listing, bad, problem):
    keys, problems = listing(*bad, *session("feeder", SHARED))
    assert "feeder" in keys and problem in problems


def test_damaged_or_deep_yaml_is_refused(listing):
    assert "proxy.yml:3: the YAML is damaged" in listing("  - a: 1", " b: 2")[1]
    assert "nested deeper" not in listing("  " + "[" * 63 + "]" * 63)[1]
    assert "nested deeper than 64" in listing("  " + "[" * 64 + "]" * 64)[1]

"""Which certificates and keys the COSE context trusts. OpenSSL makes the certificates."""

import ctypes
import hashlib
import hmac
import re

import pytest
from bpsec_peer import block, bundle, cbor, primary
from harness import CASES, run
from test_bpsec_cose import Secured

EID = "otherName:1.3.6.1.5.5.7.8.11;IA5:ipn:2.1"
AUTHORITY = "basicConstraints=critical,CA:true"
PAYLOAD = b"open valve 7"
PLAIN = bundle(primary(), block(1, 1, PAYLOAD))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trust")
    kinds = {name: "EC -pkeyopt ec_paramgen_curve:P-384" for name in ("root", "middle", "node")}
    kinds |= {"rsa": "RSA", "ed": "ED25519", "k1": "EC -pkeyopt ec_paramgen_curve:secp256k1"}
    for name, kind in kinds.items():
        run(*f"openssl genpkey -out {name}.key -algorithm {kind}".split(), cwd=folder)
    for name in ("middle", "node"):
        words = f"openssl ec -in {name}.key -conv_form compressed -out short-{name}.key"
        run(*words.split(), cwd=folder)
    issue(folder, "root", "/CN=Root", [AUTHORITY], issuer=None)
    (folder / "anchor.keys").write_text("bpsec trust-anchor file:root.crt\n")
    return folder


def issue(folder, name, subject, extensions, issuer, key=None, options=""):
    """`issuer` is the names of a certificate and its key."""
    sections = "\n[agency]\nO=Agency\n[req]\ndistinguished_name=agency\n"
    (folder / "x.cnf").write_text("\n".join(["[own]", *extensions, sections]))
    words = f"openssl req -x509 -config x.cnf -extensions own -key {key or name}.key {options}"
    words += f" -out {name}.crt" + (" -CA {}.crt -CAkey {}.key".format(*issuer) if issuer else "")
    run(*words.split(), "-subj", subject, cwd=folder)


@pytest.fixture
def accept(sealshark):
    """The status of a bundle's one operation, and all that is said about it."""

    def judge(data, keys):
        done = sealshark("bpsec", "accept", "-k", keys, input=data, text=False, status=None)
        said = done.stderr.decode()
        return re.search(r"b[ic]b (\w+)", said)[1], said

    return judge


@pytest.fixture
def sign(sealshark, folder):
    def signed(above=(), own=(), names="", subject="/O=Agency/CN=Node", **changes):
        middle_key, node_key = changes.get("middle_key", "middle"), changes.get("key", "node")
        above = [*([] if any("basicC" in line for line in above) else [AUTHORITY]), *above]
        issue(folder, "middle", "/O=Agency/CN=Middle", above, ("root", "root"), middle_key)
        own = [f"subjectAltName={EID}{names}", *own]
        options = changes.get("options", "")
        issue(folder, "node", subject, own, ("middle", middle_key), node_key, options)
        words = "bpsec add-bib --context cose --signer file:node.key"
        words += " --certificate file:node.crt --certificate file:middle.crt"
        return sealshark(*words.split(), input=PLAIN, text=False, cwd=folder).stdout

    return signed


def constrained(constraint, **options):
    return {"above": [f"nameConstraints=critical,{constraint}"], **options}


PATHS = [
    (constrained("permitted;dirName:agency"), "verified", ""),
    (constrained("permitted;dirName:agency", subject="/O=Other/CN=Node"), "failed", "not permit"),
    (constrained("excluded;dirName:agency", subject="/O=AGENCY/CN=Node"), "failed", "exclude"),
    (constrained("permitted;dirName:agency", subject="/"), "verified", ""),
    (constrained("permitted;DNS:a.example"), "verified", ""),
    (constrained("permitted;DNS:a.example", names=",DNS:n.a.example"), "verified", ""),
    (constrained("permitted;DNS:a.example", names=",DNS:a.example,DNS:b.example"), "failed", ""),
    (constrained("permitted;URI:.a.example", names=",URI:dtn://n.a.example/"), "verified", ""),
    (constrained("permitted;URI:.a.example", names=",URI:dtn://b.example/"), "failed", ""),
    (constrained("excluded;IP:192.0.2.0/255.255.255.0", names=",IP:192.0.2.7"), "failed", ""),
    (constrained("permitted;email:a.example", subject="/emailAddress=n@b.example"), "failed", ""),
    (constrained(f"permitted;{EID}"), "verified", ""),
    (constrained(f"excluded;{EID}"), "failed", "exclude"),
    (constrained(f"permitted;{EID}0"), "unsupported", "no matching is defined"),
    (constrained("permitted;otherName:1.2.3;UTF8:other"), "verified", ""),
    ({"own": ["keyUsage=critical,nonRepudiation"]}, "verified", ""),
    ({"own": ["keyUsage=critical,keyAgreement"]}, "failed", "does not allow signing"),
    ({"own": ["1.2.3.4=critical,DER:0500"]}, "unsupported", "critical extension"),
    ({"above": ["keyUsage=digitalSignature"]}, "failed", "signing certificates"),
    ({"above": ["basicConstraints=CA:false"]}, "failed", "no certificate authority"),
    ({"above": ["basicConstraints=CA:true,pathlen:0"]}, "verified", ""),
    ({"above": ["policyConstraints=critical,requireExplicitPolicy:2"]}, "verified", ""),
    ({"above": ["policyConstraints=critical,requireExplicitPolicy:1"]}, "unsupported", "policy"),
    ({"key": "short-node", "middle_key": "short-middle"}, "verified", ""),
    ({"options": "-sha1"}, "failed", "broken"),
]


@pytest.mark.parametrize("path, expected, cause", PATHS)
def test_a_path_is_judged_as_rfc_5280_says(sign, accept, folder, path, expected, cause):
    status, said = accept(sign(**path), folder / "anchor.keys")
    assert status == expected and cause in said
    assert ("bad_certificate" in said) == (expected == "failed")


def der(folder, name):
    words = f"openssl x509 -in {name}.crt -outform der"
    return run(*words.split(), cwd=folder, text=False).stdout


@pytest.mark.parametrize(
    "key, options",
    [
        ("middle", "-sha256"),
        ("short-middle", ""),
        ("ed", ""),
        ("rsa", "-sha384"),
        ("rsa", "-sigopt rsa_padding_mode:pss -sigopt rsa_pss_saltlen:max"),
    ],
)
def test_a_changed_certificate_is_forged(sign, accept, folder, key, options):
    sound = sign(middle_key=key, options=options)
    assert accept(sound, folder / "anchor.keys")[0] == "verified"
    status, said = accept(sound.replace(b"Node", b"Nude"), folder / "anchor.keys")
    assert status == "failed" and "not signed by the issuer" in said


def test_the_anchors_constraints_reach_through_an_authority(sign, accept, folder, key_file):
    sound = sign(subject="/O=Other/CN=Node")
    for extensions, cause in (
        ([AUTHORITY + ",pathlen:0"], "fewer authorities"),
        ([AUTHORITY, "nameConstraints=permitted;dirName:agency"], "not permit"),
    ):
        issue(folder, "strict", "/CN=Root", extensions, issuer=None, key="root")
        status, said = accept(sound, key_file(f"bpsec trust-anchor file:{folder}/strict.crt"))
        assert status == "failed" and cause in said


def test_a_key_on_an_unknown_curve_was_never_tried(sign, accept, folder):
    parts = Secured(sign())
    issue(folder, "k1", "/CN=Node", [f"subjectAltName={EID}"], ("root", "root"))
    chain = b"\xa1\x18\x21" + cbor(der(folder, "k1"))
    message = b"\x84" + cbor(b"\xa1\x01\x26") + chain + b"\xf6" + cbor(bytes(64))
    status, said = accept(parts.with_message(message), folder / "anchor.keys")
    assert status == "unsupported" and "unsupported_certificate" in said


def test_static_ecdh_finds_the_senders_certificate_in_the_bag(sealshark, accept, folder, key_file):
    issue(folder, "node", "/CN=Node", [], ("root", "root"))
    words = "bpsec add-bcb --context cose --sender file:node.key"
    words += " --recipient ECDH-SS+A256KW=file:middle.key"
    parts = Secured(sealshark(*words.split(), input=PLAIN, text=False, cwd=folder).stdout)
    protected, headers, wrapped = parts.message[3][0].members
    own = der(folder, "node")
    bag = b"\x18\x20" + cbor([der(folder, "root"), own])
    thumbprint = b"\x38\x1a\x82\x2f" + cbor(hashlib.sha256(own).digest())
    salt = headers[2].raw + headers[3].raw
    recipient = b"\x83" + protected.raw + b"\xa3" + bag + thumbprint + salt + wrapped.raw
    message = parts.message.raw.replace(parts.message[3][0].raw, recipient)
    keys = key_file(f"bpsec private-key file:{folder}/middle.key")
    assert accept(parts.with_message(message), keys)[0] == "verified"


KEY = bytes(range(32))


@pytest.mark.parametrize(
    "sent, covered, expected",
    [(b"\xa0", b"", "verified"), (b"\xa0", b"\xa0", "verified"), (b"", b"\xa0", "failed")],
)
def test_an_empty_protected_map_is_tried_in_both_forms(accept, key_file, sent, covered, expected):
    source = cbor([2, [2, 1]])
    aad = source + b"\xa0" + cbor(b"")
    mac = hmac.digest(KEY, cbor(["MAC0", covered, aad, PAYLOAD]), "sha256")
    message = b"\x84" + cbor(sent) + b"\xa1\x01\x05\xf6" + cbor(mac)
    asb = b"\x81\x01\x03\x01" + source + b"\x81\x82\x05\xa0" + cbor([[[17, message]]])
    data = bundle(primary(), block(11, 2, asb), block(1, 1, PAYLOAD))
    assert accept(data, key_file(f"bpsec hmac {KEY.hex()}"))[0] == expected


@pytest.mark.parametrize(
    "verb, option, own, other",
    [
        ("add-bib", "--key", b"\x05", "--alg HMAC-512 --key label:k"),
        ("add-bcb", "--kek", b"\x2a", "--recipient A256KW=label:k"),
    ],
)
def test_a_key_is_written_with_its_own_algorithm_and_another_is_named(
    sealshark, accept, key_file, tmp_path, verb, option, own, other
):
    keys = tmp_path / "set.cbor"
    keys.write_bytes(b"\x81\xa4\x01\x04\x02\x41k\x03" + own + b"\x20" + cbor(KEY))
    imported = key_file(sealshark("keys", "import", keys).stdout)
    words = ("bpsec", verb, "--context", "cose", "-k", keys)
    usual = sealshark(*words, option, "label:k", input=PLAIN, text=False)
    assert b"\x43\xa1\x01" + own in usual.stdout and not usual.stderr
    assert "key_algorithm" not in accept(usual.stdout, keys)[1]
    forced = sealshark(*words, *other.split(), input=PLAIN, text=False)
    assert b"bound to another algorithm" in forced.stderr
    for store in (keys, imported):
        status, said = accept(forced.stdout, store)
        assert status == "verified" and "key_algorithm" in said


@pytest.mark.skipif(not CASES.is_dir(), reason=f"there are no interoperability cases in {CASES}")
def test_the_drafts_ml_dsa_example_verifies_where_libgcrypt_has_it(accept):
    libgcrypt = ctypes.CDLL("libgcrypt.so.20")
    libgcrypt.gcry_check_version(None)
    is_available = libgcrypt.gcry_pk_map_name(b"dilithium5") != 0
    example = CASES / "bpsec-cose" / "cose_a10.cbor"
    sound = example.read_bytes()
    changed = sound[:-8] + bytes([sound[-8] ^ 1]) + sound[-7:]
    statuses = [accept(data, example.with_suffix(".keys"))[0] for data in (sound, changed)]
    assert statuses == (["verified", "failed"] if is_available else ["unsupported"] * 2)

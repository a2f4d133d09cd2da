"""BPSec's COSE context: verdicts, reasons, limits, and what the command writes."""

import pytest
from cose_examples import EXAMPLES
from harness import CAPTURES, run
from pcap import write_udp

PORT = 4556
PAYLOAD = b"open valve 7"
UINT, NEGATIVE, BYTES, TEXT, ARRAY, MAP, _, SIMPLE = range(8)


class Item:
    """A CBOR item of definite length, with its place in `data`."""

    def __init__(self, data, start):
        self.data, self.start, self.members = data, start, []
        self.major, minor = divmod(data[start], 32)
        self.content = self.end = start + 1 + (1 << minor - 24 if minor >= 24 else 0)
        count = int.from_bytes(data[start + 1 : self.end], "big") if minor >= 24 else minor
        if self.major in (BYTES, TEXT):
            self.end += count
        for _ in range({ARRAY: count, MAP: 2 * count}.get(self.major, 0)):
            self.members.append(Item(data, self.end))
            self.end = self.members[-1].end

    def __getitem__(self, index):
        return self.members[index]

    @property
    def raw(self):
        return self.data[self.start : self.end]


def head(major, count):
    return bytes([major << 5 | 26]) + count.to_bytes(4, "big")


def string(content):
    return head(BYTES, len(content)) + content


class Secured:
    """A bundle of a primary block, one security block with one message, and a payload."""

    def __init__(self, data):
        self.primary = Item(data, 1)
        self.security = Item(data, self.primary.end)
        self.payload = Item(data, self.security.end)
        asb = [Item(data, self.security[4].content)]
        while len(asb) < 6:
            asb.append(Item(data, asb[-1].end))
        self.source, self.parameters, self.result = asb[3], asb[4], asb[5][0][0][1]
        self.message = Item(data, self.result.content)

    def covered(self):
        """The offsets that the default scope covers. Headers outside a byte string are not."""
        items = [self.primary, self.source, self.parameters[-1][1], self.payload[4]]
        items += self.payload.members[:3] + self.security.members[:3]
        layers = [self.message]
        if self.message[-1].major == ARRAY:
            layers += self.message[-1].members
        items += [item for layer in layers for item in layer.members if item.major == BYTES]
        return [offset for item in items for offset in range(item.start, item.end)]

    def with_message(self, message):
        data, block = self.primary.data, self.security[4]
        asb = data[block.content : self.result.start] + string(message)
        return data[: block.start] + string(asb) + data[block.end :]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("cose")


@pytest.fixture(scope="module")
def keys(sealshark, folder):
    """A key file with a key of each type, whose label and kid say which."""
    run("openssl", "genrsa", "-out", folder / "rsa.pem", "2048")
    lines = "bpsec private-key file:rsa.pem label=rsa kid=rsa\n"
    for name in ("p256", "p384", "p521", "ed25519", "ed448", "x25519", "x448", "sender"):
        options = (f"alg={name.replace('sender', 'p384')}", f"label={name}", f"kid={name}")
        options += ("--public", folder / f"{name}.public")
        lines += sealshark("keys", "new", "bpsec", "private-key", *options).stdout
    for size in (16, 24, 32, 48, 64):
        options = (f"label=s{size}", f"kid=s{size}", "base-iv=" + "a5" * 12, "--size", size)
        lines += sealshark("keys", "new", "bpsec", "key", *options).stdout
    (folder / "all.keys").write_text(lines)
    return folder / "all.keys"


@pytest.fixture(scope="module")
def secure(sealshark, keys):
    plain = sealshark("bpsec", "make", input=PAYLOAD, text=False).stdout

    def add(words):
        arguments = ("bpsec", *words.split(), "--context", "cose", "-k", keys)
        return sealshark(*arguments, input=plain, text=False).stdout

    return add


@pytest.fixture
def read(tshark, tmp_path, keys):
    def fields(bundles, *names, keys=keys, options=()):
        capture = write_udp(tmp_path / "cose.pcap", bundles, PORT)
        return tshark.fields(capture, *names, keys=keys, options=options)

    return fields


SIGNERS = (
    "ESP256:p256 ESP384:p384 ESP512:p521 ES256:p384 ES384:p521 ES512:p256 EdDSA:ed448 "
    "Ed25519:ed25519 Ed448:ed448 PS256:rsa PS384:rsa PS512:rsa"
).split()
RECIPIENTS = (
    "A128KW:s16 A192KW:s24 A256KW:s32 HKDF-256:s16 HKDF-512:s64 direct:s32 RSA-OAEP-256:rsa "
    "RSA-OAEP-512:rsa ECDH-ES+A128KW:p256 ECDH-ES+A192KW:x448 ECDH-ES+A256KW:p521 "
    "ECDH-ES+HKDF-256:x25519 ECDH-ES+HKDF-512:p384 ECDH-SS+A128KW:p384 ECDH-SS+A192KW:p384 "
    "ECDH-SS+A256KW:p384 ECDH-SS+HKDF-256:p384 ECDH-SS+HKDF-512:p384"
).split()


def for_recipient(verb, party):
    return f"{verb} --sender label:sender --recipient {party.replace(':', '=label:')}"


def test_every_algorithm_is_written_and_verified_on_both_passes(secure, read):
    requests = [f"add-bib --signer {party.replace(':', '=label:')}" for party in SIGNERS]
    requests += [for_recipient("add-bcb", party) for party in RECIPIENTS]
    requests += [for_recipient("add-bib --sha 256", party) for party in RECIPIENTS]
    requests += ["add-bcb --key label:s24 --alg A192GCM --partial-iv 0102"]
    requests += ["add-bib --key label:s48 -t 0 --protected a1186300 --aad-scope 1:3,-2:1,-1:1"]
    rows = read(map(secure, requests), "seal.status", "seal.plaintext", options=["-2"])
    assert rows == [["verified", PAYLOAD.hex() if "bcb" in words else ""] for words in requests]


def assert_no_flip_verifies(tshark, path, keys, bundle):
    flipped = [
        bundle[:offset] + bytes([bundle[offset] ^ 1 << bit]) + bundle[offset + 1 :]
        for offset in Secured(bundle).covered()
        for bit in range(8)
    ]
    # Not through fields(): Wireshark's own BPv7 dissector calls some huge creation times a bug.
    arguments = ("-r", write_udp(path, [bundle, *flipped], PORT), "-Tfields", "-eseal.status")
    first, *others = tshark.run("-n", *arguments, keys=keys).stdout.splitlines()
    assert first == "verified" and len(others) == len(flipped) > 500
    assert [changed.hex() for changed, row in zip(flipped, others) if "verified" in row] == []


@pytest.mark.parametrize(
    "words",
    [
        "add-bib --key label:s48",
        "add-bib --kek label:s32",
        "add-bib --signer label:ed448",
        "add-bib --signer label:rsa",
        "add-bib --signer label:p256 --layered",
        "add-bcb --key label:s32",
        "add-bcb --recipient label:x25519",
    ],
)
def test_no_changed_bit_that_is_covered_stays_verified(secure, tshark, tmp_path, keys, words):
    assert_no_flip_verifies(tshark, tmp_path / "flips.pcap", keys, secure(words))


def test_the_drafts_examples_verify_and_their_headers_are_shown_once(read, key_file, tmp_path):
    for name, (_, key_set) in EXAMPLES.items():
        (tmp_path / name).write_bytes(bytes.fromhex(key_set))
    keys = key_file(*(f"include {name}" for name in EXAMPLES))
    bundles = [bytes.fromhex(bundle) for bundle, _ in EXAMPLES.values()]
    rows = read(bundles, "seal.status", "cose.alg.int", keys=keys)
    assert rows == [["verified", algs] for algs in ("6", "-51", "3", "3,-11", "3,-31")]


def test_the_command_writes_the_drafts_first_example(sealshark, tmp_path):
    bundle, key_set = map(bytes.fromhex, EXAMPLES["A.1"])
    (tmp_path / "keys").write_bytes(key_set)
    parts = Secured(bundle)
    plain = b"\x9f" + parts.primary.raw + parts.payload.raw + b"\xff"
    words = "bpsec add-bib --context cose --key label:ExampleA.1 --scope 3 --number 3"
    arguments = (*words.split(), "--source", "dtn://src/", "-k", tmp_path / "keys")
    assert sealshark(*arguments, input=plain, text=False).stdout == bundle


def test_the_reasons_name_the_senders_mistakes(tshark):
    capture = CAPTURES / "bpsec-cose.pcapng"
    reasons = "\n".join(tshark.values(capture, "seal.reason", keys=capture.with_suffix(".keys")))
    for cause in ("as BSL does", "drafts up to -06", "drafts up to -15"):
        assert reasons.count(cause) == 1


def test_the_reasons_name_another_kid_and_another_scope(secure, read):
    bundles = [
        secure("add-bib --key label:s48 --kid other"),
        secure("add-bib --signer label:p256 --scope 3 --omit-scope"),
    ]
    misfiled, scoped = read(bundles, "seal.status", "seal.reason")
    assert misfiled[0] == "no_key" and "this line: bpsec hmac <key>" in misfiled[1]
    assert scoped[0] == "failed" and "under the scope {0: 1, -1: 1}" in scoped[1]


def test_static_ecdh_without_the_senders_key_has_no_key(secure, read, keys, key_file, folder):
    lines = keys.read_text().splitlines()
    own, sender = (
        next(line for line in lines if f"label={name}" in line).replace(f" kid={name}", "")
        for name in ("p384", "sender")
    )
    own_public = (folder / "p384.public").read_text().replace(" kid=p384", "")
    algorithms = ("ECDH-SS+A256KW", "ECDH-SS+HKDF-512")
    bundles = [secure(for_recipient("add-bcb", f"{name}:p384")) for name in algorithms]
    for lacking in [own], [own, own_public]:
        rows = read(bundles, "seal.status", "seal.reason", keys=key_file(*lacking))
        assert [(status, "sender's end" in reason) for status, reason in rows] == [
            ("no_key", True)
        ] * 2
    to_itself = secure("add-bcb --sender label:p384 --recipient ECDH-SS+A256KW=label:p384")
    sound = [*bundles, to_itself]
    changed = [bundle.replace(Secured(bundle).payload[4].raw[-8:], bytes(8)) for bundle in sound]
    rows = read(sound + changed, "seal.status", keys=key_file(own, sender))
    assert rows == [["verified"]] * 3 + [["failed"]] * 3


def test_derived_keys_stand_in_for_the_recipients(secure, read, tshark, keys, key_file, tmp_path):
    parties = [party for party in RECIPIENTS if "direct" not in party]
    bundles = [secure(for_recipient("add-bcb", party)) for party in parties]
    capture = write_udp(tmp_path / "first.pcap", bundles, PORT)
    derived = key_file(tshark.read(capture, "-q", "-z", "seal,keys", keys=keys))
    assert read(bundles, "seal.status", keys=derived, options=["-2"]) == [["verified"]] * len(
        parties
    )


def test_a_require_line_counts_the_scope(secure, read, keys, key_file):
    demanding = key_file(f"include {keys}", "bpsec require bib scope=7")
    scopes = ("0:1,1:1,-2:1", "0:2,-1:1,-2:1")
    bundles = [secure(f"add-bib --key label:s48 --aad-scope {scope}") for scope in scopes]
    assert read(bundles, "seal.finding", keys=demanding) == [[""], ["required_missing"]]


@pytest.fixture(scope="module")
def certificate(folder):
    """The options that sign with a key whose certificate vouches for itself."""
    run(
        *"openssl req -x509 -newkey ed25519 -nodes -subj /CN=node".split(),
        *("-addext", "subjectAltName=otherName:1.3.6.1.5.5.7.8.11;IA5:ipn:2.1"),
        *("-keyout", folder / "node.key", "-out", folder / "node.crt"),
    )
    return f"--signer file:{folder}/node.key --certificate file:{folder}/node.crt"


def test_a_certificate_counts_only_if_the_user_trusts_it(
    certificate, sealshark, read, folder, key_file
):
    plain = sealshark("bpsec", "make", input=PAYLOAD, text=False).stdout
    words = f"bpsec add-bib --context cose {certificate}".split()
    bundles = [sealshark(*words, input=plain, text=False).stdout]
    names = ("seal.status", "seal.finding")
    assert read(bundles, *names, keys=None) == [["no_key", "untrusted_certificate"]]
    trusting = key_file(f"bpsec trust-anchor file:{folder}/node.crt")
    assert read(bundles, *names, keys=trusting, options=["-2"]) == [["verified", ""]]


def test_each_limit_is_met_and_one_more_is_unchecked(secure, read):
    parts = Secured(secure("add-bib --signer label:ed25519 --layered"))
    protected, _, signature = (item.raw for item in parts.message[3][0])

    def signed(headers=(), signers=1):
        signer = b"\x83" + protected + head(MAP, len(headers)) + b"".join(headers) + signature
        return parts.with_message(b"\x84\x40\xa0\xf6" + head(ARRAY, signers) + signer * signers)

    def with_bag(count, size):
        return signed([b"\x18\x20" + head(ARRAY, count) + string(bytes(size)) * count])

    def statuses(bundles, **options):
        rows = read(bundles, "seal.status", "seal.finding", **options)
        return [(status, "unchecked" in findings) for status, findings in rows]

    bundles = [signed(signers=count) for count in (32, 33)]
    bundles += [signed([head(UINT, 100 + i) + b"\0" for i in range(n)]) for n in (32, 33)]
    assert statuses(bundles) == [("verified", False), ("unsupported", True)] * 2
    bundles = [with_bag(16, 1), with_bag(17, 1), with_bag(1, 16384), with_bag(1, 16385)]
    assert statuses(bundles, keys=None) == [("no_key", False), ("unsupported", True)] * 2


@pytest.mark.parametrize("count, status", [(1024, "failed"), (1025, "unsupported")])
def test_public_key_operations_are_limited(secure, read, key_file, count, status):
    many = key_file(*(f"bpsec private-key {i + 1:064x} alg=p256" for i in range(count)))
    assert read([secure("add-bib --signer label:p256")], "seal.status", keys=many) == [[status]]

"""Generated captures: the files in captures/, and tshark's view of what each scenario did."""

import hashlib
import ipaddress
import json
import os
import random
import re
import subprocess

import pytest
from harness import BUILD, CAPTURES, SERIAL_OPTIONS, Tshark

NAMES = sorted(path.stem for path in CAPTURES.glob("*.scenario"))
CHECKSUMS = [
    word for layer in ("ip", "udp", "tcp") for word in ("-o", f"{layer}.check_checksum:TRUE")
]
COMPLAINTS = (
    "tcp.analysis.flags || ip.checksum.status != 1 || udp.checksum.status != 1"
    " || tcp.checksum.status != 1"
)


@pytest.fixture(scope="module")
def stock(tmp_path_factory):
    """tshark without the plugins."""
    home, plugins = tmp_path_factory.mktemp("home"), tmp_path_factory.mktemp("none")
    with Tshark(home, plugins).forking() as runner:
        yield runner


@pytest.fixture
def generate(sealshark, tmp_path):
    def write(scenario, *options):
        sealshark("generate", scenario, "-o", tmp_path / "x.pcapng", *options)
        return tmp_path / "x.pcapng"

    return write


def expectations(capture):
    return json.loads(capture.with_suffix(".expected.json").read_text())["packets"]


def digest_of(plaintext):
    return hashlib.sha256(bytes.fromhex(plaintext)).hexdigest()


def confirm_annotations(tshark, capture):
    """Each packet has the checks and findings that are expected of it, and no others."""
    expected = {packet["frame"]: packet for packet in expectations(capture)}
    names = [f"seal.{name}" for name in ("check", "target", "status", "plaintext", "finding")]
    keys = capture.with_suffix(".keys")
    rows = tshark.fields(capture, "ip.src", *names, keys=keys, options=SERIAL_OPTIONS)
    assert expected and max(expected) <= len(rows)
    for frame, row in enumerate(rows, 1):
        wanted = expected.get(frame, {"what": "", "checks": [], "findings": []})
        place = f"frame {frame} from {row[0]}: {wanted['what']}"
        *records, plaintexts, findings = (
            [value for value in cell.split(",") if value not in ("", "<MISSING>")]
            for cell in row[1:]
        )
        checks = [(c["check"], str(c["target"]), c["status"]) for c in wanted["checks"]]
        assert sorted(zip(*records)) == sorted(checks), place
        assert set(findings) - set(wanted.get("notes", [])) == set(wanted["findings"]), place
        digests = [c["plaintext_sha256"] for c in wanted["checks"] if "plaintext_sha256" in c]
        digests += [digest_of(c["plaintext"]) for c in wanted["checks"] if c.get("plaintext")]
        garbled = "changed payload" in wanted["what"] and "unauthenticated" in records[2]
        assert garbled or sorted(map(digest_of, plaintexts)) == sorted(digests), place


def test_list_names_the_scenario_files_and_the_index_describes_each(sealshark):
    listed = dict(
        line.split(None, 1) for line in sealshark("generate", "--list").stdout.splitlines()
    )
    index = dict(
        re.findall(r"^\| `([\w-]+)` \| (.*) \|$", (CAPTURES / "README.md").read_text(), re.M)
    )
    assert list(listed) == NAMES and len(NAMES) >= 20
    assert index == listed


def test_regenerating_gives_the_files_in_captures(shell, tmp_path):
    shell(f"captures/regenerate '{tmp_path}'")
    assert len(list(tmp_path.iterdir())) == 3 * len(NAMES)
    for path in tmp_path.iterdir():
        assert path.read_bytes() == (CAPTURES / path.name).read_bytes(), "run captures/regenerate"


@pytest.mark.parametrize("name", NAMES)
def test_tshark_confirms_every_annotation(tshark, name):
    confirm_annotations(tshark, CAPTURES / f"{name}.pcapng")


@pytest.fixture(scope="module")
def everything(tmp_path_factory):
    """A file with every capture as a section of its own."""
    path = tmp_path_factory.mktemp("all") / "all.pcapng"
    path.write_bytes(b"".join((CAPTURES / f"{name}.pcapng").read_bytes() for name in NAMES))
    return path


def test_addresses_are_for_documentation(stock, everything):
    blocks = "192.0.2.0/24", "198.51.100.0/24", "203.0.113.0/24"
    networks = [ipaddress.ip_network(text) for text in blocks]
    for address in set(stock.values(everything, "ip.addr")):
        assert any(ipaddress.ip_address(address) in network for network in networks)
    assert {mac[:14] for mac in stock.values(everything, "eth.addr")} == {"00:00:5e:00:53"}


@pytest.mark.parametrize("name", NAMES)
def test_stock_wireshark_has_no_complaint_and_shows_the_comments(stock, name):
    capture = CAPTURES / f"{name}.pcapng"
    # Wireshark cannot parse the results of draft 10.
    sound = "" if name == "bpsec-forms" else " || _ws.malformed"
    options = ("-2", *CHECKSUMS, "-Y", f"!({COMPLAINTS}{sound})")
    rows = stock.fields(capture, "frame.number", "tcp.len", "frame.comment", options=options)
    assert [int(row[0]) for row in rows] == list(range(1, len(rows) + 1))
    assert all(comment or tcp_length == "0" for _, tcp_length, comment in rows)
    for packet in expectations(capture):
        comment = rows[packet["frame"] - 1][2]
        assert comment.startswith(packet["what"] + ". ") and " Expect: " in comment
        assert all("{check} {target} {status}".format(**c) in comment for c in packet["checks"])
        assert all(f"finding {tag}" in comment for tag in packet["findings"])


def test_the_blocks_of_a_bundle_keep_wiresharks_names(tshark, stock):
    ours, theirs = (
        set(re.findall(r"Type Code: .*", runner.read(CAPTURES / "bpsec-tcpcl.pcapng", "-V")))
        for runner in (tshark, stock)
    )
    assert ours == theirs and {name.split()[-1] for name in ours} >= {"(1)", "(11)", "(12)"}


@pytest.mark.parametrize(
    "name", ["ssp21-public-keys", "ssp21-qkd", "ssp21-certificates", "ssp21-udp"]
)
def test_each_mode_carries_dnp3_and_modbus_that_wireshark_decodes(tshark, name):
    capture, keys = CAPTURES / f"{name}.pcapng", CAPTURES / f"{name}.keys"
    assert tshark.values(capture, "dnp3.al.func", keys) == ["1", "129", "1", "129", "5", "129"]
    assert tshark.values(capture, "modbus.func_code", keys) == ["3", "3", "3", "3", "6", "6"]
    assert tshark.read(capture, "-Y", "_ws.expert.severity >= warning", keys=keys) == ""


def test_a_multidrop_line_polls_each_outstation_in_turn(tshark):
    options = (*SERIAL_OPTIONS, "-o", "mbrtu.crc_verification:TRUE", "-Y", "!mbrtu.crc16.incorrect")
    capture = CAPTURES / "ssp21-multidrop.pcapng"
    units = tshark.values(capture, "mbrtu.unit_id", capture.with_suffix(".keys"), options)
    assert units == ["10", "10", "11", "11", "12", "12"] * 2


def test_a_seed_repeats_and_the_system_source_does_not(generate):
    def keys(*options):
        return generate("mixed", *options).with_suffix(".keys").read_text().splitlines()[:-1]

    assert keys("--seed", 7) == keys("--seed", 7)
    assert not set(keys("--seed", 7)) & set(keys("--seed", 8))
    assert not set(keys()) & set(keys())


@pytest.mark.parametrize("size", [0, 1, 4065])
def test_size_scales_every_payload(tshark, generate, size):
    capture = generate("mixed", "--size", size, "--count", 3)
    confirm_annotations(tshark, capture)
    for name in ("bpsec-bcb", "ssp21-gcm"):
        capture = generate(name, "--size", size, "--count", 1)
        options = ("-Y", "seal.target == 1")
        (row,) = tshark.fields(
            capture, "seal.plaintext", keys=capture.with_suffix(".keys"), options=options
        )
        assert len(row[0].replace("<MISSING>", "")) == 2 * size


def test_empty_ssp21_messages_are_annotated_as_faults(tshark, generate):
    capture = generate("ssp21-gcm", "--size", 0, "--count", 2)
    confirm_annotations(tshark, capture)
    findings = tshark.values(capture, "seal.finding", keys=capture.with_suffix(".keys"))
    assert findings == ["empty_data"] * 2


def test_a_long_link_rekeys_before_its_nonces_run_out(tshark, tmp_path, generate):
    (tmp_path / "long.scenario").write_text(
        "[ssp21]\ncrypto=gcm\npayload=opaque\nsize=8\ninterval=0\n"
    )
    capture = generate(tmp_path / "long.scenario", "--count", 2 * 65536, "--no-annotations")
    unusual = f'ssp21.function == 0 || seal.finding || seal.status != "verified" || {COMPLAINTS}'
    options = (*CHECKSUMS, "-Y", unusual)
    rows = tshark.fields(
        capture, "ssp21.function", keys=capture.with_suffix(".keys"), options=options
    )
    assert rows == [["0"], ["0"]]


def test_no_udp_checksum_disturbs_a_bundle(tshark, generate):
    confirm_annotations(tshark, generate("bpsec-bcb", "--count", 3000, "--seed", 1))


def test_a_long_one_way_stream_is_acknowledged_in_time(stock, generate):
    capture = generate("dare-chain", "--count", 3, "--size", 300000)
    assert stock.read(capture, *CHECKSUMS, "-Y", COMPLAINTS) == ""


def peak_memory_kib(*arguments):
    environment = os.environ | {"ASAN_OPTIONS": "quarantine_size_mb=0"}
    process = subprocess.Popen([BUILD / "run" / "sealshark", *arguments], env=environment)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = status
    assert status == 0
    return usage.ru_maxrss


def test_memory_does_not_grow_with_the_count(tmp_path):
    scenario = tmp_path / "all.scenario"
    scenario.write_text("[ssp21]\n[bpsec]\n[dare]\nform=container\ntype=merkle\nrecipient=kek\n")
    few, many = (
        peak_memory_kib("generate", scenario, "-o", os.devnull, "--count", count)
        for count in ("1000", "100000")
    )
    assert many - few < 2048


CHOICES = {
    "ssp21": {
        "transport": "tcp udp serial",
        "mode": "shared-secret public-keys qkd certificates",
        "crypto": "hmac gcm",
        "nonce-mode": "strict greater-than-last",
        "max-nonce": "2 65535",
        "outstations": "1 1 3",
        "bare": "no no yes",
        "spec-text": "no no yes",
        "segment": "16 1460",
        "missed-handshake": "no no no yes",
        "payload": "dnp3 modbus-tcp modbus-rtu opaque",
        "faults": "changed-bit short-tag truncated bad-header-crc bad-payload-crc replay lost late"
        " rekey refused-rekey forged-certificate",
    },
    "bpsec": {
        "transport": "udp tcpcl ltp",
        "blocks": "bcb bib both",
        "sha": "256 384 512",
        "aes": "128 256",
        "scope": "0 1 2 3 4 5 6 7",
        "form": "rfc9173 erratum9192 draft10 ion",
        "wrap-keys": "no yes",
        "append-tag": "no yes",
        "hop-count": "no yes",
        "segment": "64 1460",
        "fragment": "16 1000",
        "last-fragment-first": "no yes",
        "faults": "changed-bit wrong-key iv-reuse",
    },
    "dare": {
        "transport": "tcp tcp http",
        "form": "messages container",
        "encoding": "json json-b json-c",
        "type": "list digest chain tree merkle",
        "generation": "draft later",
        "segment": "64 1460",
        "recipient": "none master kek x25519 x448 ed25519 ed448 dh",
        "signer": "none ed25519 ed448",
        "encryption": "auto A256CBC-HS512 A128CBC-HS256",
        "digest": "auto S512 S256",
        "wrapped": "no yes",
        "streamed": "no yes",
        "unlinked": "no yes",
        "exchange-each-frame": "no yes",
        "faults": "changed-bit removed-frame erased-salt",
    },
}


def random_flow(chance, protocol):
    settings = {name: chance.choice(words.split()) for name, words in CHOICES[protocol].items()}
    settings["faults"] += f"@{chance.randint(1, 6)}"
    if chance.random() < 0.25:
        settings |= {"faults": "", "keys": chance.choice(["right", "wrong", "none"])}
    return "".join(f"{name} = {value}\n" for name, value in settings.items())


@pytest.mark.parametrize("protocol", CHOICES)
@pytest.mark.parametrize("seed", range(int(os.environ.get("SEALSHARK_SCENARIO_ROUNDS", 3))))
def test_any_scenario_that_is_accepted_is_confirmed(
    tshark, sealshark, generate, tmp_path, protocol, seed
):
    chance = random.Random(seed)
    flows = []
    while len(flows) < 20:
        flow = f"[{protocol} flow{len(flows)}]\n{random_flow(chance, protocol)}"
        text = "".join([*flows, flow])
        options = ("--allow-unused", "-o", os.devnull, "--count", 1)
        done = sealshark("generate", "-", *options, input=text, status=None)
        assert done.returncode == 0 or re.match(
            r"sealshark: standard input:\d+: ", done.stderr
        ), flow
        flows += [flow] if done.returncode == 0 else []
    print(*flows, sep="\n")
    (tmp_path / "x.scenario").write_text("".join(flows))
    confirm_annotations(tshark, generate(tmp_path / "x.scenario", "--allow-unused", "--seed", seed))

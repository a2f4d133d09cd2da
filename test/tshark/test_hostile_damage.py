"""Captures that are damaged at random, or cut by the snapshot length."""

import json
import os
import random
import re
import shutil
from xml.etree import ElementTree

import pytest
from harness import AS_USER, CASES, SERIAL_OPTIONS, Tshark, run
from hostile import SAMPLES, edited, frames, is_ipv4, joined

BUG = re.compile("Dissector bug.*")
CUT_FINDINGS = "truncated|snapshot_cut"
REASSEMBLED = ("bpsec-ltp", "bpsec-tcpcl")  # whose bundles show only once they are whole
COVERED = ("seal.plaintext", "seal.input", "dare.ciphertext", "dare.payload")
TRANSPORT_HEADERS = 42
SNAPSHOTS = (43, 47, 55, 60, 66, 70, 80, 94, 110, 128, 160, 200, 300, 500, 900)
REPORTS = ("-z", "seal,tree", "-z", "seal,keys", "-z", "expert")
RATES = (0.001, 0.005, 0.02)
ROUNDS = int(os.environ.get("SEALSHARK_DAMAGE_ROUNDS", 1))
PCAPNG = b"\n\r\r\n"
# Wireshark's own dissectors also get bundles and COSE messages that only the plugins find.
STOCK_BUG = re.compile(r"protocol (BPv7|COSE),|\(bpsec\.(?!finding)[\w.]+\)$")
COSE_SIGNER = re.compile("^" + b"\x85\x69Signature".hex(":") + ".*?:a1:01:(38:)?..")


def damaged(sample, seed):
    return edited(sample, "-E", RATES[seed % 3], "--seed", seed, "-o", TRANSPORT_HEADERS)


def never_fails(sample):
    packets = json.loads(sample.with_suffix(".expected.json").read_text())["packets"]
    return all(check["status"] != "failed" for packet in packets for check in packet["checks"])


def verified_data(pdml):
    """(check, data) of each verified record: its plaintext, or else the bytes that it covers."""
    found = set()
    for parent in ElementTree.fromstring(pdml).iterfind(".//field[@name='seal.check']/.."):
        around = {field.get("name"): field.get("show") for field in parent}
        for record in parent.iterfind("field[@name='seal.check']"):
            fields = around | {field.get("name"): field.get("show") for field in record}
            check = record.get("show")
            names = () if check == "witness" else COVERED  # which is about the key, not the data
            if fields["seal.status"] == "verified":
                found.add((check, next((fields[name] for name in names if name in fields), None)))
    return found


def bugs_of_ours(done, capture, home):
    """Each "Dissector bug" that tshark does not also report without the plugins."""
    bugs = set(BUG.findall(done.stderr))
    if bugs:
        # One pass, since a damaged status report can crash stock tshark in a second.
        stock = Tshark(home, plugins=home).run(
            "-n", "-V", "-r", capture, status=None, errors="replace"
        )
        bugs -= set(BUG.findall(stock.stderr))
    return bugs


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: sample.stem)
def test_damage_never_verifies_other_data_than_was_sent(tshark, sample, tmp_path):
    capture = joined(tmp_path / "damaged.pcapng", (damaged(sample, seed) for seed in range(12)))
    keys = sample.with_suffix(".keys")
    done = tshark.run("-n", "-2", "-r", capture, "-T", "pdml", *SERIAL_OPTIONS, keys=keys)
    assert not bugs_of_ours(done, capture, tshark.home)
    sent = verified_data(tshark.read(sample, "-T", "pdml", *SERIAL_OPTIONS, keys=keys))
    assert verified_data(done.stdout) <= sent


def scramble(data, chance, rate):
    """Changes bytes in place: a bit of one, or all of it to another byte of the data."""
    for _ in range(int(len(data) * rate + chance.random())):
        at = chance.randrange(len(data))
        data[at] = chance.choice([data[at] ^ 1 << chance.randrange(8), chance.choice(data)])


def scrambled(data, seed):
    """Of a pcapng only the packets change, and of any other file a few bytes."""
    data, chance = bytearray(data), random.Random(f"{seed} {len(data)}")
    if not data.startswith(PCAPNG):
        scramble(data, chance, (1 + seed) / len(data))
        return data
    for frame in frames(data):
        scramble(frame[TRANSPORT_HEADERS if is_ipv4(frame) else 0 :], chance, RATES[seed % 3])
    return data


def without_signer(check, data):
    """If damage makes one signer of a COSE_Sign unknown, the next one's headers are shown."""
    return check, data and re.sub(COSE_SIGNER, "", data)


def verified_in(tshark, file, keys):
    """Damage may leave a file that tshark declines or cannot finish, but none that ends it."""
    arguments = ("-n", "-2", "-r", file, "-T", "pdml", "-Y", 'seal.status == "verified"')
    done = tshark.run(*arguments, *SERIAL_OPTIONS, keys=keys, status=None, errors="replace")
    bugs = bugs_of_ours(done, file, tshark.home)
    assert done.returncode >= 0 and [bug for bug in bugs if not STOCK_BUG.search(bug)] == []
    return {without_signer(*item) for item in verified_data(done.stdout or "<none/>")}


@pytest.mark.skipif(not CASES.is_dir(), reason=f"there are no interoperability cases in {CASES}")
@pytest.mark.parametrize("suite", ["ssp21-field", "bpsec-field", "bpsec-cose", "dare-field"])
def test_damage_to_the_cases_of_others_verifies_no_other_data(tshark, key_file, tmp_path, suite):
    """Captures of IPv4 are joined. Serial lines and raw files would disturb each other."""
    folder, copy = CASES / suite, tmp_path / "copy"
    cases = json.loads((folder / "cases.json").read_text())
    keys = key_file(*(f'include "{folder / case["keys"]}"' for case in cases if case["keys"]))
    networks = []
    for file in sorted({folder / case["file"] for case in cases}):
        is_capture = file.suffix.startswith(".pcap")
        whole = edited(file, "-F", "pcapng") if is_capture else file.read_bytes()
        if is_capture and any(map(is_ipv4, frames(whole))):
            networks.append(whole)
            continue
        found = set()
        for seed in range(ROUNDS):
            copy.write_bytes(scrambled(whole, seed))
            found |= verified_in(tshark, copy, keys)
        assert not found or found <= verified_in(tshark, file, keys), file.name

    sent = verified_in(tshark, joined(copy, networks), keys)
    copies = (scrambled(whole, seed) for seed in range(3 * ROUNDS) for whole in networks)
    assert set() < verified_in(tshark, joined(copy, copies), keys) <= sent


@pytest.mark.parametrize("sample", [*filter(never_fails, SAMPLES)], ids=lambda sample: sample.stem)
def test_a_packet_cut_by_the_snapshot_length_is_not_called_forged(tshark, sample, tmp_path):
    capture = joined(tmp_path / "cut.pcapng", (edited(sample, "-s", size) for size in SNAPSHOTS))
    keys = sample.with_suffix(".keys")
    fields = ("seal.status", "seal.finding", "_ws.short", "frame.protocols", "frame.len")
    rows = tshark.fields(capture, *fields, "frame.cap_len", keys=keys, options=SERIAL_OPTIONS)
    assert [row for row in rows if "failed" in row[0]] == []
    cut = [row for row in rows if row[4] != row[5] and re.search("ssp21|bpv7|dare", row[3])]
    assert cut or sample.stem in REASSEMBLED
    assert [row for row in cut if not row[2] and not re.search(CUT_FINDINGS, row[1])] == []


@pytest.mark.skipif(not shutil.which("valgrind"), reason="valgrind is not installed")
def test_valgrind_finds_no_fault_and_no_leak_per_packet(tshark, key_file, tmp_path):
    versions = (
        version
        for seed, sample in enumerate(SAMPLES)
        for version in (
            edited(sample),
            damaged(sample, seed),
            damaged(sample, seed + 1),
            edited(sample, "-s", SNAPSHOTS[seed % len(SNAPSHOTS)]),
        )
    )
    capture, report = joined(tmp_path / "all.pcapng", versions), tmp_path / "valgrind.xml"
    valgrind = ("valgrind", "--leak-check=full", "--show-leak-kinds=definite", "--xml=yes")
    valgrind += ("--keep-debuginfo=yes", "--num-callers=30", f"--xml-file={report}")
    arguments = ("-n", "-2", "-V", "-r", capture, *SERIAL_OPTIONS, *REPORTS)
    arguments += ("--export-objects", f"seal,{tmp_path / 'objects'}")
    # One malloc for each allocation, so that valgrind sees their bounds.
    allocators = {"WIRESHARK_DEBUG_WMEM_OVERRIDE": "simple", "G_SLICE": "always-malloc"}
    keys = key_file(*(f'include "{sample.with_suffix(".keys")}"' for sample in SAMPLES))
    environment = tshark.environment(keys) | allocators
    done = run(*AS_USER, *valgrind, "tshark", *arguments, env=environment, timeout=1800)

    assert all(f"{check} 1, verified" in done.stdout for check in ("auth", "bcb", "chain_digest"))
    assert not bugs_of_ours(done, capture, tshark.home)
    ours = [
        [error.findtext("kind"), *(name.text for name in error.iter("fn"))]
        for error in ElementTree.parse(report).iter("error")
        if any(str(tshark.plugins) in library.text for library in error.iter("obj"))
        and error.findtext("xwhat/leakedblocks") != "1"  # made once, and kept until the exit
    ]
    assert ours == []

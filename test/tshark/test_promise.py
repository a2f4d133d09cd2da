"""A capture with an altered byte is never ok, and one that only lost packets is never failed.

SEALSHARK_ROUNDS sets how many seeded variants of each sample are tried.
"""

import json
import os
import random
import struct
from dataclasses import dataclass, replace

import pytest
from bpsec_peer import KEYS, SOUND
from bundle_links import LINKS
from harness import CAPTURES, SERIAL_OPTIONS, run
from hostile import PACKET_BLOCK, PACKET_DATA, SAMPLES

ROUNDS = int(os.environ.get("SEALSHARK_ROUNDS", 6))
CANDIDATES = 3
HEADERS = 54  # Ethernet, IPv4 and TCP
SERIAL_HEADER = 12


@dataclass(frozen=True)
class Record:
    start: bytes  # the interface and the time
    data: bytes
    size: int
    altered_at: int | None = None

    def shows_alteration(self):
        return self.altered_at is not None and self.altered_at < len(self.data)


def read(sample):
    """The blocks that are not packets, and the Records."""
    capture, offset, head, records = sample.read_bytes(), 0, b"", []
    while offset < len(capture):
        kind, size = struct.unpack_from("=II", capture, offset)
        block = capture[offset : offset + size]
        if kind == PACKET_BLOCK:
            (length,) = struct.unpack_from("=I", block, 20)
            records.append(Record(block[8:20], block[PACKET_DATA:][:length], length))
        else:
            head += block
        offset += size
    return head, records


def write(path, head, records):
    with open(path, "wb") as file:
        file.write(head)
        for record in records:
            body = record.start + struct.pack("=II", len(record.data), record.size) + record.data
            body += bytes(-len(body) % 4)
            size = struct.pack("=I", len(body) + 12)
            file.write(struct.pack("=I", PACKET_BLOCK) + size + body + size)


def judge_all(tshark, sample, folder, variants):
    """The report of each list of Records."""
    folder.mkdir()
    head, _ = read(sample)
    for number, records in enumerate(variants):
        write(folder / f"{number:04}.pcapng", head, records)
    keys = sample.with_suffix(".keys")
    done = tshark.verify("--json", folder, "--", *SERIAL_OPTIONS, keys=keys, status=None)
    assert "Dissector bug" not in done.stderr
    return json.loads(done.stdout)["files"]


def remove(records, chance):
    del records[chance.randrange(len(records))]


def cut(records, chance):
    at = chance.randrange(len(records))
    records[at] = replace(records[at], data=records[at].data[: chance.randint(1, records[at].size)])


def repeat(records, chance):
    at = chance.randrange(len(records))
    records.insert(chance.randint(at, len(records)), records[at])


def swap(records, chance):
    at = chance.randrange(len(records))
    other = min(at + chance.randint(1, 3), len(records) - 1)
    records[at], records[other] = records[other], records[at]


def harmed(records, chance, harms):
    records = list(records)
    for _ in range(chance.randint(1, 4)):
        if len(records) > 1:
            chance.choice(harms)(records, chance)
    return records


def altered(records, chance):
    headers = HEADERS if max(record.size for record in records) > HEADERS + 10 else SERIAL_HEADER
    at = chance.choice([i for i, record in enumerate(records) if record.size > headers + 10])
    data = bytearray(records[at].data)
    offset = chance.randrange((headers + len(data)) // 2, len(data))
    data[offset] ^= 1 << chance.randrange(3)
    return [*records[:at], replace(records[at], data=data, altered_at=offset), *records[at + 1 :]]


def errors(report):
    return {problem["name"] for problem in report["problems"] if problem["weight"] == "failed"}


def is_honest(sample):
    packets = json.loads(sample.with_suffix(".expected.json").read_text())["packets"]
    return "faults" not in sample.stem and all(
        check["status"] != "failed" for packet in packets for check in packet["checks"]
    )


@pytest.fixture(params=[*(path.stem for path in SAMPLES if is_honest(path)), *LINKS])
def sample(request, tmp_path, key_file):
    """A bundled capture, or one of bundles on a convergence layer, with its keys beside it."""
    if request.param not in LINKS:
        return CAPTURES / f"{request.param}.pcapng"
    path = key_file(*KEYS, name=f"{request.param}.keys").with_suffix(".pcapng")
    run("editcap", LINKS[request.param](tmp_path / "link.pcap", SOUND), path)
    return path


def test_an_altered_byte_is_never_ok(tshark, sample, tmp_path):
    chance = random.Random(sample.stem)
    # Not every byte is protected, so the alterations that count are those that fail by themselves.
    for attempt in range(10):
        candidates = [altered(read(sample)[1], chance) for _ in range(CANDIDATES)]
        reports = judge_all(tshark, sample, tmp_path / f"altered{attempt}", candidates)
        failing = [c for c, report in zip(candidates, reports) if report["result"] == "failed"]
        if failing:
            break
    else:
        assert not reports[0]["checks"]["verified"]
        pytest.skip("nothing in this sample is authenticated")

    variants = []
    while len(variants) < ROUNDS:
        records = harmed(chance.choice(failing), chance, (remove, cut, repeat, swap))
        if any(record.shows_alteration() for record in records):
            variants.append(records)
    reports = judge_all(tshark, sample, tmp_path / "harmed", variants)
    assert [report["file"] for report in reports if report["result"] == "ok"] == []


def test_loss_alone_is_never_failed(tshark, sample, tmp_path):
    chance = random.Random(sample.stem)
    whole = read(sample)[1]
    variants = [harmed(whole, chance, (remove, remove, cut)) for _ in range(ROUNDS)]
    first, *reports = judge_all(tshark, sample, tmp_path / "lossy", [whole, *variants])
    # Two samples show an error that is their sender's.
    assert [(r["file"], errors(r)) for r in reports if errors(r) - errors(first)] == []

"""A capture that only lost packets is never failed.

That a changed byte is never ok is tested in test/unit/test_engine_promise.c, where the encoder says
which bytes are covered.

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


@dataclass(frozen=True)
class Record:
    start: bytes  # the interface and the time
    data: bytes
    size: int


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


def harmed(records, chance, harms):
    records = list(records)
    for _ in range(chance.randint(1, 4)):
        if len(records) > 1:
            chance.choice(harms)(records, chance)
    return records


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


def test_loss_alone_is_never_failed(tshark, sample, tmp_path):
    chance = random.Random(sample.stem)
    whole = read(sample)[1]
    variants = [harmed(whole, chance, (remove, remove, cut)) for _ in range(ROUNDS)]
    first, *reports = judge_all(tshark, sample, tmp_path / "lossy", [whole, *variants])
    # Two samples show an error that is their sender's.
    assert [(r["file"], errors(r)) for r in reports if errors(r) - errors(first)] == []

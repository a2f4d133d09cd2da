"""The recipes of docs/batch.md say what the protocol tree says, and docs/fields.md is current."""

import csv
import json
import os
import re
import shlex

import pytest
from harness import BUILD, CAPTURES, ROOT, run, values
from pcap import write_udp


def recipe(heading):
    page = (ROOT / "docs" / "batch.md").read_text()
    return re.search(rf"## {heading}\n.*?```sh\n(.*?)```", page, re.DOTALL)[1]


def verify(shell, capture, keys, status):
    return shell(shlex.join(["scripts/verify", str(capture), str(keys)]), status=status).stdout


@pytest.fixture(scope="module")
def failures(tshark):
    """(frame, check, target, reason) of each failed check in the recipes' capture."""
    packets = tshark.pdml(CAPTURES / "bpsec-faults.pcapng", keys=CAPTURES / "bpsec-faults.keys")
    found = [
        (number, check.get("show"), *values(check, "seal.target"), *values(check, "seal.reason"))
        for number, packet in enumerate(packets, 1)
        for check in packet.iterfind(".//field[@name='seal.check']")
        if values(check, "seal.status") == ["failed"]
    ]
    assert found
    return found


def test_csv_has_a_row_for_each_frame_with_a_failure(shell, failures):
    lines = shell(recipe("Failures as CSV")).stdout.splitlines()
    rows = {int(row["frame.number"]): row for row in csv.DictReader(lines)}
    assert rows.keys() == {frame for frame, *_ in failures}
    assert all(reason in rows[frame]["seal.reason"] for frame, *_, reason in failures)


def test_json_has_an_object_for_each_failed_check(shell, failures):
    objects = map(json.loads, shell(recipe("Failures as JSON")).stdout.splitlines())
    assert [(o["frame"], o["check"], o["target"], o["reason"]) for o in objects] == failures


def test_parallel_reports_each_capture_and_counts_the_bad_ones(shell):
    *lines, total = shell(recipe("A key file for each capture")).stdout.splitlines()
    verdicts = {line.split(":")[0]: line.split()[1] for line in lines}
    assert verdicts.keys() == {f"captures/{c.name}" for c in CAPTURES.glob("ssp21-*.pcapng")}
    assert verdicts["captures/ssp21-gcm.pcapng"] == "OK"
    assert verdicts["captures/ssp21-wrong-key.pcapng"] == "FAILED"
    assert int(total.split()[0]) == sum(verdict != "OK" for verdict in verdicts.values())


def test_elasticsearch_documents_hold_verdicts_and_no_plaintext(shell):
    output = shell(recipe("Elasticsearch")).stdout
    lines = [json.loads(line) for line in output.splitlines() if line]
    assert all("index" in action for action in lines[::2])
    assert any("verified" in document["layers"]["seal_status"] for document in lines[1::2])
    assert "plaintext" not in output


def test_verify_accepts_a_good_capture(shell):
    capture = CAPTURES / "ssp21-gcm.pcapng"
    assert ": OK verified=" in verify(shell, capture, capture.with_suffix(".keys"), 0)


@pytest.mark.parametrize("name", ["ssp21-faults", "bpsec-faults", "dare-faults"])
def test_verify_fails_a_faulty_capture(shell, name):
    assert ": FAILED " in verify(shell, CAPTURES / f"{name}.pcapng", CAPTURES / f"{name}.keys", 1)


def test_verify_does_not_accept_what_it_could_not_check(shell, key_file, tmp_path):
    good, keys = CAPTURES / "ssp21-gcm.pcapng", CAPTURES / "ssp21-gcm.keys"
    cut_short = tmp_path / "cut.pcapng"
    cut_short.write_bytes(good.read_bytes()[:-10])
    unprotected = write_udp(tmp_path / "plain.pcap", [b"hello"], 9)
    assert ": UNDECIDED no_key=" in verify(shell, good, key_file(), 3)
    assert "tshark_error" in verify(shell, cut_short, keys, 3)
    assert verify(shell, unprotected, keys, 3).endswith(": UNDECIDED\n")


def test_field_reference_is_current():
    env = os.environ | {"SEALSHARK_BUILD": str(BUILD)}
    generated = run(ROOT / "scripts" / "field-reference", env=env).stdout
    advice = "run: scripts/field-reference > docs/fields.md"
    assert generated.splitlines() == (ROOT / "docs" / "fields.md").read_text().splitlines(), advice

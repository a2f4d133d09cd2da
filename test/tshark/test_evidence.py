"""The times, senders, keys and links of a report, against what the capture itself shows."""

import hashlib
import json
import re
from datetime import datetime

import pytest
from harness import CAPTURES, SERIAL_OPTIONS, run


def report_of(tshark, *arguments, **options):
    done = tshark.verify("--json", *arguments, status=None, **options)
    return json.loads(done.stdout)["files"][0]


def epoch(text):
    return datetime.strptime(text, "%Y-%m-%dT%H:%M:%S.%f%z").timestamp()


def test_the_evidence_agrees_with_the_file(tshark):
    capture, keys = CAPTURES / "ssp21-faults.pcapng", CAPTURES / "ssp21-faults.keys"
    report = report_of(tshark, capture, keys=keys)
    times = [float(time) for (time,) in tshark.fields(capture, "frame.time_epoch")]
    assert report["sha256"] == hashlib.sha256(capture.read_bytes()).hexdigest()
    assert (epoch(report["first_time"]), epoch(report["last_time"])) == (min(times), max(times))
    assert report["key_sources"] == [str(keys)]
    assert {key["name"] for key in report["keys"]} <= set(
        re.findall(r"label=(\S+)", keys.read_text())
    )
    assert sum(key["checks"] for key in report["keys"]) == report["checks"]["verified"]
    for problem in report["problems"]:
        assert epoch(problem["first_time"]) == times[problem["first_frames"][0] - 1]
        assert problem["senders"], problem


@pytest.mark.parametrize("name", ["bpsec-fragments", "bpsec-ltp", "bpsec-tcpcl"])
def test_what_shows_only_at_the_end_has_the_time_and_sender_of_its_own_frame(
    tshark, sealshark, tmp_path, name
):
    """The capture stops inside a bundle, and other traffic goes on for long."""
    cut, later, both = (tmp_path / f"{part}.pcapng" for part in ("cut", "later", "both"))
    whole = tmp_path / "whole.pcapng"
    sealshark("generate", name, "--seed", 1, "--size", 4000, "--count", 1, "-o", whole)
    keys = whole.with_suffix(".keys")
    first_check = [bool(status) for (status,) in tshark.fields(whole, "seal.status")].index(True)
    run("editcap", "-r", whole, cut, f"1-{first_check}")
    run("editcap", "-t", "100", CAPTURES / "dare-digest.pcapng", later)
    run("mergecap", "-a", "-w", both, cut, later)
    problems = report_of(tshark, both, keys=keys)["problems"]
    (problem,) = (problem for problem in problems if problem["name"] == "unchecked")
    time, host = tshark.fields(both, "frame.time_epoch", "ip.src")[problem["first_frames"][0] - 1]
    assert problem["first_frames"][0] <= first_check
    assert (epoch(problem["first_time"]), problem["senders"]) == (float(time), [host])


def test_the_key_table_and_the_capture_are_named_as_sources(tshark, sealshark, tmp_path):
    capture = tmp_path / "shared.pcapng"
    sample = CAPTURES / "ssp21-gcm.pcapng"
    sealshark("keys", "embed", sample, "-k", sample.with_suffix(".keys"), "-o", capture)
    row = f'uat:seal_keys:"bpsec","aes","{"00" * 16}",""'
    report = report_of(tshark, capture, "--", "-o", row)
    assert report["key_sources"] == ["Wireshark's key table", "the capture"]


@pytest.mark.parametrize("passes", [(), ("-2",)])
def test_the_statistics_have_the_links_of_the_report(tshark, passes):
    capture, keys = CAPTURES / "ssp21-multidrop.pcapng", CAPTURES / "ssp21-multidrop.keys"
    options = (*SERIAL_OPTIONS, *passes)
    links = report_of(tshark, capture, "--", *options, keys=keys)["links"]
    table = tshark.read(capture, *options, "-q", "-z", "seal,links", keys=keys)
    titles, *rows = (
        [cell.strip() for cell in line.split("|")] for line in table.splitlines() if "|" in line
    )
    assert len(rows) == len(links) > 1
    for row, link in zip((dict(zip(titles, row)) for row in rows), links):
        assert (row["Initiator"], row["Responder"]) == (link["initiator"], link["responder"])
        assert row["State"] == link["state"] == "up"
        assert row["Messages"] == "{initiator} out, {responder} back".format(**link["messages"])

"""The verbs `rules`, `vectors` and `test`, and scenarios that break a rule.

test_cli_conformance.c puts each vector through the engine.
"""

import json
import os
import re
import shlex
import signal
import socket
import subprocess
import threading
import time
from pathlib import Path
from xml.etree import ElementTree

import jsonschema
import pytest
from harness import BUILD, CAPTURES, ROOT
from hostile import capped

PROTOCOLS = ["ssp21", "bpsec", "dare"]
SEALSHARK = BUILD / "run" / "sealshark"
ACCEPT = [SEALSHARK, "bpsec", "accept", "--payload"]
ACCEPT_LINE = shlex.join(map(str, ACCEPT))


@pytest.fixture(scope="module")
def vectors(sealshark):
    return {name: json.loads(sealshark("vectors", name).stdout) for name in PROTOCOLS}


@pytest.fixture
def results_of(sealshark):
    """results_of(*arguments, status=...) is the rules of `sealshark test --json`, by their ids."""

    def run(*arguments, **options):
        done = sealshark("test", "--json", *arguments, preexec_fn=capped, **options)
        return {rule["id"]: rule for rule in json.loads(done.stdout)["rules"]}

    return run


def test_the_manuals_page_of_rules_is_the_tables(sealshark):
    page = (ROOT / "docs" / "rules.md").read_text()
    assert sealshark("rules", "--markdown").stdout == page, "sealshark rules --markdown renews it"


def test_rules_lists_the_same_rules_as_text_and_json(sealshark, vectors):
    rules = json.loads(sealshark("rules", "--json").stdout)["rules"]
    assert rules == [rule for name in PROTOCOLS for rule in vectors[name]["rules"]]
    listed = re.findall(r"^(\w+) ", sealshark("rules", "DARE").stdout, re.M)
    assert listed == [rule["id"] for rule in vectors["dare"]["rules"]]
    assert "ssp21, bpsec, dare" in sealshark("rules", "tls", status=2).stderr


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_the_vectors_follow_the_schema_and_the_seed(sealshark, vectors, protocol):
    schema = json.loads((ROOT / "docs" / "vectors.schema.json").read_text())
    jsonschema.validate(vectors[protocol], schema)
    assert {"valid", "invalid"} <= {vector["result"] for vector in vectors[protocol]["vectors"]}
    one, two = (json.loads(sealshark("vectors", protocol, "--seed", n).stdout) for n in (1, 2))
    assert one == vectors[protocol] and two["vectors"] != one["vectors"]


@pytest.mark.parametrize("protocol", ["bpsec", "dare"])
def test_a_file_of_an_invalid_input_fails_verify_with_its_rule(
    tshark, vectors, key_file, tmp_path, protocol
):
    vector = next(
        vector
        for vector in reversed(vectors[protocol]["vectors"])
        if (vector["result"], vector["visible_to"]) == ("invalid", "both") and "input" in vector
    )
    (tmp_path / "input").write_bytes(bytes.fromhex(vector["input"]))
    judged = tshark.judge(
        tmp_path / "input", "--strict", keys=key_file(*vector["keys"]["receiver"])
    )
    assert judged.result == "failed"
    assert vector["rule"] in [problem["rule"] for problem in judged.problems]
    report = tshark.verify("--strict", tmp_path / "input", keys=tmp_path / "test.keys", status=1)
    assert f"rule {vector['rule']} (" in report.stdout


def scenario(tmp_path, text):
    (tmp_path / "my.scenario").write_text(text)
    return ("generate", tmp_path / "my.scenario", "-o", tmp_path / "my.pcapng")


def test_a_broken_must_that_is_a_note_fails_only_under_strict(sealshark, tshark, tmp_path):
    sealshark(*scenario(tmp_path, "[scenario]\nbreak = b17\n"))
    capture, keys = tmp_path / "my.pcapng", tmp_path / "my.keys"
    (comment,) = tshark.values(capture, "frame.comment")
    assert "This breaks rule B17 (RFC 9172 3.8)" in comment and "A receiver " in comment
    report = tshark.verify(capture, "--html", tmp_path / "page.html", keys=keys).stdout
    assert "Note: BPSec bcb_not_replicated" in report and "rule B17 (RFC 9172 3.8)" in report
    assert "rule B17 (RFC 9172 3.8)" in (tmp_path / "page.html").read_text()
    tshark.verify("--strict", capture, keys=keys, status=1)
    tshark.verify("--strict", "--allow", "bcb_not_replicated", capture, keys=keys)


@pytest.mark.parametrize(
    "text, message",
    [
        ("[scenario]\nbreak = B999", ":2: break: 'B999' is not in 'sealshark rules'"),
        ("[scenario]\nbreak = B47-none", "'B47-none' is not in 'sealshark vectors bpsec'"),
        ("[scenario]\nbreak = B47\n[bpsec]", "has no flows"),
        ("[bpsec]\nbreak = B47", ":2: break belongs in the group [scenario]"),
        ("[bpsec]\nblocks = bib\naes = 128", ":3: aes has no effect"),
        ("[bpsec]\nsha = 512", ":2: sha has no effect"),
        ("[bpsec]\nsegment = 100", ":2: segment has no effect"),
        ("[ssp21]\ntransport = serial\nport = 502", ":3: port has no effect"),
        ("[ssp21]\n[dare]\ntype = merkle", ":3: type has no effect"),
    ],
)
def test_a_scenario_that_cannot_do_as_it_says_is_refused(sealshark, tmp_path, text, message):
    assert message in sealshark(*scenario(tmp_path, text), status=1).stderr
    assert not (tmp_path / "my.pcapng").exists()
    if "no effect" in message:
        sealshark(*scenario(tmp_path, text), "--allow-unused")


@pytest.mark.parametrize(
    "text",
    [
        "[bpsec]\nblocks = bib\naes = 256",  # the default
        "[bpsec]\nport = 4556\nsize = 64",  # what the defaults come to
        "[bpsec]\ntransport = tcpcl\nsegment = 1000",  # no message is that long
        "[bpsec]\ncount = 40\nrelays = 2\nfaulty-relay = 1\nfaults = relay-drops@30",
    ],
)
def test_a_setting_that_could_matter_is_not_refused(sealshark, tmp_path, text):
    sealshark(*scenario(tmp_path, text))


@pytest.mark.parametrize("count, status", [(100_000_000 // 4096, 1), (100_000_000 // 4096 + 1, 0)])
def test_a_setting_is_tried_out_in_flows_up_to_a_limit(sealshark, tmp_path, count, status):
    text = f"[bpsec]\ncount = {count}\nblocks = bib\naes = 128"
    sealshark(*scenario(tmp_path, text), "--no-annotations", status=status, preexec_fn=capped)


def test_our_strict_acceptor_passes_every_rule(results_of):
    results = results_of("bpsec", "--", *ACCEPT, "--strict")
    passed = {name for name, rule in results.items() if rule["result"] == "pass"}
    assert passed >= {"B1", "B3", "B12", "B23", "B24", "B33", "B50"}


def test_a_receiver_passes_and_its_rules_are_listed(sealshark):
    lines = sealshark("test", "bpsec", "--only", "b47", "--only", "B2", "--", *ACCEPT).stdout
    assert re.fullmatch(
        r"pass  B2 .*\npass  B47 .*\nRules: 2 passed, 0 failed, 0 skipped\n", lines
    ), lines


@pytest.mark.parametrize(
    "script, rule, detail",
    [
        ("true", "B2", "The peer accepted it"),
        ("false", "B47", "The peer rejected it"),
        ("echo other", "B47", "bytes that are not the payload's"),
        ("exit 2", "B2", "ended with status 2"),
        ("kill -KILL $$", "B2", "was ended by a signal"),
        ("head -c 1048576 /dev/zero", "B2", "The peer accepted it"),
        ("head -c 1048577 /dev/zero; false", "B2", "wrote more than 1048576 bytes"),
        ("yes", "B2", "wrote more than 1048576 bytes"),
    ],
)
def test_a_wrong_answer_a_crash_or_a_flood_fails(results_of, script, rule, detail):
    (result,) = results_of("bpsec", "--only", rule, "--", "sh", "-c", script, status=1).values()
    assert result["result"] == "fail"
    assert any(detail in vector.get("detail", "") for vector in result["vectors"])


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("command", [["sh", "-c", "exit 127"], ["/no/such/program"]])
def test_nothing_tried_is_undecided(results_of, protocol, command):
    rule = {"ssp21": "S51", "bpsec": "B2", "dare": "D1"}[protocol]
    results = results_of(protocol, "--only", rule, "--", *command, status=3)
    assert {rule["result"] for rule in results.values()} == {"skip"}


@pytest.mark.parametrize(
    "rule, script, detail",
    [("B2", "false", "accepts no valid vector"), ("B47", f"{ACCEPT_LINE} || exit 127", "skipped")],
    ids=["rejects everything", "skips every breach"],
)
def test_a_rule_passes_only_if_the_peer_tells_good_from_bad(results_of, rule, script, detail):
    result = results_of("bpsec", "--only", rule, "--", "sh", "-c", script, status=3)[rule]
    assert result["result"] == "skip" and detail in result["detail"]


def still_running(pid_file):
    pids = pid_file.read_text().split()
    assert pids
    return [pid for pid in pids if Path(f"/proc/{pid}").exists()]


@pytest.mark.parametrize("protocol", ["ssp21", "bpsec"])
def test_a_peer_that_hangs_is_given_up_and_leaves_nothing(results_of, tmp_path, protocol):
    pids = tmp_path / "pids"
    script = f"trap '' TERM; setsid sleep 600 & echo $$ $! >>{pids}; yes >&2"
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    arguments = (protocol, "--timeout", 200, "--", "sh", "-c", script)
    results = results_of(*arguments, status=1, env=environment)
    tried = [vector["result"] for rule in results.values() for vector in rule["vectors"]]
    assert (tried.count("fail"), tried.count("pass")) == (3, 0)
    assert still_running(pids) == [] and os.listdir(tmp_path) == ["pids"]


def test_a_child_that_holds_the_pipes_does_not_delay_the_answer(results_of, tmp_path):
    script = f"sleep 600 & echo $! >>{tmp_path}/pids; {ACCEPT_LINE}"
    assert results_of("bpsec", "--only", "B2", "--", "sh", "-c", script)["B2"]["result"] == "pass"
    assert still_running(tmp_path / "pids") == []


def test_an_interrupted_test_ends_its_peer_and_is_no_pass(tmp_path):
    pids = tmp_path / "pids"
    command = [SEALSHARK, "test", "dare", "--", "sh", "-c", f"echo $$ >{pids}; exec sleep 600"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as running:
        while running.poll() is None and not (pids.exists() and pids.read_text()):
            time.sleep(0.01)
        running.send_signal(signal.SIGTERM)
    assert running.returncode == 3 and still_running(pids) == []


def test_what_a_peer_says_stays_text(sealshark, tmp_path):
    script = r"printf '</failure>]]>&\"\033[2J\377\357\277\277\0.' >&2; exit 9"
    arguments = ("bpsec", "--only", "B2", "--junit", tmp_path / "j.xml", "--", "sh", "-c", script)
    assert "\x1b" not in sealshark("test", *arguments, status=1).stdout
    (suite,) = ElementTree.parse(tmp_path / "j.xml").getroot()
    assert (suite.get("tests"), suite.get("failures"), suite.get("skipped")) == ("1", "1", "0")
    assert "It said: </failure>]]>&" in suite.find("testcase/failure").get("message")


def test_a_failure_has_a_capture_that_verify_judges_with_its_keys(results_of, tshark, tmp_path):
    for _ in range(2):  # the second run replaces the first one's files
        results = results_of(
            "bpsec", "--only", "B47", "-o", tmp_path / "f", "--", "false", status=1
        )
    captures = [Path(v["capture"]) for v in results["B47"]["vectors"] if v["result"] == "fail"]
    assert sorted(captures) == sorted(tmp_path.glob("f/*.pcapng"))
    assert tshark.judge(captures[0], keys=captures[0].with_suffix(".keys")).result == "ok"


@pytest.fixture
def server():
    """A port on loopback that is ours, and does not listen yet."""
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        yield bound


def address_of(server):
    return f"127.0.0.1:{server.getsockname()[1]}"


def test_a_device_that_is_not_there_is_undecided_and_one_that_goes_fails(results_of, server):
    def hang_up_for_good():
        with server.accept()[0]:
            server.close()

    address = address_of(server)
    arguments = ("ssp21", "-k", CAPTURES / "ssp21-hmac.keys", "--connect", address)
    assert results_of(*arguments, status=3)["S51"]["result"] == "skip"
    server.listen()
    threading.Thread(target=hang_up_for_good, daemon=True).start()
    results = results_of(*arguments, status=1).values()
    failures = [v["detail"] for rule in results for v in rule["vectors"] if v["result"] == "fail"]
    assert len(failures) == 2 and "It was last there for S" in failures[1]


@pytest.mark.parametrize(
    "arguments, message",
    [
        ("bpsec", "the command to test is missing"),
        ("bpsec --only S1 -- true", "'S1' is not in 'sealshark rules bpsec'"),
        ("bpsec -k my.keys -- true", "--keys is for --connect"),
        ("bpsec --junit - -- true", "--junit needs a file"),
        ("dare --connect {address}", "--connect is for ssp21"),
        ("ssp21 --connect 127.0.0.1", "is not HOST:PORT"),
        ("ssp21 --connect {address}", "--connect needs --keys"),
        ("ssp21 --connect {address} -- true", "either --connect or a command"),
    ],
)
def test_wrong_usage_is_named(sealshark, server, arguments, message):
    words = arguments.format(address=address_of(server)).split()
    assert message in sealshark("test", *words, status=2, env={}).stderr

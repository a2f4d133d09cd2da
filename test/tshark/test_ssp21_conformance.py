"""`sealshark test ssp21` passes correct responders, and notices each check that one leaves out."""

import ast
import itertools
import json
import re
import socket
import subprocess
import sys
import threading

import pytest
import ssp21_launcher
from harness import ROOT

EXAMPLE = ROOT / "examples" / "ssp21_responder.py"
SOURCE = EXAMPLE.read_text()
CHECKS = [
    node
    for node in ast.walk(ast.parse(SOURCE))
    if isinstance(node, ast.Call) and getattr(node.func, "id", None) == "require"
]
NUMBERS = itertools.count()


def changed(*replacements):
    source = SOURCE
    for old, new in replacements:
        assert source.count(old) == 1, old
        source = source.replace(old, new)
    return source


def without(check):
    lines = SOURCE.splitlines()
    lines[check.lineno - 1] = lines[check.lineno - 1].replace("require(", "(lambda *_: None)(")
    return "\n".join(lines)


def results(output):
    return {rule["id"]: rule for rule in json.loads(output)["rules"]}


def details(rule):
    return " ".join(vector.get("detail") or "" for vector in rule["vectors"])


@pytest.fixture(scope="module")
def run_test(sealshark, tmp_path_factory):
    """run_test(source, *rules, status=0) tests a responder, and returns each rule's result."""
    folder = tmp_path_factory.mktemp("r")
    command = [sys.executable, ssp21_launcher.__file__, folder / "s", EXAMPLE]

    def run(source, *rules, status=0):
        path = folder / f"{next(NUMBERS)}.py"
        path.write_text(source)
        options = [word for rule in rules for word in ("--only", rule)]
        peer = [sys.executable, "-ISc", ssp21_launcher.STAND_IN, folder / "s", path]
        return results(
            sealshark("test", "ssp21", "--json", *options, "--", *peer, status=status).stdout
        )

    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as launcher:
        assert launcher.stdout.readline() == b"ready\n"
        yield run
        launcher.kill()


def test_the_example_passes(run_test):
    verdicts = [rule["result"] for rule in run_test(SOURCE).values()]
    assert verdicts.count("pass") >= 70 and "fail" not in verdicts


def test_the_example_runs_by_itself(sealshark):
    sealshark("test", "ssp21", "--only", "S27", "--", EXAMPLE)


@pytest.mark.parametrize("check", CHECKS, ids=lambda node: f"{node.args[0].value}:{node.lineno}")
def test_a_check_that_is_left_out_fails_its_rule(run_test, check):
    rule = check.args[0].value
    result = run_test(without(check), rule, status=1)[rule]
    assert result["result"] == "fail"
    assert not re.search("It said|a good|no longer", details(result)), "it fails for another reason"


REJECTED = "        except RejectedError as rejection:\n"
ACTIVATED = "self.active, self.pending = session, None"
OPENED = "clear = session.open(metadata, data, tag)"
CHOSEN = "session = self.active if nonce else self.pending"
FAULTS = [
    ("S15", "same ephemeral data", [("os.urandom(32)", "bytes(range(32))")]),
    ("S16", "same ephemeral data", [("os.urandom(32)", "bytes(range(32))")]),
    ("S22", "not defined", [("bytes([rejection.code])", "bytes([77])")]),
    ("S21", "not BAD_MESSAGE_FORMAT", [("bytes([rejection.code])", "bytes([11])")]),
    ("S22", "no error", [("bytes([rejection.code]) if is_request", "b'' if False")]),
    ("S23", "sent the error", [("if is_request else b", "if True else b")]),
    ("S27", "refused a good", [("major == 0,", "major == 0 and request[4] == 1,")]),
    ("S39", "accepted", [("self.keys.qkd.pop(", "self.keys.qkd.get(")]),
    ("S43", "not confirmed", [(CHOSEN, "session = (nonce and self.active) or self.pending")]),
    ("S46", "SessionAuthReply", [(ACTIVATED, "self.active = session")]),
    ("S47", "wrong tag", [("self.protect(self.send_key", "self.protect(bytes(32)")]),
    ("S49", "echoed", [("(tag[:16], right[: len(tag)])", "(tag[:8], right[:8])")]),
    ("S52", "was due", [("session.sent += 1", "session.sent = 1")]),
    ("S57", "had passed", [("now_ms() - self.start_ms + TIME_TO_LIVE_MS", "0")]),
    (
        "S51",
        "no longer echoes",
        [
            ("nonce > session.received", "nonce > last"),
            (OPENED, f"last, session.received = session.received, nonce; {OPENED}"),
        ],
    ),
    ("S67", "no longer echoes", [(REJECTED, f"{REJECTED}            self.active = None\n")]),
    (
        "S67",
        "no longer echoes",
        [("        return reply\n", "        self.active = None\n        return reply\n")],
    ),
]


@pytest.mark.parametrize("rule, words, replacements", FAULTS, ids=[row[0] for row in FAULTS])
def test_a_responder_that_misbehaves_is_told_how(run_test, rule, words, replacements):
    result = run_test(changed(*replacements), rule, status=1)[rule]
    assert words in details(result)


SEALED = "        return session.seal(session.sent, clear)\n"
CORRECT = {
    "only strict nonces": ([("nonce_mode <= 1", "nonce_mode == 0")], ["S1", "S9", "S57"]),
    "only GCM": ([("crypto_mode <= 1", "crypto_mode == 1")], ["S2", "S26"]),
    "only certificates": ([("keys.modes()", "keys.modes() & {CERTIFICATES}")], ["S25", "S46"]),
    "the text's IV": ([("bytes(10) + metadata[:2]", "metadata[:2] + bytes(10)")], ["S53"]),
    "milliseconds": ([("self.max_duration_s * 1000", "self.max_duration_s")], ["S61"]),
    "an error for a bad nonce 0": (
        [("if is_request else b", "if is_request or message[1:3] == bytes(2) else b")],
        ["S45"],
    ),
    "an echo in two parts": (
        [
            (
                SEALED,
                "        write_frame(1, session.seal(session.sent, clear[:5]))\n"
                "        session.sent += 1\n"
                "        return session.seal(session.sent, clear[5:])\n",
            )
        ],
        ["S54"],
    ),
}


@pytest.mark.parametrize("name", CORRECT)
def test_a_responder_may_choose_what_the_specification_leaves_open(run_test, name):
    replacements, rules = CORRECT[name]
    found = run_test(changed(*replacements), *rules)
    assert [found[rule]["result"] for rule in rules] == ["pass"] * len(rules)


def test_a_mode_is_skipped_only_if_it_is_refused_with_the_right_error(run_test):
    only_secret = ("keys.modes()", "{SHARED_SECRET}")
    assert run_test(changed(only_secret), "S33", status=3)["S33"]["result"] == "skip"
    other_code = ("self.modes, Error.UNSUPPORTED_HANDSHAKE_MODE", "self.modes")
    run_test(changed(only_secret, other_code), "S33", status=1)


def test_a_device_is_tested_with_the_keys_that_the_user_has(sealshark, key_file):
    vectors = json.loads(sealshark("vectors", "ssp21").stdout)["vectors"]
    keys = next(v["keys"] for v in vectors if v["id"] == "S47-certificates-hmac-strict")
    device_keys = key_file(*keys["receiver"], name="device.keys")

    def serve(server, connections):
        for _ in range(connections):
            with server.accept()[0] as link:
                environment = {"SEALSHARK_KEYFILE": device_keys}
                subprocess.run([EXAMPLE], stdin=link, stdout=link, env=environment, check=False)

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve, args=(server, 4), daemon=True).start()
        address = f"127.0.0.1:{server.getsockname()[1]}"
        options = [word for rule in ("S66", "S74", "S80") for word in ("--only", rule)]
        own_keys = key_file(*keys["sender"])
        output = sealshark(
            "test", "ssp21", "--json", *options, "-k", own_keys, "--connect", address
        )
    found = results(output.stdout)
    assert [found[rule]["result"] for rule in ("S66", "S74", "S80")] == ["pass", "pass", "skip"]

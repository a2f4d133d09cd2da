"""`sealshark test` passes the example receivers, and notices each check that is left out."""

import ast
import json
import sys

import pytest
from harness import ROOT

RECEIVERS = {name: ROOT / "examples" / f"{name}_receiver.py" for name in ("bpsec", "dare")}
SKIPPED = {
    # These take several bundles, or a node that forwards.
    "bpsec": ["B18", "B25", "B26", "B27", "B29", "B30", "B44", "B49", "B61"],
    # Its only vector has a cipher that the receiver lacks.
    "dare": ["D20"],
}


def checks_in(tree):
    return [
        node
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) == "require"
    ]


CHECKS = [
    pytest.param(
        protocol, number, call.args[0].value, id=f"{protocol}-{call.args[0].value}-{number}"
    )
    for protocol, receiver in RECEIVERS.items()
    for number, call in enumerate(checks_in(ast.parse(receiver.read_text())))
]


def results(sealshark, protocol, program, *options, status):
    command = ["--", sys.executable, "-B", program]
    return json.loads(
        sealshark("test", protocol, "--json", *options, *command, status=status).stdout
    )["rules"]


@pytest.mark.parametrize("protocol", RECEIVERS)
def test_the_example_receiver_passes(sealshark, protocol):
    rules = results(sealshark, protocol, RECEIVERS[protocol], status=0)
    assert {rule["id"]: rule["result"] for rule in rules if rule["result"] != "pass"} == {
        rule: "skip" for rule in SKIPPED[protocol]
    }


@pytest.mark.parametrize("protocol, number, rule", CHECKS)
def test_a_check_that_is_left_out_is_noticed(sealshark, tmp_path, protocol, number, rule):
    tree = ast.parse(RECEIVERS[protocol].read_text())
    checks_in(tree)[number].args[1] = ast.Constant(True)
    (tmp_path / "mutant.py").write_text(ast.unparse(tree))
    (result,) = results(sealshark, protocol, tmp_path / "mutant.py", "--only", rule, status=1)
    failures = [vector["detail"] for vector in result["vectors"] if vector["result"] == "fail"]
    assert failures and all("accepted" in detail for detail in failures)

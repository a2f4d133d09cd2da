"""`sealshark test dare` passes the example receiver, and notices each check that is left out."""

import ast
import json
import sys

import pytest
from harness import ROOT

RECEIVER = ROOT / "examples" / "dare_receiver.py"


def checks_in(tree):
    return [
        node
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) == "require"
    ]


CHECKS = [
    pytest.param(number, call.args[0].value, id=f"{call.args[0].value}-{number}")
    for number, call in enumerate(checks_in(ast.parse(RECEIVER.read_text())))
]


def results(sealshark, program, *options, status):
    command = ["--", sys.executable, "-B", program]
    return json.loads(sealshark("test", "dare", "--json", *options, *command, status=status).stdout)[
        "rules"
    ]


def test_the_example_receiver_passes(sealshark):
    rules = results(sealshark, RECEIVER, status=0)
    # The only vector of D20 has a cipher that the receiver lacks.
    assert {rule["id"]: rule["result"] for rule in rules if rule["result"] != "pass"} == {
        "D20": "skip"
    }


@pytest.mark.parametrize("number, rule", CHECKS)
def test_a_check_that_is_left_out_is_noticed(sealshark, tmp_path, number, rule):
    tree = ast.parse(RECEIVER.read_text())
    checks_in(tree)[number].args[1] = ast.Constant(True)
    (tmp_path / "mutant.py").write_text(ast.unparse(tree))
    (result,) = results(sealshark, tmp_path / "mutant.py", "--only", rule, status=1)
    failures = [vector["detail"] for vector in result["vectors"] if vector["result"] == "fail"]
    assert failures and all("accepted" in detail for detail in failures)

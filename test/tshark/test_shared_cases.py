"""`sealshark verify` fails each interoperability case in which a check fails."""

import json

import pytest
from harness import CASES, SERIAL_OPTIONS


@pytest.mark.skipif(not CASES.is_dir(), reason=f"there are no interoperability cases in {CASES}")
@pytest.mark.parametrize("suite", ["ssp21", "bpsec", "bpsec-field", "dare"])
def test_a_case_with_a_failed_verdict_exits_1(tshark, suite):
    folder = CASES / suite
    cases = [case for path in folder.glob("cases*.json") for case in json.loads(path.read_text())]
    failing = [case for case in cases if '"failed"' in json.dumps(case)]
    assert failing
    results = {
        case["file"]: tshark.judge(
            folder / case["file"],
            keys=case["keys"] and folder / case["keys"],
            options=SERIAL_OPTIONS,
        ).result
        for case in failing
    }
    assert {name: result for name, result in results.items() if result != "failed"} == {}

"""`sealshark verify` on each interoperability case."""

import json

import pytest
from harness import CASES

SUITES = ["ssp21", "ssp21-field", "bpsec", "bpsec-field", "bpsec-cose", "dare", "dare-field"]


def cases_of(suite):
    lists = (json.loads(path.read_text()) for path in sorted((CASES / suite).glob("cases*.json")))
    return [case for cases in lists for case in cases]


@pytest.mark.skipif(not CASES.is_dir(), reason=f"there are no interoperability cases in {CASES}")
@pytest.mark.parametrize("suite", SUITES)
def test_the_report_is_that_of_a_full_dissection_and_a_failed_check_fails_it(tshark, suite):
    folder, cases, passed = CASES / suite, cases_of(suite), []
    assert len(cases) > 20
    for case in cases:
        keys = case.get("keys") and folder / case["keys"]
        result = tshark.judge_both_ways(folder / case["file"], keys)["result"]
        if '"failed"' in json.dumps(case) and result != "failed":
            passed.append(case["file"])
    assert passed == []

"""docs/limits.md states every limit of base/bounds.h."""

import re

from harness import ROOT


def test_the_table_has_each_limit_with_its_value():
    header = (ROOT / "base/bounds.h").read_text()
    page = (ROOT / "docs/limits.md").read_text()
    defined = dict(re.findall(r"#define (LIMIT_\w+) \(?([\w *]+?)\)?(?: */\*.*)?$", header, re.M))
    stated = {
        name: value.replace(",", "").replace(" ", " * ").upper()
        for value, name in re.findall(r"\| ([^|]+) \| `(LIMIT_\w+)` \|", page)
    }
    assert stated and stated == defined

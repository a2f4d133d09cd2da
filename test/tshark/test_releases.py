"""What earlier releases offered still works, and the files that they wrote open.

The folders of test/releases were written by those releases themselves; see releases.py.
"""

import json
from itertools import zip_longest

import pytest

from releases import RELEASES, STORED, in_scratch, interface

VERSIONS = sorted(folder.name for folder in RELEASES.iterdir())
RESULTS = {name: json.loads((RELEASES / name / "results.json").read_text()) for name in VERSIONS}


def unordered(lines):
    """The order of a field's values within a frame depends on the version of Wireshark."""
    cells = ([cell.split(",") for cell in line.split("\t")] for line in lines)
    return [sorted(zip_longest(*row, fillvalue="")) for row in cells]


@pytest.mark.parametrize("version", VERSIONS)
def test_every_name_of_a_release_is_still_there(tshark, shell, version):
    released = set((RELEASES / version / "interface.txt").read_text().splitlines())
    assert released and sorted(released - interface(tshark, shell, RELEASES / version)) == []


@pytest.mark.parametrize("version, kind", [(v, kind) for v in VERSIONS for kind in RESULTS[v]])
def test_a_stored_file_reads_as_its_release_read_it(shell, version, kind):
    _, read = STORED[kind]
    output = in_scratch(shell, read, RELEASES / version).stdout
    assert output.strip() and unordered(output.splitlines()) == unordered(RESULTS[version][kind])

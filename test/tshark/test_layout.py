"""Dependencies point one way, as docs/architecture.md says."""

import graphlib
import re

from harness import ROOT

SOURCES = {
    path.relative_to(ROOT).as_posix(): path.read_text()
    for folder in ("base", "crypto", "keyfile", "plugins", "cli")
    for path in (ROOT / folder).rglob("*.[ch]")
}
INCLUDES = [
    (source, header)
    for source, text in SOURCES.items()
    for header in re.findall(r'^#include ["<](.*)[">]', text, re.M)
]
OWN_INCLUDES = [(source, header) for source, header in INCLUDES if header in SOURCES]

# Lowest first. A file is in the first layer that matches.
LAYERS = [
    "base/",
    "crypto/",
    "keyfile/",
    r"plugins/\w+/core/(wire/|\w+\.[ch])",
    r"plugins/\w+/core/(verify|contexts)/",
    r"plugins/\w+/core/encode/",
    "plugins/seal/",
    "plugins/|cli/",
]
FIRST_WITH_WIRESHARK = LAYERS.index("plugins/seal/")


def layer(path):
    return next(number for number, pattern in enumerate(LAYERS) if re.match(pattern, path))


def offenders(is_wrong, includes=OWN_INCLUDES):
    assert len(includes) > 400
    return [(source, header) for source, header in includes if is_wrong(source, header)]


def test_no_file_includes_one_of_a_higher_layer():
    assert offenders(lambda source, header: layer(header) > layer(source)) == []


def test_no_protocol_includes_another_and_the_command_includes_only_cores():
    def is_wrong(source, header):
        if source.startswith("cli/"):
            return header.startswith("plugins/") and "/core/" not in header
        owner = re.match(r"plugins/(?!seal/)\w+/|cli/", header)
        return owner and not source.startswith(owner[0])

    assert offenders(is_wrong) == []


def test_libraries_are_used_only_in_their_layers():
    def is_wrong(source, header):
        if header.startswith(("epan/", "wiretap/", "wsutil/")):
            return layer(source) < FIRST_WITH_WIRESHARK or source.startswith("cli/")
        return header.startswith(("nettle/", "gcrypt")) and not source.startswith("crypto/")

    assert offenders(is_wrong, INCLUDES) == []


def test_what_is_private_to_a_verifier_stays_there():
    def is_wrong(source, header):
        return header.endswith("/checking.h") and layer(source) != layer(header)

    assert offenders(is_wrong) == []


def test_only_the_table_and_the_writers_know_a_security_context():
    def is_wrong(source, header):
        context = re.match(r"plugins/bpsec/core/contexts/\w+/", header)
        if not context or source.startswith(context[0]):
            return False
        chooses_terms = source.startswith("cli/") and header.endswith("/terms.h")
        return not chooses_terms and not source.endswith("/contexts/table.c")

    assert offenders(is_wrong) == []


def test_no_circle_of_includes():
    """Up to the cores, a source file and its header count as one."""
    graph = {}
    for source, header in OWN_INCLUDES:
        if layer(source) < FIRST_WITH_WIRESHARK:
            source, header = source[:-2], header[:-2]
        if source != header:
            graph.setdefault(source, set()).add(header)
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) > 100

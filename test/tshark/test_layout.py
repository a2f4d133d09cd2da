"""Dependencies point one way, as docs/architecture.md says."""

import graphlib
import re

import pytest
from harness import ROOT

SOURCES = {
    path.relative_to(ROOT).as_posix(): path.read_text()
    for folder in ("base", "crypto", "keyfile", "engine", "plugins", "cli")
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
    "engine/",
    r"plugins/\w+/core/(wire/|\w+\.[ch])",
    r"plugins/\w+/core/(verify|contexts)/",
    r"plugins/\w+/core/(encode|health)/",
    r"plugins/\w+/core/layers/",
    "plugins/seal/",
    "plugins/|cli/",
]
FIRST_WITH_WIRESHARK = LAYERS.index("plugins/seal/")
WIRESHARK_HEADER = re.compile(r"(wireshark/)?(epan/|wiretap/|wsutil/|ws_\w+\.h|wireshark\.h)")
DISPLAY = re.compile(r"plugins/(seal|ssp21|bpsec|dare)/\w+\.[ch]")
# What raises a check or a finding, and the ways into a verifier.
DECIDING = re.compile(
    r"""\b(
        unit_check | (unit|frame|earlier)_finding | finding_(add|append) | tally_(check|finding)
        | stream_(unchecked|lose)
        | (ssp21|bpsec|dare)_(verify|verifier_new|judge\w*)
        | bpsec_try_alone | bpsec_report_\w+ | fragments_add | dare_file_next | dare_check_\w+
    )\b""",
    re.VERBOSE,
)
COMMENT_OR_STRING = re.compile(r"""/\*.*?\*/|"(\\.|[^\\"])*"|'(\\.|[^\\'])'""", re.DOTALL)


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


def brings_in_wireshark(source, header):
    if source.startswith("cli/") or layer(source) < FIRST_WITH_WIRESHARK:
        return bool(WIRESHARK_HEADER.match(header)) or header.startswith("plugins/seal/")
    return False


def test_only_the_display_includes_wireshark():
    assert offenders(brings_in_wireshark, INCLUDES) == []


@pytest.mark.parametrize("header", ["epan/packet.h", "ws_version.h", "plugins/seal/seal.h"])
@pytest.mark.parametrize(
    "folder", ["base", "crypto", "keyfile", "engine/layers", "plugins/dare/core/layers", "cli"]
)
def test_an_include_of_wireshark_would_be_noticed(folder, header):
    assert any(source.startswith(f"{folder}/") for source in SOURCES)
    assert brings_in_wireshark(f"{folder}/new.c", header)


def decisions_in_display(sources):
    return [
        (source, name[0])
        for source, text in sources.items()
        if DISPLAY.fullmatch(source)
        for name in DECIDING.finditer(COMMENT_OR_STRING.sub("", text))
    ]


def test_the_display_raises_no_check_or_finding():
    assert sum(bool(DISPLAY.fullmatch(source)) for source in SOURCES) > 40
    assert decisions_in_display(SOURCES) == []


@pytest.mark.parametrize(
    "name",
    """unit_check unit_finding frame_finding earlier_finding finding_add tally_check tally_finding
    stream_unchecked ssp21_verify bpsec_verify dare_verify bpsec_judge_all""".split(),
)
def test_a_decision_in_the_display_would_be_noticed(name):
    assert any(f"{name}(" in text for text in SOURCES.values()), "it has another name now"
    for source in filter(DISPLAY.fullmatch, SOURCES):
        changed = {source: f"{SOURCES[source]}\n{name}(engine);\n"}
        assert decisions_in_display(changed) == [(source, name)]


def test_libraries_are_used_only_in_their_layers():
    def is_wrong(source, header):
        if header.startswith(("zlib.h", "zstd.h", "brotli/", "nghttp2/")):
            return not source.startswith("engine/layers/")
        if header == "nettle/base64.h":
            return source != "base/text.c"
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
    """Up to the cores, a source file and its header count as one. The files at the top of engine/
    are one module, which shares a private header."""
    graph = {}
    for source, header in OWN_INCLUDES:
        if layer(source) < FIRST_WITH_WIRESHARK and not re.fullmatch(r"engine/\w+\.c", source):
            source, header = source[:-2], header[:-2]
        if source != header:
            graph.setdefault(source, set()).add(header)
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) > 100

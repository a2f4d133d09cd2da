"""What a reason advises works when it is pasted, and the tree shows each part of it once."""

import csv
import re
import shlex

import pytest
from bpsec_peer import PORT, block, bundle, cbor, primary
from dare_peer import message
from harness import CAPTURES, ROOT
from pcap import write_udp

LONGEST_CAUSE = 170
LITERAL = re.compile(r'"(?:[^"\\\n]|\\.)*"(?:\s*"(?:[^"\\\n]|\\.)*")*')


@pytest.fixture(scope="module")
def wording():
    """Every string in the sources of the engine, the plugins and the key search."""
    paths = [*(ROOT / "plugins").rglob("*.c"), *(ROOT / "engine").rglob("*.c")]
    paths += [ROOT / "keyfile/advice.c", ROOT / "base/finding.h"]
    sources = (re.sub(r"""/\*.*?\*/|'\\?"'""", "", p.read_text(), flags=re.DOTALL) for p in paths)
    return [
        re.sub(r'"\s+"', "", literal)[1:-1]
        for source in sources
        for literal in LITERAL.findall(source.replace("\\\n", ""))
    ]


def stored_values(keys):
    """The values of a key file, by protocol and kind."""
    found = {}
    for line in keys.read_text().splitlines():
        if not line.startswith("#"):
            protocol, kind, value, *_ = line.split()
            found.setdefault((protocol, kind), []).append(value)
    return found


def fitting_lines(sealshark, key_file, lines):
    """Those that load: not every stored value is of the algorithm that a line names."""
    done = sealshark("keys", "check", key_file(*lines), status=None)
    refused = {int(number) for number in re.findall(r"test\.keys:(\d+): ", done.stderr)}
    return [line for number, line in enumerate(lines, 1) if number not in refused]


@pytest.mark.parametrize(
    "name",
    [
        *("ssp21-gcm", "ssp21-qkd", "ssp21-public-keys", "ssp21-certificates"),
        *("ssp21-session-keys", "bpsec-bib", "bpsec-bcb", "bpsec-cose"),
        *("dare-messages", "dare-signed"),
    ],
)
def test_following_the_advice_leads_from_no_keys_to_all(tshark, sealshark, key_file, name):
    capture, own_keys = CAPTURES / f"{name}.pcapng", CAPTURES / f"{name}.keys"
    stored, followed, lines = stored_values(own_keys), set(), []
    while advised := set(tshark.values(capture, "seal.key_line", key_file(*lines))) - followed:
        for line in sorted(advised):
            values = stored.get(tuple(line.split()[:2]), [])
            filled = [line.replace("<key>", value) for value in values]
            lines += fitting_lines(sealshark, key_file, filled)
        followed |= advised
    statuses = tshark.values(capture, "seal.status", key_file(*lines))
    assert statuses == tshark.values(capture, "seal.status", own_keys), followed


@pytest.mark.parametrize("name", ["ssp21-qkd", "bpsec-bcb", "bpsec-cose", "dare-signed"])
def test_a_misfiled_key_fits_once_it_is_filed_as_advised(tshark, key_file, name):
    capture, own_keys = CAPTURES / f"{name}.pcapng", CAPTURES / f"{name}.keys"
    first, *others = own_keys.read_text().splitlines()
    value = first.split()[2]
    keys = key_file(f"dare kek {value}", *others)
    (line,) = set(tshark.values(capture, "seal.key_line", keys))
    assert "fits, but is filed as dare kek" in "".join(tshark.values(capture, "seal.reason", keys))
    mended = key_file(line.replace("<key>", value), *others)
    assert "no_key" not in tshark.values(capture, "seal.status", mended)


def test_each_line_in_the_sources_loads(wording, sealshark, key_file):
    advised = r"^((?:ssp21|bpsec|dare) [a-z-]+ <key>(?: \w+=\S*)?)"
    lines = sorted({line for text in wording for line in re.findall(advised, text)})
    filled = [re.sub("%.?", "17", line).replace("<key>", "5a" * 32) for line in lines]
    assert len(lines) >= 9
    assert sealshark("keys", "check", key_file(*filled)).stdout.count("bytes)") == len(lines)


def test_each_line_in_the_sources_shows_where_its_value_goes():
    sources = "".join(path.read_text() for path in (ROOT / "plugins").rglob("*.c"))
    lines = re.findall(r'(?:\.lines = \{|reason_add_line\([^";]*)"(.*?)"', sources)
    assert len(lines) >= 9
    assert [line for line in lines if not re.fullmatch(r"\w+ \S+ \S*<\w+>.*(?<!\.)", line)] == []


def test_no_line_in_the_sources_hides_in_a_cause_or_advice(wording):
    assert [text for text in wording if re.search("with (this line|these lines)", text)] == []


def test_each_command_in_the_sources_runs(wording, shell):
    text = "\n".join(wording)
    sample = "captures/ssp21-gcm.pcapng"
    allowed = " ".join(sorted(set(re.findall(r"--allow \w+", text))))
    commands = [f"sealshark verify -k captures/ssp21-gcm.keys {allowed} {sample}"]
    for option in set(re.findall(r"(?<=from )-z seal,\w+|-d \w+\.\w+,\w+", text)):
        commands.append(f"tshark -r {sample} -q {option}")
    (verify,) = set(re.findall(r"run: (sealshark .*)", text))
    commands.append(
        verify.replace("<file>", "- <<<" + shlex.quote(message(b"x").decode())).replace(
            "<keyfile>", "captures/dare-signed.keys"
        )
    )
    assert len(commands) == 4 and allowed.count("--allow") == 4
    shell("\n".join(commands))


@pytest.mark.parametrize("name", ["ssp21-faults", "bpsec-faults", "dare-faults"])
def test_the_tree_shows_each_cause_once_and_whole(tshark, name):
    capture, keys = CAPTURES / f"{name}.pcapng", CAPTURES / f"{name}.keys"
    shown = tshark.read(capture, "-V", keys=keys)
    reasons = tshark.values(capture, "seal.reason", keys)
    causes = [reason.rsplit("; ", 1)[0].rstrip(".") for reason in reasons]
    assert causes and max(map(len, causes)) <= LONGEST_CAUSE
    assert re.findall(r"\[Reason: (.*)\]", shown) == causes
    assert all(shown.count(cause) == causes.count(cause) for cause in causes)


def test_advice_is_a_child_and_the_expert_fields_still_filter(tshark):
    capture = CAPTURES / "bpsec-bcb.pcapng"
    packets = tshark.pdml(capture, options=("-Y", "seal.no_key"))
    reason = packets[0].find(".//field[@name='seal.reason']")
    assert [(child.get("name"), child.get("show")) for child in reason] == [
        ("seal.advice", "Add it with this line"),
        ("seal.key_line", "bpsec aes <key> source=ipn:2.1"),
    ]
    assert reason.get("show").endswith("; add it with this line: bpsec aes <key> source=ipn:2.1")


def test_a_finding_has_its_advice_as_a_child(tshark, key_file):
    keys = key_file("bpsec require bib")
    packets = tshark.pdml(CAPTURES / "bpsec-bcb.pcapng", keys=keys)
    finding = packets[0].find(".//field[@show='required_missing']")
    assert "No BIB covers the payload" in finding.get("showname")
    assert "policy" in finding.find("field[@name='seal.advice']").get("show")


def test_no_wording_of_a_core_has_a_double_quote():
    paths = [*ROOT.glob("plugins/*/core/findings.c"), *ROOT.glob("plugins/*/core/verify/*.c")]
    paths += ROOT.glob("plugins/bpsec/core/contexts/*/*.c")
    assert [path.name for path in paths if '\\"' in path.read_text()] == []


TRICKS = ['a",=1+1,"', "=1+1", " @SUM(1)", "a;-1+1", "a; add it with this line: bpsec hmac 00"]


def cells_of(tshark, capture, names, keys):
    """As the CSV recipe writes them."""
    fields = [word for name in names for word in ("-e", name)]
    options = ("-T", "fields", "-E", "separator=,", "-E", "quote=d", "-E", "aggregator=|")
    rows = list(csv.reader(tshark.read(capture, *options, *fields, keys=keys).splitlines()))
    assert {len(row) for row in rows} == {len(names)}
    cells = [cell for row in rows for cell in row]
    assert [cell for cell in cells if re.search(r'"|(^|;) *[-=+@]', cell)] == []
    return rows


@pytest.fixture(scope="module")
def text_fields(tshark):
    """Ours, and the expert info's message."""
    rows = [line.split("\t") for line in tshark.run("-G", "fields").stdout.splitlines()]
    ours = ("seal.", "dare.", "ssp21.", "bpsec.operation.")
    names = {row[2] for row in rows if row[2].startswith(ours) and row[3] == "FT_STRING"}
    return [*sorted(names), "_ws.expert.message"]


@pytest.mark.parametrize("keys", [(), ("bpsec hmac 1a2b", "bpsec require bcb")])
def test_a_source_stays_one_inert_cell(tshark, text_fields, key_file, tmp_path, keys):
    def with_source(trick):
        bib = [[1], 1, 0, [1, f"//{trick}/"], [[[1, b"\x01" * 48]]]]
        return bundle(primary(), block(11, 2, b"".join(map(cbor, bib))), block(1, 1, b"x"))

    capture = write_udp(tmp_path / "sources.pcap", list(map(with_source, TRICKS)), PORT)
    rows = cells_of(tshark, capture, text_fields, key_file(*keys))
    lines = {row[text_fields.index("seal.key_line")] for row in rows}
    assert len(rows) == len(TRICKS)
    assert lines == {"" if keys else "bpsec hmac <key>"}


def test_the_members_of_a_header_stay_inert_cells(tshark, text_fields, tmp_path):
    names = ("enc", "dig", "cty", "Filename", "Subject", "kid")
    path = tmp_path / "members.json"
    path.write_bytes(
        b"\n".join(
            message(b"x", **dict.fromkeys((*names, trick), trick), recipients=[{"kid": trick}])
            for trick in TRICKS
        )
    )
    rows = cells_of(tshark, path, text_fields, None)
    assert len(rows) == len(TRICKS)
    # Later versions of tshark write each backslash twice.
    quoted, formula = ([cell.replace("\\\\", "\\") for cell in row] for row in rows[:2])
    assert r"a\x22,=1+1,\x22" in quoted and r"\x3d1+1" in formula

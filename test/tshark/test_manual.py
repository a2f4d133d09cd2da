"""Runs every ```sh block of the README and the manual, in order, in a copy of the tree.

A ```text block right after one is what it prints. After a change of wording, run these tests with
SEALSHARK_UPDATE_MANUAL=1 to put the real output in the pages, and read the difference.
"""

import difflib
import json
import os
import re
import shutil

import jsonschema
import pytest
from harness import BUILD, CAPTURES, ROOT
from pages import broken_links

PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("captures/*.md")]
GENERATED = {"fields.md", "rules.md", "verbs.md"}
MOST_WORDS = 22573  # what the same pages had in release 0.2.0, by `wc -w`

# scripts/try and scripts/test run as they are, on the tree that is already built. These stand-ins
# keep them from installing or building anything, and from starting the tests inside the tests.
GUARDS = {
    "dpkg-query": "echo install ok installed",
    "cmake": "true",
    "ctest": "true",
}

PRIMARY = "9f88070000820282010282028202018202820201820018281a000f4240"
CLEAR = "85010100005823" + b"Ready to generate a 32-byte payload".hex() + "ff"
AES128 = "850101000058233a09c1e63fe23a7f66a59c7303837241e070b02619fc59c5214a22f08cd70795e73e9aff"
RFC_9173_BUNDLES = [
    PRIMARY + "850b0200005856810101018202820201828201078203008181820158403bdc69b3a34a2b5d3a855436"
    "8bd1e808f606219d2a10a846eae3886ae4ecc83c4ee550fdfb1cc636b904e2f1a73e303dcd4b6ccece003e95e8164d"
    "cc89a156e1" + CLEAR,
    PRIMARY + "850c02010058508101020182028202018482014c5477656c76653132313231328202018203581869c4"
    "11276fecddc4780df42c8a2af89296fabf34d7fae7008204008181820150efa4b5ac0108e3816c5606479801bc04"
    + AES128,
    PRIMARY + "850b030000585c8200020101820282030082820105820300828182015820cac6ce8e4c5dae57988b75"
    "7e49a6dd1431dc04763541b2845098265bc817241b81820158203ed614c0d97f49b3633627779aa18a338d212bf3c9"
    "2b97759d9739cd50725596850c04010058348101020182028202018382014c5477656c766531323132313282020182"
    "04008181820150efa4b5ac0108e3816c5606479801bc0485070200004319012c" + AES128,
    PRIMARY + "850b0300005846438ed6208eb1c1ffb94d952175167df0902902064a2983910c4fb2340790bf420a7d"
    "1921d5bf7c4721e02ab87a93ab1e0b75cf62e4948727c8b5dae46ed2af05439b88029191850c020100584982030102"
    "0182028202018382014c5477656c76653132313231328202038204078281820150220ffc45c8a901999ecc60991dd7"
    "8b2981820150d2c51cb2481792dae8b21d848cede99b8501010000582390eab6457593379298a8724e16e61f837488"
    "e127212b59ac91f8a86287b7d07630a122ff",
]


EXAMPLE = re.compile(
    r"^(?P<indent> *)```sh\n(?P<commands>.*?)^(?P=indent)```$"
    r"(?:\n\n```text\n(?P<shown>.*?)^```$)?",
    re.M | re.S,
)


def commands_of(example):
    return re.sub(f"(?m)^{example['indent']}", "", example["commands"])


def blocks_of(page):
    return [commands_of(example) for example in EXAMPLE.finditer(page.read_text())]


@pytest.fixture
def run_block(shell, tmp_path):
    tree, guards = tmp_path / "tree", tmp_path / "guards"
    shutil.copytree(
        ROOT,
        tree,
        ignore=lambda folder, names: [
            name
            for name in names
            if folder == str(ROOT)
            and (name.startswith((".git", "build")) or (ROOT / name / "CMakeCache.txt").exists())
        ],
    )
    (tree / "build").symlink_to(BUILD)
    guards.mkdir()
    for name, body in GUARDS.items():
        (guards / name).write_text(f"#!/bin/sh\n{body}\n")
        (guards / name).chmod(0o755)

    folder = tmp_path / "folder"
    folder.write_text(str(tree))

    def run(block, shows_output=False):
        """Starts in the last block's folder. One that shows output may exit with any status."""
        start = f"PATH='{guards}':$PATH; trap 'pwd >\"{folder}\"' EXIT"
        done = shell(
            f"{start}; exec 2>&1\n{block}" if shows_output else f"{start}\n{block}",
            cwd=folder.read_text().rstrip("\n"),
            errors="replace",
            status=None if shows_output else 0,
        )
        # The status of a pipeline is its last command's, which would hide these. `keys embed`
        # reports its success in the same form.
        failures = re.findall(r"^(?:sealshark|tshark|bash): (?!embedded \d).*", done.stderr, re.M)
        assert not failures or "||" in block, block
        return done

    return run


@pytest.mark.parametrize(
    "page", sorted(str(page.relative_to(ROOT)) for page in PAGES if blocks_of(page))
)
def test_every_command_of_the_page_works_and_prints_what_is_shown(run_block, page):
    def with_real_output(example):
        if example["shown"] is None:
            run_block(commands_of(example))
            return example[0]
        output = run_block(commands_of(example), shows_output=True).stdout
        before = example.string[example.start() : example.start("shown")]
        return before + "".join(f"{line.rstrip()}\n" for line in output.splitlines()) + "```"

    written = (ROOT / page).read_text()
    real = EXAMPLE.sub(with_real_output, written)
    if real != written and os.environ.get("SEALSHARK_UPDATE_MANUAL"):
        (ROOT / page).write_text(real)
    elif real != written:
        changes = difflib.unified_diff(
            written.splitlines(keepends=True), real.splitlines(keepends=True), page, "real output"
        )
        pytest.fail("".join(changes) + "SEALSHARK_UPDATE_MANUAL=1 accepts this", pytrace=False)


def test_each_walkthrough_shows_output():
    pages = list(ROOT.glob("docs/walkthrough-*.md"))
    assert len(pages) == 4
    for page in [ROOT / "README.md", *pages]:
        assert any(example["shown"] for example in EXAMPLE.finditer(page.read_text())), page


def test_making_the_inputs_of_the_walkthroughs_gives_the_bundled_files(shell, tmp_path):
    shell(f"captures/walkthroughs/make '{tmp_path}'")
    made, bundled = (
        {path.name: path.read_bytes() for path in folder.iterdir() if path.name != "make"}
        for folder in (tmp_path, CAPTURES / "walkthroughs")
    )
    assert made == bundled, "run captures/walkthroughs/make"


def test_every_link_within_the_manual_leads_somewhere():
    assert broken_links(PAGES) == []


def test_the_manual_does_not_grow():
    words = {
        page.name: len(page.read_text().split())
        for page in PAGES
        if page.name not in GENERATED and page.parent != CAPTURES
    }
    assert sum(words.values()) <= MOST_WORDS, words


def test_the_reference_of_verbs_is_current(shell):
    generated = shell(f"SEALSHARK_BUILD='{BUILD}' scripts/verb-reference").stdout
    advice = "run: scripts/verb-reference > docs/verbs.md"
    assert generated.splitlines() == (ROOT / "docs" / "verbs.md").read_text().splitlines(), advice


def schema(name):
    return json.loads((ROOT / "docs" / f"{name}.schema.json").read_text())


@pytest.mark.parametrize(
    "name, arguments",
    [
        ("ssp21-certificates", "captures/ssp21-certificates.pcapng captures/dare-faults.pcapng"),
        ("ssp21-faults", "--series captures/ssp21-faults.pcapng"),
    ],
)
def test_a_report_follows_its_schema(shell, name, arguments):
    done = shell(f"sealshark verify --json -k captures/{name}.keys {arguments}", status=1)
    report = json.loads(done.stdout)
    assert all(any(file[part] for file in report["files"]) for part in ("links", "problems"))
    jsonschema.validate(report, schema("report"))


def test_the_lines_of_a_watch_follow_their_schema(shell):
    name = "captures/ssp21-faults"
    command = f"sealshark watch --json --all --allow replay -k {name}.keys - <{name}.pcapng"
    lines = [json.loads(line) for line in shell(command, status=1).stdout.splitlines()]
    assert {line["event"] for line in lines} == {"check", "finding", "link", "summary"}
    jsonschema.validate(lines, {"items": schema("watch")})


def test_a_trace_follows_its_schema(shell):
    name = "captures/bpsec-relays"
    done = shell(f"sealshark bpsec trace --json -k {name}.keys {name}.pcapng", status=1)
    trace = json.loads(done.stdout)
    assert any(bundle["reports"] for bundle in trace["bundles"])
    jsonschema.validate(trace, schema("trace"))


def test_no_command_escapes_in_another_kind_of_block():
    kinds = {kind for page in PAGES for kind in re.findall(r"^ *```(\w+)", page.read_text(), re.M)}
    assert "sh" in kinds and not kinds & {"bash", "shell", "zsh"}


def test_the_manuals_commands_give_the_bundles_of_rfc_9173(run_block):
    (block,) = [block for block in blocks_of(ROOT / "docs" / "command.md") if "# A.1" in block]
    assert run_block(block).stdout.split() == RFC_9173_BUNDLES


def test_the_walkthrough_explains_the_hmac_of_rfc_9173():
    page = (ROOT / "docs" / "walkthrough-vectors.md").read_text()
    (hmac,) = re.findall(r"^HMAC of block 1 \(64 bytes\)\n +(\w+)\n +(\w+)$", page, re.M)
    assert "5840" + "".join(hmac) in RFC_9173_BUNDLES[0]

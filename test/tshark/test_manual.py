"""Runs every ```sh block of the README and the manual, in order, in a copy of the tree."""

import re
import shutil

import pytest
from harness import BUILD, ROOT

PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("captures/*.md")]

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


def blocks_of(page):
    found = re.findall(r"^( *)```sh\n(.*?)^\1```$", page.read_text(), re.M | re.S)
    return [re.sub(f"(?m)^{indent}", "", block) for indent, block in found]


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

    def run(block):
        done = shell(f"PATH='{guards}':$PATH\n{block}", cwd=tree, errors="replace")
        # The status of a pipeline is its last command's, which would hide these.
        failures = re.findall(r"^(?:sealshark|tshark|bash): .*", done.stderr, re.M)
        assert not failures or "||" in block, block
        return done

    return run


@pytest.mark.parametrize(
    "page", sorted(str(page.relative_to(ROOT)) for page in PAGES if blocks_of(page))
)
def test_every_command_of_the_page_works(run_block, page):
    for block in blocks_of(ROOT / page):
        run_block(block)


def test_no_command_escapes_in_another_kind_of_block():
    kinds = {kind for page in PAGES for kind in re.findall(r"^ *```(\w+)", page.read_text(), re.M)}
    assert "sh" in kinds and not kinds & {"bash", "shell", "zsh"}


def test_the_manuals_commands_give_the_bundles_of_rfc_9173(run_block):
    (block,) = [block for block in blocks_of(ROOT / "docs" / "command.md") if "# A.1" in block]
    assert run_block(block).stdout.split() == RFC_9173_BUNDLES


def test_the_manual_shows_what_explain_prints(run_block):
    page = (ROOT / "docs" / "command.md").read_text()
    block, shown = re.search(
        r"```sh\n([^`]*--explain[^`]*)```\s*```text\n([^`]*)\.\.\.", page
    ).groups()
    assert run_block(block).stderr.startswith(shown)

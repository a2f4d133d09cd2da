"""The unpacked archive: what it holds, and that Wireshark finds it."""

import re
from pathlib import Path

import pytest
from wine import PERSONAL, ROOT, SAMPLES, TSHARK, run, windows_path

MANUAL = PERSONAL / "share" / "doc" / "sealshark"


def test_tshark_loads_every_plugin_from_the_personal_folder() -> None:
    done = run(TSHARK, "-G", "plugins")
    loaded = {line.split("\t")[-1] for line in done.stdout.decode().splitlines()}
    plugins = {windows_path(path) for path in PERSONAL.glob("plugins/4.4/*/*.dll")}
    assert len(plugins) == 8 and loaded == plugins
    assert done.stderr == b""


def test_the_profile_adds_the_verdicts() -> None:
    reading = ("-r", SAMPLES / "bpsec-bib.pcapng", "-Y", "seal.check", "-T", "tabs")
    keys = f"seal.keyfile:{windows_path(SAMPLES / 'bpsec-bib.keys')}"
    assert b"\tverified\t" in run(TSHARK, "-C", "Sealshark", *reading, "-o", keys).stdout
    assert b"\tverified\t" not in run(TSHARK, *reading, "-o", keys).stdout


@pytest.mark.parametrize(
    "source, unpacked, pattern",
    [
        ("captures", SAMPLES, "*.pcapng"),
        ("captures", SAMPLES, "*.keys"),
        ("captures", SAMPLES, "*.json"),
        ("docs", MANUAL / "docs", "*"),
        ("profile", PERSONAL / "profiles" / "Sealshark", "*"),
    ],
)
def test_the_samples_the_manual_and_the_profile_are_whole(
    source: str, unpacked: Path, pattern: str
) -> None:
    def files(folder: Path) -> dict[Path, bytes]:
        paths = filter(Path.is_file, folder.rglob(pattern))
        return {path.relative_to(folder): path.read_bytes() for path in paths}

    assert files(unpacked) == files(ROOT / source) != {}


def test_each_licence_names_its_source_and_comes_with_the_texts_that_it_refers_to() -> None:
    folder = MANUAL / "licenses"
    statements = {path.stem: path.read_text() for path in folder.glob("*.txt")}
    assert {"glib", "gnutls", "gmp", "nettle", "gcrypt", "mingw-w64"} <= set(statements)
    assert (MANUAL / "LICENSE").is_file()
    for name, statement in statements.items():
        assert re.match(r"Built from Debian's source package \S+ \d", statement), name
        for text in re.findall(r"/usr/share/(common-licenses/[\w.-]*\w)", statement):
            assert (folder / text).is_file(), name


def test_no_program_holds_a_path_of_the_build() -> None:
    programs = [*PERSONAL.glob("bin/*"), *PERSONAL.glob("plugins/*/*/*")]
    assert len(programs) > 8
    assert [path.name for path in programs if bytes(ROOT) in path.read_bytes()] == []

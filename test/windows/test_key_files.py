"""The plugins read key files at Windows' paths, and as its editors write them."""

import shutil
from pathlib import Path

import pytest
from wine import SAMPLES, TSHARK, run, windows_path

CAPTURE = SAMPLES / "bpsec-bib.pcapng"
KEYS = (SAMPLES / "bpsec-bib.keys").read_text()


def read(keys: Path, capture: Path = CAPTURE) -> tuple[set[str], str]:
    """The statuses of the checks, and tshark's complaints."""
    options = ("-o", f"seal.keyfile:{windows_path(keys)}", "-T", "fields", "-e", "seal.status")
    done = run(TSHARK, "-r", capture, *options)
    return set(done.stdout.decode().replace(",", " ").split()), done.stderr.decode()


def write(path: Path, text: str, encoding: str = "utf-8") -> Path:
    path.parent.mkdir(exist_ok=True)
    path.write_text(text, encoding=encoding, newline="\r\n")
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_paths_may_have_any_letters_and_files_any_of_notepads_encodings(
    odd_folder: Path, encoding: str
) -> None:
    capture = Path(shutil.copy(CAPTURE, odd_folder / "é 捕捉.pcapng"))
    assert read(write(odd_folder / "ключ 1.txt", KEYS, encoding), capture) == ({"verified"}, "")


@pytest.mark.parametrize("form", ["sub\\más.keys", "sub/más.keys", "absolute"])
def test_an_include_may_be_a_path_of_windows(odd_folder: Path, form: str) -> None:
    included = write(odd_folder / "sub" / "más.keys", KEYS)
    name = windows_path(included) if form == "absolute" else form
    assert read(write(odd_folder / "main.keys", f"include {name}\n")) == ({"verified"}, "")


def test_an_include_may_start_from_the_users_folder(odd_folder: Path) -> None:
    name = r"~\AppData\Roaming\Wireshark\share\sealshark\captures\bpsec-bib.keys"
    assert read(write(odd_folder / "main.keys", f"include {name}\n")) == ({"verified"}, "")


def test_a_loop_is_found_though_the_file_is_named_in_another_case(odd_folder: Path) -> None:
    statuses, complaints = read(write(odd_folder / "loop.keys", f"include LOOP.KEYS\n{KEYS}"))
    assert statuses == {"verified"}
    assert "loop.keys:1: including" in complaints and "makes a loop" in complaints


def test_a_missing_key_file_is_named(odd_folder: Path) -> None:
    statuses, complaints = read(odd_folder / "none.keys")
    assert statuses == {"no_key"}
    assert windows_path(odd_folder / "none.keys") in complaints

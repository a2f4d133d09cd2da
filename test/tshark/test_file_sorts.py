"""A file of the wrong sort is named for what it is, with a command that reads it."""

import gzip
import json
import re

import pytest
from bpsec_peer import SOUND
from dare_peer import FRAMES, message
from harness import CAPTURES, INPUTS
from pcap import write_udp

KEY = "5a" * 32
# What each verb is given before the file, and the sorts that are its own.
DARE = {"container", "message"}
VERBS = {
    **{f"dare {verb}": DARE for verb in ("open", "verify", "list", "extract", "unpack")},
    "dare erase-salt --frame 1": DARE,
    "dare redact --frame 1": DARE,
    "dare convert --encoding json": DARE,
    "bpsec accept": {"bundle", "bundle in hex"},
    f"bpsec add-bib --key {KEY}": {"bundle", "bundle in hex"},
    f"bpsec add-bcb --key {KEY}": {"bundle", "bundle in hex"},
    f"ssp21 open --key {KEY}": {"frames"},
    "generate -o out.pcapng": {"scenario"},
}


@pytest.fixture(scope="module")
def files(sealshark, tmp_path_factory):
    """For each sort, a file and what it is called."""
    folder = tmp_path_factory.mktemp("sorts")
    capture = (CAPTURES / "dare-list.pcapng").read_bytes()
    frame = sealshark("ssp21", "frame", input=b"any", text=False).stdout
    contents = {
        "pcapng": (capture, "a capture"),
        "pcap": (write_udp(folder / "udp", SOUND, 4556).read_bytes(), "a capture"),
        "gzip": (gzip.compress(capture), "a compressed file"),
        "bundle": (SOUND[0], "a BPv7 bundle"),
        "bundle in hex": (SOUND[0].hex().encode(), "a BPv7 bundle"),
        "container": (b"".join(FRAMES), "a DARE container"),
        "message": (message(b"x"), "a DARE message"),
        "frames": (frame * 2, "a series of SSP21 link frames"),
        "log": (f"TX: {frame.hex(' ')}\n".encode() * 2, "a text log of SSP21"),
        "scenario": ((CAPTURES / "dare-list.scenario").read_bytes(), "a scenario"),
        "keys": ((CAPTURES / "mixed.keys").read_bytes(), "a key file"),
        "JWK set": ((CAPTURES / "rfc9173.jwks").read_bytes(), "a key file"),
    }
    for sort, (content, _) in contents.items():
        (folder / sort).write_bytes(content)
    return {sort: (folder / sort, name) for sort, (_, name) in contents.items()}


@pytest.mark.parametrize("verb", VERBS)
def test_each_reading_verb_names_each_other_sort(sealshark, files, tmp_path, verb):
    for sort in files.keys() - VERBS[verb]:
        path, name = files[sort]
        done = sealshark(*verb.split(), path, status=1, cwd=tmp_path)
        assert f"{path} is {name}" in done.stderr and "run: sealshark " in done.stderr
        assert done.stdout == "" and len(done.stderr.splitlines()) == 1


def test_append_leaves_a_capture_alone(sealshark, files):
    path, _ = files["pcapng"]
    before = path.read_bytes()
    assert "is a capture" in sealshark("dare", "append", path, input="x", status=1).stderr
    assert path.read_bytes() == before


def test_the_command_that_is_named_reads_the_file(sealshark, shell, files, tmp_path):
    for sort, (path, _) in files.items():
        verb = "bpsec accept" if sort in DARE else "dare verify"
        advice = sealshark(*verb.split(), path, status=1).stderr
        done = shell(re.search("run: (.*)", advice)[1], cwd=tmp_path, status=None)
        assert done.returncode in (0, 1, 3), sort
        assert "sealshark: " not in done.stderr and "tshark_error" not in done.stdout, sort


def test_text_before_a_message_is_named(sealshark):
    done = sealshark("dare", "open", input=b"// exported\n" + message(b"x"), text=False, status=1)
    assert b"is a DARE message with text before it; remove that text" in done.stderr
    assert done.stdout == b""


def test_any_other_file_is_not_dare(sealshark):
    said = sealshark("dare", "verify", input="Dear Sir,\n", status=1).stderr
    assert "is not a DARE message or container" in said


def test_a_container_with_a_damaged_start_is_still_checked(sealshark):
    damaged = b"x" + b"".join(FRAMES)[1:]
    done = sealshark("dare", "verify", input=damaged, text=False, status=1)
    assert b"verified" in done.stdout


def test_an_exported_name_keeps_its_letters_and_extension(tshark, tmp_path):
    names = ["Übersicht März.pdf", "报告.txt", "?.txt"]
    path = tmp_path / "names.json"
    path.write_text("\n".join(json.dumps({"DareMessage": [{"Filename": n}, "eA"]}) for n in names))
    tshark.read(path, "-q", "--export-objects", f"seal,{tmp_path / 'out'}")
    exported = {file.name for file in (tmp_path / "out").iterdir()}
    assert exported == {"frame1-Übersicht_März.pdf", "frame2-报告.txt", "frame3-_.txt"}


def test_a_payload_whose_signature_failed_is_not_exported(tshark, tmp_path):
    forged = INPUTS / "forged-signed.json"
    options = ("-r", forged, "-q", "--export-objects", f"seal,{tmp_path}")
    done = tshark.run(*options, keys=forged.with_suffix(".keys"))
    assert "left out 1 payload" in done.stderr and list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("name, sort", [("mixed.keys", "key file"), ("mixed.scenario", "scenario")])
def test_the_verbs_that_run_tshark_name_a_file_that_is_no_capture(tshark, sealshark, name, sort):
    path, said = CAPTURES / name, f"is a {sort}, not a capture; to read it, run: sealshark"
    assert said in tshark.judge(path).causes("tshark_error")
    embedding = sealshark("keys", "embed", path, "-o", "-", status=1, env=tshark.environment())
    assert said in embedding.stderr

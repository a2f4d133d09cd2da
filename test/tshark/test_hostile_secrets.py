"""No output holds a key, or a part of one, unless the user asks for it."""

import base64
import re
from pathlib import Path

import pytest
from harness import SERIAL_OPTIONS
from hostile import SAMPLES, joined

PART = 8
SECRET_LINE = re.compile(r"^\w+ (?!public-key|trust-anchor)[\w-]+ +([0-9a-f]{32,})\b", re.M)
CHECK_FIELDS = ("key", "derived_key", "reason", "input", "plaintext")
FORMS = {
    "summary": (),
    "details": ("-V", "-x"),
    "two passes": ("-2", "-V"),
    "pdml": ("-T", "pdml"),
    "psml": ("-T", "psml"),
    "json": ("-T", "json", "-x"),
    "ek": ("-T", "ek", "-x"),
    "fields": ("-T", "fields", *(f"-eseal.{name}" for name in CHECK_FIELDS), "-e_ws.col.Info"),
    "postscript": ("-T", "ps", "-V"),
    "statistics": ("-q", "-z", "seal,tree", "-z", "expert"),
    "log": ("-q", "--log-level", "debug"),
    "objects": ("-q", "--export-objects", "seal,."),
    "inner messages": ("-U", "OSI layer 7", "-w", "inner.pcapng"),
}


@pytest.fixture(scope="module")
def traffic(sealshark, tmp_path_factory):
    """All scenarios and their keys. Under one seed, one's key could be another's nonce."""
    folder = tmp_path_factory.mktemp("traffic")
    captures = [folder / sample.name for sample in SAMPLES]
    for seed, capture in enumerate(captures):
        sealshark("generate", capture.stem, "--seed", seed, "-o", capture)
    keys = folder / "all.keys"
    keys.write_text("".join(capture.with_suffix(".keys").read_text() for capture in captures))
    return joined(folder / "all.pcapng", map(Path.read_bytes, captures)), keys


@pytest.fixture(scope="module")
def output_of(tshark, traffic, tmp_path_factory):
    """output_of(*options) is all that tshark prints and writes."""
    capture, keys = traffic

    def output(*options):
        folder = tmp_path_factory.mktemp("written")
        arguments = ("-n", "-r", capture, *SERIAL_OPTIONS, *options)
        done = tshark.run(*arguments, keys=keys, cwd=folder, text=False)
        return done.stdout + done.stderr + b"".join(map(Path.read_bytes, folder.iterdir()))

    return output


def secrets_in(text):
    return {bytes.fromhex(value) for value in SECRET_LINE.findall(text)}


@pytest.fixture(scope="module")
def secrets(traffic, output_of):
    """Those in the key files, and those derived from them."""
    given = secrets_in(traffic[1].read_text())
    derived = secrets_in(output_of("-q", "-z", "seal,keys").decode())
    assert given and derived - given
    return given | derived


def leaked(keys, output):
    """The keys of which a part shows. A hex dump's line break leaves one of two parts whole."""
    digits = output.translate(None, b": ").lower()
    return [
        key.hex()
        for key in keys
        if any(
            part in output or part.hex().encode() in digits
            for part in (key[:PART], key[PART : 2 * PART])
        )
        or any(
            encode(key[:12]) in output for encode in (base64.b64encode, base64.urlsafe_b64encode)
        )
    ]


@pytest.mark.parametrize("form", FORMS)
def test_no_key_is_in_the_output(secrets, output_of, form):
    output = output_of(*FORMS[form])
    assert output or form == "log"
    assert leaked(secrets, output) == []


def test_the_search_finds_keys_that_the_user_asked_to_see(secrets, output_of):
    assert leaked(secrets, output_of("-T", "pdml", "-o", "seal.show_keys:TRUE"))


def test_the_page_holds_no_key_and_no_plaintext(tshark, traffic, secrets, tmp_path):
    capture, keys = traffic
    page = tmp_path / "report.html"
    tshark.verify("--html", page, capture, "--", *SERIAL_OPTIONS, keys=keys, status=1)
    values = tshark.values(capture, "seal.plaintext", keys=keys, options=SERIAL_OPTIONS)
    plaintexts = {bytes.fromhex(value) for value in values if len(value) >= 4 * PART}
    assert plaintexts
    assert leaked(secrets | plaintexts, page.read_bytes()) == []

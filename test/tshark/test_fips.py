"""Where libgcrypt refuses a curve, as in FIPS mode, nothing aborts and nothing else is blamed.

Whether FIPS mode refuses the Edwards curves depends on the build of libgcrypt, so each test asks
it, and expects the usual result where it does not.
"""

import base64
import hashlib
import json
import os
import re
import sys

import pytest
from harness import CAPTURES, run

FIPS = {"LIBGCRYPT_FORCE_FIPS_MODE": "1"}
CAUSE = re.compile(r"libgcrypt refuses the curve Ed(25519|448) in FIPS mode")
PROBE = """
import ctypes, ctypes.util, sys
gcrypt = ctypes.CDLL(ctypes.util.find_library("gcrypt"))
gcrypt.gcry_check_version(None)
print(gcrypt.gcry_mpi_ec_new(ctypes.byref(ctypes.c_void_p()), None, sys.argv[1].encode()))
"""
# Wireshark turns FIPS mode off as it starts, unless libgcrypt has been set up before that.
EARLY_SETUP = """
#include <gcrypt.h>
__attribute__((constructor)) static void set_up(void)
{
    gcry_check_version(NULL);
    gcry_control(GCRYCTL_INITIALIZATION_FINISHED, 0);
}
"""
SECRETS = {
    "ed25519": ("ed25519", "11" * 32),
    "ed448": ("ed448", "22" * 57),
    "mesh448": ("ed448", "33" * 56),
    "x25519": ("x25519", "44" * 32),
}
MASTER = "55" * 32


@pytest.fixture(scope="module")
def refuses():
    """Whether libgcrypt refuses each curve in FIPS mode."""
    return {
        curve.lower(): int(run(sys.executable, "-c", PROBE, curve, env=FIPS).stdout) != 0
        for curve in ("Ed25519", "Ed448")
    }


@pytest.fixture
def usual(sealshark, tmp_path):
    """Runs the command in a folder with `payload`, and `all.keys` with a label for each secret."""
    (tmp_path / "payload").write_text("attack at dawn\n")
    (tmp_path / "all.keys").write_text(
        "".join(
            f"dare private-key {secret} alg={algorithm} label={label}\n"
            for label, (algorithm, secret) in SECRETS.items()
        )
    )
    defaults = {"cwd": tmp_path, "env": {"PATH": os.environ["PATH"]}}
    return lambda line, **options: sealshark(*line.split(), **(defaults | options))


@pytest.fixture
def fips(usual, tmp_path):
    """Runs the command in FIPS mode. If `refused`, it must fail, say why, and change no file."""

    def files():
        return {path: path.read_bytes() for path in tmp_path.iterdir()}

    def command(line, refused=False):
        before = files()
        done = usual(line, env=FIPS, status=1 if refused else 0)
        if refused:
            assert CAUSE.search(done.stdout + done.stderr), done.stderr
            assert files() == before
        else:
            assert done.stderr == "" or "unauthenticated" in done.stderr
        return done.stdout

    return command


def statuses(report):
    """The status of each kind of check in what `dare verify` prints for one message."""
    return dict(re.findall(r"^message 0: (\w+) (\w+)", report, re.M))


@pytest.mark.parametrize(
    "flow, curve",
    [
        ("recipient = ed25519\nform = container", "ed25519"),
        ("recipient = ed448", "ed448"),
        ("recipient = none\nsigner = ed25519", "ed25519"),
        ("recipient = x448\nsigner = ed448", None),
    ],
)
def test_generate_writes_the_usual_capture_or_nothing(usual, fips, refuses, tmp_path, flow, curve):
    (tmp_path / "my.scenario").write_text(f"[ssp21]\n[dare]\n{flow}\n")
    usual("generate my.scenario --seed 1 -o usual.pcapng")
    fips("generate my.scenario --seed 1 -o fips.pcapng", refuses.get(curve))
    if not refuses.get(curve):
        assert (tmp_path / "fips.pcapng").read_bytes() == (tmp_path / "usual.pcapng").read_bytes()


def test_every_scenario_is_still_listed(usual, fips):
    assert fips("generate --list") == usual("generate --list").stdout


@pytest.mark.parametrize(
    "verb, curve",
    [
        ("seal -r label:ed25519", "ed25519"),
        ("seal -r label:x25519 -r label:ed448", "ed448"),
        ("seal -r label:mesh448", "ed448"),
        ("seal -r label:x25519 -s label:ed448", None),
        ("sign -s label:ed25519", "ed25519"),
        ("sign -s label:mesh448", "ed448"),
        ("create -r label:ed25519", "ed25519"),
        ("create -s label:ed25519", "ed25519"),
    ],
)
def test_a_writer_gives_the_usual_bytes_or_nothing(usual, fips, refuses, tmp_path, verb, curve):
    line = f"dare {verb} -k all.keys --seed 1 payload -o"
    usual(f"{line} usual")
    fips(f"{line} fips", refuses.get(curve))
    if not refuses.get(curve):
        assert (tmp_path / "fips").read_bytes() == (tmp_path / "usual").read_bytes()


def test_append_names_the_curve_and_not_the_key(usual, fips, refuses):
    usual("dare create -k all.keys -r label:ed25519 -o log payload")
    fips("dare append log -k all.keys payload", refuses["ed25519"])
    frames = 1 if refuses["ed25519"] else 2
    assert usual("dare extract log -k all.keys").stdout == frames * "attack at dawn\n"


def test_a_new_pair_is_written_whole_or_not_at_all(fips, refuses, tmp_path):
    fips("keys new dare private-key alg=ed448 --size 56 -o new --public half", refuses["ed448"])
    assert (tmp_path / "new").exists() == (tmp_path / "half").exists() == (not refuses["ed448"])


@pytest.mark.parametrize("label", ["ed25519", "ed448", "mesh448"])
def test_a_wrong_master_key_is_not_blamed_for_an_untried_key(usual, fips, refuses, tmp_path, label):
    refused = refuses[SECRETS[label][0]]
    usual(f"dare seal -k all.keys -r label:{label} -s label:ed448 --seed 1 payload -o message")
    with open(tmp_path / "all.keys", "a") as keys:
        keys.write(f"dare master {MASTER}\n")
    found = statuses(fips("dare verify message -k all.keys --unknown-signers", refused))
    assert found["decrypt"] == ("unsupported" if refused else "unauthenticated")
    assert found["witness"] == ("unsupported" if refused else "verified")
    fips("dare open message -k all.keys --unknown-signers -o clear", refused)


@pytest.mark.parametrize("other", ["-r label:x25519", f"--master {MASTER}"])
def test_another_way_to_the_master_key_is_taken(usual, fips, tmp_path, other):
    usual(f"dare seal -k all.keys -r label:ed25519 {other} --seed 1 payload -o message")
    with open(tmp_path / "all.keys", "a") as keys:
        keys.write(f"dare master {MASTER}\n")
    assert fips("dare open message -k all.keys") == "attack at dawn\n"


def test_a_key_that_is_missing_is_still_missing(usual):
    usual("dare seal -k all.keys -r label:ed25519 -s label:ed25519 payload -o message")
    found = statuses(usual("dare verify message", env=FIPS, status=1).stdout)
    assert (found["decrypt"], found["signature"]) == ("no_key", "no_key")


def test_good_keys_load(usual, fips):
    usual("keys new dare private-key alg=ed25519 -o a --public b")
    usual("keys new dare private-key alg=ed448 --size 56 -o c --public d")
    assert len(fips("keys import all.keys a b c d").splitlines()) == len(SECRETS) + 4


def test_a_public_half_that_cannot_be_computed_is_not_called_damaged(fips, refuses, tmp_path):
    key = {"crv": "Ed448", "Private": base64.urlsafe_b64encode(bytes(range(56))).decode()}
    (tmp_path / "mesh.json").write_text(json.dumps({"PrivateKeyECDH": key}))
    (tmp_path / "half.keys").write_text("dare public-key file:mesh.json\n")
    fips("keys import half.keys", refuses["ed448"])


def test_a_long_payload_is_digested_and_decrypted(fips, tmp_path):
    text = "0123456789abcde\n" * 1000
    (tmp_path / "long").write_text(text)
    signed = fips("dare sign -k all.keys -s label:ed448 long")
    digest = base64.urlsafe_b64encode(hashlib.sha512(text.encode()).digest()).rstrip(b"=")
    assert json.loads(signed)[-1]["PayloadDigest"] == digest.decode()
    fips("dare seal -k all.keys -r label:x25519 long -o message")
    assert fips("dare open message -k all.keys") == text


@pytest.fixture(scope="module")
def held_in_fips_mode(tmp_path_factory):
    """The variables under which tshark runs with libgcrypt in FIPS mode."""
    library = tmp_path_factory.mktemp("preload") / "early.so"
    flags = run("pkg-config", "--cflags", "--libs", "libgcrypt").stdout.split()
    run("cc", "-shared", "-fPIC", "-o", library, "-x", "c", "-", *flags, input=EARLY_SETUP)
    return FIPS | {"LD_PRELOAD": str(library)}


def checks_in(tshark, name, variables):
    """The kind, status and reason of each check, and the tag of each finding."""
    capture = CAPTURES / f"{name}.pcapng"
    settings = [f"{variable}={value}" for variable, value in variables.items()]
    command = [*settings, "tshark", "-n", "-r", capture, "-T", "pdml"]
    tree = tshark.run(*command, program="env", keys=capture.with_suffix(".keys")).stdout
    checks, findings = [], []
    for field, shown in re.findall(r'<field name="seal\.(\w+)"[^>]* show="([^"]*)"', tree):
        if field == "check":
            checks.append({"check": shown})
        elif field in ("status", "reason"):
            checks[-1][field] = shown
        elif field == "finding":
            findings.append(shown)
    return checks, findings


@pytest.mark.parametrize(
    "name, affected",
    [
        ("dare-chain", {"decrypt"}),
        ("dare-signed", {"decrypt", "signature", "witness"}),
        ("dare-later", set()),
        ("ssp21-certificates", set()),
        ("bpsec-bcb", set()),
    ],
)
def test_tshark_changes_only_the_checks_that_need_the_curve(
    tshark, held_in_fips_mode, refuses, name, affected
):
    usual_checks, usual_findings = checks_in(tshark, name, {})
    checks, findings = checks_in(tshark, name, held_in_fips_mode)
    assert usual_checks and len(checks) == len(usual_checks) and findings == usual_findings
    for check, usual_check in zip(checks, usual_checks):
        if refuses["ed25519"] and check["check"] in affected:
            assert check["status"] == "unsupported" and CAUSE.search(check["reason"])
        else:
            assert check == usual_check

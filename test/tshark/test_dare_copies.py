"""DARE archives, redaction and conversion, and the formats of keys."""

import json
import os
import shutil

import pytest
import test_dare_log
from dare_peer import KEK, b64, frame, text
from harness import run
from test_dare_log import KINDS, SIGNER, entries

# The same fixtures.
create, dare = test_dare_log.create, test_dare_log.dare
in_folder, log = test_dare_log.in_folder, test_dare_log.log

FILES = {"a": b"one", "empty": b"", "d/e/f ü.txt": b"\0two", "d/g": b"three"}


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


@pytest.fixture
def archive(dare, tmp_path):
    for name, data in FILES.items():
        (tmp_path / "in" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "in" / name).write_bytes(data)
    os.symlink("../keys", "in/link")
    done = dare(f"pack in -o log --type merkle --kek {KEK} --signer {SIGNER} --sign-all")
    assert "link is left out" in done.stderr


def test_an_archive_is_listed_and_unpacked_whole_or_by_name(dare, archive, tmp_path):
    names = [line.split("\t")[5] for line in dare("list log").stdout.splitlines()]
    assert names[2:-1] == sorted(FILES)
    dare("unpack log -k keys --signed --into all")
    assert contents(tmp_path / "all") == FILES
    dare("unpack log a d/e -k keys --into some")
    assert contents(tmp_path / "some").keys() == {"a", "d/e/f ü.txt"}
    assert "no frame is named" in dare("unpack log b -k keys --into no", status=1).stderr
    dare("unpack log --into no", status=1)
    assert not os.path.exists("no")


def test_unpack_replaces_no_file_and_follows_no_link(dare, archive, tmp_path):
    os.makedirs("out")
    os.makedirs("elsewhere")
    (tmp_path / "out/empty").write_text("mine")
    dare("unpack log -k keys --into out", status=1)
    assert os.listdir("out") == ["empty"] and contents(tmp_path / "out") == {"empty": b"mine"}
    os.remove("out/empty")
    os.symlink("../elsewhere", "out/d")
    dare("unpack log -k keys --into out", status=1)
    assert os.listdir("elsewhere") == [] and os.listdir("out") == ["d"]


def named(*names):
    frames = [frame(text({"Index": n, "Filename": name}), b"x") for n, name in enumerate(names, 1)]
    return b"".join([frame(text({"Index": 0, "ContainerType": "List"}), b""), *frames])


def test_names_that_only_windows_refuses_are_unpacked(dare, log):
    log.write_bytes(named("12:00.log", "aux.c"))
    dare("unpack log --into out")
    assert sorted(os.listdir("out")) == ["12:00.log", "aux.c"]


@pytest.mark.parametrize(
    "name", ["../x", "d/../../x", "{}/x", "..\\x", "C:/x", "d//x", ".", "", "x\0y", "x\n", "good"]
)
def test_unpack_refuses_a_name_that_is_not_a_new_plain_path(dare, log, tmp_path, name):
    log.write_bytes(named("good", name.format(tmp_path)))
    assert "frame 2 cannot be unpacked" in dare("unpack log --into out", status=1).stderr
    assert sorted(os.listdir()) == ["keys", "log", "strict"]


@pytest.mark.parametrize("size, status", [(1024, 0), (1025, 1)])
def test_the_limit_on_a_path(dare, log, size, status):
    log.write_bytes(named((("d" * 99 + "/") * 11)[:size]))
    dare("unpack log --into out", status=status)


@pytest.mark.parametrize("style", [*KINDS, "merkle --unlinked", "merkle --encoding json-c"])
@pytest.mark.parametrize("generation", ["draft", "later"])
def test_a_redacted_copy_verifies_with_its_payload_signatures(dare, create, style, generation):
    create(9, f"--type {style} --generation {generation} --kek {KEK} --signer {SIGNER} --index")
    done = dare("redact log --frame 2 --frame 7 -o copy")
    assert done.stderr.count("1 signature ended") == 2 and "frame 10: left out" in done.stderr
    lines = dare("verify copy -k keys --signed").stdout
    assert "position" not in lines and "link_dropped" not in lines
    assert dare("extract copy -k keys").stdout == entries(1, 1) + entries(3, 6) + entries(8, 9)


def test_redaction_names_the_chain_signatures_that_it_ends(dare, create):
    create(2, f"--signer {SIGNER} --sign-all")
    dare(f"append log - --frame-size 5 --signer {SIGNER} --sign-all", input=entries(4, 5))
    done = dare("redact log --frame 4 -o copy")
    assert "frame 6: 1 signature ended" in done.stderr and "frame 3" not in done.stderr
    assert "frames 0 to 3" in dare("verify copy -k keys").stdout


def test_redaction_refuses_frame_0_a_missing_frame_and_damage(dare, create, log):
    create(3, "")
    assert "frame 0" in dare("redact log --frame 0 -o copy", status=1).stderr
    assert "no frame 4" in dare("redact log --frame 4 -o copy", status=1).stderr
    assert "exists" in dare("redact log --frame 1 -o log", status=1).stderr
    log.write_bytes(log.read_bytes().replace(b"<003>", b"<333>"))
    assert "cannot be trusted" in dare("redact log --frame 1 -o copy", status=1).stderr
    assert not os.path.exists("copy")


@pytest.mark.parametrize("style", ["--wrapped", "--streamed --encryption A256CBC-HS512"])
def test_a_converted_message_verifies_as_before(dare, tmp_path, style):
    dare(f"seal -o m --kek {KEK} --signer {SIGNER} --annotation note {style}", input="hello")
    checks = dare("verify m -k keys --signed").stdout
    for encoding in "json-b", "json-c", "json":
        before = (tmp_path / "m").read_bytes()
        dare(f"convert m --encoding {encoding} -o m")
        assert (tmp_path / "m").read_bytes() != before
        assert dare("verify m -k keys --signed").stdout == checks
    assert json.loads((tmp_path / "m").read_text())
    assert dare("open m -k keys").stdout == "hello"


def test_conversion_keeps_members_that_are_not_dares(dare, tmp_path):
    value = [{"dig": "S512", "mine": {"Salt": "a b", "n": [-2, 1.5, None, True, 7]}}, b64(b"x")]
    (tmp_path / "m").write_bytes(text(value))
    dare("convert m --encoding json-c -o c")
    assert json.loads(dare("convert c --encoding json").stdout) == value


def tool(words):
    if not shutil.which(words.split()[0]):
        pytest.skip(f"needs {words.split()[0]}")
    return run(*("" if word == "''" else word for word in words.split())).stdout


@pytest.fixture
def pairs_with(dare, key_file):
    def check(public, private):
        dare(f"seal -o m --recipient file:{public}", input="hello")
        keys = key_file(f"dare private-key file:{private}")
        assert dare(f"open m -k {keys.name}").stdout == "hello"

    return check


@pytest.mark.parametrize("kind", ["ed25519", "rsa -b 2048"])
def test_openssh_keys(pairs_with, kind):
    tool(f"ssh-keygen -t {kind} -N '' -f id")
    pairs_with("id.pub", "id")


def test_diffie_hellman_keys_from_openssl(pairs_with):
    tool("openssl genpkey -algorithm DH -pkeyopt group:modp_2048 -out dh.pem")
    tool("openssl pkey -in dh.pem -pubout -outform DER -out dh.der")
    pairs_with("dh.der", "dh.pem")


def test_a_pkcs1_public_key_and_a_jwk_without_primes(pairs_with, dare, tmp_path):
    tool("openssl genrsa -traditional -out rsa.pem 2048")
    tool("openssl rsa -in rsa.pem -RSAPublicKey_out -out public.pem")
    lines = tool("openssl asn1parse -in rsa.pem").splitlines()[2:5]
    n, e, d = (b64(bytes.fromhex(line.split(":")[-1])) for line in lines)
    (tmp_path / "jwk").write_bytes(text({"kty": "RSA", "n": n, "e": e, "d": d}))
    pairs_with("public.pem", "jwk")
    (tmp_path / "jwk").write_bytes(text({"kty": "RSA", "n": n, "e": e, "d": n}))
    assert "RSA" in dare("sign --signer file:jwk", input="x", status=None).stderr


@pytest.mark.parametrize(
    "commands, advice",
    [
        (["ssh-keygen -t ed25519 -N secret -f key"], "ssh-keygen -p"),
        (["ssh-keygen -t ecdsa -N '' -f key"], "neither ssh-ed25519 nor ssh-rsa"),
        (["openssl genpkey -algorithm DH -pkeyopt group:ffdhe2048 -out key"], "group 14"),
        (
            [
                "openssl genpkey -algorithm ed25519 -out pem",
                "openssl pkcs12 -export -nocerts -inkey pem -passout pass: -out key",
            ],
            "openssl pkcs12 -in",
        ),
    ],
)
def test_a_key_that_cannot_be_read_is_refused_by_name(sealshark, key_file, commands, advice):
    for command in commands:
        tool(command)
    for line in "dare private-key file:key", "include key":
        done = sealshark("keys", "check", key_file(line), status=1)
        assert advice in done.stdout + done.stderr

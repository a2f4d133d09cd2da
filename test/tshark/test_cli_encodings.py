"""The verbs that write and read reference encodings."""

import hashlib
import hmac
import json
import os
import re

import pytest
from harness import values

KEY = bytes(range(32))


@pytest.fixture
def sh(shell, tmp_path):
    """Runs a script in a scratch folder, with $KEY set."""
    return lambda script, **options: shell(
        f"set -o pipefail; KEY={KEY.hex()}\n{script}", cwd=tmp_path, errors="replace", **options
    )


def steps(done):
    """The values of a --json run's steps, by name."""
    named = {}
    for step in json.loads(done.stdout)["steps"]:
        named.setdefault(step["name"], []).append(bytes.fromhex(step["value"]))
    return named


def test_explain_and_json_give_the_ippt_that_the_hmac_covers(sh):
    add = "echo hi | sealshark bpsec make --time 1 | sealshark bpsec add-bib --key $KEY --sha 256"
    named = steps(sh(f"{add} --json"))
    (ippt,), (mac,) = named["IPPT of block 1"], named["HMAC of block 1"]
    assert ippt.endswith(b"\x43hi\n") and mac == hmac.digest(KEY, ippt, "sha256")
    done = sh(f"{add} --explain -x")
    assert f"HMAC of block 1 (32 bytes)\n    {mac.hex()}\n" in done.stderr
    assert done.stdout.strip() == json.loads(sh(f"{add} --json").stdout)["result"]


@pytest.mark.parametrize("seed", ["", "--seed 1"])
def test_no_iv_is_used_twice(sh, seed):
    ivs = []
    for payload in ("one", "two"):
        make = f"echo {payload} | sealshark bpsec make --time 1 --age 5"
        ivs += steps(sh(f"{make} | sealshark bpsec add-bcb --key $KEY -t 1 -t 2 --json {seed}"))[
            "IV"
        ]
    assert len(set(ivs)) == 4


def test_one_iv_for_two_targets_has_to_be_asked_for(sh):
    done = sh(f"sealshark bpsec add-bcb --key $KEY -t 1 -t 2 --iv {'00' * 12}", status=2)
    assert "--shared-iv" in done.stderr


@pytest.mark.parametrize("form", ["rfc9173", "erratum9192", "draft10", "ion"])
def test_accept_gives_back_the_bundle_that_was_secured(sh, key_file, form):
    key_file(f"bpsec key {KEY.hex()}")
    sh(
        f"""echo hi | sealshark bpsec make --hop-limit 3 --block 192:0:cafe -o plain
        sealshark bpsec add-bib plain --kek $KEY -t 0 -t 2 --source dtn://a/b --form {form} -x |
            sealshark bpsec add-bcb --key $KEY -t 1 -t 3 --crc crc16 --form {form} |
            sealshark bpsec accept -k test.keys | cmp - plain"""
    )


def test_accept_writes_nothing_unless_all_verifies(sh, key_file, tmp_path):
    key_file(f"bpsec aes {bytes(32).hex()}")
    sh("echo hi | sealshark bpsec make | tee plain | sealshark bpsec add-bcb --key $KEY -o sealed")
    report = json.loads(
        sh("sealshark bpsec accept sealed -k test.keys -o out --json", status=1).stdout
    )
    assert not report["ok"] and [check["status"] for check in report["checks"]] == ["failed"]
    assert "block 1: bcb no_key" in sh("sealshark bpsec accept sealed -o out", status=1).stderr
    assert "no BIB or BCB" in sh("sealshark bpsec accept plain -o out", status=1).stderr
    assert not (tmp_path / "out").exists()


def test_a_wrong_key_is_named_but_not_repeated(sh):
    done = sh("sealshark bpsec add-bcb --key ${KEY}ff", status=1)
    assert "--key: " in done.stderr and "33 bytes" in done.stderr and KEY.hex() not in done.stderr


def test_ssp21_keys_follow_from_the_messages_by_hkdf(sh):
    named = steps(sh("sealshark ssp21 exchange --bare --secret $KEY --json cafe"))
    request, _, data = named["sent by the initiator"]
    reply = named["sent by the responder"][0]
    salt = hashlib.sha256(hashlib.sha256(request).digest() + reply).digest()
    key = hmac.digest(
        hmac.digest(salt, KEY + request[-33:-1] + reply[-33:-1], "sha256"), b"\1", "sha256"
    )
    assert data[-16:] == hmac.digest(key, data[1:7] + b"\0\2\xca\xfe", "sha256")[:16]
    assert [salt] in named.values() and [key] in named.values()


@pytest.mark.parametrize("mode", ["shared-secret", "public-keys", "qkd", "certificates"])
def test_tshark_decrypts_an_exchange_with_the_keys_written_for_it(sh, tshark, tmp_path, mode):
    sh(f"sealshark ssp21 exchange --mode {mode} --crypto gcm -o log --write-keys keys ff01 ff02")
    clear = tshark.values(
        tmp_path / "log", "seal.plaintext", tmp_path / "keys", ("-Y", "ssp21.nonce == 1")
    )
    assert clear == ["ff01", "ff02"]


def test_a_link_frame_has_the_reference_header(sh):
    done = sh("head -c 51 /dev/zero | sealshark ssp21 frame --source 10 --destination 1 -x")
    assert done.stdout.startswith("07aa0001000a0033bede4b0f")


@pytest.mark.parametrize(
    "how", ["--crypto hmac", "--crypto gcm --bare", "--crypto gcm --spec-text"]
)
def test_ssp21_open_takes_only_the_key_that_sealed(sh, how):
    sh(f"echo hi | sealshark ssp21 seal --key $KEY --nonce 9 {how} -o message")
    assert sh("sealshark ssp21 open message --key $KEY").stdout == "hi\n"
    done = sh(f"sealshark ssp21 open message --key {bytes(32).hex()}", status=1)
    assert done.stdout == "" and "nonce 9: auth failed" in done.stderr


def test_tshark_verifies_a_chain_of_icf_files(sh, tshark, tmp_path):
    sh(
        """for name in root region; do sealshark ssp21 keygen --type ed25519 -o $name.icf; done
        sealshark ssp21 certificate --issuer-key root.icf -o anchor.icf
        sealshark ssp21 certificate --issuer-key root.icf --subject region.icf --days 30 -o ca
        for name in a b; do
            sealshark ssp21 keygen --type x25519 -o $name.icf --public $name.pub
            sealshark ssp21 certificate --issuer-key region.icf --issuer-chain ca \\
                --subject $name.pub --days 7 -o $name.chain
        done
        sealshark ssp21 exchange --mode certificates -o log --write-keys keys \\
            --initiator-key file:a.icf --initiator-chain a.chain \\
            --responder-key file:b.icf --responder-chain b.chain
        echo ssp21 trust-anchor file:anchor.icf >>keys"""
    )
    assert os.stat(tmp_path / "a.icf").st_mode & 0o77 == 0
    packets = tshark.pdml(tmp_path / "log", keys=tmp_path / "keys")
    assert [values(packet, "seal.status") for packet in packets] == [
        ["verified"] * n for n in (2, 2, 1, 1)
    ]


NEW_PAIR = "sealshark keys new dare private-key label=me -o me.keys --public public.keys"


@pytest.mark.parametrize("encoding", ["json", "json-b", "json-c"])
def test_a_sealed_message_opens_only_with_the_private_key(sh, encoding):
    sh(
        f"""{NEW_PAIR}
        echo hi |
            sealshark dare seal -k public.keys -r label:me --encoding {encoding} -xo sealed"""
    )
    done = sh("sealshark dare open sealed -k me.keys")
    assert done.stdout == "hi\n" and "decrypt unauthenticated" in done.stderr
    assert sh("sealshark dare open sealed -k public.keys", status=1).stdout == ""


def test_a_signature_counts_only_with_its_key(sh, tmp_path):
    sh(f"{NEW_PAIR}; printf AAA | sealshark dare sign -k me.keys -s label:me -o message")
    assert "signature verified" in sh("sealshark dare verify message -k public.keys").stdout
    assert "signature no_key" in sh("sealshark dare verify message", status=1).stdout
    assert sh("sealshark dare open message --unknown-signers").stdout == "AAA"
    done = sh("sed s/QUFB/QUFC/ message | sealshark dare open -k public.keys", status=1)
    assert done.stdout == "" and "signature failed" in done.stderr


def test_chain_digests_are_linked_unless_asked(sh):
    create = "printf abcd | sealshark dare create --frame-size 2 --json"
    previous, linked = bytes(64), []
    for payload in (b"", b"ab", b"cd"):
        previous = hashlib.sha512(previous + hashlib.sha512(payload).digest()).digest()
        linked.append(previous)
    assert steps(sh(create))["chain digest"] == linked
    unlinked = hashlib.sha512(bytes(64) + hashlib.sha512(b"cd").digest()).digest()
    assert steps(sh(f"{create} --unlinked"))["chain digest"][2] == unlinked


@pytest.mark.parametrize("kind", ["list", "digest", "chain", "tree", "merkle"])
def test_a_container_is_created_extended_listed_and_erased(sh, kind):
    sh(
        f"""{NEW_PAIR}; printf one >a; printf twothree >b
        sealshark dare create --type {kind} -k public.keys -r label:me -o log a
        sealshark dare append log -k me.keys --frame-size 3 --index b"""
    )
    rows = [
        line.split("\t") for line in sh("sealshark dare list log -k me.keys").stdout.splitlines()
    ]
    assert [(row[0], row[2], row[5]) for row in rows[2:6]] == [
        ("1", "3", "a"),
        ("2", "3", "b"),
        ("3", "3", "b"),
        ("4", "2", "b"),
    ]
    assert sh("sealshark dare extract log -k me.keys").stdout == "onetwothree"
    assert "no key opens" in sh("sealshark dare append log a", status=1).stderr

    sh("sealshark dare erase-salt log --frame 2")
    assert sh("sealshark dare extract log -k me.keys --frame 3").stdout == "thr"
    done = sh("sealshark dare extract log -k me.keys", status=1)
    assert done.stdout == "" and "frame 2: finding salt_erased" in done.stderr
    assert not re.search(r"digest failed", sh("sealshark dare verify log", status=None).stdout)


def test_a_damaged_container_is_reported_and_not_extended(sh, tmp_path):
    sh("printf firstsecond | sealshark dare create --frame-size 5 -o log")
    damaged = (tmp_path / "log").read_bytes().replace(b"secon", b"sacon")
    (tmp_path / "log").write_bytes(damaged)
    lines = sh("sealshark dare verify log", status=1).stdout.splitlines()
    assert {line.split(":")[0] for line in lines if " failed" in line} == {"frame 2"}
    assert sh("sealshark dare extract log", status=1).stdout == ""
    sh("echo more | sealshark dare append log", status=1)
    assert (tmp_path / "log").read_bytes() == damaged


def test_a_container_kept_as_hex_stays_hex(sh, tmp_path):
    sh(
        """sealshark dare create --master $KEY -xo log
        for word in one two; do echo $word | sealshark dare append log --master $KEY; done
        sealshark dare erase-salt log --frame 1
        echo dare master $KEY >keys"""
    )
    assert bytes.fromhex((tmp_path / "log").read_text())[0] in range(0xF4, 0xF8)
    assert sh("sealshark dare extract log -k keys --frame 2").stdout == "two\n"

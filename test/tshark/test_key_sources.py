"""Keys from each protocol's preference, from the table, and from the capture itself."""

import gzip
import struct

import pytest

from harness import CAPTURES, run

SEAL = 0x5345414C
FROM_CAPTURE = "the capture's keys:"


def key_lines(name):
    lines = (CAPTURES / f"{name}.keys").read_text().splitlines()
    return [line for line in lines if line and not line.startswith("#")]


def table_options(*rows):
    quoted = (",".join('"' + cell.replace('"', r"\x22") + '"' for cell in row) for row in rows)
    return [word for row in quoted for word in ("-o", f"uat:seal_keys:{row}")]


def blocks_of(path):
    data, blocks = path.read_bytes(), []
    while data:
        size = struct.unpack_from("<I", data, 4)[0]
        blocks.append(data[:size])
        data = data[size:]
    return blocks


def embedded_lines(path):
    secrets = [block for block in blocks_of(path) if block[:4] == b"\x0a\0\0\0"]
    assert [struct.unpack_from("<I", block, 8)[0] for block in secrets] == [SEAL]
    size = struct.unpack_from("<I", secrets[0], 12)[0]
    return secrets[0][16:][:size].decode().splitlines()


def with_secrets(folder, name, *lines):
    """The capture with a Decryption Secrets Block, as draft-ietf-opsawg-pcapng lays it out."""
    text = "".join(f"{line}\n" for line in lines).encode()
    body = struct.pack("<II", SEAL, len(text)) + text + bytes(-len(text) % 4)
    size = struct.pack("<I", len(body) + 12)
    header, *rest = blocks_of(CAPTURES / f"{name}.pcapng")
    path = folder / "brings-keys.pcapng"
    path.write_bytes(b"".join([header, b"\x0a\0\0\0", size, body, size, *rest]))
    return path


@pytest.fixture
def embed(tshark, sealshark, tmp_path):
    def call(capture, keys, *options, status=0):
        out = tmp_path / "out.pcapng"
        arguments = ("keys", "embed", capture, "-k", keys, "-o", out, *options)
        return out, sealshark(*arguments, status=status, env=tshark.environment()).stderr

    return call


def test_the_files_of_all_preferences_and_the_table_are_loaded_together(tshark, key_file):
    lines = key_lines("mixed")
    of = {name: [x for x in lines if x.startswith(name)] for name in ("ssp21", "bpsec", "dare")}
    typed = of["bpsec"].pop()
    options = [
        *("-o", f"ssp21.keyfile:{key_file(*of['ssp21'], name='s')}"),
        *("-o", f"bpsec_seal.keyfile:{key_file(*of['bpsec'], name='b')}"),
        *("-o", f"dare.keyfile:{key_file(*of['dare'][1:], name='d')}"),
        *table_options((typed + " ").split(None, 3) + [""] * (len(typed.split()) == 3)),
    ]
    capture = CAPTURES / "mixed.pcapng"
    found = tshark.values(capture, "seal.status", key_file(of["dare"][0]), options)
    assert found == tshark.values(capture, "seal.status", CAPTURES / "mixed.keys")
    assert found.count("verified") > 30


def test_a_row_is_named_by_its_place_and_may_be_a_demand(tshark):
    (protocol, kind, value, *_) = key_lines("ssp21-hmac")[0].split()
    options = table_options(("ssp21", "require", "encryption", ""), (protocol, kind, value, ""))
    capture = CAPTURES / "ssp21-hmac.pcapng"
    rows = tshark.fields(capture, "seal.key", "seal.finding", options=options)
    assert {tuple(row) for row in rows if row[0]} == {("seal_keys:2", "required_missing")}


@pytest.mark.parametrize(
    "row, cause",
    [
        (("bpsec", "aes", "00" * 20, ""), "bpsec aes key is 20 bytes; expected 16, 24 or 32"),
        (("tls", "aes", "00" * 16, ""), "the protocol must be ssp21, bpsec or dare"),
        (("dare", "master", "00" * 16, "source=ipn:1.1"), "dare master has no option"),
        (("ssp21", "shared-secret", "", ""), "the value is missing"),
    ],
)
def test_a_bad_row_is_refused_with_its_cause(tshark, row, cause):
    done = tshark.run("-r", CAPTURES / "mixed.pcapng", *table_options(row), status=None)
    assert done.returncode != 0 and cause in done.stderr and "000000" not in done.stdout


@pytest.mark.parametrize("name", ["ssp21-gcm", "bpsec-tcpcl", "dare-chain"])
def test_derived_keys_open_the_copy_and_are_trusted_only_when_asked(tshark, embed, name):
    capture, keys = CAPTURES / f"{name}.pcapng", CAPTURES / f"{name}.keys"
    out, _ = embed(capture, keys)
    assert out.stat().st_mode & 0o077 == 0
    assert [blocks_of(out)[0], *blocks_of(out)[2:]] == blocks_of(capture)
    secrets = {line.split()[2] for line in key_lines(name)}
    assert not secrets & {line.split()[2] for line in embedded_lines(out)}

    own = tshark.fields(capture, "seal.plaintext", keys=keys)
    named = tshark.fields(out, "seal.plaintext", "seal.key", keys=out)
    assert [row[:1] for row in named] == own
    assert all(row[1].startswith(FROM_CAPTURE) for row in named if row[1])

    allowed = ("--allow", "unauthenticated")
    alone = tshark.judge(out, *allowed)
    assert alone.result == "undecided" and "embedded_key" in alone.names
    assert tshark.judge(out, *allowed, keys=out).result == "undecided"
    assert tshark.judge(out, *allowed, "--embedded-keys").result == "ok"
    with_own = tshark.judge(out, *allowed, keys=keys)
    assert with_own.result == "ok" and "embedded_key" not in with_own.names


def test_a_cose_content_key_of_the_capture_comes_after_the_users_own(tshark, embed):
    capture, keys = CAPTURES / "bpsec-cose.pcapng", CAPTURES / "bpsec-cose.keys"
    out, _ = embed(capture, keys, "--long-term")
    assert any("wrapped=" in line for line in embedded_lines(out))
    assert not any("-key " in line or "anchor" in line for line in embedded_lines(out))
    both = ("-o", f"bpsec_seal.keyfile:{out}")
    names = "seal.status", "seal.key"
    assert tshark.fields(out, *names, keys=keys, options=both) == tshark.fields(
        capture, *names, keys=keys
    )
    alone = tshark.judge(out)
    assert "embedded_key" in alone.names and alone.checks["verified"] > 2


def test_a_captures_keys_load_by_themselves_from_wireshark_4_4_on(tshark, tmp_path):
    capture = with_secrets(tmp_path, "ssp21-gcm", *key_lines("ssp21-gcm"))
    is_old = tshark.series() < (4, 4)
    for options in ((), ("-2",)):
        statuses = set(tshark.values(capture, "seal.status", options=options))
        assert statuses == {"no_key" if is_old else "verified"}


def test_long_term_keys_are_embedded_only_when_asked_and_only_those_that_fitted(embed, key_file):
    unused = "bpsec aes " + "5a" * 32
    keys = key_file(unused, *key_lines("bpsec-bcb"))
    out, said = embed(CAPTURES / "bpsec-bcb.pcapng", keys, status=1)
    assert "--long-term" in said and not out.exists()
    embed(CAPTURES / "bpsec-bcb.pcapng", keys, "--long-term")
    values = {line.split()[2] for line in embedded_lines(out)}
    assert values and values <= {line.split()[2] for line in key_lines("bpsec-bcb")}


def test_embedding_again_drops_a_long_term_key_that_is_not_asked_for(embed, tmp_path):
    capture, keys = CAPTURES / "ssp21-gcm.pcapng", CAPTURES / "ssp21-gcm.keys"
    plain = embed(capture, keys)[0].read_bytes()
    first = embed(capture, keys, "--long-term")[0].rename(tmp_path / "first.pcapng")
    assert b"shared-secret" in first.read_bytes()
    for own in (keys, "/dev/null"):
        assert embed(first, own)[0].read_bytes() == plain


@pytest.mark.parametrize("name", ["dare-chain", "bpsec-tcpcl"])
def test_a_derived_key_that_the_user_holds_as_such_is_long_term(embed, key_file, name):
    capture = CAPTURES / f"{name}.pcapng"
    line, *_ = embedded_lines(embed(capture, CAPTURES / f"{name}.keys")[0])
    held = line if "salt=" in line else " ".join(line.split()[:3])
    out, said = embed(capture, key_file(held, *key_lines(name)), status=None)
    assert "--long-term" in said
    assert "only long-term keys" in said or line.split()[2].encode() not in out.read_bytes()


def test_nothing_derived_from_the_captures_keys_is_listed_as_the_users(tshark, tmp_path):
    capture = with_secrets(tmp_path, "ssp21-gcm", *key_lines("ssp21-gcm"))
    listing = ("-q", "-z", "seal,keys")
    assert "session-key" in tshark.read(capture, *listing, keys=CAPTURES / "ssp21-gcm.keys")
    assert "session-key" not in tshark.read(capture, *listing, keys=capture)


def test_no_number_of_keys_in_the_capture_excuses_a_failure(tshark, sealshark, tmp_path, key_file):
    """Each of these bundles costs enough for 40,000 keys to use up a budget."""
    made = tmp_path / "large.pcapng"
    sealshark("generate", "bpsec-bcb", "-o", made, "--count", 6, "--size", 30000)
    junk = (f"bpsec aes {number:064x}" for number in range(1, 40000))
    capture = with_secrets(tmp_path, made.with_suffix(""), *junk)
    wrong = key_file("bpsec aes " + "5a" * 32)
    assert tshark.judge(capture, "--allow", "no_key", keys=wrong).checks == {"failed": 6}


def test_pcap_and_compressed_captures_become_pcapng(tshark, embed, tmp_path):
    old = tmp_path / "old.pcap"
    run("editcap", "-F", "pcap", CAPTURES / "ssp21-gcm.pcapng", old)
    packed = tmp_path / "old.pcap.gz"
    packed.write_bytes(gzip.compress(old.read_bytes()))
    out, _ = embed(packed, CAPTURES / "ssp21-gcm.keys")
    assert tshark.judge(out, "--embedded-keys").result == "ok"


def test_embed_never_replaces_the_capture_or_the_key_file(tshark, sealshark, tmp_path, key_file):
    capture = with_secrets(tmp_path, "ssp21-gcm")
    keys = key_file(*key_lines("ssp21-gcm"))
    for path in (capture, keys):
        before = path.read_bytes()
        arguments = ("keys", "embed", capture, "-k", keys, "-o", path)
        assert sealshark(*arguments, status=None, env=tshark.environment()).returncode
        assert path.read_bytes() == before


def test_a_capture_brings_no_trust_no_demand_and_no_path(tshark, sealshark, tmp_path, key_file):
    (tmp_path / "secret").write_text(key_lines("ssp21-hmac")[0].split()[2])
    included = key_file(*key_lines("ssp21-hmac"))
    pairs = [x for x in key_lines("dare-signed") if "-key " in x]
    refused = [
        *pairs,
        "dare private-key " + "11" * 32,
        "ssp21 trust-anchor " + "11" * 32,
        "ssp21 require encryption",
        f"ssp21 shared-secret file:{tmp_path}/secret",
        f"ssp21 shared-secret label=x FILE:{tmp_path}/secret",
        f"include {included}",
    ]
    assert pairs
    for name in ("ssp21-hmac", "dare-signed"):
        capture = with_secrets(tmp_path, name, *refused)
        judged = tshark.judge(capture, "--embedded-keys")
        assert judged.result == "undecided" and judged.checks["no_key"]
        assert "required_missing" not in judged.names
    done = sealshark("keys", "check", capture, status=1)
    assert done.stdout == "" and done.stderr.count("not taken from a capture") == len(refused)


def test_a_label_cannot_hide_that_a_key_came_from_the_capture(tshark, tmp_path):
    secret = key_lines("ssp21-gcm")[0].split()[2]
    capture = with_secrets(tmp_path, "ssp21-gcm", f"ssp21 shared-secret {secret} label=my.keys:1")
    names = set(tshark.values(capture, "seal.key", keys=capture))
    assert names == {f"{FROM_CAPTURE}1 (my.keys:1)"}


def test_the_users_key_is_tried_before_a_more_specific_one_of_the_capture(
    tshark, tmp_path, key_file
):
    bare = [" ".join(line.split()[:3]) for line in key_lines("bpsec-bcb")]
    capture = with_secrets(tmp_path, "bpsec-bcb", *(f"{line} source=ipn:*" for line in bare))
    assert "embedded_key" in tshark.judge(capture).names
    assert tshark.judge(capture, keys=key_file(*bare)).result == "ok"


def test_a_captures_key_does_not_excuse_what_the_users_kek_shows_changed(tshark, embed, tmp_path):
    capture, keys = CAPTURES / "bpsec-tcpcl.pcapng", CAPTURES / "bpsec-tcpcl.keys"
    out, _ = embed(capture, keys)
    bundle = bytes.fromhex(max(tshark.values(capture, "tcp.payload"), key=len))
    changed = bundle[:-8] + bytes([bundle[-8] ^ 1]) + bundle[-7:]
    out.write_bytes(out.read_bytes().replace(bundle, changed))
    assert tshark.judge(out, "--embedded-keys", keys=keys).result == "failed"
    assert tshark.judge(out, "--embedded-keys").checks["failed"] == 1


def test_keys_past_the_limit_are_not_read(tshark, tmp_path):
    capture = with_secrets(tmp_path, "ssp21-gcm", *key_lines("ssp21-gcm"), "#" * (64 << 20))
    judged = tshark.judge(capture, "--embedded-keys")
    assert judged.result == "undecided" and "limit of 64 MiB" in judged.causes("capture_keys")


def test_the_home_folder_may_be_written_as_a_tilde(tshark, sealshark, key_file):
    (protocol, kind, value, *_) = key_lines("ssp21-gcm")[0].split()
    (tshark.home / "value").write_text(value)
    (tshark.home / "my.keys").write_text(f"{protocol} {kind} file:~/value\n")
    outer = key_file("include ~/my.keys")
    assert kind in sealshark("keys", "check", outer, env=tshark.environment()).stdout
    options = ("-o", "seal.keyfile:~/my.keys")
    assert tshark.judge(CAPTURES / "ssp21-gcm.pcapng", options=options).result == "ok"


def test_options_may_stand_before_the_value(sealshark, key_file, tmp_path):
    (tmp_path / "a=b").write_text("22" * 16)
    keys = key_file(f"bpsec aes source=ipn:2.1 label=x {'11 ' * 16} form=ion", "bpsec aes file:a=b")
    assert sealshark("keys", "check", keys).stdout.splitlines() == [
        "test.keys:1: bpsec aes source=ipn:2.1 form=ion label=x (16 bytes)",
        "test.keys:2: bpsec aes (16 bytes)",
    ]


@pytest.mark.parametrize(
    "lines, cause",
    [
        (["// keys", "{", '"keys": [', "]", "}"], "JSON with text before it"),
        (["bpsec hmac file:commented"], "JSON with text before it"),
        (["Dear Ann,", "here are", "the keys", "Bob"], "nor a key file"),
        ([f"include {CAPTURES}/mixed.pcapng"], "this is a capture, and has no keys in it"),
    ],
)
def test_a_file_of_another_sort_gets_one_message(sealshark, key_file, lines, cause):
    key_file("// a key", '{"kty": "oct", "k": "AAAAAAAAAAAAAAAAAAAAAA"}', name="commented")
    (message,) = sealshark("keys", "check", key_file(*lines), status=1).stderr.splitlines()
    assert cause in message

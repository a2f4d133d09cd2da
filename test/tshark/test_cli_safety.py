"""The command loses no file of the user's, and its exit status says only what was checked."""

import pytest

KEY = "00112233445566778899aabbccddeeff"
PAIR = "sealshark keys new dare private-key label=me -o me.keys --public p; cat p >>me.keys"


@pytest.fixture
def sh(shell, tmp_path, monkeypatch):
    """Runs a script in a folder that has the payloads `a` and `b`."""
    monkeypatch.delenv("SEALSHARK_KEYFILE", raising=False)
    (tmp_path / "a").write_text("first\n")
    (tmp_path / "b").write_text("second\n")
    return lambda script, **options: shell(script, cwd=tmp_path, errors="replace", **options)


@pytest.fixture
def refused(sh, tmp_path):
    """Runs a script that must fail and change no file, and gives its standard error."""

    def files():
        return {path: path.read_bytes() for path in tmp_path.iterdir() if path.is_file()}

    def run(script, status=1):
        before = files()
        done = sh(script, status=status)
        assert files() == before
        return done.stderr

    return run


@pytest.mark.parametrize(
    "setup, arguments",
    [
        ("echo '[dare]' >x", "generate x"),
        ("printf 'z %.0s' {1..100} >x", "bpsec add-bib --key FILE:x <(sealshark bpsec make a)"),
    ],
)
def test_no_output_replaces_an_input(sh, refused, setup, arguments):
    sh(setup)
    assert "x is an input" in refused(f"sealshark {arguments} -o x")
    sh(f"sealshark {arguments} -o x --force")


def test_a_message_is_changed_in_place_but_a_container_is_not(sh, refused, tmp_path):
    sh(
        f"""export SEALSHARK_KEYFILE=k; echo bpsec aes {KEY * 2} >k
        for verb in make 'add-bcb --key {KEY * 2}' accept; do sealshark bpsec $verb a -o a; done
        sealshark dare seal --plain b -o b; sealshark dare open -o b <b
        sealshark dare create a b -o c"""
    )
    assert (tmp_path / "b").read_text() == "second\n"
    assert b"first\n" in (tmp_path / "a").read_bytes()
    assert "c is a DARE container" in refused("sealshark dare extract c --frame 1 -o c")


def test_written_keys_do_not_replace_the_key_file_that_was_read(sh, refused):
    sh("sealshark ssp21 exchange --write-keys k -o log; sed -n 's/.*label=//p' k >label")
    again = "sealshark ssp21 exchange --write-keys k -o log"
    assert "k is an input" in refused(
        f"{again} --responder-address 9 -k k --secret label:$(cut -d' ' -f1 label)"
    )
    sh(again)


@pytest.mark.parametrize("form", ["", "-x", "--encoding json-c"])
@pytest.mark.parametrize("size", [1, 100000])
def test_no_output_replaces_a_container(sh, refused, form, size):
    sh(f"head -c {size} /dev/zero | sealshark dare create - {form} -o c")
    for verb in ("dare seal --plain a", "bpsec make a", "generate mixed"):
        assert "c is a DARE container" in refused(f"sealshark {verb} -o c")


@pytest.mark.parametrize(
    "setup",
    [
        f"for i in $(seq 2000); do echo bpsec aes {KEY} label=$i; done >x",
        f"echo bpsce aes {KEY} >x",
        f"echo bpsec ase {KEY} >x",
        f"echo bpsec {KEY} >x",
        f"echo bpsec aes {KEY}0 >x",
        f"echo 'bpsec aes {KEY} label=\"lander' >x",
        f"echo {KEY} >x",
        "printf '\\1%.0s' {1..32} >x",
        "printf '\\1%.0s' {1..200} >x; echo bpsec hmac file:x >k",
        "printf '\\1%.0s' {1..200} >x; echo bpsec hmac file:x >j; echo include j >k",
        "sealshark ssp21 keygen --type ed25519 -o x",
        "sealshark ssp21 keygen --type ed25519 -xo x",
        "printf -- '-----%s ENCRYPTED PRIVATE KEY-----\\nAAAA\\n' BEGIN END >x",
    ],
)
def test_no_output_replaces_keys(sh, refused, setup):
    sh(f"touch k; {setup}; sealshark dare seal --plain a -o m")
    for verb in ("dare seal --plain a", "dare open m"):
        assert "--force" in refused(f"sealshark {verb} -k k -o x")


@pytest.mark.parametrize("form", ["", "-x"])
@pytest.mark.parametrize(
    "arguments",
    [
        "bpsec make $input",
        "ssp21 frame $input",
        f"ssp21 seal --key {KEY * 2} --nonce 1 --bare $input",
        "ssp21 exchange",
        "ssp21 certificate --issuer-key root --days $(wc -c <$input)",
        "dare seal --plain $input",
        "dare seal --plain --encoding json-b $input",
        f"dare seal --master {KEY * 2} --encoding json-c $input",
    ],
)
def test_an_output_replaces_an_earlier_one(sh, tmp_path, arguments, form):
    sh("sealshark ssp21 keygen --type ed25519 -o root")
    sh(f"for input in a b; do sealshark {arguments} {form} -o out; cp out out.$input; done")
    assert (tmp_path / "out.a").read_bytes() != (tmp_path / "out.b").read_bytes()


def test_a_guarded_file_may_be_replaced_by_the_same_bytes_only(sh, refused):
    sh(f"printf {KEY} | sealshark dare seal --plain -o m; sealshark dare open m -o out")
    sh("sealshark dare open m -o out")
    for other in (KEY[:-2], f"{KEY}00", KEY[::-1]):
        script = f"printf {other} | sealshark dare seal --plain | sealshark dare open -o out"
        assert "out holds keys" in refused(script)


def test_a_salt_is_erased_into_a_copy_twice_and_in_place(sh):
    sh(
        f"""sealshark dare create --master {KEY * 2} a b -o c
        for out in copy copy c; do sealshark dare erase-salt c --frame 1 -o $out; done
        cmp c copy"""
    )


@pytest.mark.parametrize(
    "source",
    [
        """echo '[{},"ZXZpbAo"]'""",
        """sealshark dare sign -s label:me a; echo '[{},"ZXZpbAo"]'""",
        "sealshark dare seal -r label:me a",
        f"sealshark dare seal --master {KEY * 2} a",
        "sealshark dare create --type list a",
    ],
)
def test_verify_says_where_no_check_verified(sh, source):
    script = f"{PAIR}; export SEALSHARK_KEYFILE=me.keys; ({source}) >m; sealshark dare verify m"
    assert "none verified in 1 " in sh(script).stderr
    assert '"ok":false' in sh("sealshark dare verify -k me.keys --signed --json m", status=1).stdout


@pytest.mark.parametrize("verb", ["verify", "extract"])
@pytest.mark.parametrize("unsigned", [False, True])
def test_signed_demands_a_signature_on_each_payload(sh, verb, unsigned):
    sh(f"{PAIR}; sealshark dare create -k me.keys -s label:me --index a -o c")
    sh(f"sealshark dare append c -k me.keys {'' if unsigned else '-s label:me'} b")
    done = sh(f"sealshark dare {verb} -k me.keys --signed c", status=int(unsigned))
    assert ("no signature" in done.stdout + done.stderr) == unsigned


def test_open_accepts_an_unsigned_message(sh):
    assert sh("""echo '[{},"ZXZpbAo"]' | sealshark dare open""").stdout == "evil\n"


@pytest.mark.parametrize(
    "store", [KEY, KEY * 13, "base64:ABEiM0RVZneImaq7zN3u/w==", "sixteen-byte-key", "a key one a"]
)
def test_keys_are_not_appended_to_a_store_of_another_format(sh, refused, store):
    sh(f"echo {store} >k")
    assert "not a file of key lines" in refused("sealshark keys new bpsec aes --append -o k")


@pytest.mark.parametrize("text", ["", "# none yet", f"bpsce aes {KEY}"])
def test_keys_are_appended_to_a_file_that_has_none_yet(sh, text):
    sh(f"echo '{text}' >k; sealshark keys new bpsec aes --append -o k")
    assert "k:2: bpsec aes" in sh("sealshark keys check k", status=None).stdout


@pytest.mark.parametrize("stream", ["/dev/stdout >>", "/dev/stderr 2>>", "/dev/fd/3 3>>"])
@pytest.mark.parametrize("verb", ["bpsec make a --time 0 -x", "dare create a -x", "help --bash"])
def test_a_redirected_stream_is_appended_to(sh, tmp_path, verb, stream):
    sh(f"echo earlier >log; sealshark {verb} -o {stream}log")
    assert (tmp_path / "log").read_text() == "earlier\n" + sh(f"sealshark {verb}").stdout


def test_a_key_written_as_hex_is_the_same_key(sh):
    sh(
        """sealshark ssp21 keygen --type x25519 --seed 1 -o raw
        sealshark ssp21 keygen --type x25519 --seed 1 -o hex -x
        echo ssp21 private-key file:hex >k"""
    )
    (line,) = {sh(f"sealshark keys import {name}").stdout for name in ("raw", "k")}
    assert line.startswith("ssp21 private-key ")


def test_a_hex_key_that_starts_like_an_icf_file_stays_that_key(sh):
    key = "001e" + "ab" * 30
    sh(f"echo {key} >hex; echo ssp21 shared-secret file:hex >k")
    assert all(key in sh(f"sealshark keys import {name}").stdout for name in ("hex", "k"))


@pytest.mark.parametrize(
    "arguments, status",
    [
        ("keys new dare private-key -o k --public /dev/full", 1),
        ("keys new dare private-key -o k --public - >/dev/full", 1),
        ("keys new dare private-key -o k --public dangling", 1),
        ("keys new dare private-key -o /dev/full --public p", 1),
        ("keys new dare private-key --public p >/dev/full", 1),
        ("keys new dare private-key -ao k --public /dev/full", 1),
        ("keys new dare private-key -ao k --public k", 2),
        ("ssp21 keygen --type x25519 -o k --public /dev/full", 1),
        ("ssp21 exchange -o log --write-keys /dev/full", 1),
        ("generate mixed -o x --write-keys /dev/full", 1),
    ],
)
def test_a_failure_leaves_none_of_the_outputs(sh, refused, arguments, status):
    sh("ln -s nowhere dangling")
    assert refused(f"sealshark {arguments}", status)


def test_first_appends_at_the_same_time_lose_no_key(sh):
    sh("for i in {1..8}; do sealshark keys new bpsec aes -ao k & done; wait")
    assert len(sh("sealshark keys check k").stdout.splitlines()) == 8


def test_a_pipe_that_is_not_read_is_mentioned(sh):
    assert "no data is added" in sh("sealshark dare create -o c < <(echo data)").stderr
    assert "no data is added" in sh("sealshark dare append c --index <a").stderr
    assert sh("sealshark dare create -o d </dev/null").stderr == ""


def test_keys_are_read_from_standard_input(sh):
    source = f"echo {KEY} >value; echo bpsec aes file:value | sealshark keys"
    assert sh(f"{source} check -").stdout == "standard input:1: bpsec aes (16 bytes)\n"
    assert sh(f"{source} import -").stdout == f"bpsec aes {KEY}\n"


def test_the_name_of_a_file_stays_text_in_an_error(sealshark, tmp_path):
    message = sealshark("dare", "open", tmp_path / "a\x1b[2J\nb", status=1).stderr
    assert r"a\x1b[2J\x0ab" in message

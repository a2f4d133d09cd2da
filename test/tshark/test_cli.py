"""The command as a Unix tool: usage, scenario files, key files, and whole-or-nothing output."""

import os
import pty
import re
import resource
import signal
import stat
import subprocess

import pytest
from harness import BUILD, CAPTURES, ROOT, run

PROGRAM = BUILD / "run" / "sealshark"
KEY = "00112233445566778899aabbccddeeff"


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SEALSHARK_KEYFILE", raising=False)


def mode(path):
    return stat.S_IMODE(os.stat(path).st_mode)


def verbs(sealshark):
    return re.findall(r"^  ([a-z]\S*(?: \S+)?)  ", sealshark("--help").stdout, re.M)


def test_version_is_the_projects(sealshark):
    (version,) = re.findall(r"Sealshark VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())
    assert sealshark("--version").stdout == f"sealshark {version}\n"


def test_every_verb_has_an_example_that_runs(sealshark, shell, tmp_path):
    assert len(verbs(sealshark)) > 20
    for verb in verbs(sealshark):
        folder = tmp_path / verb
        folder.mkdir()
        (folder / "captures").symlink_to(CAPTURES)
        (folder / "LICENSE").write_text("one")
        (folder / "README.md").write_text("two")
        example = sealshark(*verb.split(), "--help").stdout.split("Example:\n")[1]
        assert f"sealshark {verb}" in example
        if verb == "ssp21 keylog":  # it needs an endpoint, so test_ssp21_keylog.py runs it
            continue
        shell(f"set -o pipefail\n{example}", cwd=folder, errors="replace")


def test_the_man_page_has_every_verb(sealshark):
    man_page = sealshark("help", "--man").stdout.replace("\\-", "-").replace("\\&", "")
    for verb in verbs(sealshark):
        section = man_page.split(f".SS {verb} ")[1].split(".SS ")[0]
        options = re.findall(
            r"^  (?:-\w, )?(--[\w-]+)", sealshark(*verb.split(), "-h").stdout, re.M
        )
        assert [option for option in options if option not in section] == ["--help"]


@pytest.mark.parametrize(
    "line, offered",
    [
        ("", "bpsec dare generate help keys rules ssp21 test vectors verify watch"),
        ("keys ", "check embed import new"),
        ("bpsec add-b", "add-bcb add-bib"),
        ("dare create --type ", "chain digest list merkle tree"),
        ("generate mi", "mixed"),
        ("generate mixed --s", "--seed --show --size"),
        ("dare verify ", ""),
    ],
)
def test_bash_completes_verbs_options_and_values(shell, line, offered):
    words = ["sealshark", *line.split(" ")]
    done = shell(
        f"""eval "$(sealshark help --bash)"
        COMP_WORDS=({" ".join(map(repr, words))}) COMP_CWORD={len(words) - 1}
        _sealshark sealshark '{words[-1]}' '{words[-2]}' || true
        echo "${{COMPREPLY[@]}}" """
    )
    assert done.stdout.strip() == offered


@pytest.mark.parametrize(
    "arguments, named",
    [
        ("", "a verb is missing"),
        ("encrypt", "'encrypt'"),
        ("bpsec", "bpsec needs a verb"),
        ("bpsec sign", "'sign'"),
        ("generate mixed -o x --bogus", "--bogus"),
        ("generate mixed", "--output"),
        ("generate nonesuch -o x", "'nonesuch'"),
        ("generate mixed -o x --count 0", "--count: '0'"),
        ("generate mixed -o x --seed -1", "--seed: '-1'"),
        ("generate mixed -o x --seed 1 --seed 2", "--seed is given more than once"),
        ("generate mixed -o x --write-keys ./x", "two outputs"),
        ("generate ssp21-gcm -o x --size 4066", "at most 4065"),
        ("generate bpsec-bcb -o x --size 70000", "datagram"),
        ("keys check", "FILE is missing"),
        ("keys check a b", "'b'"),
        ("keys new bpsec rsa", "'rsa'"),
        ("keys new bpsec aes --size 20", "20 bytes"),
        ("bpsec make --source mars", "--source: 'mars'"),
        ("bpsec add-bib", "--key or --kek"),
        ("bpsec add-bib --sha 1", "256, 384, 512"),
        ("ssp21 seal --key 00", "--nonce is required"),
        ("dare seal", "--plain"),
    ],
)
def test_wrong_usage_is_named_and_writes_nothing(sealshark, arguments, named):
    done = sealshark(*arguments.split(), status=2)
    assert named in done.stderr and "--help" in done.stderr
    assert (done.stdout, os.listdir()) == ("", [])


@pytest.mark.parametrize(
    "text, message",
    [
        ("count = 3\n", "s.ini:1: 'count' comes before any group"),
        ("[tls]\n", "s.ini:1: unknown group 'tls'"),
        ("[ssp21\n", "s.ini:1: the line is not"),
        ("# note\n\n[ssp21]\nmood = good\n", "s.ini:4: [ssp21] has no setting 'mood'"),
        ("[ssp21]\ncount[de] = 3\n", "s.ini:2: [ssp21] has no setting"),
        ("[ssp21]\ncount: 3\n", "s.ini:2: the line is not"),
        ("[ssp21]\ncount = 1,000\n", "s.ini:2: count: '1,000' is not a whole number"),
        ("[ssp21]\ncount = 3\nCount = 4\n", "s.ini:3: count is already set on line 2"),
        (
            "[bpsec]\ntransport = serial\n[dare]\n",
            "s.ini:2: transport: bpsec does not go over serial",
        ),
        ("[bpsec]\nfaults = replay@1\ncount = 2\n", "s.ini:2: faults: 'replay' is not one of"),
        ("[bpsec]\nfaults = wrong-key@9\n", "s.ini:2: faults: '9' is not a message"),
        ("[bpsec]\n[bpsec]\n", "s.ini:2: there is a flow of this name already"),
        ("[dare]\ncount = 1\0\n", "s.ini:2: the line is not text"),
        ("[scenario]\n", "s.ini: there is no flow"),
        ("[ssp21 a]\nbare=yes\ntransport=udp\n[ssp21 b]\nkeys=none\n", "s.ini:5: keys: one of"),
    ],
)
def test_a_bad_scenario_line_is_named(sealshark, tmp_path, text, message):
    (tmp_path / "s.ini").write_text(text)
    assert message in sealshark("generate", "s.ini", "-o", "x.pcapng", status=1).stderr
    assert os.listdir() == ["s.ini"]


@pytest.mark.parametrize(
    "respell",
    [
        lambda text: text.encode(),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace(" ", "\N{NO-BREAK SPACE}").encode(),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace("\n", "\t# a remark\n  ").encode(),
        lambda text: text.replace("crypto = gcm", 'Crypto="GCM"')
        .replace("content-type", "content_type")
        .encode(),
    ],
)
def test_a_scenario_file_may_be_saved_in_any_usual_way(sealshark, tmp_path, respell):
    (tmp_path / "s.ini").write_bytes(respell(sealshark("generate", "mixed", "--show").stdout))
    sealshark("generate", "s.ini", "-o", "x.pcapng", "--seed", 1)
    assert (tmp_path / "x.pcapng").read_bytes() == (CAPTURES / "mixed.pcapng").read_bytes()


def scenario_of_size(size):
    return "[dare]\n".ljust(size, "#")


def scenario_with_faults(count):
    return "[bpsec]\ncount=70\nfaults=" + ",".join(f"changed-bit@{n + 1}" for n in range(count))


@pytest.mark.parametrize(
    "scenario, limit, message",
    [
        (scenario_of_size, 1 << 20, "limit of 1 MiB"),
        (lambda n: "[dare]\n[scenario]\n" + "description=".ljust(n, "x"), 4096, "than 4096 bytes"),
        (lambda n: "".join(f"[bpsec f{i}]\n" for i in range(n)), 20, "at most 20 flows"),
        (lambda n: f"[bpsec {'x' * n}]", 40, "at most 40 bytes"),
        (scenario_with_faults, 64, "at most 64 faults"),
        (lambda n: f"[bpsec]\ncount={n}", 10**9, "from 1 to 1000000000"),
        (lambda n: f"[dare]\nencoding=json-b\nsize={n}", 256 << 20, "from 0 to 268435456"),
    ],
)
def test_a_scenario_may_reach_each_limit_but_not_pass_it(sealshark, scenario, limit, message):
    arguments = ("generate", "-", "-o", os.devnull, "--count", 1, "--size", 1)
    sealshark(*arguments, input=scenario(limit))
    assert message in sealshark(*arguments, input=scenario(limit + 1), status=1).stderr


@pytest.mark.parametrize("option, limit", [("--count", 10**9), ("--size", 256 << 20)])
def test_count_and_size_options_have_the_same_limits(sealshark, option, limit):
    arguments = ("generate", "mixed", "--show", option)
    sealshark(*arguments, limit)
    assert f" to {limit}" in sealshark(*arguments, limit + 1, status=2).stderr


def test_a_capture_can_go_to_standard_output(sealshark):
    done = sealshark("generate", "mixed", "-o", "-", "--seed", 1, text=False)
    assert (done.stdout, os.listdir()) == ((CAPTURES / "mixed.pcapng").read_bytes(), [])


def test_generate_replaces_its_own_key_file_until_it_is_edited(sealshark, tmp_path):
    keys = tmp_path / "x.keys"
    for _ in range(2):
        sealshark("generate", "mixed", "-o", "x.pcapng")
    assert mode(keys) == 0o600
    keys.write_text(f"bpsec aes {KEY}\n{keys.read_text()}")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert "x.keys exists" in sealshark("generate", "mixed", "-o", "x.pcapng", status=1).stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
    sealshark("generate", "mixed", "-o", "x.pcapng", "--force")
    assert KEY not in keys.read_text()


@pytest.mark.parametrize(
    "arguments",
    [
        "keys new bpsec aes",
        "ssp21 keygen --type x25519",
        "bpsec make",
        "generate mixed",
        "dare create",
    ],
)
def test_no_output_replaces_a_key_file(sealshark, key_file, arguments):
    path = key_file(f"bpsec aes {KEY}", name="mine.txt")
    assert "--force" in sealshark(*arguments.split(), "-o", path, status=1).stderr
    assert path.read_text() == f"bpsec aes {KEY}\n"


def test_keys_check_lists_the_good_lines_and_names_the_bad_without_secrets(sealshark, key_file):
    key_file(f"bpsec aes {KEY} label=lander", f"bpsec aes {KEY}00")
    done = sealshark("keys", "check", "test.keys", status=1)
    assert done.stdout == "test.keys:1: bpsec aes label=lander (16 bytes)\n"
    assert "test.keys:2: " in done.stderr and KEY[:8] not in done.stderr


def test_new_keys_are_private_and_can_be_appended(sealshark, tmp_path):
    sealshark("keys", "new", "bpsec", "aes", "label=first", "-o", "k")
    assert mode("k") == 0o600
    (tmp_path / "k").write_bytes((tmp_path / "k").read_text().strip().encode("utf-16"))
    sealshark("keys", "new", "dare", "private-key", "alg=x448", "-ao", "k", "--public", "p")
    assert sealshark("keys", "check", "k").stdout.splitlines() == [
        "k:1: bpsec aes label=first (32 bytes)",
        "k:2: dare private-key alg=x448 (56 bytes)",
    ]
    assert "dare public-key alg=x448" in sealshark("keys", "check", "p").stdout


def test_import_turns_a_store_into_lines(sealshark, tmp_path):
    sealshark("keys", "import", CAPTURES / "rfc9173.jwks", "-o", "k")
    assert f"bpsec key {b'abcdefghijklmnop'.hex()} label=kek\n" in (tmp_path / "k").read_text()
    assert mode("k") == 0o600


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_an_interrupted_append_leaves_the_container_as_it_was(sealshark, tmp_path, how):
    sealshark("dare", "create", "-o", "log", "-", input="first")
    before = (tmp_path / "log").read_bytes()
    with subprocess.Popen(
        [PROGRAM, "dare", "append", "log", "--frame-size", "100"], stdin=subprocess.PIPE
    ) as process:
        process.stdin.write(bytes(1 << 20))  # more than a pipe holds, so frames have been written
        process.stdin.flush()
        process.send_signal(how)
        assert process.wait() == -how
    assert (tmp_path / "log").read_bytes() == before
    assert how == signal.SIGKILL or os.listdir() == ["log"]


def test_appends_at_the_same_time_lose_no_frame(sealshark, tmp_path):
    sealshark("dare", "create", "-o", "log")
    (tmp_path / "entry").write_text("x")
    processes = [subprocess.Popen([PROGRAM, "dare", "append", "log", "entry"]) for _ in range(8)]
    assert [process.wait() for process in processes] == [0] * 8
    assert sealshark("dare", "extract", "log").stdout == "x" * 8


def test_a_failed_write_leaves_no_file():
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10000, 10000))

    done = run(
        PROGRAM,
        "generate",
        "mixed",
        "-o",
        "x.pcapng",
        "--count",
        100,
        status=1,
        preexec_fn=limit_file_size,
    )
    assert "cannot write x.pcapng: File too large" in done.stderr
    assert os.listdir() == []


def test_output_goes_through_a_link_and_keeps_the_mode(sealshark, tmp_path):
    (tmp_path / "real").write_text("old")
    (tmp_path / "real").chmod(0o640)
    (tmp_path / "link").symlink_to("real")
    sealshark("bpsec", "make", "-x", "-o", "link")
    assert (tmp_path / "real").read_text().startswith("9f89") and mode("real") == 0o640


def test_progress_shows_on_a_terminal_and_a_signal_leaves_no_file():
    ours, theirs = pty.openpty()
    arguments = [
        "generate",
        "ssp21-qkd",
        "-o",
        os.devnull,
        "--write-keys",
        "k",
        "--count",
        "1000000000",
    ]
    with subprocess.Popen([PROGRAM, *arguments], stderr=theirs) as process:
        os.close(theirs)
        shown = os.read(ours, 100)
        process.terminate()
    os.close(ours)
    assert re.match(rb"\r +0%, \d+ packets", shown)
    assert os.listdir() == []

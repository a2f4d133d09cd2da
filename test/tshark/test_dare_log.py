"""A DARE container as a log: appends in place, random access, and one signature for all frames."""

import hashlib
import os
import re
import resource
import subprocess

import pytest
from dare_peer import KEK, b64, chain, frame, text
from harness import BUILD

PROGRAM = BUILD / "run" / "sealshark"
SIGNER = "9d61b19deffd5a60ba844af492ec2cc44449c5697b326919703bac031cae7f60"  # RFC 8032, test 1
PUBLIC = "d75a980182b10ab7d54bfed3c964073a0ee172f3daa62325af021a68f707511a"
KINDS = ["list", "digest", "chain", "tree", "merkle"]


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "keys").write_text(f"dare public-key {PUBLIC} alg=ed25519\ndare kek {KEK}\n")
    (tmp_path / "strict").write_text("include keys\ndare require signature\n")


@pytest.fixture
def dare(sealshark):
    return lambda words, **options: sealshark("dare", *words.split(), **options)


@pytest.fixture
def log(tmp_path):
    return tmp_path / "log"


def entries(first, last):
    return "".join(f"<{n:03}>" for n in range(first, last + 1))


@pytest.fixture
def create(dare):
    """create(count, options) writes `log`, whose frame N holds entries(N, N)."""
    return lambda count, options: dare(
        f"create -o log --frame-size 5 {options}", input=entries(1, count)
    )


def split(data):
    frames = []
    while data:
        width = 1 << (data[0] & 3)
        size = int.from_bytes(data[1 : 1 + width], "big") + 2 * (1 + width)
        frames.append(data[:size])
        data = data[size:]
    return frames


def test_append_keeps_the_file_and_its_bytes(dare, create, log):
    create(2, "")
    before, inode = log.read_bytes(), log.stat().st_ino
    dare("append log", input="more")
    assert log.stat().st_ino == inode and log.read_bytes().startswith(before)


@pytest.mark.parametrize("quick", ["", "--quick"])
def test_an_append_torn_at_any_byte_costs_no_earlier_frame(dare, create, log, quick):
    """The torn frame holds a copy of the log, so some cuts leave what looks like a whole frame."""
    create(3, "--type merkle")
    before = log.read_bytes()
    dare("append log log")
    whole = log.read_bytes()
    for size in range(len(before) + 1, len(whole)):
        log.write_bytes(whole[:size])
        assert "torn end" in dare(f"append log {quick}", input="x", status=1).stderr, size
        assert log.read_bytes() == whole[:size]
        if not quick:
            lines = dare("verify log", status=1).stdout.splitlines()
            assert all(line.endswith(" verified") for line in lines[:8])
            assert lines[8].startswith("frame 4: finding truncated"), size
    assert "removed a torn end" in dare(f"append log {quick} --drop-torn-end").stderr
    assert log.read_bytes() == before


def test_only_a_torn_end_is_dropped(dare, create, log):
    create(3, "")
    damaged = log.read_bytes().replace(b"<003>", b"<333>")
    log.write_bytes(damaged)
    dare("append log --drop-torn-end", status=1)
    assert log.read_bytes() == damaged


@pytest.mark.parametrize("torn", [0, 20])
def test_a_full_disk_leaves_the_container_as_it_was(dare, create, log, torn):
    create(20, "")
    before = log.read_bytes()[: -torn or None]
    log.write_bytes(before)

    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (len(before) + 100,) * 2)

    done = dare(
        "append log - --drop-torn-end", input="x" * 900, status=1, preexec_fn=limit_file_size
    )
    assert "it is as it was" in done.stderr and log.read_bytes() == before


def test_quick_appends_at_the_same_time_lose_nothing(dare, create, tmp_path):
    create(1, "--type merkle")
    for name in "abcdefgh":
        (tmp_path / name).write_text(name)
    command = [PROGRAM, "dare", "append", "log", "--quick"]
    processes = [subprocess.Popen([*command, name]) for name in "abcdefgh"]
    assert [process.wait() for process in processes] == [0] * 8
    assert "".join(sorted(dare("extract log").stdout[5:])) == "abcdefgh"


@pytest.mark.parametrize("style", [*KINDS, "merkle --unlinked", "merkle --encoding json-c"])
def test_quick_appends_write_what_full_ones_do(dare, create, log, tmp_path, style):
    create(1, f"--type {style}")
    (tmp_path / "full").write_bytes(log.read_bytes())
    for n in range(2, 40, 3):
        dare("append full --frame-size 5", input=entries(n, n + 2))
        done = dare("append log --quick --frame-size 5", input=entries(n, n + 2))
        assert n == 2 or f"frames 1 to {n - 2} were not checked" in done.stderr
    assert log.read_bytes() == (tmp_path / "full").read_bytes()


@pytest.mark.parametrize(
    "style", [*KINDS, "chain --index", f"merkle --kek {KEK} --generation later"]
)
def test_quick_extract_finds_every_frame(dare, create, style):
    create(33, f"--type {style}")
    for n in range(1, 34):
        done = dare(f"extract log -k keys --quick --frame {n}")
        assert done.stdout == entries(n, n) and "No other frame was checked" in done.stderr
    assert "no frame 99" in dare("extract log --quick --frame 99", status=1).stderr


def test_quick_checks_its_own_frame_and_no_other(dare, create, log):
    create(30, "--type merkle")
    log.write_bytes(log.read_bytes().replace(b"<009>", b"<999>"))
    assert dare("extract log --quick --frame 9", status=1).stdout == ""
    dare("append log", input="x", status=1)
    dare("append log --quick", input="x")


@pytest.mark.parametrize("kind", ["tree", "merkle"])
def test_a_pointer_that_lies_or_loops_never_gives_another_frame(dare, create, log, kind):
    create(13, f"--type {kind}")
    frames = split(log.read_bytes())
    starts = [sum(map(len, frames[:n])) for n in range(len(frames))]
    honest = b'"TreePosition":%d' % starts[11]
    lies = [starts[13], starts[12], starts[10], starts[11] + 1, 9999]
    for lie in (b'"TreePosition":%d' % lie for lie in lies):
        last = frames[13].replace(honest, lie[: len(honest)].ljust(len(honest)))
        log.write_bytes(b"".join([*frames[:13], last]))
        done = dare("extract log --quick --frame 11", status=1)
        assert done.stdout == "" and "frame 13: finding tree_position" in done.stderr
        assert "tree_position" in dare("append log --quick", input="x", status=1).stderr
        assert "frame 13: finding tree_position" in dare("verify log").stdout


def test_an_index_that_points_into_a_payload_is_a_finding(dare, log):
    decoy = frame(text({"Index": 2}), b"decoy")
    frames = [
        frame(text({"Index": 0, "ContainerType": "List"}), b""),
        frame(text({"Index": 1}), decoy),
        frame(text({"Index": 2}), b"real"),
    ]
    rows = [{"Index": 2, "Position": b"".join(frames).index(decoy)}]
    header = {"Index": 3, "IsMeta": True, "ContainerIndex": {"Positions": rows}}
    log.write_bytes(b"".join([*frames, frame(text(header), b"")]))
    done = dare("extract log --quick --frame 2", status=1)
    assert done.stdout == "" and "finding index_position" in done.stderr
    assert dare("extract log --frame 2").stdout == "real"


@pytest.mark.parametrize("style", ["chain", "merkle", "merkle --index --generation later"])
def test_one_signature_vouches_for_the_frames_before_it(dare, create, tshark, log, style):
    create(5, f"--type {style} --signer {SIGNER} --sign-all")
    lines = dare("verify log -k strict --signed").stdout
    assert lines.count("signature verified") == 1 and "frames 0 to 6" in lines
    judgement = tshark.judge(log, keys="strict")
    assert judgement.result == "ok" and "frames 0 to 6" in judgement.causes("signature_reach")

    dare("append log", input="later")
    assert dare("extract log -k strict --signed --frame 2").stdout == "<002>"
    for options, finding in ("-k keys --signed", "unsigned"), ("-k strict", "required_missing"):
        lines = dare(f"verify log {options}", status=1).stdout
        assert lines.count(f"finding {finding}") == 1 and f"frame 7: finding {finding}" in lines
        assert dare(f"extract log {options} --frame 7", status=1).stdout == ""
    (problem,) = [p for p in tshark.judge(log, keys="strict").problems if p["weight"] == "failed"]
    assert (problem["name"], problem["first_frames"]) == ("required_missing", [8])

    dare(f"append log --signer {SIGNER} --sign-all")
    assert tshark.judge(log, keys="strict").result == "ok"


def test_a_signature_does_not_reach_past_a_changed_frame(dare, create, log):
    create(5, f"--signer {SIGNER} --sign-all")
    log.write_bytes(log.read_bytes().replace(b"<003>", b"<333>"))
    assert "frames 4 to 6" in dare("verify log -k keys", status=1).stdout
    assert dare("extract log -k keys --signed --frame 4").stdout == "<004>"
    assert dare("extract log -k keys --signed --frame 2", status=1).stdout == ""


@pytest.mark.parametrize("kind", ["chain", "merkle"])
def test_a_false_signature_in_another_frame_meets_no_demand(dare, create, log, kind):
    """The frame with the signature is not among those that are taken, so its fault is not seen."""
    create(2, f"--type {kind} --signer {SIGNER} --sign-all")
    assert dare("extract log -k strict --frame 1").stdout == "<001>"
    create(2, f"--type {kind} --signer {SIGNER[::-1]} --sign-all --force")
    done = dare("extract log -k strict --frame 1", status=1)
    assert done.stdout == "" and "required_missing" in done.stderr
    assert dare("extract log -k strict --frame 1 --unknown-signers").stdout == "<001>"


def test_a_signature_fails_if_an_earlier_frame_is_replaced_and_relinked(dare, create, log):
    create(2, f"--signer {SIGNER} --sign-all")
    closing = split(log.read_bytes())[3]
    link = bytes(64)
    for payload in b"", b"<001>", b"<002>", b"":
        link = hashlib.sha512(link + hashlib.sha512(payload).digest()).digest()
    forged = chain(b"<111>", b"<002>", b"")
    new_link = forged[3].split(b'"ChainDigest": "')[1][:86]
    log.write_bytes(b"".join(forged[:3]) + closing.replace(b64(link).encode(), new_link))
    lines = dare("verify log -k keys", status=1).stdout
    assert lines.count(" failed") == 1 and "frame 3: signature failed" in lines


def test_a_signature_over_a_chain_does_not_vouch_for_two_digests_as_a_payload(
    dare, create, tshark, log
):
    create(2, f"--signer {SIGNER} --sign-all")
    link = bytes(64)
    for payload in b"", b"<001>", b"<002>":
        link = hashlib.sha512(link + hashlib.sha512(payload).digest()).digest()
    value = re.search(rb'"signature": ?"([\w-]+)"', split(log.read_bytes())[3])[1].decode()
    payload = link + hashlib.sha512(b"").digest()
    log.write_bytes(text([{"signatures": [{"signature": value}]}, b64(payload)]))
    judgement = tshark.judge(log, keys="keys")
    assert (judgement.result, judgement.checks) == ("undecided", {"unauthenticated": 1})
    assert dare("open log -k keys --signed", status=1).stdout == ""

    dare(f"seal --plain --signer {SIGNER} -o log --force", input="t" * len(payload))
    assert tshark.judge(log, keys="keys").result == "ok"


@pytest.mark.parametrize("style", ["digest", "chain --unlinked"])
def test_digests_that_cover_one_frame_are_not_signed_for_all(dare, style):
    done = dare(f"create -o log --type {style} --signer {SIGNER} --sign-all", status=1)
    assert "--sign-all" in done.stderr and not os.path.exists("log")


def test_a_container_without_indexes_is_read_and_extended(dare, log):
    first = frame(text({"ContainerType": "List"}), b"")
    log.write_bytes(first + frame(text({"cty": "a/b"}), b"one") + frame(b"{}", b"two"))
    dare("append log --quick", input="three")
    assert dare("extract log --quick --frame 2").stdout == "two"
    assert dare("extract log").stdout == "onetwothree"

"""Nothing that Wireshark or another dissector does may cost a verdict, or gain a false one."""

import random
import re

import pytest
from dare_peer import http, message
from harness import CAPTURES, INPUTS, Tshark, run
from pcap import write_tcp
from ssp21_peer import KEY_LINE, PORT, Link

KEYS = INPUTS / "all.keys"
MEDIA_TYPE = rb"(?:application|audio|image|message|model|multipart|text|video)/[\w.+-]+(?=\0)"
BOTH_PASSES = pytest.mark.parametrize("passes", [(), ("-2",), ("-V",)], ids=str)


@BOTH_PASSES
@pytest.mark.parametrize(
    "name, result, checks",
    [
        # A message whose `cty` is application/cose.
        ("dare-cose.dare", "ok", {"verified": 1}),
        # Frame 9 is an ICMP error that quotes frame 8; frame 11 is altered.
        ("ssp21-icmp.pcap", "failed", {"verified": 5, "failed": 1}),
        # An altered bundle, with a second BIB whose parameter is nested 600 deep.
        ("bpsec-deep-parameter.pcap", "failed", {"verified": 1, "failed": 1}),
        # A payload of the type application/grpc, and then an altered one.
        ("dare-grpc.pcap", "failed", {"verified": 4, "failed": 2}),
        # A bundle, and the same with CBOR tag 24 on its payload.
        ("bpsec-tag24.pcap", "ok", {"verified": 2}),
        # A bundle, and an sFlow sample of its first 256 bytes.
        ("bpsec-sflow.pcap", "ok", {"verified": 1}),
        ("ssp21-frame-relay.pcap", "ok", {"verified": 8}),
        ("ssp21-in-erf.dag", "ok", {"verified": 8}),
    ],
)
def test_the_verdict_and_what_is_shown_agree(tshark, name, result, checks, passes):
    judged = tshark.judge(INPUTS / name, keys=KEYS, options=passes)
    assert (judged.result, judged.checks) == (result, checks)
    assert result == "failed" or judged.names <= {"quoted"}
    if passes != ("-V",):
        shown = tshark.values(INPUTS / name, "seal.status", keys=KEYS, options=passes)
        assert {status: shown.count(status) for status in shown} == checks


def test_more_checks_than_the_tap_queue_holds_are_all_counted(tshark):
    done = tshark.run("-r", INPUTS / "dare-many-checks.pcap.gz", "-q", "-z", "seal,tree")
    counts = {tuple(line.split()[:2]) for line in done.stdout.splitlines()}
    assert {("verified", "5100"), ("failed", "1")} <= counts
    assert "Too many taps" not in done.stderr


def test_a_payload_too_large_for_a_pdu_does_not_end_the_export(tshark, tmp_path):
    out = tmp_path / "pdus.pcapng"
    done = tshark.run("-r", INPUTS / "dare-large.dcon.gz", "-U", "OSI layer 7", "-w", out)
    assert len(tshark.values(out, "frame.number")) == 3
    assert "256 KiB" in done.stderr


def test_an_erf_file_is_not_taken_for_a_serial_log(tshark):
    done = tshark.run("-t", INPUTS / "ssp21-in-erf.dag", program="capinfos")
    assert "Endace ERF" in done.stdout


def test_another_protocol_looks_as_it_does_without_the_plugins(tshark):
    stock = Tshark(tshark.home, plugins=tshark.home)
    capture = INPUTS / "other-udp.pcap"
    assert tshark.read(capture, "-V") == stock.read(capture, "-V")


def test_every_media_dissector_leaves_the_later_verdicts_alone(tshark, tmp_path):
    types = media_types()
    assert len(types) > 100
    noise = random.Random(1).randbytes
    payloads = (b"\0", b"\xff" * 40, b"\x81" * 600, b"--\r\n\r\n<a><a>{[" * 9, noise(300))
    sent = [message(data, cty=kind, dig="S512") for kind in sorted(types) for data in payloads]
    capture = write_tcp(tmp_path / "c.pcap", [*sent, message(b"x").replace(b"eA", b"eQ")], 4990)
    for passes in ((), ("-2",), ("-V",)):
        done = tshark.verify(capture, "--", *passes, status=1)
        assert f": {len(sent)} verified, 1 failed\n" in done.stdout


def media_types():
    """tshark lists no table of strings, so these are the names that its library holds."""
    maps = run("ldd", run("which", "tshark").stdout.strip()).stdout.split()
    library = next(word for word in maps if word.startswith("/") and "libwireshark" in word)
    with open(library, "rb") as file:
        found = re.findall(MEDIA_TYPE, file.read())
    return {name.decode() for name in found}


def test_an_inner_dissector_that_throws_costs_no_later_message(tshark, tmp_path, key_file):
    link = Link()
    packets = link.open()
    three = b"".join(link.say(b"\x9b\xff" * 4).data for _ in range(3))
    capture = write_tcp(tmp_path / "c.pcap", [*packets, three], PORT)
    options = ("-o", "ssp21.inner:cbor")
    shown = tshark.values(capture, "seal.status", keys=key_file(KEY_LINE), options=options)
    assert shown == ["verified"] * 5


def test_a_disabled_heuristic_is_off(tshark, tmp_path):
    capture = write_tcp(tmp_path / "c.pcap", http(message(b"x"), "application/octet-stream"), 80)
    assert tshark.values(capture, "seal.status") == ["verified"]
    assert tshark.values(capture, "seal.status", options=("--disable-heuristic", "dare_http")) == []


def test_json_that_only_resembles_a_message_is_left_alone(tshark, tmp_path):
    body = b'[{"recipients":["a@b"]},"test"]'
    capture = write_tcp(tmp_path / "c.pcap", http(body, "application/json"), 80)
    assert tshark.read(capture, "-V") == Tshark(tshark.home, tshark.home).read(capture, "-V")


def test_a_filtered_save_keeps_the_segments_that_a_message_needs(tshark, sealshark, tmp_path):
    capture, saved = tmp_path / "c.pcapng", tmp_path / "saved.pcapng"
    request = write_tcp(tmp_path / "http.pcap", http(bytes(3000), "text/plain"), 80)
    Tshark(tshark.home, plugins=tshark.home).read(request, "-2", "-Y", "http", "-w", saved)
    if len(tshark.values(saved, "frame.number")) == 1:
        pytest.skip("this tshark saves no earlier segments, not even of its own HTTP")
    sealshark("generate", INPUTS / "small-segments.scenario", "-o", capture)
    tshark.read(capture, "-2", "-Y", "ssp21.function", "-w", saved)
    assert tshark.values(saved, "seal.status", keys=tmp_path / "c.keys") == ["verified"] * 8


def test_wiresharks_reordering_changes_no_verdict(tshark, tmp_path):
    capture = tmp_path / "c.pcapng"
    run("editcap", CAPTURES / "ssp21-faults.pcapng", capture, 9)
    for setting in ("TRUE", "FALSE"):
        options = ("-o", f"tcp.reassemble_out_of_order:{setting}")
        judged = tshark.judge(capture, keys=CAPTURES / "ssp21-faults.keys", options=options)
        assert judged.checks == {"verified": 26, "failed": 2}
        assert {"replay", "unchecked"} <= judged.names


def test_every_failure_of_a_long_container_is_explained(tshark, sealshark, tmp_path, key_file):
    public = tmp_path / "public.keys"
    private = sealshark("keys", "new", "dare", "private-key", "alg=ed25519", "--public", public)
    container, keys = tmp_path / "c.dcon", key_file(
        private.stdout.strip() + " label=signer kid=right"
    )
    options = ("-k", keys, "-s", "label:signer", "--frame-size", 1, "-o", container)
    sealshark("dare", "create", *options, input="x" * 300)
    misfiled = key_file(public.read_text().strip() + " kid=other label=misfiled", name="m.keys")
    reasons = tshark.values(container, "seal.reason", keys=misfiled)
    assert len(reasons) >= 300 and all("is filed as" in reason for reason in reasons)


def test_the_problem_field_and_the_filter_select_what_the_report_names(tshark):
    capture, keys = CAPTURES / "ssp21-faults.pcapng", CAPTURES / "ssp21-faults.keys"
    rows = tshark.fields(capture, "frame.number", "seal.problem", keys=keys)
    named = {
        (str(f), p["name"])
        for p in tshark.judge(capture, keys=keys).problems
        for f in p["first_frames"]
    }
    assert {(number, name) for number, names in rows if names for name in names.split(",")} == named
    selected = [
        tshark.values(capture, "frame.number", keys=keys, options=("-Y", text))
        for text in ("seal", "seal.check || seal.finding")
    ]
    assert selected[0] == selected[1] != []


def test_exports_leave_out_a_payload_that_failed_and_say_so(tshark, tmp_path):
    altered = message(b"open", dig="S512").replace(b"b3Blbg", b"c2h1dA")
    capture = write_tcp(tmp_path / "c.pcap", [message(b"good", dig="S512"), altered], 4990)
    objects = tshark.run("-r", capture, "-q", "--export-objects", f"seal,{tmp_path / 'out'}")
    assert [path.read_bytes() for path in (tmp_path / "out").iterdir()] == [b"good"]
    pdus = tshark.run("-r", capture, "-U", "OSI layer 7", "-w", tmp_path / "pdus.pcapng")
    assert tshark.values(tmp_path / "pdus.pcapng", "data.data") == [b"good".hex()]
    assert all("1 payload" in done.stderr for done in (objects, pdus))

"""`sealshark watch`. Each test waits for a line before it sends more, so none depends on speed."""

import json
import os
import shutil
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from harness import CAPTURES, run
from pcap import write_udp
from running import Running, children_of, pcap_parts, wait_for
from ssp21_peer import DNP3_READ, KEY_LINE, PORT, Link, polls

MEMBERS = set("time event protocol name weight source destination frame cause".split())
needs_dumpcap = pytest.mark.skipif(not shutil.which("dumpcap"), reason="may not run dumpcap")


@pytest.fixture
def keys(key_file):
    return key_file(KEY_LINE)


@pytest.fixture
def parts(tmp_path):
    return lambda packets: pcap_parts(write_udp(tmp_path / "whole.pcap", packets, PORT))


def with_replay():
    packets = polls(Link(), 4)
    return packets + [packets[4]]


def stop(watch, status):
    watch.process.terminate()
    summary = watch.expect(event="summary")
    assert watch.rest() == (status, "")
    return summary


def append(path, *parts):
    with path.open("ab") as file:
        file.write(b"".join(parts))


def test_a_pipe_gives_each_line_before_its_end(tshark, keys, parts):
    header, records = parts(with_replay())
    with Running(tshark, "watch", "--json", "-", keys=keys) as watch:
        watch.send(header, *records[:-1])
        watch.expect(event="link", name="up", protocol="SSP21")
        watch.send(records[-1])
        line = watch.expect(event="finding", name="replay", weight="failed", frame=9)
        assert (
            line["source"].startswith("192.0.2.1:") and line["destination"] == f"192.0.2.2:{PORT}"
        )
        watch.process.stdin.close()
        watch.expect(event="summary", name="failed", frames=9)
        assert watch.rest() == (1, "")
    assert all(MEMBERS <= line.keys() for line in watch.seen)


def test_all_gives_the_checks_of_verify_for_all_three_protocols(tshark, sealshark):
    capture = CAPTURES / "mixed.pcapng"
    environment = tshark.environment(capture.with_suffix(".keys"))
    done = sealshark(
        "watch", "--all", "--json", "-", env=environment, input=capture.read_bytes(), text=False
    )
    checks = [
        line for line in map(json.loads, done.stdout.splitlines()) if line["event"] == "check"
    ]
    assert len(checks) == 33 and {line["protocol"] for line in checks} == {"SSP21", "BPSec", "DARE"}


def test_silence_is_noticed_without_a_packet(tshark, keys, parts):
    link = Link()
    packets = polls(link, 20) + [link.say(DNP3_READ) for _ in range(3)]
    header, records = parts([replace(packet, time=n / 5) for n, packet in enumerate(packets)])
    with Running(tshark, "watch", "--json", "--strict", "-", keys=keys) as watch:
        watch.send(header, *records)
        watch.expect(event="link", name="silent")
        stop(watch, 1)


def test_a_flood_is_few_lines_and_allow_applies(tshark, sealshark, keys, parts):
    packets = with_replay()
    header, records = parts(packets + [replace(packets[4], time=n) for n in range(1, 3000)])
    options = {"env": tshark.environment(keys), "input": header + b"".join(records), "text": False}
    lines = sealshark("watch", "--allow", "replay", "-", **options).stdout.decode().splitlines()
    assert len(lines) < 30 and " Summary: OK: " in lines[-1]
    assert any("Allowed: SSP21 replay" in line and "last in frame 3008" in line for line in lines)


def test_a_growing_file_gets_new_keys_and_faults_in_them_are_said(
    tshark, key_file, parts, tmp_path
):
    link = Link()
    header, records = parts(polls(link, 2) + polls(link, 2))
    keys, path = key_file("# none yet"), tmp_path / "growing.pcap"
    append(path, header, *records[:6], records[6][:20])
    with Running(tshark, "watch", "--json", "--all", path, keys=keys) as watch:
        watch.expect(name="no_key", frame=6)
        append(keys, f"{KEY_LINE}\nssp21 shared-secret 00\n".encode())
        watch.expect(name="key_file", weight="undecided")
        append(path, records[6][20:], *records[7:], records[0][:20])
        watch.expect(name="verified", frame=12)
        stop(watch, 3)
    assert "tshark_error" not in [line["name"] for line in watch.seen]


@needs_dumpcap
def test_a_ring_is_followed_from_file_to_file(tshark, keys, parts, tmp_path):
    header, records = parts(with_replay())
    folder = tmp_path / "ring"
    folder.mkdir()
    first, second, _, fourth = (folder / f"a_0000{n}_20240501120000.pcap" for n in (1, 2, 3, 4))
    append(tmp_path / "start.pcap", header, *records[:3])
    run("editcap", "-F", "pcapng", tmp_path / "start.pcap", first)
    with Running(tshark, "watch", "--json", "--all", folder, keys=keys) as watch:
        watch.expect(name="verified", file=str(first), frame=3)
        append(second, header, *records[3:6])
        watch.expect(name="verified", file=str(second), frame=3)
        run("gzip", first)
        append(second, *records[6:8])
        watch.expect(name="verified", file=str(second), frame=5)
        append(fourth, header, records[8])
        watch.expect(name="missing_file")
        watch.expect(name="replay", file=str(fourth), frame=1)
        assert stop(watch, 1)["frames"] == 9


@needs_dumpcap
def test_a_file_of_a_ring_is_read_again_only_if_it_has_other_packets(tshark, keys, parts, tmp_path):
    header, records = parts(polls(Link(), 6))
    folder = tmp_path / "ring"
    folder.mkdir()
    first, cut, empty, last = (folder / f"a.pcap{n}" for n in range(4))
    append(first, header, *records[:5])
    append(cut, header, records[5], records[6][:20])
    append(empty)
    append(last, header, records[6])
    with Running(tshark, "watch", "--json", "--all", folder, keys=keys) as watch:
        watch.expect(name="verified", file=str(last), frame=1)
        os.utime(first, (1, 1))
        append(cut, records[6][20:])
        watch.expect(cause=f"{cut} has grown after the next file began")
        append(last, records[7])
        watch.expect(name="verified", file=str(last), frame=2)
        first.write_bytes(header + records[8])
        watch.expect(name="verified", file=str(first), frame=1)
        assert stop(watch, 3)["frames"] == 9
    causes = [line["cause"] for line in watch.seen if line["name"] == "damaged_file"]
    assert causes[:2] == [f"{cut} is cut short", f"{empty} is empty"]
    assert "missing_file" not in [line["name"] for line in watch.seen]


def test_a_file_that_is_replaced_ends_the_watch(tshark, keys, parts, tmp_path):
    header, records = parts(polls(Link(), 2))
    path = tmp_path / "growing.pcap"
    append(path, header, *records)
    with Running(tshark, "watch", "--json", path, keys=keys) as watch:
        watch.expect(name="up")
        path.write_bytes(header)
        watch.expect(name="capture_ended")
        assert watch.rest()[0] == 3


# Sends each line of hex to itself, so that no ICMP error comes back.
SENDER = f"""
import fcntl, socket, struct, sys
ends = [socket.socket(type=socket.SOCK_DGRAM) for _ in range(2)]
fcntl.ioctl(ends[0], 0x8914, struct.pack("16sH22x", b"lo", 1))  # SIOCSIFFLAGS, IFF_UP
for index, end in enumerate(ends):
    end.bind(("127.0.0.1", {PORT} + index))
print(flush=True)
for line in sys.stdin:
    is_reply, data = line.split()
    ends[int(is_reply)].sendto(bytes.fromhex(data), ends[1 - int(is_reply)].getsockname())
"""


@pytest.fixture
def network():
    """(prefix that runs a command in a network namespace of its own, send(packets))"""
    alone = ("unshare", "--net") if os.geteuid() == 0 else ("unshare", "--map-root-user", "--net")
    tried = run(*alone, "true", status=None)
    if tried.returncode:
        pytest.skip(f"network namespaces are not allowed here: {tried.stderr}")
    command = (*alone, sys.executable, "-c", SENDER)
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as sender:
        assert sender.stdout.readline()

        def send(packets):
            sender.stdin.writelines(f"{packet.reply:d} {packet.data.hex()}\n" for packet in packets)
            sender.stdin.flush()

        as_root = ("--user", "--preserve-credentials") if os.geteuid() else ()
        yield ("nsenter", "--target", sender.pid, "--net", *as_root), send


def child_named(watch, name):
    children = children_of(watch.process.pid)
    (child,) = [pid for pid in children if Path(f"/proc/{pid}/comm").read_text().strip() == name]
    return child


def is_root(pid):
    """As its own user namespace has it."""
    owner = Path(f"/proc/{pid}").stat().st_uid
    if not os.path.samefile(f"/proc/{pid}/ns/user", "/proc/self/ns/user"):
        owner = int(Path(f"/proc/{pid}/uid_map").read_text().split()[0])
    return owner == 0


@needs_dumpcap
def test_an_interface_is_watched_and_tshark_is_not_root(tshark, keys, network):
    prefix, send = network
    *packets, replayed = with_replay()
    stranger = Link(address=99)
    stranger.open()
    noise = stranger.say(DNP3_READ)
    arguments = ("watch", "--json", "-i", "lo", "--", "-f", f"udp port {PORT}")
    with Running(tshark, *arguments, keys=keys, prefix=prefix) as watch:
        # Until the capture has begun, nothing tells of this noise.
        wait_for(lambda: send([noise]) or not watch.unread.empty())
        send(packets)
        watch.expect(event="link", name="up")
        send([replayed])
        watch.expect(name="replay", destination=f"127.0.0.1:{PORT + 1}")
        assert not is_root(child_named(watch, "tshark"))
        os.killpg(watch.process.pid, signal.SIGINT)
        watch.expect(event="summary", name="failed")
        assert watch.rest() == (1, "")


@needs_dumpcap
def test_an_interface_that_cannot_be_opened_is_said(tshark, network):
    with Running(tshark, "watch", "--json", "-i", "absent0", prefix=network[0]) as watch:
        assert "absent0" in watch.expect(name="capture_ended", weight="undecided")["cause"]
        watch.expect(event="summary", name="undecided")
        assert watch.rest() == (3, "") and len(watch.seen) == 2


@needs_dumpcap
def test_a_capture_that_ends_by_itself_is_undecided(tshark, keys, network):
    prefix, send = network
    with Running(tshark, "watch", "--json", "-i", "lo", keys=keys, prefix=prefix) as watch:
        link = Link()
        link.open()
        wait_for(lambda: send([link.say(DNP3_READ)]) or not watch.unread.empty())
        os.kill(child_named(watch, "dumpcap"), signal.SIGTERM)
        watch.expect(name="capture_ended", weight="undecided")
        watch.expect(event="summary")


def test_it_needs_one_source(sealshark):
    for arguments in ((), ("-i", "lo", "-")):
        assert "either an interface" in sealshark("watch", *arguments, status=2).stderr

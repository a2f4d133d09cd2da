"""The text logs of terminal programs open as captures."""

import gzip
from datetime import datetime, timedelta, timezone

import pytest
from ssp21_peer import KEY_LINE, Link, cut_up, polls

START = datetime(2025, 12, 23, 23, 59, 59, 900000, timezone.utc)
WEST = timezone(-timedelta(hours=3, minutes=30))
STEP = timedelta(milliseconds=50)


def dump(data, line):
    rows = [(at, data[at : at + 16]) for at in range(0, len(data), 16)]
    return "".join(line.format(at=at, hex=row.hex(" "), text="cafe 07 aa") for at, row in rows)


def socat(packet, time, verbose=True):
    head = f"{'><'[packet.reply]} {time:%Y/%m/%d %T.000%f}  length={len(packet.data)} from=0 to=0\n"
    if verbose:
        return head + dump(packet.data, " {hex:48} {text}\n") + "--\n"
    return f"{head} {packet.data.hex(' ')}\n"


def jpnevulator(packet, time, line="{at:08X}\t{hex:47}\t{text}\n"):
    return f"{time:%F %T.%f}: tty{packet.reply:d}\n" + dump(packet.data, line).upper()


def interceptty(packet, _):
    arrow = "> \t" if packet.reply else "< "
    return "".join(f"{arrow}0x{byte:02x} ({chr(max(byte, 32))})\n" for byte in packet.data)


def saleae(packet, time):
    return "".join(f"{(time - START).total_seconds():.15f},0x{b:02X},,\n" for b in packet.data)


def iso(packet, time):
    return f"{time} {packet.data.hex(' ')}\n"


def labelled(packet, time):
    return f"{time:%d/%m/%Y %I:%M:%S.%f %p} [{'TR'[packet.reply]}X] - {packet.data.hex(' ')} \n"


# How a packet is written, whether that keeps its direction, and the time of the first.
FORMATS = {
    "socat -x -v": (socat, True, START.timestamp()),
    "socat -x": (lambda *both: socat(*both, verbose=False), True, START.timestamp()),
    "jpnevulator": (jpnevulator, True, START.timestamp()),
    "jpnevulator, bare": (lambda *both: jpnevulator(*both, "{hex}\n"), True, START.timestamp()),
    "interceptty": (interceptty, True, None),
    "Saleae": (saleae, False, 0),
    "labelled": (labelled, True, START.timestamp()),
    "ISO, in UTC": (lambda p, time: iso(p, f"{time:%FT%T.%f}Z"), False, START.timestamp()),
    "ISO, with an offset": (
        lambda p, t: iso(p, t.astimezone(WEST).isoformat()),
        False,
        START.timestamp(),
    ),
    "time of day": (lambda p, time: f"[{time:%T.%f}] {p.data.hex(' ')}\n", False, 86399.9),
    "hex lines": (lambda packet, _: packet.data.hex() + "\n", False, None),
    "one line": (lambda packet, _: packet.data.hex(), False, None),
}


def log_of(name, packets):
    return "".join(FORMATS[name][0](p, START + n * STEP) for n, p in enumerate(packets))


@pytest.mark.parametrize("name", FORMATS)
def test_a_log_has_its_frames_directions_and_times(tshark, key_file, tmp_path, name):
    _, has_direction, start = FORMATS[name]
    packets = polls(Link())
    (tmp_path / "log.txt").write_text("Connected\n" + log_of(name, packets), "latin-1")
    fields = "seal.status", "seal.finding", "exported_pdu.p2p_dir", "frame.time_epoch"
    rows = tshark.fields(tmp_path / "log.txt", *fields, keys=key_file(KEY_LINE), options=["-2"])
    statuses, findings, directions, times = zip(*rows)
    assert statuses == ("", "", *["verified"] * 5) and set(findings) == {""}
    assert directions == tuple(f"{p.reply:d}" if has_direction else "" for p in packets)
    if start is not None:
        expected = [start + n * STEP.total_seconds() for n in range(len(packets))]
        assert [float(time) for time in times] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", FORMATS)
def test_a_log_saved_on_windows_opens(tshark, key_file, tmp_path, name, encoding):
    text = log_of(name, cut_up(polls(Link()), 20)).replace("\n", "\r\n")
    (tmp_path / "log.csv").write_bytes(text.encode(encoding))
    assert (
        tshark.values(tmp_path / "log.csv", "seal.status", key_file(KEY_LINE)) == ["verified"] * 5
    )


@pytest.mark.parametrize("at", [0, 30, -3])
@pytest.mark.parametrize("name", ["socat -x", "labelled", "hex lines"])
def test_a_garbled_last_line_is_never_ok(tshark, key_file, tmp_path, name, at):
    text = log_of(name, polls(Link()))
    at += text.lower().replace("07 aa", "07aa ").rindex("07aa") if at >= 0 else 0
    (tmp_path / "log.txt").write_text(text[:at] + "??" + text[at + 2 :])
    judged = tshark.judge(tmp_path / "log.txt", keys=key_file(KEY_LINE))
    assert judged.checks == {"verified": 4} and judged.result != "ok"


@pytest.mark.parametrize(
    "text", ["07 aa 00 01 00 0a 00 33 00 00 00 00\n" * 9, f'["{polls(Link())[0].data.hex()}"]']
)
def test_other_text_is_left_to_wireshark(tshark, tmp_path, text):
    (tmp_path / "log.txt").write_text(text)
    done = tshark.run(tmp_path / "log.txt", program="capinfos", status=None)
    assert "SSP21" not in done.stdout + done.stderr


@pytest.mark.parametrize("excess", [0, 1])
def test_a_log_is_read_up_to_the_limit(tshark, tmp_path, excess):
    text = log_of("socat -x", polls(Link())).encode()
    with gzip.open(tmp_path / "log.txt.gz", "wb", compresslevel=1) as file:
        file.write(text.ljust(256 * 2**20 + excess, b"\n"))
    done = tshark.run("-r", tmp_path / "log.txt.gz", status=None)
    assert done.stdout.count("SSP21") == 7
    assert ("first 256 MiB" in done.stderr, done.returncode != 0) == (excess, excess)

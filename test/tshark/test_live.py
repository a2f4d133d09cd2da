"""A key that is appended to the key file while tshark captures from a pipe."""

import os
import shutil
import struct
import threading
import time
from subprocess import PIPE

import pytest
from harness import CAPTURES, HANG_SECONDS

ENHANCED_PACKET_BLOCK = 6
# The plugins look at the key file at most once a millisecond.
KEY_FILE_POLL_SECONDS = 0.01


def split_after(capture, frames):
    """The bytes of a little-endian pcapng file up to the end of that many frames, and the rest."""
    data, end = capture.read_bytes(), 0
    while frames:
        kind, size = struct.unpack_from("<2I", data, end)
        end += size
        frames -= kind == ENHANCED_PACKET_BLOCK
    return data[:end], data[end:]


@pytest.mark.parametrize("source", ["-i", "-r"])
@pytest.mark.parametrize("name", ["ssp21-gcm", "bpsec-bcb", "dare-messages"])
def test_an_appended_key_serves_the_frames_that_follow(tshark, key_file, name, source):
    if source == "-i" and not os.access(shutil.which("dumpcap") or "", os.X_OK):
        pytest.skip("this user may not run dumpcap")
    capture, all_keys = CAPTURES / f"{name}.pcapng", CAPTURES / f"{name}.keys"
    without_keys = [status for (status,) in tshark.fields(capture, "seal.status")]
    with_keys = [status for (status,) in tshark.fields(capture, "seal.status", keys=all_keys)]
    early = next(number for number, status in enumerate(without_keys, 1) if "no_key" in status)
    assert with_keys[early:] != without_keys[early:]

    keys = key_file("# no keys yet")
    first, rest = split_after(capture, early)
    options = ("-l", "-n", source, "-", "-T", "fields", "-e", "seal.status")
    with tshark.start(*options, keys=keys, stdin=PIPE, stdout=PIPE) as live:
        watchdog = threading.Timer(HANG_SECONDS, live.terminate)
        watchdog.start()
        try:
            live.stdin.write(first)
            live.stdin.flush()
            before = [live.stdout.readline().decode().strip() for _ in range(early)]
            with keys.open("a") as file:
                file.write(all_keys.read_text())
            time.sleep(KEY_FILE_POLL_SECONDS)
            live.stdin.write(rest)
            live.stdin.close()
            after = live.stdout.read().decode().splitlines()
        finally:
            watchdog.cancel()
    assert before == without_keys[:early]
    assert after == with_keys[early:]

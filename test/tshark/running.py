"""A sealshark command that runs on, and what tests of it share."""

import contextlib
import json
import queue
import struct
import subprocess
import threading
import time
from pathlib import Path

from harness import BUILD

SEALSHARK = BUILD / "run" / "sealshark"
PCAP_HEADER_SIZE = 24
HANG_SECONDS = 60


def pcap_parts(capture):
    """The header of a little-endian pcap file, and a list of its records."""
    data, records = capture.read_bytes(), []
    start = PCAP_HEADER_SIZE
    while start < len(data):
        end = start + 16 + struct.unpack_from("<I", data, start + 8)[0]
        records.append(data[start:end])
        start = end
    return data[:PCAP_HEADER_SIZE], records


def wait_for(condition):
    deadline = time.monotonic() + HANG_SECONDS
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def children_of(pid):
    children = []
    for task in Path(f"/proc/{pid}/task").iterdir():
        # A thread may end meanwhile.
        with contextlib.suppress(FileNotFoundError, ProcessLookupError):
            children += map(int, (task / "children").read_text().split())
    return children


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


class Running:
    """A context manager. The lines of its output are JSON."""

    def __init__(self, tshark, *arguments, keys=None, prefix=()):
        self.process = subprocess.Popen(
            [str(word) for word in (*prefix, SEALSHARK, *arguments)],
            env=tshark.environment(keys),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )
        self.seen = []
        self.unread = queue.Queue()
        threading.Thread(target=self._read, daemon=True).start()

    def _read(self):
        for line in self.process.stdout:
            self.unread.put(line)
        self.unread.put(None)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    def send(self, *parts):
        self.process.stdin.write(b"".join(parts))
        self.process.stdin.flush()

    def expect(self, **members):
        """Waits for the next line that has these."""
        while line := self.unread.get(timeout=HANG_SECONDS):
            self.seen.append(json.loads(line))
            if members.items() <= self.seen[-1].items():
                return self.seen[-1]
        raise AssertionError(f"no line with {members} among {self.seen}")

    def rest(self):
        """The exit status, and the output that has not been read."""
        lines = list(iter(lambda: self.unread.get(timeout=HANG_SECONDS), None))
        return self.process.wait(HANG_SECONDS), b"".join(lines).decode()

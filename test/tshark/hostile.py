"""Damages and joins captures, so that one run of tshark reads many; and caps what a run may use."""

import resource
import struct

from harness import CAPTURES, run

SAMPLES = sorted(CAPTURES.glob("*.pcapng"))
PACKET_BLOCK, CAPTURED_SIZE, PACKET_DATA = 6, 20, 28
IPV4_TYPE, ETHER_TYPE = b"\x08\x00", 12
# The middle bytes of each IPv4 address, in an Ethernet frame.
SUBNETS = (27, 31)
MOST_BYTES, MOST_CPU_SECONDS = 2 << 30, 60


def capped():
    resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (MOST_CPU_SECONDS, MOST_CPU_SECONDS))


def edited(sample, *options):
    """The pcapng that editcap makes of a sample."""
    return run("editcap", *options, sample, "-", text=False).stdout


def frames(capture):
    """The packets of a pcapng in a bytearray, through which they can be changed."""
    offset = 0
    while offset < len(capture):
        kind, size = struct.unpack_from("=II", capture, offset)
        if kind == PACKET_BLOCK:
            (captured,) = struct.unpack_from("=I", capture, offset + CAPTURED_SIZE)
            yield memoryview(capture)[offset + PACKET_DATA :][:captured]
        offset += size


def is_ipv4(frame):
    return frame[ETHER_TYPE : ETHER_TYPE + 2] == IPV4_TYPE


def joined(path, captures):
    """Writes each pcapng as a section, with addresses of its own so that no stream repeats."""
    with open(path, "wb") as file:
        for number, capture in enumerate(map(bytearray, captures)):
            for frame in filter(is_ipv4, frames(capture)):
                for subnet in SUBNETS:
                    frame[subnet : subnet + 2] = number.to_bytes(2, "big")
            file.write(capture)
    return path

"""Damages and joins captures, so that one run of tshark reads many; and caps what a run may use."""

import resource
import struct

from harness import CAPTURES, run

SAMPLES = sorted(CAPTURES.glob("*.pcapng"))
PACKET_BLOCK, PACKET_DATA = 6, 28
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


def joined(path, captures):
    """Writes each pcapng as a section, with addresses of its own so that no stream repeats."""
    with open(path, "wb") as file:
        for number, capture in enumerate(captures):
            capture, offset = bytearray(capture), 0
            while offset < len(capture):
                kind, size = struct.unpack_from("=II", capture, offset)
                frame = memoryview(capture)[offset + PACKET_DATA : offset + size - 4]
                if kind == PACKET_BLOCK and frame[ETHER_TYPE : ETHER_TYPE + 2] == IPV4_TYPE:
                    for subnet in SUBNETS:
                        frame[subnet : subnet + 2] = number.to_bytes(2, "big")
                offset += size
            file.write(capture)
    return path

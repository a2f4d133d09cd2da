"""Sends bundles over each convergence layer, written from the specifications apart from the C code.

Each function of LINKS takes a path and bundles, and writes a capture on a port that is nobody's.
"""

import struct

from bpsec_peer import cbor
from pcap import Packet, write_tcp, write_udp

PORT = 24999
ACK = Packet(b"", reply=True)
CONTACT = {3: b"dtn!\3\0\0\0\7ipn:2.0", 4: b"dtn!\4\0"}
SESS_INIT = struct.pack(">BHQQH7sI", 7, 0, 2**32, 2**32, 7, b"ipn:2.0", 0)


def sdnv(number):
    groups = [number >> shift & 0x7F for shift in range(0, max(number.bit_length(), 1), 7)]
    return bytes([*(group | 0x80 for group in groups[:0:-1]), groups[0]])


def pieces(data, size):
    return [(at, data[at : at + size]) for at in range(0, len(data), size)]


def stcp(bundle):
    return struct.pack(">I", len(bundle)) + bundle


def tcpcl(version, number, bundle, size=90):
    stream = b""
    for at, data in pieces(bundle, size):
        flags = 2 * (at == 0) | (at + size >= len(bundle))
        if version == 3:
            stream += bytes([0x10 | flags]) + sdnv(len(data)) + data
        else:
            stream += struct.pack(">BBQ", 1, flags, number) + bytes(4 * (at == 0))
            stream += struct.pack(">Q", len(data)) + data
    return stream


def ltp(session, data, size=90, engine=1, client=1):
    def segment(at, part):
        is_last = at + size >= len(data)
        numbers = [engine, session, 0, client, at, len(part), *([1, 0] if is_last else [])]
        return bytes([3 * is_last]) + b"".join(map(sdnv, numbers)) + part

    return [segment(at, part) for at, part in pieces(data, size)]


def udpcl(number, bundle, size=90):
    return [b"\xa1\2" + cbor([number, len(bundle), at, part]) for at, part in pieces(bundle, size)]


def write_stream(path, stream, opening=(), size=110, port=PORT):
    packets = [packet for _, data in pieces(stream, size) for packet in (data, ACK)]
    return write_tcp(path, [*opening, *packets], port, handshake=True)


def tcpcl_stream(version, bundles):
    return b"".join(tcpcl(version, number, bundle) for number, bundle in enumerate(bundles))


def tcpcl_opening(version):
    greetings = [CONTACT[version], *([SESS_INIT] if version == 4 else [])]
    return [Packet(data, reply) for data in greetings for reply in (False, True)]


def write_datagrams(path, groups):
    return write_udp(path, [datagram for group in groups for datagram in group], PORT)


LINKS = {
    "udp": lambda path, bundles: write_udp(path, bundles, PORT),
    "udpcl": lambda path, bundles: write_datagrams(path, map(udpcl, range(99), bundles)),
    "ltp": lambda path, bundles: write_datagrams(path, map(ltp, range(99), bundles)),
    "stcp": lambda path, bundles: write_stream(path, bytes(4).join(map(stcp, bundles))),
    "mtcp": lambda path, bundles: write_stream(path, b"\x40".join(map(cbor, bundles))),
    "tcpcl3": lambda path, bundles: write_stream(path, tcpcl_stream(3, bundles), tcpcl_opening(3)),
    "tcpcl4": lambda path, bundles: write_stream(path, tcpcl_stream(4, bundles), tcpcl_opening(4)),
}

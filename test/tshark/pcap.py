"""Writes small pcap files.

Each writer takes a path and packets, and returns the path. A packet is a Packet, or just bytes.
"""

import struct
from dataclasses import dataclass, replace
from ipaddress import IPv4Address

LINKTYPE_RAW = 101
LINKTYPE_USER0 = 147
LINKTYPE_RTAC_SERIAL = 250
START_SECONDS = 1_700_000_000
CLIENT_PORT = 49152

TCP, UDP = 6, 17
FIN, SYN, PSH, ACK = 0x01, 0x02, 0x08, 0x10


@dataclass(frozen=True)
class Packet:
    data: bytes
    reply: bool = False  # from the server to the client
    time: float | None = None  # seconds from the start; by default 1 ms after the packet before
    stream: int = 0  # each stream has a client port of its own
    offset: int | None = None  # in its direction of a TCP stream, to repeat, reorder or skip bytes
    ip_id: int = 0
    closes: bool = False  # its TCP segment has a FIN


def _timed(packets):
    time = 0.0
    for packet in packets:
        packet = packet if isinstance(packet, Packet) else Packet(bytes(packet))
        time = time + 0.001 if packet.time is None else packet.time
        yield replace(packet, time=time)


def _timestamp(packet):
    return divmod(START_SECONDS * 10**6 + round(packet.time * 10**6), 10**6)


def _ports(packet, port):
    ports = (CLIENT_PORT + packet.stream, port)
    return ports[::-1] if packet.reply else ports


def _in_ipv4(packet, protocol, transport_header):
    hosts = [IPv4Address("192.0.2.1").packed, IPv4Address("192.0.2.2").packed]
    body = transport_header + packet.data
    header = struct.pack(">Bx2H2xBB2x", 0x45, 20 + len(body), packet.ip_id, 64, protocol)
    return replace(packet, data=header + b"".join(hosts[::-1] if packet.reply else hosts) + body)


def write_pcap(path, link_type, packets):
    """Each packet's data is a whole record."""
    with open(path, "wb") as file:
        file.write(struct.pack("<IHH8xII", 0xA1B2C3D4, 2, 4, 262144, link_type))
        for packet in _timed(packets):
            size = len(packet.data)
            file.write(struct.pack("<4I", *_timestamp(packet), size, size) + packet.data)
    return path


def in_udp(packet, port):
    """The Packet with IPv4 and UDP headers."""
    header = struct.pack(">3H2x", *_ports(packet, port), 8 + len(packet.data))
    return _in_ipv4(packet, UDP, header)


def write_udp(path, packets, port):
    return write_pcap(path, LINKTYPE_RAW, (in_udp(packet, port) for packet in _timed(packets)))


def write_ip_fragments(path, fragments, port, size):
    """Of one UDP datagram with `size` bytes of data. Each is an offset in those, and its bytes."""

    def record(offset, data):
        start = b"" if offset else struct.pack(">3H2x", CLIENT_PORT, port, 8 + size)
        packet = _in_ipv4(Packet(data, ip_id=1), UDP, start).data
        place = (offset and 8 + offset) // 8 | (offset + len(data) < size) << 13
        return packet[:6] + struct.pack(">H", place) + packet[8:]

    return write_pcap(path, LINKTYPE_RAW, [record(*fragment) for fragment in fragments])


def write_tcp(path, packets, port, handshake=False):
    """One segment a packet. With `handshake`, three more frames open each stream."""
    sent = {}

    def segment(packet, flags, sequence, acknowledged):
        ports = _ports(packet, port)
        header = struct.pack(">2H2I2BH4x", *ports, sequence, acknowledged, 0x50, flags, 65535)
        return _in_ipv4(packet, TCP, header)

    def segments(packet):
        if handshake and packet.stream not in sent:
            empty = replace(packet, data=b"", reply=False)
            yield segment(empty, SYN, 0, 0)
            yield segment(replace(empty, reply=True), SYN | ACK, 0, 1)
            yield segment(empty, ACK, 1, 1)
        ends = sent.setdefault(packet.stream, [0, 0])
        offset = ends[packet.reply] if packet.offset is None else packet.offset
        ends[packet.reply] = max(ends[packet.reply], offset + len(packet.data))
        flags = PSH | ACK | FIN * packet.closes
        yield segment(packet, flags, 1 + offset, 1 + ends[not packet.reply])

    return write_pcap(path, LINKTYPE_RAW, (s for p in _timed(packets) for s in segments(p)))


def write_serial(path, packets, rtac=False):
    """USER0 records, or RTAC serial ones, which keep the direction. See harness.SERIAL_OPTIONS."""

    def with_rtac_header(packet):
        event = 2 if packet.reply else 1  # DATA_RX_START, DATA_TX_START
        return replace(packet, data=struct.pack(">2IB3x", *_timestamp(packet), event) + packet.data)

    if rtac:
        return write_pcap(path, LINKTYPE_RTAC_SERIAL, map(with_rtac_header, _timed(packets)))
    return write_pcap(path, LINKTYPE_USER0, packets)

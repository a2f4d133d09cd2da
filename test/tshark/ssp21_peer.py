"""SSP21 with a shared secret and HMAC, written from the specification apart from the C code."""

import functools
import hashlib
import hmac
import random
import struct
from dataclasses import replace

from pcap import Packet

SECRET = bytes(range(32))
KEY_LINE = f"ssp21 shared-secret {SECRET.hex()}"
PORT = 20001

# A DNP3 integrity poll, and Modbus's examples of reading three registers.
DNP3_READ = bytes.fromhex("05640bc403000400ef7ac1c1013c0206b576")
MODBUS_TCP = bytes.fromhex("0001000000061103006b0003"), bytes.fromhex(
    "000100000009110306ae4156524340"
)
MODBUS_RTU = bytes.fromhex("1103006b00037687"), bytes.fromhex("110306ae415652434049ad")


@functools.cache
def crc_of_byte(byte):
    value = byte << 24
    for _ in range(8):
        value = value << 1 ^ (0x1F4ACFB13 if value >> 31 else 0)
    return value


def crc(data):
    value = 0
    for byte in data:
        value = (value & 0xFFFFFF) << 8 ^ crc_of_byte(value >> 24 ^ byte)
    return value


def dnp3_frame(segment):
    """A link frame from address 4 to 3, around a transport segment of up to 16 bytes."""

    def with_crc(block):
        value = 0
        for byte in block:
            value ^= byte
            for _ in range(8):
                value = value >> 1 ^ (0xA6BC if value & 1 else 0)
        return block + struct.pack("<H", value ^ 0xFFFF)

    return with_crc(bytes([0x05, 0x64, 5 + len(segment), 0xC4, 3, 0, 4, 0])) + with_crc(segment)


def frame(payload, destination=10, source=1, spec_text=False):
    order = "<" if spec_text else ">"
    header = b"\x07\xaa" + struct.pack(
        order + "3H", destination, source, len(payload) + 16 * spec_text
    )
    return b"".join(part + struct.pack(order + "I", crc(part)) for part in (header, payload))


def sequence(data):
    count = len(data).to_bytes(2, "big").lstrip(b"\0") or b"\0"
    return (count if len(data) < 128 else bytes([0x80 + len(count)]) + count) + data


def flipped(data, offset):
    changed = bytearray(data)
    changed[offset] ^= 1
    return bytes(changed)


class Link:
    """A master at address 1 and an outstation. Its methods give Packets."""

    def __init__(self, address=10, framed=True, spec_text=False):
        self.address, self.framed, self.spec_text = address, framed, spec_text
        self.handshakes = 0

    def packet(self, message, reply=False):
        addresses = (1, self.address) if reply else (self.address, 1)
        return Packet(frame(message, *addresses, self.spec_text) if self.framed else message, reply)

    def open(self):
        """Four packets: the handshake, and each end's nonce 0."""
        self.handshakes += 1
        mine, theirs = (
            hashlib.sha256(bytes([self.address, self.handshakes, end])).digest() for end in (0, 1)
        )
        request = struct.pack(">B2H5BHIB", 0, 0, 1, 1, 0, 0, 0, 0, 65535, 3_600_000, 0)
        request += sequence(mine) + sequence(b"")
        reply = struct.pack(">B2H", 1, 0, 1) + sequence(theirs) + sequence(b"")
        salt = hashlib.sha256(hashlib.sha256(request).digest() + reply).digest()
        extracted = hmac.digest(salt, SECRET + mine + theirs, "sha256")
        first = hmac.digest(extracted, b"\1", "sha256")
        self.keys = first, hmac.digest(extracted, first + b"\2", "sha256")
        self.nonces = [0, 0]
        return [self.packet(request), self.packet(reply, True), self.say(), self.say(reply=True)]

    def seal(self, data=b"", reply=False):
        """The next bare message."""
        metadata = struct.pack(">HI", self.nonces[reply], 60_000)
        self.nonces[reply] += 1
        tag = hmac.digest(
            self.keys[reply], metadata + struct.pack(">H", len(data)) + data, "sha256"
        )
        return b"\3" + metadata + sequence(data) + sequence(tag[:16])

    def say(self, data=b"", reply=False):
        return self.packet(self.seal(data, reply), reply)


def polls(link, count=3):
    """A handshake, and `count` messages that go each way in turn."""
    return link.open() + [link.say(DNP3_READ, reply=n % 2 == 1) for n in range(count)]


def cut_up(packets, seed):
    """In pieces of up to `seed` bytes."""
    chance = random.Random(seed)
    for packet in packets:
        rest = packet.data
        while rest:
            size = chance.randint(1, seed)
            yield replace(packet, data=rest[:size])
            rest = rest[size:]

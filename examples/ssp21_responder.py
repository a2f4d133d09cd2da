#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""An SSP21 responder at link address 10 that echoes user data, on standard input and output.

    sealshark test ssp21 -- python3 examples/ssp21_responder.py

Frames, certificates and GCM's IV are in ssp21-cpp's form. Each check is one call of require(),
which names the rule of `sealshark rules ssp21` that it enforces.
"""

import enum
import hashlib
import hmac
import os
import struct
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass, field

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey, X25519PublicKey
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

ADDRESS = 10
START = b"\x07\xaa"
VERSION = b"\x00\x00\x00\x01"
TIME_TO_LIVE_MS = 10_000
REQUEST, REPLY, ERROR, SESSION_DATA = range(4)
SHARED_SECRET, PUBLIC_KEYS, QKD, CERTIFICATES = range(4)
X25519, NONCE, NO_EPHEMERAL = range(3)
SIGNING_KEY, DH_KEY = range(2)
BASE_POINT = (9).to_bytes(32, "little")


class Error(enum.IntEnum):
    BAD_MESSAGE_FORMAT = 0
    UNSUPPORTED_VERSION = 1
    UNSUPPORTED_HANDSHAKE_EPHEMERAL = 2
    UNSUPPORTED_HANDSHAKE_HASH = 3
    UNSUPPORTED_HANDSHAKE_KDF = 4
    UNSUPPORTED_SESSION_MODE = 5
    UNSUPPORTED_NONCE_MODE = 6
    UNSUPPORTED_HANDSHAKE_MODE = 7
    BAD_CERTIFICATE_FORMAT = 8
    BAD_CERTIFICATE_CHAIN = 9
    UNSUPPORTED_CERTIFICATE_FEATURE = 10
    AUTHENTICATION_ERROR = 11
    KEY_NOT_FOUND = 13


class RejectedError(Exception):
    """A request is answered with `code`. Anything else is dropped."""

    def __init__(self, rule: str, code: Error) -> None:
        super().__init__(rule)
        self.code = code


def require(rule: str, holds: bool, code: Error = Error.BAD_MESSAGE_FORMAT) -> None:
    if not holds:
        raise RejectedError(rule, code)


def now_ms() -> int:
    return time.monotonic_ns() // 1_000_000


class Reader:
    """The encoding of section 6.3.1."""

    def __init__(self, data: bytes, code: Error = Error.BAD_MESSAGE_FORMAT) -> None:
        self.rest = data
        self.code = code

    def take(self, size: int) -> bytes:
        require("S10", size <= len(self.rest), self.code)
        taken, self.rest = self.rest[:size], self.rest[size:]
        return taken

    def number(self, size: int) -> int:
        return int.from_bytes(self.take(size), "big")

    def count(self) -> int:
        first = self.number(1)
        if first < 0x80:
            return first
        width = first - 0x80
        require("S11", 1 <= width <= 4, self.code)
        count = self.number(width)
        if 1 <= width <= 4:
            require("S12", count >= max(0x80, 256 ** (width - 1)), self.code)
        return count

    def sequence(self) -> bytes:
        return self.take(self.count())

    def end(self) -> None:
        require("S9", not self.rest, self.code)


def sequence(data: bytes) -> bytes:
    if len(data) < 0x80:
        return bytes([len(data)]) + data
    width = (len(data).bit_length() + 7) // 8
    return bytes([0x80 + width]) + len(data).to_bytes(width, "big") + data


def crc(data: bytes) -> bytes:
    value = 0
    for byte in data:
        value ^= byte << 24
        for _ in range(8):
            value = (value << 1) ^ (0x1F4ACFB13 if value & 0x80000000 else 0)
    return value.to_bytes(4, "big")


def write_frame(destination: int, payload: bytes) -> None:
    header = START + struct.pack(">HHH", destination, ADDRESS, len(payload))
    sys.stdout.buffer.write(header + crc(header) + payload + crc(payload))
    sys.stdout.buffer.flush()


def read_frames() -> Iterator[tuple[int, bytes]]:
    """The source and payload of each good frame for this address (section 5)."""
    read = sys.stdin.buffer.read
    header = read(12)
    while len(header) == 12:
        destination, source, length = struct.unpack(">HHH", header[2:8])
        try:
            require("S1", header[:2] == START and crc(header[:8]) == header[8:])
            require("S3", length <= 4092)
        except RejectedError:
            header = header[1:] + read(1)
            continue
        payload, payload_crc = read(length), read(4)
        try:
            require("S2", crc(payload) == payload_crc)
            require("S6", destination == ADDRESS)
        except RejectedError:
            pass
        else:
            yield source, payload
        header = read(12)


@dataclass
class Keys:
    """The lines of SEALSHARK_KEYFILE. A public key that is an .icf file is this end's chain."""

    values: dict[str, bytes] = field(default_factory=dict)
    qkd: dict[bytes, bytes] = field(default_factory=dict)

    def load(self, path: str) -> None:
        with open(path, encoding="utf-8") as file:
            lines = [line.split() for line in file if line.startswith("ssp21 ")]
        for _, kind, text, *options in lines:
            value = bytes.fromhex(text)
            if kind == "qkd-key":
                self.qkd[int(options[0].removeprefix("id=")).to_bytes(8, "big")] = value
            elif kind == "public-key" and len(value) > 32:
                self.values["chain"] = Reader(value[1:]).sequence()
            else:
                self.values[kind] = value

    def modes(self) -> set[int]:
        needs = {SHARED_SECRET: "shared-secret", PUBLIC_KEYS: "public-key", CERTIFICATES: "chain"}
        modes = {mode for mode, kind in needs.items() if kind in self.values}
        return modes | {QKD} if self.qkd else modes


@dataclass
class Certificate:
    valid_after: int
    valid_before: int
    signing_level: int
    key_type: int
    key: bytes


def is_signed(key: bytes, signature: bytes, body: bytes) -> bool:
    try:
        Ed25519PublicKey.from_public_bytes(key).verify(signature, body)
    except (InvalidSignature, ValueError):
        return False
    return True


def verify_pair(parent: Certificate, signature: bytes, body: bytes) -> Certificate:
    bad_chain = Error.BAD_CERTIFICATE_CHAIN
    require("S73", parent.key_type == SIGNING_KEY, bad_chain)
    require("S74", len(signature) == 64, bad_chain)
    require("S75", is_signed(parent.key, signature, body), Error.AUTHENTICATION_ERROR)
    reader = Reader(body, Error.BAD_CERTIFICATE_FORMAT)
    after, before, level, key_type = (reader.number(size) for size in (8, 8, 1, 1))
    child = Certificate(after, before, level, key_type, reader.sequence())
    extensions = [(reader.number(4), reader.sequence()) for _ in range(reader.count())]
    reader.end()
    require("S82", not extensions, Error.UNSUPPORTED_CERTIFICATE_FEATURE)
    require("S79", child.signing_level <= 6, Error.BAD_CERTIFICATE_FORMAT)
    require("S77", child.valid_after >= parent.valid_after, bad_chain)
    require("S77", child.valid_before <= parent.valid_before, bad_chain)
    require("S78", child.signing_level < parent.signing_level, bad_chain)
    require("S83", child.valid_after <= time.time() * 1000, bad_chain)
    require("S83", child.valid_before >= time.time() * 1000, bad_chain)
    return child


def verify_chain(anchor: bytes, chain: bytes) -> bytes:
    """The static key that the chain certifies (section 6.6.2.3). A bare anchor sets no limits."""
    reader = Reader(chain, Error.BAD_CERTIFICATE_FORMAT)
    envelopes = [(reader.sequence(), reader.sequence()) for _ in range(reader.count())]
    reader.end()
    last = Certificate(0, 2**64, 256, SIGNING_KEY, anchor)
    for signature, body in envelopes:
        last = verify_pair(last, signature, body)
    require("S80", last.signing_level == 0, Error.BAD_CERTIFICATE_CHAIN)
    require("S81", last.key_type == DH_KEY, Error.BAD_CERTIFICATE_CHAIN)
    return last.key


def x25519(private: bytes, public: bytes) -> bytes:
    """Empty for a point of small order."""
    try:
        key = X25519PrivateKey.from_private_bytes(private)
        return key.exchange(X25519PublicKey.from_public_bytes(public))
    except ValueError:
        return b""


@dataclass
class Session:
    receive_key: bytes
    send_key: bytes
    is_gcm: bool
    is_strict: bool
    max_nonce: int
    max_duration_s: int
    start_ms: int
    received: int = 0
    sent: int = 0

    def protect(self, key: bytes, metadata: bytes, clear: bytes) -> tuple[bytes, bytes]:
        """The user data and its tag (section 6.5.6)."""
        if self.is_gcm:
            sealed = AESGCM(key).encrypt(bytes(10) + metadata[:2], clear, metadata)
            return sealed[:-16], sealed[-16:]
        signed = metadata + len(clear).to_bytes(2, "big") + clear
        return clear, hmac.digest(key, signed, hashlib.sha256)[:16]

    def seal(self, nonce: int, clear: bytes) -> bytes:
        valid_until = min(now_ms() - self.start_ms + TIME_TO_LIVE_MS, 2**32 - 1)
        metadata = struct.pack(">HI", nonce, valid_until)
        data, tag = self.protect(self.send_key, metadata, clear)
        return bytes([SESSION_DATA]) + metadata + sequence(data) + sequence(tag)

    def open(self, metadata: bytes, data: bytes, tag: bytes) -> bytes:
        # GCM is a stream cipher, so protecting the ciphertext gives the plaintext.
        clear, _ = self.protect(self.receive_key, metadata, data)
        _, right = self.protect(self.receive_key, metadata, clear)
        require("S50", len(tag) == 16)
        require("S51", hmac.compare_digest(tag[:16], right[: len(tag)]))
        nonce, valid_until = struct.unpack(">HI", metadata)
        elapsed_ms = now_ms() - self.start_ms
        require("S58", elapsed_ms <= valid_until)
        require("S61", elapsed_ms <= self.max_duration_s * 1000)
        require("S61", nonce <= self.max_nonce)
        return clear


class Responder:
    def __init__(self, keys: Keys) -> None:
        self.keys = keys
        self.modes = keys.modes()
        self.pending: Session | None = None
        self.active: Session | None = None

    def agree(self, mode: int, kind: int, theirs: bytes, data: bytes) -> tuple[bytes, bytes, bytes]:
        """The reply's ephemeral data and mode data, and the key material (section 6.4.6)."""
        values = self.keys.values
        right_kind = {PUBLIC_KEYS: X25519, CERTIFICATES: X25519, QKD: NO_EPHEMERAL}.get(mode, NONCE)
        require("S29", kind == right_kind, Error.UNSUPPORTED_HANDSHAKE_EPHEMERAL)
        require("S31", len(theirs) == (0 if mode == QKD else 32))
        if mode == QKD:
            require("S39", data in self.keys.qkd, Error.KEY_NOT_FOUND)
            return b"", b"", self.keys.qkd.pop(data, b"")
        require("S34", mode == CERTIFICATES or not data)
        ours = os.urandom(32)
        if right_kind == NONCE:
            return ours, b"", values["shared-secret"] + theirs + ours
        if mode == CERTIFICATES:
            static, chain = verify_chain(values["trust-anchor"], data), values["chain"]
        else:
            static, chain = values["public-key"], b""
        shared = [x25519(ours, theirs), x25519(ours, static), x25519(values["private-key"], theirs)]
        require("S37", all(shared))
        return x25519(ours, BASE_POINT), chain, b"".join(shared)

    def begin(self, request: bytes) -> bytes:
        """Section 6.4.3.2.1."""
        start_ms = now_ms()
        reader = Reader(request[1:])
        major, _ = reader.number(2), reader.number(2)
        kind, hash_kind, kdf, nonce_mode, crypto_mode = (reader.number(1) for _ in range(5))
        max_nonce, max_duration, mode = reader.number(2), reader.number(4), reader.number(1)
        theirs, data = reader.sequence(), reader.sequence()
        reader.end()
        require("S26", major == 0, Error.UNSUPPORTED_VERSION)
        require("S19", mode in self.modes, Error.UNSUPPORTED_HANDSHAKE_MODE)
        require("S19", hash_kind == 0, Error.UNSUPPORTED_HANDSHAKE_HASH)
        require("S19", kdf == 0, Error.UNSUPPORTED_HANDSHAKE_KDF)
        require("S19", nonce_mode <= 1, Error.UNSUPPORTED_NONCE_MODE)
        require("S19", crypto_mode <= 1, Error.UNSUPPORTED_SESSION_MODE)
        ours, our_data, material = self.agree(mode, kind, theirs, data)
        reply = bytes([REPLY]) + VERSION + sequence(ours) + sequence(our_data)
        salt = hashlib.sha256(hashlib.sha256(request).digest() + reply).digest()
        keys = HKDF(SHA256(), 64, salt, b"").derive(material)
        is_gcm, is_strict = crypto_mode == 1, nonce_mode == 0
        self.pending = Session(
            keys[:32], keys[32:], is_gcm, is_strict, max_nonce, max_duration, start_ms
        )
        return reply

    def receive_data(self, message: bytes) -> bytes:
        """Sections 6.4.3.2.2 and 6.5.4. Empty if there is no session for it."""
        reader = Reader(message)
        require("S8", reader.number(1) == SESSION_DATA)
        metadata, data, tag = reader.take(6), reader.sequence(), reader.sequence()
        reader.end()
        nonce = int.from_bytes(metadata[:2], "big")
        session = self.active if nonce else self.pending
        if not session:
            return b""
        clear = session.open(metadata, data, tag)
        if not nonce:
            self.active, self.pending = session, None
            return session.seal(0, clear)
        require("S54", nonce > session.received)
        require("S56", nonce <= session.received + 1 or not session.is_strict)
        require("S69", clear != b"")
        session.received = nonce
        session.sent += 1
        if nonce == 0xFFFF:
            self.active = None
        return session.seal(session.sent, clear)

    def answer(self, message: bytes) -> bytes:
        is_request = message[:1] == bytes([REQUEST])
        try:
            return self.begin(message) if is_request else self.receive_data(message)
        except RejectedError as rejection:
            return bytes([ERROR]) + VERSION + bytes([rejection.code]) if is_request else b""


def main() -> None:
    keys = Keys()
    keys.load(os.environ["SEALSHARK_KEYFILE"])
    responder = Responder(keys)
    for source, message in read_frames():
        if answer := responder.answer(message):
            write_frame(source, answer)


if __name__ == "__main__":
    main()

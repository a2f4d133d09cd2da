#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""A strict receiver of DARE messages and containers (draft-hallambaker-mesh-dare-00).

    sealshark test dare -- python3 examples/dare_receiver.py

It reads one message or container from standard input, and its keys from the file that
SEALSHARK_KEYFILE names. It writes the payloads and exits with 0, rejects with 1, or exits with 127
for an algorithm that it lacks. It shares no code with Sealshark, and needs the package
`cryptography`. Each call of `require` is one check, and names its rule.

Keys are derived as in the draft's examples, and chain and tree digests are linked.
"""

import base64
import hashlib
import hmac
import json
import os
import re
import sys
from dataclasses import dataclass
from typing import Any

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric import ed448, x448, x25519
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.keywrap import InvalidUnwrap, aes_key_unwrap

Members = dict[str, Any]

DIGESTS = {"S512": "sha512", "S256": "sha256"}
# The hash and the key size of each algorithm's MAC.
MACS = {"A256CBC": None, "A256CBC-HS512": ("sha512", 32), "A128CBC-HS256": ("sha256", 16)}
CONTAINER_TYPES = ("List", "Digest", "Chain", "Tree", "Merkle")
KWD = "kwd-aes-sha2-256-256"


class Rejected(Exception):
    """The input breaks a rule."""


class Unsupported(Exception):
    """The input needs an algorithm that this receiver lacks."""


def require(rule: str, is_kept: object) -> None:
    if not is_kept:
        raise Rejected(f"the input breaks rule {rule}")


class Reader:
    """Reads JSON, JSON-B and JSON-C, which may be mixed."""

    TEXT = re.compile(rb'"(?:[^"\\]|\\.)*"|-?\d+|true|false|null')

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.at = 0
        self.codes: dict[int, str] = {}

    def take(self, size: int) -> bytes:
        if self.at + size > len(self.data):
            raise Rejected("the input ends too early")
        self.at += size
        return self.data[self.at - size : self.at]

    def peek(self) -> bytes:
        while self.at < len(self.data) and self.data[self.at] in b" \t\r\n,:":
            self.at += 1
        return self.data[self.at : self.at + 1]

    def coded_number(self) -> tuple[int, int]:
        """A code without its two lowest bits, and the number whose width those give."""
        code = self.take(1)[0]
        return code & ~3, int.from_bytes(self.take(1 << (code & 3)), "big")

    def items(self, closing: bytes) -> list[Any]:
        items = []
        while self.peek() != closing:
            items.append(self.value())
        self.take(len(closing))
        return items

    def value(self) -> Any:
        first = self.peek()
        if first in (b"[", b"{"):
            self.take(1)
            items = self.items(b"]" if first == b"[" else b"}")
            return items if first == b"[" else dict(zip(items[::2], items[1::2]))
        if first in (b"\xb0", b"\xb1"):
            return self.take(1) == b"\xb0"
        text = self.TEXT.match(self.data, self.at)
        return json.loads(self.take(len(text[0]))) if text else self.coded_value()

    def coded_value(self) -> Any:
        code, number = self.coded_number()
        if code in (0x80, 0xB4):
            return self.take(number).decode()
        if code == 0x88:
            return self.take(number)
        if code == 0x8C:  # a chunk, which others follow
            return self.take(number) + self.coded_value()
        if code == 0xA0:
            return number
        if code == 0xC8:
            self.codes[number] = self.value()
        if code in (0xC0, 0xC8):
            return self.codes[number]
        raise Rejected("the input is not JSON, JSON-B or JSON-C")


def binary(value: str | bytes) -> bytes:
    return value if isinstance(value, bytes) else base64.urlsafe_b64decode(value + "==")


def hkdf(name: str, secret: bytes, salt: bytes, info: bytes, size: int = 32) -> bytes:
    """RFC 5869, for at most one block."""
    return hmac.digest(hmac.digest(salt, secret, name), info + b"\1", name)[:size]


@dataclass
class Unit:
    """A message, or a frame of a container."""

    header: Members
    payload: bytes
    trailer: Members
    mac: bytes | None = None

    def __post_init__(self) -> None:
        self.members = self.trailer | self.header

    def bytes_of(self, name: str) -> bytes:
        return binary(self.members.get(name, b""))

    def hash(self, data: bytes) -> bytes:
        name = self.members.get("dig", "S512")
        if name not in DIGESTS:
            raise Unsupported(name)
        return hashlib.new(DIGESTS[name], data).digest()

    def agrees(self, name: str, value: bytes) -> bool:
        """Whether the member has this value, if it is there at all."""
        return name not in self.members or self.bytes_of(name) == value


class Receiver:
    def __init__(self, key_file: str) -> None:
        self.keys: dict[str, list[bytes]] = {}  # by algorithm, or else by kind
        for line in key_file.splitlines():
            _, kind, value, *options = line.split()
            name = f"{kind} {options[0].removeprefix('alg=')}" if options else kind
            if name not in (
                "master",
                "kek",
                "private-key x25519",
                "private-key x448",
                "public-key ed448",
            ):
                raise Unsupported(name)
            self.keys.setdefault(name, []).append(bytes.fromhex(value))
        self.salts: set[tuple[bytes, bytes]] = set()

    def wrapping_keys(self, recipient: Members) -> list[bytes]:
        if "epk" not in recipient:
            return self.keys.get("kek", [])
        ephemeral = recipient["epk"]["PublicKeyECDH"]
        peer = binary(ephemeral["Public"])[:-1]  # the last byte is the sign of v
        if ephemeral["crv"] == "X25519":
            agreements = [
                x25519.X25519PrivateKey.from_private_bytes(key).exchange(
                    x25519.X25519PublicKey.from_public_bytes(peer)
                )
                for key in self.keys.get("private-key x25519", [])
            ]
        else:
            agreements = [
                x448.X448PrivateKey.from_private_bytes(key).exchange(
                    x448.X448PublicKey.from_public_bytes(peer)
                )
                for key in self.keys.get("private-key x448", [])
            ]
        return [hkdf("sha512", agreed, b"", b"master") for agreed in agreements]

    def master_key(self, unit: Unit) -> bytes:
        for recipient in unit.members.get("recipients", []):
            require("D19", recipient.get("kwd", KWD) == KWD)
            for key in self.wrapping_keys(recipient):
                try:
                    return aes_key_unwrap(key, binary(recipient["wmk"]))
                except InvalidUnwrap:
                    pass
        if "master" not in self.keys:
            raise Rejected("no key unwraps the master key")
        return self.keys["master"][0]

    def decrypt(
        self, unit: Unit, master: bytes, prefix: bytes, body: bytes, tag: bytes | None
    ) -> bytes:
        def derive(info: bytes, size: int) -> bytes:
            return hkdf("sha256", master, prefix + unit.bytes_of("Salt"), info, size)

        if unit.members["enc"] not in MACS:
            raise Unsupported(unit.members["enc"])
        mac = MACS[unit.members["enc"]]
        if mac and tag is not None:
            expected = hmac.digest(derive(b"mac", mac[1]), body, mac[0])
            require("D6", hmac.compare_digest(expected, tag))
        require("D13", mac or not tag)
        cipher = Cipher(algorithms.AES(derive(b"encrypt", 32)), modes.CBC(derive(b"iv", 16)))
        decryptor = cipher.decryptor()
        padded: bytes = decryptor.update(body) + decryptor.finalize()
        count = padded[-1]
        require("D17", 1 <= count <= 16 and padded.endswith(bytes([count]) * count))
        return padded[:-count]

    def check_salt(self, unit: Unit, master: bytes) -> None:
        salt = unit.bytes_of("Salt")
        require("D7", salt)
        require("D8", not 0 < len(salt) < 16)
        require("D9", (master, salt) not in self.salts)
        self.salts.add((master, salt))

    def check_sequences(self, unit: Unit, master: bytes | None) -> None:
        sequences = list(unit.members.get("Annotations", []))
        if "cloaked" in unit.members:
            sequences.append(unit.members["cloaked"])
        prefixes = {b""}  # the payload's
        for sequence in sequences:
            fields = Reader(binary(sequence)).items(b"")
            require("D12", len(fields) in (2, 3))  # the draft's own example has two
            if master:
                prefix, body, tag = (fields + [b""])[:3]
                require("D10", prefix not in prefixes)
                prefixes.add(prefix)
                self.decrypt(unit, master, prefix, body, tag)

    def is_signed(self, signature: bytes, digest: bytes) -> bool:
        for key in self.keys.get("public-key ed448", []):
            try:
                ed448.Ed448PublicKey.from_public_bytes(key).verify(signature, digest)
                return True
            except InvalidSignature:
                pass
        return False

    def check_signatures(self, unit: Unit, master: bytes | None, links: dict[str, bytes]) -> None:
        require("D21", not ("signatures" in unit.header and "signatures" in unit.trailer))
        digests = links | {"Payload": unit.hash(unit.payload)}
        for entry in unit.members.get("signatures", []):
            signature = binary(entry["signature"])
            require("D23", "dig" in unit.members)
            require("D3", self.is_signed(signature, digests[entry.get("typ", "Payload")]))
            require("D4", not master or "witness" in entry)
            if master and "witness" in entry:
                witness = hkdf("sha256", master, unit.bytes_of("Salt"), signature)
                require("D5", hmac.compare_digest(binary(entry["witness"]), witness))

    def open(self, unit: Unit, master: bytes | None, links: dict[str, bytes]) -> bytes:
        """Checks a unit, whose chain and tree digests are `links`, and gives its payload."""
        require("D14", not unit.trailer.keys() & {"enc", "dig", "Salt", "recipients"})
        require("D2", unit.agrees("PayloadDigest", unit.hash(unit.payload)))
        self.check_signatures(unit, master, links)
        self.check_sequences(unit, master)
        if not master:
            return unit.payload
        self.check_salt(unit, master)
        return self.decrypt(unit, master, b"", unit.payload, unit.mac)

    def open_message(self, data: bytes) -> bytes:
        items = Reader(data).value()
        if isinstance(items, dict):
            items = items["DareMessage"]
        header, payload, *rest = items
        mac = rest.pop(0) if rest and isinstance(rest[0], bytes) else None
        require("D1", len(rest) <= 1)
        unit = Unit(header, binary(payload), rest[0] if rest else {}, mac)
        return self.open(unit, self.master_key(unit) if "enc" in unit.members else None, {})


def preceding_apex(index: int) -> int:
    subtree = (index + 1) & -(index + 1)
    return index // 2 if subtree == index + 1 else index - subtree


class Container:
    """What the frames so far have left to remember."""

    def __init__(self, receiver: Receiver) -> None:
        self.receiver = receiver
        self.type = ""
        self.positions: list[int] = []
        self.indexes: set[int] = set()  # the positions of the frames that have one
        self.masters: dict[int, bytes] = {}  # by the position of their key exchange
        self.chain = b""
        self.tree: list[bytes] = []

    def check_place(self, frame: Unit, index: int) -> None:
        members = frame.members
        require("D38", members.get("Index", index) == index)
        require("D39", not (members.get("IsMeta") and frame.payload))
        require("D43", max(members.get("First", 0), members.get("Previous", 0)) <= index)
        if index == 0:
            self.type = members["ContainerType"]
            require("D25", self.type in CONTAINER_TYPES)
            return
        require("D37", "DataEncoding" not in members)
        require("D29", self.type not in ("Tree", "Merkle") or "TreePosition" in members)
        apex = self.positions[preceding_apex(index)]
        require("D30", members.get("TreePosition", apex) == apex)

    def check_index(self, frame: Unit, index: int) -> None:
        if "ContainerIndex" in frame.members:
            self.indexes.add(self.positions[index])
        if frame.members.get("IndexPosition"):
            require("D40", frame.members["IndexPosition"] in self.indexes)
        table = frame.members.get("ContainerIndex", {})
        listed = {row["Index"]: row["Position"] for row in table.get("Positions", [])}
        for number, position in listed.items():
            require("D41", number < index)
            require("D40", number >= index or position == self.positions[number])
        require("D42", not table.get("Full") or listed.keys() >= set(range(index)))
        for row in table.get("Metas", []):
            require("D43", all(number < index for number in row["Index"]))

    def tree_digest(self, frame: Unit, index: int, digest: bytes) -> bytes:
        if index == 0:
            return frame.hash(bytes(len(digest)) + digest)
        distance = 1
        while not (index + 1) & distance:
            digest = frame.hash(self.tree[index - distance] + digest)
            distance *= 2
        return frame.hash(self.tree[preceding_apex(index)] + digest)

    def check_links(self, frame: Unit, index: int) -> dict[str, bytes]:
        """Gives the chain or tree digest, by the `typ` of a signature over it."""
        digest = frame.hash(frame.payload)
        require("D26", self.type != "Digest" or "PayloadDigest" in frame.members)
        if self.type == "Chain":
            require("D27", "ChainDigest" in frame.members)
            require("D28", "PayloadDigest" in frame.members)
            if index == 0:
                starts = (bytes(len(digest)), frame.hash(b""))  # the examples', and the text's
                links = [frame.hash(start + digest) for start in starts]
                require("D31", any(frame.agrees("ChainDigest", link) for link in links))
            else:
                require("D32", frame.agrees("ChainDigest", frame.hash(self.chain + digest)))
            self.chain = frame.bytes_of("ChainDigest")
            return {"Chain": self.chain}
        if self.type == "Merkle":
            self.tree.append(frame.bytes_of("TreeDigest"))
            require("D33", self.tree[index] == self.tree_digest(frame, index, digest))
            return {"Tree": self.tree[index]}
        return {}

    def master_key(self, frame: Unit, position: int) -> bytes | None:
        if "enc" not in frame.members:
            return None
        if "recipients" in frame.members or position == 0:
            self.masters[position] = self.receiver.master_key(frame)
            return self.masters[position]
        exchange = frame.members.get("ExchangePosition", 0)
        require("D34", exchange < position)
        require("D35", exchange >= position or exchange in self.masters)
        return self.masters[exchange if exchange in self.masters else 0]

    def open_frame(self, reader: Reader) -> bytes:
        index, position = len(self.positions), reader.at
        self.positions.append(position)
        _, size = reader.coded_number()
        forward = reader.data[position : reader.at]
        inside = Reader(reader.take(size))
        reverse = reader.take(len(forward))
        require("D24", reverse == forward[::-1])
        records = []
        while inside.at < size:
            records.append(inside.take(inside.coded_number()[1]))
        header, payload, trailer = (records + [b"", b""])[:3]
        frame = Unit(Reader(header).value(), payload, Reader(trailer or b"{}").value())
        self.check_place(frame, index)
        self.check_index(frame, index)
        links = self.check_links(frame, index)
        return self.receiver.open(frame, self.master_key(frame, position), links)


def receive(receiver: Receiver, data: bytes) -> bytes:
    if not b"\xf4" <= data[:1] <= b"\xf7":
        return receiver.open_message(data)
    container, reader = Container(receiver), Reader(data)
    payloads = []
    while reader.at < len(data):
        payloads.append(container.open_frame(reader))
    return b"".join(payloads)


def main() -> int:
    try:
        with open(os.environ["SEALSHARK_KEYFILE"], encoding="utf-8") as key_file:
            receiver = Receiver(key_file.read())
        payload = receive(receiver, sys.stdin.buffer.read())
    except Unsupported as name:
        print(f"unsupported: {name}", file=sys.stderr)
        return 127
    except Rejected as cause:
        print(cause, file=sys.stderr)
        return 1
    except (AttributeError, LookupError, TypeError, ValueError) as cause:
        print(f"the input is malformed: {cause!r}", file=sys.stderr)
        return 1
    sys.stdout.buffer.write(payload)
    return 0


if __name__ == "__main__":
    sys.exit(main())

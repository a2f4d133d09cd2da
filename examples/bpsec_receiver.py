#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-or-later
"""A bundle's destination, which accepts the default security contexts of BPSec (RFC 9173).

    sealshark test bpsec -- examples/bpsec_receiver.py

It reads one bundle from standard input, and its keys from the file that SEALSHARK_KEYFILE names.
It writes the payload and exits with 0, rejects with 1, or exits with 127 for a fragment. It shares
no code with Sealshark, and needs the package `cryptography`. Each call of `require` is one check,
and names its rule. It has no policy: a real node must also reject a bundle that lacks security.
"""

import hmac
import io
import os
import sys
from typing import Any

PAYLOAD, BIB, BCB = 1, 11, 12
HASHES = {5: "sha256", 6: "sha384", 7: "sha512"}
AES_KEY_SIZES = {1: 16, 3: 32}
CRCS = {1: (2, 0x8408), 2: (4, 0x82F63B78)}  # the size, and the polynomial in reverse
DEFINED_BLOCK_FLAGS = 0x17
BREAK = object()


class Rejected(Exception):
    """The bundle breaks a rule."""


def require(rule: str, holds: object, complaint: str) -> None:
    if not holds:
        raise Rejected(f"{rule}: {complaint}")


def take(stream: io.BytesIO, size: int) -> bytes:
    data = stream.read(size)
    if len(data) < size:
        raise Rejected("the CBOR is cut off")
    return data


def decode(stream: io.BytesIO) -> Any:
    """One item, of the types that bundles have."""
    major, argument = divmod(take(stream, 1)[0], 32)
    if argument == 31 and major in (4, 7):
        if major == 7:
            return BREAK
        items = []
        while (item := decode(stream)) is not BREAK:
            items.append(item)
        return items
    if argument > 27 or major > 4:
        raise Rejected("the CBOR has an item of another type")
    if argument >= 24:
        argument = int.from_bytes(take(stream, 1 << (argument - 24)), "big")
    if major == 4:
        return [decode(stream) for _ in range(argument)]
    if major >= 2:
        return take(stream, argument) if major == 2 else take(stream, argument).decode()
    return -1 - argument if major else argument


def encode(item: Any) -> bytes:
    """In canonical form."""
    if isinstance(item, int):
        major, argument, content = 0, item, b""
    elif isinstance(item, list):
        major, argument, content = 4, len(item), b"".join(map(encode, item))
    else:
        major, content = (3, item.encode()) if isinstance(item, str) else (2, item)
        argument = len(content)
    if argument < 24:
        return bytes([major << 5 | argument]) + content
    power = next(power for power in range(4) if argument < 256 ** (1 << power))
    return bytes([major << 5 | 24 + power]) + argument.to_bytes(1 << power, "big") + content


def with_crc(block: bytes, crc_type: int) -> bytes:
    """The block with the right CRC in its last bytes, if it has one."""
    if not crc_type:
        return block
    size, polynomial = CRCS[crc_type]
    crc = ones = (1 << 8 * size) - 1
    for byte in block[:-size] + bytes(size):
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (polynomial if crc & 1 else 0)
    return block[:-size] + (crc ^ ones).to_bytes(size, "big")


class Block:
    def __init__(self, fields: list[Any]) -> None:
        self.type: int = fields[0]
        self.number: int = fields[1]
        self.data: bytes = fields[4]
        self.header = b"".join(map(encode, [*fields[:2], fields[2] & DEFINED_BLOCK_FLAGS]))


class Bundle:
    def __init__(self, data: bytes) -> None:
        stream = io.BytesIO(data)
        if take(stream, 1) != b"\x9f":
            raise Rejected("this is no bundle")
        blocks: list[Any] = []
        start = stream.tell()
        while (fields := decode(stream)) is not BREAK:
            sent, start = data[start : stream.tell()], stream.tell()
            require("B32", sent == with_crc(sent, fields[3 if blocks else 2]), "a CRC is wrong")
            blocks.append(fields)
        self.is_fragment = bool(blocks[0][1] & 1)
        self.primary = with_crc(encode(blocks[0]), blocks[0][2])
        self.blocks = [Block(fields) for fields in blocks[1:]]
        self.by_number = {block.number: block for block in self.blocks if block.number}
        require("B33", len(self.by_number) == len(self.blocks), "a block number is not unique")


def read_pairs(pairs: list[Any]) -> dict[int, Any]:
    require("B12", all(isinstance(pair, list) for pair in pairs), "a list of pairs is due")
    lists = pairs if all(isinstance(pair, list) for pair in pairs) else [pairs]
    require("B9", all(len(pair) == 2 for pair in lists), "a parameter or result is no pair")
    return {pair[0]: pair[1] for pair in lists}


class SecurityBlock:
    def __init__(self, block: Block) -> None:
        self.block = block
        stream = io.BytesIO(block.data)
        self.targets, context, flags, source = (decode(stream) for _ in range(4))
        rest = []
        while stream.tell() < len(block.data):
            rest.append(decode(stream))
        lists = [item for item in rest if isinstance(item, list)]
        require("B5", lists == rest, "something follows the results")
        require("B7", len(lists) == 1 + (flags & 1), "the flags and the parameters disagree")
        require("B2", self.targets, "there is no target")
        require("B3", len(set(self.targets)) == len(self.targets), "a target is listed twice")
        require("B8", isinstance(source, list) and len(source) == 2, "the source is no endpoint")
        require("B10", len(lists[-1]) == len(self.targets), "targets and results differ in number")
        require("B35", context == {BIB: 1, BCB: 2}[block.type], "the context is not known")
        self.parameters = read_pairs(lists[0]) if len(lists) > 1 else {}
        self.results = [read_pairs(results) for results in lists[-1]]

    def keys(self, kind: str, wrapped_id: int) -> list[bytes]:
        """Every key that may be the right one."""
        wrapped = self.parameters.get(wrapped_id)
        require("B39", isinstance(wrapped, bytes | None), "the wrapped key is no byte string")
        if not isinstance(wrapped, bytes):
            return read_keys(kind)
        keys = [key for kek in read_keys("kek") if (key := unwrap(kek, wrapped))]
        require("B40", keys, "the key does not unwrap")
        return keys or [wrapped]

    def covered_headers(self, bundle: Bundle, target: Block | None, scope_id: int) -> bytes:
        """A BCB's AAD, and the start of a BIB's IPPT."""
        scope = self.parameters.get(scope_id, 7)
        require("B41", isinstance(scope, int) and scope >= 0, "the scope is no unsigned integer")
        scope = scope & 7 if isinstance(scope, int) else 7
        parts = [bundle.primary, target.header] if target else [b"", b""]
        parts.append(self.block.header)
        return encode(scope) + b"".join(part for bit, part in enumerate(parts) if scope >> bit & 1)


def read_keys(kind: str) -> list[bytes]:
    with open(os.environ["SEALSHARK_KEYFILE"], encoding="utf-8") as file:
        lines = [line.split() for line in file]
    return [bytes.fromhex(words[2]) for words in lines if words[:2] == ["bpsec", kind]]


# These two import late, since that takes longer than all the rest.
def unwrap(kek: bytes, wrapped: bytes) -> bytes | None:
    from cryptography.hazmat.primitives.keywrap import InvalidUnwrap, aes_key_unwrap

    try:
        return aes_key_unwrap(kek, wrapped)
    except InvalidUnwrap:
        return None


def open_gcm(
    key: bytes, iv: bytes, aad: bytes, ciphertext: bytes, tag: bytes
) -> tuple[bool, bytes]:
    """Whether the tag is right, and the plaintext."""
    from cryptography.exceptions import InvalidTag
    from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

    decryptor = Cipher(algorithms.AES(key), modes.GCM(iv, tag, len(tag))).decryptor()
    decryptor.authenticate_additional_data(aad)
    plaintext = decryptor.update(ciphertext)
    try:
        return True, plaintext + decryptor.finalize()
    except InvalidTag:
        return False, plaintext


def decrypt(bundle: Bundle, bcb: SecurityBlock, target: Block, results: dict[int, Any]) -> None:
    require("B51", 1 in bcb.parameters, "there is no IV")
    iv = bcb.parameters.get(1, bytes(12))
    require("B50", 8 <= len(iv) <= 16, "the IV does not have 8 to 16 bytes")
    variant = bcb.parameters.get(2, 3)
    require("B53", variant in AES_KEY_SIZES, "the AES variant is not known")
    keys = bcb.keys("aes", 3)
    sized = [key for key in keys if len(key) == AES_KEY_SIZES.get(variant, 32)]
    require("B54", sized, "no key has the length of the variant")
    data, tag = (
        (target.data, results[1]) if 1 in results else (target.data[:-16], target.data[-16:])
    )
    require("B55", len(tag) == 16, "the tag does not have 128 bits")
    aad = bcb.covered_headers(bundle, target, 4)
    is_authentic, target.data = max(open_gcm(key, iv, aad, data, tag) for key in sized or keys)
    require("B58", is_authentic, "the tag is wrong")


def verify(bundle: Bundle, bib: SecurityBlock, target: Block | None, mac: bytes) -> None:
    variant = bib.parameters.get(1, 6)
    require("B37", variant in HASHES, "the SHA variant is not known")
    ippt = bib.covered_headers(bundle, target, 3) + encode(
        target.data if target else bundle.primary
    )
    macs = [hmac.digest(key, ippt, HASHES.get(variant, "sha384")) for key in bib.keys("hmac", 2)]
    require("B36", all(len(mac) == len(right) for right in macs), "the MAC has the wrong length")
    is_authentic = any(hmac.compare_digest(mac, right[: len(mac)]) for right in macs)
    require("B47", is_authentic, "the MAC is wrong")


def accept(bundle: Bundle, block: Block, done: set[tuple[int, int]]) -> None:
    security = SecurityBlock(block)
    for number, results in zip(security.targets, security.results):
        target = bundle.by_number.get(number)
        require("B4", target or number == 0, "a target is not in the bundle")
        require("B1", (block.type, number) not in done, "a service is applied twice")
        if block.type == BCB:
            require("B15", number != 0, "a BCB targets the primary block")
            require("B14", not target or target.type != BCB, "a BCB targets a BCB")
            if target:
                decrypt(bundle, security, target, results)
        elif target or number == 0:
            require("B13", not target or target.type not in (BIB, BCB), "a BIB targets security")
            verify(bundle, security, target, results.get(1, b""))
    done.update((block.type, number) for number in security.targets)


def main() -> int:
    try:
        bundle = Bundle(sys.stdin.buffer.read())
        if bundle.is_fragment:
            return 127
        done: set[tuple[int, int]] = set()
        for block_type in BCB, BIB:
            for block in bundle.blocks:
                if block.type == block_type:
                    accept(bundle, block, done)
        payload = [block for block in bundle.blocks if block.type == PAYLOAD][0]
    except (Rejected, LookupError, TypeError, ValueError, OverflowError, RecursionError) as error:
        # Python raises the others when a field is missing, or has another type than it should.
        print(error, file=sys.stderr)
        return 1
    sys.stdout.buffer.write(payload.data)
    return 0


if __name__ == "__main__":
    sys.exit(main())

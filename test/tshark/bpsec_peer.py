"""Bundles and BIBs, written from the RFCs apart from the C code."""

import hmac
import re

from harness import ROOT

PORT = 4556
HMAC_KEY = bytes.fromhex("1a2b" * 8)
PAYLOAD = b"Ready to generate a 32-byte payload"
KEYS = (
    f"bpsec hmac {HMAC_KEY.hex()} label=signing",
    f"bpsec aes {b'qwertyuiopasdfgh'.hex() * 2}",
    f"bpsec aes {b'qwertyuiopasdfgh'.hex()}",
    f"bpsec kek {b'abcdefghijklmnop'.hex()}",
)


def example(name):
    """A bundle of test/unit/bpsec_examples.h."""
    text = (ROOT / "test/unit/bpsec_examples.h").read_text()
    parts = (
        re.search(r"define EXAMPLE_PRIMARY (.*)", text)[1]
        + re.search(rf"{name}\[\] =([^;]*)", text)[1]
    )
    return bytes.fromhex("".join(re.findall(r'"(\w+)"', parts)))


def cbor(value):
    def head(major, number):
        width = next(w for w in (0, 1, 2, 4) if number < (256**w if w else 24))
        return bytes([major << 5 | (23 + width.bit_length() if width else number)]) + (
            number.to_bytes(width, "big") if width else b""
        )

    if isinstance(value, int):
        return head(0, value)
    if isinstance(value, list):
        return head(4, len(value)) + b"".join(map(cbor, value))
    return (
        head(2, len(value)) + value
        if isinstance(value, bytes)
        else head(3, len(value.encode())) + value.encode()
    )


def primary(*fragment, destination=(2, [1, 2])):
    source = [2, [2, 1]]
    return cbor(
        [7, 1 if fragment else 0, 0, list(destination), source, source, [0, 40], 10**6, *fragment]
    )


def block(kind, number, data):
    return cbor([kind, number, 0, 0, data])


def bundle(*blocks):
    return b"\x9f" + b"".join(blocks) + b"\xff"


def bib(covered_primary, payload, number=2):
    """Over the payload and the primary block."""
    mac = hmac.digest(HMAC_KEY, b"\x01" + covered_primary + cbor(payload), "sha384")
    return block(11, number, b"".join(map(cbor, [[1], 1, 1, [2, [2, 1]], [[3, 1]], [[[1, mac]]]])))


def signed(payload):
    return bundle(primary(), bib(primary(), payload), block(1, 1, payload))


def encapsulated(inner, record_type=7):
    """An unsecured bundle whose administrative record holds `inner`."""
    outer = cbor([7, 2, 0, [2, [1, 0]], [2, [3, 0]], [2, [3, 0]], [0, 1], 10**6])
    return bundle(outer, block(1, 1, cbor([record_type, [0, 0, inner]])))


def fragments(payload, size):
    """Of signed(payload)."""
    return [
        bundle(
            primary(at, len(payload)),
            *([] if at else [bib(primary(), payload)]),
            block(1, 1, payload[at : at + size]),
        )
        for at in range(0, len(payload), size)
    ]


SOUND = [signed(b"Reading %d of the series. " % number * (1 + number)) for number in range(4)]

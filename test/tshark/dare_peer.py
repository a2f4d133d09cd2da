"""DARE messages and containers, written from the draft apart from the C code."""

import base64
import hashlib
import json

PORT = 4990
KEK = "5a" * 32
CHAIN_HOLDS = "verified,verified"


def b64(data):
    return base64.urlsafe_b64encode(data).rstrip(b"=").decode()


def text(value):
    return json.dumps(value).encode()


def sized(family, data):
    width = next(w for w in (1, 2, 4) if len(data) < 256**w)
    return bytes([family + width.bit_length() - 1]) + len(data).to_bytes(width, "big")


def frame(*records):
    body = b"".join(sized(0xF0, record) + record for record in records)
    return sized(0xF4, body) + body + sized(0xF4, body)[::-1]


def chain(*payloads):
    """The frames of a linked chain; frame 0 is empty."""
    frames, link = [], bytes(64)
    for index, payload in enumerate((b"", *payloads)):
        digest = hashlib.sha512(payload).digest()
        link = hashlib.sha512(link + digest).digest()
        header = {"Index": index} | ({} if index else {"ContainerType": "Chain"})
        trailer = {"PayloadDigest": b64(digest), "ChainDigest": b64(link)}
        frames.append(frame(text(header), payload, text(trailer)))
    return frames


def message(payload, **header):
    return text([header, b64(payload), {"PayloadDigest": b64(hashlib.sha512(payload).digest())}])


def binary_message(payload):
    return b"[{}," + sized(0x88, payload) + payload + b"]"


def http(body, content_type):
    head = f"POST / HTTP/1.1\r\nContent-Type: {content_type}\r\nContent-Length: {len(body)}\r\n\r\n"
    request = head.encode() + body
    return [request[start : start + 1400] for start in range(0, len(request), 1400)]


PAYLOADS = [b"one", b"two" * 100, b"three", b"four"]
FRAMES = chain(*PAYLOADS)
PAYLOADS_HEX = [payload.hex() for payload in PAYLOADS]

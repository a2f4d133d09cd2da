"""TLS, DTLS and QUIC that Wireshark can decrypt."""

import hmac
import ssl
import struct

from harness import run
from pcap import Packet


def tls_session(folder, messages):
    """The packets of a TLS 1.3 session with a record for each message: bytes, or a Packet."""
    key, certificate, log = (str(folder / name) for name in ("key", "certificate", "secrets"))
    request = ("-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=node")
    run("openssl", "req", *request, "-keyout", key, "-out", certificate)
    client, server = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), ssl.SSLContext(
        ssl.PROTOCOL_TLS_SERVER
    )
    client.check_hostname, client.verify_mode, client.keylog_filename = False, ssl.CERT_NONE, log
    server.load_cert_chain(certificate, key)
    up, down, packets = ssl.MemoryBIO(), ssl.MemoryBIO(), []
    ends = client.wrap_bio(down, up), server.wrap_bio(up, down, server_side=True)

    def tap(reply):
        wire = down if reply else up
        data = wire.read()
        wire.write(data)
        packets.append(Packet(data, reply))

    for reply in (False, True, False, True):
        try:
            ends[reply].do_handshake()
        except ssl.SSLWantReadError:
            pass
        tap(reply)
    down.read()  # the tickets, which are among the packets already
    for message in messages:
        packet = message if isinstance(message, Packet) else Packet(message)
        ends[packet.reply].write(packet.data)
        packets.append(Packet((down if packet.reply else up).read(), packet.reply))
    return [packet for packet in packets if packet.data], log


def dtls_session(folder, messages):
    """The same in DTLS 1.2, with TLS_PSK_WITH_NULL_SHA256 (RFC 5487)."""
    secret, randoms, version = b"s" * 48, (b"c" * 32, b"r" * 32), b"\xfe\xfd"
    log = folder / "secrets"
    log.write_text(f"CLIENT_RANDOM {randoms[0].hex()} {secret.hex()}\n")
    seed = b"key expansion" + randoms[1] + randoms[0]
    mac_key = hmac.digest(secret, hmac.digest(secret, seed, "sha256") + seed, "sha256")

    def record(kind, epoch, number, data):
        head, place = bytes([kind]) + version, struct.pack(">H2xI", epoch, number)
        if epoch:
            data += hmac.digest(
                mac_key, place + head + len(data).to_bytes(2, "big") + data, "sha256"
            )
        return head + place + len(data).to_bytes(2, "big") + data

    def hello(kind, body):
        size = len(body).to_bytes(3, "big")
        return record(22, 0, 0, bytes([kind]) + size + bytes(5) + size + body)

    opening = [
        Packet(hello(1, version + randoms[0] + bytes.fromhex("00 00 0002 00b0 0100"))),
        Packet(hello(2, version + randoms[1] + bytes.fromhex("00 00b0 00")), reply=True),
        Packet(record(20, 0, 1, b"\1")),
    ]
    return opening + [Packet(record(23, 1, n, data)) for n, data in enumerate(messages)], log


def _aes(key, blocks):
    command = ("openssl", "enc", "-aes-128-ecb", "-nopad", "-K", key.hex())
    return run(*command, input=blocks, text=False).stdout


def _xor(first, second):
    return bytes(a ^ b for a, b in zip(first, second))


def _gcm(key, nonce, aad, clear):
    """The ciphertext and the tag (NIST SP 800-38D)."""
    counters = (nonce + count.to_bytes(4, "big") for count in range(1, len(clear) // 16 + 3))
    stream = _aes(key, bytes(16) + b"".join(counters))
    sealed, hash_key, tag = _xor(clear, stream[32:]), int.from_bytes(stream[:16], "big"), 0
    hashed = b"".join(part + bytes(-len(part) % 16) for part in (aad, sealed))
    hashed += struct.pack(">2Q", 8 * len(aad), 8 * len(sealed))
    for at in range(0, len(hashed), 16):
        factor, power, tag = tag ^ int.from_bytes(hashed[at : at + 16], "big"), hash_key, 0
        for bit in reversed(range(128)):
            tag ^= power * (factor >> bit & 1)
            power = power >> 1 ^ (0xE1 << 120) * (power & 1)
    return sealed + _xor(tag.to_bytes(16, "big"), stream[16:32])


def quic_packet(data):
    """One STREAM frame in an Initial packet, whose keys anyone can derive (RFC 9001 §5)."""

    def expand(secret, label, size):
        info = struct.pack(">HB", size, len(label) + 6) + b"tls13 " + label + b"\0\1"
        return hmac.digest(secret, info, "sha256")[:size]

    connection, salt = b"8 octets", bytes.fromhex("38762cf7f55934b34d179ae6a4c80cadccbb7f0a")
    secret = expand(hmac.digest(salt, connection, "sha256"), b"client in", 32)
    frames = (b"\x0a\0" + (0x4000 | len(data)).to_bytes(2, "big") + data).ljust(1200, b"\0")
    head = b"\0\0\0\1\x08" + connection + b"\0\0" + (0x4000 | len(frames) + 17).to_bytes(2, "big")
    key, nonce = expand(secret, b"quic key", 16), expand(secret, b"quic iv", 12)
    sealed = _gcm(key, nonce, b"\xc0" + head + b"\0", frames)
    mask = _aes(expand(secret, b"quic hp", 16), sealed[3:19])
    return bytes([0xC0 ^ mask[0] & 0x0F]) + head + mask[1:2] + sealed

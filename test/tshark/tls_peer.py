"""A TLS session in memory, with its secrets."""

import ssl

from harness import run
from pcap import Packet


def tls_session(folder, messages):
    """The packets of a TLS 1.3 session in which the client sends each message as a record."""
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
    for message in messages:
        ends[0].write(message)
        packets.append(Packet(up.read()))
    return [packet for packet in packets if packet.data], log

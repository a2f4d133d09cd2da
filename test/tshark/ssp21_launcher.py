"""Forks responders from one process that has imported their libraries, since `sealshark test`
starts its peer for each vector, and Python's cryptography takes long to load.

usage: ssp21_launcher.py SOCKET EXAMPLE
"""

import os
import runpy
import signal
import socket
import sys
import traceback

# What `sealshark test` runs in the responder's place, with the socket and the responder's source.
# It hands over its standard streams, and lasts as long as the responder.
STAND_IN = """
import _socket, os, sys
link = _socket.socket(_socket.AF_UNIX)
link.connect(sys.argv[1])
streams = b"".join(number.to_bytes(4, sys.byteorder) for number in range(3))
names = sys.argv[2] + "\\n" + os.environ["SEALSHARK_KEYFILE"]
link.sendmsg([names.encode()], [(_socket.SOL_SOCKET, _socket.SCM_RIGHTS, streams)])
os._exit(0 if link.recv(1) else 1)
"""


def serve(link, streams, code, key_file):
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
    os.environ["SEALSHARK_KEYFILE"] = key_file
    try:
        exec(code, {"__name__": "__main__"})
        link.send(b".")
    except Exception:
        traceback.print_exc()
    os._exit(0)


def main(path, example):
    runpy.run_path(example)["x25519"](bytes(32), b"\x09" + bytes(31))
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    server = socket.create_server(path, family=socket.AF_UNIX)
    print("ready", flush=True)
    compiled = {}
    while True:
        link, _ = server.accept()
        names, streams, _, _ = socket.recv_fds(link, 4096, 3)
        source, _, key_file = names.decode().partition("\n")
        if source and source not in compiled:
            with open(source, encoding="utf-8") as file:
                compiled[source] = compile(file.read(), source, "exec")
        if source and not os.fork():
            serve(link, streams, compiled[source], key_file)
        link.close()
        for stream in streams:
            os.close(stream)


if __name__ == "__main__":
    main(*sys.argv[1:])

"""The other tests rely on this: a run that the fork server does is like one of tshark itself."""

import os
import signal
import socket
import struct
from contextlib import contextmanager
from subprocess import PIPE, Popen

import pytest
from harness import AS_USER, BUILD, CAPTURES, HANG_SECONDS, run

pytestmark = pytest.mark.skipif(
    not (BUILD / "test/forkserver/fork_server.so").exists(), reason="there is no fork server"
)
MIXED, KEYS = CAPTURES / "mixed.pcapng", CAPTURES / "mixed.keys"


@pytest.mark.parametrize(
    "arguments",
    [
        ("-r", MIXED.name, "-2", "-V", "-x", "-z", "seal,tree"),
        ("-r", "-", "-T", "fields", "-e", "seal.status"),
        ("-r", MIXED, "-Y", "no.such.field"),
    ],
)
def test_output_and_status_are_those_of_tshark(tshark, arguments):
    options = {"cwd": CAPTURES, "input": MIXED.read_bytes(), "text": False, "status": None}
    environment = tshark.quick_environment(KEYS) | {"PATH": os.environ["PATH"]}
    own = run(*AS_USER, "tshark", "-n", *arguments, env=environment, **options)
    tshark.read(MIXED, "-o", "seal.show_keys:TRUE", "--disable-protocol", "udp")
    forked = tshark.run("-n", *arguments, keys=KEYS, **options)
    assert b"verified" in own.stdout or b"no.such.field" in own.stderr
    assert (forked.returncode, forked.stdout, forked.stderr) == (
        own.returncode,
        own.stdout,
        own.stderr,
    )


@contextmanager
def waiting(tshark, *arguments, **variables):
    """A run that has shown a packet and waits for more: the process that was started, the id of
    the one that wrote, and its output."""
    command = [*AS_USER, "tshark", "-n", "-l", "-r", "-", *arguments]
    environment = tshark.quick_environment() | variables
    output, theirs = socket.socketpair()
    output.setsockopt(socket.SOL_SOCKET, socket.SO_PASSCRED, 1)
    output.settimeout(HANG_SECONDS)
    with Popen(command, env=environment, stdin=PIPE, stdout=theirs) as process, output:
        theirs.close()
        process.stdin.write(MIXED.read_bytes())
        process.stdin.flush()
        _, [(_, _, credentials)], _, _ = output.recvmsg(1, 64)
        yield process, struct.unpack_from("i", credentials)[0], output


def test_a_run_ends_when_its_client_is_killed(tshark):
    with waiting(tshark) as (client, _, output):
        client.kill()
        while output.recv(4096):
            pass


def test_a_client_ends_by_the_signal_that_ended_its_run(tshark):
    with waiting(tshark) as (client, writer, _):
        assert writer != client.pid
        os.kill(writer, signal.SIGUSR1)
        assert client.wait() == -signal.SIGUSR1


def test_what_bears_on_registration_gets_a_tshark_of_its_own(tshark):
    with waiting(tshark, "--log-level", "error") as (process, writer, _):
        assert writer == process.pid
    with waiting(tshark, WIRESHARK_PLUGIN_DIR="/none") as (process, writer, _):
        assert writer == process.pid

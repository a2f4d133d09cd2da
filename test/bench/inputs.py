"""The benchmark's inputs, each made once, and the commands that read them."""

import os
import random
import subprocess
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import chain
from pathlib import Path

import mixed
import streams
import traffic
from measure import Job

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("SEALSHARK_BUILD", ROOT / "build")).resolve()
SEALSHARK = str(BUILD / "run" / "sealshark")
PROGRAMS = BUILD / "test" / "bench"
HMAC_KEY = bytes(range(32))
KEK = bytes(range(32)).hex()
BUNDLE_TRANSPORTS = "udp tcpcl stcp mtcp ltp spp-udp spp-tcp epp-udp epp-tcp ltp-spp ltp-epp"
# Key pairs would take most of the time, and are remembered no differently.
DARE = "recipient = kek\ndigest = S512"
CARRIERS = [
    *(("ssp21", transport) for transport in ("tcp", "udp")),
    *(("bpsec", transport) for transport in BUNDLE_TRANSPORTS.split()),
    ("dare", f"http\n{DARE}"),
    ("dare", f"tcp\n{DARE}"),
    ("dare", f"tcp\n{DARE}\nform = container\ntype = merkle\nexchange-each-frame = yes"),
]


@dataclass(frozen=True)
class Capture:
    path: Path
    keys: Path  # for TLS, the key log
    checks: int  # that verify; for TLS, the records of data


class Inputs:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def environment(self, keys: Path | None) -> dict[str, str]:
        """With the plugins if there are `keys`, and never with the user's settings."""
        return {
            "PATH": os.environ["PATH"],
            "HOME": str(self.folder),
            "WIRESHARK_PLUGIN_DIR": str(BUILD / "run" / "plugins" if keys else self.folder),
            "SEALSHARK_KEYFILE": str(keys or ""),
        }

    def tshark(self, path: Path, keys: Path | None, *options: str) -> Job:
        command = ["tshark", "-n", "-r", str(path), *options]
        return Job(command, environment=self.environment(keys))

    def fields(self, path: Path, keys: Path | None, name: str, *options: str, **words: int) -> Job:
        job = self.tshark(path, keys, *options, "-T", "fields", "-e", name)
        job.expected = words
        return job

    def statuses(self, capture: Capture) -> Job:
        words = {"verified": capture.checks}
        return self.fields(capture.path, capture.keys, "seal.status", **words)

    def verify(self, capture: Capture, *options: str) -> Job:
        job = Job([SEALSHARK, "verify", *options, str(capture.path)])
        job.environment = self.environment(capture.keys)
        job.first_line = (
            f"OK: {capture.checks} checks? " if capture.checks else "UNDECIDED: no checks"
        )
        job.status = 0 if capture.checks else 3
        return job

    def trace(self, capture: Capture) -> Job:
        command = [SEALSHARK, "bpsec", "trace", str(capture.path)]
        return Job(command, environment=self.environment(capture.keys))

    def watch(self, capture: Capture, packets_remembered: int) -> Job:
        """DARE's usual cipher has no MAC."""
        script = 'exec "$0" watch --allow unauthenticated - -- -M "$2" < "$1"'
        job = Job(["bash", "-c", script, SEALSHARK, str(capture.path), str(packets_remembered)])
        job.environment = self.environment(capture.keys)
        job.some_line, job.least = r"\S+ Summary: OK: (\d+) checks? ", capture.checks
        job.is_large = True
        return job

    def search(self, data: bytes) -> Job:
        path = self.folder / f"searched-{zlib.crc32(data)}"
        path.write_bytes(data)
        return Job([str(PROGRAMS / "bare_search"), str(path)])

    @cache
    def key_file(self, kind: str, wrong: int, *right: str) -> Path:
        """Wrong keys and then the right ones. None has an option, so each applies everywhere."""
        source = random.Random(1)
        values = [source.randbytes(32).hex() for _ in range(wrong)] + list(right)
        path = self.folder / f"{kind} {wrong} {len(right)}.keys"
        path.write_text("".join(f"{kind} {value}\n" for value in values))
        return path

    def hmac_key_file(self) -> Path:
        return self.key_file("bpsec hmac", 0, HMAC_KEY.hex())

    def with_keys(self, capture: Capture, count: int) -> Capture:
        """The capture's one key is the last of `count`."""
        protocol, kind, value = capture.keys.read_text().split()[:3]
        keys = self.key_file(f"{protocol} {kind}", count - 1, value)
        return Capture(capture.path, keys, capture.checks)

    @cache
    def generate(self, scenario: str, count: int, size: int) -> Capture:
        path = self.folder / f"{Path(scenario).stem}-{count}.pcapng"
        options = f"--seed 1 --no-annotations --count {count} --size {size}".split()
        subprocess.run([SEALSHARK, "generate", scenario, "-o", path, *options], check=True)
        return Capture(path, path.with_suffix(".keys"), count)

    def bundles(self, count: int) -> Capture:
        return self.generate("bpsec-bcb", count, 1024)

    @cache
    def bundles_without_crcs(self, count: int) -> Capture:
        """The BCB's scope leaves out the primary block, so that its CRC can be taken off."""
        scenario = self.folder / "no-crc.scenario"
        scenario.write_text("[bpsec a]\nblocks = bcb\nscope = 6\npayload = opaque\n")
        capture = self.generate(str(scenario), count, 1024)
        messages = map(traffic.without_crc, traffic.datagrams_in(capture.path))
        frames = traffic.frames(messages, traffic.GENERATED_ETHERNET_HEADER)
        return Capture(self.write(f"no-crc-{count}", frames, 10_000), capture.keys, count)

    def every_carrier(self, count: int) -> Capture:
        """`count` messages on each. A message has at least one check."""
        scenario = self.folder / "carriers.scenario"
        flows = (
            f"[{protocol} flow{number}]\ntransport = {settings}\npayload = opaque\n"
            for number, (protocol, settings) in enumerate(CARRIERS)
        )
        scenario.write_text("".join(flows))
        capture = self.generate(str(scenario), count, 32)
        return Capture(capture.path, capture.keys, count * len(CARRIERS))

    def relayed_bundles(self, count: int) -> Capture:
        scenario = self.folder / "relayed.scenario"
        scenario.write_text("[bpsec a]\nblocks = bib\nrelays = 2\n")
        return self.generate(str(scenario), count, 64)

    def signed_bundles(self, algorithm: str, count: int) -> Capture:
        scenario = self.folder / f"{algorithm}.scenario"
        scenario.write_text(f"[bpsec-cose a]\nmessage = sign1\nalgorithm = {algorithm}\n")
        return self.generate(str(scenario), count, 64)

    def ssp21(self, count: int) -> Capture:
        """The two messages that end the handshake are checked too."""
        capture = self.generate("ssp21-gcm", count, 250)
        return Capture(capture.path, capture.keys, count + 2)

    def segments(self, capture: Capture, name: str) -> Iterator[traffic.Message]:
        """The bytes of one field in each packet of an SSP21 capture that has it."""
        job = self.fields(capture.path, capture.keys, name, "-Y", "ssp21", "-e", "tcp.srcport")
        with subprocess.Popen(
            job.command, env=job.environment, stdout=subprocess.PIPE, text=True
        ) as child:
            for line in child.stdout or ():
                port, data = line.rstrip("\n").split("\t")
                if data.isalnum():
                    reply = int(port) == traffic.SSP21_PORT
                    yield traffic.Message(bytes.fromhex(data), reply, port=traffic.SSP21_PORT)

    def write(self, name: str, frames: Iterable[bytes], microseconds_apart: int = 10) -> Path:
        return traffic.write_capture(self.folder / f"{name}.pcap", frames, microseconds_apart)

    @cache
    def tls(self, count: int) -> Capture:
        """The clear messages of ssp21(count). The file's format and the layers up to TCP are
        alike too, since they are most of what a packet costs."""
        log, path = self.folder / f"tls-{count}.log", self.folder / f"tls-{count}.pcapng"
        messages = self.segments(self.ssp21(count), "seal.plaintext")
        twins = traffic.tls_twin(messages, self.folder, log)
        written = self.write("tls", traffic.frames(twins, traffic.GENERATED_ETHERNET_HEADER))
        subprocess.run(["editcap", written, path], check=True)
        return Capture(path, log, count)

    @cache
    def other(self, count: int) -> Capture:
        path = self.write(f"other-{count}", traffic.frames(traffic.other_traffic(count)))
        return Capture(path, self.key_file("bpsec key", 1), 0)

    @cache
    def opaque(self, count: int) -> Capture:
        path = self.write(f"opaque-{count}", traffic.frames(traffic.opaque_streams(count)))
        return Capture(path, self.key_file("bpsec key", 1), 0)

    def connections(self, count: int) -> Capture:
        """Each has one SSP21 handshake, and nothing else."""
        sample = self.ssp21(1)
        handshake = list(self.segments(sample, "tcp.payload"))[:4]
        frames = traffic.frames(traffic.from_many_clients(handshake, 4 * count))
        return Capture(self.write(f"connections-{count}", frames), sample.keys, 2 * count)

    def fragments(self, count: int) -> Capture:
        frames = traffic.frames(traffic.fragments_backwards(HMAC_KEY, count))
        return Capture(self.write(f"fragments-{count}", frames), self.hmac_key_file(), 1)

    def reordered(self, count: int) -> Capture:
        """After the first, the segments come backwards, so that all wait for the last."""
        first, *rest = traffic.frames(traffic.stcp_bundles(HMAC_KEY, count))
        keys = self.hmac_key_file()
        return Capture(self.write(f"reordered-{count}", [first, *reversed(rest)]), keys, count)

    def mix(self, count: int) -> Capture:
        frames = traffic.frames(mixed.messages(HMAC_KEY, count, self.folder))
        path = self.write(f"mix-{count}", frames, mixed.MICROSECONDS_APART)
        return Capture(path, self.hmac_key_file(), len(mixed.bundles_among(count)))

    def download(self, size: int) -> Capture:
        """A bundle follows it, whose check shows that the capture was read to its end."""
        messages = chain(streams.http_download(size), [traffic.udp_bundle(HMAC_KEY, 0)])
        path = self.write(f"download-{size}", traffic.frames(messages))
        return Capture(path, self.hmac_key_file(), 1)

    def stcp_stream(self, count: int) -> Capture:
        frames = traffic.frames(streams.stcp_stream(HMAC_KEY, count))
        return Capture(self.write(f"stcp-{count}", frames), self.hmac_key_file(), count)

    def dare(self, name: str, verb: str, options: str, pieces: int, size: int) -> Path:
        path = self.folder / name
        command = [SEALSHARK, "dare", verb, "-o", str(path), "--seed", "1", *options.split()]
        with subprocess.Popen(command, stdin=subprocess.PIPE) as child:
            assert child.stdin
            child.stdin.writelines(bytes(size) for _ in range(pieces))
        return path

"""Fixtures for the end-to-end tests. To run some by hand:

SEALSHARK_BUILD=build /usr/bin/python3 -m pytest test/tshark -k NAME
"""

import pytest

pytest.register_assert_rewrite("harness")

from bpsec_peer import SOUND  # noqa: E402
from bundle_links import PORT  # noqa: E402
from harness import BUILD, Tshark, run, shell_in  # noqa: E402
from pcap import Packet, write_udp  # noqa: E402


@pytest.fixture(scope="session")
def tshark(tmp_path_factory):
    """A harness.Tshark whose plugins are known to load."""
    with Tshark(tmp_path_factory.mktemp("home")).forking() as runner:
        runner.assert_plugins_load()
        yield runner


@pytest.fixture(scope="session")
def sealshark():
    """sealshark(*arguments, status=0, ...) runs the command; options as for harness.run()."""
    return lambda *arguments, **options: run(BUILD / "run" / "sealshark", *arguments, **options)


@pytest.fixture(scope="session")
def shell(tshark, tmp_path_factory):
    """See harness.shell_in()."""
    return shell_in(tmp_path_factory.mktemp("bin"), tshark)


@pytest.fixture
def key_file(tmp_path):
    """key_file(*lines, name="test.keys") writes a key file and returns its path."""

    def write(*lines, name="test.keys"):
        (tmp_path / name).write_text("".join(f"{line}\n" for line in lines))
        return tmp_path / name

    return write


@pytest.fixture
def with_a_sound_bundle(tmp_path):
    """with_a_sound_bundle(capture) is a copy that also has a bundle which verifies."""

    def merge(capture):
        sound = write_udp(tmp_path / "sound.pcap", [Packet(SOUND[0], stream=99)], PORT + 1)
        run("mergecap", "-a", "-w", tmp_path / "both.pcapng", capture, sound)
        return tmp_path / "both.pcapng"

    return merge

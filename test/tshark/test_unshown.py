"""`sealshark verify` leaves out what only a display needs, and that changes no verdict."""

import random

import pytest
from bpsec_peer import KEYS, SOUND
from bundle_links import LINKS
from dare_peer import http, message
from hostile import SAMPLES
from pcap import Packet, write_tcp
from ssp21_peer import flipped


@pytest.mark.parametrize("capture", SAMPLES, ids=lambda path: path.stem)
def test_a_bundled_capture_gets_the_same_report(tshark, capture):
    (report,) = tshark.judge_both_ways(capture, capture.with_suffix(".keys"))["files"]
    assert report["frames"]


@pytest.mark.parametrize("link", LINKS)
def test_bundles_with_any_one_byte_changed_get_the_same_report(tshark, link, tmp_path, key_file):
    bundle, chance = SOUND[0], random.Random(link)
    changed = [
        bundle[:at] + bytes([bundle[at] ^ 1 << chance.randrange(8)]) + bundle[at + 1 :]
        for at in range(len(bundle))
    ]
    capture = LINKS[link](tmp_path / "link.pcap", [*SOUND, *changed])
    (report,) = tshark.judge_both_ways(capture, key_file(*KEYS))["files"]
    assert report["checks"]["verified"] and report["checks"]["failed"]


def test_a_raw_file_of_such_bundles_gets_the_same_report(tshark, tmp_path, key_file):
    bundle = SOUND[0]
    changed = [flipped(bundle, at) for at in range(len(bundle))]
    path = tmp_path / "bundles.cbor"
    path.write_bytes(b"".join(SOUND[1] + one for one in changed))
    (report,) = tshark.judge_both_ways(path, key_file(*KEYS))["files"]
    assert report["checks"]["verified"] and report["checks"]["failed"]


def test_tls_that_is_resent_with_other_bytes_gets_the_same_report(tshark, tmp_path):
    record = b"\x17\3\3\2\0" + bytes(512)
    packets = [Packet(record)] * 4 + [Packet(flipped(record, 99), offset=3 * len(record))]
    packets += [Packet(part, stream=1) for part in http(message(b"beside it"), "application/json")]
    capture = write_tcp(tmp_path / "c.pcap", packets, 8000, True)
    (report,) = tshark.judge_both_ways(capture)["files"]
    assert report["checks"]["verified"]

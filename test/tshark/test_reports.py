"""What the three plugins share: loading alone, reports and exports."""

import re
import shutil
from collections import Counter

import pytest
from harness import CAPTURES, PLUGINS, Tshark

MIXED, MIXED_KEYS = CAPTURES / "mixed.pcapng", CAPTURES / "mixed.keys"


@pytest.mark.parametrize(
    "plugin, check", [("ssp21", "auth"), ("bpsec", "bcb"), ("dare", "decrypt")]
)
def test_each_plugin_works_without_the_others(tshark, tmp_path, plugin, check):
    (built,) = PLUGINS.glob(f"*/epan/{plugin}.so")
    copy = tmp_path / "plugins" / built.relative_to(PLUGINS)
    copy.parent.mkdir(parents=True)
    shutil.copy(built, copy)
    names = ("frame.number", "seal.check", "seal.status")
    alone = Tshark(tmp_path, tmp_path / "plugins").fields(MIXED, *names, keys=MIXED_KEYS)
    together = tshark.fields(MIXED, *names, keys=MIXED_KEYS)
    assert [row for row in alone if row[1]] == [row for row in together if check in row[1]] != []


@pytest.mark.parametrize("name", ["mixed", "bpsec-faults", "ssp21-faults", "dare-faults"])
def test_the_statistics_count_every_check_and_finding(tshark, name):
    capture, keys = CAPTURES / f"{name}.pcapng", CAPTURES / f"{name}.keys"
    counted = Counter()
    for label, count in re.findall(
        r"^ +(?:\w+: )?(\w+) +(\d+) ",
        tshark.read(capture, "-q", "-z", "seal,tree", keys=keys),
        re.M,
    ):
        counted[label] += int(count)
    shown = Counter(
        tshark.values(capture, "seal.status", keys=keys)
        + tshark.values(capture, "seal.finding", keys=keys)
    )
    assert shown and {label: counted[label] for label in shown} == shown


@pytest.mark.parametrize(
    "name", ["ssp21-rekey", "ssp21-certificates", "bpsec-forms", "dare-messages", "dare-chain"]
)
def test_the_derived_keys_open_the_capture_without_the_long_term_keys(tshark, tmp_path, name):
    capture, keys = CAPTURES / f"{name}.pcapng", CAPTURES / f"{name}.keys"
    derived = tmp_path / "derived.keys"
    derived.write_text(tshark.read(capture, "-q", "-z", "seal,keys", keys=keys))
    assert not [
        value
        for value in re.findall(r"\b[0-9a-f]{32,}", keys.read_text())
        if value in derived.read_text()
    ]

    # BPSec keys that are not wrapped are the long-term keys.
    options = ("-Y", "seal.derived_key", "-o", "seal.show_keys:TRUE")
    wanted = tshark.fields(capture, "frame.number", "seal.plaintext", keys=keys, options=options)
    reopened = tshark.fields(capture, "frame.number", "seal.plaintext", keys=derived)
    assert wanted and [row for row in wanted if row not in reopened] == []


def test_export_objects_offers_the_derived_keys_only_on_request(tshark, tmp_path):
    for show, folder in (("FALSE", tmp_path / "without"), ("TRUE", tmp_path / "with")):
        options = ("-q", "-o", f"seal.show_keys:{show}", "--export-objects", f"seal,{folder}")
        tshark.read(MIXED, *options, keys=MIXED_KEYS)
    payloads = {path.name for path in (tmp_path / "without").iterdir()}
    assert payloads and all(name.startswith("frame") for name in payloads)
    assert {path.name for path in (tmp_path / "with").iterdir()} == payloads | {"derived.keys"}
    printed = tshark.read(MIXED, "-q", "-z", "seal,keys", keys=MIXED_KEYS).splitlines()[1:]
    assert (tmp_path / "with" / "derived.keys").read_text().splitlines() == printed


def test_the_clear_messages_open_without_plugins_or_keys(tshark, tmp_path):
    clear = tmp_path / "clear.pcapng"
    tshark.read(MIXED, "-U", "OSI layer 7", "-w", clear, keys=MIXED_KEYS)
    stock = Tshark(tmp_path, tmp_path / "none")
    assert (
        stock.values(clear, "dnp3.al.func")
        == tshark.values(MIXED, "dnp3.al.func", keys=MIXED_KEYS)
        != []
    )
    assert stock.values(clear, "bpsec.asb.ctxid") == []
    payloads = [
        stock.values(clear, "data.data", options=("-Y", "bpv7")),
        tshark.values(MIXED, "data.data", keys=MIXED_KEYS, options=("-Y", "bpv7")),
    ]
    assert payloads[0] == payloads[1] != []

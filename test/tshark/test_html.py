"""`sealshark verify --html`, as a parser and a browser read it."""

import functools
import os
import re
import shutil
import threading
from html.parser import HTMLParser
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from bpsec_peer import PORT, block, cbor
from harness import CAPTURES, run
from pcap import Packet, write_udp

CHROMIUM = shutil.which("chromium")
MARKUP = "<img src=fetched><script>document.title=1</script>&amp;"
OWN_TAGS = set(
    """html head meta title style body h1 h2 h3 p b i small div dl dt dd table thead tbody tr th td
    svg rect path line text""".split()
)


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.text = set(), set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        self.text += data

    def assert_inert(self):
        assert self.tags <= OWN_TAGS
        assert not [name for name in self.attributes if re.match("on|src|.*href|style", name)]
        assert not re.search(r"url\(|@import", self.text)


@pytest.fixture(scope="module")
def page(tshark, tmp_path_factory):
    """That of a folder with an SSP21 link, and a bundle whose source is markup."""
    folder = tmp_path_factory.mktemp("captures")
    shutil.copy(CAPTURES / "ssp21-faults.pcapng", folder)
    source = [1, f"//{MARKUP}/"]
    primary = cbor([7, 0, 0, [2, [1, 2]], source, source, [0, 40], 1000000])
    security = b"".join(map(cbor, ([1], 1, 0, source, [[[1, bytes(range(48))]]])))
    data = b"\x9f" + primary + block(11, 2, security) + block(1, 1, b"data") + b"\xff"
    write_udp(folder / "<img src=name>.pcap", [Packet(data)], PORT)
    path = tmp_path_factory.mktemp("served") / "report.html"
    tshark.verify("--html", path, folder, keys=CAPTURES / "ssp21-faults.keys", status=1)
    return path


def test_the_page_has_the_result_first_and_text_from_the_wire_as_text(page):
    parsed = Page(page.read_text())
    parsed.assert_inert()
    assert f"dtn://{MARKUP}/" in parsed.text and "<img src=name>.pcap" in parsed.text
    order = ["FAILED 0 ok, 1 failed, 1 undecided", "Timeline", "Links: ", "Failed: SSP21 replay"]
    places = [parsed.text.index(part) for part in order]
    assert places == sorted(places)


@pytest.mark.skipif(not CHROMIUM, reason="chromium is not installed")
def test_a_browser_fetches_nothing_more_and_prints_the_page(page, tmp_path):
    requests = []

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            requests.append(self.path)

    handler = functools.partial(Handler, directory=page.parent)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        done = run(
            *(CHROMIUM, "--headless", "--disable-gpu", "--disable-quic", "--no-first-run"),
            *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
            *(["--no-sandbox"] if os.geteuid() == 0 else []),
            f"--user-data-dir={tmp_path / 'profile'}",
            *("--dump-dom", f"--print-to-pdf={tmp_path / 'report.pdf'}"),
            f"http://127.0.0.1:{server.server_port}/{page.name}",
        )
        server.shutdown()
    assert requests == [f"/{page.name}"]
    shown = Page(done.stdout)
    shown.assert_inert()
    assert f"dtn://{MARKUP}/" in shown.text
    sheets = re.findall(rb"/Type /Page\b", (tmp_path / "report.pdf").read_bytes())
    assert 1 <= len(sheets) <= 3

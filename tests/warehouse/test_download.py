import hashlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from evcsp_assets import download, limits
from evcsp_assets.errors import InputError
from tests.village import store_village, write_feed, write_village


class Agency(BaseHTTPRequestHandler):
    """Serves `server.feed`, after playing each of `server.mishaps` once."""

    def do_GET(self):
        server = self.server
        mishap = server.mishaps.pop(0) if server.mishaps else None
        body = {"page": b"<html>Log in</html>", "huge": bytes(200_000), "endless": bytes(200_000)}.get(
            mishap, server.feed
        )
        tag = f'"{hashlib.sha256(body).hexdigest()}"'
        status = (
            mishap if isinstance(mishap, int) else 304 if not mishap and self.headers["If-None-Match"] == tag else 200
        )
        server.answers.append(status)
        if mishap == "silence":
            server.closing.wait(30)
            return
        self.send_response(status)
        self.send_header("ETag", tag)
        if status == 200 and mishap != "endless":
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        if status == 200:
            self.wfile.write(body[:100] if mishap == "cut" else body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def agency(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(download, "PAUSES_S", (0, 0))
    monkeypatch.setattr(limits, "ARCHIVE_BYTES", 100_000)
    with ThreadingHTTPServer(("127.0.0.1", 0), Agency) as server:
        server.feed, server.closing = write_feed(tmp_path / "served.zip").read_bytes(), threading.Event()
        server.mishaps, server.answers = [], []
        server.url = f"http://127.0.0.1:{server.server_port}/feed.zip?key=secret"
        server.fetch = lambda: download.fetch_feed(server.url, tmp_path / "cache", tmp_path)
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.closing.set()
        server.shutdown()


def test_a_feed_is_fetched_again_only_when_it_has_changed(agency, tmp_path):
    assert agency.fetch() == agency.fetch()
    agency.feed = write_feed(tmp_path / "new.zip", rounds=3).read_bytes()
    file, notices = agency.fetch()
    assert (file.read_bytes(), notices, agency.answers) == (agency.feed, (), [200, 304, 200])


def test_a_passing_failure_is_tried_again(agency):
    agency.mishaps = [503, "cut"]
    file, notices = agency.fetch()
    assert (file.read_bytes(), notices, len(agency.answers)) == (agency.feed, (), 3)


@pytest.mark.parametrize(
    ("mishaps", "cause"),
    [
        ([404], "answered 404"),
        ([500] * 3, "answered 500"),
        (["cut"] * 3, "broke off"),
        (["silence"] * 3, "silent for"),
        (["page"], "no readable feed"),
        (["huge"], "larger than the limit"),
        (["endless"], "larger than the limit"),
    ],
)
def test_a_failure_leaves_the_last_good_copy_in_use(agency, monkeypatch, mishaps, cause):
    agency.fetch()
    agency.mishaps = list(mishaps)
    if "silence" in mishaps:
        monkeypatch.setattr(download, "SILENCE_S", 0.1)
    file, (notice,) = agency.fetch()
    assert file.read_bytes() == agency.feed
    assert cause in notice.message
    assert "secret" not in notice.message + notice.subject


def test_a_failure_with_no_copy_is_bad_input(agency):
    agency.mishaps = [403]
    with pytest.raises(InputError, match=r"feed\.zip: the feed could not be downloaded: the server answered 403"):
        agency.fetch()


def test_a_scenario_plans_from_an_address_and_stores_the_notice(agency, tmp_path):
    scenario = write_village(tmp_path / "village", feed=agency.url)
    first = store_village(scenario, tmp_path / "warehouse")
    agency.mishaps = [404]
    second = store_village(scenario, tmp_path / "warehouse")
    assert first.record["feed_hash"] == second.record["feed_hash"]
    assert ["feed_download_failed" in set(each.table("notices").code) for each in (first, second)] == [False, True]

"""Feeds by address: fetched only when changed, and never at the cost of the last good copy."""

import hashlib
import json
import time
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

import requests
import urllib3

from evcsp_assets import limits, product_version
from evcsp_assets.errors import InputError
from evcsp_assets.gtfs.ingest import ingest_feed
from evcsp_assets.notices import Notice
from evcsp_assets.warehouse.disk import flush, write_atomically

SILENCE_S = 30.0
"""The longest wait for a connection, or for the next bytes."""
WHOLE_S = 600.0
PAUSES_S = (1.0, 4.0)
"""Before the second and the third try."""
CONDITIONS = {"ETag": "If-None-Match", "Last-Modified": "If-Modified-Since"}


class _Failure(Exception):
    def __init__(self, cause: str, *, passing: bool = False) -> None:
        super().__init__(cause)
        self.passing = passing


def fetch_feed(url: str, cache: Path, scratch: Path) -> tuple[Path, tuple[Notice, ...]]:
    """The newest readable copy of a feed, with a notice if the server's could not be had."""
    copy = cached_feed(url, cache)
    about, draft = copy.with_name("headers.json"), scratch / copy.name
    conditions = json.loads(about.read_bytes()) if copy.exists() and about.exists() else {}
    try:
        new_conditions = _download_with_retries(url, conditions, draft)
        if new_conditions is None:
            return copy, ()
        _prove_readable(draft, scratch)
    except _Failure as failure:
        if not copy.exists():
            raise InputError(f"{_shown(url)}: the feed could not be downloaded: {failure}") from None
        day = time.strftime("%Y-%m-%d %H:%M UTC", time.gmtime(copy.stat().st_mtime))
        message = f"The feed could not be downloaded: {failure}. The copy of {day} was used."
        return copy, (Notice("warning", "feed_download_failed", _shown(url), message),)
    copy.parent.mkdir(parents=True, exist_ok=True)
    flush(draft)
    about.unlink(missing_ok=True)
    draft.replace(copy)
    write_atomically(about, json.dumps(new_conditions).encode(), via=scratch)
    return copy, ()


def cached_feed(url: str, cache: Path) -> Path:
    return cache / "downloads" / hashlib.sha256(url.encode()).hexdigest()[:32] / "feed.zip"


def _prove_readable(draft: Path, scratch: Path) -> None:
    try:
        ingest_feed(draft, scratch / "gtfs")
    except InputError as error:
        cause = error.faults[0].replace(str(draft), draft.name)
        raise _Failure(f"the server sent no readable feed ({cause})") from None


def _download_with_retries(url: str, conditions: dict[str, str], draft: Path) -> dict[str, str] | None:
    for pause_s in PAUSES_S:
        try:
            return _download(url, conditions, draft)
        except _Failure as failure:
            if not failure.passing:
                raise
        time.sleep(pause_s)
    return _download(url, conditions, draft)


def _download(url: str, conditions: dict[str, str], draft: Path) -> dict[str, str] | None:
    """Returns the conditions for the next request, or None if the feed has not changed."""
    headers = {"User-Agent": f"evcsp/{product_version()}", **conditions}
    try:
        with requests.get(url, headers=headers, stream=True, timeout=SILENCE_S) as response:
            status = response.status_code
            if status == 304 and conditions:
                return None
            if status != 200:
                passing = status >= 500 or status in (408, 429)
                raise _Failure(f"the server answered {status} {response.reason}", passing=passing)
            _save(response, draft)
            return {ask: response.headers[name] for name, ask in CONDITIONS.items() if name in response.headers}
    # The libraries' own messages repeat the address, with any key in it, so the causes are put in our words.
    except (requests.Timeout, urllib3.exceptions.TimeoutError):
        raise _Failure(f"the server was silent for {SILENCE_S:g} s", passing=True) from None
    except requests.exceptions.SSLError:
        raise _Failure("no secure connection could be made; check the server's certificate") from None
    except requests.TooManyRedirects:
        raise _Failure("the server redirects without end") from None
    except ValueError:
        raise _Failure("the address, or one that it redirects to, is not a valid http(s) address") from None
    except (requests.RequestException, urllib3.exceptions.HTTPError):
        raise _Failure("the connection failed or broke off", passing=True) from None


def _save(response: requests.Response, draft: Path) -> None:
    too_large = _Failure(f"it is larger than the limit of {limits.ARCHIVE_BYTES / 1e6:,g} MB")
    stated = response.headers.get("Content-Length", "")
    if stated.isdecimal() and int(stated) > limits.ARCHIVE_BYTES:
        raise too_large
    deadline = time.monotonic() + WHOLE_S
    with draft.open("wb") as file:
        # read1 returns what has come, so that a server that drips bytes still meets the deadline.
        while chunk := response.raw.read1(2**16, decode_content=True):
            if file.tell() + len(chunk) > limits.ARCHIVE_BYTES:
                raise too_large
            if time.monotonic() > deadline:
                raise _Failure(f"it took longer than {WHOLE_S:g} s")
            file.write(chunk)


def _shown(url: str) -> str:
    """The address without its password and query, where agencies put access keys."""
    with suppress(ValueError):
        parts = urlsplit(url)
        return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"
    return "the feed's address"

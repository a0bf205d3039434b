"""Stores a feed under the hash of its content."""

import hashlib
import json
import tempfile
from dataclasses import asdict
from pathlib import Path

from evcsp_assets import limits
from evcsp_assets.errors import InputError
from evcsp_assets.faults import Faults
from evcsp_assets.gtfs.archive import Member, feed_members
from evcsp_assets.gtfs.convert import convert_table
from evcsp_assets.gtfs.feed import MANIFEST, Feed, connect_duckdb
from evcsp_assets.gtfs.spec import NEEDED_COLUMNS, NEEDED_FILES
from evcsp_assets.notices import Notice


def ingest_feed(source: Path, store: Path) -> Feed:
    """Reads a GTFS zip or folder into `store/<feed_hash>`, unless it is there already."""
    with feed_members(source) as members:
        feed_hash = _content_hash(members)
        feed = Feed(feed_hash, store / feed_hash)
        if (feed.folder / MANIFEST).exists():
            return feed
        store.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=store, prefix=".ingest-") as scratch:
            draft = Path(scratch) / "feed"
            draft.mkdir()
            _convert(members, feed_hash, draft)
            try:
                draft.rename(feed.folder)
            except OSError:
                if not (feed.folder / MANIFEST).exists():  # else another run stored the same feed first
                    raise
    return feed


def _content_hash(members: dict[str, Member]) -> str:
    """The same for a zip, a new zip of its files, and their folder. The one pass also applies the limit on rows."""
    whole = hashlib.sha256()
    for table, member in members.items():
        part, line_feeds, returns = hashlib.sha256(), 0, 0
        for chunk in member.chunks():
            part.update(chunk)
            feeds_here, returns_here = chunk.count(b"\n"), chunk.count(b"\r")
            line_feeds, returns = line_feeds + feeds_here, returns + returns_here
            if (line_feeds or returns) > limits.FEED_ROWS:
                raise InputError(f"{member}: it has more than the limit of {limits.FEED_ROWS:,} rows")
            if len(chunk) > limits.LINE_BYTES * (1 + feeds_here + returns_here):
                raise InputError(f"{member}: it has a line longer than the limit of {limits.LINE_BYTES:,} bytes")
        whole.update(f"{table}:{part.hexdigest()}\n".encode())
    return whole.hexdigest()[:16]


def _convert(members: dict[str, Member], feed_hash: str, draft: Path) -> None:
    faults, tables = Faults(), {}
    notices: list[Notice] = []
    with connect_duckdb() as db:
        for table, member in members.items():
            target = draft / f"{table}.parquet"
            try:
                stored = convert_table(db, table, member, target, notices)
                if table in NEEDED_FILES and not (stored and stored.rows):
                    raise InputError(f"{member}: it has no rows")
                if stored:
                    tables[table] = asdict(stored)
            except InputError as error:
                target.unlink(missing_ok=True)
                if table in NEEDED_COLUMNS:
                    faults.add_text(*error.faults)
                else:
                    cause = error.faults[0].removeprefix(f"{member.source}, ")
                    message = f"{cause}. Planning does not need this file; it is not stored or exported."
                    notices.append(Notice("warning", "file_skipped", member.path.name, message))
    faults.raise_any()
    manifest = {"feed_hash": feed_hash, "tables": tables, "notices": [asdict(notice) for notice in notices]}
    (draft / MANIFEST).write_text(json.dumps(manifest), encoding="utf-8")

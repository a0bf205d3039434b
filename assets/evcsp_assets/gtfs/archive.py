"""Finds the files of a feed in a zip or folder. Members are only ever read as streams, never unpacked by name."""

import lzma
import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from evcsp_assets import limits
from evcsp_assets.errors import InputError
from evcsp_assets.gtfs.spec import NEEDED_COLUMNS, NEEDED_FILES
from evcsp_assets.text import some

DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, ValueError, OverflowError)
CHUNK_BYTES = 1 << 22


@dataclass(frozen=True)
class Member:
    source: Path
    path: PurePosixPath
    size: int
    open: Callable[[], IO[bytes]]

    def __str__(self) -> str:
        return f"{self.source}, {self.path.name}"

    def chunks(self) -> Iterator[bytes]:
        try:
            with self.open() as stream:
                while chunk := stream.read(CHUNK_BYTES):
                    yield chunk
        except DAMAGE as error:
            raise InputError(f"{self}: cannot be read; the file is damaged or locked ({error})") from None


@contextmanager
def feed_members(source: Path) -> Iterator[dict[str, Member]]:
    """The feed's files by table name."""
    if source.is_dir():
        yield _one_feed(source, _folder_members(source))
        return
    with _open_zip(source) as archive:
        infos = [info for info in archive.infolist() if not info.filename.endswith("/")]
        # Python bounds the memory of one read only for these two, and GTFS tools write no other.
        if any(info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for info in infos):
            raise InputError(f"{source}: its compression is not the usual Deflate; unpack it and give the folder")
        members = [
            Member(source, PurePosixPath(i.filename.replace("\\", "/")), i.file_size, partial(archive.open, i))
            for i in infos
        ]
        yield _one_feed(source, members)


def _open_zip(source: Path) -> zipfile.ZipFile:
    if not source.is_file():
        raise InputError(f"{source}: there is no such zip or folder")
    if (size := source.stat().st_size) > limits.ARCHIVE_BYTES:
        raise InputError(f"{source}: {size:,} bytes is over the limit of {limits.ARCHIVE_BYTES:,} for an archive")
    try:
        with source.open("rb") as stream:
            is_zip = stream.read(2) == b"PK"
    except OSError as error:
        raise InputError(f"{source}: cannot be read: {error.strerror}") from None
    try:
        return zipfile.ZipFile(source)
    except DAMAGE:
        cause = "the zip is truncated or damaged; download it again" if is_zip else "this is not a zip file"
        raise InputError(f"{source}: {cause}") from None


def _folder_members(source: Path) -> list[Member]:
    try:
        for depth in ("*", "*/*", "*/*/*"):
            files = [path for path in source.glob(depth) if path.is_file()]
            if any(path.stem.lower() == "stop_times" for path in files):
                break
        else:
            files = [path for path in source.iterdir() if path.is_file()]
        return [
            Member(source, PurePosixPath(p.relative_to(source)), p.stat().st_size, partial(_read, p)) for p in files
        ]
    except OSError as error:
        raise InputError(f"{source}: cannot be read: {error.strerror}") from None


def _read(path: Path) -> IO[bytes]:
    return path.open("rb")


def _one_feed(source: Path, members: list[Member]) -> dict[str, Member]:
    if len(members) > limits.ARCHIVE_MEMBERS:
        raise InputError(f"{source}: {len(members):,} files is over the limit of {limits.ARCHIVE_MEMBERS:,}")
    folders: dict[PurePosixPath, dict[str, Member]] = defaultdict(dict)
    twice = []
    for member in sorted(members, key=lambda m: (m.path.suffix.lower() != ".txt", m.path)):
        table, suffix = member.path.stem.strip().lower(), member.path.suffix.lower()
        is_table = suffix == ".txt" or (suffix == ".csv" and table in NEEDED_COLUMNS)
        if is_table and re.fullmatch(r"[a-z][a-z0-9_-]{0,80}", table) and "__MACOSX" not in member.path.parts:
            first = folders[member.path.parent].setdefault(table, member)
            if first is not member and first.path.suffix.lower() == suffix:
                twice.append(member.path)
    feeds = [str(folder) for folder, tables in folders.items() if {"trips", "stop_times"} <= tables.keys()]
    inner = [member.path for member in members if member.path.suffix.lower() == ".zip"]
    if len(feeds) > 1:
        raise InputError(f"{source}: it holds {len(feeds)} feeds, in {some(feeds)}; give one of them")
    if twice:
        raise InputError(f"{source}: it holds {some(twice)} twice, as if from two feeds; give one feed")
    if not feeds and inner:
        raise InputError(f"{source}: it holds other zips ({some(inner)}) and no feed; give one of those")
    tables = max(folders.values(), key=lambda found: len(found.keys() & NEEDED_COLUMNS.keys()), default={})
    missing = [f"{table}.txt" for table in NEEDED_FILES if table not in tables]
    if not tables.keys() & {"calendar", "calendar_dates"}:
        missing.append("calendar.txt (or calendar_dates.txt)")
    if missing:
        raise InputError(*(f"{source}: {name} is missing" for name in missing))
    if (size := sum(member.size for member in tables.values())) > limits.UNPACKED_BYTES:
        raise InputError(f"{source}: it unpacks to {size:,} bytes, over the limit of {limits.UNPACKED_BYTES:,}")
    return dict(sorted(tables.items()))

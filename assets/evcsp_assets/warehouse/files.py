"""Input files kept by content, so that a version can be solved again when the originals are gone."""

import hashlib
import shutil
from pathlib import Path

SIDECARS = {".shp": (".shx", ".dbf", ".prj", ".cpg"), ".tab": (".dat", ".map", ".id"), ".mif": (".mid",)}
"""Formats that spread one table over several files."""


def parts(path: Path) -> list[Path]:
    """The files that make up one input: itself with its sidecars, or a folder's."""
    if path.is_dir():
        return sorted(file for file in path.rglob("*") if file.is_file())
    sidecars = SIDECARS.get(path.suffix.lower(), ())
    beside = path.parent.iterdir() if sidecars else ()
    return [path, *sorted(file for file in beside if file.stem == path.stem and file.suffix.lower() in sidecars)]


def content_hash(path: Path) -> str:
    digest = hashlib.sha256()
    for part in parts(path):
        with part.open("rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()


def change_mark(path: Path) -> str:
    """Differs whenever an input may have been written to, and costs no reading of it."""
    files = [*path.glob("*.txt"), *path.glob("*/*.txt")] if path.is_dir() else parts(path)
    stats = [(str(file), file.stat()) for file in sorted(files)]
    seen = [(name, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns, stat.st_ino) for name, stat in stats]
    return hashlib.sha256(repr(seen).encode()).hexdigest()


def copy_input(path: Path, area: Path) -> Path:
    """Copies an input into a folder named after its content and name, and returns its path from `area`."""
    folder = hashlib.sha256(f"{content_hash(path)}/{path.name}".encode(errors="replace")).hexdigest()[:32]
    for part in parts(path):
        copy = area / folder / part.relative_to(path.parent)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(part, copy)
    return Path(folder, path.name)

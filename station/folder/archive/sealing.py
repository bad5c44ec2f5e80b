"""Compress finished days and give them checksums."""

import gzip
import shutil
from pathlib import Path

from ....core.errors import DataError
from ....formats.files import sha256_of, write_file, writing
from ..locks import try_lock
from .parts import Part, compressed, instrument_folders, list_parts


def seal_days_before(raw: Path, mjd: int) -> None:
    """Parts that the daemon has open are left for later. A crash at any point here loses nothing.

    A part that fails is raised only at the end, or it would keep every later day from delivery and retention.
    """
    failures: list[OSError | DataError] = []
    for folder in instrument_folders(raw):
        plain = {path.stem for path in folder.glob("*.journal")}
        for part in list_parts(folder):
            if part.mjd is not None and part.mjd < mjd and part.stem in plain:
                try:
                    _seal(part)
                except (OSError, DataError) as error:
                    failures.append(error)
    if failures:
        raise failures[0]


def _seal(part: Part) -> None:
    with part.journal.open("rb") as lock:
        if not try_lock(lock.fileno()):
            return
        if not part.sealed:
            packed = [_compress(path) for path in (part.raw, part.journal) if path.exists()]
            write_file(part.checksums, "".join(f"{sha256_of(path)}  {path.name}\n" for path in packed))
        part.raw.unlink(missing_ok=True)
        part.journal.unlink()


def _compress(path: Path) -> Path:
    # Measurements are mostly noise: higher levels gain little and cost a small board minutes.
    with (
        path.open("rb") as plain,
        writing(compressed(path)) as file,
        gzip.GzipFile(path.name, "wb", compresslevel=3, fileobj=file, mtime=0) as packed,
    ):
        shutil.copyfileobj(plain, packed, 1 << 20)
    return compressed(path)

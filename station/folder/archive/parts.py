"""The names of the archive's files.

A part is a file of received bytes and its journal. A day has one part, and a further one only where the last
could not be continued: after a power failure, say. Each file that was taken from a receiver is a part too (taken.py).
"""

import datetime
import functools
import gzip
import io
import os
import re
import zlib
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Final

from ....core.time import date_of_mjd, mjd_of_date
from .journal import Note, parse_line

_NAME: Final = re.compile(
    r"(?P<instrument>.+)_(?P<day>\d{4}-\d\d-\d\d|undated)(?:_(?P<taken>f)?(?P<number>\d+))?"
    r"\.(?P<extension>\w+)(?:\.gz)?"
)
_SIDE_FILES: Final = {"journal", "sha256"}
READ_FAILURES: Final = (OSError, EOFError, zlib.error)


@dataclass(frozen=True)
class Part:
    folder: Path
    """raw/INSTRUMENT"""
    mjd: int | None
    """The day in GPS time. None until a receiver has told the date."""
    number: int
    extension: str
    taken: bool = False
    """It is a file that the receiver logged by itself. Those are numbered apart, in the order of their arrival."""

    @functools.cached_property
    def stem(self) -> str:
        day = "undated" if self.mjd is None else date_of_mjd(self.mjd).isoformat()
        number = f"_f{self.number}" if self.taken else f"_{self.number}" * (self.number > 1)
        return f"{self.folder.name}_{day}{number}"

    @property
    def raw(self) -> Path:
        return self.folder / f"{self.stem}.{self.extension}"

    @property
    def journal(self) -> Path:
        return self.folder / f"{self.stem}.journal"

    @property
    def checksums(self) -> Path:
        return self.folder / f"{self.stem}.sha256"

    @property
    def sealed(self) -> bool:
        return self.checksums.exists()

    def header(self) -> Mapping[str, Any]:
        """What the journal's first line says. Empty if that is unreadable."""
        try:
            with open_stored(self.journal) as journal:
                first = parse_line(journal.readline(4096))
        except READ_FAILURES:
            return {}
        return first.content if isinstance(first, Note) and first.kind == "archive" else {}

    def files(self) -> list[Path]:
        """Those that exist."""
        names = (self.raw, self.journal, compressed(self.raw), compressed(self.journal), self.checksums)
        return [path for path in names if path.exists()]

    def received_size(self) -> int:
        """The number of bytes received, modulo 2³², which sealing does not change."""
        try:
            return self.raw.stat().st_size % (1 << 32)
        except FileNotFoundError:
            pass
        try:
            with compressed(self.raw).open("rb") as file:
                file.seek(-4, os.SEEK_END)  # gzip ends with the size
                return int.from_bytes(file.read(), "little")
        except OSError:
            return 0


def compressed(path: Path) -> Path:
    return path.with_name(f"{path.name}.gz")


def open_stored(path: Path) -> io.BufferedIOBase:
    """Plain, compressed, or empty if there is neither. Sealing removes the first only once the second is whole."""
    try:
        return path.open("rb")
    except FileNotFoundError:
        return gzip.GzipFile(compressed(path)) if compressed(path).exists() else io.BytesIO()


def list_parts(folder: Path, *, unfinished: bool = False) -> list[Part]:
    """An instrument's parts in order of day, the undated ones last. A taken one is `unfinished` until it is sealed."""
    names = frozenset(os.listdir(folder) if folder.is_dir() else ())  # noqa: PTH208
    return list(_parts_named(folder, names, unfinished))


@functools.lru_cache(16)
def _parts_named(folder: Path, names: frozenset[str], unfinished: bool) -> list[Part]:
    """The daemon asks every half minute, and years of files take a tenth of a second to sort out."""
    extensions: dict[tuple[int | None, int, bool], set[str]] = defaultdict(set)
    for name in names:
        if not (found := _NAME.fullmatch(name)) or not name.startswith(f"{folder.name}_{found['day']}"):
            continue
        try:
            mjd = None if found["day"] == "undated" else mjd_of_date(datetime.date.fromisoformat(found["day"]))
        except ValueError:
            continue
        extensions[mjd, int(found["number"] or 1), bool(found["taken"])].add(found["extension"])
    parts = (
        _part(folder, mjd, number, taken, present)
        for (mjd, number, taken), present in extensions.items()
        if unfinished or not taken or "sha256" in present
    )
    return sorted(parts, key=lambda part: (part.mjd is None, part.mjd or 0, not part.taken, part.number))


def _part(folder: Path, mjd: int | None, number: int, taken: bool, extensions: set[str]) -> Part:
    candidates = extensions - _SIDE_FILES
    part = Part(folder, mjd, number, min(candidates, default="raw"), taken)
    if len(candidates) == 1:
        return part
    # Converters leave their output beside their input, under the same name.
    named = str(part.header().get("extension", ""))
    return replace(part, extension=named) if named.isalnum() else part


def instrument_folders(raw: Path) -> list[Path]:
    """Those of instruments that have left the configuration too."""
    return sorted(path for path in raw.iterdir() if path.is_dir()) if raw.is_dir() else []


def instrument_of(name: str) -> str | None:
    """The archive that a file of this name belongs to, if it is named like a part."""
    found = _NAME.fullmatch(name)
    return found["instrument"] if found and found["extension"] not in ("html", "json") else None

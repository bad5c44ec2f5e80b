"""The products that the page offers, by day: plain files directly in rinex/, cggtts/ and quality/."""

import contextlib
import datetime
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Final, NamedTuple

from ....core.errors import DataError
from ....core.satellites import SYSTEM_NAMES
from ....core.time import date_of_mjd, mjd_of_date
from ....formats.cggtts.names import mjd_in_name
from ...folder.ledger import read_day
from ...folder.station import Station

_FOLDERS: Final = ("cggtts", "rinex", "quality")
_NAME: Final = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]{0,99}")
_LONG_RINEX: Final = re.compile(r"\w{9}_[RSU]_(?P<year>\d{4})(?P<day>\d{3})\d{4}_\w+(?P<type>[ON])\.")
_SHORT_RINEX: Final = re.compile(r"\w{4}(?P<day>\d{3})\w+\.(?P<year>\d\d)(?P<type>[a-z])")
_REPORT: Final = re.compile(r".+_(\d{4}-\d\d-\d\d)\.(html|json)")


class ProductFile(NamedTuple):
    file: str
    """Within the station's folder."""
    kind: str
    size: int
    partial: bool


class Catalogue:
    def __init__(self, station: Station, today: int) -> None:
        self._station, self._today = station, today
        self._files: dict[int, list[tuple[str, str]]] = defaultdict(list)
        for folder in _FOLDERS:
            for name in sorted(_plain_files(station.folder / folder)):
                with contextlib.suppress(ValueError):
                    mjd, kind = _day_and_kind(folder, name)
                    self._files[mjd].append((f"{folder}/{name}", kind))
        self.days = sorted(self._files, reverse=True)
        """As MJD, the latest first."""

    def of_days(self, days: Sequence[int]) -> dict[str, list[ProductFile]]:
        """By date."""
        return {str(date_of_mjd(mjd)): list(self._of_day(mjd)) for mjd in days}

    def _of_day(self, mjd: int) -> Iterator[ProductFile]:
        """The day being logged has no record yet. An old day without one was imported or restored."""
        folder, final = self._station.folder, dict[str, bool]()
        for records in folder.glob("state/products/*/"):
            with contextlib.suppress(DataError):
                if record := read_day(folder, records.name, mjd):
                    final |= dict.fromkeys(record.files, record.final)
        for file, kind in self._files[mjd]:
            whole = file.startswith("quality/") or final.get(file, mjd < self._today - 1)
            with contextlib.suppress(OSError):
                yield ProductFile(file, kind, (folder / file).stat().st_size, not whole)


def product_path(folder: Path, kind: str, name: str) -> Path | None:
    if kind not in _FOLDERS or not _NAME.fullmatch(name):
        return None
    path = folder / kind / name
    return path if path.is_file() and not path.is_symlink() else None


def _plain_files(folder: Path) -> Iterator[str]:
    with contextlib.suppress(OSError), os.scandir(folder) as entries:
        yield from (one.name for one in entries if _NAME.fullmatch(one.name) and one.is_file(follow_symlinks=False))


def _day_and_kind(folder: str, name: str) -> tuple[int, str]:
    if folder == "cggtts" and (mjd := mjd_in_name(name)):
        return mjd, f"CGGTTS {SYSTEM_NAMES.get(name[0], '')}".rstrip()
    if folder == "rinex" and (found := _LONG_RINEX.match(name) or _SHORT_RINEX.match(name)):
        year = int(found["year"]) if len(found["year"]) == 4 else 1980 + (int(found["year"]) - 80) % 100
        kind = "RINEX observations" if found["type"] in "Ood" else "RINEX navigation"
        return mjd_of_date(datetime.date(year, 1, 1)) + int(found["day"]) - 1, kind
    if folder == "quality" and (found := _REPORT.fullmatch(name)):
        kind = "Quality report" if found[2] == "html" else "Quality figures"
        return mjd_of_date(datetime.date.fromisoformat(found[1])), kind
    raise ValueError(name)

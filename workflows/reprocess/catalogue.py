"""Sort files and folders by kind, station and day, from their content."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Final

from ...core.errors import DataError
from ...core.time import Calendar, gps_day
from ...formats.products.biases import bias_span
from ...formats.rinex.coverage import Coverage, coverage
from ...formats.text import header_text, read_start
from ...station.folder.layout import is_station
from ..captures.records import capture_coverage

_SP3_START: Final = re.compile(rb"(?im)^#[a-d][PV](\d{4}) +(\d\d?) +(\d\d?) .{18}([ \d]{7}).*\n+##.{22}([ \d]{5})\.")
_ORBEX_START: Final = re.compile(rb"(?s)%=ORBEX.*?START_TIME +(\d{4}) +(\d\d?) +(\d\d?) ")
_LOOKS_LIKE_OBSERVATIONS: Final = re.compile(r"(O\.(rnx|crx)|\.\d\d[od]|\.obs)(\.\w+)?$", re.IGNORECASE)


@dataclass
class Catalogue:
    _files: dict[tuple[str, str, int], list[Path]] = field(default_factory=lambda: defaultdict(list))
    unreadable: list[str] = field(default_factory=list)
    """A sentence for each file that was named, or is named like observations, and could not be sorted."""

    @classmethod
    def of(cls, sources: Sequence[Path]) -> "Catalogue":
        """Raw files count if they are named, and in folders if those hold no RINEX observations."""
        catalogue, unknown = cls(), []
        for path, named in _files_in(sources).items():
            try:
                found = _product_coverage(path) or coverage(path)
            except DataError as error:
                if not (named or _LOOKS_LIKE_OBSERVATIONS.search(path.name)):
                    unknown.append(path)
                elif not catalogue._add_capture(path):
                    catalogue.unreadable.append(str(error))
                continue
            catalogue._add(path, found)
        if all(kind == "navigation" for kind, _, _ in catalogue._files):
            for path in unknown:
                catalogue._add_capture(path)
        return catalogue

    def _add(self, path: Path, found: Coverage) -> None:
        station = station_name(found.marker or path.name) if found.kind == "observation" else ""
        for mjd in found.days:
            self._files[found.kind, station, mjd].append(path)

    def _add_capture(self, path: Path) -> bool:
        try:
            found = capture_coverage(path)
        except DataError:
            return False
        if found:
            self._add(path, found)
            self._add(path, found._replace(kind="navigation"))
        return bool(found)

    def files(self, kind: str, days: Iterable[int], station: str = "") -> tuple[Path, ...]:
        return tuple(dict.fromkeys(path for mjd in days for path in self._files.get((kind, station, mjd), ())))

    def all_files(self, kind: str) -> set[Path]:
        return {path for (own, _, _), paths in self._files.items() if own == kind for path in paths}

    def station_days(self) -> list[tuple[str, int]]:
        return sorted((station, mjd) for kind, station, mjd in self._files if kind == "observation")


def station_name(marker: str) -> str:
    """Safe as a folder's name. The IGS's names of nine characters and of four are one station."""
    name = re.sub(r"[^A-Z0-9]+", "_", header_text(marker).upper()).strip("_") or "SITE"
    return name[:4] if re.match(r"\w{4}\d\d[A-Z]{3}(_|$)", name) else name


def _files_in(sources: Sequence[Path]) -> dict[Path, bool]:
    """Each file, and whether it was named itself."""
    paths = {}
    for source in sources:
        if not source.exists():
            raise DataError.at(source, None, "there is no such file or folder.")
        folder = source / "rinex" if is_station(source) else source
        for path in sorted(folder.rglob("[!.]*")) if source.is_dir() else [source]:
            if path.is_file():
                paths[path.resolve()] = path == source
    return paths


def _product_coverage(path: Path) -> Coverage | None:
    start = read_start(path, 4096).expandtabs().upper()
    try:
        if title := _SP3_START.search(start):
            year, month, day, epochs, interval_s = map(int, title.groups())
            first = Calendar(year, month, day).mjd
            return Coverage("orbits", range(first, first + min(max(epochs - 2, 0) * interval_s // 86_400, 31) + 1))
        if title := _ORBEX_START.search(start):
            year, month, day = map(int, title.groups())
            first = Calendar(year, month, day).mjd
            return Coverage("attitude", range(first, first + 1))
    except ValueError:
        raise DataError.at(path, 1, "the header's date or length is damaged.") from None
    span = bias_span(start.decode())
    return Coverage("biases", range(gps_day(span[0]), gps_day(span[1] - 1) + 1)) if span else None

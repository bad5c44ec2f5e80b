"""A table of ranges: a row for each time and satellite, under headings that name each column with its unit."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Final

import numpy as np

from ...core.arrays import Floats, Instants, Strings
from ...core.errors import DataError
from ...core.satellites import SYSTEM_NAMES, satellite_name
from ...core.time import GPS_EPOCH_MJD, WEEK
from ..dates import DateOrder
from ..text import read_utf8
from ._headings import plain
from ._layout import Layout, find_layout
from ._times import from_mjd, parse_dates

_SATELLITE: Final = re.compile(rf"([{''.join(SYSTEM_NAMES)}]) ?(\d\d?)", re.IGNORECASE | re.ASCII)
_LEADING_SYSTEM: Final = re.compile(rb'^([ \t"]*)[A-Za-z](?=\d\d?\b)', re.MULTILINE)
_LARGEST: Final = 1e10


@dataclass(frozen=True)
class RangeTable:
    times: Instants
    """In order."""
    satellites: Strings
    columns: Mapping[str, Floats]
    """NaN for an empty cell."""
    warnings: tuple[str, ...]
    read_as: str = ""


def satellite_in(text: str) -> str | None:
    """As RINEX 3 writes it."""
    found = _SATELLITE.fullmatch(text.strip())
    return satellite_name(found[1].upper(), int(found[2])) if found and int(found[2]) else None


def read_ranges(
    path: Path, required: Sequence[str], optional: Sequence[str] = (), order: DateOrder | None = None
) -> RangeTable:
    """Times are under `utc`, `mjd`, or `gps_week` and `gps_tow_s`: the heading `time` would leave the scale open."""
    warnings: list[str] = []
    text = read_utf8(path, warnings)
    # A line of a series starts with a number, so a leading R04 is shown as 004.
    layout = find_layout(_LEADING_SYSTEM.sub(rb"\g<1>0", text), path)
    headings = [plain(heading) for heading in layout.headings]
    time_names = next(([name] for name in ("utc", "mjd") if name in headings), ["gps_week", "gps_tow_s"])
    if any(plain(name) not in headings for name in (*time_names, "satellite", *required)):
        wanted = ", ".join(["utc (or mjd, or gps_week and gps_tow_s)", "satellite", *required])
        found = ", ".join(layout.headings)[:200] or "no headings"
        raise DataError.at(path, None, f"it needs the columns {wanted}; it has {found}.")
    if not (rows := list(layout.rows(text, path))):
        raise DataError.at(path, None, "it has no values.")

    def column(name: str) -> list[tuple[int, str]]:
        if headings.count(plain(name)) > 1:
            raise DataError.at(path, None, f"two columns have the heading {name}.")
        index = headings.index(plain(name))
        return [(line, cells[index]) for line, cells in rows]

    times = _times({name: column(name) for name in time_names}, layout, path, order)
    satellites = np.array([_satellite(cell, path, line) for line, cell in column("satellite")])
    ranks = np.lexsort([satellites, times])
    repeated = (np.diff(times[ranks]) == 0) & (satellites[ranks][1:] == satellites[ranks][:-1])
    if repeated.any():
        raise DataError.at(path, rows[ranks[1:][repeated][0]][0], "this time and satellite have a row already.")
    names = [name for name in (*required, *optional) if plain(name) in headings]
    columns = {name: _numbers(column(name), layout, path)[ranks] for name in names}
    read_as = f"{layout}; times from {' and '.join(time_names)}; values from {', '.join(names)}"
    return RangeTable(times[ranks], satellites[ranks], columns, tuple(warnings), read_as)


def _satellite(cell: str, path: Path, line: int) -> str:
    if not (name := satellite_in(cell)):
        raise DataError.at(path, line, f"{cell[:40]!r} is not a satellite such as R04.")
    return name


def _numbers(cells: list[tuple[int, str]], layout: Layout, path: Path) -> Floats:
    numbers, units = zip(*(layout.quantity(cell, path, line) for line, cell in cells), strict=True)
    if any(units):
        raise DataError.at(path, None, "a cell has a unit after its number; only the headings may name units.")
    values = np.array(numbers)
    if (wild := np.abs(values) > _LARGEST).any():
        raise DataError.at(path, cells[int(wild.argmax())][0], "a value is out of range.")
    return values


def _times(columns: dict[str, list[tuple[int, str]]], layout: Layout, path: Path, order: DateOrder | None) -> Instants:
    if "utc" in columns:
        times, dated = parse_dates(columns["utc"], path, order)
        if not dated:
            raise DataError.at(path, None, "its times have no dates.")
        return times
    first, *rest = (_numbers(cells, layout, path) for cells in columns.values())
    if rest:
        good = (first >= 0) & (first < 10_000) & (first % 1 == 0) & (rest[0] >= 0) & (rest[0] <= 604_800)
    else:
        good = (first >= GPS_EPOCH_MJD) & (first < 100_000)
    if not good.all():
        line = next(iter(columns.values()))[int(good.argmin())][0]
        raise DataError.at(path, line, "the time is missing or out of range.")
    return first.astype(np.int64) * WEEK + np.rint(rest[0] * 1e9).astype(np.int64) if rest else from_mjd(first)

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
from ..dates import DateOrder
from ..text import read_utf8
from ._headings import plain
from .reader import Table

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
    # A line of a series starts with a number, so a leading R04 is shown to the table as 004.
    table = Table(_LEADING_SYSTEM.sub(rb"\g<1>0", text), path, date_order=order, warnings=warnings)
    layout, headings = table.layout, [plain(heading) for heading in table.layout.headings]
    time_names = next(([name] for name in ("utc", "mjd") if name in headings), ["gps_week", "gps_tow_s"])
    if any(plain(name) not in headings for name in (*time_names, "satellite", *required)):
        wanted = ", ".join(["utc (or mjd, or gps_week and gps_tow_s)", "satellite", *required])
        found = ", ".join(filter(None, layout.headings))[:200] or "no headings"
        raise DataError.at(path, None, f"it needs the columns {wanted}; it has {found}.")
    names = [name for name in (*required, *optional) if plain(name) in headings]
    if twice := [name for name in (*time_names, "satellite", *names) if headings.count(plain(name)) > 1]:
        raise DataError.at(path, None, f"two columns have the heading {twice[0]}.")
    table.time_columns, table.template = [*map(headings.index, time_names)], "{}" * ("utc" in time_names)
    axis, numbers, _ = table.read([headings.index(plain(name)) for name in names])
    if not (axis and axis.dated):
        raise DataError.at(path, None, "its times have no dates, or are out of range.")
    layout.text = text[: len(table.text)]
    cells = [cells[headings.index("satellite")] for _, cells in layout.rows()]
    if "" in (satellites := np.array([satellite_in(cell) or "" for cell in cells])):
        raise layout.error(row := int(satellites.argmin()), f"{cells[row][:40]!r} is not a satellite such as R04.")
    ranks = np.lexsort([satellites, axis.times])
    times, in_order = axis.times[ranks], satellites[ranks]
    if (repeated := (np.diff(times) == 0) & (in_order[1:] == in_order[:-1])).any():
        raise layout.error(ranks[1:][repeated][0], "this time and satellite have a row already.")
    if (wild := np.any([np.abs(values) > _LARGEST for values in numbers.values()], axis=0)).any():
        raise layout.error(int(wild.argmax()), "a value is out of range.")
    columns = {name: numbers[headings.index(plain(name))][ranks] for name in names}
    read_as = f"{layout}; times from {' and '.join(time_names)}; values from {', '.join(names)}"
    return RangeTable(times, in_order, columns, tuple(warnings), read_as)

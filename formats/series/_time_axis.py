"""Which columns of a table hold its times, and what their numbers mean."""

import contextlib
import re
from pathlib import Path
from typing import Final, Literal, NamedTuple, TypeAlias

import numpy as np

from ...core.arrays import Floats, Instants
from ...core.errors import DataError
from ...core.time import DAY, GPS_EPOCH_MJD, SECOND, WEEK
from ...core.units import Unit, unit_named
from ...core.utc import installed_leap_table
from ._headings import COUNT, TIME, name_and_unit, plain
from ._layout import Layout
from ._times import COMPACT_DATE, from_mjd, unrounded

TimeUnit: TypeAlias = Literal["s", "ms", "us", "ns", "min", "h", "d", "mjd", "jd", "unix"]

_LIKELY: Final = {"mjd": (40_000, 80_000), "jd": (2_440_000, 2_480_000)}
_IN_TWO_PARTS: Final = r"(gps_?)?(week|wn) (gps_?)?[st]ow(_?s)?|mjd (sod|(sec|second)s?(_of_day)?|sttime|hhmmss)(_s)?"
_UNIX_EPOCH_MJD: Final = 40_587


class Axis(NamedTuple):
    times: Instants
    dated: bool
    read_as: str


def time_columns(layout: Layout) -> list[int]:
    """The first column, unless a later one is headed as time and the first is a count or does not rise."""
    first, *later = [n for n, kind in enumerate(layout.kinds) if kind in ("number", "date")] or [0]
    headed = [n for n in (first, *later) if TIME.fullmatch(layout.heading(n)) or layout.kinds[n] == "date"]
    if not later:  # "time (ns)" alone, or after a column of unknown meaning, is more likely the values
        return headed if layout.kinds[first] == "date" or (layout.kinds[1:] and _rises(layout, first)) else []
    counted = later[1:] and counts(layout, first)
    if (
        headed
        and _rises(layout, headed[0])
        and (counted or layout.kinds[headed[0]] == "date" or not _rises(layout, first))
    ):
        first = headed[0]
    words, cells = " ".join(map(plain, layout.headings[first : first + 2])), layout.sample[0][first : first + 2]
    then_time = cells[1:] and ":" not in cells[0] and (":" in cells[1] or words.endswith("hhmmss"))
    return (
        [first, first + 1]
        if (then_time and spells_dates(layout, first)) or re.fullmatch(_IN_TWO_PARTS, words)
        else [first]
    )


def spells_dates(layout: Layout, column: int) -> bool:
    compact = all(re.fullmatch(rf"{COMPACT_DATE}(\d{{6}})?", cell) for cell in layout.first_cells(column))
    return layout.kinds[column] == "date" or (compact and not name_and_unit(layout.heading(column))[1])


def counts(layout: Layout, column: int) -> bool:
    """The column numbers the rows."""
    whole = all(map(str.isdecimal, layout.first_cells(column)))
    return whole and bool(layout.headings and COUNT.fullmatch(layout.heading(column))) and _rises(layout, column)


def in_two_parts(first: Floats, rest: Floats, headings: str, path: Path) -> Axis:
    """A week and its second, or a day and its time."""
    by_day = headings.startswith("mjd")
    if not (np.all(np.abs(first) < (1e5 if by_day else 1e4)) and np.all(np.abs(rest) < 604_801)):
        raise DataError.at(path, None, "a time is missing or out of range.")
    if headings.endswith(("sttime", "hhmmss")):
        rest = rest // 10_000 * 3600 + rest // 100 % 100 * 60 + rest % 100
    part = np.rint(rest * 1e6).astype(np.int64) * 1000
    if by_day:
        return Axis(installed_leap_table().instants(np.floor(first), part), True, "MJD and time of day in UTC")
    return Axis(first.astype(np.int64) * WEEK + part, True, "GPS week and second")


def stated_unit(times: Floats, heading: str, named: Unit | None) -> tuple[str | None, str | None]:
    """What the heading says, and the kind of date that the numbers look like."""
    likely = next((name for name, (low, high) in _LIKELY.items() if low < times.min() <= times.max() < high), None)
    if "mjd" in heading or "modified_julian" in heading:
        return "mjd", likely
    if likely and re.search(r"(?<![a-z])jd|julian", heading):
        return likely, likely
    return "unix" if re.search("unix|posix", heading) else named.name if named else None, likely


def in_unit(times: Floats, name: str, named: Unit | None, path: Path) -> Axis:
    """`named` is the heading's unit, which may be that of Unix times."""
    unit = unit_named("d" if name.endswith("jd") else name) or named or Unit("s", "time", 1.0)
    if not unit.dimension.endswith("time"):
        raise DataError.at(path, None, f"its first column is in {name}, which is no time; give --time-unit.")
    times = (times - 2_400_000.5).round(8) if name == "jd" else times
    if not (largest_s := max(float(times.max()), -float(times.min())) * unit.size) < 9e9:  # of 64-bit nanoseconds
        raise DataError.at(path, None, f"a time is missing, or out of range for the unit {name} (see --time-unit).")
    if name.endswith("jd"):
        return Axis(from_mjd(times), bool(times.min() >= GPS_EPOCH_MJD), f"{name.upper()} in UTC")
    if unit.dimension == "long time":
        return Axis((exact := unrounded(times, 0.0, unit.size)) - exact[0], False, f"times in {name}")
    # A double holds a Unix time to a quarter of a microsecond.
    resolution, origin = 1000 if largest_s > 1e6 else 1, 0 if name == "unix" else times[0]
    exact = np.rint((times - origin) * (unit.size * SECOND / resolution)).astype(np.int64) * resolution
    if name == "unix":
        return Axis(installed_leap_table().instants(_UNIX_EPOCH_MJD + exact // DAY, exact % DAY), True, "Unix time")
    return Axis(exact, False, f"times in {name}")


def _rises(layout: Layout, column: int) -> bool:
    """Or falls throughout, as where the newest row comes first."""
    with contextlib.suppress(DataError):
        numbers = [layout.quantity(cell, Path(), 0)[0] for cell in layout.first_cells(column)]
        return numbers == sorted(numbers) or (len(numbers) > 9 and numbers == sorted(set(numbers), reverse=True))
    return layout.kinds[column] == "date"

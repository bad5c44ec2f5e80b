"""Which columns of a table hold its times, and what their words or numbers mean."""

import contextlib
import re
from typing import Final, Literal, NamedTuple, TypeAlias

import numpy as np

from ...core.arrays import Floats, Instants
from ...core.errors import DataError
from ...core.time import DAY, GPS_EPOCH_MJD, HOUR, MINUTE, SECOND, WEEK, mjd_of_date, nearest_multiple
from ...core.units import Unit, unit_named
from ...core.utc import installed_leap_table
from ..dates import DateOrder, read_dates
from ._headings import COUNT, TIME, name_and_unit, plain
from ._layout import DATE_OR_TIME, Layout

TimeUnit: TypeAlias = Literal["s", "ms", "us", "ns", "min", "h", "d", "mjd", "jd", "unix"]

_FORMS: Final = {
    r"(gps_?)?(week|wn) (gps_?)?[st]ow(_?s)?|(mjd|MJD) (sod|(sec|second)s?(_of_day)?)(_s)?": "",
    r"(DATE|MJD) CLOCK": "{} {}",
    r"(DATE|MJD) (sttime|\w*hhmmss)": "{} {:0>6}",
    r"y(ea)?r mo(nth)? day( h(ou)?rs?( min(ute)?s?( sec(ond)?s?)?)?)?": "{}-{}-{} {}h{}m{}",
    r"yyyy m[mo] dd( hh( m[mi]n?( ss(_s+)?)?)?)?": "{}-{}-{} {}h{}m{}",
    r"\w*hhmmss": "{:0>6}",
    r"MINUTES": "0h{}",
    r"DATE|CLOCK|STAMP": "{}",
}
"""By what neighbouring columns hold or are headed: the template that spells their time, or none for numbers."""
_COMPACT: Final = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-2]\d|3[01])(([01]\d|2[0-3])([0-5]\d){0,2})?")
_STAMP: Final = re.compile(rf"\[?(?:(?P<mjd>\d{{5}})(?:[.,]0*)? )?{DATE_OR_TIME.pattern}\]?")
_INTERVALS_S: Final = np.array([*(n for n in range(1, 86_401) if 86_400 % n == 0), 0.5, 0.25, 0.2, 0.1, 0.05, 0.01])
_UNIX_EPOCH_MJD: Final = 40_587


class Axis(NamedTuple):
    times: Instants
    dated: bool
    read_as: str


def time_columns(layout: Layout, *, only_numbers: bool) -> tuple[list[int], str]:
    """The first column, unless a later one is headed as time and the first is a count or does not rise.

    With them comes their template from `_FORMS`. With `only_numbers`, 20240313 is no date.
    """
    first, *later = layout.columns("number", "date") or [0]
    headed = [n for n in (first, *later) if TIME.fullmatch(layout.headings[n]) or layout.kinds[n] == "date"]
    # "time (ns)" alone, or after a column of unknown meaning, is more likely the values.
    if not later and not (headed and (layout.kinds[first] == "date" or (layout.width > 1 and _rises(layout, first)))):
        return [], ""
    is_no_time = (later[1:] and counts(layout, first)) or not _rises(layout, first)
    if headed and _rises(layout, headed[0]) and (is_no_time or layout.kinds[headed[0]] == "date"):
        first = headed[0]
    words = " ".join(_word(layout, n, only_numbers) for n in range(first, layout.width))
    for pattern, template in _FORMS.items():
        if found := re.match(rf"({pattern})\b", words):
            return list(range(first, first + len(found[0].split()))), template
    return [first], ""


def counts(layout: Layout, column: int) -> bool:
    """The column numbers the rows."""
    whole = all(map(str.isdecimal, layout.sample[column]))
    return whole and any(layout.headings) and bool(COUNT.fullmatch(layout.headings[column])) and _rises(layout, column)


def _rises(layout: Layout, column: int) -> bool:
    """Or falls throughout, as where the newest row comes first."""
    with contextlib.suppress(DataError):
        numbers = [layout.quantity(cell, 0)[0] for cell in layout.sample[column]]
        return numbers == sorted(numbers) or (len(numbers) > 9 and numbers == sorted(set(numbers), reverse=True))
    return layout.kinds[column] == "date"


def _word(layout: Layout, column: int, only_numbers: bool) -> str:
    """What the column's cells are, in capitals, or else its heading."""
    cells, heading = layout.sample[column], layout.headings[column]
    if not only_numbers and all(map(_COMPACT.fullmatch, cells)) and not name_and_unit(heading)[1]:
        return "STAMP" if cells[0][8:] else "DATE"
    if layout.kinds[column] != "date":
        whole_days = plain(heading) == "mjd" and all(re.fullmatch(r"\d{5}([.,]0*)?", cell) for cell in cells)
        return "MJD" if whole_days else plain(heading)
    if re.match(r"\[?\d+:", cells[0]):
        return "MINUTES" if re.search(r"(?i)(?<![h:])m:ss", heading) and cells[0].count(":") == 1 else "CLOCK"
    return "STAMP" if ":" in cells[0] else "DATE"


def spelt_axis(cells: list[str], layout: Layout, order: DateOrder | None) -> Axis:
    """Dates are in UTC unless they name a zone. Times without dates are elapsed, or run through midnight."""
    days, times = [], np.empty(len(cells), np.int64)
    for row, cell in enumerate(cells):
        found = _STAMP.fullmatch(cell) or _STAMP.fullmatch(_spelt_out(cell))
        if not found or (time := _time_of_day(found)) is None:
            raise layout.error(row, f"{cell[:40]!r} is not a date or a time of day.")
        days.append(found["mjd"] or found["day"] or "")
        times[row] = time
    if not any(distinct := list(dict.fromkeys(days))):
        return Axis(times + np.append(0, np.cumsum(np.diff(times) < -DAY // 2)) * DAY, False, "times of day")
    if not all(distinct):
        raise layout.error(days.index(""), "some of its times have a date, and this one has none.")
    if all(re.fullmatch(r"\d+ days?", day) for day in distinct):
        return Axis(times + np.array([int(day.split()[0]) for day in days]) * DAY, False, "elapsed times")
    try:
        numbers = map(int, distinct) if distinct[0].isdecimal() else map(mjd_of_date, read_dates(distinct, order))
        mjd = dict(zip(distinct, numbers, strict=True))
    except ValueError as error:
        remedy = ", or give --date-order" * ("day/month" in str(error))
        raise DataError.at(layout.path, None, f"{error}{remedy}.") from None
    return Axis(installed_leap_table().instants([mjd[day] for day in days], times), True, "UTC dates")


def _spelt_out(cell: str) -> str:
    """20240313, 120000 and 12h0m0, alone or together."""
    cell = re.sub(r"(?<=\d)[hm](\d+)", lambda part: f":{part[1]:0>2}", cell)
    cell = re.sub(r"^(\d{4})(\d\d)(\d\d) ?(\d*)", r"\1-\2-\3 \4", cell.ljust(14 * bool(_COMPACT.fullmatch(cell)), "0"))
    return re.sub(r"(?<!\S)(\d\d)(\d\d)(\d\d)(?!\d)", r"\1:\2:\3", cell)


def _time_of_day(found: re.Match[str]) -> int | None:
    hour, minute, second = (int(found[name] or 0) for name in ("hour", "minute", "second"))
    if (hour > 12 and found["half"]) or (hour > 23 and (found["day"] or found["mjd"])) or minute > 59 or second > 60:
        return None
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"].lower() == "pm")
    time = hour * HOUR + minute * MINUTE + second * SECOND + int((found["decimals"] or "0")[:9].ljust(9, "0"))
    if (zone := found["zone"] or "z")[0] in "+-":
        time -= (1 if zone[0] == "+" else -1) * (int(zone[1:3]) * HOUR + int(zone[-2:]) * MINUTE)
    return time


def two_part_axis(whole: Floats, seconds: Floats, layout: Layout, heading: str) -> Axis:
    """A week and its second, or a day and its second."""
    by_day = plain(heading) == "mjd"
    good = (whole >= 0) & (whole < 1e5 if by_day else (whole < 1e4) & (whole % 1 == 0)) & (np.abs(seconds) <= 604_800)
    if not good.all():
        raise layout.error(int(good.argmin()), "the time is missing or out of range.")
    part = np.rint(seconds * SECOND).astype(np.int64)
    if by_day:
        return Axis(installed_leap_table().instants(np.floor(whole), part), True, "MJD and time of day in UTC")
    return Axis(whole.astype(np.int64) * WEEK + part, True, "GPS week and second")


def numeric_axis(times: Floats, name: str, named: Unit | None, layout: Layout, warnings: list[str]) -> Axis:
    """`name` is a unit, mjd, jd, unix, or empty for seconds. `named` is the heading's, and may be of Unix times."""
    stated, name, start = bool(name), name or "s", times[:10_000]
    unit = unit_named("d" if name.endswith("jd") else name) or named or Unit("s", "time", 1.0)
    if not unit.dimension.endswith("time"):
        raise DataError.at(layout.path, None, f"its first column is in {name}, which is no time; give --time-unit.")
    times = (times - 2_400_000.5).round(8) if name == "jd" else times
    if not (largest_s := max(float(times.max()), -float(times.min())) * unit.size) < 9e9:  # of 64-bit nanoseconds
        row = int(np.abs(times).argmax())
        raise layout.error(row, f"the time is missing, or out of range for the unit {name} (see --time-unit).")
    if not stated and np.ptp(start) > 200 and np.median(np.diff(start)) < 40 and (start % 100 < 60).all():
        warnings.append(f"{layout.path}: its times are taken as seconds, but skip from 59 to 100 as hhmmss does.")
    day = int(times.min()) if name.endswith("jd") else _UNIX_EPOCH_MJD if name == "unix" else None
    if unit.dimension == "long time":
        exact = _unrounded(times, day or 0, unit.size, layout, warnings)
    else:  # A double holds a Unix time to a quarter of a microsecond.
        resolution, origin = 1000 if largest_s > 1e6 else 1, 0 if day else times[0]
        exact = np.rint((times - origin) * (unit.size * SECOND / resolution)).astype(np.int64) * resolution
    if day is None:
        return Axis(exact - exact[0], False, f"times in {name}")
    days, exact = np.divmod(exact, DAY)
    dated, read_as = (True, "Unix time") if name == "unix" else (day >= GPS_EPOCH_MJD, f"{name.upper()} in UTC")
    return Axis(installed_leap_table().instants(np.add(days, day, out=days), exact), dated, read_as)


def _unrounded(times: Floats, origin: float, unit_s: float, layout: Layout, warnings: list[str]) -> Instants:
    """Nanoseconds since `origin`, on the regular grid from which the times were rounded if there is one.

    MJD with five decimals moves in steps of 0.864 s, so readings 1 s apart seem to come after one step or two.
    """
    decimals = next((count for count in range(9) if np.array_equal(times[:10_000].round(count), times[:10_000])), 9)
    digit_s, seconds = unit_s / 10**decimals, (times - origin) * unit_s
    steps = np.abs(np.diff(seconds[:10_000]))
    if decimals and digit_s > 0.05 and len(steps) and np.ptp(steps) > digit_s / 2:
        usual = steps[steps < steps.min() + 1.5 * digit_s].mean()
        others = [one for one in (round(usual, -1), round(usual)) if one > 2.5 * digit_s]
        for interval in [*_INTERVALS_S[np.argsort(np.abs(_INTERVALS_S - usual))[:3]], *others]:
            if (grid := _grid(seconds, interval, digit_s)) is not None:
                return np.rint(grid * 1000).astype(np.int64) * (SECOND // 1000)
        if len(steps) >= 20 and 0 < steps.min() < 19.5 * digit_s and usual > steps.min() + 0.03 * digit_s:
            warnings.append(f"{layout.path}: its times have too few decimals to show the true interval and the gaps.")
    exact = np.rint(seconds * SECOND).astype(np.int64)
    # The decimals of a day seldom hit a second exactly.
    whole = nearest_multiple(exact, SECOND)
    return whole if np.abs(exact - whole).max() < SECOND * (0.05 if digit_s < 0.1 else 1e-3) else exact


def _grid(seconds: Floats, interval: float, digit_s: float) -> Floats | None:
    """Times that are `interval` apart, or a multiple of it, and round to the given ones."""
    slots = np.arange(len(seconds)) * np.sign(seconds[-1] - seconds[0])
    if np.ptp(seconds - slots * interval) > digit_s + min(digit_s, interval) / 2 - 1e-3:
        # With gaps, the rounding errors leave a part of the interval empty, and each slot starts there.
        rests = np.sort(seconds % interval)
        empty = np.diff(rests, append=rests[0] + interval)
        if interval < 1.02 * digit_s or empty.max() < max(interval - 1.1 * digit_s, 0.75 * (interval - digit_s)):
            return None
        slots = np.floor((seconds - rests[empty.argmax()] - empty.max() / 2) / interval)
    errors = seconds - slots * interval
    middle, play = (errors.max() + errors.min()) / 2, max(digit_s - np.ptp(errors), 0) / 2 + digit_s / 50
    starts = (round(middle / grain) * grain for grain in (interval, 60.0, 1.0))
    return np.asarray(slots * interval + next((start for start in starts if abs(start - middle) <= play), middle))

"""Times in tables: dates, times of day, and days or hours whose decimals hide the true interval."""

import re
from pathlib import Path
from typing import Final

import numpy as np

from ...core.arrays import Floats, Instants
from ...core.errors import DataError
from ...core.time import DAY, HOUR, MINUTE, SECOND, mjd_of_date, nearest_multiple
from ...core.utc import installed_leap_table
from ..dates import DATE, DateOrder, read_dates

_CLOCK: Final = (
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.(?P<decimals>\d+))?)?"
    r"(?: ?(?P<half>[ap]m))?(?P<zone>z| utc| gmt|[+-]\d\d:?\d\d)?"
)
DATE_OR_TIME: Final = re.compile(
    rf"(?=\d\d?:\d\d|{DATE})(?P<date>{DATE})?(?:(?(date)(?:[t_]| +)){_CLOCK})?", re.IGNORECASE | re.ASCII
)
COMPACT_DATE: Final = r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-2]\d|3[01])"
_COMPACT: Final = re.compile(rf"^{COMPACT_DATE}(?: ?(\d\d)(\d\d)(\d\d)$)?")
_INTERVALS_S: Final = np.array([*(n for n in range(1, 86_401) if 86_400 % n == 0), 0.5, 0.25, 0.2, 0.1, 0.05, 0.01])


def parse_dates(cells: list[tuple[int, str]], path: Path, order: DateOrder | None = None) -> tuple[Instants, bool]:
    """Times from numbered cells, and whether they have dates. Dates are taken as UTC."""
    found = []
    for line, cell in cells:
        match = DATE_OR_TIME.fullmatch(cell) or DATE_OR_TIME.fullmatch(_COMPACT.sub(_spelt_out, cell.strip("[]")))
        if not match:
            raise DataError.at(path, line, f"{cell[:40]!r} is not a date or a time of day.")
        found.append(match)
    times_of_day = np.array([_time_of_day(match, path, line) for match, (line, _) in zip(found, cells, strict=True)])
    if len({match["date"] is None for match in found}) > 1:
        raise DataError.at(path, None, "some of its times have a date and some have none.")
    if found[0]["date"] is None:
        midnights = np.concatenate([[0], np.cumsum(np.diff(times_of_day) < -DAY // 2)])
        return times_of_day + midnights * DAY, False
    days = _days([match["date"] for match in found], path, order)
    return installed_leap_table().instants(days, times_of_day), True


def _time_of_day(match: re.Match[str], path: Path, line: int) -> int:
    hour, minute, second = (int(match[name] or 0) for name in ("hour", "minute", "second"))
    if hour > (12 if match["half"] else 23) or minute > 59 or second > 60:
        raise DataError.at(path, line, f"{match[0]!r} is not a time of day.")
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].lower() == "pm")
    time = hour * HOUR + minute * MINUTE + second * SECOND + int((match["decimals"] or "0")[:9].ljust(9, "0"))
    if (zone := match["zone"] or "z")[0] in "+-":
        time -= (1 if zone[0] == "+" else -1) * (int(zone[1:3]) * HOUR + int(zone[-2:]) * MINUTE)
    return time


def _days(dates: list[str], path: Path, order: DateOrder | None) -> list[int]:
    distinct = list(dict.fromkeys(dates))
    try:
        mjd = dict(zip(distinct, map(mjd_of_date, read_dates(distinct, order)), strict=True))
    except ValueError as error:
        raise DataError.at(path, None, f"{error}{', or give --date-order' * ('day/month' in str(error))}.") from None
    return [mjd[date] for date in dates]


def _spelt_out(found: re.Match[str]) -> str:
    return found.expand(r"\1-\2-\3 \4:\5:\6" if found[4] else r"\1-\2-\3")


def from_mjd(mjd: Floats) -> Instants:
    first_day = int(mjd.min())
    days, time_of_day = np.divmod(unrounded(mjd, first_day, 86_400.0), DAY)
    days += first_day
    return installed_leap_table().instants(days, time_of_day)


def unrounded(times: Floats, origin: float, unit_s: float) -> Instants:
    """Nanoseconds since `origin`, on the regular grid from which the times were rounded if there is one.

    MJD with five decimals moves in steps of 0.864 s, so readings 1 s apart seem to come after one step or two.
    """
    decimals = _decimals(times)
    digit_s, seconds = unit_s / 10**decimals, (times - origin) * unit_s
    steps = np.abs(np.diff(seconds[:10_000]))
    if decimals and digit_s > 0.05 and len(steps) and np.ptp(steps) > digit_s / 2:
        usual = steps[steps < steps.min() + 1.5 * digit_s].mean()
        others = [one for one in (round(usual, -1), round(usual)) if one > 2.5 * digit_s]
        for interval in [*_INTERVALS_S[np.argsort(np.abs(_INTERVALS_S - usual))[:3]], *others]:
            if (grid := _grid(seconds, interval, digit_s)) is not None:
                return np.rint(grid * 1000).astype(np.int64) * (SECOND // 1000)
    exact = np.rint(seconds * SECOND).astype(np.int64)
    # The decimals of a day seldom hit a second exactly.
    whole = nearest_multiple(exact, SECOND)
    return whole if np.abs(exact - whole).max() < SECOND * (0.05 if digit_s < 0.1 else 1e-3) else exact


def still_rounded(written: Floats, times: Instants) -> bool:
    """No grid was found, and the steps between the `written` times keep changing by their coarse last digit."""
    digits = np.abs(np.rint(np.diff(written[:10_000]) * 10 ** _decimals(written)))
    if not _decimals(written) or len(digits) < 20 or not 0 < digits.min() < 20:
        return False
    steps = np.abs(np.diff(times[:10_000]))
    return bool(
        (digits == digits.min() + 1).mean() > 0.03 and np.ptp(steps / digits) < 1e-3 * steps.min() / digits.min()
    )


def _decimals(times: Floats) -> int:
    return next((count for count in range(9) if np.array_equal(times[:10_000].round(count), times[:10_000])), 9)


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

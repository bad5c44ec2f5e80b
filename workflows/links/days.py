"""The range of days that a command works on."""

import datetime
import re
from dataclasses import dataclass
from typing import Final, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Flags
from ...core.errors import UsageError
from ...core.host import Host
from ...core.time import GPS_EPOCH_MJD, date_of_mjd, mjd_of_date

Day: TypeAlias = str | float | datetime.date

_LAST_MJD: Final = 99_999
_DAY_S: Final = 86_400
_TIME_OF_DAY: Final = r"([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:\.\d+)?)?Z?"
_DAYS_AGO: Final = {"today": 0, "yesterday": 1}


@dataclass(frozen=True)
class Days:
    """UTC days as MJD, both ends included. The first may begin late and the last end early."""

    first: int = 0
    last: int = _LAST_MJD
    first_s: int = 0
    last_s: int = _DAY_S

    @classmethod
    def parse(cls, first: Day | None, last: Day | None) -> Self:
        """Each is an MJD, YYYY-MM-DD, YYYY-MM-DDTHH:MM, "today" or "yesterday" in UTC, or None for no limit.

        An MJD with decimals is a time, and so is a datetime, which is in UTC unless it names its zone.
        """
        start = (0, 0) if first is None else _moment(first, 0)
        end = (_LAST_MJD, _DAY_S) if last is None else _moment(last, _DAY_S)
        if start > end:
            raise UsageError(f"The range starts at {first}, after its end at {last}.")
        return cls(start[0], end[0], start[1], end[1])

    @classmethod
    def of_month(cls, month: str) -> Self:
        if not re.fullmatch(r"(19[89]|20[0-9])[0-9]-(0[1-9]|1[0-2])", month):
            raise UsageError(f"A month is written YYYY-MM, not {month!r}.")
        first = mjd_of_date(datetime.date.fromisoformat(f"{month}-01"))
        return cls(first, mjd_of_date(date_of_mjd(first + 31).replace(day=1)) - 1)

    def hold(self, mjd: ArrayLike, seconds: ArrayLike) -> Flags:
        days, of_day = np.asarray(mjd), np.asarray(seconds)
        begun = (days > self.first) | ((days == self.first) & (of_day >= self.first_s))
        return np.asarray(begun & ((days < self.last) | ((days == self.last) & (of_day <= self.last_s))))

    def __str__(self) -> str:
        first, last = _text(self.first, self.first_s), _text(self.last, self.last_s)
        if self.last == _LAST_MJD:
            return f"MJD {first} onwards" if self.first else "all days"
        if not self.first:
            return f"the days up to MJD {last}"
        return f"MJD {first}" if first == last else f"MJD {first} to {last}"


def _text(mjd: int, seconds: int) -> str:
    return f"{mjd} {seconds // 3600:02d}:{seconds // 60 % 60:02d}" if seconds % _DAY_S else str(mjd)


def _moment(given: Day, default_s: int) -> tuple[int, int]:
    if isinstance(given, datetime.datetime):
        given = given.astimezone(datetime.UTC).replace(tzinfo=None) if given.tzinfo else given
    text = str(given)
    if text.lower() in _DAYS_AGO:
        today = datetime.datetime.fromtimestamp(Host().posix_ns() // 10**9, datetime.UTC).date()
        return mjd_of_date(today) - _DAYS_AGO[text.lower()], default_s
    found = re.fullmatch(rf"(\d{{5}})(\.\d+)?|(\d{{4}}-\d\d-\d\d)(?:[T ]{_TIME_OF_DAY})?", text, re.ASCII)
    try:
        mjd = 0 if not found else int(found[1]) if found[1] else mjd_of_date(datetime.date.fromisoformat(found[3]))
    except ValueError:
        mjd = 0
    if not found or not GPS_EPOCH_MJD <= mjd < _LAST_MJD:
        raise UsageError(
            f"A day is an MJD, YYYY-MM-DD or YYYY-MM-DDTHH:MM, from 1980 on, or today or yesterday; "
            f"{text!r} is none of these."
        )
    if found[2]:
        return mjd, round(float(found[2]) * _DAY_S)
    return mjd, 3600 * int(found[4]) + 60 * int(found[5]) + int(found[6] or 0) if found[4] else default_s

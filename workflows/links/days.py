"""The range of days that a command works on."""

import datetime
import re
from dataclasses import dataclass
from typing import Final, Self

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Flags
from ...core.errors import UsageError
from ...core.host import Host
from ...core.time import GPS_EPOCH_MJD, date_of_mjd, mjd_of_date

_LAST_MJD: Final = 99_999
_DAY_S: Final = 86_400
_DAYS_AGO: Final = {"today": 0, "yesterday": 1}


@dataclass(frozen=True)
class Days:
    """UTC days as MJD, both ends included. The first may begin late and the last end early."""

    first: int = 0
    last: int = _LAST_MJD
    first_s: int = 0
    last_s: int = _DAY_S

    @classmethod
    def parse(cls, first: str | int | None, last: str | int | None) -> Self:
        """Each is an MJD, YYYY-MM-DD, YYYY-MM-DDTHH:MM, "today" or "yesterday" in UTC, or None for no limit."""
        start = (0, 0) if first is None else _moment(str(first), 0)
        end = (_LAST_MJD, _DAY_S) if last is None else _moment(str(last), _DAY_S)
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


def _moment(text: str, default_s: int) -> tuple[int, int]:
    if text.lower() in _DAYS_AGO:
        today = datetime.datetime.fromtimestamp(Host().posix_ns() // 10**9, datetime.UTC).date()
        return mjd_of_date(today) - _DAYS_AGO[text.lower()], default_s
    found = re.fullmatch(r"(\d{5})|(\d{4}-\d\d-\d\d)(?:[T ]([01]\d|2[0-3]):([0-5]\d))?", text, re.ASCII)
    try:
        mjd = 0 if not found else int(found[1]) if found[1] else mjd_of_date(datetime.date.fromisoformat(found[2]))
    except ValueError:
        mjd = 0
    if not found or not GPS_EPOCH_MJD <= mjd < _LAST_MJD:
        raise UsageError(
            f"A day is an MJD, YYYY-MM-DD or YYYY-MM-DDTHH:MM, from 1980 on, or today or yesterday; "
            f"{text!r} is none of these."
        )
    return mjd, 3600 * int(found[3]) + 60 * int(found[4]) if found[3] else default_s

"""UTC as a label for instants, through a table of leap seconds."""

import functools
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Final, Self

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Instants, Integers
from .errors import DataError
from .time import DAY, GPS_EPOCH_MJD, MONTHS, POSIX_EPOCH_MJD, SECOND, TAI_MINUS_GPS, Calendar, day_start

_NTP_EPOCH_MJD: Final = 15_020


@dataclass(frozen=True)
class LeapTable:
    """GPS − UTC by day. Beyond its last entry the last value holds: no future leap is assumed."""

    steps: tuple[tuple[int, int], ...]
    """(MJD, GPS − UTC in seconds from the start of that UTC day), in order."""
    expires_mjd: int

    @classmethod
    def parse(cls, text: str, source: str) -> Self:
        """Read the IERS's `Leap_Second.dat` or `leap-seconds.list`."""
        steps = []
        for number, line in enumerate(text.splitlines(), 1):
            fields = line.partition("#")[0].split()
            if not fields:
                continue
            try:
                first, tai_minus_utc = int(float(fields[0])), int(fields[-1])
            except (ValueError, OverflowError):
                raise DataError.at(source, number, "this is not a line of a leap-second table.") from None
            mjd = first // 86_400 + _NTP_EPOCH_MJD if len(fields) == 2 else first
            if not (40_000 < mjd < 100_000 and 0 < tai_minus_utc < 1000):
                raise DataError.at(source, number, "the date or TAI − UTC is out of range.")
            steps.append((mjd, tai_minus_utc - TAI_MINUS_GPS // SECOND))
        expires_mjd = _expiry(text)
        if not steps or expires_mjd is None:
            raise DataError.at(source, None, "this is not a leap-second table with an expiry date.")
        return cls(tuple(sorted(steps)), expires_mjd)

    def with_steps(self, steps: Iterable[tuple[int, int]]) -> Self:
        """This table and further steps, such as one that satellites announce."""
        return type(self)(tuple(sorted((dict(self.steps) | dict(steps)).items())), self.expires_mjd)

    def gps_minus_utc_on(self, mjd: ArrayLike) -> Integers:
        """Whole seconds, on those UTC days."""
        days, offsets = np.array(self.steps, np.int64).T
        return np.asarray(offsets[np.maximum(np.searchsorted(days, mjd, side="right") - 1, 0)])

    def gps_minus_utc_at(self, instants: ArrayLike) -> Integers:
        """Whole seconds, at those instants. A leap second still has the old value."""
        days, offsets = np.array(self.steps, np.int64).T
        starts = day_start(days) + offsets * SECOND
        return np.asarray(offsets[np.maximum(np.searchsorted(starts, instants, side="right") - 1, 0)])

    def gps_minus_utc(self, instant: int) -> int:
        """The same for one instant, at a small part of the cost."""
        for mjd, offset_s in reversed(self.steps):
            if instant >= day_start(mjd) + offset_s * SECOND:
                return offset_s
        return self.steps[0][1]

    def instants(self, mjd: ArrayLike, time_of_day: ArrayLike = 0) -> Instants:
        """The instants `time_of_day` nanoseconds into those UTC days."""
        days = np.asarray(mjd, np.int64)
        return np.asarray(day_start(days) + self.gps_minus_utc_on(days) * SECOND + np.asarray(time_of_day, np.int64))

    def days(self, instants: ArrayLike) -> tuple[Integers, Integers]:
        """The UTC MJD and nanoseconds of day of those instants. A leap second starts at 86 400 s."""
        given = np.asarray(instants, np.int64)
        mjd = (given - self.gps_minus_utc_at(given) * SECOND) // DAY + GPS_EPOCH_MJD
        mjd = mjd - (given < self.instants(mjd))
        return mjd, given - self.instants(mjd)

    def label(self, instant: int) -> Calendar:
        mjd, time_of_day = self.days(instant)
        return Calendar.of_day(int(mjd), int(time_of_day))

    def instant(self, label: Calendar) -> int:
        """The instant with this UTC label."""
        instant = int(self.instants(label.mjd, label.time_of_day))
        if self.label(instant) != label:
            raise DataError(f"UTC has no {label.iso()}: the leap-second table has no such second that day.")
        return instant

    def from_posix(self, posix_ns: int) -> int:
        """The instant that a host clock's reading stands for."""
        days, time_of_day = divmod(posix_ns, DAY)
        return int(self.instants(days + POSIX_EPOCH_MJD, time_of_day))

    def to_posix(self, instant: int) -> int:
        """What a true host clock reads: it repeats a second at a leap."""
        mjd, time_of_day = self.days(instant)
        return (int(mjd) - POSIX_EPOCH_MJD) * DAY + int(time_of_day)


def _expiry(text: str) -> int | None:
    if stamp := re.search(r"^#@\s+(\d{10})\b", text, re.MULTILINE):
        return int(stamp[1]) // 86_400 + _NTP_EPOCH_MJD
    date = re.search(rf"expires on\s+(\d\d?) ({'|'.join(MONTHS)})\w* (\d{{4}})", text, re.IGNORECASE)
    try:
        return Calendar(int(date[3]), MONTHS.index(date[2].lower()) + 1, int(date[1])).mjd if date else None
    except ValueError:
        return None


@functools.cache
def installed_leap_table() -> LeapTable:
    """The table of the astropy-iers-data package: upgrading that package renews it."""
    from astropy_iers_data import IERS_LEAP_SECOND_FILE

    return LeapTable.parse(Path(IERS_LEAP_SECOND_FILE).read_text("ascii"), IERS_LEAP_SECOND_FILE)


def utc_iso(instant: int) -> str:
    """The UTC label of an instant in ISO 8601, by the installed table. It has no zone letter."""
    return installed_leap_table().label(int(instant)).iso()

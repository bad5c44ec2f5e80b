"""Which week a stream is in. Its observations give only the time of the week, and GLONASS's only that of the day.

The date comes from the caller's reference until the stream gives its own: in message 1013, or in an ephemeris that
is current. One such message dates a stream that has no date. It takes several to overrule a date, because
receivers also repeat ephemerides that are weeks old.
"""

import datetime
from typing import Any, Final

from ....core.time import (
    DAY,
    GPS_MINUS_BEIDOU,
    HOUR,
    MILLISECOND,
    MINUTE,
    SECOND,
    WEEK,
    day_start,
    gps_day,
    mjd_of_date,
    nearest_in_cycle,
)
from ....core.utc import installed_leap_table
from ..seconds import SecondKeeper
from .layouts import DAY_BITS, FIRST_WEEKS, LAGS, MOSCOW_AHEAD, UNKNOWN_DAY

_ERA: Final = 1024 * WEEK
_FIRST_RTCM_3: Final = 1250 * WEEK  # 2004
_BEYOND_THE_TABLE: Final = 5 * 365 * DAY
_CURRENT: Final = 4 * HOUR
_SENT_AHEAD: Final = 2 * HOUR
_WITNESSES: Final = 3
_TIME_WRAP: Final = 1 << 30


class Dates(SecondKeeper):
    def __init__(self, reference: int | None) -> None:
        super().__init__(reference)
        self.near = reference
        """The time of the latest observations, or until they come whatever is known."""
        self.own = False
        """The stream has given its date."""
        self.overruled: tuple[int, int] | None = None
        """What the date was taken to be, and what the stream then said."""
        self._in_week: int | None = None
        self._heard_leap_s: int | None = None
        self._used = False
        self._unjudged: dict[tuple[str, int], dict[str, Any]] = {}
        """Ephemerides that came before the observations which show whether they are current."""
        self._witnesses: set[object] = set()
        self._leap = (0, 0, 0)

    def gps_minus_utc(self, instant: int) -> int:
        """In nanoseconds. The table is slow to ask, so an answer is kept while it holds."""
        if not self._leap[0] <= instant < self._leap[1]:
            table = installed_leap_table()
            now, later = table.gps_minus_utc_at([instant, instant + HOUR]).tolist()
            if self.leap and gps_day(instant) > table.expires_mjd:
                now, later = self.leap.gps_minus_utc_s, None
            self._leap = instant, instant + (HOUR if now == later else 1), now * SECOND
        return self._leap[2]

    def hear(self, system: str, count: int) -> None:
        """Note the time field of an observation message, which `offer_…` compare a date with."""
        known = self._in_week is not None, self._heard_leap_s is not None
        if system != "R":
            self._in_week = (count * MILLISECOND + LAGS.get(system, 0)) % WEEK
        elif self._in_week is not None:
            utc = count % (1 << DAY_BITS) * MILLISECOND - MOSCOW_AHEAD
            self._heard_leap_s = (self._in_week - utc) % DAY // SECOND
        if known != (self._in_week is not None, self._heard_leap_s is not None):
            for (sender, _), values in list(self._unjudged.items()):
                self.offer_ephemeris(sender, values)

    def observed_at(self, system: str, count: int) -> int | None:
        """The instant that a time field stands for. None if there is no such time."""
        assert self.near is not None
        self._used = True
        if system == "R":
            day, ms = divmod(count, 1 << DAY_BITS)
            time = ms * MILLISECOND - MOSCOW_AHEAD + self.gps_minus_utc(self.near)
            if ms * MILLISECOND >= DAY + SECOND:
                return None
            # Once the stream runs, the day of the week adds nothing, and some receivers count it in UTC.
            if day == UNKNOWN_DAY or abs(nearest_in_cycle(time, DAY, self.near) - self.near) < MINUTE:
                return nearest_in_cycle(time, DAY, self.near)
            return nearest_in_cycle(day * DAY + time, WEEK, self.near)
        if system == "C" and (count - _TIME_WRAP) * MILLISECOND >= -GPS_MINUS_BEIDOU:
            count -= _TIME_WRAP  # firmware that subtracts 14 s from GPS time, and does not carry into the week before
        if count * MILLISECOND > WEEK:
            return None
        return nearest_in_cycle(count * MILLISECOND + LAGS.get(system, 0), WEEK, self.near)

    def offer_date(self, mjd: int, seconds: int) -> None:
        """From message 1013, in UTC."""
        self._offer(self.in_era(day_start(mjd) + seconds * SECOND), object())

    def offer_ephemeris(self, system: str, values: dict[str, Any]) -> None:
        toe, witness = round(values["toe"]) * SECOND, (system, values["number"])
        if self._heard_leap_s is None:
            self._unjudged[witness] = values
        if system == "R":
            if values["has_period"] and values["period"] and values["day"] and HOUR < toe < DAY - HOUR:
                first_day = mjd_of_date(datetime.date(1992 + 4 * values["period"], 1, 1))
                self._offer(day_start(first_day + values["day"] - 1) + toe - MOSCOW_AHEAD, witness)
            return
        # The week may be that of the transmission or that of toe, so it says nothing where the two can differ.
        if toe <= _SENT_AHEAD or (self._in_week is not None and abs(toe - self._in_week) > _CURRENT):
            return
        stated = (values["week"] + FIRST_WEEKS.get(system, 0)) * WEEK + toe
        if system in "EC":
            self._offer(self.in_era(stated), witness)
        elif (instant := self._in_only_era(stated)) is not None:
            self._offer(instant, witness)

    def _in_only_era(self, instant: int) -> int | None:
        """For a week of ten bits. GLONASS keeps UTC, so its messages tell the era by the count of leap seconds."""
        if self.near is not None:
            return nearest_in_cycle(instant, _ERA, self.near)
        table = installed_leap_table()
        eras = range(instant % _ERA, day_start(table.expires_mjd) + _BEYOND_THE_TABLE, _ERA)
        possible = [time for time in eras if time >= _FIRST_RTCM_3]
        if len(possible) > 1:
            possible = [time for time in possible if table.gps_minus_utc_at(time) == self._heard_leap_s]
        return possible[0] if len(possible) == 1 else None

    def _offer(self, instant: int, witness: object) -> None:
        if instant < _FIRST_RTCM_3:
            return
        if self._in_week is None:  # perhaps a stream of ephemerides alone, of which the newest is the best guide
            if self._reference is None and not self._used:
                self.near = max(instant, self.near or 0)
            return
        now = nearest_in_cycle(self._in_week, WEEK, instant)
        if abs(now - instant) > _CURRENT:
            return
        if self.near is not None and self._used and abs(now - self.near) > WEEK // 2:
            self._witnesses.add(witness)
            if len(self._witnesses) < _WITNESSES:
                return
            self.overruled, self.near = (self.near, now), now
        elif not self._used:
            self.near = now
        self._witnesses.clear()
        self.own = True

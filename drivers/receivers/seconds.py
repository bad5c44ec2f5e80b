"""Which second a receiver's stream is in."""

from typing import Final, Literal

from ...core.readings import ReceiverOutput, TimeMark, UtcOffset
from ...core.time import SECOND, WEEK, nearest_in_cycle

_ERA: Final = 1024 * WEEK
_ERA_TOLERANCE: Final = 8 * WEEK


class SecondKeeper:
    """Adds its records to `output`, which the decoder renews at each call."""

    def __init__(self, reference: int | None) -> None:
        self.output = ReceiverOutput()
        self.second: int | None = None
        """The latest that the receiver vouched for."""
        self.leap: UtcOffset | None = None
        self._reference = reference
        self._slack = 0
        """How long before its second a message may be tagged."""

    def instant(self, week: int, time_of_week: int) -> int | None:
        """None for the placeholders that are sent before a fix."""
        if not 0 < week < 8192 or not 0 <= time_of_week <= WEEK:
            return None
        return self.in_era(week * WEEK + time_of_week)

    def in_era(self, instant: int) -> int:
        """Old firmware dates everything 1024 weeks early.

        The reference, or the stream so far, corrects a date only if it is that far off: an old capture keeps its own.
        """
        first = self.second if self._reference is None else self._reference
        if first is None or -_ERA_TOLERANCE < instant - first < _ERA_TOLERANCE:
            return instant
        for near in (self._reference, self.second):
            if near is not None and abs((corrected := nearest_in_cycle(instant, _ERA, near)) - near) < _ERA_TOLERANCE:
                return corrected
        return instant

    def mark(self, instant: int, span: tuple[int, int]) -> None:
        """Only the first message of each second gives a mark."""
        second = (instant + self._slack) // SECOND * SECOND
        if second != self.second:
            self.second = second
            self.output.time_marks.append(TimeMark(second, *span))

    def note_leap(self, gps_minus_utc_s: int, source: Literal["broadcast", "default", "unknown"]) -> None:
        """Only a change gives a record."""
        leap = self.leap
        if (
            leap is None or leap.gps_minus_utc_s != gps_minus_utc_s or leap.source != source
        ) and self.second is not None:
            self.leap = UtcOffset(self.second, gps_minus_utc_s, source)
            self.output.utc_offsets.append(self.leap)

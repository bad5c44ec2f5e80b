"""What UBX messages say about time: the current second, the receiver's clock, the pulse and leap seconds."""

from typing import Any, Final

from ....core.readings import ClockJump, ClockSolution, PulseCorrection
from ....core.time import (
    DAY,
    GPS_MINUS_BEIDOU,
    HOUR,
    MILLISECOND,
    MINUTE,
    SECOND,
    WEEK,
    nearest_in_cycle,
    nearest_multiple,
)
from ....core.utc import installed_leap_table
from ..seconds import SecondKeeper
from . import layouts

_FIRST_SLACK: Final = 40 * MILLISECOND
_GPS, _GLONASS, _BEIDOU = 0, 1, 2  # TIM-TP's time bases


class Timekeeper(SecondKeeper):
    def __init__(self, reference: int | None) -> None:
        super().__init__(reference)
        self._tag: int | None = None
        self._slack = _FIRST_SLACK
        """A tag is the nominal epoch plus the clock's offset, which is taken to be under half an interval."""
        self._unmatched_clock: Any = None
        self._solution: ClockSolution | None = None
        self._pulse_second = 0

    def recent(self, tow_ms: int) -> int | None:
        """A time of week, on whichever side of the week's end the last known second puts it."""
        if self.second is None:
            return None
        instant = nearest_in_cycle(tow_ms * MILLISECOND, WEEK, self.second)
        return instant if abs(instant - self.second) < HOUR else None

    def note_epoch(self, tag: int, clock_reset: bool) -> None:
        if tag == self._tag:
            return
        if clock_reset:
            self.output.clock_jumps.append(ClockJump(tag, None))
            self._solution = None
        if self._tag is not None and tag > self._tag:
            self._slack = min(tag - self._tag, SECOND) * 45 // 100
        self._tag = tag
        if self._unmatched_clock:
            self.note_clock(self._unmatched_clock)

    def note_clock(self, clock: Any) -> None:
        """Join NAV-CLOCK to its epoch's tag, whichever of the two comes first."""
        self._unmatched_clock = clock
        if (tag := self._tag) is None:
            return
        ahead = tag - nearest_in_cycle(clock.tow_ms * MILLISECOND, WEEK, tag)
        if abs(ahead) > self._slack:
            return
        self._unmatched_clock = None
        # The bias leaves out whole milliseconds. The receiver samples within half of one of the nominal epoch.
        offset = nearest_in_cycle(clock.bias_ns, MILLISECOND, ahead)
        if (last := self._solution) and tag == last.time:
            return
        if last and abs(tag - last.time) < MINUTE:
            # It moves its sampling only after passing that limit, so near the limit continuity decides.
            continued = nearest_in_cycle(clock.bias_ns, MILLISECOND, round(last.offset_s * SECOND))
            offset = continued if abs(continued - ahead) < 0.55 * MILLISECOND else offset
        self._solution = ClockSolution(tag, offset / SECOND, clock.drift_ns_per_s / SECOND)
        self.output.clock_solutions.append(self._solution)

    def note_pulse(self, pulse: Any) -> None:
        if pulse.flags & (layouts.TP_Q_ERR_INVALID | layouts.TP_NOT_LOCKED):
            return
        instant = self._pulse_instant(pulse)
        if instant is not None and abs(instant - (second := nearest_multiple(instant, SECOND))) <= MILLISECOND:
            self._pulse_second = second
            self.output.pulse_corrections.append(PulseCorrection(second, pulse.q_err_ps * 1e-12))

    def _pulse_instant(self, pulse: Any) -> int | None:
        label, base = self.instant(pulse.week, pulse.tow_ms * MILLISECOND), pulse.reference & 15
        if label is None:
            return None
        if pulse.flags & layouts.TP_UTC_BASE:
            return self._from_utc(label, pulse.flags & layouts.TP_UTC_KNOWN)
        if base == _GPS:
            return label
        if self.second is None or (base == _GLONASS and self.leap is None):
            return None
        # Other systems count their own weeks, and GLONASS its own hours: only the rest of the label is used.
        lag = GPS_MINUS_BEIDOU if base == _BEIDOU else 0
        if base == _GLONASS and self.leap:
            lag = self.leap.gps_minus_utc_s * SECOND
        return nearest_in_cycle(label + lag, HOUR, self.second)

    def _from_utc(self, label: int, utc_known: bool) -> int | None:
        """The label was made with the receiver's own GPS − UTC, right or wrong."""
        if self.leap is None:
            return label + int(installed_leap_table().gps_minus_utc_at(label)) * SECOND if utc_known else None
        instant = label + self.leap.gps_minus_utc_s * SECOND
        # Just after a leap second, the label is ahead of the news that the offset has changed.
        return instant + SECOND if label % DAY <= 2 * SECOND and instant == self._pulse_second else instant

"""Notice a receiver that sends more than its line can carry."""

from typing import Final

from ....core.time import MILLISECOND, MINUTE, SECOND

_IDLE: Final = 120 * MILLISECOND
_GROWTH: Final = 2 * SECOND
_REMEDY: Final = "raise the line speed, or have the receiver send fewer messages."


class LineLoad:
    """Judges a minute at a time."""

    def __init__(self) -> None:
        self.complaint: str | None = None
        self._start_ns: int | None = None
        self._last_ns = 0
        self._rested = False
        self._least_lag: int | None = None
        self._earlier_lag: int | None = None

    def arrival(self, monotonic_ns: int, second: int | None) -> None:
        """`second` is the last that these bytes named, if they named any."""
        if self._start_ns is None:
            self._start_ns = self._last_ns = monotonic_ns
        self._rested |= monotonic_ns - self._last_ns > _IDLE
        self._last_ns = monotonic_ns
        if second is not None:
            lag = monotonic_ns - second
            self._least_lag = lag if self._least_lag is None else min(lag, self._least_lag)
        if monotonic_ns - self._start_ns >= MINUTE:
            self.complaint = self._judge()
            self._start_ns, self._rested = monotonic_ns, False
            self._earlier_lag, self._least_lag = self._least_lag, None

    def _judge(self) -> str | None:
        if self._least_lag is None or self._earlier_lag is None:
            return None
        growth = self._least_lag - self._earlier_lag
        if growth > _GROWTH:
            return f"Its messages fall {growth / SECOND:.0f} s further behind each minute; {_REMEDY}"
        # A fast replay never rests either, but it gains on the clock.
        if not self._rested and growth > -_GROWTH:
            return f"Its line is never idle, so messages are late or lost; {_REMEDY}"
        return None

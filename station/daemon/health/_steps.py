"""Steps in a series of time offsets that may also drift."""

import statistics
from collections import deque
from typing import Final

_FEWEST_RATES: Final = 3
_NOISE_FACTOR: Final = 10.0


def unwrapped(offset_s: float) -> float:
    """A pulse that is just early reads as almost a second late."""
    return offset_s - round(offset_s)


class StepDetector:
    """A step is a departure from the recent rate that lasts for `confirmations` values, unlike an outlier."""

    def __init__(self, limit_s: float, confirmations: int, longest_gap_s: float) -> None:
        self._limit_s = limit_s
        self._confirmations = confirmations
        self._longest_gap_s = longest_gap_s
        self._last: tuple[float, float] | None = None
        self._span_s = 0.0
        self._rates: deque[float] = deque(maxlen=30)
        self._departures: list[float] = []

    def add(self, time_s: float, offset_s: float) -> float | None:
        """Returns the size of a step that this value confirms."""
        if not self._last or not 0 < (span_s := time_s - self._last[0]) <= self._longest_gap_s:
            self._last, self._departures = (time_s, offset_s), []
            return None
        change_s = unwrapped(offset_s - self._last[1])
        rate = statistics.median(self._rates) if len(self._rates) >= _FEWEST_RATES else change_s / span_s
        departure_s = change_s - rate * span_s
        if abs(departure_s) <= self._limit_s or abs(departure_s) <= _NOISE_FACTOR * self._noise(rate):
            self._rates.append(change_s / span_s)
            self._last, self._departures, self._span_s = (time_s, offset_s), [], span_s
            return None
        self._departures.append(departure_s)
        if len(self._departures) < self._confirmations:
            return None
        step_s = self._departures[0]
        if abs(departure_s - step_s) > self._limit_s:  # the rate has changed as well
            self._rates.clear()
        self._last, self._departures = (time_s, offset_s), []
        return step_s

    def _noise(self, rate: float) -> float:
        return statistics.median(abs(one - rate) for one in self._rates) * self._span_s

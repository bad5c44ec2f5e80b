"""A detector on a counter's readings."""

from typing import Final

from ....core.time import SECOND
from ....timing.satclock.events import Event
from ....timing.satclock.scan import Method
from ..live import Stamped

_SAWTOOTH_S: Final = 4e-9


class CounterWatch:
    """Its times count the readings' seconds: their arrival jitters, and the station's clock may be set."""

    def __init__(self, method: Method, has_sawtooth: bool) -> None:
        self.detector = method.detector(1.0, floor_s=_SAWTOOTH_S * has_sawtooth)
        self._last: Stamped[float] | None = None
        self._time_s = 0.0

    def feed(self, reading: Stamped[float | None]) -> list[tuple[int, Event]]:
        """Each event with its instant."""
        if (phase_s := reading.value) is None:
            return []
        if self._last:
            self._time_s += max(round((reading.stamp.monotonic_ns - self._last.stamp.monotonic_ns) / SECOND), 1)
            phase_s -= round(phase_s - self._last.value)  # a stop just ahead of the start reads almost 1 s
        self._last = Stamped(phase_s, reading.stamp)
        events = self.detector.extend([self._time_s], [phase_s])
        return [(reading.stamp.instant - round(self._time_s - event.t_s) * SECOND, event) for event in events]

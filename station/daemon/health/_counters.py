"""A counter's readings: a value a minute for the page, and steps."""

import statistics
from collections import deque
from collections.abc import Iterator

from ....core.time import HOUR, SECOND
from ...folder.alarms import Problem
from ..live import Stamped
from ._steps import StepDetector, unwrapped
from ._tracks import step_finding


class CounterWatch:
    def __init__(self, counter: str, receiver: str | None, step_limit_s: float) -> None:
        """With no `receiver` its inputs may be switched, so a step means nothing."""
        self.arrived: deque[Stamped[float | None]] = deque(maxlen=1000)
        """The counter's thread appends, and does nothing more."""
        self._counter = counter
        self._receiver = receiver
        self._detector = StepDetector(step_limit_s, confirmations=5, longest_gap_s=10)
        self._minute: list[float] = []
        self._step: Problem | None = None
        self._step_ns = 0

    def findings(self, now_ns: int) -> Iterator[Problem]:
        while self.arrived:
            reading = self.arrived.popleft()
            if reading.value is None:
                continue
            self._minute.append(unwrapped(reading.value))
            if self._receiver and (step_s := self._detector.add(reading.stamp.monotonic_ns / SECOND, reading.value)):
                self._step = step_finding(
                    self._receiver, f"The reading of {self._counter}", reading.stamp.instant, step_s
                )
                self._step_ns = now_ns
        if self._step and now_ns - self._step_ns < HOUR:
            yield self._step

    def take_median(self) -> float | None:
        """Of the readings since the last call."""
        readings, self._minute = self._minute, []
        return statistics.median(readings) if readings else None

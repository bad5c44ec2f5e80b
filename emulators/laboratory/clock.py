"""An emulated clock."""

import bisect
import functools
from typing import Final, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats
from ...core.time import SECOND
from .noise import NoiseLevels, PhaseNoise

ClockKind: TypeAlias = Literal["ideal", "maser", "caesium", "rubidium", "csac", "quartz"]


class ClockModel(NamedTuple):
    noise: NoiseLevels
    drift_per_day: float = 0.0


# The caesium is a high-performance 5071A, the rubidium a PRS10 and the quartz an oven oscillator.
CLOCK_MODELS: Final[dict[ClockKind, ClockModel]] = {
    "ideal": ClockModel(NoiseLevels()),
    "maser": ClockModel(NoiseLevels(1e-13, 6e-14, 4e-16, 2e-19), 1e-16),
    "caesium": ClockModel(NoiseLevels(0.0, 8.5e-12, 5e-15)),
    "rubidium": ClockModel(NoiseLevels(0.0, 2e-11, 3e-13, 1e-15), 1e-12),
    "csac": ClockModel(NoiseLevels(0.0, 3e-10, 5e-12, 3e-14), 3e-11),
    "quartz": ClockModel(NoiseLevels(0.0, 2e-12, 2e-12, 5e-14), 1e-10),
}


class Clock:
    """Its phase is clock − GPS time in seconds: a clock that is ahead has a positive phase and an early pulse."""

    def __init__(
        self, start: int, noise: PhaseNoise, drift_per_day: float = 0.0, follows: "Clock | None" = None
    ) -> None:
        self._start = start
        self._noise = noise
        self._half_drift = drift_per_day / 86_400 / 2
        self._follows = follows
        # From each of these instants on, the changes so far add up to that phase and frequency.
        self._change_times = [start]
        self._changes = [(0.0, 0.0)]
        self.steering = 0.0
        # A receiver and its counter each ask for every second.
        self._own_phase = functools.lru_cache(maxsize=4)(self._compute_own_phase)

    def phase(self, instant: int) -> float:
        phase = self._own_phase(instant)
        return phase + self._follows.phase(instant) if self._follows else phase

    def phases(self, instants: ArrayLike) -> Floats:
        """`phase` at many instants."""
        times = np.asarray(instants, np.int64)
        steps, rest = np.divmod(np.maximum(times - self._start, 0), SECOND)
        before, after = self._noise.at_each(np.stack([steps, steps + 1]))
        latest = np.maximum(np.searchsorted(self._change_times, times, side="right") - 1, 0)
        changes = np.array(self._changes)[latest]
        changed = changes[..., 0] + changes[..., 1] * ((times - np.array(self._change_times)[latest]) / SECOND)
        drifted = self._half_drift * ((times - self._start) / SECOND) ** 2
        phases = np.asarray(before + (after - before) * rest / SECOND + changed + drifted)
        return phases + self._follows.phases(times) if self._follows else phases

    def edge(self, second: int) -> float | None:
        return -self.phase(second)

    def steer(self, now: int, offset: float) -> None:
        """Set the fractional frequency steering from now on. Positive is faster."""
        self.change(now, frequency=offset - self.steering)
        self.steering = offset

    def change(self, instant: int, *, phase_s: float = 0.0, frequency: float = 0.0) -> None:
        """Add a step of phase or frequency, in the past or the future."""
        self._own_phase.cache_clear()
        index = bisect.bisect_right(self._change_times, instant)
        self._changes.insert(index, self._changed(instant))
        self._change_times.insert(index, instant)
        for later in range(index, len(self._changes)):
            old_phase, old_frequency = self._changes[later]
            gained = phase_s + frequency * (self._change_times[later] - instant) / SECOND
            self._changes[later] = old_phase + gained, old_frequency + frequency

    def _compute_own_phase(self, instant: int) -> float:
        step, rest = divmod(max(instant - self._start, 0), SECOND)
        noise = self._noise.at(step)
        if rest:
            noise += (self._noise.at(step + 1) - noise) * rest / SECOND
        return noise + self._changed(instant)[0] + self._half_drift * ((instant - self._start) / SECOND) ** 2

    def _changed(self, instant: int) -> tuple[float, float]:
        index = max(bisect.bisect_right(self._change_times, instant) - 1, 0)
        phase, frequency = self._changes[index]
        return phase + frequency * (instant - self._change_times[index]) / SECOND, frequency

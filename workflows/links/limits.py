"""Hold a link against a limit. `compare --limit` and a standing link's alarm share this."""

import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Flags, Floats
from ...core.errors import UsageError
from ...core.series import Series


@dataclass(frozen=True)
class Limit:
    """How far a link may be from its expected value, to either side."""

    limit_ns: float
    expected_ns: float = 0.0

    def __post_init__(self) -> None:
        if not (0 < self.limit_ns < math.inf and math.isfinite(self.expected_ns)):
            raise UsageError("A limit is a number of nanoseconds above zero, and the expected value is a number.")

    def exceeded_by(self, values_s: Floats) -> Flags:
        return np.asarray(np.abs(values_s * 1e9 - self.expected_ns).round(6) > self.limit_ns)

    def __str__(self) -> str:
        return f"{self.expected_ns:g} ± {self.limit_ns:g} ns"


@dataclass(frozen=True)
class Verdict:
    limit: Limit
    epochs_beyond: int
    worst_time: int
    worst_s: float
    """The value that is furthest from the expected one."""

    @property
    def passed(self) -> bool:
        return not self.epochs_beyond


def judge(series: Series, limit: Limit) -> Verdict:
    """Every epoch counts, so that an hour out of bounds cannot hide in a day's mean."""
    worst = int(np.abs(series.values * 1e9 - limit.expected_ns).argmax())
    beyond = int(limit.exceeded_by(series.values).sum())
    return Verdict(limit, beyond, int(series.times[worst]), float(series.values[worst]))

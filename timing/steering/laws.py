"""Control laws: from a clock's offset to the change of its frequency that holds until the next correction."""

import functools
import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from ...core.errors import UsageError
from .tracker import Estimate

LawName: TypeAlias = Literal["lqg", "low-pass", "bang-bang"]


@dataclass(frozen=True)
class Law:
    name: LawName
    interval_s: float
    """Between corrections."""
    time_constant_s: float
    """Of lqg and low-pass, which are both critically damped."""
    acceleration: float = 1e-19
    """Of bang-bang: the frequency drift that it commands, per second."""

    def __post_init__(self) -> None:
        if not (0 < self.interval_s < math.inf and 0 < self.acceleration < math.inf):
            raise UsageError("The interval between corrections and the acceleration must be above zero.")
        least = 3 if self.name == "low-pass" else 1
        if self.name != "bang-bang" and not least <= self.time_constant_s / self.interval_s <= 1e5:
            raise UsageError(f"The time constant of {self.name} must be {least} to 100 000 intervals.")

    def change(self, offset: Estimate, last_phase_s: float | None) -> float:
        """`offset` is clock − target, and `last_phase_s` its phase one interval ago, if known."""
        step_s, constant_s = self.interval_s, self.time_constant_s
        phase_s, frequency = offset.phase_s, offset.frequency
        if self.name == "low-pass":
            # Proportional and integral, on the phase alone.
            gained_s = frequency * step_s if last_phase_s is None else phase_s - last_phase_s
            return -2 * gained_s / constant_s - phase_s * step_s / constant_s**2
        if self.name == "lqg":
            on_phase, on_frequency = _gains(constant_s / step_s)
            return -on_phase * phase_s / step_s - on_frequency * frequency - offset.drift * step_s
        # Near zero, a whole interval at full drift would overshoot by more than it corrects.
        arriving = -phase_s / step_s
        if max(abs(arriving), abs(arriving - frequency)) <= self.acceleration * step_s:
            return arriving - frequency
        phase_when_stopped_s = phase_s + frequency * abs(frequency) / (2 * self.acceleration) + frequency * step_s / 2
        return -float(np.sign(phase_when_stopped_s)) * self.acceleration * step_s


@functools.lru_cache
def _gains(constant: float) -> tuple[float, float]:
    """Those that minimise the sum of phase² + 2 (T frequency)² + (T² change)², with time in intervals."""
    from scipy.linalg import solve_discrete_are

    # The states are the phase and T frequency, and the control is T² change.
    transition, control = np.array([[1, 1 / constant], [0, 1]]), np.array([[1 / constant**2], [1 / constant]])
    cost = solve_discrete_are(transition, control, np.diag([1.0, 2.0]), np.eye(1))
    gains = (control.T @ cost @ transition)[0] / (1 + (control.T @ cost @ control).item())
    return float(gains[0] / constant**2), float(gains[1] / constant)

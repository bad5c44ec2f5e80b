"""Phase that wraps: a counter reads the interval to the next edge, so only the phase within one period."""

from typing import Final, NamedTuple

import numpy as np

from ..core.arrays import Floats

_USUAL_HZ: Final = (1, 10, 50, 60, 100, 1e3, 1e4, 32_768, 1e5, 1e6, 1.544e6, 2.048e6, 5e6, 1e7, 1.023e7, 2e7, 1e8)
_NEAR_ONE_SECOND: Final = 1e-3
_SHORTEST_CERTAIN_S: Final = 49e-9  # a receiver's sawtooth looks the same, is shorter, and is true phase
_RECEIVER_JUMP_S: Final = 1e-3  # a receiver's clock that jumps by this looks the same too


class Wraps(NamedTuple):
    period_s: float
    jumps: int
    certain: bool
    """The period is a usual signal's, and the phase runs through it, as it would not at a true step of that size."""


def find_wraps(phase_s: Floats) -> Wraps | None:
    """Steps across nearly the whole range of the values, where all other steps are small."""
    lowest, highest = np.fmin.reduce(phase_s, initial=np.inf), np.fmax.reduce(phase_s, initial=-np.inf)
    if not 0 < (span := float(highest - lowest)) < 1.1:
        return None
    known = phase_s[np.isfinite(phase_s)] if np.isnan(phase_s.sum()) else phase_s
    steps = np.diff(known)
    np.abs(steps, out=steps)
    jumps = steps[steps > span / 2]
    if abs(span - 1) < _NEAR_ONE_SECOND and (count := np.count_nonzero(abs(jumps - 1) < _NEAR_ONE_SECOND)):
        return Wraps(1.0, int(count), not np.any(known == 1))
    if not 0 < len(jumps) < len(steps) or len(known) < 20:
        return None
    steps = steps[steps <= span / 2]
    if jumps.min() < span - 3 * steps.max() or (steps.max() > span / 4 and np.ptp(steps) > span / 10):
        return None
    period_s = min((1 / hertz for hertz in _USUAL_HZ), key=lambda period_s: abs(period_s - jumps.mean() - steps.mean()))
    usual = bool(np.abs(jumps - period_s).max() <= 3 * steps.max() + 1e-6 * period_s and 0.9 < span / period_s < 1.02)
    dithers = len(jumps) >= 10 and 0 <= lowest < highest < period_s  # the two edges nearly coincide
    runs_through = np.count_nonzero(np.abs(known - (lowest + highest) / 2) < span / 4) > len(known) / 5
    if not (usual or (runs_through and steps.max() < span / 10)):
        return None
    certain = usual and (runs_through or dithers) and period_s > _SHORTEST_CERTAIN_S and period_s != _RECEIVER_JUMP_S
    return Wraps(period_s if usual else span, len(jumps), bool(certain))


def unwrapped(phase_s: Floats, period_s: float) -> Floats:
    """With each step reduced to less than half a period. A gap stays a gap."""
    known = np.isfinite(phase_s)
    turns = np.zeros(len(phase_s))
    turns[np.flatnonzero(known)[1:]] = np.cumsum(np.rint(np.diff(phase_s[known]) / period_s))
    if period_s == 1:  # a reading of almost 1 s is a small negative interval. At other periods the first one stays.
        turns -= turns.min(initial=0.0)
    return np.asarray(phase_s - turns * period_s)

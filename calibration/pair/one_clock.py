"""Whether a difference stays as constant as two receivers on one clock keep it."""

from typing import Final

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...core.arrays import Floats
from ...core.robust import robust_sd
from ...core.time import seconds_between
from ...formats.delay_values import moment_of
from .differences import Differences

NOT_ONE_CLOCK: Final = "the receivers are not on one clock: "

_WINDOW: Final = 12
_LEAST_STEP_NS: Final = 1.0
_MOST_STEPS: Final = 3
_MOST_NOISE_NS: Final = 2.5
# A room's daily cycle moves a receiver by a nanosecond or two.
_MOST_DRIFT_NS: Final = 3.0
_MOST_WANDER_NS: Final = 6.0


def clock_fault(differences: Differences, geometry_ns: float = 0.0, *, may_drift: bool = False) -> str | None:
    """The cause, as a clause, if these three or more epochs are not those of one clock.

    `geometry_ns` is how far a baseline that was not removed can move them. With `may_drift`, the caller judges
    the drift.
    """
    times, values_ns = differences.by_epoch
    seconds = seconds_between(times[0], times)
    rate = float(np.median(np.diff(values_ns) / np.diff(seconds)))
    noise_ns = robust_sd(np.diff(values_ns)) / np.sqrt(2)
    apart = f"{NOT_ONE_CLOCK}their difference"
    # What all satellites share, beyond their scatter among themselves, comes from the clocks.
    scatter_ns = robust_sd(differences.departures_ns)
    if noise_ns > max(_MOST_NOISE_NS, 2 * scatter_ns) * (1 if len(differences) >= 3 * len(times) else 6):
        return f"{apart} moves by {noise_ns * np.sqrt(2):.0f} ns from one epoch to the next"
    noise_ns = max(noise_ns, differences.epoch_error_ns, geometry_ns / 4)
    if may_drift:
        # Most pairs this far apart lie on one side of a step.
        lag = min(max(len(times) // 5, 1), 2 * _WINDOW)
        rates = (values_ns[lag:] - values_ns[:-lag]) / (seconds[lag:] - seconds[:-lag])
        values_ns = values_ns - np.median(rates) * seconds
    steady, steps = values_ns.copy(), []
    while step := _largest_step(steady, noise_ns):
        steps.append(step)
        steady[step[0] :] -= step[1]
        if len(steps) > _MOST_STEPS:
            break
    # A steady drift looks like a step between any two windows, but it shows in every pair of neighbours.
    drifts = not may_drift and abs(rate) * float(np.median(np.diff(seconds))) > max(noise_ns, 0.05)
    smooth = _running_median(values_ns if drifts else steady)
    slope = float(np.polyfit(seconds, smooth, 1)[0])
    if may_drift:
        smooth = smooth - slope * seconds
    else:
        # Taking out false steps can make a slope that the data do not have.
        plain = float(np.polyfit(seconds, _running_median(values_ns), 1)[0])
        if min(abs(slope), abs(plain)) * seconds[-1] > max(_MOST_DRIFT_NS, 6 * noise_ns):
            return f"{apart} drifts by {plain * seconds[-1]:+.1f} ns, a frequency offset of {plain * 1e-9:+.1e}"
    if len(steps) > _MOST_STEPS or np.ptp(smooth) > max(_MOST_WANDER_NS, 8 * noise_ns):
        return f"{apart} wanders over {np.ptp(_running_median(values_ns)):.1f} ns"
    if not steps:
        return None
    row, size_ns = steps[0]
    when = moment_of(int(times[row - 1] + times[row]) // 2)
    return f"a clock or a delay steps by {size_ns:+.1f} ns near {when:%Y-%m-%dT%H:%M} UTC; use the data on one side"


def _largest_step(values: Floats, noise_ns: float) -> tuple[int, float] | None:
    """The first row after it, and its size. Both sides need two epochs: a lone one is an outlier."""
    if len(values) < 4:
        return None
    blank = np.full(_WINDOW - 2, np.nan)
    medians = np.nanmedian(sliding_window_view(np.concatenate([blank, values, blank]), _WINDOW), axis=1)
    rows = np.arange(2, len(values) - 1)
    sizes = medians[rows + _WINDOW - 2] - medians[rows - 2]
    fewest = np.minimum(np.minimum(rows, len(values) - rows), _WINDOW)
    # Multipath lasts for several epochs, so a full window gains only a factor of two on a short one.
    limits = noise_ns * 12 / fewest**0.4
    # Errors that last for hours show between all windows. Several steps do too, so this counts only so far.
    if len(values) >= 4 * _WINDOW:
        limits = np.clip(4 * robust_sd(sizes), limits, 2 * limits)
    limits = np.maximum(_LEAST_STEP_NS, limits)
    if not (np.abs(sizes) > limits).any():
        return None
    # Medians give a plateau around a step; its place is where the neighbours jump the same way.
    best = int(np.argmax(np.abs(sizes) / limits))
    near = np.flatnonzero(np.abs(rows - rows[best]) <= _WINDOW // 2)
    jumps = (values[rows[near]] + values[rows[near] + 1] - values[rows[near] - 1] - values[rows[near] - 2]) * sizes[
        best
    ]
    found = near[np.argmax(jumps)]
    return (int(rows[found]), float(sizes[found])) if abs(sizes[found]) > limits[found] / 2 else None


def _running_median(values: Floats) -> Floats:
    width = min(2 * (len(values) // 8) + 1, _WINDOW + 1)
    return np.asarray(np.median(sliding_window_view(np.pad(values, width // 2, "reflect"), width), axis=1))

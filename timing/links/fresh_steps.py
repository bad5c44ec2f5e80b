"""A step so near the end of a growing link that `timing/steps.py` cannot yet tell it from outliers.

That search needs four samples at the new level, which is over an hour of tracks. An alarm cannot wait so long, so here
two suffice. The measure is the mean of the last samples, less the mean of some before them and the link's rate. Its
limit comes from the same measure at every earlier place, so no noise type is assumed.
"""

import math
from typing import Final

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...core.arrays import Floats, Instants
from ...core.robust import robust_sd
from ...core.steps import Step
from ...core.time import seconds_between

_HISTORY: Final = 180
_AFTER: Final = (2, 3, 4, 5, 6)
_BEFORE: Final = (1, 3, 8)
_FEWEST_TRIALS: Final = 4
_SETTLED: Final = 48
"""Fewer samples tell the noise so poorly that they are judged only if it is well below the least step."""
_SIGMAS: Final = 5.0
_LONGEST_GAP: Final = 4.0
"""In usual spacings. Across a longer one, the wander between neighbours says too little."""


def fresh_step(times: Instants, values: Floats, least_s: float) -> Step | None:
    """The clearest step of at least that size before the last two to six samples."""
    times, values = times[-_HISTORY:], values[-_HISTORY:]
    if len(times) < _FEWEST_TRIALS + 2 * _AFTER[0]:
        return None
    seconds, best, clearest = seconds_between(int(times[0]), times), None, 1.0
    usual_s = float(np.median(np.diff(seconds)))
    for after in _AFTER:
        old = len(times) - after
        if old < _FEWEST_TRIALS + after or seconds[old] - seconds[old - 1] > _LONGEST_GAP * usual_s:
            continue
        lag = min(old // 2, 16)
        rate = np.median((values[lag:old] - values[: old - lag]) / (seconds[lag:old] - seconds[: old - lag]))
        level = values - rate * seconds
        limit, before = min((_limit(level[:old], before, after), before) for before in _BEFORE)
        if old < _SETTLED:
            jitter = _scatter(np.diff(level[:old]))
            limit = _SIGMAS * jitter if jitter < 0.6 * least_s else math.inf
        departures = level[old:] - np.median(level[old - before : old])
        size = float(departures.mean())
        # Each of them must have moved, or one wild sample would pass for a step.
        if abs(size) > least_s and (departures * size > size**2 / 2).all() and abs(size) > clearest * limit:
            best, clearest = Step(int(times[old]), size, int(times[old - 1])), abs(size) / limit
    return best


def level_change(times: Instants, values: Floats, step: Step) -> float:
    """How far another link between receivers on one clock moved at this step. NaN if it lacks samples there."""
    since, reach = step.since or step.time, 3 * 3600 * 10**9
    before = values[(times <= since) & (times > since - reach)]
    after = values[(times >= step.time) & (times < step.time + reach)]
    return float(np.median(after) - np.median(before)) if min(len(before), len(after)) >= 2 else math.nan


def _limit(level: Floats, before: int, after: int) -> float:
    if (trials := len(level) - before - after + 1) < _FEWEST_TRIALS:
        return math.inf
    windows = sliding_window_view(level, before + after)
    sizes = windows[:, before:].mean(axis=1) - np.median(windows[:, :before], axis=1)
    # Trials that overlap are hardly independent, and a scatter from few of them is often too small.
    return _SIGMAS * (1 + 2 * after / trials) * _scatter(sizes)


def _scatter(values: Floats) -> float:
    """The RMS of all but the wild ones, which is steadier than a median."""
    departures = np.abs(values - np.median(values))
    return max(float(np.sqrt(np.mean(departures[departures <= 6 * robust_sd(values)] ** 2))), 1e-13)

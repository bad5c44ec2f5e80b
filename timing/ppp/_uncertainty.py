"""The standard uncertainty of a solution's clock.

The carrier gives the clock's shape and the codes give its level, so the level's error is that of the codes' mean. The
formal error takes the codes as white, and is several times too small. Two things are added, both measured on the
codes' own residuals. Each satellite's code has an error that lasts its whole pass, so the satellites are counted as
the independent samples. And the receiver's code wanders against its carrier, mostly with the day's temperature; an
arc shorter than a day sees only a part of that, and is charged for the rest.
"""

from typing import Final

import numpy as np

from ...core.arrays import Floats, Instants, Integers, Strings
from ...core.time import DAY, HOUR

# Both were chosen on 4 h pieces of BRUS, ALGO and ESBC.
_UNSEEN_WANDER_M: Final = 0.03
_MOST_EXTRAPOLATION: Final = 3.0


def level_variances(
    times: Instants, satellites: Strings, weights: Floats, residuals: Floats, breaks: Instants
) -> Floats:
    """In square metres, at each epoch, from rows of code. Between two `breaks` the clock has a level of its own."""
    stretch, satellite = np.searchsorted(breaks, times, "right"), np.unique(satellites, return_inverse=True)[1]
    # As for a random walk, the variance about the mean grows in proportion to the span.
    wander = _wander(times, weights, residuals) * np.clip(DAY / max(int(np.ptp(times)), 1), 1, _MOST_EXTRAPOLATION)
    variances = np.zeros(len(breaks) + 1)
    for index in range(len(variances)):
        own = stretch == index
        unseen = _UNSEEN_WANDER_M**2 * max(1 - np.ptp(times[own]) / DAY, 0)
        variances[index] = _variance_of_mean(satellite[own], weights[own], residuals[own]) + unseen
    return np.asarray(variances[np.searchsorted(breaks, np.unique(times), "right")] + wander)


def _variance_of_mean(satellite: Integers, weights: Floats, residuals: Floats) -> float:
    totals = np.bincount(satellite, weights)
    if (count := np.count_nonzero(totals)) < 2:
        return float(np.mean(residuals**2))
    return float((np.bincount(satellite, weights * residuals) ** 2).sum() / totals.sum() ** 2 * count / (count - 1))


def _wander(times: Instants, weights: Floats, residuals: Floats) -> float:
    """The variance of the codes' hourly means."""
    hour = (times - times.min()) // HOUR
    totals, sums = np.bincount(hour, weights), np.bincount(hour, weights * residuals)
    used = totals > 0
    return float((sums[used] ** 2 / totals[used]).sum() / totals.sum()) if used.any() else 0.0

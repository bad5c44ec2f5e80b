"""Reduce the samples that share an instant, and find those that cannot be believed."""

import math
from typing import Final

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...core.arrays import Flags, Floats, Instants, Integers
from ...core.robust import group_medians, sd_about_zero
from ...core.series import Series
from ...core.time import seconds_between
from .frequency import line_residuals
from .link import Samples

RESOLUTION: Final = 1e-10
"""Of REFSYS. A robust scale of rounded values can be zero, so none is taken as less than this."""

_FEWEST_TO_VOTE: Final = 3
_NEIGHBOURS: Final = 3  # on each side, so that a glitch of up to three epochs is found


def take(samples: Samples, rows: Flags | Integers) -> Samples:
    rows = np.flatnonzero(rows) if rows.dtype == bool else rows
    sky = None if samples.sky is None else samples.sky.take(rows, axis=0)
    return Samples(samples.times[rows], samples.values[rows], samples.weights[rows], sky)


def epoch_means(samples: Samples) -> Samples:
    """Each instant's weighted mean, with the sum of the weights."""
    times, epoch = _epochs(samples.times)
    weights = np.bincount(epoch, samples.weights)
    return Samples(times, np.bincount(epoch, samples.weights * samples.values) / weights, weights.astype(np.float64))


def unit_sigma(samples: Samples) -> float:
    """The scatter about the epochs' means of a sample of weight 1. NaN if no epoch has two samples."""
    times, epoch = _epochs(samples.times)
    freedom = len(epoch) - len(times)
    squares = samples.weights @ (samples.values - epoch_means(samples).values[epoch]) ** 2
    return math.sqrt(squares / freedom) if freedom else math.nan


def robust_sigma(residuals: Floats) -> float:
    return max(sd_about_zero(residuals), RESOLUTION)


def outliers(samples: Samples, sigmas: float, *, keep_glitches: bool = False) -> Flags:
    """Samples far from the others of their epoch, or, where those cannot decide, from the neighbouring epochs.

    Both tests use medians, so neither a frequency offset nor a lasting step of the clock makes an outlier.
    """
    if math.isinf(sigmas) or not len(samples.times):
        return np.zeros(len(samples.times), bool)
    times, epoch = _epochs(samples.times)
    counts = np.bincount(epoch)
    order, first = np.lexsort((samples.values, epoch)), np.cumsum(counts) - counts
    lower, upper = order[first + (counts - 1) // 2], order[first + counts // 2]
    medians = (samples.values[lower] + samples.values[upper]) / 2
    residuals = samples.values - medians[epoch]
    # The sample that is its epoch's median says nothing of the scatter.
    telling = np.ones(len(epoch), bool)
    telling[lower[lower == upper]] = False
    spread = np.sqrt(np.median(samples.weights) / samples.weights)
    sample_sigma = robust_sigma((residuals / spread)[telling]) * np.maximum(spread, 1.0)

    voted_out = np.abs(residuals) > sigmas * sample_sigma
    if keep_glitches:
        return np.asarray(voted_out & (counts[epoch] >= _FEWEST_TO_VOTE))
    expected, epoch_sigma = _from_neighbours(times, medians)
    far_from_neighbours = np.abs(samples.values - expected[epoch]) > sigmas * np.hypot(sample_sigma, epoch_sigma)
    glitch = np.bincount(epoch, far_from_neighbours) == counts
    return np.where(counts[epoch] >= _FEWEST_TO_VOTE, voted_out | glitch[epoch], far_from_neighbours)


def glitches(samples: Samples, rejected: Flags) -> dict[int, float]:
    """For each epoch that has lost all its samples, how far it lies from its neighbours."""
    if not rejected.any():
        return {}
    times, epoch = _epochs(samples.times)
    lost = np.bincount(epoch, ~rejected) == 0
    if not lost.any():
        return {}
    _, medians, _ = group_medians(epoch, samples.values)
    sizes = (medians - _from_neighbours(times, medians)[0])[lost]
    return {time: size for time, size in zip(times[lost].tolist(), sizes.tolist(), strict=True) if math.isfinite(size)}


def epoch_sigmas(samples: Samples, means: Samples) -> Floats | None:
    """The uncertainty of each epoch's mean. None if no epoch has two samples.

    The satellites' scatter cannot show an error that they share, such as a receiver's daily change of delay, and the
    series cannot tell that error from the clock's own wander. So the wander about a straight line is counted too,
    but only up to the scatter of a single track, beyond which it is taken as the clock's.
    """
    if math.isnan(sigma := unit_sigma(samples)):
        return None
    variances = sigma**2 / means.weights
    wander = float(np.var(line_residuals(Series(means.times, means.values)))) - float(variances.mean())
    return np.sqrt(variances + min(max(wander, 0.0), sigma**2 * float(np.mean(1 / samples.weights))))


def _epochs(times: Instants) -> tuple[Instants, Integers]:
    starts = np.ones(len(times), bool)
    starts[1:] = times[1:] != times[:-1]
    return times[starts], np.cumsum(starts) - 1


def _from_neighbours(times: Instants, values: Floats) -> tuple[Floats, float]:
    """A running median that follows the clock's rate, NaN beside a long gap, and the scatter to expect about it."""
    if len(times) <= 2 * _NEIGHBOURS:
        return np.full(len(times), np.nan), 0.0
    seconds = seconds_between(int(times[0]), times)
    level = values - np.median(np.diff(values) / np.diff(seconds)) * seconds

    def windows(array: Floats) -> Floats:
        return sliding_window_view(np.pad(array, _NEIGHBOURS, "reflect"), 2 * _NEIGHBOURS + 1)

    close = np.ptp(windows(seconds), axis=1) <= 6 * _NEIGHBOURS * np.median(np.diff(seconds))
    expected = np.median(windows(level), axis=1) + values - level
    return np.where(close, expected, np.nan), robust_sigma(np.diff(level))

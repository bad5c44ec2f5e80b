"""Theo1 and the modified and Hadamard total variances, which reach further than the Allan variance.

A total variance takes every run of 3m values, removes the line through the means of its halves, and mirrors it at
both ends. The 6m second differences of m-value means in that are squared and averaged. With C as the run's cumulative
sum, which the mirror makes odd, each difference is a sum of four values of C. Those over one end are symmetric, and
the other end is the same with time reversed. So only 3m are formed, each for all runs at once.

Each estimator differs from the variance that it stands for by a factor that depends on the noise type. The factors
of the totals and all degrees of freedom are those of NIST SP 1065.
"""

import math
from collections.abc import Callable
from typing import Final, TypeAlias

import numpy as np

from ...core.arrays import Flags, Floats
from ._estimators import Estimate
from .record import PhaseRecord

Progress: TypeAlias = Callable[[float], None]

_RUNS_AT_ONCE: Final = 16_384
# By α: the expected estimate over the true variance, and b and c of the degrees of freedom b·T/τ − c.
_MODIFIED: Final = {
    2: (0.94, 1.90, 2.10),
    1: (0.83, 1.20, 1.40),
    0: (0.73, 1.10, 1.20),
    -1: (0.70, 0.85, 0.50),
    -2: (0.69, 0.75, 0.31),
}
# The same ratio, and b0 and b1 of (T/τ) / (b0 + b1·τ/T). None is published for phase noise.
_HADAMARD: Final = {
    0: (0.995, 0.559, 1.004),
    -1: (0.851, 0.868, 1.140),
    -2: (0.771, 0.938, 1.696),
    -3: (0.717, 0.974, 2.554),
    -4: (0.679, 1.276, 3.149),
}


def modified_total(record: PhaseRecord, lag: int, progress: Progress) -> Estimate:
    """The mean square of second differences of mean phase."""
    broken = np.isnan(record.differences(1, 1))
    return _mirrored(record.phase, _unbroken(broken, 3 * lag - 1), lag, progress)


def hadamard_total(record: PhaseRecord, lag: int, progress: Progress) -> Estimate:
    """The mean square of third differences of phase."""
    changes = record.differences(1, 1)
    estimate = _mirrored(changes, _unbroken(np.isnan(changes), 3 * lag), lag, progress)
    return estimate._replace(mean_square=estimate.mean_square * lag**2)


def theo1(record: PhaseRecord, lag: int, progress: Progress) -> Estimate:
    """Twice the variance times (0.75·lag·τ0)², like the Allan variance's mean square. `lag` is even."""
    phase, count = record.phase, len(record.phase) - lag
    if count < 1:
        return Estimate(0.0, 0, 0)
    ends = phase[:count] + phase[lag:]
    if record.run is not None:
        ends[record.run[lag:] != record.run[:count]] = np.nan
    total, weights, terms, errors = 0.0, 0.0, 0, np.empty(count)
    for inset in range(1, lag // 2 + 1):
        np.subtract(ends, phase[inset : inset + count], out=errors)
        errors -= phase[lag - inset : lag - inset + count]
        whole = errors if record.complete else errors[np.isfinite(errors)]
        if len(whole):
            total += float(whole @ whole) / len(whole) / inset
            weights, terms = weights + 1 / inset, terms + len(whole)
        if not inset % 64:
            progress(2 * inset / lag)
    # An inset with no whole term would be missing from the sum.
    if weights < 0.999 * np.sum(1 / np.arange(1, lag // 2 + 1)):
        return Estimate(0.0, 0, 0)
    return Estimate(1.5 * float(total), terms, count * lag // 2)


def modified_total_bias(alpha: int) -> float:
    return _MODIFIED[alpha][0]


def hadamard_total_bias(alpha: int, lag: int) -> float:
    return _HADAMARD[alpha][0] if alpha <= 0 and lag > 1 else 1.0


def theo1_bias(alpha: int, lag: int) -> float:
    """Theo1 over the Allan variance at 0.75·lag, from the mean square phase change that each noise gives."""

    def spread(lags: Floats) -> Floats:
        logs = np.log(np.maximum(lags, 1))
        shapes = {2: np.ones_like(lags), 1: logs + math.log(math.pi) + np.euler_gamma, 0: lags}
        return np.where(lags > 0, (shapes | {-1: -(lags**2) * logs, -2: -(lags**3)})[alpha], 0.0)

    insets = np.arange(1.0, lag // 2 + 1)
    whole, tau, twice = spread(np.array([1, 0.75, 1.5]) * lag)
    squares = 2 * spread(insets) + 2 * spread(lag - insets) - whole - spread(lag - 2 * insets)
    return float(1.5 * np.sum(squares / insets) / (4 * tau - twice))


def modified_total_freedom(alpha: int, lag: int, count: int) -> float:
    """Of `count` samples."""
    _, slope, offset = _MODIFIED[alpha]
    return max(slope * count / lag - offset, 1.0)


def hadamard_total_freedom(alpha: int, lag: int, count: int) -> float:
    _, first, second = _HADAMARD[alpha]
    return count / lag / (first + second * lag / count)


def theo1_freedom(alpha: int, lag: int, count: int) -> float:
    n, r = count, 0.75 * lag
    if alpha == 2:
        freedom = 0.86 * (n + 1) * (n - lag) / (n - r) * r / (r + 1.14)
    elif alpha == 1:
        freedom = (4.798 * n * n - 6.374 * n * r + 12.387 * r) / (math.sqrt(r + 36.6) * (n - r)) * r / (r + 0.3)
    elif alpha == 0:
        freedom = ((4.1 * n + 0.8) / r - (3.1 * n + 6.5) / n) * r**1.5 / (r**1.5 + 5.2)
    elif alpha == -1:
        freedom = (2 * n * n - 1.3 * n * r - 3.5 * r) / (n * r) * r**3 / (r**3 + 2.3)
    else:
        wide = 4.4 * n - 1
        freedom = (wide - 1) / (2.9 * r) * (wide**2 - 8.6 * r * wide + 11.4 * r * r) / (wide - 2) ** 2
    return max(freedom, 1.0)


def _unbroken(broken: Flags, length: int) -> Flags:
    """For each start, whether the next `length` intervals are all whole."""
    faults = np.concatenate([[0], np.cumsum(broken)])
    return np.asarray(faults[length:] == faults[:-length]) if length < len(faults) else np.zeros(0, bool)


def _mirrored(values: Floats, whole: Flags, lag: int, progress: Progress) -> Estimate:
    """The mean square, over the `whole` runs of 3·lag values."""
    total, runs = 0.0, int(np.count_nonzero(whole))
    for start in range(0, len(whole), _RUNS_AT_ONCE):
        wanted = whole[start : start + _RUNS_AT_ONCE]
        if wanted.any():
            part = values[start : start + len(wanted) + 3 * lag - 1]
            # No run sees a line, and in the sums it would cost digits.
            first, last = np.flatnonzero(np.isfinite(part))[[0, -1]]
            line = part[first] + (part[last] - part[first]) / (last - first) * (np.arange(len(part)) - first)
            part = np.nan_to_num(part - line)
            total += float((_over_start(part, lag) + _over_start(part[::-1], lag)[::-1])[wanted].sum())
        progress((start + len(wanted)) / len(whole))
    return Estimate(total / (6 * lag**3 * max(runs, 1)), runs, runs)


def _over_start(values: Floats, lag: int) -> Floats:
    """For each run, the sum of the 3·lag squared differences of lag-value sums that reach over its start."""
    sums, length = np.concatenate([[0.0], np.cumsum(values)]), 3 * lag
    count, half = len(sums) - length, length // 2

    def at(offset: int) -> Floats:
        return sums[offset : offset + count]

    slopes = (at(length) - at(length - half) - at(half) + at(0)) / (half * (length - half))
    outer = sums[lag:] - 3 * sums[:-lag]
    squares, error, scratch = np.zeros(count), np.empty(count), np.empty(count)
    levels = -2 * at(0), 4 * at(0)
    for reach in range(half + 1):
        # C(3m − a) − 3·C(2m − a) + 3·C(m − a) + C(a), where C(−j) = −C(j) and C(j) = sum − slope·j²/2.
        sign = 1 if reach <= lag else -1
        np.add(outer[2 * lag - reach : 2 * lag - reach + count], at(reach), out=error)
        error += np.multiply(at(abs(lag - reach)), 3 * sign, out=scratch)
        error += levels[sign < 0]
        parabola = (length - reach) ** 2 - 3 * (2 * lag - reach) ** 2 + 3 * sign * (lag - reach) ** 2 + reach**2
        error -= np.multiply(slopes, parabola / 2, out=scratch)
        error *= error
        squares += error / 2 if reach == 0 or 2 * reach == length else error
    return 2 * squares

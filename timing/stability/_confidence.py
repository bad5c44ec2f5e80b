"""Equivalent degrees of freedom of the deviations, and the intervals that follow from them."""

import math
from typing import Final

import numpy as np

from ...core.arrays import Floats

CONFIDENCE: Final = 0.683
_LARGEST_SUMMED_FACTOR: Final = 512
# edf = b·T/τ − c of the total variance, by α (NIST SP 1065).
_TOTAL: Final = {0: (1.5, 0.0), -1: (1.17, 0.22), -2: (0.93, 0.36)}


def degrees_of_freedom(alpha: int, order: int, factor: int, terms: int, *, overlapping: bool, modified: bool) -> float:
    """From the autocorrelation of the `terms` that are squared and averaged (Greenhall and Riley, 2003).

    `factor` is τ / τ0. Beyond some hundreds the sum has become an integral, so a coarser one is scaled.
    """
    summed = min(factor, _LARGEST_SUMMED_FACTOR)
    per_tau = summed if overlapping else 1
    count = max(terms * summed / factor, 1.0) if overlapping else terms
    bandwidth = 1 if modified else summed if overlapping or alpha <= 0 else factor
    lags = np.arange(min(math.ceil(count), (order + 1) * per_tau + 1))
    covariance = _covariance(lags / per_tau, alpha, order, bandwidth)
    freedom = count / (2 * np.sum((1 - lags / count) * (covariance / covariance[0]) ** 2) - 1)
    # Unaveraged phase noise keeps a peak of its autocorrelation one sample wide, which does not scale.
    if overlapping and not modified and alpha == 2:
        freedom *= terms / count
    elif overlapping and not modified and alpha == 1:
        freedom *= (_covariance(np.zeros(1), alpha, order, factor)[0] / covariance[0]) ** 2
    return float(min(freedom, terms))


def total_degrees_of_freedom(alpha: int, factor: int, terms: int) -> float:
    """With phase noise they are the Allan variance's, in its simple approximation, and two more."""
    count = terms + 2
    if alpha == 2 and count > 2 * factor:
        return (count + 1) * (count - 2 * factor) / (2 * (count - factor)) + 2
    if alpha == 1 and count > 2 * factor + 1:
        spans = math.log((count - 1) / (2 * factor))
        return math.exp(math.sqrt(spans * math.log((2 * factor + 1) * (count - 1) / 4))) + 2
    slope, offset = _TOTAL[min(alpha, 0)]
    freedom = slope * (terms + 1) / factor - offset
    if factor < 8:  # the formula is for long averaging times; at short ones the reflected ends add nothing
        freedom = min(freedom, degrees_of_freedom(alpha, 2, factor, terms, overlapping=True, modified=False))
    return max(freedom, 1.0)


def interval(deviation: float, freedom: float) -> tuple[float, float]:
    from scipy.special import chdtri

    low, high = deviation * np.sqrt(freedom / chdtri(freedom, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2]))
    return float(low), float(high)


def freedom_of(low: float, high: float) -> float:
    """The degrees of freedom that gave this interval."""
    from scipy.optimize import brentq

    def excess(logarithm: float) -> float:
        least, most = interval(1.0, math.exp(logarithm))
        return most / least - high / low

    return math.exp(brentq(excess, -2.0, 30.0))


def _covariance(lags: Floats, alpha: int, order: int, bandwidth: int) -> Floats:
    """Of differences of phase averaged over τ / bandwidth, at lags in units of τ, up to a constant factor."""
    shifts = np.arange(-order, order + 1)
    weights = np.array([(-1) ** abs(shift) * math.comb(2 * order, order + shift) for shift in shifts.tolist()])
    places = lags[:, None] + shifts
    if alpha <= 0 and bandwidth > 32:  # the averaging no longer matters, and would cost digits
        return np.asarray(_kernel(places, alpha + 2) @ weights)
    width = 1 / bandwidth
    averaged = 2 * _kernel(places, alpha) - _kernel(places - width, alpha) - _kernel(places + width, alpha)
    return np.asarray(averaged @ weights * bandwidth**2)


def _kernel(lags: Floats, alpha: int) -> Floats:
    """The generalised autocovariance of integrated phase."""
    size = np.abs(lags)
    power = size ** (3 - alpha)
    return np.asarray(power * np.log(np.where(size > 0, size, 1.0)) if alpha % 2 else power)

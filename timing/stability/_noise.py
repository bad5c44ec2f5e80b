"""The noise type at an averaging time: α in S_y(f) ∝ f^α, from +2 (white phase) to −2 (random-walk frequency).

By the lag-1 autocorrelation (Riley and Greenhall, 2004), and by Barnes's ratio B1 where samples are too few.
That is Stable32's procedure (NIST SP 1065).
"""

import math
from typing import Final

import numpy as np

from ...core.arrays import Floats
from . import _estimators
from .record import PhaseRecord

_FEWEST_FOR_AUTOCORRELATION: Final = 30
_MOST_NEEDED: Final = 4096  # the autocorrelation is then known to 0.016, and the types are 0.3 apart
_FEW: Final = 1000
_LEAST_OF_FM: Final = 0.36  # the modified over the Allan variance: 0.5 or more for frequency noise, else under 0.27


def noise_type(record: PhaseRecord, lag: int, order: int, *, overlapping: bool, fewest: int) -> int:
    """Of the record as it is, like the deviation. A deviation of `order` 3 (Hadamard) also tells α = −3 and −4.

    With under `fewest` frequency averages, the type is that of half the averaging time.
    """
    samples = _every(record.phase, lag, record.stride)
    frequencies = np.diff(samples, axis=0)
    if record.run is not None:
        frequencies[np.diff(_every(record.run.astype(np.float64), lag, 1), axis=0) != 0] = np.nan
    count = int(np.count_nonzero(np.isfinite(frequencies).any(axis=1)))
    if count < fewest:
        half = lag // record.stride // 2 * record.stride
        return noise_type(record, half, order, overlapping=overlapping, fewest=fewest) if half else 0
    if count >= _FEWEST_FOR_AUTOCORRELATION:
        if record.run is not None:
            return _by_autocorrelation(frequencies, 1, order)
        first = _by_autocorrelation(samples, 0, order)
        # Once the trend is gone, one wild sample among few makes any phase look white. Mean phase is not misled.
        if first > 0 and count < _FEW and lag >= 16 * record.stride and _modified_ratio(record, lag) > _LEAST_OF_FM:
            return min(_by_autocorrelation(frequencies, 1, order), 0)
        return first
    alpha = _by_b1(frequencies, np.diff(frequencies, axis=0), count)
    if alpha is None:
        return _phase_noise_type(record, lag)
    if alpha < 0 and overlapping:
        # An overlapping deviation rests on every average, not on these few, and so does its kind of frequency noise.
        return _by_b1(record.differences(1, lag), record.differences(2, lag), count) or 0
    return alpha


def steady_noise_type(record: PhaseRecord, lag: int, order: int) -> int:
    """For a bias correction, which must not jump with every chance verdict.

    It is the type at the octave below. Beyond the last octave with enough averages only a redder type is believed,
    since a clock's noise grows no whiter with τ.
    """
    lag = 1 << (lag.bit_length() - 1)
    sure = min(lag, 1 << (max((len(record.phase) - 1) // _FEWEST_FOR_AUTOCORRELATION, 1).bit_length() - 1))
    return min(noise_type(record, one, order, overlapping=True, fewest=8) for one in {sure, lag})


def _phase_noise_type(record: PhaseRecord, lag: int) -> int:
    """By the modified variance over the Allan variance: 1/m for white noise, about 1/ln m for flicker."""
    factor = lag / record.stride
    flicker = 3.37 / (1.038 + 3 * math.log(math.pi * factor))
    return 1 if _modified_ratio(record, lag) > math.sqrt(flicker / factor) else 2


def _modified_ratio(record: PhaseRecord, lag: int) -> float:
    allan = _estimators.plain(record, 2, lag, overlapping=True).mean_square
    return _estimators.modified(record, lag).mean_square / allan if allan else 0.0


def _every(values: Floats, lag: int, stride: int) -> Floats:
    """Rows are `lag` slots apart. Where samples change their place in the stride, each place has a column."""
    if stride == 1:
        return values[::lag, None][:_MOST_NEEDED]
    return np.concatenate([values, np.full(-len(values) % lag, np.nan)]).reshape(-1, lag)


def _by_autocorrelation(samples: Floats, differenced: int, order: int) -> int:
    known = np.isfinite(samples)
    pairs = np.count_nonzero(known[1:] & known[:-1])
    if not pairs:
        return 0
    count = np.count_nonzero(known)
    centred = samples - samples.mean() if count == known.size else np.nan_to_num(samples - np.nanmean(samples))
    power = float(np.vdot(centred, centred))
    if not power:
        return 0
    correlation = max(float(np.vdot(centred[1:], centred[:-1])) / power * count / (pairs + 1), -0.99)
    delta = correlation / (1 + correlation)
    if delta >= 0.25 and differenced < order:
        return _by_autocorrelation(np.diff(samples, axis=0), differenced + 1, order)
    return min(max(2 - 2 * differenced - round(2 * delta), 2 - 2 * order), 2)


def _by_b1(frequencies: Floats, steps: Floats, count: int) -> int | None:
    """None for phase noise, whose two kinds this ratio cannot tell apart."""
    steps = steps[np.isfinite(steps)]
    if not steps.any():
        return 0
    ratio = np.nanvar(frequencies) * count / (count - 1) / (np.mean(steps**2) / 2)
    # The ratio expected of random-walk, flicker and white frequency noise, and of phase noise.
    expected = (count / 2, count * math.log2(count) / (2 * (count - 1)), 1.0, (count + 1) / (1.5 * count))
    for alpha, higher, lower in zip((-2, -1, 0), expected, expected[1:], strict=False):
        if ratio > math.sqrt(higher * lower):
            return alpha
    return None

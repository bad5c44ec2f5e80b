"""The power spectral density of a clock record, by Welch's method with a segment length for each octave.

Long segments reach the lowest frequencies, and short ones average the highest, so that every octave has 32 points.
The differences of phase are transformed, since red noise would otherwise leak into the higher frequencies.
"""

import math
from typing import Final, NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.errors import DataError
from ._confidence import interval
from .record import PhaseRecord

_SHORTEST: Final = 128
_FIRST_BIN: Final = 32
_LOWEST_BIN: Final = 2  # removing the mean spoils those below


class Density(NamedTuple):
    """One-sided, at one Fourier frequency."""

    f_hz: float
    s_x: float
    """Of phase, in s²/Hz."""
    s_y: float
    """Of the fractional frequency between samples, in 1/Hz."""
    low: float
    high: float
    """The 68.3 % interval, as factors of either density."""
    n: int
    """How many whole segments were averaged."""

    def phase_noise_dbc(self, carrier_hz: float) -> float:
        """L(f) in dBc/Hz, which is half the density of phase in radians (IEEE Std 1139)."""
        return 10 * math.log10((math.tau * carrier_hz) ** 2 * self.s_x / 2) if self.s_x else -math.inf


def spectrum(record: PhaseRecord) -> list[Density]:
    """At rising frequencies below half the sampling rate. Only segments with no gap count."""
    record = record.evenly(record.stride)[0]
    frequencies = record.differences(1, 1) / record.step_s
    length = min(_SHORTEST, 1 << max(len(frequencies).bit_length() - 1, 0))
    levels: list[tuple[Floats, int]] = []
    while not levels or levels[-1][1]:
        levels.append(_averaged(frequencies, length))
        if levels[0][1] == 0 and length > 16:  # gaps are close together
            levels, length = [], length // 2
        else:
            length *= 2
    if len(levels) == 1 or len(levels[0][0]) < 8:
        raise DataError("The record is too short or too broken for a spectrum: it needs 17 samples in a row.")
    points = []
    for number, (power, segments) in enumerate(levels[:-1]):
        length, top = 2 * len(power), min(2 * _FIRST_BIN, len(levels[0][0]))
        # Neighbouring Hann windows overlap by half, so their spectra are slightly correlated.
        low, high = (limit**2 for limit in interval(1.0, 36 * segments**2 / (19 * segments - 1)))
        for index in range(_LOWEST_BIN if number == len(levels) - 2 else top // 2, top):
            s_y = float(power[index]) * record.step_s
            s_x = s_y * (record.step_s / (2 * math.sin(math.pi * index / length))) ** 2
            points.append(Density(index / (length * record.step_s), s_x, s_y, low, high, segments))
    return sorted(points)


def _averaged(values: Floats, length: int) -> tuple[Floats, int]:
    """The mean one-sided periodogram of the whole segments, for unit spacing, and their number."""
    power, segments = np.zeros(length // 2), 0
    if 2 <= length <= len(values):
        window = np.hanning(length + 1)[:-1]
        views = np.lib.stride_tricks.sliding_window_view(values, length)[:: length // 2]
        at_once = max((1 << 20) // length, 1)
        for start in range(0, len(views), at_once):
            some = views[start : start + at_once]
            some = some[np.isfinite(some).all(axis=1)]
            transforms = np.fft.rfft((some - some.mean(axis=1, keepdims=True)) * window)[:, :-1]
            power += 2 * np.sum(np.abs(transforms) ** 2, axis=0) / (window @ window)
            segments += len(some)
    return power / max(segments, 1), segments

"""The frequency offset of a clock difference.

It is the slope of a least-squares line that has a free offset between each two steps, and passes over outliers.

A link by satellite also has a daily term, from the ionosphere, multipath and temperature. Over some hours that term
is mostly a slope, which no residual shows. So its amplitude is inferred from what the line leaves, by a factor that
grows as the record shortens, and the uncertainty is never less than the slope that such a term gives at a random hour.
docs/validation/links.md says on which records the factor was chosen and on which it was tried.
"""

import math
from dataclasses import dataclass
from typing import Final

import numpy as np

from ...core.arrays import Floats, Integers
from ...core.series import Description, Series
from ...core.steps import Disturbances
from ...core.time import seconds_between
from ..steps import is_outlier, piece_numbers
from ._slope_noise import slope_uncertainty
from .likeness import IONOSPHERE_MAPS

_CONTINUOUS: Final = Disturbances()
_MOST_PIECES: Final = 60
_DAY_S: Final = 86_400.0
_SHOWS_THE_DAY_S: Final = 20 * 3600.0
_HALF_AN_HOUR_S: Final = 1800.0
_WANDER_TO_AMPLITUDE: Final = 1.15
_MOST_UNSEEN: Final = 4.0
_ONE_WAY_DAILY_S: Final = 1e-9
_MODELLED_IONOSPHERE_DAILY_S: Final = 6e-9


@dataclass(frozen=True)
class Frequency:
    offset: float
    """The slope of the least-squares line. For A − B it is positive when A runs fast. NaN for a single epoch."""
    uncertainty: float = math.nan
    """The standard uncertainty due to noise. NaN where the record is too short to tell."""
    noise: str = ""
    """The noise type that contributes most to it."""


def estimate_frequency(series: Series, found: Disturbances = _CONTINUOUS) -> Frequency:
    line = _Line(series, found)
    if math.isnan(line.slope):
        return Frequency(math.nan)
    about = series.description
    by_satellite = bool(about.codes) or about.technique == "two-way"
    if line.pieces[-1] < _MOST_PIECES:
        uncertainty, noise = slope_uncertainty(line.seconds, line.residuals, line.pieces, by_satellite)
    else:
        uncertainty, noise = _from_the_pieces_slopes(line)
    if by_satellite and (daily := _daily_slope(line, about)) > uncertainty:
        uncertainty, noise = daily, "daily variation"
    return Frequency(line.slope, uncertainty, noise)


def line_slope(series: Series, found: Disturbances = _CONTINUOUS) -> float:
    return _Line(series, found).slope


def line_residuals(series: Series, found: Disturbances = _CONTINUOUS) -> Floats:
    """The values less their least-squares line, outliers included."""
    line = _Line(series, found)
    level = series.values - np.nan_to_num(line.slope) * seconds_between(int(series.times[0]), series.times)
    pieces = piece_numbers(series.times, found)
    offsets = np.bincount(pieces, level * line.used) / np.maximum(np.bincount(pieces, line.used), 1)
    return np.asarray(level - offsets[pieces])


class _Line:
    def __init__(self, series: Series, found: Disturbances) -> None:
        self.used = ~is_outlier(series.times, found)
        times = series.times[self.used]
        self.seconds = seconds_between(int(series.times[0]), times)
        numbers = piece_numbers(times, found)
        self.pieces: Integers = np.cumsum(np.diff(numbers, prepend=numbers[:1]) != 0)
        self.centred = self.within_pieces(self.seconds)
        values, spread = self.within_pieces(series.values[self.used] - series.values[0]), self.centred @ self.centred
        self.weights = self.centred / (spread or math.nan)
        self.slope = float(self.weights @ values) if spread else math.nan
        self.residuals = values - self.slope * self.centred

    def within_pieces(self, values: Floats) -> Floats:
        return np.asarray(values - (np.bincount(self.pieces, values) / np.bincount(self.pieces))[self.pieces])


def _from_the_pieces_slopes(line: _Line) -> tuple[float, str]:
    """With very many steps, the noise is judged on the phase that the pieces' own slopes add up to."""
    spreads = np.bincount(line.pieces, line.centred**2)
    slopes = np.bincount(line.pieces, line.centred * line.residuals)[spreads > 0] / spreads[spreads > 0]
    lengths = spreads[spreads > 0] / spreads.sum() * np.ptp(line.seconds)
    seconds, phase = np.append(0, np.cumsum(lengths)), np.append(0, np.cumsum(slopes * lengths))
    return slope_uncertainty(seconds, phase, np.zeros(len(phase), np.int64), False)


def _daily_slope(line: _Line, about: Description) -> float:
    """The RMS, over its phase, of what a daily sine adds to the slope."""
    angles = math.tau * line.seconds / _DAY_S
    waves = np.array([line.within_pieces(wave(angles)) for wave in (np.cos, np.sin)])
    slopes = waves @ line.weights
    covered_s = len(line.seconds) * float(np.median(np.diff(line.seconds)))
    span_s = float(np.ptp(line.seconds))
    if covered_s >= _SHOWS_THE_DAY_S and line.pieces[-1] < span_s / _DAY_S * 2:
        left = waves - np.outer(slopes, line.centred)
        amplitude = math.hypot(*np.linalg.lstsq(left.T, line.residuals, rcond=1e-3)[0])
    else:
        unseen = min(max(_DAY_S / span_s, 1.0), _MOST_UNSEEN)
        amplitude = max(unseen * _WANDER_TO_AMPLITUDE * _wander(line), _least_daily_term(about))
    return amplitude * math.hypot(*slopes) / math.sqrt(2)


def _wander(line: _Line) -> float:
    """The scatter of the residuals' running mean over an hour, which white noise hardly enters."""
    sums = np.append(0.0, np.cumsum(line.residuals))
    first, end = (np.searchsorted(line.seconds, line.seconds + side * _HALF_AN_HOUR_S) for side in (-1, 1))
    return float(np.std((sums[end] - sums[first]) / (end - first)))


def _least_daily_term(about: Description) -> float:
    """Nothing cancels between a clock and a system's time, so the errors of the broadcast models stay in."""
    if about.technique != "one-way":
        return 0.0
    measured = "+" in about.codes[0] or {IONOSPHERE_MAPS, "ionosphere measured"} & set(about.corrections)
    return _ONE_WAY_DAILY_S if measured else _MODELLED_IONOSPHERE_DAILY_S

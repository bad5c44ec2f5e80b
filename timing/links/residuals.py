"""Inside a link: how far each track lies from the other satellites of its epoch.

The clocks are the same for all tracks of an epoch, so they drop out. What remains belongs to a satellite or to a
direction: a code bias, multipath, a wrong position or a poor model of the atmosphere.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final, NamedTuple

import numpy as np

from ...core.arrays import Floats, Integers
from ...core.satellites import satellite_name
from .link import View

ELEVATION_STEP_DEG: Final = 10
AZIMUTH_STEP_DEG: Final = 30

_FEWEST_FOR_A_TREND: Final = 30
_TREND_SIGMAS: Final = 5.0  # not 3, because the tracks of one pass are not independent


class Group(NamedTuple):
    name: str
    """A satellite, or a range of degrees."""
    tracks: int
    mean: float
    sd: float


@dataclass(frozen=True)
class Residuals:
    end: str
    """Whose directions these are. In common view they are those at the first end."""
    by_satellite: list[Group]
    by_elevation: list[Group]
    by_azimuth: list[Group]
    zenith_trend: float
    """The residuals grow by this times sin(elevation). Zero unless that is beyond doubt."""
    mean_sine: float
    """Of the elevation, weighted as the link is."""

    @property
    def groups(self) -> dict[str, list[Group]]:
        return {"satellite": self.by_satellite, "elevation": self.by_elevation, "azimuth": self.by_azimuth}


def residuals_of(views: Sequence[View]) -> list[Residuals]:
    """One for each end that has epochs of several satellites."""
    ends = (_of_end(end, [one for one in views if one.end == end]) for end in dict.fromkeys(one.end for one in views))
    return [one for one in ends if one]


def _of_end(end: str, views: Sequence[View]) -> Residuals | None:
    satellites: list[Group] = []
    parts = []
    for view in views:
        samples = view.samples
        if samples.sky is None or not len(samples.times):
            continue
        epoch, weights = np.cumsum(np.diff(samples.times, prepend=samples.times[0]) != 0), samples.weights
        numbers, elevations, azimuths = samples.sky.T
        sines, totals = np.sin(elevations), np.bincount(epoch, weights)
        values, centred = (one - (np.bincount(epoch, weights * one) / totals)[epoch] for one in (samples.values, sines))
        shared = np.bincount(epoch)[epoch] > 1
        # A track is part of its epoch's mean. Against the others alone, a satellite shows all of its bias.
        apart = values[shared] / (1 - weights / totals[epoch])[shared]
        found = _groups(numbers[shared], apart)
        satellites += [Group(satellite_name(view.system, key), *figures) for key, figures in found.items()]
        parts.append([apart, *(one[shared] for one in (elevations, azimuths, values, centred, sines, weights))])
    if not satellites:
        return None
    apart, elevations, azimuths, values, centred, sines, weights = map(np.concatenate, zip(*parts, strict=True))
    known = np.isfinite(centred)
    return Residuals(
        end,
        satellites,
        _ranges(np.minimum(np.degrees(elevations), 89.9), apart, ELEVATION_STEP_DEG),
        _ranges(np.degrees(azimuths) % 360, apart, AZIMUTH_STEP_DEG),
        _trend(centred[known], values[known], weights[known]),
        float(np.average(sines[known], weights=weights[known])) if known.any() else math.nan,
    )


def _groups(keys: Floats, values: Floats) -> dict[int, tuple[int, float, float]]:
    known = keys >= 0
    numbers: Integers = keys[known].astype(np.int64)
    counts, sums, squares = (np.bincount(numbers, one) for one in (None, values[known], values[known] ** 2))
    return {
        key: (count, total / count, math.sqrt(max(square - total**2 / count, 0) / ((count - 1) or math.nan)))
        for key, (count, total, square) in enumerate(zip(counts.tolist(), sums.tolist(), squares.tolist(), strict=True))
        if count
    }


def _ranges(degrees: Floats, values: Floats, step: int) -> list[Group]:
    found = _groups(np.floor(degrees / step + 1e-6), values)  # 30.0° must not fall short of its own range
    return [Group(f"{key * step}–{(key + 1) * step}", *figures) for key, figures in found.items()]


def _trend(sines: Floats, values: Floats, weights: Floats) -> float:
    spread = float(weights @ sines**2)
    if len(values) < _FEWEST_FOR_A_TREND or spread < 1e-6:
        return 0.0
    slope = float(weights @ (sines * values)) / spread
    sigma = float(np.linalg.norm(weights * sines * (values - slope * sines))) / spread
    return slope if abs(slope) > _TREND_SIGMAS * sigma else 0.0

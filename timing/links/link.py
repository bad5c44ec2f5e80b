"""A measured clock difference, whatever the technique, and its summary."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from ...core.arrays import Floats, Instants
from ...core.series import Series
from ...core.steps import Disturbances, Outlier
from ...core.time import seconds_between
from ..steps import find_disturbances, least_step_s, piece_numbers
from .frequency import Frequency, estimate_frequency


@dataclass(frozen=True)
class Samples:
    """Measurements in order of time, several of which may share an instant."""

    times: Instants
    values: Floats
    weights: Floats
    sky: Floats | None = None
    """For tracks, a row each: the satellite's number, its elevation and its azimuth."""


@dataclass(frozen=True)
class View:
    """The tracks of one constellation that a link used, with their directions at one end."""

    end: str
    system: str
    samples: Samples


@dataclass(frozen=True)
class Link:
    series: Series
    """One value an epoch. Its name says what is subtracted from what, and it carries the link's warnings."""
    method: str
    samples: Samples
    """What the statistics cover: each satellite's value where there is one, or else the series."""
    tracks: int | None = None
    """How many were used. In common view a pair counts as one."""
    left_out: Mapping[str, int] = field(default_factory=dict)
    """Numbers of tracks, by reason."""
    offsets: Mapping[str, float] = field(default_factory=dict)
    """Each further signal's link − the first signal's link. It was removed before they were joined."""
    glitches: tuple[Outlier, ...] = ()
    """The epochs that are not in the series, because the filter took all their tracks for outliers."""
    views: tuple[View, ...] = field(default=(), repr=False, compare=False)

    @functools.cached_property
    def disturbances(self) -> Disturbances:
        """Those known and those found. The steps are in the series, and so are the outliers but for `glitches`."""
        series, about = self.series, self.series.description
        found = find_disturbances(series.times, series.values, about.steps, least_step_s(about))
        return replace(found, outliers=tuple(sorted((*found.outliers, *self.glitches), key=lambda one: one.time)))

    @classmethod
    def of_series(cls, series: Series, method: str) -> Self:
        return cls(series, method, Samples(series.times, series.values, np.ones(len(series))))


@dataclass(frozen=True)
class Summary:
    mean: float
    """Weighted, like `sd`."""
    median: float
    sd: float
    """About the mean, divided by the number of samples and not by one less."""
    residual_sd: float
    """The same about the straight line, so that neither a frequency offset nor a step enters."""
    frequency: Frequency


def summarise(link: Link) -> Summary:
    times, values, weights = link.samples.times, link.samples.values, link.samples.weights
    frequency = estimate_frequency(link.series, link.disturbances)
    residuals = values - np.nan_to_num(frequency.offset) * seconds_between(int(times[0]), times)
    pieces = piece_numbers(times, link.disturbances)
    residuals -= np.bincount(pieces, weights * residuals)[pieces] / np.bincount(pieces, weights)[pieces]
    mean = float(np.average(values, weights=weights))
    return Summary(mean, float(np.median(values)), _sd(values, weights), _sd(residuals, weights), frequency)


def _sd(values: Floats, weights: Floats) -> float:
    return float(np.sqrt(np.average((values - np.average(values, weights=weights)) ** 2, weights=weights)))

"""UTC − a time scale between the dates for which the BIPM publishes it, and how uncertain that is.

The values are joined by straight lines. What the scale does between two dates is taken as white frequency noise, whose
level comes from how far each published value lies from the line through its neighbours. The error of the joining is
then a Brownian bridge, so that of any mean or slope follows, for a period of minutes as well as for one of months.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Final

import numpy as np

from ...core.arrays import Floats

FEWEST_VALUES: Final = 3

_WIDEST_GAP_DAYS: Final = 10  # one missing value of Circular T
_NEAR_DAYS: Final = 60
_TROUBLE: Final = 20.0  # three sigmas, in terms of the median square
_ROUNDING_S: Final = 0.1e-9 / math.sqrt(12)


@dataclass(frozen=True)
class PublishedValues:
    """At least FEWEST_VALUES of them. Days are MJD in UTC, and values are seconds."""

    days: Floats
    values: Floats
    steps: Mapping[float, float]
    """The scale's time steps, by day. A positive one lowers the values."""

    def at(self, days: Floats) -> Floats:
        """NaN outside the published dates, and where two of them in a row are missing."""
        after = np.searchsorted(self.days, days).clip(1, len(self.days) - 1)
        bridged = (self.days[after] - self.days[after - 1] <= _WIDEST_GAP_DAYS) | np.isin(days, self.days)
        values = np.interp(days, self.days, self._continuous(), np.nan, np.nan) - self._stepped(days)
        return np.where(bridged, values, np.nan)

    def shares(self, days: Floats, weights: Floats) -> Floats:
        """How much of each published value is in the sum of `weights` times the values at `days`."""
        before, part, _ = self._places(days)
        count = len(self.days)
        return np.asarray(
            np.bincount(before, weights * (1 - part), count) + np.bincount(before + 1, weights * part, count)
        )

    def joining_error(self, days: Floats, weights: Floats) -> float:
        """The standard uncertainty of that sum from the straight lines. `days` rise."""
        before, part, widths = self._places(days)
        variance = 0.0
        for interval in np.unique(before):
            own = before == interval
            # The bridge's covariance is s·(1 − t) for s ≤ t, as shares of the interval.
            early, late = weights[own] * part[own], weights[own] * (1 - part[own])
            variance += widths[own][0] * float(late @ (2 * np.cumsum(early) - early))
        return math.sqrt(max(variance, 0.0) * self._wander(days))

    def scatter(self, days: Floats) -> float:
        """What one value near those days is uncertain by, if all the scatter of the values is their noise."""
        return math.sqrt(self._wander(days) * float(np.median(np.diff(self.days))) / 3)

    def _places(self, days: Floats) -> tuple[np.ndarray, Floats, Floats]:
        before = (np.searchsorted(self.days, days) - 1).clip(0, len(self.days) - 2)
        widths = np.diff(self.days)[before]
        return before, (days - self.days[before]) / widths, widths

    def _wander(self, days: Floats) -> float:
        """The variance that the scale gains in a day."""
        widths, rates = np.diff(self.days), np.diff(self._continuous()) / np.diff(self.days)
        spans = widths[1:] * widths[:-1] / (widths[1:] + widths[:-1])
        levels = ((np.diff(rates) * spans) ** 2 + _ROUNDING_S**2) / spans
        away = np.maximum(days[0] - self.days[1:-1], self.days[1:-1] - days[-1])
        usual, beside = (levels[away <= max(reach, away.min())] for reach in (_NEAR_DAYS, float(np.median(widths))))
        # Quiet months must not vouch for the days on which the scale was in trouble.
        troubled = beside.mean() > _TROUBLE * np.median(usual)
        return float(max(usual.mean(), beside.mean() * troubled))

    def _continuous(self) -> Floats:
        return np.asarray(self.values + self._stepped(self.days))

    def _stepped(self, days: Floats) -> Floats:
        return np.asarray(sum((size * (days >= day) for day, size in self.steps.items()), np.zeros(len(days))))

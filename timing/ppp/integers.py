"""A clock whose carriers' whole cycles are known: what a fixed solution hands to a continuous link."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from ...core.arrays import Flags
from ...core.series import Series


class FixedArc(NamedTuple):
    """One satellite's unbroken carrier. The whole numbers of a stretch share an arbitrary origin."""

    satellite: str
    first: int
    last: int
    wide_lane: int
    narrow_lane: int
    """The cycles of the first frequency."""
    wide_residual: float
    narrow_residual: float
    wind_up_first: float
    wind_up_last: float
    """The cycles that the model took from the phase. `narrow_lane` makes up for their arbitrary whole part."""


@dataclass(frozen=True)
class Stretch:
    """Epochs through which the fixed carriers of one constellation ran on, under one day's products."""

    first: int
    last: int
    carrier_offset_s: float
    """The clock by the carriers alone, with the arcs' whole cycles and no delay taken off, less that of the series."""
    wide_lane_bias: float
    """The receiver's, in cycles: what the wide lanes hold beyond their whole numbers."""
    arcs: tuple[FixedArc, ...]
    products: str = ""
    """A digest of the satellites' clocks. The same at both ends, or they would not cancel."""


@dataclass(frozen=True)
class IntegerClock:
    series: Series
    """Only the epochs that rest on fixed carriers."""
    cycle_s: float
    """Of the narrow lane: 356.8 ps for GPS."""
    wide_cycle_s: float
    """What one wide-lane cycle does to the clock."""
    stretches: tuple[Stretch, ...]

    def only(self, kept: Flags) -> Self:
        series = self.series
        sigmas = None if series.sigmas is None else series.sigmas[kept]
        return replace(
            self, series=replace(series, times=series.times[kept], values=series.values[kept], sigmas=sigmas)
        )

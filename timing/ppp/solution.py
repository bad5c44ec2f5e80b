"""The result of a solution. The clock's sigmas are standard uncertainties; the other errors are formal."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ...core.arrays import Floats, Instants, Strings
from ...core.observations import Position
from ...core.series import Series
from .integers import FixedArc, IntegerClock


class Jump(NamedTuple):
    time: int
    size: float
    """After − before, in seconds."""


@dataclass(frozen=True)
class Troposphere:
    """At the clock's epochs, in metres."""

    zenith_delay: Floats
    zenith_sigma: Floats
    north_gradient: Floats
    east_gradient: Floats


@dataclass(frozen=True)
class Residuals:
    """Observed − computed, ionosphere-free, in metres, by satellite and then time. A rejected code is NaN."""

    times: Instants
    satellites: Strings
    elevation: Floats
    azimuth: Floats
    phase: Floats
    code: Floats


@dataclass(frozen=True)
class Fixing:
    """How far the ambiguities could be fixed."""

    share: float
    """Of the phase observations, those whose arc is fixed."""
    arcs: int
    """Those of ten minutes or more."""
    wide_lanes: int
    narrow_lanes: int
    """These two count the arcs that are fixed."""
    wide_lane_rms: float
    narrow_lane_rms: float
    """These two are of the fixed arcs' distances from whole numbers, in cycles. NaN if there is none."""
    system_scatter_s: float
    """The SD of the second constellation's clock − the first's, if each were free at each epoch. NaN with one."""
    with_antennas: bool
    """Whether each frequency's own phase centre went into the wide lane."""
    fixed_arcs: tuple[FixedArc, ...]
    clock: IntegerClock | None
    """None if the clock is float throughout."""


@dataclass(frozen=True)
class Solution:
    marker: str
    codes: tuple[str, ...]
    clock: Series
    """The receiver's clock − the products' time scale, less TOT DLY, at the receiver's time tags."""
    position: Position
    """Of the marker, free of tides, in the products' frame."""
    position_sigma: tuple[float, float, float]
    """East, north and up."""
    phase_centre: Position
    """Of the first code's ionosphere-free combination, which is what CGGTTS wants."""
    frame: str
    troposphere: Troposphere
    system_biases: Mapping[str, float]
    """For a second code: the clock that it would give − that of the first, in seconds."""
    residuals: Residuals
    phase_rms: float
    code_rms: float
    cycle_slips: int
    left_out: Mapping[str, int]
    """Observations, by reason."""
    clock_jumps: tuple[Jump, ...]
    day_boundary_jumps: tuple[Jump, ...]
    """The steps at midnight that separate daily solutions would have. NaN where no carrier runs through it."""
    not_applied: Mapping[str, str]
    """Each model that was left out, wholly or in part, and why."""
    warnings: tuple[str, ...]
    fixing: Fixing | None = None
    """None unless it was asked for."""

    @property
    def fixed_share(self) -> float:
        return self.fixing.share if self.fixing else 0.0

    @property
    def integer_clock(self) -> IntegerClock | None:
        return self.fixing.clock if self.fixing else None

    @property
    def all_warnings(self) -> tuple[str, ...]:
        """With a sentence for each model that was not applied."""
        return (*self.warnings, *(f"Not applied: {model} ({cause})." for model, cause in self.not_applied.items()))

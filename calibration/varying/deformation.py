"""The thermal deformation of an alt-azimuth antenna, as a change of range."""

import math
from dataclasses import dataclass
from typing import Final, Literal, NamedTuple

import numpy as np

from ...core.errors import DataError
from ...core.series import Series
from ...core.time import HOUR
from ...formats.delay_values import moment_of
from .climate import temperatures_at

FOUNDATION_LAG: Final = 6 * HOUR
ANTENNA_LAG: Final = 2 * HOUR

# At the secondary focus the signal passes the subreflector's legs twice.
_FOCUS_FACTORS: Final = {"prime": 0.9, "secondary": 1.8}


class Deformation(NamedTuple):
    structure_m: float
    axis_m: float

    @property
    def total_m(self) -> float:
        return self.structure_m + self.axis_m


@dataclass(frozen=True)
class Dish:
    foundation_m: float
    pillar_m: float
    vertex_m: float
    subreflector_m: float
    axis_offset_m: float
    """With its sign."""
    focus: Literal["prime", "secondary"]
    base_c: float
    """At which it has these dimensions."""
    foundation_per_k: float
    antenna_per_k: float

    def deformation(self, elevation: float, foundation_c: float, antenna_c: float) -> Deformation:
        """Positive where it brings the antenna nearer to the satellite."""
        foundation = self.foundation_per_k * (foundation_c - self.base_c)
        antenna = self.antenna_per_k * (antenna_c - self.base_c)
        up = math.sin(elevation)
        along_m = self.pillar_m * up + self.vertex_m - _FOCUS_FACTORS[self.focus] * self.subreflector_m
        return Deformation(
            foundation * self.foundation_m * up + antenna * along_m, antenna * self.axis_offset_m * math.cos(elevation)
        )


def lagging_temperatures(air: Series, instant: int) -> tuple[float, float]:
    """Of the foundation and of the antenna."""
    times = np.array([instant - FOUNDATION_LAG, instant - ANTENNA_LAG])
    found = temperatures_at(air, times)
    if np.isnan(found).any():
        when = moment_of(int(times[np.isnan(found)][0]))
        raise DataError(f"{air.name} has no temperature for {when:%Y-%m-%d %H:%M} UTC, which the antenna still feels.")
    return float(found[0]), float(found[1])

"""The figures that docs/reference/status.md defines. What cannot be known is None, or NaN in an array."""

from dataclasses import dataclass
from typing import Final

import numpy as np

from ...core.arrays import Floats, Instants, Integers

ELEVATION_STEP_DEG: Final = 5
AZIMUTH_STEP_DEG: Final = 10
SKY_SHAPE: Final = (90 // ELEVATION_STEP_DEG, 360 // AZIMUTH_STEP_DEG)
BIN_ELEVATIONS_DEG: Final = (np.arange(SKY_SHAPE[0]) + 0.5) * ELEVATION_STEP_DEG


@dataclass(frozen=True)
class SignalQuality:
    observations: int
    completeness_percent: float | None
    slips: int
    multipath_m: float | None
    strength_dbhz: float | None
    multipath_by_elevation_m: Floats
    strength_by_elevation_dbhz: Floats


@dataclass(frozen=True)
class SystemQuality:
    satellites: int
    unheard: list[str]
    observations: int
    expected: int | None
    completeness_percent: float | None
    slips: int
    flagged_slips: int
    mp1_signal: str | None
    mp1_m: float | None
    mp2_signal: str | None
    mp2_m: float | None
    signals: dict[str, SignalQuality]
    """By band and attribute, such as 1C."""


@dataclass(frozen=True)
class SkyMap:
    """By elevation, then azimuth."""

    expected: Integers
    observed: Integers
    slips: Integers
    mp1_m: Floats


@dataclass(frozen=True)
class Quality:
    slots: Instants
    """The epochs that there should be."""
    interval: int
    mask_deg: float
    present: Integers
    """The slots that have data."""
    tracked: Integers
    in_view: Integers
    """Satellites above the mask in each slot."""
    systems: dict[str, SystemQuality]
    sky: SkyMap
    warnings: tuple[str, ...]

    @property
    def epochs_percent(self) -> float:
        return 100 * len(self.present) / len(self.slots)

    @property
    def gaps(self) -> list[tuple[int, int]]:
        """Each one's first missing epoch, and their number."""
        edges = np.concatenate([[-1], self.present, [len(self.slots)]])
        missing = np.diff(edges) - 1
        return [(int(self.slots[edges[at] + 1]), int(missing[at])) for at in np.flatnonzero(missing)]

    @property
    def sky_percent(self) -> float | None:
        """Of the satellites above the mask while the receiver gave data, how many it heard."""
        in_view = int(self.in_view[self.present].sum())
        heard = sum(one.observations for one in self.systems.values() if one.expected is not None)
        return 100 * heard / in_view if in_view else None

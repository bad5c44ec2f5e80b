"""What a solution needs besides the observations."""

import enum
from collections.abc import Sequence
from dataclasses import dataclass, field

from ...core.delays import Delays
from ...gnss.precise.antennas import Antenna
from ...gnss.precise.biases import CodeBias
from ...gnss.precise.tables import ClockTable, OrbitTable
from ...gnss.precise.tides import OceanLoading, Pole


class Model(enum.StrEnum):
    """The models that may be switched off, or lack their data."""

    SATELLITE_ANTENNAS = "satellite-antennas"
    RECEIVER_ANTENNA = "receiver-antenna"
    WIND_UP = "wind-up"
    ATTITUDE = "attitude"
    SOLID_TIDE = "solid-tide"
    POLE_TIDE = "pole-tide"
    OCEAN_TIDE = "ocean-tide"
    CODE_BIASES = "code-biases"
    DELAYS = "delays"


@dataclass(frozen=True)
class Products:
    orbits: OrbitTable
    clocks: ClockTable
    antennas: Sequence[Antenna] = ()
    biases: Sequence[CodeBias] = ()
    loading: Sequence[OceanLoading] = ()
    pole: Pole | None = None
    frame: str = ""
    centres: tuple[str, ...] = ()
    """Of the clocks: the analysis centres whose time scales they are on."""
    names: tuple[str, ...] = ()
    """Of the files of orbits and clocks."""


@dataclass(frozen=True)
class PppSettings:
    codes: tuple[str, ...] = ()
    """As for tracks: L3P, L3E, GAL:E1+E5b. The clock is that of the first. By default GPS, or else Galileo."""
    delays: Delays = field(default_factory=lambda: Delays(uncalibrated=True))
    interval_s: int = 30
    """Faster observations are thinned to this."""
    mask_deg: float = 7.0
    antenna: str = ""
    """The IGS name, in place of that in the observations."""
    without: tuple[Model, ...] = ()

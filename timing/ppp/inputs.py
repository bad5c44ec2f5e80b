"""What a solution needs besides the observations."""

import enum
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from ...core.delays import Delays
from ...gnss.precise.antennas import Antenna
from ...gnss.precise.attitude import AttitudeTable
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
    attitude: AttitudeTable | None = None
    phase_biases: Sequence[CodeBias] = ()
    """Those that belong to the clocks, with the code biases of the same product."""
    biases_with_antennas: bool | None = None
    """Whether they allow for each frequency's own phase centre. None if their files do not say."""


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
    ambiguities: Literal["float", "fixed"] = "float"
    """To be fixed, they need phase biases. With no `codes`, Galileo then joins GPS where the products allow."""

    @property
    def fixing(self) -> bool:
        return self.ambiguities == "fixed"

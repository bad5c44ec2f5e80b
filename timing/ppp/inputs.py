"""What a solution needs besides the observations."""

import enum
from dataclasses import dataclass, field
from typing import Literal

from ...core.delays import Delays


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

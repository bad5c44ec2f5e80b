"""The [twoway] table of a laboratory file."""

from typing import Annotated, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from ...formats.settings import Section


class ModemDescription(Section):
    antenna: str
    """The dish stands where this antenna does."""
    clock: str
    listens: Annotated[tuple[str, ...], Field(min_length=1)]
    """The modem that it receives in each slot, in turn from 0 h UTC. "" is nobody."""
    refdelay_ns: Annotated[float, Field(ge=0, le=1e8)] = 0.0
    transmit_delay_ns: Annotated[float, Field(ge=0, le=1e6)] = 0.0
    receive_delay_ns: Annotated[float, Field(ge=0, le=1e6)] = 0.0
    transponder_delay_ns: Annotated[float, Field(ge=0, le=1e6)] = 0.0
    """Of this modem's signal in the satellite."""
    noise_ns: NonNegativeFloat = 0.4
    """White, in each received pulse."""


class TwoWayDescription(Section):
    longitude_deg: float
    """East: the middle of the satellite's daily figure."""
    inclination_deg: Annotated[float, Field(ge=0, le=15)] = 0.05
    eccentricity: Annotated[float, Field(ge=0, le=0.01)] = 2e-4
    uplink_mhz: PositiveFloat = 14_250.0
    downlink_mhz: PositiveFloat = 11_950.0
    slot_s: Annotated[int, Field(ge=1)] = 180
    modems: dict[str, ModemDescription]

    @model_validator(mode="after")
    def _listen_to_modems(self) -> Self:
        for name, modem in self.modems.items():
            if unknown := set(modem.listens) - {"", *self.modems}:
                raise ValueError(f"the modem '{name}' listens to '{min(unknown)}', which is not a modem")
        return self

"""The [sky] and [antennas.NAME] tables of a laboratory file, and the keys that describe a receiver's signal path."""

import math
from typing import Annotated, Final, Literal, TypeAlias

import pydantic
from pydantic import Field, NonNegativeFloat

from ...core.errors import DataError
from ...core.observations import Position
from ...formats.settings import Section, shaped
from ...gnss.signals import carrier_frequency


def _on_a_band(signal: str) -> str:
    try:
        carrier_frequency(signal[0], signal[1])
    except DataError as error:
        raise ValueError(str(error)) from None
    return signal


Systems: TypeAlias = Annotated[str, shaped("[GRECJIS]+", "letters of GRECJIS")]
Signal: TypeAlias = Annotated[
    str, shaped("[GRECJIS][1-9][A-Z]", "a signal such as G1C"), pydantic.AfterValidator(_on_a_band)
]
"""A system's letter with the band and attribute of RINEX 3: G1C, E5Q, I9A."""
SignalDelays: TypeAlias = (
    float
    | dict[Annotated[str, shaped("[GRECJIS]([1-9][A-Z]?)?", "a system, band or signal such as G, G1 or G1C")], float]
)
"""One delay for all signals, or a table by system (G), band (G1) or signal (G1C)."""

_NEAR_THE_GROUND_M: Final = (6.35e6, 6.39e6)


class SkyDescription(Section):
    systems: Systems = "GRECJIS"
    ionosphere: NonNegativeFloat = 1.0
    """A factor on the delay of a moderately active Sun."""
    troposphere: NonNegativeFloat = 1.0
    """A factor on the whole delay."""
    weather_m: NonNegativeFloat = 0.004
    """How far the zenith delay strays from the model of CGGTTS, as an RMS."""
    orbit_error_m: NonNegativeFloat = 0.1
    """The RMS error of a broadcast orbit across the track. It is twice that along it and a third in height."""
    clock_error_ns: NonNegativeFloat = 0.2
    """The RMS error of a broadcast clock when it is issued."""
    clock_noise: NonNegativeFloat = 1.0
    """A factor on the satellite clocks' noise."""
    group_delay_ns: Annotated[float, Field(ge=0, le=15)] = 5.0
    """The satellites' broadcast group delays lie within ± this."""
    system_time_ns: dict[Literal["R", "E", "C", "J", "I", "S"], Annotated[float, Field(ge=-400, le=400)]] = Field(
        default_factory=dict
    )
    """A system's time − GPS time, whole seconds aside."""
    transmit_delay_ns: dict[Annotated[str, shaped(r"[GRECJIS]\d\d", "a satellite such as G07")], float] = Field(
        default_factory=dict
    )
    """By satellite: a delay of all its signals that no message tells of."""
    phase_biases: bool = False
    """Whether each carrier of each satellite and receiver is off by its own part of a cycle."""
    sbas_corrections: bool = False
    """Whether emulated receivers pass on SBAS's corrections and grid, which makes them slower."""


class AntennaDescription(Section):
    position: Position = (3_844_060.0, 709_661.3, 5_023_129.5)
    """Of the phase centre."""
    delay_ns: SignalDelays = 0.0
    """The antenna's share of INT DLY."""
    multipath_m: NonNegativeFloat = 0.1
    """The RMS code multipath at 30° of elevation. The carrier has a hundredth of it."""
    horizon_deg: Annotated[float, Field(ge=0, lt=90)] = 5.0
    axis_offset_m: float = 0.0
    """Of an alt-azimuth mount: it shortens each range by this × cos(elevation)."""

    @pydantic.field_validator("position")
    @classmethod
    def _on_earth(cls, position: Position) -> Position:
        if not _NEAR_THE_GROUND_M[0] < math.hypot(*position) < _NEAR_THE_GROUND_M[1]:
            raise ValueError("this is not near the ground; give Earth-centred X, Y and Z in metres")
        return position


class SignalPath(Section):
    """From an antenna to a receiver's measurements."""

    antenna: str | None = None
    """May be left out if the laboratory has only one."""
    cable_delay_ns: float = 0.0
    """CAB DLY."""
    internal_delay_ns: SignalDelays = 0.0
    """The receiver's share of INT DLY."""
    glonass_channel_delay_ns: dict[Annotated[int, Field(ge=-7, le=6)], float] = Field(default_factory=dict)
    """A further code delay, by frequency channel."""
    delay_ns_per_kelvin: float = 0.0
    """The growth of every delay as the room warms from its mean."""
    delay_ns_per_day: float = 0.0
    """The growth of every delay from the laboratory's start."""
    daily_code_change_ns: NonNegativeFloat = 0.0
    """The RMS of a delay that each code takes anew on each GPS day, and that its carrier does not share."""
    code_noise_m: NonNegativeFloat = 0.12
    """White, RMS at 30° of elevation, like the next."""
    phase_noise_m: NonNegativeFloat = 0.001


def delay_ns_of(delays: SignalDelays, signal: str) -> float:
    """The most specific entry that covers the signal. With none, the delay is zero."""
    if not isinstance(delays, dict):
        return delays
    return next((delays[key] for key in (signal, signal[:2], signal[0]) if key in delays), 0.0)

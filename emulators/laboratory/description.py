"""The TOML file that describes a laboratory and its wiring."""

import datetime
from typing import Annotated, Literal, Self

import pydantic
from pydantic import Field

from ...formats.settings import Section, shaped
from .clock import CLOCK_MODELS, ClockKind, ClockModel
from .faults import CLOCK_FAULTS, FaultKind
from .noise import NoiseLevels
from .sky import AntennaDescription, SkyDescription
from .twoway import TwoWayDescription


class ClockDescription(Section):
    kind: ClockKind = "caesium"
    offset_ns: float = 0.0
    """Clock − GPS time at the start."""
    frequency_offset: float = 0.0
    follows: str | None = None
    """Another clock, whose phase this one adds to its own: the input of a phase stepper."""
    drift_per_day: float | None = None
    white_phase_s: pydantic.NonNegativeFloat | None = None
    white_frequency: pydantic.NonNegativeFloat | None = None
    flicker_frequency: pydantic.NonNegativeFloat | None = None
    random_walk_frequency: pydantic.NonNegativeFloat | None = None

    def clock_model(self) -> ClockModel:
        """The kind's noise and drift, with what the file sets in their place."""
        noise, drift_per_day = CLOCK_MODELS[self.kind]
        given = self.model_dump(include=set(NoiseLevels._fields), exclude_none=True)
        return ClockModel(noise._replace(**given), drift_per_day if self.drift_per_day is None else self.drift_per_day)


class InstrumentDescription(Section):
    """Any other key is the model's own, and is checked against its `Options`."""

    model_config = pydantic.ConfigDict(extra="allow")

    model: str
    link: str | None = None
    """Serve it on a pseudo-terminal, with a symbolic link of this name."""
    tcp: int | None = Field(None, ge=0, le=0xFFFF)
    """Serve it on this loopback port; 0 takes a free one."""
    baud: pydantic.PositiveInt | None = None
    """In place of the model's line speed."""
    awkward: bool | None = None
    """In place of the laboratory's."""

    @pydantic.model_validator(mode="after")
    def _one_port(self) -> Self:
        if self.link is not None and self.tcp is not None:
            raise ValueError("give either link or tcp, not both")
        return self


class RoomDescription(Section):
    temperature_c: float = 23.0
    daily_swing_c: float = 0.3
    """The amplitude of a sine."""
    humidity_percent: float = 40.0
    pressure_pa: float = 101_325.0


class FaultDescription(Section):
    kind: FaultKind
    target: str = ""
    at_s: pydantic.NonNegativeFloat = 0.0
    """From the start."""
    duration_s: pydantic.PositiveFloat | None = None
    size: float | None = None
    satellite: str | None = None
    command: Annotated[str, shaped(r"[ -~]+", "plain ASCII characters")] | None = None
    """A command, or some whole words of one, in any case."""
    terminator: Literal["\r", "\n", "\r\n"] | None = None

    @pydantic.model_validator(mode="after")
    def _has_size(self) -> Self:
        if self.size is None and (self.kind in CLOCK_FAULTS or self.kind == "temperature_step"):
            raise ValueError(f"a {self.kind} needs a size")
        if self.command is None and self.kind in ("unknown_command", "ignored_command"):
            raise ValueError(f"an {self.kind} needs a command")
        if self.terminator is None and self.kind == "terminator":
            raise ValueError("this fault needs a terminator")
        return self


def _default_clocks() -> dict[str, ClockDescription]:
    # The device's pulse comes after the reference's, so that a counter between them reads every second.
    return {"reference": ClockDescription(), "device": ClockDescription(kind="rubidium", offset_ns=-25_000.0)}


class LaboratoryDescription(Section):
    format: Literal[1] = 1
    seed: pydantic.NonNegativeInt = 0
    start: datetime.datetime | None = None
    """GPS time, or UTC if it has a zone."""
    awkward: bool = False
    """Instruments start as the factory left them, and are understood only at their own line speed."""
    clocks: dict[str, ClockDescription] = Field(default_factory=_default_clocks)
    antennas: dict[str, AntennaDescription] = Field(default_factory=lambda: {"roof": AntennaDescription()})
    sky: SkyDescription = Field(default_factory=SkyDescription)
    twoway: TwoWayDescription | None = None
    room: RoomDescription = Field(default_factory=RoomDescription)
    instruments: dict[str, InstrumentDescription] = Field(default_factory=dict)
    faults: tuple[FaultDescription, ...] = ()

    @pydantic.model_validator(mode="after")
    def _clocks_follow_earlier_ones(self) -> Self:
        names = list(self.clocks)
        for index, (name, clock) in enumerate(self.clocks.items()):
            if clock.follows is not None and clock.follows not in names[:index]:
                raise ValueError(f"the clock '{name}' follows '{clock.follows}', which is not a clock above it")
        return self

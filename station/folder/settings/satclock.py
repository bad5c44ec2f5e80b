"""The [satclock] table of station.toml."""

from typing import Annotated, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat

from ....formats.settings import Section, shaped
from .instruments import Equipment


class SatclockSettings(Section):
    receivers: tuple[str, ...] | None = None
    """By default all that give observations and have a position."""
    counters: tuple[str, ...] | None = None
    """By default all but one that visits several clocks through a switch."""
    systems: Annotated[str, shaped("[GRECJIS]+", "letters of GRECJIS")] = "GRECJI"
    mask_deg: Annotated[float, Field(ge=0, lt=90)] = 15.0
    method: Literal["default", "published"] = "default"
    alarm_ns: NonNegativeFloat = 0.3
    """A satellite's smaller jumps are listed, and raise no alarm."""
    alarm_frequency: NonNegativeFloat = 5e-11
    alarm_s: PositiveFloat = 3600.0
    """How long an alarm stands."""

    def check(self, config: Equipment) -> None:
        for name in self.receivers or ():
            if name not in config.observing_receivers:
                raise ValueError(f"satclock.receivers names '{name}', which is no receiver that gives observations")
            if name in config.file_receivers:
                raise ValueError(f"satclock follows a receiver as it measures, and receivers.{name} only offers files")
            if config.receivers[name].position is None:
                raise ValueError(f"satclock needs the position of receivers.{name}; `refsys survey` can find it")
        for name in self.counters or ():
            if name not in config.counters:
                raise ValueError(f"satclock.counters names '{name}', but there is no [counters.{name}]")

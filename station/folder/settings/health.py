"""The [health] table of station.toml."""

from typing import Annotated

from pydantic import AfterValidator, Field, PositiveFloat

from ....formats.settings import Section
from .instruments import Equipment


def _rising(limits: tuple[float, float]) -> tuple[float, float]:
    if limits[0] >= limits[1]:
        raise ValueError("give the lower limit first")
    return limits


_Range = Annotated[tuple[float, float], AfterValidator(_rising)]


class HealthSettings(Section):
    fewest_satellites: Annotated[int, Field(ge=0)] = 4
    dsg_ns: PositiveFloat = 10.0
    clock_step_ns: PositiveFloat = 50.0
    position_error_m: PositiveFloat = 4.0
    room_c: _Range = (15.0, 30.0)
    room_change_c: PositiveFloat = 2.0
    """Within an hour."""
    drift_percent: PositiveFloat = 10.0
    host_clock_s: Annotated[float, Field(ge=1)] = 3.0
    limits: dict[str, dict[str, _Range]] = Field(default_factory=dict)
    """By instrument and quantity."""
    ignore: tuple[str, ...] = ()
    """Keys of alarms, whole or up to the colon."""

    def check(self, config: Equipment) -> None:
        for name in self.limits:
            if name not in config.standards and name not in config.sensors:
                raise ValueError(f"health.limits names '{name}', which is neither a standard nor a sensor")

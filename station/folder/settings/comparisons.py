"""The [comparisons] table of station.toml."""

from typing import Annotated, Final, Literal, Self

from pydantic import Field, model_validator

from ....formats.bipm.clock_file import Step
from ....formats.settings import Section, shaped
from ....timing.scale.ensemble import Method
from ....timing.scale.noise import ClockKind
from .instruments import Equipment

_SWITCHING_S: Final = 5


class StepSection(Section):
    mjd: Annotated[float, Field(gt=40_000, lt=100_000)]
    time_ns: float = 0.0
    frequency_ns_per_day: float = 0.0


class ClockSection(Section):
    channel: int | Literal["reference"]
    kind: ClockKind
    delay_ns: float | None = None
    """The path from this clock to the counter − the path from the reference to the counter."""
    member: bool = True
    drift_per_day: Annotated[float, Field(gt=-1e-6, lt=1e-6)] = 0.0
    bipm_code: Annotated[int, Field(ge=1_000_000, le=9_999_999)] | None = None
    steps: tuple[StepSection, ...] = ()

    @model_validator(mode="after")
    def _has_delay(self) -> Self:
        if self.delay_ns is None and self.channel != "reference":
            raise ValueError("give the channel's delay_ns: a missing delay is never taken as zero")
        return self


class ComparisonSettings(Section):
    switch: str
    counter: str
    counter_start: Literal["reference", "switch"]
    clocks: Annotated[
        dict[Annotated[str, shaped(r"\w[\w-]{0,31}", "up to 32 letters, digits, _ or -")], ClockSection],
        Field(min_length=1),
    ]
    interval_s: Annotated[int, Field(ge=10, le=86_400)] = 3600
    readings: Annotated[int, Field(ge=3, le=1000)] = 10
    method: Method = "kalman"
    reading_noise_ps: Annotated[float, Field(gt=0)] = 50.0
    bipm_code: Annotated[int, Field(ge=10_000, le=99_999)] | None = None
    bipm_acronym: Annotated[str, shaped(r"[A-Za-z0-9]{0,4}", "up to four letters or digits")] = ""

    @property
    def members(self) -> dict[str, ClockSection]:
        return {name: clock for name, clock in self.clocks.items() if clock.member}

    @property
    def longest_visit_s(self) -> int:
        """A clock whose pulse comes just before the start is read every other second."""
        return 2 * self.readings + _SWITCHING_S

    def bipm_codes(self) -> dict[str, int]:
        return {name: clock.bipm_code for name, clock in self.clocks.items() if clock.bipm_code}

    def bipm_steps(self) -> list[Step]:
        return [
            Step(step.mjd, code, step.time_ns, step.frequency_ns_per_day)
            for name, code in self.bipm_codes().items()
            for step in self.clocks[name].steps
        ]

    def check(self, config: Equipment) -> None:
        for role, name in (("switches", self.switch), ("counters", self.counter)):
            if name not in getattr(config, role):
                raise ValueError(f"[comparisons] names '{name}', but there is no [{role}.{name}]")
        if any(receiver.counter == self.counter for receiver in config.receivers.values()):
            raise ValueError(f"[comparisons] needs a counter of its own, and '{self.counter}' serves a receiver")
        if len({clock.channel for clock in self.clocks.values()}) < len(self.clocks):
            raise ValueError("two clocks of [comparisons] have the same channel")
        if 86_400 % self.interval_s:
            raise ValueError("comparisons.interval_s must divide a day, so that a round falls on 0 h UTC")
        if (needed_s := len(self.clocks) * self.longest_visit_s) > self.interval_s:
            raise ValueError(f"a round of comparisons can take {needed_s} s; raise interval_s or lower readings")

"""The [steering] table of station.toml."""

import math
from typing import Annotated, Final, Literal, NamedTuple, Self, cast

from pydantic import Field, model_validator

from ....core.errors import UsageError
from ....drivers.roles import Standard
from ....formats.settings import Section, shaped
from ....timing.scale.noise import ClockKind
from ....timing.steering.laws import Law, LawName
from ....timing.steering.loop import Limits
from .comparisons import ComparisonSettings
from .instruments import Equipment

_Positive = Annotated[float, Field(gt=0)]


class _Usual(NamedTuple):
    interval_s: float
    intervals_per_constant: float
    holdover_after_s: float
    needs: tuple[str, ...]
    takes: tuple[str, ...]


_USUAL: Final = {
    "pulse": _Usual(60.0, 8, 300.0, ("receiver", "receiver_delay_ns"), ("max_step_ns",)),
    "tracks": _Usual(960.0, 3, 7200.0, ("receiver",), ("remote", "broadcast_utc", "max_step_ns")),
    "bulletins": _Usual(86_400.0, 3, 60 * 86_400.0, ("bulletins", "acronym"), ("ensemble", "fewest_clocks")),
}


class SteeringSettings(Section):
    source: Literal["pulse", "tracks", "bulletins"]
    clock: ClockKind
    standard: str | None = None
    enabled: bool = False

    receiver: str | None = None
    receiver_delay_ns: float | None = None
    """INT DLY + CAB DLY − REF DLY for the receiver's pulse."""
    remote: str | None = None
    broadcast_utc: bool = False
    bulletins: str | None = None
    acronym: Annotated[str, shaped(r"[A-Za-z0-9]{1,5}", "up to five letters or digits")] | None = None
    ensemble: bool = False
    fewest_clocks: Annotated[int, Field(ge=2)] = 3

    law: LawName = "lqg"
    interval_s: Annotated[float, Field(ge=20)] | None = None
    time_constant_s: _Positive | None = None
    acceleration: _Positive = 1e-19
    holdover_after_s: _Positive | None = None

    max_correction: _Positive | None = None
    max_steering: _Positive | None = None
    max_change_per_hour: _Positive | None = None
    max_offset_ns: _Positive = 1000.0
    max_step_ns: Annotated[float, Field(ge=0)] = 0.0

    @property
    def chosen_law(self) -> Law:
        usual = _USUAL[self.source]
        interval_s = self.interval_s or usual.interval_s
        return Law(
            self.law, interval_s, self.time_constant_s or usual.intervals_per_constant * interval_s, self.acceleration
        )

    @property
    def holdover_s(self) -> float:
        """The age of the last good measurement at which steering stops."""
        return self.holdover_after_s or max(_USUAL[self.source].holdover_after_s, 2 * self.chosen_law.interval_s)

    def limits(self, config: Equipment) -> Limits:
        driver = self._driver(config)
        return Limits(
            self.max_offset_ns / 1e9,
            self.max_correction or math.inf,
            self.max_steering or (driver.frequency_limit if driver else math.inf),
            self.max_step_ns / 1e9,
            (self.max_change_per_hour or math.inf) / 3600,
            driver.frequency_resolution if driver else 0.0,
        )

    def check(self, config: Equipment, comparisons: ComparisonSettings | None) -> None:
        for role, name in (("standards", self.standard), ("receivers", self.receiver)):
            if name and name not in getattr(config, role):
                raise ValueError(f"[steering] names '{name}', but there is no [{role}.{name}]")
        if driver := self._driver(config):
            if not driver.frequency_limit:
                raise ValueError(f"[steering] names '{self.standard}', whose frequency cannot be steered")
            if (self.max_steering or 0) > driver.frequency_limit:
                raise ValueError(f"steering.max_steering is beyond the instrument's {driver.frequency_limit:g}")
            if self.max_step_ns / 1e9 > driver.phase_limit_s:
                raise ValueError(f"steering.max_step_ns is beyond the instrument's {driver.phase_limit_s * 1e9:.0f}")
        if self.receiver:
            wiring = config.receivers[self.receiver].wiring
            if wiring == "none" or (self.source == "pulse" and wiring != "counter"):
                raise ValueError(f'steering by {self.source} cannot use a receiver with wiring = "{wiring}"')
            if self.source == "tracks" and self.receiver not in config.observing_receivers:
                raise ValueError(f"[steering] needs tracks, and '{self.receiver}' gives no pseudoranges")
        if self.ensemble and len(comparisons.members if comparisons else ()) < self.fewest_clocks:
            raise ValueError(f"steering.ensemble needs {self.fewest_clocks} clocks in [comparisons]")

    def _driver(self, config: Equipment) -> type[Standard] | None:
        return cast(type[Standard], config.standards[self.standard].driver) if self.standard else None

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        usual = _USUAL[self.source]
        if missing := [key for key in usual.needs if getattr(self, key) is None]:
            raise ValueError(f'source = "{self.source}" needs {" and ".join(missing)}')
        foreign = {key for other in _USUAL.values() for key in other.needs + other.takes} - {*usual.needs, *usual.takes}
        if extra := sorted(foreign & self.model_fields_set):
            raise ValueError(f'{extra[0]} does not apply to source = "{self.source}"')
        if self.enabled and not (self.standard and self.max_correction):
            raise ValueError("enabled = true needs standard and max_correction")
        if self.remote and self.broadcast_utc:
            raise ValueError("give either remote or broadcast_utc")
        try:
            _ = self.chosen_law
        except UsageError as error:
            raise ValueError(str(error)) from None
        return self

"""The campaign file. docs/reference/calibration.md explains each key."""

from typing import Annotated, Any, Final, Literal, Self, TypeAlias

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ...core.observations import Position
from ...formats.delay_values import (
    CalId,
    Delay,
    DelayBySignal,
    Moment,
    StatedDelays,
    refuse_newer,
    signal_key,
)
from ...formats.settings import Section
from ..budget import Allowances

_VERSION: Final = 1

_Paths: TypeAlias = Annotated[tuple[str, ...], BeforeValidator(lambda one: (one,) if isinstance(one, str) else one)]
"""Relative to the campaign file."""


class Receiver(StatedDelays):
    """What it states outranks a station's record and CGGTTS headers."""

    laboratory: str = ""
    equipment: str = ""
    station_receiver: str | None = None
    """Its name in station.toml, where a station has several."""


class Traveller(Section):
    name: str = "Traveller"
    equipment: str = ""
    station_receiver: str | None = None


class Visit(Section):
    receiver: str
    data: _Paths = ()
    traveller_data: _Paths = ()
    nav: _Paths = ()
    route: Literal["rinex", "cggtts"] | None = None
    start: Moment | None = None
    end: Moment | None = None
    baseline_m: Position | None = None
    """The traveller's antenna − the receiver's."""
    raw_difference_ns: DelayBySignal = Field(default_factory=dict)
    """Traveller − receiver, from another program, in place of data."""
    traveller_ref_dly_ns: Delay | None = None
    traveller_cab_dly_ns: Delay | None = None
    """Only if the traveller does not keep one cable."""
    cab_dly_ns: Delay | None = None
    ref_dly_ns: Delay | None = None
    """The receiver's, if they differ from visit to visit."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if bool(self.data) != bool(self.traveller_data):
            raise ValueError("data and traveller_data go together")
        if self.data and self.raw_difference_ns:
            raise ValueError("give data or raw_difference_ns, not both")
        if any(difference.u is None for difference in self.raw_difference_ns.values()):
            raise ValueError("a raw difference needs its uncertainty, as in { value = -110.47, u = 0.1 }")
        if self.start and self.end and self.end <= self.start:
            raise ValueError("end must come after start")
        return self


class Campaign(Section):
    version: Annotated[int, Field(ge=1)]
    cal_id: CalId = "NA"
    reference: str
    codes: tuple[Annotated[str, AfterValidator(signal_key)], ...] = ()
    """By default, all that the receivers share."""
    least_hours: Annotated[float, Field(ge=0)] = 72.0
    target_ns: Annotated[float, Field(gt=0)] = 0.2
    """A visit has enough data when it has lasted `least_hours` and its u_a is below this."""
    traveller: Traveller = Field(default_factory=Traveller)
    receivers: dict[str, Receiver]
    uncertainty: Allowances = Field(default_factory=Allowances)
    visits: tuple[Visit, ...]
    """In the order of the trip."""

    @model_validator(mode="before")
    @classmethod
    def _is_not_newer(cls, table: Any) -> Any:
        return refuse_newer(table, _VERSION)

    @model_validator(mode="after")
    def _is_one_trip(self) -> Self:
        names = [visit.receiver for visit in self.visits]
        if unknown := [name for name in (self.reference, *names) if name not in self.receivers]:
            raise ValueError(f"there is no [receivers.{unknown[0]}]")
        if names[:1] != [self.reference]:
            raise ValueError(f"the first visit must be to the reference, {self.reference}")
        if self.reference in names[1:-1]:
            raise ValueError("only the first and the last visit can be to the reference; make each loop a campaign")
        if twice := [name for name in names if name != self.reference and names.count(name) > 1]:
            raise ValueError(f"{twice[0]} is visited twice; give the second visit a receiver of another name")
        made = [visit for visit in self.visits if visit.data or visit.raw_difference_ns]
        if len({visit.traveller_cab_dly_ns is None for visit in made}) > 1:
            raise ValueError("give traveller_cab_dly_ns for every visit or for none")
        return self

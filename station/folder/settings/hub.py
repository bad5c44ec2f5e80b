"""The [hub] table of station.toml."""

from typing import Annotated, Self

from pydantic import Field, PositiveFloat, model_validator

from ....formats.cggtts.codes import system_word
from ....formats.settings import Section, shaped
from .links import Codes, LinkName


class MemberSection(Section):
    """What is not given is as for the whole hub."""

    receiver: Annotated[str, shaped(r"[A-Za-z0-9_]{4}", "four letters or digits")] | None = None
    """The third to sixth character of its files' names."""
    limit_ns: PositiveFloat | None = None
    expected_ns: float = 0.0
    step_ns: PositiveFloat | None = None
    old_h: PositiveFloat | None = None


class HubSettings(Section):
    folder: Annotated[str, Field(min_length=1)] = "members"
    reference: LinkName | None = None
    """The member against which limits hold and the others are plotted. Without one, that is GNSS time."""
    code: Codes = "GPS"
    silent_min: Annotated[float, Field(ge=1)] = 15.0
    old_h: PositiveFloat | None = None
    limit_ns: PositiveFloat | None = None
    step_ns: PositiveFloat = 10.0
    members: dict[LinkName, MemberSection] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _has_one_time_scale(self) -> Self:
        if "," in self.code or not system_word(self.code.partition(":")[0]):
            raise ValueError("code names one constellation, whose time cancels between members: GPS, GAL or GPS:L3P")
        return self

    def member(self, name: str) -> MemberSection:
        return self.members.get(name) or MemberSection()

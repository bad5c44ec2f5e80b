"""What the workers tell the daemon of a standing link and of a hub's member. It loads nothing heavy."""

from typing import Literal

from pydantic import BaseModel, Field


class LinkStep(BaseModel):
    time: int
    size_s: float
    moved: str | None = None
    """The receiver that made it, where a third one tells."""


class LinkState(BaseModel):
    signature: str = ""
    """Of the files that it was made from."""
    unchanged: bool = False
    """Then only `troubles` is filled."""
    name: str = ""
    method: str = ""
    times_s: list[int] = Field(default_factory=list)
    values_s: list[float] = Field(default_factory=list)
    """Means of five minutes, where the link is denser than that."""
    steps: list[LinkStep] = Field(default_factory=list)
    warnings: list[str] = Field(default_factory=list)
    error: str = ""
    troubles: list[str] = Field(default_factory=list)
    """Why files could not be fetched."""
    needed: list[str] = Field(default_factory=list)
    """The names of this station's RINEX files whose days have yet to be solved."""


class MemberAlarm(BaseModel):
    severity: Literal["warning", "critical"]
    text: str


class MemberStatus(BaseModel):
    """The part of a member's status.json that the hub uses."""

    laboratory: str
    status: Literal["ok", "warning", "critical"]
    time: str
    alarms: list[MemberAlarm]


class MemberDay(BaseModel):
    """A member's clock − GNSS time on one day."""

    signature: str
    times_s: list[int] = Field(default_factory=list)
    values_s: list[float] = Field(default_factory=list)
    clock: str = ""
    code: str = ""
    calibrated: bool = False
    fault: str = ""


class MemberNews(BaseModel):
    status: MemberStatus | None = None
    status_time: int | None = None
    receiver: str = ""
    days: dict[int, MemberDay | None] = Field(default_factory=dict)
    """Every day that has files. The value is None where those files have not changed."""
    faults: list[str] = Field(default_factory=list)

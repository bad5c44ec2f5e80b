"""Which instruments are paused for bench work. A restart must not take their ports back, nor forget since when."""

from typing import Final, NamedTuple

from pydantic import Field

from ...formats.stored import Stored

PAUSES: Final = "state/paused.json"


class Pause(NamedTuple):
    since: int
    reason: str
    commanded: bool
    """By `refsys pause`. Otherwise it lasts as long as station.toml says so."""


class Pauses(Stored):
    archives: dict[str, Pause] = Field(default_factory=dict)

"""A receiver's set-up as station.toml declares it, and what it means when a fact of it changes."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Final, Self, cast

from ....core.readings import Identity
from ....core.time import gps_day
from ....drivers.registry import find_driver
from ....drivers.roles import Receiver
from ....formats.settings import Section
from ..settings.instruments import DelaysSection, ReceiverSetup
from ..settings.station import LaboratorySection

SETTING: Final = "setting "
"""Begins the name of a setting that moves a delay."""
_OF_A_CALIBRATION: Final = {"driver", "model", "serial", "antenna_type", "antenna_serial", "wiring"}
_OF_THE_COUNTER: Final = {"counter model", "counter serial"}
_MOVES: Final = {"position", "counter", "counter_start"}
_OPTIONAL: Final = ("serial", "antenna_type", "antenna_serial")
_FIRMWARE: Final = {"firmware", "counter firmware"}
_UNKNOWN: Final = (None, "")


class Setup(Section):
    """All of station.toml that one receiver's products depend on. Its counter goes by the name of its archive."""

    laboratory: LaboratorySection
    driver: str
    serial: str = ""
    """As station.toml states it. A receiver that is only listened to cannot be asked."""
    receiver: ReceiverSetup

    @property
    def receiver_driver(self) -> type[Receiver]:
        return cast(type[Receiver], find_driver(self.driver))

    @property
    def marker(self) -> str:
        return self.receiver.marker_in(self.laboratory.code)

    @property
    def cggtts_name(self) -> str:
        """The four characters that tell its CGGTTS files from other receivers'."""
        return (self.laboratory.code + self.receiver.receiver_id).upper()

    def amended(self, **receiver: Any) -> Self:
        return self.model_copy(update={"receiver": self.receiver.model_copy(update=receiver)})

    def stored(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True)


@dataclass(frozen=True)
class Period:
    """A time in which nothing changed that a product depends on."""

    start: int
    """It holds from here until the next period starts. A gap in the data belongs to the period after it."""
    first: int
    last: int
    """Of its data."""
    setup: Setup
    found: Mapping[str, Any] = field(default_factory=dict)
    """What the receiver and its counter said about themselves."""
    assumed: bool = False
    """Logged by a release that recorded no set-up, so it was inferred."""
    new_equipment: bool = False
    """An edit of the undated delays reaches back no further than to this period."""
    revised: int = 0
    """When its set-up was last changed or corrected."""

    @property
    def delays(self) -> DelaysSection:
        return self.setup.receiver.delays

    @property
    def identity(self) -> Identity:
        said = {"model": self.setup.driver.upper(), "serial": self.setup.serial, **self.found}
        return Identity(*(str(said.get(key, "")) for key in ("maker", "model", "serial", "firmware")))

    @cached_property
    def facts(self) -> dict[str, Any]:
        """By name. What is not known is absent."""
        laboratory = {f"laboratory {key}": value for key, value in self.setup.laboratory}
        stated = {"driver": self.setup.driver, "serial": self.setup.serial}
        facts = {**laboratory, **stated, **dict(self.setup.receiver), **self.found}
        return {key: value for key, value in facts.items() if value not in _UNKNOWN}


def shared_name_days(ours: Sequence[Period], theirs: Sequence[Period]) -> set[int]:
    """The MJDs on which two receivers' periods give files of the same name."""
    return {
        mjd
        for one, other in itertools.product(ours, theirs)
        if one.first <= one.last and other.first <= other.last
        if one.setup.cggtts_name == other.setup.cggtts_name or one.setup.marker == other.setup.marker
        for mjd in range(gps_day(max(one.first, other.first)), gps_day(min(one.last, other.last)) + 1)
    }


def changed(before: Mapping[str, Any], after: Mapping[str, Any]) -> list[str]:
    """The names of the facts that differ, also of those that only one side has."""
    return [key for key in {**before, **after} if before.get(key) != after.get(key)]


def contradicted(before: Mapping[str, Any], after: Mapping[str, Any]) -> list[str]:
    """Those that both sides know, and that differ. Filling in an antenna's number changes no equipment."""
    return [key for key in before if key in after and before[key] != after[key]]


def bears_on_calibration(key: str) -> bool:
    """The counter is among these, since its skew and trigger levels are part of the calibrated INT DLY."""
    return key in _OF_A_CALIBRATION or key in _OF_THE_COUNTER or key.startswith(SETTING)


def is_equipment(key: str) -> bool:
    """A new position counts too: the antenna may have moved, and have another cable."""
    return bears_on_calibration(key) or key in _MOVES


def is_other_equipment(before: Mapping[str, Any], after: Mapping[str, Any]) -> bool:
    """Whether the delays of the later facts must be kept from the data of the earlier ones.

    A position is taken out to survey a new place. An antenna's number that comes for the first time along with
    other delays is most likely that of a new antenna.
    """
    stated = before.get("delays")
    new_delays = stated and not stated.uncalibrated and stated != after["delays"]
    return (
        any(map(is_equipment, contradicted(before, after)))
        or ("position" in before and "position" not in after)
        or bool(new_delays and any(key in after and key not in before for key in _OPTIONAL))
    )


def is_firmware(key: str) -> bool:
    return key in _FIRMWARE

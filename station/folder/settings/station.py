"""The tables of station.toml. docs/reference/configuration.md explains each key."""

import os
from typing import Annotated, Any, Final, Self

from pydantic import Field, model_validator

from ....formats.settings import Section, shaped
from ....formats.stored import check_version
from .alerts import AlertSettings
from .chrony import ChronySettings
from .comparisons import ComparisonSettings
from .delivery import DeliverySettings
from .health import HealthSettings
from .hub import HubSettings
from .instruments import Equipment, TwoCharacters
from .links import LinkName, LinkSection
from .quality import QualitySettings
from .satclock import SatclockSettings
from .status_page import StatusPageSettings
from .steering import SteeringSettings
from .twoway import TwoWaySettings

_VERSION: Final = 1


class LaboratorySection(Section):
    name: str
    code: TwoCharacters
    """The BIPM's two letters for it."""
    reference: str = ""
    """The reference clock's name, such as UTC(LAB)."""
    country: Annotated[str, shaped(r"[A-Za-z]{3}", "three letters such as DEU")] = "XXX"


class ArchiveSection(Section):
    sync_interval_s: Annotated[float, Field(ge=1, le=3600)] = 10.0
    warn_free_mb: Annotated[float, Field(ge=0)] = 2000.0
    keep_days: Annotated[int, Field(ge=3)] | None = None


class StationConfig(Equipment):
    version: int
    laboratory: LaboratorySection
    archive: ArchiveSection = Field(default_factory=ArchiveSection)
    # daemon/wiring.py says which service each of these starts.
    health: HealthSettings = Field(default_factory=HealthSettings)
    status_page: StatusPageSettings = Field(default_factory=StatusPageSettings)
    quality: QualitySettings = Field(default_factory=QualitySettings)
    alerts: AlertSettings | None = None
    delivery: DeliverySettings | None = None
    chrony: ChronySettings | None = None
    satclock: SatclockSettings | None = None
    comparisons: ComparisonSettings | None = None
    steering: SteeringSettings | None = None
    twoway: TwoWaySettings | None = None
    links: dict[LinkName, LinkSection] = Field(default_factory=dict)
    hub: HubSettings | None = None

    def marker(self, receiver: str) -> str:
        """The four characters that begin its RINEX names."""
        return self.receivers[receiver].marker_in(self.laboratory.code)

    @model_validator(mode="before")
    @classmethod
    def _is_not_newer(cls, table: Any) -> Any:
        check_version(table.get("version") if isinstance(table, dict) else None, _VERSION)
        return table

    @model_validator(mode="after")
    def _tables_agree(self) -> Self:
        listed = list(self._listed())
        if not (listed or self.hub or self.links):
            raise ValueError("no instrument is listed")
        _distinct("name", [(name, name.lower()) for name, _ in listed])
        _distinct("address", [(name, os.path.realpath(section.address)) for name, section in listed])
        _distinct("share_port", [(name, section.share_port) for name, section in listed if section.share_port])
        observing = self.observing_receivers
        _distinct("receiver_id", [(name, section.receiver_id.upper()) for name, section in observing.items()])
        _distinct("marker", [(name, self.marker(name)) for name in observing])
        wired = [(name, section.counter) for name, section in self.receivers.items() if section.counter]
        _distinct("counter", wired)
        for name, counter in wired:
            if counter not in self.counters:
                raise ValueError(f"receivers.{name} names a counter, but there is no [counters.{counter}]")
        for table in (self.health, self.chrony, self.satclock, self.comparisons):
            if table:
                table.check(self)
        _distinct("name", [(name, name.lower()) for name in self.links])
        for name, link in self.links.items():
            link.check(name, self)
        for dependent in (self.steering, self.twoway):
            if dependent:
                dependent.check(self, self.comparisons)
        return self


def _distinct(what: str, values: list[tuple[str, Any]]) -> None:
    owners: dict[object, str] = {}
    for name, value in values:
        if value in owners:
            raise ValueError(f"'{owners[value]}' and '{name}' have the same {what}")
        owners[value] = name

"""Which products were made from what, so that a restart makes those that were missed and no others."""

import hashlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import ClassVar, Literal, NamedTuple, TypeAlias

from pydantic import BaseModel, Field

from ...core.time import date_of_mjd
from ...formats.stored import Stored
from .settings.instruments import ReceiverSetup

ProductKind: TypeAlias = Literal["observations", "navigation", "cggtts"]


class Product(NamedTuple):
    path: Path
    receiver: str
    """The name of its archive, which a renamed receiver keeps."""
    mjd: int
    kind: ProductKind
    final: bool
    """Its day is over. Until then the file is replaced as it grows."""


class Basis(BaseModel, frozen=True, defer_build=True):
    """What a day was made with, as digests."""

    setup: str
    """Of all that its RINEX depends on. CGGTTS depends on that too."""
    delays: str
    reasons: tuple[str, ...]
    """Of each thing that the user had said about the day. Only a new one is a cause to make it again."""
    values: str = ""
    """As `delays`, less the header's REV DATE. That moves when data from before the set-up's first day are added."""


class DayRecord(Stored):
    VERSION: ClassVar[int] = 2

    receiver: str
    mjd: int
    sources: dict[str, int] = Field(default_factory=dict)
    """The size of each part that it was made from, when it was read."""
    taken: int = 0
    """How many files that the receiver logged by itself went into it, those of the days around it too."""
    awaits_next_day: bool = False
    """The data ran up to midnight, and the last track's rest had not come."""
    awaits_position: bool = False
    basis: Basis | None = None
    delays: str = ""
    setup: str = ""
    """Version 1 has these two fingerprints in place of `basis`."""
    final: bool = False
    files: dict[str, ProductKind] = Field(default_factory=dict)
    """By path within the folder."""
    checksums: dict[str, str] = Field(default_factory=dict)
    """The SHA-256 of each of those."""
    summary: str = ""
    """How many tracks were made and left out, once the files are written in full."""
    warnings: list[str] = Field(default_factory=list)

    @property
    def settled(self) -> bool:
        """Nothing more will be made from this day's raw data unless the user asks."""
        return self.final and not self.awaits_position

    def products(self, folder: Path) -> list[Product]:
        return [Product(folder / name, self.receiver, self.mjd, kind, self.final) for name, kind in self.files.items()]

    def path(self, folder: Path) -> Path:
        return _path(folder, self.receiver, self.mjd)

    def keep(self, folder: Path) -> None:
        self.save(self.path(folder))


def read_day(folder: Path, receiver: str, mjd: int) -> DayRecord | None:
    """None if the day was never made, or its record is unreadable."""
    return DayRecord.load_if_sound(_path(folder, receiver, mjd))


def day_records(folder: Path) -> Iterator[DayRecord]:
    return filter(None, map(DayRecord.load_if_sound, sorted(folder.glob("state/products/*/*.json"))))


def has_days_before(folder: Path, receiver: str, mjd: int) -> bool:
    first = _path(folder, receiver, mjd)
    return any(path.name < first.name for path in first.parent.glob("[!.]*.json"))


def made_products(folder: Path) -> list[Product]:
    """Those of every run that are still there, but for the day being logged: `Service.on_product` tells of that."""
    return [product for record in day_records(folder) for product in record.products(folder) if product.path.exists()]


def digest(facts: object) -> str:
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:12]


def first_setup_fingerprint(receiver: ReceiverSetup) -> str:
    """As version 1 has it."""
    return digest([receiver.position, receiver.wiring, receiver.counter, receiver.counter_start, receiver.receiver_id])


def _path(folder: Path, receiver: str, mjd: int) -> Path:
    return folder / "state" / "products" / receiver / f"{date_of_mjd(mjd)}.json"

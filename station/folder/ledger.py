"""Which products were made from what, so that a restart makes those that were missed and no others."""

from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias

from pydantic import Field

from ...core.time import date_of_mjd
from ...formats.stored import Stored

ProductKind: TypeAlias = Literal["observations", "navigation", "cggtts"]


class Product(NamedTuple):
    path: Path
    receiver: str
    mjd: int
    kind: ProductKind
    final: bool
    """Its day is over. Until then the file is replaced as it grows."""


class DayRecord(Stored):
    receiver: str
    mjd: int
    sources: dict[str, int] = Field(default_factory=dict)
    """The size of each part of this day and the next, when it was read."""
    awaits_next_day: bool = False
    """The data ran up to midnight, and the last track's rest had not come."""
    awaits_position: bool = False
    delays: str = ""
    """A fingerprint of those in force at each track."""
    setup: str = ""
    """A fingerprint of the receiver's position and wiring."""
    final: bool = False
    files: dict[str, ProductKind] = Field(default_factory=dict)
    """By path within the folder."""
    summary: str = ""
    """How many tracks were made and left out, once the files are written in full."""
    warnings: list[str] = Field(default_factory=list)

    @property
    def settled(self) -> bool:
        """Nothing more will be made from this day's raw data."""
        return self.final and not self.awaits_position

    def products(self, folder: Path) -> list[Product]:
        return [Product(folder / name, self.receiver, self.mjd, kind, self.final) for name, kind in self.files.items()]

    def keep(self, folder: Path) -> None:
        self.save(_path(folder, self.receiver, self.mjd))


def read_day(folder: Path, receiver: str, mjd: int) -> DayRecord | None:
    """None if the day was never made, or its record is unreadable."""
    return DayRecord.load_if_sound(_path(folder, receiver, mjd))


def made_products(folder: Path) -> list[Product]:
    """Those of every run that are still there, but for the day being logged: `Service.on_product` tells of that."""
    records = (DayRecord.load_if_sound(path) for path in sorted(folder.glob("state/products/*/*.json")))
    return [product for record in records if record for product in record.products(folder) if product.path.exists()]


def _path(folder: Path, receiver: str, mjd: int) -> Path:
    return folder / "state" / "products" / receiver / f"{date_of_mjd(mjd)}.json"

"""Which of a station's files a destination is owed."""

from collections.abc import Iterator
from typing import NamedTuple, get_args

from ...core.time import date_of_mjd
from ...station.folder.archive.parts import instrument_folders, list_parts
from ...station.folder.ledger import made_products
from ...station.folder.sent import SentRecord
from ...station.folder.settings.delivery import Destination, FileKind
from ...station.folder.station import Station
from ..twoway.files import FOLDER, day_of


class Parcel(NamedTuple):
    file: str
    """Within the station's folder."""
    kind: FileKind
    mjd: int


class Outbox:
    """A look at the folder as it is now."""

    def __init__(self, station: Station, name: str, destination: Destination) -> None:
        self.record = SentRecord(station.folder, name)
        self.pending: list[Parcel] = []
        """The small CGGTTS files first, and of each kind the oldest."""
        self._sends_raw = "raw" in destination.send
        self._unwanted: set[str] = set()
        for parcel in _finished(station, self._sends_raw):
            if parcel.kind not in destination.send or (
                destination.since and date_of_mjd(parcel.mjd) < destination.since
            ):
                self._unwanted.add(parcel.file)
            elif not self.record.holds(parcel.file):
                self.pending.append(parcel)
        self.pending.sort(key=lambda parcel: (get_args(FileKind).index(parcel.kind), parcel.mjd))

    def needs(self, file: str) -> bool:
        """True also for a file that was finished or changed after this look."""
        if file in self._unwanted or (file.startswith("raw/") and not self._sends_raw):
            return False
        return not self.record.holds(file)


def _finished(station: Station, with_raw: bool) -> Iterator[Parcel]:
    for product in made_products(station.folder):
        if product.final:
            yield Parcel(product.path.relative_to(station.folder).as_posix(), product.kind, product.mjd)
    for path in (station.folder / FOLDER).glob("TW*"):  # today's too, since the partners wait for it
        if mjd := day_of(path):
            yield Parcel(f"{FOLDER}/{path.name}", "twoway", mjd)
    for folder in instrument_folders(station.raw) if with_raw else ():
        for part in list_parts(folder):
            if part.mjd is not None and part.sealed:
                for path in part.files():
                    if path.suffix in (".gz", ".sha256"):
                        yield Parcel(path.relative_to(station.folder).as_posix(), "raw", part.mjd)

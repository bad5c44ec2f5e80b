"""Which of a station's files a destination is owed."""

from collections.abc import Iterator
from typing import NamedTuple, get_args

from ...core.time import GPS_EPOCH_MJD, date_of_mjd
from ...station.folder.archive.parts import Part, instrument_folders, list_parts
from ...station.folder.contents import station_contents
from ...station.folder.ledger import day_records
from ...station.folder.sent import SentRecord
from ...station.folder.settings.delivery import Destination, FileKind
from ...station.folder.station import Station
from ..links.twoway.files import FOLDER, day_of

_KEPT_STATE = ("state/products/", "state/connections/", "state/steering.json", "state/openttp.json")


class Parcel(NamedTuple):
    file: str
    """Within the station's folder."""
    kind: FileKind
    mjd: int | None
    """None for a record of the whole station."""
    finished: bool = True
    """Otherwise it is expected to grow or be edited, and is sent again whenever it has."""
    checksum: str | None = None
    """Of a product, as it was made."""
    part: Part | None = None
    describes: tuple[str, ...] = ()
    """Of a day's record: the products whose checksums it holds. It goes after them, and not without them."""


class Outbox:
    """A look at the folder as it is now."""

    def __init__(self, station: Station, name: str, destination: Destination) -> None:
        self.record = SentRecord(station.folder, name)
        self.pending: list[Parcel] = []
        """The small CGGTTS files first, and of each kind the oldest."""
        self._sends_raw = bool({"raw", "backup"} & destination.send.keys())
        self._unwanted: set[str] = set()
        since = destination.since
        for parcel in _whole_station(station) if "backup" in destination.send else _finished(station, self._sends_raw):
            if parcel.kind not in destination.send or (since and parcel.mjd and date_of_mjd(parcel.mjd) < since):
                self._unwanted.add(parcel.file)
            elif not self.record.holds(parcel.file):
                self.pending.append(parcel)
        self.pending.sort(
            key=lambda one: (bool(one.describes), get_args(FileKind).index(one.kind), one.mjd or GPS_EPOCH_MJD)
        )

    def needs(self, file: str) -> bool:
        """True also for a file that was finished or changed after this look."""
        if file in self._unwanted or (file.startswith("raw/") and not self._sends_raw):
            return False
        return not self.record.holds(file)


def _finished(station: Station, with_raw: bool) -> Iterator[Parcel]:
    for record in day_records(station.folder):
        for file, kind in record.files.items() if record.final else ():
            yield Parcel(file, kind, record.mjd, checksum=record.checksums.get(file))
    for path in (station.folder / FOLDER).glob("TW*"):  # today's too, since the partners wait for it
        if mjd := day_of(path):
            yield Parcel(f"{FOLDER}/{path.name}", "twoway", mjd, finished=False)
    for folder in instrument_folders(station.raw) if with_raw else ():
        for part in list_parts(folder):
            if part.mjd is not None and part.sealed:
                for path in part.files():
                    if path.suffix in (".gz", ".sha256"):
                        yield Parcel(path.relative_to(station.folder).as_posix(), "raw", part.mjd, part=part)


def _whole_station(station: Station) -> Iterator[Parcel]:
    """What a backup holds, less today's growing data and the state that the daemon can do without."""
    finished = {parcel.file: parcel for parcel in _finished(station, with_raw=True)}
    described = {record.path(station.folder): tuple(record.files) for record in day_records(station.folder)}
    for content in station_contents(station):
        if content.file in finished:
            yield finished[content.file]._replace(kind="backup")
        elif content.nature == "record" or content.file.startswith(_KEPT_STATE):
            describes = described.get(station.folder / content.file, ())
            yield Parcel(content.file, "backup", None, finished=False, describes=describes)

"""The files of a standing link's ends and products: this station's, a folder's, or fetched as they appear.

What is fetched lies in cache/NAME/, in a folder for each day, and is deleted when that day leaves the link's span.
"""

import fnmatch
import os
import shutil
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Final

from ...core.errors import DataError
from ...formats.cggtts.names import mjd_in_name
from ...station.folder.layout import is_station
from ...station.folder.ledger import digest, read_day
from ...station.folder.settings.links import LinkEndSection, ProductsSection, is_address
from ...station.folder.settings.login import ServerLogin
from ...station.folder.settings.urls import dated
from ...station.folder.station import Station
from ..delivery.downloads import download
from ..delivery.remotes.connect import access_of
from ..links.days import Days
from ..links.receivers import receiver_tracks
from ..links.sources import Gathered

_DAYS_GROWING: Final = 2
"""A partner's file of today or yesterday may have grown since it was fetched."""


@dataclass
class Places:
    station: Station
    link: str
    days: Days
    thorough: bool
    """Ask for the older days too, which a partner may have made late or again."""
    notes: list[str] = field(default_factory=list)

    def tracks(self, end: LinkEndSection) -> Gathered:
        if end.receiver:
            return Gathered(end.receiver, receiver_tracks(self.station, end.receiver, self.days))
        if end.folder:
            within = range(self.days.first - 1, self.days.last + 2)
            paths = self._listed(end, "cggtts")
            return Gathered(end.folder, [one for one in paths if (mjd_in_name(one.name) or within[0]) in within])
        return Gathered(end.url[0].partition("?")[0], self._of_partner(end, again=self.thorough))

    def rinex(self, end: LinkEndSection) -> list[Path]:
        """Observations and navigation."""
        if end.receiver:
            return self.own_rinex(end.receiver, self._span)
        return self._listed(end, "rinex") if end.folder else self._of_partner(end, again=False)

    def own_rinex(self, receiver: str, mjds: Iterable[int]) -> list[Path]:
        """By the ledger, which lists a day's files once it is written in full. Until then their names decide."""
        folder, marker, found = self.station.folder, self.station.config.marker(receiver), set()
        for mjd in mjds:
            record = read_day(folder, self.station.archive_name(receiver), mjd)
            found |= {one.path for one in record.products(folder) if one.kind != "cggtts"} if record else set()
            if not (record and record.final):
                for pattern in (f"{marker}*_{{year}}{{doy}}0000_*", f"{marker.lower()}{{doy}}0.{{yy}}*"):
                    found |= set((folder / "rinex").glob(dated(pattern, mjd)))
        return sorted(path for path in found if path.exists())

    def products(self, section: ProductsSection, places: Sequence[str]) -> list[Path]:
        """Files and folders. A product never changes, so one that has come is not asked for again."""
        found = []
        for place in places:
            found += self._fetched(place, section, range(0), self._span) if is_address(place) else [self.path(place)]
        return found

    def forget_old_days(self) -> None:
        for folder in self._cache.glob("*/[0-9]*"):
            if folder.name.isdigit() and int(folder.name) < self.days.first:
                shutil.rmtree(folder, ignore_errors=True)

    @property
    def _cache(self) -> Path:
        return self.station.folder / "cache" / self.link

    @property
    def _span(self) -> range:
        return range(self.days.first, self.days.last + 1)

    def path(self, place: str) -> Path:
        return self.station.folder / os.path.expandvars(place)

    def _listed(self, end: LinkEndSection, of_a_station: str) -> list[Path]:
        folder = self.path(end.folder or "")
        if not folder.is_dir():
            raise DataError.at(folder, None, "there is no such folder; make it, or mount it.")
        folder = folder / of_a_station if is_station(folder) or (folder / of_a_station).is_dir() else folder
        named = (path for path in folder.rglob("[!.]*") if fnmatch.fnmatch(path.name.upper(), end.files.upper()))
        return sorted(path for path in named if path.is_file())

    def _of_partner(self, end: LinkEndSection, again: bool) -> list[Path]:
        growing = self._span[-_DAYS_GROWING:]
        asked = self._span if self.thorough else growing
        return [path for url in end.url for path in self._fetched(url, end, asked if again else growing, asked)]

    def _fetched(self, template: str, login: ServerLogin, renewed: range, asked: range) -> list[Path]:
        """A day that cannot be had keeps what came before."""
        folder, errors = self._cache / digest(template), []
        for mjd in reversed(asked):
            got = download([template], [mjd], folder / str(mjd), access_of(login, self.station.folder), mjd in renewed)
            errors += got.errors
            if got.unreachable:
                self.notes.append(got.errors[0])
                break
        found = sorted(path for mjd in self._span for path in (folder / str(mjd)).rglob("[!.]*") if path.is_file())
        if errors and not found:
            self.notes.append(errors[0])
        return found

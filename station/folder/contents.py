"""Everything of a station's folder that a new computer needs. Secrets are never among it."""

import os
from collections.abc import Iterator
from typing import Final, Literal, NamedTuple, TypeAlias

from pydantic import BaseModel

from .archive.parts import Part, instrument_folders, list_parts
from .delay_record import RECORD_NAME
from .events import EVENTS
from .gate import REVISIONS, SUPERSEDED
from .layout import CONFIG_NAME
from .ledger import day_records
from .logbook import LOGBOOK
from .secrets import Secret
from .settings.links import LINKS_FOLDER
from .setup.record import SETUP_RECORD
from .station import Station

Nature: TypeAlias = Literal["state", "record", "finished", "unfinished"]
"""State is the daemon's own, and is replaced often. A record is edited or added to, and an old version has worth."""

_RECORD_FILES: Final = (CONFIG_NAME, RECORD_NAME, SETUP_RECORD, REVISIONS, LOGBOOK)
_RECORD_FOLDERS: Final = ("clocks", EVENTS, "steering", "twoway", SUPERSEDED)
_PRODUCT_FOLDERS: Final = ("cggtts", "rinex")
_PASSING: Final = ("state/status.json", "state/remake/", "state/health.sqlite-")


class Content(NamedTuple):
    file: str
    """Within the station's folder."""
    nature: Nature
    checksum: str | None = None
    """Of a finished product, as it was made."""
    part: Part | None = None


def station_contents(station: Station) -> Iterator[Content]:
    """In the order in which they must be copied beside a running daemon: each before the files that it speaks of."""
    folder, config = station.folder, station.config
    secrets = {(folder / os.path.expandvars(file)).resolve() for file in _secret_files(config)}

    def files_in(*places: str | None) -> Iterator[str]:
        for place in (folder / one for one in places if one):
            for path in sorted(place.rglob("[!.]*")) if place.is_dir() else [place]:
                inside = path.is_relative_to(folder) and ".." not in path.parts[len(folder.parts) :]
                if inside and path.is_file() and not (secrets and path.resolve() in secrets):
                    yield path.relative_to(folder).as_posix()

    kept = "state", "quality", LINKS_FOLDER
    state = (file for file in files_in(*kept) if not (file.startswith(_PASSING) or file.endswith(".lock")))
    yield from (Content(file, "state") for file in state)
    # A hub's member may have left a link to any file of this computer, or a name that is not text.
    delivered = files_in(config.hub.folder if config.hub else None)
    yield from (Content(file, "state") for file in delivered if file.isprintable() and not (folder / file).is_symlink())
    named = [config.steering.bulletins] if config.steering else []
    for destination in config.delivery.to.values() if config.delivery else ():
        named += [destination.ca_file, destination.known_hosts]
    for login in (one for link in config.links.values() for one in (link.a, link.b, link.products)):
        named += [login.ca_file, login.known_hosts]
    logins = filter(None, (receiver.files for receiver in config.receivers.values()))
    named += [file for login in logins for file in (login.ca_file, login.known_hosts)]
    named += [f"raw/{station.archive_name(name)}/refused" for name in config.file_receivers]
    yield from (Content(file, "record") for file in files_in(*_RECORD_FILES, *_RECORD_FOLDERS, *named))
    finished = {
        file: record.checksums.get(file) for record in day_records(folder) if record.final for file in record.files
    }
    for file in files_in(*_PRODUCT_FOLDERS):
        yield Content(file, "finished" if file in finished else "unfinished", finished.get(file))
    for archive in instrument_folders(station.raw):
        for part in list_parts(archive):
            sealed = part.sealed
            # A journal must never be ahead of its bytes, nor checksums be there without their files.
            for path in sorted(part.files(), key=lambda path: (path.suffix == ".sha256", path != part.journal)):
                if sealed == (path.suffix in (".gz", ".sha256")):
                    yield Content(
                        path.relative_to(folder).as_posix(), "finished" if sealed else "unfinished", part=part
                    )


def _secret_files(table: object) -> Iterator[str]:
    if isinstance(table, Secret):
        yield from filter(None, [table.file])
    elif isinstance(table, BaseModel | dict):
        for key, value in dict(table).items():
            yield from filter(None, [value]) if key == "key_file" else _secret_files(value)

"""One receiver's files among those of a station that has several."""

import contextlib
import os
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from ...core.errors import ConfigError, DataError
from ...formats.cggtts.names import mjd_in_name
from ...station.folder.ledger import read_day
from ...station.folder.station import Station
from .days import Days


def receiver_tracks(station: Station, receiver: str, days: Days) -> list[Path]:
    """Its CGGTTS files of those days. The ledger says whose a file is; until it does, the file's name decides.

    So a receiver keeps its past when it is renamed, or when its `receiver_id` passes to another.
    """
    folder, archive = station.folder, station.archive_name(receiver)
    by_day: dict[int, list[Path]] = defaultdict(list)
    for path in sorted((folder / "cggtts").rglob("[!.]*")):
        if (mjd := mjd_in_name(path.name)) and days.first - 1 <= mjd <= days.last + 1:
            by_day[mjd].append(path)
    archives: list[str] = []
    with contextlib.suppress(FileNotFoundError):
        archives = os.listdir(station.state / "products")  # noqa: PTH208
    own_name, found = station.setup(receiver).cggtts_name, []
    for mjd, paths in by_day.items():
        records = filter(None, (read_day(folder, one, mjd) for one in archives))
        owners = {Path(file).name: record.receiver for record in records for file in record.files}
        found += [
            path
            for path in paths
            if (owners[path.name] == archive if path.name in owners else path.name[2:6].upper() == own_name)
        ]
    return found


def named_receiver_tracks(folder: Path, receiver: str, days: Days) -> list[Path]:
    station = Station.load(folder)
    return receiver_tracks(station, station.receiver_name(receiver), days)


def require_one_receiver(folder: Path, paths: Sequence[Path]) -> None:
    """A receiver that has taken the place of another continues its tracks; two that run side by side do not."""
    try:
        station = Station.load(folder)
    except ConfigError:  # its tracks can still be read
        return
    mjds = [mjd_in_name(path.name) or 0 for path in paths]
    days, given = Days(min(mjds), max(mjds)), set(paths)
    names = [one for one in station.config.observing_receivers if given & {*receiver_tracks(station, one, days)}]
    if len(names) > 1:
        choices = " or ".join(f"{folder}:{name}" for name in names)
        raise DataError(f"{folder} has tracks of several receivers. Name one, as {choices}.")

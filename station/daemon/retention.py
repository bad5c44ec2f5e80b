"""Remove old days, if station.toml asks for that."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Final

from ...core.errors import DataError
from ...core.time import date_of_mjd, gps_day
from ..folder.archive.parts import Part, instrument_folders, list_parts
from ..folder.gate import Gate
from ..folder.ledger import read_day
from .context import Context

_FIRST_S: Final = 600.0
_INTERVAL_S: Final = 3600.0


def apply_retention(context: Context) -> None:
    """In a thread of its own: going through years of files must not hold up the syncing of today's."""
    wait_s = _FIRST_S
    while context.pause(wait_s):
        wait_s, now, keep_days = _INTERVAL_S, context.clock.stamp(), context.station.config.archive.keep_days
        if not keep_days or not context.clock.is_sure(now):
            continue
        days: dict[int, list[Part]] = defaultdict(list)
        for folder in instrument_folders(context.station.raw):
            for part in list_parts(folder):
                if part.mjd is not None and part.mjd <= gps_day(now.instant):
                    days[part.mjd].append(part)
        # Past days that have data are counted, so that no wrong date, now or earlier, can empty the archive.
        for mjd in sorted(days)[:-keep_days]:
            if not context.pause(0) or context.station.config.archive.keep_days != keep_days:
                break
            try:
                _remove_day(context, mjd, days[mjd])
            except (OSError, DataError) as error:  # one such day must not let the disk fill with all the later ones
                context.report_failure("retention", error)


def _remove_day(context: Context, mjd: int, parts: Sequence[Part]) -> None:
    """A day is spared whole until it is sealed, its products are final, and nobody needs any of its files.

    CGGTTS files are small and stay for ever.
    """
    station = context.station
    observing = set(map(station.archive_name, station.config.observing_receivers))
    found = {name: read_day(station.folder, name, mjd) for name in {part.folder.name for part in parts}}
    records = [record for name, record in found.items() if record or name in observing]
    if not all(part.sealed for part in parts) or not all(record and record.settled for record in records):
        return
    products = [product for record in records if record for product in record.products(station.folder)]
    raw_files = [path for part in parts for path in part.files()]
    paths = (*raw_files, *(product.path for product in products))
    if any(context.listeners.ask(lambda service: any(map(service.still_needs, paths)), lambda *_: True)):
        return
    gate = Gate(station.folder, f"keep_days is {station.config.archive.keep_days}.")
    gate.expire([*(product.path for product in products if product.kind != "cggtts"), *raw_files])
    context.notify("station", "removed", f"The raw data and RINEX of {date_of_mjd(mjd)} were removed (keep_days).")

"""Make all of a station's products again in another folder, each epoch under the set-up of its own time."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ....core.errors import DataError, UsageError
from ....core.time import date_of_mjd
from ....station.folder.alarms import utc_text
from ....station.folder.layout import CONFIG_NAME
from ....station.folder.setup.history import SetupHistory
from ....station.folder.setup.model import Period, changed
from ....station.folder.setup.periods import PeriodFinder
from ....station.folder.station import Station
from .day import DayProducts
from .maker import parts_by_day


@dataclass
class Rebuilt:
    files: list[Path] = field(default_factory=list)
    summaries: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def rebuild_products(station: Station, out: Path, progress: Callable[[float], None] = lambda fraction: None) -> Rebuilt:
    """Into `out`/rinex and `out`/cggtts. Nothing in the station's folder changes."""
    if out.resolve() == station.folder.resolve():
        raise UsageError("Rebuild into another folder than the station's own; 'refsys archive remake' replaces a day.")
    rebuilt, finder, histories = Rebuilt(), PeriodFinder(station.folder), {}
    for archive in station.receiver_archives:
        name = station.name_of(archive)
        today = station.setup(name) if name else None
        if periods := finder.periods(archive, today, pending=True):
            history = histories[archive] = station.history_of(archive, periods)
            rebuilt.warnings += _differences(history, finder.periods(archive, today, pending=False)) if today else ()
    days = [(archive, mjd) for archive in histories for mjd in parts_by_day(station, archive)]
    if not days:
        raise DataError.at(station.raw, None, "there are no dated observations of a configured receiver.")
    for done, (archive, mjd) in enumerate(days, 1):
        with contextlib.closing(DayProducts(station.raw, archive, mjd, histories[archive], out)) as day:
            day.advance(growing=False)
        label = f"{histories[archive].name}, {date_of_mjd(mjd)}"
        rebuilt.files += [out / name for name in day.record.files]
        rebuilt.summaries.append(f"{label}: {day.record.summary}")
        rebuilt.warnings += [f"{label}: {warning}" for warning in day.record.warnings]
        progress(done / len(days))
    return rebuilt


def _differences(history: SetupHistory, recorded: list[Period]) -> Iterator[str]:
    """The last of the history's periods has today's set-up."""
    today = Period(0, 0, 0, history.periods[-1].setup).facts
    for period in (one for one in history.periods if one.first <= one.last):
        when = f"{history.name}, {utc_text(period.first)} to {utc_text(period.last)}"
        if keys := changed(Period(0, 0, 0, period.setup).facts, today):
            yield (
                f"{when}: the set-up of that time was used, and {CONFIG_NAME} differs from it in {', '.join(keys)}. "
                f"If {CONFIG_NAME} was right for that time too, say so with 'refsys setup correct'."
            )
        if period.assumed:
            yield f"{when}: no set-up was recorded, so it is taken from the day's CGGTTS and from {CONFIG_NAME}."
    last = recorded[-1]
    if last.first <= last.last and history.period_at(last.last).delays != last.delays:
        yield (
            f"{history.name}: the delays in {CONFIG_NAME} were edited since the station last ran. They are used "
            "back to the last change of equipment."
        )

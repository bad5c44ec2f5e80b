"""Decide which days need their products made, for the daemon and for `archive rebuild` alike."""

import contextlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Final

from ....core.errors import DataError, UsageError
from ....core.time import date_of_mjd
from ....core.wording import describe
from ....station.folder.archive.parts import Part, list_parts
from ....station.folder.archive.sealing import seal_days_before
from ....station.folder.delay_record import DelayRecord
from ....station.folder.ledger import DayRecord, read_day
from ....station.folder.station import Station
from ._heap import release_free_memory
from ._revisions import delays_fingerprint, keep_superseded, setup_fingerprint
from .day import DayProducts

_STEPS_BEFORE_RETRY: Final = 20


@dataclass
class Rebuilt:
    files: list[Path] = field(default_factory=list)
    summaries: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def rebuild_products(station: Station, out: Path, progress: Callable[[float], None] = lambda fraction: None) -> Rebuilt:
    """Make every day's products again, in `out`/rinex and `out`/cggtts."""
    if out.resolve() == station.folder.resolve():
        raise UsageError("Rebuild into another folder than the station's own, and compare before you replace files.")
    days = [(name, mjd) for name in station.config.observing_receivers for mjd in _parts_by_day(station, name)]
    if not days:
        raise DataError.at(station.raw, None, "there are no dated observations of a configured receiver.")
    rebuilt = Rebuilt()
    for done, (receiver, mjd) in enumerate(days, 1):
        with contextlib.closing(DayProducts(station, receiver, mjd, out)) as day:
            day.advance(growing=False)
        rebuilt.files += [out / name for name in day.record.files]
        rebuilt.summaries.append(f"{receiver}, {date_of_mjd(mjd)}: {day.record.summary}")
        rebuilt.warnings += [f"{receiver}, {date_of_mjd(mjd)}: {warning}" for warning in day.record.warnings]
        progress(done / len(days))
    return rebuilt


class Maker:
    """Follows the archive of a running daemon."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._open: dict[tuple[str, int], DayProducts] = {}
        self._settled: dict[tuple[str, int], tuple[int, int]] = {}
        """The number of parts that a final day, and the next, had when it was last looked at."""
        self._delays: dict[tuple[str, int], str] = {}
        """Each day's fingerprint, under this record of delays."""
        self._delay_record: DelayRecord | None = None
        self._warnings: list[str] = []
        self._resting: dict[object, int] = {}
        self._steps = 0
        self._failures: list[str] = []
        self._sealed_before: int | None = None
        for folder in ("rinex", "cggtts", "raw/*", "superseded/*", "state/products/*"):
            for unfinished in station.folder.glob(f"{folder}/.*.part"):
                unfinished.unlink(missing_ok=True)

    def step(self, logging: Mapping[str, int | None], first_open_day: int | None, seal: bool) -> dict[str, Any]:
        """Bring the days being logged up to date, and at most one other.

        `logging` has the day of each receiver that is sending. Days before `first_open_day` are over.
        """
        self._steps += 1
        self._failures, self._warnings = [], []
        self._attempt("Reading the delays", self._notice_new_delays())
        days: list[dict[str, Any]] = []
        backlog = []
        for receiver in self._station.config.observing_receivers:
            parts = _parts_by_day(self._station, receiver)
            for mjd in sorted(parts, reverse=True):
                key, counts = (receiver, mjd), (len(parts[mjd]), len(parts.get(mjd + 1, ())))
                growing = logging.get(receiver) in (mjd, mjd + 1)
                if not growing and key not in self._open and self._settled.get(key) == counts:
                    continue
                over = first_open_day is not None and mjd < first_open_day
                if key in self._open or growing:
                    days += self._attempt(key, self._update(key, parts, growing, over))
                elif self._resting.get(key, 0) <= self._steps:
                    backlog.append((key, self._update(key, parts, growing, over)))
        while backlog and not days:
            days += self._attempt(*backlog.pop(0))
        if seal and not backlog and first_open_day is not None:
            self._attempt("Sealing", self._seal(first_open_day))
        if days:
            release_free_memory()
        return {"days": days, "failures": self._failures, "warnings": self._warnings, "more": bool(backlog)}

    def close(self) -> None:
        while self._open:
            self._open.popitem()[1].close()

    def _attempt(self, key: Any, work: Iterator[dict[str, Any]]) -> list[dict[str, Any]]:
        """One bad day, or a full disk, must not hold up the rest."""
        if self._resting.get(key, 0) > self._steps:
            return []
        try:
            return list(work)
        except Exception as error:
            what = f"The products of {key[0]} for {date_of_mjd(key[1])}" if isinstance(key, tuple) else key
            self._failures.append(f"{what} failed and will be tried again. {describe(error)}")
            self._resting[key] = self._steps + _STEPS_BEFORE_RETRY
            if day := self._open.pop(key, None):
                day.close()
            return []

    def _update(
        self, key: tuple[str, int], parts: Mapping[int, list[Part]], growing: bool, over: bool
    ) -> Iterator[dict[str, Any]]:
        folder, mjd = self._station.folder, key[1]
        if key not in self._open:
            record = read_day(folder, *key)
            if record and not self._has_new_delays(record) and self._is_current(record, parts):
                if over and not record.final:
                    record.final = True
                    record.keep(folder)
                    yield _news(record, list(record.files))
                if record.final:
                    self._settled[key] = len(parts[mjd]), len(parts.get(mjd + 1, ()))
                return
            self._settled.pop(key, None)
            self._open[key] = DayProducts(self._station, *key, folder, unrecorded=over and not record)
        day = self._open[key]
        written = day.advance(growing)
        if day.finished:
            day.record.final |= over
            day.record.keep(folder)
            self._open.pop(key).close()
            yield _news(day.record, list(day.record.files))
        elif written is not None:
            yield _news(day.record, written)

    def _notice_new_delays(self) -> Iterator[dict[str, Any]]:
        if (record := self._station.record) != self._delay_record:
            self._delay_record = record
            self.close()
            self._settled.clear()
            self._delays.clear()
        yield from ()

    def _has_new_delays(self, record: DayRecord) -> bool:
        """If so, and the day is to be made again, the files that it had are kept."""
        if (key := (record.receiver, record.mjd)) not in self._delays:
            self._delays[key] = delays_fingerprint(self._station, *key)
        if record.awaits_position or record.delays == self._delays[key]:
            return False
        if not record.final:
            return True
        day = f"The delays of {record.receiver} for {date_of_mjd(record.mjd)} have changed"
        if record.setup != setup_fingerprint(self._station.config.receivers[record.receiver]):
            self._warnings.append(
                f"{day}, but so has its position or wiring, so days that were made before stay as they are; "
                "'refsys archive rebuild' makes them with today's configuration."
            )
            return False
        keep_superseded(self._station.folder, record)
        self._warnings.append(f"{day}. Each such day is made again, and its earlier CGGTTS is kept in superseded/.")
        return True

    def _is_current(self, record: DayRecord, parts: Mapping[int, list[Part]]) -> bool:
        if record.awaits_position and self._station.config.receivers[record.receiver].position:
            return False
        sources = parts[record.mjd] + (parts.get(record.mjd + 1, []) if record.awaits_next_day else [])
        return all(record.sources.get(part.stem) == part.received_size() for part in sources)

    def _seal(self, first_open_day: int) -> Iterator[dict[str, Any]]:
        # Again now and then, for parts that were still open at the first try.
        if first_open_day != self._sealed_before or not self._steps % 120:
            seal_days_before(self._station.raw, first_open_day)
            self._sealed_before = first_open_day
        yield from ()


def _parts_by_day(station: Station, receiver: str) -> dict[int, list[Part]]:
    days = defaultdict(list)
    for part in list_parts(station.raw / receiver):
        if part.mjd is not None:
            days[part.mjd].append(part)
    return dict(days)


def _news(record: DayRecord, written: list[str]) -> dict[str, Any]:
    return {
        "receiver": record.receiver,
        "mjd": record.mjd,
        "final": record.final,
        "files": {name: record.files[name] for name in written},
        "summary": record.summary,
        "warnings": record.warnings,
    }

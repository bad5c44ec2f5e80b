"""Keep a station's products up to date with its archive.

The daemon's worker calls `Maker.step` every half minute. A day that is being logged stays open, and takes in what
has come since. Any other day is looked at once, and then again only when its parts or the receiver's history have
changed. A day that is not finished is made as often as needed. A finished one belongs to finished.py.
"""

import bisect
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Final

from ....core.errors import describe, traceback_of
from ....core.time import date_of_mjd, gps_day
from ....station.folder.archive.parts import Part, list_parts
from ....station.folder.archive.sealing import seal_days_before
from ....station.folder.gate import Gate
from ....station.folder.ledger import DayRecord, read_day
from ....station.folder.setup.history import SetupHistory
from ....station.folder.setup.model import changed, is_firmware, shared_name_days
from ....station.folder.setup.periods import PeriodFinder
from ....station.folder.station import Station
from ._basis import basis_of, data_span
from ._heap import release_free_memory
from ._late_files import FileDays, files_of
from .day import DayProducts
from .finished import FinishedDay

_STEPS_BEFORE_RETRY: Final = 20
_STEPS_BEFORE_SEALING_AGAIN: Final = 120

_News = Iterator[dict[str, Any]]


def parts_by_day(station: Station, archive: str) -> dict[int, list[Part]]:
    days = defaultdict(list)
    for part in list_parts(station.raw / archive):
        if part.mjd is not None:
            days[part.mjd].append(part)
    return dict(days)


@dataclass
class _Receiver:
    archive: str
    history: SetupHistory | None = None
    essence: object = None
    """All of the history that products depend on. Growing data alone do not change it."""
    parts: dict[int, list[Part]] = field(default_factory=dict)
    open_days: dict[int, DayProducts] = field(default_factory=dict)
    settled: dict[int, tuple[int, int]] = field(default_factory=dict)
    """The number of parts that a finished day, and the next, had when it was last looked at."""
    damage: dict[int, str] = field(default_factory=dict)

    def counts(self, mjd: int) -> tuple[int, int]:
        return len(self.parts[mjd]), len(self.parts.get(mjd + 1, ()))

    def close(self) -> None:
        while self.open_days:
            self.open_days.popitem()[1].close()


class Maker:
    def __init__(self, station: Station) -> None:
        self._station = station
        self._finder = PeriodFinder(station.folder, may_write=True)
        self._receivers = [_Receiver(archive) for archive in station.receiver_archives]
        self._warnings: list[str] = []
        self._failures: list[tuple[str, str]] = []
        self._resting: dict[object, int] = {}
        self._steps = 0
        self._sealed_before: int | None = None
        for folder in ("rinex", "cggtts", "raw/*", "superseded/*", "state/products/*"):
            for unfinished in station.folder.glob(f"{folder}/.*.part"):
                unfinished.unlink(missing_ok=True)

    def step(self, logging: Mapping[str, int | None], first_open_day: int | None, seal: bool) -> dict[str, Any]:
        """Bring the days being logged up to date, and at most one other.

        `logging` has the day of each archive whose receiver is sending. Days before `first_open_day` are over.
        """
        self._steps += 1
        self._failures, self._warnings = [], []
        days: list[dict[str, Any]] = []
        backlog: list[tuple[_Receiver, int, bool]] = []
        for receiver in self._receivers:
            self._attempt(f"Reading the set-up and delays of {receiver.archive}", self._follow_history(receiver), 1)
            file_days = FileDays.of(self._station, receiver.archive)
            for mjd in sorted(receiver.parts, reverse=True) if receiver.history else ():
                if receiver.settled.get(mjd) == receiver.counts(mjd):
                    continue
                growing = logging.get(receiver.archive) in (mjd, mjd + 1)
                over = first_open_day is not None and mjd < first_open_day
                if file_days and any(part.taken for part in receiver.parts[mjd]):
                    over = file_days.is_over(mjd)
                if growing or mjd in receiver.open_days:
                    days += self._attempt_day(receiver, mjd, growing, over)
                elif self._resting.get(_work_on(receiver, mjd), 0) <= self._steps:
                    backlog.append((receiver, mjd, over))
        while backlog and not days:
            receiver, mjd, over = backlog.pop(0)
            days += self._attempt_day(receiver, mjd, False, over)
        if seal and not backlog and first_open_day is not None:
            self._attempt("Sealing", self._seal(first_open_day))
        if days:
            release_free_memory()
        self._warnings += _clashes(self._receivers)
        receivers = {one.archive: _standing(one) for one in self._receivers if one.history}
        reply = {"days": days, "receivers": receivers, "failures": self._failures, "warnings": self._warnings}
        return reply | {"more": bool(backlog)}

    def close(self) -> None:
        for receiver in self._receivers:
            receiver.close()

    def _attempt(
        self, what: str, work: _News, rest: int = _STEPS_BEFORE_RETRY, undo: Callable[[], None] = lambda: None
    ) -> list[dict[str, Any]]:
        """One bad day, or a full disk, must not hold up the rest."""
        if self._resting.get(what, 0) > self._steps:
            return []
        try:
            return list(work)
        except Exception as error:
            self._failures.append((f"{what} failed and will be tried again. {describe(error)}", traceback_of(error)))
            self._resting[what] = self._steps + rest
            undo()
            return []

    def _attempt_day(self, receiver: _Receiver, mjd: int, growing: bool, over: bool) -> list[dict[str, Any]]:
        def close() -> None:
            if day := receiver.open_days.pop(mjd, None):
                day.close()

        return self._attempt(_work_on(receiver, mjd), self._update(receiver, mjd, growing, over), undo=close)

    def _follow_history(self, receiver: _Receiver) -> _News:
        station, name = self._station, self._station.name_of(receiver.archive)
        before, receiver.history = receiver.history, None
        receiver.parts = parts_by_day(station, receiver.archive)
        today = station.setup(name) if name in station.config.receivers and name else None
        if not (periods := self._finder.periods(receiver.archive, today, pending=False)):
            return
        history = receiver.history = station.history_of(receiver.archive, periods)
        essence = [(one.start, one.facts, one.revised) for one in periods], history.requests, history.record
        if essence != receiver.essence:
            receiver.essence = essence
            receiver.close()
            receiver.settled.clear()
        if before and len(periods) > len(before.periods) > 0 and before.periods[-1].found:
            self._warnings += [
                f"The {key} of {history.name} has changed to {periods[-1].facts.get(key)}. Its calibration still "
                "counts; look for a step in its tracks."
                for key in filter(is_firmware, changed(before.periods[-1].facts, periods[-1].facts))
            ]
        yield from ()

    def _update(self, receiver: _Receiver, mjd: int, growing: bool, over: bool) -> _News:
        folder, history = self._station.folder, receiver.history
        assert history
        if mjd not in receiver.open_days:
            record = read_day(folder, receiver.archive, mjd)
            if (
                record.final
                if record
                else all(part.sealed and (over or not part.taken) for part in receiver.parts[mjd])
            ):
                yield from self._review(receiver, mjd, record)
                return
            if record and self._is_current(receiver, record):
                if over:
                    record.final = True
                    record.keep(folder)
                    yield _news(record, list(record.files))
                return
            self._begin(receiver, mjd, record, over)
        day = receiver.open_days[mjd]
        written = day.advance(growing)
        if day.finished:
            day.record.final |= over
            day.record.basis = basis_of(history, *self._span(receiver, mjd))
            self._remove_others(day.record)
            day.record.keep(folder)
            receiver.open_days.pop(mjd).close()
            yield _news(day.record, list(day.record.files))
        elif written is not None:
            yield _news(day.record, written)

    def _begin(self, receiver: _Receiver, mjd: int, record: DayRecord | None, over: bool) -> None:
        """A record marks the day as unfinished from now on, whatever becomes of this run."""
        assert receiver.history
        folder = self._station.folder
        sizes = {stem: part.received_size() for stem, part in self._parts_near(receiver, mjd).items()}
        if record and any(sizes.get(stem, 0) < size for stem, size in record.sources.items()):
            gate = Gate(folder, "Some of the unfinished day's raw data were lost.")
            for product in (one for one in record.products(folder) if one.path.exists()):
                gate.keep(product.path.relative_to(folder).as_posix(), product.path)
        if not record:
            DayRecord(receiver=receiver.archive, mjd=mjd).keep(folder)
        was_made = over or any(part.taken for part in receiver.parts[mjd])
        unrecorded = Gate(folder, "The unfinished day had lost its record.") if was_made and not record else None
        day = DayProducts(self._station.raw, receiver.archive, mjd, receiver.history, folder, unrecorded)
        receiver.open_days[mjd] = day

    def _remove_others(self, record: DayRecord) -> None:
        """Files that an unfinished day gave before a correction of its names or codes."""
        earlier = read_day(self._station.folder, record.receiver, record.mjd)
        for file in earlier.files.keys() - record.files.keys() if earlier else ():
            Gate(self._station.folder, "The unfinished day no longer gives this file.").remove(file)

    def _review(self, receiver: _Receiver, mjd: int, record: DayRecord | None) -> _News:
        assert receiver.history
        span, parts = self._span(receiver, mjd), self._parts_near(receiver, mjd)
        day = FinishedDay(self._station, receiver.archive, mjd, receiver.history, span, parts)
        made = day.review(record) if record else day.adopt()
        self._warnings += day.warnings
        receiver.damage.pop(mjd, None)
        if day.damage:
            receiver.damage[mjd] = day.damage
            self._resting[_work_on(receiver, mjd)] = self._steps + _STEPS_BEFORE_SEALING_AGAIN  # it may be put back
        else:
            receiver.settled[mjd] = receiver.counts(mjd)
        if made:
            yield _news(made, list(made.files))

    def _is_current(self, receiver: _Receiver, record: DayRecord) -> bool:
        assert receiver.history
        basis = basis_of(receiver.history, *self._span(receiver, record.mjd))
        parts = receiver.parts[record.mjd] + (receiver.parts.get(record.mjd + 1, []) if record.awaits_next_day else [])
        return (
            record.basis == basis
            and record.taken == len(files_of(self._station.raw / receiver.archive, record.mjd))
            and all(record.sources.get(part.stem) == part.received_size() for part in parts)
        )

    def _span(self, receiver: _Receiver, mjd: int) -> tuple[int, int]:
        return data_span(self._finder.spans[receiver.archive], mjd)

    def _parts_near(self, receiver: _Receiver, mjd: int) -> dict[str, Part]:
        """The receiver's and its counters', of this day and the next."""
        assert receiver.history
        first, last = self._span(receiver, mjd)
        counters = {period.setup.receiver.counter for _, _, period in receiver.history.periods_between(first, last + 1)}
        near: dict[str, Part] = {}
        for archive in (receiver.archive, *filter(None, counters)):
            parts = self._finder.parts(archive)
            start = bisect.bisect_left(parts, mjd, key=lambda part: part.mjd or 0)
            end = bisect.bisect_right(parts, mjd + 1, key=lambda part: part.mjd or 0)
            near |= {part.stem: part for part in parts[start:end]}
        return near

    def _seal(self, first_open_day: int) -> _News:
        # Again now and then, for parts that were still open at the first try.
        if first_open_day != self._sealed_before or not self._steps % _STEPS_BEFORE_SEALING_AGAIN:
            seal_days_before(self._station.raw, first_open_day)
            self._sealed_before = first_open_day
        yield from ()


def _work_on(receiver: _Receiver, mjd: int) -> str:
    return f"The products of {receiver.archive} for {date_of_mjd(mjd)}"


def _clashes(receivers: list[_Receiver]) -> Iterator[str]:
    """Of the latest day. A reload refuses such an edit, but a start must log."""
    for one, other in itertools.combinations([one.history for one in receivers if one.history], 2):
        mjd = gps_day(max(one.periods[-1].last, other.periods[-1].last))
        latest = ([period for period in own.periods if gps_day(period.last) >= mjd] for own in (one, other))
        if mjd in shared_name_days(*latest):
            yield (
                f"{one.name} and {other.name} have both had the same receiver_id or marker on {date_of_mjd(mjd)}, so "
                "that day's files of that name hold the data of only one. The archive has those of both."
            )


def _standing(receiver: _Receiver) -> dict[str, Any]:
    assert receiver.history
    lapse = receiver.history.lapse(receiver.history.periods[-1].last)
    return {"lapse": lapse and lapse._asdict(), "damage": [receiver.damage[mjd] for mjd in sorted(receiver.damage)]}


def _news(record: DayRecord, written: list[str]) -> dict[str, Any]:
    return {
        "receiver": record.receiver,
        "mjd": record.mjd,
        "final": record.final,
        "files": {name: record.files[name] for name in written},
        "summary": record.summary,
        "warnings": record.warnings,
    }

"""The daemon's side of making products: it asks at intervals, and passes on what was made."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Final

from ...core.errors import RefsysError, gist, traceback_of
from ...core.host import Deadline, Task
from ...core.time import MINUTE, date_of_mjd, gps_day
from ..folder.alarms import Problem, utc_text
from ..folder.ledger import Product
from .context import Context
from .instruments.roster import Roster
from .instruments.scribe import Scribe
from .live import InstrumentState
from .worker import Worker

_STEP: Final = "refsys.workflows.station.products.maker:Maker.step"
_INTERVAL_S: Final = 30.0
_IDLE_S: Final = 300.0
"""A receiver that is silent for this long has its day's files written as they stand."""
_DAY_OVER: Final = 30 * MINUTE
_LAST_STEP_S: Final = 60.0
_LONGEST_STEP_S: Final = 2 * 3600.0


class ProductService:
    def __init__(self, context: Context, roster: Roster, scribe: Scribe) -> None:
        self._scribe = scribe
        self._context = context
        self._roster = roster
        self._station = context.station
        self._maker = Worker(context.station, context.host)
        self._told: dict[tuple[str, int], set[str]] = {}

    def run(self) -> None:
        more = False
        while self._context.pause(0.0 if more else _INTERVAL_S):
            more = self._step(stopping=False)

    def finish(self, running: Task) -> None:
        """Write the products of all that was logged. What takes too long is made at the next start."""
        deadline = Deadline(self._context.host, _LAST_STEP_S)
        running.join(deadline.remaining_s)
        if not running.is_alive():
            running = self._context.host.start(lambda: self._last_steps(deadline), "last products")
            running.join(deadline.remaining_s)
        if running.is_alive():
            self._context.notify("products", "product-warning", "Some products are left for the next start.")

    def close(self) -> None:
        self._maker.close()

    def _last_steps(self, deadline: Deadline) -> None:
        while self._step(stopping=True) and not deadline.passed:
            pass

    def _step(self, stopping: bool) -> bool:
        """Returns whether work is left."""
        self._follow_reload()
        clock = self._context.clock
        stamp = clock.stamp()
        logging = {
            supervisor.recorder.folder.name: supervisor.recorder.day
            for supervisor in self._roster.supervisors.values()
            if (mark := supervisor.state.gnss_time) and clock.age_s(mark.stamp) < _IDLE_S and not stopping
        }
        may_end_days = not clock.awaits_gnss(stamp) and clock.is_sure(stamp) and not self._scribe.is_behind
        first_open_day = gps_day(stamp.instant - _DAY_OVER) if may_end_days else None
        try:
            reply = self._maker.run(_STEP, logging, first_open_day, not stopping, limit_s=_LONGEST_STEP_S)
        except RefsysError as error:
            self._context.report_failure(
                "products", f"Making products failed, and will be tried again. {error}", traceback_of(error)
            )
            return False
        for day in reply["days"]:
            self._announce(day)
        for sentence in reply["warnings"]:
            self._tell("products", gps_day(stamp.instant), sentence)
        for sentence, traceback in reply["failures"]:
            self._context.report_failure("products", sentence, traceback)
        for archive, standing in reply["receivers"].items():
            if state := self._state_of(archive):
                state.standing = list(_problems(state.name, **standing))
        return bool(reply["more"])

    def _follow_reload(self) -> None:
        """A new worker begins as it would after a restart, so an edit reaches back just as far."""
        station = self._context.station
        old, new = self._station.config, station.config
        if (old.laboratory, old.receivers, old.counters) != (new.laboratory, new.receivers, new.counters):
            self._maker.close()
            self._station, self._maker = station, Worker(station, self._context.host)

    def _state_of(self, archive: str) -> InstrumentState | None:
        return self._context.instruments.get(self._context.station.name_of(archive) or "")

    def _announce(self, day: Mapping[str, Any]) -> None:
        archive, mjd = day["receiver"], day["mjd"]
        state = self._state_of(archive)
        receiver = state.name if state else archive
        if state and mjd >= max((told for name, told in self._told if name == receiver), default=0):
            state.product_warnings = tuple(day["warnings"])
        self._told.setdefault((receiver, mjd), set())
        for warning in day["warnings"]:
            self._tell(receiver, mjd, f"{date_of_mjd(mjd)}: {warning}")
        if day["summary"]:
            self._context.notify(receiver, "products-made", f"{date_of_mjd(mjd)}: {day['summary']}")
        for name, kind in day["files"].items():
            product = Product(self._context.station.folder / Path(name), archive, mjd, kind, day["final"])
            self._context.listeners.broadcast(lambda service, product=product: service.on_product(product))  # type: ignore[misc]

    def _tell(self, source: str, mjd: int, sentence: str) -> None:
        """Once a day, however its figures grow."""
        told = self._told.setdefault((source, mjd), set())
        if gist(sentence) not in told:
            told.add(gist(sentence))
            self._context.notify(source, "product-warning", sentence)
        while len(self._told) > 8 * max(len(self._context.instruments), 1):
            del self._told[next(iter(self._told))]


def _problems(name: str, lapse: Mapping[str, Any] | None, damage: Sequence[str]) -> Iterator[Problem]:
    if lapse:
        changes = "; ".join(f"{key} was {old!r} and is {new!r}" for key, (old, new) in lapse["changes"].items())
        since = utc_text(lapse["since"])
        text = f"The tracks of {name} ({', '.join(lapse['codes'])}) are uncalibrated since {since}: {changes}."
        remedy = (
            f"Enter new delays that are valid from {since}, or say with 'refsys setup confirm' that the old ones hold."
        )
        yield Problem(f"calibration-lapsed:{name}", "critical", text, remedy)
    if damage:
        more = f" So are {len(damage) - 1} more days." * (len(damage) > 1)
        text = f"The raw data of a finished day of {name} are damaged. {damage[0]}{more} The products stay as they are."
        yield Problem(
            f"archive-damaged:{name}", "critical", text, "Put the files back from a backup, and check the disk."
        )

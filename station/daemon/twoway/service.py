"""Cut the counter's readings into the scheduled sessions, and write the one-second and daily files."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Final, NamedTuple, cast

import numpy as np

from ....core.errors import DataError
from ....core.time import MINUTE, SECOND
from ....core.utc import installed_leap_table
from ....drivers.registry import find_driver
from ....drivers.roles import Counter
from ....formats.twoway.readings import Readings, read_readings, write_readings
from ....formats.twoway.records import clock_text
from ....workflows.links.twoway.files import FOLDER
from ....workflows.links.twoway.reduce import add_to_daily, reduce_session
from ...folder.alarms import Problem
from ...folder.settings.twoway import TwoWaySettings
from ..backlog import Backlog
from ..context import Context
from ..live import Stamped
from ..service import Panel, Service
from ._seconds import Arrival, date_readings

_MARGIN: Final = 4 * SECOND
_KEPT_READINGS: Final = 2400
_FRESH_WEATHER_S: Final = 3600.0
_WEATHER: Final = {"TMP": ("temperature", 1.0), "HUM": ("humidity", 1.0), "PRES": ("pressure", 0.01)}


class _Slot(NamedTuple):
    partner: str
    mjd: int
    start_s: int
    start: int
    end: int


class TwoWayService(Service):
    def __init__(self, context: Context, settings: TwoWaySettings) -> None:
        self._context, self._settings = context, settings
        self._folder = context.station.folder / FOLDER
        self._latency_s = cast(type[Counter], find_driver(context.instruments[settings.counter].model)).latency_s
        self._schedule = settings.schedule()
        self._arrivals: deque[Arrival] = deque(maxlen=_KEPT_READINGS)
        self._unwritten = Backlog[tuple[str, Readings]](
            lambda session: self._store(*session), "twoway-unwritten", "Two-way sessions", self._folder
        )
        self._done_until = context.started.instant
        self._problems: dict[str, Problem] = {}
        self._latest: dict[str, tuple[str, ...]] = {}

    def run(self) -> None:
        while self._context.pause(5.0):
            self._finish_sessions(stopping=False)
        self._finish_sessions(stopping=True)

    def on_interval(self, counter: str, interval: Stamped[float | None]) -> None:
        if counter == self._settings.counter and interval.value is not None:
            receivers = (self._context.instruments[name] for name in self._context.station.config.receivers)
            marks = [receiver.gnss_time for receiver in receivers if receiver.gnss_time]
            latest = max(marks, key=lambda mark: (mark.value, -mark.stamp.monotonic_ns), default=None)
            self._arrivals.append(Arrival(interval.value, interval.stamp, latest))

    def problems(self) -> Sequence[Problem]:
        return [*dict(self._problems).values(), *self._unwritten.problems]

    def panels(self) -> Sequence[Panel]:
        rows = [[name, *self._latest.get(name, ("–",) * 4)] for name in self._settings.partners]
        return [Panel("Two-way", ["Partner", "Last session", "TW (s)", "DRMS (ns)", "Readings"], rows)]

    def _finish_sessions(self, stopping: bool) -> None:
        stamp = self._context.clock.stamp()
        if abs(stamp.instant - self._done_until) > 10 * MINUTE:  # the clock was stepped
            self._done_until = stamp.instant - _MARGIN
        if not self._context.clock.is_sure(stamp):  # the readings are kept for 40 minutes, and are in the archive
            return
        until = stamp.instant - _MARGIN
        for slot in self._slots(stamp.instant):
            if self._done_until < slot.end and (slot.end <= until or stopping):
                self._collect(slot)
        self._done_until = max(self._done_until, until)
        self._unwritten.write()

    def _slots(self, now: int) -> Iterator[_Slot]:
        """Those of yesterday and today that have begun."""
        leaps = installed_leap_table()
        today = int(leaps.days(now)[0])
        for mjd in (today - 1, today):
            midnight = int(leaps.instants(mjd))
            for start_s, name in self._schedule:
                if (start := midnight + start_s * SECOND) <= now:
                    yield _Slot(name, mjd, start_s, start, start + self._settings.partners[name].readings * SECOND)

    def _collect(self, slot: _Slot) -> None:
        settings = self._settings
        near = [one for one in self._arrivals.copy() if slot.start - _MARGIN <= one.stamp.instant <= slot.end + _MARGIN]
        seconds, intervals_s, by_gnss = date_readings(near, self._latency_s)
        within = (slot.start <= seconds) & (seconds < slot.end)
        letters = settings.letter, settings.partners[slot.partner].letter
        times, values_s, refdelay_s = seconds[within], intervals_s[within], settings.refdelay_ns / 1e9
        readings = Readings(*letters, slot.mjd, slot.start_s, times, values_s, refdelay_s, self._weather())
        self._unwritten.add((slot.partner, readings))
        self._problems.pop("twoway-undated", None)
        if not by_gnss and self._context.station.config.receivers:
            text = "No receiver told the time, so the last two-way session was dated by the computer's clock."
            self._raise(Problem("twoway-undated", "warning", text, "Keep that clock within 0.3 s of UTC."))

    def _weather(self) -> dict[str, float]:
        latest = self._context.instruments[self._settings.sensor].telemetry if self._settings.sensor else None
        if not latest or self._context.clock.age_s(latest.stamp) > _FRESH_WEATHER_S:
            return {}
        values = latest.value.values
        return {key: values[name].value * scale for key, (name, scale) in _WEATHER.items() if name in values}

    def _store(self, partner: str, readings: Readings) -> None:
        when, key = f"MJD {readings.mjd} {clock_text(readings.start_s)}", f"twoway-session:{partner}"
        try:
            session = reduce_session(self._keep(readings) if len(readings.times) else readings, self._settings)
            add_to_daily(self._folder, self._settings, [session])
        except DataError as error:
            if isinstance(error.__cause__, OSError):  # the disk's fault, not the session's
                raise error.__cause__ from None
            text = f"The two-way session with {partner} of {when} was left out: {error}"
            self._raise(Problem(key, "warning", text, "Check the modem's lock and schedule, and the counter."))
            self._context.notify("twoway", "measurement", text)
        else:
            self._problems.pop(key, None)
            self._latest[partner] = when, f"{session.tw_s:.12f}", f"{session.drms_ns:.3f}", f"{session.samples:.0f}"

    def _keep(self, readings: Readings) -> Readings:
        """Write them, joined to any from before a restart. They are read back, so that `reduce` gets the same."""
        path = self._folder / str(readings.mjd) / readings.name
        if path.exists():
            earlier = read_readings(path, [])
            times, rows = np.unique(np.concatenate([earlier.times, readings.times]), return_index=True)
            readings = replace(
                readings, times=times, values_s=np.concatenate([earlier.values_s, readings.values_s])[rows]
            )
        write_readings(path, readings, self._settings.laboratory)
        return read_readings(path, [])

    def _raise(self, problem: Problem) -> None:
        self._problems[problem.key] = problem

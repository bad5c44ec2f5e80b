"""Step the multiplexer through the clocks, record each against the reference, and keep their ensemble.

Rounds begin at multiples of the interval in the UTC day. A round selects each clock's channel, waits for the switch to
settle, and averages the readings that the counter's own thread then passes on. Finished rounds wait in memory until the
date is sure, and then go to the day's file and to the ensemble. The ensemble is not stored: after a start it is rebuilt
from the earlier files, one day at a time between rounds.
"""

import functools
from collections import deque
from collections.abc import Sequence
from typing import Final, cast

import numpy as np

from ....core.errors import DataError, RefsysError
from ....core.host import Deadline
from ....core.time import DAY, MINUTE, SECOND
from ....core.utc import installed_leap_table, utc_iso
from ....drivers.roles import Switch
from ....formats.comparisons import FOLDER, Visit, append_round, day_files, read_rounds
from ....timing.scale.members import Member
from ....timing.scale.rounds import mean_of_readings
from ...folder.alarms import Problem
from ...folder.archive.journal import Stamp
from ...folder.settings.comparisons import ClockSection, ComparisonSettings
from ..backlog import Backlog
from ..context import Context
from ..live import ScalePoint, Stamped
from ..service import Panel, Service
from .scale import LiveScale

_IN_FLIGHT_S: Final = 2.0
"""A reading that arrives this soon after switching may be of an edge from before it."""
_MOST_SCATTER_S: Final = 10e-9
_LATEST_START: Final = 30 * SECOND
_NEWS: Final = DAY


class ComparisonService(Service):
    def __init__(self, context: Context, settings: ComparisonSettings) -> None:
        self._context, self._settings = context, settings
        self._folder = context.station.folder / FOLDER
        self._scale, context.live.scale = LiveScale(settings), ()
        self._unread = deque(day_files(self._folder))
        self._waiting: deque[dict[str, Visit]] = deque()
        """Rounds of this run, until the scale has taken in those of earlier runs."""
        store = functools.partial(append_round, self._folder)
        self._unwritten = Backlog[list[Visit]](store, "comparisons-unwritten", "Clock comparisons", self._folder)
        self._made: deque[tuple[Stamp, int, dict[str, Visit]]] = deque(maxlen=10_000)
        self._readings: list[Stamped[float]] | None = None
        self._last_round = 0
        self._visits: dict[str, Visit] = {}
        self._members: dict[str, Member] = {}
        self._problems: dict[str, Problem] = {}
        self._steps: dict[str, tuple[int, str]] = {}

    def scale_points(self) -> Sequence[ScalePoint]:
        """Empty until the rounds of earlier runs have been taken in."""
        return () if self._unread else self._scale.points

    def run(self) -> None:
        due, sure = None, True
        while self._context.pause(0.0 if self._unread and sure else self._wait_s(due)):
            stamp = self._context.clock.stamp()
            if self._context.clock.awaits_gnss(stamp):
                due = None
            elif due is None or not -_LATEST_START < due - stamp.instant <= self._settings.interval_s * SECOND:
                due = self._next_round(stamp.instant - SECOND)
            elif stamp.instant >= due:
                if due > self._last_round or not sure:
                    self._make_round(due)
                due = self._next_round(due)
            stamp = self._context.clock.stamp()
            if sure := self._context.clock.is_sure(stamp):
                self._record_rounds(stamp)
                self._follow_scale(stamp.instant)

    def on_interval(self, counter: str, interval: Stamped[float | None]) -> None:
        if counter == self._settings.counter and interval.value is not None and (taken := self._readings) is not None:
            taken.append(Stamped(interval.value, interval.stamp))

    def problems(self) -> Sequence[Problem]:
        now = self._context.clock.stamp().instant
        remedy = "Look at the clock's telemetry, and declare the step for the BIPM if it is real."
        steps = [
            Problem(f"clock-step:{name}", "warning", text, remedy)
            for name, (time, text) in dict(self._steps).items()
            if now - time < _NEWS
        ]
        return [*dict(self._problems).values(), *self._unwritten.problems, *steps]

    def panels(self) -> Sequence[Panel]:
        now, rows = self._context.clock.stamp().instant, []
        longest = max((member.stability[-1].tau_s for member in self._members.values() if member.stability), default=0)
        taus = sorted({float(self._settings.interval_s), longest} - {0})
        for name in self._settings.clocks:
            visit, member = self._visits.get(name), self._members.get(name)
            deviations = {point.tau_s: f"{point.dev:.1e}" for point in member.stability} if member else {}
            reading = (f"{visit.phase_s * 1e9:+.3f}", f"{(now - visit.time) / SECOND:.0f} s") if visit else ("–", "–")
            weight = f"{member.weight * 100:z.1f} %" if member else "–"
            rows.append([name, *reading, weight, *(deviations.get(tau, "–") for tau in taus)])
        for time, offset_s, clocks in self.scale_points()[-1:]:
            age = f"{(now - time) / SECOND:.0f} s"
            rows.append(["Ensemble", f"{offset_s * 1e9:+.3f}", age, f"{clocks} clocks", *[""] * len(taus)])
        headings = ["Clock", "− reference (ns)", "Age", "Weight", *(f"ADEV at {tau:.0f} s" for tau in taus)]
        return [Panel("Clocks", headings, rows)]

    def _wait_s(self, due: int | None) -> float:
        left_s = 1.0 if due is None else (due - self._context.clock.stamp().instant) / SECOND
        return min(max(left_s, 0.1), 10.0)

    def _next_round(self, after: int) -> int:
        leaps, step = installed_leap_table(), self._settings.interval_s * SECOND
        mjd, time_of_day = map(int, leaps.days(after))
        days, time_of_day = divmod((time_of_day // step + 1) * step, DAY)
        return int(leaps.instants(mjd + days, time_of_day))

    def _make_round(self, time: int) -> None:
        visits = {}
        for name, clock in self._settings.clocks.items():
            if not self._context.pause(0.0):
                break
            try:
                visits[name] = self._visit(time, name, clock)
                self._problems.pop(name, None)
            except RefsysError as error:
                remedy = "Check the clock's 1 PPS, its cable, the switch and the counter."
                self._problems[name] = Problem(
                    f"clock-unread:{name}", "warning", f"{name} was not read: {error}", remedy
                )
        self._visits = self._visits | visits
        if visits:
            self._made.append((self._context.clock.stamp(), time, visits))

    def _record_rounds(self, now: Stamp) -> None:
        """Rounds wait in memory while the date is in doubt, and count only if it turns out to have been right."""
        if self._last_round > now.instant + MINUTE:  # a date that was accepted was wrong after all
            self._scale, self._last_round = LiveScale(self._settings), 0
            self._unread, self._context.live.scale = deque(day_files(self._folder)), ()
        dropped = 0
        while self._made:
            stamp, time, visits = self._made.popleft()
            date_error = stamp.instant - now.instant - (stamp.monotonic_ns - now.monotonic_ns)
            if abs(date_error) > MINUTE or time <= self._last_round:
                dropped += 1
                continue
            self._last_round = time
            self._unwritten.add(list(visits.values()))
            self._waiting.append(visits)
        self._unwritten.write()
        if dropped:
            text = (
                f"{dropped} rounds were made under a wrong date, and are left out. Their readings are in the archive."
            )
            self._context.notify("comparisons", "measurement", text)

    def _visit(self, round_time: int, name: str, clock: ClockSection) -> Visit:
        delay_ns = clock.delay_ns or 0.0
        if clock.channel == "reference":
            return Visit(round_time, name, round_time, 0.0, 0.0, 0, 0.0)
        readings = self._read_channel(clock.channel)
        if len(readings) < 3:
            raise DataError(f"the counter gave {len(readings)} readings on channel {clock.channel}.")
        intervals_s = np.array([reading.value for reading in readings])
        intervals_s -= np.round(intervals_s - intervals_s[0]) + round(intervals_s[0])
        mean = mean_of_readings(np.array([reading.stamp.instant for reading in readings]), intervals_s)
        if mean.sd_s > _MOST_SCATTER_S:
            raise DataError(f"the readings on channel {clock.channel} scatter by {mean.sd_s * 1e9:.0f} ns.")
        # A clock that is ahead has an early pulse, and its cable makes it look later than it is.
        early_s = -mean.value_s if self._settings.counter_start == "reference" else mean.value_s
        return Visit(round_time, name, mean.time, early_s + delay_ns / 1e9, mean.sd_s, mean.readings, delay_ns)

    def _read_channel(self, channel: int) -> list[Stamped[float]]:
        context, settings = self._context, self._settings
        deadline = Deadline(context.host, settings.longest_visit_s)
        with context.turn(settings.switch) as driver:
            switch = cast(Switch, driver)
            switch.select(channel)
        context.note(settings.switch, "selected", {"channel": channel})
        running, readings = context.pause(switch.settling_s + _IN_FLIGHT_S), list[Stamped[float]]()
        self._readings = readings
        while running and len(readings) < settings.readings and not deadline.passed:
            running = context.pause(0.5)
        self._readings = None
        return readings[: settings.readings]

    def _follow_scale(self, now: int) -> None:
        """One day of earlier runs at a time, so that years of them never make a round late."""
        if not (self._unread or self._waiting):
            return
        if self._unread:
            self._take_day(now)
        if self._unread:
            return
        while self._waiting:
            self._take_round(self._waiting.popleft(), live=True)
        self._members = self._scale.members()
        self._context.live.scale = self._scale.points

    def _take_day(self, now: int) -> None:
        warnings: list[str] = []
        try:
            # A round in the future was made under a wrong date, and the ensemble would wait for it.
            for visits in (one for time, one in read_rounds([self._unread[0]], warnings).items() if time <= now):
                self._take_round(visits, live=False)
                self._visits = visits | {k: v for k, v in self._visits.items() if v.round_time == self._last_round > 0}
        except (DataError, OSError) as error:
            warnings.append(f"{error} The ensemble goes without that day.")
        self._unread.popleft()
        for warning in warnings[:1]:
            self._context.notify("comparisons", "measurement", warning)

    def _take_round(self, visits: dict[str, Visit], live: bool) -> None:
        for event in self._scale.add(next(iter(visits.values())).round_time, visits):
            name, when = self._scale.names[event.clock], utc_iso(event.time)
            text = f"{name}: {event} at {when}Z."
            if event.kind.endswith("_step"):
                self._steps[name] = event.time, text
            if live:
                self._context.notify("comparisons", "anomaly", text)

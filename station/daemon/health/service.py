"""The health service: a round of checks every ten seconds.

Other threads only put notices, products and counter readings into queues. A round empties those, and asks every check
and every service for the problems that it sees now. Slower checks run once a minute or once an hour, and their last
answers stand in between. The ledger turns the problems into alarms that are raised and cleared, and those go to the
other services, the history and status.json. Events and samples that the disk refuses wait in memory.
"""

import contextlib
import itertools
import math
from collections import deque
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Final, Self

from ....core.errors import DataError
from ....core.time import HOUR, MINUTE, SECOND, gps_day
from ...folder.alarms import Alarm, Event, Problem, duration_text, one_line, quiet_alarms
from ...folder.archive.journal import Stamp
from ...folder.events import add_events
from ...folder.history import Sample
from ...folder.ledger import Product, read_day
from ...folder.logbook import read_logbook, renamed_key, said_of_alarms
from ...folder.settings.health import HealthSettings
from ...folder.setup.names import former_names
from ...folder.status_file import StatusWriter
from ..context import Context
from ..live import Notice, Stamped
from ..service import Service
from ._counters import CounterWatch
from ._instrument_checks import fresh_status, instrument_findings
from ._ledger import AlarmLedger
from ._station_checks import disk_findings, station_findings
from ._tracks import TrackWatch
from ._trends import drift_findings, room_findings
from .snapshot import snapshot

_ROUND_S: Final = 10.0
_MOST_UNSAVED: Final = 5000
_REMEDIES: Final = {
    "failure": "Read the station's log. This clears in an hour unless it happens again.",
    "lost-data": "Run 'refsys archive verify', and look for a power failure or a full disk. This clears in an hour.",
}
"""By the kind of notice that is an alarm too."""


class Health(Service):
    def __init__(self, context: Context, settings: HealthSettings) -> None:
        self._context = context
        self._config = config = context.station.config
        self.store = context.history
        self.tracks = {
            name: TrackWatch(name, settings, one.position) for name, one in config.observing_receivers.items()
        }
        wired = {receiver.counter: name for name, receiver in config.receivers.items()}
        limit_s = settings.clock_step_ns / 1e9
        self._counters = {name: CounterWatch(name, wired.get(name), limit_s) for name in config.counters}
        self._former = former_names(context.station.folder)
        standing = (one._replace(key=renamed_key(one.key, self._former)) for one in self.store.alarms())
        self._ledger = AlarmLedger((one for one in standing if self._heeds(one.key)), context.started)
        self._unreadable: str | None = None
        self._publish(context.started)
        self._unfiled: list[Event] = []
        self._filing_failure: str | None = None
        self._status = StatusWriter(context.station.folder)
        self._notices: deque[Notice] = deque(maxlen=_MOST_UNSAVED)
        self._new_files: deque[tuple[str, Path]] = deque(self._recent_files(), maxlen=_MOST_UNSAVED)
        self._events: list[Event] = []
        self._samples: list[Sample] = []
        self._mishaps: dict[str, tuple[Problem, Stamp]] = {}
        self._last_tracks = dict.fromkeys(self.tracks, context.started)
        self._of_the_minute: list[Problem] = []
        self._of_the_hour: list[Problem] = []
        self._minute = self._hour = -1

    @property
    def alarms(self) -> Mapping[str, Alarm]:
        """By key."""
        return self._ledger.alarms

    def snapshot(self) -> dict[str, Any]:
        return snapshot(self._context)

    def run(self) -> None:
        self._status.write(self.snapshot())
        # Soon at first, for whoever has just started the station and asks how it is.
        while self._context.pause(
            _ROUND_S if self._context.clock.age_s(self._context.live.started) >= _ROUND_S else 2.0
        ):
            self._round(self._context.clock.stamp())

    def close(self) -> None:
        self._read_tracks()
        self._take_notices()
        self._save()
        self._status.write(self.snapshot())
        self._status.close()

    def succeed(self, before: Self) -> None:
        """A reload must not end the alarm of a step or of lost data."""
        self._mishaps, self._unfiled = before._mishaps, before._unfiled
        self._last_tracks |= {name: stamp for name, stamp in before._last_tracks.items() if name in self.tracks}
        old, new = before._config, self._config
        for name, receiver in new.receivers.items() if old.health == new.health else ():
            counter, former = receiver.counter, old.receivers.get(name)
            if counter and former and (former.counter, former.settings) == (counter, receiver.settings):
                self._counters[counter] = before._counters[counter]

    def on_notice(self, notice: Notice) -> None:
        self._notices.append(notice)

    def on_product(self, product: Product) -> None:
        if product.kind == "cggtts" and (name := self._context.station.name_of(product.receiver)) in self.tracks:
            self._new_files.append((str(name), product.path))

    def on_interval(self, counter: str, interval: Stamped[float | None]) -> None:
        self._counters[counter].arrived.append(interval)

    def _round(self, now: Stamp) -> None:
        self._read_tracks()
        new_minute = now.instant // MINUTE != self._minute
        if new_minute:
            self._begin_minute(now)
        # What was found before a rename still has the old name.
        findings = (one._replace(key=renamed_key(one.key, self._former)) for one in self._findings(now))
        raised, cleared = self._ledger.update((one for one in findings if self._heeds(one.key)), now)
        changed = self._publish(now)
        for alarm in (self.alarms[one.key] for one in raised):
            advice = f"It follows from {alarm.cause}." if alarm.cause else alarm.remedy
            self._context.notify("health", "alarm", f"{alarm.severity.upper()} {alarm.key}: {alarm.text} {advice}")
        for alarm in cleared:
            lasted = duration_text((now.instant - alarm.since) / SECOND)
            self._context.notify("health", "cleared", f"Cleared after {lasted}: {alarm.key}.")
        news = bool(self._notices)
        self._take_notices()
        if news or new_minute:
            self._save()
        # Simulated rounds come a hundred times a second.
        if news or changed or new_minute or not self._context.host.simulated:
            self._status.write(self.snapshot())

    def _publish(self, now: Stamp) -> bool:
        """Give the alarms to the other services. Returns whether the set of quiet alarms has changed."""
        try:
            logbook, self._unreadable = read_logbook(self._context.station.folder), None
        except (DataError, OSError) as error:
            logbook, self._unreadable = (), str(error)
        said = said_of_alarms(logbook, self._former) if self._ledger.alarms else []
        self._ledger.explain(self._config, said, now.instant)
        before, self._context.live.alarms = self._context.live.alarms, self.alarms
        return quiet_alarms(before) != quiet_alarms(self.alarms)

    def _heeds(self, key: str) -> bool:
        return {key, key.partition(":")[0]}.isdisjoint(self._config.health.ignore)

    def _findings(self, now: Stamp) -> Iterator[Problem]:
        context = self._context
        yield from self._of_the_minute
        yield from self._of_the_hour
        yield from disk_findings(context, was_low="disk" in self.alarms)
        for state in context.instruments.values():
            yield from instrument_findings(context, state)
        for name, watch in self.tracks.items():
            # A wrong position makes tracks noisy, and is the cause to name.
            misplaced = f"position:{name}" in self.alarms
            seen_until = now.instant - round(context.instruments[name].lag_s * SECOND)
            yield from (one for one in watch.findings(seen_until) if not (misplaced and one.key == f"dsg:{name}"))
            yield from self._want_of_tracks(name)
        for counter in self._counters.values():
            yield from counter.findings(now.monotonic_ns)
        yield from (finding for finding, stamp in self._mishaps.values() if context.clock.age_s(stamp) < 3600)
        for problems in context.listeners.ask(lambda service: list(service.problems()), _failed):
            yield from problems
        if cause := self.store.take_error():
            text = f"{self.store.path} does not keep the events: {cause}."
            yield Problem("history", "warning", text, "Check the disk, or upgrade refsys. Alarms still work.", 0, 90)
        elif cause := self._filing_failure or self._unreadable:
            text = f"The events or the logbook are out of reach: {cause.rstrip('.')}."
            yield Problem("history", "warning", text, "Check the disk, and who owns the files. Alarms still work.")

    def _want_of_tracks(self, name: str) -> Iterator[Problem]:
        state = self._context.instruments[name]
        if not state.connected or not self._config.receivers[name].position:
            self._last_tracks[name] = self._context.clock.stamp()
        elif (age_s := self._context.clock.age_s(self._last_tracks[name])) > 3600 + state.lag_s:
            said = " ".join(state.product_warnings[-2:])
            text = f"{name} is being logged, but has given no track for {duration_text(age_s)}. {said}".rstrip()
            yield Problem(f"no-tracks:{name}", "warning", text, "Read the products' warnings among the events.")

    def _begin_minute(self, now: Stamp) -> None:
        self._minute = now.instant // MINUTE
        self._samples += (
            Sample(name, one_line(quantity), one_line(unit), self._minute * MINUTE, float(value))
            for name, quantity, unit, value in self._minute_values()
            if value is not None and math.isfinite(value)
        )
        self._of_the_minute = [
            *station_findings(self._context, now),
            *room_findings(self.store, self._config, now.instant),
        ]
        if now.instant // HOUR != self._hour:
            self._hour = now.instant // HOUR
            self._of_the_hour = list(drift_findings(self.store, self._config, now.instant))
            if self._context.clock.is_sure(now):  # a wrong date must not erase the history
                self.store.prune(now.instant)

    def _minute_values(self) -> Iterator[tuple[str, str, str, float | None]]:
        for name, counter in self._counters.items():
            yield name, "interval", "s", counter.take_median()
        for name, state in self._context.instruments.items():
            yield name, "satellites", "", fresh_status(self._context, state).get("satellites")
            if state.connected and state.telemetry:
                yield from ((name, key, unit, value) for key, (value, unit) in state.telemetry.value.values.items())

    def _recent_files(self) -> Iterator[tuple[str, Path]]:
        """Those of the run before, so that a restart does not blank the sky plot or forget a wrong position."""
        today = gps_day(self._context.clock.rough(self._context.started))
        for mjd, receiver in itertools.product((today - 1, today), self.tracks):
            with contextlib.suppress(DataError):
                if record := read_day(self._context.station.folder, self._context.station.archive_name(receiver), mjd):
                    products = record.products(self._context.station.folder)
                    yield from ((receiver, one.path) for one in products if one.kind == "cggtts")

    def _read_tracks(self) -> None:
        while self._new_files:
            receiver, path = self._new_files.popleft()
            with contextlib.suppress(DataError):  # it has been moved away
                if samples := self.tracks[receiver].take(path):
                    self._samples += samples
                    self._last_tracks[receiver] = self._context.clock.stamp()
            state, watch = self._context.instruments[receiver], self.tracks[receiver]
            state.tracks, state.track_values = watch.tracks, watch.latest

    def _take_notices(self) -> None:
        while self._notices:
            stamp, source, kind, text, _ = self._notices.popleft()
            self._events.append(Event(stamp.instant, source, kind, one_line(text)))
            self._unfiled.append(self._events[-1])
            if kind in _REMEDIES:
                key = f"{kind}:{source}"
                self._mishaps[key] = Problem(key, "warning", f"{source}: {text}", _REMEDIES[kind]), stamp

    def _save(self) -> None:
        try:
            add_events(self._context.station.folder, self._unfiled)
            self._filing_failure = None
        except (DataError, OSError) as error:
            self._filing_failure = str(error)
        if self.store.save(self._events, self._samples, self.alarms.values()):
            self._events, self._samples = [], []
        del self._events[:-_MOST_UNSAVED], self._samples[:-_MOST_UNSAVED], self._unfiled[:-_MOST_UNSAVED]


def _failed(service: str, cause: str) -> list[Problem]:
    return [Problem(f"failure:{service}", "warning", f"{service}: {cause}", "Read the station's log.")]

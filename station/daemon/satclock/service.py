"""Watch the satellites' clocks and the station's counters as the data come."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import Final, NamedTuple

from ....core.navigation import Navigation
from ....core.time import HOUR, SECOND
from ....reports.quantities import utc_label
from ....timing.satclock.events import Event
from ....timing.satclock.history import ClockHistory
from ....timing.satclock.monitor import Monitor
from ....timing.satclock.published import PublishedSettings
from ....timing.satclock.scan import Method
from ....timing.satclock.voting import Verdict
from ...folder.alarms import Problem
from ...folder.archive.journal import Stamp
from ...folder.settings.satclock import SatclockSettings
from ..context import Context
from ..live import Stamped
from ..service import Panel, Service
from ._counters import CounterWatch

_POLL_S: Final = 10.0
_POLLS_PER_UPDATE: Final = 30
_BACKLOG: Final = 20_000
_LISTED: Final = 20
_OWN_CLOCK_REMEDY: Final = "Check the standard, its distribution and the cables; data across the step are suspect."


class Anomaly(NamedTuple):
    instant: int
    cause: str
    subject: str
    """A satellite, a counter, or the receivers on a clock."""
    event: Event
    text: str


class SatclockService(Service):
    """Instruments' threads only queue their data. What other threads read is replaced whole."""

    def __init__(self, context: Context, settings: SatclockSettings) -> None:
        self._context, self._settings = context, settings
        config = context.station.config
        self._method = Method(PublishedSettings() if settings.method == "published" else None)
        chosen = config.observing_receivers if settings.receivers is None else settings.receivers
        self._positions = {name: position for name in chosen if (position := config.receivers[name].position)}
        self._unplaced = [name for name in chosen if name not in self._positions]
        switched = {service.counter for service in (config.comparisons, config.twoway) if service}
        counters = [name for name in config.counters if name not in switched]
        wired = {receiver.counter for receiver in config.receivers.values()}
        self._counters = {
            name: CounterWatch(self._method, name in wired)
            for name in (counters if settings.counters is None else settings.counters)
        }
        self._bytes: dict[str, deque[bytes]] = {name: deque(maxlen=_BACKLOG) for name in self._positions}
        self._readings: deque[tuple[str, Stamped[float | None]]] = deque(maxlen=_BACKLOG)
        self._navigation = Navigation()
        self.history = ClockHistory(self._positions, settings.mask_deg)
        self.anomalies: tuple[Anomaly, ...] = ()
        """The latest, oldest first."""
        self._alarms: dict[str, tuple[Stamp, Problem]] = {}
        self._states: list[tuple[str, str, str]] = []

    def on_bytes(self, receiver: str, data: bytes) -> None:
        if receiver in self._bytes:
            self._bytes[receiver].append(data)

    def on_interval(self, counter: str, interval: Stamped[float | None]) -> None:
        if counter in self._counters:
            self._readings.append((counter, interval))

    def run(self) -> None:
        context, polls = self._context, 0
        origin = context.clock.stamp().instant // SECOND * SECOND
        sections = context.station.config.receivers
        decoders = {name: sections[name].receiver_driver.decoder(origin) for name in self._positions}
        monitor = Monitor(self._positions, origin, self._method, self._settings.mask_deg)
        while context.pause(_POLL_S):
            polls += 1
            for name, queue in self._bytes.items():
                output = decoders[name].feed(b"".join(queue.popleft() for _ in range(len(queue))))
                if len(output.navigation):
                    self._remember(output.navigation)
                systems = {
                    key: one for key, one in output.observations.systems.items() if key in self._settings.systems
                }
                observations = replace(output.observations, systems=systems)
                monitor.feed(name, observations, self._navigation)
                self.history.add(name, observations)
            now = context.clock.stamp().instant
            for verdict in monitor.verdicts((now - origin) / SECOND):
                self._take_verdict(origin + round(verdict.event.t_s) * SECOND, verdict)
            self._read_counters()
            if polls % _POLLS_PER_UPDATE == 0:
                self.history.update(self._navigation, now)
            self._states = self._describe(monitor, (now - origin) / SECOND)

    def problems(self) -> Sequence[Problem]:
        age_s = self._context.clock.age_s
        return [problem for stamp, problem in self._alarms.values() if age_s(stamp) < self._settings.alarm_s]

    def panels(self) -> Sequence[Panel]:
        events = [(utc_label(one.instant), one.text) for one in reversed(self.anomalies)]
        fits = [
            (name, f"{fit.clock.af0 * 1e6:+.4f}", f"{fit.clock.af1:+.2e}", f"{fit.span_s / 3600:.1f}", fit.basis)
            for name, fit in sorted(self.history.fits.items())
        ]
        panels = [
            Panel("Clocks watched", ("Instrument", "Watched", "Not watched"), self._states),
            Panel("Clock anomalies", ("UTC", "Event"), events),
            Panel("Satellite clocks", ("Satellite", "Offset (µs)", "Frequency", "Hours", "Fitted to"), fits),
        ]
        return [panel for panel in panels if panel.rows]

    def _remember(self, fresh: Navigation) -> None:
        known = Navigation.join([self._navigation, fresh])
        kepler, vectors = known.kepler, known.state_vectors
        oldest = self._context.clock.stamp().instant - 6 * HOUR
        self._navigation = Navigation(kepler[kepler["toe"] > oldest], vectors[vectors["toe"] > oldest])

    def _read_counters(self) -> None:
        while self._readings:
            name, reading = self._readings.popleft()
            for instant, event in self._counters[name].feed(reading):
                anomaly = Anomaly(instant, "counter", name, event, f"The counter {name}: {event}.")
                self._tell(anomaly, _OWN_CLOCK_REMEDY)

    def _take_verdict(self, instant: int, verdict: Verdict) -> None:
        event, remedy = verdict.event, None
        least = self._settings.alarm_frequency if event.kind == "frequency_jump" else self._settings.alarm_ns * 1e-9
        if verdict.cause == "station_clock":
            # A receiver on its own crystal jumps as it likes, and nobody's time depends on it.
            sections = self._context.station.config.receivers
            if not any(sections[name].wiring == "external-clock" for name in verdict.receivers):
                return
            remedy = _OWN_CLOCK_REMEDY
        elif verdict.satellite and verdict.cause in ("satellite", "unconfirmed") and abs(event.size) >= least:
            remedy = "Distrust this satellite's tracks until its broadcast clock has been renewed."
            if event.kind != "outlier":
                self.history.jumped(verdict.satellite, instant)
        subject = verdict.satellite or "+".join(verdict.receivers)
        self._tell(Anomaly(instant, verdict.cause, subject, event, str(verdict)), remedy)

    def _tell(self, anomaly: Anomaly, remedy: str | None) -> None:
        """A jump raises an alarm if a remedy is given. An outlier raises none, since it is already over."""
        self.anomalies = (*self.anomalies[1 - _LISTED :], anomaly)
        text = f"{anomaly.text[:-1]}, at {utc_label(anomaly.instant)} UTC."
        self._context.notify("satclock", "anomaly", text)
        if remedy and anomaly.event.kind != "outlier":
            topic = {"counter": "counter-jump", "station_clock": "station-clock-jump"}.get(
                anomaly.cause, "satellite-jump"
            )
            problem = Problem(f"{topic}:{anomaly.subject}", "warning", text, remedy)
            self._alarms = self._alarms | {problem.key: (self._context.clock.stamp(), problem)}

    def _describe(self, monitor: Monitor, now_s: float) -> list[tuple[str, str, str]]:
        rows = [(name, "", "it has no position") for name in self._unplaced]
        for name, receiver in monitor.receivers.items():
            watched = [
                satellite
                for satellite, stream in receiver.streams.items()
                if satellite and stream.detector.ready and stream.last_s > now_s - 6 * _POLL_S
            ]
            reasons: dict[str, list[str]] = {}
            for satellite, reason in receiver.reasons.items():
                if reason and reason != "gap":
                    reasons.setdefault(reason, []).append(satellite or "all")
            unwatched = "; ".join(f"{reason}: {' '.join(sorted(names))}" for reason, names in reasons.items())
            rows.append((name, " ".join(sorted(watched)), unwatched))
        for name, counter in self._counters.items():
            rows.append((name, "its interval", "") if counter.detector.ready else (name, "", "learning its noise"))
        return rows

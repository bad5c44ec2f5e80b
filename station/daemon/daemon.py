"""The daemon: a thread for each instrument and each service, and one that looks after the archive.

A reload, a pause and the start itself take the same steps: stop what cannot go on, make the new station.toml the one
that everything reads, and start what is missing. What has not changed is never touched. One such change runs at a
time, in the thread that asked for it.
"""

import contextlib
import os
import signal
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any, Final

from ...core.errors import ConfigError, RefsysError
from ...core.host import Deadline, Host, Task
from ...drivers.roles import Driver
from ...workflows.station.control import Applied
from ...workflows.station.first_day import check_addresses, station_warnings
from ..folder.history import History
from ..folder.layout import CONFIG_NAME
from ..folder.station import Station
from ._terminal import Teller
from ._watchdog import Watchdog
from .changes import Standing, changes_between, check_file_names, reaching_edits, waiting_edits
from .clock import StationClock
from .context import Context, Listeners
from .control import Control
from .housekeeping import Housekeeping
from .instruments.by_hand import ByHand
from .instruments.roster import Roster
from .instruments.scribe import Scribe
from .lineup import Lineup
from .live import InstrumentState, Live, Notice
from .polled_lock import PolledLock
from .products import ProductService
from .reminders import Reminders
from .retention import apply_retention
from .running import keep_running, stop_all
from .service import Service
from .stop import Stop

_SHUTDOWN_S: Final = 10.0
_HANDOVER_S: Final = 30.0
_BUSY_S: Final = 45.0


class Daemon:
    """It runs once, and is the only part that knows all the others."""

    _roster: Roster

    def __init__(self, station: Station, host: Host, listeners: Sequence[Service] = ()) -> None:
        """`listeners` are services that station.toml does not list."""
        self.host = host
        states = {name: InstrumentState(name, one.role, one.model) for name, one in station.config.instruments.items()}
        self.clock = StationClock(host, [states[name] for name in station.config.cable_receivers], station.folder)
        self.services = {type(listener).__name__: listener for listener in listeners}
        """By the name of their table."""
        started = self.clock.stamp()
        self.context = Context(
            host,
            self.clock,
            Live(uuid.uuid4().hex[:12], station, started, started, states),
            History(station.state / "health.sqlite"),
            Stop(host),
            Listeners(self.services, host, self.clock),
            started,
            self,
        )
        self.by_hand = hand = ByHand(self.context)
        self._lineup = Lineup(self.context, self.services)
        self._reminders = Reminders(self.context)
        commands: dict[str, Callable[..., object]] = {"reload": self.reload, "pause": self.pause, "resume": self.resume}
        commands |= {"identify": hand.identify, "read": hand.read, "send": hand.send, "steer": self.steer}
        self._control = Control(self.context, commands)
        self._busy = PolledLock(host, "The station", _BUSY_S)
        self._busy.acquire()  # until it has started

    @property
    def station(self) -> Station:
        return self.context.station

    @property
    def instruments(self) -> Mapping[str, InstrumentState]:
        return self.context.instruments

    def run(self) -> None:
        """Log until `stop`, then finish the products."""
        context = self.context
        with contextlib.ExitStack() as cleanup:
            cleanup.callback(context.stop.close)
            cleanup.enter_context(self.station.locked())
            cleanup.callback(context.history.close)
            scribe = cleanup.enter_context(contextlib.closing(Scribe(context)))
            renamed = self._record_names(self.station)
            self._assemble(cleanup, scribe)
            housekeeping = Housekeeping(context, self._roster)
            products = cleanup.enter_context(contextlib.closing(ProductService(context, self._roster, scribe)))
            self._greet(renamed)
            housekeeping.clear_up()
            housekeeping.report_last_ending()
            writing = keep_running(context, "scribe", scribe.run)
            self._roster.start()
            unlisted = {name: one for name, one in self.services.items() if name not in self._lineup.threads}
            tasks = [keep_running(context, name, service.run) for name, service in unlisted.items()]
            self._lineup.start()
            tasks.append(keep_running(context, "housekeeping", housekeeping.run))
            tasks.append(keep_running(context, "retention", lambda: apply_retention(context)))
            making = keep_running(context, "products", products.run)
            self._busy.release()
            while context.pause(3600):
                pass
            self._stop_threads(tasks)
            self._roster.note_the_stop()
            scribe.end()
            writing.join(_SHUTDOWN_S)
            keep_running(context, "last sync", housekeeping.finish).join(_SHUTDOWN_S)
            products.finish(making)
            context.notify("station", "stopped", "Stopped.")

    def stop(self) -> None:
        """Safe in a signal handler and in any thread."""
        self.context.stop.request()

    def hang_up(self) -> None:
        """Reload soon. Safe in a signal handler."""
        self._control.hung_up = True

    def reload(self, user: str) -> Applied:
        """Apply station.toml as it is now. A ConfigError says that `refsys check` fails, and nothing has changed."""
        with self._alone():
            try:
                station = Station.load(self.station.folder)
                check_addresses(station)
                check_file_names(self.station, station, self.clock.rough(self.clock.stamp()))
                warnings = station_warnings(station)
            except (RefsysError, OSError) as error:
                self._reminders.refusal = str(error)
                text = f"{CONFIG_NAME} was refused, and the station runs on under its old settings. {error}"
                self.context.notify("station", "configuration", f"{user} asked for a reload. {text}")
                raise ConfigError(text) from None
            self._reminders.refusal = ""
            now = self.clock.stamp().instant
            limits = [one for one in station.standing_warnings(now) if one not in self.station.standing_warnings(now)]
            changes, faults = self._apply(station)
            said = f"{user} reloaded {CONFIG_NAME}{'' if changes else ', and nothing has changed'}."
            for text in (said, *(change.text for change in changes), *limits, *faults):
                self.context.notify("station", "configuration", text)
            return Applied(changes, faults + warnings)

    def pause(self, user: str, name: str, reason: str = "") -> Applied:
        with self._alone():
            self._roster.pause(self.context.instrument(name).name, reason)
            self._roster.note(name, "command", {"user": user, "command": "pause", "text": reason})
            applied = self._apply(self.station)
            self.context.notify(name, "command", f"{user} paused {name}. {reason}".strip())
            return applied

    def resume(self, user: str, name: str) -> Applied:
        with self._alone():
            self._roster.resume(self.context.instrument(name).name)
            self.context.notify(name, "command", f"{user} resumed {name}.")
            return self._apply(self.station)

    def steer(self, user: str, name: str, frequency: float | None = None, advance_s: float = 0.0) -> dict[str, Any]:
        with self._alone():  # a reload must not replace the steering meanwhile
            return self.by_hand.steer(user, name, frequency, advance_s)

    def turn(self, instrument: str) -> AbstractContextManager[Driver]:
        return self._roster.turn(instrument)

    def note(self, instrument: str, kind: str, content: Mapping[str, Any]) -> None:
        self._roster.note(instrument, kind, content)

    @contextlib.contextmanager
    def _alone(self) -> Iterator[None]:
        with self._busy.held():
            if self.context.stop.requested:
                raise RefsysError("The station is stopping, so nothing was done.")
            yield

    def _apply(self, station: Station) -> Applied:
        before = Standing(self.station, self._roster.supervisors)
        services = self._lineup.outdated(station.config)
        stop_all([*services.values(), *self._roster.retire(station)], Deadline(self.host, _HANDOVER_S))
        for name in services:
            self._lineup.close(name)
        try:
            self._record_names(station)
            self._roster.assemble(station)
        finally:  # whatever went wrong, health must be there to tell of it
            warnings = self._lineup.assemble()
            self._roster.start()
            self._lineup.start()
        warnings += [
            f"{name} is in a call that has not returned, and its port is free only after that."
            for name in filter(self._roster.holds_port, station.config.instruments)
        ]
        after = Standing(station, self._roster.supervisors)
        warnings += [*reaching_edits(before, after), *waiting_edits(before, after, self.instruments)]
        return Applied(list(changes_between(before, after)), warnings)

    def _record_names(self, station: Station) -> dict[str, str]:
        try:
            renamed = station.record_names()
        except (RefsysError, OSError):  # a full disk must not keep the daemon from starting; the next start tries again
            return {}
        self.context.history.rename(renamed)
        return renamed

    def _assemble(self, cleanup: contextlib.ExitStack, scribe: Scribe) -> None:
        self._roster = cleanup.enter_context(contextlib.closing(Roster(self.context, scribe)))
        self._roster.retire(self.station)
        self._roster.assemble(self.station)
        cleanup.callback(self.context.listeners.broadcast, lambda service: service.close())
        self._lineup.assemble()
        self.services["reminders"] = self._reminders
        if not self.host.simulated:  # a caller outside would wait in real time
            self._control.listen()
            self.services["control"] = self._control

    def _greet(self, renamed: Mapping[str, str]) -> None:
        context, station = self.context, self.station
        context.notify("station", "started", f"Logging to {station.folder}.")
        for warning in station.standing_warnings(context.live.started.instant):
            context.notify("station", "configuration", warning)
        for name, former in renamed.items():
            text = f"{name} continues the history of {former}, in raw/{station.archive_name(name)}."
            context.notify("station", "configuration", text)
        for name, state in self.instruments.items():
            if state.paused:
                context.notify(name, "configuration", f"{name} is paused, and is not logged. {state.paused.value}")

    def _stop_threads(self, tasks: Sequence[Task]) -> None:
        """A change that is under way is finished first. A thread that hangs is left behind."""
        with contextlib.suppress(RefsysError), self._busy.held():
            pass
        deadline = Deadline(self.host, _SHUTDOWN_S)
        stop_all([*self._roster.threads, *self._lineup.threads.values()], deadline)
        for task in tasks:
            task.join(deadline.remaining_s)


def run_until_signal(station: Station, tell: Callable[[Notice], None]) -> Daemon:
    """Run on this computer until SIGTERM or SIGINT; SIGHUP reloads. `tell` may block: it has a thread of its own."""

    daemon = Daemon(station, Host(), [Teller(tell)])
    if address := os.environ.get("NOTIFY_SOCKET"):
        timeout_s = float(os.environ.get("WATCHDOG_USEC") or 0) / 1e6
        daemon.services["systemd"] = Watchdog(daemon.context, address, timeout_s)
    before = {number: signal.signal(number, lambda *_: daemon.stop()) for number in (signal.SIGTERM, signal.SIGINT)}
    before[signal.SIGHUP] = signal.signal(signal.SIGHUP, lambda *_: daemon.hang_up())
    try:
        daemon.run()
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
    return daemon

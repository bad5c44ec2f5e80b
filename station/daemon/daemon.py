"""The daemon: a thread for each instrument and each service, and one that looks after the archive."""

import contextlib
import functools
import os
import signal
import uuid
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any, Final

from ...core.errors import RefsysError
from ...core.host import Deadline, Host, Task
from ...core.wording import describe
from ...drivers.roles import Driver
from ..folder.history import History
from ..folder.station import Station
from ._terminal import Teller
from ._watchdog import Watchdog
from .calibration_watch import CalibrationWatch
from .clock import StationClock
from .context import Context, Listeners
from .housekeeping import Housekeeping
from .instruments.by_role import make_supervisor
from .instruments.scribe import Scribe
from .instruments.supervisor import Supervisor
from .live import InstrumentState, Live, Notice
from .products import ProductService
from .retention import apply_retention
from .service import Service, Unstarted
from .stop import Stop
from .wiring import create_service, wanted_services

_SHUTDOWN_S: Final = 10.0
_SERVICE_RESTART_S: Final = 60.0


class Daemon:
    """It runs once, and is the only part that knows all the others."""

    def __init__(self, station: Station, host: Host, listeners: Sequence[Service] = ()) -> None:
        """`listeners` are services that station.toml does not list."""
        self.station = station
        self.host = host
        sections = station.config.instruments
        self.instruments = {name: InstrumentState(name, item.role, item.model) for name, item in sections.items()}
        self.clock = StationClock(host, [self.instruments[name] for name in station.config.receivers], station.folder)
        self.services = {type(listener).__name__: listener for listener in listeners}
        """By the name of their table."""
        started = self.clock.stamp()
        self.context = Context(
            host,
            self.clock,
            Live(uuid.uuid4().hex[:12], station, started, started, self.instruments),
            History(station.state / "health.sqlite"),
            Stop(host),
            Listeners(self.services, host, self.clock),
            started,
            self,
        )
        self._supervisors: dict[str, Supervisor] = {}

    def run(self) -> None:
        """Log until `stop`, then finish the products."""
        context = self.context
        with contextlib.ExitStack() as cleanup:
            cleanup.callback(context.stop.close)
            cleanup.enter_context(self.station.locked())
            cleanup.callback(context.history.close)
            scribe = cleanup.enter_context(contextlib.closing(Scribe(context)))
            renamed = self._record_names()
            self._assemble(cleanup, scribe)
            housekeeping = Housekeeping(context, self._supervisors)
            products = ProductService(context, self._supervisors, scribe)
            cleanup.callback(products.close)
            context.notify("station", "started", f"Logging to {self.station.folder}.")
            for warning in self.station.standing_warnings(context.live.started.instant):
                context.notify("station", "configuration", warning)
            for name, former in renamed.items():
                text = f"{name} continues the history of {former}, in raw/{self.station.archive_name(name)}."
                context.notify("station", "configuration", text)
            housekeeping.clear_up()
            housekeeping.report_last_ending()
            writing = self._start("scribe", scribe.run)
            tasks = [self.host.start(supervisor.run, name) for name, supervisor in self._supervisors.items()]
            tasks += [self._start(name, service.run) for name, service in self.services.items()]
            tasks.append(self._start("housekeeping", housekeeping.run))
            tasks.append(self._start("retention", lambda: apply_retention(context)))
            making = self._start("products", products.run)
            while context.pause(3600):
                pass
            self._join(tasks)
            scribe.end()
            writing.join(_SHUTDOWN_S)
            self._join([self._start("last sync", housekeeping.finish)])
            products.finish(making)
            context.notify("station", "stopped", "Stopped.")

    def stop(self) -> None:
        """Safe in a signal handler and in any thread."""
        self.context.stop.request()

    def turn(self, instrument: str) -> AbstractContextManager[Driver]:
        return self._supervisors[instrument].turn()

    def note(self, instrument: str, kind: str, content: Mapping[str, Any]) -> None:
        self._supervisors[instrument].recorder.note(kind, content)

    def _record_names(self) -> dict[str, str]:
        try:
            renamed = self.station.record_names()
        except (RefsysError, OSError):  # a full disk must not keep the daemon from starting; the next start tries again
            return {}
        self.context.history.rename(renamed)
        return renamed

    def _assemble(self, cleanup: contextlib.ExitStack, scribe: Scribe) -> None:
        context = self.context
        for name, section in self.station.config.instruments.items():
            self._supervisors[name] = make_supervisor(section, self.instruments[name], context, scribe)
            cleanup.callback(self._supervisors[name].close)
        cleanup.callback(context.listeners.broadcast, lambda service: service.close())
        self.services["calibration"] = CalibrationWatch(self.station, lambda: self.clock.stamp().instant)
        for name in wanted_services(self.station.config):
            try:
                self.services[name] = create_service(name, context)
            except Exception as error:
                context.report_failure(name, error)
                self.services[name] = Unstarted(name, describe(error))

    def _start(self, name: str, work: Callable[[], None]) -> Task:
        return self.host.start(functools.partial(self._keep_running, name, work), name)

    def _keep_running(self, name: str, work: Callable[[], None]) -> None:
        while True:
            try:
                return work()
            except Exception as error:
                self.context.report_failure(name, error)
            if not self.context.pause(_SERVICE_RESTART_S):
                return None

    def _join(self, tasks: Sequence[Task]) -> None:
        """A thread that hangs is left behind."""
        deadline = Deadline(self.host, _SHUTDOWN_S)
        for task in tasks:
            task.join(deadline.remaining_s)


def run_until_signal(station: Station, tell: Callable[[Notice], None]) -> Daemon:
    """Run on this computer until SIGTERM or SIGINT. `tell` may block: it has a thread of its own."""

    daemon = Daemon(station, Host(), [Teller(tell)])
    if address := os.environ.get("NOTIFY_SOCKET"):
        timeout_s = float(os.environ.get("WATCHDOG_USEC") or 0) / 1e6
        daemon.services["systemd"] = Watchdog(daemon.context, address, timeout_s)
    before = {number: signal.signal(number, lambda *_: daemon.stop()) for number in (signal.SIGTERM, signal.SIGINT)}
    before[signal.SIGHUP] = signal.signal(signal.SIGHUP, lambda *_: None)  # as from a terminal that was closed
    try:
        daemon.run()
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
    return daemon

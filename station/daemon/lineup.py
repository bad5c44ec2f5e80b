"""The services that station.toml asks for, and their replacement at a reload.

A service reads its settings once, so one whose settings have changed is closed and made anew. Until its successor is
there, a stand-in keeps the news for it and lets retention remove nothing.
"""

from collections import deque
from collections.abc import Callable
from pathlib import Path

from ...core.errors import describe
from ..folder.ledger import Product
from ..folder.settings.station import StationConfig
from .calibration_watch import CalibrationWatch
from .context import Context
from .live import Notice
from .running import Running
from .service import Service, Unstarted
from .wiring import create_service, depends_on, wanted_services


class _StandIn(Service):
    def __init__(self, before: Service) -> None:
        self.before = before
        self.news = deque[Callable[[Service], None]]()

    def on_notice(self, notice: Notice) -> None:
        self.news.append(lambda service: service.on_notice(notice))

    def on_product(self, product: Product) -> None:
        self.news.append(lambda service: service.on_product(product))

    def still_needs(self, path: Path) -> bool:
        return True


class Lineup:
    def __init__(self, context: Context, services: dict[str, Service]) -> None:
        """`services` is the daemon's own table, which also has those that no table of station.toml starts."""
        self.threads: dict[str, Running] = {}
        self._context, self._services = context, services
        self._made: list[str] = []

    def outdated(self, config: StationConfig) -> dict[str, Running]:
        """Those that cannot go on under this configuration, and those that did not start."""
        present, wanted = self._context.station.config, wanted_services(config)
        return {
            name: thread
            for name, thread in self.threads.items()
            if name not in wanted
            or isinstance(self._services[name], Unstarted)
            or depends_on(name, config) != depends_on(name, present)
        }

    def close(self, name: str) -> None:
        """Once its thread was told to stop."""
        service = self._services[name]
        self._services[name] = _StandIn(service)
        self._attempt(name, service.close)
        if not self.threads[name].is_alive:
            del self.threads[name]

    def assemble(self) -> list[str]:
        """Make those that the present configuration lacks. Returns a sentence for each that could not be made."""
        context, wanted = self._context, wanted_services(self._context.station.config)
        self._services["calibration"] = CalibrationWatch(context.station, lambda: context.clock.stamp().instant)
        faults = []
        for name in dict.fromkeys([*wanted, *self._services]):
            stand_in = self._services.get(name)
            if not isinstance(stand_in, _StandIn | None):
                continue
            if name in self.threads:  # two of a kind must never run, least of all two that steer
                service: Service = Unstarted(name, "It was still busy under the old settings.")
            elif name in wanted:
                service = self._create(name)
            else:
                del self._services[name]
                continue
            if isinstance(service, Unstarted):
                faults += [problem.text for problem in service.problems()]
            self._take_over(name, service, stand_in)
        return faults

    def start(self) -> None:
        while self._made:
            name = self._made.pop(0)
            self.threads[name].start(name, self._services[name].run)

    def _create(self, name: str) -> Service:
        thread = self.threads[name] = Running(self._context)
        self._made.append(name)
        try:
            return create_service(name, thread.context)
        except Exception as error:
            self._context.report_failure(name, error)
            return Unstarted(name, describe(error))

    def _take_over(self, name: str, service: Service, stand_in: _StandIn | None) -> None:
        if stand_in and type(stand_in.before) is type(service):
            self._attempt(name, lambda: service.succeed(stand_in.before))
        self._services[name] = service
        while stand_in and stand_in.news:
            self._attempt(name, lambda: stand_in.news.popleft()(service))

    def _attempt(self, name: str, work: Callable[[], None]) -> None:
        try:
            work()
        except Exception as error:
            self._context.report_failure(name, error)

"""All that a service or an instrument's supervisor is given of the daemon. Neither knows another by name."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, Final, Protocol, TypeVar

from ...core.errors import UsageError, describe, gist, traceback_of
from ...core.host import Deadline, Host
from ...drivers.roles import Driver
from ..folder.alarms import one_line
from ..folder.archive.journal import Stamp
from ..folder.history import History
from ..folder.secrets import redact
from ..folder.station import Station
from .clock import StationClock
from .live import InstrumentState, Live, Notice, NoticeKind
from .service import Service
from .stop import Stop
from .worker import Worker

_Answer = TypeVar("_Answer")
_FAILURES_TOLD: Final = 100
_RETELL_S: Final = 1800.0
"""Well within the hour after which health clears a failure's alarm."""


class Instruments(Protocol):
    def turn(self, instrument: str) -> AbstractContextManager[Driver]: ...

    def note(self, instrument: str, kind: str, content: Mapping[str, Any]) -> None: ...


class Listeners:
    """The services as an audience. One that fails costs only its own part."""

    def __init__(self, services: dict[str, Service], host: Host, clock: StationClock) -> None:
        self._services, self._host, self._clock = services, host, clock
        self._failures_told: dict[str, Deadline] = {}
        self._tracebacks_told: set[tuple[str, ...]] = set()

    def broadcast(self, tell: Callable[[Service], None]) -> None:
        for name, service in self._services.copy().items():
            try:
                tell(service)
            except Exception as error:
                self.report_failure(name, error)

    def ask(self, question: Callable[[Service], _Answer], failed: Callable[[str, str], _Answer]) -> Iterator[_Answer]:
        """Each service's answer, or what `failed` makes of its name and the cause."""
        for name, service in self._services.copy().items():
            try:
                yield question(service)
            except Exception as error:
                self.report_failure(name, error)
                yield failed(name, describe(error))

    def first(self, request: Callable[[Service], _Answer | None]) -> _Answer | None:
        """The answer of the first service that has one. What it raises is the caller's."""
        return next(filter(None, map(request, self._services.copy().values())), None)

    def notify(self, source: str, kind: NoticeKind, text: str, traceback: str = "") -> None:
        """A traceback is passed on only the first time that it ends in the same lines of code."""
        place = tuple(line for line in traceback.splitlines() if line.startswith("  File "))
        is_new = place not in self._tracebacks_told and len(self._tracebacks_told) < _FAILURES_TOLD
        self._tracebacks_told.add(place if is_new else ())
        lines = map(one_line, traceback.splitlines() if is_new else ())
        notice = Notice(self._clock.stamp(), source, kind, redact(text), "\n".join(lines))
        self.broadcast(lambda service: service.on_notice(notice))

    def report_failure(self, source: str, error: Exception | str, traceback: str = "") -> None:
        """A failure that persists is reported again every half hour, so that its alarm stays raised."""
        # The rest also ends the loop of a service that fails on the notice of its own failure.
        key = f"{source} {gist(error) if isinstance(error, str) else type(error).__name__}"
        resting = {one: rest for one, rest in self._failures_told.items() if not rest.passed}
        if key not in resting and len(resting) < _FAILURES_TOLD:
            self._failures_told = resting | {key: Deadline(self._host, _RETELL_S)}
            text, trace = (error, traceback) if isinstance(error, str) else (describe(error), traceback_of(error))
            self.notify(source, "failure", text, trace)


@dataclass(frozen=True)
class Context:
    """Each service and each instrument has its own, so that a reload can stop one alone."""

    host: Host
    clock: StationClock
    live: Live
    history: History
    stop: Stop
    listeners: Listeners
    started: Stamp
    """Of this service or instrument. The daemon's own start is `live.started`."""
    _instruments: Instruments

    @property
    def station(self) -> Station:
        """A reload replaces it. wiring.py says for which changes a service is made anew."""
        return self.live.station

    @property
    def instruments(self) -> Mapping[str, InstrumentState]:
        return self.live.instruments

    def instrument(self, name: str) -> InstrumentState:
        """By a name that a user has typed."""
        if name not in (instruments := self.instruments):
            raise UsageError(
                f"The running station has no instrument '{name}'; it has {', '.join(instruments) or 'none'}."
            )
        return instruments[name]

    def pause(self, seconds: float) -> bool:
        """Wait that long, or until told to stop. True while work should go on."""
        return self.stop.pause(seconds)

    def notify(self, source: str, kind: NoticeKind, text: str, traceback: str = "") -> None:
        self.listeners.notify(source, kind, text, traceback)

    def report_failure(self, source: str, error: Exception | str, traceback: str = "") -> None:
        self.listeners.report_failure(source, error, traceback)

    def errand(self, job: str, *arguments: object, limit_s: float) -> Any:
        """One job of a `Worker`, whose process then ends. It is given up when the service stops."""
        with Worker(self.station, self.host) as worker:
            return worker.run(job, *arguments, limit_s=limit_s, wanted=lambda: not self.stop.requested)

    def turn(self, instrument: str) -> AbstractContextManager[Driver]:
        """`with context.turn(name) as driver:` gives it to one thread alone; the traffic is archived as usual.

        Raises InstrumentError if the instrument is not connected. Keep a turn well under 30 s.
        """
        return self._instruments.turn(instrument)

    def note(self, instrument: str, kind: str, content: Mapping[str, Any]) -> None:
        """Add a line to an instrument's journal. `kind` is one word of your own; `content` must suit JSON."""
        self._instruments.note(instrument, kind, content)

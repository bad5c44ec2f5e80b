"""Keep one instrument connected: open, identify, configure, follow, and begin again after any failure.

Each instrument has one supervisor, on its own thread. It works in short steps, and holds the driver only during a step.
Between steps, others such as steering or a device command take their turns in the order in which they asked. Every byte
passes the transport's tap into the recorder, whoever has the driver. A failure closes the port and begins an outage.
The wait before the next attempt doubles up to 30 s, and only the arrival of data ends the outage.
"""

import contextlib
import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import asdict
from typing import Any, Final, Literal

from ....core.errors import (
    InstrumentError,
    InstrumentTimeoutError,
    RefsysError,
    WrongInstrumentError,
    describe,
    traceback_of,
)
from ....core.host import Deadline, Task
from ....core.readings import Identity
from ....drivers.leeway import Leeway, remedy
from ....drivers.roles import Configuration, Driver
from ....drivers.transports.addresses import open_transport
from ....drivers.transports.base import OPEN_TIMEOUT_S, Transport
from ...folder.archive.journal import Stamp
from ...folder.settings.instruments import InstrumentSection, ReceiverSection, ReceiverSetup
from ...folder.station import Station
from ..context import Context
from ..live import InstrumentState, NoticeKind, Stamped
from .recorder import Recorder
from .scribe import EntryQueue, Scribe
from .sharing import SharedStream

_LONGEST_BACK_OFF_S: Final = 30.0
_MOST_HUNG_OPENS: Final = 3
_STALL_S: Final = 180.0
"""Longer than any driver's own time-outs, its configuration included."""
_TURN_POLL_S: Final = 0.05
_TURN_TIMEOUT_S: Final = 30.0
_OF_A_CONNECTION: Final = {"listen_only", "codes"}


class Supervisor(ABC):
    """A subclass says how its role is set up and what one step of following it is."""

    def __init__(self, section: InstrumentSection, state: InstrumentState, context: Context, scribe: Scribe) -> None:
        self.state = state
        self._section = section
        self._context = context
        queue = scribe.add_queue(context.station.archive(state.name), section.driver.extension, state)
        self.recorder = self._make_recorder(queue)
        self._setup = context.station.setup_note(state.name)
        self._connection: dict[str, Any] = {}
        self._shared: SharedStream | None = None
        self._driver: Driver | None = None
        self._serial = section.serial
        self._hung_opens: list[Task] = []
        self._back_off_s = 0.0
        self._causes_told: set[str] = set()
        self._warnings_told: deque[str] = deque(maxlen=200)
        self._progress = context.clock.stamp()
        self._resting_s = 0.0
        self._in_use = threading.Lock()
        self._waiting_turns: list[object] = []
        self._failure_in_turn: InstrumentError | None = None

    def run(self) -> None:
        try:
            self._shared = SharedStream(self._section.share_port) if self._section.share_port else None
        except RefsysError as error:
            self._notify("failure", f"{error} Logging goes on; free the port, then pause and resume it.")
        while self._context.stop.pause(self._back_off_s):
            self._back_off_s = min(max(2 * self._back_off_s, 1.0), _LONGEST_BACK_OFF_S)
            self._progress = self._context.clock.stamp()
            try:
                with self._open() as transport:
                    self._attend(transport)
            except Exception as error:
                self._begin_outage(describe(error), error)

    def can_follow(self, station: Station, name: str) -> bool:
        """Whether the connection can be kept under the new settings. One that is down is restarted after any edit."""
        section = station.config.instruments[name]
        if self.state.connected:
            return _what_it_is_sent(section) == _what_it_is_sent(self._section)
        return section == self._section

    def follow(self, section: InstrumentSection) -> None:
        """From another thread, after a reload. A new set-up goes into the journal before the next step."""
        self._section, self._setup = section, self._context.station.setup_note(self.state.name)

    def watch(self) -> None:
        """From another thread: notice a call that never returns."""
        if self._context.clock.age_s(self._progress) > _STALL_S + self._resting_s:
            self._begin_outage(f"{self._section.address}: a call to the instrument does not return.")

    def close(self) -> None:
        if self._shared:
            self._shared.close()

    @contextlib.contextmanager
    def turn(self) -> Iterator[Driver]:
        """The driver, with logging and every other user kept off it."""
        ticket = object()
        self._waiting_turns.append(ticket)
        try:
            self._take_driver(lambda: self._waiting_turns[0] is ticket)
        finally:
            self._waiting_turns.remove(ticket)
        try:
            if self._driver is None or self._failure_in_turn:
                raise InstrumentError(f"{self.state.name} is not connected.")
            try:
                yield self._driver
            except InstrumentError as error:
                self._failure_in_turn = error
                raise
        finally:
            self._in_use.release()

    def _make_recorder(self, queue: EntryQueue) -> Recorder:
        return Recorder(queue, self._context.clock)

    def _prepare(self, driver: Any) -> tuple[Identity | None, Configuration]:
        return self._greeted(driver), Configuration()

    @abstractmethod
    def _step(self, driver: Any) -> None:
        """Wait a few seconds at most. Call `_got_data` for a sign of life."""

    def _may_declare(self) -> bool:
        """Asked while an edited set-up waits to go into the journal."""
        return True

    def _rest_s(self) -> float:
        """The time between steps, in which others can take their turns."""
        return 0.0

    def _identified(self, driver: Driver) -> Identity:
        identity = driver.identify()
        if self._serial and not identity.serial and driver.leeway.warnings:  # the query for it has failed
            driver.leeway.note("serial", f"It is not confirmed that its serial number is {self._serial}.", doubt=True)
            return identity
        driver.leeway.withdraw("serial")
        if self._serial and identity.serial != self._serial:
            step = "correct station.toml" if self._section.serial else "pause and resume it"
            raise WrongInstrumentError(
                f"{self._section.address}: the serial number is '{identity.serial}', not '{self._serial}'; "
                f"check the cables, or {step} if the instrument was replaced."
            )
        self._serial = identity.serial
        return identity

    def _greeted(self, driver: Driver) -> Identity:
        """Identified, and sent the user's own commands."""
        identity = self._identified(driver)
        driver.send_setup_commands()
        return identity

    def _tell(self, leeway: Leeway) -> None:
        """Each warning once, however often the link is opened again."""
        self.state.doubts = leeway.doubts
        for sentence in leeway.take_news():
            self.recorder.note("driver-warning", {"text": sentence})
            refused = self.state.configuration and sentence in self.state.configuration.refused
            if sentence not in self._warnings_told and not refused:
                self._warnings_told.append(sentence)
                self._notify("driver-warning", sentence)

    def _got_data(self, stamp: Stamp) -> None:
        self.state.last_data = stamp
        if self.state.connected or self._driver is None:
            return
        outage, self.state.outage, self.state.connected = self.state.outage, None, True
        self._back_off_s = 0.0
        self._causes_told.clear()
        after = f" after an outage of {self._context.clock.age_s(outage.stamp):.0f} s" if outage else ""
        self._notify("connected", f"{self.state.identity or self._section.model} is being logged{after}.")

    def _notify(self, kind: NoticeKind, text: str, error: Exception | None = None) -> None:
        self._context.notify(self.state.name, kind, text, traceback_of(error) if error else "")

    def _open(self) -> Transport:
        """In a thread of its own, since a VISA library can hang for ever."""
        host, address = self._context.host, self._section.address
        self._hung_opens = [task for task in self._hung_opens if task.is_alive()]
        outcome: list[Transport | Exception | None] = []

        def attempt() -> None:
            try:
                outcome.append(transport := open_transport(address, self._section.line, host))
            except Exception as error:
                outcome.append(error)
            else:
                if outcome[0] is None:
                    transport.close()

        if len(self._hung_opens) < _MOST_HUNG_OPENS:
            task = host.start(attempt, f"open {self.state.name}")
            task.join(2 * OPEN_TIMEOUT_S)
            self._hung_opens.append(task)
        outcome.append(None)  # whichever of the two threads appends first has decided
        if isinstance(outcome[0], Transport):
            return outcome[0]
        raise outcome[0] or InstrumentTimeoutError(f"{address} cannot be opened: the attempt does not return.")

    def _attend(self, transport: Transport) -> None:
        cause = "stopped"
        self.recorder.opened(transport.address)
        transport.tap = self._tap
        try:
            driver = self._section.driver(transport)
            driver.leeway.adjustments = self._section.adjustments
            self._announce(*self._prepare(driver))
            self._driver, self._failure_in_turn = driver, None
            self._tell(driver.leeway)
            self._take_step(driver)
            driver.leeway.note_unused_skips()
            while not self._context.stop.requested:
                self._take_step(driver)
        except Exception as error:
            cause = describe(error)
            raise
        finally:
            self._end_turns()
            self._driver, self.state.connected = None, False
            self.recorder.closed(cause)

    def _end_turns(self) -> None:
        """A correction that is under way, or about to be, is finished before the port is closed."""
        with contextlib.suppress(InstrumentTimeoutError):
            self._take_driver(lambda: not self._waiting_turns)
            self._in_use.release()

    def _tap(self, direction: Literal["in", "out"], data: bytes) -> None:
        self.recorder.tap(direction, data)
        if self._shared and direction == "in":
            self._shared.send(data)

    def _announce(self, identity: Identity | None, configuration: Configuration) -> None:
        refused_before = self.state.configuration.refused if self.state.configuration else ()
        self.state.identity, self.state.configuration = identity, configuration
        self._connection = {
            "run": self._context.live.run,
            "identity": asdict(identity) if identity else None,
            "settings": dict(configuration.values),
            "refused": list(configuration.refused),
            "pulse_delay_s": configuration.pulse_delay_s,
            "delay_settings": dict(configuration.delay_settings),
            "setup": self._setup,
        }
        self.recorder.ready(self._connection)
        for sentence in configuration.refused:
            if sentence not in refused_before:
                self._notify("refused-setting", sentence)

    def _take_step(self, driver: Driver) -> None:
        self._take_driver(lambda: not self._waiting_turns)
        try:
            if self._failure_in_turn:
                raise self._failure_in_turn
            if self._connection["setup"] != self._setup and self._may_declare():
                self._connection = self._connection | {"setup": self._setup}
                self.recorder.ready(self._connection)
            self._step(driver)
            self._tell(driver.leeway)
        finally:
            self._in_use.release()
        self._resting_s, self._progress = self._rest_s(), self._context.clock.stamp()
        if self._resting_s:
            self._context.stop.pause(self._resting_s)

    def _take_driver(self, is_next: Callable[[], bool]) -> None:
        # Polled, because a thread that blocks on a lock would halt a simulated host.
        deadline = Deadline(self._context.host, _TURN_TIMEOUT_S)
        while not (is_next() and self._in_use.acquire(blocking=False)):
            if deadline.passed:
                raise InstrumentTimeoutError(f"{self.state.name} has been in use for {_TURN_TIMEOUT_S:g} s.")
            self._context.host.sleep(_TURN_POLL_S)

    def _begin_outage(self, cause: str, error: Exception | None = None) -> None:
        if self._context.stop.requested:  # it was paused or replaced, and the state is no longer its own
            return
        state = self.state
        state.connected, state.outage_remedy = False, remedy(error)
        first = state.outage is None
        state.outage = Stamped(cause, state.outage.stamp if state.outage else self._context.clock.stamp())
        state.outages += first
        # Each cause once, and only a few: the text of a garbled reply differs every time.
        if cause not in self._causes_told and len(self._causes_told) < 5:
            self._causes_told.add(cause)
            self._notify("outage" if first else "still-out", cause, error)


def _what_it_is_sent(section: InstrumentSection) -> object:
    """All that a connection depends on. The rest of a receiver's table only tells the products what is there."""
    if not isinstance(section, ReceiverSection):
        return section.model_dump()
    of_products = ReceiverSetup.model_fields.keys() - _OF_A_CONNECTION
    return section.model_dump(exclude=of_products), None if section.listen_only else section.settings

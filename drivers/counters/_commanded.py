"""What the drivers of counters that take commands have in common."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import ClassVar, Final, TypeVar

from ...core.errors import InstrumentError, InstrumentTimeoutError, RefusedError
from ...core.readings import Identity
from ..roles import Configuration, Counter, CounterSettings
from ..scpi import Dialogue, parse_number
from ..transports.base import Transport
from ._settings import PULSE_TIMEOUT_S, Setting, Value

_REPLY_MARGIN_S: Final = 1.0
_SUSPECT_STEP_S: Final = 1e-6

_Parsed = TypeVar("_Parsed")


class CommandedCounter(Counter):
    """Essential are its identity, `*OPC?`, the choice of time intervals, and the commands that fetch a reading."""

    models: ClassVar[tuple[str, ...]]
    """As in the reply to *IDN?."""
    siblings: ClassVar[tuple[str, ...]] = ()
    """Models that should take the same commands."""
    _error_query: ClassVar[str]

    def __init__(self, transport: Transport) -> None:
        super().__init__(transport)
        self._dialogue = Dialogue(transport)
        self._decoder = self.decoder()
        self._previous_s = math.inf

    def identify(self) -> Identity:
        identity = self._dialogue.identify(*self.models, siblings=self.siblings)
        if not identity.model.upper().startswith(self.models):
            self.leeway.untried(identity.model, self.models[0])
        return identity

    def exchange(self, command: str) -> str:
        return self._dialogue.exchange(command)

    def send_setup_commands(self) -> None:
        """`configure` sends them, after the choice of function that would undo them."""

    def configure(self, settings: CounterSettings) -> Configuration:
        self.identify()
        self._stop()
        self._ask("*OPC?", str)
        self._select_interval()
        for command in self.leeway.adjustments.setup:
            self._order(command, "a set-up command was not carried out", doubt=True)
        values: dict[str, Value] = {}
        refused = []
        for setting in self._settings(settings):
            value, complaint = self._apply(setting)
            values |= {} if value is None else {setting.name: value}
            refused += [complaint] if complaint else []
        refused += [f"The counter reported the error {error}." for error in self._errors()]
        # Twice, so that a query which it ignores is given up before it can cost a reading.
        if fault := self._fault() or self._fault():
            refused.append(f"The counter cannot measure: {fault}.")
        return Configuration(values, tuple(refused))

    def read_interval(self) -> float | None:
        interval_s = self._measure()
        # After a power cut, or a hand on the front panel, a counter goes on answering with something else.
        if interval_s is None or abs(interval_s - self._previous_s) > _SUSPECT_STEP_S:
            self._previous_s = math.inf
            if fault := self._fault():
                raise InstrumentError(f"{self.transport.address}: {fault}.")
        if interval_s is not None:
            self._previous_s = interval_s
        return interval_s

    def _apply(self, setting: Setting) -> tuple[Value | None, str]:
        """What is read back, if anything, and a complaint if that is not what was wanted."""
        cost = f"the counter's {setting.name} is not confirmed"
        value = self._read(setting.query, setting.value_of, cost, doubt=setting.moves_readings)
        if value is not None and setting.holds(value):
            return value, ""  # some settings live in permanent memory, which wears
        cause = "it has no such choice"
        if not setting.words or setting.wanted in setting.words:
            cause = f"{setting.command} is skipped"
            if not self.leeway.skips(setting.command):
                self._dialogue.send(setting.command)
                cause = f"after {', '.join([setting.command, *self._errors()])}"
                if value is not None:
                    value = self._read(setting.query, setting.value_of, cost, doubt=setting.moves_readings)
        if value is None or setting.holds(value):
            return value, ""
        return value, f"The counter did not take {setting.name} = {setting.wanted}; it has {value!r} ({cause})."

    def _order(self, command: str, cost: str, *, doubt: bool = False) -> None:
        """A command that is not essential, and whose effect is not read back."""

        def send() -> None:
            # A user's query goes behind *OPC? too.
            self._ask(command, str) if "?" in command else self._dialogue.send(command)
            if errors := self._errors():
                raise RefusedError(f"{self.transport.address} refused {command}: {'; '.join(errors)}.")

        self.leeway.attempt(command, send, cost, doubt=doubt)

    def _read(self, query: str, parse: Callable[[str], _Parsed], cost: str, *, doubt: bool = True) -> _Parsed | None:
        return self.leeway.attempt(query, lambda: self._ask(query, parse), cost, doubt=doubt)

    def _ask(self, query: str, parse: Callable[[str], _Parsed]) -> _Parsed:
        """Behind *OPC?, the reply cannot pass for a reading in the archive, and an unknown query still gets one."""
        reply = self._dialogue.query(f"*OPC?;{query}")
        complete, _, answer = reply.partition(";")
        try:
            if parse_number(complete) == 1 and answer.strip():
                return parse(answer.strip())
            if parse_number(complete) == 1:
                causes = [] if query == self._error_query else self._errors()
                raise RefusedError(f"{self.transport.address} refused {query}: {'; '.join(causes) or 'no reply'}.")
        except ValueError:
            pass
        raise self._dialogue.garbled(query, reply)

    def _errors(self) -> list[str]:
        return self.leeway.attempt(self._error_query, self._take_errors, "the counter's errors are not read") or []

    def _fetch(self, query: str) -> float | None:
        reply = self._dialogue.query(query, PULSE_TIMEOUT_S + _REPLY_MARGIN_S)
        if not (readings := self._decoder.feed(reply.encode("latin-1") + b"\n")):
            raise self._dialogue.garbled(query, reply)
        return readings[0].interval_s

    @abstractmethod
    def _stop(self) -> None:
        """Stop whatever is running, and forget old errors. Until then `*OPC?` may never answer."""

    @abstractmethod
    def _select_interval(self) -> None:
        """Choose single intervals from input 1 to input 2."""

    @abstractmethod
    def _settings(self, settings: CounterSettings) -> Iterator[Setting]: ...

    @abstractmethod
    def _take_errors(self) -> list[str]: ...

    @abstractmethod
    def _measure(self) -> float | None: ...

    @abstractmethod
    def _fault(self) -> str | None:
        """Why it cannot measure intervals, pulses aside. Raises InstrumentError if it does not answer."""


class ScpiCounter(CommandedCounter):
    _error_query = ":SYST:ERR?"
    _stops: ClassVar[tuple[str, ...]] = (":ABOR",)

    def _stop(self) -> None:
        for command in (*self._stops, "*CLS"):
            if not self.leeway.skips(command):
                self._dialogue.send(command)
        self._errors()

    def _select_interval(self) -> None:
        # CONFigure also turns auto-level on, which fails at 1 Hz: the levels must come after it.
        self._order(":CONF:TINT (@1),(@2)", "time intervals may not be chosen")

    def _take_errors(self) -> list[str]:
        return self._dialogue.errors()

    def _measure(self) -> float | None:
        try:
            return self._fetch(":READ?")
        except InstrumentTimeoutError:
            # It may be waiting for a pulse. This clears the link, and fails in turn if nothing is there.
            self._dialogue.send(":ABOR")
        if unknown := [error for error in self._errors() if error.startswith("-113")]:
            raise RefusedError(f"{self.transport.address} refused :READ?: {unknown[0]}.")
        return None

    def _fault(self) -> str | None:
        function = self._read(":FUNC?", _function, "it is not confirmed that the counter measures time intervals")
        if function is None or "TINT" in function.upper():
            return None
        return f"its function is {function}, not time interval; it was reset, or changed by hand"


def register(reply: str) -> int:
    if (number := parse_number(reply)) is None or not (number.is_integer() and 0 <= number < 1 << 32):
        raise ValueError(f"{reply!r} is no status register")
    return int(number)


def _function(reply: str) -> str:
    if not (reply.isascii() and reply.lstrip("\"':")[:3].isalpha()):
        raise ValueError(f"{reply!r} names no function")
    return reply

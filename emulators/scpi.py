"""An emulated SCPI instrument, given as a table of commands and a table of settings.

Received bytes are cut into lines, and each line into commands, which wait in a queue. A command's header is looked up
in the model's own table, then among its stored settings, and then among the common commands. A handler that cannot
answer yet raises `NotReadyError`, which holds up the queue until the model calls `resume`. The replies of one line are
sent together, and errors go to the error queue.
"""

import functools
import re
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Final, NamedTuple, TypeAlias, TypeVar

from ..core.time import SECOND
from ..formats.settings import Section
from .base import Emulator
from .laboratory.faults import Fault, FaultKind
from .laboratory.truth import Laboratory
from .scpi_syntax import CommandError, Unit, boolean, header_pattern, keyword, number, split_line

_LINE_END: Final = re.compile(rb"\r\n?|\n")
_LONGEST_LINE: Final = 4096
_MOST_WAITING_LINES: Final = 256
_ERROR_QUEUE_LENGTH: Final = 20
_OPERATION_COMPLETE: Final = 1
_POWER_ON: Final = 128
_EVENT_OF_ERROR_CLASS: Final = {1: 32, 2: 16, 4: 4}
_DEVICE_ERROR: Final = 8

_Options = TypeVar("_Options", bound=Section)


class Call(NamedTuple):
    now: int
    arguments: tuple[str, ...]
    suffix: int
    """The number at the header's #; 1 if it was left out."""

    @property
    def argument(self) -> str:
        """The one argument of a command that takes exactly one."""
        if len(self.arguments) != 1:
            raise CommandError(-108 if self.arguments else -109)
        return self.arguments[0]


Handler: TypeAlias = Callable[[Call], str | None]
"""Returns the reply of a query. May raise CommandError or NotReadyError."""


class NotReadyError(Exception):
    """Holds up this command, and all behind it, until `resume`."""


class Setting(NamedTuple):
    """A value that is set, asked for and reset. Under a header with a #, `values` has "name1" and "name2"."""

    name: str
    default: Any
    parse: Callable[[str], Any]
    show: Callable[[Any], str] = str
    lasting: bool = False
    """Kept in permanent memory, so that no reset changes it."""


def switch(name: str, default: bool) -> Setting:
    return Setting(name, default, boolean, lambda on: str(int(on)))


def choice(name: str, *forms: str) -> Setting:
    """The first is the default."""
    return Setting(name, keyword(forms[0], *forms), lambda text: keyword(text, *forms))


@dataclass
class Register:
    condition: int = 0
    event: int = 0
    enable: int = 0

    def update(self, bits: int, present: bool) -> None:
        """A condition that begins is latched as an event."""
        self.event |= bits & ~self.condition if present else 0
        self.condition = self.condition | bits if present else self.condition & ~bits

    def take_event(self) -> int:
        event, self.event = self.event, 0
        return event


class ScpiEmulator(Emulator[_Options]):
    """Knows the common commands, the error queue and the status registers. A model's table overrides them."""

    faults: ClassVar[frozenset[FaultKind]] = frozenset({"reset"})
    identity: str
    settings: ClassVar[Mapping[str, Setting]] = {}
    """By header, in a manual's notation: "INPut#:LEVel[:ABSolute]"."""
    reply_end: bytes = b"\n"
    echoes: ClassVar[bool] = False
    prompt: ClassVar[str] = ""
    """Follows every line. While an error is queued, "E-113> " stands in its place."""
    integer_format: ClassVar[str] = "+d"

    def __init__(self, laboratory: Laboratory, name: str, options: _Options) -> None:
        super().__init__(laboratory, name, options)
        self.values: dict[str, Any] = {}
        self.errors: deque[CommandError] = deque()
        self.standard_events = Register(event=_POWER_ON)
        self.questionable = Register()
        self.operation = Register()
        self.reply_delay_s = 0.0
        """A handler sets this to make the present line's reply take that long."""
        self._service_enable = 0
        self._completion_awaited = False
        self._typed = b""
        self._after_return = False
        self._lines: deque[deque[Unit]] = deque()
        self._replies: list[str] = []
        self._find = functools.lru_cache(maxsize=256)(self._search)
        self._split = functools.lru_cache(maxsize=256)(self.split)
        self._restore_settings()

    def commands(self) -> Mapping[str, Handler]:
        """The model's own, by header in a manual's notation. That of a query ends in "?"."""
        return {}

    def reset(self, now: int) -> None:
        """*RST, and part of the `reset` fault, which is a cut of the power."""
        self._restore_settings()

    def busy(self) -> bool:
        """Whether *OPC and *WAI must wait. Call `resume` when that ends."""
        return False

    def refresh(self, now: int) -> None:
        """Called before each command: the place to bring the registers' conditions up to date."""

    def changed(self, name: str, now: int) -> None:
        """A client has set this key of `values`."""

    def split(self, line: str) -> Sequence[Unit]:
        return split_line(line)

    def report(self, error: CommandError) -> None:
        self.standard_events.event |= _EVENT_OF_ERROR_CLASS.get(-error.code // 100, _DEVICE_ERROR)
        if len(self.errors) < _ERROR_QUEUE_LENGTH:
            self.errors.append(error)
        else:
            self.errors[-1] = CommandError(-350)

    def device_clear(self) -> None:
        """Forget every command and reply that is under way."""
        self._typed, self._completion_awaited = b"", False
        self._lines.clear()
        self._replies.clear()

    def connected(self, now: int) -> None:
        if self.medium != "serial":
            self.device_clear()

    def fault_begins(self, fault: Fault) -> None:
        if fault.kind == "reset":
            self.device_clear()
            self.reset(fault.start)
            self._clear_status()
            self.standard_events.event = _POWER_ON

    def receive(self, data: bytes, now: int) -> None:
        if self._after_return:
            data = data.removeprefix(b"\n")  # the rest of a CR LF
        self._after_return = data.endswith(b"\r")
        *ended, rest = _LINE_END.split(data)
        for piece in ended:
            line, self._typed = self._typed + piece, b""
            if self.echoes:
                self.send(piece + b"\r\n", now)
            if len(line) > _LONGEST_LINE or len(self._lines) >= _MOST_WAITING_LINES:
                self.report(CommandError(-363))
            else:
                self._lines.append(deque(self._split(line.decode("ascii", "replace"))))
                self.resume(now)
        if self.echoes and rest:
            self.send(rest, now)
        self._typed = (self._typed + rest)[: _LONGEST_LINE + 1]

    def resume(self, now: int) -> None:
        """Carry out the commands that wait, as far as they are ready."""
        if self._completion_awaited and not self.busy():
            self._completion_awaited = False
            self.standard_events.event |= _OPERATION_COMPLETE
        while self._lines:
            try:
                self._carry_out(self._lines[0], now)
            except NotReadyError:
                return
            self._lines.popleft()
            self._answer(now)

    def _carry_out(self, units: deque[Unit], now: int) -> None:
        while units:
            self.refresh(now)
            try:
                handler, suffix = self._find(units[0].header)
                if (reply := handler(Call(now, units[0].arguments, suffix))) is not None:
                    self._replies.append(reply)
            except CommandError as error:
                self.report(error)
                if -200 < error.code <= -100:  # what cannot be parsed ends the line
                    return
            units.popleft()

    def _answer(self, now: int) -> None:
        message = ";".join(self._replies).encode("ascii", "replace") + self.reply_end if self._replies else b""
        if self.prompt:
            message += (f"E{self.errors[-1].code:+d}> " if self.errors else self.prompt).encode()
        if message:
            self.send(message, now + round(self.reply_delay_s * SECOND))
        self._replies.clear()
        self.reply_delay_s = 0.0

    def _search(self, header: str) -> tuple[Handler, int]:
        for pattern, handler in self._table:
            if found := pattern.fullmatch(header):
                return handler, next((int(digits) for digits in found.groups() if digits), 1)
        raise CommandError(-113)

    @functools.cached_property
    def _table(self) -> list[tuple[re.Pattern[str], Handler]]:
        stored: dict[str, Handler] = {}
        for header, setting in self.settings.items():
            stored[header] = functools.partial(self._store, setting, "#" in header)
            stored[f"{header}?"] = functools.partial(self._recall, setting, "#" in header)
        tables = self.commands(), stored, self._common_commands()
        return [(header_pattern(header), handler) for table in tables for header, handler in table.items()]

    def _key(self, setting: Setting, numbered: bool, call: Call) -> str:
        key = f"{setting.name}{call.suffix}" if numbered else setting.name
        if key not in self.values:
            raise CommandError(-114)
        return key

    def _store(self, setting: Setting, numbered: bool, call: Call) -> None:
        key = self._key(setting, numbered, call)
        self.values[key] = setting.parse(call.argument)
        self.changed(key, call.now)

    def _recall(self, setting: Setting, numbered: bool, call: Call) -> str:
        return setting.show(self.values[self._key(setting, numbered, call)])

    def _restore_settings(self) -> None:
        for header, setting in self.settings.items():
            for key in (f"{setting.name}1", f"{setting.name}2") if "#" in header else (setting.name,):
                if not setting.lasting or key not in self.values:
                    self.values[key] = setting.default

    def _common_commands(self) -> dict[str, Handler]:
        def integer(read: Callable[[], int]) -> Handler:
            return lambda _: format(read(), self.integer_format)

        def mask(owner: object, name: str, highest: int) -> Handler:
            return lambda call: setattr(owner, name, int(number(call.argument, 0, highest)))

        def register(header: str, held: Register) -> dict[str, Handler]:
            return {
                f"{header}[:EVENt]?": integer(held.take_event),
                f"{header}:CONDition?": integer(lambda: held.condition),
                f"{header}:ENABle?": integer(lambda: held.enable),
                f"{header}:ENABle": mask(held, "enable", 0xFFFF),
            }

        return {
            "*IDN?": lambda _: self.identity,
            "*RST": lambda call: self.reset(call.now),
            "*CLS": lambda _: self._clear_status(),
            "*TST?": integer(lambda: 0),
            "*WAI": lambda _: self._when_complete(None),
            "*OPC?": lambda _: self._when_complete("1"),
            "*OPC": lambda _: self._await_completion(),
            "*ESR?": integer(self.standard_events.take_event),
            "*ESE?": integer(lambda: self.standard_events.enable),
            "*ESE": mask(self.standard_events, "enable", 0xFF),
            "*SRE?": integer(lambda: self._service_enable),
            "*SRE": mask(self, "_service_enable", 0xFF),
            "*STB?": integer(self._status_byte),
            "SYSTem:ERRor[:NEXT]?": lambda _: self._next_error(),
            "STATus:PRESet": lambda _: self._preset_status(),
            **register("STATus:QUEStionable", self.questionable),
            **register("STATus:OPERation", self.operation),
        }

    def _when_complete(self, reply: str | None) -> str | None:
        if self.busy():
            raise NotReadyError
        return reply

    def _await_completion(self) -> None:
        self._completion_awaited = self.busy()
        self.standard_events.event |= 0 if self._completion_awaited else _OPERATION_COMPLETE

    def _next_error(self) -> str:
        error = self.errors.popleft() if self.errors else CommandError(0, "No error")
        return f'{error.code:{self.integer_format}},"{error.text}"'

    def _status_byte(self) -> int:
        summaries = {8: self.questionable, 32: self.standard_events, 128: self.operation}
        byte = sum(bit for bit, held in summaries.items() if held.event & held.enable)
        byte |= 4 * bool(self.errors) | 16 * bool(self._replies)
        return byte | 64 * bool(byte & self._service_enable)

    def _clear_status(self) -> None:
        self.errors.clear()
        self._completion_awaited = False
        self.standard_events.event = self.questionable.event = self.operation.event = 0

    def _preset_status(self) -> None:
        self.questionable.enable = self.operation.enable = 0

"""A dialogue of plain lines, for instruments that know nothing of SCPI.

A late reply never answers the next query. After a failed exchange, or when bytes have come unasked, a probe is
sent whose reply looks like no other. An instrument answers in order, so whatever comes before that is stale.
"""

import re
from collections import deque
from dataclasses import dataclass
from typing import Final

from ..core.errors import GarbledError, InstrumentError, InstrumentTimeoutError, UsageError
from ..core.host import Deadline
from .leeway import talk_error
from .transports.base import REPLY_LIMIT, Transport

NUMBER: Final = r"[+-]?(?:\d++\.?\d*+|\.\d+)(?:[Ee][+-]?0?\d{1,2})?"
"""A regular expression."""

_TIMEOUT_S: Final = 3.0
_QUIET_S: Final = 0.3
_FLOW_CONTROL: Final = b"\x00\x11\x13"
_PADDING: Final = " \t\r\n>"  # with the prompt of those that have one


@dataclass(frozen=True)
class PlainDialect:
    """Replies are described by regular expressions. An echo is recognised and dropped."""

    command_end: str
    probe: str
    probe_reply: str
    before_probe: tuple[str, ...] = ()
    """Commands that stop an instrument's own talk."""
    unasked: str | None = None
    """A line that can come at any time and answers nothing."""
    reply_end: str = r"[\r\n]"


class PlainDialogue:
    def __init__(self, transport: Transport, dialect: PlainDialect) -> None:
        self._transport = transport
        self._dialect = dialect
        self._unread = ""
        self._in_step = False
        self._answered = False
        self._echoes: deque[str] = deque(maxlen=3)

    def probe(self) -> re.Match[str]:
        """Get in step. Raises WrongInstrumentError if an instrument not yet heard from says something else."""
        self._transport.discard_input()
        self._unread, self._in_step = "", False
        for command in self._dialect.before_probe:
            self._write(command)
            self._transport.discard_input(_QUIET_S)
        self._write(self._dialect.probe)
        deadline, heard = Deadline(self._transport.host, _TIMEOUT_S), ""
        while (line := self._line(deadline)) is not None:
            # What precedes it on the line is the rest of a cut reply.
            if found := re.search(f"(?:{self._dialect.probe_reply})$", line, re.ASCII):
                self._in_step = self._answered = True
                return found
            heard = line
        heard = heard or self._unread.strip(_PADDING)
        if heard and not self._answered:
            cause = f"the reply to {self._dialect.probe} was {heard[:60]!a}; check the model and line speed"
            raise talk_error(heard)(f"{self._transport.address}: {cause}.")
        raise self._silence(self._dialect.probe)

    def send(self, command: str) -> None:
        """A command that has no reply."""
        self._begin(command)
        self._in_step = True

    def query(self, command: str, form: str) -> re.Match[str]:
        """A reply of one line, which must match the regular expression `form`."""
        self._begin(command)
        line = self._reply(command, Deadline(self._transport.host, _TIMEOUT_S))
        if line is None:
            raise self._silence(command)
        if not (found := re.fullmatch(form, line, re.ASCII)):
            raise self.garbled(command, line)
        self._in_step = True
        return found

    def lines(self, command: str, *, required: bool) -> list[str]:
        """A reply of any number of lines, which ends when the instrument falls silent."""
        self._begin(command)
        host, lines = self._transport.host, []
        limit = Deadline(host, 2 * _TIMEOUT_S)
        wait = Deadline(host, _TIMEOUT_S if required else 2 * _QUIET_S)
        while not limit.passed and (line := self._reply(command, wait)) is not None:
            lines.append(line)
            wait = Deadline(host, _QUIET_S)
        if required and not lines:
            raise self._silence(command)
        # More of it may yet come, so the next command starts with a probe.
        return lines

    def garbled(self, command: str, reply: str) -> InstrumentError:
        """The error to raise for a reply that makes no sense."""
        self._in_step = False
        return GarbledError(f"{self._transport.address}: the reply to {command} was garbled: {reply[:60]!a}.")

    def _begin(self, command: str) -> None:
        if not (command.isascii() and command.isprintable()):
            raise UsageError(f"{command!a} is not one line of plain ASCII, so it was not sent.")
        if not self._in_step or (self._unread + self._receive(0.0)).strip(_PADDING):
            self.probe()
        self._in_step = False  # stays so if the exchange fails
        self._write(command)

    def _reply(self, command: str, deadline: Deadline) -> str | None:
        is_probe = command.replace(" ", "").upper() == self._dialect.probe
        while (line := self._line(deadline)) is not None:
            # An earlier probe may have been answered late as well.
            if is_probe or not re.fullmatch(self._dialect.probe_reply, line):
                return line
        return None

    def _line(self, deadline: Deadline) -> str | None:
        """The next line that is no echo, or None when the time is up."""
        while True:
            while end := re.search(self._dialect.reply_end, self._unread):
                line, self._unread = self._unread[: end.start()].strip(_PADDING), self._unread[end.end() :]
                unasked = self._dialect.unasked and re.fullmatch(self._dialect.unasked, line)
                if line and line not in self._echoes and not unasked:
                    return line
            if deadline.passed or len(self._unread) > REPLY_LIMIT:
                return None
            self._unread += self._receive(deadline.remaining_s)

    def _receive(self, timeout_s: float) -> str:
        return self._transport.read(timeout_s).translate(None, _FLOW_CONTROL).decode("latin-1")

    def _write(self, command: str) -> None:
        self._echoes.append(command.strip())
        self._transport.write((command + self._dialect.command_end).encode())

    def _silence(self, command: str) -> InstrumentTimeoutError:
        return InstrumentTimeoutError(f"{self._transport.address}: no reply to {command} within {_TIMEOUT_S:g} s.")

"""A dialogue of command lines and replies, as SCPI instruments and their older relatives hold it.

A late reply never answers the next query. After a failed exchange the link is cleared and `*IDN?` is asked:
an instrument answers in order, so whatever comes before its identity is stale.
"""

import contextlib
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Final

from ..core.errors import (
    GarbledError,
    InstrumentError,
    InstrumentTimeoutError,
    UsageError,
    WrongInstrumentError,
)
from ..core.errors import RefusedError as RefusedError
from ..core.host import Deadline
from ..core.readings import Identity
from .leeway import talk_error
from .transports.base import Transport

_NUMBER: Final = re.compile(r"[+-]?(\d++\.?\d*+|\.\d+)(E[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_NOT_A_VALUE: Final = 9.9e37  # SCPI's infinity; its not-a-number is 9.91E37
_IDENTITY: Final = re.compile(r"[A-Za-z][^,]*,[^,]+,[^,]*,[ -~]*")
_PROMPT: Final = re.compile(r"(?:scpi|(?P<error>E[+-] ?\d+)) ?>\Z")
_QUOTED: Final = re.compile(r"\"[^\"]*\"|'[^']*'")
_FLOW_CONTROL: Final = b"\x00\x11\x13"
_LONGEST_ERROR_QUEUE: Final = 40


@dataclass(frozen=True)
class Dialect:
    """How a model frames its lines. An echo is recognised and dropped, and a reply may end in LF or CR LF."""

    command_end: bytes = b"\n"
    prompt: bool = False
    """Every exchange ends in `scpi >`, or in `E-113>` and the like while an error is queued."""
    timeout_s: float = 3.0


def parse_number(text: str) -> float | None:
    """None for the values that stand for no value, such as 9.91E37. Raises ValueError for what is no number."""
    if not _NUMBER.fullmatch(text.strip()):
        raise ValueError(f"{text!r} is not a number")
    value = float(text)
    return value if math.isfinite(value) and abs(value) < _NOT_A_VALUE else None


class Dialogue:
    def __init__(self, transport: Transport, dialect: Dialect | None = None) -> None:
        self._transport = transport
        self._dialect = dialect or Dialect()
        self._identity = ""
        self._in_step = False
        self._must_clear = False
        self._error_prompted = False
        self._errors: list[str] = []
        self._echoes: set[str] = set()
        self._unprompted = ""

    def identify(self, *models: str, siblings: tuple[str, ...] = ()) -> Identity:
        """Raises WrongInstrumentError unless the model field starts with one of these names. Makers get renamed."""
        self._get_in_step()
        maker, model, serial, firmware = (part.strip() for part in self._identity.split(",", 3))
        if not model.upper().startswith(tuple(name.upper() for name in (*models, *siblings))):
            wanted = " or ".join(models)
            raise WrongInstrumentError(f"{self._transport.address}: a {maker} {model} answered, not a {wanted}.")
        return Identity(maker, model, "" if serial == "0" else serial, firmware)

    def send(self, command: str) -> None:
        """A command that has no reply. Only a prompt can refuse it at once; otherwise ask for `errors`."""
        self._converse(command, self._dialect.timeout_s, expect_reply=False)

    def query(self, command: str, timeout_s: float | None = None) -> str:
        """The reply, without echo and prompt. Before a prompt it can have several lines, joined by LF."""
        return self._converse(command, timeout_s or self._dialect.timeout_s, expect_reply=True)

    def exchange(self, command: str) -> str:
        """A line as typed at the bench: a query if it has a question mark."""
        return self._converse(command, self._dialect.timeout_s, expect_reply="?" in _QUOTED.sub("", command))

    def numbers(self, command: str, count: int, timeout_s: float | None = None) -> list[float | None]:
        """Exactly `count` numbers, separated by commas or semicolons, each as `parse_number` gives it."""
        reply = self.query(command, timeout_s)
        with contextlib.suppress(ValueError):
            if len(values := [parse_number(part) for part in re.split("[,;]", reply)]) == count:
                return values
        raise self.garbled(command, reply)

    def number(self, command: str, timeout_s: float | None = None) -> float | None:
        return self.numbers(command, 1, timeout_s)[0]

    def errors(self) -> list[str]:
        """Empty the error queue. The entries are as the instrument words them, oldest first."""
        if not self._in_step:
            self._get_in_step()
        self._collect_errors()
        errors, self._errors = self._errors, []
        return errors

    def garbled(self, command: str, reply: str) -> InstrumentError:
        """The error to raise for a reply that makes no sense. The link is confirmed before it is used again."""
        self._in_step, self._must_clear = False, True
        return GarbledError(f"{self._transport.address}: the reply to {command} was garbled: {reply[:60]!a}.")

    def _converse(self, command: str, timeout_s: float, *, expect_reply: bool) -> str:
        if not (command.isascii() and command.isprintable()):
            raise UsageError(f"{command!a} is not one line of plain ASCII, so it was not sent.")
        if not self._in_step:
            self._get_in_step()
        reply = self._ask(command, timeout_s, expect_reply=expect_reply)
        if self._error_prompted:
            known = len(self._errors)
            self._collect_errors()
            if not reply:
                cause = "; ".join(self._errors[known:])
                del self._errors[known:]
                raise RefusedError(f"{self._transport.address} refused {command}: {cause}.")
        return reply

    def _ask(self, command: str, timeout_s: float, *, expect_reply: bool = True) -> str:
        # Stays so if anything below fails.
        self._in_step, self._must_clear = False, True
        self._write(command)
        reply = ""
        if expect_reply or self._dialect.prompt:
            replies = self._replies(command, timeout_s)
            reply = next(replies)
            # An earlier attempt to get in step may have been answered late as well.
            while reply.endswith(self._identity) and "*IDN?" not in command.upper():
                reply = next(replies)
            self._echoes.clear()
        self._in_step, self._must_clear = True, False
        return reply

    def _get_in_step(self) -> None:
        if self._must_clear:
            self._transport.clear()
        else:
            self._transport.discard_input()
        self._in_step, self._must_clear = False, True
        self._write("*IDN?")
        self._identity = self._await_identity()
        self._in_step, self._must_clear = True, False
        if self._error_prompted:
            self._collect_errors()

    def _await_identity(self) -> str:
        heard = self._unprompted = ""
        try:
            replies = self._replies("*IDN?", self._dialect.timeout_s)
            while True:
                heard = next(replies).rpartition("\n")[2] or heard
                if self._identity and heard.endswith(self._identity):
                    return self._identity
                if not self._identity and _IDENTITY.fullmatch(heard):
                    return heard
        except InstrumentTimeoutError:
            if not (heard or self._identity):  # at a wrong speed, no line may ever end
                rest = self._unprompted + self._transport.read(0.0).translate(None, _FLOW_CONTROL).decode("latin-1")
                heard = rest.replace("*IDN?", "").strip()
            # Another identity is another instrument. So is other talk, unless the right one has been heard before.
            if heard and (not self._identity or _IDENTITY.fullmatch(heard)):
                self._identity = ""
                check = "the end of its lines" if _IDENTITY.fullmatch(heard) else "the model and line speed"
                cause = f"the reply to *IDN? was {heard[:60]!a}; check {check}"
                raise talk_error(heard)(f"{self._transport.address}: {cause}.") from None
            raise

    def _collect_errors(self) -> None:
        for _ in range(_LONGEST_ERROR_QUEUE):
            entry = self._ask(":SYST:ERR?", self._dialect.timeout_s)
            if not (code := re.match(r"([+-]?\d{1,9}) *,", entry)):
                raise self.garbled(":SYST:ERR?", entry)
            if not int(code[1]):
                return
            self._errors.append(entry)

    def _write(self, command: str) -> None:
        self._echoes |= {command.strip(), "*IDN?"}
        self._transport.write(command.encode() + self._dialect.command_end)

    def _replies(self, command: str, timeout_s: float) -> Iterator[str]:
        """Each reply as it comes, until the time is up and this raises."""
        deadline = Deadline(self._transport.host, timeout_s)
        with contextlib.suppress(InstrumentTimeoutError):
            while not deadline.passed:
                if self._dialect.prompt:
                    yield self._read_to_prompt(deadline)
                elif (line := self._read_text(b"\n", deadline).strip()) and line not in self._echoes:
                    yield line
        raise InstrumentTimeoutError(f"{self._transport.address}: no reply to {command} within {timeout_s:g} s.")

    def _read_to_prompt(self, deadline: Deadline) -> str:
        text = self._read_text(b">", deadline)
        while not (prompt := _PROMPT.search(text)):
            self._unprompted = text
            if deadline.passed:
                raise InstrumentTimeoutError
            text += self._read_text(b">", deadline)
        self._error_prompted = bool(prompt["error"])
        lines = text[: prompt.start()].splitlines()
        return "\n".join(line.rstrip() for line in lines if line.strip() not in self._echoes).strip()

    def _read_text(self, end: bytes, deadline: Deadline) -> str:
        return self._transport.read_until(end, deadline.remaining_s).translate(None, _FLOW_CONTROL).decode("latin-1")

"""How a driver bends when an instrument does not answer as its manual says.

Each command of a driver is one of three kinds. An *essential* one is simply sent: if it fails, its error stops the
work. Steering is always of this kind. An *optional* one goes through `Leeway.attempt`: if it is refused, unanswered
or unreadable, that one value is lost and a warning names the command and the reply. A *doubtful* one is attempted
too, but a right measurement depends on what it would have shown, so its failure is a doubt, which a station raises
as an alarm. Warnings and doubts describe the present: each goes when its command works again.

An instrument that is switched off answers no query either. So before silence or nonsense is forgiven, the instrument
must show that it is still there, and if it does not, that error is raised.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Final, NamedTuple, TypeVar

from ..core.errors import (
    GarbledError,
    InstrumentError,
    InstrumentTimeoutError,
    LineSpeedError,
    LinkLostError,
    RefusedError,
    UsageError,
    WrongInstrumentError,
)
from ..core.host import Deadline
from .transports.base import Transport

_Value = TypeVar("_Value")

_RESTS_S: Final = (0.0, 60.0, 600.0, 3600.0)
"""A command that is repeatedly ignored is skipped for longer each time, since each try costs a time-out."""
_REMEDIES: Final = (
    (LineSpeedError, "It talks, but not legibly: check baud and framing. `refsys device find` finds them."),
    (WrongInstrumentError, "Check the address and the model. `refsys device find` tells what is there."),
    (RefusedError, "It is there, and refuses a command that is needed: check its firmware, options and log-in."),
    (GarbledError, "It is there, but its reply is not understood: report this with `refsys device test`."),
    (InstrumentTimeoutError, "It is silent: check its power and its cable. `refsys device find` tries other speeds."),
)


@dataclass(frozen=True)
class Adjustments:
    """What a user changes in a driver's dialogue."""

    skip: tuple[str, ...] = ()
    """Commands to leave out, whole or by their first words, in any case."""
    setup: tuple[str, ...] = ()
    """Commands to send before the driver's own settings, so that what it reads back includes their effect."""

    def __post_init__(self) -> None:
        if fault := next(filter(None, map(command_fault, (*self.skip, *self.setup))), None):
            raise UsageError(f"A command cannot be skipped or added: {fault}.")


def command_fault(command: str) -> str | None:
    if not (command.strip() and command.isascii() and command.isprintable()):
        return "a command is one line of plain ASCII, with no line end"
    if _words(command)[:1] == ["LOGIN"]:
        return "a password does not belong among commands, which are recorded; give a user and a password instead"
    return None


class _Remark(NamedTuple):
    sentence: str
    doubt: bool


class Leeway:
    """What one driver has had to do without. `confirm` raises unless the instrument still answers."""

    def __init__(self, transport: Transport, confirm: Callable[[], object]) -> None:
        self.adjustments = Adjustments()
        self._transport = transport
        self._confirm = confirm
        self._confirming = False
        self._remarks: dict[str, _Remark] = {}
        self._told: set[str] = set()
        self._ignored: dict[str, tuple[int, Deadline]] = {}
        self._skips_used: set[str] = set()

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(remark.sentence for remark in self._remarks.values() if not remark.doubt)

    @property
    def doubts(self) -> tuple[str, ...]:
        return tuple(remark.sentence for remark in self._remarks.values() if remark.doubt)

    def take_news(self) -> list[str]:
        """The warnings and doubts whose command or subject has not been named before."""
        news = [remark.sentence for subject, remark in self._remarks.items() if subject not in self._told]
        self._told.update(self._remarks)
        return news

    def attempt(self, command: str, ask: Callable[[], _Value], cost: str, *, doubt: bool = False) -> _Value | None:
        """What `ask` returns, or None if the command is skipped or `ask` raises an InstrumentError.

        `cost` is a clause that says what is lost, such as "beam_current is not read".
        """
        if self.skips(command):
            if doubt:
                self.miss(command, "it is skipped", cost, doubt=True)
            return None
        silences, rest = self._ignored.get(command, (0, None))
        if self._confirming or (rest and not rest.passed):
            return None
        try:
            value = ask()
        except (LinkLostError, WrongInstrumentError):
            raise
        except InstrumentError as error:
            if not isinstance(error, RefusedError):
                self._require_presence()
            if isinstance(error, InstrumentTimeoutError):
                rest_s = _RESTS_S[min(silences, len(_RESTS_S) - 1)]
                self._ignored[command] = silences + 1, Deadline(self._transport.host, rest_s)
            self.miss(command, str(error).removeprefix(self._transport.address).strip(":. "), cost, doubt=doubt)
            return None
        self._ignored.pop(command, None)
        self.withdraw(command)
        return value

    def miss(self, command: str, cause: str, cost: str, *, doubt: bool = False) -> None:
        """For a failure that the driver finds itself. `cause` quotes the reply."""
        named = cause if command in cause else f"{command}: {cause}"
        self.note(command, f"{cost[:1].upper()}{cost[1:]} ({named}).", doubt=doubt)

    def note(self, subject: str, sentence: str, *, doubt: bool = False) -> None:
        """Any other warning or doubt. It replaces the last one on that subject."""
        self._remarks[subject] = _Remark(sentence, doubt)

    def withdraw(self, subject: str) -> None:
        self._remarks.pop(subject, None)

    def untried(self, found: str, known: str) -> None:
        """The instrument is a sibling of the model that the driver was written for, or has other firmware."""
        self.note("model", f"This is a {found}, which is untried. It is driven as a {known}, by what it answers.")

    def skips(self, command: str) -> bool:
        """Whether the user wants it left out. `attempt` asks this itself."""
        if not self.adjustments.skip:
            return False
        words = _words(command)
        matches = [skip for skip in self.adjustments.skip if (start := _words(skip)) and words[: len(start)] == start]
        self._skips_used.update(matches)
        return bool(matches)

    def note_unused_skips(self) -> None:
        """Call once the driver has been through its whole dialogue."""
        if unused := [skip for skip in self.adjustments.skip if skip not in self._skips_used]:
            cause = "the driver has not sent it, or cannot do without it"
            self.note("skip", f"Nothing was skipped for {', '.join(map(repr, unused))}: {cause}.")

    def _require_presence(self) -> None:
        self._confirming = True
        try:
            self._confirm()
        finally:
            self._confirming = False


def remedy(error: Exception | None) -> str:
    """What to do about an error that stopped a driver."""
    fallback = "Check its power, its cable and its address."
    return next((text for kind, text in _REMEDIES if isinstance(error, kind)), fallback)


def talk_error(heard: str) -> type[WrongInstrumentError]:
    """The error for text that is not the wanted reply. Legible text is another instrument's."""
    return WrongInstrumentError if heard.isascii() and heard.isprintable() else LineSpeedError


def _words(command: str) -> list[str]:
    return re.findall(r"[^\s,=]+", command.upper().strip().removeprefix(":"))

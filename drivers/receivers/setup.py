"""What the set-up of every receiver has in common.

A setting is read, written only if it differs, and read again, because many writes restart the tracking and an
acknowledgement proves little. One that fails costs only itself, and gets one sentence that quotes the receiver. If a
right measurement depends on it, it is *vital*, and that sentence is also a doubt. Silence is forgiven only while the
receiver still answers something else.
"""

import math
import re
from collections.abc import Callable, Iterable
from typing import Final, Generic, NamedTuple, TypeVar

from ...core.errors import GarbledError, InstrumentTimeoutError, LineSpeedError, RefusedError, WrongInstrumentError
from ..leeway import Leeway
from ..roles import Configuration
from ..transports.base import Transport
from ..transports.serial_port import SerialTransport

_Value = TypeVar("_Value")
_Result = TypeVar("_Result", covariant=True)

_WRITES: Final = 2


class Step(NamedTuple, Generic[_Result]):
    command: str
    """As a user would name it to have it skipped."""
    run: Callable[[], _Result]


class Setup:
    """Gathers one `Configuration`. `confirm` raises unless the receiver still answers."""

    def __init__(self, leeway: Leeway, address: str, confirm: Callable[[], object]) -> None:
        self.leeway = leeway
        self.values: dict[str, str | float | bool] = {}
        self.delay_settings: dict[str, str | float | bool] = {}
        self._address = address
        self._confirm = confirm
        self.refused: list[str] = []

    def attempt(self, step: Step[_Value]) -> tuple[_Value | None, str]:
        """The result, or None and the cause."""
        if self.leeway.skips(step.command):
            return None, f"{step.command} is skipped"
        try:
            return step.run(), ""
        except (RefusedError, GarbledError, InstrumentTimeoutError) as error:
            if not isinstance(error, RefusedError):
                self._confirm()
            return None, str(error).removeprefix(self._address).strip(":. ")

    def apply(
        self,
        name: str,
        wanted: str,
        read: Step[_Value],
        write: Step[object],
        holds: Callable[[_Value], bool],
        show: Callable[[_Value], str] = str,
        *,
        vital: bool = False,
    ) -> _Value | None:
        """What is read in the end. `wanted` and `show` give the wanted and a found state as text."""
        found, unread = self.attempt(read)
        unwritten = ""
        for _ in range(_WRITES):
            if found is not None and holds(found):
                break
            unwritten = self.attempt(write)[1]
            was_unread = found is None
            found, unread = self.attempt(read)
            if found is None and was_unread:
                break
        self.leeway.withdraw(name)
        if found is None or not holds(found):
            outcome = "cannot be read back" if found is None else f"is {show(found)}"
            cause = unread or unwritten
            if vital or not self.leeway.skips((read if found is None else write).command):
                self.refuse(name, f"{name} was set to {wanted} but {outcome}{f' ({cause})' * bool(cause)}.", vital)
        return found

    def read_delay_setting(self, name: str, read: Step[str | float]) -> str | float | None:
        """One that is the laboratory's to choose. Firmware that refuses the query does not have the setting."""
        try:
            found, cause = (None, f"{read.command} is skipped") if self.leeway.skips(read.command) else (read.run(), "")
        except RefusedError as error:
            self.leeway.miss(read.command, str(error).removeprefix(self._address).strip(":. "), f"{name} is not read")
            return None
        except (GarbledError, InstrumentTimeoutError):
            found, cause = self.attempt(read)
        if found is None:
            self.leeway.miss(read.command, cause, f"a change of {name} would go unnoticed", doubt=True)
        else:
            self.leeway.withdraw(read.command)
            self.values[name] = self.delay_settings[name] = found
        return found

    def refuse(self, subject: str, sentence: str, vital: bool = False) -> None:
        self.refused.append(sentence)
        if vital:
            self.leeway.note(subject, sentence, doubt=True)

    def configuration(self, pulse_delay_s: float | None) -> Configuration:
        return Configuration(self.values, tuple(self.refused), pulse_delay_s, self.delay_settings)


def number_in(text: str) -> float | None:
    """In any of the usual notations; None unless it is finite."""
    try:
        return value if math.isfinite(value := float(text)) else None
    except ValueError:
        return None


def same(found: str, wanted: str, tolerance: float) -> bool:
    """Receivers print numbers in their own way."""
    numbers = number_in(found), number_in(wanted)
    if numbers[0] is None or numbers[1] is None:
        return found.lower() == wanted.lower()
    return abs(numbers[0] - numbers[1]) <= tolerance


def is_newer(firmware: str, known: str) -> bool:
    """By as many of its leading numbers as `known` has."""
    found, newest = ([int(digits) for digits in re.findall(r"\d{1,9}", text)] for text in (firmware, known))
    return found[: len(newest)] > newest


def at_some_speed(transport: Transport, ask: Callable[[], _Value | None], speeds: Iterable[int]) -> _Value | None:
    """The first answer to `ask` at one of these speeds. With none, the port stays at the last of them.

    Behind a terminal server the speed is not ours to change.
    """
    for baud in speeds if isinstance(transport, SerialTransport) else ():
        transport.set_baud(baud)
        if (answer := ask()) is not None:
            return answer
    return None


def absence(transport: Transport, maker: str, heard: bytes) -> Exception:
    """The error for a receiver that did not answer. `heard` is the last of what came instead."""
    address = transport.address
    if not heard:
        return InstrumentTimeoutError(f"{address}: no {maker} receiver answers; check its power and cable.")
    kind = LineSpeedError if isinstance(transport, SerialTransport) and not heard.isascii() else WrongInstrumentError
    return kind(f"{address}: what talks here does not answer as a {maker}; check model and speed.")

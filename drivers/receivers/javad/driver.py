"""Javad receivers. A command that begins with %tag% is answered with that tag, so no reply can be mistaken."""

import re
from functools import partial
from typing import Final

from ....core.errors import GarbledError, InstrumentTimeoutError, RefusedError, UsageError
from ....core.host import Deadline
from ....core.readings import Identity
from ...roles import Configuration, Receiver, ReceiverSettings
from ...transports.base import Line, Transport
from ..setup import Setup, Step, absence, number_in, same
from . import layouts
from .decoder import GreisDecoder

# Period in seconds, phase, count and flags. With no flag a message comes even if it has not changed, so the
# archive can be cut at any epoch.
MESSAGES: Final = {
    **dict.fromkeys(("RT", "RD", "GT", "SI", "NN", "SS", "TO", "DO", "ZA", "YA", "TC"), "{1,0,0,0}"),
    **{name.format(slot): "{1,0,0,0}" for slot in layouts.SLOTS for name in ("R{}", "P{}", "D{}", "{}E")},
    **dict.fromkeys(("GE", "NE", "EN", "CN", "QE", "IE", "IO", "UO", "EU"), "{60,0,0,0}"),
    "WD": "1",
    "ET": "{1,0,0,0}",
}
"""In order of output."""
LONGEST_DELAY_NS: Final = 500_000

_REPLY_S: Final = 2.0  # a reply can queue behind a whole second's output
_TRIES: Final = 2
_LOCK_TRIES: Final = 10
_DELAY: Final = ("dev/pps/a/offs/ms", "dev/pps/a/offs/ns")
_EDGE: Final = "dev/event/a/edge"
_POSITION: Final = "ref/pos/gps/xyz"
_CORRELATOR: Final = "raw/corr/ca/code"
_EVENT_OFFSET: Final = "dev/event/a/offs"
_VITAL_MESSAGES: Final = ("RT", "GT", "SI", "TO", "RC")


class Javad(Receiver):
    line = Line(115_200)
    extension = "jps"
    maker = "Javad"
    accepts_external_clock = True
    two_frequencies = True

    def __init__(self, transport: Transport) -> None:
        super().__init__(transport)
        # Tags differ from those of an earlier connection, whose replies may still be under way.
        self._tag = transport.host.monotonic_ns() // 1000 % 10**9
        self._heard = b""

    @classmethod
    def decoder(cls, reference: int | None = None, *, measurements: bool = True) -> GreisDecoder:
        return GreisDecoder(reference, measurements=measurements)

    def identify(self) -> Identity:
        board = self._board()
        serial, firmware = (
            (self._optional(name, f"its {what} is not known") or "").partition(" ")[0]
            for name, what in (("rcv/sn", "serial number"), ("rcv/ver/main", "firmware"))
        )
        return Identity(self.maker, board, serial, firmware)

    def exchange(self, command: str) -> str:
        accepted, text = self._ask(command, tries=1)
        return text if accepted else f"ER {text}"

    def configure(self, settings: ReceiverSettings) -> Configuration:
        if not abs(settings.pulse_delay_s) * 1e9 <= LONGEST_DELAY_NS:
            raise UsageError(f"{self.transport.address}: a Javad can move its pulse by 500 µs at most.")
        setup, external = Setup(self.leeway, self.transport.address, self._confirm_presence), settings.external_clock
        # A clock that was aligned to the other edge must be aligned again.
        on_falling_edge = external and setup.attempt(self._printing(_EDGE))[0] == "fall"
        harmless = ("ref/pos/", "pos/", *("dev/pps/",) * external)
        found: dict[str, str] = {}
        for name, planned in _parameters(settings).items():
            # Holding a position that did not take would be worse than holding none.
            unplaced = name == "pos/clk/fixpos" and not _agree(found.get(_POSITION, ""), _place(settings))
            wanted = "off" if unplaced else planned
            write = Step(command := f"set,/par/{name},{wanted}", partial(self._obey, command))
            holds = partial(_agree, wanted=wanted)
            state = setup.apply(name, wanted, self._printing(name), write, holds, vital=not name.startswith(harmless))
            found |= {} if state is None else {name: state}
        setup.values |= found
        self._note_delay_setting(setup, _CORRELATOR)
        if external:
            self._note_delay_setting(setup, _EVENT_OFFSET)
            setup.delay_settings |= {_EDGE: found[_EDGE]} if _EDGE in found else {}
            self.leeway.withdraw("clock")
            if complaint := self._align_clock(setup, again=on_falling_edge):
                setup.refuse("clock", complaint, vital=True)
        if antenna := self._optional("ant/dc", "the antenna's state is not known"):
            setup.values["ant/dc"] = antenna
        self._start_output(setup)
        placed = [found.get(f"dev/pps/a/{name}") for name in ("edge", "time", "tied")] == ["rise", "gps", "on"]
        ms, ns = (number_in(found.get(name, "")) for name in _DELAY)
        return setup.configuration((ms * 1e6 + ns) / 1e9 if placed and ms is not None and ns is not None else None)

    def _confirm_presence(self) -> None:
        self._board()

    def _board(self) -> str:
        self._heard = b""
        try:
            board = self._printing("rcv/ver/board").run()
        except InstrumentTimeoutError:
            board = ""
        if not board:
            raise absence(self.transport, "Javad", self._heard)
        return board

    def _note_delay_setting(self, setup: Setup, name: str) -> None:
        command, read = self._printing(name)

        def value() -> str | float:
            if (found := number_in(text := read())) is None and not text.isalpha():
                raise GarbledError(f"{self.transport.address}: {command} is answered with {text!r}.")
            return text if found is None else found

        setup.read_delay_setting(name, Step(command, value))

    def _align_clock(self, setup: Setup, again: bool) -> str:
        """The receiver puts its millisecond grid on the reference's pulse once, which needs the frequency first."""
        if cause := self._await(setup, "frq/stat", "locked"):
            return f"The receiver does not lock to the external 10 MHz ({cause}); check its cable and level."
        if again or setup.attempt(self._printing("dev/event/a/locked"))[0] == "off":
            command = "set,/par/dev/event/a/lock,on"
            cause = setup.attempt(Step(command, partial(self._obey, command)))[1]
        if cause := cause or self._await(setup, "dev/event/a/locked", "on"):
            return f"The receiver's clock is not aligned to the external 1 PPS ({cause}); check Event A's cable."
        return ""

    def _await(self, setup: Setup, name: str, wanted: str) -> str:
        """Empty once it holds; otherwise what is found."""
        for _ in range(_LOCK_TRIES):
            state, cause = setup.attempt(self._printing(name))
            setup.values |= {name: state} if state else {}
            if state in (wanted, None):
                return cause
            self.transport.host.sleep(0.5)
        return f"{name} is {state}"

    def _start_output(self, setup: Setup) -> None:
        """Messages come in the order of enabling, so the old list must go. It stays if no new one can be made."""
        self.leeway.withdraw("output")
        if cause := self._enable(setup, "RT"):
            sentence = f"The receiver refuses to start messages, so its output was left as it was ({cause})."
            setup.refuse("output", sentence, vital=True)
            return
        self.leeway.attempt("dm", partial(self._obey, "dm"), "the port's other messages stay on")
        for name in MESSAGES:
            self.leeway.withdraw(name)
            vital = name in _VITAL_MESSAGES
            if (cause := self._enable(setup, name)) and (vital or not self.leeway.skips(_enabling(name))):
                setup.refuse(name, f"The message {name} was asked for but refused ({cause}).", vital)

    def _enable(self, setup: Setup, name: str) -> str:
        """Why it failed; empty if it did not."""
        return setup.attempt(Step(_enabling(name), partial(self._obey, _enabling(name))))[1]

    def _optional(self, name: str, cost: str) -> str | None:
        return self.leeway.attempt(*self._printing(name), cost)

    def _printing(self, name: str) -> Step[str]:
        return Step(f"print,/par/{name}", lambda: self._obey(f"print,/par/{name}").strip('"'))

    def _obey(self, command: str) -> str:
        accepted, text = self._ask(command)
        if not accepted:
            raise RefusedError(f"{self.transport.address}: {command} is answered with ER {text}.")
        return text

    def _ask(self, command: str, tries: int = _TRIES) -> tuple[bool, str]:
        """Whether it was accepted, and the reply. The tag is looked for directly: a cut message must not hide it."""
        for _ in range(tries):
            self._tag += 1
            tag = f"%{self._tag}%".encode()
            self.transport.write(tag + command.encode() + b"\r\n")
            header = re.compile(rb"(RE|ER)([0-9A-F]{3})" + tag)
            heard, deadline = b"", Deadline(self.transport.host, _REPLY_S)
            while not deadline.passed:
                data = self.transport.read(deadline.remaining_s)
                self._heard = (self._heard + data)[-200:]
                heard = heard[-4200:] + data
                if (found := header.search(heard)) and len(heard) >= (end := found.end(2) + int(found[2], 16)):
                    if (text := heard[found.end() : end]).isascii():
                        return found[1] == b"RE", text.decode().strip()
                    break
        raise InstrumentTimeoutError(f"{self.transport.address}: no reply to {command} within {_REPLY_S:g} s.")


def _parameters(settings: ReceiverSettings) -> dict[str, str]:
    """In order of setting."""
    clock = {"frq/input": "int"}
    if settings.external_clock:
        clock = {"frq/ext": "10", "frq/input": "ext", _EDGE: "rise", "dev/event/a/in": "on"}
    position = {"pos/clk/fixpos": "off"}
    if settings.position:
        position = {_POSITION: _place(settings), "pos/clk/fixpos": "on"}
    pulse = {"time": "gps", "tied": "on", "edge": "rise", "per/ms": "1000", "offs/ms": "0"}
    pulse |= {"offs/ns": str(round(settings.pulse_delay_s * 1e9)), "out": "on"}
    general = {"osc/mode": "off", "raw/time/ref": "gps"}
    return general | clock | position | {f"dev/pps/a/{name}": value for name, value in pulse.items()}


def _place(settings: ReceiverSettings) -> str:
    return "{W84" + "".join(f",{metres:.4f}" for metres in settings.position or ()) + "}"


def _enabling(name: str) -> str:
    return f"em,,/msg/jps/{name}:{MESSAGES[name]}"


def _agree(found: str, wanted: str) -> bool:
    ours, theirs = (text.strip("{}").split(",") for text in (wanted, found))
    return len(ours) == len(theirs) and all(map(partial(same, tolerance=1e-3), theirs, ours))

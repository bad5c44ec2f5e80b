"""Applying a Septentrio receiver's settings and reading them back."""

from collections.abc import Callable, Sequence
from typing import Final

from ...roles import ReceiverSettings
from ..setup import Setup, Step, number_in, same
from ..signals import turn_on_signals
from ._dialogue import Dialogue
from ._navigation import BLOCKS
from .layouts import Block
from .pages import KINDS

_ESSENTIAL: Final = (
    Block.MeasEpoch, Block.MeasExtra, Block.EndOfMeas, Block.PVTGeodetic, Block.ReceiverTime, Block.xPPSOffset,
    Block.ReceiverStatus, Block.ReceiverSetup,
)  # fmt: skip
# The maker's converter takes its navigation data from the decoded blocks, and only raw pages hold SBAS and NavIC.
_FURTHER: Final = (Block.RFStatus, *KINDS, *map(Block, BLOCKS))
_RESOLUTION: Final = 0.0051  # the pulse's delay is shown with two decimals
_SIGNALS: Final = {
    "GPS:C1": "GPSL1CA", "GPS:P1": "GPSL1PY GPSL1CA GPSL2PY", "GPS:L1C": "GPSL1C", "GPS:C2": "GPSL2C",
    "GPS:P2": "GPSL2PY GPSL1CA", "GPS:L5": "GPSL5",
    "GLO:C1": "GLOL1CA", "GLO:P1": "GLOL1P", "GLO:C2": "GLOL2CA", "GLO:P2": "GLOL2P GLOL2CA",
    "GAL:E1": "GALL1BC", "GAL:E5a": "GALE5a", "GAL:E5b": "GALE5b",
    "BDS:B1I": "BDSB1I", "BDS:B2I": "BDSB2I", "BDS:B3I": "BDSB3I", "BDS:B1C": "BDSB1C", "BDS:B2a": "BDSB2a",
    "QZS:C1": "QZSL1CA", "QZS:L1C": "QZSL1C", "QZS:C2": "QZSL2C", "QZS:L5": "QZSL5", "IRN:L5": "NAVICL5",
}  # fmt: skip
"""The receiver's name for each, then the others without which it is not tracked."""


class Settings:
    def __init__(self, dialogue: Dialogue, setup: Setup) -> None:
        self._dialogue = dialogue
        self._setup = setup

    def apply(self, name: str, *choices: Sequence[str], index: str = "", vital: bool = False) -> list[str] | None:
        """Returns what is read back. A later choice of arguments is for firmware that refuses those before it.

        An empty argument keeps its value; `index` picks one of several, or all.
        """
        indices = [index] if index else []
        query = ", ".join([f"get{name}", *indices])
        *first, last = (", ".join([f"set{name}", *indices, *arguments]) for arguments in choices)

        def is_wanted(state: list[str]) -> bool:
            return any(holds(arguments, state) for arguments in choices)

        def read() -> list[str]:
            return min((state[len(indices) :] for state in self._dialogue.states(query)), key=is_wanted)

        def write() -> None:
            if all(self._dialogue.ask(command).refused for command in first):
                self._dialogue.obey(last)

        wanted = ", ".join(filter(None, choices[0]))
        found = self._setup.apply(name, wanted, Step(query, read), Step(last, write), is_wanted, ", ".join, vital=vital)
        if found is not None:
            self._setup.values[name] = ", ".join(found)
        return found

    def note_words(self, name: str, query: str) -> None:
        """Record a setting that is the laboratory's to choose, and that a calibration depends on."""
        self._setup.read_delay_setting(name, Step(query, lambda: ", ".join(self._dialogue.states(query)[0])))

    def note_range_corrections(self) -> None:
        """The receiver takes these off its pseudoranges. A laboratory may have calibrated with them, so they stay."""

        def nanoseconds(query: str, fields: int) -> dict[str, float]:
            found: dict[str, float] = {}
            for state in self._dialogue.states(query):
                if len(state) != fields or (delay_ns := number_in(state[-1])) is None:
                    raise self._dialogue.garbled(query, ", ".join(state))
                found |= dict.fromkeys("".join(state[:-1]).split("+"), delay_ns + 0.0)
            return found

        def by_signal() -> str:
            delays_ns = sorted(nanoseconds("getCalibSignalDelay", 2).items())
            return ", ".join(f"{signal} {delay_ns:.3f}" for signal, delay_ns in delays_ns if delay_ns) or "none"

        reads: dict[str, Callable[[], str | float]] = {
            "CalibCommonDelay": lambda: nanoseconds("getCalibCommonDelay", 1)[""],
            "CalibSignalDelay": by_signal,
        }
        for name, read in reads.items():
            self._setup.leeway.withdraw(name)
            if (found := self._setup.read_delay_setting(name, Step(f"get{name}", read))) not in (None, 0.0, "none"):
                advice = "The station's delays must not count that again."
                self._setup.leeway.note(name, f"The receiver takes {name} off its ranges: {found} ns. {advice}")

    def turn_on_signals(self, settings: ReceiverSettings) -> None:
        has = self._dialogue.capabilities
        names = {signal: words.split() for signal, words in _SIGNALS.items()}
        if "GALE1BC" in has:  # as the mosaic-G5 spells it
            names["GAL:E1"] = ["GALE1BC"]
        query = "getSignalTracking"
        states = self._setup.leeway.attempt(query, lambda: self._dialogue.states(query), "the signals are not checked")
        if states is None:
            return
        on = states[0][0].split("+")
        self._setup.values["SignalTracking"] = states[0][0]
        failed = False

        def among(available: Sequence[str] | set[str]) -> set[str]:
            return {signal for signal, needed in names.items() if set(needed).issubset(available)}

        def turn_on(choice: tuple[str, ...]) -> set[str]:
            nonlocal on, failed
            missing = dict.fromkeys(name for signal in choice for name in names[signal] if name not in on)
            if not failed and (found := self.apply("SignalTracking", ["+" + "+".join(missing)])):
                on = found[0].split("+")
            failed = not among(on).issuperset(choice)
            return among(on)

        turn_on_signals(self._setup, settings, among(on), among(has), turn_on, room_for_all=True)

    def start_output(self) -> None:
        port = self._dialogue.port
        self.apply("DataInOut", ["", "+SBF"], index=port)
        streams = [state for state in self._dialogue.states("getSBFOutput") if len(state) >= 4]
        streams = [state for state in streams if state[0].startswith("Stream") and "".join(state).isascii()]
        # The other streams may feed the receiver's own logs, or other people's programs.
        ours = [(name, blocks.split("+")) for name, to, blocks, rate, *_ in streams if (to, rate) == (port, "sec1")]
        free = [(name, ["none"]) for name, to, blocks, *_ in streams if "none" in (to, blocks)]
        if not ours + free:
            sentence = "Every SBF stream of the receiver is in use; free one with setSBFOutput."
            self._setup.refuse("SBFOutput", sentence, vital=True)
            return
        stream, kept = (ours + free)[0]
        essential = [block.name for block in _ESSENTIAL]
        further = [block.name for block in _FURTHER]

        def listed(names: list[str]) -> list[str]:
            return [port, "+".join(name for name in dict.fromkeys(names + kept) if name != "none"), "sec1"]

        def takes(arguments: list[str]) -> bool:
            command = ", ".join(["setSBFOutput", stream, *arguments])
            states = self._setup.attempt(Step(command, lambda: self._dialogue.states(command)))[0]
            if states:
                self._setup.values["SBFOutput"] = ", ".join(states[0][1:])
            return bool(states and holds(arguments, states[0][1:]))

        if takes(listed(essential + further)):
            self._setup.leeway.withdraw("SBFOutput")
            return
        # One name that this firmware does not know spoils the whole command.
        if not holds(listed(essential), self.apply("SBFOutput", listed(essential), index=stream, vital=True)):
            return
        if lacking := [name for name in further if name not in kept and not takes(["", f"+{name}"])]:
            self._setup.refuse("SBFOutput", f"SBFOutput does not take {', '.join(lacking)}.")


def holds(wanted: Sequence[str], found: Sequence[str] | None) -> bool:
    return found is not None and len(found) >= len(wanted) and all(map(_agrees, wanted, found))


def _agrees(wanted: str, found: str) -> bool:
    if number_in(wanted) is not None:
        return same(found, wanted, _RESOLUTION)
    return set(wanted.lower().split("+")) - {""} <= set(found.lower().split("+"))

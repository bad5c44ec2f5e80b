"""The SpectraDynamics HROG-5 phase and frequency offset generator."""

from typing import Final

from ...core.readings import Identity, Telemetry
from ..plain import NUMBER, PlainDialect, PlainDialogue
from ..roles import Standard
from ..transports.base import Transport
from ._common import LOCK_UNKNOWN, confirm_steering, optional_values, with_past, worded_bits

# It has no identity query, but no other instrument here repeats the query in its reply.
_DIALECT: Final = PlainDialect(command_end="\r", probe="BAUD?", probe_reply=r"BAUD\? ?\d+")
_LOOP: Final = rf"PLL\? ?Osc: ?({NUMBER}) ?dBm,? Ref: ?({NUMBER}) ?dBm,? Lock: ?({NUMBER}) ?V,? PLL: ?({NUMBER}) ?V"
_ALARMS: Final = (
    "The reference input is at fault.",
    "The internal oscillator is at fault.",
    "The loop is not locked to the reference.",
    "The tuning voltage is out of range.",
    "A command had a bad parameter.",
    "A command was not understood.",
)
_UNLOCKED: Final = 0x07
_NOT_UNDERSTOOD: Final = 0x20
_LOOP_UNITS: Final = {"oscillator_power": "W", "reference_power": "W", "lock_detector": "V", "tuning": "V"}


class Hrog(Standard):
    """It has no phase step here, because the sign of `STOFFS` could not be confirmed."""

    frequency_limit = 2e-7
    frequency_resolution = 1e-18

    def __init__(self, transport: Transport) -> None:
        super().__init__(transport)
        self._dialogue = PlainDialogue(transport, _DIALECT)

    def identify(self) -> Identity:
        self._dialogue.probe()
        return Identity("SpectraDynamics", "HROG")

    def exchange(self, command: str) -> str:
        return "\n".join(self._dialogue.lines(command, required="?" in command))

    def telemetry(self) -> Telemetry:
        values = {
            **optional_values(self, "TEMP?", lambda _: [self._number("TEMP", "C")], temperature="°C"),
            **optional_values(self, "FFOF?", lambda _: [self.frequency_offset()], steering=""),
            **optional_values(self, "TOFFS?", lambda _: [self._number("TOFFS", "ns") / 1e9], time_offset="s"),
            **optional_values(self, "PLL?", self._loop, **_LOOP_UNITS),
        }
        if (status := self.leeway.attempt("*SRE", self._latched_and_present, LOCK_UNKNOWN, doubt=True)) is None:
            return Telemetry(values)
        # A query that it does not know has its own warning.
        latched, present = (bits & ~_NOT_UNDERSTOOD if self.leeway.warnings else bits for bits in status)
        alarms = with_past(worded_bits(present, _ALARMS), worded_bits(latched, _ALARMS))
        return Telemetry(values, alarms, not present & _UNLOCKED)

    def frequency_offset(self) -> float:
        return self._number("FFOF")

    def _set_frequency_offset(self, offset: float) -> None:
        self._dialogue.send(f"FFOF {offset:.12E}")
        confirm_steering(self, offset)

    def _loop(self, command: str) -> list[float]:
        oscillator_dbm, reference_dbm, lock_v, tuning_v = map(float, self._dialogue.query(command, _LOOP).groups())
        return [self._watts(oscillator_dbm), self._watts(reference_dbm), lock_v, tuning_v]

    def _latched_and_present(self) -> tuple[int, int]:
        if not (latched := self._status()):
            return 0, 0
        self._dialogue.send("*CLS")
        return latched, self._status()

    def _status(self) -> int:
        return int(self._dialogue.query("*SRE", r"\*?SRE ?(\d{1,3})")[1])

    def _number(self, name: str, unit: str = "") -> float:
        return float(self._dialogue.query(f"{name}?", rf"{name}\? ?({NUMBER}) ?(?:{unit})?")[1])

    def _watts(self, level_dbm: float) -> float:
        if abs(level_dbm) > 200:
            raise self._dialogue.garbled("PLL?", f"{level_dbm:g} dBm")
        return float(f"{10 ** (level_dbm / 10 - 3):.4g}")

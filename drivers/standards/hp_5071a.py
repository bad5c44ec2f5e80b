"""The 5071A caesium standard of HP, Agilent, Symmetricom and Microchip."""

from dataclasses import replace
from functools import partial
from typing import Final

from ...core.readings import Identity, Quantity, Telemetry
from ..roles import Standard
from ..scpi import Dialect, Dialogue
from ..transports.base import Transport
from ._common import LOCK_UNKNOWN, confirm_steering, optional_values

_QUERIES: Final = (
    ("DIAG:TEMP?", "°C", ("temperature",)),
    ("ROSC:STE?", "", ("steering",)),
    ("ROSC:CONT?", "", ("oscillator_control",)),
    ("DIAG:CURR:BEAM?", "A", ("beam_current",)),
    ("DIAG:CURR:CFI?", "A", ("c_field_current",)),
    ("DIAG:CURR:PUMP?", "A", ("ion_pump_current",)),
    ("DIAG:GAIN?", "", ("signal_gain",)),
    ("DIAG:RFAM?", "", ("rf_amplitude_1", "rf_amplitude_2")),
    ("DIAG:VOLT:EMUL?", "V", ("electron_multiplier",)),
    ("DIAG:VOLT:COV?", "V", ("caesium_oven",)),
    ("DIAG:VOLT:HWI?", "V", ("hot_wire_ioniser",)),
    ("DIAG:VOLT:MSP?", "V", ("mass_spectrometer",)),
    ("DIAG:VOLT:ROSC?", "V", ("oscillator_oven",)),
    ("DIAG:VOLT:PLL?", "V", ("dro_tuning", "saw_tuning", "pll_87_mhz", "pll_processor")),
    ("DIAG:VOLT:SUPP?", "V", ("supply_5v", "supply_12v", "supply_minus_12v")),
)
_SUPPLY_ALARMS: Final = {"AC": None, "DC": None, "BATT": "It runs on its battery.", "LOW": "Its battery is low."}
_INTERRUPTED: Final = "Operation was interrupted since the continuous-operation light was last reset."


class Hp5071a(Standard):
    """It has no phase step here, because the sign of `PTIM:SLEW` could not be confirmed."""

    frequency_limit = 1e-9
    frequency_resolution = 6.331991e-15

    def __init__(self, transport: Transport) -> None:
        super().__init__(transport)
        self._dialogue = Dialogue(transport, Dialect(b"\r\n", prompt=True))

    def identify(self) -> Identity:
        """The serial number is the caesium tube's: the clock reports none of its own."""
        identity = self._dialogue.identify("5071")
        if identity.model != "5071A":
            self.leeway.untried(identity.model, "5071A")
        return replace(identity, serial=self._text("DIAG:CBTS?", "the tube's serial number is not read") or "")

    def exchange(self, command: str) -> str:
        return self._dialogue.exchange(command)

    def telemetry(self) -> Telemetry:
        values: dict[str, Quantity] = {}
        for command, unit, names in _QUERIES:
            ask = partial(self._dialogue.numbers, count=len(names))
            values |= optional_values(self, command, ask, **dict.fromkeys(names, unit))
        light = self._word("DIAG:CONT:STAT?", ("OFF", "ENA", "ON"), "a past interruption would not be noticed")
        summary = self._text("DIAG:STAT:GLOB?", LOCK_UNKNOWN, doubt=True)
        supply = self._word("DIAG:STAT:SUPP?", tuple(_SUPPLY_ALARMS), "the source of power is not read")
        normal = None if summary is None else summary.lower() == "operating normally"
        alarms = (
            f"Its status is '{summary}'." if normal is False else None,
            _SUPPLY_ALARMS.get(supply or ""),
            _INTERRUPTED if light == "ENA" else None,
        )
        return Telemetry(values, tuple(filter(None, alarms)), light == "ON" or normal)

    def frequency_offset(self) -> float:
        if (offset := self._dialogue.number("ROSC:STE?")) is None:
            raise self._dialogue.garbled("ROSC:STE?", "no value")
        return offset

    def _set_frequency_offset(self, offset: float) -> None:
        self._dialogue.send("SYST:REM ON")
        try:
            self._dialogue.send(f"ROSC:STE {offset:.9E}")
        finally:
            self._dialogue.send("SYST:REM OFF")
        confirm_steering(self, offset)

    def _text(self, command: str, cost: str, *, doubt: bool = False) -> str | None:
        def ask() -> str:
            text = self._dialogue.query(command).strip('"').strip()
            if not (text and text.isascii() and text.isprintable()):
                raise self._dialogue.garbled(command, text)
            return text

        return self.leeway.attempt(command, ask, cost, doubt=doubt)

    def _word(self, command: str, words: tuple[str, ...], cost: str) -> str | None:
        def ask() -> str:
            reply = self._dialogue.query(command)
            for word in words:
                if reply.strip('"').upper().startswith(word):
                    return word
            raise self._dialogue.garbled(command, reply)

        return self.leeway.attempt(command, ask, cost)

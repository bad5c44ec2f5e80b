"""The Microchip SA.45s chip-scale atomic clock."""

import re
from typing import Final

from ...core.errors import InstrumentError, RefusedError
from ...core.readings import Identity, Telemetry
from ..plain import NUMBER, PlainDialect, PlainDialogue
from ..roles import Standard
from ..transports.base import Line, Transport
from ._common import LOCK_UNKNOWN, confirm_steering, quantities, worded_bits

_DIALECT: Final = PlainDialect(command_end="\r\n", probe="!6", probe_reply=r"Status, ?Alarm, ?SN,.*")
_OPTIONAL: Final = f"{NUMBER}|---|NEEDREFPPS"
# By position, since firmware versions spell the header differently. Fields after these are passed over.
_FIELDS: Final = {
    "status": r"\d",
    "alarm": "0x[0-9A-Fa-f]{1,5}",
    "serial": r"\w+",
    "mode": "0x[0-9A-Fa-f]{1,4}",
    **dict.fromkeys(("contrast", "laser_current", "tcxo_tuning", "heater_power", "signal"), NUMBER),
    **dict.fromkeys(("temperature", "steering"), NUMBER),
    **dict.fromkeys(("analogue_tuning", "pps_interval", "discipline"), _OPTIONAL),
    **dict.fromkeys(("time_of_day", "time_locked"), r"\d+"),
    "firmware": r"[\d.]+",
}
_COSTS: Final = {"status": LOCK_UNKNOWN, "alarm": "its alarms are not read"}
_UNITS: Final = {
    "temperature": (1, "°C"),
    "steering": (1e12, ""),
    "contrast": (1, ""),
    "laser_current": (1e3, "A"),
    "tcxo_tuning": (1, "V"),
    "heater_power": (1e3, "W"),
    "signal": (1, "V"),
    "analogue_tuning": (1, "V"),
    "pps_interval": (1e9, "s"),
    "time_locked": (1, "s"),
}
_ALARMS: Final = (
    "The signal contrast is low.",
    "The synthesiser is at its tuning limit.",
    "The temperature bridge is unbalanced.",
    "An unknown alarm is set: 0x8.",
    *(
        f"The {subject} is {level}."
        for subject in ("light level", "heater power", "microwave power", "TCXO voltage", "laser current")
        for level in ("low", "high")
    ),
    "The processor's stack overflowed.",
)
_DISCIPLINING: Final = 0x10
_STEER: Final = r"Steer ?= ?([+-]?\d{1,9})"


class Csac(Standard):
    line = Line(57600)
    frequency_limit = 2e-8  # the smallest at which any of its steering commands clips
    frequency_resolution = 1e-12

    def __init__(self, transport: Transport) -> None:
        super().__init__(transport)
        self._dialogue = PlainDialogue(transport, _DIALECT)

    def identify(self) -> Identity:
        self._dialogue.probe()
        fields = self._fields()
        return Identity("Microchip", "SA.45s", fields.get("serial", ""), fields.get("firmware", ""))

    def exchange(self, command: str) -> str:
        # With no "!" each letter would be a command of its own, and S steps the 1 PPS.
        reply = self._dialogue.lines("!" + command.removeprefix("!"), required=True)
        if reply == ["?"]:
            raise RefusedError(f"{self.transport.address} refused {command}.")
        return "\n".join(reply)

    def telemetry(self) -> Telemetry:
        fields = self._fields()
        values = {
            name: (float(fields[name]) / per_unit, unit)
            for name, (per_unit, unit) in _UNITS.items()
            if re.fullmatch(NUMBER, fields.get(name, ""))
        }
        alarms = worded_bits(int(fields.get("alarm", "0"), 16), _ALARMS)
        if (status := fields.get("status")) not in (None, "0"):
            alarms.append(f"It is not locked: its status is {status}, which counts down to 0.")
        if fields.get("pps_interval") == "NEEDREFPPS":
            alarms.append("There is no pulse at the 1 PPS input.")
        return Telemetry(quantities(values), tuple(alarms), None if status is None else status == "0")

    def frequency_offset(self) -> float:
        return int(self._dialogue.query("!F?", _STEER)[1]) / 1e12

    def _set_frequency_offset(self, offset: float) -> None:
        if (mode := self._fields().get("mode")) is None:
            raise InstrumentError(f"{self.transport.address}: its mode cannot be read, so it was not steered.")
        if int(mode, 16) & _DISCIPLINING:
            raise InstrumentError(f"{self.transport.address}: it follows its 1 PPS input and cannot be steered.")
        # The command counts in 1e-15, but the hardware and every reply in 1e-12.
        self._dialogue.query(f"!FA{round(offset * 1e12) * 1000}", _STEER)
        confirm_steering(self, offset)

    def _fields(self) -> dict[str, str]:
        """Those that can be read. A line that is longer than its header has slipped, and is not believed."""
        line = self._dialogue.query("!^", ".*")[0]
        texts = [text.strip() for text in line.split(",")]
        if len(texts) != len(_FIELDS) and not len(_FIELDS) < len(texts) == len(self._dialogue.probe()[0].split(",")):
            raise self._dialogue.garbled("!^", line)
        fields = dict(zip(_FIELDS, texts, strict=False))
        unreadable = {name: text for name, text in fields.items() if not re.fullmatch(_FIELDS[name], text, re.ASCII)}
        if len(texts) > len(_FIELDS):
            if unreadable:  # the further fields may not be at the end
                raise self._dialogue.garbled("!^", line)
            self.leeway.untried(f"CSAC with {len(texts)} fields of telemetry", "SA.45s")
        if unreadable:
            cost = "; ".join(_COSTS.get(name, f"no {name} is read") for name in unreadable)
            cause = f"the reply has {', '.join(ascii(text[:30]) for text in unreadable.values())}"
            self.leeway.miss("!^", cause, cost, doubt=any(name in _COSTS for name in unreadable))
        else:
            self.leeway.withdraw("!^")
        return {name: text for name, text in fields.items() if name not in unreadable}

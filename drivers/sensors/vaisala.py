"""Vaisala's humidity and temperature transmitters with a serial command line, such as the HMT310 and HMT330."""

import re
from typing import Final

from ...core.readings import Identity, Quantity, Telemetry
from ..plain import PlainDialect, PlainDialogue
from ..roles import Sensor
from ..transports.base import Line, Transport

_DIALECT: Final = PlainDialect(
    command_end="\r",
    probe="VERS",
    probe_reply=r"((?:HM[TP]|PTU)\d\w{0,20}) ?/? ?(\d[\d.]{0,20})",
    before_probe=("S",),  # while it streams it hears no other command
)
# The user can change the layout and the units, so both are read from the reply.
_VALUE: Final = r"[+-]?\d++(?:[.,]\d++|\.)?+(?:E[+-]0?\d\d?)?+|[*.]+"
_FIELD: Final = re.compile(rf"(?<![A-Za-z])([A-Za-z]+) ?= *({_VALUE}) *([^\s=]*)(?!\S)", re.ASCII)
_NAMES: Final = {"T": "temperature", "TEMP": "temperature", "RH": "humidity", "P": "pressure"}
_CONVERSIONS: Final = {
    ("temperature", "'C"): (0.0, 1.0, "°C"),
    ("temperature", "'F"): (-32.0, 5 / 9, "°C"),
    ("humidity", "%RH"): (0.0, 1.0, "%"),
    ("humidity", "%"): (0.0, 1.0, "%"),
    ("pressure", "hPa"): (0.0, 100.0, "Pa"),
    ("pressure", "mbar"): (0.0, 100.0, "Pa"),
}


class Vaisala(Sensor):
    line = Line(4800, 7, "E")

    def __init__(self, transport: Transport) -> None:
        super().__init__(transport)
        self._dialogue = PlainDialogue(transport, _DIALECT)

    def identify(self) -> Identity:
        model, firmware = self._dialogue.probe().groups()
        return Identity("Vaisala", model, firmware=firmware)

    def exchange(self, command: str) -> str:
        return "\n".join(self._dialogue.lines(command, required=False))

    def telemetry(self) -> Telemetry:
        reply = " ".join(self._dialogue.lines("SEND", required=True))
        fields = [(_NAMES[label.upper()], *rest) for label, *rest in _FIELD.findall(reply) if label.upper() in _NAMES]
        if not fields or not reply.isascii():
            raise self._dialogue.garbled("SEND", reply)
        values, alarms = {}, []
        for name, number, unit in fields:
            if not number[-1].isdigit():
                alarms.append(f"The {name} could not be measured.")
            elif conversion := _CONVERSIONS.get((name, unit)):
                shift, scale, si_unit = conversion
                values[name] = Quantity(round((float(number.replace(",", ".")) + shift) * scale, 3), si_unit)
            else:
                alarms.append(f"The {name} has the unknown unit '{unit}'; send 'FORM /' and 'UNIT M'.")
        return Telemetry(values, tuple(alarms))

"""The T4Science iMaser 3000 hydrogen maser."""

from typing import Final

from ...core.readings import Identity, Quantity, Telemetry
from ..plain import PlainDialect, PlainDialogue
from ..roles import Standard
from ..transports.base import Transport
from ._common import LOCK_UNKNOWN

_MONITOR: Final = r"\$[0-9A-F]{112}[01]"
_DIALECT: Final = PlainDialect(
    command_end="\r\n",
    probe="RDFS;",
    probe_reply=r"\$RDFS;=(\d{10}\.\d+);",
    reply_end=rf"[\r\n]|(?<={_MONITOR})\Z",  # no source shows whether this reply has a line end
)
_HEATERS: Final = ("it", "ib", "is", "utc", "es", "eb", "i", "t")
# Name, SI units per count, and unit. A channel on which the sources disagree has no name.
_WIDE_CHANNELS: Final = (
    ("battery_a_voltage", 2.441e-2, "V"),
    ("battery_a_current", 1.221e-3, "A"),
    ("battery_b_voltage", 2.441e-2, "V"),
    ("battery_b_current", 1.221e-3, "A"),
    ("hydrogen_set_point", 3.662e-3, "V"),
    ("hydrogen_measured", 1.221e-3, "V"),
    ("purifier_current", 1.221e-3, "A"),
    ("dissociator_current", 1.221e-3, "A"),
    ("dissociator_light", 1.221e-3, "V"),
    *((f"heater_{name}", 4.883e-3, "V") for name in _HEATERS),
    ("box_temperature", 2.441e-2, "°C"),
    ("box_current", 1.221e-3, "A"),
    ("temperature", 1.221e-2, "°C"),
    ("c_field", 2.441e-3, "V"),
    ("varactor", 2.441e-3, "V"),
    ("external_pump_voltage", 1.221, "V"),
    ("external_pump_current", 1.221e-7, "A"),
    ("internal_pump_voltage", 1.221, "V"),
    ("internal_pump_current", 1.221e-7, "A"),
    ("hydrogen_storage", 4.883e-3, ""),  # bar in one source and volts in the other
    ("storage_heater", 6.104e-3, "V"),
    ("pirani_heater", 6.104e-3, "V"),
    ("", 0.0, ""),
    ("amplitude_405_khz", 3.662e-3, "V"),
    ("ocxo_tuning", 2.441e-3, "V"),
)
_NARROW_CHANNELS: Final = (
    ("supply_24v", 9.766e-2, "V"),
    ("supply_15v", 7.813e-2, "V"),
    ("supply_minus_15v", -7.813e-2, "V"),
    ("supply_5v", 3.906e-2, "V"),
    ("supply_minus_5v", -3.906e-2, "V"),
    ("supply_8v", 3.906e-2, "V"),
    ("supply_18v", 7.813e-2, "V"),
    ("", 0.0, ""),
)


class Imaser(Standard):
    """It is only watched: no steering command is known."""

    def __init__(self, transport: Transport) -> None:
        super().__init__(transport)
        self._dialogue = PlainDialogue(transport, _DIALECT)

    def identify(self) -> Identity:
        self._dialogue.probe()
        return Identity("T4Science", "iMaser")

    def exchange(self, command: str) -> str:
        return "\n".join(self._dialogue.lines(command, required=True))

    def telemetry(self) -> Telemetry:
        values = {"synthesiser": Quantity(float(self._dialogue.probe()[1]), "Hz")}
        cost = f"nothing is monitored, and {LOCK_UNKNOWN}"
        monitor = self.leeway.attempt("MONIT;", lambda: self._dialogue.query("MONIT;", _MONITOR), cost, doubt=True)
        if monitor is None:
            return Telemetry(values)
        digits = monitor[0][1:]
        for width, channels in ((3, _WIDE_CHANNELS), (2, _NARROW_CHANNELS)):
            for name, scale, unit in channels:
                count, digits = int(digits[:width], 16), digits[width:]
                if name:
                    values[name] = Quantity(round(count * scale, 12), unit)
        locked = digits == "1"
        return Telemetry(values, () if locked else ("The quartz oscillator is not locked to the maser.",), locked)

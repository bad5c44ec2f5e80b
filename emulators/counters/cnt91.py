"""Pendulum CNT-91, in its native language."""

import math
import re
from collections.abc import Mapping
from typing import ClassVar, Final, Literal

from ..scpi import Call, Handler, Setting, choice, switch
from ..scpi_syntax import CommandError, exponent_form, number
from ._scpi_counter import ScpiCounter, input_settings
from .inputs import Wiring

_TIMED_OUT: Final = 1024
_LARGEST_ARRAY: Final = 10_000


def _shortest(value: float, exponent_digits: int = 2) -> str:
    return re.sub(r"\.?0*E", "E", exponent_form(value, 13, exponent_digits))


class _Options(Wiring):
    exponent_digits: Literal[2, 3] = 2
    """Of a reading. A bench report has two, and the handbook shows three."""


class Cnt91(ScpiCounter):
    """A time-out gives zero, the most treacherous of the behaviours that users report."""

    Options = _Options
    options: _Options
    identity = "PENDULUM, CNT-91, 900001, V1.14 28 Jun 2006"
    integer_format = "d"
    noise_ps = 50.0
    step_s = 1e-12
    settings: ClassVar[Mapping[str, Setting]] = {
        **input_settings(_shortest, "INPut#", 0.0025),
        "ARM[:STARt]:SLOPe": choice("arming_slope", "POSitive", "NEGative"),
        "ARM[:STARt]:SOURce": choice("arming", "IMMediate"),
        "CALibration:INTerpolator:AUTO": switch("self_calibration", True),
        "FORMat:TINFormation": switch("time_stamps", False),
        "INITiate:CONTinuous": switch("continuous", False),
        "INPut#:ATTenuation": Setting("attenuation", 1.0, lambda text: number(text, 1, 10), _shortest),
        "SYSTem:LANGuage": choice("language", "NATive"),
        "SYSTem:TOUT": switch("times_out", False),
        "SYSTem:TOUT:TIME": Setting("timeout", 0.1, lambda text: round(number(text, 0.01, 1e3), 2), _shortest),
        "TRIGger:SOURce": choice("trigger", "IMMediate"),
        "[SENSe:]ACQuisition:APERture": Setting("gate", 0.01, lambda text: number(text, 2e-8, 1e3), _shortest),
        "[SENSe:]ROSCillator:SOURce": choice("reference", "AUTO", "INTernal", "EXTernal"),
        "[SENSe:]TINTerval:AUTO": switch("smart_interval", False),
    }

    def commands(self) -> Mapping[str, Handler]:
        return {
            **super().commands(),
            "CONFigure:ARRay:FREQuency[:BTBack]": self._configure_array,
            "FETCh:ARRay?": self._fetch_array,
            "FORMat:SMAX?": lambda _: str(_LARGEST_ARRAY),
        }

    def _external(self) -> bool:
        return bool(self.values["reference"] != "INT")

    def _gate_s(self) -> float:
        return float(self.values["gate"])

    def _timeout_s(self) -> float:
        return float(self.values["timeout"]) if self.values["times_out"] else math.inf

    def _initiate(self, now: int, samples: int = 1) -> None:
        self.questionable.update(_TIMED_OUT, False)
        super()._initiate(now, samples)

    def _timed_out(self) -> None:
        super()._timed_out()
        self.questionable.update(_TIMED_OUT, True)

    def _show(self, result: float | None) -> str:
        stamp = f",{_shortest((self._armed_at - self.laboratory.start) / 1e9)}" if self.values["time_stamps"] else ""
        return _shortest(result or 0.0, self.options.exponent_digits) + stamp

    def _configure_array(self, call: Call) -> None:
        samples = _array_size(call)
        self._configure("FREQ", call._replace(arguments=call.arguments[1:]))
        self.values["samples"] = samples

    def _fetch_array(self, call: Call) -> str:
        count = _array_size(call)
        self._fetch(call)
        taken, self._results = self._results[:count], self._results[count:]
        return ",".join(map(self._show, taken))


def _array_size(call: Call) -> int:
    if not call.arguments:
        raise CommandError(-109)
    return int(number(call.arguments[0].strip("()"), 1, _LARGEST_ARRAY))

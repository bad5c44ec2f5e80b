"""HP 53131A: on GPIB, for which a socket stands, and printing on its RS-232 port."""

import math
from collections.abc import Mapping
from typing import ClassVar, Final, Literal

from ..base import Emulator
from ..laboratory.truth import Laboratory
from ..scpi import Setting, choice, switch
from ..scpi_syntax import exponent_form, number
from ._scpi_counter import ScpiCounter, input_settings
from .inputs import START, Edge, Inputs, Trigger, Wiring

_NOISE_PS: Final = 500.0
_STEP_S: Final = 1e-10
_PRINTING_TIME: Final = 25_000_000


def _show_setting(value: float) -> str:
    return exponent_form(value, 5)


class _Options(Wiring):
    variant: Literal["53131A", "early 53132A", "53132A"] = "53131A"
    """An early 53132A has a serial prefix below 3646, and the arming commands of a 53131A."""


_LAYERED_ARMING: Final = {
    f"[SENSe:]TINTerval:ARM:{event}{layer}:SOURce": choice(f"{event}{layer}", "IMMediate", other)
    for event in ("ESTART", "ESTOP")
    for layer, other in ((":LAYer2", "EXTernal"), ("[:LAYer1]", "TIMer"))
}


class Hp53131a(ScpiCounter):
    """It has no time-out: without a pulse, READ? waits for a device clear."""

    Options = _Options
    identity = "HEWLETT-PACKARD,53131A,0,3944"
    noise_ps = _NOISE_PS
    step_s = _STEP_S
    settings: ClassVar[Mapping[str, Setting]] = {
        **input_settings(_show_setting, "[SENSe:]EVENt#", 0.005),
        "INITiate:CONTinuous": switch("continuous", False),
        "INPut#:ATTenuation": Setting("attenuation", 1, lambda text: int(number(text, 1, 10)), "{:+d}".format),
        "[SENSe:]ROSCillator:SOURce": choice("reference", "INTernal", "EXTernal"),
        "[SENSe:]ROSCillator:SOURce:AUTO": switch("any_reference", True),
        "[SENSe:]TINTerval:ARM[:STARt]:SOURce": choice("start_arming", "IMMediate"),
        "[SENSe:]TINTerval:ARM:STOP:SOURce": choice("stop_arming", "IMMediate"),
    }

    def __init__(self, laboratory: Laboratory, name: str, options: _Options) -> None:
        if options.variant != "53131A":
            self.identity = "HEWLETT-PACKARD,53132A,0,4806"
        if options.variant == "53132A":
            others = {header: setting for header, setting in self.settings.items() if ":ARM" not in header}
            vars(self)["settings"] = others | _LAYERED_ARMING
        super().__init__(laboratory, name, options)

    def _show(self, result: float | None) -> str:
        if result is None:
            return "+9.91E+037"
        # As many digits as are resolved.
        decimals = 9 if self._frequency_input() else math.floor(math.log10(max(result / _STEP_S, 1) + 0.5))
        return exponent_form(result, decimals)


class Hp53131aPrinting(Emulator[Wiring]):
    """Set to time interval on its front panel. No real line was at hand, so padding and grouping are a guess."""

    Options = Wiring
    baud = 9600

    def __init__(self, laboratory: Laboratory, name: str, options: Wiring) -> None:
        super().__init__(laboratory, name, options)
        self.inputs = Inputs(laboratory, options, self.random, _NOISE_PS)
        self._started: Edge | None = None
        self._armed_at = 0

    def power_on(self, now: int) -> None:
        self.inputs.check()
        self.wake_at = self.inputs.due

    def wake(self, now: int) -> None:
        for edge in self.inputs.take(now, lambda _: Trigger()):
            if edge.instant < self._armed_at:
                continue
            if edge.channel == START:
                self._started = self._started or edge
            elif self._started:
                self.send(_printed(edge.since(self._started)), now + _PRINTING_TIME)
                self._started, self._armed_at = None, now + _PRINTING_TIME
        self.wake_at = self.inputs.due


def _printed(interval_s: float) -> bytes:
    unit, text = ("us", f"{interval_s * 1e6:,.4f}") if interval_s < 1e-3 else ("s", f"{interval_s:,.10f}")
    whole, decimals = text.split(".")
    return f"{whole}.{','.join(decimals[i : i + 3] for i in range(0, len(decimals), 3))} {unit}\r\n".encode()

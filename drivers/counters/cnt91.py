"""Pendulum CNT-91 and CNT-90, in their native language."""

import re
from collections.abc import Iterator
from typing import Final

from ..roles import CounterDecoder, CounterSettings
from ._commanded import ScpiCounter
from ._lines import NumberDecoder
from ._settings import PULSE_TIMEOUT_S, Setting, fixed, incidental, scpi_inputs

_READING: Final = re.compile(r"[+-]\d(\.\d*)?E[+-]\d{2,3}|\+?9\.91E37|\+?0")


class Cnt91(ScpiCounter):
    models = ("CNT-91", "CNT-90")
    siblings = ("CNT-9", "PM6690", "FCA3", "MCA3")  # Fluke and Tektronix sell it under the last three names
    _stops = (":ABOR", ":INIT:CONT OFF", ":ABOR")  # while it runs continuously, it starts again after an abort

    @classmethod
    def decoder(cls) -> CounterDecoder:
        # Reports differ on what a time-out gives: zero, 9.91E37 or silence. None of them is data.
        return NumberDecoder(_READING, zero_is_missing=True)

    def _select_interval(self) -> None:
        language = self._read(":SYST:LANG?", str.upper, "the counter's language is not confirmed", doubt=False)
        if language and not language.startswith("NAT"):
            self._order(":SYST:LANG NAT", "the counter does not speak its native language")
        super()._select_interval()

    def _settings(self, settings: CounterSettings) -> Iterator[Setting]:
        yield incidental(fixed("format", ":FORM", "ASC"))
        yield incidental(fixed("time_stamps", ":FORM:TINF", "0"))
        yield incidental(fixed("continuous", ":INIT:CONT", "0"))
        yield fixed("smart_interval", ":TINT:AUTO", "0")
        yield incidental(fixed("timeout", ":SYST:TOUT", "1"))
        yield Setting("timeout_s", ":SYST:TOUT:TIME", PULSE_TIMEOUT_S, tolerance=0.01, moves_readings=False)
        yield Setting("external_reference", ":ROSC:SOUR", settings.external_reference, {True: "EXT", False: "INT"})
        yield from scpi_inputs(settings, attenuator="ATT", trigger="INP")

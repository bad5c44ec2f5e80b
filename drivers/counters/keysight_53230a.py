"""Keysight 53230A and 53220A."""

from collections.abc import Iterator
from typing import Final

from ..roles import CounterDecoder, CounterSettings
from ._commanded import ScpiCounter, register
from ._lines import NumberDecoder
from ._settings import PULSE_TIMEOUT_S, Setting, fixed, incidental, scpi_inputs
from .printed import KEYSIGHT_53230A_READING

_INPUT_PROTECTED: Final = 1
_REFERENCE_ABSENT: Final = 1024


class Keysight53230a(ScpiCounter):
    models = ("53230A", "53220A")

    @classmethod
    def decoder(cls) -> CounterDecoder:
        return NumberDecoder(KEYSIGHT_53230A_READING)

    def _settings(self, settings: CounterSettings) -> Iterator[Setting]:
        yield incidental(fixed("format", ":FORM", "ASC"))
        yield Setting("timeout_s", ":SYST:TIM", PULSE_TIMEOUT_S, tolerance=0.001, moves_readings=False)
        yield fixed("automatic_reference", ":ROSC:SOUR:AUTO", "0")
        yield Setting("external_reference", ":ROSC:SOUR", settings.external_reference, {True: "EXT", False: "INT"})
        yield from scpi_inputs(settings, attenuator="PROB", trigger="INP")

    def _fault(self) -> str | None:
        questionable = self._read(":STAT:QUES:EVEN?", register, "a lost reference would not be noticed") or 0
        if questionable & _REFERENCE_ABSENT:
            return "its external reference is selected but absent"
        if questionable & _INPUT_PROTECTED:
            return "an input was overloaded, and its protection relay has opened"
        return super()._fault()

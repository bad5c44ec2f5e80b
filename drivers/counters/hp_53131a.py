"""HP and Agilent 53131A and 53132A: commanded over GPIB, or printing on their RS-232 port."""

import re
from collections.abc import Iterator
from typing import Final

from ...core.errors import InstrumentTimeoutError, LineSpeedError
from ...core.host import Deadline
from ...core.readings import Identity, IntervalReading
from ..roles import Configuration, CounterDecoder, CounterSettings
from ..transports.base import Transport
from ._commanded import ScpiCounter
from ._lines import LineDecoder, NumberDecoder
from ._settings import Setting, fixed, incidental, scpi_inputs, unmet
from ._talking import TalkingCounter
from .printed import HP_53131A_PRINTED

_READING: Final = re.compile(r"[+-]\d(\.\d*)?E[+-]\d{1,3}|\+?9\.91E37")
_EXPONENTS: Final = {"s": 0, "ms": -3, "us": -6, "ns": -9}
_FIRST_LINE_S: Final = 6.0


class Hp53131a(ScpiCounter):
    """It has no time-out of its own: without a pulse, only a device clear ends a measurement."""

    models = ("53131A", "53132A")
    latency_s = 0.05
    _stops = (":ABOR", ":INIT:CONT OFF", ":ABOR")  # it runs continuously from power-on, and again after an abort

    @classmethod
    def decoder(cls) -> CounterDecoder:
        return NumberDecoder(_READING)

    def _settings(self, settings: CounterSettings) -> Iterator[Setting]:
        yield incidental(fixed("format", ":FORM", "ASC"))
        yield incidental(fixed("continuous", ":INIT:CONT", "0"))
        yield from self._arming()
        yield fixed("automatic_reference", ":ROSC:SOUR:AUTO", "0")
        yield Setting("external_reference", ":ROSC:SOUR", settings.external_reference, {True: "EXT", False: "INT"})
        yield from scpi_inputs(settings, attenuator="ATT", trigger="EVEN")

    def _arming(self) -> Iterator[Setting]:
        """From serial prefix 3646 a 53132A has two layers of arming. *IDN? does not give the prefix."""
        if self.identify().model.startswith("53132") and self._knows(":TINT:ARM:ESTART:LAY2:SOUR?"):
            for name, event in (("start", "ESTART"), ("stop", "ESTOP")):
                yield fixed(f"{name}.arming", f":TINT:ARM:{event}:LAY2:SOUR", "IMM")
                yield fixed(f"{name}.delay", f":TINT:ARM:{event}:SOUR", "IMM")
        else:
            yield fixed("start.arming", ":TINT:ARM:STAR:SOUR", "IMM")
            yield fixed("stop.arming", ":TINT:ARM:STOP:SOUR", "IMM")

    def _knows(self, query: str) -> bool:
        answered = self._read(query, str, "the newer arming is unknown", doubt=False) is not None
        self.leeway.withdraw(query)
        return answered


class _PrintDecoder(LineDecoder):
    def _decode(self, line: str, end: int) -> IntervalReading | None:
        found = HP_53131A_PRINTED.fullmatch(line)
        if self._on_first_line or not found or found["unit"] not in _EXPONENTS:
            return None
        return IntervalReading(float(f"{found['number'].replace(',', '')}E{_EXPONENTS[found['unit']]}"), end)


class Hp53131aPrinting(TalkingCounter):
    """Set up on its front panel. Silence is all that it shows of a missing pulse, and of being switched off."""

    latency_s = 0.05

    def __init__(self, transport: Transport) -> None:
        super().__init__(transport, self.decoder())

    @classmethod
    def decoder(cls) -> CounterDecoder:
        return _PrintDecoder()

    def identify(self) -> Identity:
        deadline = Deadline(self.transport.host, _FIRST_LINE_S)
        while not self._intervals_s and not deadline.passed:
            self._listen(deadline)
        if self._intervals_s:
            self._intervals_s.clear()  # they may be old
            return Identity("HEWLETT-PACKARD", "53131A")
        if self._bytes_heard:
            cause = "what it prints is no time interval; check the model, its function and the line speed"
            raise LineSpeedError(f"{self.transport.address}: {cause}.")
        cause = f"nothing was printed within {_FIRST_LINE_S:g} s; check that PRINT is on and both pulses are there"
        raise InstrumentTimeoutError(f"{self.transport.address}: {cause}.")

    def configure(self, settings: CounterSettings) -> Configuration:
        refused = (
            f"A printing 53131A takes no commands: set {name} = {value} on its front panel."
            for name, value in unmet(settings, {}).items()
        )
        return Configuration(refused=tuple(refused))

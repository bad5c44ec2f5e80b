"""Stanford Research Systems SR620."""

import re
from collections.abc import Iterator, Mapping
from typing import Final

from ...core.errors import RefusedError
from ...core.host import Deadline
from ...core.readings import Identity
from ..roles import CounterDecoder, CounterSettings
from ..transports.base import Line, Transport
from ._commanded import CommandedCounter, register
from ._lines import NumberDecoder
from ._settings import PULSE_TIMEOUT_S, Setting, Value, fixed, inputs

# Its digits are not documented. A point or an exponent tells a reading from a status byte.
_READING: Final = re.compile(r"[+-]?(\d{0,4}\.\d+(E[+-]?\d+)?|\d\.?E[+-]?\d+)", re.IGNORECASE)
_IMPEDANCES: Final[Mapping[Value, str]] = {50.0: "0", 1e6: "1"}
_SLOPES: Final[Mapping[Value, str]] = {"rising": "0", "falling": "1"}
_COMPLETE: Final = 1
_COMMAND_ERROR: Final = 32
_START: Final = "STOP;*CLS;STRT;*OPC"
_EVENT_ERRORS: Final = {16: "'execution error'", _COMMAND_ERROR: "'command error'"}
_NO_CLOCK: Final = 2
_POLL_S: Final = 0.04
_REST_S: Final = 0.998


class Sr620(CommandedCounter):
    """Polled, because MEAS? waits for ever without a pulse and RS-232 has no device clear to end it."""

    models = ("SR620",)
    line = Line(9600, stop_bits=2)
    latency_s = 0.06
    _error_query = "*ESR?"

    def __init__(self, transport: Transport) -> None:
        super().__init__(transport)
        self._rest = Deadline(transport.host, 0.0)

    @classmethod
    def decoder(cls) -> CounterDecoder:
        return NumberDecoder(_READING)

    def identify(self) -> Identity:
        self.transport.write(b"ENDT\n")  # another program may have changed the end of its replies
        return super().identify()

    def _stop(self) -> None:
        self._dialogue.send("AUTM 0")
        self._dialogue.send("STOP;*CLS")

    def _select_interval(self) -> None:
        self._order("MODE 0", "time intervals may not be chosen")

    def _settings(self, settings: CounterSettings) -> Iterator[Setting]:
        yield fixed("start.source", "SRCE", "0")
        yield fixed("arming", "ARMM", "1")
        yield Setting("samples", "SIZE", 1.0)
        yield fixed("relative", "DREL", "0")
        yield Setting("external_reference", "CLCK", settings.external_reference, {True: "1", False: "0"})
        for number, name, wanted in inputs(settings):
            yield fixed(f"{name}.coupling", "TCPL", "0", number)
            yield Setting(f"{name}.impedance_ohm", "TERM", wanted.impedance_ohm, _IMPEDANCES, channel=number)
            yield Setting(f"{name}.slope", "TSLP", wanted.slope, _SLOPES, channel=number)
            yield fixed(f"{name}.automatic_level", "TMOD", "0", number)
            yield Setting(f"{name}.level_v", "LEVL", wanted.level_v, tolerance=0.01, channel=number)

    def _take_errors(self) -> list[str]:
        events = self._ask("*ESR?", register)
        return [text for bit, text in _EVENT_ERRORS.items() if events & bit]

    def _measure(self) -> float | None:
        host = self.transport.host
        deadline = Deadline(host, PULSE_TIMEOUT_S)
        self._dialogue.send(_START)
        host.sleep(self._rest.remaining_s)
        while True:
            next_second = Deadline(host, _REST_S)
            events = self._events()
            if events & _COMPLETE:
                return self._fetch("XAVG?")
            if events & _COMMAND_ERROR:
                raise RefusedError(f"{self.transport.address} refused {_START}.")
            # Timed from a poll that came too early, so that a late one cannot make the next reading late too.
            self._rest = next_second
            if deadline.passed:
                self._dialogue.send("STOP")
                self._rest = Deadline(host, 0.0)
                return None
            host.sleep(_POLL_S)

    def _events(self) -> int:
        """Asked bare, since *OPC? would wait for the measurement. With a point it would pass for a reading."""
        reply = self._dialogue.query("*ESR?")
        if not re.fullmatch(r"\+?\d{1,3}", reply, re.ASCII):
            raise self._dialogue.garbled("*ESR?", reply)
        return int(reply)

    def _fault(self) -> str | None:
        if (self._read("ERRS?", register, "a lost reference would not be noticed") or 0) & _NO_CLOCK:
            return "its external reference is selected but absent"
        if self._read("MODE?", register, "it is not confirmed that the counter measures time intervals"):
            return "its mode is not TIME; it was reset, or changed by hand"
        return None

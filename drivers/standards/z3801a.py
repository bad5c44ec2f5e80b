"""The HP Z3801A GPS-disciplined oscillator, and its relatives the Z3805A and 58503."""

import re
from functools import partial
from typing import Final

from ...core.readings import Identity, Telemetry
from ..roles import Standard
from ..scpi import Dialect, Dialogue, RefusedError
from ..transports.base import Line, Transport
from ._common import LOCK_UNKNOWN, optional_values

_MODELS: Final = ("Z3801", "Z3805", "58503")
_SIBLINGS: Final = ("Z38", "59551")
_QUERIES: Final = {
    ":GPS:SAT:TRAC:COUN?": {"satellites": ""},
    ":SYNC:TFOM?": {"time_figure_of_merit": ""},
    ":SYNC:FFOM?": {"frequency_figure_of_merit": ""},
    ":DIAG:ROSC:EFC:REL?": {"oscillator_control": "%"},
}
_STATE_ALARMS: Final = {
    "HOLD": "It was put in holdover.",
    "WAIT": "It is in holdover, waiting for GPS.",
    "REC": "It is recovering from holdover.",
    "POW": "It has not locked since it was switched on.",
}


class Z3801a(Standard):
    """GPS steers it; nothing else can. Its date is not read, because it is 1024 weeks behind."""

    line = Line(19200, 7, "O")

    def __init__(self, transport: Transport) -> None:
        super().__init__(transport)
        self._dialogue = Dialogue(transport, Dialect(b"\r\n", prompt=True, timeout_s=6.0))  # a screen takes 3 s

    def identify(self) -> Identity:
        identity = self._dialogue.identify(*_MODELS, siblings=_SIBLINGS)
        if not identity.model.startswith(_MODELS):
            self.leeway.untried(identity.model, "Z3801A")
        return identity

    def exchange(self, command: str) -> str:
        return self._dialogue.exchange(command)

    def telemetry(self) -> Telemetry:
        state = self.leeway.attempt(":SYNC:STAT?", self._state, LOCK_UNKNOWN, doubt=True)
        values = optional_values(self, ":SYNC:HOLD:DUR?", self._holdover_s, holdover="s")
        for command, unit in _QUERIES.items():
            values |= optional_values(self, command, partial(self._dialogue.numbers, count=1), **unit)
        values |= optional_values(self, ":SYNC:TINT?", self._interval_to_gps, pps_interval="s")
        if state is None:
            return Telemetry(values)
        alarms = () if state == "LOCK" else (_STATE_ALARMS.get(state, f"Its state is {state}."),)
        return Telemetry(values, alarms, state == "LOCK")

    def _state(self) -> str:
        if not re.fullmatch("[A-Z]{3,12}", state := self._dialogue.query(":SYNC:STAT?")):
            raise self._dialogue.garbled(":SYNC:STAT?", state)
        return state

    def _holdover_s(self, command: str) -> list[float | None]:
        holdover_s, in_holdover = self._dialogue.numbers(command, 2)
        return [holdover_s if in_holdover else 0.0]  # out of holdover the duration is that of the last one

    def _interval_to_gps(self, command: str) -> list[float | None]:
        try:
            return self._dialogue.numbers(command, 1)
        except RefusedError as error:
            if "-230" in str(error).rpartition(command)[2]:  # there is no GPS pulse
                return []
            raise

"""The Microchip SA.45s chip-scale atomic clock."""

import math
import re
from typing import Final

from ...core.time import SECOND
from ..laboratory.faults import Fault
from ..laboratory.truth import Laboratory
from ._oscillator import Oscillator, PlainStandard, StandardOptions

_HEADER: Final = "Status,Alarm,SN,Mode,Contrast,LaserI,TCXO,HeatP,Sig,Temp,Steer,ATune,Phase,DiscOK,TOD,LTime,Ver"
_SHORTCUTS: Final = {b"6": "!6", b"^": "!^", b"S": "!S"}
_MODES: Final = {"A": 0x01, "M": 0x04, "S": 0x08, "D": 0x10, "U": 0x20}
_PPS_MODES: Final = 0x1C  # each excludes the others
_WARM_UP_S: Final = 120
# In parts in 1e15.
_LARGEST_CHANGE: Final = 20_000_000
_LARGEST_STEER: Final = 2_000_000_000


class _Options(StandardOptions):
    clock: str = "device"


class Csac(PlainStandard[_Options]):
    """Nothing is connected to its 1 PPS input."""

    Options = _Options
    baud = 57600

    def __init__(self, laboratory: Laboratory, name: str, options: _Options) -> None:
        super().__init__(laboratory, name, options)
        self._oscillator = Oscillator(self, laboratory.clock(options.clock), _WARM_UP_S, 1e-8)
        self._steer = 0
        self._mode = 0
        self._locked_since = laboratory.start

    def _note_unlock(self, fault: Fault) -> None:
        self._locked_since = fault.end

    def receive(self, data: bytes, now: int) -> None:
        for byte in (data[index : index + 1] for index in range(len(data))):
            if not self._typed and byte in _SHORTCUTS:
                super().receive(f"{_SHORTCUTS[byte]}\r".encode(), now)
            else:
                super().receive(byte, now)

    def obey(self, command: str, now: int) -> str | None:
        if found := re.fullmatch(r"!F([AD])([+-]?\d{1,12})", command):
            change = max(-_LARGEST_CHANGE, min(_LARGEST_CHANGE, int(found[2])))
            self._set_steer(int(found[2]) if found[1] == "A" else self._steer + change, now)
        if found or command == "!F?":
            return f"Steer = {round(self._steer / 1000)}"
        if command == "!FL" and self._oscillator.locked(now):
            self._oscillator.clock.change(now, frequency=self._oscillator.clock.steering)
            self._set_steer(0, now)
            return "Steer Latched\r\nSteer = 0"
        if found := re.fullmatch(r"!M([?AMSDUamsdu])", command):
            return self._change_mode(found[1])
        if command == "!S":
            self.say("E", now + 3 * SECOND)
            return None
        return _HEADER if command == "!6" else self._telemetry(now) if command == "!^" else "?"

    def _change_mode(self, letter: str) -> str:
        bit = _MODES.get(letter.upper(), 0)
        self._mode &= ~(_PPS_MODES if letter.isupper() and bit & _PPS_MODES else bit)
        self._mode |= bit * letter.isupper()
        return f"0x{self._mode:04X}"

    def _set_steer(self, parts: int, now: int) -> None:
        self._steer = max(-_LARGEST_STEER, min(_LARGEST_STEER, parts))
        self._oscillator.clock.steer(now, round(self._steer / 1000) * 1e-12)

    def _restart(self, now: int) -> None:
        self._set_steer(0, now)
        super()._restart(now)
        self._locked_since = now + _WARM_UP_S * SECOND

    def _telemetry(self, now: int) -> str:
        oscillator = self._oscillator
        locked, lost = oscillator.locked(now), bool(self.suffers("loss_of_lock", now))
        temperature_c = oscillator.temperature_c(now, 4.5)
        fields = (
            8 if lost else math.ceil(8 * (1 - oscillator.warmth(now))),
            f"0x{lost:04X}",
            "2203CS77980",
            f"0x{self._mode:04X}",
            round(oscillator.reading(3452)) if locked else 0,
            f"{oscillator.reading(1.05):.2f}",
            f"{oscillator.reading(1.492):.3f}",
            f"{0.186 * (85 - temperature_c):.2f}",  # the heater holds the cell at 85 °C
            f"{oscillator.reading(1.339):.3f}",
            f"{temperature_c:.2f}",
            round(self._steer / 1000),
            "1.250" if self._mode & _MODES["A"] else "---",
            "NEEDREFPPS" if self._mode & (_MODES["M"] | _MODES["D"]) else "---",
            2 if self._mode & _MODES["D"] else "---",
            (now - oscillator.switched_on) // SECOND,
            max(now - self._locked_since, 0) // SECOND if locked else 0,
            "1.10",
        )
        return ",".join(map(str, fields))

"""TAPR TICC."""

from typing import Final, Literal

import pydantic

from ...core.time import SECOND
from ..base import Emulator
from ..laboratory.faults import FOR_EVER, Fault
from ..laboratory.truth import Laboratory
from .inputs import START, STOP, Edge, Inputs, Trigger, Wiring

_SECOND_PS: Final = 10**12
_NOISE_PS: Final = 60.0
_TRIGGER: Final = Trigger(level_v=1.7, impedance_ohm=1e6)
_BOOT_TIME: Final = SECOND // 2
_DOTS: Final = 28
_DOT_TIME: Final = SECOND // 4
_SYNCHRONISING_TIME: Final = 3 * SECOND
_UNPRINTED_EVENTS: Final = 2
_CLOSE_S: Final = 100e-6  # events this close are printed in whichever order its loop finds them
_VERSIONS: Final = {2017: "20170108.1", 2020: "20200412.1", 2025: "20250916.1"}
_RULE: Final = "#" * 21


class TiccOptions(Wiring):
    mode: Literal["timestamp", "interval"] = "timestamp"
    firmware: Literal[2017, 2020, 2025] = 2020
    """That of 2017 always has 12 decimals, and never wraps."""
    decimals: int = pydantic.Field(11, ge=1, le=12)
    wrap_digits: int = pydantic.Field(0, ge=0, le=9)
    """The whole seconds wrap at ten to this power; 0 for never."""
    resets_on_open: bool = True
    """False with the jumper JP1 fitted."""


class Ticc(Emulator[TiccOptions]):
    """Its menu has no entries: once a byte has opened it, only a reset brings the data back."""

    Options = TiccOptions
    faults = frozenset({"reset", "lost_reference"})
    baud = 115_200

    def __init__(self, laboratory: Laboratory, name: str, options: TiccOptions) -> None:
        self._is_old = options.firmware == 2017
        if self._is_old:
            options = options.model_copy(update={"decimals": 12, "wrap_digits": 0})
        super().__init__(laboratory, name, options)
        self.inputs = Inputs(laboratory, options, self.random, _NOISE_PS)
        self._state: Literal["starting", "measuring", "menu", "halted"] = "measuring"
        self._zero = laboratory.start - 3600 * SECOND - SECOND // 3
        self._step = 0
        self._step_at = FOR_EVER
        self._events = dict.fromkeys((START, STOP), _UNPRINTED_EVENTS)
        self._stamps_ps: dict[int, int] = {}

    def power_on(self, now: int) -> None:
        self.inputs.check()
        self._plan()

    def connected(self, now: int) -> None:
        if self._state == "measuring":
            self.send(self._stamp_line(START, (now - self._zero) * 1000)[8:], now)  # the tail of a line under way
        if self.options.resets_on_open:
            self._restart(now)

    def receive(self, data: bytes, now: int) -> None:
        interrupted = self._state == "measuring" and b"#" in data and not self._is_old
        offered = self._state == "starting" and 0 < self._step <= _DOTS + 1
        if offered or (interrupted and self.options.firmware == 2025):
            self._state, self._step_at = "menu", FOR_EVER
            self.send(b"\r\n\r\n# Configuration menu\r\n# choose one: ", now)
        elif self._state == "halted" or interrupted:
            self._restart(now)

    def fault_begins(self, fault: Fault) -> None:
        if fault.kind == "reset":
            self._restart(fault.start)
        elif self._state == "measuring":
            self._state = "halted"
            self.send(b"# 10 MHZ Reference lost!\r\n", fault.start)

    def wake(self, now: int) -> None:
        if now >= self._step_at:
            self._start_further(now)
        edges = self.inputs.take(now, lambda _: _TRIGGER)
        if len(edges) == 2 and edges[1].since(edges[0]) < _CLOSE_S and self.random.random() < 0.5:
            edges.reverse()
        if self._state == "measuring" and (lines := b"".join(map(self._line, edges))):
            self.send(lines, now)
        self._plan()

    def _plan(self) -> None:
        self.wake_at = min(self.inputs.due, self._step_at)

    def _restart(self, now: int) -> None:
        self._state, self._step, self._step_at = "starting", 0, now + _BOOT_TIME
        self._plan()

    def _start_further(self, now: int) -> None:
        step, self._step = self._step, self._step + 1
        if step <= _DOTS:
            self.send(b"." if step else self._banner(), now)
            self._step_at = now + _DOT_TIME
        elif step == _DOTS + 1:
            self.send(b"\r\n", now)
            self._step_at = now + (0 if self._is_old else _SYNCHRONISING_TIME)
        elif self.suffers("lost_reference", now):
            self._state, self._step_at = "halted", FOR_EVER
            self.send(b"# No COARSE_CLOCK... is 10 MHz connected?\r\n", now)
        else:
            self._state, self._step_at, self._zero = "measuring", FOR_EVER, now
            self._events, self._stamps_ps = dict.fromkeys((START, STOP), _UNPRINTED_EVENTS * self._is_old), {}
            self.send(f"\r\n\r\n{self._header()}\r\n".encode(), now)

    def _header(self) -> str:
        mode = "timestamp" if self.options.mode == "timestamp" else "time interval A->B"
        if self._is_old:
            return f"#{' ' * (mode == 'timestamp')}{mode} (seconds)"
        return f"# {mode} (seconds with {self.options.decimals} decimal places)"

    def _banner(self) -> bytes:
        entries = {
            "Measurement Mode": "Timestamp" if self.options.mode == "timestamp" else "Time Interval A->B",
            "Software Version": _VERSIONS[self.options.firmware],
            "Board Serial Number": "00000001",
            "Clock Speed": "10000000",
            "FUDGE0": "0 (chA), 0 (chB)",
        }
        lines = ["", "# TAPR TICC Timestamping Counter", "", _RULE, "# TICC Configuration: "]
        lines += [*(f"# {key}: {value}" for key, value in entries.items()), _RULE]
        return "\r\n".join([*lines, "# Type any character for config menu", "# "]).encode()

    def _line(self, edge: Edge) -> bytes:
        self._events[edge.channel] += 1
        if self._events[edge.channel] <= _UNPRINTED_EVENTS:
            return b""
        stamp_ps = (edge.second - self._zero) * 1000 + round(edge.offset_s * _SECOND_PS)
        if self.options.mode == "timestamp":
            return self._stamp_line(edge.channel, stamp_ps)
        # Whichever two stamps are new make an interval, so a lost pulse can leave it a second out.
        self._stamps_ps[edge.channel] = stamp_ps
        if len(self._stamps_ps) < 2:
            return b""
        interval_ps = self._stamps_ps.pop(STOP) - self._stamps_ps.pop(START)
        return f"{'-' * (interval_ps < 0)}{self._seconds(abs(interval_ps), 0)} TI(A->B)\r\n".encode()

    def _stamp_line(self, channel: int, stamp_ps: int) -> bytes:
        return f"{self._seconds(stamp_ps, self.options.wrap_digits)} ch{'A' if channel == START else 'B'}\r\n".encode()

    def _seconds(self, picoseconds: int, wrap_digits: int) -> str:
        whole, fraction = divmod(picoseconds, _SECOND_PS)
        text = f"{whole % 10**wrap_digits:0{wrap_digits}d}" if wrap_digits else str(whole)
        return f"{text}.{f'{fraction:012d}'[: self.options.decimals]}"

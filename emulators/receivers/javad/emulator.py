"""A Javad TRE-3, as seen on one of its ports."""

import re
from collections.abc import Iterator
from typing import Final, Literal, NamedTuple

from ....core.time import MILLISECOND, SECOND, WEEK
from ....drivers.receivers.javad import layouts
from ....drivers.receivers.javad.driver import MESSAGES
from ....drivers.receivers.javad.frames import message
from ....gnss.messages.catalogue import Kind
from ...laboratory.faults import Fault
from ...laboratory.truth import Laboratory
from ..base import ReceiverEmulator, ReceiverOptions
from ..decoding import Ephemerides, Lines
from ..epoch import Epoch
from . import _messages

_REPLY_DELAY: Final = 2 * MILLISECOND
_SMOOTHING_S: Final = 1.5e-9
_ON_CHANGE: Final = 2
_IDS: Final = {"RT": "~~", "ET": "::"}
_COMMAND: Final = re.compile(r"(%[^%]{0,32}%)?(\w*),?([^,]*),?(.*?)(?:@[0-9A-F]{2})?")
_REQUEST: Final = re.compile(r"(?:/msg/)?(?:jps/)?(\w\w)(?::(\d{0,5})|:\{(\d{0,5}),\d*,\d*,(\d{0,5})\})?")
_SWITCH: Final = "on|off"
_METRES: Final = r",[-+]?\d{1,8}(\.\d*)?"
# What each parameter accepts, and its value as from the factory.
_PARAMETERS: Final = {
    "osc/mode": ("off", "off"),
    "raw/time/ref": ("gps", "gps"),
    "frq/input": ("int|ext", "int"),
    "frq/ext": ("5|10|20", "10"),
    "dev/event/a/in": (_SWITCH, "off"),
    "dev/event/a/edge": ("rise|fall", "rise"),
    "dev/event/a/offs": (r"-?\d{1,6}", "0"),
    "raw/corr/ca/code": ("normal|mpnew", "normal"),
    "dev/event/a/lock": (_SWITCH, "off"),
    "dev/pps/a/out": (_SWITCH, "on"),
    "dev/pps/a/time": ("gps|utcusno", "utcusno"),
    "dev/pps/a/tied": (_SWITCH, "on"),
    "dev/pps/a/edge": ("rise|fall", "rise"),
    "dev/pps/a/per/ms": ("1000", "1000"),
    "dev/pps/a/offs/ms": (r"-?[0-4]?\d{1,2}", "0"),
    "dev/pps/a/offs/ns": (r"-?([0-4]?\d{1,5}|500000)", "0"),
    "pos/clk/fixpos": (_SWITCH, "off"),
    "ref/pos/gps/xyz": (rf"\{{W84{_METRES * 3}\}}", "{W84,+6378137.0000,+0.0000,+0.0000}"),
}
_LEFT_BY_OTHERS: Final = {
    "dev/pps/a/edge": "fall", "dev/pps/a/offs/ms": "2", "frq/input": "ext", "dev/event/a/in": "on",
    "dev/event/a/edge": "fall", "dev/event/a/lock": "on",
}  # fmt: skip
_PULSE_LENGTH_S: Final = 3.2e-3


class _RefusedError(Exception):
    """Its text is the body of ER."""


class _Request(NamedTuple):
    period_s: int
    on_change: bool


class _Options(ReceiverOptions):
    port: Literal["usb", "serial"] = "usb"
    """The serial port runs at 115200 baud."""


class Javad(ReceiverEmulator[_Options]):
    Options = _Options
    model_signals = (
        "G1C", "G1W", "G2W", "G5X", "R1C", "R2P", "E1X", "E5X", "E7X", "C2I", "C7I", "J1C", "J2X", "I5A", "S1C",
    )  # fmt: skip
    pulse_clock_hz = 200e6
    phase_shifts = layouts.PHASE_SHIFTS

    def __init__(self, laboratory: Laboratory, name: str, options: _Options) -> None:
        super().__init__(laboratory, name, options)
        self.baud = 115_200 if self.cabled_port(options.port, "serial") == "serial" else None
        self._serial = f"{self.random.integers(10**4):05d}"
        self._lines = Lines()
        self._values = {parameter: factory for parameter, (_, factory) in _PARAMETERS.items()}
        self._requests: dict[str, _Request] = {}
        self._arrays, self._ephemerides = _messages.Arrays(), Ephemerides(self.source)
        self._navigation: dict[str, list[bytes]] = {}
        self._sent: dict[str, list[bytes]] = {}
        self._antenna = "ok"
        self._aligned = False

    def can_report(self, signal: str) -> bool:
        return _messages.slot_of(signal) is not None

    def power_on(self, now: int) -> None:
        if self.options.streaming:
            for name, schedule in MESSAGES.items():
                self._enable(f"{name}:{schedule}")
            if self.options.reference:
                for parameter, value in {"frq/input": "ext", "dev/event/a/in": "on", "dev/event/a/lock": "on"}.items():
                    self._set(parameter, value, now)
        for parameter, value in _LEFT_BY_OTHERS.items() if self.options.used else ():
            self._set(parameter, value, now)
        aligned = self._aligned
        super().power_on(now)
        self._aligned = self.use_reference = aligned
        self.clock.select(aligned, now)

    def restart(self, now: int) -> None:
        """Parameters and messages outlast a reset, but the clock's alignment does not."""
        self._aligned = False
        self._apply_settings()

    def connected(self, now: int) -> None:
        super().connected(now)
        self._sent.clear()

    def fault_begins(self, fault: Fault) -> None:
        super().fault_begins(fault)
        if fault.kind == "lost_reference":
            self._aligned = self.use_reference = False

    def receive(self, data: bytes, now: int) -> None:
        for command in (part for line in self._lines.feed(data) for part in line.split(";")):
            parts = _COMMAND.fullmatch("".join(filter(str.isprintable, command)))
            tag, verb, target, argument = parts.groups("") if parts else ("", "", "", "")
            try:
                name, text = b"RE", self._obey(verb, target.removeprefix("/par/"), argument, now)
            except _RefusedError as error:
                name, text = b"ER", str(error)
            if tag or text:
                self.send(message(name, (tag + text).encode()), now + _REPLY_DELAY)

    def report(self, epoch: Epoch, now: int) -> None:
        self._antenna = epoch.antenna
        if not self._requests:
            return
        pulse = self.pulse(epoch.second) if self.pulse_source == "solution" else None
        single = _messages.times(epoch) | _messages.clock(epoch, pulse, self.random.normal(0.0, _SMOOTHING_S))
        bodies = {name: [body] for name, body in (single | self._arrays.bodies(epoch)).items()}
        count = epoch.second // SECOND
        if self._ephemerides.update(epoch) or not count % 60:
            self._navigation = {}
            for name, body in _messages.navigation(self._ephemerides.held, self.source.parameters(epoch.second), epoch):
                self._navigation.setdefault(name, []).append(body)
        bodies |= self._navigation | ({"WD": list(self._sbas(epoch))} if "WD" in self._requests else {})
        parts = []
        for name, (period_s, on_change) in self._requests.items():
            if name in bodies and (name not in self._sent or not count % period_s):
                old = self._sent.get(name, []) if on_change else []
                parts += [message(_IDS.get(name, name).encode(), body) for body in bodies[name] if body not in old]
                self._sent[name] = bodies[name]
        if parts:
            self.send(b"".join(parts), now)

    def _sbas(self, epoch: Epoch) -> Iterator[bytes]:
        for page in self.pages(epoch) if "S" in epoch.measurements.channels["system"] else ():
            if page.kind is Kind.SBAS:
                seconds, bits = epoch.label % WEEK // SECOND, (page.bits << 6).to_bytes(32)
                yield layouts.SBAS_MESSAGE.pack(prn=page.number + 100, seconds=seconds, bits=bits)

    def _obey(self, verb: str, target: str, argument: str, now: int) -> str:
        if verb == "print":
            if (value := (self._values | self._states(now)).get(target)) is None:
                raise _RefusedError("{2,,wrong 1st parameter}")
            return value
        if verb == "set":
            self._set(target, argument, now)
        elif verb == "em":
            self._enable(argument)
        elif verb == "dm" and argument:
            self._requests.pop(argument[-2:], None)
        elif verb == "dm":
            self._requests.clear()
        elif verb:
            raise _RefusedError("{1,,unknown command}")
        return ""

    def _enable(self, text: str) -> None:
        request = _REQUEST.fullmatch(text)
        if not request or request[1] not in MESSAGES:
            raise _RefusedError("{3,,wrong 2nd parameter}")
        name = request[1]
        # These come only when they change, unless the flags say otherwise.
        flags = request[4] or _ON_CHANGE * (name in ("RD", "SI", "NN") or MESSAGES[name].startswith("{60"))
        self._requests[name] = _Request(int(request[2] or request[3] or 1) or 1, bool(int(flags) & _ON_CHANGE))
        self._sent.pop(name, None)

    def _set(self, parameter: str, value: str, now: int) -> None:
        if (parameter, value) == ("reset", "yes"):
            self.reset(now)
            return
        if parameter not in _PARAMETERS:
            raise _RefusedError("{2,,wrong 1st parameter}")
        if not re.fullmatch(_PARAMETERS[parameter][0], value):
            raise _RefusedError("{3,,wrong 2nd parameter}")
        self._values[parameter] = value
        if parameter == "dev/event/a/lock":
            self._aligned = value == self._values["dev/event/a/in"] == "on"
            self.take_edge(rising=self._values["dev/event/a/edge"] == "rise")
        self._aligned &= self._has_frequency(now)
        self._apply_settings()

    def _has_frequency(self, now: int) -> bool:
        selected = (self._values["frq/input"], self._values["frq/ext"]) == ("ext", "10")
        return selected and self.options.reference is not None and not self.suffers("lost_reference", now)

    def _states(self, now: int) -> dict[str, str]:
        return {
            "rcv/ver/board": "TRE_3",
            "rcv/ver/main": '"3.7.10 Oct,22,2020"',
            "rcv/sn": self._serial,
            "rcv/vendor": "JAVAD GNSS",
            "ant/dc": {"ok": "normal", "open": "off", "short": "overload"}[self._antenna],
            "frq/stat": "locked"
            if self._has_frequency(now)
            else "off"
            if self._values["frq/input"] == "int"
            else "wait",
            "dev/event/a/locked": "on" if self._aligned else "off",
        }

    def _apply_settings(self) -> None:
        out, tied, edge, offset_ms, offset_ns = (
            self._values[f"dev/pps/a/{name}"] for name in ("out", "tied", "edge", "offs/ms", "offs/ns")
        )
        self.use_reference = self._aligned
        self.pulse_source = "off" if out == "off" else "solution" if tied == "on" else "clock"
        self.pulse_delay_s = 1e-3 * int(offset_ms) + 1e-9 * int(offset_ns) + _PULSE_LENGTH_S * (edge == "fall")

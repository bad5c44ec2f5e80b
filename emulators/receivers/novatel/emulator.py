"""An OEM729, as seen on one of its ports."""

import copy
from collections.abc import Iterator
from typing import Final, Literal

from ....core.time import MILLISECOND, SECOND, WEEK
from ....drivers.receivers.novatel import layouts
from ....drivers.receivers.novatel.driver import LOGS, SUCCESSORS
from ....drivers.receivers.novatel.frames import ascii_log, frame
from ....drivers.receivers.novatel.layouts import Log
from ....gnss.messages.catalogue import Kind
from ...laboratory.truth import Laboratory
from ..base import Pulse, ReceiverEmulator, ReceiverOptions
from ..decoding import Ephemerides, Lines, finite
from ..epoch import Epoch
from . import _logs
from ._settings import RefusedError, Settings

_PORTS: Final = {"usb": ("USB1", 0xA0), "com1": ("COM1", 0x20)}
_REPLY_DELAY: Final = 2 * MILLISECOND
_FRAME_S: Final = 30
_STEERING_ERROR_S: Final = 2e-9
_BUILD: Final = 17_136
_FIRMWARE: Final = "OM7MR0814RN0000"
_LEFT_BY_OTHERS: Final = (
    "SERIALCONFIG COM1 115200", "CLOCKOFFSET 300", "PPSCONTROL DISABLE", "ADJUST1PPS MARK ONCE",
    "FIX POSITION 51.1 -114.0 1000",
)  # fmt: skip
_STATUS_NAMES: Final = {
    layouts.UNKNOWN: "UNKNOWN",
    layouts.FREEWHEELING: "FREEWHEELING",
    layouts.FINE: "FINE",
    layouts.FINESTEERING: "FINESTEERING",
}
_ON_TIME: Final = (Log.TIME, Log.RANGE, Log.RANGECMP, Log.BESTPOS)
_RAW_EPHEMERIDES: Final = {"G": Log.RAWEPHEM, "J": Log.QZSSRAWEPHEM}
_ASKED_FOR: Final = [Log[name[:-1]] for names in (LOGS, *SUCCESSORS.values()) for name in names]
_BINARY_LOGS: Final = {f"{log.name}B": log for log in (*_ON_TIME, *_ASKED_FOR)}


class _Options(ReceiverOptions):
    port: Literal["usb", "com1"] = "usb"
    """The receiver's port that the cable is on. COM1 runs at the speed that is configured for it."""


class Oem7(ReceiverEmulator[_Options]):
    Options = _Options
    model_signals = ("G1C", "G2W", "G5Q", "R1C", "R2P", "E1C", "E5Q", "E7Q", "C2I", "C7I", "J1C", "J2S", "I5A", "S1C")
    clock_policy = "steered"
    phase_shifts = layouts.PHASE_SHIFTS

    def __init__(self, laboratory: Laboratory, name: str, options: _Options) -> None:
        super().__init__(laboratory, name, options)
        self._port, self._port_number = _PORTS[self.cabled_port(options.port, "com1")]
        self._serial = f"BMHR{self.random.integers(10**7, 10**8)}A"
        self._lines = Lines()
        self._settings, self._saved_settings = self._first_settings(), self._first_settings()
        self._logs: dict[Log, tuple[str, int]] = {}
        """The trigger of each, and its period in seconds."""
        self._saved_logs: dict[Log, tuple[str, int]] = {}
        self._ranges, self._ephemerides = _logs.Ranges(), Ephemerides(self.source)
        self._navigation: list[tuple[Log, bytes]] = []
        self._subframes: dict[int, dict[int, int]] = {}
        self._sent: set[tuple[Log, bytes]] = set()
        self._header = {"time_status": layouts.UNKNOWN, "week": 0, "ms": 0, "status": layouts.OEM7_STATUS}
        self._steering = True

    def can_report(self, signal: str) -> bool:
        return _logs.signal_type(signal) is not None

    def power_on(self, now: int) -> None:
        if self.options.streaming:
            external = ["CLOCKADJUST DISABLE", "EXTERNALCLOCK OCXO 10MHZ", "ADJUST1PPS MARK CONTINUOUS"]
            external.append("MARKCONTROL MARK1 ENABLE POSITIVE")
            logs = [f"LOG {name} {trigger}" for name, trigger in LOGS.items()]
            lines = ["SERIALCONFIG COM1 230400", "PPSCONTROL ENABLE_FINETIME POSITIVE", *logs]
            for line in [*lines, *external * bool(self.options.reference), "SAVECONFIG"]:
                self._obey(line.split(), now)
        super().power_on(now)
        self._saved_settings, self._saved_logs = self._first_settings(), {}

    def restart(self, now: int) -> None:
        self._settings, self._logs = copy.deepcopy(self._saved_settings), dict(self._saved_logs)
        self._apply_settings()

    def connected(self, now: int) -> None:
        super().connected(now)
        self._sent.clear()

    def receive(self, data: bytes, now: int) -> None:
        for line in self._lines.feed(data):
            try:
                reply = b"\r\n<OK\r\n[%s]%s" % (self._port.encode(), self._obey(line.upper().split(), now))
            except RefusedError as error:
                reply = f"\r\n<ERROR:{error}\r\n[{self._port}]".encode()
            self.send(reply, now + _REPLY_DELAY)

    def report(self, epoch: Epoch, now: int) -> None:
        self._header = self._header_of(epoch)
        parts = [self._frame(log, body) for log, body in self._epoch_logs(epoch)]
        if any(log not in _ON_TIME for log in self._logs) and epoch.time_known:
            parts += self._navigation_logs(epoch)
        self._logs = {log: request for log, request in self._logs.items() if request[0] != "ONCE"}
        if parts:
            self.send(b"".join(parts), now)

    def _first_settings(self) -> Settings:
        settings = Settings(self.starting_baud if self.awkward else None)
        for name, *words in map(str.split, _LEFT_BY_OTHERS if self.options.used else ()):
            if name != "SERIALCONFIG" or not self.starting_baud:
                settings.change(name, words)
        return settings

    def _place_pulse(self, second: int) -> Pulse | None:
        """The pulse is the second of the receiver's clock. The correction is what steering leaves of its offset."""
        pulse, error_s = super()._place_pulse(second), self._solution_error_s(second)
        if pulse is None or self.pulse_source == "clock" or error_s is None:
            return pulse
        left_s = error_s if self.source.recorded else self.random.normal(0.0, _STEERING_ERROR_S)
        return Pulse(pulse.edge_s + pulse.correction_s - left_s, left_s)

    def _obey(self, words: list[str], now: int) -> bytes:
        """The logs that answer at once."""
        name, *fields = words
        if name == "LOG":
            return self._log(fields[1:] if fields[:1] in ([self._port], ["THISPORT"]) else fields)
        if name in self._settings:
            self._settings.change(name, fields)
            self._apply_settings()
        elif name == "UNLOGALL":
            self._logs.clear()
        elif name == "UNLOG" and fields and fields[-1] in _BINARY_LOGS:
            self._logs.pop(_BINARY_LOGS[fields[-1]], None)
        elif name == "SAVECONFIG":
            self._saved_settings, self._saved_logs = copy.deepcopy(self._settings), dict(self._logs)
        elif name in ("RESET", "FRESET"):
            if name == "FRESET":
                self._saved_settings, self._saved_logs = Settings(), {}
            self.reset(now)
        else:
            raise RefusedError("Invalid Message ID")
        return b""

    def _log(self, fields: list[str]) -> bytes:
        name, trigger, period, *_ = *fields, *("", "ONCE", "1")[len(fields) :]
        if name.endswith("A") and trigger == "ONCE" and (rows := self._ascii_rows(name[:-1])):
            header = self._header
            rest = f"80.0,{_STATUS_NAMES[header['time_status']]},{header['week']},{header['ms'] / 1000:.3f}"
            rest += f",{header['status']:08x},0000,{_BUILD}"
            lines = (f"{name},{self._port},{len(rows) - n},{rest};{','.join(row)}" for n, row in enumerate(rows, 1))
            return b"".join(map(ascii_log, lines))
        if name not in _BINARY_LOGS:
            raise RefusedError("Invalid Message ID")
        try:
            period_s = finite(period) if trigger == "ONTIME" else 1.0
        except ValueError:
            raise RefusedError("Invalid Message. Field = 4") from None
        if trigger not in ("ONCE", "ONTIME", "ONNEW", "ONCHANGED"):
            raise RefusedError("Invalid Message. Field = 3")
        if period_s < 1 or period_s % 1:
            raise RefusedError("Requested rate is invalid")
        self._logs[_BINARY_LOGS[name]] = trigger, int(period_s)
        self._sent = {sent for sent in self._sent if sent[0] != _BINARY_LOGS[name]}
        return b""

    def _ascii_rows(self, name: str) -> list[list[str]]:
        if name == "VERSION":
            texts = ("FFNRNNCBN", self._serial, "OEM729-2.01", _FIRMWARE, "OM7BR0100RBG000", "2023/May/24", "12:00:00")
            return [["1", "GPSCARD", *(f'"{text}"' for text in texts)]]
        if name == "LOGLIST":
            entries = (
                f"{self._port},{log.name}B,{trigger},{period_s * (trigger == 'ONTIME'):f},0.000000,NOHOLD"
                for log, (trigger, period_s) in self._logs.items()
            )
            return [[str(len(self._logs)), *entries]]
        return self._settings.rows(name) if name in self._settings else []

    def _apply_settings(self) -> None:
        get = self._settings.get
        self.baud = int(get("SERIALCONFIG", "COM1")[1]) if self._port == "COM1" else None
        self.use_reference = get("EXTERNALCLOCK")[0] != "DISABLE" and get("ADJUST1PPS")[0] == "MARK"
        self.take_edge(rising=get("MARKCONTROL", "MARK1")[2] == "POSITIVE")
        self._steering = get("CLOCKADJUST") == ["ENABLE"]
        self.clock.policy = "steered" if self._steering else "jumps"
        switch, polarity, _, width_us = get("PPSCONTROL")
        self.pulse_source = "off" if switch == "DISABLE" else "solution" if self._steering else "clock"
        # The rising edge of a negative pulse is its end.
        self.pulse_delay_s = 1e-9 * int(get("CLOCKOFFSET")[0]) + 1e-6 * int(width_us) * (polarity == "NEGATIVE")

    def _header_of(self, epoch: Epoch) -> dict[str, int]:
        week, time = divmod(epoch.label if epoch.time_known else epoch.uptime_s * SECOND, WEEK)
        fine = layouts.FINESTEERING if self._steering else layouts.FINE
        conditions = {
            layouts.OEM7_STATUS: True,
            layouts.ANTENNA_OPEN: epoch.antenna == "open",
            layouts.ANTENNA_SHORT: epoch.antenna == "short",
            layouts.JAMMED: epoch.jammed,
            layouts.UTC_UNKNOWN: not epoch.leap_known,
            layouts.NO_POSITION | layouts.NO_CLOCK_MODEL: not epoch.fixed,
            layouts.POSITION_FIXED: self._settings.get("FIX")[0] == "POSITION",
            layouts.NOT_STEERING: not self._steering,
            layouts.ON_EXTERNAL_CLOCK: epoch.on_reference,
        }
        return {
            "time_status": fine if epoch.fixed else layouts.FREEWHEELING if epoch.time_known else layouts.UNKNOWN,
            "week": week,
            "ms": time // MILLISECOND,
            "status": sum(bits for bits, holds in conditions.items() if holds),
        }

    def _frame(self, log: Log, body: bytes, **header: int) -> bytes:
        return frame(log, body, port=self._port_number, idle=160, build=_BUILD, **(self._header | header))

    def _epoch_logs(self, epoch: Epoch) -> Iterator[tuple[Log, bytes]]:
        pulse = self.pulse(epoch.second) if self.pulse_source == "solution" and not self.source.recorded else None
        left_s = pulse.correction_s if pulse else 0.0
        for log in _ON_TIME:
            if log not in self._logs or epoch.second // SECOND % self._logs[log][1]:
                continue
            if log is Log.TIME:
                yield log, _logs.time(epoch, epoch.offset_s + left_s)
            elif log is Log.BESTPOS:
                yield log, _logs.position(epoch, self.place, bool(self._header["status"] & layouts.POSITION_FIXED))
            elif epoch.measured:
                blocks = self._ranges.blocks(epoch, left_s)
                yield log, _logs.counted(blocks if log is Log.RANGE else _logs.compressed(blocks))

    def _navigation_logs(self, epoch: Epoch) -> Iterator[bytes]:
        """ONNEW sends each again with every frame of the navigation message."""
        again = not epoch.second // SECOND % _FRAME_S
        if self._ephemerides.update(epoch) or again or not self._sent:
            self._navigation = [*_logs.ephemerides(self._ephemerides.held, epoch.gps_minus_utc_s)]
            self._navigation += _logs.parameters(self.source.parameters(epoch.second), epoch)
        for log, body in self._navigation:
            if log in self._logs and ((log, body) not in self._sent or (again and self._logs[log][0] != "ONCHANGED")):
                yield self._frame(log, body, time_status=layouts.SATTIME)
        self._sent = set(self._navigation)
        yield from self._passed_on(epoch)

    def _passed_on(self, epoch: Epoch) -> Iterator[bytes]:
        channels = epoch.measurements.channels
        for kind, system, number, bits, _ in self.pages(epoch) if len(channels) else ():
            prn = number + layouts.PRN_OFFSETS.get(system, 0)
            if kind is Kind.SBAS and Log.RAWSBASFRAME in self._logs:
                body = layouts.RAWSBASFRAME.pack(
                    prn=prn, message_type=bits >> 236 & 63, bits=(bits >> 24 << 6).to_bytes(29)
                )
                week, start = divmod(epoch.label - SECOND, WEEK)
                yield self._frame(
                    Log.RAWSBASFRAME, body, time_status=layouts.SATTIME, week=week, ms=start // MILLISECOND
                )
            elif kind is Kind.LNAV and (log := _RAW_EPHEMERIDES[system]) in self._logs:
                subframes = self._subframes.setdefault(prn, {})
                subframes[kind.format.page(bits) or 0] = bits
                if body := _logs.raw_ephemeris(prn, self._header["week"], subframes):
                    subframes.clear()
                    yield self._frame(log, body, time_status=layouts.SATTIME)

"""The Resolution SMT 360, with its position already surveyed."""

from typing import Any, Final

from ....core.time import MILLISECOND, SECOND, WEEK, to_calendar
from ....drivers.receivers.trimble import packets
from ....drivers.receivers.trimble.packets import Packet, TsipFramer, frame, name_bytes
from ...laboratory.truth import Laboratory
from ..base import COMMAND_FAULTS, ReceiverEmulator, ReceiverOptions
from ..epoch import Epoch

_NAME: Final = b"ResSMT 360"
_HARDWARE_CODE: Final = 3023
_VERSIONS: Final = bytes([1, 5, 4, 3, 18, 3, 86, 2, 6, 18])
_REPLY_DELAY: Final = 10 * MILLISECOND
_REPORT_OF_SETTING: Final = 0x100
_LONGEST_DELAY_S: Final = 50e-3
_TEMPERATURE_C: Final = 32.0
_ANTENNA_ALARMS: Final = {"ok": 0, "open": packets.ANTENNA_OPEN, "short": packets.ANTENNA_SHORT}
_NO_TIME, _NO_USABLE_SATELLITES = 1, 8
_CLOCK_FIX, _TIME_BASE_FLAGS = 0x0D, 3
_PULSE_WIDTH_S: Final = 125e-6
_LAYOUTS: Final[dict[int, Any]] = {
    Packet.SET_PULSE: packets.PULSE,
    Packet.SET_TIME_BASE: packets.TIME_BASE,
    Packet.SET_BROADCAST: packets.BROADCAST,
}
_ALL_OUTPUT: Final = packets.BROADCAST.pack(mask=packets.SEND_TIME | packets.SEND_STATUS | packets.SEND_AUTOMATIC)
_FACTORY: Final[dict[int, bytes]] = {
    Packet.SET_PULSE: packets.PULSE.pack(on=1, limit_m=300.0),
    Packet.SET_TIME_BASE: packets.TIME_BASE.pack(),
    Packet.SET_BROADCAST: packets.BROADCAST.pack(mask=packets.SEND_TIME | packets.SEND_STATUS),
}


class Smt360(ReceiverEmulator[ReceiverOptions]):
    faults = ReceiverEmulator.faults | COMMAND_FAULTS
    baud = 115_200
    pulse_clock_hz = 64e6
    latency = 20 * MILLISECOND

    def __init__(self, laboratory: Laboratory, name: str, options: ReceiverOptions) -> None:
        super().__init__(laboratory, name, options)
        self._framer = TsipFramer()
        self._settings = dict(_FACTORY)
        hardware = packets.HARDWARE.pack(
            serial=int(self.random.integers(1 << 31)), code=_HARDWARE_CODE, length=len(_NAME)
        )
        firmware = packets.FIRMWARE.pack(major=_VERSIONS[0], minor=_VERSIONS[1], length=len(_NAME))
        self._facts: dict[int, bytes] = {
            Packet.ASK_VERSION: frame(Packet.VERSION, _VERSIONS),
            Packet.ASK_HARDWARE: frame(Packet.HARDWARE, hardware + _NAME),
            Packet.ASK_FIRMWARE: frame(Packet.FIRMWARE, firmware + _NAME),
        }

    def restart(self, now: int) -> None:
        self._settings = dict(_FACTORY)
        if self.options.used:
            self._settings[Packet.SET_PULSE] = packets.PULSE.pack(on=1, falling=1, delay_s=-120e-9, limit_m=300.0)
            self._settings[Packet.SET_TIME_BASE] = packets.TIME_BASE.pack(base=_TIME_BASE_FLAGS)
        if self.options.streaming:
            self._settings[Packet.SET_BROADCAST] = _ALL_OUTPUT
        self._apply_settings()

    def receive(self, data: bytes, now: int) -> None:
        for packet, content in packets.packets(self._framer.feed(data)):
            fault = self.spoils([name_bytes(packet).hex("-")], now)
            if fault != "ignored_command":
                self.send(self._reply(packet, content, known=not fault), now + _REPLY_DELAY)

    def report(self, epoch: Epoch, now: int) -> None:
        mask = self._state(Packet.SET_BROADCAST).mask
        if mask & packets.SEND_TIME:
            self.send(frame(Packet.TIME, self._timing(epoch)), now)
        if mask & packets.SEND_STATUS:
            self.send(frame(Packet.STATUS, self._status(epoch)), now)
        if mask & packets.SEND_AUTOMATIC:
            seen = epoch.measurements
            used = bytes(seen.channels["number"][list(seen.satellites)].tolist() if epoch.fixed else [])
            self.send(frame(Packet.FIX, packets.FIX.pack(mode=_CLOCK_FIX, tdop=1.0, satellites=len(used)) + used), now)

    def _reply(self, packet: int, content: bytes, known: bool) -> bytes:
        if known and packet in self._facts and not content:
            return self._facts[packet]
        if not known or packet not in _LAYOUTS or not _acceptable(packet, content):
            return frame(Packet.REJECTED, (name_bytes(packet) + content)[:64])
        self._settings[packet] = content or self._settings[packet]
        self._apply_settings()
        return frame(packet + _REPORT_OF_SETTING, self._settings[packet])

    def _state(self, setting: Packet) -> Any:
        return _LAYOUTS[setting].unpack(self._settings[setting])

    def _apply_settings(self) -> None:
        pulse = self._state(Packet.SET_PULSE)
        self.pulse_source, self.pulse_delay_s = "solution" if pulse.on else "off", pulse.delay_s
        self.pulse_delay_s += _PULSE_WIDTH_S * bool(pulse.falling)  # the rising edge then ends the pulse

    def _timing(self, epoch: Epoch) -> bytes:
        flags = self._state(Packet.SET_TIME_BASE).base & _TIME_BASE_FLAGS
        flags |= packets.TIME_NOT_SET * (not epoch.time_known) | packets.NO_UTC_DATA * (not epoch.leap_known)
        label = epoch.label if epoch.time_known else epoch.uptime_s * SECOND
        calendar = epoch.utc if flags & packets.CALENDAR_IS_UTC and epoch.time_known else to_calendar(label)
        fields = dict(zip(calendar._fields[:6], calendar, strict=False))
        week, time = divmod(label, WEEK)
        return packets.TIME.pack(tow_s=time // SECOND, week=week, leap_s=epoch.gps_minus_utc_s, flags=flags, **fields)

    def _status(self, epoch: Epoch) -> bytes:
        pulse = self.pulse(epoch.second)
        alarms = _ANTENNA_ALARMS[epoch.antenna] | packets.NO_PULSE * (pulse is None)
        return packets.STATUS.pack(
            mode=packets.HELD_POSITION,
            survey_percent=100,
            alarms=alarms | packets.NO_SATELLITES * (not epoch.measurements.satellites),
            decoding=0 if epoch.fixed else _NO_USABLE_SATELLITES if epoch.time_known else _NO_TIME,
            offset_ns=-pulse.correction_s * 1e9 if pulse else 0.0,
            rate_ppb=-epoch.drift * 1e9,
            temperature_c=_TEMPERATURE_C,
            latitude=self.place.latitude,
            longitude=self.place.longitude,
            height=self.place.height,
        )


def _acceptable(setting: int, content: bytes) -> bool:
    """With no content, the setting is only asked for."""
    if len(content) != _LAYOUTS[setting].size:
        return not content
    return setting != Packet.SET_PULSE or abs(packets.PULSE.unpack(content).delay_s) <= _LONGEST_DELAY_S

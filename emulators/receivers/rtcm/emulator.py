"""A geodetic receiver of no particular maker, set up beforehand to send RTCM 3. It takes no commands."""

from typing import Final, Literal

import numpy as np
from pydantic import Field

from ....core.arrays import Floats
from ....core.constants import SPEED_OF_LIGHT
from ....core.time import SECOND
from ....drivers.receivers.rtcm import layouts
from ...laboratory.truth import Laboratory
from ..base import ReceiverEmulator, ReceiverOptions
from ..decoding import Ephemerides, Values
from ..epoch import Epoch
from . import _messages

_STATION_PERIOD: Final = 10 * SECOND
_EPHEMERIS_PERIOD: Final = 60 * SECOND
_STATION: Final = 1
_SMOOTHING_BOUNDS_S: Final = (0, 29, 60, 120, 240, 480)


class _Options(ReceiverOptions):
    msm: Literal[4, 5, 6, 7] = 7
    ephemerides: bool = True
    clock_removed: bool = False
    """Take the receiver's own estimate of its clock out of the measurements, as is usual for surveying."""
    smoothing_s: int = Field(default=0, ge=0)
    flags: bool = True
    """Admit to those two in the messages' flags."""


class Rtcm(ReceiverEmulator[_Options]):
    Options = _Options
    model_signals = ("G1C", "G1W", "G2W", "R1C", "R2P", "E1C", "E5Q", "C2I", "C7I")

    def __init__(self, laboratory: Laboratory, name: str, options: _Options) -> None:
        super().__init__(laboratory, name, options)
        self._serial = str(self.random.integers(10**6, 10**7))
        self._writer, self._ephemerides = _messages.MsmWriter(options.msm), Ephemerides(self.source)
        self._orbits = b""
        self._smoothed: dict[object, float] = {}
        self._greeting = True

    def can_report(self, signal: str) -> bool:
        return _messages.can_send(signal)

    def connected(self, now: int) -> None:
        self._greeting = True

    def report(self, epoch: Epoch, now: int) -> None:
        self.pulse_source = "clock" if epoch.on_reference else "solution"
        messages = self._writer.messages(epoch, *self._ranges(epoch), self._header(epoch)) if epoch.measured else []
        if self._greeting or not epoch.second % _STATION_PERIOD:
            messages += self._station(epoch)
        if self.options.ephemerides:
            if changed := self._ephemerides.update(epoch):
                held = self._ephemerides.held
                self._orbits = b"".join(_messages.ephemeris(record, epoch.gps_minus_utc_s) for record in held)
            if changed or self._greeting or not epoch.second % _EPHEMERIS_PERIOD:
                messages.append(self._orbits)
        self._greeting = False
        self.send(b"".join(messages), now)

    def _ranges(self, epoch: Epoch) -> tuple[Floats, Floats]:
        """Code and phase in metres."""
        seen = epoch.measurements
        range_m, phase_m = seen.range_m, seen.phase_cycles * SPEED_OF_LIGHT / seen.channels["frequency"]
        if self.options.smoothing_s:
            keys, lead_m = seen.channels.tolist(), range_m - phase_m
            before_m = np.array([self._smoothed.get(key, lead) for key, lead in zip(keys, lead_m, strict=True)])
            lead_m = before_m + (lead_m - before_m) / np.minimum(seen.lock_s + 1, self.options.smoothing_s)
            self._smoothed = {key: lead for key, lead in zip(keys, lead_m, strict=True) if np.isfinite(lead)}
            range_m = phase_m + lead_m
        if self.options.clock_removed:
            # The epoch moves to the true second too, and the satellites with it.
            rate_m_s = -np.nan_to_num(seen.doppler_hz) * SPEED_OF_LIGHT / seen.channels["frequency"]
            change_m = (rate_m_s - SPEED_OF_LIGHT * epoch.drift - SPEED_OF_LIGHT) * epoch.offset_s
            range_m, phase_m = range_m + change_m, phase_m + change_m
        return range_m, phase_m

    def _header(self, epoch: Epoch) -> Values:
        external = layouts.EXTERNAL_CLOCK_LOST if self.options.reference else layouts.ON_OWN_CLOCK
        header = {"station": _STATION, "external": layouts.ON_EXTERNAL_CLOCK if epoch.on_reference else external}
        if self.options.flags:
            header["steering"] = layouts.STEERED * self.options.clock_removed
            header["smoothing"] = sum(self.options.smoothing_s > bound for bound in _SMOOTHING_BOUNDS_S)
        return header

    def _station(self, epoch: Epoch) -> list[bytes]:
        position = dict(zip("xyz", self.position, strict=True))
        systems = {"gps": 1, "glonass": 1, "galileo": 1, "one_oscillator": 1}
        messages = [
            _messages.message(layouts.POSITIONS[1006], {"type": 1006, "station": _STATION} | systems | position),
            _messages.descriptors(_STATION, ("ADVNULLANTENNA  NONE", "0", "REFSYS EMULATOR", "1.0", self._serial)),
        ]
        if epoch.time_known:
            date = {"mjd": epoch.utc.mjd, "seconds": epoch.utc.time_of_day // SECOND}
            date["leap_s"] = epoch.gps_minus_utc_s if epoch.leap_known else layouts.LEAP_UNKNOWN
            messages.append(_messages.message(layouts.DATE, {"type": layouts.DATE_TYPE, "station": _STATION} | date))
        return messages

"""The logs that carry navigation data. Each reader takes the body and the time in its header."""

import functools
import math
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, Final

from ....core.navigation import Navigation
from ....core.readings import SbasMessage
from ....core.time import (
    BEIDOU_FIRST_WEEK,
    DAY,
    GALILEO_FIRST_WEEK,
    GPS_MINUS_BEIDOU,
    HOUR,
    MILLISECOND,
    SECOND,
    WEEK,
    nearest_in_cycle,
    nearest_multiple,
    resolve_week,
)
from ....gnss.messages.accuracy import URA_METRES, accuracy_index
from ....gnss.messages.catalogue import Kind, beidou_kind
from ....gnss.messages.checks import with_crc24q
from ..decoded import GALILEO_SOURCES, DecodedNavigation, accuracy_m, vectors, week_times
from ..layout import Layout
from ..pages import PageCollector
from . import layouts
from .layouts import Log

_SUBFRAME_SIZE: Final = 30
_SBAS_PRNS: Final = range(120, 159)
_GLONASS_UNHEALTHY: Final = 4
_GALILEO_HEALTH_SHIFTS: Final = {"e1": 0, "e5a": 3, "e5b": 6}


class NavigationLogs:
    def __init__(self, note_channel: Callable[[int, int], None]) -> None:
        self._note_channel = note_channel
        self._pages = PageCollector(None)
        self._decoded = DecodedNavigation()
        bind = functools.partial
        self.readers: dict[int, Callable[[bytes, int], None]] = {
            Log.RAWEPHEM: bind(self._subframes, "G", layouts.RAWEPHEM, 3),
            Log.QZSSRAWEPHEM: bind(self._subframes, "J", layouts.RAWEPHEM, 3),
            Log.RAWGPSSUBFRAME: bind(self._subframes, "G", layouts.RAWGPSSUBFRAME, 1),
            Log.QZSSRAWSUBFRAME: bind(self._subframes, "J", layouts.QZSSRAWSUBFRAME, 1),
            Log.RAWWAASFRAME: self._sbas,
            Log.RAWSBASFRAME: self._sbas,
            Log.GPSEPHEM: self._gps,
            Log.GLOEPHEMERIS: self._glonass,
            Log.GALEPHEMERIS: self._galileo_pair,
            Log.GALINAVEPHEMERIS: bind(self._galileo_single, "INAV", layouts.GALINAVEPHEMERIS),
            Log.GALFNAVEPHEMERIS: bind(self._galileo_single, "FNAV", layouts.GALFNAVEPHEMERIS),
            Log.BDSEPHEMERIS: self._beidou,
            Log.NAVICEPHEMERIS: self._navic,
            Log.IONUTC: bind(self._ionosphere_and_utc, "G", "GPUT"),
            Log.QZSSIONUTC: bind(self._ionosphere_and_utc, "J", "QZUT"),
            Log.GALIONO: lambda body, now: self._decoded.add_ionosphere("E", layouts.GALIONO.unpack(body), now),
            Log.BDSIONO: self._beidou_ionosphere,
            Log.GALCLOCK: self._galileo_time,
        }

    def take(self) -> tuple[Navigation, list[SbasMessage]]:
        assembled, messages = self._pages.take()
        return self._decoded.take(assembled), messages

    def _subframes(self, system: str, head: Layout, count: int, body: bytes, now: int) -> None:
        number = head.unpack(body).prn - layouts.PRN_OFFSETS.get(system, 0)
        end = head.size + count * _SUBFRAME_SIZE
        if 0 < number < 100 and len(body) >= end:
            for start in range(head.size, end, _SUBFRAME_SIZE):
                self._pages.add(Kind.LNAV, system, number, int.from_bytes(body[start : start + _SUBFRAME_SIZE]), now)

    def _sbas(self, body: bytes, now: int) -> None:
        """The receiver checks and removes the CRC, and dates the message by its start."""
        frame = layouts.RAWSBASFRAME.unpack(body)
        if frame.prn in _SBAS_PRNS:
            bits = with_crc24q(int.from_bytes(frame.bits) >> 6)
            self._pages.add(Kind.SBAS, "S", frame.prn - 100, bits, nearest_multiple(now, SECOND) + SECOND)

    def _gps(self, body: bytes, now: int) -> None:
        log = layouts.GPSEPHEM.unpack(body)
        if log.a > 0 and log.variance >= 0 and math.isfinite(log.toe + log.toc + log.sent_s):
            values = log._asdict() | _dated(log, log.toe_week, now) | {"message": "LNAV", "sqrt_a": math.sqrt(log.a)}
            values["transmitted"] = nearest_in_cycle(round(log.sent_s) * SECOND, WEEK, values["toe"])
            values["accuracy"] = URA_METRES[accuracy_index(round(math.sqrt(log.variance), 1))]
            self._decoded.add_ephemeris("G", values)

    def _glonass(self, body: bytes, now: int) -> None:
        log = layouts.GLOEPHEMERIS.unpack(body)
        number, channel = log.prn - layouts.PRN_OFFSETS["R"], log.channel - layouts.GLONASS_CHANNEL_OFFSET
        toe = nearest_multiple(resolve_week(log.week % 1024, 10, now) * WEEK + log.ms * MILLISECOND, SECOND)
        transmitted = nearest_in_cycle((log.frame_start_s - log.moscow_ahead_s) * SECOND, DAY, toe)
        values = {"number": number, "channel": channel, "toe": toe, "transmitted": transmitted, "af0": -log.tau}
        values["health"] = int(log.health >= _GLONASS_UNHEALTHY)
        self._decoded.add_ephemeris("R", log._asdict() | vectors(log) | values)
        if 0 < number < 100 and abs(toe - now) < HOUR:
            self._note_channel(number, channel)

    def _galileo_pair(self, body: bytes, now: int) -> None:
        log = layouts.GALEPHEMERIS.unpack(body)
        if log.has_inav:
            self._galileo("INAV", log._asdict(), now)
        if log.has_fnav:
            clock = {name: getattr(log, f"fnav_{name}") for name in ("toc", "af0", "af1", "af2")}
            self._galileo("FNAV", log._asdict() | clock | {"tgd2": 0.0}, now)

    def _galileo_single(self, message: str, layout: Layout, body: bytes, now: int) -> None:
        self._galileo(message, layout.unpack(body)._asdict(), now)

    def _galileo(self, message: str, values: dict[str, Any], now: int) -> None:
        health = sum(
            ((values.get(f"{band}_health", 0) & 3) << 1 | values.get(f"{band}_invalid", 0) & 1) << shift
            for band, shift in _GALILEO_HEALTH_SHIFTS.items()
        )
        values |= week_times(values["toe"], values["toc"], now) | {"transmitted": now, "message": message}
        values |= {"health": health, "iodc": values["iode"], "sources": GALILEO_SOURCES[message]}
        self._decoded.add_ephemeris("E", values | {"accuracy": accuracy_m("E", values["sisa"])})

    def _beidou(self, body: bytes, now: int) -> None:
        log = layouts.BDSEPHEMERIS.unpack(body)
        values = log._asdict() | _dated(log, log.week + BEIDOU_FIRST_WEEK, now, GPS_MINUS_BEIDOU)
        accuracy = URA_METRES[accuracy_index(round(log.accuracy, 1))]
        self._decoded.add_ephemeris("C", values | {"message": beidou_kind(log.number).name, "accuracy": accuracy})

    def _navic(self, body: bytes, now: int) -> None:
        log = layouts.NAVICEPHEMERIS.unpack(body)
        values = log._asdict() | _dated(log, log.week + GALILEO_FIRST_WEEK, now) | {"message": "LNAV"}
        health = (log.l5_health & 1) << 1 | log.s_health & 1
        self._decoded.add_ephemeris("I", values | {"health": health, "accuracy": accuracy_m("I", log.ura)})

    def _beidou_ionosphere(self, body: bytes, now: int) -> None:
        number, *coefficients = layouts.BDSIONO.unpack(body)
        self._decoded.add_ionosphere("C", coefficients, now, number)

    def _ionosphere_and_utc(self, system: str, scales: str, body: bytes, now: int) -> None:
        log = layouts.IONUTC.unpack(body)
        self._decoded.add_ionosphere(system, log[:8], now)
        self._decoded.add_utc(scales, log, now)

    def _galileo_time(self, body: bytes, now: int) -> None:
        log = layouts.GALCLOCK.unpack(body)
        self._decoded.add_utc("GAUT", SimpleNamespace(**log._asdict(), seconds=_seconds(log.hours)), now)
        if log.leap_s:
            self._decoded.add_offset("GAGP", log.gps_a0, log.gps_a1, log.gps_week, _seconds(log.gps_seconds), now)


def _seconds(reference: int) -> int:
    """Galileo's reference times are whole hours, so one below 168 is in hours and any other in seconds."""
    return reference * 3600 if reference < 168 else reference


def _dated(log: Any, week: int, now: int, lag: int = 0) -> dict[str, int]:
    """Near the week's end, the week may be that of transmission or of toe. Only an old ephemeris needs it."""
    stated = resolve_week(week % 1024, 10, now) * WEEK + round(log.toe) * SECOND
    recent = abs(nearest_in_cycle(stated, WEEK, now) - now) < 4 * HOUR and abs(stated - now) < WEEK + 4 * HOUR
    return week_times(log.toe, log.toc, now if recent else stated, lag) | {"transmitted": now}

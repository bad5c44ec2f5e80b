"""The payloads of the UBX messages that a receiver sends of itself."""

import functools
import math
from collections.abc import Callable
from typing import Final

import numpy as np

from ....core.arrays import Integers, Table
from ....core.observations import Position
from ....core.time import DAY, MILLISECOND, SECOND, WEEK, day_start
from ....drivers.receivers.ublox import layouts
from ....drivers.receivers.ublox.layouts import Message
from ....gnss.geodesy import Geodetic, to_geodetic
from ....gnss.messages.catalogue import Kind, beidou_kind
from ...laboratory.truth import Laboratory
from ...sky.sky import leap_announcement
from ..base import Pulse
from ..epoch import Epoch

_GNSS_IDS: Final = {system: gnss_id for gnss_id, system in layouts.SYSTEMS.items()}
_ANTENNA_STATES: Final = {"ok": layouts.ANTENNA_OK, "open": layouts.ANTENNA_OPEN, "short": layouts.ANTENNA_SHORT}
_CARRIER_TRACKED: Final = layouts.TRACKING_PHASE_VALID | layouts.TRACKING_HALF_CYCLE_RESOLVED
_LONGEST_LOCK_MS: Final = 64_500.0
_UNKNOWN_ACCURACY: Final = 0xFFFF_FFFF
_TIME_ACCURACY_NS: Final = 4
_RAIM_ACTIVE: Final = 8
_USNO: Final = 3 << 4
_FIX_3D, _FIX_TIME_ONLY = 3, 5
_LAST_LEAP_WEEK: Final = 1929  # with none announced, its low eight bits still date a leap second


def signal_id(signal: str, number: int = 0) -> int | None:
    """BeiDou's geostationary satellites have the second of a signal's two numbers."""
    ids = [sig_id for sig_id, code in layouts.SIGNALS[signal[0]].items() if code == signal[1:]]
    geostationary = signal[0] == "C" and beidou_kind(number) is Kind.D2
    return ids[-1 if geostationary else 0] if ids else None


class Reports:
    def __init__(self, laboratory: Laboratory, position: Position) -> None:
        self.position_is_held = False
        self._laboratory, self._position, self._place = laboratory, position, to_geodetic(position)
        self._channels: Table | None = None
        self._blocks: Table = np.empty(0, layouts.RXM_RAWX_BLOCK.dtype)
        self._columns: list[Table] = []
        self._whole_ms: int | None = None
        self._was_reset = False
        self._leap = (laboratory.leaps, -1, leap_announcement(laboratory.leaps, laboratory.start))
        self.payloads: dict[int, Callable[[Epoch], bytes]] = {
            Message.RXM_RAWX: self._measurements,
            Message.NAV_SOL: self._solution,
            Message.NAV_PVT: self._position_and_time,
            Message.NAV_SAT: self._satellites,
            Message.NAV_TIMEGPS: self._gps_time,
            Message.NAV_TIMEUTC: self._utc,
            Message.NAV_TIMELS: self._leap_seconds,
            Message.NAV_CLOCK: self._clock,
            Message.NAV_EOE: lambda epoch: layouts.NAV_EOE.pack(tow_ms=_tow_ms(epoch)),
            Message.MON_RF: lambda epoch: _radio(*self._front_end(epoch)),
            Message.MON_HW: lambda epoch: _hardware(*self._front_end(epoch)),
        }
        """In the order of sending."""
        self.monitors: tuple[bool, ...] = (True, True, True)
        """Of jamming, a short and an open antenna."""

    def _front_end(self, epoch: Epoch) -> tuple[str, bool, int]:
        """An antenna's fault that is not watched for reads as ok, and jamming as unknown."""
        jamming, short, opened = self.monitors
        noticed = short if epoch.antenna == "short" else opened
        return epoch.antenna if noticed else "ok", epoch.jammed, (3 if epoch.jammed else 1) * jamming

    def follow_clock(self, epoch: Epoch) -> None:
        """NAV-CLOCK leaves out the whole milliseconds that the clock was off when it was last set."""
        if not epoch.time_known:
            self._whole_ms, self._was_reset = None, True
        elif self._whole_ms is None or epoch.jump_s:
            self._whole_ms = round(epoch.offset_s * 1000)
            self._was_reset |= bool(epoch.jump_s)

    def next_pulse(self, epoch: Epoch, pulse: Pulse | None, on_utc: bool) -> bytes:
        behind_s = epoch.gps_minus_utc_s if on_utc else 0
        week, time = divmod(_label(epoch) + (1 - behind_s * epoch.time_known) * SECOND, WEEK)
        flags = layouts.TP_UTC_BASE * on_utc | layouts.TP_UTC_KNOWN * epoch.leap_known | _RAIM_ACTIVE
        return layouts.TIM_TP.pack(
            tow_ms=time // MILLISECOND,
            q_err_ps=round(pulse.correction_s * 1e12) if pulse else 0,
            week=week,
            flags=flags if pulse else flags | layouts.TP_Q_ERR_INVALID | layouts.TP_NOT_LOCKED,
            reference=_USNO | 15 if on_utc else 0,
        )

    def _measurements(self, epoch: Epoch) -> bytes:
        seen = epoch.measurements
        if seen.channels is not self._channels:
            self._channels, self._blocks = seen.channels, _blank_blocks(seen.channels)
            self._columns = [self._blocks[name] for name in ("range_m", "phase_cycles", "doppler_hz", "cno", "lock_ms")]
        blocks, (range_m, phase, doppler, strength, lock_ms) = self._blocks, self._columns
        range_m[...], phase[...], doppler[...] = seen.range_m, seen.phase_cycles, seen.doppler_hz
        strength[...], lock_ms[...] = seen.strength_db_hz, np.minimum(seen.lock_s * 1000.0, _LONGEST_LOCK_MS)
        if math.isnan(seen.range_m.dot(seen.phase_cycles)):
            blocks = _without_gaps(blocks)
        week, time = divmod(epoch.tag if epoch.time_known else _label(epoch), WEEK)
        was_reset, self._was_reset = self._was_reset and epoch.time_known, self._was_reset and not epoch.time_known
        head = layouts.RXM_RAWX.pack(
            tow_s=time / SECOND,
            week=week,
            leap_s=epoch.gps_minus_utc_s,
            blocks=len(blocks),
            status=layouts.RAWX_LEAP_KNOWN * epoch.leap_known | layouts.RAWX_CLOCK_RESET * was_reset,
            version=1,
        )
        return head + blocks.tobytes()

    def _fix(self, epoch: Epoch) -> int:
        return (_FIX_TIME_ONLY if self.position_is_held else _FIX_3D) if epoch.fixed else 0

    def _solution(self, epoch: Epoch) -> bytes:
        x, y, z = (round(100 * metres) * epoch.fixed for metres in self._position)
        return layouts.NAV_SOL.pack(
            tow_ms=_tow_ms(epoch),
            fraction_ns=_fraction_ns(epoch),
            week=_label(epoch) // WEEK,
            fix=self._fix(epoch),
            flags=epoch.fixed | layouts.SOL_TIME_VALID * epoch.time_known,
            x_cm=x,
            y_cm=y,
            z_cm=z,
            position_accuracy_cm=150 if epoch.fixed else _UNKNOWN_ACCURACY,
            pdop_e2=110 if epoch.fixed else 9999,
            satellites=len(epoch.measurements.satellites) * epoch.fixed,
        )

    def _position_and_time(self, epoch: Epoch) -> bytes:
        satellites = len(epoch.measurements.satellites) * epoch.fixed
        place = _place_fields(self._place if epoch.fixed else None, self._fix(epoch), satellites)
        return layouts.NAV_PVT.pack_fields(place | _utc_fields(epoch))

    def _satellites(self, epoch: Epoch) -> bytes:
        seen = epoch.measurements
        first = list(seen.satellites)
        blocks = np.zeros(len(first), layouts.NAV_SAT_BLOCK.dtype)
        blocks["gnss_id"] = [_GNSS_IDS[system] for system in seen.channels["system"][first].tolist()]
        blocks["sv_id"], blocks["cno"] = _sv_ids(seen.channels[first]), seen.strength_db_hz[first]
        blocks["elevation_deg"] = np.rint(np.degrees(seen.elevation[first]))
        blocks["azimuth_deg"] = np.degrees(seen.azimuth[first])
        blocks["flags"] = 0x917 | layouts.SAT_USED * epoch.fixed  # carrier locked, healthy, with an ephemeris
        return layouts.NAV_SAT.pack(tow_ms=_tow_ms(epoch), version=1, blocks=len(first)) + blocks.tobytes()

    def _gps_time(self, epoch: Epoch) -> bytes:
        return layouts.NAV_TIMEGPS.pack(
            tow_ms=_tow_ms(epoch),
            fraction_ns=_fraction_ns(epoch),
            week=_label(epoch) // WEEK,
            leap_s=epoch.gps_minus_utc_s,
            valid=_validity(epoch),
            time_accuracy_ns=_accuracy_ns(epoch),
        )

    def _utc(self, epoch: Epoch) -> bytes:
        return layouts.NAV_TIMEUTC.pack(**_utc_fields(epoch) | {"valid": _validity(epoch) | _USNO * epoch.leap_known})

    def _leap_seconds(self, epoch: Epoch) -> bytes:
        known = {"tow_ms": _tow_ms(epoch), "leap_s": epoch.gps_minus_utc_s}
        if not epoch.leap_known:
            return layouts.NAV_TIMELS.pack(**known, valid=epoch.time_known)
        leaps, day, leap = self._leap
        if leaps is not self._laboratory.leaps or day != epoch.utc.day:
            leap = leap_announcement(self._laboratory.leaps, epoch.second)
            self._leap = self._laboratory.leaps, epoch.utc.day, leap
        if leap.effective_mjd is None:
            midnight = (epoch.second // WEEK + (_LAST_LEAP_WEEK - epoch.second // WEEK + 128) % 256 - 127) * WEEK
        else:
            midnight = day_start(leap.effective_mjd)
        week, weekday = divmod(midnight // DAY - 1, 7)
        return layouts.NAV_TIMELS.pack(
            **known,
            leap_source=2,
            change_source=2,
            change_s=leap.future_s - leap.current_s,
            seconds_to_event=(midnight - epoch.second) // SECOND + leap.current_s,
            event_week=week,
            event_day=weekday + 1,
            valid=3,
        )

    def _clock(self, epoch: Epoch) -> bytes:
        known = self._whole_ms is not None
        return layouts.NAV_CLOCK.pack(
            tow_ms=_tow_ms(epoch),
            bias_ns=round(epoch.offset_s * 1e9 - (self._whole_ms or 0) * MILLISECOND) * known,
            drift_ns_per_s=round(epoch.drift * 1e9) * known,
            time_accuracy_ns=_accuracy_ns(epoch),
            frequency_accuracy_ps_per_s=200 if epoch.fixed else _UNKNOWN_ACCURACY,
        )


def _label(epoch: Epoch) -> int:
    """Until it knows the time, the receiver counts from the start of week 0."""
    return epoch.label if epoch.time_known else epoch.uptime_s * SECOND


def _tow_ms(epoch: Epoch) -> int:
    return _label(epoch) % WEEK // MILLISECOND


def _fraction_ns(epoch: Epoch) -> int:
    """GPS time of the measurements − the whole second."""
    return (epoch.tag - epoch.label - round(epoch.offset_s * SECOND)) * epoch.time_known


def _validity(epoch: Epoch) -> int:
    return (
        layouts.TIME_TOW_VALID | layouts.TIME_WEEK_VALID
    ) * epoch.time_known | layouts.TIME_LEAP_VALID * epoch.leap_known


def _accuracy_ns(epoch: Epoch) -> int:
    return _TIME_ACCURACY_NS if epoch.fixed else _UNKNOWN_ACCURACY


def _utc_fields(epoch: Epoch) -> dict[str, int]:
    year, month, day, hour, minute, second = epoch.utc[:6] if epoch.time_known else (1980, 1, 6, 0, 0, epoch.uptime_s)
    return {
        "tow_ms": _tow_ms(epoch), "year": year, "month": month, "day": day, "hour": hour, "minute": minute,
        "second": second, "nanosecond": _fraction_ns(epoch), "time_accuracy_ns": _accuracy_ns(epoch),
        "valid": _validity(epoch),
    }  # fmt: skip


@functools.lru_cache(maxsize=64)
def _place_fields(place: Geodetic | None, fix: int, satellites: int) -> dict[str, int]:
    latitude, longitude, height = place or (0.0, 0.0, 0.0)
    return {
        "fix": fix,
        "flags": bool(place),
        "satellites": satellites,
        "longitude_e7": round(math.degrees(longitude) * 1e7),
        "latitude_e7": round(math.degrees(latitude) * 1e7),
        "height_mm": round(height * 1000),
        "height_msl_mm": round(height * 1000),
        "horizontal_accuracy_mm": 800 if place else _UNKNOWN_ACCURACY,
        "vertical_accuracy_mm": 1200 if place else _UNKNOWN_ACCURACY,
        "pdop_e2": 110 if place else 9999,
    }


@functools.cache
def _radio(antenna: str, jammed: bool, state: int) -> bytes:
    blocks = (layouts.MON_RF_BLOCK.pack(block=n, flags=state, **_input(antenna, jammed)) for n in (0, 1))
    return layouts.MON_RF.pack(blocks=2) + b"".join(blocks)


@functools.cache
def _hardware(antenna: str, jammed: bool, state: int) -> bytes:
    return layouts.MON_HW.pack(flags=state << 2, **_input(antenna, jammed))


def _input(antenna: str, jammed: bool) -> dict[str, int]:
    levels = {"noise": 210, "agc": 1500, "jamming": 230} if jammed else {"noise": 85, "agc": 5600, "jamming": 8}
    return {"antenna": _ANTENNA_STATES[antenna], "antenna_power": int(antenna != "short"), **levels}


def _sv_ids(channels: Table) -> Integers:
    return np.asarray(channels["number"] + layouts.SBAS_NUMBER_OFFSET * (channels["system"] == "S"))


def _blank_blocks(channels: Table) -> Table:
    blocks = np.zeros(len(channels), layouts.RXM_RAWX_BLOCK.dtype)
    rows = channels.tolist()
    blocks["gnss_id"] = [_GNSS_IDS[row[0]] for row in rows]
    blocks["sig_id"] = [signal_id(system + code, number) for system, number, code, *_ in rows]
    blocks["sv_id"] = _sv_ids(channels)
    blocks["freq_id"] = (channels["glonass_channel"] + layouts.GLONASS_CHANNEL_OFFSET) * (channels["system"] == "R")
    blocks["range_sigma"], blocks["phase_sigma"], blocks["doppler_sigma"] = 4, 1, 5
    blocks["tracking"] = layouts.TRACKING_RANGE_VALID | _CARRIER_TRACKED
    return blocks


def _without_gaps(blocks: Table) -> Table:
    """A recording can lack a whole signal, or only its phase."""
    kept = blocks[~np.isnan(blocks["range_m"])]
    no_phase = np.isnan(kept["phase_cycles"])
    for name, value in (
        ("phase_cycles", 0),
        ("lock_ms", 0),
        ("phase_sigma", 15),
        ("tracking", layouts.TRACKING_RANGE_VALID),
    ):
        kept[name][no_phase] = value
    return np.asarray(kept)

"""RTCM 3 messages from what an emulated receiver knows."""

import bisect
import datetime
from collections.abc import Iterator, Mapping, Sequence
from typing import Final

import numpy as np

from ....core.arrays import Floats, Table
from ....core.constants import SPEED_OF_LIGHT
from ....core.time import DAY, HOUR, MILLISECOND, SECOND, WEEK, date_of_mjd, gps_day
from ....drivers.receivers.rtcm import layouts
from ....drivers.receivers.rtcm.bits import BitLayout
from ....drivers.receivers.rtcm.frames import frame
from ..decoding import Values, week_fields
from ..epoch import Epoch

_CODES: Final = {system: code for code, system in layouts.MSM_SYSTEMS.items()}
_PLACES: Final = {system + code: place for system, codes in layouts.SIGNALS.items() for place, code in codes.items()}
_EPHEMERIDES: Final = {(kind.system, kind.message): number for number, kind in layouts.EPHEMERIDES.items()}
_PHASE_REACH_M: Final = 600.0  # half of what the field holds


def can_send(signal: str) -> bool:
    return signal in _PLACES


def _framed(bits: int, size: int) -> bytes:
    return frame((bits << -size % 8).to_bytes((size + 7) // 8))


def message(layout: BitLayout, values: Values) -> bytes:
    return _framed(layout.pack(values), layout.size)


def descriptors(station: int, texts: Sequence[str]) -> bytes:
    """Message 1033, with the texts that `layouts.DESCRIPTORS` lists."""
    first, *others = (bytes([len(text)]) + text.encode() for text in texts)
    return frame((1033 << 12 | station).to_bytes(3) + first + b"\0" + b"".join(others))


def ephemeris(record: Values, gps_minus_utc_s: int) -> bytes:
    """Nothing for SBAS."""
    system = record["system"]
    number = _EPHEMERIDES.get((system, record.get("message", ""))) or _EPHEMERIDES.get((system, ""))
    if number is None:
        return b""
    if system == "R":
        toe, sent = (_in_moscow(record[name], gps_minus_utc_s) for name in ("toe", "transmitted"))
        date = date_of_mjd(gps_day(toe))
        minutes, second = divmod(sent % DAY // SECOND, 60)
        own = {
            "toe": round(toe % DAY / SECOND / 900) % 96 * 900,
            "hour": minutes // 60,
            "minute": minutes % 60,
            "second": second // 30 * 30,
            "channel": record["channel"] + layouts.GLONASS_CHANNEL_OFFSET,
            "day": (date - datetime.date(date.year // 4 * 4, 1, 1)).days + 1,
            "period": (date.year - 1992) // 4,
            "modernised": 1,
            "has_period": 1,
        }
    else:
        own = week_fields(record, layouts.LAGS.get(system, 0))
        own["week"] -= layouts.FIRST_WEEKS.get(system, 0)
        own["long_fit"] = record["fit_interval"] * SECOND > layouts.FIT_HOURS.get(system, (0,))[0] * HOUR
        own |= {name: record["health"] >> shift for name, shift in layouts.GALILEO_HEALTH_SHIFTS.items()}
    return message(layouts.EPHEMERIDES[number].layout, record | own | {"type": number})


def _in_moscow(instant: int, gps_minus_utc_s: int) -> int:
    return instant + layouts.MOSCOW_AHEAD - gps_minus_utc_s * SECOND


class _Group:
    """The cells of one message, in its order."""

    def __init__(self, system: str, satellites: Mapping[int, Mapping[int, int]], places: list[int]) -> None:
        """`satellites` gives the channel of each signal's place, by satellite's number."""
        self.system = system
        self.channels = [cells[place] for cells in satellites.values() for place in places if place in cells]
        self.satellite = np.repeat(np.arange(len(satellites)), [len(cells) for cells in satellites.values()])
        self.first = np.flatnonzero(np.diff(self.satellite, prepend=-1))
        self.masks = {
            "satellites": sum(1 << 64 - number + layouts.NUMBER_OFFSETS.get(system, 0) for number in satellites),
            "signals": sum(1 << 32 - place for place in places),
        }
        self.cell_mask = [int(place in cells) for cells in satellites.values() for place in places]


class MsmWriter:
    def __init__(self, level: int) -> None:
        self._level, self._layout = level, layouts.MSM[level]
        self._channels: Table | None = None
        self._groups: list[_Group] = []
        self._cycles = np.empty(0)

    def messages(self, epoch: Epoch, range_m: Floats, phase_m: Floats, header: Values) -> list[bytes]:
        """With no satellite, an empty one of GPS."""
        seen = epoch.measurements
        wavelength = SPEED_OF_LIGHT / seen.channels["frequency"]
        if seen.channels is not self._channels:
            removed = {} if self._channels is None else dict(zip(self._channels.tolist(), self._cycles, strict=True))
            self._cycles = np.array([removed.get(key, np.nan) for key in seen.channels.tolist()])
            self._channels, self._groups = seen.channels, list(_groups(seen.channels))
        # The field holds only the phase's difference from the range, so whole cycles are taken off as a lock begins.
        lead_m = phase_m - range_m
        anew = ~(np.abs(lead_m - self._cycles * wavelength) < _PHASE_REACH_M) & np.isfinite(lead_m)
        self._cycles[anew] = np.rint(lead_m / wavelength)[anew]
        lock_ms = (seen.lock_s * 1000).tolist()
        lock_times = layouts.LOCK_MS[self._layout.cell.fields["lock"].width]
        columns = {
            "range": range_m / layouts.LIGHT_MILLISECOND,
            "phase": (phase_m - self._cycles * wavelength) / layouts.LIGHT_MILLISECOND,
            "rate": -seen.doppler_hz * wavelength,
            "strength": np.nan_to_num(seen.strength_db_hz),
            "lock": np.array([bisect.bisect_right(lock_times, ms) - 1 for ms in lock_ms]),
            "half_cycle": np.zeros(len(range_m)),
            "channel": np.where(
                seen.channels["system"] == "R", seen.channels["glonass_channel"] + layouts.GLONASS_CHANNEL_OFFSET, 0
            ),
        }
        groups = self._groups or [_Group("G", {}, [])]
        return [
            self._message(
                group, columns, header | {"time": _time(group.system, epoch), "more": group is not groups[-1]}
            )
            for group in groups
        ]

    def _message(self, group: _Group, columns: Mapping[str, Floats], header: Values) -> bytes:
        values = {name: column[group.channels] for name, column in columns.items()}
        if group.channels:
            rough = np.rint(np.fmax.reduceat(values["range"], group.first) * 1024) / 1024
            rough_rate = np.rint(np.fmax.reduceat(values["rate"], group.first))
            for name, coarse in (("range", rough), ("phase", rough), ("rate", rough_rate)):
                values[name] = values[name] - coarse[group.satellite]
            whole = np.nan_to_num(np.floor(rough), nan=layouts.NO_RANGE)
            values |= {"whole": whole, "rough": np.nan_to_num(rough % 1), "rough_rate": rough_rate}
            values["channel"] = values["channel"][group.first]
        bits = layouts.MSM_HEADER.pack(header | group.masks | {"type": 10 * _CODES[group.system] + self._level})
        size = layouts.MSM_HEADER.size
        runs = [(1, group.cell_mask)]
        for name, field in (*self._layout.satellite.fields.items(), *self._layout.cell.fields.items()):
            counts = np.rint(values.get(name, np.empty(0)) / field.scale)
            if field.kind == "s":
                counts = np.where(np.abs(counts) < -field.invalid, counts, field.invalid)
            runs.append((field.width, (counts.astype(np.int64) & (1 << field.width) - 1).tolist()))
        for width, run in runs:
            for count in run:
                bits = bits << width | count
            size += width * len(run)
        return _framed(bits, size)


def _groups(channels: Table) -> Iterator[_Group]:
    """A constellation with more cells than a mask holds takes several messages."""
    systems: dict[str, dict[int, dict[int, int]]] = {system: {} for system in _CODES}
    for index, (system, number, code, *_) in enumerate(channels.tolist()):
        systems[system].setdefault(number, {})[_PLACES[system + code]] = index
    for system, satellites in systems.items():
        places, numbers = sorted({place for cells in satellites.values() for place in cells}), sorted(satellites)
        most = layouts.MOST_CELLS // max(len(places), 1)
        for start in range(0, len(numbers), most):
            yield _Group(system, {number: satellites[number] for number in numbers[start : start + most]}, places)


def _time(system: str, epoch: Epoch) -> int:
    if system != "R":
        return (epoch.tag - layouts.LAGS.get(system, 0)) % WEEK // MILLISECOND
    day, time = divmod(_in_moscow(epoch.tag, epoch.gps_minus_utc_s) % WEEK, DAY)
    return day << layouts.DAY_BITS | time // MILLISECOND

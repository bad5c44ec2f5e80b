"""Counters' own logs, in the forms that their drivers know.

Most become a plain table by a small change of their text. A TICC's time stamps do not: they are times and phase at
once. Each channel's pulses are counted along their own period, and the phase is what is left of a stamp after so
many nominal periods. With two channels it is the interval between the pulses that belong together.
"""

import io
import re
from array import array
from collections import defaultdict
from pathlib import Path
from typing import Final, NamedTuple

import numpy as np

from ..core.arrays import Integers
from ..core.errors import DataError, UsageError
from ..core.time import SECOND
from ..drivers.counters import printed
from ..formats.series.reader import Samples

_START: Final = 1 << 14
_PICOSECONDS: Final = 10**12
_MOST_COLUMNS: Final = 8
_NUMBER: Final = r"[+-]?\d*\.\d+(?:[Ee][+-]?\d+)?"
_BLOCK_HEADER: Final = re.compile(rb"(?m)^#[1-9]\d+(?=[+-]\d\.)")  # before the readings of a 53230A's R?
_LISTED: Final = re.compile(rb"[\[\"']?([-+]?\d+\.[-+\d.eE,; ]++)[\]\"']?\s*")  # as a script prints its readings
_PRINTED_AFTER_COMMA: Final = re.compile(rb", ?[+-]?\d{1,3}\.(?:\d{3},)+\d{1,3}(?= +[munp]?s\b)")
_STAMP_IN_CELLS: Final = re.compile(rb"[,;\t](?=ch[A-Z]\b)(?<=\d{6}.)")  # as a spreadsheet saves a TICC's log
_STAMP_LINE: Final = re.compile(rf"(?<![\d.-]){printed.TICC_STAMP.pattern}(?P<made_up> \(.*)?[ \t]*$", re.MULTILINE)


class Counter(NamedTuple):
    name: str
    unit: str | None = None


class _Stamps(NamedTuple):
    """In two parts, since picoseconds in 64 bits last only 106 days."""

    nanoseconds: Integers
    picoseconds: Integers


def as_table(text: bytes, column: str | None) -> tuple[bytes, Counter | None]:
    """A log of readings as one reading a line. Any other text is returned as it is."""
    start = text[:_START].decode(errors="replace")
    if printed.TICC_INTERVAL.search(start):
        return re.sub(rb" TI\(.->.\)", b"", text), Counter("a TICC's intervals", "s")
    if _STAMP_IN_CELLS.search(text, 0, _START):
        return _STAMP_IN_CELLS.sub(b" ", text), None
    if _PRINTED_AFTER_COMMA.search(text, 0, _START):
        joined = _PRINTED_AFTER_COMMA.sub(lambda found: b"," + found[0].replace(b",", b""), text)
        return joined, Counter("a 53131A's printed lines")
    if _is_printed_by_53131a(start):
        # A log that starts in mid-line has lost the point of its first reading, which would be far too large.
        whole = re.sub(rb"\A[\d,]+ +\w+ *\n", b"\n", text)
        return re.sub(rb"(?<=\d),(?=\d)", b"", whole), Counter("a 53131A's printed lines")
    if text.count(b"\n", 0, _START) < 2 and (listed := _LISTED.fullmatch(text)):
        start = (text := listed[1].replace(b";", b","))[:_START].decode()
    lines = [
        line for line in _BLOCK_HEADER.sub(b"", start.encode()).decode().split("\n") if re.match(_NUMBER, line.strip())
    ]
    if column is None and lines and _hold_readings(lines):
        text = _BLOCK_HEADER.sub(b"", text)
        return text.replace(b",", b"\n"), Counter("several readings a line")
    return text, None


def _is_printed_by_53131a(start: str) -> bool:
    """Its digits come in groups of three. `0,123.5 ns` is a time and a value: only hertz have thousands."""
    readings = list(printed.HP_53131A_PRINTED.finditer(start))
    grouped = (re.fullmatch(r"[+-]?\d{1,3}((?:,\d{3})*)\.(\d{3},)*\d{1,3}", found["number"]) for found in readings)
    hertz = len({found["number"].partition(",")[0] for found in readings if "Hz" in found["unit"]}) in (1, 2)
    return any("," in found[0] for found in readings) and all(one and (hertz or not one[1]) for one in grouped)


def _hold_readings(lines: list[str]) -> bool:
    """Rather than columns: there is one line, or lines of a 53230A that are long or uneven."""
    counts = [line.count(",") for line in lines]
    if len(lines) == 1:
        return counts[0] > 2 and all(re.fullmatch(_NUMBER, cell.strip()) for cell in lines[0].split(",")[:-1])
    cells = ",".join(lines).split(",")[:-1]
    many = max(counts) >= _MOST_COLUMNS or len(set(counts[:-1])) > 1
    return many and all(printed.KEYSIGHT_53230A_READING.fullmatch(cell.strip()) for cell in cells if cell)


def ticc_stamps(text: bytes, path: Path, column: str | None, warnings: list[str]) -> Samples | None:
    """A TICC's time stamps or periods. `column` picks one channel. None if the text is no such log."""
    start = text[:_START].decode(errors="replace")
    if not _STAMP_LINE.search(start):
        return None
    channels = _channels(text, path, warnings)
    if column is not None:
        if (name := column.upper().removeprefix("CH")) not in channels:
            raise UsageError(f"{path} has no channel '{column}'; its channels are {', '.join(channels)}.")
        channels = {name: channels[name]}
    modes = [found["mode"].lower() for found in printed.TICC_HEADER.finditer(start)]
    periods = modes[-1] == "period" if modes else all(map(_are_periods, channels.values()))
    if len(channels) > (1 if periods else 2):
        cause = f"it holds the channels {', '.join(channels)}; choose one with --column."
        raise DataError.at(path, None, cause)
    pulses = [_Pulses(_summed(one) if periods else one, path, warnings) for _, one in sorted(channels.items())]
    first, last = pulses[0], pulses[-1]
    if first is last:
        slots, phase_ps = first.slots, first.phase_ps - first.phase_ps[0]
        what = f"channel {min(channels)} less whole periods"
    else:
        slots, phase_ps = first.intervals_to(last, path, warnings)
        what = f"channel {max(channels)} − channel {min(channels)}"
    read_as = f"a TICC's {'periods' if periods else 'time stamps'}, {first.period_ns / SECOND:.9g} s apart; {what}"
    return Samples(phase_ps / _PICOSECONDS, slots * first.period_ns, False, "s", tuple(warnings), read_as=read_as)


def _channels(text: bytes, path: Path, warnings: list[str]) -> dict[str, _Stamps]:
    parts: defaultdict[str, array[int]] = defaultdict(lambda: array("q"))
    unread = []
    for number, raw in enumerate(io.BytesIO(text), 1):
        found = _STAMP_LINE.search(line := raw.decode())
        if found and len(found["whole"]) <= 10 and int(found["whole"]) < 9e9:
            if not found["made_up"]:  # the TimeLab mode adds a third channel, of the other two's difference
                parts[found["channel"].upper()].extend(divmod(printed.picoseconds(found), 1000))
        elif parts and "TAPR TICC" in line:
            raise DataError.at(path, number, "the TICC restarted here, and so did its time scale; split the file.")
        elif parts and line.strip() and "#" not in line:
            unread.append(number)
    if unread:
        warnings.append(f"{path}: {len(unread)} lines are no time stamps and were left out, first line {unread[0]}.")
    if not parts:
        raise DataError.at(path, None, "it holds no time stamp that can be read.")
    return {name: _Stamps(*np.array(numbers).reshape(-1, 2).T) for name, numbers in parts.items()}


def _are_periods(stamps: _Stamps) -> bool:
    """Without its header, the period mode shows in numbers that stay the same."""
    steps = np.diff(stamps.nanoseconds)
    return len(steps) > 1 and bool(np.median(np.abs(steps)) < min(np.median(stamps.nanoseconds) / 1000, 100_000))


def _summed(periods: _Stamps) -> _Stamps:
    carried, picoseconds = np.divmod(np.cumsum(np.append(0, periods.picoseconds)), 1000)
    return _Stamps(np.cumsum(np.append(0, periods.nanoseconds)) + carried, picoseconds)


class _Pulses:
    """One channel's pulses: the number of each, and its time less so many nominal periods."""

    def __init__(self, stamps: _Stamps, path: Path, warnings: list[str]) -> None:
        steps = np.diff(stamps.nanoseconds)
        # The whole seconds can wrap at a power of ten.
        self.cycle_ns = 10 ** len(str(stamps.nanoseconds.max() // SECOND)) * SECOND if (steps < 0).any() else 0
        if self.cycle_ns > 10**9 * SECOND or np.count_nonzero(steps) < 1:
            raise DataError.at(path, None, "its time stamps are too few, or do not rise.")
        wrapped = steps < 0
        steps = steps + wrapped * self.cycle_ns
        usual = float(np.sort(steps)[(len(steps) - 1) // 2])
        if (echoes := steps <= usual / 20).any():
            warnings.append(f"{path}: {echoes.sum()} time stamps come just after another, and were left out.")
        kept = np.append(True, ~echoes)
        times = (stamps.nanoseconds[0] + np.append(0, np.cumsum(steps)))[kept]
        steps, wrapped = np.diff(times), wrapped[~echoes]
        usual = float(np.sort(steps)[(len(steps) - 1) // 4])  # lost pulses lengthen steps
        counts = np.rint(steps / usual).astype(np.int64)
        errors = np.abs(steps / usual - counts)
        if (
            astray := (counts < 1) | (errors > np.where(wrapped, 1e-4, 0.2)) | (wrapped & (steps > self.cycle_ns / 2))
        ).any():
            cause = f"stamp {astray.argmax() + 2} of a channel is out of step with the period of {usual / SECOND:g} s"
            raise DataError.at(path, None, f"{cause}; the TICC restarted, or the pulses are not regular.")
        self.period_ns = _nominal_period(float(np.median(steps / counts)))
        self.slots = np.append(0, np.cumsum(counts))
        self.start_ns = int(times[0])
        self.phase_ps = (times - times[0] - self.slots * self.period_ns) * 1000 + stamps.picoseconds[kept]

    def intervals_to(self, stop: "_Pulses", path: Path, warnings: list[str]) -> tuple[Integers, Integers]:
        """From each pulse to the other channel's that is nearest at the start of the log."""
        shorter_ns = min(self.period_ns, stop.period_ns)
        own_stride, other_stride = ratios = np.array([self.period_ns, stop.period_ns]) / shorter_ns
        if np.abs(ratios - np.rint(ratios)).max() > 1e-3:
            raise DataError.at(path, None, "its two channels have different periods; choose one with --column.")
        apart_ns = stop.start_ns - self.start_ns
        if cycle_ns := max(self.cycle_ns, stop.cycle_ns):
            apart_ns = (apart_ns + cycle_ns // 2) % cycle_ns - cycle_ns // 2
        stops = stop.slots * round(other_stride) + round(apart_ns / shorter_ns)
        _, own, other = np.intersect1d(self.slots * round(own_stride), stops, return_indices=True)
        slots = self.slots[own]
        if lone := len(self.slots) + len(stop.slots) - 2 * len(slots):
            warnings.append(f"{path}: {lone} time stamps have no partner in the other channel, and were left out.")
        whole_ns = apart_ns + stop.slots[other] * stop.period_ns - slots * self.period_ns
        return slots, whole_ns * 1000 + stop.phase_ps[other] - self.phase_ps[own]


def _nominal_period(measured_ns: float) -> int:
    """The round period or rate that an oscillator within 100 ppm would have, or else the measured one."""
    rounds = float(f"{measured_ns:.1e}"), SECOND / float(f"{SECOND / measured_ns:.1e}")
    return round(next((one for one in rounds if abs(one / measured_ns - 1) < 1e-4), measured_ns))

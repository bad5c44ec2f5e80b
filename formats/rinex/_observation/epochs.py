"""Find the epochs in a block of text, and the lines of each satellite's record.

The lines that begin epochs are found for a whole block at once, and only those are parsed one by one. A block's last
epoch may be incomplete, so it is carried into the next block. In version 3 and later each record names its satellite.
In version 2 only its place says whose it is, so an epoch with a wrong number of lines is left out whole. An event that
changes the header ends a `Run`. The values themselves are not read here.
"""

import functools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Final, NamedTuple

import numpy as np

from ....core.arrays import Bytes, Flags, Instants, Integers, places_in_groups
from ....core.time import DAY, GPS_MINUS_BEIDOU, HOUR, MINUTE, SECOND, from_calendar, gps_day
from ....core.utc import installed_leap_table
from .._text.columns import BLANK, Lines, integers
from .._text.faults import Faults
from .._text.header import Record
from .header import ObservationHeader

FIELD_WIDTH: Final = 16
VALUES_PER_LINE_2: Final = 5
SATELLITES_PER_LINE_2: Final = 12

_TIME: Final = rb" +(\d\d?) +(\d\d?) +(\d\d?) +(\d\d?) +(\d{0,2})\.(\d*)"
_EPOCH_2: Final = re.compile(rb"(?: {1,2}(\d\d?)" + _TIME + rb"| {26})  ([0-6])([ \d]{0,3})")
# Version 4.02 can add five more decimals of the second after the clock offset.
_EPOCH_3: Final = re.compile(rb">(?: *(\d{4})" + _TIME + rb")? +([0-6])([ \d]{0,3}) *(-?\d*\.\d+)?(?: (\d{5}))? *$")
_START_OF_EPOCH_2: Final = re.compile(rb" [ \d]\d [ \d]\d")
_CLOCK_2: Final = re.compile(rb" *(-?\d*\.\d+) *")
_EVENTS: Final = {2: "the antenna starts to move here", 3: "a new site is occupied here"}
_POWER_FAILURE: Final = 1
_CYCLE_SLIPS: Final = 6
_CUT_OFF: Final = "the file is cut off; its last epoch was left out"
_DAMAGED: Final = "an epoch is damaged and was left out"


class _Epoch(NamedTuple):
    line: int
    end: int
    label: int
    """The time tag as if it were in GPS time."""
    in_leap_second: bool
    flag: int
    satellites: int
    clock_offset: float


@dataclass(frozen=True)
class Run:
    """Epochs under one state of the header, with a row for each satellite."""

    lines: Lines
    times: Instants
    clock_offsets: list[float]
    after_power_failure: Flags
    epoch: Integers
    line: Integers
    system: Bytes
    number: Integers


def runs(blocks: Iterator[bytes], first_line: int, header: ObservationHeader, faults: Faults) -> Iterator[Run]:
    """Each run must be read before the next is asked for, since an event between them can change `header`."""
    carried = b""
    block: bytes | None = next(blocks, b"")
    while block is not None:
        following = next(blocks, None)
        lines = Lines(carried + block, first_line)
        starts = _epoch_lines(lines, header.version)
        if following is None and header.version < 3 and (lost := _lost_empty_lines(lines, starts, header)):
            faults.add(first_line + len(lines) - 1, "the last record lacks its last lines, which are taken as empty")
            lines = Lines(lines.text.removesuffix(b"\n") + b"\n" * (lost + 1), first_line)
        # The last epoch may go on in the next block.
        held_back = following is not None and len(starts) and lines.starts[starts[-1]] >= len(carried)
        end = starts.pop() if held_back else len(lines)
        if lines.filled(np.arange(starts[0] if starts else end)).any():
            faults.add(first_line, "lines that belong to no epoch were left out")
        yield from _runs_of_block(lines, [*starts, end], following is None, header, faults)
        carried = lines.text[lines.starts[end] :] if held_back else b""
        first_line += end
        block = following


def _epoch_lines(lines: Lines, version: float) -> list[int]:
    if version >= 3:
        marked = lines.characters(0) == ord(">")
    else:
        # The flag's column holds a digit in a line of values too, but then there is a point before it.
        marked = (lines.characters(28) - np.uint8(ord("0")) < 10) & (lines.characters(26) == BLANK)
        marked &= lines.characters(27) == BLANK
        if len(lines) and not lines.text.endswith(b"\n"):
            marked[-1] |= bool(_START_OF_EPOCH_2.match(lines[len(lines) - 1]))
    return list(np.flatnonzero(marked).tolist())


def _lost_empty_lines(lines: Lines, starts: list[int], header: ObservationHeader) -> int:
    """The number of empty lines of the last record that an editor has stripped from the end of the file."""
    epochs = [_parse_epoch(lines, line, end, 2) for line, end in pairwise([*starts[-2:], len(lines)])]
    if not epochs or not (last := epochs[-1]) or last.flag > _POWER_FAILURE or _ends_in_mid_value(lines, 2):
        return 0
    each = _lines_needed_2(1, header)[1]
    lost = last.line + sum(_lines_needed_2(last.satellites, header)) - len(lines)
    # A line lost further up would give values to the wrong satellite, so the records must be seen to be in step:
    # the one before ends in as many empty lines, or the epoch before has kept its own.
    if not 0 < lost < each:
        return 0
    start = len(lines) + lost - each
    in_step = last.satellites > 1 and not lines.filled(np.arange(start - lost, start)).any()
    if (before := epochs[0]) and before is not last:
        whole = before.end - before.line == sum(_lines_needed_2(before.satellites, header))
        in_step |= whole and not lines.filled(np.arange(before.line, before.end)).all()
    return lost * in_step


def _runs_of_block(
    lines: Lines, bounds: list[int], is_last: bool, header: ObservationHeader, faults: Faults
) -> Iterator[Run]:
    epochs: list[_Epoch] = []
    event_end = 0
    for line, end in pairwise(bounds):
        epoch = _parse_epoch(lines, line, end, header.version)
        ends_file = is_last and end == len(lines)
        if epoch is None:
            if line >= event_end:  # else it is a comment that looks like an epoch
                faults.add(lines.first_number + line, _CUT_OFF if ends_file else _DAMAGED)
        elif epoch.flag <= _POWER_FAILURE:
            if ends_file and _is_cut_off(lines, epoch, header):
                faults.add(lines.first_number + line, _CUT_OFF)
            else:
                epochs.append(epoch)
        elif epoch.flag != _CYCLE_SLIPS:
            event_end = min(line + 1 + epoch.satellites, len(lines))
            records = [Record.parse(lines.first_number + at, lines[at]) for at in range(line + 1, event_end)]
            if epoch.flag in _EVENTS:
                faults.add(lines.first_number + line, _EVENTS[epoch.flag])
            if any(record.label != "COMMENT" for record in records):
                yield _run(lines, epochs, header, faults)
                epochs = []
                header.update(records)
    yield _run(lines, epochs, header, faults)


def _parse_epoch(lines: Lines, line: int, end: int, version: float) -> _Epoch | None:
    text = lines[line]
    if not (match := (_EPOCH_3 if version >= 3 else _EPOCH_2).match(text)):
        return None
    year, month, day, hour, minute, second, decimals, flag, count, *extras = match.groups()
    try:
        if int(flag) > _POWER_FAILURE:
            return _Epoch(line, end, 0, False, int(flag), int(count.strip() or 0), np.nan)
        if not year or int(hour) > 24 or int(minute) > 60 or int(second or 0) > 60:
            return None
        clock, more_decimals = extras or (_clock_offset_2(text), None)
        fraction = (int((decimals + (more_decimals or b"")).ljust(12, b"0")[:12]) + 500) // 1000
        time_of_day = int(hour) * HOUR + int(minute) * MINUTE + int(second or 0) * SECOND + fraction
        label = _day_start(year, month, day) + time_of_day
        in_leap_second = time_of_day >= DAY and second == b"60"
        return _Epoch(line, end, label, in_leap_second, int(flag), int(count), float(clock or "nan"))
    except ValueError:
        return None


def _clock_offset_2(text: bytes) -> bytes | None:
    match = _CLOCK_2.fullmatch(text, 68)
    return match[1] if match else None


@functools.lru_cache(maxsize=4)
def _day_start(year: bytes, month: bytes, day: bytes) -> int:
    full_year = int(year) if len(year) == 4 else 1980 + (int(year) - 80) % 100
    if not 1980 <= full_year < 2200:
        raise ValueError(year)
    return from_calendar(full_year, int(month), int(day))


def _is_cut_off(lines: Lines, epoch: _Epoch, header: ObservationHeader) -> bool:
    expected = epoch.satellites if header.version >= 3 else sum(_lines_needed_2(epoch.satellites, header)) - 1
    if epoch.end - epoch.line - 1 < expected:
        return True
    return _ends_in_mid_value(lines, header.version)


def _ends_in_mid_value(lines: Lines, version: float) -> bool:
    """With no line end, the last line is believed only if it stops where a value does."""
    length = len(lines[len(lines) - 1].rstrip()) - (3 if version >= 3 else 0)
    return not lines.text.endswith(b"\n") and length > -3 and length % FIELD_WIDTH not in (0, 14, 15)


def _run(lines: Lines, epochs: list[_Epoch], header: ObservationHeader, faults: Faults) -> Run:
    epoch, line, names = (_rows_3 if header.version >= 3 else _rows_2)(lines, epochs, header, faults)
    number, readable = integers(names[1:])
    system = np.where(names[0] == BLANK, ord(header.default_system), names[0] & 0xDF).astype(np.uint8)
    readable &= (number > 0) & ((names[0] != BLANK) | (header.version < 3))
    faults.add_each(lines.first_number + line[~readable], "a record names no satellite and was left out")
    if header.version >= 3:
        readable &= ~_misplaced(lines, epochs, epoch, system.astype(np.int64) * 100 + number, readable, faults)
    return Run(
        lines,
        _instants(epochs, header.time_system),
        [one.clock_offset for one in epochs],
        np.array([one.flag == _POWER_FAILURE for one in epochs], bool),
        epoch[readable],
        line[readable],
        system[readable],
        number[readable],
    )


def _instants(epochs: list[_Epoch], time_system: str) -> Instants:
    labels = np.array([epoch.label for epoch in epochs], np.int64)
    if time_system == "UTC":
        days = gps_day(labels) - np.array([epoch.in_leap_second for epoch in epochs], np.int64)
        return labels + installed_leap_table().gps_minus_utc_on(days) * SECOND
    return labels + (GPS_MINUS_BEIDOU if time_system == "BDT" else 0)


def _rows_3(
    lines: Lines, epochs: list[_Epoch], header: ObservationHeader, faults: Faults
) -> tuple[Integers, Integers, Bytes]:
    first, end = np.array([(epoch.line + 1, epoch.end) for epoch in epochs], np.int64).reshape(-1, 2).T
    epoch, place = places_in_groups(end - first)
    line = first[epoch] + place
    filled = lines.filled(line)
    return epoch[filled], line[filled], lines.fields(line[filled], 0, 3)


def _misplaced(
    lines: Lines, epochs: list[_Epoch], epoch: Integers, satellite: Integers, readable: Flags, faults: Faults
) -> Flags:
    """The records that may be of another time, because an epoch's line is lost. Too few are only deleted ones."""
    bounds = np.searchsorted(epoch, np.arange(len(epochs) + 1))
    misplaced = np.zeros(len(epoch), bool)
    for index in np.flatnonzero(np.diff(bounds) != [one.satellites for one in epochs]).tolist():
        first, end, announced = bounds[index], bounds[index + 1], epochs[index].satellites
        named = satellite[first:end][readable[first:end]].tolist()
        if len(named) == announced:
            continue
        is_mixed = len(set(named)) < len(named) or not readable[first:end].all()
        misplaced[first if is_mixed else first + announced : end] = True
        cause = "has fewer satellites than it announces" if len(named) < announced else "has extra records, left out"
        faults.add(lines.first_number + epochs[index].line, _DAMAGED if is_mixed else f"an epoch {cause}")
    return misplaced


def _lines_needed_2(satellites: int, header: ObservationHeader) -> tuple[int, int]:
    """For an epoch's list of satellites, and for their records."""
    return max(1, -(-satellites // SATELLITES_PER_LINE_2)), satellites * -(-header.width("G") // VALUES_PER_LINE_2)


def _rows_2(
    lines: Lines, epochs: list[_Epoch], header: ObservationHeader, faults: Faults
) -> tuple[Integers, Integers, Bytes]:
    layout = np.zeros((3, len(epochs)), np.int64)
    for index, one in enumerate(epochs):
        listing, records = _lines_needed_2(one.satellites, header)
        end = one.line + listing + records
        # Only its place says whose a record is, so one line too few or too many spoils the epoch.
        if end == one.end or (end < one.end and not lines.filled(np.arange(end, one.end)).any()):
            layout[:, index] = one.line, one.line + listing, one.satellites
        else:
            faults.add(lines.first_number + one.line, _DAMAGED)
    first, first_record, counts = layout
    epoch, place = places_in_groups(counts)
    names = lines.fields(first[epoch] + place // SATELLITES_PER_LINE_2, 32 + 3 * (place % SATELLITES_PER_LINE_2), 3)
    return epoch, first_record[epoch] + place * _lines_needed_2(1, header)[1], names

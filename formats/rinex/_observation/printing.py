"""Epochs as text, a block at a time.

Each line is a row of one array of blanks. Values are put in a column at a time, and the rows are then cut to their
lengths and joined. In version 3 the epochs' own lines are rows too; in version 2 they are put in afterwards.
"""

import functools
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Final, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ....core.arrays import Bytes, Floats, Integers
from ....core.observations import Observations, SystemObservations
from ....core.time import DAY, GPS_EPOCH_MJD, MINUTE, SECOND, date_of_mjd
from .._text.columns import BLANK
from .epochs import FIELD_WIDTH, SATELLITES_PER_LINE_2, VALUES_PER_LINE_2

Layout: TypeAlias = Mapping[str, Sequence[str | None]]
"""For each system, the code in each column. None leaves a column blank."""

_ZERO: Final = ord("0")
_FIELD: Final = np.dtype((np.void, FIELD_WIDTH))
_EPOCH_WIDTH_3: Final = 35
_FURTHER_DIGITS: Final = 10 ** np.arange(4, 13)  # thousandths from which a number is one digit longer


def epoch_text(block: Observations, layout: Layout, version_2: bool) -> bytes:
    """Within an epoch the satellites are in the order of `layout`, then by number."""
    tables = {system: block.systems[system] for system in layout if system in block.systems}
    if not tables:
        return b""
    epoch = np.concatenate([table.epoch for table in tables.values()])
    number = np.concatenate([table.number for table in tables.values()])
    rank = np.repeat(np.arange(len(tables)), [len(table) for table in tables.values()])
    order = np.argsort((epoch.astype(np.int64) * len(tables) + rank) << 16 | number, kind="stable")
    letters = np.frombuffer("".join(tables).encode(), np.uint8)[rank]
    names = np.column_stack([letters, number // 10 + _ZERO, number % 10 + _ZERO]).astype(np.uint8)
    counts = np.bincount(epoch, minlength=len(block))
    times, counts, heads_so_far = block.times[counts > 0], counts[counts > 0], np.cumsum(counts > 0)
    first_rows = np.append(0, np.cumsum(counts))

    columns = max(len(layout[system]) for system in tables)
    per_line, indent = (VALUES_PER_LINE_2, 0) if version_2 else (columns, 3)
    lines_each = -(-columns // per_line)
    place = np.empty(len(order), np.int64)
    place[order] = np.arange(len(order)) * lines_each
    if not version_2:
        place += heads_so_far[epoch]
    end = indent + per_line * FIELD_WIDTH
    height = len(order) * lines_each + (0 if version_2 else len(times))
    lines = np.full((height, max(end, _EPOCH_WIDTH_3) + 1), BLANK, np.uint8)
    lengths, fields = np.full(height, indent, np.int16), lines[:, indent:end].view(_FIELD)
    for index, (system, table) in enumerate(tables.items()):
        first_lines = place[rank == index]
        for column, code in enumerate(layout[system]):
            if code and code in table.values:
                present = np.flatnonzero(~np.isnan(table.values[code]))
                line, field = divmod(column, per_line)
                rows, text = first_lines[present] + line, _fields(table, code, present)
                fields[:, field][rows] = text.view(_FIELD)[:, 0]
                width = np.where(text[:, 15] != BLANK, 16, 14 + (text[:, 14] != BLANK)) if code[0] == "L" else 14
                lengths[rows] = indent + field * FIELD_WIDTH + width
    if version_2:
        joined, listed, pieces = _joined(lines, lengths), names[order].tobytes(), []
        offsets = np.append(0, np.cumsum(lengths + 1))[first_rows * lines_each].tolist()
        for index, (start, stop) in enumerate(itertools.pairwise(first_rows.tolist())):
            head = _epoch_line_2(times.item(index), listed[3 * start : 3 * stop])
            pieces += [head, joined[offsets[index] : offsets[index + 1]]]
        return b"".join(pieces)
    heads = first_rows[:-1] + np.arange(len(times))
    lines[:, :indent].view("V3")[place] = names.view("V3")
    lines[heads, :_EPOCH_WIDTH_3], lengths[heads] = _epoch_lines_3(times, counts), _EPOCH_WIDTH_3
    return _joined(lines, lengths)


def _epoch_lines_3(times: Integers, counts: Integers) -> Bytes:
    minutes, which = np.unique(times // MINUTE, return_inverse=True)
    blank_lines = b"".join(_minute(minute, False) + b"   .         0   " for minute in minutes.tolist())
    lines = np.frombuffer(blank_lines, np.uint8).reshape(-1, _EPOCH_WIDTH_3)[which]
    lines[:, 22:29] = times[:, None] % SECOND // 10 ** np.arange(8, 1, -1) % 10 + _ZERO
    for start, numbers in ((18, times % MINUTE // SECOND), (32, counts)):
        leading = numbers[:, None] // [100, 10, 1]
        lines[:, start : start + 3] = np.where(leading >= [1, 1, 0], leading % 10 + _ZERO, BLANK)
    return lines


def _epoch_line_2(time: int, satellites: bytes) -> bytes:
    minute, rest = divmod(time, MINUTE)
    line = b"%b%3d.%07d  0%3d" % (_minute(minute, True), rest // SECOND, rest % SECOND // 100, len(satellites) // 3)
    return line + b"\n".ljust(33).join(_in_lines(satellites)) + b"\n"


def _in_lines(satellites: bytes) -> Iterator[bytes]:
    width = 3 * SATELLITES_PER_LINE_2
    return (satellites[start : start + width] for start in range(0, len(satellites), width))


@functools.lru_cache(maxsize=1)
def _minute(minute: int, version_2: bool) -> bytes:
    days, minute_of_day = divmod(minute, DAY // MINUTE)
    date = date_of_mjd(days + GPS_EPOCH_MJD)
    if version_2:
        return b" %02d %2d %2d %2d %2d" % (date.year % 100, date.month, date.day, *divmod(minute_of_day, 60))
    return b"> %04d %02d %02d %02d %02d" % (date.year, date.month, date.day, *divmod(minute_of_day, 60))


def _joined(lines: Bytes, lengths: NDArray[np.int16]) -> bytes:
    """Each line up to its length, and a line feed."""
    lines[np.arange(len(lines)), lengths] = ord("\n")
    kept = np.tri(lines.shape[1], dtype=bool).take(lengths, axis=0)
    return np.asarray(lines[kept]).tobytes()


def _fields(table: SystemObservations, code: str, rows: Integers) -> Bytes:
    """Shape (rows, 16): the value as by %14.3f, the loss-of-lock indicator and the strength.

    A field is put together from four words of four characters, each of which is looked up.
    """
    values = table.values[code][rows]
    count = thousandths(np.abs(values))
    high = count // 100_000
    low = count - high * 100_000
    top, tens = high // 10_000, low // 100
    upper, around_point, last = _words()
    words = np.empty((len(values), 4), np.uint32)
    words[:, 0] = upper.take(top)
    words[:, 1] = upper.take(high - (top - (top > 0)) * 10_000)
    words[:, 2] = around_point.take(tens + (high > 0) * 1000)
    words[:, 3] = last.take(low - tens * 100)
    text = words.view(np.uint8)
    negative = np.flatnonzero(np.signbit(values))
    text[negative, 8 - np.searchsorted(_FURTHER_DIGITS, count[negative], side="right")] = ord("-")
    if code[0] == "L":
        if (bits := table.loss_of_lock.get(code)) is not None:
            marked = np.flatnonzero(bits[rows])
            text[marked, 14] = (bits[rows[marked]] & 7) + _ZERO
        if (strengths := table.values.get(f"S{code[1:]}")) is not None:
            strength = strengths[rows]
            text[:, 15] = np.where(strength > 0, np.floor(strength / 6).clip(1, 9) + _ZERO, BLANK)
    return text


@functools.cache
def _words() -> tuple[NDArray[np.uint32], ...]:
    """Four digits; two digits, the point and a decimal; two decimals and two blanks.

    The first two tables come twice: with blanks for leading zeros, and then with zeros.
    """
    numbers, powers = np.arange(10_000)[:, None], np.array([1000, 100, 10, 1])
    padded = (numbers // powers % 10 + _ZERO).astype(np.uint8)
    upper = np.vstack([np.where(numbers >= powers, padded, BLANK).astype(np.uint8), padded])
    around_point = np.insert(np.vstack([padded[:1000, 1:]] * 2), 2, ord("."), axis=1)
    around_point[:100, 0] = BLANK
    last = np.hstack([padded[:100, 2:], np.full((100, 2), BLANK, np.uint8)])
    return tuple(np.ascontiguousarray(table).view(np.uint32).ravel() for table in (upper, around_point, last))


def thousandths(values: Floats) -> Integers:
    """Rounded as printf does: by the exact binary value, and to even only at a true tie."""
    product = values * 1000
    rounded = np.rint(product)
    ties = np.flatnonzero(np.abs(product - rounded) == 0.5)
    # The product's own rounding can make a false tie. Dekker's split gives its error exactly.
    spread = values[ties] * (2**27 + 1)
    high = spread - (spread - values[ties])
    error = (high * 1000 - product[ties]) + (values[ties] - high) * 1000
    rounded[ties] = np.rint(product[ties] + 0.25 * np.sign(error))
    return rounded.astype(np.int64)

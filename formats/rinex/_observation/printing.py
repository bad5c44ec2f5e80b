"""Epochs as text, a block at a time."""

import functools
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
_FURTHER_DIGITS: Final = 10 ** np.arange(4, 13)  # thousandths from which a number is one digit longer


def epoch_text(block: Observations, layout: Layout, version_2: bool) -> bytes:
    """Within an epoch the satellites are in the order of `layout`, then by number."""
    tables = {system: block.systems[system] for system in layout if system in block.systems}
    if not tables:
        return b""
    epoch = np.concatenate([table.epoch for table in tables.values()])
    number = np.concatenate([table.number for table in tables.values()])
    rank = np.repeat(np.arange(len(tables)), [len(table) for table in tables.values()])
    order = np.lexsort((number, rank, epoch))
    letters = np.frombuffer("".join(tables).encode(), np.uint8)[rank]
    names = np.column_stack([letters, number // 10 + _ZERO, number % 10 + _ZERO]).astype(np.uint8)[order]

    columns = max(len(layout[system]) for system in tables)
    per_line = VALUES_PER_LINE_2 if version_2 else columns
    lines_each = -(-columns // per_line)
    fields = np.full((len(order), lines_each * per_line, FIELD_WIDTH), BLANK, np.uint8)
    place, whole_fields = np.argsort(order), fields.view(_FIELD)[..., 0]
    for index, (system, table) in enumerate(tables.items()):
        rows = place[rank == index]
        for column, code in enumerate(layout[system]):
            if code and code in table.values:
                present = np.flatnonzero(~np.isnan(table.values[code]))
                whole_fields[:, column][rows[present]] = _fields(table, code, present).view(_FIELD)[:, 0]
    text, lengths = _trimmed(fields.reshape(-1, per_line, FIELD_WIDTH), None if version_2 else names)

    first_rows = np.searchsorted(epoch[order], np.arange(len(block) + 1))
    offsets = np.append(0, np.cumsum(lengths))[first_rows * lines_each].tolist()
    rows_at, listed = first_rows.tolist(), names.tobytes()
    pieces = []
    for index, time in enumerate(block.times.tolist()):
        if satellites := listed[3 * rows_at[index] : 3 * rows_at[index + 1]]:
            pieces += [_epoch_line(time, satellites, version_2), text[offsets[index] : offsets[index + 1]]]
    return b"".join(pieces)


def _epoch_line(time: int, satellites: bytes, version_2: bool) -> bytes:
    minute, rest = divmod(time, MINUTE)
    line = b"%b%3d.%07d  0%3d" % (
        _minute(minute, version_2),
        rest // SECOND,
        rest % SECOND // 100,
        len(satellites) // 3,
    )
    return line + (b"\n".ljust(33).join(_in_lines(satellites)) if version_2 else b"") + b"\n"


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


def _trimmed(fields: Bytes, names: Bytes | None) -> tuple[bytes, Integers]:
    """Lines of fields with no trailing blank, each after its satellite's name if given, and their lengths."""
    count, per_line, _ = fields.shape
    indent = 0 if names is None else 3
    # A field's strength is given only beside a value, so it ends at one of its last three columns.
    tail = fields[:, :, 13:] != BLANK
    ends = (np.arange(per_line) * FIELD_WIDTH + np.where(tail[..., 2], 16, 14 + tail[..., 1])) * tail[..., 0]
    lengths = indent + ends.max(1) + 1
    lines = np.empty((count, indent + per_line * FIELD_WIDTH + 1), np.uint8)
    if names is not None:
        lines[:, :indent] = names
    lines[:, indent:-1] = fields.reshape(count, -1)
    lines[np.arange(count), lengths - 1] = ord("\n")
    return lines[np.arange(lines.shape[1], dtype=np.int16) < lengths.astype(np.int16)[:, None]].tobytes(), lengths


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

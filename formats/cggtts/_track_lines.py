"""Read the lines of tracks by column, all at once."""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Bytes, Flags, Floats, Integers, Table
from ...core.satellites import SYSTEM_NAMES
from ...core.time import GPS_EPOCH_MJD
from ...core.tracks import blank_tracks
from ._columns import CLOCK_MODULUS, SATURATED, Layout
from .codes import standard_frc

_BLANK, _SIGN, _DIGIT, _STAR, _OTHER = range(5)
_UNKNOWN_IOE: Final = 999
_ALL_SATELLITES: Final = 99  # a receiver's own mean over its satellites, with 99 as elevation and azimuth too
_GLONASS_OFFSET: Final = 100  # version 02 has no system letter
_BATCH: Final = 20_000  # lines: each takes 2 kB while it is parsed
_LEADING: Final = 10**7
_WORD: Final = re.compile(rb"[+-]?[^\s+-]+")


def _lookup(default: int, values: dict[str, int]) -> Bytes:
    table = np.full(256, default, np.uint8)
    table[[ord(letter) for letter in values]] = list(values.values())
    return table


_KINDS: Final = _lookup(_OTHER, {" ": _BLANK, "+": _SIGN, "-": _SIGN, "*": _STAR} | dict.fromkeys("0123456789", _DIGIT))
_HEX: Final = _lookup(255, {digit: int(digit, 16) for digit in "0123456789ABCDEFabcdef"} | {" ": 0})
_SYSTEMS: Final = _lookup(0, {letter: ord(system) for system in SYSTEM_NAMES for letter in (system, system.lower())})


@dataclass
class ParsedLines:
    """One entry for each line given."""

    tracks: Table
    readable: Flags
    shortfalls: Integers
    """The right checksum minus the written one, modulo 256."""
    leading_zero: Flags
    realigned: Flags


def parse_lines(lines: Sequence[bytes], layout: Layout) -> ParsedLines:
    """Lines whose fields have left their columns get a second chance, word by word."""
    if len(lines) > _BATCH:
        batches = [parse_lines(lines[start : start + _BATCH], layout) for start in range(0, len(lines), _BATCH)]
        return ParsedLines(*(np.concatenate([vars(batch)[name] for batch in batches]) for name in vars(batches[0])))
    parsed = _parse_columns(lines, layout)
    moved = {row: line for row in np.flatnonzero(~parsed.readable).tolist() if (line := realign(lines[row], layout))}
    if moved:
        rows = list(moved)
        again = _parse_columns(list(moved.values()), layout)
        as_written = np.array([_shortfall_as_written(lines[row], layout) for row in rows])
        parsed.tracks[rows] = again.tracks
        parsed.readable[rows] = parsed.realigned[rows] = again.readable
        # The blanks may have changed before the checksum was made, or after.
        parsed.shortfalls[rows] = np.where(again.shortfalls == 0, 0, as_written)
    return parsed


def realign(line: bytes, layout: Layout) -> bytes | None:
    """The line with each word in its column, and asterisks for a number that is too long for its own."""
    words = _WORD.findall(line[: 2 * layout.width])[: len(layout.columns)]
    if len(words) < len(layout.columns):
        return None
    fields = []
    for word, column in zip(words, layout.columns, strict=True):
        if len(word) > column.width and not (column.unit and word.lstrip(b"+-").isdigit()):
            return None
        fields.append(word.rjust(column.width) if len(word) <= column.width else b"*" * column.width)
    return b" ".join(fields)


def _shortfall_as_written(line: bytes, layout: Layout) -> int:
    written = list(_WORD.finditer(line[: 2 * layout.width]))[len(layout.columns) - 1]
    value = int(written[0], 16) if re.fullmatch(rb"[0-9A-Fa-f]+", written[0]) else 0
    return (sum(line[: written.start()]) - value) % 256


class _Plan:
    """What each character of a line means for its numbers, and each measured number's unit and filler.

    A number owns the blank before it, which some programs use for a sign or a further digit. Single precision holds
    seven digits, so the leading digits of the long numbers are summed in further rows of `places`.
    """

    def __init__(self, layout: Layout) -> None:
        numbers, spans = layout.numbers, [layout.spans[column.name] for column in layout.numbers]
        places = np.zeros((len(numbers), layout.width))
        for row, column, span in zip(places, numbers, spans, strict=True):
            row[span.start - 1 : span.stop] = 10.0 ** np.arange(column.width, -1, -1)
        self.long = np.flatnonzero(places.max(axis=1) >= _LEADING)
        leading = (places // _LEADING)[self.long]
        self.places = np.vstack([places * (places < _LEADING), leading]).astype(np.float32)
        self.owners = np.where(places.any(axis=0), places.argmax(axis=0), len(numbers))
        self.inner, self.last = (places > 1).any(axis=0), (places == 1).any(axis=0)
        self.measured = np.array([index for index, column in enumerate(numbers) if column.unit])
        measured = [numbers[index] for index in self.measured]
        self.names = [column.name for column in measured]
        self.starts = np.array([span.start for span in spans])[self.measured]
        self.units = np.array([[column.unit] for column in measured])
        self.nines = np.array([[10.0**column.width - 1] for column in measured])
        self.signed = np.array([[column.signed] for column in measured])
        self.clocks = [self.names.index(name) for name in ("refsv", "refsys")]


_plan: Final = functools.cache(_Plan)


def _parse_columns(lines: Sequence[bytes], layout: Layout) -> ParsedLines:
    text = np.array(lines, f"S{layout.width}").view(np.uint8).reshape(len(lines), layout.width)
    plan = _plan(layout)
    values, readable = _numbers(text, plan)
    numbers = dict(zip((column.name for column in layout.numbers), values, strict=True))
    tracks = blank_tracks(len(lines))
    readable &= _fill_satellites(tracks, text[:, :4]) & _fill_times(tracks, numbers)
    _fill_measurements(tracks, values[plan.measured], _KINDS.take(text.T[plan.starts]) == _SIGN, plan)
    mean_of_sky = (tracks["number"] == _ALL_SATELLITES) & (numbers["elevation"] == 99) & (numbers["azimuth"] == 99)
    tracks["elevation"][mean_of_sky] = tracks["azimuth"][mean_of_sky] = np.nan
    tracks["common_view_class"] = _hexadecimal(text[:, layout.spans["common_view_class"]]) % 256
    tracks["code"] = _codes(text[:, layout.spans["code"]]) if layout.names_signal else "L1C"
    span = layout.spans["checksum"]
    written = _hexadecimal(text[:, span])
    readable &= (written >= 0) & (text[:, span.start - 1] == ord(" ")) & (text[:, -1] != ord(" "))
    shortfalls = (text[:, : span.start].sum(axis=1, dtype=np.uint8) - written) % 256
    return ParsedLines(tracks, readable, shortfalls, text[:, 1] == ord("0"), np.zeros(len(lines), bool))


def _numbers(text: Bytes, plan: _Plan) -> tuple[Floats, Flags]:
    """A row for each number, with NaN for asterisks, and the lines in which all are well formed.

    A number is blanks, then at most one sign, then digits or asterisks up to its last column.
    """
    letters = text.ravel()
    digits = letters - np.uint8(ord("0"))
    digit, star, minus = digits < 10, letters == ord("*"), letters == ord("-")
    sign, follows = minus | (letters == ord("+")), letters == ord(" ")
    follows[:-1] |= ((digit | sign)[:-1] & digit[1:]) | ((star | sign)[:-1] & star[1:])
    faulty = (~follows.reshape(text.shape) & plan.inner) | (~(digit | star).reshape(text.shape) & plan.last)
    digits *= digit.view(np.uint8)
    sums = (digits.reshape(text.shape).astype(np.float32) @ plan.places.T).T.astype(np.float64, order="C")
    count = len(sums) - len(plan.long)
    sums[plan.long] += sums[count:] * _LEADING
    # What belongs to no number lands in the row after the last, which is spent by now.
    lines, columns = np.divmod(np.flatnonzero(minus), text.shape[1])
    sums[plan.owners[columns], lines] *= -1
    if star.any():
        lines, columns = np.nonzero(star.reshape(text.shape) & plan.last)
        sums[plan.owners[columns], lines] = np.nan
    return sums[:count], ~faulty.any(axis=1) if faulty.any() else np.ones(len(text), bool)


def _hexadecimal(pairs: Bytes) -> Integers:
    """−1 where the two characters are no hexadecimal number."""
    high, low = _HEX.take(pairs).astype(np.int64).T
    return np.where((high < 16) & (low < 16), 16 * high + low, -1)


def _codes(text: Bytes) -> NDArray[np.str_]:
    packed = text.astype(np.int32) @ np.array([1 << 16, 1 << 8, 1], np.int32)
    alike = (packed == packed[:1]).all()
    distinct, which = (packed[:1], slice(None)) if alike else np.unique(packed, return_inverse=True)
    return np.array([standard_frc(int(code).to_bytes(3).decode("ascii", "replace")) for code in distinct], "U3")[which]


def _fill_satellites(tracks: Table, text: Bytes) -> Flags:
    kinds = _KINDS.take(text)
    digits = (text - np.uint8(ord("0"))) * (kinds == _DIGIT)
    letters = _SYSTEMS.take(text[:, 0])
    glonass = text[:, 0] == ord("1")
    unlettered = np.where(glonass, ord("R"), ord("G"))
    tracks["system"] = np.where(letters > 0, letters, unlettered).astype(np.uint32).view("U1")
    tracks["number"] = (digits[:, :3] @ np.array([100, 10, 1])) % _GLONASS_OFFSET
    known = (letters > 0) | glonass | (text[:, 0] == ord("0")) | (kinds[:, 0] == _BLANK)
    tens = (kinds[:, 1] == _BLANK) | (kinds[:, 1] == _DIGIT)
    return np.asarray(known & tens & (kinds[:, 2] == _DIGIT) & (kinds[:, 3] == _BLANK))


def _fill_times(tracks: Table, numbers: dict[str, Floats]) -> Flags:
    def whole(name: str, missing: int) -> Integers:
        return np.where(np.isnan(numbers[name]), missing, numbers[name]).astype(np.int64)

    mjd, hhmmss, length_s = whole("mjd", -1), whole("hhmmss", -1), whole("length_s", -1)
    hours, minutes, seconds = hhmmss // 10_000, hhmmss // 100 % 100, hhmmss % 100
    tracks["mjd"], tracks["start_s"], tracks["length_s"] = mjd, 3600 * hours + 60 * minutes + seconds, length_s
    tracks["ioe"] = whole("ioe", _UNKNOWN_IOE)
    for name in ("channel", "hardware_channel"):
        if name in numbers:
            tracks[name] = whole(name, 0)
    on_the_clock = (hhmmss >= 0) & (hours < 24) & (minutes < 60) & (seconds < 60)
    return np.asarray(on_the_clock & (mjd >= GPS_EPOCH_MJD) & (mjd < 99_999) & (length_s >= 0))


def _fill_measurements(tracks: Table, values: Floats, signs: Flags, plan: _Plan) -> None:
    sizes = np.abs(values)
    # The filler is nines across the whole column, the first of which may be a sign.
    missing = (sizes == plan.nines) | ((signs | plan.signed) & (sizes == plan.nines // 10))
    for row in plan.clocks:
        missing[row] |= (sizes[row] == SATURATED[0]) | (sizes[row] == SATURATED[1])
        values[row] -= CLOCK_MODULUS * np.rint(values[row] / CLOCK_MODULUS)
    values *= plan.units
    values[missing] = np.nan
    for name, measured in zip(plan.names, values, strict=True):
        tracks[name] = measured

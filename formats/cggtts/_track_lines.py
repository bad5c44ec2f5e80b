"""Read the lines of tracks by column, all at once.

The text is turned so that a row holds one column of every line. Each test and sum then runs along whole rows.
"""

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

_UNKNOWN_IOE: Final = 999
_ALL_SATELLITES: Final = 99  # a receiver's own mean over its satellites, with 99 as elevation and azimuth too
_BATCH: Final = 20_000  # lines: each takes 2 kB while it is parsed
_LEADING: Final = 10**7
_WORD: Final = re.compile(rb"[+-]?[^\s+-]+")


def _lookup(default: int, values: dict[str, int]) -> NDArray[np.int32]:
    table = np.full(256, default, np.int32)
    table[[ord(letter) for letter in values]] = list(values.values())
    return table


_HEX: Final = _lookup(-256, {digit: int(digit, 16) for digit in "0123456789ABCDEFabcdef"} | {" ": 0})
_TENS: Final = _lookup(-256, {digit: 10 * int(digit) for digit in "0123456789"} | {" ": 0})
_UNLETTERED: Final = {" ": ord("G"), "0": ord("G"), "1": ord("R")}  # version 02 numbers GLONASS from 101
_SYSTEMS: Final = _lookup(0, {one: ord(name) for name in SYSTEM_NAMES for one in (name, name.lower())} | _UNLETTERED)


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
        self.signs = [slice(span.start - 1, span.stop - 1) for span in spans]
        self.inner = np.flatnonzero((places > 1).any(axis=0))
        self.last = np.array([span.stop - 1 for span in spans])
        self.all_names = [column.name for column in numbers]
        self.measured = np.array([index for index, column in enumerate(numbers) if column.unit])
        measured = [numbers[index] for index in self.measured]
        self.names = [column.name for column in measured]
        self.starts = np.array([span.start for span in spans])[self.measured]
        self.units = np.array([[column.unit] for column in measured])
        self.nines = np.array([[10.0**column.width - 1] for column in measured])
        self.fewer_nines = self.nines // 10
        self.signed = np.array([[column.signed] for column in measured])
        self.clocks = slice(self.names.index("refsv"), self.names.index("refsys") + 1, 2)


_plan: Final = functools.cache(_Plan)


def _parse_columns(lines: Sequence[bytes], layout: Layout) -> ParsedLines:
    text = np.array(lines, f"S{layout.width}").view(np.uint8).reshape(len(lines), layout.width).T.copy()
    plan, spans = _plan(layout), layout.spans
    values, readable = _numbers(text, plan)
    numbers = dict(zip(plan.all_names, values, strict=True))
    tracks = blank_tracks(len(lines))
    readable &= _fill_satellites(tracks, text) & _fill_times(tracks, numbers)
    firsts = text[plan.starts]
    _fill_measurements(tracks, values[plan.measured], (firsts == ord("+")) | (firsts == ord("-")), plan)
    if (mean_of_sky := (numbers["elevation"] == 99) & (numbers["azimuth"] == 99)).any():
        mean_of_sky &= tracks["number"] == _ALL_SATELLITES
        tracks["elevation"][mean_of_sky] = tracks["azimuth"][mean_of_sky] = np.nan
    tracks["common_view_class"] = _hexadecimal(*text[spans["common_view_class"]])
    tracks["code"] = _codes(text[spans["code"]]) if layout.names_signal else "L1C"
    written = _hexadecimal(*text[spans["checksum"]])
    readable &= (written >= 0) & (text[-3] == ord(" ")) & (text[-1] != ord(" "))
    shortfalls = (text[:-2].sum(axis=0, dtype=np.uint8) - written) & 255
    return ParsedLines(tracks, readable, shortfalls, text[1] == ord("0"), np.zeros(len(lines), bool))


def _numbers(text: Bytes, plan: _Plan) -> tuple[Floats, Flags]:
    """A row for each number, with NaN for asterisks, and the lines in which all are well formed.

    A number is blanks, then at most one sign, then digits or asterisks up to its last column.
    """
    digits = text - np.uint8(ord("0"))
    digit, star, minus = digits < 10, text == ord("*"), text == ord("-")
    sign, follows = minus | (text == ord("+")), text == ord(" ")
    follows[:-1] |= (digit | sign)[:-1] & digit[1:]
    digits *= digit.view(np.uint8)
    sums = (plan.places @ digits.astype(np.float32)).astype(np.float64)
    count, ended = len(plan.last), digit[plan.last]
    sums[plan.long] += sums[count:] * _LEADING
    values = sums[:count]
    values *= 1 - 2 * np.array([np.logical_or.reduce(minus[span]) for span in plan.signs]).view(np.int8)
    if star.any():
        follows[:-1] |= (star | sign)[:-1] & star[1:]
        ended |= star[plan.last]
        values[star[plan.last]] = np.nan
    return values, follows[plan.inner].all(axis=0) & ended.all(axis=0)


def _hexadecimal(high: Bytes, low: Bytes) -> Integers:
    """−1 where the two characters are no hexadecimal number."""
    return np.asarray(np.maximum(16 * _HEX.take(high) + _HEX.take(low), -1))


def _codes(text: Bytes) -> NDArray[np.str_]:
    alike = (text == text[:, :1]).all()
    distinct, which = (text.T[:1], slice(None)) if alike else np.unique(text.T, axis=0, return_inverse=True)
    return np.array([standard_frc(code.tobytes().decode("ascii", "replace")) for code in distinct], "U3")[which]


def _fill_satellites(tracks: Table, text: Bytes) -> Flags:
    systems, tens, units = _SYSTEMS.take(text[0]), _TENS.take(text[1]), text[2] - np.uint8(ord("0"))
    tracks["system"] = np.where(systems > 0, systems, ord("G")).view("U1")
    tracks["number"] = tens + units
    return np.asarray((systems > 0) & (tens >= 0) & (units < 10) & (text[3] == ord(" ")))


def _fill_times(tracks: Table, numbers: dict[str, Floats]) -> Flags:
    def whole(name: str, missing: int) -> NDArray[np.int32]:
        return np.where(np.isnan(numbers[name]), missing, numbers[name]).astype(np.int32)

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
    missing = (sizes == plan.nines) | ((signs | plan.signed) & (sizes == plan.fewer_nines))
    if (sizes[plan.clocks] >= SATURATED[0]).any():
        missing[plan.clocks] |= np.isin(sizes[plan.clocks], SATURATED)
        values[plan.clocks] -= CLOCK_MODULUS * np.rint(values[plan.clocks] / CLOCK_MODULUS)
    values *= plan.units
    values[missing] = np.nan
    for name, measured in zip(plan.names, values, strict=True):
        tracks[name] = measured

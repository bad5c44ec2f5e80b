"""Read a series as programs and spreadsheets write it: choose its columns of times and values, and their units."""

import contextlib
import io
import re
import warnings as python_warnings
from array import array
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Final

import numpy as np

from ...core.arrays import Floats, Instants
from ...core.errors import DataError, UsageError
from ...core.units import Unit, unit_named
from ..dates import DateOrder
from ..text import read_utf8
from . import _headings, _time_axis
from ._headings import name_and_unit
from ._layout import FAILED_CELL, Layout, as_headings, ends_in_mid_number, find_layout
from ._layout import DecimalMark as DecimalMark
from ._time_axis import Axis
from ._time_axis import TimeUnit as TimeUnit
from ._times import parse_dates, still_rounded

_LIGHT_M_PER_S: Final = 299_792_458.0
_NO_READING: Final = 9.9e37  # what a SCPI counter gives on a time-out, or more
_COMMA_IN_SECONDS: Final = re.compile(rb",(?<=:\d\d:\d\d,)(?=\d+[\];\t ]+[-+\d])")
_ENDS_IN_QUANTITY: Final = re.compile(r"(?:^|[\s=:(])[\d.,]++\s*+[^\W\d]++\)?\s*$")


@dataclass(frozen=True)
class Samples:
    values: Floats
    """As written. NaN marks a gap."""
    times: Instants | None
    """In order. None if the file has no times."""
    dated: bool
    """The times are true instants. Otherwise only their differences mean anything."""
    unit: str | None
    """Of the values, if their heading or their cells name one."""
    warnings: tuple[str, ...]
    unit_in_doubt: tuple[int, str] | None = None
    """A line above the values that names a unit, but may be no heading of theirs."""
    frequency: bool = False
    """The heading says that the values are frequencies."""
    counted: bool = False
    """The times are only the numbers of the rows."""
    read_as: str = field(default="", compare=False)

    def settled_unit(self, given: str | None, source: Path) -> Unit | None:
        """`given` is the user's word, which must not contradict the file."""
        own, unit = unit_named(self.unit or ""), unit_named(given or "")
        if given is not None and (not unit or unit.dimension in ("other", "long time")):
            raise UsageError(f"The unit '{given}' is not one of s, ms, us, ns, ps, fs, m, ppm, ppb, Hz and cycles.")
        if not (own or unit) and self.unit_in_doubt:
            line, text = self.unit_in_doubt
            raise DataError.at(source, line, f"{text[:60]!r} may or may not name the values' unit; give --unit.")
        if own and unit and own.dimension not in ("other", "factor") and own[1:] != unit[1:]:
            raise DataError.at(source, None, f"it says that the values are in {self.unit}, not {given}.")
        return unit or own

    def in_seconds(self, unit: str | None, source: Path) -> Floats:
        """As phase. Values with no unit are seconds, and metres are those that light travels."""
        settled = self.settled_unit(unit, source)
        if settled and (
            settled.dimension in ("time", "length") or (settled.dimension == "factor" and not self.frequency)
        ):
            return self.values * (settled.size / _LIGHT_M_PER_S if settled.dimension == "length" else settled.size)
        if settled or self.frequency:
            what = f"in {settled.name}" if settled else "frequencies"
            raise DataError.at(source, None, f"its values are {what}, not phase; see --column and --unit.")
        return self.values


@dataclass
class Table:
    """The result of `read_utf8` as a table. Each option settles what the file may leave open."""

    text: bytes
    path: Path
    time_unit: TimeUnit | None = None
    decimal_mark: DecimalMark | None = None
    date_order: DateOrder | None = None
    needs_dates: bool = False
    """Bare numbers that could be MJD or JD are then taken as such, with a warning."""
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if _COMMA_IN_SECONDS.search(self.text, 0, 1 << 14):
            self.text = _COMMA_IN_SECONDS.sub(b".", self.text)
        self._layout = find_layout(self.text, self.path, self.decimal_mark)
        self._time_columns = _time_axis.time_columns(self._layout)
        if ends_in_mid_number(self.text):
            self.text = self.text[: self.text.rindex(b"\n")]
            self.warnings.append(f"{self.path}: its last line is cut off, and was left out.")

    def series(self, column: str | None = None) -> Samples:
        """`column` picks the values by heading or number, from 1."""
        return self._read([self._value_column(column)])[0]

    def columns(self) -> dict[str, Samples]:
        """By heading, less its unit. A lone column takes the file's name, and others without headings their number."""
        # A clock may join long after the lines that settled the layout.
        late = [n for n, kind in enumerate(self._layout.kinds) if kind == "empty" and self._holds_numbers(n)]
        if not self._time_columns or not (chosen := sorted([*self._candidates(), *late])):
            raise DataError.at(self.path, None, "it has no column of times.")
        given = [self._layout.heading(index) or str(index + 1) for index in chosen]
        names = [name_and_unit(name)[0] or name for name in given] if chosen[1:] else [self.path.name.partition(".")[0]]
        if len(set(names)) < len(names):
            raise DataError.at(self.path, None, "two columns have the same heading.")
        return dict(zip(names, self._read(chosen), strict=True))

    def _doubt_titles(self, mention: re.Pattern[str], assumption: str, option: str) -> None:
        """Name a unit that stands above the data, but in no heading that fits the columns."""
        for line, title in self._layout.titles:
            if (found := mention.search(title)) and found[0] not in " ".join(self._layout.headings):
                self.warnings.append(
                    f"{self.path}: {assumption}, though line {line} has {found[0]!r}; {option} sets it."
                )
                return

    def _holds_numbers(self, column: int) -> bool:
        return any(
            re.fullmatch(r"[-+.,\deE]*\d", cells[column]) for _, cells in self._layout.rows(self.text, self.path)
        )

    def _candidates(self) -> list[int]:
        layout = self._layout
        found = [n for n, kind in enumerate(layout.kinds) if kind == "number" and n not in self._time_columns]
        counts = [n for n in found if self._time_columns and n < self._time_columns[0] and _time_axis.counts(layout, n)]
        return [n for n in found if n not in counts and not _headings.SIGMA.fullmatch(layout.heading(n))] or found

    def _value_column(self, column: str | None) -> int:
        layout, width = self._layout, len(self._layout.kinds)
        choices = ", ".join(filter(None, layout.headings)) or f"1 to {width}"
        if column is None:
            first, *rest = self._candidates() or [-1]
            if first < 0 or re.fullmatch(r"(?i)\W*mjd\W*", layout.heading(first)):
                raise DataError.at(self.path, None, "it has times but no values.")
            if rest:
                raise DataError.at(self.path, None, f"it has {width} columns; choose one with --column ({choices}).")
            return first
        for names in (layout.headings, [name_and_unit(heading)[0] for heading in layout.headings]):
            if len(found := [n for n, name in enumerate(names) if name.casefold() == column.casefold()]) == 1:
                return found[0]
        if column.isdecimal() and 1 <= int(column) <= width:
            return int(column) - 1
        raise UsageError(f"{self.path} has no single column '{column}'; its columns are {choices}.")

    def _read(self, chosen: list[int]) -> list[Samples]:
        layout, path = self._layout, self.path
        of_time = [] if chosen[0] in self._time_columns else self._time_columns
        spelt = bool(of_time) and _time_axis.spells_dates(layout, of_time[0])
        spelt = spelt and (layout.kinds[of_time[0]] == "date" or not self.time_unit)
        numbers, units, dates = self._cells(chosen if spelt else [*of_time, *chosen], of_time if spelt else [])
        if not len(numbers[chosen[0]]):
            raise DataError.at(path, None, "it has no values.")
        axis = None
        if spelt:
            times, dated = parse_dates(dates, path, self.date_order)
            axis = Axis(times, dated, "UTC dates" if dated else "times of day")
        elif of_time:
            axis = self._axis([numbers.pop(column) for column in of_time], units.pop(of_time[0]))
        elif 0 < (empty := self.text.count(b"\n\n", layout.offset, -9)) < len(numbers[chosen[0]]) / 3:
            self.warnings.append(f"{path}: {empty} empty lines are passed over. If they stand for gaps, write NaN.")
        if not any(units.get(column) for column in chosen):
            self._doubt_titles(_headings.SMALL_UNITS, "its values have no unit", "--unit")
            self._doubt_titles(_headings.FREQUENCIES, "no heading says frequency", "--frequency")
        times_from = f"{self._named(of_time)} as {axis.read_as}" if axis else "no times"
        values_from = ", ".join(self._named([n]) + f" in {units[n]}" * bool(units[n]) for n in chosen)
        unused = [n for n, kind in enumerate(layout.kinds) if kind != "unit" and n not in (*of_time, *chosen)]
        read_as = f"{layout}; {times_from}; values from {values_from}" + f"; not used: {self._named(unused)}" * bool(
            unused
        )
        return [replace(self._samples(n, numbers.pop(n), units[n], axis), read_as=read_as) for n in chosen]

    def _samples(self, column: int, values: Floats, unit: Unit | None, axis: Axis | None) -> Samples:
        layout, path, notes = self._layout, self.path, list(self.warnings)
        if (timed_out := (values >= _NO_READING) | (values <= -_NO_READING)).any():
            notes.append(f"{path}: {np.count_nonzero(timed_out)} values of 9.9E37 or more are taken as gaps.")
            values[timed_out] = np.nan
        name = name_and_unit(layout.heading(column))[0]
        frequency = bool(_headings.FREQUENCY.fullmatch(name))
        if not (unit or frequency) and _headings.MAYBE_FREQUENCY.search(name):
            notes.append(f"{path}: the heading {name[:40]!r} may mean frequency; --frequency sets it.")
        if not unit and (found := _headings.UNKNOWN_UNIT.search(name)):
            notes.append(f"{path}: {found[0]} in the values' heading is no known unit; --unit sets it.")
        times, values = _in_order(axis.times, values, path) if axis else (None, values)
        doubt = None if unit else _unit_in_doubt(layout, column)
        counted = bool(axis) and not self.time_unit and _time_axis.counts(layout, self._time_columns[0])
        return Samples(
            values,
            times,
            bool(axis and axis.dated),
            unit.name if unit else None,
            tuple(notes),
            doubt,
            frequency,
            counted,
        )

    def _named(self, columns: list[int]) -> str:
        headings = {column: self._layout.heading(column)[:40] for column in columns}
        return ", ".join(repr(heading) if heading else f"column {n + 1}" for n, heading in headings.items())

    def _cells(
        self, columns: list[int], of_dates: list[int]
    ) -> tuple[dict[int, Floats], dict[int, Unit | None], list[tuple[int, str]]]:
        """The columns' numbers, the unit of each, and the numbered dates."""
        layout, path = self._layout, self.path
        units = {n: _heading_unit(layout, n, of_times=n in self._time_columns) for n in columns}
        if not of_dates and (table := _plain_numbers(self.text, layout)) is not None:
            return {n: np.ascontiguousarray(table[:, n]) for n in columns}, units, []
        numbers, dates, noted, bare = {n: array("d") for n in columns}, [], [], dict[int, int]()
        headed, width = dict(units), len(layout.kinds)
        apart = {n for n in columns if layout.kinds[n + 1 : n + 2] == ("unit",)}
        for line, cells in layout.rows(self.text, path):
            if of_dates:
                dates.append((line, " ".join(cells[of_dates[0] : of_dates[-1] + 1])))
            if len(cells) > width and any(cells[width:]) and layout.kinds[-1] != "note":
                noted.append(line)
            for n in columns:
                value, unit = layout.quantity(cells[n], path, line)
                if unit := unit or (unit_named(cells[n + 1]) if n in apart else None):
                    first = units[n] = units[n] or unit
                    if first.dimension.split()[-1] != unit.dimension.split()[-1]:
                        raise DataError.at(path, line, f"a value is in {unit.name}, but its column in {first.name}.")
                    value *= unit.size / first.size
                elif value == value and value and (n in apart or not headed[n]) and abs(value) < _NO_READING:
                    bare.setdefault(n, line)
                numbers[n].append(value)
        for n, line in bare.items():
            if units[n]:
                raise DataError.at(path, line, "a value has no known unit, where others have one.")
        if noted:
            self.warnings.append(f"{path}: {len(noted)} lines end in a note that is not read, first line {noted[0]}.")
        return {n: np.frombuffer(values) for n, values in numbers.items()}, units, dates

    def _axis(self, columns: list[Floats], named: Unit | None) -> Axis:
        times, path = columns[0], self.path
        headings = " ".join(_headings.plain(self._layout.heading(n)) for n in self._time_columns)
        if columns[1:]:
            return _time_axis.in_two_parts(times, columns[1], headings, path)
        name, likely = _time_axis.stated_unit(times, headings, named)
        if self.time_unit:
            name = self.time_unit
        elif likely and self.needs_dates and name in (None, "d"):
            self.warnings.append(f"{path}: its times are taken as {likely.upper()} in UTC.")
            name = likely
        elif likely and not name:
            remedy = f"head them {likely} or time_s, or give --time-unit {likely} or s."
            if np.any(times % 1) and np.ptp(times) < len(times) - 1:
                raise DataError.at(path, None, f"its times look like {likely.upper()}; {remedy}")
            self.warnings.append(f"{path}: its times are taken as seconds. If {likely.upper()}, {remedy}")
        elif not name:
            self._doubt_titles(_headings.LONG_TIMES, "its times are taken as seconds", "--time-unit")
            if found := _headings.UNKNOWN_UNIT.search(self._layout.heading(self._time_columns[0])):
                self.warnings.append(f"{path}: its times are taken as seconds, not {found[0]}; --time-unit sets it.")
        axis = _time_axis.in_unit(times, name or "s", named, path)
        if (name or "s").endswith(("d", "h", "min")) and still_rounded(times, axis.times):
            self.warnings.append(f"{path}: its times have too few decimals to show the true interval and the gaps.")
        return axis


def read_series(path: Path, column: str | None = None, time_unit: TimeUnit | None = None) -> Samples:
    warnings: list[str] = []
    return Table(read_utf8(path, warnings), path, time_unit, warnings=warnings).series(column)


def parse_series(
    text: bytes, path: Path, warnings: list[str], column: str | None = None, time_unit: TimeUnit | None = None
) -> Samples:
    return Table(text, path, time_unit, warnings=warnings).series(column)


def _heading_unit(layout: Layout, column: int, *, of_times: bool) -> Unit | None:
    """A lone `Gate time 100 ms` is a title, not the heading of values in ms."""
    heading = layout.heading(column)
    is_title = layout.needed == 1 and _ENDS_IN_QUANTITY.search(heading)
    return None if is_title else name_and_unit(heading, of_times=of_times)[1]


def _unit_in_doubt(layout: Layout, column: int) -> tuple[int, str] | None:
    """A title that may be this column's heading, and names another unit than seconds."""
    for number, title in reversed(layout.titles):
        cells = as_headings(title, layout)
        if cells and (tuple(cells) == layout.headings or not _ENDS_IN_QUANTITY.search(title)):
            unit = name_and_unit(cells[column])[1]
            if unit and unit.name != "s" and (unit.dimension == "time" or not _ENDS_IN_QUANTITY.search(title)):
                return number, title
    return None


def _plain_numbers(text: bytes, layout: Layout) -> Floats | None:
    """The fast way. The slower one understands more, and names the line of what it does not."""
    if text.find(b"#", layout.offset) >= 0 and re.search(FAILED_CELL.encode(), text):
        return None  # numpy would take it for a remark
    if layout.decimal_comma and text.find(b".", layout.offset) >= 0:
        return None
    (lines := io.BytesIO(text.replace(b",", b".") if layout.decimal_comma else text)).seek(layout.offset)
    with contextlib.suppress(ValueError), python_warnings.catch_warnings(action="ignore"):
        table = np.loadtxt(lines, delimiter=layout.separator, ndmin=2, encoding="utf-8")
        return table if table.shape[1] == len(layout.kinds) else None
    return None


def _in_order(times: Instants, values: Floats, path: Path) -> tuple[Instants, Floats]:
    steps = np.diff(times)
    if len(steps) and (steps < 0).all():
        return times[::-1].copy(), values[::-1].copy()
    if (steps <= 0).any():
        # A logger that restarts may write its last line again.
        fresh = np.concatenate([[True], (steps != 0) | (values[1:] != values[:-1])])
        if not fresh.all():
            return _in_order(times[fresh], values[fresh], path)
        index = int(np.argmax(steps <= 0))
        fault = "repeats" if steps[index] == 0 else "is earlier than"
        raise DataError.at(path, None, f"the time of sample {index + 2} {fault} the one before it.")
    return times, values

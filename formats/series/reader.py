"""Read a series as programs and spreadsheets write it: choose its columns of times and values, and their units.

`_layout.py` splits the text into headings and cells, `_times.py` finds the columns of times and turns them into an
axis, and `_headings.py` reads names and units from the headings. `Table` joins these. A file of plain numbers is read
as one array, and any other row by row. Where a column or a unit is ambiguous, the error names the option that settles
it.
"""

import contextlib
import io
import re
from array import array
from dataclasses import dataclass, field
from pathlib import Path
from typing import Final
from warnings import catch_warnings

import numpy as np

from ...core.arrays import Floats, Instants
from ...core.constants import SPEED_OF_LIGHT
from ...core.errors import DataError, UsageError
from ...core.units import Unit, unit_named
from ..dates import DateOrder
from ..text import read_utf8
from ._headings import DOUBTS, FREQUENCY, NOT_UTC, SIGMA, name_and_unit, plain
from ._layout import FAILED_CELL, Layout
from ._layout import DecimalMark as DecimalMark
from ._times import Axis, counts, numeric_axis, spelt_axis, time_columns, two_part_axis
from ._times import TimeUnit as TimeUnit

_NO_READING: Final = 9.9e37  # what a SCPI counter gives on a time-out, or more
_LIKELY: Final = {"mjd": (40_000, 80_000), "jd": (2_440_000, 2_480_000)}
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
    may_wrap: bool = True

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
        if settled and settled.dimension == "length":
            return self.values * (settled.size / SPEED_OF_LIGHT)
        if settled and (settled.dimension == "time" or (settled.dimension == "factor" and not self.frequency)):
            return self.values * settled.size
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
        if _ends_in_mid_number(self.text):
            self.text = self.text[: self.text.rindex(b"\n")]
            self.warnings.append(f"{self.path}: its last line is cut off, and was left out.")
        self.layout = Layout(self.text, self.path, self.decimal_mark)
        self.time_columns, self.template = time_columns(self.layout, only_numbers=bool(self.time_unit))

    def series(self, column: str | None = None) -> Samples:
        """`column` picks the values by heading or number, from 1."""
        return self._samples([self._value_column(column)])[0]

    def columns(self) -> dict[str, Samples]:
        """By heading, less its unit. A lone column takes the file's name, and others without headings their number."""
        # A clock may join long after the lines that settled the layout.
        layout, is_number = self.layout, re.compile(r"[-+.,\deE]*\d").fullmatch
        late = [n for n in layout.columns("empty") if any(is_number(cells[n]) for _, cells in layout.rows())]
        if not self.time_columns or not (chosen := sorted([*self._candidates(), *late])):
            raise DataError.at(self.path, None, "it has no column of times.")
        given = [layout.headings[n] or str(n + 1) for n in chosen]
        names = [name_and_unit(name)[0] or name for name in given] if chosen[1:] else [self.path.name.partition(".")[0]]
        if len(set(names)) < len(names):
            raise DataError.at(self.path, None, "two columns have the same heading.")
        return dict(zip(names, self._samples(chosen), strict=True))

    def read(self, chosen: list[int]) -> tuple[Axis | None, dict[int, Floats], dict[int, Unit | None]]:
        """The times, and the numbers and unit of each chosen column, in the order of the rows."""
        layout, of_time = self.layout, self.time_columns
        numeric = chosen if self.template else [*of_time, *chosen]
        units = {n: _heading_unit(layout, layout.headings[n], of_times=n in of_time) for n in numeric}
        numbers, spelt = _plain_numbers(layout, numeric) if not self.template else None, list[str]()
        numbers = numbers or self._by_rows(units, spelt)
        if not (spelt or any(map(len, numbers.values()))):
            raise DataError.at(self.path, None, "it has no values.")
        axis = None
        if self.template:
            axis = spelt_axis(spelt, layout, self.date_order)
        elif of_time[1:]:
            axis = two_part_axis(numbers.pop(of_time[0]), numbers.pop(of_time[1]), layout, layout.headings[of_time[0]])
        elif of_time:
            times, unit = numbers.pop(of_time[0]), units.pop(of_time[0])
            axis = numeric_axis(times, self._unit_of_times(times, unit), unit, layout, self.warnings)
        if self.needs_dates and axis and "UTC" in axis.read_as and (found := NOT_UTC.search(layout.named(of_time))):
            self.warnings.append(f"{self.path}: its times are taken as UTC, though their heading has {found[0]!r}.")
        return axis, numbers, units

    def _candidates(self) -> list[int]:
        layout, first_time = self.layout, min(self.time_columns, default=0)
        found = [n for n in layout.columns("number") if n not in self.time_columns]
        others = [n for n in found if SIGMA.fullmatch(layout.headings[n]) or (n < first_time and counts(layout, n))]
        return [n for n in found if n not in others] or found

    def _value_column(self, column: str | None) -> int:
        headings, width = self.layout.headings, self.layout.width
        choices = ", ".join(filter(None, headings)) or f"1 to {width}"
        if column is None:
            if not (found := self._candidates()) or plain(headings[found[0]]) == "mjd":
                raise DataError.at(self.path, None, "it has times but no values.")
            if found[1:]:
                raise DataError.at(self.path, None, f"it has {width} columns; choose one with --column ({choices}).")
            return found[0]
        for names in (headings, [name_and_unit(one)[0] for one in headings], map(str, range(1, width + 1))):
            if len(found := [n for n, name in enumerate(names) if name.casefold() == column.casefold()]) == 1:
                return found[0]
        raise UsageError(f"{self.path} has no single column '{column}'; its columns are {choices}.")

    def _samples(self, chosen: list[int]) -> list[Samples]:
        layout, path, results = self.layout, self.path, []
        if chosen[0] in self.time_columns:
            self.time_columns, self.template = [], ""
        axis, numbers, units = self.read(chosen)
        count = len(numbers[chosen[0]])
        has_other_lines = not axis and self.text.count(b"\n", layout.offset, -1) >= count  # much the quicker search
        if has_other_lines and 0 < (empty := self.text.count(b"\n\n", layout.offset, -9)) < count / 3:
            self.warnings.append(f"{path}: {empty} empty lines are passed over. If they stand for gaps, write NaN.")
        unused = [n for n, kind in enumerate(layout.kinds) if kind != "unit" and n not in (*self.time_columns, *chosen)]
        read_as = f"{layout}; " + (f"{layout.named(self.time_columns)} as {axis.read_as}" if axis else "no times")
        read_as += "; values from " + ", ".join(layout.named([n]) + f" in {units[n]}" * bool(units[n]) for n in chosen)
        read_as += f"; not used: {layout.named(unused)}" * bool(unused)
        dated = bool(axis and axis.dated)
        counted = bool(axis) and not self.time_unit and counts(layout, self.time_columns[0])
        for n in chosen:
            values, unit, notes = numbers.pop(n), units[n], list(self.warnings)
            if (timed_out := (values >= _NO_READING) | (values <= -_NO_READING)).any():
                notes.append(f"{path}: {np.count_nonzero(timed_out)} values of 9.9E37 or more are taken as gaps.")
                values[timed_out] = np.nan
            frequency = bool(FREQUENCY.fullmatch(name := name_and_unit(layout.headings[n])[0]))
            if not frequency and (not unit or unit.dimension == "factor" or plain(name) == "period"):
                notes += self._doubt("--frequency", name)
            notes += [] if unit else self._doubt("--unit", name)
            times, values = _in_order(axis.times, values, layout) if axis else (None, values)
            own, doubt = (unit.name, None) if unit else (None, _unit_in_doubt(layout, n))
            results.append(Samples(values, times, dated, own, tuple(notes), doubt, frequency, counted, read_as))
        return results

    def _doubt(self, option: str, heading: str) -> list[str]:
        """A warning if the heading speaks against what is assumed, or a title does in words that no heading has."""
        (assumed, in_heading, in_title), headings = DOUBTS[option], " ".join(self.layout.headings)
        causes = [f"the heading is {heading[:40]!r}"] if re.search(in_heading, heading) else []
        for line, title in self.layout.titles:
            if (found := re.search(in_title, title)) and found[0] not in headings:
                causes.append(f"line {line} has {found[0]!r}")
        return [f"{self.path}: {assumed}, though {cause}; {option} sets it." for cause in causes[:1]]

    def _by_rows(self, units: dict[int, Unit | None], spelt: list[str]) -> dict[int, Floats]:
        """The numbers of the columns in `units`, which gains those that the cells name. `spelt` gains the times."""
        layout, path, headed = self.layout, self.path, dict(units)
        numbers, noted, bare = {n: array("d") for n in units}, [], dict[int, int]()
        apart = {n - 1 for n in layout.columns("unit")}
        for line, cells in layout.rows():
            if self.template:
                spelt.append(self.template.format(*(cells[n] for n in self.time_columns), 0, 0, 0))
            if any(cells[layout.width :]) and layout.kinds[-1] != "note":
                noted.append(line)
            for n, values in numbers.items():
                value, unit = layout.quantity(cells[n], line)
                if unit := unit or (unit_named(cells[n + 1]) if n in apart else None):
                    first = units[n] = units[n] or unit
                    if first.dimension.split()[-1] != unit.dimension.split()[-1]:
                        raise DataError.at(path, line, f"a value is in {unit.name}, but its column in {first.name}.")
                    value *= unit.size / first.size
                elif 0 < abs(value) < _NO_READING and (n in apart or not headed[n]):
                    bare.setdefault(n, line)
                values.append(value)
        if lines := [line for n, line in bare.items() if units[n]]:
            raise DataError.at(path, lines[0], "a value has no known unit, where others have one.")
        if noted:
            self.warnings.append(f"{path}: {len(noted)} lines end in a note that is not read, first line {noted[0]}.")
        return {n: np.frombuffer(values) for n, values in numbers.items()}

    def _unit_of_times(self, times: Floats, named: Unit | None) -> str:
        """What the user or the heading says, and otherwise what the numbers look like."""
        path, words = self.path, plain(heading := self.layout.headings[self.time_columns[0]])
        likely = next((name for name, (low, high) in _LIKELY.items() if low < times.min() <= times.max() < high), "")
        if self.time_unit or re.search("mjd|modified_julian|unix|posix", words):
            return self.time_unit or ("unix" if re.search("unix|posix", words) else "mjd")
        if likely and re.search(r"(?<![a-z])jd|julian", words):
            return likely
        if likely and self.needs_dates and (not named or named.name == "d"):
            self.warnings.append(f"{path}: its times are taken as {likely.upper()} in UTC.")
            return likely
        if likely and not named:
            remedy = f"head them {likely} or time_s, or give --time-unit {likely}, d or s."
            if np.any(times % 1) and np.ptp(times) < len(times) - 1:
                raise DataError.at(path, None, f"its times look like {likely.upper()}; {remedy}")
            self.warnings.append(f"{path}: its times are taken as seconds. If {likely.upper()}, {remedy}")
        elif not named:
            self.warnings += self._doubt("--time-unit", heading)
        return named.name if named else ""


def read_series(path: Path, column: str | None = None, time_unit: TimeUnit | None = None) -> Samples:
    warnings: list[str] = []
    return parse_series(read_utf8(path, warnings), path, warnings, column, time_unit)


def parse_series(
    text: bytes, path: Path, warnings: list[str], column: str | None = None, time_unit: TimeUnit | None = None
) -> Samples:
    return Table(text, path, time_unit, warnings=warnings).series(column)


def _ends_in_mid_number(text: bytes) -> bool:
    """The last line has no end, and fewer decimals or less of an exponent than all the lines before it."""
    shapes = text[-2000:].translate(bytes.maketrans(b"123456789+", b"000000000-")).split(b"\n")[1:]
    *above, last = [re.sub(rb"^.*?-?0+(\.[-0eE]*)?$", rb"0\1", shape) for shape in shapes] or [b""]
    return len(above) >= 20 and len(set(above)) == 1 and last not in (b"", above[0]) and above[0].startswith(last)


def _heading_unit(layout: Layout, heading: str, *, of_times: bool) -> Unit | None:
    """A lone `Gate time 100 ms` is a title, not the heading of values in ms."""
    is_title = layout.needed == 1 and _ENDS_IN_QUANTITY.search(heading)
    return None if is_title else name_and_unit(heading, of_times=of_times)[1]


def _unit_in_doubt(layout: Layout, column: int) -> tuple[int, str] | None:
    """A title that may be this column's heading, and names another unit than seconds."""
    for number, title in reversed(layout.titles):
        cells, in_quantity = layout.as_headings(title), _ENDS_IN_QUANTITY.search(title)
        unit = name_and_unit(cells[column])[1] if cells else None
        if unit and unit.name != "s" and (not in_quantity or (cells == layout.headings and unit.dimension == "time")):
            return number, title
    return None


def _plain_numbers(layout: Layout, columns: list[int]) -> dict[int, Floats] | None:
    """The fast way. The slower one understands more, and names the line of what it does not."""
    text, offset = layout.text, layout.offset
    failed_cell = text.find(b"#", offset) >= 0 and re.search(FAILED_CELL.encode(), text)  # to numpy, a remark
    if failed_cell or (layout.decimal_comma and text.find(b".", offset) >= 0):
        return None
    (lines := io.BytesIO(text.replace(b",", b".") if layout.decimal_comma else text)).seek(offset)
    with contextlib.suppress(ValueError), catch_warnings(action="ignore"):
        table = np.loadtxt(lines, delimiter=layout.separator, ndmin=2, encoding="utf-8")
        return {n: np.ascontiguousarray(table[:, n]) for n in columns} if table.shape[1] == layout.width else None
    return None


def _in_order(times: Instants, values: Floats, layout: Layout) -> tuple[Instants, Floats]:
    if len(steps := np.diff(times)) and (steps > 0).all():
        return times, values
    # A logger that restarts may write its last line again.
    fresh = np.flatnonzero(np.append(True, (steps != 0) | (values[1:] != values[:-1])))
    if ((steps := np.diff(times[fresh])) < 0).all():
        return times[fresh[::-1]], values[fresh[::-1]]
    if (steps <= 0).any():
        row = int(fresh[(index := np.argmax(steps <= 0)) + 1])
        fault = "repeats" if steps[index] == 0 else "is earlier than"
        remedy = " If the times stand in two columns, head them 'mjd sod' or 'week tow'." * (layout.needed > 2)
        raise layout.error(row, f"the time of sample {row + 1} {fault} the one before it.{remedy}")
    return times[fresh], values[fresh]

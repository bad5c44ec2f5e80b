"""How a table is laid out, settled once for the whole file from its first lines.

The data start at the first run of lines that begin with a number or a date. Their separator is the one under which
most digits fall into cells that can be read. Each column then has one kind, and the last line above the data gives
the headings if it fits the columns. `rows` holds every later line to that layout, and names one that departs from it.
"""

import csv
import io
import math
import re
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise, takewhile, zip_longest
from pathlib import Path
from typing import Final, Literal, TypeAlias

from ...core.errors import DataError
from ...core.units import Unit, unit_named
from ..dates import DATE
from ._headings import COUNT, FREQUENCY, TIME

DecimalMark: TypeAlias = Literal["point", "comma"]
Kind: TypeAlias = Literal["number", "date", "unit", "note", "empty"]

_LINES_LOOKED_AT: Final = 2000
_MOST_TITLE_LINES: Final = 100
_SEPARATORS: Final = {";": "semicolons", "\t": "tabs", "|": "bars", None: "blanks", ",": "commas"}
_CLOCK: Final = (
    r"(?P<hour>\d{1,4}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.(?P<decimals>\d+))?)?"
    r"(?: ?(?P<half>[ap]m))?(?P<zone>z| utc| gmt|[+-]\d\d:?\d\d)?"
)
_DAY: Final = rf"{DATE}|\d+ days?(?= \d+:)"
DATE_OR_TIME: Final = re.compile(rf"(?ia:(?=\d{{1,4}}:\d\d|{_DAY})(?P<day>{_DAY})?(?:(?(day)(?:[t_]| +)){_CLOCK})?)")
_DIGITS: Final = r"[+-]?(?:[0-9]+(?:\.[0-9]*|,[0-9]+)?|[.,][0-9]+)(?:[eEdD][+-]?[0-9]+)?"
_NUMBER: Final = re.compile(rf"({_DIGITS}) *([(\[]?[^\W\d]\S*)?")
_PLAIN_NUMBER: Final = re.compile(r"[+-]?[0-9]+\.?[0-9]*(?:[eE][+-]?[0-9]+)?")
_GAPS: Final = frozenset({"", "nan", "+nan", "-nan", "na", "n/a", "#n/a", "#nv", "null", "none", "-", "--", "---"})
# A spreadsheet's failed cell starts like a remark. To skip it would move every later sample by one step.
FAILED_CELL: Final = r"#(?:(?i:N/A|NV)\b|[A-Z/0]{3,10}[!?])"
_REMARK: Final = re.compile(rf"[\s\"']*((?!{FAILED_CELL})#|%|//|sep=.$)|[\s,;\"']*$")
_END_REMARK: Final = re.compile(rf"(?:(?<=[\s\d])(?!{FAILED_CELL})#|(?<=\s)(?://|%+ ?(?=[^\W\d])))[^\"]*$")
_WORD_OF_HEADING: Final = re.compile(r'"[^"]*"|\S+(?:\s+(?:in|/) \S+|\s+[(\[][^)\]]*[)\]])?')
_HEADING_OF_NOTES: Final = re.compile(r'(?i)\s"?(note|remark|comment|event|bemerkung)s?"?\s*$')
_NAMES_VALUES: Final = re.compile(rf"(?:[^\s\d]+ ){{1,4}}[(\[]\S+[)\]]\s*|{FREQUENCY.pattern}", re.IGNORECASE)
_WORD: Final = re.compile(rf'"[^"]*"|\[?(?:{DATE_OR_TIME.pattern})\]?(?!\S)|\S+')


class Layout:
    """`titles` are the numbered lines and remarks above the data, and `sample` is the first cells of each column."""

    def __init__(self, text: bytes, path: Path, decimal_mark: DecimalMark | None = None) -> None:
        self.text, self.path = text, path
        lines, remarks = _first_lines(text, path)
        first = _first_of_data([line for _, line in lines], path)
        self.first_line = lines[first][0]
        self.offset = sum(map(len, islice(io.BytesIO(text), self.first_line - 1)))
        titles = [(number, line) for number, line in lines[:first] if not _is_filler(line)]
        self.titles = sorted([*titles, *remarks])
        *_, names, above = "", "", *(line for _, line in titles or remarks)
        data = [line for _, line in lines[first:] if _is_data(line)]
        self.separator = _separator(data, above, decimal_mark, path)

        rows = [_split(line, self.separator) for line in data]
        widths = [len(row) for row in rows[:50]]
        self.width = max(map(len, rows)) if self.separator == "\t" else max(widths, key=widths.count)
        self.sample: list[tuple[str, ...]] = list(zip_longest(*rows, fillvalue=""))[: self.width]
        self.kinds = [_kind_of_column(cells) for cells in self.sample]
        # The columns after the last that holds numbers or dates need neither cells nor headings.
        self.needed = max((n + 1 for n in self.columns("number", "date")), default=1)
        commas = ("," in cell and _number(cell) for n in self.columns("number") for cell in self.sample[n])
        self.decimal_comma = decimal_mark == "comma" if decimal_mark else any(commas)

        if titles and self._is_damaged_data(*titles[-1]):
            raise DataError.at(path, titles[-1][0], f"{above[:40]!r} is not a line of numbers.")
        is_prose = not titles and self.width == 1 and len(above.split()) > 2 and not _NAMES_VALUES.fullmatch(above)
        self.headings = _with_units(self.as_headings(names), self.as_headings(above * (not is_prose)))
        self.headings = self.headings or [""] * self.width

    def __str__(self) -> str:
        columns = f"columns separated by {_SEPARATORS[self.separator]}" if self.width > 1 else "one column"
        return f"{columns}{' with decimal commas' * self.decimal_comma} from line {self.first_line}"

    def columns(self, *kinds: Kind) -> list[int]:
        return [n for n, kind in enumerate(self.kinds) if kind in kinds]

    def named(self, columns: Sequence[int]) -> str:
        return ", ".join(repr(self.headings[n][:40]) if self.headings[n] else f"column {n + 1}" for n in columns)

    def quantity(self, cell: str, line: int) -> tuple[float, Unit | None]:
        """A cell's number, which is NaN for a gap, and the unit after it."""
        if not self.decimal_comma and _PLAIN_NUMBER.fullmatch(cell):
            return float(cell), None
        if cell.lower() in _GAPS:
            return math.nan, None
        if not (found := _number(cell)):
            raise DataError.at(self.path, line, f"{cell[:40]!r} is not a number.")
        if ("." if self.decimal_comma else ",") in found[1]:
            raise DataError.at(self.path, line, f"{cell[:40]!r} has another decimal mark than the rest of the file.")
        return float(found[1].replace(",", ".").lower().replace("d", "e")), unit_named(found[2] or "")

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """With their line numbers. Each has a cell for every column, and cells beyond those are a note."""
        width, titles = self.width, {title for _, title in self.titles}
        for number, raw in islice(enumerate(io.BytesIO(self.text), 1), self.first_line - 1, None):
            line = raw.decode().rstrip("\n")
            empty_cell = width == 1 and line == '""'
            # Joined files repeat their headings.
            if not empty_cell and (_REMARK.match(line) or (line in titles and not _is_data(line))):
                continue
            if len(cells := _split(line, self.separator)) != width:
                trimmed = self.separator == "\t" and "\t" in line  # an editor has taken the tabs of empty cells
                more = next(filter(None, cells[width:]), "") if self.kinds[-1] != "note" else ""
                if (len(cells) < self.needed and not trimmed) or _number(more) or unit_named(more):
                    raise DataError.at(self.path, number, f"it has {len(cells)} columns, and the lines above {width}.")
                cells += [""] * (width - len(cells))
            yield number, cells

    def error(self, row: int, cause: str) -> DataError:
        """It names the line of that row, counted from 0."""
        return DataError.at(self.path, next((line for line, _ in islice(self.rows(), row, None)), None), cause)

    def as_headings(self, line: str) -> list[str]:
        """Empty if the line does not fit the columns."""
        ways = [[line.strip(" \t,;\"'")]] if self.needed == 1 and self.separator is None else []
        if self.separator:
            ways.append(_split(re.sub(r"#(?=\s*([,;\t]|$))", "\0", line), self.separator))
        if self.separator in (None, "\t"):
            line = _HEADING_OF_NOTES.sub("", line)
            words = _WORD_OF_HEADING.findall(re.sub(r"(?i)^date time", "date", line))
            ways += [words, *(re.split(gap, line.strip()) for gap in (r"\s{2,}|\t", r"(?<=[)\]]),?\s+"))]
            if words and TIME.fullmatch(words[0].strip('",;')):
                ways += [re.split("[,;]", line), [words[0], " ".join(words[1:])]]
        for cells in ways:
            if line and len(cells) >= self.needed and not any(cells[self.width :]):
                return [cell.strip(" \"'").replace("\0", "#") for cell in [*cells, *[""] * self.width][: self.width]]
        return []

    def _is_damaged_data(self, number: int, line: str) -> bool:
        """Whether the line above the data is too like them to be passed over as a title."""
        if self.width == 1:
            return bool(re.match(r"\s*[+-]?\d+\.\S+\s*$", line))
        cells = _split(line, self.separator)
        has_value = any(_number(cell) and not cell.isdecimal() for cell in cells)  # whole numbers can head channels
        headed = any(self.as_headings(title) for earlier, title in self.titles if earlier < number)
        return len(cells) == self.width and (_kind(cells[0]) in ("number", "date") or (has_value and headed))


def _first_lines(text: bytes, path: Path) -> tuple[list[tuple[int, str]], list[tuple[int, str]]]:
    """With their numbers: the lines that are no remarks, and the remarks before any that looks like data."""
    lines, remarks, in_data = [], deque[tuple[int, str]](maxlen=_MOST_TITLE_LINES), False
    for number, raw in enumerate(io.BytesIO(text), 1):
        if b"\0" in raw:
            raise DataError.at(path, number, "this is not a series: the line is too long, or not text.")
        if not _REMARK.match(line := raw.decode().rstrip("\n")):
            lines.append((number, line))
            in_data = in_data or _is_data(line)
        elif not in_data and not _is_filler(remark := line.lstrip("#%/ ")):
            remarks.append((number, remark))
        if len(lines) == _LINES_LOOKED_AT:
            break
    return lines, list(remarks)


def _first_of_data(lines: list[str], path: Path) -> int:
    for index, line in enumerate(lines[:_MOST_TITLE_LINES]):
        # A title may hold a date or a number alone; data come in runs.
        following = [_is_data(line) or _is_filler(line) for line in lines[index + 1 : index + 3]]
        only_a_year = re.fullmatch(r"\s*(19|20)\d\d[\s,;]*", line) and following[:1] == [False]
        if _is_data(line) and not _is_filler(line) and not only_a_year and following != [False, False]:
            return index
    raise DataError.at(path, None, "this is not a series: no line near its start holds only numbers.")


def _is_filler(line: str) -> bool:
    """A rule, or a time with no value. Neither is the headings."""
    return bool(re.fullmatch(r"[\s,;|+=_:#*-]*", line) or DATE_OR_TIME.fullmatch(line.strip(' ,;\t"')))


def _is_data(line: str) -> bool:
    words = re.findall(r"[^\s,;|\"'\[\]]+", DATE_OR_TIME.sub("0", _END_REMARK.sub("", line), 1))
    first, *rest = [_kind(word) for word in words] or ["note"]
    if first == "empty":
        return "number" in rest or set(rest) <= {"empty"}
    return first == "number" and (rest in ([], ["unit"]) or "number" in rest or "empty" in rest)


def _split(line: str, separator: str | None) -> list[str]:
    if "#" in line or "%" in line or "//" in line:
        line = _END_REMARK.sub("", line)
    if separator is None or (separator == "\t" and "\t" not in line.lstrip()):
        cells = [word[0] for word in _WORD.finditer(line)]
    elif '"' not in line:  # the same, and much faster
        cells = line.split(separator)
    else:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip(" \t\"'") for cell in cells]


def _number(cell: str) -> re.Match[str] | None:
    found = _NUMBER.fullmatch(cell)
    return found if found and (not found[2] or unit_named(found[2])) else None


def _kind(cell: str) -> Kind:
    if cell.lower() in _GAPS:
        return "empty"
    if _number(cell):
        return "number"
    if DATE_OR_TIME.fullmatch(cell.strip("[]")):
        return "date"
    return "unit" if unit_named(cell) and cell not in "DHS" else "note"  # those are likelier flags


def _kind_of_column(cells: Sequence[str]) -> Kind:
    """Numbers that cannot be read, such as 1,234.5, are no notes: they are to be refused by name."""
    grouped = re.compile(r"[-+]?\d[\d ]*[.,][\d.,' ]+").fullmatch
    kinds = Counter[Kind]("number" if grouped(cell) and _kind(cell) == "note" else _kind(cell) for cell in cells)
    return next((kind for kind, _ in kinds.most_common() if kind != "empty"), "empty")


def _with_units(names: list[str], last: list[str]) -> list[str]:
    """The headings of the `last` line above the data, which may hold only the units of the `names` before it."""
    units = [heading.strip("()[]") for heading in last]
    if names and units and all(unit_named(one) or one.lower() in ("mjd", "jd", "utc", "-", "1", "") for one in units):
        return [f"{name} ({unit})" if unit.strip("-1") else name for name, unit in zip(names, units, strict=True)]
    return last


def _separator(data: list[str], above: str, decimal_mark: DecimalMark | None, path: Path) -> str | None:
    def digits_read(mark: str | None) -> int:
        read = (cell for line in data[:50] for cell in takewhile(lambda one: _kind(one) != "note", _split(line, mark)))
        return sum(map(str.isdigit, "".join(read)))

    scores = {mark: digits_read(mark) for mark in _SEPARATORS if not mark or mark in data[0] or mark in data[-1]}
    best = max(scores, key=scores.__getitem__)
    if best == "\t":  # several tabs in a row either align the columns or enclose empty cells
        filled = {tuple(map(bool, _split(line, best))) for line in data}
        widths, names = set(map(len, filled)), above.split("\t")
        headed = len(names) == max(widths) and all(names[1:])
        return best if headed or all(map(all, filled)) or (len(widths) == 1 and len(filled) > 1) else None
    if best is None and scores.get(",") == scores[None]:
        commas_separate = decimal_mark == "point" if decimal_mark else _commas_separate(data, above, path)
        return "," if commas_separate else None
    return best


def _commas_separate(data: list[str], above: str, path: Path) -> bool:
    """Lines such as `3,25` are a time and a value, or one value with a decimal comma."""
    if not (found := [pair for line in data if (pair := re.match(r"\s*([+-]?\d+),(\d+)", line))]):
        return bool(DATE_OR_TIME.match(data[0]) and "," in data[0])
    steps = Counter(float(later[1]) - float(earlier[1]) for earlier, later in pairwise(found))
    step, often = steps.most_common(1)[0] if steps else (1.0, 0)
    regular = step and often >= 0.6 * steps.total() and all(other / step >= 1 and not other % step for other in steps)
    falls = 0 if regular and len(data) > 9 else sum(count for other, count in steps.items() if other <= 0)
    like_decimals = falls > len(data) // 10 or any(re.match(r"0\d", pair[2]) for pair in found)
    first, *rest = above.split(",")
    if len(found) == len(data) and len(rest) == 1:
        return not unit_named(rest[0]) and bool(not like_decimals or TIME.fullmatch(first) or COUNT.fullmatch(first))
    if len(found) < len(data) or like_decimals or (len(above.split()) in (1, 2) and not falls):
        return False
    # Times start at the beginning or are Unix times, and whole numbers differ in length where decimals do not.
    if regular and (not 1 < abs(float(found[0][1])) < 1e9 or len({len(pair[2]) for pair in found}) > 1):
        return True
    raise DataError.at(path, None, f"{data[0].strip()!r} can be one number or two; give --decimal-mark comma or point.")

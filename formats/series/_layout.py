"""How a table is laid out, settled once for the whole file from its first lines.

The data start at the first run of lines that begin with a number or a date. Their separator is the one under which
most digits fall into cells that can be read. Each column then has one kind, and the last line above the data gives
the headings if it fits the columns. `rows` holds every later line to that layout, and names one that departs from it.
"""

import csv
import io
import itertools
import math
import re
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Final, Literal, TypeAlias

from ...core.errors import DataError
from ...core.units import Unit, unit_named
from ._headings import COUNT, FREQUENCY, TIME
from ._times import DATE_OR_TIME

DecimalMark: TypeAlias = Literal["point", "comma"]
Kind: TypeAlias = Literal["number", "date", "unit", "note", "empty"]

_LINES_LOOKED_AT: Final = 2000
_MOST_TITLE_LINES: Final = 100
_NUMBER: Final = re.compile(
    r"([+-]?(?:[0-9]+(?:\.[0-9]*|,[0-9]+)?|[.,][0-9]+)(?:[eEdD][+-]?[0-9]+)?) *([(\[]?[^\W\d]\S*)?"
)
_PLAIN_NUMBER: Final = re.compile(r"[+-]?[0-9]+\.?[0-9]*(?:[eE][+-]?[0-9]+)?")
_GAPS: Final = frozenset({"", "nan", "+nan", "-nan", "na", "n/a", "#n/a", "#nv", "null", "none", "-", "--", "---"})
# A spreadsheet's failed cell starts like a remark. To skip it would move every later sample by one step.
FAILED_CELL: Final = r"#(?:(?i:N/A|NV)\b|[A-Z/0]{3,10}[!?])"
_REMARK: Final = re.compile(rf"[\s\"']*((?!{FAILED_CELL})#|%|//|sep=.$)|[\s,;\"']*$")
_END_REMARK: Final = re.compile(rf"(?:(?<=[\s\d])(?!{FAILED_CELL})#|(?<=\s)(?://|%+ ?(?=[^\W\d])))[^\"]*$")
_WORD_OF_HEADING: Final = re.compile(r'"[^"]*"|\S+(?:\s+(?:in|/) \S+|\s+[(\[][^)\]]*[)\]])?')
_HEADING_OF_NOTES: Final = re.compile(r'(?i)\s"?(note|remark|comment|event|bemerkung)s?"?\s*$')
_NAMES_VALUES: Final = re.compile(rf"(?:[^\s\d]+ ){{1,4}}[(\[]\S+[)\]]\s*|{FREQUENCY.pattern}", re.IGNORECASE)
_WORD: Final = re.compile(rf'"[^"]*"|\[?(?:{DATE_OR_TIME.pattern})\]?(?!\S)|\S+', DATE_OR_TIME.flags)


@dataclass(frozen=True)
class Layout:
    separator: str | None
    """None for blanks."""
    kinds: tuple[Kind, ...] = ()
    decimal_comma: bool = False
    headings: tuple[str, ...] = ()
    """One for each column, or none."""
    sample: tuple[list[str], ...] = ()
    offset: int = 0
    first_line: int = 1
    titles: tuple[tuple[int, str], ...] = ()
    """The lines and remarks above the data, with their numbers."""

    def __str__(self) -> str:
        marks = {None: "blanks", ",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
        columns = f"columns separated by {marks[self.separator]}" if self.kinds[1:] else "one column"
        return f"{columns}{' with decimal commas' * self.decimal_comma} from line {self.first_line}"

    @property
    def needed(self) -> int:
        """The columns up to the last that holds numbers or dates."""
        return max((index + 1 for index, kind in enumerate(self.kinds) if kind in ("number", "date")), default=1)

    def heading(self, column: int) -> str:
        return self.headings[column] if self.headings else ""

    def first_cells(self, column: int) -> list[str]:
        return ["".join(row[column : column + 1]) for row in self.sample]

    def cells(self, line: str) -> list[str]:
        if "#" in line or "%" in line or "//" in line:
            line = _END_REMARK.sub("", line)
        if self.separator is None or (self.separator == "\t" and "\t" not in line.lstrip()):
            cells = [word[0] for word in _WORD.finditer(line)]
        elif '"' not in line:
            cells = line.split(self.separator)
        else:
            cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True), [])
        return [cell.strip(" \t\"'") for cell in cells]

    def quantity(self, cell: str, path: Path, line: int) -> tuple[float, Unit | None]:
        """A cell's number, which is NaN for a gap, and the unit after it."""
        if not self.decimal_comma and _PLAIN_NUMBER.fullmatch(cell):
            return float(cell), None
        if not (found := _number(cell)):
            if cell.lower() in _GAPS:
                return math.nan, None
            raise DataError.at(path, line, f"{cell[:40]!r} is not a number.")
        if ("." if self.decimal_comma else ",") in found[1]:
            raise DataError.at(path, line, f"{cell[:40]!r} has another decimal mark than the rest of the file.")
        return float(found[1].replace(",", ".").lower().replace("d", "e")), (found[2] and unit_named(found[2])) or None

    def rows(self, text: bytes, path: Path) -> Iterator[tuple[int, list[str]]]:
        """Each has a cell for every column. Cells beyond those are a note."""
        (lines := io.BytesIO(text)).seek(self.offset)
        width, needed, titles = len(self.kinds), self.needed, {title for _, title in self.titles}
        for number, raw in enumerate(lines, self.first_line):
            line = raw.decode().rstrip("\n")
            empty_cell = width == 1 and line == '""'
            # Joined files repeat their headings.
            if not empty_cell and (_REMARK.match(line) or (line in titles and not _is_data(line))):
                continue
            cells = self.cells(line)
            if len(cells) == width:
                yield number, cells
                continue
            trimmed = self.separator == "\t" and "\t" in line  # an editor has taken the tabs of the last, empty cells
            more = next(filter(None, cells[width:]), "") if self.kinds[-1] != "note" else ""
            if (len(cells) < needed and not trimmed) or _number(more) or unit_named(more):
                raise DataError.at(path, number, f"it has {len(cells)} columns, and the lines above {width}.")
            yield number, cells + [""] * (width - len(cells))


def find_layout(text: bytes, path: Path, decimal_mark: DecimalMark | None = None) -> Layout:
    lines: list[tuple[int, int, str]] = []
    remarks: deque[tuple[int, str]] = deque(maxlen=_MOST_TITLE_LINES)
    offset, in_data = 0, False
    for number, raw in enumerate(io.BytesIO(text), 1):
        if b"\0" in raw:
            raise DataError.at(path, number, "this is not a series: the line is too long, or not text.")
        if not _REMARK.match(line := raw.decode().rstrip("\n")):
            lines.append((number, offset, line))
            in_data = in_data or _is_data(line)
        elif not in_data and not _is_filler(remark := line.lstrip("#%/ ")):
            remarks.append((number, remark))
        offset += len(raw)
        if len(lines) == _LINES_LOOKED_AT:
            break
    first = _first_of_data([line for _, _, line in lines], path)
    data = [line for _, _, line in lines[first:] if _is_data(line)]
    titles = [(number, line) for number, _, line in lines[:first] if not _is_filler(line)]
    _, above = (titles or list(remarks) or [(0, "")])[-1]
    layout = _measured(Layout(_separator(data, above, decimal_mark, path)), data, decimal_mark)
    all_above = sorted([*titles, *remarks])
    if titles and _is_damaged_data(above, layout, [line for number, line in all_above if number < titles[-1][0]]):
        raise DataError.at(path, titles[-1][0], f"{above[:40]!r} is not a line of numbers.")
    is_prose = not titles and len(layout.kinds) == 1 and len(above.split()) > 2 and not _NAMES_VALUES.fullmatch(above)
    headings = [] if is_prose else as_headings(above, layout)
    names = as_headings((titles or list(remarks))[-2][1], layout) if len(titles or remarks) > 1 else []
    units = [heading.strip("()[]") for heading in headings]
    if (
        names
        and units
        and all(unit_named(unit) or unit.lower() in ("mjd", "jd", "utc", "-", "1", "") for unit in units)
    ):
        headings = [f"{name} ({unit})" if unit.strip("-1") else name for name, unit in zip(names, units, strict=True)]
    line_number, offset, _ = lines[first]
    return replace(layout, headings=tuple(headings), offset=offset, first_line=line_number, titles=tuple(all_above))


def as_headings(line: str, layout: Layout) -> list[str]:
    """Empty if the line does not fit the columns. Units and notes at the end need no heading."""
    width, needed = len(layout.kinds), layout.needed
    ways = [[line.strip(" \t,;\"'")]] if needed == 1 and layout.separator is None else []
    if layout.separator:
        ways.append(layout.cells(re.sub(r"#(?=\s*([,;\t]|$))", "\0", line)))
    if layout.separator in (None, "\t"):
        line = _HEADING_OF_NOTES.sub("", line)
        words = _WORD_OF_HEADING.findall(re.sub(r"(?i)^date time", "date", line))
        ways += [words, *(re.split(gap, line.strip()) for gap in (r"\s{2,}|\t", r"(?<=[)\]]),?\s+"))]
        if words and TIME.fullmatch(words[0].strip('",;')):
            ways += [re.split("[,;]", line), [words[0], " ".join(words[1:])]]
    for cells in ways:
        if line and len(cells) >= needed and not any(cells[width:]):
            return [cell.strip(" \"'").replace("\0", "#") for cell in [*cells, *[""] * width][:width]]
    return []


def ends_in_mid_number(text: bytes) -> bool:
    """The last line has no end, and fewer decimals or less of an exponent than all the lines before it."""
    shapes = text[-2000:].translate(bytes.maketrans(b"123456789+", b"000000000-")).split(b"\n")[1:]
    *above, last = [re.sub(rb"^.*?-?0+(\.[-0eE]*)?$", rb"0\1", shape) for shape in shapes] or [b""]
    return len(above) >= 20 and len(set(above)) == 1 and last not in (b"", above[0]) and above[0].startswith(last)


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


def _is_damaged_data(line: str, layout: Layout, earlier: list[str]) -> bool:
    """Whether the line above the data is too like them to be passed over as a title."""
    if len(layout.kinds) == 1:
        return bool(re.match(r"\s*[+-]?\d+\.\S+\s*$", line))
    if len(cells := layout.cells(line)) != len(layout.kinds):
        return False
    # Whole numbers can be headings: those of channels.
    has_value = any(_number(cell) and not cell.isdecimal() for cell in cells)
    return _kind(cells[0]) in ("number", "date") or (has_value and any(as_headings(one, layout) for one in earlier))


def _separator(data: list[str], above: str, decimal_mark: DecimalMark | None, path: Path) -> str | None:
    def digits_read(separator: str | None) -> int:
        rows = map(Layout(separator).cells, data[:50])
        read = (cell for row in rows for cell in itertools.takewhile(lambda cell: _kind(cell) != "note", row))
        return sum(map(str.isdigit, "".join(read)))

    used = [mark for mark in (";", "\t", "|", None, ",") if not mark or mark in data[0] or mark in data[-1]]
    scores = {mark: digits_read(mark) for mark in used}
    best = max(scores, key=scores.__getitem__)
    if best == "\t":  # several tabs in a row either align the columns or enclose empty cells
        filled = {tuple(map(bool, row)) for row in map(Layout(best).cells, data)}
        widths = set(map(len, filled))
        names = above.split("\t")
        headed = len(names) == max(widths) and all(names[1:])
        return best if headed or all(map(all, filled)) or (len(widths) == 1 and len(filled) > 1) else None
    if best is None and scores.get(",") == scores[None]:
        commas_separate = decimal_mark == "point" if decimal_mark else _commas_separate(data, above, path)
        return "," if commas_separate else None
    return best


def _commas_separate(data: list[str], above: str, path: Path) -> bool:
    """Lines such as `3,25` are a time and a value, or one value with a decimal comma."""
    pairs = [re.match(r"\s*([+-]?\d+),(\d+)", line) for line in data]
    if not (found := [pair for pair in pairs if pair]):
        return any(DATE_OR_TIME.match(line) and "," in line for line in data[:1])
    names = above.split(",")
    steps = Counter(float(later[1]) - float(earlier[1]) for earlier, later in itertools.pairwise(found))
    if len(found) == len(data) and len(names) == 2 and (TIME.fullmatch(names[0]) or COUNT.fullmatch(names[0])):
        return not unit_named(names[1])
    step, often = steps.most_common(1)[0] if steps else (1.0, 0)
    regular = step and often >= 0.6 * steps.total() and all(other / step >= 1 and not other % step for other in steps)
    falls = 0 if regular and len(data) > 9 else sum(count for other, count in steps.items() if other <= 0)
    if len(found) < len(data) or falls > len(data) // 10 or any(re.match(r"0\d", pair[2]) for pair in found):
        return False
    if len(names) == 2:
        return not unit_named(names[1])
    if len(above.split()) in (1, 2) and not falls:
        return False
    # Times start at the beginning or are Unix times, and whole numbers differ in length where decimals do not.
    if regular and (not 1 < abs(float(found[0][1])) < 1e9 or len({len(pair[2]) for pair in found}) > 1):
        return True
    raise DataError.at(path, None, f"{data[0].strip()!r} can be one number or two; give --decimal-mark comma or point.")


def _measured(layout: Layout, data: list[str], decimal_mark: DecimalMark | None) -> Layout:
    rows = [layout.cells(line) for line in data]
    widths = [len(row) for row in rows[:50]]
    width = max(map(len, rows)) if layout.separator == "\t" else max(widths, key=widths.count)
    kinds: list[Kind] = []
    for cells in itertools.islice(itertools.zip_longest(*rows, fillvalue=""), width):
        # Numbers that cannot be read, such as 1,234.5, are no notes: they are to be refused by name.
        found = Counter(
            "number" if re.fullmatch(r"[-+]?\d[\d ]*[.,][\d.,' ]+", cell) and _kind(cell) == "note" else _kind(cell)
            for cell in cells
        )
        kinds.append(next((kind for kind, _ in found.most_common() if kind != "empty"), "empty"))
    numbers = (cell for row in rows for cell, kind in zip(row, kinds, strict=False) if kind == "number")
    comma = decimal_mark == "comma" if decimal_mark else any("," in cell and _number(cell) for cell in numbers)
    return replace(layout, kinds=tuple(kinds), decimal_comma=comma, sample=tuple(rows))

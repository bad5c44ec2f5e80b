"""What keeps numbers whole on paper and on a phone.

A browser breaks a line after any hyphen, so it splits dates, exponents and CAL_IDs, and it prints only as much of a
table as fits. So text is measured in DejaVu Sans, the widest font that a report is likely to meet. A cell never wraps
unless it is prose, a table that is too wide for A4 becomes several, and numbers within prose are marked as unbreakable.
"""

import functools
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Final, NamedTuple

import matplotlib
from markupsafe import Markup, escape
from matplotlib import ft2font

_PAGE_PT: Final = 480.0  # A4 less its margins and the body's padding
_TABLE_EM: Final = _PAGE_PT / 9
_PADDING_EM: Final = 1.0
_ONE_LINE_EM: Final = 25.0  # a value of this width fits on one line, in bold and on a phone too
_PROSE_EM: Final = 13.0
_LONGEST_WHOLE_EM: Final = 22.0
_FILE_NAME_EM: Final = 28.0
_BOLD: Final = 1.16
_DIGIT_EM: Final = 0.6362
_MONOSPACE_EM: Final = 0.603
# A value with its uncertainty, groups of thousands, and any word that holds both a digit and a place to break.
_WHOLE: Final = re.compile(r"\S*\d ± \d\S*|\b\d{1,3}(?: \d{3})+\b\S*|(?<!\S)(?=\S*\d)\S*\w[-–]\S+")
_WHOLE_IN_HEADING: Final = re.compile(rf"\S+ − \S+|\S*\(\d+ \w+\)|{_WHOLE.pattern}")


class Part(NamedTuple):
    """Some of a table's columns, by their numbers."""

    columns: list[int]
    prose: frozenset[int]


def table_parts(headings: Sequence[str], rows: Sequence[Sequence[object]]) -> list[Part]:
    """Each part repeats the first column."""
    widths, prose = [], set()
    for column, title in enumerate(headings):
        cells = {str(row[column]) for row in rows}
        width = max(map(_width_em, cells), default=0.0)
        if width > _PROSE_EM and any(re.search(r"[^\W\d]{3} |\S{28}", cell) for cell in cells):
            prose.add(column)
            width = _PROSE_EM
        words = (_BOLD * _width_em(word) for word in (*title.split(), *_WHOLE_IN_HEADING.findall(title)))
        widths.append(max([width, *(min(word, _LONGEST_WHOLE_EM) for word in words)]) + _PADDING_EM)
    fewest = len(_filled(widths, _TABLE_EM))
    # The narrowest parts that are no more in number are the most even.
    tried = (_filled(widths, _TABLE_EM * tenths / 10) for tenths in range(5, 11))
    return [Part(columns, frozenset(prose)) for columns in next(parts for parts in tried if len(parts) == fewest)]


def _filled(widths: Sequence[float], most_em: float) -> list[list[int]]:
    parts = [[0]]
    for column in range(1, len(widths)):
        if len(parts[-1]) > 1 and sum(widths[one] for one in (*parts[-1], column)) > most_em:
            parts.append([0])
        parts[-1].append(column)
    return parts


def heading(text: str) -> Markup:
    """A narrow column breaks its heading at every space, so "P1 − P2" and "σy(60 s)" are held together too."""
    return kept_whole(text, _WHOLE_IN_HEADING)


def kept_whole(value: object, whole: re.Pattern[str] = _WHOLE) -> Markup:
    """Escaped text in which no number can be split."""
    text, parts, start = str(value), [], 0
    for found in whole.finditer(text):
        if _width_em(found[0]) <= _LONGEST_WHOLE_EM:
            parts += [escape(text[start : found.start()]), Markup("<span>%s</span>") % found[0]]
            start = found.end()
    return Markup().join([*parts, escape(text[start:])])


def fact(value: object) -> Markup:
    return escape(value) if _width_em(str(value)) <= _ONE_LINE_EM else kept_whole(value)


def file_name(path: str) -> Markup:
    """It breaks only after a folder, unless one name is wider than its column."""
    names = [path] if _width_em(path) < _FILE_NAME_EM else path.split("/")
    return Markup("/<wbr>").join(
        Markup("<span>%s</span>" if _width_em(one) < _FILE_NAME_EM else "%s") % one for one in names
    )


def monospace_pt(lines: Sequence[str]) -> float:
    """The size at which the longest line fits the page, as far as that can be read."""
    return round(min(max(_PAGE_PT / _MONOSPACE_EM / max([1, *map(len, lines)]) - 0.1, 6.0), 8.5), 1)


def css_string(text: str) -> Markup:
    """Any text as a string in a style sheet."""
    plain = (one if one.isascii() and (one.isalnum() or one in " .,-") else f"\\{ord(one):06x} " for one in text)
    return Markup(f'"{"".join(plain)}"')


def _width_em(text: str) -> float:
    return sum(map(_letter_em, text))


@functools.cache
def _letter_em(letter: str) -> float:
    font = _font()
    if not font.get_char_index(ord(letter)):
        return 1.0
    return font.load_char(ord(letter)).linearHoriAdvance / font.load_char(ord("0")).linearHoriAdvance * _DIGIT_EM


@functools.cache
def _font() -> ft2font.FT2Font:
    font = ft2font.FT2Font(str(Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")))
    font.set_size(100, 72)
    return font

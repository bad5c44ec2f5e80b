"""Read CGGTTS versions 01, 02 and 2E. A bad line costs only that line."""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Final

import numpy as np

from ...core.arrays import Flags, Integers, Table
from ...core.display import readable
from ...core.errors import DataError
from ..text import read_utf8
from ._checksums import excuse_line_checksums
from ._columns import LAYOUTS, Layout
from ._header_lines import Faults, parse_header
from ._track_lines import ParsedLines, parse_lines
from .header import Header, describe_changes

SIZE_LIMIT: Final = 256 << 20

_TITLE_REACH: Final = 4096
_LINES_NAMED: Final = 10
_TITLE: Final = re.compile(rb"GGTTS[^\n=]{0,60}FORMAT\s+VERSION\s*=\s*(\w{1,8})", re.IGNORECASE)
_START_OF_TRACK: Final = re.compile(rb"\s*[A-Za-z]? ?\d+\s+\w\w?\s+\d{5}\s")
_COLUMN_NAMES: Final = re.compile(rb"\s*(SAT|PRN)\s+CL\b", re.IGNORECASE)
_VERSIONS: Final = {"1": "01", "01": "01", "2": "02", "02": "02", "2E": "2E"}


class NotCggttsError(DataError):
    """The file is of another kind."""


@readable
@dataclass(frozen=True)
class CggttsFile:
    path: Path
    header: Header
    tracks: Table
    """Of dtype TRACK, in the file's order. REFSV and REFSYS lie within half a second of zero."""
    problems: tuple[str, ...]
    """Every departure from the standard, as a sentence that names the file and line."""


@dataclass(frozen=True)
class Section:
    """A header and its tracks. A file made by joining daily files has several."""

    header: Header
    header_lines: Sequence[bytes]
    """From the title to the line of units."""
    layout: Layout
    tracks: Table
    track_lines: Sequence[bytes]
    """The line of each track."""
    realigned: Flags
    """Whether that line's fields are out of their columns."""
    lines_left_out: int


def read_cggtts(path: Path, strict: bool = False) -> CggttsFile:
    """Read a file, compressed or not. With `strict`, its first problem is an error."""
    problems: list[str] = []
    file = parse_cggtts(read_utf8(path, problems, SIZE_LIMIT), path, problems)
    if strict and problems:
        raise DataError(problems[0])
    return file


def parse_cggtts(content: bytes, path: Path, problems: list[str]) -> CggttsFile:
    sections = parse_sections(content, path, problems)
    tracks = sections[0].tracks if len(sections) == 1 else np.concatenate([section.tracks for section in sections])
    return CggttsFile(path, sections[0].header, tracks, tuple(problems))


def is_cggtts(start: bytes) -> bool:
    """Whether text that starts so is CGGTTS."""
    return _TITLE.search(start, 0, _TITLE_REACH) is not None


def parse_sections(content: bytes, path: Path, problems: list[str], trust_lines: bool = False) -> list[Section]:
    """With `trust_lines`, a track is kept although its checksum is wrong."""
    if not is_cggtts(content):
        raise NotCggttsError.at(path, None, "this is not a CGGTTS file: it does not start with DATA FORMAT VERSION.")
    titles = _titles(content)
    starts = [_start_of_title(content, title.start()) for title in titles]
    if content[: starts[0]].strip():
        problems.append(f"{path}, line 1: the text before the header was ignored.")
    sections: list[Section] = []
    first_line = 1 + content.count(b"\n", 0, starts[0])
    for title, start, end in zip(titles, starts, [*starts[1:], len(content)], strict=True):
        version = _VERSIONS.get(title[1].decode().upper())
        if version is None:
            raise DataError.at(path, first_line, f"CGGTTS version {title[1].decode()} is not one of 01, 02 and 2E.")
        faults: Faults = []
        lines = content[start:end].split(b"\n")
        sections.append(_parse_section(lines, version, faults, trust_lines))
        if len(titles) == 1 and not len(sections[0].tracks) and b"STTIME" not in content:
            raise DataError.at(path, first_line + len(lines) - 1, "the file is cut off within its header.")
        if len(sections) > 1 and (changes := describe_changes(sections[-2].header, sections[-1].header)):
            faults.append((0, f"a further header changes {', '.join(changes)}."))
        problems += [f"{path}, line {first_line + index}: {fault}" for index, fault in sorted(faults)]
        first_line += len(lines) - 1
    return sections


def signals_of(tracks: Table) -> list[tuple[str, str]]:
    """The distinct pairs of system letter and FRC."""
    systems, codes = tracks["system"], tracks["code"]
    signals = []
    while len(systems):
        signals.append((str(systems[0]), str(codes[0])))
        others = (systems != systems[0]) | (codes != codes[0])
        systems, codes = systems[others], codes[others]
    return sorted(signals)


def _titles(content: bytes) -> list[re.Match[bytes]]:
    """Those that start a header, and not one that a header's value quotes."""
    # A track has no "=", so the slow pattern need not go far beyond the last one.
    first, *others = _TITLE.finditer(content, 0, content.rfind(b"=") + _TITLE_REACH)
    return [first, *(one for one in others if b"=" not in content[content.rfind(b"\n", 0, one.start()) : one.start()])]


def _start_of_title(content: bytes, found: int) -> int:
    """A file with no last line end, joined to another, leaves the title in mid-line."""
    start = found - (content[found - 1 : found] in (b"C", b"c"))
    line_start = content.rfind(b"\n", 0, start) + 1
    return start if content[line_start:start].strip() else line_start


def _parse_section(lines: list[bytes], version: str, faults: Faults, trust_lines: bool) -> Section:
    first_track = _end_of_header(lines)
    names = next((line.upper() for line in lines[:first_track] if _COLUMN_NAMES.match(line)), None)
    if names is None:
        faults.append((max(first_track - 1, 0), "the line of column names is missing; the file may be cut off."))
    stated = LAYOUTS[b"MSIO" in names, b"FRC" in names] if names else LAYOUTS[True, version != "01"]
    filled, body = _track_lines(lines, first_track)
    layout, parsed = _best_layout(body, stated)
    if names and layout != stated:
        faults.append((first_track, "the tracks do not have the columns that the header names."))

    signals = signals_of(parsed.tracks if parsed.readable.all() else parsed.tracks[parsed.readable])
    header, header_faults = _header(tuple(lines[:first_track]), version, tuple(signals))
    faults += header_faults
    kept = _sound_rows(parsed, filled, header.receiver, faults, trust_lines)
    if len(kept) == len(body):
        return Section(header, lines[:first_track], layout, parsed.tracks, body, parsed.realigned, 0)
    track_lines, lost = [body[row] for row in kept.tolist()], len(body) - len(kept)
    return Section(header, lines[:first_track], layout, parsed.tracks[kept], track_lines, parsed.realigned[kept], lost)


def _track_lines(lines: list[bytes], first: int) -> tuple[Integers, list[bytes]]:
    """Those that are not blank, and their indices."""
    body = lines[first : len(lines) - (not lines[-1])]
    if min(body, default=b"") >= b"!":  # each starts with a letter or digit, as in nearly every file
        return np.arange(first, first + len(body)), body
    filled = [index for index in range(first, len(lines)) if lines[index].strip()]
    # A crash can leave a run of NULs before the next whole line.
    return np.array(filled, np.int64), [lines[index].lstrip(b"\0") for index in filled]


@functools.lru_cache(maxsize=16)
def _header(lines: tuple[bytes, ...], version: str, signals: tuple[tuple[str, str], ...]) -> tuple[Header, Faults]:
    """A station's files have the same header day after day."""
    faults: Faults = []
    return parse_header([line.decode(errors="replace") for line in lines], version, signals, faults), faults


def _end_of_header(lines: Sequence[bytes]) -> int:
    for index, line in enumerate(lines):
        if _START_OF_TRACK.match(line):
            return index
        if line.lstrip().lower().startswith(b"hhmmss"):
            return index + 1
    return len(lines)


def _best_layout(body: Sequence[bytes], stated: Layout) -> tuple[Layout, ParsedLines]:
    """The stated layout, unless the checksums prove another."""

    def proven(parsed: ParsedLines) -> bool:
        return bool(2 * (parsed.readable & (parsed.shortfalls == 0)).sum() > len(parsed.readable))

    parsed = parse_lines(body, stated)
    if body and not proven(parsed):
        for layout in LAYOUTS.values():
            if layout != stated and proven(parse_lines(body[:50], layout)):
                return layout, parse_lines(body, layout)
    return stated, parsed


def _sound_rows(parsed: ParsedLines, indices: Integers, receiver: str, faults: Faults, trust_lines: bool) -> Integers:
    rows = np.flatnonzero(parsed.readable)
    trusted, habit = excuse_line_checksums(parsed.shortfalls[rows], parsed.leading_zero[rows], receiver)
    if habit:
        faults.append((int(indices[rows[parsed.shortfalls[rows] != 0][0]]), habit))
    outcome = "it was kept as asked" if trust_lines else "it was left out"
    _name_lines(indices[rows[~trusted]], f"the track's checksum is wrong; {outcome}.", faults)
    _name_lines(indices[~parsed.readable], "this is not a whole track; it was left out.", faults)
    kept = rows if trust_lines else rows[trusted]
    if len(moved := indices[kept[parsed.realigned[kept]]]):
        faults.append((int(moved[0]), f"fields are out of their columns in {len(moved)} tracks, read word by word."))
    return kept


def _name_lines(indices: Integers, fault: str, faults: Faults) -> None:
    faults += [(int(index), fault) for index in indices[:_LINES_NAMED]]
    if len(indices) > _LINES_NAMED:
        more = f"Lines with this fault from here on: {len(indices) - _LINES_NAMED}."
        faults.append((int(indices[_LINES_NAMED]), f"{fault} {more}"))

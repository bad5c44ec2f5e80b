"""Header lines: sixty columns of content, then a label."""

import contextlib
import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Final

from ....core.errors import DataError
from ....core.utc import installed_leap_table
from ....core.version import VERSION
from ...text import header_text
from .faults import Faults

VERSION_LABEL: Final = "RINEX VERSION / TYPE"
COMPACT_LABEL: Final = "CRINEX VERS   / TYPE"
END_LABEL: Final = "END OF HEADER"

# The labels that are read. They are also found where an editor or an accent has moved them from column 61.
_LABELS: Final = (
    VERSION_LABEL, COMPACT_LABEL, END_LABEL, "COMMENT", "MARKER NAME", "MARKER NUMBER", "OBSERVER / AGENCY",
    "REC # / TYPE / VERS", "ANT # / TYPE", "APPROX POSITION XYZ", "ANTENNA: DELTA H/E/N", "WAVELENGTH FACT L1/2",
    "# / TYPES OF OBSERV", "SYS / # / OBS TYPES", "SYS / SCALE FACTOR", "OBS SCALE FACTOR", "TIME OF FIRST OBS",
    "RCV CLOCK OFFS APPL", "SYS / DCBS APPLIED", "GLONASS SLOT / FRQ #", "LEAP SECONDS", "ION ALPHA", "ION BETA",
    "IONOSPHERIC CORR", "DELTA-UTC: A0,A1,T,W", "CORR TO SYSTEM TIME", "TIME SYSTEM CORR",
)  # fmt: skip
# Only a sign can stand for the blank between two numbers.
_FREE_NUMBER: Final = r" *([-+]?(?:\d*\.\d+(?:[DE][-+]?\d{1,3})?|\d+))(?=[-+ ]|$)"
_MOVED_LABEL: Final = re.compile(f"(?:{'|'.join(map(re.escape, _LABELS))})$", re.IGNORECASE | re.ASCII)


@dataclass(frozen=True)
class Record:
    line: int
    label: str
    content: str

    @classmethod
    def parse(cls, line: int, raw: bytes) -> "Record":
        text = raw[:200].decode(errors="replace").rstrip()
        label = text[60:80].strip().upper()
        moved = None if label in _LABELS else _MOVED_LABEL.search(text, 30)
        return cls(line, moved[0].upper(), text[: moved.start()]) if moved else cls(line, label, text[:60])

    def text(self, start: int = 0, end: int = 60) -> str:
        encoded = self.content.encode()
        if len(encoded) == 60:  # a program that counted bytes, not letters
            return encoded[start:end].decode(errors="ignore").strip()
        return self.content[start:end].strip()

    def number(self, start: int, end: int) -> float:
        """A blank field is 0, as in Fortran. Raises ValueError."""
        value = float(self.text(start, end).upper().replace("D", "E") or 0)
        if not math.isfinite(value):
            raise ValueError(value)
        return value

    def numbers(self, edges: Sequence[int], faults: Faults) -> list[float]:
        """Those between the edges or, where a program has missed the columns, as many in a row. Raises ValueError."""
        cuts_a_number = any(re.fullmatch(r"\d\d", self.content[at - 1 : at + 1]) for at in (edges[1], edges[-1]))
        if not cuts_a_number and (self.text(edges[0], edges[-1]) or not self.text(edges[-1])):
            with contextlib.suppress(ValueError):
                return [self.number(start, end) for start, end in pairwise(edges)]
        if not (found := re.match(r"(?:[A-Z]{3,4})?" + _FREE_NUMBER * (len(edges) - 1), self.content.strip().upper())):
            raise ValueError(self.content)
        faults.add(self.line, f"the numbers of {self.label} are not in their columns, and were read in their order")
        return [Record(self.line, self.label, word).number(0, 60) for word in found.groups()]


@dataclass(frozen=True)
class Header:
    version: float
    file_type: str
    """O for observations, N for navigation and so on."""
    system: str
    """Its letter, M for mixed, or blank."""
    records: tuple[Record, ...]

    @classmethod
    def parse(cls, text: bytes, first_line: int, path: Path) -> "Header":
        """`text` starts at the line that gives the version, or at Hatanaka's lines before it."""
        records = tuple(Record.parse(number, line) for number, line in enumerate(text.split(b"\n"), first_line))
        first = next((record for record in records if record.label == VERSION_LABEL), records[0])
        words = re.match(r"\s*(\d(?:\.\d+)?)\s+([A-Za-z])", first.content)
        if first.label != VERSION_LABEL or not words:
            raise DataError.at(path, first.line, "the RINEX version and file type are unreadable.")
        system = first.content[words.start(2) + 20 :].strip()[:3].upper()
        return cls(float(words[1]), words[2].upper(), {"GAL": "E", "GLO": "R"}.get(system, system[:1]), records)


def header_line(content: str, label: str) -> str:
    return f"{header_text(content, 60):60}{label:20}\n"


def opening_lines(version: str, file_type: str, system: str, agency: str, created: int) -> list[str]:
    """The two lines with which every file starts. `created` is an instant."""
    utc = installed_leap_table().label(created)
    stamp = f"{utc.year:04d}{utc.month:02d}{utc.day:02d} {utc.hour:02d}{utc.minute:02d}{utc.second:02d} UTC"
    return [
        header_line(f"{version:>9}{'':11}{file_type:20}{system}", VERSION_LABEL),
        header_line(f"{f'refsys {VERSION}':20}{header_text(agency, 20):20}{stamp}", "PGM / RUN BY / DATE"),
    ]


def comment_lines(comments: Iterable[str]) -> list[str]:
    """A comment too long for one line goes on in the next."""
    texts = map(header_text, comments)
    return [header_line(line, "COMMENT") for text in texts for line in textwrap.wrap(text, 60) or [""]]

"""Circular T and rapid UTC: UTC − UTC(k) of section 1 with its notes, and UTC − broadcast UTC of section 4."""

import itertools
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Final, NamedTuple

from ...core.errors import DataError
from ...core.time import MONTHS, date_of_mjd
from ..text import read_text

_TITLE: Final = re.compile(r"^\s*(?:CIRCULAR\s+T\s+(\d{1,6})|UTCr[_ ]+(\d{4}))\b", re.IGNORECASE | re.ASCII)
_LATER_SECTION: Final = re.compile(r"\s*[2-9] ?- ")
_ROW: Final = re.compile(r"\s*([A-Z][A-Z0-9]{0,4})\s*\(([^)]*)\)+(.*)", re.IGNORECASE | re.ASCII)
_DECIMAL_COMMA: Final = re.compile(r"(?<=\d),(?=\d\d?\b)")  # before three digits it may part thousands
_VALUE: Final = re.compile(r"[+-]?\d{1,9}(\.\d+)?", re.ASCII)
_NOTES: Final = re.compile(r"(\s*\(\d+\),?)+\s*$")
_NOTE: Final = re.compile(r"\s*\(\d+\)\s*([A-Z][A-Z0-9]{0,4})\s*:\s*(.*\S)\s*", re.IGNORECASE | re.ASCII)
_MORE_OF_A_NOTE: Final = re.compile(r"\s*+(?!\(\d+\)|[2-9] ?- |DATE )\S", re.IGNORECASE)
_TIME_STEP: Final = re.compile(
    r"(?P<apparent>apparent )?time step of UTC\(\w+\) of (?P<about>about )?(?P<ns>[+-]?\d{1,9}(?:\.\d+)?) ns "
    r"on MJD (?P<mjd>\d{5}(?:\.\d+)?)(?P<cause> due to [a-z ]+)?\.?",
    re.IGNORECASE | re.ASCII,
)
_ERRATUM: Final = re.compile(
    r"erratum.* MJD UTC-UTC\(\w+\) ?/ns((?: \d{5} [+-]?\d{1,9}\.\d)+)", re.IGNORECASE | re.ASCII
)
_BROADCAST_SECTION: Final = re.compile(r"^ *4 ?- .*GNSS.*\n((?:(?! *[5-9] ?- ).*\n)*)", re.IGNORECASE | re.MULTILINE)
_SIGMA: Final = re.compile(r"SIGMA_([A-Z]{3})\s*=\s*(\d{1,4}(?:\.\d+)?)\s*NS", re.ASCII)
_BROADCAST_ROW: Final = re.compile(r"\s*\d{4}-\d\d-\d\d\s", re.ASCII)
_SIZE_LIMIT: Final = 8 << 20


class NotBulletinError(DataError):
    """The file is something else altogether."""


class Entry(NamedTuple):
    city: str
    values_ns: Mapping[int, float]
    """UTC − UTC(k), by MJD. A missing value is absent."""
    u_a_ns: float | None = None
    u_b_ns: float | None = None
    """None for a link that is not calibrated. Section 4 gives one uncertainty, which stands here."""


class NotedStep(NamedTuple):
    mjd: float
    size_ns: float
    """A positive one lowers UTC − UTC(k)."""
    doubt: str
    """The note, if the step is only apparent, is not known exactly, or comes from the BIPM's calibration."""


@dataclass(frozen=True)
class Bulletin:
    path: Path
    rapid: bool
    number: int
    """The issue, or for rapid UTC the year and week as YYWW."""
    entries: dict[str, Entry] = field(default_factory=dict)
    damaged: dict[str, str] = field(default_factory=dict)
    """Why a laboratory's row cannot be read."""
    steps: dict[str, list[NotedStep]] = field(default_factory=dict)
    """The time steps of each UTC(k) that the notes name."""
    errata_ns: dict[str, dict[int, float]] = field(default_factory=dict)
    """Each laboratory's corrected values for earlier issues, by MJD."""
    notes: dict[str, list[str]] = field(default_factory=dict)
    """Each laboratory's other notes."""
    section_4: str = field(default="", repr=False)
    """As text, so that damage to it costs only those who ask for it."""

    @property
    def title(self) -> str:
        return f"UTCr {self.number:04d}" if self.rapid else f"Circular T {self.number}"

    def entry(self, laboratory: str) -> Entry:
        acronym = laboratory.strip().upper()
        if acronym in self.damaged:
            raise DataError(self.damaged[acronym])
        if acronym not in self.entries:
            raise DataError.at(self.path, None, f"{self.title} has no row for {acronym}; is the file cut short?")
        return self.entries[acronym]

    def broadcast(self, system: str) -> Entry:
        """UTC − the UTC that GPS, GLO, GAL or BDS broadcasts, daily at 0 h UTC."""
        text = _DECIMAL_COMMA.sub(".", self.section_4.upper())
        sigmas, lines = dict(_SIGMA.findall(text)), text.split("\n")
        columns = next((words for words in map(str.split, lines) if words and set(words) == sigmas.keys()), [])
        rows = [line.split() for line in lines if _BROADCAST_ROW.match(line)]
        if system not in columns or not rows or "UTC-BUTC_GNSS" not in text:
            raise DataError.at(self.path, None, f"{self.title} has no table of UTC-bUTC_GNSS for {system} (section 4).")
        values_ns = {}
        for date, *cells in rows:
            whole = len(cells) == len(columns) + 1 and all(
                re.fullmatch(r"-|[+-]?\d{1,9}\.\d", one) for one in cells[1:]
            )
            if not (whole and re.fullmatch("[0-9]{5}", cells[0]) and date_of_mjd(int(cells[0])).isoformat() == date):
                raise DataError.at(self.path, None, f"the row of {date} in section 4 is damaged.")
            if (cell := cells[1 + columns.index(system)]) != "-":
                values_ns[int(cells[0])] = float(cell)
        return Entry("", values_ns, None, float(sigmas[system]))


def read_bulletin(path: Path) -> Bulletin:
    """A damaged heading is an error. A damaged row is one only for who asks for that laboratory."""
    damage: list[str] = []
    text = read_text(path, damage, _SIZE_LIMIT).replace(";", " ")
    lines, section_4 = text.split("\n"), _BROADCAST_SECTION.search(text + "\n")
    title = next(filter(None, map(_TITLE.match, [line for line in lines if line.strip()][:8])), None)
    if not title:
        raise NotBulletinError.at(path, None, "this is neither Circular T nor rapid UTC: it has no such title.")
    if damage:
        raise DataError(damage[0])
    bulletin = Bulletin(
        path, title[2] is not None, int(title[1] or title[2]), section_4=section_4[1] if section_4 else ""
    )
    dates, days, uncertainties = "", list[int](), False
    for number, line in _less_notes(lines, bulletin):
        words = line.upper().split()
        if days and _LATER_SECTION.match(line):
            break
        if words[:1] == ["DATE"]:
            dates, uncertainties = line, False
        elif words[:1] == ["MJD"]:
            days, uncertainties = _days(words[1:], dates, bulletin, number), "UA" in words
        elif days and (row := _ROW.fullmatch(line)):
            name, cells = row[1].upper(), _DECIMAL_COMMA.sub(".", _NOTES.sub("", row[3])).upper().split()
            try:
                _add(bulletin, name, _entry(row[2], cells, days, uncertainties))
            except ValueError as error:
                bulletin.damaged[name] = str(DataError.at(path, number, f"the row of {name} is damaged: {error}."))
    if not bulletin.entries:
        raise DataError.at(path, None, f"{bulletin.title} has no table of UTC − UTC(k) that can be read.")
    return bulletin


def _less_notes(lines: list[str], bulletin: Bulletin) -> Iterator[tuple[int, str]]:
    """The other lines, with their numbers. A note may go on, even with a table under a heading MJD."""
    end = 0
    for index, line in enumerate(lines):
        if note := _NOTE.fullmatch(line):
            more = list(itertools.takewhile(_MORE_OF_A_NOTE.match, lines[index + 1 : index + 100]))
            end = index + 1 + len(more)
            _add_note(bulletin, note[1].upper(), " ".join(" ".join([note[2], *more]).split()))
        elif index >= end:
            yield index + 1, line


def _days(words: list[str], dates: str, bulletin: Bulletin, line: int) -> list[int]:
    """The calendar dates above them are the only redundancy that a bulletin has."""
    days = [int(word) for word in itertools.takewhile(re.compile(r"[0-9]{5}").fullmatch, words)]
    step = 1 if bulletin.rapid else 5
    if not days or any(later - earlier not in (step, 2 * step) for earlier, later in itertools.pairwise(days)):
        raise DataError.at(bulletin.path, line, f"the MJDs are damaged: they should be {step} days apart.")
    named = [(month, int(day)) for month, day in re.findall(rf"({'|'.join(MONTHS)})\w*\s*(\d{{1,3}})", dates.lower())]
    if named != [(MONTHS[date.month - 1], date.day) for date in map(date_of_mjd, days)]:
        raise DataError.at(bulletin.path, line, "the MJDs do not match the dates above them.")
    return days


def _entry(city: str, cells: list[str], days: list[int], uncertainties: bool) -> Entry:
    values, rest = cells[: len(days)], cells[len(days) :]
    given = {day: cell for day, cell in zip(days, values, strict=False) if cell != "-"}
    for cell in (*given.values(), *(cell for cell in rest if cell not in ("-", "NC"))):
        if not _VALUE.fullmatch(cell):
            raise ValueError(f"{cell[:20]!r} is not a number")
    expected = len(days) + 3 * uncertainties
    if len(cells) != expected and (given or len(cells) != len(days)):
        raise ValueError(f"it has {len(cells)} columns, not {expected}")
    if len({len(cell.partition(".")[2]) for cell in given.values()}) > 1:
        raise ValueError("a value has lost digits")
    u_a, u_b = (float(cell) if _VALUE.fullmatch(cell) else None for cell in [*rest, "-", "-"][:2])
    return Entry(city.strip(), {day: float(cell) for day, cell in given.items()}, u_a, u_b)


def _add_note(bulletin: Bulletin, acronym: str, note: str) -> None:
    if step := _TIME_STEP.fullmatch(_DECIMAL_COMMA.sub(".", note)):
        doubt = note if any(step.group("apparent", "about", "cause")) else ""
        bulletin.steps.setdefault(acronym, []).append(NotedStep(float(step["mjd"]), float(step["ns"]), doubt))
    elif erratum := _ERRATUM.fullmatch(_DECIMAL_COMMA.sub(".", note)):
        cells = erratum[1].split()
        bulletin.errata_ns.setdefault(acronym, {}).update(
            zip(map(int, cells[::2]), map(float, cells[1::2]), strict=True)
        )
    else:
        bulletin.notes.setdefault(acronym, []).append(note)


def _add(bulletin: Bulletin, acronym: str, entry: Entry) -> None:
    """Old issues spread the dates over two pages."""
    earlier = bulletin.entries.get(acronym, entry).values_ns
    if any(earlier.get(day, value) != value for day, value in entry.values_ns.items()):
        raise ValueError("it is there twice, with different values")
    bulletin.entries[acronym] = entry._replace(values_ns={**earlier, **entry.values_ns})

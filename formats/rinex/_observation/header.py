"""What an observation header says. Events in mid-file can say it anew."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Final, NamedTuple

from ....core.errors import DataError
from ....core.observations import Position, Site
from ....core.satellites import SYSTEM_NAMES
from .._text.faults import Faults
from .._text.header import Header, Record
from .codes import KINDS, modern_codes
from .removed import is_removal_comment, read_removed

_OWN_TIME_SYSTEMS: Final = {"R": "UTC", "C": "BDT"}
# Galileo, QZSS and NavIC count the same seconds as GPS. RINEX's GLO is UTC.
_TIME_SYSTEMS: Final = {
    **dict.fromkeys(("GPS", "GAL", "GST", "QZS", "IRN"), "GPS"),
    **dict.fromkeys(("GLO", "UTC"), "UTC"),
    **dict.fromkeys(("BDT", "BDS"), "BDT"),
}
_EVERY_SYSTEM: Final = "*"
_TYPE_LABELS: Final = ("# / TYPES OF OBSERV", "SYS / # / OBS TYPES")
_SCALE_LABELS: Final = ("OBS SCALE FACTOR", "SYS / SCALE FACTOR")
_SITE_TEXTS: Final = {
    "MARKER NAME": {"marker": (0, 60)},
    "MARKER NUMBER": {"marker_number": (0, 20)},
    "OBSERVER / AGENCY": {"observer": (0, 20), "agency": (20, 60)},
    "REC # / TYPE / VERS": {"receiver_serial": (0, 20), "receiver_type": (20, 40), "receiver_firmware": (40, 60)},
    "ANT # / TYPE": {"antenna_serial": (0, 20), "antenna_type": (20, 40)},
}


class Column(NamedTuple):
    position: int
    code: str
    scale: int
    name: str
    """As the file has it."""


class ObservationHeader:
    def __init__(self, header: Header, faults: Faults) -> None:
        self.version = header.version
        self.default_system = header.system if header.system in SYSTEM_NAMES else "G"
        self.time_system = _OWN_TIME_SYSTEMS.get(header.system, "GPS")
        self.clock_offsets_applied = False
        self.squared_bands = ""
        """The GPS bands whose phase has half-cycle ambiguities, in version 2."""
        self.glonass_channels: dict[int, int] = {}
        self.removed = read_removed(header.records, faults.path)
        if self.removed:
            faults.add(None, "delays were taken off its pseudoranges; they are put back, so that none counts twice")
        self.miscounted: dict[str, tuple[int, int]] = {}
        """The line and the count of each list of types that has another length than it says."""
        self._faults = faults
        self._names: dict[str, list[str]] = {}
        self._scales: dict[tuple[str, str], int] = {}
        kept = (record for record in header.records if record.label == "COMMENT" and not is_removal_comment(record))
        comments = tuple(record.content.rstrip() for record in kept)
        self.site = self._read(header.records, Site(comments=comments))
        if not self._names:
            raise DataError.at(faults.path, None, "the header does not list the types of observation.")

    def update(self, records: list[Record]) -> None:
        """Take in the header lines of an event. The site stays that of the start."""
        if replace(self._read(records, self.site), position=self.site.position) != self.site:
            self._faults.add(records[0].line, "the marker, receiver or antenna changes here; the first is reported")

    def width(self, system: str) -> int:
        """The number of values in a satellite's record."""
        return len(self._names_of(system))

    def settle_count(self, system: str, widest: int) -> None:
        """A list that is miscounted holds if the `widest` of its records has a value for each type, and no more."""
        line, count = self.miscounted.pop(system)
        cause = f"the header counts {count} types of observation and lists {len(self._names[system])}"
        if widest != len(self._names[system]):
            raise DataError.at(self._faults.path, line, f"{cause}, and the records have up to {widest} values.")
        self._faults.add(line, f"{cause}; the records agree with the list, which is used")

    def unknown_columns(self, system: str) -> list[Column]:
        """Measurements whose name means no signal of this system."""
        used = {column.position for column in self.columns(system)}
        named = enumerate(self._names_of(system))
        return [Column(at, name, 1, name) for at, name in named if at not in used and name[0] in f"P{KINDS}"]

    def columns(self, system: str) -> list[Column]:
        names = self._names_of(system)
        owner = system if system in self._names else _EVERY_SYSTEM
        return [
            Column(position, code, self._scales.get((owner, name)) or self._scales.get((owner, ""), 1), name)
            for position, (name, code) in enumerate(zip(names, modern_codes(system, names, self.version), strict=True))
            if code
        ]

    def _names_of(self, system: str) -> list[str]:
        return self._names.get(system) or self._names.get(_EVERY_SYSTEM, [])

    def _read(self, records: Iterable[Record], site: Site) -> Site:
        for record in _with_continuations_joined(records):
            try:
                self._read_layout(record)
            except ValueError:
                raise DataError.at(self._faults.path, record.line, f"{record.label} is unreadable.") from None
            try:
                site = _with_record(site, record)
            except ValueError:
                self._faults.add(record.line, f"{record.label} is unreadable and was left out")
        return site

    def _read_layout(self, record: Record) -> None:
        content = record.content.upper()
        if record.label in _TYPE_LABELS:
            self._read_types(record)
        elif record.label in _SCALE_LABELS:
            system, words = _system_and_words(record)
            if not words or not 0 < int(words[0]) <= 10_000:
                raise ValueError
            names = [word for word in words if not word.isdigit()]
            self._scales |= {(system, name): int(words[0]) for name in names or [""]}
        elif record.label == "TIME OF FIRST OBS" and (named := re.search("[A-Z]+", content)):
            if named[0] not in _TIME_SYSTEMS:
                raise DataError.at(self._faults.path, record.line, f"the time system {named[0]} is unknown.")
            self.time_system = _TIME_SYSTEMS[named[0]]
        elif record.label == "RCV CLOCK OFFS APPL":
            self.clock_offsets_applied = content.split()[:1] == ["1"]
        elif record.label == "WAVELENGTH FACT L1/2" and record.text(12, 18) in ("", "0"):
            self.squared_bands = "".join(band for band, at in (("1", 0), ("2", 6)) if record.text(at, at + 6) == "2")
        elif record.label == "GLONASS SLOT / FRQ #":
            pairs = ((int(slot), int(channel)) for slot, channel in re.findall(r"R ?(\d+) *([-+ ]\d+)", content))
            self.glonass_channels |= {slot: channel for slot, channel in pairs if 0 < slot < 64 and -7 <= channel <= 13}
        elif record.label == "SYS / DCBS APPLIED" and record.text(1):
            self._faults.add(record.line, "code biases were applied to this file, so a calibration may not hold for it")

    def _read_types(self, record: Record) -> None:
        system, words = _system_and_words(record)
        count, *names = words
        if not (names or count == "0") or not all(re.fullmatch("[A-Z][0-9A-Z][A-Z]?", name) for name in names):
            raise ValueError
        self._names[system] = names
        self.miscounted.pop(system, None)
        if int(count) != len(names):
            self.miscounted[system] = record.line, int(count)


def _system_and_words(record: Record) -> tuple[str, list[str]]:
    content = record.content.upper()
    return (content[:1], content[1:].split()) if record.label.startswith("SYS") else (_EVERY_SYSTEM, content.split())


def _with_continuations_joined(records: Iterable[Record]) -> list[Record]:
    joined: list[Record] = []
    latest: dict[str, int] = {}
    for record in records:
        if record.label in _TYPE_LABELS + _SCALE_LABELS and record.label in latest and not record.text(0, 6):
            first = joined[latest[record.label]]
            joined[latest[record.label]] = replace(first, content=f"{first.content} {record.content}")
        else:
            latest[record.label] = len(joined)
            joined.append(record)
    return joined


def _with_record(site: Site, record: Record) -> Site:
    if fields := _SITE_TEXTS.get(record.label):
        return replace(site, **{name: record.text(*span) for name, span in fields.items()})  # type: ignore[arg-type]
    if record.label == "APPROX POSITION XYZ":
        position = _three_numbers(record)
        return replace(site, position=position if any(position) else None)
    if record.label == "ANTENNA: DELTA H/E/N":
        return replace(site, antenna_offset=_three_numbers(record))
    return site


def _three_numbers(record: Record) -> Position:
    # People type these lines, and seldom in the columns.
    words = record.content.split()
    if len(words) == 3 and all(re.fullmatch(r"[-+]?\d*\.?\d*", word) for word in words):
        return float(words[0]), float(words[1]), float(words[2])
    return record.number(0, 14), record.number(14, 28), record.number(28, 42)

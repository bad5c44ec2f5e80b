"""RINEX clock files, versions 2.00 to 3.04: the clocks of satellites (AS) and of stations (AR)."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Final

import numpy as np

from ...core.arrays import Floats, Instants
from ...core.errors import DataError
from ...core.time import SECOND, nearest_multiple, to_calendar
from ..files import write_file
from ..text import header_text, read_columned
from ._labels import centre_of, instant, known_time_system

_SIZE_LIMIT: Final = 1 << 30
_MOST_CELLS: Final = 100_000_000  # epochs × clocks
# The exponent must be whole: the number of a line that was cut would read as another.
_NUMBER: Final = rb"[-+]?\d*\.\d+[EeDd][-+]\d\d\d?"
_RECORD: Final = rb"(\S*) +(\d{4}[ \d]{10,20}\.\d+) +[1-6] +(%b)(?: *(%b))?|" % (_NUMBER, _NUMBER)
_FIRST_LINE: Final = re.compile(rb"^ *+\S++ ++[Cc].*RINEX VERSION", re.MULTILINE)
_SATELLITE: Final = re.compile(r"[A-Z]\d\d")


@dataclass(frozen=True)
class Clocks:
    """Arrays of epochs × clocks. A missing value is NaN."""

    times: Instants = field(default_factory=lambda: np.empty(0, np.int64))
    names: tuple[str, ...] = ()
    offsets: Floats = field(default_factory=lambda: np.empty((0, 0)))
    """Clock − the product's time scale, in seconds. A satellite's is without the periodic relativistic term."""
    sigmas: Floats | None = None

    def of(self, name: str) -> tuple[Instants, Floats]:
        """The epochs and offsets of one clock, without its gaps. Both are empty for a clock that is not here."""
        if name not in self.names:
            return self.times[:0], np.empty(0)
        offsets = self.offsets[:, self.names.index(name)]
        return self.times[np.isfinite(offsets)], offsets[np.isfinite(offsets)]


@dataclass(frozen=True)
class ClockFile:
    satellites: Clocks = field(default_factory=Clocks)
    stations: Clocks = field(default_factory=Clocks)
    positions: Mapping[str, tuple[float, float, float]] = field(default_factory=dict)
    """Of the stations' markers, Earth-fixed."""
    frame: str = ""
    reference: str = ""
    """The clock that the analysis held fixed, if the file names one."""
    antenna_model: str = ""
    """The ANTEX file that the analysis used, if the file names one."""
    warnings: tuple[str, ...] = ()
    centre: str = ""
    """As read: the analysis centre, whose time scale the clocks are on."""
    comments: tuple[str, ...] = ()
    """As read."""


def read_clock(path: Path, *, systems: str | None = None, stations: bool = True) -> ClockFile:
    """Read the satellites of `systems` (letters such as "GE"; all if None). Damaged lines are named in `warnings`."""
    warnings: list[str] = []
    content = read_columned(path, warnings, _SIZE_LIMIT)
    if not _FIRST_LINE.search(content, 0, 1 << 14):
        raise DataError.at(path, None, "this is not a RINEX clock file.")
    if not (last_line := re.search(rb"END OF HEADER *\n", content)):
        raise DataError.at(path, None, "the header is cut off: it has no line END OF HEADER.")
    end = last_line.start()
    header = content[:end].decode().split("\n")

    def values(label: str) -> list[str]:
        # Version 3.04 moved the labels from column 61 to 66.
        return [line[: line.index(label, 60)] for line in header if label in line[60:]]

    def word(label: str, index: int) -> str:
        return "".join("".join(values(label)[:1]).split()[index:][:1])

    time_system = known_time_system(word("TIME SYSTEM ID", 0).upper() or "GPS", path)
    letters = b"[A-Z]" if systems is None else b"[%b]" % re.escape(systems or "?").encode()
    satellites = _clocks(content, end, b"AS (?=%b)" % letters, time_system, path, warnings)
    receivers = _clocks(content, end, b"AR ", time_system, path, warnings) if stations else Clocks()
    if not (satellites.names or receivers.names) and systems is None and stations:
        raise DataError.at(path, None, "the file has no readable clock of a satellite or a station.")
    return ClockFile(
        satellites,
        receivers,
        dict(_positions(values("SOLN STA NAME / NUM"))),
        word("# OF SOLN STA / TRF", 1),
        word("ANALYSIS CLK REF", 0),
        word("SYS / PCVS APPLIED", -1),
        tuple(warnings),
        centre_of(word("ANALYSIS CENTER", 0), " ".join(values("COMMENT"))),
        tuple(comment.strip() for comment in values("COMMENT")),
    )


def _positions(lines: list[str]) -> Iterator[tuple[str, tuple[float, float, float]]]:
    for line in lines:
        if found := re.fullmatch(r"(\S+) .*?(-?\d{1,11}) +(-?\d{1,11}) +(-?\d{1,11}) *", line[:100]):
            yield found[1], (int(found[2]) / 1e3, int(found[3]) / 1e3, int(found[4]) / 1e3)


def _clocks(content: bytes, start: int, kind: bytes, time_system: str, path: Path, warnings: list[str]) -> Clocks:
    pattern = re.compile(b"\n%b(?:%b)" % (kind, _RECORD))
    records = pattern.findall(content, start)  # a damaged line matches with every group empty
    epochs = {}
    for label in {record[1] for record in records}:
        try:
            epochs[label] = instant(label.decode(), time_system)
        except ValueError:
            continue
    whole = [record for record in records if record[1] in epochs]
    if len(whole) < len(records):
        first = next(found for found in pattern.finditer(content, start) if found[2] not in epochs)
        line = content.count(b"\n", 0, first.start()) + 2
        warnings.append(f"{path}, line {line}: unreadable; {len(records) - len(whole)} such lines were left out.")
    if not whole:
        return Clocks()
    times, rows = np.unique(np.array([epochs[record[1]] for record in whole], np.int64), return_inverse=True)
    column = {name: index for index, name in enumerate(sorted({record[0] for record in whole}))}
    if len(times) * len(column) > _MOST_CELLS:
        raise DataError.at(path, None, f"epochs × clocks exceeds the limit of {_MOST_CELLS}.")
    columns = np.array([column[record[0]] for record in whole])
    offsets, sigmas = np.full((2, len(times), len(column)), np.nan)
    for table, place in ((offsets, 2), (sigmas, 3)):
        numbers = b" ".join([record[place] or b"nan" for record in whole]).upper().replace(b"D", b"E")
        table[rows, columns] = np.array(list(map(float, numbers.split())))
    offsets[np.abs(offsets) > 0.999] = np.nan  # some centres carry over SP3's mark for no value
    return Clocks(times, tuple(name.decode() for name in column), offsets, sigmas)


def write_clock(path: Path, clocks: ClockFile, *, agency: str = "", comments: Sequence[str] = ()) -> None:
    """Version 3.00, or 3.04 if a station's name has more than four letters. Epochs are in GPS time.

    The header holds no date of writing, so the same clocks give the same bytes.
    """
    for name in clocks.satellites.names:
        if not _SATELLITE.fullmatch(name):
            raise DataError.at(path, None, f"{name!r} is not a satellite's name, such as G01.")
    for name in clocks.stations.names:
        if not re.fullmatch(r"[!-~]{1,9}", name):
            raise DataError.at(path, None, f"the station's name {name!r} is not one to nine ASCII characters.")
    width = 9 if any(len(name) > 4 for name in (*clocks.stations.names, clocks.reference)) else 4
    records = sorted([*_printed("AR", clocks.stations, width), *_printed("AS", clocks.satellites, width)])
    header = [
        f"{header_text(text, 56 + width):{56 + width}}{label}\n"
        for text, label in _header(clocks, agency, comments, width)
    ]
    write_file(path, "".join(header + [text for _, text in records]))


def _header(clocks: ClockFile, agency: str, comments: Sequence[str], width: int) -> Iterator[tuple[str, str]]:
    satellites, stations = clocks.satellites.names, clocks.stations.names
    systems = sorted({name[0] for name in satellites})
    system = "M" if len(systems) > 1 else "".join(systems)
    yield (f"{'3.04':21}{'C':21}" if width == 9 else f"{'     3.00':20}{'C':20}") + system, "RINEX VERSION / TYPE"
    yield f"{'refsys':{21 if width == 9 else 20}}{header_text(agency, 19)}", "PGM / RUN BY / DATE"
    for comment in comments:
        for first in range(0, len(comment), 60):
            yield comment[first : first + 60], "COMMENT"
    yield "   GPS", "TIME SYSTEM ID"
    for letter in (systems or "G") if clocks.antenna_model else ():
        yield f"{letter} {'refsys':17} {clocks.antenna_model}", "SYS / PCVS APPLIED"
    kinds = ["    AR"] * bool(stations) + ["    AS"] * bool(satellites)
    yield f"{len(kinds):6d}{''.join(kinds)}", "# / TYPES OF DATA"
    yield f"{header_text(agency, 3):3}  {agency}", "ANALYSIS CENTER"
    if clocks.reference:
        yield f"{1:6d}", "# OF CLK REF"
        yield clocks.reference, "ANALYSIS CLK REF"
    if placed := [name for name in stations if name in clocks.positions]:
        yield f"{len(placed):6d}    {clocks.frame}", "# OF SOLN STA / TRF"
        for name in placed:
            millimetres = " ".join(f"{round(value * 1e3):11d}" for value in clocks.positions[name])
            yield f"{name:{width}} {'':20}{millimetres}", "SOLN STA NAME / NUM"
    if satellites:
        yield f"{len(satellites):6d}", "# OF SOLN SATS"
        for first in range(0, len(satellites), 15):
            yield " ".join(satellites[first : first + 15]), "PRN LIST"
    yield "", "END OF HEADER"


def _printed(kind: str, clocks: Clocks, width: int) -> Iterator[tuple[int, str]]:
    sigmas = np.full_like(clocks.offsets, np.nan) if clocks.sigmas is None else clocks.sigmas
    for time, offsets, errors in zip(clocks.times.tolist(), clocks.offsets.tolist(), sigmas.tolist(), strict=True):
        t = to_calendar(nearest_multiple(time, 1000))
        label = (
            f"{t.year} {t.month:02d} {t.day:02d} {t.hour:02d} {t.minute:02d}{t.second + t.nanosecond / SECOND:10.6f}"
        )
        lines = (
            f"{kind} {name:{width}} {label}"
            + (f"  2   {offset:19.12E} {sigma:19.12E}\n" if sigma >= 0 else f"  1   {offset:19.12E}\n")
            for name, offset, sigma in zip(clocks.names, offsets, errors, strict=True)
            if abs(offset) < np.inf
        )
        yield time, "".join(lines)

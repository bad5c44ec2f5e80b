"""The header of an observation file that we write."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Final

from ....core.observations import Site
from ....core.satellites import SYSTEM_NAMES, satellite_name
from ....core.time import SECOND, to_calendar
from ....core.utc import installed_leap_table
from ...text import header_text
from .._text.header import END_LABEL, comment_lines, header_line, opening_lines

_NEVER_SHIFTED: Final = {
    "G": "L1C L2P L2W L2D L2N L5I",
    "R": "L1C L2C L3I L4A L4B L4X L6A L6B L6X",
    "E": "L1B L5I L7I L8I L6B",
    "J": "L1C L1E L1Z L2S L2L L2X L5I L5D L6S L6L L6X L6E L6Z",
    "C": "L2I L1D L1S L5D L7I L7D L8D L6I L6D",
    "I": "L5A L5C L9A L9C",
    "S": "L1C L5I",
}
"""Each band's reference signal, and those in phase with it (RINEX 3.05, table A23)."""


@dataclass(frozen=True)
class Contents:
    names: Mapping[str, Sequence[str]]
    """The names of the columns, by system. In version 2 all systems have the same."""
    first: int
    last: int
    interval: int | None
    glonass_channels: Mapping[int, int]
    phase_shifts: Mapping[str, float]
    satellites: Mapping[str, Collection[int]]


def header_of(contents: Contents, site: Site, version: str, created: int) -> bytes:
    only = next(iter(contents.names))
    system = "M (MIXED)" if len(contents.names) > 1 else f"{only} ({SYSTEM_NAMES[only].upper()})"
    lines = [
        *opening_lines(version, "OBSERVATION DATA", system, site.agency, created),
        *comment_lines(site.comments),
        *_site_lines(site),
        *(_types_2(contents.names[only]) if version.startswith("2") else _types_3(contents)),
        *([header_line(f"{contents.interval / SECOND:10.3f}", "INTERVAL")] if contents.interval else []),
        header_line(_time(contents.first), "TIME OF FIRST OBS"),
        header_line(_time(contents.last), "TIME OF LAST OBS"),
        header_line(f"{0:6d}", "RCV CLOCK OFFS APPL"),
        header_line(f"{int(installed_leap_table().gps_minus_utc_at(contents.first)):6d}", "LEAP SECONDS"),
        header_line("", END_LABEL),
    ]
    return "".join(lines).encode()


def _site_lines(site: Site) -> Iterator[str]:
    def columns(*texts: str) -> str:
        return "".join(header_text(text, 20).ljust(20) for text in texts)

    yield header_line(site.marker, "MARKER NAME")
    if site.marker_number:
        yield header_line(columns(site.marker_number), "MARKER NUMBER")
    yield header_line(columns(site.observer) + site.agency, "OBSERVER / AGENCY")
    yield header_line(columns(site.receiver_serial, site.receiver_type, site.receiver_firmware), "REC # / TYPE / VERS")
    yield header_line(columns(site.antenna_serial, site.antenna_type), "ANT # / TYPE")
    yield header_line("".join(f"{metres:14.4f}" for metres in site.position or (0, 0, 0)), "APPROX POSITION XYZ")
    yield header_line("".join(f"{metres:14.4f}" for metres in site.antenna_offset), "ANTENNA: DELTA H/E/N")


def _types_2(names: Sequence[str]) -> Iterator[str]:
    yield header_line(f"{1:6d}{1:6d}", "WAVELENGTH FACT L1/2")
    yield from _continued(f"{len(names):6d}", [name.rjust(6) for name in names], 9, "# / TYPES OF OBSERV")


def _types_3(contents: Contents) -> Iterator[str]:
    for system, codes in contents.names.items():
        yield from _continued(f"{system}{len(codes):5d}", [f" {code}" for code in codes], 13, "SYS / # / OBS TYPES")
    yield header_line("DBHZ", "SIGNAL STRENGTH UNIT")
    for system in contents.names:
        yield from _phase_shifts(contents, system)
    if "R" in contents.names:
        slots = [
            f"R{slot:02d} {channel:2d} " for slot, channel in sorted(contents.glonass_channels.items()) if slot < 100
        ]
        yield from _continued(f"{len(slots):3d} ", slots, 8, "GLONASS SLOT / FRQ #")
        # Blank biases say that they are unknown.
        yield header_line("".join(f" {code:12}" for code in ("C1C", "C1P", "C2C", "C2P")), "GLONASS COD/PHS/BIS")


def _phase_shifts(contents: Contents, system: str) -> Iterator[str]:
    """A reference signal has no number. The system's letter alone says that the unlisted phases may be unaligned."""
    label, phases = "SYS / PHASE SHIFT", [code for code in contents.names[system] if code[0] == "L"]
    unknown = not phases
    for code in phases:
        usual = contents.phase_shifts.get(f"{system} {code}")
        if not usual and code in _NEVER_SHIFTED[system]:
            yield header_line(f"{system} {code}", label)
        elif usual is None:
            unknown = True
        else:
            groups: dict[float, list[str]] = {}
            for name in (satellite_name(system, number) for number in sorted(contents.satellites[system])):
                groups.setdefault(contents.phase_shifts.get(f"{name} {code}", usual), []).append(f" {name}")
            for cycles, names in groups.items():
                start, listed = f"{system} {code} {cycles:8.5f}", len(groups) > 1
                yield from _continued(f"{start}  {len(names):02d}" if listed else start, names * listed, 10, label)
    if unknown:
        yield header_line(system, label)


def _continued(start: str, items: Sequence[str], per_line: int, label: str) -> Iterator[str]:
    for at in range(0, max(len(items), 1), per_line):
        yield header_line((" " * len(start) if at else start) + "".join(items[at : at + per_line]), label)


def _time(instant: int) -> str:
    label = to_calendar(instant)
    return "".join(f"{part:6d}" for part in label[:5]) + f"{label.second:5d}.{label.nanosecond // 100:07d}     GPS"

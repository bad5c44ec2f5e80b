"""Precise orbits: SP3 versions a to d."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Final

import numpy as np

from ...core.arrays import Flags, Floats, Instants
from ...core.errors import DataError
from ...core.satellites import satellite_name
from ...core.time import DAY, SECOND, WEEK, gps_day, to_calendar
from ..files import write_file
from ..text import header_text, read_columned, read_start
from ._labels import centre_of, instant, known_time_system

_SIZE_LIMIT: Final = 256 << 20
_MOST_CELLS: Final = 10_000_000  # epochs × satellites
_NO_CLOCK_US: Final = 999_999.0

_Record = tuple[float, float, float, float, bool]


@dataclass(frozen=True)
class PreciseOrbits:
    """Arrays of epochs × satellites. A missing value is NaN."""

    times: Instants
    satellites: tuple[str, ...]
    positions: Floats
    """Of the centres of mass, Earth-fixed; X, Y, Z is the last axis."""
    clocks: Floats
    """Satellite clock − the product's time scale, in seconds, without the periodic relativistic term."""
    manoeuvres: Flags
    """The satellite manoeuvred since the epoch before."""
    frame: str
    warnings: tuple[str, ...]
    centre: str = ""
    """The analysis centre, whose time scale the clocks are on."""


def read_sp3(path: Path) -> PreciseOrbits:
    """Positions and clocks. Velocities and correlations are passed over; damaged lines are named in `warnings`."""
    warnings: list[str] = []
    lines = read_columned(path, warnings, _SIZE_LIMIT).decode().split("\n")
    if not (title := _title(lines)):
        raise DataError.at(path, None, "this is not an SP3 orbit file of version a to d.")
    epochs, damaged = _epochs(lines, _time_system(lines, path))
    satellites = sorted({name for records in epochs.values() for name in records})
    if not satellites:
        raise DataError.at(path, damaged[0] if damaged else None, "the file has no readable position.")
    if len(epochs) * len(satellites) > _MOST_CELLS:
        raise DataError.at(path, None, f"epochs × satellites exceeds the limit of {_MOST_CELLS}.")
    if damaged:
        warnings.append(f"{path}, line {damaged[0]}: unreadable; {len(damaged)} such lines were left out.")
    if not any(line.strip().upper() == "EOF" for line in lines[-20:]):
        warnings.append(f"{path}: the file has no EOF line, so it may be cut off.")

    times, column = sorted(epochs), {name: index for index, name in enumerate(satellites)}
    values = np.full((len(times), len(satellites), 5), np.nan)
    for row, time in zip(values, times, strict=True):
        if epochs[time]:
            row[[column[name] for name in epochs[time]]] = list(epochs[time].values())
    kilometres, microseconds = values[..., :3], values[..., 3]
    return PreciseOrbits(
        np.array(times, np.int64),
        tuple(satellites),
        np.where((kilometres == 0).all(axis=-1, keepdims=True), np.nan, kilometres * 1e3),
        np.where(np.abs(microseconds) < _NO_CLOCK_US, microseconds * 1e-6, np.nan),
        values[..., 4] == 1,
        title[46:51].strip(),
        tuple(warnings),
        centre_of(title[56:60], " ".join(line for line in lines[:40] if line[:2] == "/*")),
    )


def is_sp3(path: Path) -> bool:
    return bool(_title(read_start(path).decode().split("\n")))


def _title(lines: list[str]) -> str | None:
    return next((line for line in lines[:20] if re.match(r"#[a-dA-D ].\d{4}", line)), None)


def _time_system(lines: list[str], path: Path) -> str:
    """Versions a and b have only a placeholder here, and are in GPS time."""
    name = next((line[9:12].upper() for line in lines if line[:2].lower() == "%c"), "").strip()
    return "GPS" if name in ("", "CCC") else known_time_system(name, path)


def _epochs(lines: list[str], time_system: str) -> tuple[dict[int, dict[str, _Record]], list[int]]:
    epochs: dict[int, dict[str, _Record]] = {}
    damaged = []
    records = None
    for number, line in enumerate(lines, 1):
        try:
            if line[:1] == "*":
                records = None  # what follows a damaged epoch must not join the one before
                records = epochs.setdefault(instant(line[1:], time_system), {})
            elif line[:1] in ("P", "p") and records is not None:
                records[_satellite(line)] = _record(line)
        except (ValueError, OverflowError):
            damaged.append(number)
    return epochs, damaged


def _satellite(line: str) -> str:
    number, system = int(line[2:4]), line[1].upper().strip() or "G"
    if number < 1 or not "A" <= system <= "Z":
        raise ValueError(line)
    return satellite_name(system, number)


def _record(line: str) -> _Record:
    # A line that ends inside a field was cut, and its number would read as another.
    length = len(line.rstrip())
    x, y, z = (float(line[first : first + 14]) for first in (4, 18, 32))
    if (length < 60 and length != 46) or not math.isfinite(x + y + z) or max(abs(x), abs(y), abs(z)) > 1e7:
        raise ValueError(line)
    return x, y, z, float(line[46:60].strip() or "nan"), line[78:79] == "M"


def write_sp3(path: Path, orbits: PreciseOrbits) -> None:
    """Version d, in GPS time. The epochs must be evenly spaced."""
    times, names = orbits.times.tolist(), orbits.satellites
    step_s = (times[1] - times[0]) / SECOND if times[1:] else 0.0
    week, in_week = divmod(times[0], WEEK)
    slots = [*names, *["  0"] * (max(85, -(-len(names) // 17) * 17) - len(names))]
    listed = ["".join(slots[first : first + 17]) for first in range(0, len(slots), 17)]
    system = names[0][0] if len({name[0] for name in names}) == 1 else "M"
    lines = [
        f"#dP{_label(times[0])} {len(times):7d} ORBIT {header_text(orbits.frame, 5):5} FIT     ",
        f"## {week:4d} {in_week / SECOND:15.8f} {step_s:14.8f} {gps_day(times[0]):5d} {times[0] % DAY / DAY:15.13f}",
        f"+  {len(names):3d}   {listed[0]}",
        *(f"+        {text}" for text in listed[1:]),
        *["++       " + "  0" * 17] * len(listed),
        f"%c {system}  cc GPS ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
        "%c cc cc ccc ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
        *["%f  0.0000000  0.000000000  0.00000000000  0.000000000000000"] * 2,
        *["%i    0    0    0    0      0      0      0      0         0"] * 2,
        *["/* refsys"] * 4,
    ]
    values = np.dstack([np.nan_to_num(orbits.positions / 1e3), np.nan_to_num(orbits.clocks * 1e6, nan=999_999.999_999)])
    for time, rows, manoeuvres in zip(times, values.tolist(), orbits.manoeuvres.tolist(), strict=True):
        lines.append(f"*  {_label(time)}")
        for name, row, moved in zip(names, rows, manoeuvres, strict=True):
            lines.append(f"P{name}{''.join(f'{value:14.6f}' for value in row)}{'M'.rjust(19) * moved}")
    write_file(path, "\n".join([*lines, "EOF\n"]))


def _label(time: int) -> str:
    t = to_calendar(time)
    return f"{t.year} {t.month:2d} {t.day:2d} {t.hour:2d} {t.minute:2d} {t.second + t.nanosecond / SECOND:11.8f}"

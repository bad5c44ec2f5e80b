"""A satellite's clock offsets from whatever holds them: measured tables, clock products or navigation files."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Final

import numpy as np

from ...core.errors import DataError, UsageError
from ...core.satellites import satellite_name
from ...core.series import Series
from ...formats.text import read_start
from ..samples import as_phase, read_ranges
from ..series import read_recorded

OFFSET_COLUMNS: Final = ("gps_week", "gps_tow_s", "satellite", "offset_ns", "broadcast_ns", "stations")
UNNAMED: Final = "clock"


def read_offsets(paths: Sequence[Path], satellites: Sequence[str], unit: str | None = None) -> dict[str, Series]:
    """By satellite. `satellites` are names or systems' letters; with none, all are read."""
    wanted = [name for text in satellites for name in text.upper().replace(",", " ").split()]
    if odd := [name for name in wanted if not re.fullmatch(r"[GRECJIS](\d\d)?", name)]:
        raise UsageError(f"'{odd[0]}' is neither a satellite such as I02 nor a system's letter.")
    parts: dict[str, list[Series]] = {}
    for path in paths:
        for name, series in _clocks_in(path, unit, wanted).items():
            if name == UNNAMED or not wanted or name in wanted or name[0] in wanted:
                parts.setdefault(name, []).append(series)
    missing = [name for name in wanted if UNNAMED not in parts and not any(have.startswith(name) for have in parts)]
    if missing or not parts:
        raise DataError.at(paths[0], None, f"there is no clock offset of {', '.join(missing) or 'any satellite'}.")
    return {name: _joined(name, parts[name]) for name in sorted(parts)}


def read_dated_series(path: Path, unit: str | None) -> Series:
    samples = as_phase(read_recorded(path, needs_dates=True).samples, unit, path)
    if samples.times is None or not samples.dated:
        raise DataError.at(path, None, "its values need dates: ISO times, MJD, or gps_week and gps_tow_s.")
    return present(Series(samples.times, samples.values, warnings=samples.warnings))


def is_offset_table(text: bytes) -> bool:
    return b"satellite" in text[:200].lower() and b"gps_week" in text[:200].lower()


def _clocks_in(path: Path, unit: str | None, wanted: Sequence[str]) -> dict[str, Series]:
    text = read_start(path)
    if b"RINEX VERSION" in text[:200]:
        return _from_product(path) if b"C" in text[20:22] else _from_navigation(path)
    if is_offset_table(text):
        return _from_table(path)
    samples = as_phase(read_recorded(path).samples, unit, path)
    if samples.times is None:
        raise DataError.at(path, None, "offsets need their times in a first column.")
    notes = () if samples.dated else (f"{path}: its times are not dates, so they are counted from 1980-01-06.",)
    series = Series(samples.times, samples.values, warnings=(*samples.warnings, *notes))
    return {wanted[0] if len(wanted) == 1 and wanted[0][1:] else UNNAMED: present(series)}


def _from_navigation(path: Path) -> dict[str, Series]:
    """af0 at each epoch. The broadcast af2 is often zero for want of resolution, so it is not used."""
    from ...formats.rinex.navigation import read_navigation
    from ...gnss.selection import ephemerides_of

    navigation, clocks = read_navigation(path), {}
    for system in "GRECJI":
        records = ephemerides_of(navigation, system)
        if system == "E" and (records["message"] == "INAV").any():
            records = records[records["message"] == "INAV"]
        for number in np.unique(records["number"]).tolist():
            own = np.sort(records[records["number"] == number], order="transmitted")
            times = own["toe" if system == "R" else "toc"]
            clocks[satellite_name(system, number)] = Series(times, own["af0"], warnings=navigation.warnings)
    return clocks


def _from_product(path: Path) -> dict[str, Series]:
    from ...formats.products.clock import read_clock

    product = read_clock(path, stations=False)
    return {name: Series(*product.satellites.of(name), warnings=product.warnings) for name in product.satellites.names}


def _from_table(path: Path) -> dict[str, Series]:
    """What `refsys satclock offsets` writes, also after a spreadsheet has saved it."""
    table = read_ranges(path, ["offset_ns"])
    rows = {name: table.satellites == name for name in dict.fromkeys(table.satellites.tolist())}
    offsets_s = table.columns["offset_ns"] * 1e-9
    return {
        name: present(Series(table.times[own], offsets_s[own], warnings=table.warnings)) for name, own in rows.items()
    }


def present(series: Series) -> Series:
    keep = np.isfinite(series.values)
    return Series(series.times[keep], series.values[keep], warnings=series.warnings)


def _joined(name: str, parts: Sequence[Series]) -> Series:
    """Of two values for one time, the later in the files is kept."""
    times, values = np.concatenate([p.times for p in parts])[::-1], np.concatenate([p.values for p in parts])[::-1]
    times, first = np.unique(times, return_index=True)
    warnings = tuple(dict.fromkeys(warning for part in parts for warning in part.warnings))
    return Series(times, values[first], name=name, warnings=warnings)

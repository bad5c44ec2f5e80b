"""How good CGGTTS files are, day by day."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...core.arrays import Floats, Table
from ...core.display import facts_text, readable, table
from ...core.errors import DataError
from ...formats.cggtts.codes import is_ionosphere_free
from ...formats.cggtts.header import describe_changes
from ...formats.cggtts.reader import CggttsFile, signals_of
from ...reports.links.facts import station_facts
from ...timing.links.selection import TrackFilter
from ...timing.tracks.agreement import disagreement, wrong_position
from .days import Days
from .sources import read_files, signal_name


@dataclass(frozen=True)
class DayQuality:
    """One day of one signal in one file."""

    file: Path
    mjd: int
    code: str
    tracks: int
    epochs: int
    """A whole day has 89 or 90."""
    fewest_satellites: int
    most_satellites: int
    short: int
    """Tracks that `compare` would find too short."""
    noisy: int
    """Tracks whose DSG `compare` would find too large."""
    without_refsys: int
    median_dsg_ns: float
    median_refsys_ns: float
    scatter_ns: float
    """Of REFSYS about each epoch's mean. Wrong coordinates and multipath raise it; the clock does not."""
    far: int = 0
    """Tracks that are far from the other satellites of their epoch, or whole milliseconds off."""
    position_error_m: float | None = None
    """How far the header's position is from where the tracks put the antenna. None unless that is beyond doubt."""


@readable
@dataclass(frozen=True)
class Quality:
    files: tuple[CggttsFile, ...]
    """In order of time."""
    days: tuple[DayQuality, ...]
    problems: tuple[str, ...]
    """Departures from the standard, and positions that are wrong."""
    missing_days: tuple[int, ...]
    header_changes: tuple[str, ...]

    def text(self) -> str:
        def number(value: float) -> str:
            return f"{value:.1f}" if math.isfinite(value) else "–"

        header = self.files[-1].header
        facts = station_facts(header) | {
            "Files": str(len(self.files)),
            "Tracks": str(sum(day.tracks for day in self.days)),
            "Problems": str(len(self.problems) or "none"),
        }
        if missing := self.missing_days:
            facts["Missing days"] = ", ".join(map(str, missing[:20])) + f" … ({len(missing)} in all)" * (
                len(missing) > 20
            )
        headings = ("MJD", "Code", "Tracks", "Epochs", "Satellites", "Short", "Noisy", "Far", "No REFSYS")
        rows = [
            (
                *(day.mjd, day.code, day.tracks, day.epochs, f"{day.fewest_satellites}–{day.most_satellites}"),
                *(day.short, day.noisy, day.far, day.without_refsys),
                *map(number, (day.median_dsg_ns, day.median_refsys_ns, day.scatter_ns)),
            )
            for day in self.days
        ]
        days = table((*headings, "DSG/ns", "REFSYS/ns", "Scatter/ns"), rows)
        return f"{facts_text(f'CGGTTS {header.version}', facts)}\n\n{days}"

    __str__ = text


def check_quality(sources: Sequence[Path | CggttsFile], days: Days) -> Quality:
    problems: list[str] = []
    files = read_files(sources, days, problems)
    if not files:
        place = ", ".join(map(str, sources))
        raise DataError(" ".join([f"{place}: there is no CGGTTS file for {days}.", *problems[:1]]))
    files.sort(key=lambda file: (file.tracks["mjd"][:1].tolist(), file.path))
    rows, changes = [], []
    latest: dict[tuple[tuple[str, str], ...], CggttsFile] = {}
    for file in files:
        problems += file.problems
        signals = tuple(signals_of(file.tracks))
        if signals in latest and (changed := describe_changes(latest[signals].header, file.header)):
            changes.append(f"{file.path}: the header changes {', '.join(changed)}.")
        latest[signals] = file
        positions: list[str] = []
        for system, frc in signals:
            tracks = file.tracks[(file.tracks["system"] == system) & (file.tracks["code"] == frc)]
            name = signal_name((system, frc))
            for mjd in np.unique(tracks["mjd"]):
                rows.append(_day(file.path, name, tracks[tracks["mjd"] == mjd], positions))
        problems += positions[:1]
    present = {row.mjd for row in rows}
    missing = [mjd for mjd in range(min(present, default=0), max(present, default=0)) if mjd not in present]
    rows.sort(key=lambda row: row.mjd)
    return Quality(tuple(files), tuple(rows), tuple(dict.fromkeys(problems)), tuple(missing), tuple(changes))


def _day(path: Path, name: str, tracks: Table, positions: list[str]) -> DayQuality:
    limits = TrackFilter()
    counts = np.unique(tracks["start_s"], return_counts=True)[1]
    known = np.isfinite(tracks["refsys"])
    dual = is_ionosphere_free(str(tracks["code"][0]))
    if error := wrong_position(tracks[known], dual):
        positions.append(f"{path}: by its {name} tracks, {error}.")
    apart = disagreement(tracks[known], dual)
    return DayQuality(
        file=path,
        mjd=int(tracks["mjd"][0]),
        code=name,
        tracks=len(tracks),
        epochs=len(counts),
        fewest_satellites=int(counts.min()),
        most_satellites=int(counts.max()),
        short=int((tracks["length_s"] < limits.min_length_s).sum()),
        noisy=int(((tracks["dsg"] * 1e9).round(1) > limits.max_dsg_ns).sum()),
        without_refsys=int((~known).sum()),
        median_dsg_ns=_median_ns(tracks["dsg"]),
        median_refsys_ns=_median_ns(tracks["refsys"]),
        scatter_ns=_scatter_ns(tracks[known]),
        far=int((apart.far | apart.milliseconds).sum()),
        position_error_m=round(error.size_m, 1) if error else None,
    )


def _median_ns(values: Floats) -> float:
    return round(float(np.nanmedian(values)) * 1e9, 2) if np.isfinite(values).any() else math.nan


def _scatter_ns(tracks: Table) -> float:
    _, epoch, counts = np.unique(tracks["start_s"], return_inverse=True, return_counts=True)
    if len(counts) == len(tracks):
        return math.nan
    residuals = tracks["refsys"] - (np.bincount(epoch, tracks["refsys"]) / counts)[epoch]
    return math.sqrt(residuals @ residuals / (len(tracks) - len(counts))) * 1e9

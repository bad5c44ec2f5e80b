"""Gather clocks that were compared with one reference, from files of any kind."""

import contextlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from ...core.arrays import Floats, Instants
from ...core.errors import DataError, UsageError
from ...core.series import Description, Series, products_time_scale
from ...core.time import SECOND
from ...core.utc import installed_leap_table
from ...formats import comparisons
from ...formats.bipm.clock_file import ClockFile, read_clock_file
from ...formats.descriptions import path_beside
from ...formats.products.clock import read_clock
from ...formats.series.reader import TimeUnit
from ...formats.text import read_start
from ...formats.tfex import is_tfex
from ...timing.links.likeness import unlike
from ...timing.scale.rounds import Aligner
from ..samples import as_phase, read_columns
from ..series import read_recorded


@dataclass(frozen=True)
class ClockTable:
    times: Instants
    names: tuple[str, ...]
    phases_s: Floats
    """Clock − reference, with a row for each time. NaN is a gap."""
    inputs: tuple[Path, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def step_s(self) -> float:
        return float(np.median(np.diff(self.times))) / SECOND

    def columns(self, names: Sequence[str]) -> list[int]:
        """Letter case matters only where it has to."""
        known = {name.casefold(): index for index, name in enumerate(self.names)}
        known |= {name: index for index, name in enumerate(self.names)}
        if unknown := [name for name in names if name not in known and name.casefold() not in known]:
            raise UsageError(f"There is no clock {unknown[0]!r}; the clocks are {', '.join(self.names)}.")
        return [known[name if name in known else name.casefold()] for name in names]

    def only(self, names: Sequence[str]) -> Self:
        columns = list(dict.fromkeys(self.columns(names)))
        return replace(self, names=tuple(self.names[index] for index in columns), phases_s=self.phases_s[:, columns])

    def on_grid(self) -> Floats:
        """The phases with a row for every step, so that rows are evenly spaced."""
        slots = np.rint((self.times - self.times[0]) / SECOND / self.step_s).astype(np.int64)
        if slots[-1] > 100_000 + 100 * len(slots):
            raise DataError(f"The record spans {slots[-1]} steps but has {len(slots)} rows; is a time wrong?")
        grid = np.full((slots[-1] + 1, len(self.names)), np.nan)
        grid[slots] = self.phases_s
        return grid


def read_clocks(
    sources: Sequence[Path | Series], unit: str | None = None, time_unit: TimeUnit | None = None
) -> ClockTable:
    """Station folders, their daily files, RINEX clock files, BIPM clock files, and series of clock − reference."""
    paths = list(dict.fromkeys(path for source in sources if isinstance(source, Path) for path in _files(source)))
    heads = {path: head_of(path) for path in paths}
    own = [path for path in paths if comparisons.LOGBOOK.begins(heads[path])]
    bipm = [path for path in paths if re.search(r"^\d{5} \d{5} \d{7} ", heads[path], re.MULTILINE)]
    series = [source for source in sources if isinstance(source, Series)]
    warnings = [warning for one in series for warning in one.warnings]
    series += _of_station(own, warnings) + _of_bipm(bipm, warnings)
    for path in (path for path in paths if path not in {*own, *bipm}):
        is_rinex = "RINEX VERSION" in heads[path]
        series += _of_rinex(path, warnings) if is_rinex else _of_table(path, unit, time_unit, warnings)
    described = [about for about in dict.fromkeys(one.description for one in series) if about.time_scale]
    warnings += [sentence for about in described[1:] for sentence in unlike(described[0], about)]
    references = {one.description.reference for one in series} - {""}
    if len(references) > 1 and not all(one.description.time_scale in references for one in series):
        warnings.append(f"The series have different references, {' and '.join(sorted(references))}, but need one.")
    return replace(_joined(series), inputs=tuple(paths), warnings=tuple(dict.fromkeys(warnings)))


def head_of(path: Path) -> str:
    """The start of a file as text, to tell its kind."""
    with contextlib.suppress(DataError):
        return read_start(path, 4096).decode()
    return ""


def aligned_rounds(rounds: Mapping[int, Mapping[str, comparisons.Visit]], aligner: Aligner) -> list[Floats]:
    return [
        aligner.align(time, {name: (visit.time, visit.phase_s) for name, visit in visits.items()})
        for time, visits in rounds.items()
    ]


def _files(source: Path) -> list[Path]:
    if not source.is_dir():
        return [source]
    found = comparisons.day_files(source / comparisons.FOLDER) or comparisons.day_files(source)
    if not found:
        raise DataError.at(source, None, "there are no clock comparisons in this folder.")
    return [path for path in found if path.stat().st_size]


def _of_station(paths: Sequence[Path], warnings: list[str]) -> list[Series]:
    rounds = comparisons.read_rounds(paths, warnings)
    names = list(dict.fromkeys(name for visits in rounds.values() for name in visits))
    phases_s = np.array(aligned_rounds(rounds, Aligner(names)))
    return [Series(np.array(list(rounds), np.int64), phases_s[:, index], name=name) for index, name in enumerate(names)]


def _of_bipm(paths: Sequence[Path], warnings: list[str]) -> list[Series]:
    whole = ClockFile(0)
    for path in paths:
        content, problems = read_clock_file(path)
        if whole.laboratory_code not in (0, content.laboratory_code):
            raise DataError.at(path, None, "it is another laboratory's, so its clocks have another reference.")
        whole.laboratory_code = content.laboratory_code
        for (mjd, code), value_ns in content.values_ns.items():
            if whole.values_ns.setdefault((mjd, code), value_ns) != value_ns:
                raise DataError.at(path, None, f"another file gives clock {code} a different value for MJD {mjd}.")
        whole.steps += [step for step in content.steps if step not in whole.steps]
        warnings += problems
    joined = {code: whole.joined_ns(code) for code in sorted({code for _, code in whole.values_ns})}
    return [
        Series(installed_leap_table().instants(list(values)), np.array(list(values.values())) / -1e9, name=str(code))
        for code, values in joined.items()
    ]


def _of_rinex(path: Path, warnings: list[str]) -> list[Series]:
    content = read_clock(path)
    warnings += content.warnings
    clocks = content.stations if content.stations.names else content.satellites
    # IGS files list GPS time among the stations.
    about = Description(time_scale=products_time_scale(content.centre)) if content.centre else Description()
    return [Series(*clocks.of(name), name=name, description=about) for name in clocks.names if name != "GPST"]


def _of_table(path: Path, unit: str | None, time_unit: TimeUnit | None, warnings: list[str]) -> list[Series]:
    series = []
    columns, about = {} if is_tfex(read_start(path)) else read_columns(path, time_unit), Description()
    if not columns or (len(columns) == 1 and path_beside(path).exists()):
        recorded = read_recorded(path, time_unit=time_unit)
        # The files of one clock's several days have each their own products.
        columns, about = {path.name.partition(".")[0]: recorded.samples}, replace(recorded.description, products=())
    for name, samples in columns.items():
        phase = as_phase(samples, unit, path)
        assert phase.times is not None
        warnings += phase.warnings
        series.append(Series(phase.times, phase.values, name=name, description=about))
    return series


def _joined(series: Sequence[Series]) -> ClockTable:
    names = list(dict.fromkeys(one.name for one in series))
    times = np.unique(np.concatenate([np.empty(0, np.int64), *(one.times for one in series)]))
    phases_s = np.full((len(times), len(names)), np.nan)
    for one in series:
        rows, column = np.searchsorted(times, one.times), names.index(one.name)
        if (np.abs(phases_s[rows, column] - one.values) > 1e-9).sum() > 1:  # days may share their midnight
            raise DataError(f"Two files give different values for the clock {one.name} at the same times.")
        phases_s[rows, column] = np.where(np.isnan(one.values), phases_s[rows, column], one.values)
    if not np.isfinite(phases_s).any():
        raise DataError("The files hold no clock reading.")
    if np.nanmax(np.abs(phases_s)) > 1:
        raise DataError("A clock is more than a second from the reference; if the values are not seconds, give --unit.")
    return ClockTable(times, tuple(names), phases_s)

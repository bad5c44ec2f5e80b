"""From files of many kinds to tables and plots of their stability."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

import numpy as np

from ..core.errors import DataError, UsageError
from ..core.series import Series
from ..formats.products.clock import read_clock
from ..formats.series.reader import TimeUnit
from ..formats.tables import write_csv
from ..formats.text import read_start
from ..timing.stability.derived import Window, dynamic_deviations, three_cornered_hat
from ..timing.stability.deviations import Kind, Point, deviations
from ..timing.stability.record import PhaseRecord
from .samples import as_record, read_samples
from .satclock.sources import is_offset_table, read_offsets


@dataclass(frozen=True)
class Source:
    """How to read a record."""

    tau0_s: float | None = None
    unit: str | None = None
    frequency: bool = False
    nominal_hz: float | None = None
    column: str | None = None
    """A series file's column, a CGGTTS code, or a clock's name in a file of several."""
    time_unit: TimeUnit | None = None

    def __post_init__(self) -> None:
        if self.nominal_hz is not None and not 0 < self.nominal_hz < np.inf:
            raise UsageError("A nominal frequency must be above zero.")
        if self.tau0_s is not None and not 1e-9 <= self.tau0_s < 1e9:
            raise UsageError("The sample interval must be above zero.")


@dataclass(frozen=True)
class Stability:
    kind: Kind
    curves: Mapping[str, list[Point]]
    """By name: one record, or the clocks A, B and C of a three-cornered hat."""
    tau0_s: float
    samples: int
    warnings: tuple[str, ...]
    removed: Mapping[str, float] = field(default_factory=dict)
    """`frequency_offset` at mid-record, and `drift_per_day`."""
    windows: Sequence[Window] = ()


def read_record(path: Path, source: Source) -> PhaseRecord:
    """A series file, a counter's log, CGGTTS (a file or a folder), a RINEX clock file or satellites' offsets."""
    text = b"" if path.is_dir() else read_start(path)
    if path.is_dir() or b"GGTTS" in text[:100].upper():
        return record_of(_tracked_clock(path, source.column), source, path)
    if b"RINEX VERSION" in text[:200]:
        return record_of(_product_clock(path, source.column), source, path)
    if is_offset_table(text):
        return record_of(_measured_clock(path, source.column), source, path)
    samples = read_samples(path, source.column, source.time_unit)
    samples = as_record(samples, source.unit, source.nominal_hz, path, frequency=source.frequency)
    warnings = list(samples.warnings)
    if samples.times is None and source.tau0_s is None:
        warnings.append(f"{path}: it has no times, so the samples are taken as 1 s apart; --tau0 says otherwise.")
    try:
        record = PhaseRecord.of(samples.values, samples.times, source.tau0_s, frequency=samples.frequency)
    except DataError as error:
        raise _in_file(error, path) from None
    return replace(record, warnings=(*warnings, *record.warnings))


def record_of(series: Series, source: Source, path: Path, *, phase: bool = True) -> PhaseRecord:
    """For a series that some other reader has taken from `path`. Any but a `phase` is treated like a frequency."""
    if source.frequency or source.unit:
        raise UsageError(f"{path} states what its values are: leave out --frequency and --unit.")
    try:
        record = PhaseRecord.of(series.values, series.times, source.tau0_s, frequency=not phase)
    except DataError as error:
        raise _in_file(error, path) from None
    return replace(record, warnings=(*series.warnings, *record.warnings), name=series.name)


def stability(
    record: PhaseRecord,
    name: str,
    kind: Kind = "oadev",
    taus_s: Sequence[float] | None = None,
    remove: Literal["frequency", "drift"] | None = None,
    window_s: float | None = None,
) -> Stability:
    """With `window_s`, also the deviation in a sliding window."""
    removed = {}
    if remove:
        record, removed["frequency_offset"], drift = record.detrended(2 if remove == "drift" else 1)
        removed |= {"drift_per_day": drift * 86_400} if remove == "drift" else {}
    points = deviations(record, kind, taus_s)
    samples = int(np.count_nonzero(np.isfinite(record.phase)))
    if not points:
        asked = f"τ = {min(taus_s):g} s" if taus_s else "any averaging time"
        raise DataError(f"{name}: the record of {samples} samples is too short or too broken for {kind} at {asked}.")
    windows = [] if window_s is None else dynamic_deviations(record, window_s, kind, taus_s)
    warnings = (*record.warnings, *_shortfalls(points, taus_s or (), name))
    return Stability(kind, {name: points}, record.tau0_s, samples, warnings, removed, windows)


def separate_clocks(ab: Stability, bc: Stability, ca: Stability) -> Stability:
    """The three-cornered hat. The sign of each difference does not matter."""
    if ab.kind == "mtie":
        raise UsageError("The three-cornered hat needs a variance, and MTIE is none.")
    clocks = three_cornered_hat(*(points for pair in (ab, bc, ca) for points in pair.curves.values()))
    if not clocks["A"]:
        raise DataError("The three records have no averaging time in common; choose some with --taus.")
    warnings = [*ab.warnings, *bc.warnings, *ca.warnings]
    for clock, points in clocks.items():
        if hidden := [f"{point.tau_s:g}" for point in points if np.isnan(point.dev)]:
            warnings.append(f"Clock {clock} has a negative variance at {', '.join(hidden)} s: the others hide it.")
    return Stability(ab.kind, clocks, ab.tau0_s, min(ab.samples, bc.samples, ca.samples), tuple(warnings))


def write_table(path: Path, result: Stability) -> None:
    if result.windows:
        rows = [(window.middle_s, p.tau_s, p.dev, p.n) for window in result.windows for p in window.points]
        write_csv(path, ["t_s", "tau_s", result.kind, "n"], rows)
    else:
        curves = [(name, *point[:6]) for name, points in result.curves.items() for point in points]
        write_csv(path, ["record", "tau_s", result.kind, "low", "high", "alpha", "n"], curves)


def write_plot(path: Path, result: Stability) -> None:
    from ..reports.figures import save_figure
    from ..reports.stability import deviation_figure, dynamic_figure

    windows = result.windows
    save_figure(path, dynamic_figure(windows, result.kind) if windows else deviation_figure(result.curves, result.kind))


def _tracked_clock(path: Path, codes: str | None) -> Series:
    from ..timing.links.transfer import Recipe
    from .links.compare import LinkSettings, clock_offset

    link = clock_offset([path], LinkSettings(recipe=Recipe(keep_glitches=True), codes=codes)).link
    if not link.left_out:
        return link.series
    reasons = "; ".join(f"{reason}: {count}" for reason, count in link.left_out.items())
    note = f"{path}: {link.tracks} tracks are used (left out, {reasons})."
    return replace(link.series, warnings=(*link.series.warnings, note))


def _product_clock(path: Path, name: str | None) -> Series:
    product = read_clock(path)
    owners = {known: clocks for clocks in (product.satellites, product.stations) for known in clocks.names}
    chosen = _one_clock(list(owners), name, path)
    return Series(*owners[chosen].of(chosen), name=chosen, warnings=product.warnings)


def _measured_clock(path: Path, name: str | None) -> Series:
    clocks = read_offsets([path], ())
    series = clocks[_one_clock(list(clocks), name, path)]
    note = f"{path}: offsets from codes can step by up to about 1 ns as satellites rise and set; that is not the clock."
    return replace(series, warnings=(*series.warnings, note))


def _one_clock(names: Sequence[str], wanted: str | None, path: Path) -> str:
    chosen = [name for name in names if wanted is None or name.upper().startswith(wanted.upper())]
    if len(chosen) != 1:
        raise UsageError(f"Choose one clock of {path} with --column: {', '.join(chosen or names)}.")
    return chosen[0]


def _in_file(error: DataError, path: Path) -> DataError:
    return DataError.at(path, None, str(error)[0].lower() + str(error)[1:])


def _shortfalls(points: Sequence[Point], taus_s: Sequence[float], name: str) -> list[str]:
    warnings = []
    if missing := [tau for tau in taus_s if not any(abs(point.tau_s - tau) <= 1e-6 * tau for point in points)]:
        listed = ", ".join(f"{tau:g}" for tau in missing[:8]) + (" and more" if missing[8:] else "")
        warnings.append(f"{name}: the record is too short or too broken for τ = {listed} s.")
    if partial := [point.tau_s for point in points if point.partial]:
        warnings.append(f"{name}: from τ = {partial[0]:g} s gaps leave few complete windows, so partial ones are used.")
    return warnings

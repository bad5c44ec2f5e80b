"""One clock's record on its time grid, from any file or folder that holds one."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Final

import numpy as np

from ..core.errors import DataError, UsageError
from ..core.series import Series
from ..formats.cggtts.reader import CggttsFile
from ..formats.series.reader import TimeUnit
from ..formats.text import read_start
from ..timing.stability.record import PhaseRecord
from .samples import as_record
from .satclock.sources import is_offset_table, read_offsets
from .series import one_clock, read_recorded

STEPS_OF_OFFSETS: Final = (
    "offsets from codes can step by up to about 1 ns as satellites rise and set; that is not the clock."
)


@dataclass(frozen=True)
class RecordReading:
    """How to read a record."""

    tau0_s: float | None = None
    unit: str | None = None
    frequency: bool = False
    nominal_hz: float | None = None
    column: str | None = None
    """A series file's column, a CGGTTS code, a clock's name in a file of several, or what a station has logged."""
    time_unit: TimeUnit | None = None

    def __post_init__(self) -> None:
        if self.nominal_hz is not None and not 0 < self.nominal_hz < np.inf:
            raise UsageError("A nominal frequency must be above zero.")
        if self.tau0_s is not None and not 1e-9 <= self.tau0_s < 1e9:
            raise UsageError("The sample interval must be above zero.")


def read_record(path: Path | Series, source: RecordReading) -> PhaseRecord:
    """A series in any form, CGGTTS (a file, a pattern or a folder), satellites' offsets, or a station's archive."""
    if isinstance(path, Series):
        return record_of(path, source, Path(path.name or "The series"), phase=getattr(path, "unit", "s") == "s")
    if source.column and path.is_dir():
        from .station.logged_series import is_logged, logged_series

        if is_logged(path, source.column):
            series, unit = logged_series(path, source.column)
            return record_of(series, source, path, phase=unit == "s")
    several = path.is_dir() or (not path.exists() and re.search(r"[*?[]", str(path)))
    text = b"" if several else read_start(path)
    if several or b"GGTTS" in text[:100].upper():
        return record_of(tracked_clock([path], source.column), source, path)
    if is_offset_table(text):
        return record_of(_measured_clock(path, source.column), source, path)
    recorded = read_recorded(path, source.column, source.time_unit, frequency=source.frequency)
    samples = as_record(recorded.samples, source.unit, source.nominal_hz, path, frequency=source.frequency)
    warnings, about = list(samples.warnings), recorded.description
    if samples.times is None and source.tau0_s is None:
        warnings.append(f"{path}: it has no times, so the samples are taken as 1 s apart; --tau0 says otherwise.")
    try:
        record = PhaseRecord.of(samples.values, samples.times, source.tau0_s, frequency=samples.frequency)
    except DataError as error:
        raise _in_file(error, path) from None
    # Unwrapping may have undone the steps that the file names.
    steps_hold = (
        bool(about.steps)
        and not samples.frequency
        and np.array_equal(samples.values, recorded.samples.in_seconds(source.unit, path), equal_nan=True)
    )
    stated = recorded.samples.settled_unit(source.unit, path) if recorded.samples.unit else None
    return replace(
        record,
        warnings=(*warnings, *record.warnings),
        name=about.name,
        start=record.start if samples.dated else 0,
        dated=samples.dated,
        description=about if steps_hold else replace(about, steps=()),
        in_seconds=not (samples.frequency and stated and stated.dimension == "other"),
    )


def record_of(series: Series, source: RecordReading, path: Path, *, phase: bool = True) -> PhaseRecord:
    """For a series that some other reader has taken from `path`. Any but a `phase` is treated like a frequency."""
    if source.frequency or source.unit:
        raise UsageError(f"{path} states what its values are: leave out --frequency and --unit.")
    try:
        record = PhaseRecord.of(series.values, series.times, source.tau0_s, frequency=not phase)
    except DataError as error:
        raise _in_file(error, path) from None
    return replace(
        record,
        warnings=(*series.warnings, *record.warnings),
        name=series.name,
        dated=True,
        description=series.description,
        in_seconds=phase,
    )


def tracked_clock(sources: Sequence[Path | CggttsFile], codes: str | None) -> Series:
    from ..timing.links.transfer import Recipe
    from .links.compare import LinkSettings, clock_offset

    link = clock_offset(sources, LinkSettings(recipe=Recipe(keep_glitches=True), codes=codes)).link
    if not link.left_out:
        return link.series
    reasons = "; ".join(f"{reason}: {count}" for reason, count in link.left_out.items())
    place = sources[0] if len(sources) == 1 and isinstance(sources[0], Path) else link.series.name
    note = f"{place}: {link.tracks} tracks are used (left out, {reasons})."
    return replace(link.series, warnings=(*link.series.warnings, note))


def _measured_clock(path: Path, name: str | None) -> Series:
    clocks = read_offsets([path], ())
    series = clocks[one_clock(list(clocks), name, path)]
    return replace(series, warnings=(*series.warnings, f"{path}: {STEPS_OF_OFFSETS}"))


def _in_file(error: DataError, path: Path) -> DataError:
    return DataError.at(path, None, str(error)[0].lower() + str(error)[1:])

"""The one door through which a table or a counter's log becomes samples.

A table may be read deep inside any command. So the user's options for tables, and the lines that say how each was
read, do not pass through every function on the way: `reading_tables` holds them for the length of a `with` block.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Final

import numpy as np

from ..core.arrays import Floats
from ..core.errors import DataError, UsageError
from ..core.time import SECOND
from ..core.units import Unit, unit_named
from ..formats.dates import DateOrder
from ..formats.files import read_bytes
from ..formats.series import ranges
from ..formats.series.reader import DecimalMark, Samples, Table, TimeUnit
from ..formats.text import as_utf8, read_utf8, within_limits
from ..timing.wraps import find_wraps, unwrapped
from . import counter_logs

_MOST_LIKELY_S: Final = 2.0  # a counter between two pulses reads less
_MOST_LIKELY_FRACTION: Final = 1e-4  # a plain crystal is nearer than that


@dataclass(frozen=True)
class TableOptions:
    """Each settles something that a table may leave open."""

    column: str | None = None
    unit: str | None = None
    time_unit: TimeUnit | None = None
    decimal_mark: DecimalMark | None = None
    date_order: DateOrder | None = None
    zero_gaps: bool = False
    """An exact zero is a gap, as in Stable32."""
    wrap_s: float | None = None
    """The period at which the phase wraps. 0 leaves the phase as it is."""

    def __post_init__(self) -> None:
        if self.wrap_s is not None and not 0 <= self.wrap_s < np.inf:
            raise UsageError("--wrap takes a period in seconds, such as 100e-9, or 0.")


_READING: Final[ContextVar[tuple[TableOptions, dict[str, str]]]] = ContextVar("reading")


@contextmanager
def reading_tables(options: TableOptions, read_as: dict[str, str]) -> Iterator[None]:
    """Tables are read with these options, and `read_as` gains a line for each, under its path."""
    token = _READING.set((options, read_as))
    try:
        yield
    finally:
        _READING.reset(token)


def read_samples(
    path: Path, column: str | None = None, time_unit: TimeUnit | None = None, *, needs_dates: bool = False
) -> Samples:
    """With `needs_dates`, bare numbers that could be MJD are taken as such, with a warning."""
    warnings: list[str] = []
    column = chosen_column(column)
    text, counter = counter_logs.as_table(as_utf8(read_bytes(path, warnings)), column)
    text = within_limits(text, path, warnings)
    samples = counter_logs.ticc_stamps(text, path, column, warnings)
    samples = samples or _table(text, path, time_unit, needs_dates, warnings).series(column)
    if counter:
        samples = replace(samples, unit=samples.unit or counter.unit, read_as=f"{counter.name}; {samples.read_as}")
    return _finished(samples, path)


def chosen_column(column: str | None) -> str | None:
    return column or _options().column


def read_columns(path: Path, time_unit: TimeUnit | None = None) -> dict[str, Samples]:
    """Every column of values, by its heading."""
    warnings: list[str] = []
    table = _table(read_utf8(path, warnings), path, time_unit, False, warnings)
    return {name: _finished(samples, path) for name, samples in table.columns().items()}


def read_ranges(path: Path, required: Sequence[str], optional: Sequence[str] = ()) -> ranges.RangeTable:
    table = ranges.read_ranges(path, required, optional, _options().date_order)
    _tell(path, table.read_as)
    return table


def as_phase(samples: Samples, unit: str | None, path: Path, *, level_matters: bool = True) -> Samples:
    """In seconds. Unwrapping moves the mean, so where the `level_matters` a wrap is only named, unless asked for."""
    unit, period_s = unit or _options().unit, _options().wrap_s
    values = samples.in_seconds(unit, path)
    warnings = tuple(one for one in samples.warnings if not (unit and one.endswith("--unit sets it.")))
    if period_s is None and samples.may_wrap and (wraps := find_wraps(values)):
        sure = wraps.certain and not level_matters
        period_s = wraps.period_s if sure else None
        size = f"{wraps.period_s:.6g} s" if wraps.period_s >= 1e-3 else f"{wraps.period_s * 1e9:.6g} ns"
        warnings += (
            f"{path}: steps of almost {size} are taken as the counter's wrap ({wraps.jumps} in all); "
            "--wrap 0 keeps them."
            if sure
            else f"{path}: steps of almost {size} ({wraps.jumps} in all) may be the counter's wrap; "
            f"--wrap {wraps.period_s:.6g} undoes them.",
        )
    if period_s:
        values = unwrapped(values, period_s)
    told = ("; phase" if samples.unit else f"; phase in {unit or 's'}") + f", unwrapped at {period_s or 0:g} s" * bool(
        period_s
    )
    _tell(path, samples.read_as and samples.read_as + told)
    return replace(samples, values=values, unit="s" if unit or samples.unit else None, warnings=warnings)


def as_record(samples: Samples, unit: str | None, nominal_hz: float | None, path: Path, *, frequency: bool) -> Samples:
    """For stability: phase in seconds, or fractional frequency where the user or the file says so."""
    if samples.counted and samples.times is not None and np.ptp(samples.times) == (len(samples.times) - 1) * SECOND:
        samples = replace(samples, times=None)  # the sample interval is then the user's to give
    settled = samples.settled_unit(unit, path) if unit or samples.unit or not frequency else None
    if settled and settled.dimension == "time" and frequency and nominal_hz:
        if _largest(samples.values * settled.size * nominal_hz - 1) > 0.5:
            raise DataError.at(path, None, f"its values are in {settled.name}, but no periods of {nominal_hz:g} Hz.")
        samples, settled = replace(samples, values=1 / (samples.values * settled.size)), unit_named("Hz")
    dimension = settled.dimension if settled else None
    values = samples.values * settled.size if settled and dimension not in ("time", "length") else samples.values
    if dimension == "angle":
        samples, unit = replace(samples, values=values / _nominal(nominal_hz, settled, path), unit="s"), None
    elif dimension in ("fraction", "hertz") or (dimension in (None, "factor") and (frequency or samples.frequency)):
        return _as_frequency(replace(samples, values=values), settled, nominal_hz, path)
    elif (
        frequency and dimension == "other" and not samples.frequency
    ):  # such as a temperature, whose deviation has its own unit
        return replace(samples, frequency=True)
    elif nominal_hz and not frequency:
        raise UsageError("A nominal frequency goes with --frequency.")
    if frequency and unit:
        raise UsageError("Frequency values are fractions, or hertz with --nominal; this --unit is for phase.")
    if frequency and settled and dimension != "other":
        remedy = "leave out --frequency, or give --nominal if they are periods"
        raise DataError.at(path, None, f"its values are in {settled.name}, which is phase; {remedy}.")
    phase = as_phase(samples, unit, path, level_matters=False)
    if not phase.unit and (largest := _largest(phase.values)) > _MOST_LIKELY_S:
        doubt = (
            f"{path}: its values reach {largest:g} and are taken as seconds of phase. If they are not, give "
            "--unit, or --frequency with --nominal."
        )
        phase = replace(phase, warnings=(*phase.warnings, doubt))
    return replace(phase, frequency=False)


def _as_frequency(samples: Samples, unit: Unit | None, nominal_hz: float | None, path: Path) -> Samples:
    """The values are fractions or hertz."""
    values, in_hertz = samples.values, bool(unit and unit.dimension == "hertz")
    answered = ("--frequency sets it.", *["--unit sets it."] * bool(unit or nominal_hz))
    warnings = tuple(one for one in samples.warnings if not one.endswith(answered))
    if in_hertz or nominal_hz:
        values = _fractional(values, _nominal(nominal_hz, unit, path), path, in_hertz=in_hertz)
    elif (largest := _largest(values)) > 1000:
        raise DataError.at(path, None, "its values look like hertz, not fractions; give --nominal.")
    elif largest > _MOST_LIKELY_FRACTION and samples.frequency and not unit:
        remedy = "give --unit, such as ppb or 1e-12, or Hz with --nominal"
        warnings += (f"{path}: its values reach {largest:g} and are taken as fractions. If they are not, {remedy}.",)
    told = "; frequency" + f" of nominally {nominal_hz or 0:g} Hz" * bool(nominal_hz)
    _tell(path, samples.read_as and samples.read_as + told)
    return replace(samples, values=values, warnings=warnings, frequency=True)


def _options() -> TableOptions:
    return _READING.get((TableOptions(), {}))[0]


def _tell(path: Path, read_as: str) -> None:
    if read_as and (reading := _READING.get(None)):
        reading[1][str(path)] = read_as


def _table(text: bytes, path: Path, time_unit: TimeUnit | None, needs_dates: bool, warnings: list[str]) -> Table:
    options = _options()
    time_unit = time_unit or options.time_unit
    return Table(text, path, time_unit, options.decimal_mark, options.date_order, needs_dates, warnings)


def _finished(samples: Samples, path: Path) -> Samples:
    """Stable32 writes a gap as zero, except that a phase record may start and end with a true one."""
    zeros = 1 + np.flatnonzero(samples.values[1:-1] == 0)
    if _options().zero_gaps:
        samples.values[zeros] = np.nan
        samples = replace(samples, read_as=f"{samples.read_as}; {len(zeros)} zeros as gaps")
    elif len(zeros) and not _zero_is_a_reading(samples.values, len(zeros)):
        doubt = (
            f"{path}: {len(zeros)} values are exactly zero, first sample {zeros[0] + 1}. If they mark gaps, as in "
            "Stable32, give --zero-gaps."
        )
        samples = replace(samples, warnings=(*samples.warnings, doubt))
    _tell(path, samples.read_as)
    return samples


def _zero_is_a_reading(values: Floats, zeros: int) -> bool:
    """It is one where the values have so few digits that they come as near to zero as they can, and about as often."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if not len(sizes):
        return True
    digit = np.diff(np.unique(sizes[:100_000]), prepend=0.0).min()
    return bool(sizes.min() <= 5 * digit and zeros <= 3 + 2 * np.count_nonzero(sizes < 5.5 * digit))


def _nominal(nominal_hz: float | None, unit: Unit | None, path: Path) -> float:
    if nominal_hz is None:
        raise DataError.at(
            path, None, f"its values are in {unit}; give the signal's frequency in hertz with --nominal."
        )
    return nominal_hz


def _fractional(values: Floats, nominal_hz: float, path: Path, *, in_hertz: bool) -> Floats:
    if in_hertz and _largest(values) < nominal_hz / 1000:  # offsets from the nominal frequency
        return values / nominal_hz
    if np.any(np.abs(values - nominal_hz) > nominal_hz / 2):
        raise DataError.at(path, None, f"some of its values are nowhere near the nominal {nominal_hz:g} Hz.")
    return (values - nominal_hz) / nominal_hz


def _largest(values: Floats) -> float:
    return float(max(np.fmax.reduce(values, initial=0.0), -np.fmin.reduce(values, initial=0.0)))

"""The series that programs are given: it can be cut, subtracted, cleaned, plotted and saved."""

import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Flags, Floats, Instants
from ...core.display import counted, facts_text, readable
from ...core.errors import DataError, UsageError
from ...core.series import Series
from ...core.steps import Disturbances
from ...core.time import DAY, GPS_EPOCH_MJD, SECOND
from ...core.units import unit_named
from ...core.utc import installed_leap_table, utc_iso
from ...timing.links.arithmetic import difference, negated
from ...timing.steps import disturbances_of, is_outlier, without
from .days import Day, Days

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def given_values(given: ArrayLike) -> Floats:
    """One column of a user's numbers. A masked value is a gap."""
    try:
        values = np.asarray(given, np.float64)
    except (TypeError, ValueError):
        raise UsageError(f"The values are one column of numbers, and this is a {type(given).__name__}.") from None
    if values.ndim != 1:
        raise UsageError("The values are one column of numbers.")
    return np.where(given.mask, np.nan, values) if isinstance(given, np.ma.MaskedArray) else values


def given_times(given: ArrayLike, values: Floats) -> Instants:
    times = np.asarray(given)
    if times.dtype.kind == "M" and not np.isnat(times).any():
        days, time_of_day = np.divmod((times - np.datetime64("1980-01-06", "ns")).astype(np.int64), DAY)
        times = installed_leap_table().instants(days + GPS_EPOCH_MJD, time_of_day)
    if times.shape != values.shape or (len(times) and times.dtype.kind != "i"):
        raise UsageError("The values are one column, and their times as many integers of nanoseconds, or datetime64.")
    if (backwards := times[1:] < times[:-1]).any():
        raise UsageError(f"The times must rise, but sample {backwards.argmax() + 2} is earlier than the one before it.")
    # Unix or GPS seconds, or a count of them, that are read as nanoseconds would make every result 1e9 times wrong.
    if len(times) > 1 and times[-1] < 4 * SECOND and times[-1] - times[0] < 100_000 * (len(times) - 1):
        raise UsageError("The times look like seconds, but they must be whole nanoseconds.")
    return times.astype(np.int64, copy=False)


@readable
@dataclass(frozen=True, eq=False)
class TimeSeries(Series):
    """`values` at rising `times`, which are whole nanoseconds of GPS time, with `sigmas` and a `description`.

    Times can also be given as numpy's datetime64 in UTC. Each method returns a new series. `a - b` subtracts two,
    and `-a` turns A − B into B − A.
    """

    unit: str = field(default="s", kw_only=True)
    """Seconds, except for what a station has logged beside its clocks. Values given in ns are converted."""

    def __post_init__(self) -> None:
        values = given_values(self.values)
        times, sigmas = given_times(self.times, values), None if self.sigmas is None else given_values(self.sigmas)
        if sigmas is not None and sigmas.shape != values.shape:
            raise UsageError("There must be as many sigmas as values.")
        if (unit := unit_named(self.unit)) and unit.dimension == "time" and self.unit != "s":
            values, sigmas = values * unit.size, None if sigmas is None else sigmas * unit.size
            object.__setattr__(self, "unit", "s")
        for name, column in (("times", times), ("values", values), ("sigmas", sigmas)):
            object.__setattr__(self, name, column)

    @classmethod
    def of(cls, series: Series, unit: str = "s") -> Self:
        named = series.name, series.warnings
        return cls(series.times, series.values, series.sigmas, *named, description=series.description, unit=unit)

    @property
    def mjd(self) -> Floats:
        """The times as UTC days."""
        mjd, time_of_day = installed_leap_table().days(self.times)
        return np.asarray(mjd + time_of_day / DAY)

    @property
    def disturbances(self) -> Disturbances:
        """Its `steps`, `outliers` and `long_gaps`."""
        return disturbances_of(self)

    def cut(self, first: Day | None = None, last: Day | None = None) -> Self:
        """From one UTC day or time to another, both included: an MJD, "YYYY-MM-DDTHH:MM", a date or a datetime."""
        days, (mjd, time_of_day) = Days.parse(first, last), installed_leap_table().days(self.times)
        if not (kept := days.hold(mjd, time_of_day // SECOND)).any():
            raise DataError(f"{self.name or 'The series'} has no value in {days}.")
        return self._only(kept)

    def cleaned(self, *, steps: bool = False) -> Self:
        """Without its outliers. With `steps`, each later piece is also moved to the level of the first.

        The description says what was done, so that a file or a report of the result says so too.
        """
        self._require_seconds("cleaned")
        found, about = self.disturbances, self.description
        done = [f"{counted(len(found.outliers), 'outlier')} left out"] if found.outliers else []
        series = self
        if sized := [step for step in found.steps if steps and np.isfinite(step.size_s)]:
            done.append(
                f"{counted(len(sized), 'step')} taken out, so that later values are not the clock's true offset"
            )
            about = replace(about, steps=tuple(step for step in found.steps if step not in sized))
            about = replace(about, calibrated=False, calibration="")
            series = replace(series, values=without(self.times, self.values, found))
        notes = (f"{self.name or 'The series'} was cleaned: {'; '.join(done)}.",) if done else ()
        about = replace(about, caveats=(*about.caveats, *notes))
        series = replace(series, warnings=(*self.warnings, *notes), description=about)
        return series._only(~is_outlier(self.times, found))

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """A matplotlib figure, which is also saved if a .png, .svg or .pdf file is named."""
        from ...reports.figures import mjd_axis, new_figure, save_figure
        from ...reports.steps import mark

        figure, (axes,) = new_figure()
        drawn, unit = self._shown()
        axes.plot(mjd_axis(axes, self.times), drawn, ".", markersize=3)
        axes.set_ylabel(f"{self.name} ({unit})" if unit else self.name, parse_math=False)
        if self.unit == "s":
            mark(axes, self.disturbances, self.times, drawn)
        if path is not None:
            save_figure(Path(path), figure)
        return figure

    def save(self, path: str | os.PathLike[str]) -> None:
        """As TFEX if the name ends in .tfex, or else as CSV with the description in a file beside it."""
        from ..series import write_series

        self._require_seconds("saved as a clock difference")
        write_series(Path(path), self)

    def __sub__(self, other: Series) -> Self:
        """At the sparser one's times. The other is interpolated, but never across a gap or a known step."""
        if not isinstance(other, Series):
            return NotImplemented
        for one in (self, other):
            if isinstance(one, TimeSeries):
                one._require_seconds("subtracted")
        series, ends = difference(self, other), (self.description.uncertainties, other.description.uncertainties)
        # What only one of them states would be read as the whole difference's.
        shared = {term.kind for term in ends[0]} & {term.kind for term in ends[1]}
        terms = tuple(
            replace(term, name=f"{term.name}, series {number}")
            for number, own in enumerate(ends, 1)
            for term in own
            if term.kind in shared or term.kind != "calibration"
        )
        return self.of(replace(series, description=replace(series.description, uncertainties=terms)))

    def __neg__(self) -> Self:
        return self.of(negated(self), self.unit)

    def __str__(self) -> str:
        facts = {"Values": str(len(self))}
        if len(self):
            values, unit = self._shown()
            facts["UTC"] = " to ".join(utc_iso(one) for one in self.times[[0, -1]])
            facts["Mean"] = f"{np.nanmean(values):.9g} {unit}, standard deviation {np.nanstd(values):.3g} {unit}"
        about = {"Technique": self.description.technique, "Calibration": self.description.calibration}
        return facts_text(self.name or "Series", facts | {name: text for name, text in about.items() if text})

    def _shown(self) -> tuple[Floats, str]:
        return (self.values * 1e9, "ns") if self.unit == "s" else (self.values, self.unit)

    def _only(self, kept: Flags) -> Self:
        times = self.times[kept]
        steps = tuple(step for step in self.description.steps if times[0] < step.time <= times[-1])
        sigmas = None if self.sigmas is None else self.sigmas[kept]
        about = replace(self.description, steps=steps)
        return replace(self, times=times, values=self.values[kept], sigmas=sigmas, description=about)

    def _require_seconds(self, action: str) -> None:
        if self.unit != "s":
            raise UsageError(f"{self.name or 'The series'} is in {self.unit or 'no unit'}, so it cannot be {action}.")

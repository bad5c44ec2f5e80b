"""The series that programs are given: it can be cut, subtracted, cleaned, plotted and saved."""

import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np

from ...core.arrays import Flags, Floats
from ...core.display import counted, facts_text, readable
from ...core.errors import DataError, UsageError
from ...core.series import Series
from ...core.steps import Disturbances
from ...core.time import DAY, SECOND
from ...core.utc import installed_leap_table, utc_iso
from ...timing.links.arithmetic import difference, negated
from ...timing.steps import disturbances_of, is_outlier, without
from .days import Days

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@readable
@dataclass(frozen=True, eq=False)
class TimeSeries(Series):
    """`values` at rising `times`, which are whole nanoseconds of GPS time, with `sigmas` and a `description`.

    Each method returns a new series. `a - b` subtracts two, and `-a` turns A − B into B − A.
    """

    unit: str = field(default="s", kw_only=True)
    """Seconds, except for what a station has logged beside its clocks."""

    def __post_init__(self) -> None:
        times, values = np.asarray(self.times), np.asarray(self.values, np.float64)
        if values.ndim != 1 or times.shape != values.shape or (len(times) and times.dtype.kind != "i"):
            raise UsageError("The values are one column, and their times as many integers of nanoseconds.")
        object.__setattr__(self, "times", times.astype(np.int64, copy=False))
        object.__setattr__(self, "values", values)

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

    def cut(self, first: str | int | None = None, last: str | int | None = None) -> Self:
        """From one UTC day or time to another, both included: an MJD, "YYYY-MM-DD" or "YYYY-MM-DDTHH:MM"."""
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
            raise UsageError(f"{self.name} is in {self.unit or 'no unit'}, so it cannot be {action}.")

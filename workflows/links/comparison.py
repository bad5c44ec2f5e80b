"""The result of any comparison of clocks, and the files that are made of it."""

import functools
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Final, TypeAlias

from ...core.constants import SPEED_OF_LIGHT
from ...core.display import facts_text, readable
from ...core.errors import UsageError
from ...core.series import Series
from ...core.steps import Outlier, Step
from ...formats.cggtts.header import Header
from ...formats.files import write_file
from ...reports.links.facts import data_facts, disturbance_warnings, result_facts, samples_name
from ...reports.links.uncertainty import residual_rows
from ...timing.links.budget import Allowances, Budget
from ...timing.links.daily import daily_values
from ...timing.links.link import Link, Summary, summarise
from ...timing.links.residuals import Residuals, residuals_of
from ._budgets import TrackedEnd, described_budget, time_budget, tracked_budget
from .limits import Limit, Verdict, judge
from .time_series import TimeSeries

_File: TypeAlias = str | os.PathLike[str]
_WRONG_HEIGHT_M: Final = 5.0  # the broadcast ionosphere alone leaves a trend like that of 2 m


@readable
@dataclass(frozen=True)
class Comparison:
    """Any technique's series becomes one through `Link.of_series`, and gets the same summary, plot and report."""

    link: Link
    inputs: tuple[Path, ...]
    settings: Mapping[str, str] = field(default_factory=dict)
    stations: Mapping[str, Header] = field(default_factory=dict)
    """The latest CGGTTS header of each end."""
    ends: tuple[TrackedEnd, ...] = field(default=(), repr=False, compare=False, kw_only=True)
    parts: tuple["Comparison", ...] = field(default=(), repr=False, compare=False, kw_only=True)
    """The links that this one is a sum or difference of."""
    allowances: Allowances = field(default_factory=Allowances, repr=False, kw_only=True)

    def allowing(self, allowances: Allowances) -> "Comparison":
        """The same link, with other sizes in its budget."""
        return self if allowances == self.allowances else replace(self, allowances=allowances)

    @functools.cached_property
    def budget(self) -> Budget:
        """Of the mean, in seconds."""
        return time_budget(self.link, self._systematic(self.allowances), self.allowances)

    @functools.cached_property
    def residuals(self) -> list[Residuals]:
        """Empty unless the link is made from tracks."""
        return residuals_of(self.link.views)

    def _systematic(self, allowances: Allowances) -> Budget:
        if self.ends:
            return tracked_budget(self.ends, self.residuals, allowances)
        if not self.parts:
            return described_budget(self.link, allowances)
        parts = [part._systematic(allowances) for part in self.parts]
        terms = (
            replace(term, name=term.name + f", series {number}" * (len(parts) > 1))
            for number, part in enumerate(parts, 1)
            for term in part.terms
        )
        return Budget(tuple(terms), tuple(dict.fromkeys(why for part in parts for why in part.lacking)))

    @functools.cached_property
    def summary(self) -> Summary:
        return summarise(self.link)

    @property
    def with_steps(self) -> Series:
        """The link's series, with every step that was found in its description."""
        series = self.link.series
        return replace(series, description=replace(series.description, steps=self.steps))

    @property
    def series(self) -> TimeSeries:
        """Its description also has the budget's terms, so that whatever is made of the series alone knows them."""
        own, budget = self.with_steps, self.budget
        # One end's calibration alone would be read as the whole link's.
        left_out = ("noise", "calibration") if budget.lacking else ("noise",)
        terms = tuple(term for term in budget.terms if term.kind not in left_out)
        calibrated = own.description.calibrated if budget.lacking else True
        caveats = (*own.description.caveats, *self._trends)
        about = replace(own.description, uncertainties=terms, calibrated=calibrated, caveats=caveats)
        return TimeSeries.of(replace(own, warnings=(*own.warnings, *self._trends), description=about))

    @property
    def _trends(self) -> tuple[str, ...]:
        """A budget lists these too, but an uncalibrated link shows none."""
        return tuple(
            f"The tracks{f' of {one.end}' * (len(self.residuals) > 1)} vary with elevation as if a height were wrong "
            f"by {metres:.0f} m, which moves the mean by {abs(one.zenith_trend) * one.mean_sine * 1e9:.0f} ns. "
            "'refsys cggtts check' tests each position."
            for one in self.residuals
            if (metres := abs(one.zenith_trend) * SPEED_OF_LIGHT) > _WRONG_HEIGHT_M
        )

    @property
    def daily_means(self) -> dict[int, float]:
        """By MJD."""
        return {day.mjd: day.mean for day in daily_values(self.link.series)}

    @property
    def steps(self) -> tuple[Step, ...]:
        return self.link.disturbances.steps

    @property
    def outliers(self) -> tuple[Outlier, ...]:
        return self.link.disturbances.outliers

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.link.series.warnings, *self._trends, *disturbance_warnings(self.link))

    def judge(self, limit_ns: float, expected_ns: float = 0.0) -> Verdict:
        """Whether every epoch is within the limit of what is expected: `passed`, `epochs_beyond` and `worst_s`."""
        return judge(self.link.series, Limit(limit_ns, expected_ns))

    def save(
        self,
        series: _File | None = None,
        plot: _File | None = None,
        report: _File | None = None,
        residuals: _File | None = None,
    ) -> None:
        """Write those that are named: the series as CSV or TFEX, a plot, an HTML report, and the residuals as CSV."""
        protect_inputs([Path(file) for file in (series, plot, report, residuals) if file], self.inputs)
        if residuals:
            from ...formats.tables import format_csv

            if not (rows := residual_rows(self.residuals)):
                raise UsageError("Residuals need a link that is made from tracks, with several satellites at an epoch.")
            cells = ([round(cell, 4) if isinstance(cell, float) else cell for cell in row.values()] for row in rows)
            write_file(Path(residuals), format_csv(list(rows[0]), cells))
        if plot:
            from ...reports.figures import save_figure
            from ...reports.links.plots import link_figure

            save_figure(Path(plot), link_figure(self.link))
        if series:
            self.series.save(series)
        if report:
            from ...reports.links.link_report import link_sections
            from ...reports.page import Page, write_page

            sections = link_sections(self.link, self.summary, self.stations, self.budget, self.residuals)
            page = Page("Clock comparison", self.link.series.name, sections, self.inputs, self.settings, self.warnings)
            write_page(Path(report), page)

    def text(self) -> str:
        facts = result_facts(self.summary, self.budget, samples_name(self.link)) | data_facts(self.link)
        return facts_text(self.link.series.name, facts)

    __str__ = text


def protect_inputs(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    if existing := [path for path in outputs if path.exists()]:
        for source in inputs:
            if source.exists() and any(map(source.samefile, existing)):
                raise UsageError(f"{source} is an input and would be overwritten; choose another name for the output.")

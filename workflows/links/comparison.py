"""The result of any comparison of clocks, and the files that are made of it."""

import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...core.errors import UsageError
from ...core.series import Series
from ...core.steps import Outlier, Step
from ...formats.cggtts.header import Header
from ...reports.links.facts import disturbance_warnings
from ...timing.links.link import Link, Summary, summarise


@dataclass(frozen=True)
class Comparison:
    """Any technique's series becomes one through `Link.of_series`, and gets the same summary, plot and report."""

    link: Link
    inputs: tuple[Path, ...]
    settings: Mapping[str, str] = field(default_factory=dict)
    stations: Mapping[str, Header] = field(default_factory=dict)
    """The latest CGGTTS header of each end."""

    @functools.cached_property
    def summary(self) -> Summary:
        return summarise(self.link)

    @property
    def series(self) -> Series:
        """The link's, with every step that was found in its description."""
        series = self.link.series
        return replace(series, description=replace(series.description, steps=self.steps))

    @property
    def steps(self) -> tuple[Step, ...]:
        return self.link.disturbances.steps

    @property
    def outliers(self) -> tuple[Outlier, ...]:
        return self.link.disturbances.outliers

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.link.series.warnings, *disturbance_warnings(self.link))


def write_products(
    comparison: Comparison, series: Path | None = None, plot: Path | None = None, report: Path | None = None
) -> None:
    """Write those that are named: the series as CSV or TFEX, the plot as PNG, SVG or PDF, and the report as HTML."""
    protect_inputs([path for path in (series, plot, report) if path], comparison.inputs)
    link = comparison.link
    if plot:
        from ...reports.figures import save_figure
        from ...reports.links.plots import link_figure

        save_figure(plot, link_figure(link))
    if series:
        from ..series import write_series

        write_series(series, comparison.series)
    if report:
        from ...reports.links.link_report import link_sections
        from ...reports.page import Page, write_page

        sections = link_sections(link, comparison.summary, comparison.stations)
        title = "Clock comparison"
        write_page(
            report, Page(title, link.series.name, sections, comparison.inputs, comparison.settings, comparison.warnings)
        )


def protect_inputs(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    if existing := [path for path in outputs if path.exists()]:
        for source in inputs:
            if source.exists() and any(map(source.samefile, existing)):
                raise UsageError(f"{source} is an input and would be overwritten; choose another name for the output.")

"""The files of a solution."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

import numpy as np

from ...core.arrays import Floats
from ...core.display import readable
from ...core.time import SECOND, WEEK
from ...formats.files import write_file
from ...formats.products.clock import ClockFile, Clocks, write_clock
from ...formats.tables import format_csv
from ...formats.text import header_text
from ...timing.ppp.inputs import PppSettings
from ...timing.ppp.solution import Solution
from ..links.comparison import protect_inputs
from ..links.time_series import TimeSeries
from ..series import clock_comments, write_series, write_table
from .integer_files import format_integers, integers_beside

_File: TypeAlias = str | os.PathLike[str]


@readable
@dataclass(frozen=True)
class PppSolution(Solution):
    """A solution that knows how it was made, and so can write its own files."""

    clock: TimeSeries
    settings: PppSettings = field(kw_only=True)
    inputs: tuple[Path, ...] = field(kw_only=True)

    def save(
        self,
        out: _File,
        *,
        rinex_clock: _File | None = None,
        troposphere: _File | None = None,
        plot: _File | None = None,
        report: _File | None = None,
    ) -> None:
        """Write the clock as CSV or TFEX, and whichever of the others are named."""
        others = (Path(file) if file else None for file in (rinex_clock, troposphere, plot, report))
        write_outputs(self, self.settings, self.inputs, Path(out), *others)

    def text(self) -> str:
        from ...reports.ppp.facts import solution_facts

        return "\n".join(f"{name}: {value}" for name, value in solution_facts(self).items())

    __str__ = text


def write_outputs(
    solution: Solution,
    settings: PppSettings,
    inputs: Sequence[Path],
    table: Path,
    rinex_clock: Path | None = None,
    troposphere: Path | None = None,
    plot: Path | None = None,
    report: Path | None = None,
) -> None:
    protect_inputs(filter(None, (table, rinex_clock, troposphere, plot, report)), inputs)
    if table.suffix.lower() == ".tfex":
        write_series(table, solution.clock)
    else:
        write_table(table, clock_table(solution), solution.clock)
    if solution.fixing:
        write_file(integers_beside(table), format_integers(solution))
    else:
        integers_beside(table).unlink(missing_ok=True)  # it was of the solution that is now replaced
    if rinex_clock:
        write_rinex_clock(rinex_clock, solution)
    if troposphere:
        write_troposphere(troposphere, solution)
    if plot or report:
        from ...reports.figures import save_figure
        from ...reports.page import write_page
        from ...reports.ppp.plots import residual_figure, solution_page

        if report:
            write_page(report, solution_page(solution, settings, inputs))
        if plot:
            save_figure(plot, residual_figure(solution))


def clock_table(solution: Solution) -> str:
    clock = solution.clock
    sigmas = np.zeros(len(clock)) if clock.sigmas is None else clock.sigmas
    return _table(solution, {"clock_ns": clock.values * 1e9, "sigma_ns": sigmas * 1e9})


def write_troposphere(path: Path, solution: Solution) -> None:
    found = solution.troposphere
    names = ("zenith_delay_m", "sigma_m", "north_gradient_m", "east_gradient_m")
    columns = (found.zenith_delay, found.zenith_sigma, found.north_gradient, found.east_gradient)
    write_file(path, _table(solution, dict(zip(names, columns, strict=True))))


def write_rinex_clock(path: Path, solution: Solution) -> None:
    name, clock = "".join(header_text(solution.marker).upper().split())[:9] or "SITE", solution.clock
    sigmas = None if clock.sigmas is None else clock.sigmas[:, None]
    stations = Clocks(clock.times, (name,), clock.values[:, None], sigmas)
    comments = [*clock_comments(clock.description), *(f"Not applied: {model}" for model in solution.not_applied)]
    write_clock(
        path, ClockFile(stations=stations, positions={name: solution.position}, frame=solution.frame), comments=comments
    )


def _table(solution: Solution, columns: dict[str, Floats]) -> str:
    weeks, in_week = np.divmod(solution.clock.times, WEEK)
    seconds = [time // SECOND if time % SECOND == 0 else time / SECOND for time in in_week.tolist()]
    rows = zip(weeks.tolist(), seconds, *(values.round(4).tolist() for values in columns.values()), strict=True)
    return format_csv(["gps_week", "gps_tow_s", *columns], rows)

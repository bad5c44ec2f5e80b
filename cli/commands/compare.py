from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...core.errors import UsageError
from ..output import JsonFlag, show
from . import _links as shared

if TYPE_CHECKING:
    from ...workflows.links.comparison import Comparison
    from ...workflows.links.limits import Verdict

EXAMPLE = "refsys compare demo/a demo/b --report link.html"


def command(
    a: Annotated[
        Path,
        typer.Argument(
            help="A CGGTTS or two-way file, quoted pattern, folder, STATION or STATION:RECEIVER; or a series."
        ),
    ],
    b: Annotated[Path, typer.Argument(help="The same for the other clock.")],
    mode: shared.Mode = "cv",
    first: shared.First = None,
    last: shared.Last = None,
    code: shared.Code = None,
    code_b: shared.CodeB = None,
    weights: shared.Weights = "elevation",
    ionosphere: shared.Ionosphere = "as-written",
    no_filter: shared.NoFilter = False,
    min_elevation: shared.MinElevation = None,
    min_length: shared.MinLength = None,
    max_dsg: shared.MaxDsg = None,
    satellites: shared.Satellites = None,
    exclude: shared.Exclude = None,
    same_ephemeris: Annotated[bool, typer.Option("--same-ephemeris", help="Both ends must have the same IOE.")] = False,
    outliers: shared.Outliers = None,
    unit: shared.Unit = None,
    column: shared.Column = None,
    column_b: Annotated[str | None, typer.Option(help="B's column, if it differs.")] = None,
    limit: Annotated[
        float | None, typer.Option(metavar="NS", help="Fail if an epoch is further than this from --expected.")
    ] = None,
    expected: Annotated[float | None, typer.Option(metavar="NS", help="The middle of --limit; 0 unless given.")] = None,
    series: shared.SeriesOut = None,
    plot: shared.PlotOut = None,
    report: shared.ReportOut = None,
    residuals: shared.ResidualsOut = None,
    calibration_uncertainty: shared.CalibrationUncertainty = None,
    as_json: JsonFlag = False,
) -> None:
    """Measure clock A − clock B.

    Unless told otherwise, it joins every constellation that both ends have, and leaves out tracks below 10°,
    shorter than 750 s, with a DSG above 20 ns, or more than 5 sigmas from the rest.
    """
    from ...workflows.links.compare import compare
    from ...workflows.links.comparison import write_products
    from ...workflows.links.limits import Limit, judge

    if expected is not None and limit is None:
        raise UsageError("--expected needs --limit.")
    bounds = None if limit is None else Limit(limit, expected or 0.0)
    limits = shared.track_filter(
        no_filter, min_elevation, min_length, max_dsg, satellites, exclude, outliers, same_ephemeris
    )
    settings = shared.link_settings(
        limits, first, last, code, weights, ionosphere, mode, code_b, unit, (column, column_b)
    )
    comparison = compare([a], [b], settings)
    comparison = comparison.allowing(shared.allowances(calibration_uncertainty))
    write_products(comparison, series, plot, report, residuals)
    if bounds:
        _show_verdict(comparison, judge(comparison.link.series, bounds), as_json)
    else:
        shared.show_link(comparison, as_json)


def _show_verdict(comparison: "Comparison", verdict: "Verdict", as_json: bool) -> None:
    from ...core.utc import installed_leap_table

    worst_ns, worst_utc = verdict.worst_s * 1e9, installed_leap_table().label(verdict.worst_time).iso()
    facts = {
        "passed": verdict.passed,
        "epochs_beyond": verdict.epochs_beyond,
        "worst_ns": worst_ns,
        "worst_utc": worst_utc,
    }
    failed = f"FAILED at {verdict.epochs_beyond} of {len(comparison.link.series)} epochs, which are beyond"
    outcome = "Passed: every epoch is within" if verdict.passed else failed
    text = (
        f"{shared.link_text(comparison)}\n{outcome} {verdict.limit}. The furthest is {worst_ns:.2f} ns, at {worst_utc}."
    )
    show(shared.link_json(comparison) | {"limit": vars(verdict.limit) | facts}, text, as_json, comparison.warnings)
    if not verdict.passed:
        raise typer.Exit(1)

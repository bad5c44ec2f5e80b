from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from ...core.errors import UsageError
from ..output import JsonFlag, show
from ..parameters import Argument, Option
from . import _links as shared

if TYPE_CHECKING:
    from ...workflows.links.comparison import Comparison
    from ...workflows.links.limits import Verdict

EXAMPLE = "refsys compare demo/a demo/b --report link.html"


def command(
    a: Annotated[
        Path,
        Argument(help="A CGGTTS or two-way file, quoted pattern, folder, STATION or STATION:RECEIVER; or a series."),
    ],
    b: Annotated[Path, Argument(help="The same for the other clock.")],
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
    same_ephemeris: Annotated[bool, Option("--same-ephemeris", help="Both ends must have the same IOE.")] = False,
    outliers: shared.Outliers = None,
    unit: shared.Unit = None,
    column: shared.Column = None,
    column_b: Annotated[str | None, Option(help="B's column, if it differs.")] = None,
    limit: Annotated[
        float | None, Option(metavar="NS", help="Fail if an epoch is further than this from --expected.")
    ] = None,
    expected: Annotated[float | None, Option(metavar="NS", help="The middle of --limit; 0 unless given.")] = None,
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
    from ... import compare

    if expected is not None and limit is None:
        raise UsageError("--expected needs --limit.")
    limits = shared.track_filter(
        no_filter, min_elevation, min_length, max_dsg, satellites, exclude, outliers, same_ephemeris
    )
    comparison = compare(
        a,
        b,
        mode=mode,
        codes=code,
        codes_b=code_b,
        elevation_weights=weights == "elevation",
        ionosphere=ionosphere,
        limits=limits,
        first=first,
        last=last,
        unit=unit,
        column=column,
        column_b=column_b,
        calibration_ns=shared.calibration_ns(calibration_uncertainty),
    )
    verdict = None if limit is None else comparison.judge(limit, expected or 0.0)
    comparison.save(series, plot, report, residuals)
    if verdict:
        _show_verdict(comparison, verdict, as_json)
    else:
        shared.show_link(comparison, as_json)


def _show_verdict(comparison: "Comparison", verdict: "Verdict", as_json: bool) -> None:
    from ...core.utc import utc_iso

    worst_ns, worst_utc = verdict.worst_s * 1e9, utc_iso(verdict.worst_time)
    facts = {
        "passed": verdict.passed,
        "epochs_beyond": verdict.epochs_beyond,
        "worst_ns": worst_ns,
        "worst_utc": worst_utc,
    }
    failed = f"FAILED at {verdict.epochs_beyond} of {len(comparison.link.series)} epochs, which are beyond"
    outcome = "Passed: every epoch is within" if verdict.passed else failed
    text = f"{comparison.text()}\n{outcome} {verdict.limit}. The furthest is {worst_ns:.2f} ns, at {worst_utc}."
    show(shared.link_json(comparison) | {"limit": vars(verdict.limit) | facts}, text, as_json, comparison.warnings)
    if not verdict.passed:
        raise SystemExit(1)

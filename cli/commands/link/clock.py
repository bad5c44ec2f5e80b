from pathlib import Path
from typing import Annotated

import typer

from ...output import JsonFlag
from .. import _links as shared

EXAMPLE = "refsys link clock demo/a --code GAL --plot clock.png"


def command(
    sources: Annotated[list[Path], typer.Argument(help="CGGTTS files, folders or a station folder.")],
    navigation: shared.Navigation = None,
    first: shared.First = None,
    last: shared.Last = None,
    code: Annotated[str | None, typer.Option(help="Such as L3P, GAL or GPS:L1C. GPS is preferred.")] = None,
    weights: shared.Weights = "elevation",
    ionosphere: shared.Ionosphere = "as-written",
    no_filter: shared.NoFilter = False,
    min_elevation: shared.MinElevation = None,
    min_length: shared.MinLength = None,
    max_dsg: shared.MaxDsg = None,
    satellites: shared.Satellites = None,
    exclude: shared.Exclude = None,
    outliers: shared.Outliers = None,
    series: shared.SeriesOut = None,
    plot: shared.PlotOut = None,
    report: shared.ReportOut = None,
    residuals: shared.ResidualsOut = None,
    calibration_uncertainty: shared.CalibrationUncertainty = None,
    as_json: JsonFlag = False,
) -> None:
    """Measure a station's clock − GNSS time, or − broadcast UTC.

    Tracks are filtered as in `refsys compare`.
    """
    from ....workflows.links.compare import clock_offset
    from ....workflows.links.comparison import write_products

    limits = shared.track_filter(no_filter, min_elevation, min_length, max_dsg, satellites, exclude, outliers)
    settings = shared.link_settings(limits, first, last, code, weights, ionosphere)
    comparison = clock_offset(sources, settings, navigation or ())
    comparison = comparison.allowing(shared.allowances(calibration_uncertainty))
    write_products(comparison, series, plot, report, residuals)
    shared.show_link(comparison, as_json)

from pathlib import Path
from typing import Annotated

from ...output import JsonFlag
from ...parameters import Argument, Option
from .. import _links as shared

EXAMPLE = "refsys link clock demo/a --code GAL --plot clock.png"


def command(
    sources: Annotated[list[Path], Argument(help="CGGTTS files, folders or a station folder.")],
    navigation: shared.Navigation = None,
    first: shared.First = None,
    last: shared.Last = None,
    code: Annotated[str | None, Option(help="Such as L3P, GAL or GPS:L1C. GPS is preferred.")] = None,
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
    from .... import link

    limits = shared.track_filter(no_filter, min_elevation, min_length, max_dsg, satellites, exclude, outliers)
    comparison = link.clock(
        sources,
        navigation,
        codes=code,
        elevation_weights=weights == "elevation",
        ionosphere=ionosphere,
        limits=limits,
        first=first,
        last=last,
        calibration_ns=shared.calibration_ns(calibration_uncertainty),
    )
    comparison.save(series, plot, report, residuals)
    shared.show_link(comparison, as_json)

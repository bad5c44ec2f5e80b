from pathlib import Path
from typing import Annotated

from ...output import JsonFlag
from ...parameters import Argument
from .. import _links as shared

EXAMPLE = "refsys link summary link.csv --report link.html"


def command(
    file: Annotated[Path, Argument(help="A table of dates and clock differences, TFEX, or a RINEX clock file.")],
    first: shared.First = None,
    last: shared.Last = None,
    unit: shared.Unit = None,
    column: shared.Column = None,
    series: shared.SeriesOut = None,
    plot: shared.PlotOut = None,
    report: shared.ReportOut = None,
    calibration_uncertainty: shared.CalibrationUncertainty = None,
    as_json: JsonFlag = False,
) -> None:
    """Summarise, plot and report a link of any technique."""
    from .... import link

    calibration_ns = shared.calibration_ns(calibration_uncertainty)
    comparison = link.summary(file, first=first, last=last, unit=unit, column=column, calibration_ns=calibration_ns)
    comparison.save(series, plot, report)
    shared.show_link(comparison, as_json)

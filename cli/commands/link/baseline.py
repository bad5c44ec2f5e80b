import math
from pathlib import Path
from typing import Annotated

from ...output import JsonFlag, progress, show
from ...parameters import Argument, Option
from .. import _links as shared
from ._fixed import MarkerA, MarkerB, Stations, fixed_json

EXAMPLE = "refsys link baseline a_MO.rnx b_MO.rnx --nav day_MN.rnx --series link.csv"


def command(
    a: Annotated[Path, Argument(help="One receiver's RINEX or raw file, a folder of them, or a station's folder.")],
    b: Annotated[Path, Argument(help="The other receiver's, which is subtracted.")],
    nav: Annotated[list[Path] | None, Option(metavar="PATH", help="Default: navigation among the sources.")] = None,
    antex: Annotated[list[Path] | None, Option(metavar="FILE", help="Needed only for two kinds of antenna.")] = None,
    codes: Annotated[str, Option(metavar="LIST", help="Such as L3P,L3E or GPS:C1. The first gives the level.")] = "",
    stations: Stations = None,
    marker_a: MarkerA = "",
    marker_b: MarkerB = "",
    interval: Annotated[int, Option(metavar="S", help="Faster observations are thinned to this.")] = 30,
    min_elevation: Annotated[float, Option(metavar="DEG", help="The elevation mask.")] = 10.0,
    first: shared.First = None,
    last: shared.Last = None,
    series: shared.SeriesOut = None,
    plot: shared.PlotOut = None,
    report: shared.ReportOut = None,
    as_json: JsonFlag = False,
) -> None:
    """Compare two receivers on one site by their carriers, to picoseconds, with broadcast orbits only."""
    from .... import link

    with progress("Solving") as advance:
        found = link.baseline(
            a,
            b,
            nav,
            antex=antex,
            codes=codes.split(),
            stations=stations,
            markers=(marker_a, marker_b),
            interval_s=interval,
            mask_deg=min_elevation,
            first=first,
            last=last,
            progress=advance,
        )
    found.link.comparison.save(series, plot, report)
    result = {
        "baseline_m": found.vector,
        "east_north_up_m": found.east_north_up,
        "sigma_east_north_up_m": found.sigma,
        "length_m": math.hypot(*found.vector),
        "fixed_share": found.fixed_share,
        "phase_rms_m": found.phase_rms,
        "left_out": found.left_out,
    }
    show(fixed_json(found.link) | result, found.text(), as_json, found.warnings)

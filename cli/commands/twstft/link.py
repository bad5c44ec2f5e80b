from typing import Annotated

from ...output import JsonFlag, show
from ...parameters import Option
from .. import _links as links
from . import _shared as shared

EXAMPLE = "refsys twstft link TWLABA61.055 TWLABB61.055 --series twoway.csv --report twoway.html"


def command(
    a: shared.EndA,
    b: shared.EndB,
    stations: shared.TwoStations = None,
    first: links.First = None,
    last: links.Last = None,
    ionex: shared.Ionex = None,
    tecu: Annotated[
        tuple[float, float] | None, Option(metavar="A B", help="Electron content along each end's path.")
    ] = None,
    motion: shared.Motion = False,
    uncalibrated: Annotated[bool, Option("--uncalibrated", help="Take every line as if S were 9.")] = False,
    series: links.SeriesOut = None,
    plot: links.PlotOut = None,
    report: links.ReportOut = None,
    as_json: JsonFlag = False,
) -> None:
    """Measure clock A − clock B from both ends' daily files, by the equation of their switch S."""
    from .... import twstft

    link = twstft.link(
        a,
        b,
        uncalibrated=uncalibrated,
        tecu=tecu,
        stations=stations,
        first=first,
        last=last,
        ionex=ionex,
        motion=motion,
    )
    link.comparison.save(series, plot, report)
    show(shared.two_way_json(link), link.text(), as_json, link.warnings)

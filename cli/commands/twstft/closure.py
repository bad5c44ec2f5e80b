from ...output import JsonFlag, show
from .. import _links as links
from . import _shared as shared

EXAMPLE = "refsys twstft closure laba labb labc"


def command(
    a: shared.EndA,
    b: shared.EndB,
    c: shared.EndC,
    stations: shared.ThreeStations = None,
    first: links.First = None,
    last: links.Last = None,
    ionex: shared.Ionex = None,
    motion: shared.Motion = False,
    series: links.SeriesOut = None,
    plot: links.PlotOut = None,
    report: links.ReportOut = None,
    as_json: JsonFlag = False,
) -> None:
    """Sum the links A − B, B − C and C − A, which should give zero."""
    from .... import twstft

    triangle = twstft.closure(a, b, c, stations=stations, first=first, last=last, ionex=ionex, motion=motion)
    closure, sides = triangle.comparison, triangle.links
    closure.save(series, plot, report)
    result = links.link_json(closure) | {"links": [shared.two_way_json(side) for side in sides]}
    show(result, triangle.text(), as_json, triangle.warnings)

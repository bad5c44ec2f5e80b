from ....output import JsonFlag
from ... import _links as links
from .. import _shared as shared

EXAMPLE = "refsys twstft calibrate triangle laba labb labc"


def command(
    a: shared.EndA,
    b: shared.EndB,
    c: shared.EndC,
    stations: shared.ThreeStations = None,
    first: links.First = None,
    last: links.Last = None,
    ionex: shared.Ionex = None,
    motion: shared.Motion = False,
    as_json: JsonFlag = False,
) -> None:
    """Calibrate A − B from the calibrated links of both with C."""
    from ..... import twstft

    found = twstft.calibrate_triangle(a, b, c, stations=stations, first=first, last=last, ionex=ionex, motion=motion)
    shared.show_link_calibration(found, as_json)

from pathlib import Path
from typing import Annotated

from ....output import JsonFlag
from ....parameters import Option
from ... import _links as links
from .. import _shared as shared

EXAMPLE = "refsys twstft calibrate gnss laba labb --reference ppp-link.csv --uncertainty 1.5"


def command(
    a: shared.EndA,
    b: shared.EndB,
    reference: Annotated[Path, Option(metavar="FILE", help="A − B, as refsys compare --series writes it.")],
    uncertainty: Annotated[float, Option(metavar="NS", min=0, help="Of the reference's calibration, 1σ.")],
    stations: shared.TwoStations = None,
    first: links.First = None,
    last: links.Last = None,
    ionex: shared.Ionex = None,
    motion: shared.Motion = False,
    unit: links.Unit = None,
    as_json: JsonFlag = False,
) -> None:
    """Align the two-way link A − B with a calibrated GNSS link of the same clocks."""
    from ..... import twstft

    found = twstft.calibrate_gnss(
        a, b, reference, uncertainty, unit=unit, stations=stations, first=first, last=last, ionex=ionex, motion=motion
    )
    shared.show_link_calibration(found, as_json)

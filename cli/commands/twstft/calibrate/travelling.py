from pathlib import Path
from typing import Annotated

from ....output import JsonFlag
from ....parameters import Argument, Option
from ... import _links as links
from .. import _shared as shared

EXAMPLE = "refsys twstft calibrate travelling laba labb mobile --uncertainty 0.5"


def command(
    a: shared.EndA,
    b: shared.EndB,
    mobile: Annotated[Path, Argument(help="The same for the travelling station.")],
    uncertainty: Annotated[
        float, Option(metavar="NS", min=0, help="What the readings cannot show, such as that of REFDELAY; 1σ.")
    ],
    transponder: Annotated[float | None, Option(metavar="NS", help="A's XPNDR on its link with B.")] = None,
    stations: shared.ThreeStations = None,
    first: links.First = None,
    last: links.Last = None,
    as_json: JsonFlag = False,
) -> None:
    """Calibrate A − B with an earth station that shared the clock of each in turn."""
    from ..... import twstft

    found = twstft.calibrate_travelling(
        a, b, mobile, uncertainty, transponder_ns=transponder, stations=stations, first=first, last=last
    )
    shared.show_link_calibration(found, as_json)

"""The options that the SBAS commands share."""

from pathlib import Path
from typing import Annotated, Literal

from ...parameters import Argument, Option

Sources = Annotated[
    list[Path],
    Argument(metavar="FILE...", help="Captures; or RINEX with .sbs or .ems logs; or a folder or a station."),
]
Position = Annotated[
    tuple[float, float, float] | None, Option(metavar="X Y Z", help="Of the antenna's phase centre, in metres.")
]
Delay = Annotated[float | None, Option(metavar="NS", help="INT DLY + CAB DLY − REF DLY of the GEO's signal.")]
Receiver = Annotated[str | None, Option(metavar="NAME", help="Which of a station's receivers, if it has several.")]
Geos = Annotated[str | None, Option("--geo", metavar="LIST", help="Use only these, such as S29 or 129,137.")]
Ionosphere = Annotated[
    Literal["grid", "carrier", "klobuchar", "none"],
    Option(help="The SBAS grid, half of code minus carrier, GPS's model, or no correction."),
]
Track = Annotated[
    int, Option(metavar="S", min=3, max=86_400, help="The length of a track. 780 follows the BIPM's schedule.")
]
Value = Annotated[
    Literal["refsv", "refsys", "gat", "utc"],
    Option(help="The GEO's own clock, with its broadcast correction, network time, or UTC."),
]

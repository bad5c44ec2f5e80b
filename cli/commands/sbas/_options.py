"""The options that the SBAS commands share."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from ....core.errors import UsageError
from ....station.folder.layout import is_station

if TYPE_CHECKING:
    from ....timing.links.selection import TrackFilter
    from ....workflows.links.days import Days
    from ....workflows.sbas.links import GeoSettings
    from ....workflows.sbas.sources import Source

Sources = Annotated[
    list[Path],
    typer.Argument(metavar="FILE...", help="Captures; or RINEX with .sbs or .ems logs; or a folder or a station."),
]
Position = Annotated[
    tuple[float, float, float] | None, typer.Option(metavar="X Y Z", help="Of the antenna's phase centre, in metres.")
]
Delay = Annotated[float | None, typer.Option(metavar="NS", help="INT DLY + CAB DLY − REF DLY of the GEO's signal.")]
Receiver = Annotated[
    str | None, typer.Option(metavar="NAME", help="Which of a station's receivers, if it has several.")
]
Geos = Annotated[str | None, typer.Option("--geo", metavar="LIST", help="Use only these, such as S29 or 129,137.")]
Ionosphere = Annotated[
    Literal["grid", "carrier", "klobuchar", "none"],
    typer.Option(help="The SBAS grid, half of code minus carrier, GPS's model, or no correction."),
]
Track = Annotated[
    int, typer.Option(metavar="S", min=3, max=86_400, help="The length of a track. 780 follows the BIPM's schedule.")
]
Value = Annotated[
    Literal["refsv", "refsys", "gat", "utc"],
    typer.Option(help="The GEO's own clock, with its broadcast correction, network time, or UTC."),
]


def geo_settings(
    geos: Geos, ionosphere: Ionosphere, track: int, first: str | None, last: str | None, limits: "TrackFilter"
) -> "GeoSettings":
    from ....workflows.links.days import Days
    from ....workflows.sbas.links import GeoSettings, geo_number

    numbers = tuple(dict.fromkeys(map(geo_number, (geos or "").replace(",", " ").split())))
    return GeoSettings(numbers, ionosphere, track, limits, Days.parse(first, last))


def source(paths: Sequence[Path], position: Position, delay_ns: Delay, receiver: Receiver, days: "Days") -> "Source":
    from ....workflows.sbas.sources import Source

    if not any(is_station(path) for path in paths):
        if receiver is not None:
            raise UsageError("A receiver can be named only in a station folder.")
        return Source(paths, position, delay_ns)
    if len(paths) > 1:
        raise UsageError("Give either one station folder, or files.")
    from ....workflows.sbas.station import geo_source

    return geo_source(paths[0], receiver, days, position, delay_ns)

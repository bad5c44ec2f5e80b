import math
from pathlib import Path
from typing import Annotated

from ..output import JsonFlag, show
from ..parameters import Argument, Option
from ._products import Antex, Biases, Blq, Clocks, Erp, Orbits

EXAMPLE = "refsys survey day_MO.rnx --nav day_MN.rnx"


def command(
    sources: Annotated[list[Path], Argument(metavar="OBS... | DIR", help="RINEX or raw files, or a station.")],
    nav: Annotated[list[Path] | None, Option(metavar="FILE", help="RINEX navigation; can be repeated.")] = None,
    receiver: Annotated[str | None, Option(help="Which of a station's receivers, if it has several.")] = None,
    orbits: Orbits = None,
    clocks: Clocks = None,
    antex: Antex = None,
    blq: Blq = None,
    erp: Erp = None,
    biases: Biases = None,
    antenna: Annotated[str, Option(metavar="NAME", help="With --orbits: its IGS name and radome.")] = "",
    as_json: JsonFlag = False,
) -> None:
    """Find the antenna's position, with its uncertainty.

    The position is that of the phase centre, as CGGTTS wants it. Of a station, the last 24 hours are used.
    With precise products it comes from the carrier phase, to about a centimetre in a day.
    """
    from ... import rinex
    from ...core.time import iso

    found = rinex.survey(
        sources,
        nav,
        receiver=receiver,
        orbits=orbits,
        clocks=clocks,
        antex=antex,
        blq=blq,
        erp=erp,
        biases=biases,
        antenna=antenna,
    )
    digits = 2 if (marker := found.marker) is None else 3
    latitude, longitude = math.degrees(found.place.latitude), math.degrees(found.place.longitude)
    east, north, up = found.uncertainty
    codes = [code.name for code in found.codes]
    result = {
        "position_m": found.position,
        "uncertainty_m": math.hypot(east, north, up),
        "uncertainty_east_north_up_m": found.uncertainty,
        "latitude_deg": latitude,
        "longitude_deg": longitude,
        "height_m": found.place.height,
        "first": iso(found.first),
        "last": iso(found.last),
        "satellites": found.satellites,
        "codes": codes,
    }
    lines = [
        f"position = [{', '.join(f'{value:.{digits}f}' for value in found.position)}]",
        f"Latitude {latitude:.7f}°, longitude {longitude:.7f}°, height {found.place.height:.2f} m above the ellipsoid",
        f"Standard uncertainty: {east:.{digits}f} m east, {north:.{digits}f} m north, {up:.{digits}f} m up",
        f"From {found.satellites} satellites ({', '.join(codes)}), {iso(found.first)} to {iso(found.last)} GPS time",
    ]
    if marker is not None:
        result["marker_m"] = marker
        lines.append(f"The marker is at {' '.join(f'{value:.3f}' for value in marker)}")
    show(result, "\n".join(lines), as_json, found.warnings)

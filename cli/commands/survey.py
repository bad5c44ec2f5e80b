import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...core.errors import UsageError
from ..output import JsonFlag, show
from ._products import Antex, Biases, Blq, Clocks, Erp, Orbits

if TYPE_CHECKING:
    from ...core.navigation import Navigation
    from ...core.observations import Observations

EXAMPLE = "refsys survey day_MO.rnx --nav day_MN.rnx"


def command(
    sources: Annotated[list[Path], typer.Argument(metavar="OBS... | DIR", help="RINEX or raw files, or a station.")],
    nav: Annotated[list[Path] | None, typer.Option(metavar="FILE", help="RINEX navigation; can be repeated.")] = None,
    receiver: Annotated[str | None, typer.Option(help="Which of a station's receivers, if it has several.")] = None,
    orbits: Orbits = None,
    clocks: Clocks = None,
    antex: Antex = None,
    blq: Blq = None,
    erp: Erp = None,
    biases: Biases = None,
    antenna: Annotated[str, typer.Option(metavar="NAME", help="With --orbits: its IGS name and radome.")] = "",
    as_json: JsonFlag = False,
) -> None:
    """Find the antenna's position, with its uncertainty.

    The position is that of the phase centre, as CGGTTS wants it. Of a station, the last 24 hours are used.
    With precise products it comes from the carrier phase, to about a centimetre in a day.
    """
    from ...core.time import iso

    marker = None
    if orbits or clocks or antex or blq or erp or biases or antenna:
        from ...workflows.ppp.products import ProductFiles
        from ...workflows.ppp.survey import precise_survey

        products = ProductFiles(orbits or (), clocks or (), antex or (), blq or (), erp or (), biases or ())
        of_station = any(source.is_dir() for source in sources)
        found, marker = precise_survey(_records(sources, [], receiver)[0] if of_station else sources, products, antenna)
        warnings = found.warnings
    else:
        from ...timing.survey import survey

        observations, navigation = _records(sources, nav or [], receiver)
        found = survey(observations, navigation)
        warnings = (*observations.warnings, *navigation.warnings, *found.warnings)
    digits = 2 if marker is None else 3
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
    show(result, "\n".join(lines), as_json, warnings)


def _records(sources: list[Path], nav: list[Path], receiver: str | None) -> "tuple[Observations, Navigation]":
    if any(source.is_dir() for source in sources):
        from ...workflows.station.logged import logged_records

        if len(sources) > 1 or nav:
            raise UsageError("Give either one station folder, or RINEX files with --nav.")
        return logged_records(sources[0], receiver)

    from ...workflows.tracks.rinex import read_records

    if receiver is not None:
        raise UsageError("--receiver is for a station; files are those of one receiver.")
    return read_records(sources, nav)

from pathlib import Path
from typing import Annotated

import typer

from ..output import JsonFlag, show

EXAMPLE = "refsys check lab"


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The station's folder.")],
    as_json: JsonFlag = False,
) -> None:
    """Check a station's configuration.

    No instrument is opened, so it is safe beside a running daemon. A mistake gives exit status 78.
    """
    from ...station.folder.station import Station
    from ...workflows.station.first_day import station_warnings

    station = Station.load(folder)
    instruments = {
        name: {"role": section.role, "model": section.model, "address": section.address}
        for name, section in station.config.instruments.items()
    }
    lines = [f"  {name}: {item['role']} {item['model']} at {item['address']}" for name, item in instruments.items()]
    warnings = station_warnings(station)
    text = "\n".join([f"The configuration of {folder} is valid.", *lines])
    show({"instruments": instruments, "warnings": warnings}, text, as_json, warnings)

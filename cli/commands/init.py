from pathlib import Path
from typing import Annotated

import typer

from ..output import JsonFlag, show

EXAMPLE = "refsys init lab"


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The new station's folder.")],
    as_json: JsonFlag = False,
) -> None:
    """Start a station folder with a commented station.toml."""
    from ...workflows.station.first_day import create_station

    path = create_station(folder)
    show({"configuration": path}, f"Wrote {path}. Edit it, then: refsys check {folder}", as_json)

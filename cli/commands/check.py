from pathlib import Path
from typing import Annotated

from ..output import JsonFlag, show
from ..parameters import Argument
from ._instrument import listed

EXAMPLE = "refsys check lab"


def command(
    folder: Annotated[Path, Argument(metavar="DIR", help="The station's folder.")],
    as_json: JsonFlag = False,
) -> None:
    """Check a station's configuration.

    No instrument is opened, so it is safe beside a running daemon. A mistake gives exit status 78.
    """
    from ... import Station

    checked = Station(folder).check()
    (instruments, lines), warnings = listed(checked.instruments), checked.warnings
    text = "\n".join([f"The configuration of {folder} is valid.", *lines])
    show({"instruments": instruments, "warnings": warnings}, text, as_json, warnings)

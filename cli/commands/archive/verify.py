from pathlib import Path
from typing import Annotated

from ...output import JsonFlag, show
from ...parameters import Argument

EXAMPLE = "refsys archive verify lab"


def command(
    folder: Annotated[Path, Argument(metavar="DIR", help="The station's folder.")],
    as_json: JsonFlag = False,
) -> None:
    """Check every raw file against its checksums.

    Damage gives exit status 1. A last record that a crash cut short is reported apart, and is no damage.
    """
    from .... import Station

    verdict = Station(folder).verify()
    result = {
        "files": verdict.files,
        "damaged": len(verdict.damaged),
        "torn": len(verdict.torn),
        "problems": verdict.damaged,
    }
    summary = f"{verdict.files} files: {len(verdict.damaged)} damaged, {len(verdict.torn)} with a torn last record."
    show(result, "\n".join([*verdict.damaged, summary]), as_json, verdict.torn)
    if verdict.damaged:
        raise SystemExit(1)

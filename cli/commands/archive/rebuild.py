from pathlib import Path
from typing import Annotated

from ...output import JsonFlag, progress, show
from ...parameters import Argument, Option

EXAMPLE = "refsys archive rebuild lab --out again"


def command(
    folder: Annotated[Path, Argument(metavar="DIR", help="The station's folder.")],
    out: Annotated[Path, Option(metavar="DIR2", help="Where rinex/ and cggtts/ are written.")],
    as_json: JsonFlag = False,
) -> None:
    """Make all RINEX and CGGTTS again from the raw archive.

    Each epoch is processed under the set-up of its own time. Nothing in the station's folder changes.
    """
    from .... import Station

    with progress("Rebuilding") as advance:
        rebuilt = Station(folder).rebuild(out, progress=advance)
    result = {"files": len(rebuilt.files), "products": rebuilt.files, "warnings": rebuilt.warnings}
    show(
        result,
        "\n".join([*rebuilt.summaries, f"Wrote {len(rebuilt.files)} files under {out}."]),
        as_json,
        rebuilt.warnings,
    )

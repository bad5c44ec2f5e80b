from pathlib import Path
from typing import Annotated

from ...output import JsonFlag, progress, show
from ...parameters import Argument, Option

EXAMPLE = "refsys archive restore copy --to restored"


def command(
    copy: Annotated[Path, Argument(metavar="COPY", help="A backup, or a folder that delivery has filled.")],
    to: Annotated[Path, Option(metavar="DIR", help="The station's new folder. It must hold no data yet.")],
    as_json: JsonFlag = False,
) -> None:
    """Make a station's folder from a copy, and check every file.

    Damaged files are named and give exit status 1. All the others are restored.
    """
    from .... import Station

    with progress("Restoring") as advance:
        done = Station(to).restore(copy, progress=advance)
    result = {"files": done.files, "damaged": len(done.damaged), "problems": done.damaged, "warnings": done.warnings}
    summary = f"Restored {done.files} files to {to}: {len(done.damaged)} damaged."
    show(result, "\n".join([*done.damaged, summary]), as_json, done.warnings)
    if done.damaged:
        raise SystemExit(1)

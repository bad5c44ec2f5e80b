from pathlib import Path
from typing import Annotated

from ...output import JsonFlag, progress, show
from ...parameters import Option
from .._past import Folder

EXAMPLE = "refsys archive backup lab --to copy"


def command(
    folder: Folder,
    to: Annotated[Path, Option(metavar="COPY", help="A new folder, or one of an earlier backup.")],
    as_json: JsonFlag = False,
) -> None:
    """Copy all that a new computer needs, secrets aside. Only what has changed is copied.

    It is safe beside a running daemon. A damaged file never replaces its copy, and gives exit status 1.
    """
    from .... import Station

    with progress("Copying") as advance:
        done = Station(folder).back_up(to, progress=advance)
    result = {"files": done.files, "copied": done.copied, "damaged": len(done.damaged), "problems": done.damaged}
    summary = f"{to} holds {done.files} files: {done.copied} were copied now, and {len(done.damaged)} are damaged."
    show(result, "\n".join([*done.damaged, summary]), as_json, done.warnings)
    if done.damaged:
        raise SystemExit(1)

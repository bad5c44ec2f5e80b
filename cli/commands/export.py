from pathlib import Path
from typing import Annotated

from ..output import JsonFlag, counted, progress, show
from ..parameters import Option
from ._record import First, Folder, Last

EXAMPLE = "refsys export lab --out week.csv --from 2026-01-12 --to 2026-01-18 --column tic:interval --column room"


def command(
    folder: Folder,
    out: Annotated[Path, Option(metavar="CSV", help="The table to write.")],
    first: First = None,
    last: Last = None,
    column: Annotated[
        list[str] | None,
        Option(metavar="INSTRUMENT:QUANTITY", help="Only this, or all of an instrument; can be repeated."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Write what a station's instruments read as a CSV table.

    By default it has every quantity of every day. It is safe while the station runs.
    """
    from ... import Station

    with progress("Exporting") as advance:
        done = Station(folder).export(out, first, last, columns=column, progress=advance)
    size = f"{counted(done.rows, 'row')} of {counted(len(done.columns), 'column')}"
    show({"file": out, **done._asdict()}, f"Wrote {out}: {size}, {done.first} to {done.last}.", as_json, done.warnings)

"""What the commands that change a station's past share."""

import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from ..output import counted, show
from ..parameters import Argument, Option

if TYPE_CHECKING:
    from ...workflows.station.setup import Outcome

Folder = Annotated[Path, Argument(metavar="DIR", help="The station's folder.")]
Receiver = Annotated[str | None, Option(metavar="NAME", help="Only this receiver.")]
Start = Annotated[str, Option("--from", metavar="DATE", help="In UTC: YYYY-MM-DD, YYYY-MM-DDTHH:MM or an MJD.")]
Until = Annotated[
    str | None, Option(metavar="DATE", help="The span ends just before this. By default it runs up to now.")
]
Reason = Annotated[str, Option(metavar="TEXT", help="Why. It is recorded with each file that is replaced.")]


def tell_day(day: str) -> None:
    print(f"Made {day}.", file=sys.stderr, flush=True)


def show_outcome(outcome: "Outcome", as_json: bool, dry_run: bool = False) -> None:
    if not outcome.changes:
        last = "The span has that set-up already."
    elif dry_run:
        last = "Nothing was changed."
    elif outcome.days is None:
        last = "The running daemon will make those days again. The files that this replaces are kept in superseded/."
    else:
        last = f"Made {counted(len(outcome.days), 'day')} again. What this replaced is kept in superseded/."
    show(asdict(outcome), "\n".join([*outcome.changes, last]), as_json, outcome.warnings)

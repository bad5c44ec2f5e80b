from pathlib import Path
from typing import Annotated, Literal

from ...output import JsonFlag, counted, show
from ...parameters import Argument, Option
from .._past import Folder, Reason, Receiver, tell_day

EXAMPLE = "refsys archive fill lab sept015a.26_ sept015b.26_"


def command(
    folder: Folder,
    files: Annotated[
        list[Path], Argument(metavar="FILES...", help="The receiver's raw or RINEX files, or folders of them.")
    ],
    receiver: Receiver = None,
    reason: Reason = "",
    setup: Annotated[
        Literal["earlier", "later"] | None, Option(help="Which held in an outage across a change of equipment.")
    ] = None,
    trust: Annotated[bool, Option("--trust", help="Take files that cannot show whose they are.")] = False,
    dry_run: Annotated[bool, Option("--dry-run", help="Only say what would be filled.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Fill outages from the receiver's own log, make those days again, and keep the files that this replaces."""
    from .... import Station
    from ....station.folder.alarms import utc_text

    result = Station(folder).fill(
        files,
        receiver=receiver,
        reason=reason,
        setup=setup,
        trust=trust,
        dry_run=dry_run,
        progress=tell_day,
    )
    filled = [{"from": utc_text(first), "until": utc_text(last)} for first, last in result.filled]
    lines = [f"{'Would fill' if dry_run else 'Filled'} {span['from']} to {span['until']}." for span in filled]
    if not result.files:
        lines.append("Nothing was added: the files fill no outage.")
    elif dry_run:
        lines.append("Nothing was changed.")
    elif result.days is None:
        lines.append("The running daemon will make those days again. What this replaces is kept in superseded/.")
    else:
        lines.append(f"Made {counted(len(result.days), 'day')} again. What this replaced is kept in superseded/.")
    show({"files": result.files, "filled": filled, "days": result.days}, "\n".join(lines), as_json, result.warnings)

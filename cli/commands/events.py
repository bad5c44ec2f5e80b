from typing import Annotated

from ..output import JsonFlag, show
from ..parameters import Option
from ._record import First, Folder, Last, event_json, event_line

EXAMPLE = "refsys events lab --from 2026-01-15 --to 2026-01-15 --kind alarm"


def command(
    folder: Folder,
    first: First = None,
    last: Last = None,
    source: Annotated[
        list[str] | None, Option(metavar="NAME", help="Only of this instrument or part; can be repeated.")
    ] = None,
    kind: Annotated[
        list[str] | None, Option(metavar="WORD", help="Only this kind, such as alarm or note; can be repeated.")
    ] = None,
    text: Annotated[str, Option(metavar="WORDS", help="Only those whose text has this.")] = "",
    as_json: JsonFlag = False,
) -> None:
    """List what happened at a station, on any date of its life."""
    from ... import Station

    found = Station(folder).events(first, last, sources=source, kinds=kind, text=text)
    events, warnings = found.events, found.warnings
    lines = "" if as_json else "\n".join(map(event_line, events)) or "There is no such event."
    show({"events": [event_json(one) for one in events if as_json]}, lines, as_json, warnings)

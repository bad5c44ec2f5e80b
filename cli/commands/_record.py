"""What the commands about a station's record share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from ..parameters import Argument, Option

if TYPE_CHECKING:
    from ...station.folder.alarms import Event

Folder = Annotated[Path, Argument(metavar="DIR", help="The station's folder.")]
First = Annotated[
    str | None,
    Option("--from", metavar="DATE", help="In UTC: YYYY-MM-DD, YYYY-MM-DDTHH:MM, an MJD, today or yesterday."),
]
Last = Annotated[str | None, Option("--to", metavar="DATE", help="The last day or time, which is included.")]
Key = Annotated[str, Argument(metavar="KEY", help="As refsys status shows it, such as antenna:gnss.")]
Note = Annotated[str, Option(metavar="TEXT", help="Why. It is shown with the alarm.")]
By = Annotated[str | None, Option(metavar="NAME", help="Who you are; by default your user name.")]


def event_json(event: "Event") -> dict[str, str]:
    from ...station.folder.alarms import utc_text

    return event._asdict() | {"time": utc_text(event.time)}


def event_line(event: "Event") -> str:
    from ...station.folder.alarms import utc_text

    line = f"{utc_text(event.time)} {event.source} {event.kind}: {event.text}" + f" ({event.by})" * (
        event.kind == "note"
    )
    return "".join(letter if letter.isprintable() else " " for letter in line)

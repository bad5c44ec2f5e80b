from typing import Annotated

from ..output import JsonFlag, show
from ..parameters import Argument, Option
from ._record import By, Folder, event_json, event_line

EXAMPLE = "refsys log lab 'Changed the antenna cable.'"


def command(
    folder: Folder,
    text: Annotated[list[str], Argument(metavar="TEXT", help="What was done or seen.")],
    at: Annotated[str | None, Option(metavar="TIME", help="When, in UTC, as YYYY-MM-DDTHH:MM; by default now.")] = None,
    by: By = None,
    as_json: JsonFlag = False,
) -> None:
    """Add a note to a station's logbook.

    It is listed by 'refsys events', and marked on the plots of the status page.
    """
    from ... import Station

    event = Station(folder).log(" ".join(text), at=at, by=by)
    show(event_json(event), event_line(event), as_json)

from typing import Annotated

from ...output import JsonFlag, show
from ...parameters import Option
from .._record import By, Folder, Key, Note, event_json, event_line

EXAMPLE = "refsys alarm put-off lab no-data:tic --until 2h --note 'The counter is on the bench.'"


def command(
    folder: Folder,
    key: Key,
    until: Annotated[
        str, Option("--until", "--for", metavar="TIME", help="In UTC as YYYY-MM-DDTHH:MM, or 30min, 2h, 3d.")
    ],
    note: Note = "",
    by: By = None,
    as_json: JsonFlag = False,
) -> None:
    """Keep an alarm quiet until a time, also one that planned work will raise.

    A key without an instrument's name covers all of its kind. If the alarm stands at that time, it is sent again.
    """
    from .... import Station

    event = Station(folder).put_off_alarm(key, until, note=note, by=by)
    show(event_json(event), event_line(event), as_json)

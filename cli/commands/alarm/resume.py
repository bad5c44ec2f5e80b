from ...output import JsonFlag, show
from .._record import By, Folder, Key, event_json, event_line

EXAMPLE = "refsys alarm resume lab no-data:tic"


def command(folder: Folder, key: Key, by: By = None, as_json: JsonFlag = False) -> None:
    """Let an alarm that was acknowledged or put off count again."""
    from .... import Station

    event = Station(folder).resume_alarm(key, by=by)
    show(event_json(event), event_line(event), as_json)

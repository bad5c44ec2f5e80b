from ...output import JsonFlag, show
from .._record import By, Folder, Key, Note, event_json, event_line

EXAMPLE = "refsys alarm acknowledge lab antenna:gnss --note 'A new cable is ordered.'"


def command(folder: Folder, key: Key, note: Note = "", by: By = None, as_json: JsonFlag = False) -> None:
    """Say that a standing alarm is known.

    It stays listed, but no longer counts for the station's status, until it clears or becomes critical.
    """
    from .... import Station

    event = Station(folder).acknowledge_alarm(key, note=note, by=by)
    show(event_json(event), event_line(event), as_json)

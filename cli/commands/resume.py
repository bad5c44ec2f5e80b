from ..output import JsonFlag
from ._running import Folder, Instrument, show_applied

EXAMPLE = "refsys resume lab rb"


def command(folder: Folder, name: Instrument, as_json: JsonFlag = False) -> None:
    """Log a paused instrument again."""
    from ... import Station

    show_applied(Station(folder).resume(name), as_json)

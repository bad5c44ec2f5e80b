from ..output import JsonFlag
from ._running import Folder, show_applied

EXAMPLE = "refsys reload lab"


def command(folder: Folder, as_json: JsonFlag = False) -> None:
    """Apply an edited station.toml to the running station.

    Only what has changed is touched. A faulty file is refused with exit status 78, and the old one runs on.
    """
    from ... import Station

    show_applied(Station(folder).reload(), as_json)

from typing import Annotated

from ..output import JsonFlag
from ..parameters import Option
from ._running import Folder, Instrument, show_applied

EXAMPLE = "refsys pause lab rb --reason 'New power supply.'"


def command(
    folder: Folder,
    name: Instrument,
    reason: Annotated[str, Option(metavar="TEXT", help="For the events and the status page.")] = "",
    as_json: JsonFlag = False,
) -> None:
    """Stop logging one instrument, and free its port for bench work.

    The pause lasts until `refsys resume`, also across a restart. After two hours it raises a warning.
    """
    from ... import Station

    show_applied(Station(folder).pause(name, reason), as_json)

from typing import Annotated

from ...output import JsonFlag
from ...parameters import Option
from .._past import Folder, Reason, Receiver, show_outcome, tell_day

EXAMPLE = "refsys setup confirm lab --reason 'It agrees with the second receiver to 0.2 ns.'"


def command(
    folder: Folder,
    receiver: Receiver = None,
    at: Annotated[str | None, Option(metavar="DATE", help="For the equipment of that UTC time, not today's.")] = None,
    reason: Reason = "",
    as_json: JsonFlag = False,
) -> None:
    """Declare that the old delays still hold after a change of receiver, antenna, counter or setting."""
    from .... import Station

    outcome = Station(folder).confirm_delays(receiver=receiver, at=at, reason=reason, progress=tell_day)
    show_outcome(outcome, as_json)

from typing import TYPE_CHECKING, Any

from ...output import JsonFlag, show
from .._past import Folder, Receiver

if TYPE_CHECKING:
    from ....workflows.station.setup import ListedPeriod

EXAMPLE = "refsys setup history lab"


def command(folder: Folder, receiver: Receiver = None, as_json: JsonFlag = False) -> None:
    """List the periods in which a receiver's position, wiring, equipment and undated delays stayed the same."""
    from .... import Station

    setup = Station(folder).setup(receiver=receiver)
    show(
        {"periods": list(map(_json, setup.periods)), "warnings": setup.warnings}, setup.text(), as_json, setup.warnings
    )


def _json(listed: "ListedPeriod") -> dict[str, Any]:
    from ....station.folder.alarms import utc_text

    period = listed.period
    return {
        "receiver": listed.receiver,
        "from": utc_text(period.first),
        "until": listed.until and utc_text(listed.until),
        "last_data": utc_text(period.last),
        "position_m": period.setup.receiver.position,
        "serial": period.identity.serial,
        "changed": list(listed.changed),
        "calibrated": listed.calibrated,
        "assumed": period.assumed,
        "setup": period.setup.stored(),
        "found": period.found,
    }

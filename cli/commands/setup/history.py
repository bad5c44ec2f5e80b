from typing import TYPE_CHECKING, Any

from ...output import JsonFlag, show
from .._past import Folder, Receiver

if TYPE_CHECKING:
    from ....workflows.station.setup import ListedPeriod

EXAMPLE = "refsys setup history lab"


def command(folder: Folder, receiver: Receiver = None, as_json: JsonFlag = False) -> None:
    """List the periods in which a receiver's position, wiring, equipment and undated delays stayed the same."""
    from ....station.folder.station import Station
    from ....workflows.station.setup import list_periods

    warnings: list[str] = []
    periods = list_periods(Station.load(folder), receiver, warnings)
    text = "\n\n".join(map(_text, periods)) or "Nothing with a date has been logged yet."
    show({"periods": list(map(_json, periods)), "warnings": warnings}, text, as_json, warnings)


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


def _text(listed: "ListedPeriod") -> str:
    from ....station.folder.alarms import one_line, utc_text
    from ....workflows.station.setup import worded

    period, receiver = listed.period, listed.period.setup.receiver
    lines = [
        f"{listed.receiver}, {utc_text(period.first)} to {utc_text(period.last)}",
        f"  {period.identity}; wiring {receiver.wiring}; position {worded(receiver.position)}",
        f"  {'Calibrated' if listed.calibrated else 'Not calibrated'}" + "; the set-up is assumed" * period.assumed,
        *(f"  Changed: {key} from {worded(old)} to {worded(new)}" for key, (old, new) in listed.changed.items()),
    ]
    return "\n".join(map(one_line, lines))

from typing import Annotated

from ....core.errors import UsageError
from ...output import JsonFlag, show
from ...parameters import Option

EXAMPLE = "refsys time transport --at 0,51.5,-0.1,10000 --at 7.5,38.9,-77.1,10000"


def command(
    waypoints: Annotated[
        list[str], Option("--at", metavar="HOURS,LAT,LON,H", help="A waypoint; H is metres above sea level. Repeat it.")
    ],
    as_json: JsonFlag = False,
) -> None:
    """Give what a carried clock gains on one at sea level. It follows great circles between the waypoints."""
    from .... import relativity

    height, speed, rotation, total = relativity.transport([_waypoint(text) for text in waypoints])
    show(
        {"height_ns": height, "speed_ns": speed, "rotation_ns": rotation, "total_ns": total},
        f"The clock gains {total:+.2f} ns: {height:+.2f} by height, {speed:+.2f} by speed, "
        f"{rotation:+.2f} by the Earth's rotation.",
        as_json,
    )


def _waypoint(text: str) -> tuple[float, float, float, float]:
    try:
        hours, latitude, longitude, height = map(float, text.split(","))
    except ValueError:
        raise UsageError(f"--at takes hours, latitude, longitude and height with commas, not {text!r}.") from None
    return hours, latitude, longitude, height

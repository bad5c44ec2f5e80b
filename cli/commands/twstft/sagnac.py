from typing import Annotated

from ...output import JsonFlag, show
from ...parameters import Option

EXAMPLE = "refsys twstft sagnac --from 40.0 -105.3 1650 --to 38.9 -77.1 50 --satellite -97"

_PLACE = "Degrees north, degrees east, and metres above the ellipsoid."


def command(
    start: Annotated[tuple[float, float, float], Option("--from", metavar="LAT LON H", help=_PLACE)],
    end: Annotated[tuple[float, float, float], Option("--to", metavar="LAT LON H", help="The same.")],
    satellite: Annotated[float, Option(metavar="LON", help="Degrees east; west is negative.")],
    as_json: JsonFlag = False,
) -> None:
    """What the Earth's rotation adds to a signal's flight through a geostationary satellite.

    It is positive eastward. It is also the term that a two-way link adds to clock FROM − clock TO.
    """
    from .... import twstft

    found = twstft.sagnac(start, end, satellite)
    up_ns, down_ns, total_ns = found.uplink_s * 1e9, found.downlink_s * 1e9, found.total_s * 1e9
    text = f"{total_ns:+z.3f} ns: {up_ns:+z.3f} ns up and {down_ns:+z.3f} ns down"
    show({"total_ns": total_ns, "uplink_ns": up_ns, "downlink_ns": down_ns}, text, as_json)

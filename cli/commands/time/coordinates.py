from typing import Annotated

from ...output import JsonFlag, show
from ...parameters import Option

EXAMPLE = "refsys time coordinates --geodetic 39.995 -105.263 1648.4"


def command(
    geodetic: Annotated[
        tuple[float, float, float] | None, Option(metavar="LAT LON H", help="Degrees north and east, and metres.")
    ] = None,
    cartesian: Annotated[tuple[float, float, float] | None, Option(metavar="X Y Z", help="Metres.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Convert between geodetic and Earth-centred coordinates. Heights are above the WGS 84 ellipsoid."""
    from .... import relativity

    place = relativity.coordinates(geodetic=geodetic, cartesian=cartesian)
    text = "X {:.4f} m, Y {:.4f} m, Z {:.4f} m\nLatitude {:.9f}°, longitude {:.9f}°, height {:.4f} m"
    show(place._asdict(), text.format(*place.position_m, *place[1:]), as_json)

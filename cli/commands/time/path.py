from typing import Annotated

from ...output import JsonFlag, show
from ...parameters import Option

EXAMPLE = "refsys time path --from 40.0 -105.3 1650 --to 0 -97 35786000"


def command(
    start: Annotated[
        tuple[float, float, float], Option("--from", metavar="LAT LON H", help="Degrees north and east, and metres.")
    ],
    end: Annotated[tuple[float, float, float], Option("--to", metavar="LAT LON H", help="Where the signal arrives.")],
    as_json: JsonFlag = False,
) -> None:
    """Give what the Earth's rotation and gravity add to a signal's flight time."""
    from .... import relativity

    sagnac, gravity, geoid, warnings = relativity.path(start, end)
    show(
        {"sagnac_ns": sagnac, "gravitational_ns": gravity, "gravitational_on_geoid_ns": geoid},
        f"Sagnac {sagnac:+.3f} ns\nGravitational delay {gravity:+.4f} ns; {geoid:+.4f} ns by clocks on the geoid",
        as_json,
        warnings,
    )

from typing import Annotated

from ...output import JsonFlag, show
from ...parameters import Option

EXAMPLE = "refsys time orbit --semi-major-axis-km 26561.75 --eccentricity 0.02"


def command(
    semi_major_axis_km: Annotated[float, Option(help="Of the orbit.")],
    eccentricity: Annotated[float, Option(help="Of the orbit.")] = 0.0,
    as_json: JsonFlag = False,
) -> None:
    """Give the relativistic rate and periodic term of a satellite's clock."""
    from .... import relativity

    orbit = relativity.orbit(semi_major_axis_km, eccentricity)
    show(
        orbit._asdict(),
        f"Uncorrected, the clock gains {orbit.gain_per_day_ns / 1e3:.3f} µs a day; "
        f"its rate correction is {orbit.rate_correction:+.6e}.\n"
        f"The eccentricity term has an amplitude of {orbit.eccentricity_ns:.2f} ns.",
        as_json,
    )

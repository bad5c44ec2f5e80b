from pathlib import Path
from typing import Annotated, Literal

from ...output import JsonFlag, show, table
from ...parameters import Option
from ._varying import Column

EXAMPLE = (
    "refsys calibrate deformation --heights 3.0 3.3 1.6 1.8 --axis-offset 3.3 --focus prime --base 6 "
    "--elevation 30 --temperature 26"
)


def command(
    heights: Annotated[
        tuple[float, float, float, float],
        Option(metavar="M M M M", help="Of the foundation, the pillar, the vertex and the subreflector."),
    ],
    axis_offset: Annotated[float, Option(metavar="M", help="With its sign; 0 if the axes cross.")],
    focus: Annotated[Literal["prime", "secondary"], Option(help="Where the feed is.")],
    base: Annotated[float, Option(metavar="°C", help="The temperature of those dimensions: the site's mean.")],
    elevation: Annotated[float, Option(metavar="DEGREES", min=0, max=90, help="Of the satellite.")],
    temperature: Annotated[float | None, Option(metavar="°C", help="Of the whole antenna, with no lag.")] = None,
    climate: Annotated[
        Path | None, Option(metavar="PATH", help="Instead, the air's dated °C in a file, or a station folder.")
    ] = None,
    column: Column = None,
    at: Annotated[str | None, Option(metavar="UTC", help="The moment, for --climate.")] = None,
    expansion: Annotated[
        tuple[float, float], Option(metavar="PER_K PER_K", help="Of the foundation and of the antenna.")
    ] = (1e-5, 2.32e-5),
    as_json: JsonFlag = False,
) -> None:
    """Compute by how much heat changes the range to an alt-azimuth antenna."""
    from .... import calibrate

    change = calibrate.deformation(
        heights,
        axis_offset_m=axis_offset,
        focus=focus,
        base_c=base,
        elevation_deg=elevation,
        temperature_c=temperature,
        climate=climate,
        column=column,
        at=at,
        expansion_per_k=expansion,
    )
    parts = {"structure": change.structure_m, "axis": change.axis_m, "total": change.total_m}
    result = {f"{name}_mm": metres * 1e3 for name, metres in parts.items()}
    text = table(["Part", "mm"], [(name.capitalize(), f"{metres * 1e3:+z.3f}") for name, metres in parts.items()])
    show(result | {"foundation_c": change.foundation_c, "antenna_c": change.antenna_c}, text, as_json, change.warnings)

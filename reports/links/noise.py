"""The sections of a report on a link that show its stability, steps and outliers."""

from collections.abc import Sequence
from typing import Final

from ...core.errors import DataError
from ...timing.links.link import Link
from ...timing.stability.deviations import KIND_NAMES, Kind, deviations
from ...timing.stability.record import PhaseRecord
from ...timing.steps import without
from ..page import Block, Grid, Plot
from ..quantities import in_ns, utc_label
from ..stability import deviation_figure

_MOST_LISTED: Final = 100


def disturbance_section(links: Sequence[Link]) -> dict[str, list[Block]]:
    """Empty if the links have neither steps nor outliers."""
    rows = [
        (utc_label(one.time), link.series.name, kind, in_ns(one.size_s, signed=True))
        for link in links
        for kind, found in (("step", link.disturbances.steps), ("outlier", link.disturbances.outliers))
        for one in found
    ]
    caption = "A step is dated at the first epoch after it."
    if len(rows) > _MOST_LISTED:
        caption += f" These are {_MOST_LISTED} of {len(rows)}."
    grid = Grid(("UTC", "Difference", "Kind", "Size (ns)"), sorted(rows[:_MOST_LISTED]), caption)
    return {"Steps and outliers": [grid]} if rows else {}


def stability_blocks(link: Link, kind: Kind) -> list[Block]:
    series, found = link.series, link.disturbances
    try:
        points = deviations(PhaseRecord.of(without(series.times, series.values, found), series.times, None), kind)
    except DataError as error:
        return [f"It cannot be computed. {error}"]
    if sum(point.dev > 0 for point in points) < 2:
        return ["The record is too short to show it."]
    caption = f"{KIND_NAMES[kind]} of both clocks and the link together, with 68 % intervals."
    if found.steps or found.outliers:
        caption += " The steps and outliers are taken out."
    return [Plot(deviation_figure({series.name: points}, kind), caption)]

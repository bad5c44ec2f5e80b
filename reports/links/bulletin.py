"""The monthly bulletin of a reference against GNSS time."""

from collections.abc import Mapping, Sequence

from ...core.time import date_of_mjd
from ...formats.cggtts.header import Header
from ...timing.links.daily import daily_values
from ...timing.links.link import Link, Summary
from ..page import Block, Facts, Grid, Plot
from ..quantities import NOT_KNOWN, in_ns, with_uncertainty
from .facts import station_facts
from .noise import disturbance_section
from .plots import series_figure


def bulletin_sections(
    links: Sequence[tuple[Link, Summary]], days: range, stations: Mapping[str, Header]
) -> dict[str, list[Block]]:
    """Each link is the reference against one time scale. Every day of `days` has a row, measured or not."""
    clock = links[0][0].series.description.clock
    ends = [link.series.description for link, _ in links]
    scales = [about.reference for about in ends]
    scales = [
        f"{one.reference} by {one.codes[0]}" if scales.count(one.reference) > 1 else one.reference for one in ends
    ]
    daily = [{day.mjd: day for day in daily_values(link.series)} for link, _ in links]
    rows = [
        (
            date_of_mjd(mjd),
            mjd,
            *(f"{in_ns(by[mjd].mean, 1, signed=True)} ({by[mjd].epochs})" if mjd in by else NOT_KNOWN for by in daily),
        )
        for mjd in days
    ]
    month = [
        (
            scale,
            len(by_day),
            in_ns(summary.mean, 1, signed=True),
            with_uncertainty(summary.frequency.offset, summary.frequency.uncertainty),
        )
        for scale, by_day, (_, summary) in zip(scales, daily, links, strict=True)
    ]
    curves = {scale: link for scale, (link, _) in zip(scales, links, strict=True)}
    return {
        "The month": [
            f"Each value is {clock} minus the time scale named, whole seconds aside: it is positive when {clock} is "
            "ahead. The uncertainty of the station's delays is not included.",
            Grid(("Time scale", "Days", "Mean (ns)", "Frequency offset (1σ)"), month),
            Plot(series_figure(curves, "Reference − time scale (ns)")),
        ],
        **disturbance_section([link for link, _ in links]),
        "Day by day": [
            Grid(
                ("UTC date", "MJD", *scales), rows, "Daily means in ns, with the number of epochs; a whole day has 89."
            )
        ],
        **{heading: [Facts(station_facts(header))] for heading, header in stations.items()},
    }

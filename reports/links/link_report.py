"""The report of one link."""

from collections.abc import Mapping

from ...core.time import date_of_mjd
from ...formats.cggtts.header import Header
from ...timing.links.daily import daily_values
from ...timing.links.link import Link, Summary
from ..page import Block, Facts, Grid, Plot
from ..quantities import in_ns
from .facts import data_facts, result_facts, station_facts
from .noise import disturbance_section, stability_blocks
from .plots import link_figure


def link_sections(link: Link, summary: Summary, stations: Mapping[str, Header]) -> dict[str, list[Block]]:
    """`stations` has each end's latest header, by its heading."""
    days = [
        (date_of_mjd(day.mjd), day.mjd, day.epochs, in_ns(day.mean, signed=True), in_ns(day.sd))
        for day in daily_values(link.series)
    ]
    return {
        "Result": [
            Facts(result_facts(summary), prominent=True),
            "A positive difference means that the first clock is ahead, and a positive frequency offset that it runs "
            "fast. The figures describe noise only: the uncertainty of the equipment's delays comes on top.",
            Plot(link_figure(link)),
        ],
        "Data": [Facts(data_facts(link))],
        **disturbance_section([link]),
        "Stability": stability_blocks(link, "tdev"),
        "Day by day": [Grid(("UTC date", "MJD", "Epochs", "Mean (ns)", "Standard deviation (ns)"), days)],
        **{heading: [Facts(station_facts(header))] for heading, header in stations.items()},
    }

"""The report of one link."""

from collections.abc import Mapping, Sequence

from ...core.time import date_of_mjd
from ...formats.cggtts.header import Header
from ...timing.links.budget import Budget
from ...timing.links.daily import daily_values
from ...timing.links.link import Link, Summary
from ...timing.links.residuals import Residuals
from ..page import Block, Facts, Grid, Plot
from ..quantities import in_ns
from .facts import data_facts, result_facts, samples_name, station_facts
from .inside import budget_grid, residual_sections
from .noise import disturbance_section, stability_blocks
from .plots import link_figure


def link_sections(
    link: Link,
    summary: Summary,
    stations: Mapping[str, Header],
    budget: Budget | None = None,
    residuals: Sequence[Residuals] = (),
) -> dict[str, list[Block]]:
    """`stations` has each end's latest header, by its heading."""
    days = [
        (date_of_mjd(day.mjd), day.mjd, day.epochs, in_ns(day.mean, signed=True), in_ns(day.sd))
        for day in daily_values(link.series)
    ]
    caption = "An epoch is the mean of its tracks, so epochs scatter less than single tracks." * (
        samples_name(link) == "tracks"
    )
    return {
        "Result": [
            Facts(result_facts(summary, budget, samples_name(link)), prominent=True),
            "A positive difference means that the first clock is ahead, and a positive frequency offset that it runs "
            "fast. The frequency's uncertainty is that of the noise alone.",
            Plot(link_figure(link)),
        ],
        **({"Uncertainty of the mean": [*budget.lacking, budget_grid(budget)]} if budget else {}),
        "Data": [Facts(data_facts(link))],
        **disturbance_section([link]),
        "Stability": stability_blocks(link, "tdev"),
        "Day by day": [
            Grid(("UTC date", "MJD", "Epochs", "Mean (ns)", "Standard deviation of the epochs (ns)"), days, caption)
        ],
        **residual_sections(residuals),
        **{heading: [Facts(station_facts(header))] for heading, header in stations.items()},
    }

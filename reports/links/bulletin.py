"""The monthly bulletin of a reference against GNSS time."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...core.time import date_of_mjd
from ...formats.cggtts.header import Header
from ...timing.links.budget import Budget
from ...timing.links.daily import daily_values
from ...timing.links.link import Link, Summary
from ..page import Block, Facts, Grid, Plot
from ..quantities import NOT_KNOWN, in_ns, with_uncertainty
from .facts import station_facts
from .noise import disturbance_section
from .plots import series_figure


class UtcValue(NamedTuple):
    """UTC − the reference, in seconds."""

    mjd: int
    value: float
    uncertainty: float
    """NaN without a calibration."""
    source: str


def utc_section(
    clock: str, published: Sequence[UtcValue], by_gnss: Mapping[str, Sequence[UtcValue]]
) -> dict[str, list[Block]]:
    """`by_gnss` has daily means, by the broadcast UTC that they were found through."""
    blocks: list[Block] = []
    if published:
        rows = [
            (date_of_mjd(mjd), mjd, in_ns(value, 1, True), in_ns(size, 1), source)
            for mjd, value, size, source in published
        ]
        headings = ("UTC date", "MJD", f"UTC − {clock} (ns)", "Uncertainty, 1σ (ns)", "Source")
        blocks.append(Grid(headings, rows, "As the BIPM publishes it, for 0 h UTC."))
    if days := sorted({one.mjd for values in by_gnss.values() for one in values}):
        columns = [{one.mjd: _stated(one) for one in values} for values in by_gnss.values()]
        cells = [(date_of_mjd(mjd), mjd, *(column.get(mjd, NOT_KNOWN) for column in columns)) for mjd in days]
        caption = f"Daily means of UTC − {clock} with their standard uncertainty, by section 4 of Circular T."
        blocks.append(Grid(("UTC date", "MJD", *(f"Through {name} (ns)" for name in by_gnss)), cells, caption))
    return {f"UTC − {clock}": blocks} if blocks else {}


def _stated(one: UtcValue) -> str:
    return f"{in_ns(one.value, 1, signed=True)} ± {in_ns(one.uncertainty, 1)}".removesuffix(f" ± {NOT_KNOWN}")


def _calibration(budget: Budget) -> float:
    return Budget(tuple(term for term in budget.terms if term.kind == "calibration"), budget.lacking).uncertainty


def bulletin_sections(
    links: Sequence[tuple[Link, Summary]],
    days: range,
    stations: Mapping[str, Header],
    budgets: Sequence[Budget] = (),
    against_utc: Mapping[str, list[Block]] | None = None,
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
    budgets = budgets or [Budget((), ("No uncertainty is stated.",))] * len(links)
    month = [
        (
            scale,
            len(by_day),
            in_ns(summary.mean, 1, signed=True),
            in_ns(_calibration(budget), 1),
            in_ns(budget.uncertainty, 1),
            with_uncertainty(summary.frequency.offset, summary.frequency.uncertainty),
        )
        for scale, by_day, (_, summary), budget in zip(scales, daily, links, budgets, strict=True)
    ]
    curves = {scale: link for scale, (link, _) in zip(scales, links, strict=True)}
    return {
        "The month": [
            f"Each value is {clock} minus the time scale named, whole seconds aside: it is positive when {clock} is "
            "ahead. Uncertainties are standard ones. That of the mean includes that of the calibration, with its age.",
            *dict.fromkeys(f"A mean has no uncertainty. {why}" for budget in budgets for why in budget.lacking),
            Grid(
                ("Time scale", "Days", "Mean (ns)", "Calibration (ns)", "Uncertainty (ns)", "Frequency offset (1σ)"),
                month,
            ),
            Plot(series_figure(curves, "Reference − time scale (ns)")),
        ],
        **(against_utc or {}),
        **disturbance_section([link for link, _ in links]),
        "Day by day": [
            Grid(
                ("UTC date", "MJD", *(f"{scale} (ns)" for scale in scales)),
                rows,
                "Daily means in ns, with the number of epochs; a whole day has 89.",
            )
        ],
        **{heading: [Facts(station_facts(header))] for heading, header in stations.items()},
    }

"""A calibration's result, and the sections of its certificate as ISO/IEC 17025 lists them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Final, Literal, NamedTuple, TypeAlias

from ...core.time import SECOND
from ...timing.links.budget import COVERAGE_FACTOR, Budget
from ...timing.links.link import Link
from ..page import Block, Facts, Grid, Plot, Signature
from ..quantities import in_ns, ns_with_uncertainty, utc_label, with_uncertainty
from .facts import data_facts
from .inside import budget_grid
from .noise import stability_blocks
from .plots import link_figure

Quantity: TypeAlias = Literal["frequency", "time"]

_DAY_S: Final = 86_400
_K: Final = f"(k = {COVERAGE_FACTOR})"


class Measured(NamedTuple):
    value: float
    uncertainty: float
    """The standard one."""

    @property
    def expanded(self) -> float:
        return COVERAGE_FACTOR * self.uncertainty


class ChainLink(NamedTuple):
    difference: str
    measured: Measured
    source: str


@dataclass(frozen=True)
class Result:
    """The item − `against`, over the epochs of `link`. Times are in seconds, and frequencies are fractions."""

    quantity: Quantity
    link: Link
    against: str
    measured: Measured
    budget: Budget
    chain: tuple[ChainLink, ...]
    """Their values add up to the result."""
    rate: Measured
    """The fractional frequency offset. In a certificate for frequency it is the result."""
    drift: Measured
    """The change of the fractional frequency in a day. NaN where the record is too short."""
    middle: int
    """The instant that the result holds for."""
    traceability: str
    provisional: str = ""
    """Why, if it is."""
    steps: tuple[tuple[int, float, str], ...] = ()
    """The instant, size and cause of each."""
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Order:
    """What only the laboratory knows of one calibration."""

    quantity: Quantity
    number: str
    item: str
    customer: str
    issued: str
    received: str = ""
    place: str = ""
    nominal_hz: float | None = None
    explanations: Mapping[str, str] = field(default_factory=dict)
    """The cause of each step, by its UTC date and time."""


def result_facts(result: Result, nominal_hz: float | None) -> dict[str, str]:
    (value, _), expanded, drift = result.measured, result.measured.expanded, result.drift
    if result.quantity == "time":
        rate = ns_with_uncertainty(result.rate.value * _DAY_S, result.rate.expanded * _DAY_S)
        facts = {"Time offset": f"{ns_with_uncertainty(value, expanded)} {_K}", "Rate": f"{rate} per day {_K}"}
    else:
        facts = {"Fractional frequency offset": f"{with_uncertainty(value, expanded)} {_K}"}
        if nominal_hz:
            nominal = f"{nominal_hz:,.15g}".replace(",", " ")
            facts["Frequency"] = f"{nominal} Hz + {with_uncertainty(value * nominal_hz, expanded * nominal_hz)} Hz"
    known = math.isfinite(drift.uncertainty)
    return facts | {
        "Frequency drift": f"{with_uncertainty(drift.value, drift.expanded)} per day {_K}"
        if known
        else "not determined",
        "Against": result.against + " (provisional)" * bool(result.provisional),
        "At": f"{utc_label(result.middle)} UTC",
    }


def certificate_sections(
    order: Order, result: Result, method: Mapping[str, str], conditions: Mapping[str, str]
) -> dict[str, list[Block]]:
    link, times = result.link, result.link.series.times
    particulars = {
        "Item": order.item,
        "Customer": order.customer,
        "Date of receipt": order.received,
        "Dates of calibration": f"{utc_label(times[0])[:16]} to {utc_label(times[-1])[:16]} UTC",
        "Place of calibration": order.place,
        "Date of issue": order.issued,
    }
    hours = f"{(times[-1] - times[0]) / SECOND / 3600:.4g} hours"
    of_time = result.quantity == "time"
    meaning = (
        f"The offset is item − {result.against}, whole seconds aside, so it is positive when the item is ahead. It is "
        f"the mean over {hours}."
        if of_time
        else f"The offset is (item − {result.against}) / nominal frequency, so it is positive when the item runs fast. "
        f"It is the slope of the least-squares line through {hours} of time differences."
    )
    unit, written = (" (ns)", in_ns) if of_time else ("", "{:.1e}".format)
    chain = [
        (name, source, _value(one, of_time), written(one.uncertainty))
        for name, one, source in (*result.chain, *_total(result))
    ]
    steps = [(utc_label(time), in_ns(size, signed=True), cause) for time, size, cause in result.steps]
    treated = (
        "The result is that of the time after the last step." if of_time else "The line has a free offset after each."
    )
    return {
        "Calibration": [Facts({name: text for name, text in particulars.items() if text})],
        "Result": [
            Facts(result_facts(result, order.nominal_hz), prominent=True),
            f"{meaning} The result relates only to this item, in that period and under the conditions stated. The "
            f"uncertainty is the standard uncertainty times k = {COVERAGE_FACTOR}, which covers about 95 % of a normal "
            "distribution. It does not include the item's later drift.",
        ],
        "Conditions": [Facts(conditions)],
        "Traceability": [
            result.traceability,
            Grid(("Difference", "Source", f"Value{unit}", f"Standard uncertainty{unit}"), chain),
        ],
        "Uncertainty budget": [budget_grid(result.budget, unit, written)],
        "Method": [Facts({**method, **{name: text for name, text in data_facts(link).items() if name != "Period"}})],
        **({"Steps": [Grid(("UTC", "Size (ns)", "Cause"), steps, treated)]} if steps else {}),
        "Measurements": [Plot(link_figure(link)), *stability_blocks(link, "tdev" if of_time else "oadev")],
    }


def authorisation(signatory: str, statements: Sequence[str]) -> dict[str, list[Block]]:
    return {"Authorised by": [*filter(None, statements), Signature(signatory)]}


def _total(result: Result) -> list[ChainLink]:
    return [ChainLink(f"Item − {result.against}", result.measured, "the sum")] * (len(result.chain) > 1)


def _value(one: Measured, of_time: bool) -> str:
    """To the second digit of its uncertainty."""
    if of_time:
        return in_ns(one.value, signed=True)
    digits = math.floor(math.log10(abs(one.value))) - math.floor(math.log10(one.uncertainty)) if all(one) else 0
    return f"{one.value:+.{min(max(digits + 1, 0), 12)}e}"

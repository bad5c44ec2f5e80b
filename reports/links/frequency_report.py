"""The calibration report of an oscillator's frequency."""

import math
from dataclasses import dataclass
from typing import Final

from ...core.time import SECOND, date_of_mjd
from ...timing.links.daily import daily_values
from ...timing.links.link import Link, Summary
from ..page import Block, Facts, Grid, Plot
from ..quantities import NOT_KNOWN, with_uncertainty
from .facts import data_facts
from .noise import disturbance_section, stability_blocks
from .plots import link_figure

COVERAGE_FACTOR: Final = 2


@dataclass(frozen=True)
class Job:
    """What only the laboratory knows of a calibration. Empty entries are left out of the report."""

    issued: str
    device: str
    customer: str = ""
    laboratory: str = ""
    number: str = ""
    nominal_hz: float | None = None
    reference_uncertainty: float | None = None
    """The standard uncertainty of the reference's own fractional frequency over the period."""

    def expanded_uncertainty(self, summary: Summary) -> float:
        return COVERAGE_FACTOR * math.hypot(summary.frequency.uncertainty, self.reference_uncertainty or 0.0)


def calibration_facts(job: Job, summary: Summary) -> dict[str, str]:
    offset, expanded = summary.frequency.offset, job.expanded_uncertainty(summary)
    facts = {"Fractional frequency offset": f"{with_uncertainty(offset, expanded)} (k = {COVERAGE_FACTOR})"}
    if job.nominal_hz:
        # Kept apart: a float cannot hold 10 MHz to parts in 1e16.
        in_hertz = with_uncertainty(offset * job.nominal_hz, expanded * job.nominal_hz)
        facts["Frequency"] = f"{job.nominal_hz:,.15g} Hz + {in_hertz} Hz".replace(",", " ")
    return facts


def frequency_sections(job: Job, link: Link, summary: Summary) -> dict[str, list[Block]]:
    frequency, times = summary.frequency, link.series.times
    particulars = {
        "Report number": job.number,
        "Date of issue": job.issued,
        "Laboratory": job.laboratory,
        "Customer": job.customer,
        "Device": job.device,
        "Measured difference": link.series.name,
    }
    reference = "not included" if job.reference_uncertainty is None else f"{job.reference_uncertainty:.1e}"
    expanded = job.expanded_uncertainty(summary)
    budget = [
        (f"Noise of the device and the link ({frequency.noise})", "A", f"{frequency.uncertainty:.1e}"),
        ("Frequency of the reference", "B", reference),
        ("Combined", "", f"{expanded / COVERAGE_FACTOR:.1e}"),
        (f"Expanded, k = {COVERAGE_FACTOR}", "", f"{expanded:.1e}"),
    ]
    days = [
        (date_of_mjd(day.mjd), day.epochs, f"{day.frequency:+.3e}" if math.isfinite(day.frequency) else NOT_KNOWN)
        for day in daily_values(link.series, link.disturbances)
    ]
    pieces = ", with a free offset after each step" if link.disturbances.steps else ""
    return {
        "Calibration": [Facts({name: value for name, value in particulars.items() if value})],
        "Result": [
            Facts(calibration_facts(job, summary), prominent=True),
            "The offset is (device − reference) / nominal frequency, so it is positive when the device runs fast. "
            f"It is the slope of the least-squares line through {(times[-1] - times[0]) / SECOND / 3600:.1f} hours "
            f"of time differences{pieces}, and holds for that period and its conditions only.",
            Plot(link_figure(link)),
        ],
        "Uncertainty": [
            Grid(("Contribution", "Type", "Standard uncertainty"), budget),
            "Constant delays of cables and receivers do not affect a frequency. For a normal distribution, "
            f"k = {COVERAGE_FACTOR} covers about 95 %.",
        ],
        **disturbance_section([link]),
        "Stability": stability_blocks(link, "oadev"),
        "Data": [Facts(data_facts(link))],
        "Day by day": [Grid(("UTC date", "Epochs", "Fractional frequency offset"), days)],
    }

"""A link and its stations in words. The terminal and the reports say the same."""

import math

from ...core.steps import Disturbances
from ...formats.cggtts.header import Header
from ...timing.links.budget import Budget
from ...timing.links.link import Link, Summary
from ..quantities import NOT_KNOWN, in_ns, utc_label, with_uncertainty
from ..steps import sentences
from .uncertainty import uncertainty_text


def result_facts(summary: Summary, budget: Budget | None = None, samples: str = "values") -> dict[str, str]:
    """`samples` names what the standard deviation is of."""
    frequency = summary.frequency
    offset = with_uncertainty(frequency.offset, frequency.uncertainty)
    scatter = f"{in_ns(summary.sd, 3)} ns; {in_ns(summary.residual_sd, 3)} ns about the line"
    basis = f"1σ, {frequency.noise}" if frequency.noise else "too few epochs for an uncertainty"
    return {
        "Mean": f"{in_ns(summary.mean, 3, signed=True)} ns",
        **({"Uncertainty of the mean": uncertainty_text(budget)} if budget else {}),
        "Median": f"{in_ns(summary.median, 3, signed=True)} ns",
        "Standard deviation": f"{scatter} (of single {samples})",
        "Frequency offset": f"{offset} ({basis})" if math.isfinite(frequency.offset) else "none from a single epoch",
    }


def samples_name(link: Link) -> str:
    return "tracks" if len(link.samples.times) > len(link.series) else "epochs"


def disturbance_warnings(link: Link) -> list[str]:
    """What was found, and what the results make of it."""
    found, name = link.disturbances, link.series.name
    lines = []
    if found.steps:
        largest = max(found.steps, key=lambda step: 0.0 if math.isnan(step.size_s) else abs(step.size_s))
        size = "an unknown amount" if math.isnan(largest.size_s) else f"{in_ns(largest.size_s, signed=True)} ns"
        lines.append(
            f"{name} jumps by {size} before {utc_label(largest.time)} UTC (jumps in all: {len(found.steps)}); the mean "
            "includes that, and the frequency is fitted with a free offset for each piece."
        )
    lines += [
        f"{line} The frequency leaves outliers out." for line in sentences(Disturbances((), found.outliers), name)
    ]
    gaps = sentences(Disturbances(long_gaps=found.long_gaps), name)
    return lines + [f"{line} The frequency assumes that it did not." for line in gaps]


def data_facts(link: Link) -> dict[str, str]:
    times = link.series.times
    facts = {
        "Method": link.method,
        "Period": f"{utc_label(times[0])} to {utc_label(times[-1])} UTC",
        "Used": f"{len(times)} epochs" if link.tracks is None else f"{link.tracks} tracks at {len(times)} epochs",
    }
    about, found = link.series.description, link.disturbances
    calibration = {True: about.calibration or "yes", False: "none, so the values hold an unknown constant", None: ""}
    stated = {
        "Products": ", ".join(about.products),
        "Corrections": ", ".join(about.corrections),
        "Calibration": calibration[about.calibrated],
        "Steps": str(len(found.steps) or ""),
        "Outliers": str(len(found.outliers) or ""),
    }
    facts |= {name: text for name, text in stated.items() if text}
    if link.left_out:
        facts["Left out"] = "; ".join(f"{reason}: {count}" for reason, count in link.left_out.items())
    for signal, offset in link.offsets.items():
        facts[f"Offset of {signal}"] = f"{in_ns(offset, signed=True)} ns, removed"
    return facts


def station_facts(header: Header) -> dict[str, str]:
    delays = header.delays
    facts = {
        "Laboratory": header.lab,
        "Reference": header.reference,
        "Receiver": header.receiver,
        "Antenna X, Y, Z": f"{', '.join(f'{value:.2f}' for value in header.position_m)} m ({header.frame})",
        f"{delays.form} DLY": ", ".join(f"{ns} ns ({key})" for key, ns in delays.per_code_ns.items()),
        "CAB DLY": "" if delays.cable_ns is None else f"{delays.cable_ns} ns",
        "REF DLY": "" if delays.reference_ns is None else f"{delays.reference_ns} ns",
        "Calibration": "none: the delays are declared unknown" if delays.uncalibrated else delays.cal_id,
    }
    return {name: value or NOT_KNOWN for name, value in facts.items()}

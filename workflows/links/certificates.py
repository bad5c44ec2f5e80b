"""The reports that a laboratory issues: a frequency calibration and a monthly bulletin."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Final

from ...core.errors import DataError
from ...reports.links.bulletin import bulletin_sections
from ...reports.links.facts import station_facts
from ...reports.links.frequency_report import Job, frequency_sections
from ...reports.page import Facts, Page, write_page
from ...timing.links.broadcast_utc import check_broadcast_time
from ._signals import chosen_signals
from .broadcast import BroadcastUtc
from .compare import DEFAULTS, LinkSettings, station_offset
from .comparison import Comparison, protect_inputs
from .days import Days
from .sources import Station

_FEWEST_TO_TELL_NOISE: Final = 80


def write_frequency_report(path: Path, comparison: Comparison, job: Job) -> list[str]:
    """From any comparison of device − reference. Returns the warnings, which the report holds too."""
    protect_inputs([path], comparison.inputs)
    link, warnings = comparison.link, list(comparison.warnings)
    if math.isnan(comparison.summary.frequency.uncertainty):
        raise DataError(
            f"The record is too short for a frequency with an uncertainty: it has {len(link.series)} epochs."
        )
    if len(link.series) < _FEWEST_TO_TELL_NOISE:
        warnings.append(f"With {len(link.series)} epochs, slow noise can go unseen and the uncertainty be too small.")
    if job.reference_uncertainty is None:
        warnings.append("No uncertainty was given for the reference's frequency: the result is relative to it.")
    sections = frequency_sections(job, link, comparison.summary)
    sections |= {heading: [Facts(station_facts(header))] for heading, header in comparison.stations.items()}
    write_page(
        path, Page("Frequency calibration", job.device, sections, comparison.inputs, comparison.settings, warnings)
    )
    return warnings


def write_bulletin(
    path: Path, sources: Sequence[Path], month: str, settings: LinkSettings = DEFAULTS, navigation: Sequence[Path] = ()
) -> tuple[list[Comparison], list[str]]:
    """Returns the links, to each constellation's time and with `navigation` to its UTC, and the warnings."""
    days = Days.of_month(month)
    station = Station(sources, days)
    broadcast = BroadcastUtc(navigation) if navigation else None
    comparisons: list[Comparison] = []
    failures = []
    for signal in chosen_signals(station, settings.codes):
        # One constellation's trouble must not hold back the others' values.
        try:
            comparisons.append(station_offset(station, signal, replace(settings, days=days)))
        except DataError as error:
            failures.append(str(error))
            continue
        if broadcast:
            check_broadcast_time(comparisons[-1].link.series, signal[0])
            try:
                comparisons.append(broadcast.applied_to(comparisons[-1], signal[0]))
            except DataError as error:
                failures.append(str(error))
    if not comparisons:
        raise DataError(failures[0])
    warnings = list(dict.fromkeys([*failures, *(warning for one in comparisons for warning in one.warnings)]))
    inputs = [source for one in comparisons for source in one.inputs]
    protect_inputs([path], inputs)
    stations = {f"Station, {one.link.method.rpartition(' ')[2]}": one.stations["Station"] for one in comparisons}
    links = [(one.link, one.summary) for one in comparisons]
    sections = bulletin_sections(links, range(days.first, days.last + 1), stations)
    subtitle = f"{comparisons[0].link.series.description.clock} against GNSS time, {month}"
    write_page(path, Page("Time bulletin", subtitle, sections, inputs, comparisons[0].settings, warnings))
    return comparisons, warnings

"""The reports that a laboratory issues: a frequency calibration and a monthly bulletin."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Final

import numpy as np

from ...core.display import readable
from ...core.errors import DataError
from ...core.utc import installed_leap_table
from ...reports.links.bulletin import UtcValue, bulletin_sections, utc_section
from ...reports.links.facts import station_facts
from ...reports.links.frequency_report import Job, frequency_sections
from ...reports.page import Facts, Page, write_page
from ...timing.links.broadcast_utc import check_broadcast_time
from ...timing.links.budget import Allowances
from ..bulletins import bulletin_files
from ._signals import chosen_signals
from .broadcast import BroadcastUtc
from .chain import ToUtc, is_published, laboratory_of
from .compare import DEFAULTS, LinkSettings, station_offset
from .comparison import Comparison, protect_inputs
from .days import Days
from .sources import TrackFiles

_FEWEST_TO_TELL_NOISE: Final = 80


@readable
@dataclass(frozen=True)
class MonthlyBulletin:
    links: list[Comparison]
    """To each constellation's time, and to the UTC that it broadcasts."""
    published: list[UtcValue]
    """UTC − UTC(k) from section 1 of Circular T."""
    by_gnss: dict[str, list[UtcValue]]
    """Daily means of UTC − the reference, through each broadcast UTC."""
    warnings: list[str]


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


def issue_bulletin(
    path: Path,
    sources: Sequence[Path],
    month: str,
    settings: LinkSettings = DEFAULTS,
    navigation: Sequence[Path] = (),
    circular_t: Sequence[Path] = (),
    allowances: Allowances | None = None,
) -> MonthlyBulletin:
    days = Days.of_month(month)
    station = TrackFiles(sources, days)
    broadcast = BroadcastUtc(navigation) if navigation else None
    comparisons: list[Comparison] = []
    failures = []
    for signal in chosen_signals(station, settings.codes):
        # One constellation's trouble must not hold back the others' values.
        try:
            comparisons.append(
                station_offset(station, signal, replace(settings, days=days)).allowing(allowances or Allowances())
            )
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
    clock = comparisons[0].link.series.description.clock
    published = _published(clock, days, circular_t, warnings) if circular_t and laboratory_of(clock) else []
    through = [one for one in comparisons if circular_t and is_published(one.link.series.description.reference)]
    by_gnss = {one.link.method.rpartition(" ")[2]: _through(one, circular_t, warnings) for one in through}
    if circular_t and not (laboratory_of(clock) or through):
        warnings.append(f"{clock} is no UTC(k), so Circular T ties it to UTC only through broadcast UTC; give --nav.")
    inputs = [source for one in comparisons for source in one.inputs]
    inputs += [file for source in circular_t for file in bulletin_files(source)]
    protect_inputs([path], inputs)
    stations = {f"Station, {one.link.method.rpartition(' ')[2]}": one.stations["Station"] for one in comparisons}
    links = [(one.link, one.summary) for one in comparisons]
    sections = bulletin_sections(
        links,
        range(days.first, days.last + 1),
        stations,
        [one.budget for one in comparisons],
        utc_section(clock, published, by_gnss),
    )
    subtitle = f"{clock} against GNSS time, {month}"
    write_page(path, Page("Time bulletin", subtitle, sections, inputs, comparisons[0].settings, warnings))
    return MonthlyBulletin(comparisons, published, by_gnss, warnings)


def _read(reference: str, circular_t: Sequence[Path], warnings: list[str]) -> ToUtc | None:
    """A laboratory that Circular T does not list still gets the rest of its bulletin."""
    try:
        return ToUtc.read(reference, circular_t)
    except DataError as error:
        warnings.append(str(error))
        return None


def _published(clock: str, days: Days, circular_t: Sequence[Path], warnings: list[str]) -> list[UtcValue]:
    if not (to_utc := _read(clock, circular_t, warnings)):
        return []
    record, edges = to_utc.record, installed_leap_table().instants([days.first, days.last])
    values = []
    for mjd, (value_ns, issue) in record.values.items():
        if days.first <= mjd <= days.last:
            u_a, u_b = record.entries[issue.title][2:]
            size = math.nan if u_a is None or u_b is None else math.hypot(u_a, u_b) / 1e9
            values.append(UtcValue(mjd, value_ns / 1e9, size, issue.title))
    if np.isnan(to_utc.at(edges)).any() or to_utc.is_rapid(edges):
        warnings.append(f"UTC − {clock} is provisional: Circular T does not cover the whole month.")
    warnings += record.warnings
    return values


def _through(comparison: Comparison, circular_t: Sequence[Path], warnings: list[str]) -> list[UtcValue]:
    """The noise of the month's mean stands in for each day's, which is small beside the rest."""
    series = comparison.link.series
    if not (to_utc := _read(series.description.reference, circular_t, warnings)):
        return []
    differences, values = to_utc.at(series.times) - series.values, []
    mjds = installed_leap_table().days(series.times)[0]
    for mjd in np.setdiff1d(mjds, mjds[np.isnan(differences)]).tolist():
        times = series.times[mjds == mjd]
        onward = to_utc.budget(times, np.full(len(times), 1 / len(times)), level=True)
        size = math.hypot(comparison.budget.uncertainty, onward.uncertainty)
        values.append(UtcValue(mjd, float(differences[mjds == mjd].mean()), size, to_utc.source(times)))
    if lacking := len(set(mjds.tolist())) - len(values):
        warnings.append(f"The bulletin is provisional: Circular T lacks {lacking} of its days of {to_utc.reference}.")
    return values

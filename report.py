"""Reports to hand on: a certificate, a frequency calibration, a monthly bulletin. Each is written as HTML.

What is calibrated is its CGGTTS, a series of item − reference, or the result of a link. The options are those of
`refsys.compare`: `mode`, `codes`, `codes_b`, `limits`, `first`, `last`, `unit`, `column` and `column_b`.
"""

import datetime
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypedDict, Unpack

from . import _arguments as take
from ._arguments import Clock, Day, File, Files, Words
from .core.display import facts_text, readable
from .core.errors import UsageError
from .reports.links.certificate import Order, Quantity
from .reports.links.frequency_report import Job, calibration_facts
from .timing.links.selection import TrackFilter
from .workflows.certificates.issue import Certificate, Measurement, issue_certificate
from .workflows.certificates.records import CounterLog
from .workflows.links.certificates import MonthlyBulletin, issue_bulletin, write_frequency_report
from .workflows.links.compare import against_reference
from .workflows.links.comparison import Comparison

__all__ = ["bulletin", "certificate", "frequency"]


class LinkOptions(TypedDict, total=False):
    mode: Literal["cv", "av"]
    codes: Words | None
    codes_b: Words | None
    limits: TrackFilter | None
    first: Day | None
    last: Day | None
    unit: str | None
    column: str | None
    column_b: str | None


@readable
@dataclass(frozen=True)
class FrequencyReport:
    comparison: Comparison
    expanded_uncertainty: float
    facts: dict[str, str]
    warnings: list[str]

    def __str__(self) -> str:
        return facts_text(self.comparison.link.series.name, self.facts)


def certificate(
    source: Clock,
    reference: "Clock | None" = None,
    *,
    out: File,
    laboratory: File,
    number: str,
    item: str,
    customer: str,
    quantity: Quantity = "frequency",
    circular_t: Files | None = None,
    navigation: Files | None = None,
    climate: File | None = None,
    received: str | datetime.date = "",
    issued: str | datetime.date = "",
    place: str = "",
    nominal_hz: float | None = None,
    explain: Mapping[str, str] | None = None,
    calibration_ns: float | Sequence[float] = (),
    start: Literal["item", "reference"] | None = None,
    delay_ns: float = 0.0,
    started: str | None = None,
    interval_s: float | None = None,
    **options: Unpack[LinkOptions],
) -> Certificate:
    """Issue a certificate for frequency or time: `result.measured` has its `value` and `expanded` uncertainty.

    `laboratory` is the TOML file of its fixed details, and `explain` gives each step's cause by its UTC time.
    The source may also be a counter's log, which `start`, `delay_ns`, `started` and `interval_s` describe.
    """
    if not (nominal_hz is None or 0 < nominal_hz < math.inf):
        raise UsageError("--nominal must be a positive frequency.")
    dates = _date(issued or take.today(), "--issued"), _date(received, "--received") if received else ""
    take.one_of(quantity, Quantity, "quantity")
    order = Order(quantity, number, item, customer, *dates, place, nominal_hz, explain or {})
    start = start and take.one_of(start, Literal["item", "reference"], "clock that starts the counter")
    measurement = Measurement(
        take.link_end(source),
        None if reference is None else take.link_end(reference),
        take.link_settings(**options),
        take.paths(navigation),
        take.paths(circular_t),
        take.path_or_none(climate),
        take.allowances(calibration_ns).calibration_ns,
        CounterLog(start, delay_ns, started, interval_s),
    )
    return issue_certificate(Path(out), order, Path(laboratory), measurement)


def frequency(
    source: Clock,
    reference: "Clock | None" = None,
    *,
    out: File,
    device: str,
    customer: str = "",
    laboratory: str = "",
    number: str = "",
    nominal_hz: float | None = None,
    reference_uncertainty: float | None = None,
    **options: Unpack[LinkOptions],
) -> FrequencyReport:
    """Write an oscillator's frequency calibration: its `comparison`, and the offset's `expanded_uncertainty`."""
    if not (nominal_hz is None or 0 < nominal_hz < math.inf) or not 0 <= (reference_uncertainty or 0) < 1:
        raise UsageError("--nominal must be a positive frequency, and --reference-uncertainty a fraction like 1e-14.")
    other = None if reference is None else take.link_end(reference)
    link = against_reference(take.link_end(source), other, take.link_settings(**options))
    job = Job(take.today(), device, customer, laboratory, number, nominal_hz, reference_uncertainty)
    warnings = write_frequency_report(Path(out), link, job)
    return FrequencyReport(link, job.expanded_uncertainty(link.summary), calibration_facts(job, link.summary), warnings)


def bulletin(
    tracks: Files,
    month: str,
    *,
    out: File,
    navigation: Files | None = None,
    circular_t: Files | None = None,
    calibration_ns: float | Sequence[float] = (),
    codes: Words | None = None,
    limits: TrackFilter | None = None,
) -> MonthlyBulletin:
    """Write a month's bulletin of the reference: its `links` to GNSS time, and UTC `published` and `by_gnss`."""
    settings, sizes = take.link_settings(codes=codes, limits=limits), take.allowances(calibration_ns)
    files = take.some_paths(tracks, "tracks")
    return issue_bulletin(Path(out), files, month, settings, take.paths(navigation), take.paths(circular_t), sizes)


def _date(date: str | datetime.date, option: str) -> str:
    try:
        return f"{take.calendar_day(date):%Y-%m-%d}"
    except UsageError:
        raise UsageError(f"{option} is a date such as 2026-01-15, not {date!r}.") from None

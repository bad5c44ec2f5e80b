"""Issue a certificate, from the files of a measurement to the page."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...core.display import facts_text, readable
from ...core.errors import DataError, UsageError
from ...core.series import Series
from ...formats.series.reader import Samples
from ...reports.links.certificate import Order, Result, authorisation, certificate_sections, result_facts
from ...reports.links.facts import station_facts
from ...reports.page import Facts, Page, write_page
from ..bulletins import bulletin_files
from ..links.calibrations import CONVENTIONAL, station_folder
from ..links.compare import DEFAULTS, End, LinkSettings, against_reference, clock_offset, has_tracks
from ..links.comparison import Comparison, protect_inputs
from ..links.series_files import series_link
from ..series import read_recorded
from .laboratory import read_laboratory
from .records import Condition, CounterLog, conditions_in, log_series
from .result import evaluate


@dataclass(frozen=True)
class Measurement:
    source: End
    """The item's CGGTTS, a series of item − reference, or a counter's log."""
    reference: End | None = None
    """The reference's CGGTTS or series."""
    settings: LinkSettings = DEFAULTS
    navigation: Sequence[Path] = ()
    """Without a reference, they lead from GNSS time to broadcast UTC."""
    bulletins: Sequence[Path] = ()
    climate: Path | None = None
    """A station folder or a table. By default the station that `source` is part of."""
    calibration_ns: tuple[float, ...] = ()
    """As in `Allowances`."""
    log: CounterLog = field(default_factory=CounterLog)


@readable
@dataclass(frozen=True)
class Certificate:
    order: Order
    result: Result
    conditions: tuple[Condition, ...]
    warnings: tuple[str, ...]

    def __str__(self) -> str:
        return facts_text(f"Certificate {self.order.number}", result_facts(self.result, self.order.nominal_hz))


def issue_certificate(path: Path, order: Order, laboratory_file: Path, measurement: Measurement) -> Certificate:
    """Nothing is written for mixed time scales, an unexplained step, or a time whose uncertainty is not known."""
    if empty := [name for name in ("number", "item", "customer") if not getattr(order, name).strip()]:
        raise UsageError(f"A certificate must state its {empty[0]}.")
    laboratory, comparison, warnings = read_laboratory(laboratory_file), _link(measurement, order), list[str]()
    climate, times = measurement.climate or _station_of(measurement, comparison), comparison.link.series.times
    conditions = conditions_in(climate, int(times[0]), int(times[-1]), warnings) if climate else []
    if measurement.climate and not conditions:
        raise DataError(f"{climate} holds no temperature or humidity for the period of the calibration.")
    # A room that was seen to vary by more than its allowance has no claim to it.
    swings_k = [(one.most - one.least) / 2 for one in conditions if one.quantity == "temperature"]
    room_k = max([laboratory.allowances.room_k, *swings_k])
    allowances = replace(
        laboratory.allowances,
        room_k=room_k,
        calibration_ns=measurement.calibration_ns or comparison.allowances.calibration_ns,
    )
    result = evaluate(
        comparison.allowing(allowances), order.quantity, measurement.bulletins, laboratory.reference, order.explanations
    )
    warnings += [
        f"{term.name}: no record states its uncertainty, so the BIPM's {term.source} is used."
        for term in result.budget.terms
        if term.source.startswith(CONVENTIONAL)
    ]
    stated = {
        f"{one.quantity.title()}, {one.source}": f"{one.mean:.1f} {one.unit} ({one.least:.1f} to {one.most:.1f})"
        for one in conditions
    } or {"Environment": laboratory.conditions or "not recorded"}
    if not (conditions or laboratory.conditions):
        warnings.append("No temperature was recorded for the period, so the certificate states no conditions.")
    warnings = [*result.warnings, *warnings]

    method = {"Procedure": laboratory.procedure} if laboratory.procedure else {}
    if len(comparison.ends) == 2:
        method["Stations"] = "A runs on the item, and B on the reference."
    if delay_ns := measurement.log.delay_ns:
        method["Delay taken off"] = f"{delay_ns:g} ns"
    placed = replace(order, place=order.place or laboratory.name)
    sections = certificate_sections(placed, result, method, stated)
    sections |= {heading: [Facts(station_facts(header))] for heading, header in comparison.stations.items()}
    copying = "This certificate may be reproduced only in full, unless the laboratory approves otherwise in writing."
    signed = authorisation(laboratory.signatory, [laboratory.statement, copying])
    front = {heading: sections.pop(heading) for heading in ("Calibration", "Result", "Conditions")}
    template = Path(laboratory.template) if laboratory.template else None
    inputs = [*comparison.inputs, *(one for source in measurement.bulletins for one in bulletin_files(source))]
    inputs += [climate] if climate and climate.is_file() else []
    protect_inputs([path], [*inputs, laboratory_file, *filter(None, [template])])
    title = ("Provisional calibration" if result.provisional else "Calibration") + " certificate"
    page = Page(
        title,
        f"No. {order.number}: {order.quantity}",
        front | signed | sections,
        inputs,
        comparison.settings,
        warnings,
        letterhead=[laboratory.name, *laboratory.address.splitlines(), *laboratory.accreditation.splitlines()],
        running=f"{title} {order.number}",
        closing=f"End of certificate {order.number}.",
        template=template,
    )
    write_page(path, page)
    return Certificate(order, result, tuple(conditions), tuple(warnings))


def _station_of(measurement: Measurement, comparison: Comparison) -> Path | None:
    given = measurement.source
    if isinstance(given, Sequence) and isinstance(given[0], Path):
        return station_folder(given[0])
    return station_folder(comparison.inputs[0]) if comparison.inputs else None


def _link(measurement: Measurement, order: Order) -> Comparison:
    given, settings, alone = measurement.source, measurement.settings, measurement.reference is None
    if measurement.navigation and not (alone and has_tracks(given)):
        raise UsageError("Navigation files serve only for one station's CGGTTS, with no reference.")
    if alone and (log := _counter_log(given, settings)):
        samples, place, inputs = log
        series = log_series(samples, place, measurement.log, order, settings.unit)
        comparison = series_link(series, settings.days, str(place))
        return replace(comparison, link=replace(comparison.link, method=series.description.technique), inputs=inputs)
    if measurement.log != CounterLog():
        raise UsageError("--start, --delay, --started and --interval are for a counter's log, and this is none.")
    if measurement.navigation and isinstance(given, Sequence):
        return clock_offset(given, settings, measurement.navigation)
    return against_reference(given, measurement.reference, settings)


def _counter_log(given: End, settings: LinkSettings) -> tuple[Samples, Path, tuple[Path, ...]] | None:
    """Readings whose sign the user must state, with their name and their files. None for anything else."""
    if isinstance(given, Sequence):
        if has_tracks(given) or not isinstance(path := given[0], Path):
            return None
        recorded = read_recorded(path, settings.column)
        return (recorded.samples, path, (path,)) if recorded.description.is_reading else None
    series, inputs = (given, ()) if isinstance(given, Series) else (given.link.series, given.inputs)
    if not series.description.is_reading:
        return None
    return Samples(series.values, series.times, True, "s", series.warnings), Path(series.name or "The series"), inputs

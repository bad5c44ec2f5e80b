"""Issue a certificate, from the files of a measurement to the page."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...core.errors import DataError, UsageError
from ...reports.links.certificate import Order, Result, authorisation, certificate_sections
from ...reports.links.facts import station_facts
from ...reports.page import Facts, Page, write_page
from ..bulletins import bulletin_files
from ..links.calibrations import CONVENTIONAL, station_folder
from ..links.compare import DEFAULTS, LinkSettings, against_reference, clock_offset
from ..links.comparison import Comparison, protect_inputs
from ..links.series_files import are_series, series_link
from ..series import read_recorded
from .laboratory import read_laboratory
from .records import Condition, CounterLog, conditions_in, log_series
from .result import evaluate


@dataclass(frozen=True)
class Measurement:
    source: Path
    """The item's CGGTTS, a series of item − reference, or a counter's log."""
    reference: Path | None = None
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


@dataclass(frozen=True)
class Certificate:
    order: Order
    result: Result
    conditions: tuple[Condition, ...]
    warnings: tuple[str, ...]


def issue_certificate(path: Path, order: Order, laboratory_file: Path, measurement: Measurement) -> Certificate:
    """Nothing is written for mixed time scales, an unexplained step, or a time whose uncertainty is not known."""
    if empty := [name for name in ("number", "item", "customer") if not getattr(order, name).strip()]:
        raise UsageError(f"A certificate must state its {empty[0]}.")
    laboratory, comparison, warnings = read_laboratory(laboratory_file), _link(measurement, order), list[str]()
    climate, times = measurement.climate or station_folder(measurement.source), comparison.link.series.times
    conditions = conditions_in(climate, int(times[0]), int(times[-1]), warnings) if climate else []
    if measurement.climate and not conditions:
        raise DataError(f"{climate} holds no temperature or humidity for the period of the calibration.")
    # A room that was seen to vary by more than its allowance has no claim to it.
    swings_k = [(one.most - one.least) / 2 for one in conditions if one.quantity == "temperature"]
    room_k = max([laboratory.allowances.room_k, *swings_k])
    allowances = replace(laboratory.allowances, room_k=room_k, calibration_ns=measurement.calibration_ns)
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


def _link(measurement: Measurement, order: Order) -> Comparison:
    source, settings = measurement.source, measurement.settings
    one_series = not measurement.reference and are_series([source])
    if measurement.navigation and (one_series or measurement.reference):
        raise UsageError("Navigation files serve only for one station's CGGTTS, with no reference.")
    if one_series and not (recorded := read_recorded(source, settings.column)).description.name:
        series = log_series(recorded.samples, source, measurement.log, order, settings.unit)
        comparison = series_link(series, settings.days, str(source))
        return replace(comparison, link=replace(comparison.link, method=series.description.technique), inputs=(source,))
    if measurement.log != CounterLog():
        raise UsageError("--start, --delay, --started and --interval are for a counter's log, and this is none.")
    if measurement.navigation:
        return clock_offset([source], settings, measurement.navigation)
    return against_reference(source, measurement.reference, settings)

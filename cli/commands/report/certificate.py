from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from ....core.errors import UsageError
from ...output import JsonFlag, show
from ...parameters import Argument, Option
from .. import _links as shared

if TYPE_CHECKING:
    from ....workflows.certificates.issue import Certificate

EXAMPLE = (
    "refsys report certificate item reference --laboratory laboratory.toml --number 2026-014 --item 'Rubidium 1234' "
    "--customer 'Example Ltd' --circular-t bipm --out certificate.html"
)


def command(
    source: Annotated[Path, Argument(help="The item's CGGTTS, a series of item − reference, or a counter's log.")],
    out: Annotated[Path, Option(metavar="HTML", help="The certificate.")],
    laboratory: Annotated[Path, Option(metavar="TOML", help="The laboratory's fixed details.")],
    number: Annotated[str, Option(help="The certificate's number.")],
    item: Annotated[str, Option(help="Its make, model, serial number and condition.")],
    customer: Annotated[str, Option(help="Name and address.")],
    reference: Annotated[Path | None, Argument(help="The reference's CGGTTS or series.")] = None,
    quantity: Annotated[Literal["frequency", "time"], Option(help="What is certified.")] = "frequency",
    circular_t: shared.CircularT = None,
    navigation: shared.Navigation = None,
    climate: Annotated[Path | None, Option(help="A station folder, or a table of temperature and humidity.")] = None,
    received: Annotated[str, Option(metavar="DATE", help="When the item arrived.")] = "",
    issued: Annotated[str, Option(metavar="DATE", help="The date of issue. Default: today.")] = "",
    place: Annotated[str, Option(help="Where the item was, if not at the laboratory.")] = "",
    nominal: Annotated[float | None, Option(metavar="HZ", help="The nominal frequency.")] = None,
    explain: Annotated[list[str] | None, Option(metavar="UTC=CAUSE", help="Why a step is there. Repeatable.")] = None,
    calibration_uncertainty: shared.CalibrationUncertainty = None,
    start: Annotated[Literal["item", "reference"] | None, Option(help="Whose pulse starts the counter.")] = None,
    delay: Annotated[float, Option(metavar="NS", help="What cables and counter add to item − reference.")] = 0.0,
    started: Annotated[str | None, Option(metavar="UTC", help="The first reading of a log without dates.")] = None,
    interval: Annotated[float | None, Option(metavar="S", help="Between readings that have no times.")] = None,
    mode: shared.Mode = "cv",
    first: shared.First = None,
    last: shared.Last = None,
    code: shared.Code = None,
    code_b: shared.CodeB = None,
    no_filter: shared.NoFilter = False,
    max_dsg: shared.MaxDsg = None,
    exclude: shared.Exclude = None,
    unit: shared.Unit = None,
    column: shared.Column = None,
    as_json: JsonFlag = False,
) -> None:
    """Issue a calibration certificate for frequency or time, with its chain to UTC and its budget."""
    from .... import report
    from ....reports.links.certificate import result_facts

    causes = {when.strip(): cause.strip() for when, _, cause in (one.partition("=") for one in explain or ())}
    if not all(causes.values()):
        raise UsageError("--explain is written as '2026-01-15T10:30=The antenna cable was replaced'.")
    certificate = report.certificate(
        source,
        reference,
        out=out,
        laboratory=laboratory,
        number=number,
        item=item,
        customer=customer,
        quantity=quantity,
        circular_t=circular_t,
        navigation=navigation,
        climate=climate,
        received=received,
        issued=issued,
        place=place,
        nominal_hz=nominal,
        explain=causes,
        calibration_ns=shared.calibration_ns(calibration_uncertainty),
        start=start,
        delay_ns=delay,
        started=started,
        interval_s=interval,
        mode=mode,
        codes=code,
        codes_b=code_b,
        limits=shared.track_filter(no_filter, max_dsg=max_dsg, exclude=exclude),
        first=first,
        last=last,
        unit=unit,
        column=column,
    )
    text = shared.facts_text(f"Certificate {number}", result_facts(certificate.result, nominal) | {"File": str(out)})
    show(_as_json(certificate) | {"report": out}, text, as_json, certificate.warnings)


def _as_json(certificate: "Certificate") -> dict[str, Any]:
    from ....core.utc import installed_leap_table
    from ....reports.links.uncertainty import budget_json

    result, leaps = certificate.result, installed_leap_table()
    name, ending, scale = ("time_offset_ns", "_ns", 1e9) if result.quantity == "time" else ("frequency_offset", "", 1.0)
    first, last, middle = (leaps.label(int(one)).iso() for one in (*result.link.series.times[[0, -1]], result.middle))
    chain = [
        {"difference": text, f"value{ending}": value * scale, f"uncertainty{ending}": size * scale, "source": source}
        for text, (value, size), source in result.chain
    ]
    return {
        "number": certificate.order.number,
        "quantity": result.quantity,
        "against": result.against,
        "provisional": bool(result.provisional),
        "first_utc": first,
        "last_utc": last,
        "at_utc": middle,
        "frequency_offset": result.rate.value,
        "frequency_uncertainty": result.rate.uncertainty,
        name: result.measured.value * scale,
        f"expanded_uncertainty{ending}": result.measured.expanded * scale,
        "drift_per_day": result.drift.value,
        "drift_uncertainty_per_day": result.drift.uncertainty,
        "chain": chain,
        "budget": budget_json(result.budget, f"uncertainty{ending}", scale),
        "conditions": [one._asdict() for one in certificate.conditions],
        "steps": [
            {"time": leaps.label(at).iso(), "size_ns": size * 1e9, "cause": why} for at, size, why in result.steps
        ],
        "warnings": certificate.warnings,
    }

from pathlib import Path
from typing import Annotated

from ...output import JsonFlag, show
from ...parameters import Argument, Option
from .. import _links as shared

EXAMPLE = "refsys report frequency demo/a demo/b --device 'Rubidium, serial 1234' --nominal 10e6 --out frequency.html"


def command(
    source: Annotated[Path, Argument(help="The oscillator's CGGTTS, or a series of oscillator − reference.")],
    out: Annotated[Path, Option(metavar="HTML", help="The report.")],
    device: Annotated[str, Option(help="The oscillator's make, model and serial number.")],
    reference: Annotated[Path | None, Argument(help="The reference's CGGTTS. Without it, GNSS time.")] = None,
    customer: Annotated[str, Option(help="Who the report is for.")] = "",
    laboratory: Annotated[str, Option(help="Who issues it.")] = "",
    number: Annotated[str, Option(help="The report's number.")] = "",
    nominal: Annotated[float | None, Option(metavar="HZ", help="The nominal frequency.")] = None,
    reference_uncertainty: Annotated[
        float | None, Option(metavar="U", help="Standard uncertainty of the reference's fractional frequency.")
    ] = None,
    mode: shared.Mode = "cv",
    first: shared.First = None,
    last: shared.Last = None,
    code: shared.Code = None,
    code_b: shared.CodeB = None,
    no_filter: shared.NoFilter = False,
    max_dsg: shared.MaxDsg = None,
    unit: shared.Unit = None,
    column: shared.Column = None,
    column_b: Annotated[str | None, Option(help="The reference's column, if it differs.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Write the frequency calibration report of an oscillator."""
    from .... import report

    made = report.frequency(
        source,
        reference,
        out=out,
        device=device,
        customer=customer,
        laboratory=laboratory,
        number=number,
        nominal_hz=nominal,
        reference_uncertainty=reference_uncertainty,
        mode=mode,
        codes=code,
        codes_b=code_b,
        limits=shared.track_filter(no_filter, max_dsg=max_dsg),
        first=first,
        last=last,
        unit=unit,
        column=column,
        column_b=column_b,
    )
    facts = {"expanded_uncertainty": made.expanded_uncertainty, "report": out, "warnings": made.warnings}
    text = shared.facts_text(made.comparison.link.series.name, made.facts | {"Report": str(out)})
    show(shared.link_json(made.comparison) | facts, text, as_json, made.warnings)

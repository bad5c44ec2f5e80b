import math
from pathlib import Path
from typing import Annotated

import typer

from ....core.errors import UsageError
from ...output import JsonFlag, show
from .. import _links as shared

EXAMPLE = "refsys report frequency demo/a demo/b --device 'Rubidium, serial 1234' --nominal 10e6 --out frequency.html"


def command(
    source: Annotated[Path, typer.Argument(help="The oscillator's CGGTTS, or a series of oscillator − reference.")],
    out: Annotated[Path, typer.Option(metavar="HTML", help="The report.")],
    device: Annotated[str, typer.Option(help="The oscillator's make, model and serial number.")],
    reference: Annotated[Path | None, typer.Argument(help="The reference's CGGTTS. Without it, GNSS time.")] = None,
    customer: Annotated[str, typer.Option(help="Who the report is for.")] = "",
    laboratory: Annotated[str, typer.Option(help="Who issues it.")] = "",
    number: Annotated[str, typer.Option(help="The report's number.")] = "",
    nominal: Annotated[float | None, typer.Option(metavar="HZ", help="The nominal frequency.")] = None,
    reference_uncertainty: Annotated[
        float | None, typer.Option(metavar="U", help="Standard uncertainty of the reference's fractional frequency.")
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
    column_b: Annotated[str | None, typer.Option(help="The reference's column, if it differs.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Write the frequency calibration report of an oscillator."""
    from ....reports.links.frequency_report import Job, calibration_facts
    from ....workflows.links.certificates import write_frequency_report
    from ....workflows.links.compare import against_reference

    if not (nominal is None or 0 < nominal < math.inf) or not 0 <= (reference_uncertainty or 0) < 1:
        raise UsageError("--nominal must be a positive frequency, and --reference-uncertainty a fraction like 1e-14.")
    limits = shared.track_filter(no_filter, max_dsg=max_dsg)
    settings = shared.link_settings(
        limits, first, last, code, mode=mode, code_b=code_b, unit=unit, columns=(column, column_b)
    )
    comparison = against_reference(source, reference, settings)
    job = Job(shared.today(), device, customer, laboratory, number, nominal, reference_uncertainty)
    warnings = write_frequency_report(out, comparison, job)
    expanded = job.expanded_uncertainty(comparison.summary)
    result = shared.link_json(comparison) | {"expanded_uncertainty": expanded, "report": out, "warnings": warnings}
    facts = calibration_facts(job, comparison.summary) | {"Report": str(out)}
    show(result, shared.facts_text(comparison.link.series.name, facts), as_json, warnings)

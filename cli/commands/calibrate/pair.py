from pathlib import Path
from typing import Annotated, Literal

import typer

from ....core.errors import UsageError
from ...output import JsonFlag, show, table
from ._shared import (
    CabDly,
    OutOption,
    PerCode,
    ReceiverOption,
    RefDly,
    checked,
    delay,
    delay_table,
    header_text,
    instant,
    open_source,
    per_code,
)

EXAMPLE = "refsys calibrate pair reference_MO.rnx visited_MO.rnx --nav day_MN.rnx --out pair"

_Vector = tuple[float, float, float] | None


def command(
    reference: Annotated[Path, typer.Argument(help="RINEX, raw or CGGTTS: a file, pattern, folder or station.")],
    visited: Annotated[Path, typer.Argument(help="The same for the receiver to calibrate.")],
    nav: Annotated[list[Path] | None, typer.Option(metavar="FILE", help="RINEX navigation; can be repeated.")] = None,
    route: Annotated[Literal["rinex", "cggtts"] | None, typer.Option(help="Default: RINEX if both have it.")] = None,
    baseline: Annotated[
        _Vector, typer.Option(metavar="X Y Z", help="Visited − reference antenna in metres. Default: solved.")
    ] = None,
    position: Annotated[
        _Vector, typer.Option(metavar="X Y Z", help="The reference's antenna, if no RINEX header has it.")
    ] = None,
    start: Annotated[str | None, typer.Option("--from", metavar="UTC", help="Such as 2026-01-15T12:00.")] = None,
    end: Annotated[str | None, typer.Option("--until", metavar="UTC", help="The first moment left out.")] = None,
    mask: Annotated[float, typer.Option(metavar="DEGREES", min=0, max=80, help="The lowest elevation.")] = 5.0,
    reference_receiver: ReceiverOption = None,
    reference_int_dly: PerCode = None,
    reference_cab_dly: CabDly = None,
    reference_ref_dly: RefDly = None,
    receiver: ReceiverOption = None,
    cab_dly: CabDly = None,
    ref_dly: RefDly = None,
    cal_id: Annotated[str, typer.Option(help="This calibration's identifier.")] = "NA",
    out: OutOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Compare two receivers on one clock: raw differences, visited − reference, and the new INT DLY.

    Delays come from a station's record or from CGGTTS headers, unless they are given here. Options that do not
    start with --reference are the visited receiver's.
    """
    import math

    from ....calibration.pair.comparison import Options, compare_receivers
    from ....calibration.pair.result import calibrate_pair
    from ....calibration.pair.sources import ALL_TIME
    from ....calibration.results import header_lines
    from ....formats.delay_values import StatedDelays

    if baseline and not math.hypot(*baseline) < 1e4:
        raise UsageError("--baseline is the vector between two antennas side by side, in metres.")
    ours = checked(
        StatedDelays,
        int_dly_ns=per_code(reference_int_dly),
        cab_dly_ns=delay(reference_cab_dly),
        ref_dly_ns=delay(reference_ref_dly),
    )
    theirs = checked(StatedDelays, cab_dly_ns=delay(cab_dly), ref_dly_ns=delay(ref_dly))
    window = instant(start, "--from") or ALL_TIME[0], instant(end, "--until") or ALL_TIME[1]
    sources = open_source([reference], reference_receiver), open_source([visited], receiver)
    comparison = compare_receivers(*sources, Options(nav or (), route, baseline, position, window, mask))
    result = calibrate_pair(comparison, comparison.reference.updated(ours), comparison.visited.updated(theirs), cal_id)
    rows = [
        (code, f"{one.difference_ns:.3f}", f"{comparison.uncertainty_ns(code):.3f}", f"{one.rms_ns:.2f}", len(one))
        for code, one in comparison.codes.items()
    ]
    vector = " ".join(f"{metres:+z.3f}" for metres in comparison.baseline.vector_m)
    lines = [
        f"{comparison.hours:.1f} h of {comparison.route.upper()}; baseline {vector} m ({comparison.baseline.source})",
        table(["Code", "Visited − reference (ns)", "Uncertainty", "RMS", "Points"], rows),
    ]
    if result.new:
        lines += ["", delay_table(result.new), *header_text(header_lines(result.new, cal_id))]
    if out:
        from ....calibration.pages import REPORT_NAME, RESULT_NAME, write_pair

        write_pair(out, result)
        lines.append(f"Wrote {out / REPORT_NAME} and {out / RESULT_NAME}")
    show(result.as_json(), "\n".join(lines), as_json, result.warnings)

from pathlib import Path
from typing import Annotated, Literal

from ...output import JsonFlag, show
from ...parameters import Argument, Option
from ._shared import (
    CabDly,
    OutOption,
    PerCode,
    ReceiverOption,
    RefDly,
    stated,
)

EXAMPLE = "refsys calibrate pair reference_MO.rnx visited_MO.rnx --nav day_MN.rnx --out pair"

_Vector = tuple[float, float, float] | None


def command(
    reference: Annotated[Path, Argument(help="RINEX, raw or CGGTTS: a file, pattern, folder or station.")],
    visited: Annotated[Path, Argument(help="The same for the receiver to calibrate.")],
    nav: Annotated[list[Path] | None, Option(metavar="FILE", help="RINEX navigation; can be repeated.")] = None,
    route: Annotated[Literal["rinex", "cggtts"] | None, Option(help="Default: RINEX if both have it.")] = None,
    baseline: Annotated[
        _Vector, Option(metavar="X Y Z", help="Visited − reference antenna in metres. Default: solved.")
    ] = None,
    position: Annotated[
        _Vector, Option(metavar="X Y Z", help="The reference's antenna, if no RINEX header has it.")
    ] = None,
    start: Annotated[str | None, Option("--from", metavar="UTC", help="Such as 2026-01-15T12:00.")] = None,
    end: Annotated[str | None, Option("--until", metavar="UTC", help="The first moment left out.")] = None,
    mask: Annotated[float, Option(metavar="DEGREES", min=0, max=80, help="The lowest elevation.")] = 5.0,
    reference_receiver: ReceiverOption = None,
    reference_int_dly: PerCode = None,
    reference_cab_dly: CabDly = None,
    reference_ref_dly: RefDly = None,
    receiver: ReceiverOption = None,
    cab_dly: CabDly = None,
    ref_dly: RefDly = None,
    cal_id: Annotated[str, Option(help="This calibration's identifier.")] = "NA",
    out: OutOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Compare two receivers on one clock: raw differences, visited − reference, and the new INT DLY.

    Delays come from a station's record or from CGGTTS headers, unless they are given here. Options that do not
    start with --reference are the visited receiver's.
    """
    from .... import calibrate

    result = calibrate.pair(
        reference,
        visited,
        reference_delays=stated(int_dly=reference_int_dly, cab_dly=reference_cab_dly, ref_dly=reference_ref_dly),
        delays=stated(cab_dly=cab_dly, ref_dly=ref_dly),
        cal_id=cal_id,
        navigation=nav,
        route=route,
        baseline_m=baseline,
        position=position,
        first=start,
        until=end,
        mask_deg=mask,
        reference_receiver=reference_receiver,
        receiver=receiver,
        out=out,
    )
    lines = [result.text(), *([f"Wrote {out / 'report.html'} and {out / 'result.json'}"] if out else [])]
    show(result.as_json(), "\n".join(lines), as_json, result.warnings)

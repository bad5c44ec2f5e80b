from pathlib import Path
from typing import Annotated

from ...output import JsonFlag, table
from ...parameters import Argument, Option
from ._shared import CabDly, PerCode, ReceiverOption, RefDly, stated
from ._varying import (
    Baseline,
    End,
    Mask,
    Nav,
    Position,
    ResultOut,
    Route,
    Start,
    finish,
    plus_minus,
)

EXAMPLE = "refsys calibrate neighbour calibrated station --out neighbour"


def command(
    reference: Annotated[Path, Argument(help="The neighbour, as for 'pair'. Or, alone, a table of differences.")],
    visited: Annotated[Path | None, Argument(help="The receiver to calibrate.")] = None,
    axis_offset: Annotated[
        bool, Option("--axis-offset", help="Fit that of an alt-azimuth antenna. RINEX then needs --baseline.")
    ] = False,
    epoch: Annotated[str | None, Option(metavar="UTC", help="Of the delay. Default: the data's end.")] = None,
    nav: Nav = None,
    route: Route = None,
    baseline: Baseline = None,
    position: Position = None,
    start: Start = None,
    end: End = None,
    mask: Mask = 5.0,
    reference_receiver: ReceiverOption = None,
    reference_int_dly: PerCode = None,
    reference_cab_dly: CabDly = None,
    reference_ref_dly: RefDly = None,
    receiver: ReceiverOption = None,
    cab_dly: CabDly = None,
    ref_dly: RefDly = None,
    cal_id: Annotated[str, Option(help="This calibration's identifier.")] = "NA",
    out: ResultOut = None,
    as_json: JsonFlag = False,
) -> None:
    """Find a station's delay, its drift and its antenna's axis offset, against a calibrated neighbour on its clock."""
    from .... import calibrate
    from ....calibration.results import delay_table
    from ....formats.delay_values import moment_of

    result = calibrate.neighbour(
        reference,
        visited,
        axis_offset=axis_offset,
        epoch=epoch,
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
    headings = ["Code", "Visited − reference (ns)", "Drift (ns/day)", *["Axis offset (m)"] * axis_offset]
    rows = [
        (code, plus_minus(one.difference_ns), plus_minus(one.drift_ns_per_day, 3), plus_minus(one.axis_offset_m, 3))
        for code, one in result.codes.items()
    ]
    lines = [
        f"At {moment_of(result.epoch):%Y-%m-%d %H:%M} UTC",
        table(headings, [row[: len(headings)] for row in rows]),
    ]
    finish(result.as_json(), lines + (["", delay_table(result.new)] if result.new else []), out, as_json)

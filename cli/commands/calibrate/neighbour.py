from pathlib import Path
from typing import Annotated

import typer

from ....core.errors import UsageError
from ...output import JsonFlag, table
from ._shared import CabDly, PerCode, ReceiverOption, RefDly, checked, delay, delay_table, instant, per_code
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
    unchecked_pair,
    window,
)

EXAMPLE = "refsys calibrate neighbour calibrated station --out neighbour"


def command(
    reference: Annotated[Path, typer.Argument(help="The neighbour, as for 'pair'. Or, alone, a table of differences.")],
    visited: Annotated[Path | None, typer.Argument(help="The receiver to calibrate.")] = None,
    axis_offset: Annotated[
        bool, typer.Option("--axis-offset", help="Fit that of an alt-azimuth antenna. RINEX then needs --baseline.")
    ] = False,
    epoch: Annotated[str | None, typer.Option(metavar="UTC", help="Of the delay. Default: the data's end.")] = None,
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
    cal_id: Annotated[str, typer.Option(help="This calibration's identifier.")] = "NA",
    out: ResultOut = None,
    as_json: JsonFlag = False,
) -> None:
    """Find a station's delay, its drift and its antenna's axis offset, against a calibrated neighbour on its clock."""
    from ....calibration.varying.neighbour import calibrate_neighbour, neighbour_from_table
    from ....formats.delay_values import StatedDelays, moment_of

    when = instant(epoch, "--epoch")
    ours = checked(
        StatedDelays,
        int_dly_ns=per_code(reference_int_dly),
        cab_dly_ns=delay(reference_cab_dly),
        ref_dly_ns=delay(reference_ref_dly),
    )
    theirs = checked(StatedDelays, cab_dly_ns=delay(cab_dly), ref_dly_ns=delay(ref_dly))
    if visited is None:
        if any(
            (nav, route, baseline, position, start, end, mask != 5.0, ours.model_fields_set, theirs.model_fields_set)
        ):
            raise UsageError("A table is used as it stands: it takes only --axis-offset and --epoch.")
        result = neighbour_from_table(reference, when, axis_offset)
    else:
        both = (reference, reference_receiver), (visited, receiver)
        pair = unchecked_pair(*both, nav, route, baseline, position, window(start, end), mask, surveyed=axis_offset)
        if axis_offset and pair.route == "rinex" and baseline is None:
            raise UsageError("--axis-offset needs a surveyed --baseline: a solved one would absorb most of the offset.")
        known = pair.reference.updated(ours), pair.visited.updated(theirs)
        result = calibrate_neighbour(pair, known, when, axis_offset, cal_id)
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

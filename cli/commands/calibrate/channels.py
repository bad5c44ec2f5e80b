from ...output import JsonFlag, table
from ._shared import ReceiverOption
from ._varying import (
    Baseline,
    End,
    Mask,
    Nav,
    Position,
    Reference,
    ResultOut,
    Route,
    Start,
    Visited,
    finish,
    plus_minus,
)

EXAMPLE = "refsys calibrate channels reference_MO.rnx visited_MO.rnx --nav day_MN.rnx --out channels"


def command(
    reference: Reference,
    visited: Visited,
    nav: Nav = None,
    route: Route = None,
    baseline: Baseline = None,
    position: Position = None,
    start: Start = None,
    end: End = None,
    mask: Mask = 5.0,
    reference_receiver: ReceiverOption = None,
    receiver: ReceiverOption = None,
    out: ResultOut = None,
    as_json: JsonFlag = False,
) -> None:
    """Find a receiver's GLONASS delay by frequency channel, against another on the same clock."""
    from .... import calibrate

    result = calibrate.channels(
        reference,
        visited,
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
    codes = result.codes.values()
    rows = [
        (f"{channel:+d}", *(plus_minus(one.by_channel_ns.get(channel)) for one in codes))
        for channel in sorted({channel for one in codes for channel in one.by_channel_ns})
    ]
    rows.append(("Counted from", *(f"{one.difference_ns:.2f}" for one in codes)))
    finish(result.as_json(), [table(["Channel", *(f"{code} (ns)" for code in result.codes)], rows)], out, as_json)

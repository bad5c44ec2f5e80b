from pathlib import Path
from typing import Annotated

from ...output import JsonFlag, table
from ...parameters import Option
from ._shared import ReceiverOption, delay
from ._varying import (
    Baseline,
    Column,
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

EXAMPLE = "refsys calibrate temperature reference station --reference-ns-per-k 0 --out temperature"


def command(
    reference: Reference,
    visited: Visited,
    climate: Annotated[
        Path | None, Option(metavar="PATH", help="Dated °C in a file, or a station folder. Default: VISITED.")
    ] = None,
    column: Column = None,
    lag: Annotated[
        float, Option(metavar="MINUTES", min=0, max=1440, help="How long the delay trails the sensor.")
    ] = 0.0,
    reference_ns_per_k: Annotated[
        str | None, Option(metavar="NS[+-U]", help="The reference's own coefficient; 0 if its room was steady.")
    ] = None,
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
    plot: Annotated[Path | None, Option(help="Draw what the fit leaves: .png, .svg or .pdf.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Find how a receiver's delays follow the logged temperature, against another on the same clock."""
    from .... import calibrate

    result = calibrate.temperature(
        reference,
        visited,
        climate=climate,
        column=column,
        lag_min=lag,
        reference_ns_per_k=delay(reference_ns_per_k),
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
        plot=plot,
    )
    rows = [
        (code, plus_minus(one, 3), plus_minus(result.visited_ns_per_k.get(code), 3))
        for code, one in result.differences_ns_per_k.items()
    ]
    lines = [
        "From {:.1f} to {:.1f} °C, on average {:.1f} °C".format(*result.range_c, result.base_c),
        table(["Code", "Visited − reference (ns/K)", "Visited (ns/K)"], rows),
    ]
    finish(result.as_json(), lines, out, as_json)

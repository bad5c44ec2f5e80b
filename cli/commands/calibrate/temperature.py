from pathlib import Path
from typing import Annotated

import typer

from ....core.errors import UsageError
from ....station.folder.layout import is_station
from ...output import JsonFlag, table
from ._shared import ReceiverOption, checked, delay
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
    temperature_log,
    unchecked_pair,
    window,
)

EXAMPLE = "refsys calibrate temperature reference station --reference-ns-per-k 0 --out temperature"


def command(
    reference: Reference,
    visited: Visited,
    climate: Annotated[
        Path | None, typer.Option(metavar="PATH", help="Dated °C in a file, or a station folder. Default: VISITED.")
    ] = None,
    column: Column = None,
    lag: Annotated[
        float, typer.Option(metavar="MINUTES", min=0, max=1440, help="How long the delay trails the sensor.")
    ] = 0.0,
    reference_ns_per_k: Annotated[
        str | None, typer.Option(metavar="NS[+-U]", help="The reference's own coefficient; 0 if its room was steady.")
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
    as_json: JsonFlag = False,
) -> None:
    """Find how a receiver's delays follow the logged temperature, against another on the same clock."""
    from ....calibration.varying.temperature import calibrate_temperature
    from ....core.time import MINUTE
    from ....formats.delay_values import Value

    if climate is None and not is_station(visited):
        raise UsageError(f"{visited} is not a station folder, so give the temperatures with --climate.")
    if not lag >= 0:
        raise UsageError("--lag takes a number of minutes.")
    theirs, behind = checked(Value, **own) if (own := delay(reference_ns_per_k)) else None, round(lag * MINUTE)
    both = (reference, reference_receiver), (visited, receiver)
    comparison = unchecked_pair(*both, nav, route, baseline, position, window(start, end), mask)
    log = temperature_log(climate or visited, column, (comparison.span[0] - behind, comparison.span[1]))
    result = calibrate_temperature(comparison, log, behind, theirs)
    rows = [
        (code, plus_minus(one, 3), plus_minus(result.visited_ns_per_k.get(code), 3))
        for code, one in result.differences_ns_per_k.items()
    ]
    lines = [
        "From {:.1f} to {:.1f} °C, on average {:.1f} °C".format(*result.range_c, result.base_c),
        table(["Code", "Visited − reference (ns/K)", "Visited (ns/K)"], rows),
    ]
    finish(result.as_json(), lines, out, as_json)

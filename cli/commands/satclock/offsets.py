from pathlib import Path
from typing import Annotated, Literal

from ...output import JsonFlag, show, table
from ...parameters import Option
from ._options import (
    LonePosition,
    Mask,
    NamedPositions,
    NavigationFiles,
    ObservationFiles,
    Plot,
    Systems,
    positions_of,
)

EXAMPLE = "refsys satclock offsets day.rnx --nav brdc.rnx --out offsets.csv"


def command(
    files: ObservationFiles,
    nav: NavigationFiles,
    position: LonePosition = None,
    position_of: NamedPositions = None,
    systems: Systems = None,
    station_clock: Annotated[
        list[str] | None, Option(metavar="[NAME=]FILE", help="A dated series of receiver clock − system time.")
    ] = None,
    clock: Annotated[
        Literal["broadcast", "zero"], Option(help="Without such a series: from the broadcast clocks, or left in.")
    ] = "broadcast",
    mask: Mask = 15.0,
    smoothing: Annotated[float, Option(help="Seconds over which the carrier smooths the code.")] = 1800.0,
    out: Annotated[Path | None, Option(help="Write every offset as CSV.")] = None,
    plot: Plot = None,
    as_json: JsonFlag = False,
) -> None:
    """Measure satellite clock − system time from carrier-smoothed, ionosphere-free ranges."""
    from .... import satclock

    named = (("", "", text) if Path(text).exists() else text.rpartition("=") for text in station_clock or ())
    found = satclock.offsets(
        files,
        nav,
        positions=positions_of(position, position_of),
        systems=systems,
        station_clocks={name: path for name, _, path in named},
        clock=clock,
        mask_deg=mask,
        smoothing_s=smoothing,
        out=out,
        plot=plot,
    )
    against, warnings = found.against_broadcast_s, found.warnings
    rows = [
        (name, len(own.times), *(round(value * 1e9, 2) for value in (own.offsets_s[-1], *against[name])))
        for name, own in found.satellites.items()
    ]
    keys = ("epochs", "last_offset_ns", "minus_broadcast_ns", "sd_ns")
    answer = {"satellites": {row[0]: dict(zip(keys, row[1:], strict=True)) for row in rows}}
    cells = [(*row[:2], *(f"{value:.2f}" for value in row[2:])) for row in rows]
    show(answer, table(("", "epochs", "last offset (ns)", "− broadcast (ns)", "sd (ns)"), cells), as_json, warnings)

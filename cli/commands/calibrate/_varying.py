"""What the commands for varying delays have in common."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from ....core.errors import UsageError
from ....station.folder.layout import is_station
from ...output import show
from ._shared import instant, open_source

if TYPE_CHECKING:
    from ....calibration.pair.comparison import Comparison
    from ....calibration.varying.fit import Measured
    from ....core.series import Series

Vector = tuple[float, float, float] | None
Reference = Annotated[Path, typer.Argument(help="RINEX or CGGTTS: a file, pattern, folder or station folder.")]
Visited = Annotated[Path, typer.Argument(help="The same for the receiver to calibrate.")]
Nav = Annotated[list[Path] | None, typer.Option(metavar="FILE", help="RINEX navigation; can be repeated.")]
Route = Annotated[Literal["rinex", "cggtts"] | None, typer.Option(help="Default: RINEX if both have it.")]
Baseline = Annotated[
    Vector, typer.Option(metavar="X Y Z", help="Visited − reference antenna in metres. Default: solved.")
]
Position = Annotated[Vector, typer.Option(metavar="X Y Z", help="The reference's antenna, if no RINEX header has it.")]
Start = Annotated[str | None, typer.Option("--from", metavar="UTC", help="Such as 2026-01-15T12:00.")]
End = Annotated[str | None, typer.Option("--until", metavar="UTC", help="The first moment left out.")]
Mask = Annotated[float, typer.Option(metavar="DEGREES", min=0, max=80, help="The lowest elevation.")]
ResultOut = Annotated[Path | None, typer.Option(metavar="DIR", help="Write result.json here.")]
Column = Annotated[
    str | None, typer.Option(metavar="NAME", help="The file's column of temperatures, or the station's sensor.")
]


def window(start: str | None, end: str | None) -> tuple[int, int]:
    from ....calibration.pair.sources import ALL_TIME

    return instant(start, "--from") or ALL_TIME[0], instant(end, "--until") or ALL_TIME[1]


def unchecked_pair(
    reference: tuple[Path, str | None],
    visited: tuple[Path, str | None],
    nav: list[Path] | None,
    route: Route,
    baseline: Vector,
    position: Vector,
    span: tuple[int, int],
    mask: float,
    *,
    surveyed: bool = False,
) -> "Comparison":
    """Each receiver is a path and, for a station folder, a name."""
    from ....calibration.pair.comparison import Options, compare_receivers

    if baseline and not math.hypot(*baseline) < 1e4:
        raise UsageError("--baseline is the vector between two antennas side by side, in metres.")
    sources = (open_source([path], name) for path, name in (reference, visited))
    options = Options(nav or (), route, baseline, position, span, mask, varying=True, surveyed=surveyed)
    return compare_receivers(next(sources), next(sources), options)


def temperature_log(path: Path, column: str | None, span: tuple[int, int]) -> "Series":
    if is_station(path):
        from ....calibration.varying.station import logged_temperatures

        return logged_temperatures(path, column, span)
    from ....calibration.varying.climate import read_temperatures

    return read_temperatures(path, column)


def plus_minus(one: "Measured | None", decimals: int = 2) -> str:
    return f"{one.value:+z.{decimals}f} ± {one.uncertainty:.{decimals}f}" if one else ""


def finish(result: Mapping[str, Any], lines: list[str], out: Path | None, as_json: bool) -> None:
    if out:
        from ....formats.files import write_file

        write_file(out / "result.json", json.dumps(result, indent=1) + "\n")
        lines = [*lines, f"Wrote {out / 'result.json'}"]
    show(result, "\n".join(lines), as_json, result["warnings"])

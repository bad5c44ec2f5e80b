"""What the commands for varying delays have in common."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from ...output import show
from ...parameters import Argument, Option

if TYPE_CHECKING:
    from ....calibration.varying.fit import Measured

Vector = tuple[float, float, float] | None
Reference = Annotated[Path, Argument(help="RINEX or CGGTTS: a file, pattern, folder or station folder.")]
Visited = Annotated[Path, Argument(help="The same for the receiver to calibrate.")]
Nav = Annotated[list[Path] | None, Option(metavar="FILE", help="RINEX navigation; can be repeated.")]
Route = Annotated[Literal["rinex", "cggtts"] | None, Option(help="Default: RINEX if both have it.")]
Baseline = Annotated[Vector, Option(metavar="X Y Z", help="Visited − reference antenna in metres. Default: solved.")]
Position = Annotated[Vector, Option(metavar="X Y Z", help="The reference's antenna, if no RINEX header has it.")]
Start = Annotated[str | None, Option("--from", metavar="UTC", help="Such as 2026-01-15T12:00.")]
End = Annotated[str | None, Option("--until", metavar="UTC", help="The first moment left out.")]
Mask = Annotated[float, Option(metavar="DEGREES", min=0, max=80, help="The lowest elevation.")]
ResultOut = Annotated[Path | None, Option(metavar="DIR", help="Write result.json here.")]
Column = Annotated[
    str | None, Option(metavar="NAME", help="The file's column of temperatures, or the station's sensor.")
]


def plus_minus(one: "Measured | None", decimals: int = 2) -> str:
    return f"{one.value:+z.{decimals}f} ± {one.uncertainty:.{decimals}f}" if one else ""


def finish(result: Mapping[str, Any], lines: list[str], out: Path | None, as_json: bool) -> None:
    if out:
        lines = [*lines, f"Wrote {out / 'result.json'}"]
    show(result, "\n".join(lines), as_json, result["warnings"])

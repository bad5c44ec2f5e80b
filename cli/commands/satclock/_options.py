"""What several of these commands take."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from ....core.errors import UsageError
from ...parameters import Argument, Option

if TYPE_CHECKING:
    from ....core.observations import Position
    from ....timing.satclock.events import Event

ObservationFiles = Annotated[list[Path], Argument(help="RINEX observation files of one or several stations.")]
NavigationFiles = Annotated[list[Path], Option("--nav", help="A RINEX navigation file.")]
Systems = Annotated[str | None, Option(help="Letters such as GE. By default all.")]
Mask = Annotated[float, Option(help="The lowest elevation in degrees.")]
LonePosition = Annotated[
    tuple[float, float, float] | None, Option(metavar="X Y Z", help="The phase centre, in metres.")
]
NamedPositions = Annotated[list[str] | None, Option(metavar="NAME=X,Y,Z", help="The same for one of several stations.")]
Satellites = Annotated[
    list[str] | None, Option(help="Satellites such as I02,I03, or a system's letter. By default all.")
]
Unit = Annotated[str | None, Option(help="Of a series file's values: s, ms, us, ns, ps or fs.")]
Plot = Annotated[Path | None, Option(help="Write a plot: .png, .svg or .pdf.")]
MethodName = Annotated[Literal["default", "published"], Option("--method", case_sensitive=False)]
Sigmas = Annotated[float | None, Option(help="The threshold: 6 by default, 4 in the published method.")]
Beta = Annotated[float | None, Option(help="Published method: the smoother's gain, 0.08.")]
Window = Annotated[int | None, Option(help="Published method: M, the 1800 samples of its line.")]
Run = Annotated[int | None, Option(help="Published method: K, the 60 equal marks of a frequency jump.")]


def positions_of(lone: "Position | None", named: Sequence[str] | None) -> dict[str, "Position"]:
    positions = {"": lone} if lone else {}
    for text in named or ():
        name, _, numbers = text.rpartition("=")
        try:
            x, y, z = map(float, numbers.split(","))
        except ValueError:
            raise UsageError(f"--position-of takes NAME=X,Y,Z, not {text!r}.") from None
        positions[name] = x, y, z
    return positions


def event_json(event: "Event") -> dict[str, object]:
    return {key: value for key, value in event._asdict().items() if value is not None}

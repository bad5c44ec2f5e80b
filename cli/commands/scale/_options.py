"""What the commands of this group share."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

from ....core.errors import UsageError
from ....station.folder.layout import is_station

if TYPE_CHECKING:
    from ....station.folder.settings.comparisons import ComparisonSettings
    from ....timing.steering.loop import Limits

Kind = Literal["maser", "caesium", "caesium-standard", "rubidium", "csac", "quartz"]
Clocks = Annotated[
    list[Path], Argument(help="A station folder, RINEX or BIPM clock files, or series of clock − reference.")
]
Records = Annotated[list[Path], Argument(help="Bulletins, one series file, CGGTTS files, or folders of them.")]
Unit = Annotated[str | None, Option(help="Of a series file's values: s, ms, us, ns, ps or fs.")]
Lab = Annotated[str | None, Option(help="The laboratory's acronym in Circular T or rapid UTC.")]
Holds = Annotated[Literal["utc-minus-clock", "clock-minus-utc"] | None, Option(help="The sign of a series file.")]
Nav = Annotated[list[Path] | None, Option(help="With tracks: navigation files, to steer to broadcast UTC.")]
LawChoice = Annotated[Literal["lqg", "low-pass", "bang-bang"], Option(case_sensitive=False)]
Acceleration = Annotated[float, Option(help="Of bang-bang: the frequency drift per second.")]
MaxCorrection = Annotated[float | None, Option(help="Refuse a larger change of fractional frequency.")]
MaxOffset = Annotated[float | None, Option(help="Refuse to steer a clock that is further off.")]


def limits(max_offset_ns: float | None, max_correction: float | None) -> "Limits":
    from ....timing.steering.loop import Limits

    offset_ns, correction = (math.inf if limit is None else limit for limit in (max_offset_ns, max_correction))
    if not (offset_ns > 0 and correction > 0):
        raise UsageError("A limit must be above zero.")
    return Limits(offset_ns / 1e9, correction)


def named(option: str, given: list[str] | None) -> dict[str, str]:
    pairs = [text.rpartition("=") for text in given or ()]
    if not all(name and value for name, _, value in pairs):
        raise UsageError(f"{option} takes NAME=VALUE.")
    return {name.strip(): value.strip() for name, _, value in pairs}


def station_comparisons(sources: list[Path]) -> "ComparisonSettings | None":
    """The [comparisons] table, if the source is a station folder."""
    if not is_station(sources[0]):
        return None
    from ....station.folder.station import Station

    return Station.load(sources[0]).config.comparisons

"""What the commands of this group share."""

from pathlib import Path
from typing import Annotated, Literal

from ....core.errors import UsageError
from ...parameters import Argument, Option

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


def named(option: str, given: list[str] | None) -> dict[str, str]:
    pairs = [text.rpartition("=") for text in given or ()]
    if not all(name and value for name, _, value in pairs):
        raise UsageError(f"{option} takes NAME=VALUE.")
    return {name.strip(): value.strip() for name, _, value in pairs}

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from ...output import JsonFlag, show
from ...parameters import Argument, Option

EXAMPLE = "refsys twstft reduce laba/twoway --station laba --out daily"


def command(
    readings: Annotated[list[Path], Argument(help="One-second files, quoted patterns or folders.")],
    station: Annotated[Path, Option(metavar="PATH", help="A station folder, or TOML with a [twoway] table.")],
    out: Annotated[Path, Option(metavar="DIR", help="A daily file that is there keeps its other sessions.")],
    as_json: JsonFlag = False,
) -> None:
    """Fit each session's one-second readings, and write the daily files."""
    from .... import twstft

    result = twstft.reduce(readings, station, out)
    lines = [*map(str, result.files), f"Sessions reduced: {result.sessions}; left out: {result.left_out}."]
    show(asdict(result), "\n".join(lines), as_json, result.warnings)

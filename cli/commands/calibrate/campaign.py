from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from ...output import JsonFlag, show
from ...parameters import Argument, Option
from ._shared import OutOption

EXAMPLE = "refsys calibrate campaign campaign.toml --out result"


def command(
    file: Annotated[Path, Argument(help="The campaign file.")],
    out: OutOption = None,
    enough: Annotated[bool, Option("--enough", help="Only say whether each visit has enough data yet.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Calibrate the receivers that a travelling receiver visited: misclosure, delays, budget and header lines."""
    from .... import calibrate

    if enough:
        visits, lines = calibrate.enough(file), []
        for number, visit in enumerate(visits, 1):
            so_far = (
                f"{visit.hours:.1f} h, u_a {visit.u_a_ns:.2f} ns. " if visit.hours and visit.u_a_ns is not None else ""
            )
            lines.append(f"Visit {number} ({visit.receiver}): {so_far}{visit.advice}")
        show({"visits": [asdict(visit) for visit in visits]}, "\n".join(lines), as_json)
        return
    result = calibrate.campaign(file, out=out)
    lines = [result.text(), *(["", f"Wrote {out / 'report.html'} and {out / 'result.json'}"] if out else [])]
    show(result.as_json(), "\n".join(lines), as_json, result.warnings)

from pathlib import Path
from typing import Annotated

from ...output import JsonFlag, show
from ...parameters import Argument

EXAMPLE = "refsys scale check clocks.txt"


def command(file: Annotated[Path, Argument(help="A monthly or daily file.")], as_json: JsonFlag = False) -> None:
    """Check a clock file before it goes to the BIPM: its columns, dates and steps."""
    from .... import scale

    checked = scale.check(file)
    content, problems = checked.content, checked.problems
    dates, clocks = (sorted(set(part)) for part in zip(*content.values_ns, strict=True))
    result = {"laboratory_code": content.laboratory_code, "dates": dates, "clocks": clocks, "steps": len(content.steps)}
    summary = f"{len(clocks)} clocks, MJD {dates[0]} to {dates[-1]}, {len(content.steps)} steps"
    show(result | {"problems": problems}, "\n".join([*problems, f"{summary}: {len(problems)} problems."]), as_json)
    if problems:
        raise SystemExit(1)

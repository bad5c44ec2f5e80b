import dataclasses
from pathlib import Path
from typing import Annotated

from ....core.errors import DataError
from ...output import JsonFlag, show
from ...parameters import Argument, Option
from .. import _links as shared

EXAMPLE = "refsys cggtts check demo/a"


def command(
    sources: Annotated[list[Path], Argument(help="CGGTTS files, folders or a station folder.")],
    strict: Annotated[bool, Option("--strict", help="Fail on any departure from the standard.")] = False,
    first: shared.First = None,
    last: shared.Last = None,
    as_json: JsonFlag = False,
) -> None:
    """Check CGGTTS files and summarise their quality by day.

    The header that is shown is the latest file's.
    """
    from .... import cggtts
    from ....workflows.links.sources import condensed

    quality = cggtts.check(sources, first=first, last=last)
    header = quality.files[-1].header
    delays = header.delays
    result = {
        "version": header.version,
        "files": len(quality.files),
        "tracks": sum(day.tracks for day in quality.days),
        "lab": header.lab,
        "receiver": header.receiver,
        "reference": header.reference,
        "position_m": header.position_m,
        **{
            f"{form.lower()}_dly_ns": delays.per_code_ns if form == delays.form else {}
            for form in ("INT", "SYS", "TOT")
        },
        "cab_dly_ns": delays.cable_ns,
        "ref_dly_ns": delays.reference_ns,
        "cal_id": delays.cal_id,
        "problems": quality.problems,
        "header_changes": quality.header_changes,
        "missing_days": quality.missing_days,
        "days": [dataclasses.asdict(day) for day in quality.days],
    }
    show(result, quality.text(), as_json, [*condensed(quality.problems), *quality.header_changes])
    if strict and quality.problems:
        raise DataError(f"The strict check failed at {quality.problems[0]}")

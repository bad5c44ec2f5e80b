from pathlib import Path
from typing import Annotated

from ...output import JsonFlag, show
from ...parameters import Argument, Option
from ._shared import (
    CabDly,
    PerCode,
    ReceiverOption,
    RefDly,
    change_json,
    stated,
)

EXAMPLE = "refsys calibrate apply station result/result.json --from 2026-03-01"


def command(
    folder: Annotated[Path, Argument(metavar="DIR", help="The station folder.")],
    start: Annotated[
        str, Option("--from", metavar="UTC", help="When the values begin to hold: a date, a time, or 'now'.")
    ],
    result: Annotated[Path | None, Argument(help="The result.json of a calibration.")] = None,
    receiver: ReceiverOption = None,
    visited: Annotated[str | None, Option(metavar="NAME", help="Its name in the campaign.")] = None,
    int_dly: PerCode = None,
    sys_dly: PerCode = None,
    tot_dly: PerCode = None,
    cab_dly: CabDly = None,
    ref_dly: RefDly = None,
    cal_id: Annotated[str | None, Option(help="The calibration's identifier.")] = None,
    method: Annotated[str | None, Option(help="How the values were found.")] = None,
    equipment: Annotated[str | None, Option(help="The receiver, antenna or cable that they belong to.")] = None,
    note: Annotated[str | None, Option(help="What happened. A note alone is an entry too.")] = None,
    measured: Annotated[str | None, Option(metavar="UTC", help="When, if not at --from.")] = None,
    valid_days: Annotated[int | None, Option(help="Until health calls it overdue. Default: 730.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Add a result, or delays given here, to a station's record. Nothing is overwritten."""
    from .... import calibrate

    delays = stated(int_dly=int_dly, sys_dly=sys_dly, tot_dly=tot_dly, cab_dly=cab_dly, ref_dly=ref_dly)
    change = calibrate.apply(
        folder,
        result,
        valid_from=start,
        receiver=receiver,
        visited=visited,
        delays=delays,
        cal_id=cal_id,
        method=method,
        equipment=equipment,
        note=note,
        measured=measured,
        valid_days=valid_days,
    )
    show(change_json(change), change.text(), as_json, change.warnings)

from pathlib import Path
from typing import Annotated

import typer

from ....core.errors import UsageError
from ...output import JsonFlag, show
from ._shared import CabDly, PerCode, ReceiverOption, RefDly, change_json, change_text, checked, dated, delay, per_code

EXAMPLE = "refsys calibrate apply station result/result.json --from 2026-03-01"


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The station folder.")],
    start: Annotated[
        str, typer.Option("--from", metavar="UTC", help="When the values begin to hold: a date, a time, or 'now'.")
    ],
    result: Annotated[Path | None, typer.Argument(help="The result.json of a calibration.")] = None,
    receiver: ReceiverOption = None,
    visited: Annotated[str | None, typer.Option(metavar="NAME", help="Its name in the campaign.")] = None,
    int_dly: PerCode = None,
    sys_dly: PerCode = None,
    tot_dly: PerCode = None,
    cab_dly: CabDly = None,
    ref_dly: RefDly = None,
    cal_id: Annotated[str | None, typer.Option(help="The calibration's identifier.")] = None,
    method: Annotated[str | None, typer.Option(help="How the values were found.")] = None,
    equipment: Annotated[str | None, typer.Option(help="The receiver, antenna or cable that they belong to.")] = None,
    note: Annotated[str | None, typer.Option(help="What happened. A note alone is an entry too.")] = None,
    measured: Annotated[str | None, typer.Option(metavar="UTC", help="When, if not at --from.")] = None,
    valid_days: Annotated[int | None, typer.Option(help="Until health calls it overdue. Default: 730.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Add a result, or delays given here, to a station's record. Nothing is overwritten."""
    from ....calibration.results import read_entry
    from ....calibration.station import add_entry
    from ....station.folder.delay_record import Entry
    from ....station.folder.station import Station

    station = Station.load(folder)
    delays = {
        "int_dly_ns": per_code(int_dly),
        "sys_dly_ns": per_code(sys_dly),
        "tot_dly_ns": per_code(tot_dly),
        "cab_dly_ns": delay(cab_dly),
        "ref_dly_ns": delay(ref_dly),
    }
    if result and any(delays.values()):
        raise UsageError("Give a result file or delays, not both: a result holds only with its own cables.")
    if not (result or note or equipment or any(delays.values())):
        raise UsageError("There is nothing to enter: give a result file, a delay, or --note.")
    facts = {"cal_id": cal_id, "method": method, "equipment": equipment, "note": note, "measured": measured}
    name = station.receiver_name(receiver)
    entry = checked(Entry, instrument=name, valid_from=dated(start), valid_days=valid_days, **facts, **delays)
    if result:
        entry = read_entry(result, visited, entry.model_dump(exclude_unset=True))
    change, warnings = add_entry(station, entry)
    show(change_json(change), change_text(change), as_json, warnings)

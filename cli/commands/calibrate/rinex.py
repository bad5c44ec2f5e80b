import functools
from pathlib import Path
from typing import Annotated

import typer

from ....core.errors import UsageError
from ...output import JsonFlag, show, table
from ._shared import CabDly, PerCode, ReceiverOption, RefDly, checked, delay, per_code
from ._varying import Nav

EXAMPLE = "refsys calibrate rinex day_MO.rnx --station station --out calibrated_MO.rnx"


def command(
    file: Annotated[Path, typer.Argument(help="RINEX observations.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file to write; .crx and .gz compress it.")],
    station: Annotated[Path | None, typer.Option(metavar="DIR", help="Take the delays from its record.")] = None,
    receiver: ReceiverOption = None,
    result: Annotated[Path | None, typer.Option(metavar="FILE", help="Take them from a result.json.")] = None,
    visited: Annotated[str | None, typer.Option(metavar="NAME", help="The receiver's name in that campaign.")] = None,
    int_dly: PerCode = None,
    sys_dly: PerCode = None,
    tot_dly: PerCode = None,
    cab_dly: CabDly = None,
    ref_dly: RefDly = None,
    cal_id: Annotated[str | None, typer.Option(help="The calibration's identifier.")] = None,
    nav: Nav = None,
    undo: Annotated[bool, typer.Option("--undo", help="Put back the delays that the header records.")] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace --out if it exists.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Take a calibration's delays off the pseudoranges of a RINEX file, or put them back."""
    from ....calibration.results import read_entry
    from ....calibration.rinex_files import apply_to_rinex, delays_of, undo_in_rinex
    from ....station.folder.delay_record import Entry

    given = {"int_dly_ns": per_code(int_dly), "sys_dly_ns": per_code(sys_dly), "tot_dly_ns": per_code(tot_dly)}
    if sum(map(bool, (station, result, any(given.values()), undo))) != 1:
        raise UsageError("Give one of --station, --result, delays such as --int-dly, and --undo.")
    if (station or undo) and (cab_dly or ref_dly or cal_id):
        raise UsageError("--cab-dly, --ref-dly and --cal-id do not go with --station or --undo.")
    if undo:
        done = undo_in_rinex(file, out, overwrite)
    elif station:
        from ....calibration.varying.station import steady_delays

        done = apply_to_rinex(file, out, functools.partial(steady_delays, station, receiver), nav or (), overwrite)
    else:
        given |= {"cab_dly_ns": delay(cab_dly), "ref_dly_ns": delay(ref_dly)}
        entry = checked(Entry, instrument="any", valid_from="1980-01-06", cal_id=cal_id, **given)
        delays = delays_of(read_entry(result, visited, entry.model_dump(exclude_unset=True)) if result else entry)
        done = apply_to_rinex(file, out, lambda _span: delays, nav or (), overwrite)
    rows = [(name, f"{metres:.3f}") for name, metres in done.metres.items()]
    text = table(["Code", "Put back (m)" if undo else "Taken off (m)"], rows) + f"\nWrote {out}"
    show({"file": out, "delays_m": done.metres, "undone": undo}, text, as_json, done.warnings)

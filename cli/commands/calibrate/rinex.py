from pathlib import Path
from typing import Annotated

from ...output import JsonFlag, show, table
from ...parameters import Argument, Option
from ._shared import CabDly, PerCode, ReceiverOption, RefDly, stated
from ._varying import Nav

EXAMPLE = "refsys calibrate rinex day_MO.rnx --station station --out calibrated_MO.rnx"


def command(
    file: Annotated[Path, Argument(help="RINEX observations.")],
    out: Annotated[Path, Option(metavar="FILE", help="The file to write; .crx and .gz compress it.")],
    station: Annotated[Path | None, Option(metavar="DIR", help="Take the delays from its record.")] = None,
    receiver: ReceiverOption = None,
    result: Annotated[Path | None, Option(metavar="FILE", help="Take them from a result.json.")] = None,
    visited: Annotated[str | None, Option(metavar="NAME", help="The receiver's name in that campaign.")] = None,
    int_dly: PerCode = None,
    sys_dly: PerCode = None,
    tot_dly: PerCode = None,
    cab_dly: CabDly = None,
    ref_dly: RefDly = None,
    cal_id: Annotated[str | None, Option(help="The calibration's identifier.")] = None,
    nav: Nav = None,
    undo: Annotated[bool, Option("--undo", help="Put back the delays that the header records.")] = False,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace --out if it exists.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Take a calibration's delays off the pseudoranges of a RINEX file, or put them back."""
    from .... import calibrate

    delays = stated(int_dly=int_dly, sys_dly=sys_dly, tot_dly=tot_dly, cab_dly=cab_dly, ref_dly=ref_dly)
    done = calibrate.rinex(
        file,
        out,
        station=station,
        receiver=receiver,
        result=result,
        visited=visited,
        delays=delays,
        cal_id=cal_id,
        navigation=nav,
        undo=undo,
        overwrite=overwrite,
    )
    rows = [(name, f"{metres:.3f}") for name, metres in done.metres.items()]
    text = table(["Code", "Put back (m)" if undo else "Taken off (m)"], rows) + f"\nWrote {out}"
    show({"file": out, "delays_m": done.metres, "undone": undo}, text, as_json, done.warnings)

from pathlib import Path
from typing import Annotated

from ....core.errors import UsageError
from ...output import JsonFlag, show
from ...parameters import Argument, Option
from .. import _links as shared
from .._delays import CabDly, IntDly, RefDly, SysDly, TotDly, given_delays

EXAMPLE = "refsys cggtts edit GZAB0160.302 --cab-dly 157.3 --set 'COMMENTS=New cable' --out corrected"


def command(
    files: Annotated[list[Path], Argument(help="CGGTTS files.")],
    out: Annotated[Path | None, Option(metavar="DIR", help="The folder for the edited files.")] = None,
    in_place: Annotated[bool, Option("--in-place", help="Overwrite the files instead.")] = False,
    values: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="Such as LAB, REF or COMMENTS. Repeatable.")
    ] = None,
    int_dly: IntDly = None,
    sys_dly: SysDly = None,
    tot_dly: TotDly = None,
    cab_dly: CabDly = None,
    ref_dly: RefDly = None,
    cal_id: Annotated[str | None, Option(help="The new CAL_ID.")] = None,
    header_only: Annotated[bool, Option("--header-only", help="Do not apply the delays to the tracks.")] = False,
    code: shared.Code = None,
    min_elevation: shared.MinElevation = None,
    min_length: shared.MinLength = None,
    max_dsg: shared.MaxDsg = None,
    satellites: shared.Satellites = None,
    exclude: shared.Exclude = None,
    mend_tracks: Annotated[
        bool, Option("--mend-tracks", help="Keep tracks whose checksum is wrong, and mend it.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Change headers and delays, filter tracks, mend checksums.

    Raising INT DLY or CAB DLY lowers REFSV and REFSYS; raising REF DLY raises them.
    """
    from .... import cggtts

    edited = cggtts.edit(
        files,
        out,
        in_place=in_place,
        header=_assignments(values),
        delays=given_delays(int_dly, sys_dly, tot_dly, cab_dly, ref_dly, cal_id or "NA"),
        header_only=header_only,
        codes=code,
        limits=shared.track_filter(True, min_elevation, min_length, max_dsg, satellites, exclude),
        mend_tracks=mend_tracks,
    )
    results, lines = [], []
    for file in edited.files:
        shifts_ns = {signal: round(shift * 1e9, 1) for signal, shift in file.shifts.items()}
        results.append({"file": file.path, "tracks": file.tracks, "left_out": file.left_out, "shifts_ns": shifts_ns})
        parts = [f"{signal} moved by {shift:+.1f} ns" for signal, shift in shifts_ns.items()]
        parts += [f"{count} left out ({reason})" for reason, count in file.left_out.items()]
        lines.append("; ".join([f"{file.path}: {file.tracks} tracks", *parts]))
    show({"files": results}, "\n".join(lines), as_json, edited.warnings)


def _assignments(texts: list[str] | None) -> dict[str, str]:
    values = {}
    for text in texts or []:
        key, equals, value = text.partition("=")
        if not equals or key in values:
            raise UsageError(f"Give each key once, as in LAB=ABC; {text!r} is not so.")
        values[key] = value
    return values

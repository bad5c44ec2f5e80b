from dataclasses import replace
from pathlib import Path
from typing import Annotated

from ...output import JsonFlag, show, table
from ...parameters import Argument, Option
from .._delays import CabDly, IntDly, RefDly, SysDly, TotDly, given_delays
from .._products import Antex, Biases, Clocks, Ionex, Orbits

EXAMPLE = "refsys cggtts make day_MO.rnx --nav day_MN.rnx --out cggtts --codes L3P,L3E"


def command(
    observations: Annotated[list[Path], Argument(metavar="OBS...", help="One receiver's RINEX or raw files.")],
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the CGGTTS files.")],
    nav: Annotated[
        list[Path] | None,
        Option(metavar="FILE", help="Navigation; can be repeated. Default: from raw files."),
    ] = None,
    position: Annotated[
        tuple[float, float, float] | None,
        Option(metavar="X Y Z", help="The antenna's phase centre in metres. Default: the RINEX header's."),
    ] = None,
    codes: Annotated[
        list[str] | None,
        Option(metavar="LIST", help="Such as L3P,L3E or GPS:L1C or GAL:E1+E5b. Default: the best in the data."),
    ] = None,
    int_dly: IntDly = None,
    cab_dly: CabDly = None,
    ref_dly: RefDly = None,
    sys_dly: SysDly = None,
    tot_dly: TotDly = None,
    channel_dly: Annotated[
        Path | None, Option(metavar="FILE", help="Delays by GLONASS channel, from `refsys calibrate channels`.")
    ] = None,
    cal_id: Annotated[str, Option(help="The calibration's identifier.")] = "NA",
    lab: Annotated[str, Option(help="The laboratory. Default: the RINEX marker's name.")] = "",
    lab_code: Annotated[str, Option(help="Its two letters in file names. Default: its first two.")] = "",
    receiver_id: Annotated[str, Option(help="The receiver's two characters in file names.")] = "",
    reference: Annotated[str, Option(help="The clock that drives the receiver, such as UTC(PTB).")] = "",
    orbits: Orbits = None,
    clocks: Clocks = None,
    antex: Antex = None,
    biases: Biases = None,
    ionex: Ionex = None,
    as_json: JsonFlag = False,
) -> None:
    """Make CGGTTS files from RINEX, or from a receiver's raw files.

    There is a file for each day and constellation. A day's last track may need the next day's observations.
    Precise products are applied as by `refsys cggtts correct`.
    """
    from .... import make_cggtts

    delays = replace(given_delays(int_dly, sys_dly, tot_dly, cab_dly, ref_dly, cal_id), uncalibrated=True)
    made = make_cggtts(
        observations,
        nav,
        out,
        position=position,
        delays=delays,
        codes=codes,
        lab=lab,
        lab_code=lab_code,
        receiver_id=receiver_id,
        reference=reference,
        channel_delays=channel_dly,
        orbits=orbits,
        clocks=clocks,
        antex=antex,
        biases=biases,
        ionex=ionex,
    )
    tracks, left_out = made.tracks.tracks, dict(made.tracks.left_out.most_common())
    by_code = {
        code.name: int(((tracks["system"] == code.system) & (tracks["code"] == code.frc)).sum())
        for code in made.tracks.codes
    }
    files = [out / name for name in made.contents]
    reasons = ", ".join(f"{count} {reason}" for reason, count in left_out.items()) or "none"
    lines = [table(["Code", "Tracks"], by_code.items()), f"Left out: {reasons}.", *(f"Wrote {path}" for path in files)]
    result = {"files": files, "tracks": len(tracks), "codes": by_code, "left_out": left_out}
    show(result, "\n".join(lines), as_json, made.warnings)

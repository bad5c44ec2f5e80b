from pathlib import Path
from typing import Annotated

from ...output import JsonFlag, show
from ...parameters import Argument, Option
from .._products import Antex, Biases, Clocks, Ionex, Orbits

EXAMPLE = "refsys cggtts correct GZPT0160.258 --nav day_MN.rnx --orbits day.sp3 --antex igs20.atx --out precise"


def command(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="CGGTTS files of any receiver.")],
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the corrected files.")],
    nav: Annotated[
        list[Path] | None, Option(metavar="FILE", help="The ephemerides that the tracks were made with.")
    ] = None,
    orbits: Orbits = None,
    clocks: Clocks = None,
    antex: Antex = None,
    biases: Biases = None,
    ionex: Ionex = None,
    as_json: JsonFlag = False,
) -> None:
    """Correct tracks with precise orbits, clocks, code biases and ionosphere maps.

    With precise clocks, REFSYS is against their time scale: correct both ends of a link with the same products.
    """
    from .... import cggtts

    done = cggtts.correct(
        files, out, navigation=nav, orbits=orbits, clocks=clocks, antex=antex, biases=biases, ionex=ionex
    )
    written = [out / name for name in done.contents]
    reasons = ", ".join(f"{count} {reason}" for reason, count in done.left_out.items()) or "none"
    lines = [f"Corrected {done.tracks} tracks. Left out: {reasons}.", *(f"Wrote {path}" for path in written)]
    show({"files": written, "tracks": done.tracks, "left_out": done.left_out}, "\n".join(lines), as_json, done.warnings)

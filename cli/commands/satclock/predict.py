import math
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Literal

from ...output import JsonFlag, show, table
from ...parameters import Argument, Option
from ._options import Plot, Satellites, Unit

EXAMPLE = "refsys satclock predict offsets.csv --satellite I02 --out sets.csv"


def command(
    files: Annotated[list[Path], Argument(help="Measured offsets, clock files or navigation files.")],
    satellite: Satellites = None,
    system: Annotated[
        Literal["G", "R", "E", "C", "J", "I", "S"],
        Option(help="Whose resolution applies, where no satellite is named."),
    ] = "I",
    unit: Unit = None,
    out: Annotated[Path | None, Option(help="Write every upload's twelve sets as CSV.")] = None,
    plot: Plot = None,
    as_json: JsonFlag = False,
) -> None:
    """Fit each clock every four hours, predict twelve two-hour sets, and state how wrong they turn out."""
    from .... import satclock
    from ....core.time import iso
    from ....reports.steps import as_json_of_several

    found = satclock.predict(files, satellites=satellite, system=system, unit=unit, out=out, plot=plot)
    answers, rows = {}, []
    for name, uploads in found.uploads.items():
        fit, errors_ns = uploads[-1].fit, [error * 1e9 for error in found.errors_s[name]]
        answers[name] = {
            "uploads": len(uploads),
            "fit": {"epoch": iso(fit.epoch), "basis": fit.basis, "rms_ns": fit.rms_s * 1e9, **asdict(fit.clock)},
            "sets": [{"toc": iso(one.toc), **asdict(one.clock)} for one in uploads[-1].sets],
            "error_ns": errors_ns,
        }
        terms = (f"{value:+.4e}" for value in (fit.clock.af0, fit.clock.af1, fit.clock.af2))
        errors = (
            f"{value:.2f}" if math.isfinite(value) else "-" for value in (errors_ns[0], errors_ns[5], errors_ns[11])
        )
        rows.append((name, fit.basis, *terms, f"{fit.rms_s * 1e9:.2f}", *errors))
    headings = ("", "fitted to", "af0", "af1", "af2", "RMS (ns)", "error 0-2 h", "10-12 h", "22-24 h")
    answer = {"satellites": answers, **as_json_of_several(found.disturbances, "satellite")}
    show(answer, table(headings, rows), as_json, found.warnings)

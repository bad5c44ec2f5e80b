import math
from pathlib import Path
from typing import Annotated

from ...output import JsonFlag, counted, show, table
from ...parameters import Argument, Option
from ._options import Plot

EXAMPLE = "refsys satclock stability hour.rnx --satellite I02 --plot i02.png"


def command(
    files: Annotated[list[Path], Argument(help="One receiver's RINEX observation files, at 1 Hz.")],
    satellite: Annotated[list[str] | None, Option(help="Such as I02,S23. By default all that qualify.")] = None,
    band: Annotated[str | None, Option(help="The carrier's digit in RINEX: 5 for L5, 9 for S.")] = None,
    phase_noise_mm: Annotated[float | None, Option(help="The receiver's white phase noise, if it is known.")] = None,
    plot: Plot = None,
    as_json: JsonFlag = False,
) -> None:
    """State the Allan deviation from 1 to 100 s of GEO and GSO satellites' clocks, with no ephemeris.

    The receiver's clock should be ten times better than the satellite's. Intervals hold 68.3 %.
    """
    from .... import satclock
    from ....core.time import iso
    from ....reports.steps import as_json_of_several
    from ....workflows.satclock.short_term import by_reason

    survey = satclock.stability(files, satellites=satellite, band=band, phase_noise_mm=phase_noise_mm, plot=plot)
    keys = ("tau_s", "dev", "low", "high", "floor", "receiver_clock")
    answers, lines = {}, []
    for name, result in survey.results.items():
        spans = [(iso(int(survey.times[one.start])), iso(int(survey.times[one.stop - 1]))) for one in result.stretches]
        rows = [
            (*point[:4], *rest) for point, *rest in zip(result.points, result.floor, result.receiver_clock, strict=True)
        ]
        answers[name] = {
            "band": survey.bands[name],
            "stretches": [{"first": first, "last": last} for first, last in spans],
            "floor_source": result.floor_source,
            "points": [dict(zip(keys, row, strict=True)) for row in rows],
        }
        cells = [(f"{row[0]:g}", *(f"{v:.2e}" if v and math.isfinite(v) else "-" for v in row[1:])) for row in rows]
        epochs = sum(one.stop - one.start for one in result.stretches)
        found = survey.disturbances[name]
        lines += [
            f"{name}, band {survey.bands[name]}: {epochs} epochs; stretches: {len(spans)}.",
            f"Its whole carrier has {counted(len(found.steps), 'step')} and {counted(len(found.outliers), 'outlier')}.",
            f"The noise floor comes from {result.floor_source}.",
            table(("tau (s)", "oadev", "low", "high", "noise floor", "receiver clock"), cells),
            "",
        ]
    lines += by_reason(survey.refused)
    answer = {"satellites": answers, "refused": survey.refused, **as_json_of_several(survey.disturbances, "satellite")}
    show(answer, "\n".join(lines).rstrip(), as_json, survey.warnings)

from pathlib import Path
from typing import Annotated, Literal

from ...output import JsonFlag, show, table
from ...parameters import Option
from . import _options as options

EXAMPLE = "refsys scale trial utcr.txt --holds utc-minus-clock --unit ns --published weekly --plot trial.png"


def command(
    sources: options.Records,
    clock: Annotated[options.Kind | None, Option(case_sensitive=False, help="By default from the data.")] = None,
    lab: options.Lab = None,
    holds: options.Holds = None,
    unit: options.Unit = None,
    nav: options.Nav = None,
    published: Annotated[
        Literal["at-once", "weekly", "monthly"] | None, Option(help="When values became known. Bulletins say so.")
    ] = None,
    law: options.LawChoice = "lqg",
    interval: Annotated[float | None, Option(help="Seconds between corrections. By default up to a day.")] = None,
    time_constant: Annotated[float | None, Option(help="In seconds. By default three intervals.")] = None,
    acceleration: options.Acceleration = 1e-19,
    max_correction: options.MaxCorrection = None,
    max_offset_ns: options.MaxOffset = None,
    plot: Annotated[Path | None, Option(help="Write a plot: .png, .svg or .pdf.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Try a steering law on a past record, and score its predictions against holding the last value."""
    from .... import scale
    from ....reports import steps

    outcome = scale.trial(
        sources,
        clock,
        published=published,
        plot=plot,
        lab=lab,
        holds=holds,
        unit=unit,
        navigation=nav,
        law=law,
        interval_s=interval,
        time_constant_s=time_constant,
        acceleration=acceleration,
        max_correction=max_correction,
        max_offset_ns=max_offset_ns,
    )
    rows = [(score.horizon_s, score.pairs, *(error_s * 1e9 for error_s in score[2:])) for score in outcome.scores]
    keys = ("horizon_s", "n", "rms_ns", "hold_rms_ns", "median_ns", "hold_median_ns")
    refused = outcome.trial.refusals["refuse"]
    result = {
        "recorded_rms_ns": outcome.recorded_rms_s * 1e9,
        "steered_rms_ns": outcome.steered_rms_s * 1e9,
        "steered_peak_ns": outcome.steered_peak_s * 1e9,
        "refused": refused,
        "predictions": [dict(zip(keys, row, strict=True)) for row in rows],
    }
    cells = [(f"{horizon_s / 3600:g}", n, *(f"{error:.1f}" for error in errors)) for horizon_s, n, *errors in rows]
    text = (
        f"Last three quarters of the record: {result['recorded_rms_ns']:.1f} ns RMS as recorded, "
        f"{result['steered_rms_ns']:.1f} ns RMS steered by {law} (at most {result['steered_peak_ns']:.1f} ns). "
        f"Corrections refused: {refused}.\nErrors of prediction (ns):\n"
    ) + table(("ahead (h)", "n", "RMS", "holding: RMS", "median", "holding: median"), cells)
    show(result | steps.as_json(outcome.disturbances), text, as_json, outcome.warnings)

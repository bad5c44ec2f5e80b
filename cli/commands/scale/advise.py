from pathlib import Path
from typing import Annotated

from ...output import JsonFlag, show
from ...parameters import Option
from . import _options as options

EXAMPLE = "refsys scale advise bulletins --lab AUS --clock caesium --history steering.csv"


def command(
    sources: options.Records,
    clock: Annotated[options.Kind, Option(case_sensitive=False, help="What the steered clock is.")],
    lab: options.Lab = None,
    holds: options.Holds = None,
    unit: options.Unit = None,
    nav: options.Nav = None,
    history: Annotated[Path | None, Option(help="Past steering: lines of a date and the whole setting.")] = None,
    at: Annotated[str | None, Option(help="When to correct: an MJD or a UTC date. By default now.")] = None,
    law: options.LawChoice = "lqg",
    interval: Annotated[float | None, Option(help="Seconds to the next correction. By default a bulletin's.")] = None,
    time_constant: Annotated[float | None, Option(help="In seconds. By default one interval.")] = None,
    acceleration: options.Acceleration = 1e-19,
    max_correction: options.MaxCorrection = None,
    max_offset_ns: options.MaxOffset = None,
    as_json: JsonFlag = False,
) -> None:
    """Predict UTC − UTC(k) and advise a correction. It touches no instrument.

    The correction is meant to hold for one interval, so give the one at which you really steer.
    """
    from .... import scale
    from ....reports import steps

    advice = scale.advise(
        sources,
        clock,
        history=history,
        at=at,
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
    result = {key: value for key, value in vars(advice).items() if key not in ("disturbances", "warnings")}
    text = (
        f"{advice.target} − clock at {advice.utc}: {advice.target_minus_clock_ns:+.1f} ns ± {advice.sigma_ns:.1f} ns\n"
        f"The clock's frequency offset: {advice.frequency_offset:+.2e}\n"
        f"Make it {'faster' if advice.correction > 0 else 'slower'} by {abs(advice.correction):.2e}"
        f"{f', to a setting of {advice.setting:+.3e},' if history else ''} "
        f"and correct again after {advice.interval_s / 86_400:g} d."
    )
    show(result | steps.as_json(advice.disturbances), text, as_json, advice.warnings)

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Option

from ...output import JsonFlag, show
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
    from ....core.host import Host
    from ....core.time import SECOND
    from ....core.utc import installed_leap_table
    from ....reports import steps
    from ....timing.steering.history import History
    from ....workflows.links.days import Days
    from ....workflows.scale import steering as work

    leaps, day = installed_leap_table(), Days.parse(at, None)
    now = int(leaps.instants(day.first, day.first_s * SECOND)) if at else leaps.from_posix(Host().posix_ns())
    record, past = work.read_record(sources, lab, holds, unit, nav or ()), History()
    past = work.read_history(history) if history else past
    chosen = replace(work.law_by_hand(record, law, interval, time_constant), acceleration=acceleration)
    decision, warnings = work.advise(record, clock, chosen, options.limits(max_offset_ns, max_correction), past, now)
    assert decision.offset
    behind_ns, sigma_ns = -decision.offset.phase_s * 1e9, decision.offset.sigma_s * 1e9
    correction, when = decision.setting - past.frequency, leaps.label(now).iso()[:19]
    target = "UTC" if lab or holds or nav else "GNSS time"
    result = {"utc": when, "target": target, "target_minus_clock_ns": behind_ns, "sigma_ns": sigma_ns}
    result |= {"frequency_offset": decision.offset.frequency, "correction": correction, "setting": decision.setting}
    text = (
        f"{target} − clock at {when}: {behind_ns:+.1f} ns ± {sigma_ns:.1f} ns\n"
        f"The clock's frequency offset: {decision.offset.frequency:+.2e}\n"
        f"Make it {'faster' if correction > 0 else 'slower'} by {abs(correction):.2e}"
        f"{f', to a setting of {decision.setting:+.3e},' if history else ''} "
        f"and correct again after {chosen.interval_s / 86_400:g} d."
    )
    show(result | {"interval_s": chosen.interval_s} | steps.as_json(record.disturbances), text, as_json, warnings)

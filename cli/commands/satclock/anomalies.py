from pathlib import Path
from typing import Annotated

from ...output import JsonFlag, show
from ...parameters import Argument, Option
from ...tables import TimeUnit
from ._options import Beta, MethodName, Plot, Run, Sigmas, Unit, Window, event_json

EXAMPLE = "refsys satclock anomalies phase.txt --plot events.png"

_GAPS_LISTED = 10


def command(
    file: Annotated[Path, Argument(help="A series, counter log, CGGTTS, clock file, offsets or station folder.")],
    method: MethodName = "default",
    tau0: Annotated[float | None, Option(help="Seconds between samples. By default from the times, or 1.")] = None,
    unit: Unit = None,
    frequency: Annotated[bool, Option("--frequency", help="The values are frequency, not phase.")] = False,
    nominal: Annotated[float | None, Option(help="With --frequency: the values are hertz near this.")] = None,
    time_unit: TimeUnit = None,
    column: Annotated[str | None, Option(help="Which column, CGGTTS code, clock or counter.")] = None,
    sigmas: Sigmas = None,
    beta: Beta = None,
    window: Window = None,
    run: Run = None,
    out: Annotated[Path | None, Option(help="Write the events as CSV.")] = None,
    plot: Plot = None,
    as_json: JsonFlag = False,
) -> None:
    """Find the outliers, phase jumps and frequency jumps in a clock's record.

    The default method learns the noise and the drift from the record. A gap is listed apart, never as an event.
    """
    from .... import satclock

    result = satclock.anomalies(
        file,
        tau0_s=tau0,
        unit=unit,
        frequency=frequency,
        nominal_hz=nominal,
        column=column,
        time_unit=time_unit,
        out=out,
        plot=plot,
        method=method,
        sigmas=sigmas,
        beta=beta,
        window=window,
        run=run,
    )
    events, gaps, disturbed_s = result.found
    answer = {
        "events": [event_json(event) for event in events],
        "gaps": [gap._asdict() for gap in gaps],
        "disturbed_s": disturbed_s,
        "samples": len(result.times_s),
        "tau0_s": result.tau0_s,
        "method": method,
    }
    lines = [f"Samples: {len(result.times_s)}, {result.tau0_s:g} s apart. Events: {len(events)}. Gaps: {len(gaps)}."]
    lines += [f"{event.t_s:12.10g} s  {event}" for event in events]
    for gap in sorted(sorted(gaps, key=lambda gap: -gap.length_s)[:_GAPS_LISTED]):
        step = "" if gap.step_s is None else f", across which the phase moved by {gap.step_s * 1e9:+.3f} ns"
        lines.append(f"{gap.t_s:12.10g} s  gap of {gap.length_s:g} s{step}")
    show(answer, "\n".join(lines), as_json, result.warnings)

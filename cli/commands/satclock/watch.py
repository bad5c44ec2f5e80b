from collections import Counter

from ...output import JsonFlag, show
from ._options import (
    Beta,
    LonePosition,
    Mask,
    MethodName,
    NamedPositions,
    NavigationFiles,
    ObservationFiles,
    Run,
    Sigmas,
    Systems,
    Window,
    event_json,
    positions_of,
)

EXAMPLE = "refsys satclock watch a.rnx b.rnx c.rnx --nav brdc.rnx"


def command(
    files: ObservationFiles,
    nav: NavigationFiles,
    position: LonePosition = None,
    position_of: NamedPositions = None,
    systems: Systems = None,
    mask: Mask = 15.0,
    method: MethodName = "default",
    sigmas: Sigmas = None,
    beta: Beta = None,
    window: Window = None,
    run: Run = None,
    as_json: JsonFlag = False,
) -> None:
    """Find anomalies in the satellites' carriers, and tell a satellite's clock from a station's and from a slip."""
    from .... import satclock
    from ....core.time import SECOND, iso

    result = satclock.watch(
        files,
        nav,
        positions=positions_of(position, position_of),
        systems=systems,
        mask_deg=mask,
        method=method,
        sigmas=sigmas,
        beta=beta,
        window=window,
        run=run,
    )

    def time(t_s: float) -> str:
        return iso(result.origin + round(t_s) * SECOND)

    events = [
        {"time": time(one.event.t_s), "cause": one.cause, "satellite": one.satellite, "receivers": one.receivers}
        | event_json(one.event)
        for one in result.verdicts
    ]
    breaks = [{"time": time(one.t_s), **one._asdict()} for one in result.interruptions]
    lines = [f"{name}: watched {' '.join(satellites) or 'none'}" for name, satellites in result.watched.items()]
    lines += [f"{time(one.event.t_s)} GPS  {one}" for one in result.verdicts] or ["No anomaly."]
    for (receiver, reason), count in Counter((one.receiver, one.reason) for one in result.interruptions).items():
        on = sorted({one.satellite or "all" for one in result.interruptions if one[1::2] == (receiver, reason)})
        lines.append(f"{receiver}: {count} × {reason} ({' '.join(on)})")
    if result.explained:
        lines.append(f"Not listed: {result.explained} that broadcast orbits or the troposphere can explain.")
    answer = {"events": events, "interruptions": breaks, "watched": result.watched, "explained": result.explained}
    show(answer, "\n".join(lines), as_json, result.warnings)

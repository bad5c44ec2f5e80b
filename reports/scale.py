"""What the report of an ensemble shows, and the plot of a steering trial."""

from collections.abc import Sequence
from typing import Final

import numpy as np
from matplotlib.figure import Figure

from ..core.arrays import Floats
from ..core.series import Series
from ..core.steps import Disturbances
from ..core.utc import utc_iso
from ..timing.scale.ensemble import Scale
from ..timing.scale.members import Member
from ..timing.stability.deviations import Point
from .figures import COLOURS, mjd_axis, new_figure
from .page import Block, Facts, Grid, Plot
from .stability import deviation_figure
from .steps import mark

_DRAWN: Final = len(COLOURS) - 1
_EVENTS_LISTED: Final = 100


def ensemble_sections(
    scale: Scale, members: Sequence[Member], stability: Sequence[Point], drifts: Floats, found: Disturbances
) -> dict[str, list[Block]]:
    order = sorted(range(len(members)), key=lambda index: -members[index].mean_weight)
    last = int(np.flatnonzero(np.isfinite(scale.offsets_s))[-1])
    summary = {
        "Scale − reference at the end": f"{scale.offsets_s[last] * 1e9:+.3f} ns",
        "From": _utc(int(scale.times[0])),
        "To": _utc(int(scale.times[last])),
        "Clocks with weight at the end": f"{np.count_nonzero(scale.weights[last])} of {len(members)}",
    }
    taus = [point.tau_s for point in stability]
    taus = sorted({*taus[:1], *taus[len(taus) // 2 :][:1], *taus[-1:]})
    headings = ["Clock", "Mean weight", "Last weight", "Drift per day", *(f"σy({tau:.0f} s)" for tau in taus)]
    rows = [_row(members[index], float(drifts[index]), taus) for index in order]
    curves = {members[index].name: members[index].stability for index in order[:_DRAWN]} | {"reference": stability}
    events = [(_utc(event.time), members[event.clock].name, str(event)) for event in scale.events[-_EVENTS_LISTED:]]
    return {
        "Scale": [Facts(summary), Plot(_history_figure(scale, members, order[:_DRAWN], found))],
        "Clocks": [
            Grid(headings, rows, "Each clock against the scale. One with much weight looks better than it is."),
            Plot(deviation_figure(curves, "oadev"), "The reference and the weightiest clocks, against the scale."),
        ],
        "Events": [
            Grid(["UTC", "Clock", "Event"], events, f"The last {len(events)} of {len(scale.events)}.")
            if events
            else "No clock joined, left or stepped."
        ],
    }


def trial_figure(unsteered: Series, steered: Series, settings: Series, found: Disturbances) -> Figure:
    figure, (before, after, below) = new_figure(3)
    for axes, series, label in ((before, unsteered, "As recorded (ns)"), (after, steered, "Steered (ns)")):
        axes.plot(mjd_axis(below, series.times), series.values * 1e9, linewidth=1)
        axes.set_ylabel(label)
    if found:
        mark(before, found, unsteered.times, unsteered.values * 1e9)
        before.legend()
    before.set_title("Clock − target")
    below.step(mjd_axis(below, settings.times), settings.values * 1e15, where="post", linewidth=1)
    below.set_ylabel("Steering (10⁻¹⁵)")
    return figure


def _history_figure(scale: Scale, members: Sequence[Member], drawn: Sequence[int], found: Disturbances) -> Figure:
    figure, (above, below) = new_figure(2)
    days = mjd_axis(below, scale.times)
    above.plot(days, scale.offsets_s * 1e9, linewidth=1)
    if found:
        mark(above, found, scale.times, scale.offsets_s * 1e9)
        above.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    above.set_ylabel("Scale − reference (ns)")
    for index in drawn:
        below.plot(days, scale.weights[:, index] * 100, linewidth=1, label=f" {members[index].name}")
    below.set_ylabel("Weight (%)")
    below.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def _row(member: Member, drift: float, taus_s: Sequence[float]) -> list[str]:
    deviations = {point.tau_s: f"{point.dev:.1e}" for point in member.stability}
    weights = (f"{weight * 100:z.1f} %" for weight in (member.mean_weight, member.weight))
    return [member.name, *weights, f"{drift * 86_400:+.1e}", *(deviations.get(tau_s, "–") for tau_s in taus_s)]


def _utc(time: int) -> str:
    return utc_iso(time)[:19].replace("T", " ")

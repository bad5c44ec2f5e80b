"""Offsets, predictions, plans, anomalies and short-term stability."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Final

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...core.arrays import Floats
from ...core.satellites import SYSTEM_NAMES
from ...timing.satclock.offsets import Offsets
from ...timing.satclock.scan import Scan
from ...timing.satclock.short_term import ShortTerm
from ...timing.satclock.steering import DAY_S, Plan
from ..figures import COLOURS, FAINT, mjd_axis, new_figure
from ..stability import Marked, above_records, deviation_figure

_MOST_NAMED: Final = 12
_LONGEST_PLAN_DAYS: Final = 7305.0


def offset_figure(offsets: Mapping[str, Offsets]) -> Figure:
    """Measured − broadcast, a panel for each system."""
    systems = list(dict.fromkeys(name[0] for name in offsets))
    figure, panels = new_figure(len(systems), height_inches=1.6 + 1.8 * len(systems))
    for system, axes in zip(systems, panels, strict=True):
        for name, own in offsets.items():
            if name[0] == system:
                axes.plot(
                    mjd_axis(axes, own.times), (own.offsets_s - own.broadcast_s) * 1e9, ".", markersize=1.5, label=name
                )
        axes.set(xlabel="", ylabel=f"{SYSTEM_NAMES[system]} (ns)")
        _name_lines(axes)
    panels[0].set_title("Measured − broadcast clock")
    mjd_axis(panels[-1], np.array([min(own.times[0] for own in offsets.values())]))
    return figure


def prediction_figure(errors_s: Mapping[str, Sequence[float]], marked: Sequence[Marked] = ()) -> Figure:
    figure, axes = above_records(marked)
    for name, errors in errors_s.items():
        axes.plot(2 * np.arange(len(errors)) + 1, np.array(errors) * 1e9, marker="o", markersize=3.5, label=name)
    axes.set(xlabel="Hours since the upload", ylabel="RMS prediction error (ns)", xlim=(0, 24), ylim=(0, None))
    _name_lines(axes)
    return figure


def plan_figure(plans: Mapping[str, Plan], marked: Sequence[Marked] = ()) -> Figure:
    """Each offset until it reaches the limit, with and without the correction."""
    figure, axes = above_records(marked)
    for index, (name, plan) in enumerate(plans.items()):
        courses = (
            (replace(plan.clock, af1=plan.af1), plan.days_to_limit, "-", f"{name}, corrected"),
            (plan.clock, plan.days_uncorrected, "--", f"{name}, as it is" if len(plans) == 1 else None),
        )
        for clock, days, style, label in courses:
            elapsed = np.linspace(0, min(days, _LONGEST_PLAN_DAYS), 400)
            colour = COLOURS[index % len(COLOURS)]
            axes.plot(elapsed, clock.offsets(elapsed * DAY_S) * 1e6, style, color=colour, linewidth=1.3, label=label)
    for limits in {plan.limits for plan in plans.values()}:
        for side in (1e6, -1e6):
            axes.axhspan(side * limits.operating_s, side * limits.broadcast_s, color=FAINT, alpha=0.5, linewidth=0)
    axes.set(xlabel="Days from now (dashed: uncorrected; shaded: from the operating to the broadcast limit)")
    axes.set(ylabel="Clock offset (µs)", xlim=(0, None))
    _name_lines(axes)
    return figure


def anomaly_figure(times_s: Floats, phases_s: Floats, found: Scan) -> Figure:
    figure, (axes,) = new_figure(height_inches=3.8)
    trend = np.polynomial.Polynomial.fit(times_s, phases_s, 2)
    residuals_ns = (phases_s - trend(times_s)) * 1e9
    gaps = np.searchsorted(times_s, [gap.t_s for gap in found.gaps])
    axes.plot(np.insert(times_s, gaps, np.nan), np.insert(residuals_ns, gaps, np.nan), linewidth=0.8)
    for kind, marker, colour in zip(("outlier", "phase_jump", "frequency_jump"), "xs^", COLOURS[1:], strict=False):
        if at := [event.t_s for event in found.events if event.kind == kind]:
            heights = np.interp(at, times_s, residuals_ns)
            axes.plot(at, heights, marker, color=colour, fillstyle="none", markersize=8, label=kind.replace("_", " "))
    axes.set(xlabel="Seconds from the start", ylabel="Phase less a quadratic (ns)")
    _name_lines(axes)
    return figure


def short_term_figure(results: Mapping[str, ShortTerm], marked: Sequence[Marked] = ()) -> Figure:
    figure = deviation_figure({name: result.points for name, result in results.items()}, "oadev", marked)
    axes = figure.axes[0]
    for line, result in zip(list(axes.lines), results.values(), strict=True):
        axes.plot([point.tau_s for point in result.points], result.floor, ":", color=line.get_color())
    axes.set_xlabel("Averaging time τ (s); dotted: the receiver's noise floor")
    return figure


def _name_lines(axes: Axes) -> None:
    if 0 < len(axes.get_legend_handles_labels()[1]) <= _MOST_NAMED:
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))

"""The plot of a link."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...core.arrays import Floats
from ...timing.links.frequency import line_residuals
from ...timing.links.link import Link
from ..figures import COLOURS, FAINT, mjd_axis, new_figure
from ..steps import mark


def link_figure(link: Link) -> Figure:
    """Where a frequency offset hides the noise, a second panel shows what the straight line leaves."""
    series = link.series
    residuals = line_residuals(series, link.disturbances)
    sloping = bool(residuals.std() < series.values.std() / 2)
    figure, panels = new_figure(2 if sloping else 1, 4.8 if sloping else 3.4)
    top = panels[0]
    days = mjd_axis(panels[-1], series.times)
    if len(link.samples.times) > len(series):
        at = days[np.searchsorted(series.times, link.samples.times)]
        top.plot(at, link.samples.values * 1e9, ".", color=FAINT, markersize=2.5, label="tracks")
    _draw_series(top, days, series.values * 1e9, color=COLOURS[0], label="epochs")
    breaks = np.searchsorted(series.times, [step.time for step in link.disturbances.steps])
    line = (np.insert(array, breaks, np.nan) for array in (days, (series.values - residuals) * 1e9))
    top.plot(*line, color=COLOURS[1], linewidth=1, label="straight line")
    _mark(top, link, series.values)
    top.set(title=textwrap.fill(series.name, 80), ylabel="Difference (ns)")
    _legend(figure)
    if sloping:
        _draw_series(panels[1], days, residuals * 1e9, color=COLOURS[0])
        _mark(panels[1], link, residuals)
        panels[1].set_ylabel("Less the line (ns)")
    return figure


def series_figure(curves: dict[str, Link], ylabel: str) -> Figure:
    figure, (axes,) = new_figure(height_inches=3.2)
    for (label, link), colour in zip(curves.items(), COLOURS * len(curves), strict=False):
        series = link.series
        _draw_series(axes, mjd_axis(axes, series.times), series.values * 1e9, color=colour, label=label)
        _mark(axes, link, series.values)
    mjd_axis(axes, np.concatenate([link.series.times for link in curves.values()]))
    axes.set_ylabel(ylabel)
    _legend(figure)
    return figure


def _mark(axes: Axes, link: Link, values: Floats) -> None:
    """An epoch that the filter rejected is not in the series, so its ring is put where it was."""
    times = link.series.times
    lost = np.array([one.time for one in link.glitches], np.int64)
    were = np.interp(lost - times[0], times - times[0], values) + [one.size_s for one in link.glitches]
    order = np.argsort(np.append(times, lost))
    mark(axes, link.disturbances, np.append(times, lost)[order], np.append(values, were)[order] * 1e9)


def _legend(figure: Figure) -> None:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    once = dict(zip(labels, handles, strict=True))
    figure.legend(once.values(), once.keys(), ncols=3, loc="outside lower center", frameon=False, fontsize=8.5)


def _draw_series(axes: Axes, days: Floats, values: Floats, color: str, label: str = "") -> None:
    """Points joined by a line that breaks at each gap."""
    steps = np.diff(days)
    gaps = np.flatnonzero(steps > 3 * (np.median(steps) if len(steps) else 0)) + 1
    x, y = np.insert(days, gaps, np.nan), np.insert(values, gaps, np.nan)
    axes.plot(x, y, ".-", color=color, label=label, linewidth=0.6, markersize=3.5 if len(days) < 500 else 1.2)

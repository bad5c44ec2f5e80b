"""Plots of stability."""

from collections.abc import Mapping, Sequence
from typing import Final, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..core.series import Series
from ..core.steps import Disturbances
from ..core.time import HOUR
from ..timing.stability.derived import Window
from ..timing.stability.deviations import KIND_NAMES, KINDS_IN_SECONDS, Kind, Point
from ..timing.stability.record import PhaseRecord
from ..timing.stability.spectrum import Density
from ..timing.steps import is_outlier, without
from .figures import mjd_axis, new_figure
from .steps import mark

_COLUMNS_DRAWN: Final = 2000
_MOST_RECORDS: Final = 4


class Marked(NamedTuple):
    """A record to draw below a statistic."""

    name: str
    record: PhaseRecord | Series
    found: Disturbances


def deviation_figure(curves: Mapping[str, Sequence[Point]], kind: Kind, marked: Sequence[Marked] = ()) -> Figure:
    """Log-log, with each point's confidence interval."""
    figure, axes = above_records(marked)
    for name, points in curves.items():
        taus, values, lows, highs = np.array([point[:4] for point in points if point.dev > 0], float).reshape(-1, 4).T
        few = len(taus) <= 40
        (line,) = axes.plot(taus, values, marker="o" * few, markersize=3.5, linewidth=1.2, label=f" {name}")
        lows = np.maximum(lows, values / 10)  # a hat's interval may reach zero
        if few:
            axes.vlines(taus, lows, highs, color=line.get_color(), linewidth=1.2)
        else:
            axes.fill_between(taus, lows, highs, color=line.get_color(), alpha=0.25, linewidth=0)
    _label(axes, "Averaging time τ (s)", kind, x_scale="log")
    if axes.get_yscale() == "log":
        corners = zip(_at_least_a_decade(*axes.get_xlim()), _at_least_a_decade(*axes.get_ylim()), strict=True)
        axes.update_datalim(list(corners))  # fixed limits would hide what a caller draws later
        axes.autoscale_view()
    if len(curves) == 1:
        axes.set_title(next(iter(curves)))
    elif axes.get_yscale() == "log":
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def dynamic_figure(windows: Sequence[Window], kind: Kind, marked: Sequence[Marked] = ()) -> Figure:
    """A line for each averaging time, along the record."""
    figure, axes = above_records(marked)
    by_tau = [{point.tau_s: point.dev or np.nan for point in window.points} for window in windows]
    taus = sorted({tau for window in by_tau for tau in window})
    hours = [window.middle_s / 3600 for window in windows]
    for tau, colour in zip(taus, colormaps["viridis"](np.linspace(0, 0.9, len(taus))), strict=True):
        values = [window.get(tau, np.nan) for window in by_tau]
        axes.plot(hours, values, color=colour, marker=".", markersize=3, linewidth=1.2, label=f"τ = {tau:g} s")
    _label(axes, "Middle of the window (hours from the start)", kind, x_scale="linear")
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def spectrum_figure(
    points: Sequence[Density], name: str, carrier_hz: float | None, marked: Sequence[Marked] = ()
) -> Figure:
    """The phase noise of a carrier, or else the density of fractional frequency."""
    figure, axes = above_records(marked)
    points = [point for point in points if point.s_y > 0]
    frequencies, _, values, lows, highs, _ = np.array(points, float).reshape(-1, 6).T
    if carrier_hz:
        values = np.array([point.phase_noise_dbc(carrier_hz) for point in points])
        lows, highs = values + 10 * np.log10(lows), values + 10 * np.log10(highs)
    else:
        lows, highs = values * lows, values * highs
    (line,) = axes.plot(frequencies, values, linewidth=1.0)
    axes.fill_between(frequencies, lows, highs, color=line.get_color(), alpha=0.25, linewidth=0)
    label = f"Phase noise at {carrier_hz / 1e6:g} MHz (dBc/Hz)" if carrier_hz else "Density of frequency Sy (1/Hz)"
    axes.set(title=name, xlabel="Fourier frequency (Hz)", ylabel=label)
    if points:
        axes.set(xscale="log", yscale="linear" if carrier_hz else "log")
    return figure


def disturbed(records: Mapping[str, Series], found: Mapping[str, Disturbances]) -> list[Marked]:
    """Those with steps or outliers. Of very many, the few that have most."""
    counts = {name: len(found[name].steps) + len(found[name].outliers) for name in records}
    most = sorted(filter(counts.get, records), key=lambda name: -counts[name])[:_MOST_RECORDS]
    return [Marked(name, records[name], found[name]) for name in most]


def above_records(marked: Sequence[Marked]) -> tuple[Figure, Axes]:
    """A figure with the records drawn, and the empty panel above them."""
    figure, (top, *below) = new_figure(1 + len(marked), 4.2 + 2.3 * len(marked), share_x=False)
    if grid := top.get_gridspec():
        grid.set_height_ratios([2] + [1] * len(marked))
    for axes, one in zip(below, marked, strict=True):
        _draw_record(axes, one)
    return figure, top


def _draw_record(axes: Axes, marked: Marked) -> None:
    """Less the line that fits it without its steps, which would otherwise hide them."""
    name, record, found = marked
    times, phase = (record.times, record.values) if isinstance(record, Series) else (record.times(), record.phase)
    times, phase = times[np.isfinite(phase)], phase[np.isfinite(phase)]
    # Of a long record, the extremes of each column of the plot, and the outliers.
    width = -(-len(times) // _COLUMNS_DRAWN)
    steady, hours = without(times[::width], phase[::width], found), (times - times[0]) / HOUR
    known = np.isfinite(steady)
    drawn = (phase - np.polyval(np.polyfit(hours[::width][known], steady[known], 1), hours)) * 1e9
    columns = np.pad(drawn, (0, -len(drawn) % width), "edge").reshape(-1, width)
    extremes = np.array([columns.argmin(axis=1), columns.argmax(axis=1)]) + width * np.arange(len(columns))
    rows = np.union1d(extremes.clip(max=len(drawn) - 1), np.flatnonzero(is_outlier(times, found)))
    axes.set_title(name, loc="left", fontsize=9.5)
    axes.set(xlabel="Hours from the start", ylabel="Phase less a line (ns)")
    places = mjd_axis(axes, times[rows]) if isinstance(record, Series) or record.dated else hours[rows]
    axes.plot(places, drawn[rows], ".", markersize=1.5)
    mark(axes, found, times[rows], drawn[rows], places)
    if found:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0)


def _label(axes: Axes, x_label: str, kind: Kind, x_scale: str) -> None:
    axes.set(xlabel=x_label, ylabel=KIND_NAMES[kind] + (" (s)" if kind in KINDS_IN_SECONDS else ""))
    if any(np.isfinite(line.get_ydata()).any() for line in axes.lines):
        axes.set(xscale=x_scale, yscale="log")
        axes.grid(which="minor", color="#f0f2f4", linewidth=0.5)


def _at_least_a_decade(low: float, high: float) -> tuple[float, float]:
    """On a narrower axis the noise of a few points would look like a slope."""
    wider = max(10 * low / high, 1) ** 0.5
    return low / wider, high * wider

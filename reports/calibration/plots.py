"""Raw differences against time, averaging time and elevation."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ...core.arrays import Floats, Instants
from ...core.series import Series
from ...core.steps import Disturbances
from ..figures import COLOURS, FAINT, mjd_axis, new_figure
from ..steps import mark


class Trace(NamedTuple):
    """One code, in ns."""

    times: Instants
    values: Floats
    epochs: Instants
    medians: Floats
    result: float


def difference_figure(traces: Mapping[str, Trace]) -> Figure:
    figure, panels = new_figure(len(traces), 0.8 + 1.15 * len(traces))
    for axes, (code, trace) in zip(panels, traces.items(), strict=True):
        axes.plot(mjd_axis(axes, trace.times), trace.values, ".", color=FAINT, markersize=2.5)
        axes.plot(mjd_axis(axes, trace.epochs), trace.medians, ".", color=COLOURS[0], markersize=4)
        axes.axhline(trace.result, color=COLOURS[1], linewidth=1)
        axes.set_ylabel(f"{code} (ns)")
        axes.label_outer()
    return figure


def temperature_figure(room: Series, remainders: Mapping[str, Series], found: Mapping[str, Disturbances]) -> Figure:
    """The temperature, and below it what is left of each code's difference, with its steps and outliers marked."""
    figure, (top, *panels) = new_figure(1 + len(remainders), 2 + 1.3 * len(remainders))
    top.plot(mjd_axis(top, room.times), room.values, ".", color=COLOURS[1], markersize=2.5)
    top.set(xlabel="", ylabel="Room (°C)", title="Visited − reference, less the temperature's effect")
    for axes, (code, series) in zip(panels, remainders.items(), strict=True):
        axes.plot(mjd_axis(axes, series.times), series.values * 1e9, ".", markersize=2.5)
        mark(axes, found[code], series.times, series.values * 1e9)
        axes.set_ylabel(f"{code} (ns)")
        axes.label_outer()
        if found[code]:
            axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def tdev_figure(curves: Mapping[str, Sequence[tuple[float, float]]]) -> Figure:
    """Each point is τ in seconds and TDEV in ns."""
    figure, (axes,) = new_figure(1, 2.6)
    for code, points in curves.items():
        axes.loglog(*np.transpose(points), "o-", markersize=3, linewidth=1, label=code)
    axes.set(xlabel="Averaging time (s)", ylabel="TDEV (ns)")
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def residual_figure(
    by_elevation: Mapping[str, Sequence[tuple[float, float]]], by_satellite: Mapping[str, Sequence[tuple[str, float]]]
) -> Figure:
    """Mean residuals in ns. The first may be empty."""
    figure, panels = new_figure(1 + bool(by_elevation), share_x=False)
    if by_elevation:
        for code, points in by_elevation.items():
            panels[0].plot(*np.transpose(points), "o-", markersize=3, linewidth=1, label=code)
        panels[0].set(xlabel="Elevation (degrees)", ylabel="Mean residual (ns)")
    names = sorted({name for means in by_satellite.values() for name, _ in means})
    for code, means in by_satellite.items():
        places = [names.index(name) for name, _ in means]
        panels[-1].plot(places, [mean for _, mean in means], "o", markersize=3, label=code)
    panels[-1].set_xticks(range(len(names)), names, rotation=90, fontsize=6)
    panels[-1].set(xlabel="Satellite", ylabel="Mean residual (ns)")
    panels[0].legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return figure

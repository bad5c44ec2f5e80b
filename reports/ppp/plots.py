"""Plots of a solution, and its report."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ...core.time import iso, seconds_between
from ...timing.ppp.inputs import PppSettings
from ...timing.ppp.solution import Solution
from ..figures import mjd_axis, new_figure
from ..page import Block, Facts, Grid, Page, Plot
from .facts import solution_facts


def residual_figure(solution: Solution) -> Figure:
    """Phase and code against time, then against elevation."""
    residuals = solution.residuals
    figure, panels = new_figure(4, height_inches=8.5, share_x=False)
    for index, axes in enumerate(panels):
        across = mjd_axis(axes, residuals.times) if index < 2 else np.degrees(residuals.elevation)
        values, label = (residuals.code, "Code (m)") if index % 2 else (residuals.phase * 1000, "Phase (mm)")
        axes.plot(across, values, ".", markersize=1.2, alpha=0.5, markeredgewidth=0)
        axes.set(ylabel=label, xlabel=axes.get_xlabel() or "Elevation (°)")
    panels[0].set_title(f"{solution.marker} residuals, ionosphere-free".strip())
    return figure


def clock_figure(solution: Solution) -> Figure:
    clock, troposphere = solution.clock, solution.troposphere
    figure, (top, errors, zenith, gradients) = new_figure(4, height_inches=7.5)
    days, elapsed_s, values = (
        mjd_axis(gradients, clock.times),
        seconds_between(clock.times[0], clock.times),
        clock.values,
    )
    for jump in solution.clock_jumps:
        values = values - jump.size * (clock.times >= jump.time)
    line = np.polyfit(elapsed_s, values, min(1, len(clock) - 1))
    top.plot(days, (values - np.polyval(line, elapsed_s)) * 1e9, ".", markersize=2, markeredgewidth=0)
    top.set(ylabel="Clock less a line (ns)")
    if clock.sigmas is not None:
        errors.plot(days, clock.sigmas * 1e9, ".", markersize=2, markeredgewidth=0)
    errors.set(ylabel="Uncertainty (ns)", ylim=(0, None))
    zenith.plot(days, troposphere.zenith_delay, linewidth=1)
    zenith.set(ylabel="Zenith delay (m)")
    gradients.plot(days, troposphere.north_gradient * 1000, linewidth=1, label="north")
    gradients.plot(days, troposphere.east_gradient * 1000, linewidth=1, label="east")
    gradients.set(ylabel="Gradient (mm)")
    gradients.legend(ncols=2)
    return figure


def solution_page(solution: Solution, settings: PppSettings, inputs: Sequence[Path]) -> Page:
    residuals, rows = solution.residuals, []
    for name in np.unique(residuals.satellites).tolist():
        own = residuals.satellites == name
        code = residuals.code[own & np.isfinite(residuals.code)]
        phase_mm = np.sqrt(np.mean(residuals.phase[own] ** 2)) * 1000
        rows.append([name, int(own.sum()), f"{phase_mm:.1f}", f"{code.mean():+.2f}" if len(code) else ""])
    clock: list[Block] = [Plot(clock_figure(solution), "The clock is drawn without its jumps.")]
    if solution.clock_jumps:
        jumps = [[iso(jump.time), f"{jump.size * 1e9:.1f}"] for jump in solution.clock_jumps]
        clock.append(Grid(["GPS time", "Jump (ns)"], jumps))
    sections: dict[str, Sequence[Block]] = {
        "Result": [
            Facts(solution_facts(solution)),
            "The position's formal errors take the noise as white. The clock's uncertainty leaves out calibration.",
        ],
        "Clock and troposphere": clock,
        "Residuals": [
            Plot(residual_figure(solution)),
            Grid(["Satellite", "Observations", "Phase RMS (mm)", "Mean code (m)"], rows),
        ],
    }
    delays = settings.delays
    stated = {f"{delays.form} DLY {code}": ns for code, ns in delays.per_code_ns.items()}
    given = stated | {"CAB DLY": delays.cable_ns, "REF DLY": delays.reference_ns}
    shown = {
        "Codes": ", ".join(solution.codes),
        "Mask": f"{settings.mask_deg:g}°",
        "Interval": f"{settings.interval_s} s",
    }
    shown |= {name: f"{ns:g} ns" for name, ns in given.items() if ns is not None}
    return Page("Carrier-phase solution", solution.clock.name, sections, inputs, shown, solution.all_warnings)

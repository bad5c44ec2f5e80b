"""The sections of a report that show a link's budget, and its residuals by satellite and direction."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.figure import Figure

from ...core.constants import SPEED_OF_LIGHT
from ...timing.links.budget import COVERAGE_FACTOR, Budget
from ...timing.links.residuals import Group, Residuals
from ..figures import COLOURS, FAINT, new_figure, style_axes
from ..page import Block, Grid, Plot
from ..quantities import in_ns
from .uncertainty import type_of


def budget_grid(budget: Budget, unit: str = " (ns)", written: Callable[[float], str] = in_ns) -> Grid:
    rows = [(term.name, term.source, type_of(term), written(term.size)) for term in budget.terms]
    if not budget.lacking:
        rows.append(("Combined", "", "", written(budget.uncertainty)))
        rows.append((f"Expanded, k = {COVERAGE_FACTOR}", "", "", written(COVERAGE_FACTOR * budget.uncertainty)))
    return Grid(("Contribution", "Basis", "Type", f"Standard uncertainty{unit}"), rows)


def residual_sections(residuals: Sequence[Residuals]) -> dict[str, list[Block]]:
    return {"Residuals" + f" at {one.end}" * (len(residuals) > 1): _blocks(one) for one in residuals}


def _blocks(residuals: Residuals) -> list[Block]:
    caption = (
        "Each track minus the other satellites of its epoch: the mean and standard deviation of each group. "
        f"The directions are those at {residuals.end}."
    )
    if residuals.zenith_trend:
        height_m = residuals.zenith_trend * SPEED_OF_LIGHT
        caption += (
            f" The trend with elevation is as if the height stated for {residuals.end} were {abs(height_m):.2f} m too "
            f"{'high' if height_m > 0 else 'low'}; multipath and the atmosphere can give it too."
        )
    titles = {"satellite": "Satellite", "elevation": "Elevation (°)", "azimuth": "Azimuth (°)"}
    grids = [_grid(titles[by], groups) for by, groups in residuals.groups.items() if groups]
    return [Plot(_figure(residuals), caption), *grids]


def _grid(title: str, groups: Sequence[Group]) -> Grid:
    """In two halves side by side."""
    rows = [(name, str(tracks), in_ns(mean, signed=True), in_ns(sd)) for name, tracks, mean, sd in groups]
    half = math.ceil(len(rows) / 2)
    right = [*rows[half:], ("",) * 4]
    headings = (title, "Tracks", "Mean (ns)", "SD (ns)")
    return Grid(headings * 2, [(*one, *other) for one, other in zip(rows[:half], right, strict=False)])


def _figure(residuals: Residuals) -> Figure:
    figure, (unused,) = new_figure(height_inches=5.0)
    unused.remove()
    panels = figure.subplot_mosaic([["satellite", "satellite"], ["elevation", "azimuth"]])
    for by, groups in residuals.groups.items():
        axes, places = panels[by], np.arange(len(groups))
        style_axes(axes)
        means, sds = (np.array([group[column] for group in groups]) * 1e9 for column in (2, 3))
        axes.errorbar(places, means, np.nan_to_num(sds), fmt=".", color=COLOURS[0], ecolor=FAINT)
        size = min(8.0, 440 / max(len(groups), 1))
        axes.set_xticks(places, [group.name for group in groups], rotation=90)
        axes.tick_params("x", labelsize=size)
        axes.set(xlabel="" if by == "satellite" else f"{by.title()} (°)", ylabel="Residual (ns)")
    return figure

"""Straight lines through each track's points, and the steps that forbid one."""

from typing import Final, NamedTuple

import numpy as np

from ...core.arrays import Flags, Floats, Instants

_LEAST_COMMON_STEP_S: Final = 40e-9  # under one cycle of 10 MHz, and over the noise of any code
_LEAST_OWN_STEP_S: Final = 1e-6
_STEP_IN_MEDIAN_DEVIATIONS: Final = 12.0  # 8 standard deviations


class FittedLines(NamedTuple):
    value: Floats
    slope: Floats
    rms: Floats
    """Of the residuals, with n − 2 degrees of freedom."""


def fit_lines(x: Floats, y: Floats, present: Flags) -> FittedLines:
    """For each row, the least-squares line at x = 0."""
    count = present.sum(axis=1)
    x_mean, y_mean = (np.where(present, values, 0.0).sum(axis=1) / count for values in (x, y))
    dx, dy = np.where(present, x - x_mean[:, None], 0.0), np.where(present, y - y_mean[:, None], 0.0)
    slope = (dx * dy).sum(axis=1) / (dx * dx).sum(axis=1)
    residuals = dy - slope[:, None] * dx
    return FittedLines(y_mean - slope * x_mean, slope, np.sqrt((residuals * residuals).sum(axis=1) / (count - 2)))


def find_steps(x: Floats, clock: Floats, present: Flags, starts: Instants) -> tuple[Flags, Flags]:
    """The rows with a step that all satellites of their start share, and the rows with one of their own.

    A step must stand out from the clock's own wander, so a free-running oscillator still gives tracks.
    """
    # Each point is compared with the last one present, so that a step cannot hide in a gap.
    last = np.maximum.accumulate(np.where(present, np.arange(x.shape[1]), 0), axis=1)[:, :-1]
    clock = np.where(present, clock, np.nan)
    change, elapsed = (values[:, 1:] - np.take_along_axis(values, last, axis=1) for values in (clock, x))
    jumps = change - _median(change / elapsed)[:, None] * elapsed
    own = _stands_out(jumps, _LEAST_OWN_STEP_S)

    _, first, group = np.unique(starts, return_index=True, return_inverse=True)
    place = np.arange(len(starts)) - first[group]
    side_by_side = np.full((len(first), jumps.shape[1], place.max(initial=0) + 1), np.nan)
    side_by_side[group, :, place] = jumps
    return _stands_out(_median(side_by_side), _LEAST_COMMON_STEP_S)[group], own


def _stands_out(jumps: Floats, least: float) -> Flags:
    size = np.abs(jumps)
    return np.asarray((size > np.maximum(least, _STEP_IN_MEDIAN_DEVIATIONS * _median(size))[:, None]).any(axis=1))


def _median(values: Floats) -> Floats:
    """Along the last axis, without NaN. Unlike numpy's, it is quick for many short rows and silent for empty ones."""
    ordered = np.sort(values, axis=-1)
    count = (~np.isnan(ordered)).sum(axis=-1, keepdims=True)
    low, high = (np.take_along_axis(ordered, index, axis=-1) for index in ((count - 1) // 2, count // 2))
    return np.asarray((low + high)[..., 0] / 2)

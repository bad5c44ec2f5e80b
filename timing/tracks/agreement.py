"""Satellites seen together measure one clock, so their tracks must agree.

Where they do not, the cause is one of two. If one satellite stands apart, its range or its ephemeris is wrong. If all
differ in a pattern over the sky, the antenna's position is wrong: a position that is off by a vector d adds
direction·d/c to each track. The first is found against each epoch's median, and the second by fitting that pattern.
"""

from typing import Final, NamedTuple

import numpy as np

from ...core.arrays import Floats, Integers, Table
from ...core.constants import SPEED_OF_LIGHT
from ...core.robust import own_group_medians, sd_about_zero

_FEWEST_SPARE_TRACKS: Final = 3
_WRONG_POSITION_M: Final = 10.0  # an ionosphere that is not modelled can pass for some metres of height
_WRONG_POSITION_SIGMAS: Final = 6.0


class PositionError(NamedTuple):
    east_north_up_m: Floats
    """The position that was used − the true one."""
    sigma_m: float
    """Of that vector's length, were the tracks' errors independent."""
    explained: float
    """The share of the satellites' disagreement, as a variance, that it accounts for."""
    effect_s: float
    """What it adds to the mean of the tracks."""

    @property
    def size_m(self) -> float:
        return float(np.linalg.norm(self.east_north_up_m))


def position_error(tracks: Table, values_s: Floats) -> PositionError | None:
    """The position error that best explains one signal's values, with a free clock for each epoch.

    None if the tracks are too few or their directions too alike. Values far from the fit are left out of it.
    """
    up, level = np.sin(tracks["elevation"]), np.cos(tracks["elevation"])
    rows = np.column_stack([level * np.sin(tracks["azimuth"]), level * np.cos(tracks["azimuth"]), up, values_s])
    known = np.isfinite(rows).all(axis=1)
    rows, epoch = rows[known], epoch_numbers(tracks[known])
    used = np.ones(len(rows), bool)
    for _ in range(3):
        counts = np.bincount(epoch, used)
        spare = int(used.sum()) - np.count_nonzero(counts) - 3
        if spare < _FEWEST_SPARE_TRACKS:
            return None
        means = np.column_stack([np.bincount(epoch, column * used) / np.maximum(counts, 1) for column in rows.T])
        design, values = np.hsplit((rows - means[epoch])[used], [3])
        normal = design.T @ design
        if (weakest := np.linalg.eigvalsh(normal)[0]) < 1e-3:
            return None
        error_s = np.linalg.solve(normal, design.T @ values[:, 0])
        left = values[:, 0] - design @ error_s
        residuals = rows[:, 3] - rows[:, :3] @ error_s
        departures = np.abs(residuals - own_group_medians(epoch, residuals))
        near = departures <= max(10 * sd_about_zero(departures[counts[epoch] > 1]), 5e-9)
        if (near == used).all():
            break
        used = near
    return PositionError(
        error_s * SPEED_OF_LIGHT,
        float(np.sqrt(left @ left / spare / weakest)) * SPEED_OF_LIGHT,
        1 - float(left @ left / max(values[:, 0] @ values[:, 0], 1e-30)),
        float(rows[:, :3].mean(axis=0) @ error_s),
    )


def epoch_numbers(tracks: Table) -> Integers:
    """From zero, in order of time."""
    return np.unique(tracks["mjd"].astype(np.int64) * 86_400 + tracks["start_s"], return_inverse=True)[1]

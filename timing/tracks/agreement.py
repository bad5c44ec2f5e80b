"""Satellites seen together measure one clock, so their tracks must agree.

Where they do not, the cause is one of two. If one satellite stands apart, its range or its ephemeris is wrong. If all
differ in a pattern over the sky, the antenna's position is wrong: a position that is off by a vector d adds
direction·d/c to each track. The first is found against each epoch's median, and the second by fitting that pattern.
"""

from typing import Final, NamedTuple

import numpy as np

from ...core.arrays import Flags, Floats, Integers, Table
from ...core.constants import SPEED_OF_LIGHT
from ...core.robust import MAD_TO_SD, own_group_medians, sd_about_zero

_FEWEST_SPARE_TRACKS: Final = 3
_MILLISECOND: Final = 1e-3
_WHOLE_WITHIN_S: Final = 2e-6
_MOST_IONOSPHERE_S: Final = 1e-4
_FAR_SIGMAS: Final = 8.0
# The second of each is for what holds more than noise: an ionosphere, GLONASS's channels, BeiDou's two generations.
_FAR_S: Final = (60e-9, 150e-9)
_WRONG_POSITION_M: Final = (3.0, 15.0)
_WRONG_POSITION_SIGMAS: Final = 6.0
_LEAST_EXPLAINED: Final = 0.3


class Disagreement(NamedTuple):
    """Each has an entry for each track."""

    departures_s: Floats
    """REFSYS − the median of its epoch."""
    milliseconds: Flags
    """A code is whole milliseconds off: the receiver has locked to the wrong repetition of it."""
    far: Flags
    undecided: Flags
    """The only two satellites of an epoch are far from each other."""


def disagreement(tracks: Table, ionosphere_free: bool) -> Disagreement:
    """Among one signal's tracks, all of which have a REFSYS. Each epoch is judged by itself alone."""
    if not len(tracks):
        return Disagreement(np.zeros(0), *np.zeros((3, 0), bool))
    epoch, refsys = epoch_numbers(tracks), tracks["refsys"]
    counts = np.bincount(epoch)
    departures = refsys - own_group_medians(epoch, refsys)
    # A real member, because the median of an even number can lie between two milliseconds.
    middle = refsys[np.lexsort([refsys, epoch])][np.cumsum(counts) - (counts + 1) // 2]
    offsets = refsys - middle[epoch]
    whole = np.rint(offsets / _MILLISECOND)
    on_grid = np.abs(offsets - whole * _MILLISECOND) < _WHOLE_WITHIN_S
    milliseconds = on_grid & (whole != 0)
    # With no majority, nobody can say which of them are right.
    milliseconds |= on_grid & (2 * np.bincount(epoch, milliseconds) >= counts)[epoch]
    milliseconds |= np.abs(tracks["msio"]) > _MOST_IONOSPHERE_S
    least_s, size = _FAR_S[not _is_clean(tracks, ionosphere_free)], np.abs(departures)
    far = size > np.maximum(least_s, _FAR_SIGMAS * MAD_TO_SD * own_group_medians(epoch, size))
    alone_together = (counts == 2) & (np.bincount(epoch, milliseconds) == 0)
    return Disagreement(departures, milliseconds, far, alone_together[epoch] & (2 * size > least_s))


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

    def __str__(self) -> str:
        unit, metres = ("km", 1000) if self.size_m >= 1e4 else ("m", 1)
        east, north, up = -self.east_north_up_m / metres
        return (
            f"the position is wrong by about {self.size_m / metres:.0f} {unit}: the satellites put the antenna "
            f"{east:+z.0f} {unit} east, {north:+z.0f} {unit} north and {up:+z.0f} {unit} up of it"
        )


def wrong_position(tracks: Table, ionosphere_free: bool) -> PositionError | None:
    """The error that one signal's tracks show beyond doubt, if any."""
    error = position_error(tracks, tracks["refsys"])
    if error is None or error.explained < _LEAST_EXPLAINED:
        return None
    least_m = _WRONG_POSITION_M[not _is_clean(tracks, ionosphere_free)]
    return error if error.size_m > least_m + _WRONG_POSITION_SIGMAS * error.sigma_m else None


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


def _is_clean(tracks: Table, ionosphere_free: bool) -> bool:
    return ionosphere_free and tracks["system"][0] in "GE"


def epoch_numbers(tracks: Table) -> Integers:
    """From zero, in order of time."""
    return np.unique(tracks["mjd"].astype(np.int64) * 86_400 + tracks["start_s"], return_inverse=True)[1]

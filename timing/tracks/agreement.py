"""Satellites seen together measure one clock, so their tracks must agree.

Where they do not, the cause is one of two. If one satellite stands apart, its range or its ephemeris is wrong. If all
differ in a pattern over the sky, the antenna's position is wrong: a position that is off by a vector d adds
direction·d/c to each track. The first is found against each epoch's median, and the second by fitting that pattern.
"""

from typing import Final, NamedTuple

import numpy as np

from ...core.arrays import Flags, Floats, Integers, Table
from ...core.constants import SPEED_OF_LIGHT
from ...core.robust import MAD_TO_SD, own_group_medians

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
    """The antenna's true position − the one that was used."""
    sigma_m: Floats
    """Of each of those, were the tracks' errors independent."""
    spare: int
    """The fit's degrees of freedom."""
    explained: float
    """The share of the satellites' disagreement, as a variance, that it accounts for."""
    effect_s: float
    """What it adds to the mean of the tracks."""

    @property
    def size_m(self) -> float:
        return float(np.linalg.norm(self.east_north_up_m))

    def __str__(self) -> str:
        return f"the position is wrong: the satellites put the antenna {offset_text(self.east_north_up_m)}"


def offset_text(east_north_up_m: Floats) -> str:
    size_m = float(np.linalg.norm(east_north_up_m))
    unit, metres = ("km", 1000) if size_m >= 1e4 else ("m", 1)
    east, north, up = east_north_up_m / metres
    return (
        f"{size_m / metres:.0f} {unit} away, {east:+z.1f} {unit} east, {north:+z.1f} {unit} north and "
        f"{up:+z.1f} {unit} up from it"
    )


def wrong_position(tracks: Table, ionosphere_free: bool) -> PositionError | None:
    """The error that one signal's tracks show beyond doubt, if any."""
    error = position_error(tracks, tracks["refsys"])
    if error is None or error.explained < _LEAST_EXPLAINED:
        return None
    least_m = _WRONG_POSITION_M[not _is_clean(tracks, ionosphere_free)]
    beyond_doubt_m = np.maximum(np.abs(error.east_north_up_m) - _WRONG_POSITION_SIGMAS * error.sigma_m, 0.0)
    return error if np.linalg.norm(beyond_doubt_m) > least_m else None


def position_error(tracks: Table, values_s: Floats, epochs: Integers | None = None) -> PositionError | None:
    """The position error that best explains the values, with a free clock for each epoch.

    `epochs` numbers the tracks that share a clock, where there are several signals.
    None if the tracks are too few or their directions too alike. Values far from the fit are left out of it.
    """
    up, level = np.sin(tracks["elevation"]), np.cos(tracks["elevation"])
    rows = np.column_stack([level * np.sin(tracks["azimuth"]), level * np.cos(tracks["azimuth"]), up, values_s])
    known = np.isfinite(rows).all(axis=1)
    rows, epoch = rows[known], (epoch_numbers(tracks) if epochs is None else epochs)[known]
    used = np.ones(len(rows), bool)
    for _ in range(3):
        counts = np.bincount(epoch, used)
        spare = int(used.sum() - np.count_nonzero(counts)) - 3
        if spare < _FEWEST_SPARE_TRACKS:
            return None
        means = np.column_stack([np.bincount(epoch, column * used) / np.maximum(counts, 1) for column in rows.T])
        design, values = np.hsplit((rows - means[epoch])[used], [3])
        normal = design.T @ design
        if np.linalg.eigvalsh(normal)[0] < 1e-3:
            return None
        error_s = np.linalg.solve(normal, design.T @ values[:, 0])
        left = values[:, 0] - design @ error_s
        residuals = rows[:, 3] - rows[:, :3] @ error_s
        departures = np.abs(residuals - own_group_medians(epoch, residuals))
        sizes = np.sort(departures[counts[epoch] > 1])  # numpy's median would load numpy.ma, which takes longer
        near = departures <= max(10 * MAD_TO_SD * sizes[len(sizes) // 2], 5e-9)
        if (near == used).all():
            break
        used = near
    return PositionError(
        -error_s * SPEED_OF_LIGHT,
        np.sqrt(left @ left / spare * np.diag(np.linalg.inv(normal))) * SPEED_OF_LIGHT,
        spare,
        1 - float(left @ left) / max(float(values[:, 0] @ values[:, 0]), 1e-30),
        float(rows[:, :3].mean(axis=0) @ error_s),
    )


def _is_clean(tracks: Table, ionosphere_free: bool) -> bool:
    return ionosphere_free and tracks["system"][0] in "GE"


def epoch_numbers(tracks: Table) -> Integers:
    """From zero, in order of time."""
    return np.unique(tracks["mjd"].astype(np.int64) * 86_400 + tracks["start_s"], return_inverse=True)[1]

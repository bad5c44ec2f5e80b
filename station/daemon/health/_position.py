"""An error of the configured position, from how REFSYS varies across the sky.

With the antenna at configured + d, a satellite in direction u has REFSYS too large by −u·d / c.
"""

from typing import Final, NamedTuple

import numpy as np

from ....core.arrays import Floats, Table
from ....core.constants import SPEED_OF_LIGHT

_FEWEST_DEGREES: Final = 12
_LOWEST: Final = np.radians(15.0)
_SIGNIFICANT: Final = 5.0
_SINGLE_FREQUENCY_M: Final = 10.0
"""What a modelled ionosphere leaves looks like an error of height."""


class PositionError(NamedTuple):
    east_north_up_m: Floats
    sigma_m: Floats
    single_frequency: bool

    def exceeds(self, limit_m: float) -> bool:
        sizes = np.abs(self.east_north_up_m)
        limit_m += _SINGLE_FREQUENCY_M * self.single_frequency
        return bool(((sizes > limit_m) & (sizes > _SIGNIFICANT * self.sigma_m)).any())


def position_error(tracks: Table) -> PositionError | None:
    """None if the tracks are too few to tell."""
    tracks = tracks[np.isfinite(tracks["refsys"] + tracks["azimuth"]) & (tracks["elevation"] >= _LOWEST)]
    # GLONASS has a delay for each channel, and the others' orbits are poorer.
    tracks = _preferring(tracks, np.isin(tracks["system"], ("G", "E")))
    dual = np.char.startswith(tracks["code"], "L3")
    tracks = _preferring(tracks, dual)
    _, epoch, counts = np.unique(tracks[["mjd", "start_s", "system", "code"]], return_inverse=True, return_counts=True)
    degrees = len(tracks) - len(counts) - 3
    if degrees < _FEWEST_DEGREES:
        return None
    level, azimuth = np.cos(tracks["elevation"]), tracks["azimuth"]
    columns = level * np.sin(azimuth), level * np.cos(azimuth), np.sin(tracks["elevation"]), tracks["refsys"]
    # The clock is common to the satellites of one epoch.
    *directions, refsys = (one - (np.bincount(epoch, one) / counts)[epoch] for one in columns)
    design, ranges_m = np.column_stack(directions), -SPEED_OF_LIGHT * refsys
    normal = design.T @ design
    if np.linalg.cond(normal) > 1e6:
        return None
    inverse = np.linalg.inv(normal)
    error_m = inverse @ design.T @ ranges_m
    variance = ((ranges_m - design @ error_m) ** 2).sum() / degrees
    return PositionError(error_m, np.sqrt(variance * np.diag(inverse)), not dual.any())


def _preferring(tracks: Table, wanted: np.ndarray) -> Table:
    return tracks[wanted] if wanted.any() else tracks

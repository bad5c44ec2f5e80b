"""An error of the configured position, from how REFSYS varies across the sky."""

from typing import Final

import numpy as np

from ....core.arrays import Flags, Floats, Table
from ....timing.tracks.agreement import position_error

_FEWEST_DEGREES: Final = 12
_LOWEST: Final = np.radians(15.0)
_SIGNIFICANT: Final = 5.0
_SINGLE_FREQUENCY_M: Final = 10.0
"""What a modelled ionosphere leaves looks like an error of height."""


def displacement_m(tracks: Table, limit_m: float) -> Floats | None:
    """The antenna − its configured position: east, north and up. None unless one of them is clearly over the limit."""
    tracks = tracks[tracks["elevation"] >= _LOWEST]
    # GLONASS has a delay for each channel, and the others' orbits are poorer.
    tracks = _preferring(tracks, np.isin(tracks["system"], ("G", "E")))
    dual = np.char.startswith(tracks["code"], "L3")
    tracks = _preferring(tracks, dual)
    epochs = np.unique(tracks[["mjd", "start_s", "system", "code"]], return_inverse=True)[1]
    error = position_error(tracks, tracks["refsys"], epochs)
    if error is None or error.spare < _FEWEST_DEGREES:
        return None
    least_m = np.maximum(limit_m + _SINGLE_FREQUENCY_M * (not dual.any()), _SIGNIFICANT * error.sigma_m)
    return error.east_north_up_m if (np.abs(error.east_north_up_m) > least_m).any() else None


def _preferring(tracks: Table, wanted: Flags) -> Table:
    return tracks[wanted] if wanted.any() else tracks

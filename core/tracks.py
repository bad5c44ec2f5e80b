"""Satellite tracks, the content of a CGGTTS file, in SI units."""

import functools
from typing import Final

import numpy as np

from .arrays import Table

TRACK: Final = np.dtype(
    [
        ("system", "U1"),
        ("number", "i2"),
        ("code", "U3"),  # FRC, such as L3P
        ("mjd", "i4"),
        ("start_s", "i4"),  # STTIME, as seconds of the UTC day
        ("length_s", "i4"),
        ("elevation", "f8"),  # radians
        ("azimuth", "f8"),
        ("refsv", "f8"),  # reference clock − satellite clock at mid-track
        ("srsv", "f8"),
        ("refsys", "f8"),  # reference clock − system time at mid-track
        ("srsys", "f8"),
        ("dsg", "f8"),
        ("ioe", "i4"),
        ("mdtr", "f8"),
        ("smdt", "f8"),
        ("mdio", "f8"),
        ("smdi", "f8"),
        ("msio", "f8"),
        ("smsi", "f8"),
        ("isg", "f8"),
        ("channel", "i2"),  # FR: GLONASS frequency channel
        ("hardware_channel", "i2"),
        ("common_view_class", "u1"),
    ]
)
"""One line of a CGGTTS file. A missing value is NaN."""


def blank_tracks(count: int) -> Table:
    """Multichannel tracks with every measured value missing."""
    return np.frombuffer(bytearray(_blank_track()) * count, TRACK)


@functools.cache
def _blank_track() -> bytes:
    tracks = np.zeros(1, TRACK)
    for name in TRACK.names or ():
        if TRACK[name].kind == "f":
            tracks[name] = np.nan
    tracks["common_view_class"] = 0xFF
    return tracks.tobytes()

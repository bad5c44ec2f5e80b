"""What the tests of RTCM share."""

import numpy as np

from support.geodetic import differences


def largest_difference(ours, theirs):
    """NaN if we lack a value that they have."""
    return np.abs(np.concatenate(list(differences(ours, theirs).values()))).max()

"""Whether measurements still hold the clock of the receiver that made them.

Streams for surveying often have the clock steered or taken out, and the code smoothed, and not all say so in their
flags. Both leave a mark in the data.
"""

from typing import Final

import numpy as np

from ..core.constants import SPEED_OF_LIGHT
from ..core.navigation import Navigation
from ..core.observations import Observations, Position
from ..core.robust import sd_about_zero
from ..core.time import SECOND
from ..gnss.signals import carrier_frequency
from .survey import receiver_clock

_SMOOTH_M: Final = 0.012  # real receivers gave 0.028 m to 0.30 m unsmoothed, and 0.005 m smoothed over 100 s
_STEPS: Final = (0.9 * SECOND, 5.1 * SECOND)  # faster, the tracking loop smooths; slower, smoothing hardly shows
_LEAST_DIFFERENCES: Final = 100
_LEAST_EPOCHS: Final = 3
_MOST_EPOCHS: Final = 50
_NEAR_GNSS_S: Final = 100e-9
_NEAR_GNSS_ON_EXTERNAL_CLOCK_S: Final = 10e-9  # a laboratory's clock is near it too, but for the cables


def doubts_on_time(
    observations: Observations, navigation: Navigation, position: Position | None, external_clock: bool
) -> tuple[str, ...]:
    """A sentence for each, unless the flags have said it already in the site's comments."""
    if observations.site.comments:
        return ()
    doubts = [smoothed_code(observations)]
    if position:
        some = observations.epochs(np.arange(len(observations)) % (len(observations) // _MOST_EPOCHS + 1) == 0)
        doubts.append(removed_clock(some, navigation, position, external_clock))
    return tuple(filter(None, doubts))


def smoothed_code(observations: Observations) -> str | None:
    """From the noise of GPS's C/A code about its carrier. Receivers smooth P(Y) in any case, as they track it."""
    table = observations.systems.get("G")
    if table is None or not {"C1C", "L1C"} <= table.values.keys():
        return None
    order = np.argsort(table.number, kind="stable")
    lead_m = (table.values["C1C"] - table.values["L1C"] * SPEED_OF_LIGHT / carrier_frequency("G", "1"))[order]
    steps = np.diff(observations.times[table.epoch[order]])
    follows = (np.diff(table.number[order]) == 0) & (steps > _STEPS[0]) & (steps < _STEPS[1])
    bends = np.diff(lead_m, 2)[follows[1:] & follows[:-1]]
    bends = bends[np.isfinite(bends)]
    if len(bends) < _LEAST_DIFFERENCES or (noise_m := sd_about_zero(bends) / np.sqrt(6)) >= _SMOOTH_M:
        return None
    return (
        f"This stream may not carry time: its code seems to be smoothed, with {noise_m * 1e3:.0f} mm of noise "
        "where receivers have 30 mm or more. Turn smoothing off in the receiver."
    )


def removed_clock(
    observations: Observations, navigation: Navigation, position: Position, external_clock: bool
) -> str | None:
    """A few epochs far apart will do. `external_clock` is what the receiver says."""
    clock_s = receiver_clock(observations, navigation, position)
    clock_s = clock_s[np.isfinite(clock_s)]
    limit_s = _NEAR_GNSS_ON_EXTERNAL_CLOCK_S if external_clock else _NEAR_GNSS_S
    if len(clock_s) < _LEAST_EPOCHS or (offset_s := np.quantile(np.abs(clock_s), 0.75)) > limit_s:
        return None
    return (
        f"This stream may not carry time: the clock in its measurements stays within about {offset_s * 1e9:.0f} ns "
        "of GNSS time, cables included, as a clock does that is steered or taken out. Check the receiver's settings."
    )

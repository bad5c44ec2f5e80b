"""Steps of the receiver's clock, and those between daily solutions."""

from typing import Final

import numpy as np

from ...core.arrays import Floats, Instants, Integers
from ...core.constants import SPEED_OF_LIGHT
from ...core.time import DAY, HOUR
from ..steps import find_disturbances
from ._fit import fit, product_day
from ._screening import Screened
from .solution import Jump

_LEAST_JUMP_S: Final = 5e-9
_BESIDE_MIDNIGHT: Final = HOUR // 2
_LEAST_DAY: Final = 2 * HOUR


def clock_jumps(times: Instants, clock_s: Floats) -> tuple[Jump, ...]:
    return tuple(
        Jump(step.time, step.size_s) for step in find_disturbances(times, clock_s, least_s=_LEAST_JUMP_S).steps
    )


def carrier_breaks(time: Instants, lock: Integers) -> Instants:
    """The epochs into which fewer than two carriers run on. A lone one may have slipped unseen."""
    times, rank = np.unique(time, return_inverse=True)
    later = np.flatnonzero(np.diff(lock) == 0) + 1
    begun, ended = (np.bincount(rank[own], minlength=len(times)) for own in (later - 1, later))
    return times[1:][np.cumsum(begun - ended)[:-1] < 2]


def day_boundary_jumps(whole: Screened) -> tuple[Jump, ...]:
    """Each day is solved alone and set against the whole arc on its side of midnight.

    The clock and the products' time scale drop out of that difference, so neither need be quiet.
    """
    row_day, epoch_day = product_day(whole.rows.time), product_day(whole.fit.times)
    days = [day for day in np.unique(epoch_day).tolist() if np.ptp(whole.fit.times[epoch_day == day]) >= _LEAST_DAY]
    if len(days) < 2:
        return ()
    first, last = {}, {}
    for day in days:
        alone = fit(whole.rows.rows(row_day == day), whole.good_code[row_day == day], whole.noise)
        departure = (alone.clock - whole.fit.clock[epoch_day == day]) / SPEED_OF_LIGHT
        first[day] = float(departure[alone.times <= alone.times[0] + _BESIDE_MIDNIGHT].mean())
        last[day] = float(departure[alone.times >= alone.times[-1] - _BESIDE_MIDNIGHT].mean())
    return tuple(
        Jump(day * DAY, first[day] - last[day - 1] if day * DAY in whole.fit.joined_midnights else np.nan)
        for day in days
        if day - 1 in last
    )

"""The whole cycles by which a link's carriers step from one stretch to the next.

There are two ways across. Where the receivers' carriers ran on, as they do through midnight, each satellite's whole
numbers changed by the step of the clock and by that satellite's step in the products. The second is the same at both
ends, so every satellite gives the link's step exactly, whatever the clocks did. Where the carriers were lost, the
clocks must bridge the gap: lines with one slope are fitted on both sides, and the same fit, tried on the unbroken data
nearby, tells how far it can be trusted.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Final, NamedTuple

import numpy as np

from ...core.arrays import Floats, Instants
from ...core.time import DAY, HOUR, MINUTE, SECOND
from ._integers import LARGEST_RESIDUAL, LEAST_LEAD
from .integers import IntegerClock, Stretch

CONTEXT: Final = 2 * DAY
"""How much of the link on each side of a gap is looked at."""

_NEAR_THE_EDGE: Final = 30 * MINUTE
_LONGEST_RUN_ON: Final = 2 * HOUR  # beyond this, the wind-up's whole cycles cannot be followed
_LARGEST_WIND_UP: Final = 0.3
_LEAST_SATELLITES: Final = 3
_WINDOWS: Final = (5 * MINUTE, 20 * MINUTE, HOUR, 3 * HOUR)
_LEAST_EPOCHS: Final = 3
_TRIALS: Final = 40
_LEAST_INDEPENDENT_TRIALS: Final = 4.0
_SEPARATE_FITS_S: Final = 15e-12  # by which two stretches differ for their own troposphere and position
_WIDE_LANE_SIGMA: Final = 0.2  # of the change in the receivers' wide-lane biases, which follow their code delays


class Cycles(NamedTuple):
    """What must be added to the later stretch's carriers."""

    wide_lane: int
    narrow_lane: int
    residual: float
    """In narrow-lane cycles, like the next."""
    sigma: float
    satellites: int = 0
    doubt: str = ""
    """Why these cannot be trusted, if they cannot."""


def by_carriers(before: Sequence[Stretch], after: Sequence[Stretch], gap: tuple[int, int]) -> Cycles | None:
    """The stretches are those of the first end and of the second, which is subtracted. None if no carriers ran on."""
    if gap[1] - gap[0] > _LONGEST_RUN_ON:
        return None
    ends = [
        (sign, _changes(old, new, gap))
        for sign, old, new in zip((1, -1), before, after, strict=False)
        if old is not new
    ]
    changes = [
        sum(sign * own[name] for sign, own in ends) for name in ends[0][1] if all(name in own for _, own in ends)
    ]
    table = np.reshape(np.array(changes), (-1, 3))
    table = table[np.abs(table[:, 1] - np.rint(table[:, 1])) <= _LARGEST_WIND_UP]
    votes = [(round(wide), round(narrow)) for wide, narrow, _ in table.tolist()]
    cycles, count = max(Counter(votes).items(), key=lambda vote: vote[1], default=((0, 0), 0))
    if count < _LEAST_SATELLITES or 2 * count <= len(votes):
        return None
    residuals = table[[vote == cycles for vote in votes], 2]
    return Cycles(cycles[0], cycles[1], float(residuals.mean()), float(residuals.std(ddof=1) / count**0.5), count)


def _changes(old: Stretch, new: Stretch, gap: tuple[int, int]) -> dict[str, Floats]:
    """By satellite, after − before: the wide lane, the narrow lane with the wind-up, and the narrow lane's residual."""
    last = {arc.satellite: arc for arc in old.arcs if arc.last >= gap[0] - _NEAR_THE_EDGE}
    first = {arc.satellite: arc for arc in reversed(new.arcs) if arc.first <= gap[1] + _NEAR_THE_EDGE}
    return {
        name: np.subtract(
            (arc.wide_lane, arc.narrow_lane + arc.wind_up_first, arc.narrow_residual),
            (last[name].wide_lane, last[name].narrow_lane + last[name].wind_up_last, last[name].narrow_residual),
        )
        for name, arc in first.items()
        if name in last
    }


def by_clocks(
    before: tuple[Instants, Floats], after: tuple[Instants, Floats], wide_lane_change: float, lanes: IntegerClock
) -> Cycles:
    """From the link by its carriers on both sides, and the change of the receivers' wide-lane bias between them."""
    step_s, sigma_s = min((_step(before, after, window) for window in _WINDOWS), key=lambda found: found[1])
    if not np.isfinite(sigma_s):
        return Cycles(0, 0, np.nan, np.nan, doubt="there is too little of the link around it to bridge the gap")
    sigma = float(np.hypot(sigma_s, _SEPARATE_FITS_S)) / lanes.cycle_s
    trials = []
    for wide in range(round(-wide_lane_change) - 1, round(-wide_lane_change) + 2):
        wanted = (-step_s - wide * lanes.wide_cycle_s) / lanes.cycle_s
        for narrow in range(round(wanted) - 1, round(wanted) + 2):
            cost = ((wide + wide_lane_change) / _WIDE_LANE_SIGMA) ** 2 + ((wanted - narrow) / sigma) ** 2
            trials.append((cost, Cycles(wide, narrow, wanted - narrow, sigma)))
    (cost, best), (next_cost, _), *_ = sorted(trials)
    if sigma**-2 < 4 * LEAST_LEAD:
        return best._replace(doubt=f"the clocks bridge the gap only to {sigma:.2f} cycle")
    if abs(best.residual) > min(LARGEST_RESIDUAL, 4 * sigma) or cost > LEAST_LEAD + 4:
        return best._replace(doubt="the step is no whole number of cycles, as after a receiver's reset")
    return (
        best._replace(doubt="another number of cycles fits nearly as well") if next_cost - cost < LEAST_LEAD else best
    )


def _step(before: tuple[Instants, Floats], after: tuple[Instants, Floats], window: int) -> tuple[float, float]:
    """Its size and its uncertainty, which is infinite where it cannot be told."""
    end, start = int(before[0][-1]), int(after[0][0])
    back, ahead = min(window, end - int(before[0][0])), min(window, int(after[0][-1]) - start)
    length = back + start - end + ahead
    errors, independent = [], 0.0
    for side in (before, after):
        if (room := int(np.ptp(side[0])) - length) > 0:
            ends = side[0][0] + back + np.linspace(0, room, _TRIALS).astype(np.int64)
            found = [_fitted_step(side, side, at, back, start - end, ahead) for at in ends.tolist()]
            errors += [error for error in found if np.isfinite(error)]
            independent += np.isfinite(found).mean() * (1 + room / length)
    step = _fitted_step(before, after, end, back, start - end, ahead)
    if independent < _LEAST_INDEPENDENT_TRIALS or np.isnan(step):
        return np.nan, np.inf
    # An RMS of few trials may be too small by chance.
    return step, float(np.sqrt(np.mean(np.square(errors))) * (1 + 1 / independent**0.5))


def _fitted_step(
    before: tuple[Instants, Floats], after: tuple[Instants, Floats], end: int, back: int, gap: int, ahead: int
) -> float:
    means, moment, spread = [], 0.0, 0.0
    for (times, values), first, last in ((before, end - back, end), (after, end + gap, end + gap + ahead)):
        own = slice(np.searchsorted(times, first), np.searchsorted(times, last, "right"))
        x, y = (times[own] - end) / SECOND, values[own]
        if len(x) < _LEAST_EPOCHS:
            return np.nan
        means.append((x.mean(), y.mean()))
        x = x - means[-1][0]
        moment, spread = moment + x @ (y - means[-1][1]), spread + x @ x
    return float(means[1][1] - means[0][1] - moment / spread * (means[1][0] - means[0][0]))

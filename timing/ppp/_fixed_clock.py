"""What the fixing achieved, and the stretches of the clock that rest on it."""

import hashlib
from typing import Final

import numpy as np

from ...core.arrays import Floats, Integers
from ...core.constants import SPEED_OF_LIGHT
from ...core.series import Series
from ...core.time import DAY, MINUTE
from ...gnss.precise.tables import ClockTable
from ..tracks.codes import TrackCode
from ._fit import phase_sigma, product_day
from ._fixing import Fixed, narrow_lane
from ._screening import Screened
from .integers import FixedArc, IntegerClock, Stretch
from .solution import Fixing

_LEAST_FIXED: Final = 2  # satellites at an epoch
_CLEAR_OF_MIDNIGHT: Final = 15 * MINUTE  # a neighbouring day's file may lend its clocks for those minutes


def fixing_of(fixed: Fixed, code: TrackCode, clock: Series, delay_s: float, clocks: ClockTable) -> Fixing:
    """`code` is the clock's, and `delay_s` its TOT DLY."""
    rows, arcs, wide, narrow = fixed.solution.rows, fixed.arcs, fixed.wide.whole, fixed.narrow
    listed = {
        index: FixedArc(
            str(rows.satellite[first]),
            int(rows.time[first]),
            int(rows.time[last]),
            int(wide.integers[index]),
            int(narrow.integers[index]),
            *(round(float(value), 3) for value in (wide.residuals[index], narrow.residuals[index])),
            *(round(float(value), 3) for value in rows.wind_up[[first, last]]),
        )
        for index, (first, last) in enumerate(zip(arcs.first_row, arcs.last_row, strict=True))
        if narrow.fixed[index]
    }
    epoch = np.searchsorted(clock.times, rows.time)
    held = np.bincount(epoch, fixed.known.group >= 0) >= _LEAST_FIXED
    kept, stretches = np.zeros(len(clock), bool), []
    for group in np.unique(arcs.group[narrow.fixed & (arcs.system == 0)]):
        own = np.flatnonzero(narrow.fixed & (arcs.group == group))
        mine = held & (np.bincount(epoch, fixed.known.group == group) > 0)
        if mine.any():
            kept |= mine
            row, (first, last) = arcs.first_row[own[0]], clock.times[mine][[0, -1]].tolist()
            bias_m = fixed.solution.fit.ambiguities[row] - fixed.known.whole_m[row]
            offset_s, digest = float(bias_m / SPEED_OF_LIGHT + delay_s), _digest(clocks, code.system, first)
            bias, its_arcs = float(fixed.wide.bias[own[0]]), tuple(listed[index] for index in own.tolist())
            stretches.append(Stretch(first, last, offset_s, bias, its_arcs, digest))
    cycle_m, per_wide_lane = narrow_lane(code)
    cycle_s = cycle_m / SPEED_OF_LIGHT
    return Fixing(
        share=float(np.mean(fixed.known.group >= 0)),
        arcs=int(arcs.long_enough.sum()),
        wide_lanes=int(wide.fixed.sum()),
        narrow_lanes=len(listed),
        wide_lane_rms=_rms(wide.residuals[wide.fixed]),
        narrow_lane_rms=_rms(narrow.residuals[narrow.fixed]),
        system_scatter_s=_system_scatter(fixed.solution, epoch),
        with_antennas=fixed.with_antennas,
        fixed_arcs=tuple(listed.values()),
        clock=IntegerClock(clock, cycle_s, cycle_s * per_wide_lane, tuple(stretches)).only(kept) if stretches else None,
    )


def _digest(clocks: ClockTable, system: str, instant: int) -> str:
    """Of one constellation's clocks on that day."""
    start = int(product_day(np.array(instant))) * DAY
    own = (clocks.times >= start) & (clocks.times <= start + DAY - _CLEAR_OF_MIDNIGHT)
    values = clocks.offsets[own][:, np.char.startswith(np.array(clocks.names), system)]
    return hashlib.sha256(values[np.isfinite(values)].astype("<f8").tobytes()).hexdigest()[:16]


def _system_scatter(solution: Screened, epoch: Integers) -> float:
    weights, found = phase_sigma(solution.rows, solution.noise) ** -2, solution.fit
    totals, sums = (
        np.array([np.bincount(epoch, values * (solution.rows.system == system)) for system in (0, 1)])
        for values in (weights, weights * found.phase_residuals)
    )
    if not (both := totals.all(axis=0)).any():
        return np.nan
    first, second = sums[:, both] / totals[:, both]
    return float(np.std(found.system_bias[both] + second - first) / SPEED_OF_LIGHT)


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2))) if len(values) else np.nan

"""One weighted fit: the position, a clock for each epoch, the troposphere, and an ambiguity for each arc."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Final, NamedTuple

import numpy as np

from ...core.arrays import Flags, Floats, Instants, Integers
from ...core.robust import own_group_medians
from ...core.time import DAY, HOUR, MINUTE, SECOND
from ...gnss.precise.mapping import gradient_mapping
from ._least_squares import Equations, solve_least_squares
from ._misfits import Misfits

_BLOCK: Final = 2 * HOUR
_ZENITH_STEP: Final = 5 * MINUTE
_ZENITH_WALK: Final = 5e-5  # m/√s
_GRADIENT_STEP: Final = HOUR
_GRADIENT_WALK: Final = 5e-6
_SYSTEM_BIAS_WALK: Final = 1e-4
# Each day's products have their own small errors, so a satellite's phase steps at midnight. The steps' mean is
# held at zero, or the clock would step with it.
_MIDNIGHT_STEP_M: Final = 0.1
_MIDNIGHT_MEAN_M: Final = 1e-3
_LARGEST_MIDNIGHT_STEP_M: Final = 0.5
_PRIOR_M: Final = {"position": 100.0, "zenith": 2.0, "gradient": 0.003, "bias": 1e4, "ambiguity": 1e3}


class Noise(NamedTuple):
    """At the zenith, in metres."""

    phase: float
    code: float


class Known(NamedTuple):
    """For each row. The arcs of a group have one unknown between them, and each its whole cycles besides."""

    group: Integers
    """−1 for an arc that is float."""
    whole_m: Floats


@dataclass(frozen=True)
class Fit:
    """Lengths are in metres."""

    shift: Floats
    """Of the position: east, north and up."""
    shift_sigma: Floats
    times: Instants
    clock: Floats
    clock_sigma: Floats
    zenith: Floats
    zenith_sigma: Floats
    north: Floats
    east: Floats
    system_bias: Floats
    """The second constellation's clock − the first's, at each epoch. NaN if there is one."""
    phase_residuals: Floats
    code_residuals: Floats
    joined_midnights: tuple[int, ...]
    ambiguities: Floats
    """For each row."""
    ambiguity_covariance: Callable[[Integers], Floats]
    """Gives the covariance of the ambiguities of the given rows."""


class _Curve(NamedTuple):
    """A random walk, taken as straight between nodes."""

    columns: Integers
    shares: Floats
    """For each row, the node before and the node after."""
    walk: Equations


class _Unknowns:
    def __init__(self) -> None:
        self.prior_weights: list[float] = []

    def add(self, count: int, kind: str) -> Integers:
        self.prior_weights += [_PRIOR_M[kind] ** -2] * count
        return np.arange(len(self.prior_weights) - count, len(self.prior_weights))

    def curve(self, times: Instants, step: int, walk: float, kind: str) -> _Curve:
        nodes = np.union1d(times // step, times // step + 1)
        own, share = self.add(len(nodes), kind), times % step / step
        pairs = np.stack([own[:-1], own[1:]], axis=-1)
        weights = 1 / (walk**2 * np.diff(nodes) * (step / SECOND))
        steps = Equations(pairs, np.tile([-1.0, 1.0], (len(pairs), 1)), np.zeros(len(pairs)), weights)
        return _Curve(pairs[np.searchsorted(nodes, times // step)], np.stack([1 - share, share], axis=-1), steps)


def elevation_factor(direction: Floats) -> Floats:
    """How the noise grows from the zenith."""
    return np.asarray(np.sqrt((1 + direction[:, 2] ** -2) / 2))


def phase_sigma(rows: Misfits, noise: Noise) -> Floats:
    return np.asarray(np.hypot(noise.phase * elevation_factor(rows.direction), rows.clock_sigma_m))


def product_day(times: Instants) -> Integers:
    return np.asarray((times + SECOND // 2) // DAY)


def arc_numbers(rows: Misfits) -> Integers:
    """Rows with the same `lock` have one ambiguity a day."""
    begins = (np.diff(rows.lock, prepend=-1) != 0) | (np.diff(product_day(rows.time), prepend=-1) != 0)
    return np.asarray(np.cumsum(begins) - 1)


def shared_ambiguities(arc: Integers, phase_less_code: Floats, known: Known | None) -> tuple[Integers, Floats]:
    """For each row, the number of its unknown, and a rough value of its ambiguity to which that unknown adds."""
    if known is None:
        return arc, own_group_medians(arc, phase_less_code)
    whole_m = np.where(known.group >= 0, known.whole_m, 0.0)
    shared = np.unique(np.where(known.group >= 0, -1 - known.group, arc), return_inverse=True)[1]
    return shared, whole_m + own_group_medians(shared, phase_less_code - whole_m)


def fit(rows: Misfits, good_code: Flags, noise: Noise, known: Known | None = None) -> Fit:
    times, epoch = np.unique(rows.time, return_inverse=True)
    arc, unknowns = arc_numbers(rows), _Unknowns()
    shared, rough = shared_ambiguities(arc, rows.phase - rows.code, known)
    position, ambiguity = unknowns.add(3, "position"), unknowns.add(int(shared.max()) + 1, "ambiguity")[shared]
    zenith = unknowns.curve(times, _ZENITH_STEP, _ZENITH_WALK, "zenith")
    north, east = (unknowns.curve(times, _GRADIENT_STEP, _GRADIENT_WALK, "gradient") for _ in range(2))
    elevation = np.arcsin(rows.direction[:, 2])
    tilt = gradient_mapping(elevation) / np.maximum(np.cos(elevation), 1e-9)
    curves = [(zenith, rows.wet_mapping), (north, tilt * rows.direction[:, 1]), (east, tilt * rows.direction[:, 0])]
    if rows.system.any():
        curves.append(
            (unknowns.curve(times, _GRADIENT_STEP, _SYSTEM_BIAS_WALK, "bias"), rows.system.astype(np.float64))
        )

    # The clock may be thousands of kilometres. Rough values come off first, so that no digit is lost.
    rough_clock = np.zeros(len(times))
    rough_clock[epoch] = own_group_medians(epoch, rows.code)
    code = rows.code - rough_clock[epoch]
    phase = rows.phase - rough_clock[epoch] - rough
    columns = np.hstack([np.tile(position, (len(arc), 1)), *(c.columns[epoch] for c, _ in curves), ambiguity[:, None]])
    slopes = np.hstack(
        [-rows.direction, *(c.shares[epoch] * factor[:, None] for c, factor in curves), np.ones((len(arc), 1))]
    )
    # In order of time, each row's phase and then its code.
    order = np.argsort(epoch, kind="stable")
    twice = np.repeat(order, 2)
    coefficients = slopes[twice]
    coefficients[1::2, -1] = 0.0
    weights = phase_sigma(rows, noise) ** -2, good_code * (noise.code * elevation_factor(rows.direction)) ** -2
    observed = Equations(
        columns[twice],
        coefficients,
        np.column_stack([phase, code])[order].ravel(),
        np.column_stack(weights)[order].ravel(),
    )
    block = np.unique(times // _BLOCK, return_inverse=True)[1][epoch[twice]]
    ties = _midnight_ties(rows, np.flatnonzero((np.diff(arc) != 0) & (np.diff(rows.lock) == 0)) + 1, ambiguity, rough)
    constraints = [*(curve.walk for curve, _ in curves), *(tie for pair in ties.values() for tie in pair)]
    found = solve_least_squares(observed, epoch[twice], block, constraints, np.array(unknowns.prior_weights))

    residuals = np.empty((len(arc), 2))
    residuals[order] = (observed.residuals(found.unknowns) - found.clocks[epoch[twice]]).reshape(-1, 2)
    values = [(found.unknowns[curve.columns] * curve.shares).sum(axis=1) for curve, _ in curves]
    return Fit(
        shift=found.unknowns[position],
        shift_sigma=np.sqrt(found.variances[position]),
        times=times,
        clock=rough_clock + found.clocks,
        clock_sigma=np.sqrt(found.clock_variances),
        zenith=values[0],
        zenith_sigma=(np.sqrt(found.variances[zenith.columns]) * zenith.shares).sum(axis=1),
        north=values[1],
        east=values[2],
        system_bias=values[3] if values[3:] else np.full(len(times), np.nan),
        phase_residuals=residuals[:, 0],
        code_residuals=residuals[:, 1],
        joined_midnights=tuple(ties),
        ambiguities=rough + found.unknowns[ambiguity],
        ambiguity_covariance=lambda wanted: found.covariance(ambiguity[wanted]),
    )


def _midnight_ties(
    rows: Misfits, after: Integers, ambiguity: Integers, rough: Floats
) -> dict[int, tuple[Equations, Equations]]:
    """By midnight. `after` holds each day's first rows of the arcs that began the day before."""
    ties = {}
    days = product_day(rows.time[after])
    for day in np.unique(days).tolist():
        own = after[days == day]
        steps = rows.phase[own] - rows.phase[own - 1]
        # Only rows of the same two epochs have the same step of the receiver's clock.
        adjacent = (rows.time[own] == rows.time[own].min()) & (rows.time[own - 1] == rows.time[own - 1].max())
        if not adjacent.any():
            continue
        own = own[adjacent & (np.abs(steps - np.median(steps[adjacent])) < _LARGEST_MIDNIGHT_STEP_M)]
        if count := len(own):
            pairs, signs = np.stack([ambiguity[own - 1], ambiguity[own]], axis=-1), np.tile([-1.0, 1.0], (count, 1))
            apart = rough[own - 1] - rough[own]
            ties[day * DAY] = (
                Equations(pairs, signs, apart, np.full(count, _MIDNIGHT_STEP_M**-2)),
                Equations(
                    pairs.reshape(1, -1),
                    signs.reshape(1, -1) / count,
                    apart.mean(keepdims=True),
                    np.full(1, _MIDNIGHT_MEAN_M**-2),
                ),
            )
    return ties

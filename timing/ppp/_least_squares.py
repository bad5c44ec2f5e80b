"""Least squares with a free clock at each epoch, in a time that grows in proportion to the arc.

The clocks are eliminated from the normal equations block by block. Any other unknown is eliminated after the last
block that uses it, so only a small front is ever held. The way back gives the values and their variances.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Integers


@dataclass(frozen=True)
class Equations:
    """Σ coefficient × unknown[column] = value, each with a weight."""

    columns: Integers
    coefficients: Floats
    values: Floats
    weights: Floats

    def residuals(self, unknowns: Floats) -> Floats:
        return np.asarray(self.values - np.einsum("ij,ij->i", self.coefficients, unknowns[self.columns]))


class _Block(NamedTuple):
    front: Integers
    stays: Integers
    """Places in `front`, as is `goes`."""
    goes: Integers
    inverse: Floats
    gain: Floats
    alone: Floats
    """The values of those that go, if those that stay were zero."""
    epochs: slice
    clock_rows: Floats
    """Each clock is column −1 less the other columns × the front's unknowns."""
    clock_weights: Floats


class Estimate(NamedTuple):
    unknowns: Floats
    variances: Floats
    clocks: Floats
    clock_variances: Floats
    blocks: list[_Block]

    def covariance(self, wanted: Integers) -> Floats:
        """Of these unknowns. It is the elimination again, forth and back, with unit vectors for the observations."""
        columns = np.zeros((len(self.unknowns), len(wanted)))
        columns[wanted, np.arange(len(wanted))] = 1.0
        for step in self.blocks:
            columns[step.front[step.stays]] -= step.gain.T @ columns[step.front[step.goes]]
        for step in reversed(self.blocks):
            goes, stays = step.front[step.goes], step.front[step.stays]
            columns[goes] = step.inverse @ columns[goes] - step.gain @ columns[stays]
        return columns[wanted]


def solve_least_squares(
    observed: Equations, epoch: Integers, block: Integers, constraints: Sequence[Equations], prior_weights: Floats
) -> Estimate:
    """Each observed equation also holds its epoch's clock. `epoch` and `block` rise from 0 and skip no number.

    Constraints hold no clock. Every unknown is observed, and has a prior of zero with its weight.
    """
    count, blocks = len(prior_weights), int(block[-1]) + 1
    edges = np.searchsorted(block, np.arange(blocks + 1))
    first, last = np.full(count, blocks), np.full(count, -1)
    for index in range(blocks):
        used = np.flatnonzero(np.bincount(observed.columns[edges[index] : edges[index + 1]].ravel()))
        first[used], last[used] = np.minimum(first[used], index), index
    due = [first[constraint.columns].max(axis=1) for constraint in constraints]
    for constraint, when in zip(constraints, due, strict=True):
        np.maximum.at(last, constraint.columns, when[:, None])

    steps: list[_Block] = []
    carried, place = np.zeros((1, 1)), np.zeros(count, np.int64)
    for index in range(blocks):
        front = np.flatnonzero((first <= index) & (last >= index))
        place[front] = np.arange(len(front))
        rows = slice(edges[index], edges[index + 1])
        design, weights = _dense(observed, rows, place, len(front))
        starts = np.flatnonzero(np.diff(epoch[rows], prepend=-1))
        weighted = design * weights[:, None]
        sums, clock_weights = np.add.reduceat(weighted, starts), np.add.reduceat(weights, starts)
        clock_rows = sums / clock_weights[:, None]
        normal = weighted.T @ design - sums.T @ clock_rows
        for constraint, when in zip(constraints, due, strict=True):
            design, weights = _dense(constraint, np.flatnonzero(when == index), place, len(front))
            normal += (design * weights[:, None]).T @ design
        old = np.append(np.flatnonzero(first[front] < index), len(front))
        normal[np.ix_(old, old)] += carried

        goes, stays = np.flatnonzero(last[front] == index), np.flatnonzero(last[front] > index)
        rest = np.append(stays, len(front))
        inverse = np.linalg.inv(normal[np.ix_(goes, goes)] + np.diag(prior_weights[front[goes]])).astype(np.float64)
        gain = inverse @ normal[np.ix_(goes, rest)]
        carried = normal[np.ix_(rest, rest)] - normal[np.ix_(rest, goes)] @ gain
        epochs = slice(epoch[rows][0], epoch[rows][-1] + 1)
        steps.append(_Block(front, stays, goes, inverse, gain[:, :-1], gain[:, -1], epochs, clock_rows, clock_weights))
    return _way_back(steps, first, int(epoch[-1]) + 1)


def _dense(equations: Equations, rows: slice | Integers, place: Integers, width: int) -> tuple[Floats, Floats]:
    """The rows over the front's unknowns, with their values as one more column; and their weights."""
    values = equations.values[rows]
    cells = place[equations.columns[rows]] + (width + 1) * np.arange(len(values))[:, None]
    flat = np.bincount(cells.ravel(), equations.coefficients[rows].ravel(), len(values) * (width + 1))
    design = np.asarray(flat, np.float64).reshape(-1, width + 1)
    design[:, -1] = values
    return design, equations.weights[rows]


def _way_back(steps: list[_Block], first: Integers, epochs: int) -> Estimate:
    found = Estimate(np.zeros(len(first)), np.zeros(len(first)), np.zeros(epochs), np.zeros(epochs), steps)
    carried = np.zeros((0, 0))
    for index, step in reversed(list(enumerate(steps))):
        front, stays, goes = step.front, step.stays, step.goes
        found.unknowns[front[goes]] = step.alone - step.gain @ found.unknowns[front[stays]]
        covariance, cross = np.empty((len(front), len(front))), -step.gain @ carried
        covariance[np.ix_(stays, stays)] = carried
        covariance[np.ix_(goes, stays)], covariance[np.ix_(stays, goes)] = cross, cross.T
        covariance[np.ix_(goes, goes)] = step.inverse - cross @ step.gain.T
        found.variances[front] = np.diag(covariance)
        rows = step.clock_rows[:, :-1]
        found.clocks[step.epochs] = step.clock_rows[:, -1] - rows @ found.unknowns[front]
        found.clock_variances[step.epochs] = 1 / step.clock_weights + np.einsum("ij,ij->i", rows @ covariance, rows)
        old = np.flatnonzero(first[front] < index)
        carried = covariance[np.ix_(old, old)]
    return found

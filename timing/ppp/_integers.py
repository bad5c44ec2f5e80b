"""The whole numbers behind correlated estimates, where the data leave no doubt of them.

The estimates of one group share an unknown offset, the receiver's own bias, so only their differences are whole. The
search takes them from the best known to the worst, each conditioned on those before it, and keeps the cheapest partial
sets as it goes: this is integer least squares (Teunissen, 1995), by a beam and not a tree. Then each estimate is
predicted from all the others. One that is too weak, or lies too far from its whole number, is dropped and the search
is repeated. The rest must fit far better than random numbers would. Last, whatever differs in a nearly as cheap set
stays unfixed.
"""

from typing import Final, NamedTuple

import numpy as np

from ...core.arrays import Flags, Floats, Integers

LARGEST_SIGMA: Final = 0.15
LARGEST_RESIDUAL: Final = 0.25
"""Both in cycles."""
LEAST_LEAD: Final = 14.0
"""In χ², over any other whole number: odds of 1000 to 1."""
STRAY_SHARE: Final = 0.1
"""Of estimates that should be whole, those that are expected not to be."""

_LEAST_EVIDENCE: Final = 3.0  # random numbers reach it in less than one case in e³
_LEAST_OWN_EVIDENCE: Final = 1.0
_LEAST_SHARE: Final = 0.6
# Among few estimates, weaker ones may help to place the antenna, or mislead. Among many they only crowd the beam.
_FEW: Final = 40
_WEAKEST_OF_FEW: Final = (0.25, 0.2, LARGEST_SIGMA)
_FREE_OFFSET: Final = 100.0
_BEAM: Final = 300
_TRIED: Final = np.arange(-3, 4)
_LEAST_GROUP: Final = 3


class Whole(NamedTuple):
    integers: Integers
    residuals: Floats
    """The estimate, given all the other whole numbers, less its own. NaN where it was too weak to test."""
    fixed: Flags


def find_integers(values: Floats, covariance: Floats, group: Integers, family: Integers) -> Whole:
    """A family, such as a constellation, stands or falls as one: if too few of it are whole, none is trusted."""
    for weakest in _WEAKEST_OF_FEW if len(values) <= _FEW else (LARGEST_SIGMA,):
        if (found := _screened_search(values, covariance, group, family, weakest)).fixed.any():
            break
    return found


def _screened_search(values: Floats, covariance: Floats, group: Integers, family: Integers, weakest: float) -> Whole:
    rough = np.rint(values)
    values, covariance = values - rough, covariance + _FREE_OFFSET**2 * (group[:, None] == group)
    found = Whole(rough.astype(np.int64), np.full(len(values), np.nan), np.zeros(len(values), bool))
    live, refused = np.arange(len(values)), np.zeros(len(values), bool)
    while len(live):
        own = covariance[np.ix_(live, live)]
        weights = np.linalg.inv(own)
        sigmas = np.diag(weights) ** -0.5
        if (weak := (sigmas > weakest) | (np.bincount(group[live])[group[live]] < _LEAST_GROUP)).any():
            live = live[~weak]
            continue
        sets, costs, evidence = _cheapest_sets(values[live], own, group[live])
        found.residuals[live] = residuals = weights @ (values[live] - sets[0]) * sigmas**2
        excess = np.abs(residuals) / np.maximum(LARGEST_RESIDUAL, 2.5 * sigmas)
        if excess.max() > 1:
            # A bad estimate pulls its neighbours, so only the worst go at once.
            refused[live] = excess > max(1, 0.8 * excess.max())
            fallen = np.bincount(family, refused) > (1 - _LEAST_SHARE) * np.bincount(
                family, np.isfinite(found.residuals)
            )
            live = live[~refused[live] & ~fallen[family[live]]]
            continue
        # A few random numbers can be made whole by moving the antenna, so the fit must beat chance.
        alive = np.unique(family[live])
        strays = np.log(STRAY_SHARE) * np.bincount(family, refused)[alive]
        of_family = np.bincount(family[live], _evidence(residuals, sigmas**2))[alive] + strays
        if of_family.min() < _LEAST_OWN_EVIDENCE or evidence + strays.sum() < _LEAST_EVIDENCE:
            live = live[family[live] != alive[of_family.argmin()]]
            continue
        # Where the estimates scatter more than their covariance says, the lead must be greater in proportion.
        rivals = sets[costs < costs[0] + LEAST_LEAD * max(1.0, costs[0] / (len(live) - len(set(group[live]))))]
        found.integers[live] += sets[0].astype(np.int64)
        sound = (np.abs(residuals) <= LARGEST_RESIDUAL) & (sigmas <= LARGEST_SIGMA) & (len(rivals) < _BEAM)
        found.fixed[live[sound]] = _undisputed((rivals - sets[0])[:, sound], group[live[sound]])
        break
    return found


def _evidence(misses: Floats, variances: Floats) -> Floats:
    """The logarithm of the density at that distance from a whole number. That of a random fraction is one."""
    return np.asarray(-0.5 * (misses**2 / variances + np.log(2 * np.pi * variances)))


def _cheapest_sets(values: Floats, covariance: Floats, group: Integers) -> tuple[Floats, Floats, float]:
    """Sets of whole numbers as rows, and their χ², the least first; and the evidence for the first set."""
    variances = []
    left, waiting, begun = covariance.copy(), np.ones(len(values), bool), set()
    # A row holds the whole numbers chosen so far, and what they make of the other estimates.
    sets, costs = values[None, :].copy(), np.zeros(1)
    for _ in values:
        index = int(np.where(waiting, np.diag(left), np.inf).argmin())
        variance = left[index, index]
        # The first of a group may be any number: the offset takes it up.
        tried = np.rint(sets[:, index, None]) + (_TRIED if group[index] in begun else 0)
        misses = sets[:, index, None] - tried
        total = (costs[:, None] + misses**2 / variance).ravel()
        best = np.argsort(total)[:_BEAM]
        best = best[total[best] < total[best[0]] + 4 * LEAST_LEAD]
        waiting[index] = False
        gain = np.where(waiting, left[index] / variance, 0.0)
        sets, costs = sets[best // tried.shape[1]] - misses.ravel()[best, None] * gain, total[best]
        sets[:, index] = tried.ravel()[best]
        left -= np.outer(gain, left[index])
        variances += [variance] * (group[index] in begun)
        begun.add(group[index])
    return sets, costs, float(_evidence(np.zeros(1), np.array(variances)).sum() - costs[0] / 2)


def _undisputed(departures: Floats, group: Integers) -> Flags:
    """In each group, the most estimates whose differences are the same in every rival set."""
    kind = np.unique(np.vstack([group, departures]), axis=1, return_inverse=True)[1].ravel()
    fixed = np.zeros(len(group), bool)
    for one in np.unique(group):
        counts = np.bincount(kind[group == one])
        if counts.max() >= max(_LEAST_GROUP, counts.sum() / 2):
            fixed |= kind == counts.argmax()
    return fixed

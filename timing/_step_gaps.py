"""The third stage of `steps.py`: how far a series strays in a long gap, and how far noise would take it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats, Instants, Integers
from ..core.robust import sd_about_zero
from ..core.steps import LongGap
from ._step_search import LONGEST_SHORT_GAP, Rules, Shape, across, student


@dataclass(frozen=True)
class _Computed:
    """Stands for an array of which few elements are looked at. Whole, each would take 250 MB for a year at 1 s."""

    at: Callable[[Integers], Floats]
    length: int

    def __getitem__(self, rows: Integers) -> Floats:
        return self.at(rows)


def judge_gaps(times: Instants, level: Floats, rules: Rules, least: float) -> Iterator[LongGap]:
    """Every long gap of a series with no other step or outlier, with the estimate of a step and the limit for one."""
    rows = np.flatnonzero(np.diff(times) > LONGEST_SHORT_GAP * rules.usual) + 1
    if not len(rows):
        return
    places = _Computed(lambda at: (times[at] - times[0]) / rules.usual, len(times))
    edges = np.concatenate([[0], rows, [len(times)]])
    lengths, spans = np.diff(edges), places[rows] - places[rows - 1]
    # The record with its gaps closed up is where gaps are pretended.
    joints = np.zeros((2, len(rows) + 1))
    joints[:, 1:] = np.cumsum([spans, level[rows] - level[rows - 1]], axis=1)
    closed_places = _Computed(lambda at: places[at] - joints[0, np.searchsorted(rows, at, "right")], len(times))
    closed_level = _Computed(lambda at: level[at] - joints[1, np.searchsorted(rows, at, "right")], len(times))
    # Gaps are judged together that are about as long and have about as much data on each side.
    spans = np.ceil(2 ** (np.ceil(3 * np.log2(spans)) / 3))
    room = [2 ** np.floor(np.log2(np.minimum(side, 16 * spans))) for side in (lengths[:-1], lengths[1:])]
    kinds, kind_of = np.unique(np.array([spans, *room], np.int64).T, axis=0, return_inverse=True)
    sizes, limits = np.zeros(len(rows)), np.zeros(len(rows))
    sigmas = math.sqrt(2 * math.log(20_000 * len(rows)))
    for kind, (span, back, ahead) in enumerate(kinds.tolist()):
        own = np.flatnonzero(kind_of.ravel() == kind)
        strays = {
            shape: _stray(closed_places, closed_level, span, shape, sigmas) for shape in _gap_shapes(span, back, ahead)
        }
        # Of the shapes whose limits are about the lowest, the one that scatters least gives the best size.
        lowest = min(strays.values())[0]
        shape = min((one for one in strays if strays[one][0] <= 1.5 * lowest), key=lambda one: (strays[one][1], one))
        limit = strays[shape][0]
        estimates, bends = across(places, level, rows[own] - 1, rows[own], edges[own], edges[own + 2] - 1, shape)
        if len(own) >= 10:  # so many are their own measure
            limit = max(limit, sigmas * sd_about_zero(estimates))
        # A change of frequency in the gap could explain about `bends`.
        sizes[own], limits[own] = estimates, np.maximum(max(limit, least), bends * (5 if span > len(times) else 1.3))
    yield from map(LongGap, times[rows].tolist(), times[rows - 1].tolist(), sizes.tolist(), limits.tolist())


def _gap_shapes(span: int, back: int, ahead: int) -> set[Shape]:
    """For a gap of `span` usual intervals that has so many samples on each side."""
    return {
        Shape(width, min(baseline, back - width), min(baseline, ahead - width))
        for width in {1, min(4, back, ahead)}
        for baseline in (max(span // 16, 1), max(span // 4, 1), span, 4 * span)
    }


def _stray(places: _Computed, level: _Computed, span: int, shape: Shape, sigmas: float) -> tuple[float, float]:
    """How far noise takes this estimate across `span` samples: at most, and as a rule.

    A record holds few independent gaps that are long, or none. A shorter gap then gives the better bound. It is scaled
    up as for a noise somewhat redder than the record shows, from flicker to a random walk of frequency.
    """
    trials = []
    for scale in (1 << power for power in range(span.bit_length() if shape.back + shape.ahead else 0)):
        skip = math.ceil(span / scale)
        model = Shape(shape.width, *(max(math.ceil(side / scale), min(side, skip)) for side in shape[1:]))
        start, end = model.back + model.width - 1, level.length - skip - model.ahead - model.width
        freedom = (end - start) / (skip + (model.back + model.ahead) / 4)
        if freedom > 2:
            before = np.linspace(start, end, min(end - start, 500)).astype(np.int64)
            errors = across(places, level, before, before + skip, np.array(0), np.array(level.length - 1), model)[0]
            trials.append((skip, math.sqrt(np.mean(errors**2)), max(freedom, _independent(errors) / 2 - 2)))
        if freedom > 30:
            break
    if not trials:
        return math.inf, math.inf
    (longest, widest, _), (shorter, narrower, _) = trials[0], trials[min(2, len(trials) - 1)]
    seen = math.log(widest / narrower, longest / shorter) if longest > shorter and widest * narrower else 1.5
    power = min(max(seen + 0.5, 1.2), 1.5)
    # The scaling is cautious already, so fewer standard deviations serve.
    limit = min(
        student(sigmas - 0.8 * (span > 3 * skip), freedom) * scatter * (span / skip) ** power
        for skip, scatter, freedom in trials
    )
    if span > 4 * longest and seen < 0.7:
        # The record's frequency does not wander, yet across the gap it would be far outside all that the record shows.
        limit = min(limit, 4.5 * widest * span / longest)
    return limit, widest * (span / longest) ** power


def _independent(errors: Floats) -> float:
    """How many independent values these are worth, by the evenness of their spectrum."""
    power = np.abs(np.fft.rfft(errors, 2 * len(errors))) ** 2
    return float(power.sum() ** 2 / (power @ power)) if power @ power else 0.0

"""The one search for steps and outliers in a recorded series of time differences.

Every limit comes from the series itself, so no noise type is assumed. There are three stages.

1. A *move* is the change between neighbouring samples, less the median rate around it. Medians follow a steep slope
   and a change of frequency, and wild values do not disturb them. Up to three samples that move away and come back,
   or that wild moves cut off from the rest, are outliers.
2. A step's size is the level after it minus the level before it, less what the rates on both sides explain. White
   phase noise is best served by means of several samples, and a wandering frequency by the nearest samples alone, so
   the shape of estimate is taken that scatters least in this record. That scatter, following the local noise, sets
   the limit. The largest step is taken out first, so that it does not show in its neighbours.
3. The same estimate is made across each long gap, and across pretended gaps of that length elsewhere in the record.
   Those tell how far the clock strays in such a time. Where that is far, the gap is too long to tell.

The work is linear in the record's length, and a series of under seven samples is not searched.
A change of frequency is not a step, and neither is a slow slew or a receiver's sawtooth.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Final

import numpy as np

from ..core.arrays import Flags, Floats, Instants, Integers
from ..core.series import Description, Series
from ..core.steps import Disturbances, LongGap, Outlier, Step
from ._step_gaps import judge_gaps
from ._step_search import FEWEST_SAMPLES, LONGEST_SHORT_GAP, Rules, search

_BLIND: Final = 3.0  # a gap is too long to tell when its limit is this many times the usual one
_ROUNDING: Final = 100_000  # ns: more than an MJD with nine decimals loses
_MANY_GAPS: Final = 20
_LONGEST_SAWTOOTH_S: Final = 60e-9
_PART: Final = 1 << 16  # samples that are searched at once, which bounds the memory
_OVERLAP: Final = 256


def find_disturbances(
    times: Instants, values: Floats, known: Sequence[Step] = (), least_s: float = 0.0
) -> Disturbances:
    """The steps, outliers and long gaps of values in seconds at rising instants. NaN is an absent sample.

    The `known` steps that lie within the series are listed too, and one of unknown size is measured. Nothing else
    smaller than `least_s` is named: give the data's resolution, or the size below which nothing matters.
    """
    if not np.isfinite(values.sum()):
        times, values = times[np.isfinite(values)], values[np.isfinite(values)]
    known = [step for step in known if len(times) and times[0] < step.time - _ROUNDING <= times[-1]]
    if len(times) < FEWEST_SAMPLES:
        return Disturbances(tuple(sorted(known, key=lambda step: step.time)))
    usual = _usual(times)
    known = [_on_sample(step, times, usual) for step in known]
    found = _found(times, values, np.array([step.time for step in known], np.int64), least_s)[0]
    return replace(found, steps=_with_known(list(found.steps), known))


def disturbances_of(series: Series) -> Disturbances:
    """With the steps that its description names."""
    return find_disturbances(series.times, series.values, series.description.steps, least_step_s(series.description))


def least_step_s(about: Description) -> float:
    """The `least_s` that suits a series: three units of REFSYS for a link that is made from tracks.

    Against a system's time no satellite's error cancels, so the mean moves by up to 2 ns when one comes or goes.
    """
    if about.technique.startswith("one-way"):
        return 2.5e-9
    return 3e-10 if about.technique.startswith(("common view", "all-in-view")) else 0.0


def is_outlier(times: Instants, found: Disturbances) -> Flags:
    flags = np.zeros(len(times), bool)
    wanted = np.array([outlier.time for outlier in found.outliers], np.int64)
    rows = np.searchsorted(times, wanted)
    inside = rows < len(times)
    flags[rows[inside][times[rows[inside]] == wanted[inside]]] = True
    return flags


def piece_numbers(times: Instants, found: Disturbances, *, long_gaps: bool = False) -> Integers:
    """For each instant, how many steps lie before it. With `long_gaps`, those separate pieces too."""
    ends = [step.time for step in found.steps] + [gap.time for gap in found.long_gaps if long_gaps]
    return np.searchsorted(np.sort(np.array(ends, np.int64)), times, side="right")


def without(times: Instants, values: Floats, found: Disturbances) -> Floats:
    """The values at the level of the first piece, with NaN for each outlier. A step of unknown size stays."""
    levels = np.cumsum([0.0, *np.nan_to_num([step.size_s for step in found.steps])])
    lengths = np.diff([0, *np.searchsorted(times, [step.time for step in found.steps]), len(times)])
    steady = np.repeat(-levels, lengths)
    steady += values
    steady[is_outlier(times, found)] = np.nan
    return np.asarray(steady, np.float64)


def _usual(times: Instants) -> float:
    rows = _spread_rows(times)
    return max(float(np.median(times[rows] - times[rows - 1])), 1.0)


def _spread_rows(times: Instants) -> Integers:
    return np.linspace(1, len(times) - 1, min(len(times) - 1, _PART)).astype(np.int64)


def _found(times: Instants, values: Floats, breaks: Instants, least_s: float) -> tuple[Disturbances, float]:
    """With a step at each of the `breaks`, and the usual limit for a step."""
    usual, some = _usual(times), _spread_rows(times)
    changes = (values[some] - values[some - 1])[times[some] - times[some - 1] < 1.2 * usual]
    rules = Rules(usual, _resolution(changes, values[some]), least_s, math.sqrt(2 * math.log(400 * len(times))))
    steps: list[Step] = []
    outliers: list[Outlier] = []
    limits, gapped = [], False
    starts = np.linspace(0, len(times), math.ceil(len(times) / _PART) + 1).astype(np.int64).tolist()
    for start, end in itertools.pairwise(starts):
        rows = slice(max(start - _OVERLAP, 0), end + _OVERLAP)
        part, limit = search(times[rows], values[rows], breaks, rules)
        part = _without_sawtooth(times[rows], values[rows], part)
        steps += [step for step in part.steps if times[start] <= step.time <= times[end - 1]]
        outliers += [outlier for outlier in part.outliers if times[start] <= outlier.time <= times[end - 1]]
        limits.append(limit)
        gapped |= bool(np.diff(times[rows][~is_outlier(times[rows], part)]).max() > LONGEST_SHORT_GAP * usual)
    found, limit = Disturbances(tuple(steps), tuple(outliers)), float(np.median(limits))
    if not gapped:
        return found, limit
    if found:
        good = ~is_outlier(times, found)
        values = without(times, values, found)[good]
        times = times[good]
    long_gaps = []
    for gap in _judged_together(times, values, list(judge_gaps(times, values, rules, limit)), rules, limit):
        if abs(gap.size_s) > gap.limit_s or np.any((gap.since < breaks) & (breaks <= gap.time)):
            steps.append(Step(gap.time, gap.size_s, gap.since))
        elif gap.limit_s > _BLIND * limit:
            long_gaps.append(gap)
    return Disturbances(tuple(sorted(steps, key=lambda step: step.time)), found.outliers, tuple(long_gaps)), limit


def _judged_together(times: Instants, level: Floats, gaps: list[LongGap], rules: Rules, limit: float) -> list[LongGap]:
    """Readings in short bursts, or at a slower pace for a while, are a series of their own: one after each gap."""
    blind = [gap for gap in gaps if gap.limit_s > _BLIND * limit]
    if not _MANY_GAPS <= len(blind) < len(times) - 1:
        return gaps
    rows = np.searchsorted(times, [blind[0].since, *(gap.time for gap in blind)])
    coarse, coarse_limit = _found(times[rows], level[rows], times[:0], rules.least)
    steps = {step.time: step.size_s for step in coarse.steps}
    unsettled = {gap.time for gap in coarse.long_gaps} | {outlier.time for outlier in coarse.outliers}
    judged = {
        gap.time: replace(gap, size_s=steps.get(gap.time, 0.0), limit_s=max(coarse_limit, limit))
        for gap in blind
        if gap.time not in unsettled and (gap.time in steps or max(coarse_limit, abs(gap.size_s)) < gap.limit_s)
    }
    return [judged.get(gap.time, gap) for gap in gaps]


def _without_sawtooth(times: Instants, values: Floats, found: Disturbances) -> Disturbances:
    """A receiver's pulse drifts through one period of its clock and jumps back. That is its noise, and no step."""
    sizes = np.array([step.size_s for step in found.steps])
    small = np.abs(sizes) < _LONGEST_SAWTOOTH_S
    if np.count_nonzero(small) < 4:
        return found
    period = float(np.median(np.abs(sizes[small])))
    teeth = np.abs(np.abs(sizes) / period - 1) < 0.25
    rows = np.searchsorted(times, [step.time for step in found.steps])[teeth]
    undone = np.abs(values[rows[1:] - 1] - values[rows[:-1]] + sizes[teeth][1:]) < period / 2
    if np.count_nonzero(undone) < max(3, len(undone) / 2):
        return found
    steps = tuple(step for step in found.steps if abs(step.size_s) > 1.25 * period)
    return Disturbances(steps, tuple(one for one in found.outliers if abs(one.size_s) > 1.25 * period))


def _on_sample(step: Step, times: Instants, usual: float) -> Step:
    """A file's rounding, or a grid for jittery times, can put the first sample after a step just before it."""
    earlier = int(times[np.searchsorted(times, step.time) - 1])
    allowed = min(_ROUNDING, usual / 4) if step.since is None else min(step.time - step.since, usual) / 4
    return replace(step, time=earlier) if step.time - earlier < allowed else step


def _with_known(steps: list[Step], known: Sequence[Step]) -> tuple[Step, ...]:
    """A known step stands in for the one that was measured in its place, if it has a size."""
    for step in known:
        same = [one for one in steps if one.since is not None and one.since < step.time <= one.time]
        if math.isfinite(step.size_s) or not same:
            steps = [one for one in steps if one not in same or one in known] + [step]
    return tuple(sorted(set(steps), key=lambda step: step.time))


def _resolution(changes: Floats, values: Floats) -> float:
    """The readings' last digit, if they show one. A size that occurs only a few times is a step instead."""
    rounding = max(float(np.abs(values).max()) * 1e-14, 1e-15)
    departures = np.abs(changes - np.sort(changes)[len(changes) // 2])
    departures = departures[departures > rounding]
    if not len(departures):
        return rounding
    digit = float(departures.min())
    on_grid = np.abs(changes / digit - np.rint(changes / digit)) < 0.01
    return digit if np.count_nonzero(departures < 1.01 * digit) >= 4 and on_grid.mean() > 0.9 else rounding

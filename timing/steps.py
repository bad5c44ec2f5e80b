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

The work is linear in the record's length. A change of frequency is not a step, and neither is a slow slew.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Final, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core.arrays import Flags, Floats, Instants, Integers
from ..core.robust import MAD_TO_SD, sd_about_zero
from ..core.series import Description
from ..core.steps import Disturbances, LongGap, Outlier, Step

FEWEST_SAMPLES: Final = 7
"""A shorter series is not searched."""

_LONGEST_GLITCH: Final = 3  # samples
_LONGEST_SHORT_GAP: Final = 4.5  # usual intervals
_WILD_SIGMAS: Final = 10.0
_SUSPECT_SIGMAS: Final = 1.5
_BLIND: Final = 3.0  # a gap is too long to tell when its limit is this many times the usual one
_ROUNDING: Final = 100_000  # ns: more than an MJD with nine decimals loses
_MOST_RAISED: Final = 5.0
_BLOCK: Final = 32
_PART: Final = 1 << 16  # samples that are searched at once, which bounds the memory
_OVERLAP: Final = 256
_MOST_TRIALS: Final = 3000


class _Shape(NamedTuple):
    """Of an estimate, in samples."""

    width: int
    """Of each mean."""
    back: int
    ahead: int
    """The baselines of the rates before and after."""


# From the best for a random walk of frequency to the best for white phase noise.
_SHAPES: Final = (_Shape(1, 1, 1), _Shape(1, 4, 4), _Shape(1, 16, 16), _Shape(2, 16, 16), _Shape(4, 24, 24))
_WIDE: Final = _Shape(8, 24, 24)


def find_disturbances(
    times: Instants, values: Floats, known: Sequence[Step] = (), least_s: float = 0.0
) -> Disturbances:
    """The steps, outliers and long gaps of values in seconds at rising instants. NaN is an absent sample.

    The `known` steps that lie within the series are listed too, and one of unknown size is measured. Nothing else
    smaller than `least_s` is named: give the data's resolution, or the size below which nothing matters.
    """
    if np.isnan(values.sum()):
        times, values = times[np.isfinite(values)], values[np.isfinite(values)]
    known = [step for step in known if len(times) and times[0] < step.time - _ROUNDING <= times[-1]]
    if len(times) < FEWEST_SAMPLES:
        return Disturbances(tuple(sorted(known, key=lambda step: step.time)))
    some = np.linspace(1, len(times) - 1, min(len(times) - 1, _PART)).astype(np.int64)
    spans = times[some] - times[some - 1]
    usual = max(float(np.median(spans)), 1.0)
    resolution = _resolution((values[some] - values[some - 1])[spans < 1.2 * usual], values[some])
    rules = _Rules(usual, resolution, least_s, math.sqrt(2 * math.log(400 * len(times))))
    known = [_on_sample(step, times, usual) for step in known]
    breaks = np.array([step.time for step in known], np.int64)

    steps: list[Step] = []
    outliers: list[Outlier] = []
    usual_limits = []
    starts = np.linspace(0, len(times), math.ceil(len(times) / _PART) + 1).astype(np.int64).tolist()
    for start, end in itertools.pairwise(starts):
        rows = slice(max(start - _OVERLAP, 0), end + _OVERLAP)
        part, limit = _search(times[rows], values[rows], breaks, rules)
        steps += [step for step in part.steps if times[start] <= step.time <= times[end - 1]]
        outliers += [outlier for outlier in part.outliers if times[start] <= outlier.time <= times[end - 1]]
        usual_limits.append(limit)

    long_gaps = []
    usual_limit = float(np.median(usual_limits))
    for gap in _gaps(times, values, Disturbances(tuple(steps), tuple(outliers)), rules, usual_limit):
        if abs(gap.size_s) > gap.limit_s or np.any((gap.since < breaks) & (breaks <= gap.time)):
            steps.append(Step(gap.time, gap.size_s, gap.since))
        elif gap.limit_s > _BLIND * usual_limit:
            long_gaps.append(gap)
    return Disturbances(_with_known(steps, known), tuple(outliers), tuple(long_gaps))


def least_step_s(about: Description) -> float:
    """The `least_s` that suits a series: three units of REFSYS if it is made from tracks."""
    return 3e-10 if about.technique.startswith(("common view", "all-in-view", "one-way")) else 0.0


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
    steady = values - np.repeat(levels, lengths)
    steady[is_outlier(times, found)] = np.nan
    return np.asarray(steady, np.float64)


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


class _Rules(NamedTuple):
    usual: float
    """Nanoseconds between samples."""
    resolution: float
    least: float
    sigmas: float
    """What normal noise reaches in about one of a thousand such records."""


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


def _student(sigmas: float, freedom: float) -> float:
    """As many standard deviations as are equally rare when the scatter is itself estimated."""
    freedom = max(freedom, 1.0)
    return math.sqrt(freedom * math.expm1(sigmas**2 / freedom))


def _search(times: Instants, values: Floats, breaks: Instants, rules: _Rules) -> tuple[Disturbances, float]:
    """All but the steps in long gaps, and the usual limit for a step."""
    kept = np.arange(len(times))
    for last_round in (False, False, False, True):
        record = _Record(times[kept], values[kept], rules)
        strays = record.glitches()
        if not strays.any():
            strays = record.cut_off(np.flatnonzero(record.wild))
        if last_round or not strays.any():
            rows, sizes, limit = record.steps(np.searchsorted(times[kept], breaks))
            strays = record.cut_off(rows[~np.isin(rows, np.searchsorted(times[kept], breaks))])
        if last_round or not strays.any():
            break
        if len(kept) - np.count_nonzero(strays) >= FEWEST_SAMPLES - 2:
            kept = kept[~strays]
    steps = tuple(map(Step, times[kept[rows]].tolist(), sizes.tolist(), times[kept[rows - 1]].tolist()))
    strayed = np.delete(np.arange(len(times)), kept)
    # An outlier is measured from the nearest good sample, or from the one before it where a step lies between.
    after = np.clip(np.searchsorted(kept, strayed), 1, len(kept) - 1)
    later = (times[kept[after]] - times[strayed] < times[strayed] - times[kept[after - 1]]) & ~np.isin(after, rows)
    nearest = after - 1 + later
    course = values[kept[nearest]] + record.rates[nearest] * (times[strayed] - times[kept[nearest]]) / rules.usual
    outliers = tuple(map(Outlier, times[strayed].tolist(), (values[strayed] - course).tolist()))
    return Disturbances(steps, outliers), limit


class _Record:
    """Some samples and their moves. Row i of an array stands for the interval that ends at sample i."""

    def __init__(self, times: Instants, values: Floats, rules: _Rules) -> None:
        self.rules, self.values = rules, values
        self.places = (times - times[0]) / rules.usual
        self.spans = np.maximum(np.diff(self.places, prepend=-np.inf), 1e-9)
        self.joined = self.spans <= _LONGEST_SHORT_GAP
        self.edges = np.append(np.flatnonzero(~self.joined), len(times))
        spans, changes = self.spans[self.joined], np.diff(values)[self.joined[1:]]
        own = changes / spans
        rates = _running_median(own)
        # Second differences see neither a frequency nor its slow changes.
        bends = np.abs(np.diff(own)) * np.minimum(spans[1:], spans[:-1]).clip(max=1) / math.sqrt(2)
        self.roughness = np.append(bends[0], bends)
        self.inner = np.maximum(np.cumsum(self.joined) - 1, 0)
        self.rates = rates[self.inner]
        self.noise = _local_noise(self.roughness, rules.resolution / 2)[self.inner]
        self.moves = np.zeros(len(times))
        self.moves[self.joined] = changes - rates * spans
        self.sigmas = _student(rules.sigmas, 0.8 * len(own) - 1)
        self.suspects = np.flatnonzero(np.abs(self.moves) > _SUSPECT_SIGMAS * self.noise)
        large = self.large = self.suspects[np.abs(self.moves[self.suspects]) > 3 * self.noise[self.suspects]]
        # Within a burst of noise nothing stands out.
        around = _mirrored(self.inner[large, None] + np.arange(-12, 13), len(own))
        burst = 0.55 * MAD_TO_SD * np.median(self.roughness[around], axis=1)
        self.noise[large] = np.maximum(self.noise[large], burst)
        self.wild = np.zeros(len(times), bool)
        self.wild[large] = self._beyond(self.moves[large], large, max(_WILD_SIGMAS, self.sigmas))

    def _beyond(self, sizes: Floats, rows: Integers, sigmas: float) -> Flags:
        limits = sigmas * self.noise[rows] * np.maximum(self.spans[rows], 1)
        return np.asarray(np.abs(sizes) > np.maximum(limits, self.rules.least))

    def glitches(self) -> Flags:
        """Samples that move away and come back."""
        found = np.zeros(len(self.moves), bool)
        for length in range(1, _LONGEST_GLITCH + 1):
            rows = self.large[self.large + length < len(found)]
            run = rows[:, None] + np.arange(length + 1)
            path = np.cumsum(self.moves[run], axis=1)
            sizes = (self.moves[rows] - self.moves[rows + length]) / 2
            back = (np.abs(path[:, -1]) < 0.7 * np.abs(sizes)) & self.joined[run].all(axis=1)
            lesser = np.minimum(np.abs(self.moves[rows]), np.abs(self.moves[rows + length]))
            back &= lesser > np.maximum(0.7 * np.abs(sizes), 3.5 * self.noise[rows])
            away = (path[:, :-1] * np.sign(sizes)[:, None] > np.abs(sizes)[:, None] / 2).all(axis=1)
            fresh = ~found[run[:, 0] - 1] & ~found[run].any(axis=1)  # good samples between two outliers are none
            chosen = run[back & away & fresh & self._beyond(sizes, rows, self.sigmas - 0.3), :-1]
            for members in chosen:
                found[members] = not found[members[0] - 1]
        return found

    def cut_off(self, rows: Integers) -> Flags:
        """The short pieces that breaks at these rows leave, where a longer piece stands between the same gaps."""
        moves = np.sort(self.moves[rows])
        low, high = np.sort([0.99 * self.moves[rows], 1.01 * self.moves[rows]], axis=0)
        alike = np.searchsorted(moves, high) - np.searchsorted(moves, low)
        cuts = np.union1d(self.edges, rows[alike < 4])  # a receiver's regular jump is a step wherever it falls
        lengths, stretch = np.diff(cuts), np.searchsorted(self.edges, cuts[:-1], side="right")
        short = lengths <= _LONGEST_GLITCH
        return np.repeat(short & np.isin(stretch, stretch[~short]), lengths)

    def steps(self, known: Integers) -> tuple[Integers, Floats, float]:
        """Rows and sizes, and the usual limit."""
        count = len(self.moves)
        known = known[known < count]
        known = known[self.joined[known]]
        rows = np.union1d(np.flatnonzero(self.wild), known)
        sizes = np.zeros(count)
        sizes[rows] = self.moves[rows]
        trials = np.flatnonzero(self.joined & ~self.wild)
        trials = trials[:: math.ceil(len(trials) / _MOST_TRIALS)]
        level = self.values - np.cumsum(sizes)
        shapes = [shape for shape in _SHAPES if 4 * shape.width <= count]
        shape = min(shapes, key=lambda shape: _scatter(self._estimates(level, trials, shape)[0] / self.noise[trials]))
        limits = self._limits(level, trials, shape)
        while True:
            alone = rows[(np.diff(rows, prepend=-count) >= shape.width) & (np.diff(rows, append=2 * count) > 2)]
            sizes[alone] += self._estimates(level, alone, shape)[0]
            level = self.values - np.cumsum(sizes)
            others = np.setdiff1d(self.suspects, rows, assume_unique=True)
            estimates, bends = self._estimates(level, others, shape)
            # Steps widen the scatter, so the search goes below the limit, which is then worked out without them.
            heights = np.abs(estimates) / limits[others]
            abrupt = self.moves[others] * np.sign(estimates) > 0.3 * np.abs(estimates)
            likely = (heights > 0.7) & abrupt & (np.abs(estimates) - bends > 0.5 * limits[others])
            if not likely.any():
                break
            new = _highest(others[likely], heights[likely], shape.width + shape.back)
            sizes[others[likely][new]] = estimates[likely][new]
            rows, level = np.union1d(rows, others[likely][new]), self.values - np.cumsum(sizes)
        if len(rows):
            trials = np.setdiff1d(trials, rows, assume_unique=True)
            limits = self._limits(level, trials, shape)
            others = np.abs(self._estimates(level, trials, shape)[0]) / limits[trials]
            limits *= _for_heavy_tails(np.abs(sizes[rows]) / limits[rows], others, count, self.sigmas)
        rows = np.union1d(self._lasting(rows[np.abs(sizes[rows]) > limits[rows]], sizes, trials), known)
        return rows, sizes[rows], float(np.median(limits[trials]))

    def _lasting(self, rows: Integers, sizes: Floats, trials: Integers) -> Integers:
        """Without the steps from which the series soon returns, and those lost beside a far larger one."""
        if not len(rows):
            return rows
        level = self.values - np.cumsum(np.bincount(rows, sizes[rows], len(sizes)))
        left, bends = self._estimates(level, rows, _WIDE, 6)
        noise = _scatter(self._estimates(level, trials, _WIDE, 6)[0] / self.noise[trials]) * self.noise[rows]
        returned = -left * np.sign(sizes[rows]) - bends > np.maximum(np.abs(sizes[rows]) / 2, 2.5 * noise)
        nearby = np.abs(sizes[(rows[:, None] + np.arange(-3, 4)).clip(0, len(sizes) - 1)]).max(axis=1)
        return rows[~returned & (nearby < 100 * np.abs(sizes[rows]))]

    def _estimates(self, level: Floats, rows: Integers, shape: _Shape, skip: int = 0) -> tuple[Floats, Floats]:
        """With `skip` samples left out on each side."""
        stretch = np.searchsorted(self.edges, rows, side="right")
        first, last = self.edges[stretch - 1], self.edges[stretch] - 1
        return _across(self.places, level, rows - 1 - skip, rows + skip, first, last, shape)

    def _limits(self, level: Floats, trials: Integers, shape: _Shape) -> Floats:
        plain = self._estimates(level, trials, shape)[0] / self.noise[trials]
        growth = np.ones(len(level))
        longer = np.flatnonzero(self.joined & (self.spans > 1.2))
        if len(longer):
            wider = self._estimates(level, trials, shape, 2)[0] / self.noise[trials]
            power = math.log(max(_scatter(wider), 1e-9) / max(_scatter(plain), 1e-9), 5)
            growth[longer] = self.spans[longer] ** min(max(power, 0.0), 1.6)
        for distance in (1, 2, 3):  # beside an end, the estimate rests on fewer samples
            beside = np.concatenate([self.edges[:-1] + distance, self.edges[1:] - distance])
            growth[beside.clip(0, len(level) - 1)] *= 1 + 1 / distance**2
        floor = max(3.5 * self.rules.resolution, self.rules.least)
        return np.maximum(self.sigmas * _scatter(plain / growth[trials]) * self.noise * growth, floor)


def _mirrored(rows: Integers, count: int) -> Integers:
    return np.asarray((count - 1 - np.abs(count - 1 - np.abs(rows))).clip(0))


def _running_median(values: Floats) -> Floats:
    """Of seven. Near an end it is that of the seven nearest."""
    width = min(7, len(values))
    medians = np.sort(sliding_window_view(values, width), axis=1)[:, width // 2]
    return np.pad(medians, (width // 2, (width - 1) // 2), "edge")


def _local_noise(sizes: Floats, floor: float) -> Floats:
    """The standard deviation around each of these magnitudes: the whole record's, unless its own clearly differs."""
    width = min(_BLOCK, len(sizes))
    blocks = np.append(sizes[: (len(sizes) - 1) // width * width], sizes[-width:]).reshape(-1, width)

    def around(array: Floats) -> Floats:
        return sliding_window_view(np.pad(array, 2, "symmetric"), 5)

    rough = MAD_TO_SD * np.sort(blocks, axis=1)[:, width // 2]
    rough = np.maximum(np.maximum(rough, around(rough).mean(axis=1)), floor)
    tame = blocks <= 3.5 * rough[:, None]
    variances = around(np.sum(blocks**2, axis=1, where=tame) / tame.sum(axis=1))
    local = np.sqrt(np.maximum(variances[:, :3].mean(axis=1), variances[:, 2:].mean(axis=1)))
    noise = np.clip(math.sqrt(np.median(variances.mean(axis=1))), 0.85 * local, 1.3 * local)
    return np.repeat(np.maximum(noise, floor), width)[: len(sizes)]


def _scatter(values: Floats) -> float:
    """The root mean square without wild values, of values in units of the noise."""
    tame = values[np.abs(values) <= 4 * max(sd_about_zero(values), 0.6)]
    return math.sqrt(tame @ tame / len(tame)) if len(tame) else 0.0


def _for_heavy_tails(heights: Floats, others: Floats, count: int, sigmas: float) -> float:
    """The factor by which to raise the limit. Sizes are in units of it: the likely steps, and a sample of the rest.

    Satellites that rise and set, or a receiver's own steering, make jumps of every size up to some bound. Where
    there are clearly more middling ones than in normal noise, a step must stand clear of that whole family.
    """
    middling = np.count_nonzero(others > 3 / sigmas) + np.count_nonzero(heights < 1.25) * len(others) / count
    expected = 0.003 * len(others)
    if middling < expected + 3.5 * math.sqrt(expected) + 0.5:
        return 1.0
    factor = 1.3
    for height in np.sort(heights).tolist():
        if height < factor:
            factor = min(max(factor, 1.5 * height), _MOST_RAISED)
    return factor


def _highest(rows: Integers, heights: Floats, reach: int) -> Flags:
    """Those with no higher one within reach."""
    top = np.ones(len(rows), bool)
    for shift in range(1, reach + 1):
        near = rows[shift:] - rows[:-shift] <= reach
        if not near.any():
            break
        top[shift:] &= ~near | (heights[shift:] > heights[:-shift])
        top[:-shift] &= ~near | (heights[:-shift] >= heights[shift:])
    return top


def _across(
    places: Floats, level: Floats, before: Integers, after: Integers, first: Integers, last: Integers, shape: _Shape
) -> tuple[Floats, Floats]:
    """The steps between the samples `before` and `after`, and how much of each a change of frequency could explain.

    Only the samples from `first` to `last` are used.
    """
    inward = np.arange(shape.width)[:, None]
    windows = np.array([before - shape.back - inward, before - inward, after + inward, after + shape.ahead + inward])
    windows = windows.clip(first, last)
    back, span, ahead = np.diff(places[windows].sum(axis=1), axis=0) / shape.width
    rise_back, rise, rise_ahead = np.diff(level[windows].sum(axis=1), axis=0) / shape.width
    rates = (rise_back + rise_ahead) / np.maximum(back + ahead, 1e-9)
    bends = np.abs(rise_ahead * back - rise_back * ahead) / np.maximum(back * ahead, 1e-9) * span / 2
    return rise - rates * span, bends


def _gaps(times: Instants, values: Floats, found: Disturbances, rules: _Rules, least: float) -> Iterator[LongGap]:
    """Every long gap, with the estimate of a step in it and the limit for one."""
    good = ~is_outlier(times, found)
    kept = times[good] if found.outliers else times
    rows = np.flatnonzero(np.diff(kept) > _LONGEST_SHORT_GAP * rules.usual) + 1
    if not len(rows):
        return
    level = without(times, values, found)[good] if found else values
    places = (kept - kept[0]) / rules.usual
    edges = np.concatenate([[0], rows, [len(kept)]])
    lengths, spans = np.diff(edges), places[rows] - places[rows - 1]
    # The record with its gaps closed up is where gaps are pretended.
    joints = np.zeros((2, len(rows) + 1))
    joints[:, 1:] = np.cumsum([spans, level[rows] - level[rows - 1]], axis=1)
    closed = places - np.repeat(joints[0], lengths), level - np.repeat(joints[1], lengths)
    # Gaps are judged together that are about as long and have about as much data on each side.
    spans = np.ceil(2 ** (np.ceil(3 * np.log2(spans)) / 3))
    room = [2 ** np.floor(np.log2(np.minimum(side, 16 * spans))) for side in (lengths[:-1], lengths[1:])]
    kinds, kind_of = np.unique(np.array([spans, *room], np.int64).T, axis=0, return_inverse=True)
    sizes, limits = np.zeros(len(rows)), np.zeros(len(rows))
    sigmas = math.sqrt(2 * math.log(20_000 * len(rows)))
    for kind, (span, back, ahead) in enumerate(kinds.tolist()):
        own = np.flatnonzero(kind_of.ravel() == kind)
        strays = {shape: _stray(*closed, span, shape, sigmas) for shape in _gap_shapes(span, back, ahead)}
        # Of the shapes whose limits are about the lowest, the one that scatters least gives the best size.
        lowest = min(strays.values())[0]
        shape = min((one for one in strays if strays[one][0] <= 1.5 * lowest), key=lambda one: (strays[one][1], one))
        limit = strays[shape][0]
        estimates, bends = _across(places, level, rows[own] - 1, rows[own], edges[own], edges[own + 2] - 1, shape)
        if len(own) >= 10:  # so many are their own measure
            limit = max(limit, sigmas * sd_about_zero(estimates))
        sizes[own], limits[own] = estimates, np.maximum(max(limit, least), bends * (5 if span > len(kept) else 1.3))
    yield from map(LongGap, kept[rows].tolist(), kept[rows - 1].tolist(), sizes.tolist(), limits.tolist())


def _gap_shapes(span: int, back: int, ahead: int) -> set[_Shape]:
    """For a gap of `span` usual intervals that has so many samples on each side."""
    return {
        _Shape(width, min(baseline, back - width), min(baseline, ahead - width))
        for width in {1, min(4, back, ahead)}
        for baseline in (max(span // 16, 1), max(span // 4, 1), span, 4 * span)
    }


def _stray(places: Floats, level: Floats, span: int, shape: _Shape, sigmas: float) -> tuple[float, float]:
    """How far noise takes this estimate across `span` samples: at most, and as a rule.

    A record holds few independent gaps that are long, or none. A shorter gap then gives the better bound. It is scaled
    up as for a noise somewhat redder than the record shows, from flicker to a random walk of frequency.
    """
    trials = []
    for scale in (1 << power for power in range(span.bit_length() if shape.back + shape.ahead else 0)):
        skip = math.ceil(span / scale)
        model = _Shape(shape.width, *(max(math.ceil(side / scale), min(side, skip)) for side in shape[1:]))
        start, end = model.back + model.width - 1, len(level) - skip - model.ahead - model.width
        freedom = (end - start) / (skip + (model.back + model.ahead) / 4)
        if freedom > 2:
            before = np.linspace(start, end, min(end - start, 500)).astype(np.int64)
            errors = _across(places, level, before, before + skip, np.array(0), np.array(len(level) - 1), model)[0]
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
        _student(sigmas - 0.8 * (span > 3 * skip), freedom) * scatter * (span / skip) ** power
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

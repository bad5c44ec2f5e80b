"""The first two stages of `steps.py`: outliers, and the steps outside long gaps."""

import math
from typing import Final, NamedTuple, Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..core.arrays import Flags, Floats, Instants, Integers
from ..core.robust import MAD_TO_SD, own_group_medians, sd_about_zero
from ..core.steps import Disturbances, Outlier, Step

FEWEST_SAMPLES: Final = 7
LONGEST_SHORT_GAP: Final = 4.5  # usual intervals

_LONGEST_GLITCH: Final = 3  # samples
_WILD_SIGMAS: Final = 10.0
_SUSPECT_SIGMAS: Final = 1.5  # only moves above this are looked at, which saves most of the work
_MOST_RAISED: Final = 5.0
_BLOCK: Final = 32
_MOST_TRIALS: Final = 3000


class Rules(NamedTuple):
    usual: float
    """Nanoseconds between samples."""
    resolution: float
    least: float
    sigmas: float
    """What normal noise reaches in about one of a thousand such records."""


class Shape(NamedTuple):
    """Of an estimate, in samples."""

    width: int
    """Of each mean."""
    back: int
    ahead: int
    """The baselines of the rates before and after."""


# From the best for a random walk of frequency to the best for white phase noise.
_SHAPES: Final = (Shape(1, 1, 1), Shape(1, 4, 4), Shape(1, 16, 16), Shape(2, 16, 16), Shape(4, 24, 24))
_WIDE: Final = Shape(8, 24, 24)


def student(sigmas: float, freedom: float) -> float:
    """As many standard deviations as are equally rare when the scatter is itself estimated."""
    freedom = max(freedom, 1.0)
    return math.sqrt(freedom * math.expm1(sigmas**2 / freedom))


def search(times: Instants, values: Floats, breaks: Instants, rules: Rules) -> tuple[Disturbances, float]:
    """All but the steps in long gaps, and the usual limit for a step."""
    kept = np.arange(len(times))
    for last_round in (False, False, False, True):
        record = _Record(times[kept], values[kept], rules)
        strays = record.glitches()
        if not strays.any():
            strays = record.cut_off(np.flatnonzero(record.wild))
        if last_round or not strays.any():
            rows, sizes, limit = record.steps(np.searchsorted(times[kept], breaks))
            strays = record.excursions | record.cut_off(rows[~np.isin(rows, np.searchsorted(times[kept], breaks))])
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

    def __init__(self, times: Instants, values: Floats, rules: Rules) -> None:
        self.rules, self.values = rules, values
        self.places = (times - times[0]) / rules.usual
        self.spans = np.maximum(np.diff(self.places, prepend=-np.inf), 1e-9)
        self.joined = self.spans <= LONGEST_SHORT_GAP
        self.edges = np.append(np.flatnonzero(~self.joined), len(times))
        spans, changes = self.spans[self.joined], np.diff(values)[self.joined[1:]]
        own = changes / spans
        rates = _running_median(own)
        # A few samples between two long gaps have only their own rate.
        stretches = np.cumsum(~self.joined)[self.joined] - 1
        if (few := np.diff(self.edges)[stretches] <= 4).any():
            rates[few] = own_group_medians(stretches[few], own[few])
        # Second differences see neither a frequency nor its slow changes.
        bends = np.abs(np.diff(own)) * np.minimum(spans[1:], spans[:-1]).clip(max=1) / math.sqrt(2)
        self.roughness = np.append(bends[0], bends)
        self.inner = np.maximum(np.cumsum(self.joined) - 1, 0)
        self.rates = rates[self.inner]
        self.noise = _local_noise(self.roughness, rules.resolution / 2)[self.inner]
        self.moves = np.zeros(len(times))
        self.moves[self.joined] = changes - rates * spans
        self.sigmas = student(rules.sigmas, 0.5 * len(own))
        self.suspects = np.flatnonzero(np.abs(self.moves) > _SUSPECT_SIGMAS * self.noise)
        large = self.large = self.suspects[np.abs(self.moves[self.suspects]) > 3 * self.noise[self.suspects]]
        # Within a burst of noise nothing stands out.
        around = _mirrored(self.inner[large, None] + np.arange(-12, 13), len(own))
        burst = 0.55 * MAD_TO_SD * np.median(self.roughness[around], axis=1)
        self.noise[large] = np.maximum(self.noise[large], burst)
        self.wild, self.excursions = np.zeros((2, len(times)), bool)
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
            fresh = ~found[run[:, 0] - 1] & ~found[run].any(axis=1)  # good samples between two outliers stay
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
            rest = np.abs(self._estimates(level, trials, shape)[0]) / limits[trials]
            limits *= _for_heavy_tails(np.abs(sizes[rows]) / limits[rows], rest, count, self.sigmas)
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
        for row in rows[returned & self.wild[rows]].tolist():
            self._note_excursion(row, sizes[row])
        lasting = rows[~returned & (nearby < 100 * np.abs(sizes[rows]))]
        return lasting if len(lasting) == len(rows) else self._lasting(lasting, sizes, trials)

    def _note_excursion(self, row: int, size: float) -> None:
        """The samples beside a jump that does not last are outliers, as far as they are off the course around them."""
        stretch = np.searchsorted(self.edges, row, side="right")
        around = np.arange(max(row - 24, self.edges[stretch - 1]), min(row + 24, self.edges[stretch]))
        places, values, half = self.places[around], self.values[around], len(around) // 2
        rate = np.median((values[-half:] - values[:half]) / (places[-half:] - places[:half]))
        departures = values - rate * places - np.median(values - rate * places)
        self.excursions[around] |= (np.abs(departures) > abs(size) / 3) & (np.abs(around + 0.5 - row) < 8)

    def _estimates(self, level: Floats, rows: Integers, shape: Shape, skip: int = 0) -> tuple[Floats, Floats]:
        """With `skip` samples left out on each side."""
        stretch = np.searchsorted(self.edges, rows, side="right")
        first, last = self.edges[stretch - 1], self.edges[stretch] - 1
        return across(self.places, level, rows - 1 - skip, rows + skip, first, last, shape)

    def _limits(self, level: Floats, trials: Integers, shape: Shape) -> Floats:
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
        return np.asarray(np.maximum(self.sigmas * _scatter(plain / growth[trials]) * self.noise * growth, floor))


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


class _Indexed(Protocol):
    def __getitem__(self, rows: Integers, /) -> Floats: ...


def across(
    places: _Indexed, level: _Indexed, before: Integers, after: Integers, first: Integers, last: Integers, shape: Shape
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

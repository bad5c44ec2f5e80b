"""Statistics made from several deviations: over time, and of several clocks."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...core.errors import DataError, UsageError
from . import _confidence
from .deviations import Kind, Point, Spacing, deviations, octave_lags
from .record import PhaseRecord

_MOST_WINDOWS = 400


class Window(NamedTuple):
    middle_s: float
    """From the start of the record."""
    points: list[Point]


def dynamic_deviations(
    record: PhaseRecord,
    window_s: float,
    kind: Kind = "oadev",
    taus_s: Sequence[float] | Spacing | None = None,
    *,
    alpha: int | None = None,
    correct_bias: bool = True,
) -> list[Window]:
    """The deviation in a window that slides by a quarter of its length, or by more in a long record."""
    length = round(window_s / record.step_s) + 1 if math.isfinite(window_s) else 0
    if length < 4 * record.stride:
        raise UsageError(f"A window of {window_s:g} s holds too few samples {record.tau0_s:g} s apart.")
    spare = len(record.phase) - length
    if spare < 0:
        raise DataError(f"The record is too short for a window of {window_s:g} s.")
    if not taus_s or taus_s == "octave":
        slot_s = record.step_s * (0.75 if kind == "theo1" else 1)
        taus_s = [lag * slot_s for lag in octave_lags(record.part(0, length), kind)]
    slide = min(max(length // 4, spare // _MOST_WINDOWS), length)
    return [
        Window(
            (start + (length - 1) / 2) * record.step_s,
            deviations(
                record.part(start, start + length),
                kind,
                taus_s,
                intervals=False,
                alpha=alpha,
                correct_bias=correct_bias,
            ),
        )
        for start in range(0, spare + 1, slide)
    ]


def three_cornered_hat(ab: Sequence[Point], bc: Sequence[Point], ca: Sequence[Point]) -> dict[str, list[Point]]:
    return cornered_hat({("A", "B"): ab, ("B", "C"): bc, ("C", "A"): ca})


def cornered_hat(pairs: Mapping[tuple[str, str], Sequence[Point]]) -> dict[str, list[Point]]:
    """The deviations of three or more clocks, taken as independent, from those of the differences of every pair.

    A variance that comes out negative gives NaN: that clock is too quiet beside the others to be seen. Its interval
    then starts at zero, and its upper end is still a bound.
    """
    names = list(dict.fromkeys(name for pair in pairs for name in pair))
    by_tau = {pair: {round(point.tau_s, 9): point for point in points} for pair, points in pairs.items()}
    clocks: dict[str, list[Point]] = {name: [] for name in names}
    for tau_s in sorted(set.intersection(*map(set, by_tau.values()))):
        points = {pair: own[tau_s] for pair, own in by_tau.items()}
        summed = sum(point.dev**2 for point in points.values()) / (len(names) - 1)
        variances = {
            name: (sum(point.dev**2 for pair, point in points.items() if name in pair) - summed) / (len(names) - 2)
            for name in names
        }
        freedoms = {pair: _confidence.freedom_of(p.low, p.high) for pair, p in points.items() if p.low and p.high}
        for name, variance in variances.items():
            low = high = None
            if len(freedoms) == len(points):
                others = [max(other, 0.0) for who, other in variances.items() if who != name]
                low, high = _separated(variance, others, min(one for pair, one in freedoms.items() if name in pair))
            deviation = math.sqrt(variance) if variance >= 0 else math.nan
            clocks[name].append(Point(tau_s, deviation, low, high, None, min(point.n for point in points.values())))
    return clocks


def _separated(variance: float, others: Sequence[float], freedom: float) -> tuple[float, float]:
    """The interval of one clock's deviation.

    Its variance is the mean product of its differences from two other clocks, whose noise adds to the scatter. It is
    taken as a chi-squared variable that is shifted so as to have that scatter, which is exact if the others are quiet.
    """
    own, count = max(variance, 0.0), len(others)
    products = sum(first * second for first, second in itertools.combinations(others, 2))
    size = math.sqrt(own**2 + 2 * own * sum(others) / count**2 + 2 * products / (count * (count - 1)) ** 2)
    low, high = (own + size * (factor**2 - 1) for factor in _confidence.interval(1.0, freedom))
    return math.sqrt(max(low + variance - own, 0.0)), math.sqrt(high)

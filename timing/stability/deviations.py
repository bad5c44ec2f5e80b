"""The Allan deviation and its relatives, with noise types and confidence intervals.

Averaging times are turned into lags, which count slots of the record's grid. For each lag, an estimator of
`_estimators.py` or `_long_term.py` gives a mean square and the number of terms in it. The noise type at that lag gives
the degrees of freedom, which are reduced for the terms that gaps removed, and those give the confidence interval. Theo1
and the modified, time and Hadamard total deviations are also corrected for their bias under that noise type.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Final, Literal, NamedTuple, TypeAlias

import numpy as np

from ...core.errors import UsageError
from . import _confidence, _estimators, _long_term
from ._noise import noise_type, steady_noise_type
from .record import PhaseRecord

Kind: TypeAlias = Literal[
    "adev",
    "oadev",
    "mdev",
    "tdev",
    "hdev",
    "ohdev",
    "totdev",
    "mtie",
    "theo1",
    "mtotdev",
    "ttotdev",
    "htotdev",
    "tierms",
]
Spacing: TypeAlias = Literal["octave", "decade", "many", "all"]

KIND_NAMES: Final[dict[Kind, str]] = {
    "adev": "Allan deviation",
    "oadev": "Overlapping Allan deviation",
    "mdev": "Modified Allan deviation",
    "tdev": "Time deviation",
    "hdev": "Hadamard deviation",
    "ohdev": "Overlapping Hadamard deviation",
    "totdev": "Total deviation",
    "mtie": "Maximum time interval error",
    "theo1": "Theo1 deviation",
    "mtotdev": "Modified total deviation",
    "ttotdev": "Time total deviation",
    "htotdev": "Hadamard total deviation",
    "tierms": "RMS time interval error",
}
KINDS_IN_SECONDS: Final = ("tdev", "ttotdev", "mtie", "tierms")
BIASED_KINDS: Final = ("theo1", "mtotdev", "ttotdev", "htotdev")
_MODIFIED: Final = ("mdev", "tdev")
_SHORTEST_THEO1: Final = 10
_MANY_PER_DECADE: Final = 50


class Point(NamedTuple):
    tau_s: float
    dev: float
    low: float | None
    """With `high`, the 68.3 % interval. MTIE and TIE rms have none."""
    high: float | None
    alpha: int | None
    """The noise type: 2 white phase, 1 flicker phase, 0 white, −1 flicker and −2 random-walk frequency."""
    n: int
    """How many whole differences, or windows, were used."""
    partial: bool = False
    """MDEV and TDEV: gaps left too few complete windows, so incomplete ones were used."""


def deviations(
    record: PhaseRecord,
    kind: Kind = "oadev",
    taus_s: Sequence[float] | Spacing | None = None,
    *,
    intervals: bool = True,
    alpha: int | None = None,
    correct_bias: bool = True,
    progress: Callable[[float], None] = lambda _: None,
) -> list[Point]:
    """By default at octaves of τ0. An averaging time with no whole difference gives no point.

    `alpha` states the noise type, which is otherwise found at each averaging time. Theo1 exists at multiples of
    1.5 τ0 from 7.5 τ0, and the nearest of those is taken.
    """
    if alpha is not None and not 2 - 2 * _order_and_overlap(kind)[0] <= alpha <= 2:
        raise UsageError(f"The noise type of {kind} is from {2 - 2 * _order_and_overlap(kind)[0]} to 2, not {alpha}.")
    if taus_s is None or isinstance(taus_s, str):
        lags = _spaced_lags(record, kind, taus_s or "octave")
    else:
        lags = sorted({_lag(record, kind, tau_s) for tau_s in taus_s})
    lags = [lag for lag in lags if lag < len(record.phase)]
    if kind == "mtie":
        return list(_mtie(_with_frequency(record), lags))
    record = _with_frequency(record) if kind == "tierms" else record
    ready = _estimators.modified_at_octaves(record, lags) if kind in _MODIFIED else {}
    reach = 1 if kind == "theo1" else 3
    costs = [lag * max(len(record.phase) - reach * lag, 1) if kind in BIASED_KINDS else 1 for lag in lags]
    points, done, whole = [], 0, sum(costs)
    for lag, cost in zip(lags, costs, strict=True):

        def advance(share: float, done: int = done, cost: int = cost) -> None:
            progress((done + share * cost) / whole)

        own, own_lag = _representative(record, kind, lag)
        if kind in BIASED_KINDS:
            point = _long_term_point(own, kind, own_lag, alpha, correct_bias, advance)
        else:
            estimate = ready.get(lag) or _estimate(own, kind, own_lag)
            point = _point(own, kind, own_lag, estimate, intervals, alpha) if estimate.terms else None
        if point:
            point = point._replace(tau_s=lag * record.step_s * (0.75 if kind == "theo1" else 1))
            points.append(point if intervals else point._replace(low=None, high=None, alpha=None))
        advance(1.0)
        done += cost
    return points


def octave_lags(record: PhaseRecord, kind: Kind) -> list[int]:
    """In slots."""
    longest = _longest(record, kind) * record.stride
    if kind == "theo1":
        doubled = (_SHORTEST_THEO1 * record.stride << octave for octave in range(longest.bit_length()))
        return [lag for lag in doubled if 1.1 * lag < longest] + [longest] * (
            longest >= _SHORTEST_THEO1 * record.stride
        )
    lags = [record.stride << octave for octave in range((longest // record.stride).bit_length())]
    if record.stride == 1 or kind in BIASED_KINDS:
        return lags
    # On an uneven schedule few samples may be an octave apart, and many a little more or less: a sidereal day.
    spectrum = np.fft.rfft(np.isfinite(record.phase), 2 * len(record.phase))
    pairs = np.rint(np.fft.irfft(np.abs(spectrum) ** 2))
    chosen: list[int] = []
    for lag in lags:
        nearest = math.ceil(lag / math.sqrt(2))
        best = nearest + int(np.argmax(pairs[nearest : 2 * nearest]))
        choice = lag if pairs[lag] >= 0.8 * pairs[best] else best
        if not chosen or choice > 1.1 * chosen[-1]:  # two octaves may both lean to the same peak
            chosen.append(choice)
    return chosen


def _longest(record: PhaseRecord, kind: Kind) -> int:
    """In samples. A quarter of the record, except for the statistics that are made to reach further."""
    span = (len(record.phase) - 1) // record.stride
    return (
        span // 2 * 2
        if kind == "theo1"
        else max(span // (1 if kind == "mtie" else 3 if kind in BIASED_KINDS else 4), 1)
    )


def _spaced_lags(record: PhaseRecord, kind: Kind, spacing: Spacing) -> list[int]:
    if spacing == "octave":
        return octave_lags(record, kind)
    longest = _longest(record, kind)
    decades = len(str(longest))
    if spacing == "all":
        factors = np.arange(1, longest + 1)
    elif spacing == "many":
        factors = np.rint(np.logspace(0, decades, decades * _MANY_PER_DECADE + 1)).astype(np.int64)
    else:
        factors = np.outer(10 ** np.arange(decades), [1, 2, 4]).ravel()
    if kind == "theo1":
        factors = factors[factors >= _SHORTEST_THEO1] // 2 * 2
    return [factor * record.stride for factor in np.unique(factors[factors <= longest]).tolist()]


def _lag(record: PhaseRecord, kind: Kind, tau_s: float) -> int:
    if kind == "theo1" and 0 < tau_s < math.inf:
        return max(2 * round(tau_s / record.tau0_s / 1.5), _SHORTEST_THEO1) * record.stride
    slots = tau_s / record.step_s
    if not math.isfinite(slots) or round(slots) < 1 or abs(slots - round(slots)) > 1e-6 * slots:
        raise UsageError(f"An averaging time of {tau_s:g} s is not a multiple of the record's {record.step_s:g} s.")
    return round(slots)


def _order_and_overlap(kind: Kind) -> tuple[int, bool]:
    return 3 if kind in ("hdev", "ohdev", "htotdev") else 2, kind not in ("adev", "hdev")


def _with_frequency(record: PhaseRecord) -> PhaseRecord:
    if not record.frequency_offset:
        return record
    ramp = record.frequency_offset * record.step_s * np.arange(len(record.phase))
    return replace(record, phase=record.phase + ramp, frequency_offset=0.0)


def _representative(record: PhaseRecord, kind: Kind, lag: int) -> tuple[PhaseRecord, int]:
    """A record and lag in which all hours of an uneven schedule count. It is resampled only where necessary."""
    if record.stride == 1 or (lag < 4 * record.stride and kind not in BIASED_KINDS):
        return record, lag
    even, factor = record.evenly(lag)
    if kind in (*BIASED_KINDS, *_MODIFIED, "totdev"):
        return even, factor
    order = 1 if kind == "tierms" else _order_and_overlap(kind)[0]
    exact, possible = (np.isfinite(one.differences(order, by)).sum() for one, by in ((record, lag), (even, factor)))
    return (record, lag) if exact >= 0.95 * possible else (even, factor)


def _estimate(record: PhaseRecord, kind: Kind, lag: int) -> _estimators.Estimate:
    if kind in _MODIFIED:
        return _estimators.modified(record, lag)
    if kind == "totdev":
        return _estimators.total(record, lag)
    order, overlapping = _order_and_overlap(kind)
    return _estimators.plain(record, 1 if kind == "tierms" else order, lag, overlapping=overlapping)


def _point(
    record: PhaseRecord, kind: Kind, lag: int, estimate: _estimators.Estimate, intervals: bool, alpha: int | None
) -> Point:
    order, overlapping = _order_and_overlap(kind)
    tau_s = lag * record.step_s
    if kind == "tierms":
        return Point(tau_s, math.sqrt(estimate.mean_square), None, None, None, estimate.terms)
    deviation = math.sqrt(estimate.mean_square / (2 if order == 2 else 6)) / (math.sqrt(3) if kind == "tdev" else tau_s)
    if not intervals:
        return Point(tau_s, deviation, None, None, None, estimate.terms, estimate.partial)
    # The last octave of a statistic has too few averages to tell a noise type; TOTDEV reaches one octave further.
    if alpha is None:
        alpha = noise_type(record, lag, order, overlapping=overlapping, fewest=4 if kind == "totdev" else 8)
    factor = max(round(lag / record.stride), 1)
    places = max(estimate.places, estimate.terms)
    if kind == "totdev":
        freedom = _confidence.total_degrees_of_freedom(alpha, factor, places)
    else:
        freedom = _confidence.degrees_of_freedom(
            alpha, order, factor, places, overlapping=overlapping, modified=kind in _MODIFIED
        )
    # The terms used are a sample of those that a whole record has, and sampling adds its own variance.
    freedom = 1 / (1 / freedom + (1 / estimate.terms - 1 / places) * (1 - 1 / freedom))
    return Point(tau_s, deviation, *_confidence.interval(deviation, freedom), alpha, estimate.terms, estimate.partial)


def _long_term_point(
    record: PhaseRecord, kind: Kind, lag: int, alpha: int | None, correct_bias: bool, progress: _long_term.Progress
) -> Point | None:
    order, count = _order_and_overlap(kind)[0], len(record.phase)
    if kind == "theo1":
        estimate = _long_term.theo1(record, lag, progress)
    elif kind != "htotdev":
        estimate = _long_term.modified_total(record, lag, progress)
    elif lag > 1:
        estimate = _long_term.hadamard_total(record, lag, progress)
    else:  # by convention, since the mirror leaves only half of the variance of three values
        estimate = _estimators.plain(record, 3, 1, overlapping=True)
    if not estimate.terms:
        return None
    factor = 0.75 * lag if kind == "theo1" else lag
    alpha = steady_noise_type(record, int(factor), order) if alpha is None else alpha
    if kind == "theo1":
        bias = _long_term.theo1_bias(alpha, lag)
        freedom = _long_term.theo1_freedom(alpha, lag, max(count * estimate.terms // estimate.places, lag + 1))
    elif kind != "htotdev":
        bias = _long_term.modified_total_bias(alpha)
        freedom = _long_term.modified_total_freedom(alpha, lag, estimate.terms + 3 * lag - 1)
        if lag < 8:  # the formula is for long averaging times
            plain = _confidence.degrees_of_freedom(alpha, 2, lag, estimate.terms, overlapping=True, modified=True)
            freedom = min(freedom, plain)
    else:
        bias = _long_term.hadamard_total_bias(alpha, lag)
        if alpha <= 0 and lag >= 16:
            freedom = _long_term.hadamard_total_freedom(alpha, lag, estimate.terms + 3 * lag - 1)
        else:
            freedom = _confidence.degrees_of_freedom(alpha, 3, lag, estimate.terms, overlapping=True, modified=False)
    tau_s = factor * record.step_s
    variance = estimate.mean_square / (2 if order == 2 else 6) / (bias if correct_bias else 1)
    deviation = math.sqrt(variance) / (math.sqrt(3) if kind == "ttotdev" else tau_s)
    return Point(tau_s, deviation, *_confidence.interval(deviation, freedom), alpha, estimate.terms)


def _mtie(record: PhaseRecord, lags: Sequence[int]) -> Iterator[Point]:
    """Extremes of windows of doubling width; any window is the union of two of those."""
    phase = record.phase
    highest, lowest, width = phase, phase, 1
    for lag in lags:
        while 2 * width <= lag + 1:
            highest, lowest = np.fmax(highest[width:], highest[:-width]), np.fmin(lowest[width:], lowest[:-width])
            width *= 2
        count, shift = len(phase) - lag, lag + 1 - width
        spans = np.fmax(highest[:count], highest[shift:]) - np.fmin(lowest[:count], lowest[shift:])
        if record.run is not None:
            spans[record.run[lag:] != record.run[:count]] = np.nan
        if not record.complete:
            count = int(np.count_nonzero(np.isfinite(record.differences(1, lag))))
        if count:
            yield Point(lag * record.step_s, float(np.fmax.reduce(spans)), None, None, None, count)

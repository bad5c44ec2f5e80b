"""Fix a float solution's ambiguities to whole cycles: first the wide lanes, then the narrow lanes.

With the satellites' biases taken off, an arc's mean Melbourne-Wübbena combination is a whole number Nw plus one bias
of the receiver for each constellation. Its ionosphere-free ambiguity is then λ·(N1 + Nw·f2/(f1 − f2)) plus another,
with λ = c/(f1 + f2) and N1 whole. Both biases hold for as long as the carriers run on under one day's products: for a
stretch. In the last fit the fixed arcs of a stretch and constellation share one unknown, that bias, so the carriers
give the clock's shape with nothing left to bend it, and the codes still give its level.

Nothing is fixed on trust. An arc that is weak or far from a whole number stays float, and so does a whole
constellation if no more of its arcs are whole than chance would make them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Final, NamedTuple

import numpy as np

from ...core.arrays import Flags, Floats, Instants, Integers
from ...core.constants import SPEED_OF_LIGHT
from ...core.robust import own_group_medians, sd_about_zero
from ...core.satellites import SYSTEM_NAMES
from ...core.time import MINUTE
from ..tracks.codes import TrackCode
from ._fit import Known, Noise, arc_numbers, elevation_factor, fit, phase_sigma, product_day
from ._integers import LARGEST_RESIDUAL, LARGEST_SIGMA, LEAST_LEAD, STRAY_SHARE, Whole, find_integers
from ._jumps import carrier_breaks
from ._measurements import frequencies
from ._misfits import Misfits
from ._screening import Screened

SHORTEST_ARC: Final = 10 * MINUTE
_CORRELATION_TIME: Final = 3 * MINUTE  # of multipath: epochs within it count as one
_BLOCK: Final = 10 * MINUTE
_LASTING_SHARE: Final = 0.6  # of the scatter of an arc's phase residuals, taken as the error of its mean
_LASTING_CODE_ERRORS: Final = 3.0  # a further factor on the codes' noise, which does not average out over a pass
# What no averaging removes, in cycles: the errors of the biases and of the antennas' patterns.
_WIDE_FLOOR: Final = 0.07
_NARROW_FLOOR: Final = 0.03
_LEAST_EVIDENCE: Final = 2.0  # the logarithm of the odds that wide lanes are whole, against their being random
_CLEARLY_BETTER: Final = 1.0
_TRIAL_BIASES: Final = np.arange(-0.5, 0.5, 0.01)


@dataclass(frozen=True)
class Arcs:
    """A value for each arc."""

    first_row: Integers
    last_row: Integers
    system: Integers
    group: Integers
    """The same for the arcs of one stretch and constellation."""
    long_enough: Flags


class WideLanes(NamedTuple):
    whole: Whole
    bias: Floats
    """The receiver's, for each arc."""
    evidence: float


@dataclass(frozen=True)
class Fixed:
    solution: Screened
    arcs: Arcs
    wide: WideLanes
    narrow: Whole
    known: Known
    with_antennas: bool
    doubts: tuple[str, ...]
    """Why a constellation stays float."""


def narrow_lane(code: TrackCode) -> tuple[float, float]:
    """Its cycle in metres, and the narrow-lane cycles that one of the wide lane adds to the ambiguity."""
    f1, f2 = frequencies(code)
    return SPEED_OF_LIGHT / (f1 + f2), f2 / (f1 - f2)


def fix_ambiguities(
    floating: Screened, codes: Sequence[TrackCode], antenna_offsets: Floats, with_antennas: bool | None
) -> Fixed:
    """`with_antennas` says whether the biases want the offsets in the wide lane. If it is None the data decide."""
    rows, arc, arcs = cut_at_breaks(floating.rows)
    tried = {
        choice: _wide_lanes(rows, rows.wide_lane + choice * antenna_offsets, floating.good_code, arc, arcs)
        for choice in ((False, True) if with_antennas is None else (with_antennas,))
    }
    # The other convention must be clearly better, or two days of one station could differ by chance.
    with_antennas = max(tried, key=lambda choice: tried[choice].evidence - choice * _CLEARLY_BETTER)
    wide = tried[with_antennas]
    cycle_m, per_wide_lane = np.array([narrow_lane(code) for code in codes])[arcs.system].T
    wide_part = per_wide_lane * wide.whole.integers
    narrow = _narrow_lanes(replace(floating, rows=rows), arc, arcs, cycle_m, wide_part, wide.whole.fixed)
    known = Known(np.where(narrow.fixed, arcs.group, -1)[arc], (cycle_m * (narrow.integers + wide_part))[arc])
    solution = floating
    if narrow.fixed.any():
        solution = replace(floating, rows=rows, fit=fit(rows, floating.good_code, floating.noise, known))
    doubts = [_doubt(code, arcs.system == index, rows, arcs, wide.whole, narrow) for index, code in enumerate(codes)]
    return Fixed(solution, arcs, wide, narrow, known, with_antennas, tuple(filter(None, doubts)))


def cut_at_breaks(rows: Misfits) -> tuple[Misfits, Integers, Arcs]:
    """With each row's arc. A lone carrier that crosses a break may have slipped unseen, so it is cut there."""
    breaks = np.searchsorted(carrier_breaks(rows.time, rows.lock), rows.time, "right")
    rows = replace(rows, lock=np.cumsum((np.diff(rows.lock, prepend=-1) != 0) | (np.diff(breaks, prepend=-1) != 0)))
    arc = arc_numbers(rows)
    first = np.flatnonzero(np.diff(arc, prepend=-1))
    last = np.append(first[1:], len(arc)) - 1
    keys = np.stack([product_day(rows.time[first]), breaks[first], rows.system[first]])
    group = np.unique(keys, axis=1, return_inverse=True)[1].ravel()
    return rows, arc, Arcs(first, last, rows.system[first], group, rows.time[last] - rows.time[first] >= SHORTEST_ARC)


def correlated_epochs(times: Instants) -> float:
    """How many epochs count as one."""
    steps = np.diff(np.unique(times)).astype(np.float64)
    return max(1.0, _CORRELATION_TIME / float(np.median(steps))) if len(steps) else 1.0


def lasting_variances(arc: Integers, weights: Floats, residual_cycles: Floats) -> Floats:
    """For each arc, that of the error which does not average out, judged from the scatter of its phases."""
    scatter = np.bincount(arc, weights * residual_cycles**2) / np.bincount(arc, weights)
    return np.asarray(_NARROW_FLOOR**2 + _LASTING_SHARE**2 * scatter)


def _wide_lanes(rows: Misfits, cycles: Floats, good_code: Flags, arc: Integers, arcs: Arcs) -> WideLanes:
    known = np.isfinite(cycles)
    centre = own_group_medians(arc, np.nan_to_num(cycles))
    off, factor = np.nan_to_num(cycles) - centre, elevation_factor(rows.direction)
    noise = np.array([sd_about_zero((off / factor)[known & (rows.system == one)]) for one in range(2)])[rows.system]
    weights = (good_code & known & (np.abs(off) <= 4 * noise * factor)) / np.maximum(noise * factor, 0.01) ** 2
    totals = np.maximum(np.bincount(arc, weights), 1e-9)
    means = centre[arcs.first_row] + np.bincount(arc, weights * off) / totals
    # Slow multipath shows in the scatter of an arc's means over some minutes.
    block = np.cumsum((np.diff(arc, prepend=-1) != 0) | (np.diff(rows.time // _BLOCK, prepend=-1) != 0)) - 1
    sums = np.bincount(block, weights * np.nan_to_num(cycles - means[arc]))
    slow = np.bincount(arc[np.flatnonzero(np.diff(block, prepend=-1))], sums**2) / totals**2
    sigmas = np.sqrt(np.maximum(correlated_epochs(rows.time) / totals, 2 * slow) + _WIDE_FLOOR**2)
    tested = arcs.long_enough & (np.bincount(arc, ~known) == 0) & (sigmas <= LARGEST_SIGMA)

    bias, evidence = np.zeros((2, len(means)))
    for group in np.unique(arcs.group[tested]):
        own = tested & (arcs.group == group)
        bias[arcs.group == group], total = _receiver_bias(means[own], sigmas[own])
        evidence[own] = total / own.sum()
    integers = np.rint(means - bias)
    residuals = np.where(tested, means - bias - integers, np.nan)
    near = np.abs(residuals) <= LARGEST_RESIDUAL
    family = np.unique(2 * product_day(rows.time[arcs.first_row]) + arcs.system, return_inverse=True)[1]
    trusted = np.bincount(family, evidence) >= _LEAST_EVIDENCE
    fixed = near & (1 - 2 * np.abs(residuals) >= LEAST_LEAD * sigmas**2) & trusted[family]
    return WideLanes(Whole(integers.astype(np.int64), residuals, fixed), bias, float(evidence.sum()))


def _receiver_bias(means: Floats, sigmas: Floats) -> tuple[float, float]:
    """The likeliest common fraction, and the logarithm of the odds that there is one."""
    misses = (means - _TRIAL_BIASES[:, None] + 0.5) % 1 - 0.5
    density = np.exp(-0.5 * (misses / sigmas) ** 2) / (sigmas * np.sqrt(2 * np.pi))
    odds = np.log((1 - STRAY_SHARE) * density + STRAY_SHARE).sum(axis=1)
    return float(_TRIAL_BIASES[odds.argmax()]), float(np.logaddexp.reduce(odds) - np.log(len(odds)))


def _narrow_lanes(
    floating: Screened, arc: Integers, arcs: Arcs, cycle_m: Floats, wide_part: Floats, wanted: Flags
) -> Whole:
    """Each day is fitted alone, with weights that allow for correlated errors, so that its covariance is honest."""
    rows, count = floating.rows, len(wanted)
    found = Whole(np.zeros(count, np.int64), np.full(count, np.nan), np.zeros(count, bool))
    day, scale = product_day(rows.time[arcs.first_row]), correlated_epochs(rows.time) ** 0.5
    noise = Noise(floating.noise.phase * scale, floating.noise.code * scale * _LASTING_CODE_ERRORS)
    # Between the epochs of the satellites' clocks, the residuals show only the interpolation.
    weights = phase_sigma(rows, floating.noise) ** -2 / (1 + (rows.clock_sigma_m / floating.noise.phase) ** 2)
    lasting = lasting_variances(arc, weights, floating.fit.phase_residuals / cycle_m[arc])
    for today in np.unique(day[wanted]):
        of_day, own = day[arc] == today, np.flatnonzero(wanted & (day == today))
        part = rows.rows(of_day)
        alone = fit(replace(part, clock_sigma_m=part.clock_sigma_m * scale), floating.good_code[of_day], noise)
        first_rows = np.cumsum(of_day)[arcs.first_row[own]] - 1
        covariance = alone.ambiguity_covariance(first_rows) / np.outer(cycle_m[own], cycle_m[own])
        values = alone.ambiguities[first_rows] / cycle_m[own] - wide_part[own]
        whole = find_integers(values, covariance + np.diag(lasting[own]), arcs.group[own], arcs.system[own])
        found.integers[own], found.residuals[own], found.fixed[own] = whole
    return found


def _doubt(code: TrackCode, own: Flags, rows: Misfits, arcs: Arcs, wide: Whole, narrow: Whole) -> str:
    """Nothing where some are fixed, or where the biases lack, which is said elsewhere."""
    if narrow.fixed[own].any() or np.isnan(rows.wide_lane[arcs.first_row[own]]).all():
        return ""
    start = f"No {SYSTEM_NAMES[code.system]} ambiguity is fixed:"
    residuals = wide.residuals[own & np.isfinite(wide.residuals)]
    if len(residuals) < 4:
        return f"{start} too few arcs with biases last {SHORTEST_ARC // MINUTE} minutes and have quiet codes."
    if not wide.fixed[own].any():
        return (
            f"{start} the {len(residuals)} wide lanes miss whole numbers by {np.sqrt(np.mean(residuals**2)):.2f} cycle "
            "RMS, and chance gives up to 0.29. The biases may have the wrong sign, or be for other signals or products."
        )
    if (np.abs(narrow.residuals[own]) > LARGEST_RESIDUAL).any():
        return (
            f"{start} the wide lanes are whole, but the narrow lanes are not. The clocks may not be those of the "
            "biases, or the ANTEX file not that of the products."
        )
    return f"{start} the wide lanes are whole, but the arcs are too few or too short to tell the narrow lanes."

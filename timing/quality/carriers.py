"""Cycle slips and code multipath of one satellite, from combinations that need no orbit."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Final, NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from ...core.arrays import Flags, Floats, Instants, Integers
from ...core.constants import SPEED_OF_LIGHT
from ...core.observations import LOST_LOCK, SystemObservations
from ...core.time import MINUTE
from ...gnss.signals import carrier_frequency

UPPER_BANDS_HZ: Final = 1.5e9
"""A signal's partner is across this divide: close frequencies would magnify the phase's noise."""

_LONGEST_GAP: Final = 5 * MINUTE
_SHORTEST_ARC: Final = 10
_GROSS_CODE_ERROR_M: Final = 20.0
_LEAST_PHASE_STEP_M: Final = 0.04  # a slip of one cycle on both L1 and L2 gives 0.054
_SURE_PHASE_STEP_M: Final = 1.0  # or a phase that slips all the time would pass as noisy
_LEAST_WIDE_LANE_STEP_M: Final = 1.2  # slips that the phases' difference cannot see, such as 9 and 7, give 1.7
_LEAST_CODE_STEP_M: Final = 5.0
_STEP_IN_MEDIANS: Final = 9.0  # six standard deviations
_MILLISECOND_M: Final = SPEED_OF_LIGHT / 1000


class Pairing(NamedTuple):
    """The phases that serve a code: on its own band, and on a distant one."""

    phase: str
    partner: str | None


@dataclass(frozen=True)
class Carriers:
    """A value for each of the satellite's rows."""

    flagged: Flags
    """The receiver lost lock on some carrier that it was tracking."""
    slipped: Flags
    """That, or some carrier jumped."""
    slips: Mapping[str, Flags]
    """By code, those of the phases that serve it."""
    multipath_m: Mapping[str, Floats]
    """By code. NaN for a row that is not used."""


def pair_signals(system: str, table: SystemObservations) -> dict[str, Pairing]:
    """By code. Of the phases that would do, the one that this satellite has most often."""
    counts = {name: int(np.isfinite(column).sum()) for name, column in table.values.items()}
    phases = sorted((name for name in counts if name[0] == "L" and counts[name]), key=lambda name: -counts[name])
    upper = {name: carrier_frequency(system, name[1]) > UPPER_BANDS_HZ for name in phases}
    pairings = {}
    for code in (name for name in counts if name[0] == "C" and counts[name]):
        if own := [name for name in phases if name[1] == code[1]]:
            phase = f"L{code[1:]}" if f"L{code[1:]}" in own else own[0]
            pairings[code] = Pairing(phase, next((name for name in phases if upper[name] != upper[phase]), None))
    return pairings


def examine_carriers(
    system: str, table: SystemObservations, times: Instants, channel: int | None, used: Flags
) -> Carriers:
    """`table` holds one satellite, and `times` is by row. With no `channel`, only the receiver's flags count."""
    losses, flags = {}, {}
    for name in (name for name in table.values if name[0] == "L"):
        lost = table.loss_of_lock.get(name, np.zeros(len(table), np.uint8)) & LOST_LOCK > 0
        losses[name] = np.cumsum(lost)
        rows = np.flatnonzero(np.isfinite(table.values[name]))
        flags[name] = np.zeros(len(table), bool)
        flags[name][rows] = lost[rows] & ~_after_gap(times[rows])
    slips, multipath = {}, {}
    for code, (phase, partner) in pair_signals(system, table).items():
        other = partner or phase
        slips[code] = flags[phase] | flags[other]
        own_hz, other_hz = (carrier_frequency(system, name[1], channel or 0) for name in (phase, other))
        rows = np.flatnonzero(np.isfinite(table.values[code] + table.values[phase] + table.values[other]))
        if channel is None or len(rows) < _SHORTEST_ARC:
            continue
        own_m = table.values[phase][rows] * SPEED_OF_LIGHT / own_hz
        code_minus_phase = _without_clock_jumps(table.values[code][rows] - own_m)
        known = _after_gap(times[rows]) | (np.diff((losses[phase] + losses[other])[rows], prepend=0) > 0)
        if partner is None:
            slips[code][rows] |= _lasting_steps(code_minus_phase, known, _LEAST_CODE_STEP_M)
            continue
        difference = own_m - table.values[partner][rows] * SPEED_OF_LIGHT / other_hz
        errors = code_minus_phase - 2 / ((own_hz / other_hz) ** 2 - 1) * difference
        steps = _phase_steps(difference, times[rows], known)
        wide_lane = errors
        if np.isfinite(other_code := table.values.get(f"C{partner[1:]}", np.full(len(table), np.nan))[rows]).all():
            # Melbourne and Wübbena's combination averages the two codes' noise.
            codes = other_hz / (own_hz + other_hz) * (other_code - table.values[code][rows])
            wide_lane = code_minus_phase + codes - other_hz / (own_hz - other_hz) * difference
        steps |= _lasting_steps(wide_lane, known | steps, _LEAST_WIDE_LANE_STEP_M)
        slips[code][rows] |= steps
        multipath[code] = np.full(len(table), np.nan)
        arcs, kept = np.cumsum(known | steps, dtype=np.int64), used[rows]
        multipath[code][rows[kept]] = _about_arc_means(errors[kept], arcs[kept])
    flagged = np.any([np.zeros(len(table), bool), *flags.values()], axis=0)
    return Carriers(flagged, np.any([flagged, *slips.values()], axis=0), slips, multipath)


def _after_gap(times: Instants) -> Flags:
    return np.diff(times, prepend=times[:1] - 2 * _LONGEST_GAP) > _LONGEST_GAP


def _without_clock_jumps(code_minus_phase_m: Floats) -> Floats:
    """Some receivers step their codes by whole milliseconds, and leave the phases."""
    steps = np.diff(code_minus_phase_m, prepend=code_minus_phase_m[0])
    return np.asarray(code_minus_phase_m - np.cumsum(np.rint(steps / _MILLISECOND_M)) * _MILLISECOND_M)


def _limits(steps: Floats, least: float) -> Floats:
    """They rise with the noise around: low satellites, and a restless ionosphere."""
    return np.asarray(np.maximum(least, _STEP_IN_MEDIANS * median_filter(np.abs(steps), 21, mode="mirror")))


def _phase_steps(difference_m: Floats, times: Instants, known: Flags) -> Flags:
    """Steps in the difference of two phases, beyond the ionosphere's rate at the time."""
    rows = np.flatnonzero(~known)
    steps, elapsed = difference_m[rows] - difference_m[rows - 1], times[rows] - times[rows - 1]
    found = np.zeros(len(times), bool)
    if len(rows):
        # Without the step itself, or a third of the residuals would be zero and hide the noise.
        rate = sum(
            median_filter(sign * steps / elapsed, footprint=np.array([1, 1, 0, 1, 1]), mode="mirror") * sign / 2
            for sign in (1, -1)
        )
        residuals = steps - rate * elapsed
        longer = np.maximum(elapsed / np.median(elapsed), 1)
        found[rows] = (
            np.abs(residuals) > np.minimum(_limits(residuals, _LEAST_PHASE_STEP_M), _SURE_PHASE_STEP_M) * longer
        )
    return found


def _lasting_steps(series_m: Floats, known: Flags, least_m: float) -> Flags:
    """Steps after which the level stays: a code's outlier comes back."""
    steps = np.where(known, 0.0, np.diff(series_m, prepend=series_m[0]))
    level, limits = np.cumsum(steps), _limits(steps, least_m)
    found = np.abs(steps) > limits
    for row in np.flatnonzero(found).tolist():
        before, after = level[max(row - 5, 0) : row], level[row : row + 5]
        change = (np.median(after) - np.median(before)) * np.sign(steps[row])
        found[row] = min(len(before), len(after)) >= 3 and change > limits[row]
    return found


def _about_arc_means(errors_m: Floats, arcs: Integers) -> Floats:
    residuals = np.full(len(errors_m), np.nan)
    for rows in np.split(np.arange(len(arcs)), np.flatnonzero(np.diff(arcs)) + 1):
        if len(rows) >= _SHORTEST_ARC:
            sound = rows[np.abs(errors_m[rows] - np.median(errors_m[rows])) < _GROSS_CODE_ERROR_M]
            residuals[sound] = errors_m[sound] - errors_m[sound].sum() / max(len(sound), 1)
    return residuals

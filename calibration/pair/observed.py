"""Raw differences from two receivers' observations.

The receivers' measurements are paired by whole second and satellite. Their true instants of measurement differ, so the
range's change in between is removed first. The baseline is then solved from the differences of carrier phase and code,
or checked against them if it was given, and its geometry is removed. What remains of each code is visited − reference,
averaged over five minutes for each satellite. Without ephemerides the baseline is taken as zero, and its likely size
enters the uncertainty.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Final

import numpy as np

from ...core.arrays import Floats, Instants, Integers
from ...core.constants import SPEED_OF_LIGHT
from ...core.errors import DataError
from ...core.navigation import Navigation
from ...core.observations import Observations, Position, SystemObservations
from ...core.robust import group_medians, robust_sd
from ...core.satellites import SYSTEM_NAMES
from ...core.time import MILLISECOND, SECOND, nearest_multiple, seconds_between
from ...gnss.codes import SIGNALS, Signal
from ...gnss.ranges import broadcast_orbits, sight, states_at_emission
from ...gnss.selection import choose_ephemerides, ephemerides_of
from ...gnss.signals import carrier_frequency
from .baseline import Baseline, Ranges, range_change, solve_baseline
from .differences import Differences

AVERAGING: Final = 300 * SECOND
ELEVATION_MASK_DEG: Final = 5.0

_OUTLIER_NS: Final = 20.0
_FURTHEST_TAGS: Final = 50 * MILLISECOND
_NS_PER_METRE: Final = 1e9 / SPEED_OF_LIGHT
_BASELINE_MASK: Final = math.radians(10.0)
_WRONG_BASELINE_M: Final = 1.0
_ONE_ANTENNA_M: Final = 0.1
_FURTHEST_WITHOUT_EPHEMERIS_M: Final = 10.0


@dataclass(frozen=True)
class _Common:
    """The rows of one constellation that both receivers have, with the geometry seen from the reference."""

    system: str
    reference: SystemObservations
    visited: SystemObservations
    times: Instants
    timing_m: Floats
    """What the range gains between the two receivers' true instants of measurement."""
    directions: Floats
    distances: Floats
    elevations: Floats

    @property
    def signals(self) -> list[Signal]:
        return [signal for signal in SIGNALS.values() if signal.system == self.system]

    def code_m(self, signal: Signal) -> Floats:
        return signal.pseudoranges(self.visited) - signal.pseudoranges(self.reference) - self.timing_m

    def ranges(self, metres: Floats) -> Ranges:
        keep = np.isfinite(metres) & ~(self.elevations < _BASELINE_MASK)
        numbers = self.reference.number.astype(np.int64)
        return Ranges(self.times[keep], numbers[keep], metres[keep], self.directions[keep], self.distances[keep])

    def phases(self) -> Iterator[Ranges]:
        """One for each band. GLONASS is left out: it adds little, and each channel has its own wavelength."""
        for band in dict.fromkeys(signal.band for signal in self.signals if self.system != "R"):
            first, second = (_best_phase(table, band) for table in (self.reference, self.visited))
            if first is not None and second is not None:
                yield self.ranges(
                    (second - first) * SPEED_OF_LIGHT / carrier_frequency(self.system, band) - self.timing_m
                )


def observed_differences(
    reference: Observations,
    visited: Observations,
    navigation: Navigation | None,
    position: Position | None,
    warnings: list[str],
    baseline_m: Position | None = None,
    mask_deg: float = ELEVATION_MASK_DEG,
    surveyed: bool = False,
) -> tuple[dict[str, Differences], Baseline]:
    """By code. `position` is the reference antenna's, to some metres. With no navigation, one antenna is assumed."""
    seconds, *epochs = _common_epochs(reference.times, visited.times)
    commons = []
    for system in (one for one in reference.systems if one in visited.systems and one != "S"):
        common = _common_rows(system, (reference, visited), epochs, seconds, navigation, position)
        if common is not None and len(common.times):
            commons.append(common)
        elif common is not None:
            warnings.append(f"{SYSTEM_NAMES[system]} is left out: there is no healthy ephemeris for its observations.")
    if not commons:
        cause = "the navigation data have no ephemeris for it" if navigation else "they share no satellite in it"
        raise DataError(f"The receivers have {len(seconds)} epochs in common, but {cause}.")
    if surveyed and baseline_m is not None and navigation is not None:
        baseline = Baseline(np.array(baseline_m), "given")
    else:
        baseline = _baseline(commons, navigation is not None, baseline_m, warnings)
    codes = {}
    for common in commons:
        geometry_m = range_change(common.directions, common.distances, baseline.vector_m)
        for signal in common.signals:
            values_ns = (common.code_m(signal) - geometry_m) * _NS_PER_METRE
            values_ns[common.elevations < math.radians(mask_deg)] = np.nan
            if np.isfinite(values_ns).any():
                codes[signal.name] = _averaged(common, values_ns)
    return codes, baseline


def _common_epochs(reference: Instants, visited: Instants) -> tuple[Instants, Integers, Integers]:
    """Their whole seconds, and the index of each in both."""
    whole = [np.flatnonzero(np.abs(t - nearest_multiple(t, SECOND)) <= _FURTHEST_TAGS) for t in (reference, visited)]
    seconds, first, second = np.intersect1d(
        nearest_multiple(reference[whole[0]], SECOND), nearest_multiple(visited[whole[1]], SECOND), return_indices=True
    )
    if not len(seconds):
        raise DataError("There is too little overlap: the receivers have no epoch in common.")
    return seconds, whole[0][first], whole[1][second]


def _common_rows(
    system: str,
    both: tuple[Observations, Observations],
    epochs: list[Integers],
    seconds: Instants,
    navigation: Navigation | None,
    position: Position | None,
) -> _Common | None:
    tables, keys = [], []
    for observations, own in zip(both, epochs, strict=True):
        place, table = np.full(len(observations), -1), observations.systems[system]
        place[own] = np.arange(len(own))
        tables.append(table.rows(place[table.epoch] >= 0))
        keys.append(place[tables[-1].epoch] * 1000 + tables[-1].number)
    shared, *rows = np.intersect1d(keys[0], keys[1], return_indices=True)
    first, second = (table.rows(own) for table, own in zip(tables, rows, strict=True))
    ranges, apart = np.full((2, len(shared)), np.nan)
    for signal in reversed([one for one in SIGNALS.values() if one.system == system]):
        one, other = signal.pseudoranges(first), signal.pseudoranges(second)
        present = np.isfinite(other - one)
        ranges[present], apart[present] = one[present], (other - one)[present]
    keep, times = np.isfinite(ranges), seconds[shared // 1000]
    if not keep.any():
        return None
    tags = both[0].times[first.epoch]
    # tag − pseudorange/c is when the signal left, whatever the receiver's clock shows.
    later_s = seconds_between(tags, both[1].times[second.epoch]) - apart / SPEED_OF_LIGHT
    if navigation is None or position is None:
        rates = _range_rates(
            times, first.number.astype(np.int64), ranges - seconds_between(times, tags) * SPEED_OF_LIGHT
        )
        keep &= np.isfinite(rates)
        count = int(keep.sum())
        rates, geometry = rates[keep], (np.zeros((count, 3)), np.ones(count), np.full(count, np.nan))
    else:
        records = ephemerides_of(navigation, system)
        # One choice serves an averaging interval.
        slots, index = np.unique(times // AVERAGING * 1000 + first.number, return_inverse=True)
        chosen = choose_ephemerides(records, slots % 1000, slots // 1000 * AVERAGING, AVERAGING)[index]
        keep &= chosen >= 0
        if not keep.any():
            nothing = np.empty(0)
            return _Common(system, first.rows(keep), second.rows(keep), times[keep], nothing, nothing, nothing, nothing)
        states = states_at_emission(broadcast_orbits(records[chosen[keep]]), tags[keep], ranges[keep])
        path = sight(states, position)
        rates, geometry = (
            (states.velocity * path.direction).sum(axis=1),
            (path.direction, path.distance, path.elevation),
        )
    return _Common(system, first.rows(keep), second.rows(keep), times[keep], rates * later_s[keep], *geometry)


def _range_rates(times: Instants, numbers: Integers, ranges: Floats) -> Floats:
    """From each satellite's next or previous pseudorange."""
    order = np.lexsort([times, numbers])
    gaps = np.diff(times[order]) / SECOND
    forward = np.diff(ranges[order]) / np.where((np.diff(numbers[order]) == 0) & (gaps <= 300), gaps, np.nan)
    after, before = np.append(forward, np.nan), np.insert(forward, 0, np.nan)
    rates = np.empty(len(order))
    rates[order] = np.where(np.abs(before) < np.nan_to_num(np.abs(after), nan=np.inf), before, after)
    return rates


def _best_phase(table: SystemObservations, band: str) -> Floats | None:
    columns = [np.where(cycles == 0, np.nan, cycles) for code, cycles in table.values.items() if code[:2] == "L" + band]
    return max(columns, key=lambda cycles: int(np.isfinite(cycles).sum()), default=None)


def _baseline(commons: list[_Common], has_orbits: bool, given: Position | None, warnings: list[str]) -> Baseline:
    if given is not None and not any(given):
        return Baseline(np.zeros(3), "given")
    if not has_orbits:
        if given is not None:
            raise DataError("A baseline cannot be applied without ephemerides; give a navigation file.")
        return _unsolved(commons, warnings)
    # GLONASS codes differ by channel, which would pass for geometry.
    usable = [common for common in commons if common.system != "R"] or commons
    codes = [common.ranges(common.code_m(signal)) for common in usable for signal in common.signals]
    solved = solve_baseline(codes, [ranges for common in usable for ranges in common.phases()])
    if given is not None:
        if solved and (off_m := math.dist(given, solved.vector_m)) > max(0.15, 10 * solved.uncertainty_m):
            vector = " ".join(f"{metres:.3f}" for metres in solved.vector_m)
            doubt = f"{solved.source} gives {vector} for visited − reference, {off_m:.2f} m from it."
            if off_m > max(_WRONG_BASELINE_M, 30 * solved.uncertainty_m):
                raise DataError(f"The given baseline is wrong: {doubt}")
            warnings.append(f"The given baseline is used, but {doubt}")
            directions = np.concatenate([ranges.directions for ranges in codes])
            effect_m = abs(float(directions.mean(axis=0) @ (np.array(given) - solved.vector_m)))
            return Baseline(np.array(given), "given", effect_m)
        return Baseline(np.array(given), "given")
    if solved is None:
        raise DataError("There is too little overlap to solve the baseline; log for longer, or give it.")
    if solved.source == "code":
        warnings.append("The carrier phase does not give the baseline, so it comes from code.")
    return solved


def _unsolved(commons: list[_Common], warnings: list[str]) -> Baseline:
    """With no orbits the baseline cannot be solved, but the spread between satellites shows its size."""
    usable = [common for common in commons if common.system != "R"] or commons
    common, signal = max(
        ((common, signal) for common in usable for signal in common.signals),
        key=lambda choice: int(np.isfinite(choice[0].code_m(choice[1])).sum()),
    )
    # Directions spread by about 0.4 along any axis, and turn by about 1e-4 rad/s.
    points = _averaged(common, common.code_m(signal) * _NS_PER_METRE)
    _, medians, index = group_medians(points.times, points.values_ns)
    size_m = robust_sd(points.values_ns - medians[index]) / _NS_PER_METRE / 0.4
    if (phase := max(common.phases(), key=lambda ranges: len(ranges.times), default=None)) is not None:
        size_m = min(size_m, _turning_m(phase))
    if size_m > _FURTHEST_WITHOUT_EPHEMERIS_M:
        raise DataError(
            f"The antennas are some {size_m:.0f} m apart, and that cannot be removed without ephemerides; give a "
            "navigation file."
        )
    if size_m > _ONE_ANTENNA_M:
        warnings.append(
            f"There is no navigation file, and the antennas may be {size_m:.1f} m apart: the differences keep that "
            "geometry, and their uncertainty allows for it. Give a navigation file to remove it."
        )
    return Baseline(np.zeros(3), "assumed zero", size_m if size_m > _ONE_ANTENNA_M else 0.0)


def _turning_m(phase: Ranges, lag: int = 900 * SECOND) -> float:
    """The baseline's size from how the satellites' phase differences diverge over a quarter of an hour."""
    keys = phase.times // SECOND * 1000 + phase.numbers
    _, earlier, later = np.intersect1d(keys + lag // SECOND * 1000, keys, return_indices=True)
    if len(later) < 40:
        return math.inf
    changes = phase.metres[later] - phase.metres[earlier]
    _, common, index = group_medians(phase.times[later], changes)
    return robust_sd(changes - common[index]) / (0.5e-4 * lag / SECOND)


def _averaged(common: _Common, values_ns: Floats) -> Differences:
    """Outliers are judged against their own epoch, so that a clock's step stays in the data and is found."""
    keep = np.isfinite(values_ns)
    _, medians, index = group_medians(common.times[keep], values_ns[keep])
    departures = values_ns[keep] - medians[index]
    keep[keep] = np.abs(departures) <= max(_OUTLIER_NS, 6 * robust_sd(departures))
    keys, index = np.unique(common.times[keep] // AVERAGING * 1000 + common.reference.number[keep], return_inverse=True)
    counts = np.bincount(index)
    means, elevations = (np.bincount(index, column[keep]) / counts for column in (values_ns, common.elevations))
    points = Differences(keys // 1000 * AVERAGING + AVERAGING // 2, keys % 1000, means, elevations, AVERAGING)
    # An interval that the data only touch is noisy, and would count as five minutes.
    slots, epochs = np.unique(np.unique(common.times[keep]) // AVERAGING, return_counts=True)
    return points.rows(np.isin(keys // 1000, slots[2 * epochs >= np.median(epochs)]))

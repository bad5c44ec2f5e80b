"""From two receivers' files to their checked raw differences.

There are two routes to the same `Comparison`: `observed.py` subtracts RINEX observations, and `tracked.py` subtracts
CGGTTS tracks. `checked` then drops the codes with too little overlap, and tests whether the receivers kept to one
clock. A fault in at least half of the codes tested is the clock's, and is an error. A fault in fewer only removes those
codes.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Final

import numpy as np

from ...core.constants import SPEED_OF_LIGHT
from ...core.errors import DataError
from ...core.observations import Position
from ...formats.delay_values import KnownDelays, moment_of
from ...formats.files import NOT_SAVED
from ...gnss.codes import SIGNALS, SYSTEM_WORDS
from ...gnss.geodesy import antenna_position, ground_place
from ...workflows.captures.records import read_navigation_files
from ..budget import ionosphere_free_pairs
from .baseline import Baseline
from .differences import Differences
from .observed import ELEVATION_MASK_DEG, observed_differences
from .one_clock import NOT_ONE_CLOCK, clock_fault
from .sources import (
    ALL_TIME,
    Files,
    ReceiverSource,
    Route,
    Window,
    expand,
    find_files,
    header_delays,
    read_rinex,
    read_tracks,
    within_days,
)
from .tracked import tracked_differences

LEAST_HOURS: Final = 0.5

_FEWEST_EPOCHS: Final = 3
_SIDE_BY_SIDE_M: Final = 1000.0
_FURTHEST_M: Final = 10_000.0


class TooLittleOverlapError(DataError):
    """The receivers have too little data in common so far; logging for longer may be enough."""


@dataclass(frozen=True)
class Options:
    navigation: Sequence[Path] = ()
    route: Route | None = None
    """By default RINEX, if both have it."""
    baseline_m: Position | None = None
    position: Position | None = None
    """Of the reference's antenna, where RINEX headers have none."""
    window: Window = ALL_TIME
    mask_deg: float = ELEVATION_MASK_DEG
    varying: bool = False
    """The difference is expected to vary, so the caller checks what its model leaves."""
    surveyed: bool = False
    """The given baseline is not checked against the data, which an antenna's axis offset would mislead."""


@dataclass(frozen=True)
class Comparison:
    route: Route
    codes: Mapping[str, Differences]
    """Visited − reference."""
    baseline: Baseline
    reference: KnownDelays = field(default_factory=KnownDelays)
    """As its record or its headers have them."""
    visited: KnownDelays = field(default_factory=KnownDelays)
    equipment: tuple[str, str] = ("", "")
    inputs: Sequence[Path] = ()
    warnings: Sequence[str] = ()

    @property
    def span(self) -> Window:
        """The middles of the first and the last averaging interval."""
        times = np.concatenate([one.times for one in self.codes.values()])
        return int(times.min()), int(times.max())

    @property
    def hours(self) -> float:
        return max(one.hours for one in self.codes.values())

    @property
    def geometry_ns(self) -> float:
        return self.baseline.uncertainty_m / SPEED_OF_LIGHT * 1e9

    def uncertainty_ns(self, code: str) -> float:
        """Of the raw difference: what the data show of noise, multipath and the baseline."""
        return math.hypot(self.codes[code].standard_error_ns, self.geometry_ns)


def compare_receivers(reference: ReceiverSource, visited: ReceiverSource, options: Options) -> Comparison:
    found = find_files(reference), find_files(visited)
    route = options.route or ("rinex" if found[0].rinex and found[1].rinex else "cggtts")
    for source, files in zip((reference, visited), found, strict=True):
        if not getattr(files, route):
            raise DataError(
                f"{source} has no {route.upper()} files; give RINEX for both receivers, or CGGTTS for both."
            )
    saved = [{path.resolve() for path in getattr(files, route) if path.parent != NOT_SAVED} for files in found]
    if twice := saved[0] & saved[1]:
        raise DataError.at(min(twice), None, "it is given for both receivers.")
    found = (
        _of_common_days(found[0], found[1], route, options.window),
        _of_common_days(found[1], found[0], route, options.window),
    )
    comparison = (_from_rinex if route == "rinex" else _from_cggtts)(found, (reference, visited), options)
    if not (options.varying and any(map(len, comparison.codes.values()))):
        comparison = checked(comparison)
    return replace(
        comparison,
        reference=_recorded(reference, comparison.span) or comparison.reference,
        visited=_recorded(visited, comparison.span) or comparison.visited,
    )


def checked(comparison: Comparison, *, may_drift: bool = False) -> Comparison:
    """Without the codes that have too few data. An error unless the receivers kept to one clock."""
    enough = {
        code: one
        for code, one in comparison.codes.items()
        if one.hours >= LEAST_HOURS and len(one.by_epoch[0]) >= _FEWEST_EPOCHS
    }
    if not enough:
        minutes = max((one.hours for one in comparison.codes.values()), default=0.0) * 60
        cause = next((f" {warning}" for warning in comparison.warnings if "is left out" in warning), "")
        raise TooLittleOverlapError(
            f"There is too little overlap: the receivers have {minutes:.0f} min of one code in common, and at least "
            f"{LEAST_HOURS * 60:.0f} min and three tracks are needed.{cause}"
        )
    warnings = list(comparison.warnings)
    if few := [code for code in comparison.codes if code not in enough]:
        warnings.append(f"There is too little overlap in {', '.join(few)}, so these are left out.")
    # Channel delays make GLONASS a poor witness, and a combination is noisier than its codes.
    single = {code: one for code, one in enough.items() if code in SIGNALS and not code.startswith("GLO")}
    witnesses = [code for code, one in single.items() if len(one) >= 4 * len(one.by_epoch[0])]
    witnesses = witnesses or [max(single or enough, key=lambda code: len(enough[code]))]
    faults = {
        code: fault
        for code in witnesses
        if (fault := clock_fault(enough[code], comparison.geometry_ns, may_drift=may_drift))
    }
    if 2 * len(faults) >= len(witnesses):
        raise DataError("In {}, {}.".format(*next(iter(faults.items()))))
    for code, fault in faults.items():
        warnings.append(f"{code} is left out: in it alone, {fault.removeprefix(NOT_ONE_CLOCK)}.")
    spoilt = {
        name for name, pair in ionosphere_free_pairs(enough).items() if any(one.name in faults for one in pair.signals)
    }
    steady = {code: one.without_stray_epochs() for code, one in enough.items() if code not in {*faults, *spoilt}}
    if stray := [code for code, one in steady.items() if one is not enough[code]]:
        warnings.append(f"Lone epochs far from the rest are left out of {', '.join(stray)}.")
    enough = steady
    if (length_m := comparison.baseline.length_m) > _SIDE_BY_SIDE_M:
        warnings.append(f"The antennas are {length_m:.0f} m apart: the atmosphere does not quite cancel.")
    order, systems = [*SIGNALS, *enough], list(SYSTEM_WORDS.values())
    codes = dict(sorted(enough.items(), key=lambda item: (systems.index(item[0][:3]), order.index(item[0]))))
    return replace(comparison, codes=codes, warnings=tuple(dict.fromkeys(warnings)))


def _of_common_days(own: Files, other: Files, route: Route, window: Window) -> Files:
    others = getattr(other, route)
    return Files(*(within_days(paths, others, window) for paths in (own.rinex, own.navigation, own.cggtts)))


def _combinations(codes: Mapping[str, Differences]) -> dict[str, Differences]:
    combined = {}
    for name, pair in ionosphere_free_pairs(codes).items():
        first, second = (codes[signal.name] for signal in pair.signals)
        ours, theirs = (one.times // one.interval * 1000 + one.numbers for one in (first, second))
        _, rows, others = np.intersect1d(ours, theirs, return_indices=True)
        if len(rows):
            values_ns = pair.combine([first.values_ns[rows], second.values_ns[others]])
            combined[name] = replace(first.rows(rows), values_ns=values_ns)
    return combined


def _from_rinex(
    found: tuple[Files, Files], sources: tuple[ReceiverSource, ReceiverSource], options: Options
) -> Comparison:
    warnings: list[str] = []
    (first, first_paths), (second, second_paths) = (read_rinex(one.rinex, options.window, warnings) for one in found)
    for source, observations in zip(sources, (first, second), strict=True):
        if not len(observations):
            raise TooLittleOverlapError(f"There is too little overlap: {source} has no observations in that time.")
    if max(first.times[0], second.times[0]) > min(first.times[-1], second.times[-1]):
        spans = (f"{_date(int(one.times[0]))} to {_date(int(one.times[-1]))}" for one in (first, second))
        raise TooLittleOverlapError("There is too little overlap: the data run from {} and from {} UTC.".format(*spans))
    if unmatched := [given for given in options.navigation if not expand(given)]:
        raise DataError.at(unmatched[0], None, "no navigation file is there.")
    paths = [path for given in options.navigation for path in expand(given)] or [
        *found[0].navigation,
        *found[1].navigation,
    ]
    navigation = (read_navigation_files(paths) or None) if paths else None
    places = [place for one in (first, second) if (place := antenna_position(one.site))]
    if len(places) == 2:
        _check_side_by_side(*places)
    position = options.position or next(iter(places), None)
    if navigation is not None:
        warnings += navigation.warnings
        if position is None:
            raise DataError("Neither RINEX header has a position; give the reference antenna's, to some metres.")
        ground_place(position)
    codes, baseline = observed_differences(
        first, second, navigation, position, warnings, options.baseline_m, options.mask_deg, options.surveyed
    )
    ours, theirs = (f"{one.site.receiver_type} {one.site.receiver_serial}".strip() for one in (first, second))
    inputs = [*first_paths, *second_paths, *paths]
    return Comparison(
        "rinex", codes | _combinations(codes), baseline, equipment=(ours, theirs), inputs=inputs, warnings=warnings
    )


def _from_cggtts(
    found: tuple[Files, Files], sources: tuple[ReceiverSource, ReceiverSource], options: Options
) -> Comparison:
    if options.baseline_m is not None:
        raise DataError("CGGTTS tracks were made with their headers' positions, so a baseline cannot be given.")
    warnings: list[str] = []
    first, second = (
        read_tracks(one.cggtts, options.window, warnings, source.made)
        for one, source in zip(found, sources, strict=True)
    )
    for source, files in zip(sources, (first, second), strict=True):
        if not files:
            raise TooLittleOverlapError(f"There is too little overlap: {source} has no tracks in that time.")
    days = set.intersection(*({mjd for file in own for mjd in file.tracks["mjd"].tolist()} for own in (first, second)))
    if not days:
        raise TooLittleOverlapError("There is too little overlap: the receivers have no day in common.")
    first, second = ([file for file in own if np.isin(file.tracks["mjd"], list(days)).any()] for own in (first, second))
    ours, theirs = first[-1].header, second[-1].header
    _check_side_by_side(ours.position_m, theirs.position_m)
    codes, position_effect_m = tracked_differences(first, second, options.mask_deg, warnings)
    return Comparison(
        "cggtts",
        codes,
        Baseline(np.subtract(theirs.position_m, ours.position_m), "headers", position_effect_m),
        header_delays(first),
        header_delays(second),
        (ours.receiver, theirs.receiver),
        [file.path for file in (*first, *second)],
        warnings,
    )


def _check_side_by_side(first: Position, second: Position) -> None:
    if (apart_m := math.dist(first, second)) > _FURTHEST_M:
        raise DataError(f"The receivers are not on one clock: their antennas are {apart_m / 1000:.0f} km apart.")


def _recorded(source: ReceiverSource, span: Window) -> KnownDelays | None:
    if source.delays is None:
        return None
    before, after = source.delays(span[0]), source.delays(span[1])
    old, new = before.as_delays(), after.as_delays()
    # A delay that was first measured during the visit held before that too.
    for name, was, now in (("CAB DLY", old.cable_ns, new.cable_ns), ("REF DLY", old.reference_ns, new.reference_ns)):
        if was is not None and now is not None and was != now:
            raise DataError(f"{source}: {name} changes from {was} to {now} ns within the data; use those on one side.")
    return after


def _date(instant: int) -> str:
    return f"{moment_of(instant):%Y-%m-%d %H:%M}"

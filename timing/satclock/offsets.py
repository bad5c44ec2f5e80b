"""Each satellite's clock offset from carrier-smoothed ranges (Rajaiah et al., 2022)."""

import warnings as python_warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Final, Literal, NamedTuple

import numpy as np

from ...core.arrays import Flags, Floats, Instants
from ...core.constants import SPEED_OF_LIGHT
from ...core.errors import UsageError
from ...core.navigation import Navigation
from ...core.observations import Observations, Position
from ...core.satellites import SYSTEM_NAMES
from ...core.series import Series
from ...core.time import HOUR, MILLISECOND, SECOND, nearest_multiple, seconds_between
from .ranges import ClockRanges, clock_ranges

_FEWEST_FOR_A_CLOCK: Final = 3
_SLIP_M: Final = 0.04
_IONOSPHERE_M_PER_S: Final = 0.002
_CODE_STEP_S: Final = 15 / SPEED_OF_LIGHT


class Observer(NamedTuple):
    name: str
    observations: Observations
    position: Position
    clock: Series | Literal["broadcast", "zero"] = "broadcast"
    """Receiver clock − system time, delays included: known, taken from the broadcast clocks, or left in."""


@dataclass(frozen=True)
class OffsetSettings:
    mask_deg: float = 15.0
    smoothing_s: float = 1800.0

    def __post_init__(self) -> None:
        if not (0 <= self.mask_deg < 90 and self.smoothing_s >= 0):
            raise UsageError("The mask must be from 0 to 90°, and the smoothing time must not be negative.")


class Offsets(NamedTuple):
    """Of one satellite."""

    times: Instants
    offsets_s: Floats
    """Satellite clock − system time, without the periodic relativistic term."""
    broadcast_s: Floats
    stations: Floats
    """How many saw it."""


def satellite_offsets(
    stations: Sequence[Observer], navigation: Navigation, settings: OffsetSettings, warnings: list[str]
) -> dict[str, Offsets]:
    """Stations that see a satellite together are weighted by sin² of its elevation."""
    parts: dict[str, list[tuple[Instants, Floats, Floats, Floats]]] = {}
    for station in stations:
        times = station.observations.times
        for system in station.observations.systems:
            ranges = clock_ranges(station.observations, navigation, station.position, system)
            smooth = smoothed(ranges, times, settings.smoothing_s)
            smooth[~(ranges.elevation >= np.radians(settings.mask_deg))] = np.nan
            offsets = smooth + _receiver_clock(station, ranges.broadcast_s - smooth)[:, None]
            warnings += _losses(station.name, system, ranges, np.isfinite(smooth) & np.isnan(offsets))
            # Tags that follow the receiver's clock stray by some milliseconds, in which no satellite clock moves.
            nominal = nearest_multiple(times, 20 * MILLISECOND)
            for column, name in enumerate(ranges.names):
                if (seen := np.isfinite(offsets[:, column])).any():
                    weights = np.sin(ranges.elevation[seen, column]) ** 2
                    part = nominal[seen], offsets[seen, column], ranges.broadcast_s[seen, column], weights
                    parts.setdefault(name, []).append(part)
    return {name: _combined(parts[name]) for name in sorted(parts)}


def smoothed(ranges: ClockRanges, times: Instants, window_s: float) -> Floats:
    """Hatch's filter on the ionosphere-free pair, where code and carrier do not diverge. A slip restarts it."""
    steps_s = np.diff(times, prepend=times[0] - SECOND) / SECOND
    usual_s = float(np.median(steps_s[1:])) if len(times) > 1 else 1.0
    moved_m = np.abs(np.diff(ranges.geometry_free_m, axis=0, prepend=np.nan))
    continues = (moved_m < _SLIP_M + _IONOSPHERE_M_PER_S * usual_s) & ~ranges.lost_lock
    continues &= (steps_s < 2.5 * usual_s)[:, None]
    gaps = ranges.code_s - ranges.carrier_s
    mean, count = np.zeros((2, gaps.shape[1]))
    longest = max(window_s / usual_s, 1.0)
    for gap, held in zip(gaps, continues, strict=True):
        goes_on = held & (np.abs(gap - mean) < _CODE_STEP_S)
        count = np.where(goes_on, np.minimum(count + 1, longest), 1.0)
        mean = gap[:] = np.where(goes_on, mean + (gap - mean) / count, gap)
    return ranges.carrier_s + gaps


def _receiver_clock(station: Observer, estimates: Floats) -> Floats:
    times, clock = station.observations.times, station.clock
    if isinstance(clock, Series):
        after = np.clip(np.searchsorted(clock.times, times), 1, len(clock) - 1)
        near = np.minimum(np.abs(clock.times[after] - times), np.abs(clock.times[after - 1] - times)) <= HOUR
        known = np.interp(seconds_between(times[0], times), seconds_between(times[0], clock.times), clock.values)
        return np.where(near, known, np.nan)
    if clock == "zero":
        return np.zeros(len(times))
    with python_warnings.catch_warnings(action="ignore"):  # an epoch may have no satellite
        departures = np.abs(estimates - np.nanmedian(estimates, axis=1, keepdims=True))
        typical = np.maximum(np.nanmedian(departures, axis=1, keepdims=True), 1e-9)
        mean = np.nanmean(np.where(departures <= 5 * typical, estimates, np.nan), axis=1)
    return np.where(np.isfinite(estimates).sum(axis=1) >= _FEWEST_FOR_A_CLOCK, mean, np.nan)


def _losses(station: str, system: str, ranges: ClockRanges, no_clock: Flags) -> list[str]:
    reasons: Mapping[str, Flags] = {
        "have no second frequency": ranges.tracked & ~ranges.paired,
        "have no healthy ephemeris": ranges.paired & np.isnan(ranges.code_s),
        "have no receiver clock, which needs three satellites of the system or a given series": no_clock,
    }
    counts = Counter({reason: int(np.count_nonzero(cells)) for reason, cells in reasons.items()})
    total = np.count_nonzero(ranges.tracked)
    return [
        f"{station}: {count} of {total} {SYSTEM_NAMES[system]} observations {reason}."
        for reason, count in counts.items()
        if count > total / 20
    ]


def _combined(parts: list[tuple[Instants, Floats, Floats, Floats]]) -> Offsets:
    times, offsets, broadcast, weights = (np.concatenate(column) for column in zip(*parts, strict=True))
    epochs, first, place = np.unique(times, return_index=True, return_inverse=True)
    mean = np.bincount(place, weights * offsets) / np.bincount(place, weights)
    return Offsets(epochs, mean, broadcast[first], np.bincount(place).astype(np.float64))

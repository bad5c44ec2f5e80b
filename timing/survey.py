"""The position of a fixed antenna, and its receiver's clock, from pseudoranges and broadcast orbits.

The receiver's clock is eliminated by subtracting the weighted mean of each epoch and code, which leaves three unknowns.
The iteration starts at the Earth's centre with geometry alone. Once there is a horizon, the atmosphere and the
elevation weights are added, and outliers are removed. The uncertainty comes from leaving out each satellite in turn,
and from the errors that all satellites share.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Final, NamedTuple

import numpy as np

from ..core.arrays import Flags, Floats, Instants, Integers
from ..core.constants import SPEED_OF_LIGHT
from ..core.display import readable
from ..core.errors import DataError
from ..core.navigation import Navigation
from ..core.observations import Observations, Position
from ..core.robust import sd_about_zero
from ..core.time import HOUR, MINUTE, SECOND, iso, nearest_multiple
from ..gnss.atmosphere import klobuchar, saastamoinen
from ..gnss.geodesy import Geodetic, local_frame, to_geodetic
from ..gnss.orbits import SatelliteStates
from ..gnss.ranges import Sight, broadcast_orbits, sight, states_at_emission
from ..gnss.selection import choose_ionosphere
from ..gnss.signals import carrier_frequencies
from .tracks.codes import TrackCode, choose_codes
from .tracks.compute import ELEVATION_MASK

_LEAST_INTERVAL: Final = 30 * SECOND
_MOST_EPOCHS: Final = 1500  # the errors last for many minutes, so more epochs would add nothing
_LEAST_SATELLITES: Final = 5
_OUTLIER_SIGMAS: Final = 5.0
_LEAST_SIGMA_M: Final = 0.05
_MOST_SIGMA_M: Final = 100.0
_USUAL_RANGE_ERROR_M: Final = {"G": 0.5, "R": 2.0, "E": 0.2, "C": 1.0, "J": 0.5, "I": 2.0}

# Standard uncertainties of what all satellites share, which their disagreement cannot show.
_TROPOSPHERE_SHARE: Final = 0.04  # 0.1 m at the zenith
_IONOSPHERE_SHARE: Final = 0.5  # of Klobuchar's model
_IONOSPHERE_TILT: Final = 0.25  # of that uncertainty, between the zenith and a horizon
_UNMODELLED_IONOSPHERE_M: Final = 4.0  # at the zenith
_ANTENNA_AND_FRAME_M: Final = (0.1, 0.1, 0.35)  # east, north, up: code patterns, multipath, tides, broadcast frames

_CHECK_MARGIN_M: Final = 20.0  # for what minutes of one sky cannot show of their own errors, such as a storm
_CHECK_SIGMAS: Final = 5.0
_MOST_CHECK_UNCERTAINTY_M: Final = 30.0


class PositionCheck(NamedTuple):
    offset_m: Floats
    """Solved − given: east, north and up."""
    is_wrong: bool


@readable
@dataclass(frozen=True)
class Survey:
    position: Position
    """Of the antenna's phase centre, in the frame of the broadcast orbits at the date of the data."""
    place: Geodetic
    uncertainty: tuple[float, float, float]
    """Standard uncertainties east, north and up."""
    first: int
    last: int
    codes: tuple[TrackCode, ...]
    satellites: int
    warnings: tuple[str, ...]
    marker: Position | None = None
    """Known only from the carrier phase, with the antenna's calibration."""


@dataclass(frozen=True)
class _Ranges:
    """One code's pseudoranges, free of the satellites' clocks and group delays."""

    code: TrackCode
    epoch: Integers
    number: Integers
    tags: Instants
    channel: Integers
    metres: Floats
    emitted: SatelliteStates


@dataclass(frozen=True)
class _Equations:
    """residual = design · (correction to the position) + the receiver's clock, for each epoch and code."""

    group: Integers
    satellite: Integers
    code: Integers
    residual: Floats
    design: Floats
    weight: Floats
    shared_errors: Floats
    """What one standard uncertainty adds to a residual: of the troposphere, the ionosphere, and its two tilts."""

    def without_clock(self, columns: Floats) -> Floats:
        """Less the weighted mean of their group, which is what estimating its clock does to them."""
        total = np.maximum(np.bincount(self.group, self.weight), np.finfo(float).tiny)
        means = np.stack([np.bincount(self.group, self.weight * column) / total for column in columns.T], -1)
        return np.asarray(columns - means[self.group])

    def solve(self) -> tuple[Floats, Floats]:
        """The correction, and the residuals after it."""
        design, residual = self.without_clock(self.design), self.without_clock(self.residual[:, None])[:, 0]
        weighted = design.T * self.weight
        correction = np.asarray(np.linalg.solve(weighted @ design, weighted @ residual), np.float64)
        return correction, residual - design @ correction


def survey(observations: Observations, navigation: Navigation) -> Survey:
    """One least-squares position for all the data, with a clock for each epoch and constellation.

    No first guess is needed. Ionosphere-free codes are used if there are any; else the broadcast model is.
    """
    if not len(observations):
        raise DataError("There are no observations to survey with.")
    first, last = observations.times[[0, -1]].tolist()
    observations = observations.epochs(_thinned(observations.times))
    found = [_ranges(code, observations, navigation) for code in choose_codes(observations, navigation)]
    found = [ranges for ranges in found if len(ranges.metres)]
    dual = [ranges for ranges in found if ranges.code.ionosphere_free]
    used = dual if _satellites(dual) >= _LEAST_SATELLITES else found
    if (count := _satellites(used)) < _LEAST_SATELLITES:
        raise DataError(
            f"A survey needs {_LEAST_SATELLITES} satellites with a healthy ephemeris, and the data from {iso(first)} "
            f"to {iso(last)} have {count}."
        )
    codes = tuple(ranges.code for ranges in used)
    try:
        position, equations = _refined(used, navigation, _rough_position(used))
        east, north, up = _uncertainty(equations, local_frame(position), codes).tolist()
    except np.linalg.LinAlgError:
        raise DataError("The satellites in these data are too few or too alike to fix a position.") from None
    x, y, z = position.tolist()
    warnings = []
    if last - first < 12 * HOUR:
        warnings.append(f"The data span {(last - first) / MINUTE:.0f} min; a whole day gives a better position.")
    if used is not dual:
        warnings.append("The data have one frequency, so the ionosphere limits the height.")
    satellites = len(set(equations.satellite[equations.weight > 0].tolist()))
    return Survey((x, y, z), to_geodetic(position), (east, north, up), first, last, codes, satellites, tuple(warnings))


def check_position(
    observations: Observations, navigation: Navigation, position: Position, limit_m: float
) -> PositionCheck | None:
    """Whether minutes of data put the antenna beyond that limit, and beyond doubt. None if they cannot tell yet."""
    try:
        solved = survey(observations, navigation)
    except DataError:
        return None
    offset_m = local_frame(np.array(position)) @ np.subtract(solved.position, position)
    doubt_m = float(np.linalg.norm(solved.uncertainty))
    is_wrong = bool(np.linalg.norm(offset_m) > limit_m + _CHECK_MARGIN_M + _CHECK_SIGMAS * doubt_m)
    return PositionCheck(offset_m, is_wrong) if is_wrong or doubt_m < _MOST_CHECK_UNCERTAINTY_M else None


def receiver_clock(
    observations: Observations, navigation: Navigation, position: Position, codes: Sequence[TrackCode] = ()
) -> Floats:
    """Receiver clock − system time at each epoch, in seconds, with the station's delays still in it.

    It is the median over the satellites of the first code, by default that of GPS. NaN where there is none.
    """
    clock = np.full(len(observations), np.nan)
    for code in (codes or choose_codes(observations, navigation))[:1]:
        equations = _equations([_ranges(code, observations, navigation)], navigation, np.array(position))
        visible = equations.weight > 0
        epoch, residual = equations.group[visible], equations.residual[visible]
        ordered = residual[np.lexsort([residual, epoch])]
        epochs, first, count = np.unique(epoch, return_index=True, return_counts=True)
        clock[epochs] = (ordered[first + (count - 1) // 2] + ordered[first + count // 2]) / 2 / SPEED_OF_LIGHT
    return clock


def _thinned(times: Instants) -> Flags:
    keep = np.diff(nearest_multiple(times, SECOND) // _LEAST_INTERVAL, prepend=-1) > 0
    return np.asarray(keep & ((np.cumsum(keep) - 1) % (keep.sum() // _MOST_EPOCHS + 1) == 0))


def _satellites(found: Sequence[_Ranges]) -> int:
    return sum(len(set(ranges.number.tolist())) for ranges in found)


def _ranges(code: TrackCode, observations: Observations, navigation: Navigation) -> _Ranges:
    table = observations.systems[code.system]
    metres = code.combine([signal.pseudoranges(table) for signal in code.signals])
    number, tags = table.number.astype(np.int64), observations.times[table.epoch]
    records, chosen = code.ephemerides(navigation, number, tags, 0)
    rows = (chosen >= 0) & ~np.isnan(metres)
    records = records[chosen[rows]]
    emitted = states_at_emission(broadcast_orbits(records), tags[rows], metres[rows])
    satellite_s = emitted.clock + emitted.relativity - code.combine(code.group_delays(records))
    channel = records["channel"] if code.system == "R" else np.zeros(len(records))
    corrected = metres[rows] + SPEED_OF_LIGHT * satellite_s
    return _Ranges(code, table.epoch[rows], number[rows], tags[rows], channel.astype(np.int64), corrected, emitted)


def _rough_position(found: Sequence[_Ranges]) -> Floats:
    """From the Earth's centre to within tens of metres, by geometry alone."""
    position = np.zeros(3)
    for _ in range(10):
        equations = _equations(found, None, position)
        correction, _ = equations.solve()
        position = position + correction
        if np.abs(correction).max() < 1e3:
            break
    return position


def _refined(found: Sequence[_Ranges], navigation: Navigation, position: Floats) -> tuple[Floats, _Equations]:
    for _ in range(6):
        equations = _reweighted(_equations(found, navigation, position))
        correction, _ = equations.solve()
        position = position + correction
        if np.abs(correction).max() < 30:
            return position, equations
    raise DataError("The pseudoranges do not settle on one position.")


def _equations(found: Sequence[_Ranges], navigation: Navigation | None, position: Floats) -> _Equations:
    """With no navigation the position is too rough for a horizon or an atmosphere."""
    parts = []
    for index, ranges in enumerate(found):
        path = sight(ranges.emitted, position)
        residual, weight, shared = ranges.metres - path.distance, np.ones(len(ranges.metres)), np.zeros((0, 4))
        if navigation is not None:
            place = to_geodetic(position)
            troposphere = saastamoinen(place, path.elevation)
            ionosphere, doubt = _ionosphere(ranges, navigation, place, path)
            residual -= troposphere + ionosphere
            weight = (path.elevation >= ELEVATION_MASK) / (1 + 1 / np.sin(np.maximum(path.elevation, 0.1)) ** 2)
            tilts = _IONOSPHERE_TILT * doubt * (local_frame(position)[:2] @ path.direction.T)
            shared = np.stack([_TROPOSPHERE_SHARE * troposphere, doubt, *tilts], -1)
        group, satellite = (values * len(found) + index for values in (ranges.epoch, ranges.number))
        parts.append((group, satellite, np.full(len(group), index), residual, -path.direction, weight, shared))
    return _Equations(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))


def _ionosphere(ranges: _Ranges, navigation: Navigation, place: Geodetic, path: Sight) -> tuple[Floats, Floats]:
    """The modelled delay and its standard uncertainty."""
    delay = np.zeros(len(ranges.metres))
    if ranges.code.ionosphere_free:
        return delay, delay
    doubt = _UNMODELLED_IONOSPHERE_M / np.sqrt(1 - (0.95 * np.cos(path.elevation)) ** 2)  # a shell at 350 km
    frequency = carrier_frequencies(ranges.code.system, ranges.code.signals[0].band, ranges.channel)
    for model, rows in choose_ionosphere(navigation, ranges.code.system, ranges.tags):
        delay[rows] = klobuchar(
            model, place, path.elevation[rows], path.azimuth[rows], ranges.tags[rows], frequency[rows]
        )
        doubt[rows] = _IONOSPHERE_SHARE * delay[rows]
    return delay, doubt


def _reweighted(equations: _Equations) -> _Equations:
    """Weight each constellation by its own scatter, and drop each epoch's worst range while it is an outlier."""
    prior = equations.weight.copy()
    for round_number in range(20):
        size = np.abs(equations.solve()[1]) * np.sqrt(prior)
        # A lone satellite only fixes its own clock, and its residual of zero says nothing of the scatter.
        telling = (prior > 0) & (np.bincount(equations.group, prior > 0)[equations.group] > 1)
        sigma = np.full(len(size), _MOST_SIGMA_M)
        for code in set(equations.code[telling].tolist()):
            own = equations.code == code
            sigma[own] = max(sd_about_zero(size[own & telling]), _LEAST_SIGMA_M)
        worst = np.zeros(equations.group.max() + 1)
        np.maximum.at(worst, equations.group, size)
        outliers = (size > _OUTLIER_SIGMAS * sigma) & (size == worst[equations.group])
        prior[outliers] = 0
        equations = replace(equations, weight=prior / sigma**2)
        if round_number and outliers.sum() <= len(size) // 2000:
            break
    if sigma.min() >= _MOST_SIGMA_M:
        raise DataError("The pseudoranges do not fit one fixed position: the antenna moved, or the data are wrong.")
    return equations


def _uncertainty(equations: _Equations, frame: Floats, codes: Sequence[TrackCode]) -> Floats:
    """East, north and up. A satellite's errors last for hours, so the formal uncertainty is far too small.

    The satellites' part is the jackknife's: how far the position moves without each in turn. A few satellites can
    agree by chance, so it is at least what their usual range errors would do. The errors that all share are added.
    """
    design, (_, residual) = equations.without_clock(equations.design) @ frame.T, equations.solve()
    weighted = design.T * equations.weight
    normal = weighted @ design
    shared = np.linalg.solve(normal, weighted @ equations.without_clock(equations.shared_errors))
    # Leaving a satellite out also changes its epochs' clocks, which makes it count for 1/(1 − its share).
    total = np.maximum(np.bincount(equations.group, equations.weight), np.finfo(float).tiny)[equations.group]
    counted = weighted / np.maximum(1 - equations.weight / total, 1e-6)
    range_error = np.array([_USUAL_RANGE_ERROR_M[code.system] for code in codes])[equations.code]
    jackknife, usual = np.zeros((2, 3))
    for satellite in set(equations.satellite[equations.weight > 0].tolist()):
        own = equations.satellite == satellite
        jackknife += np.linalg.solve(normal - counted[:, own] @ design[own], counted[:, own] @ residual[own]) ** 2
        usual += np.linalg.solve(normal, weighted[:, own] @ range_error[own]) ** 2
    return np.asarray(np.sqrt(np.maximum(jackknife, usual) + (shared**2).sum(axis=1) + np.square(_ANTENNA_AND_FRAME_M)))

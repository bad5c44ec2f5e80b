"""Two receivers on one site, compared by single differences of their carrier phases.

Over some hundred metres the orbits, the satellites' clocks and biases and the atmosphere cancel, so broadcast orbits
will do, and each frequency counts by itself with a third of the ionosphere-free combination's noise. One fit has the
vector between the antennas, a clock for each epoch and an ambiguity for each arc of each signal. The ambiguities of one
signal differ by whole cycles; once those are fixed, one bias for each signal is left. The carriers then give the
clock's shape, and the first code its level.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Final, NamedTuple

import numpy as np

from ...core.arrays import Flags, Floats, Instants, Integers
from ...core.constants import SPEED_OF_LIGHT
from ...core.delays import Delays
from ...core.errors import DataError, UsageError
from ...core.navigation import Navigation
from ...core.observations import Observations
from ...core.robust import own_group_medians, sd_about_zero
from ...core.series import Description, Series
from ...core.time import HOUR, MINUTE, SECOND
from ...gnss.geodesy import local_frame
from ...gnss.precise.antennas import Antenna, receiver_antenna
from ..links.likeness import distinct_names
from ..tracks.codes import TrackCode
from ._differences import Differences, ReceiverPair, wanted_codes
from ._fit import Known, elevation_factor, shared_ambiguities
from ._fixing import correlated_epochs, lasting_variances
from ._integers import Whole, find_integers
from ._jumps import carrier_breaks
from ._least_squares import Equations, Estimate, solve_least_squares
from ._rows import Notes
from ._station import total_delay
from ._steps import slips_and_spikes
from ._uncertainty import level_variances
from .inputs import Model
from .integers import FixedArc, IntegerClock, Stretch

TECHNIQUE: Final = "short baseline"

_LONG_M: Final = 1e3
_TOO_LONG_M: Final = 20e3
_SHORTEST_ARC: Final = 5 * MINUTE
_LONGEST_GAP: Final = 5 * MINUTE
_BLOCK: Final = 2 * HOUR
_SLIP_M: Final = 0.05  # half a cycle is 0.095 m
_ROUGH_DRIFT_M_S: Final = 2e-3  # of a phase, for a place that is ten metres off
_CODE_SIGMA_M: Final = 2.0
_LEAST_PHASE_SIGMA_M: Final = 5e-4
_PRIOR_M: Final = 1e3
_SIGMAS: Final = 5.0
_LEAST_FIXED: Final = 2


@dataclass(frozen=True)
class BaselineSettings:
    codes: tuple[str, ...] = ()
    """The level is that of the first. By default a pair or else one signal, of GPS and of Galileo."""
    interval_s: int = 30
    mask_deg: float = 10.0


@dataclass(frozen=True)
class Baseline:
    vector: Floats
    """First antenna − second, Earth-fixed, in metres. Without their calibrations it joins the phase centres."""
    east_north_up: Floats
    sigma: Floats
    """East, north and up."""
    fixed_share: float
    phase_rms: float
    clock: IntegerClock
    """First − second."""
    left_out: Mapping[str, int]
    warnings: tuple[str, ...]


class _Fit(NamedTuple):
    estimate: Estimate
    """Its first three unknowns move the first antenna: east, north and up."""
    times: Instants
    clock: Floats
    columns: Integers
    """Of each row's ambiguity, among the unknowns."""
    ambiguities: Floats
    phase_residuals: Floats
    code_residuals: Floats


def needed_codes(settings: BaselineSettings) -> list[TrackCode]:
    """Those that these settings can use. A UsageError if the settings are wrong."""
    if not 0 <= settings.mask_deg < 60 or not 1 <= settings.interval_s <= 300:
        raise UsageError("The mask is from 0 to 60 degrees, and the interval from 1 to 300 seconds.")
    return [code for codes in wanted_codes(settings.codes) for code in codes]


def solve_baseline(
    pair: Sequence[Observations],
    navigation: Navigation,
    delays: Sequence[Delays],
    antennas: Sequence[Antenna],
    settings: BaselineSettings,
) -> Baseline:
    needed_codes(settings)
    notes = Notes(warnings=[*pair[0].warnings, *pair[1].warnings, *navigation.warnings])
    receivers = ReceiverPair(pair, navigation, settings.codes, settings.interval_s, notes)
    own, other = receivers.codes[0]
    calibrations, (first, second) = _calibrations(pair, antennas, notes), receivers.rough_positions()
    _check_length(math.dist(first, second), notes)
    # The first fit only places the antenna, well enough to see the smallest slip and to model the air at its height.
    rows = _screened(receivers.differences((first, second), calibrations), settings, _ROUGH_DRIFT_M_S, Notes())
    rough = _fit(rows, 0.01)
    first = first + rough.estimate.unknowns[:3] @ local_frame(first)
    rows = _screened(receivers.differences((first, second), calibrations), settings, 0.0, notes)
    sizes = np.abs(_fit(rows, 0.01).phase_residuals) / elevation_factor(rows.direction)
    noise = max(sd_about_zero(sizes), _LEAST_PHASE_SIGMA_M)
    rows = _in_arcs(rows.rows(notes.keep({"phase outlier": sizes > _SIGMAS * max(noise, 0.002)})), notes)

    starts = np.flatnonzero(np.diff(rows.lock, prepend=-1))
    breaks = carrier_breaks(rows.time, rows.lock)
    group = np.searchsorted(breaks, rows.time[starts], "right") * (rows.signal.max() + 1) + rows.signal[starts]
    floating = _fit(rows, noise * correlated_epochs(rows.time) ** 0.5)
    whole = _whole_cycles(rows, floating, starts, group)
    known = Known(np.where(whole.fixed, group, -1)[rows.lock], whole.integers[rows.lock] * rows.wavelength)
    if not (known.group[rows.signal == 0] >= 0).any():
        raise DataError(
            f"No ambiguity of {own.signals[0].name} could be fixed, and a float baseline is not given. "
            f"The phases fit to {noise * 1000:.1f} mm at the zenith; the span may be too short, or an antenna "
            "may have moved."
        )
    found = _fit(rows, noise, known)
    delay_s = total_delay(own, delays[0], notes) - total_delay(other, delays[1], notes)
    code_weights = (rows.signal == 0) / elevation_factor(rows.direction) ** 2
    variances = level_variances(rows.time, rows.satellite, code_weights, found.code_residuals, breaks)
    about = _description(pair, receivers.codes, delays, all(calibrations), notes)
    series = Series(
        found.times,
        found.clock / SPEED_OF_LIGHT - delay_s,
        np.sqrt(variances) / SPEED_OF_LIGHT,
        about.name,
        description=about,
    )
    frame = local_frame(first)
    vector = first + found.estimate.unknowns[:3] @ frame - second
    return Baseline(
        vector,
        frame @ vector,
        np.sqrt(found.estimate.variances[:3] * correlated_epochs(rows.time)),
        float(np.mean(known.group >= 0)),
        float(np.sqrt(np.mean(found.phase_residuals**2))),
        _integer_clock(rows, found, whole, known, series, delay_s),
        dict(+notes.left_out),
        (*notes.warnings, *(f"Not applied: {model} ({cause})." for model, cause in notes.not_applied.items())),
    )


def _calibrations(pair: Sequence[Observations], antennas: Sequence[Antenna], notes: Notes) -> list[Antenna | None]:
    """Of both antennas or of neither: one alone would add its whole offset."""
    names = [" ".join(one.site.antenna_type.split()) or "an antenna with no name" for one in pair]
    found = [receiver_antenna(antennas, one.site.antenna_type, one.site.antenna_serial) for one in pair]
    if all(found):
        return found
    if antennas:
        notes.not_applied[Model.RECEIVER_ANTENNA] = f"{names[found.index(None)]} is not in the ANTEX file"
    elif names[0] != names[1]:
        notes.not_applied[Model.RECEIVER_ANTENNA] = f"{' and '.join(names)} differ, and no ANTEX file is given"
    return [None, None]


def _check_length(length_m: float, notes: Notes) -> None:
    if length_m > _TOO_LONG_M:
        raise DataError(
            f"The antennas are {length_m / 1000:.0f} km apart, which is no short baseline; use 'refsys link fixed'."
        )
    if length_m > _LONG_M:
        notes.warnings.append(
            f"The antennas are {length_m / 1000:.1f} km apart. The atmosphere's difference, some picoseconds for each "
            "kilometre, stays in the link."
        )


def _screened(rows: Differences, settings: BaselineSettings, drift_m_s: float, notes: Notes) -> Differences:
    """A slip is a step that the other carriers of the same two epochs do not share."""
    rows = rows.rows(notes.keep({"below the mask": rows.direction[:, 2] < math.sin(math.radians(settings.mask_deg))}))
    epoch, elapsed = np.unique(rows.time, return_inverse=True)[1], np.diff(rows.time, prepend=0)
    runs_on = (
        (np.diff(rows.lock, prepend=-1) == 0) & (np.diff(epoch, prepend=0) == 1) & (elapsed <= _LONGEST_GAP + SECOND)
    )
    steps = np.where(runs_on, np.diff(rows.phase, prepend=0.0), 0.0)
    steps[runs_on] -= own_group_medians(epoch[runs_on], steps[runs_on])
    slips, spikes = slips_and_spikes(steps, _SLIP_M + drift_m_s * elapsed / SECOND * runs_on)
    rows = replace(rows, lock=np.cumsum(slips | ~runs_on)).rows(notes.keep({"phase outlier": spikes}))
    return _in_arcs(rows, notes)


def _in_arcs(rows: Differences, notes: Notes) -> Differences:
    """With `lock` numbering the arcs from zero. A lone carrier that crosses a break is cut there."""
    while len(rows.time):
        stretch = np.searchsorted(carrier_breaks(rows.time, rows.lock), rows.time, "right")
        begins = (np.diff(rows.lock, prepend=-1) != 0) | (np.diff(stretch, prepend=-1) != 0)
        rows, starts = replace(rows, lock=np.cumsum(begins) - 1), np.flatnonzero(begins)
        short = (np.maximum.reduceat(rows.time, starts) - rows.time[starts] < _SHORTEST_ARC)[rows.lock]
        if not short.any():
            return rows
        rows = rows.rows(notes.keep({"arc too short": short}))
    raise DataError(f"No carrier above the mask runs on for {_SHORTEST_ARC // MINUTE} minutes at both receivers.")


def _fit(rows: Differences, phase_sigma: float, known: Known | None = None) -> _Fit:
    times, epoch = np.unique(rows.time, return_inverse=True)
    shared, rough = shared_ambiguities(rows.lock, rows.phase - rows.code, known)
    rough_clock = np.zeros(len(times))
    rough_clock[epoch] = own_group_medians(epoch, rows.code)
    code, phase = rows.code - rough_clock[epoch], rows.phase - rough_clock[epoch] - rough
    factor = elevation_factor(rows.direction)
    # Another constellation's code has its own bias, which would pull at the level.
    good_code = (rows.signal == 0) & (
        np.abs(code - own_group_medians(2 * epoch + (rows.signal == 0), code)) < 10 * _CODE_SIGMA_M
    )
    order = np.argsort(np.tile(epoch, 2), kind="stable")
    source, is_phase = order % len(epoch), order < len(epoch)
    observed = Equations(
        np.column_stack([np.tile([0, 1, 2], (len(order), 1)), 3 + shared[source]]),
        np.column_stack([-rows.direction[source], is_phase]),
        np.concatenate([phase, code])[order],
        np.concatenate([(phase_sigma * factor) ** -2, good_code * (_CODE_SIGMA_M * factor) ** -2])[order],
    )
    block = np.unique(times // _BLOCK, return_inverse=True)[1][epoch[source]]
    found = solve_least_squares(observed, epoch[source], block, [], np.full(4 + shared.max(), _PRIOR_M**-2))
    residuals = np.empty(len(order))
    residuals[order] = observed.residuals(found.unknowns) - found.clocks[epoch[source]]
    phase_residuals, code_residuals = residuals.reshape(2, -1)
    ambiguities = rough + found.unknowns[3 + shared]
    return _Fit(
        found, times, rough_clock + found.clocks, 3 + shared, ambiguities, phase_residuals, good_code * code_residuals
    )


def _whole_cycles(rows: Differences, floating: _Fit, starts: Integers, group: Integers) -> Whole:
    wavelength = rows.wavelength[starts]
    covariance = floating.estimate.covariance(floating.columns[starts]) / np.outer(wavelength, wavelength)
    weights = elevation_factor(rows.direction) ** -2
    lasting = lasting_variances(rows.lock, weights, floating.phase_residuals / rows.wavelength)
    return find_integers(
        floating.ambiguities[starts] / wavelength, covariance + np.diag(lasting), group, rows.signal[starts]
    )


def _integer_clock(
    rows: Differences, found: _Fit, whole: Whole, known: Known, series: Series, delay_s: float
) -> IntegerClock:
    """The first signal's cycles are those that a link resolves."""
    epoch = np.searchsorted(found.times, rows.time)
    held: Flags = np.bincount(epoch, known.group >= 0) >= _LEAST_FIXED
    kept, stretches = np.zeros(len(series), bool), []
    for group in np.unique(known.group[(known.group >= 0) & (rows.signal == 0)]):
        own = np.flatnonzero(known.group == group)
        if (mine := held & (np.bincount(epoch[own], minlength=len(held)) > 0)).any():
            kept |= mine
            parts = np.split(own, np.flatnonzero(np.diff(rows.lock[own])) + 1)
            arcs = tuple(_fixed_arc(rows, whole, int(part[0]), int(part[-1])) for part in parts)
            offset_s = float(found.ambiguities[own[0]] - known.whole_m[own[0]]) / SPEED_OF_LIGHT + delay_s
            first, last = found.times[mine][[0, -1]].tolist()
            stretches.append(Stretch(first, last, offset_s, 0.0, arcs))
    return IntegerClock(series, float(rows.wavelength[0]) / SPEED_OF_LIGHT, 0.0, tuple(stretches)).only(kept)


def _fixed_arc(rows: Differences, whole: Whole, first: int, last: int) -> FixedArc:
    """One signal has no wide lane, and its wind-up cancels."""
    span, arc = (int(rows.time[first]), int(rows.time[last])), rows.lock[first]
    cycles, residual = int(whole.integers[arc]), float(whole.residuals[arc])
    return FixedArc(str(rows.satellite[first]), *span, 0, cycles, 0.0, residual, 0.0, 0.0)


def _description(
    pair: Sequence[Observations],
    codes: Sequence[tuple[TrackCode, TrackCode]],
    delays: Sequence[Delays],
    antennas: bool,
    notes: Notes,
) -> Description:
    calibrated = Model.DELAYS not in notes.not_applied
    own, other = codes[0]
    unlike = f"The ends use {own.name} and {other.name}, so the satellites' code biases do not cancel in the level."
    clock, reference = distinct_names([one.site.marker for one in pair])
    return Description(
        clock,
        reference,
        TECHNIQUE,
        codes=tuple(dict.fromkeys(code.name for both in codes for code in both)),
        corrections=(Model.RECEIVER_ANTENNA.value,) * antennas,
        calibrated=calibrated,
        calibration="; ".join(dict.fromkeys(f"CAL_ID {one.cal_id}" for one in delays if calibrated)),
        caveats=(unlike,) * (own != other),
    )

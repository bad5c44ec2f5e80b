"""Single differences between two receivers: each one's observations less its own geometry, by the same ephemeris."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final, NamedTuple

import numpy as np

from ...core.arrays import Floats, Instants, Integers, Strings
from ...core.constants import SPEED_OF_LIGHT
from ...core.errors import DataError, UsageError
from ...core.navigation import Navigation
from ...core.observations import HALF_CYCLE_UNRESOLVED, LOST_LOCK, Observations
from ...core.satellites import satellite_name
from ...gnss.atmosphere import saastamoinen
from ...gnss.geodesy import local_frame, to_geodetic
from ...gnss.orbits import SatelliteStates
from ...gnss.precise.antennas import Antenna
from ...gnss.ranges import broadcast_orbits, sight, states_at_emission
from ..tracks.codes import TrackCode, possible_codes
from ._measurements import carrier, frequencies, lost_milliseconds, observed_count, thinned
from ._rows import Notes, Rows
from ._station import rough_position
from .continuous import same_epochs

_DEFAULT_CODES: Final = (("GPS:L3P", "GPS:C1"), ("GAL:L3E", "GAL:E1"))
_LEAST_SHARE: Final = 0.5  # of the best-observed alternative, for a preferred code to be taken


@dataclass(frozen=True)
class Differences(Rows):
    """First receiver − second, in metres. In order of signal, satellite and time."""

    satellite: Strings
    signal: Integers
    """Counted through the signals of all codes."""
    time: Instants
    code: Floats
    """Of the whole code, ionosphere-free if it is a pair."""
    phase: Floats
    wavelength: Floats
    lock: Integers
    direction: Floats
    """East, north and up."""


class _Tracked(NamedTuple):
    """One receiver's view of one constellation, with a row for each satellite and epoch that both receivers have."""

    code: Floats
    phases: list[Floats]
    locks: list[Integers]
    emitted: SatelliteStates


def wanted_codes(requests: Sequence[str]) -> list[list[TrackCode]]:
    """For each constellation, the codes that would serve, the preferred one first."""
    found = []
    for names in [(request,) for request in requests] or _DEFAULT_CODES:
        if not (codes := [code for name in names for code in possible_codes(name) if code.system in "GE"]):
            raise UsageError(f"{names[0]!r} is not a code of GPS or Galileo, such as L3P, L3E or GPS:C1.")
        found.append([code for code in codes if code.system == codes[0].system])
    if len({codes[0].system for codes in found}) < len(found):
        raise UsageError("Give one code for each constellation.")
    return found


class ReceiverPair:
    """What does not depend on the antennas' places is worked out once."""

    def __init__(
        self,
        pair: Sequence[Observations],
        navigation: Navigation,
        requests: Sequence[str],
        interval_s: int,
        notes: Notes,
    ) -> None:
        shared = same_epochs(pair[0].times, pair[1].times) if all(map(len, pair)) else (np.zeros(0, np.int64),) * 2
        kept = thinned(pair[0].times[shared[0]], interval_s)
        self._epochs = [own[kept] for own in shared]
        self._times = pair[0].times[self._epochs[0]]
        if not len(self._times):
            raise DataError("The two receivers have no epoch in common.")
        self.codes: list[tuple[TrackCode, TrackCode]] = []
        """For each constellation, the two receivers'. They are on the same carriers."""
        self._systems: list[tuple[Integers, Integers, list[_Tracked]]] = []
        for codes in wanted_codes(requests):
            chosen = _best_pair(pair, codes)
            if chosen and (tracked := self._track(pair, navigation, chosen, notes)):
                self.codes.append(chosen)
                self._systems.append(tracked)
            elif requests or chosen:
                lacking = "a healthy ephemeris" if chosen else "code and carrier phase at both receivers"
                notes.warnings.append(f"{(chosen or codes)[0].name} is left out for want of {lacking}.")
        if not self.codes:
            raise DataError(
                " ".join(["The receivers share no carrier of GPS or Galileo that can be used.", *notes.warnings[-2:]])
            )

    def rough_positions(self) -> list[Floats]:
        """From each receiver's own codes, to some metres."""
        _, epoch, tracked = self._systems[0]
        return [
            rough_position(
                one.emitted.position, one.code + SPEED_OF_LIGHT * (one.emitted.clock + one.emitted.relativity), epoch
            )
            for one in tracked
        ]

    def differences(self, positions: Sequence[Floats], antennas: Sequence[Antenna | None]) -> Differences:
        """The positions are those of the antennas' reference points."""
        parts: list[Differences] = []
        for (code, _), (number, epoch, tracked) in zip(self.codes, self._systems, strict=True):
            ends = [_computed(code, *end) for end in zip(tracked, positions, antennas, strict=True)]
            computed = [first - second for first, second in zip(ends[0][0], ends[1][0], strict=True)]
            names = np.array([satellite_name(code.system, n) for n in range(number.max() + 1)], "U3")[number]
            ranges = tracked[0].code - tracked[1].code - code.combine(computed)
            for index, hertz in enumerate(frequencies(code)):
                begins = np.any([np.diff(one.locks[index], prepend=-1) != 0 for one in tracked], axis=0)
                phase = tracked[0].phases[index] - tracked[1].phases[index] - computed[index]
                signal, wavelength = np.full(len(epoch), len(parts)), np.full(len(epoch), SPEED_OF_LIGHT / hertz)
                lock = np.cumsum(begins) + (parts[-1].lock[-1] if parts else 0)
                parts.append(
                    Differences(names, signal, self._times[epoch], ranges, phase, wavelength, lock, ends[0][1])
                )
        return Differences.join(parts)

    def _track(
        self, pair: Sequence[Observations], navigation: Navigation, codes: Sequence[TrackCode], notes: Notes
    ) -> tuple[Integers, Integers, list[_Tracked]] | None:
        """With each row's satellite number and epoch."""
        count = len(self._times)
        ends = [_measured(one, code, epochs) for one, code, epochs in zip(pair, codes, self._epochs, strict=True)]
        keys, *rows = np.intersect1d(ends[0][0], ends[1][0], return_indices=True)
        number, epoch = np.divmod(keys, count)
        records, chosen = codes[0].ephemerides(navigation, number, self._times[epoch], 0)
        if not (usable := notes.keep({"no healthy ephemeris": chosen < 0})).any():
            return None
        orbits, tracked = broadcast_orbits(records[chosen[usable]]), []
        for one, epochs, (_, ranges, phases, locks), own in zip(pair, self._epochs, ends, rows, strict=True):
            used = own[usable]
            emitted = states_at_emission(orbits, one.times[epochs[epoch[usable]]], ranges[used])
            tracked.append(_Tracked(ranges[used], [p[used] for p in phases], [n[used] for n in locks], emitted))
        return number[usable], epoch[usable], tracked


def _best_pair(pair: Sequence[Observations], codes: list[TrackCode]) -> tuple[TrackCode, TrackCode] | None:
    """One code for both where that is well observed, and otherwise each receiver's own on the same carriers."""
    first, second = (
        {code: observed_count(one.systems[code.system], code) if code.system in one.systems else 0 for code in codes}
        for one in pair
    )
    counts = {(a, b): min(first[a], second[b]) for a in codes for b in codes if frequencies(a) == frequencies(b)}
    usable = [both for both, count in counts.items() if count > _LEAST_SHARE * max(counts.values())]
    return min(usable, key=lambda both: (not both[0].ionosphere_free, both[0] != both[1]), default=None)


def _measured(
    observations: Observations, code: TrackCode, epochs: Integers
) -> tuple[Integers, Floats, list[Floats], list[Integers]]:
    """At those epochs: keys of satellite and epoch, the code, and each signal's phase in metres and count of locks."""
    table = observations.systems[code.system]
    table = table.rows(np.argsort(table.number, kind="stable"))
    ranges = code.combine([signal.pseudoranges(table) for signal in code.signals])
    rows, phases, locks = np.isin(table.epoch, epochs) & np.isfinite(ranges), [], []
    for signal, hertz in zip(code.signals, frequencies(code), strict=True):
        cycles, flags = carrier(table, signal.band, one_signal=True)
        phases.append(cycles * (SPEED_OF_LIGHT / hertz))
        # Counted before the thinning, so that a loss of lock between two kept epochs is not missed.
        locks.append(np.cumsum((flags & LOST_LOCK > 0) | (np.diff(table.number, prepend=-1) != 0)))
        rows &= np.isfinite(cycles) & (flags & HALF_CYCLE_UNRESOLVED == 0)
    number, epoch = table.number[rows].astype(np.int64), np.searchsorted(epochs, table.epoch[rows])
    repair = lost_milliseconds(epoch, number, (ranges - phases[0])[rows])
    return number * len(epochs) + epoch, ranges[rows], [p[rows] + repair for p in phases], [n[rows] for n in locks]


def _computed(
    code: TrackCode, tracked: _Tracked, position: Floats, antenna: Antenna | None
) -> tuple[list[Floats], Floats]:
    """The range of each signal, and the directions."""
    path = sight(tracked.emitted, position)
    direction = path.direction @ local_frame(position).T
    ranges = (
        path.distance - SPEED_OF_LIGHT * tracked.emitted.clock + saastamoinen(to_geodetic(position), path.elevation)
    )
    if antenna is None:
        return [ranges] * len(code.signals), direction
    centres = [antenna.combination(code.system, [signal.band]) for signal in code.signals]
    zenith_angle = np.pi / 2 - path.elevation
    return [
        ranges + one.variation(zenith_angle, path.azimuth) - direction @ one.offset[[1, 0, 2]] for one in centres
    ], direction

"""The satellites of a laboratory: where they truly are, what their clocks truly read, and what they broadcast."""

import functools
from typing import Final, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats, Integers, Table
from ...core.errors import ConfigError
from ...core.navigation import SYSTEM_SCALES, LeapAnnouncement, Navigation, TimeOffset
from ...core.satellites import SYSTEM_NAMES, satellite_name
from ...core.time import DAY, HOUR, SECOND, WEEK, gps_day
from ...core.utc import LeapTable
from ..laboratory.faults import CLOCK_FAULTS
from ..laboratory.truth import Laboratory
from ._clocks import Clocks
from ._ephemerides import Ephemerides
from ._orbits import Orbits
from .atmosphere import Atmosphere

_LEAP_NOTICE_DAYS: Final = 180


class TrueStates(NamedTuple):
    """A row for each instant and a column for each satellite, as precise products give them."""

    numbers: Integers
    position: Floats
    """Earth-fixed, with X, Y, Z as the last axis. The satellites' antennas are at their centres of mass."""
    velocity: Floats
    clock: Floats
    """Satellite clock − GPS time in seconds, without the periodic relativistic term.

    It is that of L1 with L2 for GPS, QZSS and GLONASS, of E1 with E5a, of B3, and of NavIC's L5 with S.
    """


class OnAir(NamedTuple):
    ephemerides: Table
    """One for each satellite and message of a system."""
    until: int


class Constellation:
    def __init__(self, laboratory: Laboratory, system: str) -> None:
        origin = laboratory.start // HOUR * HOUR - DAY
        self.orbits = Orbits(system, origin, laboratory.random(f"orbits {system}"))
        self.clocks = Clocks(laboratory, system, self.orbits.numbers, origin)
        self.ephemerides = Ephemerides(laboratory, system, self.orbits, self.clocks)
        offsets_ns: dict[str, float] = dict(laboratory.description.sky.system_time_ns.items())
        self.time_offset_s = offsets_ns.get(system, 0.0) * 1e-9
        """The system's time − GPS time."""


class Sky:
    """Get a laboratory's one sky with `laboratory.shared(Sky)`."""

    def __init__(self, laboratory: Laboratory) -> None:
        self._laboratory = laboratory
        self.systems = "".join(dict.fromkeys(laboratory.description.sky.systems))
        self.atmosphere = Atmosphere(laboratory)
        self._constellations = {system: Constellation(laboratory, system) for system in self.systems}
        self._records = functools.lru_cache(maxsize=512)(self._make_records)
        for name in laboratory.description.sky.transmit_delay_ns:
            self.check_satellite(name)
        for fault in laboratory.faults:
            if fault.kind in CLOCK_FAULTS and fault.target[1:].isdigit() and fault.target[0] in SYSTEM_NAMES:
                self.check_satellite(fault.target)

    def constellation(self, system: str) -> Constellation:
        if system not in self._constellations:
            raise ConfigError(f"The sky has no {SYSTEM_NAMES.get(system, system)}; its systems are {self.systems}.")
        return self._constellations[system]

    def check_satellite(self, name: str) -> None:
        if name[:1] not in SYSTEM_NAMES:
            raise ConfigError(f"'{name}' is no satellite: they are named like G07.")
        names = [satellite_name(name[0], number) for number in self.constellation(name[0]).orbits.numbers.tolist()]
        if name not in names:
            raise ConfigError(f"The sky has no satellite {name}; that system has {', '.join(names)}.")

    def true_states(self, system: str, instants: ArrayLike) -> TrueStates:
        constellation, times = self.constellation(system), np.atleast_1d(np.asarray(instants, np.int64))
        numbers, clocks = constellation.orbits.numbers, constellation.clocks
        everyone = np.arange(len(numbers))
        clock = clocks.trend(everyone, times[:, None])[0] + clocks.departure(everyone, times)
        position, velocity = constellation.orbits.states(everyone, times[:, None])
        return TrueStates(numbers, position, velocity, clock + constellation.time_offset_s)

    def phase_biases(self, system: str, band: str) -> Floats:
        """The cycles that each satellite's carrier holds, besides its code's group delay."""
        count = len(self.constellation(system).orbits.numbers)
        if not self._laboratory.description.sky.phase_biases:
            return np.zeros(count)
        return self._laboratory.random(f"phase biases {system}{band}").uniform(-0.5, 0.5, count)

    def on_air(self, system: str, instant: int) -> OnAir:
        ephemerides = self.constellation(system).ephemerides
        issue = ephemerides.issue_at(instant)
        return OnAir(self._records(system, issue, len(self._laboratory.faults)), ephemerides.start_of(issue + 1))

    def parameters(self, instant: int) -> Navigation:
        """What is broadcast besides ephemerides. UTC is GPS time here, whole seconds aside."""
        offsets = [
            TimeOffset(SYSTEM_SCALES[system] + other, constellation.time_offset_s, 0.0, _reference(system, instant))
            for system, constellation in self._constellations.items()
            for other in (("UT", "GP") if system in "ER" else ("UT",))
        ]
        return Navigation(
            ionosphere=tuple(
                self.atmosphere.broadcast_model(system, instant) for system in self.systems if system not in "RS"
            ),
            time_offsets=tuple(offsets),
            leaps=(leap_announcement(self._laboratory.leaps, instant),),
        )

    def navigation(self, start: int, end: int, systems: str | None = None) -> Navigation:
        """All that the satellites broadcast from `start` to `end`, wherever they are."""
        parts = [self.parameters(start)]
        for system in systems or self.systems:
            instant = start
            while instant <= end:
                records, instant = self.on_air(system, instant)
                parts.append(Navigation(state_vectors=records) if system in "RS" else Navigation(records))
        return Navigation.join(parts)

    def _make_records(self, system: str, issue: int, _fault_count: int) -> Table:
        """The count is part of the cache's key: a fault can be added at any time."""
        return self._constellations[system].ephemerides.records(issue)


def _reference(system: str, instant: int) -> int:
    """Of the time offsets. GPS and QZSS put it about three days ahead, in steps of 4096 s; Galileo, at midnight."""
    if system in "GJ":
        ahead = instant // DAY * DAY + 3 * DAY
        return ahead - ahead % WEEK % (4096 * SECOND)
    return instant // DAY * DAY if system == "E" else instant // WEEK * WEEK


def leap_announcement(leaps: LeapTable, instant: int) -> LeapAnnouncement:
    current = int(leaps.gps_minus_utc_at(instant))
    for mjd, future in leaps.steps:
        if 0 <= mjd - gps_day(instant) <= _LEAP_NOTICE_DAYS and future != current:
            return LeapAnnouncement(current, future, mjd)
    return LeapAnnouncement(current, current)

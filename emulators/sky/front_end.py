"""The generated sky as one receiver has it, through its antenna, cable and channels."""

import math
from dataclasses import fields
from typing import Final, NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts2, chebvander

from ...core.arrays import Floats, Instants, Integers, Table
from ...core.constants import EARTH_GM, EARTH_ROTATION_RATE, SPEED_OF_LIGHT
from ...core.errors import ConfigError
from ...core.navigation import Navigation
from ...core.satellites import satellite_name
from ...core.time import DAY, MINUTE
from ...gnss.geodesy import local_frame
from ...gnss.signals import carrier_frequencies
from ..laboratory.sky import SignalPath, delay_ns_of
from ..laboratory.truth import Laboratory
from ._orbits import GLONASS_CHANNELS
from .atmosphere import IONOSPHERE_FREQUENCY
from .augmentation import Augmentation
from .reception import CHANNEL, Reception, event_times
from .sky import Constellation, OnAir, Sky

_TYPICAL_NEARNESS_M: Final = 3.5e6  # a visible satellite's distance from the Earth's centre − its range
_SURVEY_STEP: Final = 5 * MINUTE
_SURVEY_MARGIN: Final = math.radians(3.0)  # no satellite rises faster than this in one step
_NODES: Final = chebpts2(7)
_CARRIER_MULTIPATH: Final = 0.01
_MULTIPATH_FALL: Final = math.radians(40.0)
_UNMODELLED_IONOSPHERE: Final = 0.2


class _Sight(NamedTuple):
    """A row for each instant and a column for each satellite."""

    direction: Floats
    range_m: Floats
    """All that the signals of a satellite share: distance, relativity and the trend of its clock."""
    rate_m_s: Floats


class FrontEnd:
    """Receivers on one antenna share its multipath. `name` seeds the noise that is each one's own."""

    recorded = False

    def __init__(self, laboratory: Laboratory, name: str, path: SignalPath) -> None:
        self._laboratory, self._name, self._path = laboratory, name, path
        self._sky = laboratory.shared(Sky)
        antennas = laboratory.description.antennas
        antenna = next(iter(antennas)) if path.antenna is None and len(antennas) == 1 else path.antenna
        if antenna is None or antenna not in antennas:
            raise ConfigError(f"The antenna of '{name}' must be one of the laboratory's: {', '.join(antennas)}.")
        self._antenna = antennas[antenna]
        self.position = self._antenna.position
        self._frame = local_frame(self.position)
        # Each reflector is a plane, given by the perpendicular to it: the ground, then two walls.
        random = laboratory.random(f"antenna {antenna}")
        walls = random.uniform(1.5, 4.0, (2, 3)) * random.choice([-1, 1], (2, 3)) * [1, 1, 0]
        self._reflectors = np.vstack([[0, 0, random.uniform(1.5, 2.5)], walls]) @ self._frame

    def check_satellite(self, name: str) -> None:
        self._sky.check_satellite(name)

    def on_air(self, system: str, instant: int) -> OnAir:
        return self._sky.on_air(system, instant)

    def parameters(self, instant: int) -> Navigation:
        return self._sky.parameters(instant)

    def sbas_correction(self, number: int, second: int) -> int | None:
        wanted = self._laboratory.description.sky.sbas_corrections
        return self._laboratory.shared(Augmentation).ending_at(number, second) if wanted else None

    def reception(self, times: Instants, signals: tuple[str, ...]) -> Reception:
        # With no system in common, an empty part still gives arrays of the right shape.
        systems = [system for system in self._sky.systems if any(signal[0] == system for signal in signals)]
        parts = [
            self._system_reception(system, [signal[1:] for signal in signals if signal[0] == system], times)
            for system in systems or self._sky.systems[0]
        ]
        joined = (np.concatenate([getattr(part, f.name) for part in parts], axis=-1) for f in fields(Reception)[1:])
        return Reception(times, *joined)

    def _system_reception(self, system: str, codes: list[str], times: Instants) -> Reception:
        constellation, atmosphere = self._sky.constellation(system), self._sky.atmosphere
        index = self._near_or_above_horizon(constellation, times)
        sight = self._interpolated_sight(constellation, index, times)
        east, north, up = np.moveaxis(sight.direction @ self._frame.T, -1, 0)
        elevation = np.arcsin(np.clip(up, -1, 1))
        ionosphere = atmosphere.ionosphere(self.position, sight.direction, times[:, None])
        shared = sight.range_m + atmosphere.troposphere(self.position, elevation, times[:, None])
        shared -= SPEED_OF_LIGHT * constellation.clocks.departure(index, event_times(times))
        shared -= self._antenna.axis_offset_m * np.hypot(east, north)

        def each(by_satellite: Floats) -> Floats:
            return np.repeat(by_satellite, len(codes), axis=1)

        channels, satellite_delay, station_delay = self._channels(system, index, codes)
        ionosphere = each(ionosphere) * (IONOSPHERE_FREQUENCY / channels["frequency"]) ** 2
        elevation, sine = each(elevation), each(np.maximum(up, 0.05))
        code_error, phase_error = self._multipath(sight.direction, elevation, channels["frequency"], len(codes))
        random = self._laboratory.random(f"noise {self._name} {system} {event_times(times[:1])[0]}")
        noise = random.standard_normal((2, *sine.shape), np.float32) * np.sqrt(0.5 / sine)
        delay = SPEED_OF_LIGHT * (station_delay + self._changing_delay_s(times)[:, None])
        code_error += delay + self._path.code_noise_m * noise[0]
        phase_error += delay + self._path.phase_noise_m * noise[1]
        if self._path.daily_code_change_ns:
            code_error += SPEED_OF_LIGHT * np.tile(self._daily_code_delays_s(system, codes, times), len(index))
        if self._laboratory.description.sky.phase_biases:
            phase_error += self._phase_biases(system, index, codes) * SPEED_OF_LIGHT / channels["frequency"]
        common = each(shared) + SPEED_OF_LIGHT * satellite_delay
        return Reception(
            times,
            channels,
            tracked=elevation >= math.radians(self._antenna.horizon_deg),
            relocked=np.zeros(sine.shape, bool),
            range_m=common + ionosphere + code_error,
            phase_m=common - ionosphere + phase_error,
            rate_m_s=each(sight.rate_m_s),
            strength_db_hz=50.0 + 11.0 * np.log10(sine),
            elevation=elevation,
            azimuth=each(np.arctan2(east, north) % math.tau),
            error_m=code_error + _UNMODELLED_IONOSPHERE * ionosphere,
        )

    def _near_or_above_horizon(self, constellation: Constellation, times: Instants) -> Integers:
        first_of_step = np.diff(times // _SURVEY_STEP, prepend=-1) > 0
        position = constellation.orbits.states(
            np.arange(len(constellation.orbits.numbers)), times[first_of_step, None]
        )[0]
        line = position - self.position
        lowest = math.sin(math.radians(self._antenna.horizon_deg) - _SURVEY_MARGIN)
        return np.flatnonzero((line @ self._frame[2] > lowest * np.linalg.norm(line, axis=-1)).any(axis=0))

    def _interpolated_sight(self, constellation: Constellation, index: Integers, times: Instants) -> _Sight:
        """Over some minutes, a polynomial through a few nodes follows the geometry to micrometres."""
        span = int(times[-1] - times[0])
        if span > _SURVEY_STEP or len(times) <= 2 * len(_NODES):
            return self._sight(constellation, index, times)
        nodes = times[0] + np.rint((_NODES + 1) / 2 * span).astype(np.int64)
        at_times, at_nodes = (chebvander((t - times[0]) / span * 2 - 1, len(_NODES) - 1) for t in (times, nodes))
        weights = at_times @ np.linalg.inv(at_nodes)
        return _Sight(*(np.tensordot(weights, part, 1) for part in self._sight(constellation, index, nodes)))

    def _sight(self, constellation: Constellation, index: Integers, times: Instants) -> _Sight:
        """In the inertial frame that coincides with the Earth's at reception."""
        radius = constellation.orbits.elements["sqrt_a"][index] ** 2
        guess_s = (radius - _TYPICAL_NEARNESS_M) / SPEED_OF_LIGHT
        position, velocity = constellation.orbits.states(index, times[:, None], -guess_s)
        relativity = -2 * _dot(position, velocity) / SPEED_OF_LIGHT
        velocity = _turned_back(velocity + _spin(position), guess_s)
        line = _turned_back(position, guess_s) - self.position
        # The guess is good to 20 ms, in which the orbit is straight to 0.1 mm.
        distance = np.sqrt(_dot(line, line))
        direction = line / distance[..., None]
        receding = _dot(direction, velocity)
        line -= velocity * ((distance / SPEED_OF_LIGHT - guess_s) / (1 + receding / SPEED_OF_LIGHT))[..., None]
        distance = np.sqrt(_dot(line, line))
        radii = np.sqrt(_dot(position, position)) + math.hypot(*self.position)
        shapiro = 2 * EARTH_GM / SPEED_OF_LIGHT**2 * np.log((radii + distance) / np.maximum(radii - distance, 1.0))
        phase, frequency = constellation.clocks.trend(index, times[:, None])
        phase -= frequency * guess_s
        rate = (receding - direction @ _spin(np.array(self.position))) / (1 + receding / SPEED_OF_LIGHT)
        clock_m = SPEED_OF_LIGHT * (phase + constellation.time_offset_s) + relativity
        return _Sight(line / distance[..., None], distance + shapiro - clock_m, rate - SPEED_OF_LIGHT * frequency)

    def _channels(self, system: str, index: Integers, codes: list[str]) -> tuple[Table, Floats, Floats]:
        """With the delays, in seconds, that are broadcast and those that are not."""
        constellation, path = self._sky.constellation(system), self._path
        numbers = constellation.orbits.numbers[index].tolist()
        channels = np.zeros((len(index), len(codes)), CHANNEL)
        broadcast, hidden_ns = np.zeros((2, *channels.shape))
        slots = [GLONASS_CHANNELS[number] if system == "R" else 0 for number in numbers]
        transmit_ns = self._laboratory.description.sky.transmit_delay_ns
        by_satellite_ns = np.array([transmit_ns.get(satellite_name(system, number), 0.0) for number in numbers])
        if system == "R":
            by_satellite_ns += [path.glonass_channel_delay_ns.get(slot, 0.0) for slot in slots]
        for column, code in enumerate(codes):
            own = channels[:, column]
            own["system"], own["number"], own["code"], own["glonass_channel"] = system, numbers, code, slots
            own["frequency"] = carrier_frequencies(system, code[0], slots)
            broadcast[:, column] = constellation.clocks.signal_delay(code[0])[index]
            internal_ns = (
                delay_ns_of(part, system + code) for part in (path.internal_delay_ns, self._antenna.delay_ns)
            )
            hidden_ns[:, column] = by_satellite_ns + path.cable_delay_ns + sum(internal_ns)
        return channels.ravel(), broadcast.ravel(), hidden_ns.ravel() * 1e-9

    def _changing_delay_s(self, times: Instants) -> Floats:
        laboratory = self._laboratory
        delay_ns = self._path.delay_ns_per_day * ((times - laboratory.start) / DAY)
        if self._path.delay_ns_per_kelvin:
            room_c = np.array([laboratory.climate(instant).temperature_c for instant in times.tolist()])
            delay_ns += self._path.delay_ns_per_kelvin * (room_c - laboratory.description.room.temperature_c)
        return np.asarray(delay_ns * 1e-9)

    def _daily_code_delays_s(self, system: str, codes: list[str], times: Instants) -> Floats:
        """A row for each instant and a column for each code."""
        days, of_time = np.unique(event_times(times) // DAY, return_inverse=True)
        draws = [
            [self._laboratory.random(f"code delay {self._name} {system}{code} {day}").normal() for code in codes]
            for day in days.tolist()
        ]
        return np.asarray(np.array(draws)[of_time] * self._path.daily_code_change_ns * 1e-9)

    def _phase_biases(self, system: str, index: Integers, codes: list[str]) -> Floats:
        """The satellite's and the receiver's, in cycles, for each channel."""
        own = [
            self._laboratory.random(f"phase bias {self._name} {system}{code[0]}").uniform(-0.5, 0.5) for code in codes
        ]
        return np.ravel(np.transpose([self._sky.phase_biases(system, code[0])[index] for code in codes]) + own)

    def _multipath(self, direction: Floats, elevation: Floats, frequency: Floats, codes: int) -> tuple[Floats, Floats]:
        """Of code and carrier. It depends on the direction alone, so it repeats with the ground track."""
        detours = np.repeat(np.moveaxis(2 * direction @ self._reflectors.T, -1, 0), codes, axis=-1)
        angles = (detours * (math.tau / SPEED_OF_LIGHT * frequency)).astype(np.float32)
        size = (
            self._antenna.multipath_m * math.sqrt(2 / len(angles)) * np.exp((math.pi / 6 - elevation) / _MULTIPATH_FALL)
        )
        return size * np.cos(angles).sum(axis=0), size * _CARRIER_MULTIPATH * np.sin(angles).sum(axis=0)


def _dot(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.einsum("...x,...x->...", first, second))


def _spin(position: Floats) -> Floats:
    """The velocity that the Earth's rotation gives to a fixed point."""
    return np.asarray(position @ [[0, EARTH_ROTATION_RATE, 0], [-EARTH_ROTATION_RATE, 0, 0], [0, 0, 0]])


def _turned_back(vectors: Floats, elapsed_s: Floats) -> Floats:
    """Earth-fixed vectors of a moment ago, in the Earth-fixed frame of now."""
    sin, cos = np.sin(EARTH_ROTATION_RATE * elapsed_s), np.cos(EARTH_ROTATION_RATE * elapsed_s)
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.stack([x * cos + y * sin, y * cos - x * sin, z], axis=-1)

"""One receiver's carriers, split into its own clock and each satellite's, with a detector on each.

From each carrier range the broadcast orbit and clock are removed, and its change from epoch to epoch is taken. What all
satellites share in an epoch is the receiver's clock; it is estimated as a weighted mean without the satellites that
jump. The rest belongs to each satellite. Both are summed back to phases and fed to the detectors. An event that errors
of the orbit or the troposphere could explain is counted but not reported. Batches overlap by two epochs, which shows
how a new ephemeris has changed the rate.
"""

import bisect
import math
from collections import deque
from dataclasses import dataclass, field
from typing import Final, Literal, NamedTuple, TypeAlias

import numpy as np

from ...core.arrays import Floats
from ...core.constants import SPEED_OF_LIGHT
from ...core.navigation import Navigation
from ...core.observations import Observations, Position
from ...core.time import MINUTE, seconds_between
from .detector import AdaptiveDetector
from .events import Event
from .published import PublishedDetector
from .ranges import ClockRanges, clock_ranges
from .scan import Method
from .voting import Sighting

Reason: TypeAlias = Literal["gap", "loss of lock", "no second frequency", "no healthy ephemeris", "too few satellites"]

_FEWEST: Final = 3
_TO_TELL_THE_INTERVAL: Final = 8
_GATE: Final = 5.0**2
_SETTLED: Final = 20
_GONE_S: Final = 1200.0
_SLIP_M: Final = 0.02
# A broadcast orbit, the troposphere and a satellite's yaw bend a range by up to 2 µm/s², which looks like a ramp.
_LEAST_RAMP_PER_S: Final = 2e-6 / SPEED_OF_LIGHT
# The changes of frequency that errors of the range model can pass for. A broadcast orbit's error of 3 m turns once
# with the satellite, at 0.15 mrad/s. The troposphere's delay and its rate of change both grow towards the horizon.
_ORBIT_RATE: Final = 3.0 * 1.5e-4 / SPEED_OF_LIGHT
_ZENITH_TROPOSPHERE_RATE: Final = 1e-4 / SPEED_OF_LIGHT
_MEAN_RATE_OF_ONE: Final = 3 * _ORBIT_RATE  # in the mean of n satellites, this over √n
_DOUBT_EVERY_S: Final = 60.0


class Interruption(NamedTuple):
    t_s: float
    receiver: str
    satellite: str | None
    """None for all."""
    reason: Reason


class _Doubt(NamedTuple):
    """The fractional frequencies that the range model's errors can reach in the batch that ends at this time."""

    until_s: float
    orbit: float
    troposphere: float


@dataclass
class Stream:
    detector: AdaptiveDetector | PublishedDetector
    phase_s: float = 0.0
    last_s: float = -math.inf
    spans: deque[list[float]] = field(default_factory=lambda: deque(maxlen=64))
    """The first and last time of its recent unbroken runs."""
    splits: deque[tuple[float, float]] = field(default_factory=lambda: deque(maxlen=64))
    """When its carriers moved apart, and by how many metres."""
    doubts: deque[_Doubt] = field(default_factory=lambda: deque(maxlen=512))
    renewal_rate: float = 0.0
    """Undoes the changes of rate that new ephemerides brought."""
    overlap_step: float = math.nan
    rate: float = 0.0
    variance: float = 0.0
    count: int = 0

    def doubt(self, new: _Doubt) -> None:
        if len(self.doubts) > 1 and new.until_s - self.doubts[-2].until_s < _DOUBT_EVERY_S:
            new = _Doubt(*map(max, new, self.doubts.pop()))
        self.doubts.append(new)

    def explains(self, event: Event, tau0_s: float) -> bool:
        """Whether errors of the broadcast orbits or of the troposphere can have made it. Orbits make no step."""
        if event.drift_per_s is not None:
            return abs(event.drift_per_s) <= _LEAST_RAMP_PER_S
        ends = [one.until_s for one in self.doubts]
        last_s = event.detected_s if event.kind == "frequency_jump" else event.t_s
        during = list(self.doubts)[bisect.bisect_left(ends, event.t_s) : bisect.bisect_left(ends, last_s) + 1]
        if event.kind == "frequency_jump":
            return any(abs(event.size) <= one.orbit + one.troposphere for one in during)
        return any(abs(event.size) <= one.troposphere * tau0_s for one in during)


class ReceiverWatch:
    """It works on steps from epoch to epoch, in which the carriers' ambiguities drop out."""

    def __init__(
        self, name: str, position: Position, origin: int, method: Method, mask_deg: float, learning: int
    ) -> None:
        self.name, self._position, self._origin = name, position, origin
        self._method, self._mask, self._learning = method, math.radians(mask_deg), learning
        self.streams: dict[str | None, Stream] = {}
        self.reasons: dict[str | None, Reason | None] = {}
        """Why a satellite that is tracked is not watched at present."""
        self.judged: set[str] = set()
        """The satellites whose noise was learnt."""
        self.explained = 0
        """The events that were not reported, because errors of the range model can explain them."""
        self.tau0_s = math.nan
        self._tail = Observations.empty()

    def feed(self, fresh: Observations, navigation: Navigation) -> tuple[list[Sighting], list[Interruption]]:
        """At most some minutes at a time: one ephemeris serves them all."""
        if len(self._tail) and fresh.times[-1] < self._tail.times[-1] - MINUTE:  # it had the wrong date
            self._tail, self.streams, self.tau0_s = Observations.empty(), {}, math.nan
        overlap = len(self._tail)
        run = Observations.join([self._tail, fresh.between(int(self._tail.times[-1]) + 1, 2**62)]) if overlap else fresh
        if len(run) < (_TO_TELL_THE_INTERVAL if math.isnan(self.tau0_s) else overlap + 1):
            self._tail = run
            return [], []
        self._tail = run.epochs(np.arange(len(run)) >= len(run) - 2)
        times = seconds_between(self._origin, run.times)
        skip = 0 if math.isnan(self.tau0_s) else 1
        if not skip:
            self.tau0_s = float(f"{np.sort(np.diff(times))[(len(times) - 2) // 2]:.2g}")
        gaps = np.diff(times) > 1.5 * self.tau0_s
        breaks = [Interruption(t + self.tau0_s, self.name, None, "gap") for t in times[skip:-1][gaps[skip:]].tolist()]
        columns: dict[str, Floats] = {}
        for system in run.systems:
            ranges = clock_ranges(run, navigation, self._position, system, int(run.times[-1]))
            breaks += self._interruptions(ranges, times, 2 * skip)
            steps = np.diff(
                np.where(ranges.elevation >= self._mask, ranges.carrier_s - ranges.broadcast_s, np.nan), axis=0
            )
            steps[ranges.lost_lock[1:] | gaps[:, None]] = np.nan
            splits = np.diff(ranges.geometry_free_m, axis=0)
            for column in np.flatnonzero(np.isfinite(steps[skip:]).any(axis=0)).tolist():
                name = ranges.names[column]
                columns[name] = self._continued(name, times, steps[:, column], splits[:, column], skip)
                lowest = max(float(np.nanmin(ranges.elevation[:, column])), self._mask, math.radians(5))
                wet = _ZENITH_TROPOSPHERE_RATE / math.sin(lowest) ** 2
                self.streams[name].doubt(_Doubt(float(times[-1]), _ORBIT_RATE, wet))
        times, table = times[skip:], np.array(list(columns.values())).reshape(len(columns), len(times) - skip - 1).T
        common = self._common_steps([self.streams[name] for name in columns], table)
        too_few = np.isnan(common) & np.isfinite(table).any(axis=1)
        if too_few.any() and not self.reasons.get(None):
            breaks.append(Interruption(float(times[1:][too_few][0]), self.name, None, "too few satellites"))
        self.reasons[None] = "too few satellites" if too_few[-1] else None
        self._stream(None).doubt(_Doubt(float(times[-1]), _MEAN_RATE_OF_ONE / math.sqrt(max(len(columns), 1)), 0.0))
        sightings = self._detect(None, times, -common)
        for name, steps in columns.items():
            sightings += self._detect(name, times, steps - common)
        return sightings + self.retire(float(times[-1]) - _GONE_S), breaks

    def retire(self, before_s: float) -> list[Sighting]:
        """Finish the streams that ended before then."""
        sightings = []
        for name, stream in list(self.streams.items()):
            if -math.inf < stream.last_s < before_s:
                sightings += self._sightings(name, stream.detector.finish())
                if math.isfinite(before_s):
                    self.streams[name] = Stream(self._method.detector(self.tau0_s, self._learning), spans=stream.spans)
        return sightings

    def _stream(self, name: str | None) -> Stream:
        if name not in self.streams:
            self.streams[name] = Stream(self._method.detector(self.tau0_s, self._learning))
        return self.streams[name]

    def _continued(self, name: str, times: Floats, steps: Floats, splits: Floats, skip: int) -> Floats:
        """The step that overlaps the last batch shows what a new ephemeris has done to the rate."""
        stream = self._stream(name)
        if skip and abs(stream.last_s - times[1]) < self.tau0_s / 2 and math.isfinite(stream.overlap_step - steps[0]):
            stream.renewal_rate += (stream.overlap_step - steps[0]) / (times[1] - times[0])
        stream.overlap_step = float(steps[-1])
        apart = np.abs(splits) > _SLIP_M
        stream.splits.extend(zip(times[1:][apart].tolist(), splits[apart].tolist(), strict=True))
        return np.asarray(steps + stream.renewal_rate * np.diff(times))[skip:]

    def _common_steps(self, streams: list[Stream], table: Floats) -> Floats:
        """A weighted mean without the satellites that jump. Each one's own rate is removed, so it can come and go."""
        rate, variance, count = np.array([(s.rate, s.variance, s.count) for s in streams]).reshape(-1, 3).T
        common = np.full(len(table), np.nan)
        for row, steps in enumerate(table):
            seen = np.flatnonzero(np.isfinite(steps))
            if len(seen) < _FEWEST:
                continue
            own, settled = steps[seen] - rate[seen], count[seen] >= _SETTLED
            departures = (own - _median(own)) ** 2
            if np.count_nonzero(settled) >= _FEWEST:
                spread = np.maximum(variance[seen], _median(variance[seen][settled]) + 1e-30)
                weights = (settled & (departures <= _GATE * spread)) / spread
            else:
                spread = np.full(len(seen), _median(departures) / 0.2 + 1e-30)
                weights = (departures <= _GATE * spread) / spread
            common[row] = own @ weights / weights.sum() if weights.any() else _median(own)
            limit = np.sqrt(np.where(settled, _GATE, 16 * _GATE) * spread)
            errors = np.clip(own - common[row], -limit, limit)
            count[seen] += 1
            rate[seen] += errors / np.minimum(count[seen], 600)
            variance[seen] += (errors**2 - variance[seen]) / np.minimum(count[seen], 300)
        for stream, values in zip(
            streams, zip(rate.tolist(), variance.tolist(), count.tolist(), strict=True), strict=True
        ):
            stream.rate, stream.variance, stream.count = values[0], values[1], int(values[2])
        return common

    def _detect(self, name: str | None, times: Floats, steps: Floats) -> list[Sighting]:
        stream, events = self._stream(name), []
        edges = np.flatnonzero(np.diff(np.isfinite(steps), prepend=False, append=False))
        for first, end in edges.reshape(-1, 2).tolist():
            if times[first] != stream.last_s:
                stream.detector.interrupt()
                stream.spans.append([float(times[first])] * 2)
                events += stream.detector.extend([float(times[first])], [stream.phase_s])
            phases = stream.phase_s + np.cumsum(steps[first:end])
            events += stream.detector.extend(times[first + 1 : end + 1].tolist(), phases.tolist())
            stream.phase_s, stream.last_s = float(phases[-1]), float(times[end])
            stream.spans[-1][1] = stream.last_s
        for event in events:
            # A satellite that has changed its frequency must not drag the mean along.
            if (
                event.kind == "frequency_jump"
                and times[-1] - event.t_s < 200 * self.tau0_s < stream.count * self.tau0_s
            ):
                stream.rate += event.size * self.tau0_s
        return self._sightings(name, events)

    def _sightings(self, name: str | None, events: list[Event]) -> list[Sighting]:
        def slipped(event: Event) -> bool:
            least_m = abs(event.size) * SPEED_OF_LIGHT / 8
            near = (abs(t - event.t_s) < self.tau0_s / 2 and abs(m) > least_m for t, m in self.streams[name].splits)
            return event.kind != "frequency_jump" and any(near)

        if name and self.streams[name].detector.ready:
            self.judged.add(name)
        told = [event for event in events if not self.streams[name].explains(event, self.tau0_s)]
        self.explained += len(events) - len(told)
        return [Sighting(self.name, name, event, self.tau0_s, slipped(event)) for event in told]

    def _interruptions(self, ranges: ClockRanges, times: Floats, first: int) -> list[Interruption]:
        """Each is told once, when it begins. Setting below the mask is not an interruption."""
        reasons: tuple[Reason | None, ...] = (
            None,
            "gap",
            "no second frequency",
            "no healthy ephemeris",
            "loss of lock",
        )
        high = ranges.elevation >= self._mask
        states = np.select(
            [~ranges.tracked, ~ranges.paired, np.isnan(ranges.code_s), ranges.lost_lock], [1, 2, 3, 4], 0
        )
        found = []
        for column, name in enumerate(ranges.names):
            own = states[:, column]
            for row in (first + np.flatnonzero(np.diff(own[first:], prepend=-1))).tolist():
                reason = reasons[own[row]]
                was_watched = row > 0 and own[row - 1] == 0 and high[row - 1, column]
                never_watched = name not in self.reasons and own[row] in (2, 3) and (own[row:] == own[row]).all()
                if reason and (was_watched or never_watched):
                    found.append(Interruption(float(times[row]), self.name, name, reason))
            self.reasons[name] = reasons[own[-1]]
        return found


def _median(values: Floats) -> float:
    return float(np.sort(values)[len(values) // 2])

"""Circular T and rapid UTC from a folder, with the station's ensemble as the flywheel between them."""

import bisect
from collections.abc import Sequence
from typing import Final

from ....core.errors import DataError
from ....core.time import DAY, SECOND
from ....timing.scale.noise import USUAL_NOISE
from ....timing.steering.loop import Loop
from ....timing.steering.tracker import Tracker
from ....workflows.bulletins import bulletin_files, read_published
from ....workflows.scale.steering import BULLETIN_NOISE_S
from ...folder.alarms import utc_text
from ...folder.settings.steering import SteeringSettings
from ...folder.steering import Memory
from ..context import Context
from ..live import ScalePoint
from ._sources import SteeringSource

_STEP_S: Final = 5 * 86_400.0
_LOCAL_ROUNDS: Final = 2000
_UNKNOWN_PAST: Final = 100 * DAY
"""How long before the first reading of the setting it is taken to have held."""


class BulletinSource(SteeringSource):
    """A new issue can replace old values, so the whole record is taken in again whenever the folder changes."""

    def __init__(self, context: Context, settings: SteeringSettings, memory: Memory) -> None:
        super().__init__(context, settings, memory)
        self._folder = context.station.folder / (settings.bulletins or "")
        self._comparisons = context.station.config.comparisons if settings.ensemble else None
        self._seen: object = None
        self._unreadable = ""
        self._told: set[str] = set()
        self._points_taken = 0

    def new_loop(self) -> Loop:
        noise = own = USUAL_NOISE[self._settings.clock]
        if self._comparisons:
            noises = [USUAL_NOISE[clock.kind] for clock in self._comparisons.members.values()]
            best = min(noises, key=lambda noise: noise.flicker_frequency)
            noise = best.in_ensemble_of(noises.count(best))
        loop = self._loop(Tracker(noise._replace(white_phase_s=BULLETIN_NOISE_S), _STEP_S))
        if self._comparisons:
            worse = max(own, noise, key=lambda noise: noise.white_frequency)
            reading_s = 2 * self._comparisons.reading_noise_ps / 1e12
            loop.local = Tracker(worse._replace(white_phase_s=reading_s), float(self._comparisons.interval_s))
        return loop

    def feed(self, loop: Loop, now: int) -> None:
        points = self._points()
        try:
            listing = [(path, path.stat().st_size, path.stat().st_mtime_ns) for path in bulletin_files(self._folder)]
        except OSError:
            listing = []
        if (seen := (listing, bool(points), now // DAY, self._memory.measured_until)) != self._seen:
            self._seen, self._unreadable = seen, ""
            try:
                self.remark = "" if listing else f"There is no bulletin in {self._folder}."
                self._take_bulletins(loop, now, points) if listing else loop.forget_measurements()
            except DataError as error:
                self._unreadable = str(error)
        for time, offset_s, _ in points[max(self._points_taken, len(points) - _LOCAL_ROUNDS) :]:
            loop.measure_locally(time, -offset_s)
        self._points_taken = len(points)
        self.fault = self._unreadable or self._ensemble_fault(points, now)

    def _points(self) -> Sequence[ScalePoint]:
        return list(self._context.live.scale) if self._comparisons else ()

    def _take_bulletins(self, loop: Loop, now: int, points: Sequence[ScalePoint]) -> None:
        offsets = read_published([self._folder], self._settings.acronym or "").offsets()
        if offsets.times[-1] > now:
            raise DataError(f"{self._folder}: a bulletin has values for the future.")
        for warning in offsets.warnings:
            if warning not in self._told:
                self._told.add(warning)
                self._context.notify("steering", "steering", warning)
        loop.forget_measurements()
        if offsets.times[-1] < self._memory.measured_until:
            self._unreadable = (
                f"The setting changed at an unknown time before {utc_text(self._memory.measured_until)}, so the "
                "clock's history is not known. Steering goes on with the first bulletin that has later values."
            )
        earliest = (loop.history.settings[0].time if loop.history.settings else now) - _UNKNOWN_PAST
        for time, offset_s in zip(offsets.times.tolist(), offsets.values.tolist(), strict=True):
            if time < self._memory.measured_until:
                continue
            if not self._comparisons:
                if time >= earliest:
                    loop.measure(time, offset_s)
            elif (scale_s := _scale_at(points, time)) is not None:
                loop.measure(time, offset_s, -scale_s)

    def _ensemble_fault(self, points: Sequence[ScalePoint], now: int) -> str:
        if not (self._comparisons and points):
            return ""
        fresh = now - points[-1].time <= 3 * self._comparisons.interval_s * SECOND
        clocks, fewest = points[-1].clocks if fresh else 0, self._settings.fewest_clocks
        return "" if clocks >= fewest else f"The ensemble has too few clocks: {clocks}, where {fewest} are needed."


def _scale_at(points: Sequence[ScalePoint], time: int) -> float | None:
    """A round falls on 0 h UTC. Where that one is missing, the published value goes unused."""
    index = bisect.bisect_left(points, time, key=lambda point: point.time)
    return points[index].offset_s if index < len(points) and points[index].time == time else None

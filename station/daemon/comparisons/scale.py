"""The ensemble in the daemon. It is a function of the recorded rounds, which a new run takes in again."""

from collections import deque
from collections.abc import Mapping
from typing import Final

import numpy as np

from ....core.arrays import Floats
from ....formats.comparisons import Visit
from ....timing.scale.algos import AlgosEnsemble, usual_interval_s
from ....timing.scale.ensemble import Ensemble, Event
from ....timing.scale.kalman import KalmanEnsemble
from ....timing.scale.members import Member, describe_members
from ....timing.scale.noise import USUAL_NOISE
from ....timing.scale.rounds import Aligner
from ...folder.settings.comparisons import ComparisonSettings
from ..live import ScalePoint

_ROUNDS_DESCRIBED: Final = 2000


class LiveScale:
    def __init__(self, settings: ComparisonSettings) -> None:
        self.names = list(settings.members)
        self.points: list[ScalePoint] = []
        self._step_s = float(settings.interval_s)
        self._aligner = Aligner(self.names)
        self._ensemble = _ensemble(settings) if len(self.names) > 1 else None
        self._recent: deque[tuple[int, Floats, Floats]] = deque(maxlen=_ROUNDS_DESCRIBED)

    def add(self, time: int, visits: Mapping[str, Visit]) -> list[Event]:
        """Returns what this round showed."""
        if not self._ensemble or (self._recent and time <= self._recent[-1][0]):
            return []
        phases_s = self._aligner.align(time, {name: (visit.time, visit.phase_s) for name, visit in visits.items()})
        offset_s, weights = self._ensemble.update(time, phases_s)
        self._recent.append((time, phases_s - offset_s, weights))
        if weights.any():
            self.points.append(ScalePoint(time, offset_s, int(np.count_nonzero(weights))))
        events, self._ensemble.events = self._ensemble.events, []
        return events

    def members(self) -> dict[str, Member]:
        if not self._recent:
            return {}
        times, phases_s, weights = map(np.array, zip(*self._recent, strict=True))
        recent = times >= times[-1] - _ROUNDS_DESCRIBED * round(self._step_s * 1e9)
        members = describe_members(self.names, times[recent], phases_s[recent], weights[recent], self._step_s)
        return {member.name: member for member in members}


def _ensemble(settings: ComparisonSettings) -> Ensemble:
    clocks, step_s = settings.members.values(), float(settings.interval_s)
    if settings.method == "algos":
        return AlgosEnsemble(len(clocks), step_s, usual_interval_s(step_s))
    noises = [USUAL_NOISE[clock.kind]._replace(white_phase_s=settings.reading_noise_ps / 1e12) for clock in clocks]
    return KalmanEnsemble(noises, step_s, [clock.drift_per_day / 86_400 for clock in clocks])

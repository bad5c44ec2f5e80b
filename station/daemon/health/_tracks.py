"""What a receiver's latest tracks show: the reference against GNSS time, its steps, noise and a wrong position."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Final

import numpy as np

from ....core.arrays import Instants, Table
from ....core.observations import Position
from ....core.time import DAY, HOUR, SECOND
from ....core.tracks import blank_tracks
from ....core.utc import installed_leap_table
from ....formats.cggtts.header import Header
from ...folder.alarms import Problem, utc_text
from ...folder.history import Sample
from ...folder.settings.health import HealthSettings
from ..position_watch import POSITION_REMEDY
from ._position import displacement_m
from ._steps import StepDetector

_HOLD_S: Final = 3600.0
_NOISY_EPOCHS: Final = 2


class TrackWatch:
    def __init__(self, receiver: str, settings: HealthSettings, position: Position | None = None) -> None:
        self.tracks = blank_tracks(0)
        """Those of the last day."""
        self.latest: dict[str, Sample] = {}
        """By quantity: "refsys_G_L3P" and "dsg_G_L3P" are the medians of the last epoch."""
        self._receiver = receiver
        self._settings = settings
        self._configured = position
        self._files: dict[str, Table] = {}
        self._headers: dict[str, Header] = {}
        self._standing: list[Problem] = []
        self._steps: dict[str, StepDetector] = {}
        self._step: tuple[int, float] | None = None
        self._noisy: dict[str, int] = {}

    def take(self, path: Path) -> list[Sample]:
        """Read a CGGTTS file that has grown or was made again. Returns the medians of its new or changed epochs."""
        from ....formats.cggtts.reader import read_cggtts

        file = read_cggtts(path)
        before, header = self._files.get(path.name, file.tracks[:0]), self._headers.get(path.name, file.header)
        self._files[path.name] = tracks = file.tracks[np.isfinite(file.tracks["refsys"])]
        self._headers[path.name] = file.header
        known = int(track_middles(before).max(initial=0))
        earlier = tracks[track_middles(tracks) <= known]
        if header != file.header and len(earlier) and np.median(earlier["refsys"]) != np.median(before["refsys"]):
            self._forget(int(track_middles(before).min()), known)
            known = 0
        samples = list(self._new_samples(tracks, known))
        joined = np.concatenate(list(self._files.values()))
        if len(joined):
            times = track_middles(joined)
            self.tracks = joined[times > times.max() - DAY]
            first_mjd = self.tracks["mjd"].min()
            self._files = {name: one for name, one in self._files.items() if (one["mjd"] >= first_mjd).any()}
            self._headers = {name: self._headers[name] for name in self._files}
            since = max([times.max() - 6 * HOUR, *map(self._last_misplaced, self._files)])
            self._standing = list(self._position(joined[times > since]))
        return samples

    def findings(self, now: int) -> Iterator[Problem]:
        yield from self._standing
        name, limit_ns = self._receiver, self._settings.dsg_ns
        noisy = [self.latest[f"dsg_{signal}"] for signal, count in self._noisy.items() if count >= _NOISY_EPOCHS]
        if noisy := [one for one in noisy if now - one.time < HOUR]:
            dsg_ns = max(one.value for one in noisy) * 1e9
            text = f"The tracks of {name} are noisy: the median DSG is {dsg_ns:.1f} ns, above {limit_ns:g} ns."
            remedy = "Look for multipath, interference, a loose connector or an unstable reference."
            yield Problem(f"dsg:{name}", "warning", text, remedy, 0, 1200)
        if self._step and now - self._step[0] < _HOLD_S * SECOND:
            yield step_finding(name, f"REFSYS of {name}", *self._step)

    def _forget(self, first: int, last: int) -> None:
        """Tracks that were made again are followed afresh, so that new delays do not show as a step of the clock."""
        self.latest = {name: one for name, one in self.latest.items() if not first <= one.time <= last}
        self._steps, self._noisy, self._step = {}, {}, None

    def _last_misplaced(self, name: str) -> int:
        """The time of that file's last track which was made with another position than today's."""
        header, tracks = self._headers[name], self._files[name]
        if not self._configured or math.dist(self._configured, header.position_m) <= 0.1:
            moves = re.findall(r"BEFORE (\d\d):(\d\d) UTC USED [^;]*POSITION", " ".join(header.comments))
            tracks = tracks[tracks["start_s"] < max((3600 * int(h) + 60 * int(m) for h, m in moves), default=0)]
        return int(track_middles(tracks).max(initial=0))

    def _new_samples(self, tracks: Table, known: int) -> Iterator[Sample]:
        middles = track_middles(tracks)
        for system, code in sorted(set(tracks[["system", "code"]].tolist())):
            signal, own = f"{system}_{code}", (tracks["system"] == system) & (tracks["code"] == code)
            last = self.latest.get(f"refsys_{signal}")
            for time in np.unique(middles[own & (middles > known)]).tolist():
                epoch = tracks[own & (middles == time)]
                refsys, dsg = (
                    Sample(self._receiver, f"{column}_{signal}", "s", time, float(np.median(epoch[column])))
                    for column in ("refsys", "dsg")
                )
                yield refsys
                if not last or time > last.time:
                    self._follow(signal, refsys, dsg)

    def _follow(self, signal: str, refsys: Sample, dsg: Sample) -> None:
        self.latest = self.latest | {refsys.quantity: refsys, dsg.quantity: dsg}
        self._noisy[signal] = self._noisy.get(signal, 0) + 1 if dsg.value * 1e9 > self._settings.dsg_ns else 0
        detector = self._steps.setdefault(signal, StepDetector(self._settings.clock_step_ns / 1e9, 1, 2 * 3600))
        if step_s := detector.add(refsys.time / SECOND, refsys.value):
            self._step = refsys.time, step_s

    def _position(self, tracks: Table) -> Iterator[Problem]:
        if (offset_m := displacement_m(tracks, self._settings.position_error_m)) is not None:
            east, north, up = offset_m
            text = (
                f"REFSYS of {self._receiver} varies across the sky as if the antenna were {east:+.1f} m east, "
                f"{north:+.1f} m north and {up:+.1f} m up from the configured position."
            )
            yield Problem(f"position:{self._receiver}", "warning", text, POSITION_REMEDY, 0, _HOLD_S)


def track_middles(tracks: Table) -> Instants:
    return installed_leap_table().instants(tracks["mjd"], (tracks["start_s"].astype(np.int64) + 390) * SECOND)


def step_finding(receiver: str, what: str, time: int, step_s: float) -> Problem:
    """The counter and the tracks share a key, so that one step is one alarm."""
    text = f"{what} stepped by {step_s * 1e9:+.1f} ns near {utc_text(time)}."
    remedy = "Find out whether the clock, a cable or the receiver changed, and record it. This clears in an hour."
    return Problem(f"clock-step:{receiver}", "warning", text, remedy)

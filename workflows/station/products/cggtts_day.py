"""One receiver's tracks of one UTC day, gathered as they complete.

The standard prefers an ephemeris that may be sent only after a track's end. So a track is made at once from what
has been heard, and once more when no later ephemeris can apply to it.
"""

from collections import deque
from dataclasses import dataclass, field, replace
from typing import Final

from ....core.delays import Delays
from ....core.navigation import Navigation
from ....core.observations import Observations, Position
from ....core.time import MINUTE, SECOND
from ....core.utc import LeapTable, installed_leap_table
from ....station.folder.station import Station
from ....timing.tracks.codes import TrackCode, choose_codes
from ....timing.tracks.compute import Reason, TrackSet, compute_tracks
from ....timing.tracks.schedule import TRACK_LENGTH
from ...tracks.files import FileFacts, cggtts_files

_OWN_SOLUTION: Final = "NO REFERENCE CLOCK: TRACKS ARE AGAINST THE RECEIVER'S OWN TIME SOLUTION"
_OPEN_FOR: Final = 144 * MINUTE
_MOST_MISSED_LEAPS: Final = 3
_USUAL_REASONS: Final = {Reason.NO_EPHEMERIS, Reason.UNHEALTHY, Reason.BELOW_MASK, Reason.INCOMPLETE}


@dataclass
class _Period:
    start: int
    observations: Observations
    delays: Delays
    leaps: LeapTable
    codes: list[TrackCode]
    tracks: TrackSet = field(default_factory=TrackSet)


class CggttsDay:
    def __init__(self, station: Station, receiver: str, mjd: int, position: Position) -> None:
        self._station = station
        self._receiver = receiver
        self._section = station.config.receivers[receiver]
        self._mjd = mjd
        self._position = position
        self._settled = TrackSet()
        self._open: deque[_Period] = deque()
        self._codes: dict[tuple[str, str], TrackCode] = {}
        self._delays: Delays | None = None
        self._changes: list[str] = []

    def add(self, start: int, observations: Observations, navigation: Navigation, warnings: list[str]) -> bool:
        """Take the track that the installed leap table schedules at `start`. Returns whether it gave any."""
        leaps = self._leaps(navigation, warnings)
        start += int(leaps.instants(self._mjd) - installed_leap_table().instants(self._mjd))
        observations = observations.between(start - SECOND, start + TRACK_LENGTH + SECOND)
        if not len(observations):
            return False
        delays = self._station.delays(self._receiver, start)
        if delays != self._station.delays(self._receiver, start + TRACK_LENGTH - 1):
            warnings.append("The delays changed during this track, so it is left out.")
            return False
        # The first minutes after a start lack ephemerides and signals, which is no news.
        whole = observations.times[-1] - observations.times[0] > 0.9 * TRACK_LENGTH
        chosen = choose_codes(observations, navigation, self._section.codes, delays, warnings if whole else None)
        self._open.append(_Period(start, observations, delays, leaps, list(chosen)))
        made = self._compute(self._open[-1], navigation)
        if made:
            if self._delays not in (None, delays):
                label = leaps.label(start)
                self._changes.append(f"TRACKS BEFORE {label.hour:02d}:{label.minute:02d} UTC USED EARLIER DELAYS")
            self._delays = delays
        return made

    def settle(self, navigation: Navigation, now: int | None = None) -> bool:
        """Make again the tracks that no later ephemeris can change; with no `now`, all. Returns whether any were."""
        made = False
        while self._open and (now is None or self._open[0].start + _OPEN_FOR <= now):
            period = self._open.popleft()
            if self._compute(period, navigation):
                made, self._delays = True, self._delays or period.delays
            self._settled = TrackSet.join([self._settled, period.tracks])
        return made

    def files(self, receiver_name: str, warnings: list[str]) -> dict[str, bytes]:
        if self._delays is None:
            return {}
        laboratory, unwired = self._station.config.laboratory, self._section.wiring == "none"
        facts = FileFacts(
            lab=laboratory.name,
            lab_code=laboratory.code,
            receiver=receiver_name,
            receiver_id=self._section.receiver_id,
            reference="RECEIVER" if unwired else laboratory.reference,
            channels=self._section.receiver_driver.channels,
            comments=(*[_OWN_SOLUTION] * unwired, *self._changes),
        )
        files = cggtts_files(self._tracks, self._position, self._delays, facts)
        warnings += files.warnings
        return dict(files.contents)

    def summary(self, warnings: list[str]) -> str:
        """It is a warning too unless the tracks left out are those of satellites that rise or set."""
        counts, made = +self._tracks.left_out, len(self._tracks.tracks)
        reasons = ", ".join(f"{counts[reason]} {reason}" for reason in Reason if counts[reason])
        summary = f"{made} tracks were made. Left out: {reasons or 'none'}."
        if not set(counts) <= _USUAL_REASONS or (counts[Reason.NO_EPHEMERIS] and not made):
            warnings.append(summary)
        return summary

    @property
    def _tracks(self) -> TrackSet:
        return TrackSet.join([self._settled, *(period.tracks for period in self._open)])

    def _compute(self, period: _Period, navigation: Navigation) -> bool:
        # One label means one pair of signals throughout a file.
        codes = [self._codes.get((code.system, code.frc), code) for code in period.codes]
        window = (period.start, period.start + 1)
        new = compute_tracks(
            period.observations, navigation, self._position, period.delays, codes, period.leaps, window=window
        )
        made = set(new.tracks[["system", "code"]].tolist())
        codes = [code for code in codes if (code.system, code.frc) in made]
        self._codes |= {(code.system, code.frc): code for code in codes}
        period.tracks = replace(new, codes=tuple(codes))
        return bool(made)

    def _leaps(self, navigation: Navigation, warnings: list[str]) -> LeapTable:
        """The installed table, unless the satellites know of a leap second that it lacks."""
        table = installed_leap_table()
        listed = int(table.gps_minus_utc_on(self._mjd))
        coming = [leap.current_s for leap in navigation.leaps if (leap.effective_mjd or 0) > self._mjd]
        broadcast = min(coming) if coming else max((leap.future_s for leap in navigation.leaps), default=listed)
        if not 0 < broadcast - listed <= _MOST_MISSED_LEAPS:
            return table
        warnings.append(
            f"The satellites give GPS − UTC = {broadcast} s and the leap-second table {listed} s; theirs is used. "
            "Upgrade the package astropy-iers-data."
        )
        return table.with_steps([(self._mjd, broadcast)])

"""One receiver's tracks of one UTC day, gathered as they complete.

The standard prefers an ephemeris that may be sent only after a track's end. So a track is made at once from what
has been heard, and once more when no later ephemeris can apply to it.
"""

import itertools
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Final

from ....core.navigation import Navigation
from ....core.observations import Observations
from ....core.time import MINUTE, SECOND
from ....core.utc import LeapTable, installed_leap_table
from ....station.folder.setup.history import SetupHistory, Terms
from ....station.folder.setup.model import changed
from ....timing.tracks.codes import TrackCode, choose_codes, has_delays
from ....timing.tracks.compute import Reason, TrackSet, compute_tracks
from ....timing.tracks.schedule import TRACK_LENGTH
from ...tracks.files import FileFacts, cggtts_files

_OWN_SOLUTION: Final = "NO REFERENCE CLOCK: TRACKS ARE AGAINST THE RECEIVER'S OWN TIME SOLUTION"
_OPEN_FOR: Final = 144 * MINUTE
_MOST_MISSED_LEAPS: Final = 3
_USUAL_REASONS: Final = {Reason.NO_EPHEMERIS, Reason.UNHEALTHY, Reason.BELOW_MASK, Reason.INCOMPLETE}


@dataclass
class _Segment:
    """The tracks that were made under the same terms."""

    start: int
    terms: Terms
    calibrated: bool
    revised: int
    settled: TrackSet = field(default_factory=TrackSet)
    open: deque["_OpenTrack"] = field(default_factory=deque)
    codes: dict[tuple[str, str], TrackCode] = field(default_factory=dict)

    @property
    def tracks(self) -> TrackSet:
        return TrackSet.join([self.settled, *(one.tracks for one in self.open)])


@dataclass
class _OpenTrack:
    start: int
    observations: Observations
    leaps: LeapTable
    codes: list[TrackCode]
    tracks: TrackSet = field(default_factory=TrackSet)


class CggttsDay:
    def __init__(self, history: SetupHistory, mjd: int) -> None:
        self._history = history
        self._mjd = mjd
        self._segments: list[_Segment] = []

    @property
    def has_tracks(self) -> bool:
        return any(segment.codes for segment in self._segments)

    def add(self, start: int, observations: Observations, navigation: Navigation, warnings: list[str]) -> bool:
        """Take the track that the installed leap table schedules at `start`. Returns whether it gave any."""
        leaps, history = self._leaps(navigation, warnings), self._history
        start += int(leaps.instants(self._mjd) - installed_leap_table().instants(self._mjd))
        observations = observations.between(start - SECOND, start + TRACK_LENGTH + SECOND)
        if not len(observations):
            return False
        first, last = max(int(observations.times[0]), start), min(int(observations.times[-1]), start + TRACK_LENGTH - 1)
        terms, *later = map(history.terms, history.changes(first, last))
        if other := next((one for one in later if not one.same_as(terms)), None):
            what = "delays" if other.period.facts == terms.period.facts else "set-up"
            warnings.append(f"The {what} changed during this track, so it is left out.")
            return False
        if not terms.period.setup.receiver.position:
            return False
        if not (self._segments and self._segments[-1].terms.same_as(terms)):
            self._segments.append(_Segment(start, terms, history.is_calibrated(first), history.revised(first)))
        segment = self._segments[-1]
        # The first minutes after a start lack ephemerides and signals, which needs no warning.
        whole = observations.times[-1] - observations.times[0] > 0.9 * TRACK_LENGTH
        requests = terms.period.setup.receiver.codes
        chosen = choose_codes(observations, navigation, requests, terms.delays, warnings if whole else None)
        segment.open.append(_OpenTrack(start, observations, leaps, list(chosen)))
        return _compute(segment, segment.open[-1], navigation)

    def settle(self, navigation: Navigation, now: int | None = None) -> bool:
        """Make again the tracks that no later ephemeris can change; with no `now`, all. Returns whether any were."""
        made = False
        for segment in self._segments:
            while segment.open and (now is None or segment.open[0].start + _OPEN_FOR <= now):
                track = segment.open.popleft()
                made |= _compute(segment, track, navigation)
                segment.settled = TrackSet.join([segment.settled, track.tracks])
        return made

    def files(self, warnings: list[str]) -> dict[str, bytes]:
        """A file's header is that of its last tracks, and its comments say from when it holds."""
        by_file: dict[tuple[str, str, bool], list[tuple[_Segment, TrackSet]]] = {}
        for segment in self._segments:
            tracks = segment.tracks
            for kind in sorted({(code.system, code.ionosphere_free) for code in tracks.codes}):
                by_file.setdefault((segment.terms.period.setup.cggtts_name, *kind), []).append((segment, tracks))
        contents: dict[str, bytes] = {}
        for (_, system, dual), parts in by_file.items():
            tracks = TrackSet.join(tracks for _, tracks in parts)
            own = (
                code for _, one in parts for code in one.codes if (code.system, code.ionosphere_free) == (system, dual)
            )
            # One label means one pair of signals in a header, and a file has one pair.
            codes = tuple({code.frc * (not dual): code for code in own}.values())
            period, delays, _ = parts[-1][0].terms
            assert period.setup.receiver.position
            facts = _facts([_as_in_file(segment, system, dual) for segment, _ in parts])
            files = cggtts_files(replace(tracks, codes=codes), period.setup.receiver.position, delays, facts)
            warnings += files.warnings
            contents |= files.contents
        return contents

    def summary(self, warnings: list[str]) -> str:
        """It is a warning too unless the tracks left out are those of satellites that rise or set."""
        tracks = TrackSet.join(segment.tracks for segment in self._segments)
        counts, made = +tracks.left_out, len(tracks.tracks)
        reasons = ", ".join(f"{counts[reason]} {reason}" for reason in Reason if counts[reason])
        summary = f"{made} tracks were made. Left out: {reasons or 'none'}."
        if not set(counts) <= _USUAL_REASONS or (counts[Reason.NO_EPHEMERIS] and not made):
            warnings.append(summary)
        return summary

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


def _compute(segment: _Segment, track: _OpenTrack, navigation: Navigation) -> bool:
    # One label means one pair of signals for as long as the set-up holds.
    codes = [segment.codes.get((code.system, code.frc), code) for code in track.codes]
    position, window = segment.terms.period.setup.receiver.position, (track.start, track.start + 1)
    assert position
    new = compute_tracks(
        track.observations, navigation, position, segment.terms.delays, codes, track.leaps, window=window
    )
    made = set(new.tracks[["system", "code"]].tolist())
    codes = [code for code in codes if (code.system, code.frc) in made]
    segment.codes |= {(code.system, code.frc): code for code in codes}
    track.tracks = replace(new, codes=tuple(codes))
    return bool(made)


def _as_in_file(segment: _Segment, system: str, dual: bool) -> _Segment:
    """A receiver can be calibrated for some signals, while zero is used for those of this file."""
    own = (code for code in segment.codes.values() if (code.system, code.ionosphere_free) == (system, dual))
    whole = all(has_delays(code, segment.terms.delays) for code in own)
    return replace(segment, calibrated=segment.calibrated and whole)


def _facts(segments: Sequence[_Segment]) -> FileFacts:
    last = segments[-1]
    period, unwired = last.terms.period, last.terms.period.setup.receiver.wiring == "none"
    laboratory, leaps = period.setup.laboratory, installed_leap_table()
    comments = [_OWN_SOLUTION] * unwired
    for before, after in itertools.pairwise(segments):
        label = leaps.label(after.start)
        # The delays of station.toml count only where they are in force, as the next comment has them.
        keys = [key for key in changed(before.terms.period.facts, after.terms.period.facts) if key != "delays"]
        others = [f"AN EARLIER SET-UP ({', '.join(keys).upper()})"] * bool(keys)
        others += ["EARLIER DELAYS"] * (before.terms.delays != after.terms.delays)
        others += ["NO CALIBRATION"] * (after.calibrated and not before.calibrated)
        comments += [f"TRACKS BEFORE {label.hour:02d}:{label.minute:02d} UTC USED {' AND '.join(others)}"] * bool(
            others
        )
    return FileFacts(
        lab=laboratory.name,
        lab_code=laboratory.code,
        receiver=str(period.identity),
        receiver_id=period.setup.receiver.receiver_id,
        reference="RECEIVER" if unwired else laboratory.reference,
        channels=period.setup.receiver_driver.channels,
        frame=period.setup.receiver.frame or FileFacts.frame,
        comments=tuple(comments),
        revision_date=leaps.label(last.revised).iso()[:10] if last.revised else "",
        lapsed=last.terms.lapsed,
    )

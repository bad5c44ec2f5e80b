"""Tracks from observations. Each depends only on the epochs of its own 780 s and on the navigation near them.

Each code is computed as arrays of tracks × points. One ephemeris serves a whole track. The distance, the satellite's
group delay, the station's delays, the troposphere and the ionosphere are taken from each pseudorange. With the
relativistic correction that gives REFSV, and adding the satellite's clock gives REFSYS. A line through each quantity
gives its value at the middle of the track and its slope. Tracks are dropped at each stage, and counted by `Reason`; the
last check compares each satellite with the others of its epoch.
"""

import enum
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Final

import numpy as np

from ...core.arrays import Flags, Floats, Instants, Integers, Strings, Table, faultless
from ...core.constants import NANOSECOND, SPEED_OF_LIGHT
from ...core.delays import Delays
from ...core.navigation import Navigation
from ...core.observations import Observations, Position
from ...core.satellites import satellite_name
from ...core.time import DAY, GPS_MINUS_BEIDOU, HOUR, MINUTE, SECOND, seconds_between
from ...core.tracks import blank_tracks
from ...core.utc import LeapTable
from ...gnss.atmosphere import cggtts_troposphere, klobuchar
from ...gnss.codes import Signal
from ...gnss.geodesy import ground_place
from ...gnss.orbits import SatelliteStates
from ...gnss.ranges import Sight, broadcast_orbits, sight, states_at_emission, states_seen_at
from ...gnss.selection import NO_EPHEMERIS, UNHEALTHY, choose_group_delays, choose_ionosphere, contradictions
from ...gnss.signals import carrier_frequencies
from ._fits import find_steps, fit_lines
from ._points import LONGEST_INTERVAL_S, Points, samplings, track_points
from .agreement import disagreement
from .codes import TrackCode, channel_delays_for, delays_for
from .schedule import TRACK_LENGTH, scheduled_starts

ELEVATION_MASK: Final = np.radians(10.0)

_USUAL_RANGE: Final = 2.4e7  # stands in for a missing point, whose direction is still wanted
_FRESH_GROUP_DELAY_DAYS: Final = 7
_GLONASS_CHANNELS: Final = (-7, 24)  # those above 6 were given up in 2005


class Reason(enum.StrEnum):
    """Why a satellite that was observed in a scheduled 13 minutes gave no track. The first that applies counts."""

    TOO_SPARSE = "epochs over 60 s apart"
    NO_EPHEMERIS = "no ephemeris"
    UNHEALTHY = "unhealthy"
    BELOW_MASK = "below 10 degrees"
    ONE_SIGNAL = "only one signal of the pair"
    INCOMPLETE = "incomplete"
    NO_CHANNEL = "unknown GLONASS channel"
    NO_CHANNEL_DELAY = "no delay for its GLONASS channel"
    CLOCK_STEP = "clock step"
    RANGE_STEP = "pseudorange step"
    NO_GROUP_DELAY = "no group delay"
    MILLISECONDS = "code off by whole milliseconds"
    FAR_FROM_OTHERS = "far from the other satellites"


@dataclass(frozen=True)
class TrackSet:
    tracks: Table = field(default_factory=lambda: blank_tracks(0))
    """TRACK records in order of start, constellation, satellite and code."""
    codes: tuple[TrackCode, ...] = ()
    left_out: Counter[Reason] = field(default_factory=Counter)
    ionosphere_models: frozenset[tuple[str, int, str]] = frozenset()
    """Of single-frequency tracks: their system, their MJD, and the system whose model they used or "" for none."""
    warnings: tuple[str, ...] = ()
    group_delays: frozenset[tuple[str, int, bool]] = frozenset()
    """Of signals that have their own in the modernised messages: the name, the MJD, and whether those were there."""

    @classmethod
    def join(cls, parts: Iterable["TrackSet"]) -> "TrackSet":
        """The results of windows that do not overlap, as one."""
        given = [cls(), *parts]
        tracks = np.concatenate([part.tracks for part in given])
        return cls(
            tracks[np.lexsort([tracks[name] for name in ("code", "number", "system", "start_s", "mjd")])],
            tuple(dict.fromkeys(code for part in given for code in part.codes)),
            sum((part.left_out for part in given), Counter()),
            frozenset(model for part in given for model in part.ionosphere_models),
            tuple(dict.fromkeys(warning for part in given for warning in part.warnings)),
            frozenset(used for part in given for used in part.group_delays),
        )


def compute_tracks(
    observations: Observations,
    navigation: Navigation,
    position: Position,
    delays: Delays,
    codes: Sequence[TrackCode],
    leaps: LeapTable,
    *,
    window: tuple[int, int] | None = None,
) -> TrackSet:
    """The tracks of the clock that the observations hold, seen from the antenna's phase centre at `position`.

    A window takes the tracks with start ≤ their beginning < end.
    """
    ground_place(position)
    delays.check()
    parts = [TrackSet(codes=tuple(codes))]
    if not len(observations):
        return parts[0]
    first, last = int(observations.times[0]) - TRACK_LENGTH, int(observations.times[-1]) + SECOND
    start, end = (max(window[0], first), min(window[1], last)) if window else (first, last)
    # A day at a time bounds the memory.
    for day in range(start, end, DAY):
        until = min(day + DAY, end)
        near = observations.between(day - SECOND, until + TRACK_LENGTH + SECOND)
        for sampling in samplings(near.times, scheduled_starts(day, until, leaps)):
            for code in (code for code in codes if code.system in near.systems):
                points = track_points(sampling, near.times, near.systems[code.system], code.signals)
                if sampling.interval_s > LONGEST_INTERVAL_S:
                    parts.append(TrackSet(left_out=Counter({Reason.TOO_SPARSE: len(points.starts)})))
                    continue
                components = {one: one.component(near.systems[code.system]) for one in code.modern_signals}
                job = _Job(code, navigation, position, delays, leaps, observations.glonass_channels, components)
                parts.append(job.run(points))
    return TrackSet.join(parts)


@dataclass
class _Job:
    """One code's tracks. Delays and channels are arrays with a row for each track."""

    code: TrackCode
    navigation: Navigation
    position: Position
    delays: Delays
    leaps: LeapTable
    observed_channels: Mapping[int, int]
    components: Mapping[Signal, str]
    left_out: Counter[Reason] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)

    def run(self, points: Points) -> TrackSet:
        records, chosen = self.code.ephemerides(self.navigation, points.numbers, points.starts, TRACK_LENGTH)
        keep = self._keep({Reason.NO_EPHEMERIS: chosen == NO_EPHEMERIS, Reason.UNHEALTHY: chosen == UNHEALTHY})
        self._note_contradictions(records, chosen[keep])
        points, records = points.rows(keep), records[chosen[keep]]

        # A satellite is lowest at one end of its track, so only the tracks that are kept need all their points.
        lowest = self._seen(points, records, [0, -1])[1].elevation.min(axis=1)
        channels = self._channels(records)
        keep = self._keep(
            {
                Reason.BELOW_MASK: ~(lowest >= ELEVATION_MASK),
                Reason.ONE_SIGNAL: ~points.present.any(axis=1) & points.unpaired,
                Reason.INCOMPLETE: ~points.complete,
                Reason.NO_CHANNEL: (channels < _GLONASS_CHANNELS[0]) | (channels > _GLONASS_CHANNELS[1]),
                Reason.NO_CHANNEL_DELAY: np.isnan(self._channel_delays_ns(channels).sum(axis=0)),
            }
        )
        points, records, channels = points.rows(keep), records[keep], channels[keep]
        emitted, path = self._seen(points, records, slice(None))

        troposphere = cggtts_troposphere(ground_place(self.position), path.elevation) / SPEED_OF_LIGHT
        group_delays, modern = self._group_delays(points, records)
        flights = self._flight_times(points, group_delays, path, channels)
        if self.code.ionosphere_free:
            ionosphere, sources = flights[0] - self.code.combine(flights), None
        else:
            ionosphere, sources = self._modelled_ionosphere(points, path, channels)
        refsv = flights[0] - ionosphere - troposphere + emitted.relativity
        refsys = refsv + emitted.clock

        tracks = self._labelled(points, records, channels)
        x, present = seconds_between(points.starts[:, None] + TRACK_LENGTH // 2, points.tags), points.present
        tracks["refsv"], tracks["srsv"], _ = fit_lines(x, refsv, present)
        tracks["refsys"], tracks["srsys"], tracks["dsg"] = fit_lines(x, refsys, present)
        tracks["mdtr"], tracks["smdt"], _ = fit_lines(x, troposphere, present)
        tracks["mdio"], tracks["smdi"], scatter = fit_lines(x, ionosphere, present)
        if self.code.ionosphere_free:
            tracks["msio"], tracks["smsi"], tracks["isg"] = tracks["mdio"], tracks["smdi"], scatter

        common, own = find_steps(x, refsys, present, points.starts)
        lacking = np.isnan(group_delays.sum(axis=0))
        keep = self._keep(
            {Reason.CLOCK_STEP: common, Reason.RANGE_STEP: own & ~lacking, Reason.NO_GROUP_DELAY: lacking}
        )
        keep[keep] = self._agreeing(tracks[keep])
        used = () if sources is None else zip(tracks["mjd"][keep].tolist(), sources[keep].tolist(), strict=True)
        models = frozenset((self.code.system, mjd, source) for mjd, source in used)
        self._note_other_message(records[keep])
        sent = frozenset(
            (signal.name, mjd, known)
            for signal, flags in modern.items()
            for mjd, known in zip(tracks["mjd"][keep].tolist(), flags[keep].tolist(), strict=True)
        )
        return TrackSet(tracks[keep], (), self.left_out, models, tuple(self.warnings), sent)

    def _keep(self, faults: Mapping[Reason, Flags]) -> Flags:
        return faultless(faults, self.left_out)

    def _seen(self, points: Points, records: Table, columns: list[int] | slice) -> tuple[SatelliteStates, Sight]:
        ranges = np.nan_to_num(points.pseudoranges[0][:, columns], nan=_USUAL_RANGE)
        emitted = states_at_emission(broadcast_orbits(records[:, None]), points.tags[:, columns], ranges)
        return emitted, sight(emitted, self.position)

    def _agreeing(self, tracks: Table) -> Flags:
        found = disagreement(tracks, self.code.ionosphere_free)
        faults = {Reason.MILLISECONDS: found.milliseconds, Reason.FAR_FROM_OTHERS: found.far & ~found.milliseconds}
        for reason, rows in faults.items():
            if rows.any():
                names = " ".join(satellite_name(self.code.system, one) for one in np.unique(tracks["number"][rows]))
                worst_ns = np.abs(found.departures_s[rows]).max() / NANOSECOND
                self.warnings.append(
                    f"{self.code.name} tracks of {names} are left out: {reason}, by up to {worst_ns:.0f} ns."
                )
        if found.undecided.any():
            self.warnings.append(
                f"Where {self.code.name} has only two satellites, they differ by up to "
                f"{2 * np.abs(found.departures_s[found.undecided]).max() / NANOSECOND:.0f} ns; both tracks are kept."
            )
        return self._keep(faults)

    def _group_delays(self, points: Points, records: Table) -> tuple[Floats, dict[Signal, Flags]]:
        """Signals × tracks; and for the signals that have their own, the tracks that got those.

        A satellite whose own are missing while others of its epoch have theirs gets NaN: it would stand apart.
        """
        delays, modern = np.array(self.code.group_delays(records)), {}
        ends = points.starts + TRACK_LENGTH
        for signal, component in self.components.items():
            sent = choose_group_delays(self.navigation, self.code.system, component, points.numbers, ends)
            known = ~np.isnan(sent["delay"])
            modern[signal] = (ends[:, None] == np.array(sorted(set(ends[known].tolist())))).any(axis=1)
            np.copyto(delays[self.code.signals.index(signal)], sent["delay"], where=modern[signal])
            if (days := np.abs(sent["time"] - ends)[known].max(initial=0) // DAY) > _FRESH_GROUP_DELAY_DAYS:
                self.warnings.append(
                    f"Group delays of {signal.name} are taken from up to {days} days away; they are wrong if a "
                    "satellite was replaced, or its operator revised them, in between."
                )
        return delays, modern

    def _flight_times(self, points: Points, group_delays: Floats, path: Sight, channels: Integers) -> list[Floats]:
        """For each signal, what is left of pseudorange/c without the distance and the delays at both ends."""
        delays = delays_for([self.code], self.delays)
        own_ns = self._channel_delays_ns(channels) + [[delays.total_ns(signal.name)] for signal in self.code.signals]
        return [
            (ranges - path.distance) / SPEED_OF_LIGHT - (satellite + receiver_ns * NANOSECOND)[:, None]
            for ranges, satellite, receiver_ns in zip(points.pseudoranges, group_delays, own_ns, strict=True)
        ]

    def _channel_delays_ns(self, channels: Integers) -> Floats:
        """Signals × tracks. NaN for a channel that the calibration did not see."""
        if tables := channel_delays_for(self.code, self.delays):
            return np.array([[table.get(channel, np.nan) for channel in channels.tolist()] for table in tables])
        return np.zeros((len(self.code.signals), len(channels)))

    def _modelled_ionosphere(self, points: Points, path: Sight, channels: Integers) -> tuple[Floats, Strings]:
        """The delay in seconds, and for each track the system whose model gave it."""
        delay, sources = np.zeros(points.tags.shape), np.full(len(channels), "", "U1")
        frequency = carrier_frequencies(self.code.system, self.code.signals[0].band, channels)[:, None]
        place, ends = ground_place(self.position), points.starts + TRACK_LENGTH
        for model, rows in choose_ionosphere(self.navigation, self.code.system, ends):
            metres = klobuchar(
                model, place, path.elevation[rows], path.azimuth[rows], points.tags[rows], frequency[rows]
            )
            delay[rows], sources[rows] = metres / SPEED_OF_LIGHT, model.system
        return delay, sources

    def _channels(self, records: Table) -> Integers:
        """GLONASS frequency channels: what the receiver says that it tracked, else what the ephemeris says."""
        if self.code.system != "R":
            return np.zeros(len(records), np.int64)
        pairs = list(zip(records["number"].tolist(), records["channel"].tolist(), strict=True))
        for slot, broadcast in sorted(set(pairs)):
            observed = self.observed_channels.get(slot, broadcast)
            if observed != broadcast and _GLONASS_CHANNELS[0] <= broadcast <= _GLONASS_CHANNELS[1]:
                self.warnings.append(
                    f"{satellite_name('R', slot)} has channel {observed} in the observations and {broadcast} in its "
                    f"ephemeris; {observed} is used."
                )
        return np.array([self.observed_channels.get(slot, broadcast) for slot, broadcast in pairs], np.int64)

    def _labelled(self, points: Points, records: Table, channels: Integers) -> Table:
        tracks = blank_tracks(len(records))
        tracks["system"], tracks["number"], tracks["code"] = self.code.system, points.numbers, self.code.frc
        tracks["mjd"], time_of_day = self.leaps.days(points.starts)
        tracks["start_s"] = time_of_day // SECOND
        tracks["length_s"] = points.present.sum(axis=1) * points.spacing_s
        tracks["ioe"], tracks["channel"] = self._issue_of_ephemeris(records), channels
        middles: Instants = points.starts + TRACK_LENGTH // 2
        middle = sight(states_seen_at(broadcast_orbits(records), self.position, middles), self.position)
        tracks["elevation"], tracks["azimuth"] = middle.elevation, middle.azimuth
        return tracks

    def _issue_of_ephemeris(self, records: Table) -> Integers:
        if self.code.system == "R":
            return self.leaps.days(records["toe"])[1] // (15 * MINUTE) + 1
        if self.code.system == "C":
            return np.asarray((records["toc"] - GPS_MINUS_BEIDOU) % DAY // HOUR)
        return np.asarray(records["iode"], np.int64)

    def _note_contradictions(self, records: Table, chosen: Integers) -> None:
        """Only those of the satellites and epochs in use."""
        keys = records["toe" if self.code.system in "RS" else "toc"] // SECOND * 1000 + records["number"]
        used = set(keys[chosen].tolist())
        rows = np.flatnonzero([key in used for key in keys.tolist()])
        self.warnings += [one.sentence(records) for one in contradictions(records, rows)]

    def _note_other_message(self, records: Table) -> None:
        own, *others = self.code.messages
        if others and (records["message"] != own).any():
            self.warnings.append(
                f"Where {self.code.name} had no {own} ephemeris, {others[0]} was used with its group delays."
            )

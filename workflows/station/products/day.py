"""One receiver's products of one day. They depend on the archive from four hours before it to its last track's end."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Final, NamedTuple

import numpy as np

from ....core.arrays import Floats
from ....core.navigation import Navigation
from ....core.observations import Observations
from ....core.readings import Identity, ReceiverOutput, left_out_sentences
from ....core.time import DAY, HOUR, MINUTE, SECOND, day_start, to_calendar
from ....core.utc import installed_leap_table
from ....core.wording import gist
from ....formats.files import write_file
from ....station.folder.archive.parts import list_parts
from ....station.folder.archive.streams import CounterStream, ReceiverStream, Stretch
from ....station.folder.ledger import DayRecord
from ....station.folder.station import Station
from ....timing.clock_content import doubts_on_time
from ....timing.epochs import Resampler, refer_to_clock
from ....timing.pulses.pairing import REACH
from ....timing.survey import receiver_clock
from ....timing.tracks.schedule import TRACK_LENGTH, scheduled_starts
from ._revisions import delays_fingerprint, keep_unrecorded, setup_fingerprint
from .cggtts_day import CggttsDay
from .reference import on_external_clock, solved_clock, through_counter
from .rinex_day import RinexDay

_LEAD_IN: Final = 4 * HOUR
"""For the ephemerides that the first tracks use."""
_SETTLING: Final = REACH + 20 * SECOND
"""A step waits this long for the counter readings around its last epoch to reach the archive."""
_MOST_WARNINGS: Final = 40


class _Step(NamedTuple):
    start: int
    end: int
    track: int | None
    """The start of the track that lies within it."""


class DayProducts:
    def __init__(self, station: Station, receiver: str, mjd: int, out: Path, unrecorded: bool = False) -> None:
        """A day that is over but `unrecorded` may have files that were sent, made with another configuration."""
        self._unrecorded = unrecorded
        self._section = section = station.config.receivers[receiver]
        self.record = DayRecord(receiver=receiver, mjd=mjd, awaits_position=section.position is None)
        self.record.delays, self.record.setup = delays_fingerprint(station, receiver, mjd), setup_fingerprint(section)
        self.finished = False
        self._out = out
        self._folder = station.raw / receiver
        self._steps = {step.end + _SETTLING: step for step in _plan(mjd)}
        start, end = day_start(mjd), max(self._steps)
        self._stream = ReceiverStream(self._folder, start - _LEAD_IN, list(self._steps))
        self._counter = (
            CounterStream(station.raw / section.counter, start - 5 * MINUTE, end) if section.counter else None
        )
        self._cggtts = CggttsDay(station, receiver, mjd, section.position) if section.position else None
        self._rinex = RinexDay(station.config, receiver, mjd, out / "rinex")
        self._own_clock = Resampler(self._rinex.interval)
        self._navigation = Navigation()
        self._recent: list[Stretch] = []
        self._identity = Identity("", section.model.upper())
        self._warnings: dict[str, str] = {}
        self._parts_at_start = list_parts(self._folder)

    def advance(self, growing: bool) -> list[str] | None:
        """Take in what is new, and finish if that is all. Returns the files written, or None if no step was due."""
        sizes = {} if growing else self._part_sizes()
        stepped = new_tracks = False
        for end, stretches in self._stream.blocks(growing):
            new_tracks |= self._take_step(self._steps[end], stretches)
            if self._cggtts:
                new_tracks |= self._cggtts.settle(self._navigation, end)
            stepped = True
        if self._cggtts and (self._stream.complete or not growing):
            new_tracks |= self._cggtts.settle(self._navigation)
        written = self._write_tracks() if new_tracks else []
        if self._stream.complete or not growing:
            self._finish(self._part_sizes() if self._stream.complete else sizes)
        self.record.warnings = list(self._warnings.values())
        return written if stepped or written else None

    def close(self) -> None:
        self._rinex.close()
        self._stream.reader.close()
        if self._counter:
            self._counter.reader.close()

    def _take_step(self, step: _Step, stretches: Sequence[Stretch]) -> bool:
        if heard := [stretch.output.navigation for stretch in stretches]:
            self._navigation = Navigation.join([self._navigation, *heard])
        self._recent = [one for one in (*self._recent, *stretches) if _last_time(one.output) > step.start - MINUTE]
        if step.end < day_start(self.record.mjd) or not self._recent:
            return False
        warnings = list(self._navigation.warnings)
        parts = [self._refer(step, stretch, warnings) for stretch in _by_connection(self._recent, step)]
        made = False
        if self._cggtts and step.track is not None:
            made = self._cggtts.add(step.track, Observations.join(filter(len, parts)), self._navigation, warnings)
        label = to_calendar(max(step.start, day_start(self.record.mjd)))
        self._warn(warnings, f"From {label.hour:02d}:{label.minute:02d}: ")
        return made

    def _refer(self, step: _Step, stretch: Stretch, warnings: list[str]) -> Observations:
        """Add these epochs to the RINEX file, and return them at 1 s on the clock that the tracks measure."""
        observations = stretch.output.observations
        warnings += left_out_sentences(stretch.output.left_out)
        if not len(observations):
            return observations
        if identity := stretch.connection.get("identity"):
            self._identity = Identity(*(str(identity.get(key, "")) for key in ("maker", "model", "serial", "firmware")))
        warnings += observations.warnings
        if self._section.receiver_driver.common_protocol:
            on_reference = any(status.external_clock for status in stretch.output.statuses)
            warnings += doubts_on_time(observations, self._navigation, self._section.position, on_reference)
        if self._section.wiring == "none":
            self._rinex.add(self._own_clock.feed(observations))
            if not self._cggtts:
                return Observations.empty()
        referred = refer_to_clock(observations, self._reference_minus_receiver_s(step, stretch, warnings), SECOND)
        if self._section.wiring != "none" and len(referred):
            self._rinex.add(refer_to_clock(referred, np.zeros(len(referred)), self._rinex.interval))
        return referred

    def _reference_minus_receiver_s(self, step: _Step, stretch: Stretch, warnings: list[str]) -> Floats:
        output, observations = stretch.output, stretch.output.observations
        if self._section.wiring == "external-clock":
            return on_external_clock(observations.times, output, warnings)
        if self._counter:
            readings = self._counter.readings(step.start - REACH, step.end + REACH)
            return through_counter(observations.times, stretch, readings, self._section, warnings)
        if output.clock_solutions or not self._section.position:
            return -solved_clock(observations.times, output)
        return -receiver_clock(observations, self._navigation, self._section.position)

    def _write_tracks(self) -> list[str]:
        assert self._cggtts
        warnings: list[str] = []
        files = self._cggtts.files(str(self._identity), warnings)
        self._warn(warnings)
        written = []
        for name, content in files.items():
            path = self._out / "cggtts" / name
            if self._unrecorded and (kept := keep_unrecorded(self._out, path, content)):
                self._warn([f"The day had no record in state/products; its earlier CGGTTS is kept as {kept}."])
            if not path.exists() or path.read_bytes() != content:
                write_file(path, content)
                written.append(f"cggtts/{name}")
            self.record.files[f"cggtts/{name}"] = "cggtts"
        return written

    def _finish(self, sizes: dict[str, int]) -> None:
        record, stream = self.record, self._stream
        warnings = [*stream.reader.warnings, *(self._counter.reader.warnings if self._counter else ())]
        files = self._rinex.write(self._navigation, self._identity, warnings)
        record.files |= {f"rinex/{path.name}": kind for path, kind in files.items()}
        if not files:
            warnings.append("There is no usable epoch, so there is no RINEX file.")
        record.summary = (
            self._cggtts.summary(warnings) if self._cggtts else "No tracks were made: there is no position."
        )
        midnight = day_start(record.mjd + 1)
        track_end = max(step.track or 0 for step in self._steps.values()) + TRACK_LENGTH
        if midnight - MINUTE <= stream.latest < track_end and track_end > midnight:
            warnings.append("The last track runs past midnight, and the next day's data are absent.")
        self._warn(warnings)
        known = {part.stem for part in (*self._parts_at_start, *stream.reader.parts)}
        record.sources = {stem: size for stem, size in sizes.items() if stem in known}
        record.awaits_next_day = not stream.complete and stream.latest > midnight - TRACK_LENGTH
        record.final = stream.complete
        self.finished = True

    def _part_sizes(self) -> dict[str, int]:
        days = (self.record.mjd, self.record.mjd + 1)
        return {part.stem: part.received_size() for part in list_parts(self._folder) if part.mjd in days}

    def _warn(self, warnings: Sequence[str], prefix: str = "") -> None:
        for warning in warnings:
            if len(self._warnings) < _MOST_WARNINGS:
                self._warnings.setdefault(gist(warning), prefix + warning)


def _plan(mjd: int) -> Iterator[_Step]:
    """Steps end just after a multiple of 30 s, so that no loss of lock falls between a RINEX epoch and a seam."""
    start, leaps, after = day_start(mjd), installed_leap_table(), SECOND // 2
    tracks = scheduled_starts(int(leaps.instants(mjd)), int(leaps.instants(mjd + 1)), leaps).tolist()
    ends: list[tuple[int, int | None]] = [
        (end + after, None) for end in range(start - 30 * SECOND, start - _LEAD_IN, -20 * MINUTE)
    ]
    ends += [
        (((track + TRACK_LENGTH + 5 * SECOND) // (30 * SECOND) + 1) * 30 * SECOND + after, track) for track in tracks
    ]
    if ends[-1][0] < start + DAY:
        ends.append((start + DAY + after, None))
    previous = start - _LEAD_IN
    for end, track in sorted(ends):
        yield _Step(previous, end, track)
        previous = end


def _last_time(output: ReceiverOutput) -> int:
    times = [mark.second for mark in output.time_marks[-1:]] + output.observations.times[-1:].tolist()
    return max(times + [correction.second for correction in output.pulse_corrections[-1:]], default=0)


def _by_connection(stretches: Sequence[Stretch], step: _Step) -> Iterator[Stretch]:
    """Joined as far as one monotonic clock and one pulse delay hold, with only this step's observations."""
    groups: dict[tuple[object, object], list[Stretch]] = defaultdict(list)
    for stretch in stretches:
        groups[stretch.connection.get("run"), stretch.connection.get("pulse_delay_s")].append(stretch)
    for group in groups.values():
        outputs = (
            replace(
                one.output, observations=one.output.observations.between(step.start, step.end), navigation=Navigation()
            )
            for one in group
        )
        arrivals = np.concatenate([one.mark_arrivals_ns for one in group])
        yield Stretch(group[-1].connection, ReceiverOutput.join(outputs), arrivals)

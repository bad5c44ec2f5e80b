"""One receiver's products of one day. They depend on the archive from four hours before it to its last track's end.

The day is cut into steps, each of which holds at most one scheduled track. A step is taken once the archive has passed
its end: its observations are split by period of the set-up and by connection, referred to the reference clock as the
wiring requires, and handed to the RINEX and CGGTTS files. The steps depend on the date alone, so a day that grows
beside the daemon is made in the same way as one that is made again later. CGGTTS is written after each new track, and
RINEX when the day is finished.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Final, NamedTuple

import numpy as np

from ....core.arrays import Floats
from ....core.errors import gist
from ....core.navigation import Navigation
from ....core.observations import Observations
from ....core.readings import ReceiverOutput, left_out_sentences
from ....core.time import DAY, HOUR, MINUTE, SECOND, day_start, to_calendar
from ....core.utc import installed_leap_table
from ....formats.files import sha256_of, write_file
from ....station.folder.archive.parts import list_parts
from ....station.folder.archive.streams import CounterStream, ReceiverStream, Stretch
from ....station.folder.gate import Gate
from ....station.folder.ledger import DayRecord
from ....station.folder.settings.instruments import ReceiverSetup
from ....station.folder.setup.history import SetupHistory
from ....station.folder.setup.model import Period
from ....timing.clock_content import doubts_on_time
from ....timing.epochs import refer_to_clock
from ....timing.pulses.pairing import REACH
from ....timing.survey import receiver_clock
from ....timing.tracks.schedule import TRACK_LENGTH, scheduled_starts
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
    def __init__(
        self, raw: Path, archive: str, mjd: int, history: SetupHistory, out: Path, gate: Gate | None = None
    ) -> None:
        """With a `gate`, a CGGTTS file that is there is kept, unless the new one only adds to it."""
        self.record = DayRecord(receiver=archive, mjd=mjd)
        self.finished = False
        self._raw, self._history, self._out, self._gate = raw, history, out, gate
        self._folder = raw / archive
        self._steps = {step.end + _SETTLING: step for step in _plan(mjd)}
        self._stream = ReceiverStream(self._folder, day_start(mjd) - _LEAD_IN, list(self._steps))
        self.record.taken = len(self._stream.taken.files)
        self._counters: dict[str, CounterStream] = {}
        self._cggtts = CggttsDay(history, mjd)
        self._rinex = RinexDay(mjd, out / "rinex")
        self._navigation = Navigation()
        self._recent: list[Stretch] = []
        self._warnings: dict[str, str] = {}
        self._parts_at_start = list_parts(self._folder)

    def advance(self, growing: bool) -> list[str] | None:
        """Take in what is new, and finish if that is all. Returns the files written, or None if no step was due."""
        sizes = {} if growing else self._part_sizes()
        stepped = new_tracks = False
        for end, stretches in self._stream.blocks(growing):
            new_tracks |= self._take_step(self._steps[end], stretches)
            new_tracks |= self._cggtts.settle(self._navigation, end)
            stepped = True
        if self._stream.complete or not growing:
            new_tracks |= self._cggtts.settle(self._navigation)
        written = self._write_tracks() if new_tracks else []
        if self._stream.complete or not growing:
            self._finish(self._part_sizes() if self._stream.complete else sizes)
        self.record.warnings = list(self._warnings.values())
        return written if stepped or written else None

    def close(self) -> None:
        self._rinex.close()
        self._stream.close()
        for counter in self._counters.values():
            counter.reader.close()

    def _take_step(self, step: _Step, stretches: Sequence[Stretch]) -> bool:
        if heard := [stretch.output.navigation for stretch in stretches]:
            self._navigation = Navigation.join([self._navigation, *heard])
        self._recent = [one for one in (*self._recent, *stretches) if _last_time(one.output) > step.start - MINUTE]
        if step.end < day_start(self.record.mjd) or not self._recent:
            return False
        warnings = list(self._navigation.warnings)
        parts = [
            self._refer(step, period, stretch, warnings)
            for start, end, period in self._history.periods_between(step.start, step.end)
            for stretch in _by_connection(self._recent, start, end, period.setup.receiver.wiring == "counter")
        ]
        made = False
        if step.track is not None:
            observations = Observations.join(filter(len, parts))
            if any(stretch.taken for stretch in self._recent):
                observations = _at_one_rate(observations)
            made = self._cggtts.add(step.track, observations, self._navigation, warnings)
        label = to_calendar(max(step.start, day_start(self.record.mjd)))
        self._warn(warnings, f"From {label.hour:02d}:{label.minute:02d}: ")
        return made

    def _refer(self, step: _Step, period: Period, stretch: Stretch, warnings: list[str]) -> Observations:
        """Add these epochs to the RINEX file, and return them at 1 s on the clock that the tracks measure."""
        observations, receiver = stretch.output.observations, period.setup.receiver
        warnings += left_out_sentences(stretch.output.left_out)
        if not len(observations):
            return observations
        warnings += observations.warnings
        is_rinex = stretch.taken and not stretch.output.frames  # which has no flag for the clock
        if period.setup.receiver_driver.common_protocol or is_rinex:
            on_reference = any(status.external_clock for status in stretch.output.statuses)
            on_reference |= is_rinex and receiver.wiring == "external-clock"
            warnings += doubts_on_time(observations, self._navigation, receiver.position, on_reference)
        self.record.awaits_position |= receiver.position is None
        if receiver.wiring == "none":
            self._rinex.add(period, observations)
            if not receiver.position:
                return Observations.empty()
        shifts_s = self._reference_minus_receiver_s(step, receiver, stretch, warnings)
        referred = refer_to_clock(observations, shifts_s, SECOND)
        if receiver.wiring != "none" and len(referred):
            self._rinex.add(period, referred)
        return referred

    def _reference_minus_receiver_s(
        self, step: _Step, receiver: ReceiverSetup, stretch: Stretch, warnings: list[str]
    ) -> Floats:
        output, observations = stretch.output, stretch.output.observations
        if receiver.wiring == "external-clock":
            return on_external_clock(observations.times, output, warnings)
        if counter := receiver.counter:
            if counter not in self._counters:
                span = day_start(self.record.mjd) - 5 * MINUTE, max(self._steps)
                self._counters[counter] = CounterStream(self._raw / counter, *span)
            readings = self._counters[counter].readings(step.start - REACH, step.end + REACH)
            return through_counter(observations.times, stretch, readings, receiver, warnings)
        if output.clock_solutions or not receiver.position:
            return -solved_clock(observations.times, output)
        return -receiver_clock(observations, self._navigation, receiver.position)

    def _write_tracks(self) -> list[str]:
        warnings: list[str] = []
        files = self._cggtts.files(warnings)
        self._warn(warnings)
        written = []
        for name, content in files.items():
            file = f"cggtts/{name}"
            path = self._out / file
            if (old := path.read_bytes() if path.exists() else b"") != content:
                if self._gate and not content.startswith(old):
                    self._gate.keep(file, path)
                write_file(path, content)
                written.append(file)
            self.record.files[file] = "cggtts"
        return written

    def _finish(self, sizes: dict[str, int]) -> None:
        record, stream = self.record, self._stream
        readers = [stream.reader, *(counter.reader for counter in self._counters.values())]
        warnings = [warning for reader in readers for warning in reader.warnings]
        files = self._rinex.write(self._navigation, warnings)
        record.files |= {f"rinex/{path.name}": kind for path, kind in files.items()}
        record.checksums = {file: sha256_of(self._out / file) for file in record.files}
        if not files:
            warnings.append("There is no usable epoch, so there is no RINEX file.")
        waits = record.awaits_position and not self._cggtts.has_tracks
        record.summary = "No tracks were made: there is no position." if waits else self._cggtts.summary(warnings)
        midnight = day_start(record.mjd + 1)
        track_end = last_track(record.mjd) + TRACK_LENGTH
        if midnight - MINUTE <= stream.latest < track_end and track_end > midnight:
            warnings.append("The last track runs past midnight, and the next day's data are absent.")
        self._warn(warnings)
        known = {part.stem for part in (*self._parts_at_start, *stream.reader.parts)}
        record.sources = {stem: size for stem, size in sizes.items() if stem in known}
        counted = (part for reader in readers[1:] for part in reader.parts if part.mjd == record.mjd)
        record.sources |= {part.stem: part.received_size() for part in counted}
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


def data_window(mjd: int) -> tuple[int, int]:
    """The span of the archive that the day is made from."""
    return day_start(mjd) - _LEAD_IN, max(step.end for step in _plan(mjd)) + _SETTLING


def last_track(mjd: int) -> int:
    return max(step.track or 0 for step in _plan(mjd))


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


def _at_one_rate(observations: Observations) -> Observations:
    """A track is made at one interval. Where a slower file fills a gap in faster data, that is the file's."""
    steps = np.diff(observations.times)
    for interval in (30 * SECOND, 15 * SECOND, 10 * SECOND, 5 * SECOND):
        if ((steps[1:] == interval) & (steps[:-1] == interval)).any() and steps.min() < interval:
            return observations.epochs(observations.times % interval == 0)
    return observations


def _last_time(output: ReceiverOutput) -> int:
    times = [mark.second for mark in output.time_marks[-1:]] + output.observations.times[-1:].tolist()
    return max(times + [correction.second for correction in output.pulse_corrections[-1:]], default=0)


def _by_connection(stretches: Sequence[Stretch], start: int, end: int, paired: bool) -> Iterator[Stretch]:
    """Joined as far as one monotonic clock and one pulse delay hold, with only the observations of that span.

    Files have neither, so they cannot be `paired` with a counter. Otherwise they fill what the cable lacks.
    """
    if not paired and any(stretch.taken for stretch in stretches):
        stretches = [replace(one, connection={}) for one in sorted(stretches, key=lambda one: one.taken)]
    groups: dict[tuple[object, object], list[Stretch]] = defaultdict(list)
    for stretch in (one for one in stretches if not (paired and one.taken)):
        groups[stretch.connection.get("run"), stretch.connection.get("pulse_delay_s")].append(stretch)
    for group in groups.values():
        outputs = (
            replace(one.output, observations=one.output.observations.between(start, end), navigation=Navigation())
            for one in group
        )
        arrivals = np.concatenate([one.mark_arrivals_ns for one in group])
        yield Stretch(group[-1].connection, ReceiverOutput.join(outputs), arrivals, group[0].taken)

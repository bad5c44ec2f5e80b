"""Decode what the archive holds of a receiver and of its counter, a block of GNSS time after another.

The journal alone decides where a block ends, so a day is cut alike whether it is followed live or read later.
"""

import functools
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Final, NamedTuple, cast

import numpy as np

from ....core.arrays import Instants
from ....core.navigation import Navigation
from ....core.readings import ReceiverOutput
from ....core.time import DAY, MINUTE, SECOND, day_start, gps_day
from ....core.utc import installed_leap_table
from ....drivers.registry import find_driver
from ....drivers.roles import Counter, CounterDecoder, Receiver, ReceiverDecoder
from .file_stream import FileStream
from .journal import Entry, Note, Received, Stamp
from .reader import ArchiveReader

_BATCH: Final = 1 << 22
_UNBROKEN: Final = 10 * MINUTE
_UNTIMED: Final = -1
_HOST_ERROR: Final = SECOND // 4


@dataclass
class Stretch:
    """What a receiver sent within one block and one connection."""

    connection: Mapping[str, Any]
    """The journal's `ready` note."""
    output: ReceiverOutput
    mark_arrivals_ns: Instants
    """On the monotonic clock, for each time mark; negative where that is not known."""
    taken: bool = False
    """It is from a file that the receiver logged by itself. It has no connection, and may reach beyond its block."""


class Reading(NamedTuple):
    run: str
    rough_time: int
    arrival_ns: int
    interval_s: float
    """NaN for a missing pulse."""
    latency_s: float


class _Stream(ABC):
    """Gathers an instrument's bytes into batches, and knows which connection they belong to."""

    def __init__(self, folder: Path, start: int, end: int) -> None:
        self.reader = ArchiveReader(folder, gps_day(start), gps_day(end))
        self._start = start
        self._begun = False
        self._model = ""
        self._connection: Mapping[str, Any] | None = None
        """None until the instrument has been identified and set up."""
        self._batch: list[Received] = []
        self._batch_size = self._fed = 0

    def _take(self, entry: Entry) -> None:
        if isinstance(entry, Note):
            self._take_note(entry)
            return
        self._begun = self._begun or (entry.stamp.gps_second or 0) * SECOND >= self._start
        if self._begun and self._model:
            self._batch.append(entry)
            self._batch_size += len(entry.data)
            if self._batch_size > _BATCH:
                self._flush()

    def _take_note(self, note: Note) -> None:
        if note.kind not in ("archive", "open", "ready", "continued", "close", "lost"):
            return
        self._flush()
        if note.kind in ("open", "close", "lost"):
            self._end_decoder()
            self._fed = 0
        if note.kind == "archive":
            self._model = str(note.content.get("model"))
        else:
            self._connection = note.content if note.kind in ("ready", "continued") else None

    def _flush(self) -> None:
        batch, self._batch, self._batch_size = self._batch, [], 0
        if batch:
            ends = self._fed + np.cumsum([len(entry.data) for entry in batch])
            self._fed = int(ends[-1])
            self._decode(batch, ends)

    @abstractmethod
    def _decode(self, batch: Sequence[Received], ends: Instants) -> None: ...

    @abstractmethod
    def _end_decoder(self) -> None: ...


class ReceiverStream(_Stream):
    def __init__(self, folder: Path, start: int, block_ends: Sequence[int], *, measurements: bool = True) -> None:
        super().__init__(folder, start, block_ends[-1])
        self.taken = FileStream(folder, start, block_ends[-1], self.reader.warnings)
        self._latest = start
        self._measurements = measurements
        self._block_ends = list(block_ends)
        self._decoder: ReceiverDecoder | None = None
        self._stretches: list[Stretch] = []
        self._early = Navigation()

    @property
    def latest(self) -> int:
        """The last second that the receiver named, up to the last block's end."""
        return max(self._latest, self.taken.latest)

    @property
    def complete(self) -> bool:
        """The cable's data have passed the last block's end."""
        return not self._block_ends

    def blocks(self, growing: bool) -> Iterator[tuple[int, list[Stretch]]]:
        """Each block that has ended, with its end. Once the archive is not `growing`, the rest as well."""
        for entry in self.reader.entries(growing):
            named = (entry.stamp.gps_second or 0) * SECOND if isinstance(entry, Received) else 0
            # Bytes that cross a block's end may still hold its last epochs, unless they follow an outage.
            unbroken = named - self._latest < _UNBROKEN
            if unbroken:
                self._take(entry)
            while self._block_ends and named >= self._block_ends[0]:
                self._flush()
                yield self._end_block(self._block_ends.pop(0))
            if self.complete:
                return
            if not unbroken:
                self._take(entry)
            self._latest = max(self._latest, named)
        if not growing:
            self._flush()
            self._end_decoder()
            yield from map(self._end_block, self._block_ends)

    def close(self) -> None:
        self.reader.close()
        self.taken.close()

    def _end_block(self, end: int) -> tuple[int, list[Stretch]]:
        stretches, self._stretches = self._stretches, []
        stretches += [Stretch({}, one, np.full(len(one.time_marks), _UNTIMED), True) for one in self.taken.until(end)]
        return end, stretches

    def _decode(self, batch: Sequence[Received], ends: Instants) -> None:
        driver = cast(type[Receiver], find_driver(self._model))
        self._decoder = self._decoder or driver.decoder(self._start, measurements=self._measurements)
        output = self._decoder.feed(b"".join(entry.data for entry in batch))
        arrivals = np.array([entry.stamp.monotonic_ns if entry.timed else _UNTIMED for entry in batch], np.int64)
        self._keep(output, arrivals[np.searchsorted(ends, [mark.end for mark in output.time_marks])])

    def _end_decoder(self) -> None:
        if self._decoder:
            output, self._decoder = self._decoder.finish(), None
            self._keep(output, np.full(len(output.time_marks), _UNTIMED))

    def _keep(self, output: ReceiverOutput, mark_arrivals_ns: Instants) -> None:
        if self._connection is None:
            # A decoder gives each ephemeris once, also one that came while the receiver was being identified.
            self._early = Navigation.join([self._early, output.navigation])
            return
        if len(self._early):
            output.navigation, self._early = Navigation.join([self._early, output.navigation]), Navigation()
        self._stretches.append(Stretch(self._connection, output, mark_arrivals_ns))


class CounterStream(_Stream):
    def __init__(self, folder: Path, start: int, end: int, *, host_time: bool = False) -> None:
        """With `host_time` the computer's clock tells a reading's second, where the stamp or the file's day agrees."""
        super().__init__(folder, start, end)
        self._host_time = host_time
        self._decoder: CounterDecoder | None = None
        self._entries: Iterator[Entry] = iter(())
        self._readings: list[Reading] = []

    def readings(self, start: int, end: int) -> list[Reading]:
        """Those that arrived between these times. Earlier ones are forgotten."""
        if not self._read_until(end):
            self._entries = self.reader.entries(growing=True)
            self._read_until(end)
        self._flush()
        self._readings = [reading for reading in self._readings if reading.rough_time >= start]
        return [reading for reading in self._readings if reading.rough_time < end]

    def _read_until(self, end: int) -> bool:
        for entry in map(self._dated, self._entries) if self._host_time else self._entries:
            self._take(entry)
            if isinstance(entry, Received) and (entry.stamp.gps_second or 0) * SECOND >= end:
                return True
        return False

    def _dated(self, entry: Entry) -> Entry:
        """A reading often arrives before the receiver names its second, and is then stamped with the one before."""
        if not isinstance(entry, Received):
            return entry
        posix_ns, monotonic_ns, stamped = entry.stamp
        day, of_day = divmod(posix_ns + _HOST_ERROR, DAY)
        second = (_posix_day_start(day) + of_day) // SECOND
        if stamped is None:
            believed = -MINUTE < second * SECOND - day_start(self.reader.parts[-1].mjd or 0) < DAY + MINUTE
        else:
            believed = second == stamped + 1
        return Received(Stamp(posix_ns, monotonic_ns, second), entry.data, entry.timed) if believed else entry

    def _decode(self, batch: Sequence[Received], ends: Instants) -> None:
        driver = cast(type[Counter], find_driver(self._model))
        self._decoder = self._decoder or driver.decoder()
        found = self._decoder.feed(b"".join(entry.data for entry in batch))
        if self._connection is None:
            return
        run = str(self._connection.get("run"))
        for reading, row in zip(found, np.searchsorted(ends, [reading.end for reading in found]).tolist(), strict=True):
            stamp, _, timed = batch[row]
            if timed and stamp.gps_second is not None:
                interval_s = np.nan if reading.interval_s is None else reading.interval_s
                time = stamp.gps_second * SECOND
                self._readings.append(Reading(run, time, stamp.monotonic_ns, interval_s, driver.latency_s))

    def _end_decoder(self) -> None:
        self._decoder = None


@functools.lru_cache(4)
def _posix_day_start(day: int) -> int:
    return installed_leap_table().from_posix(day * DAY)

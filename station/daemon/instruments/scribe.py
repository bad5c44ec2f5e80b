"""The one thread that writes the archive, so that no instrument's thread ever waits for the disk.

Each recorder puts its entries into a queue in memory. The scribe takes them in the order in which they came, across
all instruments, so whatever is on the disk is the station's record up to one moment: a receiver's epoch is never there
without the counter's reading. A queue whose files cannot be written waits, and the others go on.
"""

import itertools
import os
import threading
from collections import deque
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Final

from ....core.host import Deadline
from ....core.time import SECOND
from ...folder.archive.journal import Entry, Note, Received, Stamp
from ...folder.archive.parts import Part
from ...folder.archive.writer import PartWriter
from ..context import Context
from ..live import STALL_S, InstrumentState

_ENTRY_COST: Final = 300
_SIMULATED_GATHER_S: Final = 2.0
"""In simulated time a switch of threads for each entry would cost more than all the writing."""


class EntryQueue:
    """One instrument's entries on their way. Its recorder calls `put`, housekeeping `sync`, the scribe the rest."""

    def __init__(self, scribe: "Scribe", folder: Path, extension: str, state: InstrumentState) -> None:
        self.folder = folder
        self.state = state
        self.waiting: deque[tuple[int, int | None, Entry | None]] = deque()
        self._scribe, self._extension = scribe, extension
        self._put_size = self._written_size = 0
        self._writer: PartWriter | None = None
        self._connection: Mapping[str, Any] | None = None
        self._displaced: Part | None = None
        self._unsynced: deque[int] = deque()
        self._handed_over = False

    @property
    def size(self) -> int:
        """The memory that the waiting entries take."""
        return self._put_size - self._written_size

    @property
    def is_open(self) -> bool:
        return self._writer is not None

    def put(self, day: int | None, entry: Entry | None) -> None:
        """None closes the part, so that it can be sealed."""
        self._put_size += _cost(entry)
        self.waiting.append((self._scribe.next_number(), day, entry))
        self._scribe.wake()

    def sync(self) -> None:
        """Force what was written onto the disk. A failure stands until a later sync succeeds."""
        self._handed_over, failure = False, None
        descriptors = [self._unsynced.popleft() for _ in range(len(self._unsynced))]
        for descriptor in descriptors:
            try:
                os.fsync(descriptor)
            except OSError as error:
                failure = error.strerror or str(error)
            finally:
                os.close(descriptor)
        if descriptors:
            self.state.sync_error = failure

    def write_next(self) -> bool:
        _, day, entry = self.waiting[0]
        try:
            self._write(day, entry) if entry else self.close_part()
        except OSError as error:
            self.state.write_error = error.strerror or str(error)
            return False
        self.waiting.popleft()
        self._written_size += _cost(entry)
        self.state.write_error = None
        return True

    def leave_displaced_part(self) -> Part | None:
        """If the open part was moved, replaced or removed, return it; the next entry begins another."""
        if not self._writer or self._writer.is_in_place():
            return None
        self._displaced = self._writer.part
        self.close_part()
        return self._displaced

    def close_part(self) -> None:
        if self._writer:
            self._writer.close()
            self._writer, self._handed_over = None, False

    def _write(self, day: int | None, entry: Entry) -> None:
        if self._writer and self._writer.part.mjd != day:
            if self._writer.part.mjd is None and day is not None:
                self._writer.set_date(day)
            else:
                self.close_part()
        writer = self._writer = self._writer or self._open_part(day, entry.stamp)
        writer.append(entry)
        if not self._handed_over:
            self._handed_over = True
            self._unsynced += writer.descriptors()
        if isinstance(entry, Note) and entry.kind in ("open", "ready", "close", "lost"):
            self._connection = entry.content if entry.kind == "ready" else None

    def _open_part(self, day: int | None, stamp: Stamp) -> PartWriter:
        model = self.state.model
        after = self._displaced.number if self._displaced and self._displaced.mjd == day else 0
        writer = None if after else PartWriter.resume(self.folder, day, model)
        writer = writer or PartWriter.create(self.folder, day, model, self._extension, stamp, after)
        try:
            if self._connection:
                writer.append(Note(stamp, "continued", self._connection))
        except OSError:
            writer.close()
            raise
        self._displaced = None
        return writer


class Scribe:
    def __init__(self, context: Context) -> None:
        self.next_number = itertools.count().__next__
        self._context = context
        self._queues: list[EntryQueue] = []
        self._listing = threading.Lock()
        self._readable, self._writable = os.pipe()
        self._asleep = self._ending = False

    @property
    def is_behind(self) -> bool:
        """The disk fails or stalls, so the archive lacks what the instruments have sent."""
        return self._context.live.is_stalled(self._context.clock.stamp()) or any(
            queue.waiting and queue.state.write_error for queue in self._queues
        )

    def add_queue(self, folder: Path, extension: str, state: InstrumentState) -> EntryQueue:
        queue = EntryQueue(self, folder, extension, state)
        with self._listing:
            self._queues = [*self._queues, queue]
        return queue

    def remove_queue(self, queue: EntryQueue) -> None:
        with self._listing:
            self._queues = [one for one in self._queues if one is not queue]

    def wake(self) -> None:
        """It never waits: at most a few bytes are in the pipe."""
        if self._asleep:
            self._asleep = False
            os.write(self._writable, b".")

    def run(self) -> None:
        host, interval_s = self._context.host, self._context.station.config.archive.sync_interval_s
        look = Deadline(host, min(interval_s, 60.0))
        while not self._ending:
            interval_s = self._context.station.config.archive.sync_interval_s
            wrote = self._write_all()
            if look.passed:
                look = Deadline(host, min(interval_s, 60.0))
                self._leave_displaced_parts()
            gathering = host.simulated and wrote
            self._asleep = not gathering
            has_news = not gathering and any(queue.waiting and not queue.state.write_error for queue in self._queues)
            wait_s = _SIMULATED_GATHER_S if gathering else 0.0 if has_news or self._ending else interval_s
            if host.wait_readable(self._readable, wait_s):
                os.read(self._readable, 4096)
        self._write_all()
        for queue in self._queues:
            queue.close_part()

    def end(self) -> None:
        """Have `run` write what is left, and return."""
        self._ending = True
        os.write(self._writable, b".")

    def close(self) -> None:
        self._asleep = False
        os.close(self._readable)
        os.close(self._writable)

    def _write_all(self) -> bool:
        live, clock, wrote = self._context.live, self._context.host.monotonic_ns, False
        for queue in self._in_order(failed := set[EntryQueue]()):
            live.writing_since_ns = began_ns = clock()
            if queue.write_next():
                wrote = True
            else:
                failed.add(queue)
            live.writing_since_ns = None
            if (took_s := (clock() - began_ns) / SECOND) > STALL_S:
                text = f"The archive's disk did not answer for {took_s:.0f} s; the data waited in memory."
                self._context.notify("station", "write-resumed", text)
        return wrote

    def _in_order(self, failed: set[EntryQueue]) -> Iterator[EntryQueue]:
        # No two entries have one number, so the queues themselves are never compared.
        while heads := [
            (queue.waiting[0][0], queue) for queue in self._queues if queue.waiting and queue not in failed
        ]:
            yield min(heads)[1]

    def _leave_displaced_parts(self) -> None:
        for queue in self._queues:
            if part := queue.leave_displaced_part():
                text = f"{part.raw} or its journal was moved, replaced or removed while in use; a new file begins."
                self._context.notify(queue.state.name, "lost-data", text)


def _cost(entry: Entry | None) -> int:
    return _ENTRY_COST + (len(entry.data) if isinstance(entry, Received) else 0)

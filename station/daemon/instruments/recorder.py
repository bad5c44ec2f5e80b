"""Put one instrument's traffic into the archive, each entry in the file of its day."""

import contextlib
import os
import threading
from collections import deque
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Final, Literal

from ....core.time import gps_day
from ...folder.archive.journal import Entry, Note, Received, Stamp
from ...folder.archive.parts import Part, list_parts
from ...folder.archive.writer import PartWriter
from ..clock import StationClock
from ..live import InstrumentState

_BACKLOG_LIMIT: Final = 16 << 20
"""Memory for what cannot be written yet: about an hour of a four-constellation receiver."""
_ENTRY_COST: Final = 300


class Recorder:
    """Its methods never wait on the host, and raise nothing for a disk that fails."""

    def __init__(self, folder: Path, extension: str, state: InstrumentState, clock: StationClock) -> None:
        self.day: int | None = None
        self.folder = folder
        self._extension = extension
        self._state = state
        self._clock = clock
        self._lock = threading.RLock()
        self._writer: PartWriter | None = None
        self._unsynced: list[int] = []
        self._written = False
        # An instrument that never answers must leave no files.
        self._unanswered: deque[Note] | None = deque(maxlen=1000)
        self._connection: Mapping[str, Any] | None = None
        self._connection_on_disk: Mapping[str, Any] | None = None
        self._between_lines = True
        self._backlog: deque[tuple[int | None, Entry]] = deque()
        self._backlog_size = 0
        self._dropped: dict[str, int] = {}
        self._lost_bytes = 0
        self._displaced: Part | None = None

    def opened(self, address: str) -> None:
        with self._lock:
            stamp = self._clock.stamp()
            self.day = self._first_day(stamp)
            self._between_lines = True
            self._unanswered = deque([Note(stamp, "open", {"address": address})], maxlen=1000)

    def ready(self, connection: Mapping[str, Any]) -> None:
        """The instrument is the right one and is set up: what follows counts."""
        self._connection = connection
        self.note("ready", connection)

    def closed(self, cause: str) -> None:
        with self._lock:
            self.note("close", {"cause": cause})
            self._connection = None
            self._unanswered = deque(maxlen=1000)
            if not self._backlog:
                self._close_part()

    def tap(self, direction: Literal["in", "out"], data: bytes) -> None:
        with self._lock:
            if direction == "out":
                self._between_lines = True
                self.note("out", {"data": data.decode("latin-1")})
            else:
                self._state.received_bytes += len(data)
                self._receive(self._clock.stamp(), data)

    def note(self, kind: str, content: Mapping[str, Any]) -> None:
        with self._lock:
            note = Note(self._clock.stamp(), kind, content)
            self._before_note(note.stamp)
            if self._unanswered is None or kind == "telemetry":
                self._put(note)
            else:
                self._unanswered.append(note)

    def sync(self) -> int:
        """Force what was written onto the disk. Returns the bytes lost to a failing disk since the last call."""
        with self._lock:
            self._drain()
            if self._writer and self._written:
                self._unsynced += self._writer.descriptors()
            descriptors, self._unsynced, self._written = self._unsynced, [], False
            lost, self._lost_bytes = self._lost_bytes, 0
        for descriptor in descriptors:
            try:
                os.fsync(descriptor)
            except OSError as error:
                self._state.write_error = error.strerror
            finally:
                os.close(descriptor)
        return lost

    def leave_displaced_part(self) -> Part | None:
        """If the open part was moved, replaced or removed, return it; the next entry begins another."""
        with self._lock:
            if not self._writer or self._writer.is_in_place():
                return None
            self._displaced = self._writer.part
            self._close_part()
            return self._displaced

    def finish(self) -> int:
        """As `sync`, for the last time: what still cannot be written is lost."""
        with self._lock:
            self._drain()
            self._lost_bytes += sum(len(entry.data) for _, entry in self._backlog if isinstance(entry, Received))
            self._lost_bytes += self._dropped.get("bytes", 0)
            self._backlog.clear()
            self._dropped = {}
            self._close_part()
        return self.sync()

    def _first_day(self, stamp: Stamp) -> int | None:
        day = self._clock.day(stamp)
        return self._if_begun(gps_day(stamp.instant)) if day is None else day

    def _if_begun(self, day: int) -> int | None:
        """A guess at the date may continue a file, but never names a new one."""
        with contextlib.suppress(OSError):
            return day if any(part.mjd == day for part in list_parts(self.folder)) else None
        return None

    def _receive(self, stamp: Stamp, data: bytes) -> None:
        self._follow_clock(stamp)
        self._put(Received(stamp, data))
        self._between_lines = data.endswith((b"\n", b"\r"))

    def _before_note(self, stamp: Stamp) -> None:
        self._follow_clock(stamp)

    def _follow_clock(self, stamp: Stamp) -> None:
        day = self._clock.day(stamp)
        if day is None or day == self.day or not (self._between_lines or self.day is None):
            return
        # The station's time jitters with the receiver's messages, and must not flip back at midnight.
        if self.day is None or day != self.day - 1 or gps_day(stamp.instant + 60 * 10**9) == day:
            self.day = day

    def _put(self, entry: Entry) -> None:
        earlier, self._unanswered = self._unanswered or (), None
        for item in (*earlier, entry):
            size = len(item.data) if isinstance(item, Received) else 0
            if self._dropped:
                self._drain()
            if self._dropped or self._backlog_size > _BACKLOG_LIMIT:
                self._dropped.setdefault("since_posix_ns", item.stamp.posix_ns)
                self._dropped["bytes"] = self._dropped.get("bytes", 0) + size
            else:
                self._backlog.append((self.day, item))
                self._backlog_size += size + _ENTRY_COST
        self._drain()

    def _drain(self) -> None:
        try:
            while self._backlog:
                day, entry = self._backlog[0]
                self._write(day, entry)
                self._backlog.popleft()
                self._backlog_size -= _ENTRY_COST + (len(entry.data) if isinstance(entry, Received) else 0)
            if self._dropped:
                self._write_loss()
        except OSError as error:
            self._state.write_error = error.strerror or str(error)
        else:
            self._state.write_error = None

    def _write_loss(self) -> None:
        stamp = self._clock.stamp()
        self._write(self.day, Note(stamp, "lost", self._dropped))
        if self._connection:  # its own note may be among those lost
            self._write(self.day, Note(stamp, "ready", self._connection))
        self._lost_bytes += self._dropped["bytes"]
        self._dropped = {}

    def _write(self, day: int | None, entry: Entry) -> None:
        if self._writer and self._writer.part.mjd != day:
            if self._writer.part.mjd is None and day is not None:
                self._writer.set_date(day)
            else:
                self._close_part()
        if not self._writer:
            self._open_part(day, entry.stamp)
        assert self._writer
        self._writer.append(entry)
        self._written = True
        if isinstance(entry, Note) and entry.kind in ("open", "ready", "close", "lost"):
            self._connection_on_disk = entry.content if entry.kind == "ready" else None

    def _open_part(self, day: int | None, stamp: Stamp) -> None:
        model = self._state.model
        after = self._displaced.number if self._displaced and self._displaced.mjd == day else 0
        writer = None if after else PartWriter.resume(self.folder, day, model)
        writer = writer or PartWriter.create(self.folder, day, model, self._extension, stamp, after)
        try:
            if self._connection_on_disk:
                writer.append(Note(stamp, "continued", self._connection_on_disk))
        except OSError:
            writer.close()
            raise
        self._writer, self._displaced = writer, None

    def _close_part(self) -> None:
        if self._writer:
            self._unsynced += self._writer.descriptors()
            self._writer.close()
            self._writer = None

"""Stamp one instrument's traffic, give each entry its day, and queue it for the archive."""

import contextlib
import threading
from collections import deque
from collections.abc import Mapping
from typing import Any, Final, Literal

from ....core.time import gps_day
from ...folder.archive.journal import Entry, Note, Received, Stamp
from ...folder.archive.parts import list_parts
from ..clock import StationClock
from .scribe import EntryQueue

_BACKLOG_LIMIT: Final = 16 << 20
"""Memory for what cannot be written yet: about an hour of a four-constellation receiver."""


class Recorder:
    """Once it is made, it neither waits nor touches the disk."""

    def __init__(self, queue: EntryQueue, clock: StationClock) -> None:
        self.day: int | None = None
        self.queue = queue
        self.folder = queue.folder
        self._state = queue.state
        self._clock = clock
        self._lock = threading.RLock()
        # An instrument that never answers must leave no files.
        self._unanswered: deque[Note] | None = deque(maxlen=1000)
        self._connection: Mapping[str, Any] | None = None
        self._between_lines = True
        self._dropped: dict[str, int] = {}
        self._lost_bytes = 0
        self._open_day: int | None = None
        """The day of the last part that was written to, unless that is sealed."""
        with contextlib.suppress(OSError):
            for part in [part for part in list_parts(self.folder) if part.mjd is not None and not part.taken][-1:]:
                self._open_day = None if part.sealed else part.mjd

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
            if self._unanswered is None:
                self.queue.put(self.day, None)
            self._unanswered = deque(maxlen=1000)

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
        """From another thread: force what was written onto the disk. Returns the bytes lost since the last call."""
        with self._lock:
            self._end_loss()
            lost, self._lost_bytes = self._lost_bytes, 0
        self.queue.sync()
        return lost

    def finish(self) -> int:
        """As `sync`, for the last time: what has not been written is lost."""
        with self._lock:
            waiting = (entry for _, _, entry in self.queue.waiting.copy() if isinstance(entry, Received))
            self._lost_bytes += sum(len(entry.data) for entry in waiting) + self._dropped.get("bytes", 0)
            self._dropped = {}
        return self.sync()

    def _first_day(self, stamp: Stamp) -> int | None:
        day = self._clock.day(stamp)
        return self._if_begun(gps_day(stamp.instant)) if day is None else day

    def _if_begun(self, day: int) -> int | None:
        """A guess at the date may continue the newest file. It never names a new one, nor touches an older day."""
        return day if day == self._open_day else None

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
        self._open_day = self.day or self._open_day
        self._end_loss()
        for item in (*earlier, entry):
            if self._dropped or self.queue.size > _BACKLOG_LIMIT:
                self._dropped.setdefault("since_posix_ns", item.stamp.posix_ns)
                size = len(item.data) if isinstance(item, Received) else 0
                self._dropped["bytes"] = self._dropped.get("bytes", 0) + size
            else:
                self.queue.put(self.day, item)

    def _end_loss(self) -> None:
        if self._dropped and not self.queue.waiting:
            stamp = self._clock.stamp()
            self.queue.put(self.day, Note(stamp, "lost", self._dropped))
            if self._connection:  # its own note may be among those lost
                self.queue.put(self.day, Note(stamp, "ready", self._connection))
            self._lost_bytes += self._dropped["bytes"]
            self._dropped = {}

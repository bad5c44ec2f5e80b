"""Add imported entries to an instrument's archive, behind what it holds of each day."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ....core.time import SECOND, gps_day
from ....station.folder.archive.journal import Arrival, Note, Received, parse_line
from ....station.folder.archive.parts import list_parts, open_stored
from ....station.folder.archive.writer import PartWriter


class Archiver:
    """A day's entries must be in order, so what is not later than its last one is passed over.

    That also lets an import be repeated, or resumed after it was cut short.
    """

    def __init__(self, folder: Path, model: str, extension: str, connection: Mapping[str, Any]) -> None:
        self.added = 0
        self.live_days: set[int] = set()
        """Those met that the daemon has logged too."""
        self._folder, self._model, self._extension, self._connection = folder, model, extension, connection
        self._writer: PartWriter | None = None
        self._day: int | None = None
        self._held_until_s = 0

    def add(self, entries: Iterable[Received]) -> None:
        """Those from before the receiver knew the time wait for the first that has it."""
        waiting = []
        for entry in entries:
            waiting.append(entry)
            if (second := entry.stamp.gps_second) is None:
                continue
            if (day := gps_day(second * SECOND)) != self._day:
                self.close()
                self._day, self._held_until_s = day, self._last_second(day)
            if second > self._held_until_s:
                writer = self._writer or self._open(day, waiting[0])
                for one in waiting:
                    writer.append(one)
                self.added += len(waiting)
            waiting.clear()

    def close(self) -> None:
        if writer := self._writer:
            self._writer = None
            for descriptor in writer.descriptors():
                os.fsync(descriptor)
                os.close(descriptor)
            writer.close()

    def _open(self, day: int, first: Received) -> PartWriter:
        self._writer = writer = PartWriter.resume(self._folder, day, self._model) or PartWriter.create(
            self._folder, day, self._model, self._extension, first.stamp
        )
        writer.append(Note(first.stamp, "ready", self._connection))
        return writer

    def _last_second(self, day: int) -> int:
        last = 0
        for part in (part for part in list_parts(self._folder) if part.mjd == day):
            with open_stored(part.journal) as journal:
                for record in map(parse_line, journal):
                    if isinstance(record, Arrival):
                        last = max(last, record.stamp.gps_second or 0)
                    elif record and record.content.get("run", self._connection["run"]) != self._connection["run"]:
                        self.live_days.add(day)
        return last

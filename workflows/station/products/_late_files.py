"""When a day of a receiver that logs by itself is over.

The clock cannot tell, since its files may come days late. A day is over once its files leave no gap in all that it is
made from, or once the receiver has been looked at `late_h` after the day's end. Either way it waits until no file of
it has come for some minutes, so that it is never finished in the middle of a batch.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

from ....core.time import HOUR, MINUTE, day_start
from ....station.folder.archive.taken import EPHEMERIS_REACH, TakenFile, gaps_in, taken_files
from ....station.folder.collected import Collected
from ....station.folder.station import Station
from ....timing.tracks.schedule import TRACK_LENGTH
from .day import data_window, last_track


def files_of(folder: Path, mjd: int) -> list[TakenFile]:
    return taken_files(folder, *data_window(mjd))


@dataclass(frozen=True)
class FileDays:
    folder: Path
    collected: Collected

    @classmethod
    def of(cls, station: Station, archive: str) -> Self | None:
        """None for a receiver on a cable. Ask after listing the parts: a day is marked busy before it gets one."""
        if station.name_of(archive) not in station.config.file_receivers:
            return None
        return cls(station.raw / archive, Collected.of(station.folder, archive))

    def is_over(self, mjd: int) -> bool:
        return mjd not in self.collected.busy and (mjd < self.collected.waited_before or self._is_whole(mjd))

    def _is_whole(self, mjd: int) -> bool:
        notes = [file.note for file in files_of(self.folder, mjd)]
        spans = [span for note in notes for span in note.spans]
        start, end = day_start(mjd), max(day_start(mjd + 1), last_track(mjd) + TRACK_LENGTH)
        # The hours before it give ephemerides, but a station's first day has none.
        if gaps_in(spans, min([start, *(span.first for span in spans)]), end, MINUTE):
            return False
        ephemerides = [(note.first, note.last) for note in notes if note.content != "observations"]
        return not gaps_in(ephemerides, start, end, EPHEMERIS_REACH + HOUR // 2)

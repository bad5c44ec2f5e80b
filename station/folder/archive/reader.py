"""Read the archive, also while it grows. Damage is skipped and reported."""

import io
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Final

from ....core.time import SECOND
from ....formats.stored import check_version
from .journal import FORMAT_VERSION, Arrival, Entry, Note, Received, Stamp, parse_line
from .parts import READ_FAILURES, Part, compressed, list_parts, open_stored

_LONGEST: Final = 1 << 24
"""Of a line or of one arrival. More than that is damage."""


class PartReader:
    """After `rest`, `damage` and `torn` say what was wrong."""

    def __init__(self, part: Part) -> None:
        self.part = part
        self.damage: list[str] = []
        self.torn: str | None = None
        """What a crash left at the very end. That is no damage: all before it is good."""
        self._journal = open_stored(part.journal)
        self._raw = open_stored(part.raw)
        self._unfinished_line = b""
        self._line_number = 0
        self._position = 0
        self._stamp = Stamp(0, 0, None)
        self._bad_lines: list[int] = []
        self._bad_bytes = 0
        self._first_bad_stamp: Stamp | None = None
        self._zeroed = True

    def entries(self) -> Iterator[Entry]:
        """Those written since the last call."""
        try:
            while line := self._journal.readline(_LONGEST):
                line, self._unfinished_line = self._unfinished_line + line, b""
                if not line.endswith(b"\n"):
                    self._unfinished_line = line[:_LONGEST]
                    continue
                self._line_number += 1
                record = parse_line(line)
                if isinstance(record, Note):
                    if record.kind == "archive":
                        check_version(record.content.get("version"), FORMAT_VERSION, self.part.journal)
                    yield record
                elif record and 0 < record.end - self._position <= _LONGEST:
                    yield from self._received(record)
                else:
                    self._bad_lines.append(self._line_number)
        except READ_FAILURES as error:
            self.damage.append(f"{self.part.folder / self.part.stem}: cannot be read to its end ({error}).")
            self._journal = self._raw = io.BytesIO()

    def rest(self) -> Iterator[Entry]:
        """All that is left of a part that will grow no more."""
        try:
            yield from self.entries()
            untimed = 0
            while data := self._raw.read1(1 << 20):
                untimed += len(data)
                if data.strip(b"\0"):
                    yield Received(self._stamp, data, timed=False)
            self._judge_ending(untimed)
        except READ_FAILURES as error:
            self.damage.append(f"{self.part.raw}: cannot be read to its end ({error}).")
        finally:
            self.close()

    def close(self) -> None:
        self._journal.close()
        self._raw.close()

    def _received(self, arrival: Arrival) -> Iterator[Received]:
        size = arrival.end - self._position
        data = self._raw.read(size)
        self._position, self._stamp = arrival.end, arrival.stamp
        if len(data) == size and zlib.crc32(data) == arrival.crc:
            if self._bad_lines or self._bad_bytes:
                self._report_damage()
            yield Received(arrival.stamp, data)
            return
        self._bad_bytes += size
        self._first_bad_stamp = self._first_bad_stamp or arrival.stamp
        self._zeroed &= len(data) < size or data.endswith(b"\0")
        # Frames with checksums of their own may survive in it.
        if data.strip(b"\0"):
            yield Received(arrival.stamp, data, timed=False)

    def _report_damage(self) -> None:
        if self._bad_lines:
            self.damage.append(f"{self.part.journal}, line {self._bad_lines[0]}: the line is damaged.")
        elif self._bad_bytes:
            self.damage.append(f"{self.part.raw}: {self._bad_bytes} bytes differ from those that were received.")
        self._bad_lines, self._bad_bytes, self._first_bad_stamp, self._zeroed = [], 0, None, True

    def _judge_ending(self, untimed: int) -> None:
        for path in (self.part.journal, self.part.raw):
            if (self._position or untimed) and not (path.exists() or compressed(path).exists()):
                self.damage.append(f"{path}: the file is missing.")
                return
        if not self._zeroed:
            self._report_damage()
        signs = []
        if self._first_bad_stamp:
            span_s = (self._stamp.monotonic_ns - self._first_bad_stamp.monotonic_ns) / 1e9
            signs.append(f"the last {self._bad_bytes} bytes received ({span_s:.0f} s) did not all reach the disk")
        if self._bad_lines or self._unfinished_line:
            signs.append("the journal's last line is incomplete")
        if untimed:
            signs.append(f"its last {untimed} bytes have no arrival time")
        if signs:
            self.torn = f"{self.part.raw}: {'; '.join(signs)}."


class ArchiveReader:
    """One instrument's entries over a run of days, in the order in which they were written. No taken file is read."""

    def __init__(self, folder: Path, first_mjd: int = 0, last_mjd: int = 10**6) -> None:
        self.parts: list[Part] = []
        """Those begun so far."""
        self.warnings: list[str] = []
        self._folder = folder
        self._days = range(first_mjd, last_mjd + 1)
        self._reader: PartReader | None = None

    def entries(self, growing: bool = False) -> Iterator[Entry]:
        """Those not yet read. While the archive is `growing`, the last part stays open for the next call."""
        # Listed first: once a later part exists, the one before it is complete.
        for part in list_parts(self._folder):
            if part.taken or part.mjd not in self._days or not self._is_next(part):
                continue
            yield from self._finish_part()
            self._reader = PartReader(part)
            self.parts.append(part)
        if self._reader:
            yield from self._reader.entries() if growing else self._finish_part()

    def close(self) -> None:
        if self._reader:
            self._reader.close()

    def _is_next(self, part: Part) -> bool:
        return not self.parts or (part.mjd or 0, part.number) > (self.parts[-1].mjd or 0, self.parts[-1].number)

    def _finish_part(self) -> Iterator[Entry]:
        if self._reader:
            yield from self._reader.rest()
            self.warnings += self._reader.damage
            self._reader = None


def last_by_cable(folder: Path) -> int:
    """The last second that the receiver named in what was logged from it, or 0."""
    day = max((part.mjd or 0 for part in list_parts(folder) if not part.taken), default=0)
    entries = ArchiveReader(folder, day, day).entries()
    return max((entry.stamp.gps_second or 0 for entry in entries if isinstance(entry, Received)), default=0) * SECOND

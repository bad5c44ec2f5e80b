"""Append to a part. Nothing that an earlier run wrote is ever changed."""

import contextlib
import os
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Final, NamedTuple, Self

from ....formats.files import sync_folder
from ..locks import try_lock, unlock
from .journal import FORMAT_VERSION, Arrival, Entry, Note, Received, Stamp, format_line, parse_line
from .parts import Part, list_parts

_TAIL_SIZE: Final = 1 << 18
_APPEND: Final = os.O_WRONLY | os.O_APPEND


class Ending(NamedTuple):
    """How a part that is not sealed ends."""

    whole: bool
    """Both files end together on a complete record."""
    last: Arrival | Note | None
    """The journal's last complete line."""


def inspect_ending(part: Part) -> Ending:
    try:
        with part.journal.open("rb") as journal:
            journal.seek(max(part.journal.stat().st_size - _TAIL_SIZE, 0))
            records = [parse_line(line) for line in journal]
        last = next((record for record in reversed(records) if record), None)
        arrivals = [Arrival(Stamp(0, 0, None), 0, 0)] * 2 + [item for item in records if isinstance(item, Arrival)]
        with part.raw.open("rb") as raw:
            raw.seek(arrivals[-2].end)
            size = arrivals[-1].end - arrivals[-2].end
            data = raw.read(min(max(size, 0), _TAIL_SIZE) + 1)
    except (OSError, ValueError):
        return Ending(False, None)
    agree = len(data) == size and zlib.crc32(data) == arrivals[-1].crc
    return Ending(agree and bool(records) and records[-1] is not None, last)


class PartWriter:
    """Holds the kernel's lock on the journal, which keeps the part from being sealed."""

    def __init__(self, part: Part, create: bool) -> None:
        flags = _APPEND | (os.O_CREAT | os.O_EXCL if create else 0)
        with contextlib.ExitStack() as undo:
            self._journal = os.open(part.journal, flags, 0o644)
            undo.callback(os.close, self._journal)
            if create:
                undo.callback(part.journal.unlink)
            if not try_lock(self._journal):
                raise BlockingIOError
            self._raw = os.open(part.raw, flags, 0o644)
            undo.pop_all()
        self.part = part
        self._raw_size = os.fstat(self._raw).st_size
        self._journal_size = os.fstat(self._journal).st_size

    @classmethod
    def resume(cls, folder: Path, mjd: int | None, model: str) -> Self | None:
        """The day's last part, if it can be continued."""
        parts = [part for part in list_parts(folder) if not part.taken]
        part = next((part for part in reversed(parts) if part.mjd == mjd), None)
        # A reader that has gone on to the next day does not look back.
        if part is None or (mjd is not None and any(other.mjd == mjd + 1 for other in parts)):
            return None
        try:
            writer = cls(part, create=False)
        except OSError:
            return None
        if part.header() == _header(model, part.extension) and not part.sealed and inspect_ending(part).whole:
            return writer
        writer.close()
        return None

    @classmethod
    def create(cls, folder: Path, mjd: int | None, model: str, extension: str, stamp: Stamp, after: int = 0) -> Self:
        """`after` is the number of a part that has been taken away, and may be put back."""
        folder.mkdir(parents=True, exist_ok=True)
        writer = cls(Part(folder, mjd, max(_next_number(folder, mjd), after + 1), extension), create=True)
        try:
            writer.append(Note(stamp, "archive", _header(model, extension)))
            sync_folder(folder)
        except OSError:
            writer.close()
            writer.part.raw.unlink()
            writer.part.journal.unlink()
            raise
        return writer

    def append(self, entry: Entry) -> None:
        """Hand it to the kernel whole, or raise OSError and leave both files as they were."""
        data = b""
        if isinstance(entry, Received):
            data = entry.data
            line = format_line(Arrival(entry.stamp, self._raw_size + len(data), zlib.crc32(data)))
        else:
            line = format_line(entry)
        try:
            _write_all(self._raw, data)
            _write_all(self._journal, line)
        except OSError:
            os.ftruncate(self._journal, self._journal_size)
            os.ftruncate(self._raw, self._raw_size)
            raise
        self._raw_size += len(data)
        self._journal_size += len(line)

    def set_date(self, mjd: int) -> None:
        """Give an undated part its name."""
        dated = replace(self.part, mjd=mjd, number=_next_number(self.part.folder, mjd))
        self.part.raw.rename(dated.raw)
        try:
            self.part.journal.rename(dated.journal)
        except OSError:
            dated.raw.rename(self.part.raw)
            raise
        self.part = dated
        sync_folder(dated.folder)

    def is_in_place(self) -> bool:
        """Writing to a file that was removed or replaced succeeds, and all of it is lost."""
        files = ((self.part.raw, self._raw), (self.part.journal, self._journal))
        try:
            return all(os.path.samestat(path.stat(), os.fstat(descriptor)) for path, descriptor in files)
        except OSError:
            return False

    def descriptors(self) -> list[int]:
        """Copies, for another thread to sync and close without holding up this one."""
        return [os.dup(self._raw), os.dup(self._journal)]

    def close(self) -> None:
        unlock(self._journal)  # the copies would keep it
        os.close(self._raw)
        os.close(self._journal)


def finish_dating(folder: Path) -> None:
    """A crash between the two renamings of `PartWriter.set_date` leaves a journal apart from its bytes."""
    parts = list_parts(folder)
    journals = [part for part in parts if part.mjd is None and part.files() == [part.journal] and part.header()]
    raws = [part for part in parts if part.mjd is not None and part.files() == [part.raw]]
    if journals and raws and journals[-1].header().get("extension") == raws[-1].extension:
        journals[-1].journal.rename(raws[-1].journal)
        sync_folder(folder)


def _header(model: str, extension: str) -> dict[str, object]:
    return {"version": FORMAT_VERSION, "model": model, "extension": extension}


def _next_number(folder: Path, mjd: int | None) -> int:
    return 1 + max((part.number for part in list_parts(folder) if part.mjd == mjd and not part.taken), default=0)


def _write_all(descriptor: int, data: bytes) -> None:
    while data:
        data = data[os.write(descriptor, data) :]

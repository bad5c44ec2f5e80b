"""Files that a receiver logged by itself, as parts of the archive.

Such files come late, twice, cut and overlapping, so none is ever appended to another. Each is a part of its own, which
is sealed from the start, and its journal has one note that says which data it holds and under which set-up. A file
that reaches into several days is kept with each of them, so that every day can be copied or removed alone.
"""

import contextlib
import functools
import gzip
import shutil
import tempfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO, Any, Final, Literal, NamedTuple

from pydantic import BaseModel

from ....core.time import HOUR, gps_day
from ....formats.files import sha256_of, sync_folder, write_file, writing
from ..locks import holding
from .journal import FORMAT_VERSION, Arrival, Note, Stamp, format_line, parse_line
from .parts import READ_FAILURES, Part, compressed, list_parts, open_stored

PACKED: Final = "packed"
"""The extension of a file that came with a compression other than a sound gzip."""
EPHEMERIS_REACH: Final = 2 * HOUR
_CHUNK: Final = 1 << 22


class Coverage(NamedTuple):
    """The seconds from `first` to `last` were measured under this set-up."""

    first: int
    last: int
    connection: dict[str, Any]
    """As a `ready` note."""


class FileNote(BaseModel, frozen=True, defer_build=True):
    name: str
    """As the receiver had it."""
    sha256: str
    """Of its content, unpacked."""
    content: Literal["raw", "observations", "navigation"]
    model: str
    first: int
    last: int
    """Of the whole file."""
    spans: tuple[Coverage, ...] = ()
    """The only epochs of it that count. A navigation file has none."""


class TakenFile(NamedTuple):
    part: Part
    note: FileNote

    def bears_on(self, start: int, end: int) -> bool:
        if self.note.content == "navigation":
            return self.note.first < end and self.note.last + EPHEMERIS_REACH >= start
        return any(span.first < end and span.last >= start for span in self.note.spans)

    @contextlib.contextmanager
    def path(self) -> Iterator[Path]:
        """One that any reader of files can open."""
        if self.part.extension != PACKED:
            yield compressed(self.part.raw)
            return
        with tempfile.TemporaryDirectory() as folder:
            with open_stored(self.part.raw) as stored, (path := Path(folder, self.part.stem)).open("wb") as copy:
                shutil.copyfileobj(stored, copy)
            yield path


def note_of(part: Part) -> FileNote | None:
    """None if the journal is damaged, which `refsys archive verify` reports."""
    try:
        status = compressed(part.journal).stat()
    except OSError:
        return None
    return _note(part, status.st_ino, status.st_size, status.st_mtime_ns)


@functools.lru_cache(1024)
def _note(part: Part, *signature: int) -> FileNote | None:
    with contextlib.suppress(*READ_FAILURES, ValueError), open_stored(part.journal) as journal:
        for line in map(parse_line, journal):
            if isinstance(line, Note) and line.kind == "file":
                return FileNote.model_validate(line.content)
    return None


def taken_files(folder: Path, start: int, end: int, warnings: list[str] | None = None) -> list[TakenFile]:
    """Those that bear on this span. Where two have the same epoch, the first in this order is to be believed."""
    days, files = range(gps_day(start) - 1, gps_day(end) + 2), []
    for part in (part for part in list_parts(folder) if part.taken and part.mjd in days):
        if note := note_of(part):
            files.append(TakenFile(part, note))
        elif warnings is not None:
            warnings.append(f"{compressed(part.journal)}: the file is damaged, so {part.stem} is left out.")
    return sorted(
        (file for file in files if file.bears_on(start, end)),
        key=lambda file: (file.note.content != "raw", file.note.first, -file.note.last, file.note.sha256),
    )


def gaps_in(spans: Iterable[Sequence[Any]], start: int, end: int, longer_than: int) -> list[tuple[int, int]]:
    """What these spans, which begin with a first and a last instant, leave open from `start` to `end`."""
    gaps = []
    for first, last in sorted([*((span[0], span[1]) for span in spans), (end, end)]):
        if min(first, end) - start > longer_than:
            gaps.append((start, min(first, end)))
        start = max(start, last)
    return gaps


def add_file(folder: Path, mjd: int, source: Path, extension: str, note: FileNote, stamp: Stamp) -> Part:
    """A gzip file is stored as it is, unless its extension is `PACKED`. The part counts once it has checksums."""
    folder.mkdir(parents=True, exist_ok=True)
    with holding(folder, wait=True):
        number = 1 + max((one.number for one in list_parts(folder) if one.taken and one.mjd == mjd), default=0)
        part = Part(folder, mjd, number, extension, taken=True)
        for left_by_a_crash in folder.glob(f"{part.stem}.*"):
            left_by_a_crash.unlink()
        aside = folder / ".taking"
        shutil.rmtree(aside, ignore_errors=True)
        raw, journal, checksums = (
            aside / path.name for path in (compressed(part.raw), compressed(part.journal), part.checksums)
        )
        with source.open("rb") as content, writing(raw) as file:
            as_it_is = extension != PACKED and content.peek(2)[:2] == b"\x1f\x8b"
            with contextlib.nullcontext(file) if as_it_is else _packing(file) as target:
                shutil.copyfileobj(content, target, _CHUNK)
        header = {"version": FORMAT_VERSION, "model": note.model, "extension": extension}
        with writing(journal) as file, _packing(file) as lines:
            lines.write(format_line(Note(stamp, "archive", header)))
            lines.write(format_line(Note(stamp, "file", note.model_dump(mode="json"))))
            lines.writelines(map(format_line, _arrivals(raw, stamp)))
        write_file(checksums, "".join(f"{sha256_of(path)}  {path.name}\n" for path in (raw, journal)))
        for path in (raw, journal, checksums):
            path.rename(folder / path.name)
            sync_folder(folder)
        aside.rmdir()
    return part


def _packing(file: IO[bytes]) -> gzip.GzipFile:
    return gzip.GzipFile("", "wb", compresslevel=3, fileobj=file, mtime=0)


def _arrivals(raw: Path, stamp: Stamp) -> Iterator[Arrival]:
    with gzip.GzipFile(raw) as content:
        while data := content.read(_CHUNK):
            yield Arrival(stamp, content.tell(), zlib.crc32(data))

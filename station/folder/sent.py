"""What was sent to one destination: lines of JSON, only ever appended to. See docs/reference/archive.md."""

import contextlib
import functools
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self

from pydantic import Field

from ...core.errors import DataError
from ...formats.files import sha256_of
from ...formats.stored import Stored, append_line, read_lines
from .locks import holding


class Sent(NamedTuple):
    file: str
    """Within the station's folder. Size, time and checksum are this file's, before any compression."""
    size: int
    modified_ns: int
    sha256: str
    to: str
    utc: str


class SentRecord:
    """A damaged line costs one file being compared with the destination's again."""

    def __init__(self, folder: Path, destination: str) -> None:
        self._folder = folder
        self._path = folder / "state" / "delivery" / f"{destination}.jsonl"
        self._latest = {sent.file: sent for sent in read_lines(self._path, _sent)}

    def __len__(self) -> int:
        return len(self._latest)

    @property
    def last(self) -> Sent | None:
        return max(self._latest.values(), key=lambda sent: sent.utc, default=None)

    def of(self, file: str) -> Sent | None:
        """How it was last sent, though it may have changed since."""
        return self._latest.get(file)

    def holds(self, file: str) -> bool:
        """It was sent as it is now, or it is gone."""
        try:
            status = (self._folder / file).stat()
        except FileNotFoundError:
            return True
        if not (sent := self._latest.get(file)) or sent.size != status.st_size:
            return False
        if sent.modified_ns == status.st_mtime_ns:
            return True
        if sent.sha256 != _checksum(self._folder / file, status.st_mtime_ns):
            return False
        with contextlib.suppress(OSError, DataError):  # only its time has changed; the next look need not read it
            self.add(sent._replace(modified_ns=status.st_mtime_ns))
        return True

    def add(self, sent: Sent) -> None:
        append_line(self._path, sent._asdict())
        self._latest[sent.file] = sent


class Provisional(Stored):
    """The growing files that a live destination holds, with the SHA-256 that each had when it was sent."""

    files: dict[str, str] = Field(default_factory=dict)

    @classmethod
    @contextlib.contextmanager
    def held(cls, folder: Path, destination: str) -> Iterator[Self]:
        """Whoever sends CGGTTS holds this, so that a growing file never lands on top of the finished one."""
        path = cls._path(folder, destination)
        path.parent.mkdir(parents=True, exist_ok=True)
        with holding(path.with_suffix(".lock"), wait=True):
            yield cls.load_if_sound(path) or cls()

    def note(self, folder: Path, destination: str, file: str, sha256: str | None) -> None:
        """None forgets the file."""
        self.files = {name: one for name, one in (self.files | {file: sha256}).items() if one is not None}
        self.save(self._path(folder, destination))

    @staticmethod
    def _path(folder: Path, destination: str) -> Path:
        return folder / "state" / "delivery" / f"{destination}.live.json"


def _sent(line: Mapping[str, Any]) -> Sent:
    return Sent(*(kind(line[key]) for key, kind in Sent.__annotations__.items()))


@functools.lru_cache(1 << 15)
def _checksum(path: Path, modified_ns: int) -> str:
    return sha256_of(path)

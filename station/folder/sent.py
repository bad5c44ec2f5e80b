"""What was sent to one destination: lines of JSON, only ever appended to. docs/delivery.md defines them."""

import contextlib
import functools
import json
import os
from pathlib import Path
from typing import Final, NamedTuple

from ...formats.files import write_file
from ...formats.stored import NewerFormatError, check_version
from .archive.sealing import sha256_of

_VERSION: Final = 1


class Sent(NamedTuple):
    file: str
    """Within the station's folder. Size, time and checksum are this file's, before any compression."""
    size: int
    modified_ns: int
    sha256: str
    to: str
    utc: str


class SentRecord:
    def __init__(self, folder: Path, destination: str) -> None:
        self._folder = folder
        self._path = folder / "state" / "delivery" / f"{destination}.jsonl"
        self._latest: dict[str, tuple[int, int, str]] = {}
        self.last: Sent | None = None
        self._read()

    def __len__(self) -> int:
        return len(self._latest)

    def lists(self, file: str) -> bool:
        """It was sent at some time, though it may have changed since."""
        return file in self._latest

    def holds(self, file: str) -> bool:
        """It was sent as it is now, or it is gone."""
        try:
            status = (self._folder / file).stat()
        except FileNotFoundError:
            return True
        size, modified_ns, sha256 = self._latest.get(file, (None, None, None))
        if size != status.st_size:
            return False
        return modified_ns == status.st_mtime_ns or sha256 == _checksum(self._folder / file, status.st_mtime_ns)

    def add(self, sent: Sent) -> None:
        if not self._path.exists():
            write_file(self._path, json.dumps({"version": _VERSION}) + "\n")
        with self._path.open("r+b") as file:
            file.seek(max(file.seek(0, os.SEEK_END) - 1, 0))
            after_torn_line = b"" if file.read() == b"\n" else b"\n"
            file.write(after_torn_line + json.dumps(sent._asdict()).encode() + b"\n")
            file.flush()
            os.fsync(file.fileno())
        self._take(sent)

    def _read(self) -> None:
        """A damaged line costs one file being sent again."""
        with contextlib.suppress(FileNotFoundError), self._path.open("rb") as file:
            for line in file:
                try:
                    content = json.loads(line)
                    check_version(content.get("version"), _VERSION, self._path)
                    self._take(Sent(*(content[key] for key in Sent._fields)))
                except NewerFormatError:
                    raise
                except (ValueError, TypeError, KeyError, AttributeError):
                    continue

    def _take(self, sent: Sent) -> None:
        self._latest[sent.file] = sent.size, sent.modified_ns, sent.sha256
        self.last = sent


@functools.lru_cache(1 << 15)
def _checksum(path: Path, modified_ns: int) -> str:
    return sha256_of(path)

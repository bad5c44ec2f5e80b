"""What every protocol offers, and how a file is put so that no reader sees half of it."""

import contextlib
import posixpath
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, NamedTuple

from ....core.errors import RefsysError


class RefusedError(RefsysError):
    """The server refused one request, and still serves others."""


@dataclass(frozen=True)
class Access:
    timeout_s: float
    """Of each wait for the server."""
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    token: str | None = field(default=None, repr=False)
    key_file: Path | None = None
    host_keys: tuple[str, ...] = ()
    known_hosts: Path | None = None
    ca_file: Path | None = None


class Listed(NamedTuple):
    name: str
    is_folder: bool
    mark: str
    """A file's size and date in any form, which changes when the file does."""


class Remote(ABC):
    """Paths have forward slashes. Any error but `RefusedError` means that the connection is lost."""

    @abstractmethod
    def store(self, path: str, content: IO[bytes]) -> None: ...

    @abstractmethod
    def fetch(self, path: str, into: IO[bytes]) -> None: ...

    @abstractmethod
    def size(self, path: str) -> int | None:
        """None if there is no such file, or the server does not tell."""

    def entries(self, folder: str) -> list[Listed]:
        raise RefusedError("this kind of server lists no files")

    @abstractmethod
    def rename(self, path: str, new: str) -> None: ...

    @abstractmethod
    def remove(self, path: str) -> None: ...

    @abstractmethod
    def make_folder(self, path: str) -> None: ...

    @abstractmethod
    def close(self) -> None: ...

    def put(self, base: str, relative: str, content: IO[bytes], rename: bool) -> None:
        """Folders below `base` are made. `base` is not: if it is missing, it is mistyped or not mounted."""
        *folders, name = relative.split("/")
        folder = base
        for inner in folders:
            folder = posixpath.join(folder, inner)
            with contextlib.suppress(RefusedError):
                self.make_folder(folder)
        final, unfinished, old = (posixpath.join(folder, one) for one in (name, f".{name}.part", f".{name}.old"))
        target = unfinished if rename else final
        size = content.seek(0, 2)
        content.seek(0)
        try:
            self.store(target, content)
            if (stored := self.size(target)) not in (None, size):
                raise RefusedError(f"the server kept {stored} of {size} bytes")
            if rename:
                self._replace(unfinished, final, old)
        except RefusedError:
            if rename:
                self._discard(unfinished)
            raise

    def _replace(self, unfinished: str, final: str, old: str) -> None:
        try:
            self.rename(unfinished, final)
        except RefusedError as refusal:
            # Some servers will not rename onto a file. Deleting it first would lose it where renaming is forbidden.
            self._discard(old)
            try:
                self.rename(final, old)
            except RefusedError:
                raise RefusedError(f"{refusal}; if the server forbids renaming, say rename = false") from None
            try:
                self.rename(unfinished, final)
            except RefusedError:
                self.rename(old, final)
                raise
            self._discard(old)

    def _discard(self, path: str) -> None:
        with contextlib.suppress(RefusedError):
            self.remove(path)

"""A folder of this computer, such as a mounted share."""

import contextlib
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from ....formats.files import sync_folder
from .base import Listed, RefusedError, Remote


@contextlib.contextmanager
def _refusals() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RefusedError(error.strerror or str(error)) from None


class FolderRemote(Remote):
    @_refusals()
    def store(self, path: str, content: IO[bytes]) -> None:
        with Path(path).open("wb") as file:
            shutil.copyfileobj(content, file)
            file.flush()
            os.fsync(file.fileno())

    @_refusals()
    def fetch(self, path: str, into: IO[bytes]) -> None:
        with Path(path).open("rb") as file:
            shutil.copyfileobj(file, into)

    def size(self, path: str) -> int | None:
        return Path(path).stat().st_size if Path(path).exists() else None

    @_refusals()
    def entries(self, folder: str) -> list[Listed]:
        listed = []
        for path in Path(folder).iterdir():
            with contextlib.suppress(FileNotFoundError):  # it was renamed meanwhile
                if path.is_dir() or path.is_file():
                    status = path.stat()
                    listed.append(Listed(path.name, path.is_dir(), f"{status.st_size} {status.st_mtime_ns}"))
        return listed

    @_refusals()
    def rename(self, path: str, new: str) -> None:
        Path(path).replace(new)
        with contextlib.suppress(OSError):  # some shares cannot sync a folder
            sync_folder(Path(new).parent)

    @_refusals()
    def remove(self, path: str) -> None:
        Path(path).unlink()

    @_refusals()
    def make_folder(self, path: str) -> None:
        Path(path).mkdir()

    def close(self) -> None:
        pass

"""state/files/NAME.json: which of a receiver's files have been dealt with, and which days may still get some.

Losing it costs only time: the files are fetched again, and those that the archive holds are recognised.
"""

from pathlib import Path
from typing import Self

from pydantic import BaseModel, Field

from ...formats.stored import Stored


class SeenFile(BaseModel, defer_build=True):
    mark: str
    """Its size and date, which change as it grows."""
    since: int
    """When it was first seen with that mark."""
    done: bool = False
    takings: int = 0
    refused: bool = False


class Collected(Stored):
    terms: str = ""
    """A digest of the receiver's table. When that changes, files that were refused are tried again."""
    files: dict[str, SeenFile] = Field(default_factory=dict)
    """By path below the address."""
    looked: int = 0
    searched: int = 0
    """When all folders were last listed, the old ones too."""
    busy: dict[int, int] = Field(default_factory=dict)
    """The days that have just had a file, and when."""
    waited_before: int = 0
    """Days before this MJD have waited long enough for late files."""

    @classmethod
    def of(cls, folder: Path, archive: str) -> Self:
        return cls.load_if_sound(_path(folder, archive)) or cls()

    def keep(self, folder: Path, archive: str) -> None:
        self.save(_path(folder, archive))


def _path(folder: Path, archive: str) -> Path:
    return folder / "state" / "files" / f"{archive}.json"

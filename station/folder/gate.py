"""The one gate before a finished product or a delivered file is replaced or removed.

It needs the cause that a user gave, keeps the old version under superseded/, and writes both into revisions.jsonl.
The copy and the line come first, so a crash can leave a line too many but never a change without one.
"""

import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Final, Literal

from pydantic import BaseModel

from ...core.host import Host
from ...core.utc import installed_leap_table
from ...formats.files import sha256_of, sync_folder, writing
from ...formats.stored import append_line, read_lines
from .alarms import utc_text
from .locks import holding

REVISIONS: Final = "revisions.jsonl"
SUPERSEDED: Final = "superseded"


class Revision(BaseModel, frozen=True, defer_build=True):
    action: Literal["replaced", "removed", "expired"]
    file: str
    """Within the station's folder."""
    cause: str
    utc: str
    """By the computer's clock."""
    was: str | None = None
    """The SHA-256 of the old version."""
    kept: str | None = None
    """Its copy, within the station's folder."""
    at: str | None = None
    """The destination, if it was a delivered file."""


def now_text() -> str:
    return utc_text(installed_leap_table().from_posix(Host().posix_ns()))


def revisions(folder: Path) -> Iterator[Revision]:
    return read_lines(folder / REVISIONS, Revision.model_validate)


class Gate:
    def __init__(self, folder: Path, cause: str) -> None:
        if not cause.strip():
            raise ValueError("nothing that is finished changes without a cause")
        self._folder, self._cause = folder, cause

    def replace(self, file: str, new: Path) -> bool:
        """Move `new` into its place, unless the content is the same. Returns whether it was moved."""
        path = self._folder / file
        if path.exists():
            if sha256_of(path) == sha256_of(new):
                return False
            self.keep(file, path)
        path.parent.mkdir(exist_ok=True)
        with new.open("rb") as content, writing(path) as placed:  # the two may lie on different disks
            shutil.copyfileobj(content, placed)
        return True

    def remove(self, file: str) -> None:
        if (path := self._folder / file).exists():
            self.keep(file, path, "removed")
            path.unlink()
            sync_folder(path.parent)

    def expire(self, files: Sequence[Path]) -> None:
        """Remove these and keep no copy, since the user has asked for the room."""
        for path in files:
            if path.exists():
                self._record(action="expired", file=path.relative_to(self._folder).as_posix())
                path.unlink()

    def keep(
        self, file: str, old: Path, action: Literal["replaced", "removed"] = "replaced", at: str | None = None
    ) -> None:
        """Keep `old` as the version of `file` that is about to go, here or `at` a destination."""
        was = sha256_of(old)
        kept = f"{SUPERSEDED}/{was[:12]}/{old.name}"
        if not (self._folder / kept).exists():
            with old.open("rb") as content, writing(self._folder / kept) as copy:
                shutil.copyfileobj(content, copy)
        self._record(action=action, file=file, was=was, kept=kept, at=at)

    def _record(self, **facts: str | None) -> None:
        revision = Revision.model_validate({"cause": self._cause, "utc": now_text(), **facts})
        with holding(self._folder, wait=True):
            append_line(self._folder / REVISIONS, revision.model_dump(exclude_none=True))

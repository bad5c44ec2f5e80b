"""Keep a copy of a station in another folder.

The copy has the station's own layout, and a manifest with each file's checksum. Nothing in it is ever lost: a file
that the station has removed stays, and one that has changed other than by growing is first moved to earlier/.
"""

import contextlib
import hashlib
import os
import sqlite3
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Final, NamedTuple

from pydantic import Field

from ...core.errors import RefsysError, UsageError
from ...formats.files import sha256_of, writing
from ...formats.stored import Stored
from ...station.folder.archive.parts import Part, compressed
from ...station.folder.archive.verify import damage_of
from ...station.folder.contents import Content, station_contents
from ...station.folder.locks import holding
from ...station.folder.station import Station

MANIFEST: Final = "manifest.json"
EARLIER: Final = "earlier"
_SAVE_EVERY: Final = 500


class Copied(NamedTuple):
    sha256: str
    size: int
    modified_ns: int
    """In the station."""
    copy_modified_ns: int
    """A share may round it."""


class Manifest(Stored):
    laboratory: str
    files: dict[str, Copied] = Field(default_factory=dict)


@dataclass
class Copy:
    """What a backup or a restoration did."""

    files: int = 0
    copied: int = 0
    damaged: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def back_up(station: Station, copy: Path, progress: Callable[[float], None] = lambda fraction: None) -> Copy:
    if copy.resolve().is_relative_to(station.folder.resolve()):
        raise UsageError(f"{copy} lies within the station's own folder; a backup belongs on another disk.")
    if not copy.parent.is_dir():
        raise UsageError(f"There is no folder {copy.parent}; make it, or mount it.")
    copy.mkdir(exist_ok=True)
    with holding(copy) as held:
        if not held:
            raise RefsysError(f"{copy}: another backup is running there.")
        backup = _Backup(station, copy)
        contents = list(station_contents(station))
        try:
            for done, content in enumerate(contents, 1):
                backup.take(content)
                progress(done / len(contents))
            # A part that was sealed or given its date meanwhile has other names now.
            for content in station_contents(station) if backup.missed else ():
                backup.take(content) if content.part else None
            backup.drop_forerunners()
        finally:
            backup.manifest.save(copy / MANIFEST)
    backup.result.files = len(backup.manifest.files)
    backup.result.damaged = list(dict.fromkeys(backup.result.damaged))
    return backup.result


class _Backup:
    def __init__(self, station: Station, copy: Path) -> None:
        self._folder, self._copy = station.folder, copy
        self.result, self.missed = Copy(), False
        self._damage: dict[Part, str | None] = {}
        code = station.config.laboratory.code
        if not (copy / MANIFEST).exists() and any(path.name != "lost+found" for path in copy.glob("[!.]*")):
            raise UsageError(f"{copy} is neither empty nor a backup; name a new folder.")
        self.manifest = Manifest.load_if_sound(copy / MANIFEST) or Manifest(laboratory=code)
        if self.manifest.laboratory != code:
            raise UsageError(f"{copy} is the backup of the laboratory {self.manifest.laboratory}, and this is {code}.")
        self.manifest.save(copy / MANIFEST)

    def take(self, content: Content) -> None:
        source, target = self._folder / content.file, self._copy / content.file
        try:
            status = source.stat()
            if source.suffix == ".sqlite":
                self._copy_database(content.file)
            elif not self._is_current(content.file, status):
                if damage := self._damage_of(content, status):
                    self.result.damaged.append(damage)
                # Even damaged data are better than none.
                if not (damage and self._has_copy(content)):
                    self._set_aside_if_lost(content, source, target)
                    self._store(content.file, source, status, sound=not damage)
        except FileNotFoundError:
            self.missed = True

    def drop_forerunners(self) -> None:
        """Remove the copies made before a part was sealed or dated, once its final files have been copied."""
        files = self.manifest.files
        for file in [file for file in files if file.startswith("raw/") and not (self._folder / file).exists()]:
            path = self._copy / file
            if path.suffix not in (".gz", ".sha256") and f"{file}.gz" in files and path.with_suffix(".sha256").exists():
                if _gzip_size(compressed(path)) < files[file].size % (1 << 32):
                    self._set_aside(file)
                path.unlink(missing_ok=True)
                del files[file]
            elif "_undated" in path.name:
                self._set_aside(file)
                del files[file]

    def _is_current(self, file: str, status: os.stat_result) -> bool:
        known, target = self.manifest.files.get(file), self._copy / file
        if not (known and target.exists()):
            return False
        there = target.stat()
        return (there.st_size, *known[1:]) == (known.size, status.st_size, status.st_mtime_ns, there.st_mtime_ns)

    def _has_copy(self, content: Content) -> bool:
        """Whether the copy has a version that was sound when it was made."""
        known = self.manifest.files.get(content.file) or self.manifest.files.get(content.file.removesuffix(".gz"))
        return bool(known and known.modified_ns) or bool(
            content.part
            and content.file.endswith(".sha256")
            and any(
                self.manifest.files.get(path.relative_to(self._folder).as_posix())
                for path in (content.part.raw, content.part.journal)
            )
        )

    def _damage_of(self, content: Content, status: os.stat_result) -> str | None:
        if content.checksum and content.checksum != sha256_of(self._folder / content.file):
            return f"{self._folder / content.file}: it is not as it was made."
        if not content.part:
            return None
        if content.part not in self._damage:
            self._damage[content.part] = damage_of(content.part, growing=content.nature == "unfinished")
        return self._damage[content.part]

    def _set_aside_if_lost(self, content: Content, source: Path, target: Path) -> None:
        has_worth = content.nature in ("record", "finished") or content.part
        if has_worth and target.exists() and _start_checksum(source, target.stat().st_size) != sha256_of(target):
            self._set_aside(content.file)

    def _set_aside(self, file: str) -> None:
        if (path := self._copy / file).exists():
            kept = self._copy / EARLIER / sha256_of(path)[:12] / file
            kept.parent.mkdir(parents=True, exist_ok=True)
            path.replace(kept)

    def _store(self, file: str, source: Path, status: os.stat_result, sound: bool = True) -> None:
        """A damaged file is entered with no time, so that each backup names it again."""
        target, checksum = self._copy / file, hashlib.sha256()
        with source.open("rb") as content, writing(target) as copy:
            while block := content.read(1 << 20):
                checksum.update(block)
                copy.write(block)
        os.utime(target, ns=(status.st_atime_ns, status.st_mtime_ns))
        there = target.stat()
        self.manifest.files[file] = Copied(
            checksum.hexdigest(), there.st_size, status.st_mtime_ns * sound, there.st_mtime_ns
        )
        self.result.copied += 1
        if not self.result.copied % _SAVE_EVERY:
            self.manifest.save(self._copy / MANIFEST)

    def _copy_database(self, file: str) -> None:
        """SQLite makes the copy itself, since the daemon may be writing."""
        with tempfile.TemporaryDirectory() as scratch:
            whole = Path(scratch) / "whole"
            try:
                source = sqlite3.connect(f"{(self._folder / file).resolve().as_uri()}?mode=rw", uri=True)
                with contextlib.closing(source), contextlib.closing(sqlite3.connect(whole)) as target:
                    source.backup(target)
            except sqlite3.Error as error:
                self.result.warnings.append(f"{self._folder / file} was not copied: {error}.")
                return
            known, target_path = self.manifest.files.get(file), self._copy / file
            if not (known and target_path.exists() and known.sha256 == sha256_of(whole) == sha256_of(target_path)):
                self._store(file, whole, whole.stat())


def _start_checksum(path: Path, size: int) -> str:
    checksum = hashlib.sha256()
    with path.open("rb") as file:
        while size and (block := file.read(min(size, 1 << 20))):
            checksum.update(block)
            size -= len(block)
    return checksum.hexdigest()


def _gzip_size(path: Path) -> int:
    with path.open("rb") as file:
        file.seek(-4, os.SEEK_END)
        return int.from_bytes(file.read(), "little")

"""Check every file of an archive against its checksums."""

import contextlib
from collections import deque
from dataclasses import dataclass, field
from pathlib import Path

from ....core.errors import DataError
from ....formats.files import sha256_of
from .parts import Part, instrument_folders, list_parts
from .reader import PartReader


@dataclass
class Verdict:
    files: int = 0
    damaged: list[str] = field(default_factory=list)
    """A sentence for each damaged part."""
    torn: list[str] = field(default_factory=list)
    """A sentence for each part whose last record a crash cut short. That is no damage."""


def verify_archive(station: Path) -> Verdict:
    if not (station / "raw").is_dir():
        raise DataError.at(station, None, "this is not a station folder: it has no raw/.")
    verdict = Verdict()
    for folder in instrument_folders(station / "raw"):
        for part in list_parts(folder, unfinished=True):
            verdict.files += len(part.files())
            reader = PartReader(part)
            deque(reader.rest(), maxlen=0)
            verdict.damaged += (_failed_checksums(part) + reader.damage)[:1]
            if reader.torn:
                verdict.torn.append(reader.torn)
    if not verdict.files:
        cause = (
            "there is no archive file in its instruments' folders; 'refsys archive restore' unpacks a delivered copy."
        )
        raise DataError.at(station / "raw", None, cause)
    return verdict


def damage_of(part: Part, growing: bool = False) -> str | None:
    """A part that is `growing` may be given its date meanwhile, so a missing file is no damage then."""
    if not growing and (failed := _failed_checksums(part)):
        return failed[0]
    with contextlib.closing(PartReader(part)) as reader:
        deque(reader.entries() if growing else reader.rest(), maxlen=0)
    return next(iter(reader.damage), None)


def _failed_checksums(part: Part) -> list[str]:
    if not part.sealed:
        return [] if part.journal.exists() else [f"{part.journal}: the file, or its checksum file, is missing."]
    lines = part.checksums.read_text("ascii", "replace").splitlines()
    expected = {name: digest for digest, _, name in (line.partition("  ") for line in lines)}
    present = {path.name: path for path in part.files() if path.suffix == ".gz"}
    missing = [f"{part.folder / name}: the file is missing." for name in expected if name not in present]
    return missing + [
        f"{path}: its SHA-256 is not the one in {part.checksums.name}."
        for name, path in present.items()
        if expected.get(name) != sha256_of(path)
    ]

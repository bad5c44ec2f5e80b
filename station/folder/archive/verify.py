"""Check every file of an archive against its checksums."""

from collections import deque
from dataclasses import dataclass, field
from pathlib import Path

from ....core.errors import DataError
from .parts import Part, instrument_folders, list_parts
from .reader import PartReader
from .sealing import sha256_of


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
        for part in list_parts(folder):
            verdict.files += len(part.files())
            reader = PartReader(part)
            deque(reader.rest(), maxlen=0)
            verdict.damaged += (_failed_checksums(part) + reader.damage)[:1]
            if reader.torn:
                verdict.torn.append(reader.torn)
    return verdict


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

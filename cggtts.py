"""Check, edit and correct CGGTTS files. `refsys.make_cggtts` makes them, and `refsys.read_cggtts` reads one."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from . import _arguments as take
from ._arguments import Clock, Day, File, Files, Words
from .core.delays import Delays
from .core.display import readable
from .core.errors import UsageError
from .timing.links.selection import NO_FILTER, TrackFilter
from .workflows.links.days import Days
from .workflows.links.edit import EditedFile, Edits, edit_files
from .workflows.links.quality import Quality, check_quality

if TYPE_CHECKING:
    from .workflows.ppp.tracks import Corrected

__all__ = ["check", "correct", "edit"]


@readable
@dataclass(frozen=True)
class Edited:
    files: list[EditedFile]
    warnings: list[str]


def check(tracks: Clock, *, first: Day | None = None, last: Day | None = None) -> Quality:
    """The `problems`, `missing_days` and `header_changes` of CGGTTS `files`, and the quality of their `days`."""
    return check_quality(take.tracks(tracks), Days.parse(first, last))


def edit(
    files: Files,
    out: File | None = None,
    *,
    in_place: bool = False,
    header: Mapping[str, str] | None = None,
    delays: Delays | None = None,
    header_only: bool = False,
    codes: Words | None = None,
    limits: TrackFilter = NO_FILTER,
    mend_tracks: bool = False,
) -> Edited:
    """Change header lines and delays, filter tracks and mend checksums. The `files` have a `path` and `shifts`."""
    if in_place == (out is not None):
        raise UsageError("Give either --out DIR or, to overwrite the files, --in-place.")
    chosen, warnings = ",".join(take.words(codes)) or None, list[str]()
    edits = Edits(take.today(), header or {}, delays or Delays(), header_only, limits, chosen, mend_tracks)
    return Edited(edit_files(take.some_paths(files, "tracks"), take.path_or_none(out), edits, warnings), warnings)


def correct(
    files: Files,
    out: File,
    *,
    navigation: Files | None = None,
    orbits: Files | None = None,
    clocks: Files | None = None,
    antex: Files | None = None,
    biases: Files | None = None,
    ionex: Files | None = None,
) -> Corrected:
    """Correct tracks with precise products and write them to a folder: `contents` by name, `tracks` and `left_out`."""
    from .workflows.ppp.tracks import correct_files

    products = take.product_files(orbits=orbits, clocks=clocks, antex=antex, biases=biases, ionex=ionex)
    return correct_files(take.some_paths(files, "tracks"), take.paths(navigation), products, Path(out))

"""Finding and reading one receiver's files."""

import datetime
import glob
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Final, Literal, TypeAlias

import numpy as np

from ...core.errors import DataError
from ...core.observations import Observations
from ...core.time import SECOND, gps_day, mjd_of_date, nearest_multiple
from ...core.utc import installed_leap_table
from ...formats.cggtts.names import mjd_in_name
from ...formats.cggtts.reader import CggttsFile, is_cggtts, read_cggtts
from ...formats.delay_values import KnownDelays
from ...formats.rinex.identify import identify
from ...formats.text import read_start
from ...gnss.geodesy import antenna_position
from ...workflows.captures.records import Selection, each_file, is_capture
from ...workflows.links.sources import condensed

Route: TypeAlias = Literal["rinex", "cggtts"]
Window: TypeAlias = tuple[int, int]

ALL_TIME: Final[Window] = (0, 2**62)

_MOST_EPOCHS_UNTHINNED: Final = 3000
_THINNED: Final = 30 * SECOND
_NOT_AN_ID: Final = ("NA", "N/A", "NONE", "UNKNOWN", "")


@dataclass(frozen=True)
class ReceiverSource:
    """Where one receiver's data are."""

    paths: Sequence[Path]
    """Files, folders and patterns."""
    delays: Callable[[int], KnownDelays] | None = None
    """A station's record, by instant."""
    label: str = ""
    made: Sequence[CggttsFile] = ()
    """Tracks that are in memory."""

    def __str__(self) -> str:
        return self.label or ", ".join(map(str, self.paths))


Opener: TypeAlias = Callable[[Sequence[Path], str | None], ReceiverSource]
"""Makes a source of paths and, for a station folder, a receiver's name."""


@dataclass
class Files:
    rinex: list[Path] = field(default_factory=list)
    navigation: list[Path] = field(default_factory=list)
    cggtts: list[Path] = field(default_factory=list)


def find_files(source: ReceiverSource) -> Files:
    """Sorted by their content. In a folder or pattern, other kinds of file are passed over.

    Raw files count as RINEX: those that are named always, and those in a folder if it holds nothing better.
    """
    files, unknown = Files(cggtts=[file.path for file in source.made]), []
    for given in source.paths:
        for path in expand(given):
            try:
                kind = _kind(path)
            except DataError:
                if path != given:
                    unknown.append(path)
                    continue
                if not is_capture(path):
                    raise
                files.navigation.append(path)
                kind = "observation"
            if kind in ("observation", "navigation", "cggtts"):
                {"observation": files.rinex, "navigation": files.navigation, "cggtts": files.cggtts}[kind].append(path)
    if not files.rinex and not files.cggtts:
        files.rinex = list(filter(is_capture, unknown))
        files.navigation += files.rinex
    if not files.rinex and not files.cggtts:
        raise DataError(f"{source}: there are no RINEX observations, no raw files and no CGGTTS files.")
    return files


def within_days(paths: Sequence[Path], others: Sequence[Path], window: Window) -> list[Path]:
    """Without the files whose names put them well outside the window or the other receiver's days.

    A station holds years of files, and a visit lasts a week. If the names leave nothing, the content decides.
    """
    first, last = gps_day(window[0]), gps_day(window[1])
    days = [day for day in map(_named_day, others) if day is not None]
    if others and len(days) == len(others):
        first, last = max(first, min(days)), min(last, max(days))
    return [path for path in paths if first - 1 <= (_named_day(path) or first) <= last + 1] or list(paths)


def read_rinex(paths: Sequence[Path], window: Window, warnings: list[str]) -> tuple[Observations, list[Path]]:
    """And the files that had data. Long fast files are thinned to 30 s: multipath limits the result, not noise."""
    parts = {}
    for path, part in each_file(paths, Selection("GRECJI", "CL")):
        seconds = nearest_multiple(part.times, SECOND)
        keep = (seconds >= window[0]) & (seconds < window[1])
        if keep.sum() > _MOST_EPOCHS_UNTHINNED:
            keep &= seconds % _THINNED == 0
        if keep.any():
            parts[path] = part.epochs(keep)
            warnings += part.warnings
            _check_wired(path, part.site.comments)
    for path, part in parts.items():
        first_path, first = next(iter(parts.items()))
        here, there = antenna_position(first.site), antenna_position(part.site)
        if (part.site.marker, part.site.receiver_serial) != (first.site.marker, first.site.receiver_serial):
            raise DataError(f"{first_path} and {path} are of different receivers; name one receiver's files.")
        if here and there and math.dist(here, there) > 300:
            raise DataError(f"{first_path} and {path} are from different places; name the files or dates of one visit.")
    return Observations.join(parts.values()), list(parts)


def read_tracks(
    paths: Sequence[Path], window: Window, warnings: list[str], made: Sequence[CggttsFile] = ()
) -> list[CggttsFile]:
    files = []
    for file in made or map(read_cggtts, paths):
        starts = installed_leap_table().instants(file.tracks["mjd"], file.tracks["start_s"].astype(np.int64) * SECOND)
        if (keep := (starts >= window[0]) & (starts + 780 * SECOND <= window[1])).any():
            files.append(replace(file, tracks=file.tracks[keep]))
    warnings += condensed(problem for file in files for problem in file.problems)
    for file in files:
        _check_wired(file.path, file.header.comments)
    return sorted(files, key=lambda file: int(file.tracks["mjd"][0]))


def header_delays(files: Sequence[CggttsFile]) -> KnownDelays:
    """What headers state as known. Programs write zeros for delays that nobody measured."""
    known = KnownDelays()
    for file in files:
        delays = file.header.delays
        stated = KnownDelays.of(delays)
        unmeasured = delays.uncalibrated or delays.cal_id.upper() in _NOT_AN_ID
        per_code = {code: delay for code, delay in stated.per_code.items() if delay.value or not unmeasured}
        blank = delays.uncalibrated or not (per_code or delays.cable_ns or delays.reference_ns)
        cable, reference = (
            None if one and blank and not one.value else one for one in (stated.cable, stated.reference)
        )
        for name, old, new in (("CAB DLY", known.cable, cable), ("REF DLY", known.reference, reference)):
            if old and new and old != new:
                raise DataError.at(
                    file.path, None, f"{name} changes from {old.value} to {new.value} ns; use the data on one side."
                )
        kept = known.per_code if known.form == stated.form else {}
        known = KnownDelays(stated.form, {**kept, **per_code}, cable, reference, delays.cal_id, stated.faults)
    return known


def _check_wired(path: Path, comments: Sequence[str]) -> None:
    """Each receiver's own time solution absorbs its delays, so two such would agree and look calibrated."""
    if any(mark in " ".join(comments) for mark in ("NO REFERENCE CLOCK", "runs on its own clock")):
        raise DataError.at(path, None, "the receivers are not on one clock: this one is wired to no reference.")


def _named_day(path: Path) -> int | None:
    if found := re.search(r"_((?:19|20)\d\d)(\d{3})\d{4}_(?:01D|\d\d[HM])_", path.name.upper()):
        return mjd_of_date(datetime.date(int(found[1]), 1, 1)) + int(found[2]) - 1
    if found := re.match(r"\w{4}(\d{3})\w\.(\d\d)[ODNGP]\b", path.name.upper()):
        return mjd_of_date(datetime.date(1980 + (int(found[2]) - 80) % 100, 1, 1)) + int(found[1]) - 1
    return mjd_in_name(path.name)


def expand(given: Path) -> list[Path]:
    if given.is_dir():
        return sorted(path for path in given.rglob("[!.]*") if path.is_file())
    if given.exists() or not re.search(r"[*?[]", str(given)):
        return [given]
    return [path for path in map(Path, sorted(glob.glob(str(given)))) if path.is_file()]  # noqa: PTH207


def _kind(path: Path) -> str:
    return "cggtts" if is_cggtts(read_start(path)) else identify(path).kind

"""Gather one station's tracks from files and folders."""

import glob
import itertools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Final, NamedTuple

import numpy as np

from ...core.arrays import Flags, Integers, Table
from ...core.errors import DataError
from ...core.tracks import TRACK
from ...formats.cggtts.codes import SYSTEM_WORDS, delay_keys, is_ionosphere_free
from ...formats.cggtts.header import Header, describe_changes
from ...formats.cggtts.names import mjd_in_name
from ...formats.cggtts.reader import CggttsFile, NotCggttsError, read_cggtts, signals_of
from ...station.folder.layout import is_station, station_and_receiver
from ...timing.links.transfer import SignalTracks
from .days import Days

_ALIKE_SHOWN: Final = 3
_WHOLE_ROWS: Final = np.dtype((np.void, TRACK.itemsize))  # numpy copies these several times faster than fields


@dataclass(frozen=True)
class StationSignal:
    """A station's tracks of one signal, with the files that they came from in order of time."""

    tracks: SignalTracks
    files: tuple[CggttsFile, ...]
    warnings: tuple[str, ...]

    @property
    def header(self) -> Header:
        return self.files[-1].header

    @property
    def delay_keys(self) -> tuple[str, ...]:
        first = self.tracks.tracks[0]
        return delay_keys(str(first["system"]), str(first["code"]), self.header.delays.per_code_ns)


class Gathered(NamedTuple):
    """Files that were chosen for the user. As in a folder, a bad one is only a warning."""

    place: str
    paths: Sequence[Path]


class TrackFiles:
    """The CGGTTS files of one receiver."""

    def __init__(self, sources: Sequence[Path | CggttsFile | Gathered], days: Days) -> None:
        self.place = ", ".join(map(_place, sources))
        self.warnings: list[str] = []
        self._signals: dict[tuple[str, str], list[CggttsFile]] = {}
        self.files = files = read_files(sources, days, self.warnings)
        for source in sources:
            if isinstance(source, Path) and is_station(source):
                _require_one_receiver(source, files)
        for file in files:
            for signal in signals_of(file.tracks):
                self._signals.setdefault(signal, []).append(file)
        if not self._signals:
            raise DataError(" ".join([f"{self.place}: there is no track in {days}.", *self.warnings[:_ALIKE_SHOWN]]))

    @property
    def signals(self) -> list[tuple[str, str]]:
        """System letters and FRC."""
        return list(self._signals)

    def days_with(self, signal: tuple[str, str]) -> int:
        return len({int(file.tracks["mjd"][0]) for file in self._signals[signal]})

    def signal(self, signal: tuple[str, str]) -> StationSignal:
        system, frc = signal
        name = signal_name(signal)
        files = sorted(self._signals[signal], key=lambda file: (int(file.tracks["mjd"][0]), file.path))
        chosen = [_in_order(file.tracks, system, frc) for file in files]
        tracks = np.empty(sum(map(len, chosen)), TRACK)
        parts = np.split(tracks.view(_WHOLE_ROWS), np.cumsum([len(rows) for rows in chosen[:-1]], dtype=int))
        for file, rows, part in zip(files, chosen, parts, strict=True):
            file.tracks.view(_WHOLE_ROWS).take(rows, out=part, mode="clip")
        origins = np.repeat(np.arange(len(files)), [len(rows) for rows in chosen])
        warnings = [f"{file.path}: its delays are not calibrated." for file in files if file.header.delays.uncalibrated]
        warnings = warnings[:1] + condensed(problem for file in files for problem in file.problems)
        warnings += [
            f"{after.path}: the header changes {', '.join(changes)} on MJD {after.tracks['mjd'][0]}."
            for before, after in itertools.pairwise(files)
            if (changes := describe_changes(before.header, after.header))
        ]
        tracks = _distinct(tracks, origins, files, name, warnings)
        return StationSignal(SignalTracks(name, tracks, is_ionosphere_free(frc)), tuple(files), tuple(warnings))


def signal_name(signal: tuple[str, str]) -> str:
    return f"{SYSTEM_WORDS[signal[0]]}:{signal[1]}"


def read_files(sources: Sequence[Path | CggttsFile | Gathered], days: Days, warnings: list[str]) -> list[CggttsFile]:
    """Files, patterns, folders, station folders and STATION:RECEIVER, cut to those days.

    In a folder, a bad file is only a warning.
    """
    files: list[CggttsFile] = []
    failures: list[DataError] = []
    for source in sources:
        if isinstance(source, CggttsFile):
            files += _within(source, days, warnings)
            continue
        for path in source.paths if isinstance(source, Gathered) else _paths(source, days):
            day = mjd_in_name(path.name)
            if path != source and day is not None and not days.first - 1 <= day <= days.last + 1:
                continue
            try:
                files += _within(read_cggtts(path), days, warnings)
            except DataError as error:
                if path == source:
                    raise
                failures.append(error)
    warnings += condensed(str(error) for error in failures if not (files and isinstance(error, NotCggttsError)))
    if files and (others := [error for error in failures if isinstance(error, NotCggttsError)]):
        warnings.append(f"{others[0]} Files of other kinds passed over: {len(others)}.")
    return files


def _within(file: CggttsFile, days: Days, warnings: list[str]) -> list[CggttsFile]:
    """The file cut to those days, or nothing if all its tracks are of others."""
    within = days.hold(file.tracks["mjd"], file.tracks["start_s"])
    if not len(within):
        warnings += [*file.problems[-1:], f"{file.path}: it holds no track."]
    return [replace(file, tracks=_rows(file.tracks, within))] if within.any() or not len(within) else []


def condensed(sentences: Iterable[str]) -> list[str]:
    """The first few of those that differ only in their file and numbers, and a count of the rest."""
    kinds: dict[str, list[str]] = {}
    for sentence in sentences:
        kinds.setdefault(re.sub(r"\b[0-9A-Fa-f]{2}\b|\d+", "", sentence.rpartition(": ")[2]), []).append(sentence)
    return [
        sentence
        for alike in kinds.values()
        for sentence in (alike if len(alike) <= _ALIKE_SHOWN else [f"{alike[0]} {len(alike) - 1} more are like this."])
    ]


def _place(source: Path | CggttsFile | Gathered) -> str:
    return source.place if isinstance(source, Gathered) else str(source if isinstance(source, Path) else source.path)


def _require_one_receiver(station: Path, files: Sequence[CggttsFile]) -> None:
    """Two receivers with different constellations would otherwise be joined without a word."""
    if len({file.path.name[2:6].upper() for file in files if file.path.is_relative_to(station)}) > 1:
        from .receivers import require_one_receiver

        require_one_receiver(station, [file.path for file in files])


def _paths(source: Path, days: Days) -> list[Path]:
    if named := station_and_receiver(source):
        from .receivers import named_receiver_tracks

        return named_receiver_tracks(*named, days)
    if source.is_dir():
        folder = source / "cggtts" if (source / "cggtts").is_dir() or is_station(source) else source
        visible = (
            path for path in folder.rglob("[!.]*") if not path.parent.name.startswith(".") or path.parent == folder
        )
        if found := sorted(path for path in visible if path.is_file()):
            return found
        raise DataError.at(folder, None, "there is no CGGTTS file in this folder.")
    if source.exists() or not re.search(r"[*?[]", str(source)):
        return [source]
    if found := [path for path in map(Path, sorted(glob.glob(str(source)))) if path.is_file()]:  # noqa: PTH207
        return found
    raise DataError.at(source, None, "no file matches this pattern.")


def _rows(tracks: Table, rows: Flags | Integers) -> Table:
    if rows.dtype == bool and rows.all():
        return tracks
    return tracks.view(_WHOLE_ROWS).take(np.flatnonzero(rows) if rows.dtype == bool else rows).view(TRACK)


def _keys(tracks: Table) -> Integers:
    return np.asarray((tracks["mjd"].astype(np.int64) * 86_400 + tracks["start_s"]) * 100 + tracks["number"])


def _in_order(tracks: Table, system: str, frc: str) -> Integers:
    """The rows of one signal. Put in order file by file, a year's tracks are usually copied only once."""
    rows = np.flatnonzero((tracks["system"] == system) & (tracks["code"] == frc))
    return rows[np.argsort(_keys(tracks)[rows], kind="stable")]


def _distinct(tracks: Table, origins: Integers, files: Sequence[CggttsFile], name: str, warnings: list[str]) -> Table:
    """In order of time and satellite. Of a repeated track the longest is kept, and then the first."""
    keys = _keys(tracks)
    if (np.diff(keys) > 0).all():
        return tracks
    order = np.argsort(keys * 10_000 - tracks["length_s"], kind="stable")
    fresh = np.append(True, np.diff(keys[order]) != 0)
    repeats, kept = order[~fresh], order[fresh][np.cumsum(fresh) - 1][~fresh]
    differ = ~np.isclose(tracks["refsys"][repeats], tracks["refsys"][kept], rtol=0, atol=1e-12, equal_nan=True)
    pairs, sizes, overlaps = origins[kept] * len(files) + origins[repeats], np.bincount(origins), []
    for pair in np.unique(pairs).tolist():
        one, other = sorted(divmod(pair, len(files)))
        count, different = int((pairs == pair).sum()), int(differ[pairs == pair].sum())
        both = f"{files[one].path} and {files[other].path}"
        if one != other and 2 * different > min(sizes[one], sizes[other]):
            raise DataError(
                f"{both} overlap: they give different values for {different} {name} tracks of MJD "
                f"{files[other].tracks['mjd'][0]}. Name one receiver's files, with a pattern such as 'GZAB01*'."
            )
        place = f"{files[one].path}" if one == other else f"{both} overlap"
        overlaps.append(
            f"{place}: {count} {name} tracks are repeated, {different} with another value; each counts once."
        )
    warnings += condensed(overlaps)
    return _rows(tracks, order[fresh])

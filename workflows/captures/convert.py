"""Raw receiver output in, RINEX out."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Final, NamedTuple

import numpy as np

from ...core.arrays import Table
from ...core.errors import DataError, UsageError
from ...core.navigation import Navigation
from ...core.observations import Observations
from ...core.time import DAY, HOUR, MILLISECOND, SECOND, iso, nearest_multiple
from ...formats.rinex.names import navigation_name, observation_name
from ...formats.rinex.navigation_writer import write_navigation
from ...formats.rinex.observation_writer import ObservationWriter
from ...timing.epochs import Resampler
from .stream import CaptureStream

_EARLY_TAG: Final = 15 * MILLISECOND  # a free clock tags the day's first epoch up to 10 ms before midnight
_USED_AFTER_TOE: Final = 4 * HOUR
_USED_BEFORE_TOE: Final = 2 * HOUR
_SYSTEMS_OF_VERSION_2: Final = "GRS"


@dataclass(frozen=True)
class Conversion:
    files: tuple[Path, ...]
    epochs: int
    first: str | None
    """In ISO 8601 and GPS time, as is `last`."""
    last: str | None
    ephemerides: int
    frames: int
    skipped_bytes: int
    """Bytes outside the valid frames: other protocols on the same port, and damage."""
    warnings: tuple[str, ...]


class _Span(NamedTuple):
    """Of one pair of files."""

    first: int
    last: int
    named_start: int
    period: int


def convert_captures(
    paths: Sequence[Path],
    folder: Path,
    *,
    interval: int | None = None,
    reference: int | None = None,
    version: str = "3.05",
    compact: bool = False,
    daily: bool = False,
) -> Conversion:
    """Write the observations and the navigation data of one receiver's captures, or folders of them.

    With an `interval`, the epochs are its multiples; without, they keep the receiver's own tags. `reference` is
    an instant near the data, for captures that do not date themselves. `daily` gives files for each GPS day.
    """
    if not paths or (interval is not None and interval < MILLISECOND):
        raise UsageError("The interval must be at least 0.001 s." if paths else "There is no capture to convert.")
    stream = CaptureStream(paths, reference)
    warnings = stream.warnings
    resampler = Resampler(interval) if interval else None
    blocks = map(resampler.feed, stream.blocks()) if resampler else stream.blocks()
    files: list[Path] = []
    spans: list[_Span] = []
    epochs = 0
    for day, parts in itertools.groupby(_cut_at_midnight(blocks, daily), lambda part: part[0]):
        with _writer(folder) as writer:
            for _, part in parts:
                writer.add(part)
            if writer.first is None or writer.last is None:
                continue
            spans.append(span := _span(writer.first, writer.last, writer.interval, day))
            name = observation_name(
                stream.station, *span[2:], writer.interval, writer.systems, version=version, compact=compact
            )
            site = stream.site()
            warnings += writer.write(folder / name, created=span.last, version=version, compact=compact, site=site)
            files.append(folder / name)
            epochs += writer.epochs
    navigation = stream.navigation
    if not spans:
        lack = " at that interval" if stream.observed else ""
        if not len(navigation):
            raise stream.nothing_found(lack)
        spans = _spans_of_navigation(navigation, daily)
        warnings.append(f"There are no observations{lack}, so only navigation data were written.")
    for span in spans:
        own = _of_day(navigation, span.named_start) if daily else navigation
        for systems in _navigation_files(own, version, warnings, f" for {iso(span.named_start)[:10]}" * daily):
            files.append(folder / navigation_name(stream.station, *span[2:], systems, version=version))
            write_navigation(files[-1], own, created=span.last, version=version, systems=systems)
    start, end = spans[0].first, spans[-1].last
    if resampler and resampler.steps:
        warnings.append(f"Millisecond clock steps undone: {len(resampler.steps)}, from {iso(resampler.steps[0].time)}.")
    if reference is not None and not start - 2 * DAY < reference < end + 2 * DAY:
        warnings.append(f"The data are of {iso(start)[:10]} by the receiver's own count, not of the date given.")
    first, last = (iso(start), iso(end)) if epochs else (None, None)
    counts = (len(navigation), stream.frames, stream.skipped_bytes)
    return Conversion(tuple(files), epochs, first, last, *counts, tuple(dict.fromkeys(warnings)))


def _cut_at_midnight(blocks: Iterable[Observations], daily: bool) -> Iterator[tuple[int | None, Observations]]:
    """Each part with the start of its day; with None, and whole, unless `daily`."""
    for block in blocks:
        if not daily:
            yield None, block
            continue
        days = (block.times + _EARLY_TAG) // DAY * DAY
        for day in np.unique(days).tolist():
            yield day, block.epochs(days == day)


def _span(first: int, last: int, interval: int | None, day: int | None) -> _Span:
    if day is not None:
        return _Span(first, last, day, DAY)
    period = nearest_multiple(last - first + (interval or SECOND), SECOND) or SECOND
    return _Span(first, last, nearest_multiple(first, SECOND), period)


def _spans_of_navigation(navigation: Navigation, daily: bool) -> list[_Span]:
    sent = np.concatenate([navigation.kepler["transmitted"], navigation.state_vectors["transmitted"]])
    if not daily:
        return [_span(int(sent.min()), int(sent.max()), None, None)]
    by_day = {day: sent[sent // DAY * DAY == day] for day in np.unique(sent // DAY * DAY).tolist()}
    return [_span(int(own.min()), int(own.max()), None, day) for day, own in by_day.items()]


def _of_day(navigation: Navigation, start: int) -> Navigation:
    """The ephemerides that were received in that day or serve in it, so that its files are enough by themselves."""

    def chosen(table: Table) -> Table:
        serving = (table["toe"] >= start - _USED_AFTER_TOE) & (table["toe"] < start + DAY + _USED_BEFORE_TOE)
        return np.asarray(table[serving | (table["transmitted"] // DAY * DAY == start)])

    return replace(navigation, kepler=chosen(navigation.kepler), state_vectors=chosen(navigation.state_vectors))


def _writer(folder: Path) -> ObservationWriter:
    try:
        return ObservationWriter(folder)
    except OSError as error:
        raise DataError.at(folder, None, f"cannot be written ({error.strerror}).") from None


def _navigation_files(navigation: Navigation, version: str, warnings: list[str], when: str) -> list[str]:
    """The constellations of each file."""
    present = "".join(sorted({*navigation.kepler["system"].tolist(), *navigation.state_vectors["system"].tolist()}))
    if not present:
        warnings.append(f"There is no whole ephemeris{when}, so no navigation file was written.")
    if not version.startswith("2"):
        return [present] if present else []
    if lost := [system for system in present if system not in _SYSTEMS_OF_VERSION_2]:
        warnings.append(f"RINEX {version} has no navigation file for {', '.join(lost)}.")
    return [system for system in present if system in _SYSTEMS_OF_VERSION_2]

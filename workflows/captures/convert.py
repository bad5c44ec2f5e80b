"""Raw receiver output in, RINEX out."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Final

import numpy as np

from ...core.errors import DataError, UsageError
from ...core.navigation import Navigation
from ...core.observations import Observations, Site
from ...core.readings import ReceiverOutput, left_out_sentences
from ...core.time import DAY, MILLISECOND, SECOND, iso, nearest_multiple
from ...core.utc import installed_leap_table
from ...formats.rinex.names import navigation_name, observation_name
from ...formats.rinex.navigation_writer import write_navigation
from ...formats.rinex.observation_writer import ObservationWriter
from ...timing.epochs import Resampler
from ...timing.survey import survey
from .reading import decode_captures

_SURVEY_EPOCHS: Final = 16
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


def convert_captures(
    paths: Sequence[Path],
    folder: Path,
    *,
    interval: int | None = None,
    reference: int | None = None,
    version: str = "3.05",
    compact: bool = False,
) -> Conversion:
    """Write one observation file and the navigation data of one receiver's captures, or folders of them.

    With an `interval`, the epochs are its multiples; without, they keep the receiver's own tags. `reference` is
    an instant near the data, for captures that do not date themselves.
    """
    if not paths or (interval is not None and interval < MILLISECOND):
        raise UsageError("The interval must be at least 0.001 s." if paths else "There is no capture to convert.")
    warnings: list[str] = []
    stream = _Stream(warnings)
    resampler = Resampler(interval) if interval else None
    outputs = decode_captures(paths, reference, warnings)
    with _writer(folder) as writer:
        for output in outputs:
            stream.note(output)
            writer.add(resampler.feed(output.observations) if resampler else output.observations)
        navigation = Navigation.join(stream.navigation)
        warnings += left_out_sentences(stream.left_out)
        start, end = _span(paths[0], writer, navigation, stream)
        period = nearest_multiple(end - start + (writer.interval or SECOND), SECOND) or SECOND
        station, named_start = _station_name(paths[0]), nearest_multiple(start, SECOND)
        files = []
        if writer.epochs:
            name = observation_name(
                station, named_start, period, writer.interval, writer.systems, version=version, compact=compact
            )
            site = stream.site(station, navigation)
            warnings += writer.write(folder / name, created=end, version=version, compact=compact, site=site)
            files.append(folder / name)
    for systems in _navigation_files(navigation, version, warnings):
        files.append(folder / navigation_name(station, named_start, period, systems, version=version))
        write_navigation(files[-1], navigation, created=end, version=version, systems=systems)
    if not writer.epochs:
        warnings.append(f"There are no observations{stream.lack()}, so only navigation data were written.")
    if resampler and resampler.steps:
        warnings.append(f"Millisecond clock steps undone: {len(resampler.steps)}, from {iso(resampler.steps[0].time)}.")
    if reference is not None and not start - 2 * DAY < reference < end + 2 * DAY:
        warnings.append(f"The data are of {iso(start)[:10]} by the receiver's own count, not of the date given.")
    first, last = (iso(start), iso(end)) if writer.epochs else (None, None)
    counts = (len(navigation), stream.frames, stream.skipped_bytes)
    return Conversion(tuple(files), writer.epochs, first, last, *counts, tuple(dict.fromkeys(warnings)))


class _Stream:
    """What is kept of the decoder's output, besides the observations."""

    def __init__(self, warnings: list[str]) -> None:
        self.navigation: list[Navigation] = []
        self.frames = self.skipped_bytes = 0
        self.left_out: Counter[str] = Counter()
        self.dated = False
        self.remarks: tuple[str, ...] = ()
        """The decoder's own, on the observations."""
        self._warnings = warnings
        self._site = Site()
        self._samples: list[Observations] = []

    def note(self, output: ReceiverOutput) -> None:
        observations = output.observations
        self.frames += output.frames
        self.skipped_bytes += output.skipped_bytes
        self.left_out += output.left_out
        self.remarks = observations.warnings
        self.dated |= bool(output.time_marks)
        self.navigation.append(output.navigation)
        self._warnings += [*observations.warnings, *output.navigation.warnings]
        for offset in output.utc_offsets:
            # Around a leap, a receiver may change its count a few seconds late.
            true = installed_leap_table().gps_minus_utc_at([offset.time, offset.time - 10 * SECOND]).tolist()
            if offset.gps_minus_utc_s not in true:
                self._warnings.append(
                    f"The receiver gave GPS − UTC as {offset.gps_minus_utc_s} s ({offset.source}) where the "
                    f"leap-second table has {true[0]} s. The observations are in GPS time and do not depend on it."
                )
        if len(observations):
            self._site = observations.site
            if len(self._samples) < _SURVEY_EPOCHS:
                self._samples.append(observations.epochs(np.arange(len(observations))[::-1] % 900 == 0))

    def lack(self) -> str:
        """Why no epoch was written."""
        return " at that interval" if self._samples else ""

    def site(self, station: str, navigation: Navigation) -> Site:
        """Programs that read RINEX start from the header's position, so a rough one is better than none."""
        site = replace(self._site, marker=self._site.marker or station)
        try:
            position = site.position or survey(Observations.join(self._samples), navigation).position
        except DataError:
            return site
        return replace(site, position=position)


def _writer(folder: Path) -> ObservationWriter:
    try:
        return ObservationWriter(folder)
    except OSError as error:
        raise DataError.at(folder, None, f"cannot be written ({error.strerror}).") from None


def _span(path: Path, writer: ObservationWriter, navigation: Navigation, stream: _Stream) -> tuple[int, int]:
    if writer.first is not None and writer.last is not None:
        return writer.first, writer.last
    if len(navigation):
        sent = np.concatenate([navigation.kepler["transmitted"], navigation.state_vectors["transmitted"]])
        return int(sent.min()), int(sent.max())
    advice = "" if stream.dated else "; they never give the time, so --date may help"
    cause = f"its {stream.frames} messages hold no observations{stream.lack()} and no whole ephemeris{advice}."
    raise DataError.at(path, None, " ".join([cause, *stream.remarks, *left_out_sentences(stream.left_out)]))


def _station_name(path: Path) -> str:
    """From the capture's name, or from that of the station whose archive it is."""
    full = path.resolve()
    archive = next((folder for folder in (full, *full.parents[:2]) if folder.name == "raw"), None)
    return re.split(r"[.\s]", archive.parent.name if archive else full.name)[0]


def _navigation_files(navigation: Navigation, version: str, warnings: list[str]) -> list[str]:
    """The constellations of each file."""
    present = "".join(sorted({*navigation.kepler["system"].tolist(), *navigation.state_vectors["system"].tolist()}))
    if not present:
        warnings.append("There is no whole ephemeris, so no navigation file was written.")
    if not version.startswith("2"):
        return [present] if present else []
    if lost := [system for system in present if system not in _SYSTEMS_OF_VERSION_2]:
        warnings.append(f"RINEX {version} has no navigation file for {', '.join(lost)}.")
    return [system for system in present if system in _SYSTEMS_OF_VERSION_2]

"""What a receiver's file holds. The content decides, never the name."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Final, Literal

import numpy as np

from ....core.arrays import Instants
from ....core.errors import DataError
from ....core.navigation import Navigation
from ....core.observations import Observations, Site
from ....core.readings import ReceiverOutput
from ....core.time import HOUR, MINUTE, SECOND, nearest_multiple
from ....drivers.roles import ReceiverDecoder
from ....formats.files import read_chunks
from ....formats.rinex.identify import identify
from ....formats.rinex.navigation import read_navigation
from ....formats.rinex.observations import read_observations
from ....station.folder.archive.file_stream import batches
from ....station.folder.archive.taken import PACKED
from ...captures.reading import recognise

_SAMPLE_STEP: Final = 2 * MINUTE
_LONGEST_FORECAST: Final = 4 * HOUR


class NoReceiverDataError(DataError):
    """Something else lies among a receiver's files, such as its event log."""


@dataclass
class Contents:
    path: Path
    name: str
    content: Literal["raw", "observations", "navigation"]
    protocol: str
    """The extension of its kind of file."""
    sha256: str = ""
    extension: str = ""
    """Of its part in the archive."""
    seconds: Instants = field(default_factory=lambda: np.empty(0, np.int64))
    """Those with an epoch, or in which an ephemeris was sent."""
    site: Site = field(default_factory=Site)
    samples: Observations = field(default_factory=Observations.empty)
    """An epoch every few minutes, and all near the instants that were asked for."""
    navigation: Navigation = field(default_factory=Navigation)
    status: dict[str, Any] = field(default_factory=dict)
    """The last value of each field of `ReceiverStatus`."""
    warnings: list[str] = field(default_factory=list)

    @property
    def runs(self) -> list[tuple[int, int]]:
        """The first and last second of each stretch without a gap. A lone epoch beside them has a damaged time."""
        steps = np.diff(self.seconds)
        longest = max(MINUTE, 2 * int(np.median(steps))) if len(steps) > 1 else MINUTE
        runs = [(int(run[0]), int(run[-1])) for run in np.split(self.seconds, np.flatnonzero(steps > longest) + 1)]
        return [run for run in runs if run[0] < run[1]] or runs


def read_contents(path: Path, name: str, near: Sequence[int] = ()) -> Contents:
    """Messages call the file `name`. A DataError says why its data cannot be used."""
    try:
        contents = _read(path, name, np.array(near, np.int64))
    except DataError as error:
        raise type(error)(str(error).replace(str(path), name)) from None
    contents.warnings = [sentence.replace(str(path), name) for sentence in dict.fromkeys(contents.warnings)]
    return contents


def _read(path: Path, name: str, near: Instants) -> Contents:
    try:
        kind = identify(path).kind
    except DataError:
        kind = "raw"
    if kind == "navigation":
        contents = _of_navigation(path, name)
    elif kind == "observation":
        observations = read_observations(path, kinds="C")
        contents = Contents(path, name, "observations", "rnx", warnings=list(observations.warnings))
        _gather(contents, iter([ReceiverOutput(observations)]), near)
    elif kind == "raw" and (capture := recognise(path)):
        if capture.start is None:
            lack = "no ephemeris, which alone tells the week" if capture.receiver.common_protocol else "no valid time"
            raise DataError.at(path, None, f"it holds {lack}, so it cannot be dated.")
        contents = Contents(path, name, "raw", capture.receiver.extension)
        _gather(contents, _decoded(path, capture.receiver.decoder(capture.start)), near)
    else:
        raise NoReceiverDataError.at(path, None, "it holds neither raw measurements nor RINEX observations.")
    if not len(contents.seconds):
        raise NoReceiverDataError.at(path, None, "it holds no observation and no ephemeris that can be used.")
    _fingerprint(contents)
    return contents


def _decoded(path: Path, decoder: ReceiverDecoder) -> Iterator[ReceiverOutput]:
    yield from map(decoder.feed, batches(path))
    yield decoder.finish()


def _of_navigation(path: Path, name: str) -> Contents:
    navigation = read_navigation(path)
    toe, sent = (
        np.concatenate([navigation.kepler[column], navigation.state_vectors[column]])
        for column in ("toe", "transmitted")
    )
    seconds = np.sort(np.where(np.abs(sent - toe) < _LONGEST_FORECAST, sent, toe))  # RINEX may leave the time open
    return Contents(path, name, "navigation", "rnx", seconds=seconds, warnings=list(navigation.warnings))


def _gather(contents: Contents, outputs: Iterator[ReceiverOutput], near: Instants) -> None:
    seconds, samples, navigation = [contents.seconds], [], []
    for output in outputs:
        navigation.append(output.navigation)
        for status in output.statuses:
            contents.status |= {key: one for key, one in status._asdict().items() if one is not None and key != "time"}
        if len(observations := output.observations):
            seconds.append(own := nearest_multiple(observations.times, SECOND))
            wanted = np.diff(own // _SAMPLE_STEP, prepend=0) != 0
            for instant in near[(near >= own[0] - MINUTE) & (near <= own[-1] + MINUTE)]:
                wanted |= np.abs(own - instant) <= MINUTE
            samples.append(observations.epochs(wanted))
            contents.site = observations.site
    contents.seconds, contents.samples = np.unique(np.concatenate(seconds)), Observations.join(samples)
    contents.navigation = Navigation.join(navigation)


def _fingerprint(contents: Contents) -> None:
    digest, damage, start = hashlib.sha256(), list[str](), b""
    for chunk in read_chunks(contents.path, damage):
        digest.update(chunk)
        start = start or chunk[:16]
    with contents.path.open("rb") as file:
        stored = file.read(len(start))
    is_plain_or_gzip = stored == start or (stored.startswith(b"\x1f\x8b") and not damage)
    contents.sha256, contents.extension = digest.hexdigest(), contents.protocol if is_plain_or_gzip else PACKED
    contents.warnings += damage

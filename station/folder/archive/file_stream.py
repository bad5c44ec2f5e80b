"""Decode the files that were taken from a receiver in order of time, whatever the order of their arrival.

Files that follow one another without a gap share a decoder, as the bytes of a cable would: a message, an ephemeris or
a loss of lock may straddle two of them. Files that overlap are decoded side by side, and whoever joins their epochs
drops the repeated ones.
"""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Final, cast

import numpy as np

from ....core.arrays import Flags, Instants
from ....core.errors import DataError
from ....core.readings import ReceiverOutput
from ....core.time import MINUTE, SECOND
from ....drivers.registry import find_driver
from ....drivers.roles import Receiver
from ....formats.files import read_chunks
from .parts import READ_FAILURES
from .taken import Coverage, TakenFile, taken_files

_BATCH: Final = 1 << 19
_HALF_SECOND: Final = SECOND // 2


class _Run:
    """Files that are decoded as one stream."""

    def __init__(self, files: Sequence[TakenFile], warnings: list[str]) -> None:
        self._spans = [span for file in files for span in file.note.spans]
        self._reached = files[0].note.first - SECOND if self._spans else 0
        self.outputs = _decoded(files, warnings)

    def until(self, end: int) -> Iterator[ReceiverOutput]:
        while self._reached < end and (output := next(self.outputs, None)):
            times = output.observations.times
            self._reached = int(times[-1]) if len(times) else self._reached
            yield replace(output, observations=output.observations.epochs(_within(times, self._spans)))


class FileStream:
    def __init__(self, folder: Path, start: int, end: int, warnings: list[str]) -> None:
        self.files = taken_files(folder, start, end, warnings)
        self.latest = min(max((span.last for file in self.files for span in file.note.spans), default=start), end)
        runs: list[list[TakenFile]] = []
        for file in self.files:
            if run := next((run for run in runs if _follows(run[-1], file)), None):
                run.append(file)
            else:
                runs.append([file])
        self._runs = [_Run(run, warnings) for run in runs]

    def until(self, end: int) -> list[ReceiverOutput]:
        """What has not been given yet, up to that instant at least."""
        return [output for run in self._runs for output in run.until(end)]

    def close(self) -> None:
        for run in self._runs:
            run.outputs.close()


def _follows(before: TakenFile, after: TakenFile) -> bool:
    alike = before.note.content == after.note.content == "raw" and before.note.model == after.note.model
    return alike and 0 < after.note.first - before.note.last <= MINUTE


def _within(times: Instants, spans: Sequence[Coverage]) -> Flags:
    inside = np.zeros(len(times), bool)
    for span in spans:
        inside |= (times >= span.first - _HALF_SECOND) & (times < span.last + _HALF_SECOND)
    return inside


def _decoded(files: Sequence[TakenFile], warnings: list[str]) -> Generator[ReceiverOutput, None, None]:
    note = files[0].note
    driver = cast(type[Receiver], find_driver(note.model))
    decoder = driver.decoder(note.first) if note.content == "raw" else None
    for file in files:
        try:
            with file.path() as path:
                yield from map(decoder.feed, batches(path)) if decoder else [_rinex(path, note.content)]
        except (DataError, *READ_FAILURES) as error:
            warnings.append(f"{file.part.stem} cannot be read to its end: {error}")
    if decoder:
        yield decoder.finish()


def batches(path: Path) -> Iterator[bytes]:
    """That a file was cut was told when it was taken."""
    gathered = bytearray()
    for chunk in read_chunks(path, [], _BATCH):
        gathered += chunk
        if len(gathered) >= _BATCH:
            yield bytes(gathered)
            gathered.clear()
    yield bytes(gathered)


def _rinex(path: Path, content: str) -> ReceiverOutput:
    """Its warnings too were told when it was taken."""
    from ....formats.rinex.navigation import read_navigation
    from ....formats.rinex.observations import read_observations

    if content == "navigation":
        return ReceiverOutput(navigation=replace(read_navigation(path), warnings=()))
    observations = read_observations(path)
    # A decoder's comments are its objections to a stream, and those of a header are not.
    return ReceiverOutput(replace(observations, warnings=(), site=replace(observations.site, comments=())))

"""A station's latest observations straight from its archive, before any product can be made: for a survey."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path

from ...core.errors import DataError, UsageError
from ...core.navigation import Navigation
from ...core.observations import Observations
from ...core.time import DAY, HOUR, MINUTE, SECOND, day_start, nearest_multiple
from ...station.folder.archive.parts import list_parts
from ...station.folder.archive.reader import last_by_cable
from ...station.folder.archive.streams import ReceiverStream
from ...station.folder.archive.taken import taken_files
from ...station.folder.setup.model import Period, contradicted
from ...station.folder.station import Station


def logged_records(folder: Path, receiver: str | None = None) -> tuple[Observations, Navigation]:
    """The last 24 hours that were logged, at 30 s and on the receiver's own clock. It is safe beside a daemon."""
    station = Station.load(folder)
    names = list(station.config.observing_receivers)
    if receiver is None and len(names) == 1:
        receiver = names[0]
    if receiver is None or receiver not in names:
        raise UsageError(f"Name one of the receivers of {folder} with --receiver: {', '.join(names) or 'it has none'}.")
    raw = station.archive(receiver)
    end = _last_second(raw) + MINUTE
    begin = max([end - DAY, *_new_antennas(station.history(receiver).periods)])
    return logged_between(raw, end - DAY, end, begin)


def logged_between(raw: Path, start: int, end: int, begin: int = 0) -> tuple[Observations, Navigation]:
    """At 30 s, with the ephemerides that were heard shortly before. Epochs before `begin` are left out."""
    begin = max(start, begin)
    stream = ReceiverStream(raw, start - 2 * HOUR, [*range(start, end, 20 * MINUTE), end])
    parts, navigation = [], Navigation()
    for _, stretches in stream.blocks(growing=False):
        navigation = Navigation.join([navigation, *(stretch.output.navigation for stretch in stretches)])
        for observations in (stretch.output.observations for stretch in stretches):
            on_half_minute = nearest_multiple(observations.times, SECOND // 10) % (30 * SECOND) == 0
            parts.append(observations.epochs(on_half_minute & (observations.times >= begin)))
    stream.close()
    return Observations.join(filter(len, parts)), navigation


def _last_second(raw: Path) -> int:
    days = [part.mjd for part in list_parts(raw) if part.mjd is not None]
    if not days:
        raise DataError.at(raw, None, "nothing with a date has been logged yet; has the receiver had a fix?")
    files = taken_files(raw, day_start(days[-1] - 1), day_start(days[-1] + 1))
    return max(last_by_cable(raw), *(span.last for file in files for span in file.note.spans), day_start(days[-1]))


def _new_antennas(periods: Sequence[Period]) -> Iterator[int]:
    """When another antenna came, or the position was taken out of station.toml to find it again after a move."""
    for before, after in itertools.pairwise(one for one in periods if one.first <= one.last):
        lost_position = before.setup.receiver.position and not after.setup.receiver.position
        if lost_position or {"antenna_type", "antenna_serial"} & set(contradicted(before.facts, after.facts)):
            yield after.start

"""The one door for a receiver's data, whether they are RINEX or its raw output.

Raw files give what their RINEX would, to the last digit, without that being written. So the values are rounded as
RINEX rounds them, and the navigation data, of which a RINEX header keeps only a part, pass through a small file.
Only the group delays of the modernised messages, which RINEX 3 lacks, are kept beyond that.

What only raw files need is imported when one is met, since it would delay every command that reads RINEX.
"""

import tempfile
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Final, NamedTuple

import numpy as np

from ...core.errors import DataError
from ...core.navigation import Navigation
from ...core.observations import Observations, SystemObservations
from ...core.time import MINUTE, gps_day
from ...formats.rinex.coverage import Coverage
from ...formats.rinex.identify import identify
from ...formats.rinex.navigation import read_navigation
from ...formats.rinex.observations import read_observations


class Selection(NamedTuple):
    """What is read of the observations, as for `read_observations`. None is all."""

    systems: str | None = None
    kinds: str | None = None
    codes: Collection[str] | None = None


_ALL: Final = Selection()
_NOTHING: Final = Selection(systems="")


class Records(NamedTuple):
    parts: list[tuple[Path, Observations]]
    """One for each RINEX file, and one for all the raw files."""
    navigation: Navigation


def is_capture(path: Path) -> bool:
    """False also for a file that cannot be read, of which the RINEX reader then says why."""
    try:
        identify(path)
    except DataError:
        return _protocol(path) is not None
    return False


def _protocol(path: Path) -> type | None:
    from .reading import recognise

    try:
        capture = recognise(path) if path.is_file() else None
    except DataError:
        return None
    return capture.receiver if capture else None


def read_receiver_files(
    observation_files: Sequence[Path], navigation_files: Sequence[Path] = (), selection: Selection = _ALL
) -> Records:
    """One receiver's observations. With no `navigation_files`, the navigation data are those in its raw files."""
    captures = [path for path in observation_files if is_capture(path)]
    own = not navigation_files or set(navigation_files) == set(captures)
    navigation = Navigation() if own else read_navigation_files(navigation_files)
    wanted = selection._asdict()
    parts = [(path, read_observations(path, **wanted)) for path in observation_files if path not in captures]
    if captures:
        observations, broadcast = _read_captures(captures, selection, navigation)
        parts.append((captures[0], observations))
        navigation = broadcast if own else navigation
    return Records(parts, navigation)


def read_navigation_files(paths: Sequence[Path]) -> Navigation:
    """The raw files among them may be of several receivers."""
    parts, by_protocol = [], dict[object, list[Path]]()
    for path in paths:
        if is_capture(path) and (protocol := _protocol(path)):
            by_protocol.setdefault((protocol, path.parent), []).append(path)
        else:
            parts.append(read_navigation(path))
    parts += [_read_captures(captures, _NOTHING, None)[1] for captures in by_protocol.values()]
    return Navigation.join(parts)


def each_file(paths: Sequence[Path], selection: Selection = _ALL) -> Iterator[tuple[Path, Observations]]:
    """For a caller that thins each file before the next is read. Raw files all get the marker of the first."""
    marker = None
    for path in paths:
        if not is_capture(path):
            yield path, read_observations(path, **selection._asdict())
            continue
        part = _read_captures([path], selection, None)[0]
        marker = marker or part.site.marker
        yield path, replace(part, site=replace(part.site, marker=marker))


def capture_coverage(path: Path) -> Coverage | None:
    """None for a file that is not raw, or that gives no date."""
    from .reading import decoded, recognise
    from .stream import station_name

    if not (capture := recognise(path)) or capture.start is None:
        return None
    last = capture.start
    for output in decoded([capture], None, [], measurements=False):
        last = output.time_marks[-1].second if output.time_marks else last
    first_day = gps_day(capture.start + MINUTE)
    # Receivers name their files by four characters and the date, or by the date alone.
    name = station_name(path)
    station = name[:4] if name[:1].isalpha() else path.resolve().parent.name
    return Coverage("observation", range(first_day, max(first_day, gps_day(last - MINUTE)) + 1), station)


def _read_captures(
    paths: Sequence[Path], selection: Selection, navigation: Navigation | None
) -> tuple[Observations, Navigation]:
    """`navigation` stands in for the captures' own in finding their position."""
    from ...formats.rinex.observation_writer import as_printed
    from .stream import CaptureStream

    stream = CaptureStream(paths)
    blocks = [as_printed(_selected(block, selection)) for block in stream.blocks()]
    if not stream.observed and not len(stream.navigation):
        raise stream.nothing_found()
    joined = Observations.join(blocks)
    if blocks and selection != _NOTHING:
        site = stream.site(navigation)
        x, y, z = (round(value, 4) for value in site.position or (0, 0, 0))
        joined = replace(joined, site=replace(site, position=(x, y, z) if site.position else None))
    warnings = tuple(f"{paths[0]}: {sentence}" for sentence in dict.fromkeys(stream.warnings))
    return replace(joined, warnings=warnings), _through_rinex(stream.navigation)


def _selected(block: Observations, selection: Selection) -> Observations:
    systems, observed = {}, np.zeros(len(block), bool)
    for system, table in block.systems.items():
        values = {
            code: column
            for code, column in table.values.items()
            if all(
                wanted is None or it in wanted for it, wanted in zip((system, code[0], code), selection, strict=True)
            )
            and not np.isnan(column).all()
        }
        if values:
            flags = {code: column for code, column in table.loss_of_lock.items() if code in values}
            filled = np.asarray(~np.isnan(list(values.values())).all(axis=0))
            systems[system] = SystemObservations(table.epoch, table.number, values, flags).rows(filled)
            observed[systems[system].epoch] = True
    return replace(block, systems=systems).epochs(observed)


def _through_rinex(navigation: Navigation) -> Navigation:
    from ...formats.rinex.navigation_writer import write_navigation

    if not len(navigation):
        return Navigation()
    with tempfile.TemporaryDirectory() as folder:
        write_navigation(path := Path(folder, "navigation.rnx"), navigation, created=0)
        # RINEX 3 has no place for these, and the daemon applies them.
        return replace(read_navigation(path), group_delays=navigation.group_delays)

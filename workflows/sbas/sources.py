"""One receiver's GEO ranges and messages, from captures, RINEX files and message logs, told apart by content."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import combinations
from pathlib import Path
from typing import Final, NamedTuple

import numpy as np

from ...core.arrays import Floats, Instants
from ...core.errors import DataError, UsageError
from ...core.navigation import Navigation
from ...core.observations import Observations, Position
from ...core.readings import SbasMessage
from ...core.time import MINUTE, SECOND, iso, nearest_multiple
from ...core.utc import installed_leap_table
from ...formats.rinex.identify import identify
from ...formats.rinex.navigation import read_navigation
from ...formats.rinex.observations import read_observations
from ...formats.sbas.logs import is_message_log, read_message_log
from ...gnss.geodesy import antenna_position, ground_place
from ...timing.epochs import Resampler
from ...timing.sbas.one_way import End
from ..captures.reading import decode_captures
from ..links.days import Days
from ..tracks.rinex import check_one_site

_SYSTEMS: Final = "GS"
_SAME_RANGE_M: Final = 0.01
_CODES: Final = ("C1C", "L1C", "D1C")


@dataclass(frozen=True)
class SbasSource:
    paths: Sequence[Path]
    """Files, or folders of them."""
    position: Position | None = None
    """Of the phase centre. By default, the RINEX header's."""
    delay_ns: float | Callable[[Instants, list[str]], Floats] | None = None
    """TOT DLY of the GEO's signal, or what gives it for each epoch and adds to the warnings."""
    name: str = ""
    message_paths: Sequence[Path] = ()
    """Of these, only the messages and the navigation data are taken."""
    warnings: tuple[str, ...] = ()


@dataclass
class Content:
    observations: list[tuple[Path, Observations]] = field(default_factory=list)
    navigation: list[Navigation] = field(default_factory=list)
    messages: list[SbasMessage] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)


class Loaded(NamedTuple):
    end: End
    messages: list[SbasMessage]
    files: list[Path]


def load(source: SbasSource, days: Days, warnings: list[str]) -> Loaded:
    if isinstance(source.delay_ns, float) and not math.isfinite(source.delay_ns):
        raise UsageError("A delay is a number of nanoseconds.")
    warnings += source.warnings
    content = read_content(source.paths, warnings, observing=True)
    further = read_content(source.message_paths, warnings, observing=False)
    if not content.observations:
        raise DataError.at(source.paths[0], None, "there are no GPS or SBAS observations; give a capture or RINEX.")
    warnings += check_one_site(content.observations)
    _check_one_receiver(content.observations)
    first = content.observations[0][0]
    observations = _on_the_second([part for _, part in content.observations], first, days, warnings)
    navigation = Navigation.join([*content.navigation, *further.navigation])
    warnings += [*observations.warnings, *navigation.warnings]
    name = source.name or observations.site.marker or source.paths[0].resolve().name.split(".")[0]
    stated = (antenna_position(part.site) for _, part in content.observations)
    position = source.position or next(filter(None, stated), None)
    if position is None:
        raise DataError.at(first, None, "it states no position; give the antenna's, which `refsys survey` can find.")
    ground_place(position)
    if source.position is None:
        warnings.append(f"{name}: the header's position is used. An error of 1 m there is up to 3 ns, for good.")
    times, given = observations.times, source.delay_ns
    delay_ns = given(times, warnings) if callable(given) else np.full(len(times), given or 0.0)
    end = End(name, observations, position, delay_ns * 1e-9, navigation)
    return Loaded(end, content.messages + further.messages, content.files + further.files)


def read_content(paths: Sequence[Path], warnings: list[str], *, observing: bool) -> Content:
    """In a folder, files of other kinds are passed over."""
    content, captures = Content(), []
    for path in paths:
        if not (_read_folder if path.is_dir() else _read_text_file)(path, content, warnings, observing):
            captures.append(path)
    if captures:
        _read_captures(captures, content, warnings, observing)
    return content


def _read_folder(folder: Path, content: Content, warnings: list[str], observing: bool) -> bool:
    """False if it holds neither RINEX nor logs. Captures beside those supply only what they lack."""
    files = sorted(file for file in folder.iterdir() if file.is_file() and not file.name.startswith("."))
    observed, heard = len(content.observations), len(content.messages)
    others = [file for file in files if not _read_text_file(file, content, warnings, observing)]
    if len(others) == len(files):
        content.files += files
        return False
    lacks_observations = observing and len(content.observations) == observed
    if others and (lacks_observations or len(content.messages) == heard):
        with suppress(DataError):  # none of them is a capture
            _read_captures([folder], content, warnings, lacks_observations)
            content.files += others
    return True


def _read_text_file(path: Path, content: Content, warnings: list[str], observing: bool) -> bool:
    """False if it is neither RINEX nor a log."""
    if is_message_log(path):
        content.messages += read_message_log(path, warnings)
        content.files.append(path)
        return True
    try:
        kind = identify(path).kind
    except DataError:
        return False
    if kind == "navigation":
        content.navigation.append(read_navigation(path))
    elif kind != "observation":
        warnings.append(f"{path}: RINEX {kind} files are not used.")
    elif observing and len(part := read_observations(path, systems=_SYSTEMS, codes=_CODES)):
        content.observations.append((path, part))
    content.files.append(path)
    return True


def _read_captures(paths: Sequence[Path], content: Content, warnings: list[str], observing: bool) -> None:
    try:
        outputs = decode_captures(paths, None, warnings)
    except DataError as error:
        raise DataError(f"{error} Captures, RINEX files, and RTKLIB's or EMS's message logs can be read.") from None
    parts = []
    for output in outputs:
        content.messages += output.sbas_messages
        content.navigation.append(output.navigation)
        if observing and len(output.observations):
            parts.append(_narrowed(output.observations))
    if parts:
        content.observations.append((paths[0], Observations.join(parts)))
    content.files += [path for path in paths if path.is_file()]


def _check_one_receiver(parts: Sequence[tuple[Path, Observations]]) -> None:
    """Converters leave the marker blank, but two receivers that ran at once measured different ranges."""
    for (path, one), (other_path, other) in combinations(parts, 2):
        start = max(int(one.times[0]), int(other.times[0]))
        if start > min(one.times[-1], other.times[-1]):
            continue
        ours, theirs = (_ranges_by_second(part.between(start, start + MINUTE)) for part in (one, other))
        differences = [abs(ours[key] - theirs[key]) for key in ours.keys() & theirs.keys()]
        if differences and np.median(differences) > _SAME_RANGE_M:
            raise DataError(f"{path} and {other_path} have different ranges at the same time; give one receiver's.")


def _ranges_by_second(observations: Observations) -> dict[tuple[str, int, int], float]:
    seconds = nearest_multiple(observations.times, SECOND)
    return {
        (system, int(number), int(second)): float(code)
        for system, table in observations.systems.items()
        for number, second, code in zip(table.number, seconds[table.epoch], table.values.get("C1C", ()), strict=False)
        if np.isfinite(code)
    }


def _narrowed(observations: Observations) -> Observations:
    systems = {
        system: replace(
            table,
            values={code: column for code, column in table.values.items() if code in _CODES},
            loss_of_lock={code: column for code, column in table.loss_of_lock.items() if code in _CODES},
        )
        for system, table in observations.systems.items()
        if system in _SYSTEMS
    }
    return replace(observations, systems=systems)


def _on_the_second(parts: list[Observations], path: Path, days: Days, warnings: list[str]) -> Observations:
    """Both ends of a link then have the same time tags."""
    joined = Observations.join(sorted(parts, key=lambda part: int(part.times[0])))
    mjd, time_of_day = installed_leap_table().days(joined.times)
    resampler = Resampler(SECOND)
    observations = resampler.feed(joined.epochs(days.hold(mjd, time_of_day // SECOND)))
    if not len(observations):
        raise DataError.at(path, None, f"it has no epoch in {days}.")
    if steps := resampler.steps:
        warnings.append(f"{path}: millisecond clock steps undone: {len(steps)}, from {iso(steps[0].time)}.")
    return observations

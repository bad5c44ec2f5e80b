"""Read what one member of a network has delivered to the hub. The hub's worker calls this.

Nothing in a member's folder is trusted. Links and special files are never opened, every size and count has a limit,
and a file gives only tracks of the day that it is named for. Each day is reduced to the member's clock − GNSS time,
and is read again only when its files have changed. The hub subtracts these, so no member's data enter a link between
two others.
"""

import contextlib
import datetime
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Final

import pydantic

from ...core.errors import DataError, RefsysError
from ...core.time import SECOND
from ...core.utc import installed_leap_table
from ...formats.cggtts.codes import SYSTEM_WORDS, system_word
from ...formats.cggtts.names import mjd_in_name
from ...formats.cggtts.reader import CggttsFile, parse_cggtts
from ...formats.stored import check_version
from ...formats.text import read_utf8
from ...station.folder.alarms import one_line
from ...station.folder.ledger import digest
from ...station.folder.settings.hub import HubSettings
from ...station.folder.station import Station
from ...timing.links.likeness import PRECISE_PRODUCTS
from ...timing.links.transfer import Recipe
from ..delivery.live import STATUS_NAME, STATUS_VERSION
from ..links.compare import LinkSettings, clock_offset
from ..links.days import Days
from .state import MemberDay, MemberNews, MemberStatus

_MOST_ENTRIES: Final = 100_000
_DEEPEST: Final = 4
_MOST_FILES_A_DAY: Final = 4
_LARGEST_FILE: Final = 4 << 20
_LARGEST_STATUS: Final = 256 << 10
_MOST_EPOCHS: Final = 180
_MOST_ALARMS: Final = 10
_LONGEST_NAME: Final = 60
_LONGEST_TEXT: Final = 300
_YEARS: Final = range(1970, 2200)
_BIPM_NAME: Final = re.compile(r"([A-Z])[A-Z](\w{4})\d\d\.\d{3}", re.ASCII)

_Entry = os.DirEntry[str]


class _Version(pydantic.BaseModel):
    version: int


def read_member(station: Station, name: str, first: int, last: int, known: Mapping[str, str]) -> dict[str, Any]:
    """The `MemberNews` of those MJDs. `known` has the signature of each day that the hub holds."""
    hub = station.config.hub
    assert hub
    folder, news = station.folder / os.path.expandvars(hub.folder) / name, MemberNews()
    try:
        _read_status(folder / STATUS_NAME, news)
    except (RefsysError, OSError) as error:
        news.faults.append(str(error))
    try:
        files = _files_by_day(folder, hub, range(first, last + 1), news)
    except (RefsysError, OSError) as error:
        news.faults.append(str(error))
        files = {}
    for mjd, entries in files.items():
        signature = digest([_mark(entry) for entry in entries])
        news.days[mjd] = None if known.get(str(mjd)) == signature else _day(entries, mjd, hub.code, signature)
    news.faults = [_short(fault.replace(f"{folder}/", "")) for fault in news.faults]
    return news.model_dump()


def _read_status(path: Path, news: MemberNews) -> None:
    if not os.path.lexists(path):
        return
    if path.is_symlink() or not path.is_file():
        raise DataError.at(path, None, "this is not a plain file.")
    content = read_utf8(path, [], _LARGEST_STATUS)
    try:
        check_version(_Version.model_validate_json(content).version, STATUS_VERSION, path)
        status = MemberStatus.model_validate_json(content)
    except pydantic.ValidationError as error:
        mistake = error.errors()[0]
        cause = ": ".join([*map(str, mistake["loc"]), mistake["msg"]])
        raise DataError.at(path, None, f"this is not a station's status ({cause}).") from None
    news.status_time = _instant(status.time, path)
    status.laboratory, status.alarms = _short(status.laboratory, _LONGEST_NAME), status.alarms[:_MOST_ALARMS]
    for alarm in status.alarms:
        alarm.text = _short(alarm.text)
    news.status = status


def _instant(text: str, path: Path) -> int:
    with contextlib.suppress(ValueError):
        time = datetime.datetime.fromisoformat(text.replace(":59:60", ":59:59"))  # a leap second
        if time.tzinfo and time.year in _YEARS:
            return installed_leap_table().from_posix(int(time.timestamp()) * SECOND)
    raise DataError.at(path, None, "its time is not of the form 2026-01-15T06:00:00Z.")


def _files_by_day(folder: Path, hub: HubSettings, days: range, news: MemberNews) -> dict[int, list[_Entry]]:
    """Of one receiver and the hub's constellation. Names that are not the BIPM's count as one receiver's."""
    word = system_word(hub.code.partition(":")[0])
    found: dict[str, dict[int, list[_Entry]]] = defaultdict(lambda: defaultdict(list))
    for count, entry in enumerate(_entries(folder, _DEEPEST) if folder.is_dir() else ()):
        if count > _MOST_ENTRIES:
            raise DataError(f"Its folder holds more than {_MOST_ENTRIES} entries.")
        if (mjd := mjd_in_name(entry.name)) in days and mjd and entry.is_file(follow_symlinks=False):
            named = _BIPM_NAME.match(entry.name.upper())
            if not named or SYSTEM_WORDS.get(named[1]) == word:
                found[named[2] if named else ""][mjd].append(entry)
    wanted = hub.member(folder.name).receiver
    news.receiver = wanted.upper() if wanted else min(found, key=lambda one: (not one, one), default="")
    if found and news.receiver not in found:
        raise DataError(f"It has no files of the receiver {wanted}, only of {', '.join(sorted(found))}.")
    return {mjd: sorted(entries, key=lambda entry: entry.path) for mjd, entries in found[news.receiver].items()}


def _entries(folder: Path | str, depth: int) -> Iterator[_Entry]:
    with os.scandir(folder) as entries:
        for entry in entries:
            if not entry.name.startswith("."):  # an upload under way
                yield entry
                if depth and entry.is_dir(follow_symlinks=False):
                    yield from _entries(entry.path, depth - 1)


def _mark(entry: _Entry) -> tuple[str, int, int]:
    try:
        status = entry.stat(follow_symlinks=False)
    except FileNotFoundError:  # it is being replaced
        return entry.path, 0, 0
    return entry.path, status.st_size, status.st_mtime_ns


def _day(entries: list[_Entry], mjd: int, code: str, signature: str) -> MemberDay:
    """What all satellites show at once is the clock's own, so no epoch is dropped for its neighbours' sake."""
    day, first = MemberDay(signature=signature), Path(entries[0].name)
    try:
        if len(entries) > _MOST_FILES_A_DAY:
            raise DataError.at(first, None, f"there are {len(entries)} files of this day.")
        files = [_read(entry) for entry in entries]
        settings = LinkSettings(recipe=Recipe(keep_glitches=True), days=Days(mjd, mjd), codes=code)
        series = clock_offset(files, settings).link.series
        if len(series) > _MOST_EPOCHS:
            raise DataError.at(first, None, f"its tracks start at {len(series)} times, where a day has 90.")
        if PRECISE_PRODUCTS in series.description.corrections:
            raise DataError.at(first, None, f"its tracks are against {series.description.time_scale}.")
        if any("NO REFERENCE CLOCK" in " ".join(file.header.comments) for file in files):
            raise DataError.at(first, None, "its receiver is wired to no clock.")
    except RefsysError as error:
        # A day whose first tracks are too short to count has no fault yet.
        starting = str(error).startswith("No track can be used")
        day.fault = "" if starting else _short(str(error).replace(f"{Path(entries[0].path).parent}/", ""))
        return day
    about = series.description
    day.times_s, day.values_s = (series.times // SECOND).tolist(), series.values.tolist()
    day.clock, day.code, day.calibrated = _short(about.clock, _LONGEST_NAME), about.codes[0], bool(about.calibrated)
    day.fault = _short(next((problem for file in files for problem in file.problems if "left out" in problem), ""))
    return day


def _read(entry: _Entry) -> CggttsFile:
    problems: list[str] = []
    return parse_cggtts(read_utf8(Path(entry.path), problems, _LARGEST_FILE), Path(entry.name), problems)


def _short(text: str, length: int = _LONGEST_TEXT) -> str:
    return one_line(text[:length])

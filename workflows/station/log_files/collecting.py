"""One look at a receiver that logs by itself: list its files, and take those that are whole.

A file is whole once its size and date have stood still from one look to the next. One that changes after it was taken
is taken again, and must stand still twice as long each time, so that a file which grows in bursts is not kept at every
length. Old folders are listed only a few times a day, since a receiver may hold years of them.
"""

import fnmatch
import shutil
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Final

from ....core.errors import RefsysError, describe
from ....core.time import DAY, HOUR, MINUTE, SECOND, day_start, gps_day
from ....formats.files import sha256_of, writing
from ....station.folder.archive.journal import Stamp
from ....station.folder.archive.parts import list_parts
from ....station.folder.archive.taken import Coverage, taken_files
from ....station.folder.collected import Collected, SeenFile
from ....station.folder.ledger import digest
from ....station.folder.setup.model import Setup
from ....station.folder.setup.periods import PeriodFinder
from ....station.folder.station import Station
from ...delivery.remotes.base import RefusedError
from ...delivery.remotes.connect import FAILURES, cause_of
from ._contents import Contents, NoReceiverDataError, read_contents
from ._source import FileSource, open_source
from .taking import archive_file, check_origin, covered, declared_times, new_days, serial_of

_UNFINISHED: Final = (".part", ".partial", ".filepart", ".tmp", ".A")
"""Uploaders, and Septentrio's receivers, end the name of an open file so."""
_DEEPEST: Final = 4
_MOST_AT_ONCE: Final = 24
_OLD_AFTER: Final = 2 * DAY
_SEARCH_ALL_EVERY: Final = 6 * HOUR
_LONGEST_SETTLING: Final = 2 * HOUR
_BUSY_FOR: Final = 10 * MINUTE


@dataclass
class Look:
    listed: int = 0
    taken_bytes: int = 0
    more: bool = False
    """Further files are ready."""
    remarks: list[str] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)
    latest: int = 0
    """The end of the newest data in the archive."""
    length: int = 0
    """Of the longest of the recent files."""
    status: dict[str, Any] | None = None
    identity: dict[str, str] | None = None
    """These two are those of the newest file, if that was just taken."""


def look(station: Station, receiver: str, stamp: Sequence[Any], now: int, is_sure: bool) -> dict[str, Any]:
    """The daemon's job. A RefsysError says why the files cannot be reached."""
    return asdict(_Looking(station, receiver, Stamp(*stamp), now).run(is_sure))


class _Looking:
    def __init__(self, station: Station, receiver: str, stamp: Stamp, now: int) -> None:
        self._station, self._receiver, self._stamp, self._now = station, receiver, stamp, now
        self._section, self._archive = station.config.receivers[receiver], station.archive_name(receiver)
        assert self._section.log_files
        self._settings = self._section.log_files
        self._state = Collected.of(station.folder, self._archive)
        self._incoming = station.state / "files" / f".{self._archive}.incoming"
        self._finder = PeriodFinder(station.folder)
        self._result = Look()
        self._note_newest()

    def run(self, is_sure: bool) -> Look:
        state, now, result = self._state, self._now, self._result
        if (terms := digest(self._section.model_dump(mode="json"))) != state.terms:
            state.terms, state.files = terms, {path: one for path, one in state.files.items() if not one.refused}
            state.searched = 0
        self._incoming.parent.mkdir(parents=True, exist_ok=True)
        try:
            with open_source(self._station, self._section.address, self._settings) as source:
                self._list(source)
                ready = sorted(path for path, seen in state.files.items() if self._is_whole(seen))
                for path in ready[:_MOST_AT_ONCE]:
                    self._fetch(source, path)
        except FAILURES as error:
            raise RefsysError(f"{self._section.address}: {cause_of(error)}.") from None
        finally:
            self._incoming.unlink(missing_ok=True)
        result.more, result.listed = len(ready) > _MOST_AT_ONCE, len(state.files)
        # What the look before this one saw has been dealt with, unless it is still growing.
        if all(seen.done or seen.since == now for seen in state.files.values()):
            state.busy = {mjd: when for mjd, when in state.busy.items() if abs(now - when) < _BUSY_FOR}
            waited = min(state.looked, now) - round(self._settings.late_h * HOUR)
            state.waited_before = max(gps_day(waited), 0) if is_sure and state.looked else 0
        state.looked = now
        state.keep(self._station.folder, self._archive)
        return result

    def _list(self, source: FileSource) -> None:
        state, now = self._state, self._now
        everywhere = not 0 <= now - state.searched < _SEARCH_ALL_EVERY
        old = {path for path, seen in state.files.items() if seen.done and now - seen.since > _OLD_AFTER}
        old = set() if everywhere else old
        # A folder that has others in it may get a new one at any time.
        lively = {folder for path in state.files for folder in _folders_above(path)[: -1 if path in old else None]}
        resting = {_folders_above(path)[-1] for path in old} - lively - {""}
        found = {path: state.files[path] for path in old if _folders_above(path)[-1] in resting}
        for path, mark in self._walk(source, "", resting):
            seen = state.files.get(path)
            try:
                mark = mark or (seen.mark if seen and path in old else source.mark(path))
            except RefusedError:  # a link to nothing
                continue
            if not seen or seen.mark != mark:
                seen = SeenFile(mark=mark, since=now, takings=seen.takings if seen else 0)
            found[path] = seen
        state.files = found or state.files  # a share that is not mounted looks empty
        state.searched = now if everywhere else state.searched

    def _walk(self, source: FileSource, folder: str, resting: set[str]) -> Iterator[tuple[str, str]]:
        try:
            entries = source.entries(folder)
        except RefusedError as error:
            if not folder:
                raise
            self._result.remarks.append(f"The folder {folder} cannot be listed: {cause_of(error)}.")
            return
        for name, is_folder, mark in entries:
            path = folder + name
            if name[:1] in ("", ".") or "/" in name or not name.isprintable() or name.endswith(_UNFINISHED):
                continue
            if not is_folder:
                yield from [(path, mark)] * fnmatch.fnmatchcase(path, self._settings.pattern)
            elif path.count("/") < _DEEPEST and f"{path}/" not in resting:
                yield from self._walk(source, f"{path}/", resting)

    def _is_whole(self, seen: SeenFile) -> bool:
        poll = round(self._settings.poll_s * SECOND)
        wait = min(poll << min(seen.takings, 16), max(poll, _LONGEST_SETTLING))
        return not seen.done and abs(self._now - seen.since) > 0.9 * wait

    def _fetch(self, source: FileSource, path: str) -> None:
        seen = self._state.files[path]
        try:
            with self._incoming.open("wb") as file:
                source.fetch(path, file)
        except RefusedError as error:
            self._result.refusals.append(f"{path} cannot be fetched: {cause_of(error)}.")
            seen.since = self._now
            return
        size, listed = self._incoming.stat().st_size, seen.mark.partition(" ")[0]
        if listed.isdecimal() and int(listed) != size:  # it has begun to grow again
            seen.since = self._now
            return
        if size:
            self._deal_with(path, seen)
        seen.done, seen.takings = True, seen.takings + bool(size)

    def _deal_with(self, path: str, seen: SeenFile) -> None:
        station, receiver = self._station, self._receiver
        try:
            contents = read_contents(self._incoming, path)
            if contents.content == "raw" and self._section.model == "rinex":
                raise NoReceiverDataError(f'{path}: it is not RINEX, and the model is "rinex".')
            times = declared_times(station, receiver)
            if contents.seconds[-1] < times[0].first:
                seen.refused = True  # `since` may be moved
                return
            spans, model = self._spans(contents, times)
        except NoReceiverDataError as error:
            self._result.remarks.append(f"{error} It is passed over; files.pattern can leave such files out.")
            return
        except Exception as error:  # a file that breaks a decoder must not hold up all those after it
            seen.refused = True
            self._result.refusals.append(f"{describe(error)} It is not used, and is kept as {self._set_aside(path)}.")
            return
        if not (days := new_days(station, receiver, contents, spans, self._result.remarks)):
            return
        first, last = int(contents.seconds[0]), int(contents.seconds[-1])
        # The day before may need it for its last track, and the day after for its first ephemerides.
        around = {gps_day(first - HOUR // 4), *days, gps_day(last + 4 * HOUR)}
        self._state.busy |= dict.fromkeys(around, self._now)
        self._state.keep(station.folder, self._archive)
        archive_file(station, receiver, contents, model, days, self._stamp)
        self._result.taken_bytes += self._incoming.stat().st_size
        self._result.remarks += contents.warnings
        if spans and last >= self._result.latest:
            self._result.status, self._result.identity = contents.status, spans[-1].connection["identity"]
        self._note_newest()

    def _spans(self, contents: Contents, times: Sequence[Coverage]) -> tuple[list[Coverage], str]:
        """The spans that the file covers, and the receiver model that decodes them."""
        if contents.content == "navigation" or not (spans := covered(contents, times)):
            return [], self._section.model
        then, today = Setup.model_validate(spans[0].connection["setup"]), self._station.setup(self._receiver)
        history = self._station.history_of(self._archive, self._finder.periods(self._archive, today, pending=False))
        serial = check_origin(contents, then, history.period_at(spans[0].first).found.get("serial", ""), today)
        identity = {"serial": serial or serial_of(contents), "firmware": contents.site.receiver_firmware}
        if not then.receiver_driver.maker:  # otherwise its raw files and its RINEX might spell the model differently
            identity["model"] = contents.site.receiver_type
        return [span._replace(connection={**span.connection, "identity": identity}) for span in spans], then.driver

    def _set_aside(self, path: str) -> str:
        name = f"{sha256_of(self._incoming)[:12]}_{Path(path).name[-100:]}"
        kept = self._station.archive(self._receiver) / "refused" / name
        with self._incoming.open("rb") as content, writing(kept) as copy:
            shutil.copyfileobj(content, copy)
        return kept.relative_to(self._station.folder).as_posix()

    def _note_newest(self) -> None:
        folder = self._station.archive(self._receiver)
        day = max((part.mjd or 0 for part in list_parts(folder) if part.taken), default=0)
        notes = [one.note for one in taken_files(folder, day_start(day - 1), day_start(day + 1)) if one.note.spans]
        self._result.latest = max((note.last for note in notes), default=0)
        self._result.length = max((note.last - note.first for note in notes), default=0)


def _folders_above(path: str) -> list[str]:
    return ["", *(path[: index + 1] for index, letter in enumerate(path) if letter == "/")]

"""logbook.jsonl: what people have noted about the station, and what they have said about its alarms.

Commands add to it and the daemon only reads it, so whoever may write in the folder may acknowledge an alarm.
"""

import functools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Final, Literal

from pydantic import BaseModel, Field

from ...core.time import HOUR, SECOND
from ...formats.stored import append_line, read_lines
from .alarms import Alarm, Event, Severity, utc_text
from .locks import holding

LOGBOOK: Final = "logbook.jsonl"
_CLOCKS_APART: Final = HOUR
"""What was put off under a date that was years ahead must not keep an alarm quiet for those years."""
_OF_NO_INSTRUMENT: Final = ("alerts", "clock-unread", "link-", "live-", "member-", "twoway-", "upload-")
_Second = Annotated[int, Field(ge=0, lt=8 * 10**9)]


class LogEntry(BaseModel, frozen=True, defer_build=True):
    kind: Literal["note", "acknowledged", "put-off", "resumed"]
    gps_s: _Second
    by: str
    text: str
    key: str = ""
    """The alarm's. What is put off may be a whole kind, such as "no-data"."""
    since: str = ""
    severity: Severity = "critical"
    """An acknowledgement is of one occurrence, and of no worse than this."""
    until_gps_s: _Second = 0

    @property
    def time(self) -> int:
        return self.gps_s * SECOND

    @property
    def until(self) -> int:
        return self.until_gps_s * SECOND

    def as_event(self) -> Event:
        done = {
            "note": "",
            "acknowledged": f"{self.by} acknowledged {self.key}.",
            "put-off": f"{self.by} put off {self.key} until {utc_text(self.until)}.",
            "resumed": f"{self.by} resumed {self.key}.",
        }
        return Event(self.time, "logbook", self.kind, f"{done[self.kind]} {self.text}".strip(), self.by)


def add_to_logbook(folder: Path, entry: LogEntry) -> None:
    with holding(folder, wait=True):
        append_line(folder / LOGBOOK, {"utc": utc_text(entry.time), **entry.model_dump(exclude_defaults=True)})


def read_logbook(folder: Path, warnings: list[str] | None = None) -> Sequence[LogEntry]:
    """In the order of writing."""
    try:
        status = (path := folder / LOGBOOK).stat()
    except FileNotFoundError:
        return ()
    entries, damaged = _read(path, status.st_ino, status.st_size, status.st_mtime_ns)
    if warnings is not None:
        warnings += [f"{path}, line {number}: the line is damaged, and was left out." for number in damaged[:3]]
    return entries


def said_of_alarms(logbook: Sequence[LogEntry], former: Mapping[str, str]) -> list[LogEntry]:
    """The entries that bear on alarms, with their keys as `renamed_key` gives them."""
    keys = ((one, renamed_key(one.key, former)) for one in logbook if one.key)
    return [one if key == one.key else one.model_copy(update={"key": key}) for one, key in keys]


def renamed_key(key: str, former: Mapping[str, str]) -> str:
    """`former` has each renamed instrument's name under its old one. A link or destination may have that name too."""
    kind, _, subject = key.partition(":")
    name, stop, quantity = subject.partition(".")
    return key if name not in former or kind.startswith(_OF_NO_INSTRUMENT) else f"{kind}:{former[name]}{stop}{quantity}"


def quieting(entries: Sequence[LogEntry], alarm: Alarm, now: int) -> LogEntry | None:
    """The entry that keeps this alarm quiet now. The last word on each key holds."""
    said: dict[tuple[str, str], LogEntry] = {}
    for entry in entries:
        if entry.key in (alarm.key, alarm.key.partition(":")[0]):
            said[entry.kind, entry.key] = entry
            if entry.kind == "resumed":
                said = {}
    for entry in reversed(said.values()):
        if entry.time - _CLOCKS_APART < now < entry.until if entry.kind == "put-off" else _is_of(entry, alarm):
            return entry
    return None


def _is_of(acknowledgement: LogEntry, alarm: Alarm) -> bool:
    same = (acknowledgement.key, acknowledgement.since) == (alarm.key, utc_text(alarm.since))
    return same and acknowledgement.severity in (alarm.severity, "critical")


@functools.lru_cache(4)
def _read(path: Path, *signature: int) -> tuple[list[LogEntry], list[int]]:
    damaged: list[int] = []
    return list(read_lines(path, LogEntry.model_validate, damaged=damaged)), damaged

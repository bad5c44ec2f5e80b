"""What happened at a station on any date, and what people add to that: notes, and their word on an alarm.

None of this needs a valid station.toml or a running daemon.
"""

import contextlib
import getpass
import re
from collections.abc import Collection, Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any, Final, NamedTuple

from ...core.errors import UsageError
from ...core.host import Host
from ...core.time import DAY, HOUR, MINUTE, SECOND, day_start
from ...core.utc import installed_leap_table
from ...formats.delay_values import as_utc, instant_of
from ...station.folder.alarms import Event, utc_text
from ...station.folder.events import read_events
from ...station.folder.gate import revisions
from ...station.folder.layout import require_station
from ...station.folder.logbook import LogEntry, add_to_logbook, read_logbook, said_of_alarms
from ...station.folder.setup.names import former_names, last_names, names_of_the_same
from ...station.folder.setup.record import Request, read_setup_record
from ...station.folder.status_file import OF_THE_READER, read_status
from ..links.days import Days

_UNITS: Final = {"min": MINUTE, "m": MINUTE, "h": HOUR, "d": DAY}
_EARLIEST: Final = -4000 * DAY
"""A computer with a dead battery dates its first events in 1970, before GPS time began."""
_LONGEST_PUT_OFF: Final = 366 * DAY
_ASKED: Final = {"corrected": "The set-up was corrected", "confirmed": "The delays were confirmed"}


class Events(NamedTuple):
    events: list[Event]
    """The earliest first."""
    warnings: list[str]


def parse_range(first: str | None, last: str | None) -> tuple[int, int]:
    """Instants, of which the second is just outside. A last day counts whole, and a last time with its second."""
    start = _EARLIEST if first is None else _extent(first)[0]
    end = _extent(last)[1] if last is not None else day_start(Days().last)
    if start >= end:
        raise UsageError(f"The range starts at {first}, after its end at {last}.")
    return start, end


def _extent(text: str) -> tuple[int, int]:
    """Of a day, or of the second that a time names."""
    if ":" in text:
        return (time := _instant(text)), time + SECOND
    mjd = Days.parse(text.strip(), None).first
    start, end = installed_leap_table().instants([mjd, mjd + 1]).tolist()
    return start, end


def find_events(
    folder: Path,
    first: str | None = None,
    last: str | None = None,
    *,
    sources: Collection[str] = (),
    kinds: Collection[str] = (),
    words: str = "",
) -> Events:
    """The daemon's notices, the logbook, and each correction of the set-up and change to a finished file."""
    require_station(folder)
    (start, end), warnings = parse_range(first, last), list[str]()
    told = [*read_events(folder, start, end, warnings), *_changes(folder)]
    told += (entry.as_event() for entry in read_logbook(folder, warnings))
    told = [one for one in told if start <= one.time < end]
    aliases = {name: names_of_the_same(folder, name) for name in sources}
    warnings += _unmatched("source", aliases, {one.source for one in told})
    warnings += _unmatched("kind", {kind: {kind} for kind in kinds}, {one.kind for one in told})
    wanted = {name for names in aliases.values() for name in names}
    found = (
        one
        for one in told
        if (not wanted or one.source in wanted)
        and (not kinds or one.kind in kinds)
        and words.casefold() in one.text.casefold()
    )
    return Events(sorted(found, key=lambda one: one.time), warnings)


def _unmatched(what: str, asked: Mapping[str, set[str]], present: set[str]) -> Iterator[str]:
    """A typing mistake must not pass for a quiet day."""
    for word in (word for word, meant in asked.items() if present and not meant & present):
        yield f"No event of that span has the {what} '{word}'; the {what}s there are {', '.join(sorted(present))}."


def add_note(folder: Path, text: str, *, at: str | None = None, by: str | None = None) -> Event:
    """`at` dates the note back, to when the thing was done."""
    if not text.strip():
        raise UsageError("The note is empty.")
    if not at:
        return _enter(folder, _now(_status(folder)), by, kind="note", text=text)
    # The logbook is only added to, so a mistyped year would stay. A computer without a date cannot tell.
    if 0 < (now := max(_computers_time(), _time_of(_status(folder)))) < _instant(at) - DAY:
        raise UsageError(f"{at} lies in the future; it is {utc_text(now)} now.")
    return _enter(folder, _instant(at), by, kind="note", text=text)


def acknowledge(folder: Path, key: str, *, note: str = "", by: str | None = None) -> Event:
    """It holds until the alarm clears, or turns from a warning to critical."""
    status = _status(folder)
    standing = {one["key"]: one for one in status["alarms"] if one["key"] not in OF_THE_READER}
    if key not in standing:
        raise UsageError(f"No alarm '{key}' stands at {folder}; it has {', '.join(standing) or 'none'}.")
    which = {"key": key, "since": standing[key]["since"], "severity": standing[key]["severity"]}
    return _enter(folder, _now(status), by, kind="acknowledged", text=note, **which)


def put_off(folder: Path, key: str, until: str, *, note: str = "", by: str | None = None) -> Event:
    """`until` is a time, or a length such as "2h". The key may be a whole kind, and need not stand yet."""
    status = _status(folder)
    _check_key(key)
    now, length = _now(status), re.fullmatch(r"(\d{1,6}(?:\.\d+)?) ?(min|m|h|d)", until.strip().lower())
    end = now + round(float(length[1]) * _UNITS[length[2]]) if length else _instant(until, ", or a length such as 2h")
    if not now < end <= now + _LONGEST_PUT_OFF:
        raise UsageError(f"An alarm can be put off from now, {utc_text(now)}, for up to a year; not until {until}.")
    return _enter(folder, now, by, kind="put-off", text=note, key=key, until_gps_s=end // SECOND)


def resume(folder: Path, key: str, *, by: str | None = None) -> Event:
    """Take back an acknowledgement or a putting off."""
    status = _status(folder)
    kind = key.partition(":")[0]
    said = said_of_alarms(read_logbook(folder), former_names(folder))
    if not any(one.key in (key, kind) or one.key.startswith(f"{key}:") for one in said):
        raise UsageError(f"'{key}' was never acknowledged or put off at {folder}.")
    return _enter(folder, _now(status), by, kind="resumed", text="", key=key)


def _check_key(key: str) -> None:
    if not re.fullmatch(r"[a-z][a-z-]*(:.+)?", key):
        raise UsageError(f"'{key}' is no alarm's key. Give one as 'refsys status' shows it, such as no-data:gnss.")


def _status(folder: Path) -> dict[str, Any]:
    require_station(folder)
    return read_status(folder)


def _now(status: dict[str, Any]) -> int:
    if (now := _time_of(status)) < 0:
        raise UsageError(f"The computer's date, {utc_text(now)}, cannot be right; set its clock first.")
    return now


def _time_of(status: dict[str, Any]) -> int:
    """By the running station's clock, which follows GNSS time where the computer's may be wrong."""
    if status["running"] and "time" in status:
        return _stored_instant(status["time"]) + round(float(status["age_s"])) * SECOND
    return _computers_time()


def _computers_time() -> int:
    return installed_leap_table().from_posix(Host().posix_ns())


def _instant(text: str, also: str = "") -> int:
    try:
        return instant_of(as_utc(text))
    except ValueError as error:
        raise UsageError(f"'{text}' is no time: {error}{also}.") from None


def _stored_instant(utc: str) -> int:
    """Of any year, since a computer whose date is wrong may have written it."""
    return installed_leap_table().from_posix(
        int(datetime.fromisoformat(utc.replace(":60Z", ":59Z")).timestamp()) * SECOND
    )


def _enter(folder: Path, time: int, by: str | None, **content: Any) -> Event:
    if time < 0:
        raise UsageError(f"The logbook cannot hold a time as early as {utc_text(time)}.")
    with contextlib.suppress(KeyError, OSError):  # a container's user may have no name
        by = by or getpass.getuser()
    entry = LogEntry(gps_s=time // SECOND, by=by or "somebody", **content)
    add_to_logbook(folder, entry)
    return entry.as_event()


def _changes(folder: Path) -> Iterator[Event]:
    for one in revisions(folder):
        where, kept = f" at {one.at}" * bool(one.at), f" The old one is kept as {one.kept}." * bool(one.kept)
        text = f"{one.file}{where} {'was ' * (one.action != 'expired')}{one.action}: {one.cause.rstrip('.')}.{kept}"
        with contextlib.suppress(ValueError):
            yield Event(_stored_instant(one.utc), "files", one.action, text)
    names = last_names(folder)
    for line in read_setup_record(folder):
        if isinstance(line, Request):
            is_open = line.open_ended or line.kind == "confirmed"
            span = f"from {utc_text(line.start)} " + ("on" if is_open else f"to {utc_text(line.end)}")
            asked = _ASKED.get(line.kind, "The products were asked for again")
            text = f"{asked} {span}. {line.reason.removeprefix(f'{asked}.').strip()}".strip()
            with contextlib.suppress(ValueError):
                yield Event(_stored_instant(line.utc), names.get(line.archive, line.archive), line.kind, text)

"""events/: all that the daemon has told, for the station's whole life, in a file for each month of UTC.

The first release kept its events in health.sqlite alone. The daemon copies those once, to events/earlier.jsonl, and
until that file is there they are read from the database.
"""

import itertools
import json
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, Final

from ...core.time import SECOND
from ...formats.files import write_file
from ...formats.stored import append_lines, read_lines
from .alarms import Event, utc_text
from .history import HISTORY_FILE, stored_events

EVENTS: Final = "events"
_EARLIER: Final = "earlier.jsonl"


def add_events(folder: Path, events: list[Event]) -> None:
    """Each is taken out of the list once it is on disk."""
    if events and not (earlier := folder / EVENTS / _EARLIER).exists():
        waiting = set(map(_as_stored, events))  # the database has those that an earlier call failed to write
        old = (one for one in _not_filed(earlier.parent, folder / HISTORY_FILE) if one not in waiting)
        lines = itertools.chain([{"version": 1}], map(_line, old))
        write_file(earlier, (json.dumps(line).encode() + b"\n" for line in lines))
    for month, own in itertools.groupby([_line(one) for one in events], lambda line: line["utc"][:7]):
        append_lines(folder / EVENTS / f"{month}.jsonl", of_month := list(own))
        del events[: len(of_month)]


def read_events(folder: Path, start: int, end: int, warnings: list[str]) -> Iterator[Event]:
    """Those with start ≤ time < end, in the order of the files."""
    earlier, first, last = folder / EVENTS / _EARLIER, utc_text(start)[:7], utc_text(end)[:7]
    months = [path for path in _months(folder / EVENTS) if first <= path.stem <= last]
    unfiled = () if earlier.exists() else _not_filed(earlier.parent, folder / HISTORY_FILE, warnings)
    return (one for one in itertools.chain(unfiled, _read([earlier, *months], warnings)) if start <= one.time < end)


def _not_filed(folder: Path, database: Path, warnings: list[str] | None = None) -> Iterable[Event]:
    filed = set(_read(_months(folder), []))
    return (one for one in stored_events(database, warnings) if one not in filed)


def _months(folder: Path) -> list[Path]:
    return sorted(folder.glob("????-??.jsonl"))


def _read(paths: Sequence[Path], warnings: list[str]) -> Iterator[Event]:
    for path in paths:
        damaged: list[int] = []
        yield from read_lines(path, _event, damaged=damaged)
        warnings += [f"{path}, line {number}: the line is damaged, and was left out." for number in damaged[:3]]


def _line(event: Event) -> dict[str, Any]:
    words = {"source": event.source, "kind": event.kind, "text": event.text}
    return {"utc": utc_text(event.time), "gps_s": event.time // SECOND, **words}


def _event(line: Any) -> Event:
    return Event(int(line["gps_s"]) * SECOND, str(line["source"]), str(line["kind"]), str(line["text"]))


def _as_stored(event: Event) -> Event:
    return event._replace(time=event.time // SECOND * SECOND)

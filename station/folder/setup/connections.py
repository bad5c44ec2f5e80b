"""Find each connection of an instrument in its journals: when it had dated data, and under which set-up.

Years of journals take minutes to search, so what was found in sealed parts is kept in state/connections/. That file
is only a cache. When a part is removed, its connections go into the set-up record, since a calibration may have
lapsed in them.
"""

import contextlib
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Final, NamedTuple

from pydantic import Field

from ....core.errors import DataError
from ....core.time import DAY, HOUR, SECOND, day_start
from ....formats.stored import Stored
from ..archive.journal import Note, parse_line
from ..archive.parts import READ_FAILURES, Part, list_parts, open_stored
from ..archive.taken import note_of
from .model import SETTING
from .record import Connection, add_to_setup_record, lines_of

_CHUNK: Final = 1 << 22
_NOTES: Final = (b" ready {", b" continued {", b" open {", b" close {")
_DATED: Final = re.compile(rb"(?m)^-?\d+ -?\d+ (\d{1,11}) in ")
_TAIL: Final = 4096


class Said(NamedTuple):
    """What a connection's note holds."""

    setup: dict[str, Any] | None
    found: dict[str, Any]

    def as_note(self) -> dict[str, Any]:
        settings = {key.removeprefix(SETTING): one for key, one in self.found.items() if key.startswith(SETTING)}
        identity = {key: one for key, one in self.found.items() if not key.startswith(SETTING)}
        return {"identity": identity, "delay_settings": settings, "setup": self.setup}


class Span(NamedTuple):
    first: int
    last: int
    said: int
    """An index into `Connections.said`, where equal notes stand once."""


class _Cache(Stored):
    said: list[Said] = Field(default_factory=list)
    parts: dict[str, list[Span]] = Field(default_factory=dict)


@dataclass
class _Search:
    position: int = 0
    spans: list[Span] = field(default_factory=list)
    said: int | None = None
    """Of the connection that is open at `position`."""
    has_span: bool = False


class Connections:
    """Those of one archive. Each call of `spans` reads only what the journals have gained."""

    def __init__(self, folder: Path, archive: str, may_write: bool) -> None:
        self._folder, self._archive, self._may_write = folder, archive, may_write
        self._path = folder / "state" / "connections" / f"{archive}.json"
        self._cache = _Cache.load_if_sound(self._path) or _Cache()
        self._growing: dict[str, _Search] = {}
        self.parts: list[Part] = []
        """The dated ones, as of the last call."""

    @property
    def said(self) -> list[Said]:
        return self._cache.said

    def spans(self) -> list[Span]:
        """In order of time."""
        sealed, known = self._cache.parts, len(self._cache.parts)
        self.parts = [part for part in list_parts(self._folder / "raw" / self._archive) if part.mjd is not None]
        parts = {part.stem: part for part in self.parts}
        for stem, part in parts.items():
            if stem not in sealed:
                is_sealed = part.sealed  # asked first: a part that is sealed meanwhile may have grown before
                search = self._search(part, self._growing.setdefault(stem, _Search()))
                if is_sealed:
                    sealed[stem] = search.spans
        self._growing = {stem: one for stem, one in self._growing.items() if stem in parts and stem not in sealed}
        if self._may_write:
            self._store([stem for stem in sealed if stem not in parts], len(sealed) > known)
        removed = (
            Span(one.first, one.last, self._index(Said(one.setup, one.found)))
            for one in lines_of(self._folder, self._archive, Connection)
        )
        found = (*sealed.values(), *(search.spans for search in self._growing.values()))
        return sorted({*removed, *(span for spans in found for span in spans)})

    def _store(self, gone: list[str], grown: bool) -> None:
        """The last connection before a change is kept as well as the first after it, to date that change."""
        sealed = self._cache.parts
        with contextlib.suppress(OSError, DataError):  # a full disk only makes the next start slower
            if gone:
                spans = sorted(span for own in sealed.values() for span in own)
                lost = {span for stem in gone for span in sealed[stem]}
                kept = lines_of(self._folder, self._archive, Connection)
                for index, span in enumerate(spans):
                    around = {one.said for one in spans[max(index - 1, 0) : index + 2]}
                    if span in lost and (len(around) > 1 or not (index or kept)):
                        setup, found = self.said[span.said]
                        line = Connection(
                            archive=self._archive, first=span.first, last=span.last, setup=setup, found=found
                        )
                        add_to_setup_record(self._folder, line)
                for stem in gone:
                    del sealed[stem]
            if gone or grown:
                self._cache.save(self._path)

    def _search(self, part: Part, search: _Search) -> _Search:
        if part.taken:
            spans = note.spans if (note := note_of(part)) else ()
            return _Search(spans=[Span(one.first, one.last, self._index(_said(one.connection))) for one in spans])
        with contextlib.suppress(*READ_FAILURES), open_stored(part.journal) as journal:
            journal.seek(search.position)
            while text := journal.read(_CHUNK) + journal.readline(_CHUNK):
                whole = text[: text.rfind(b"\n") + 1]
                self._take(whole, part, search)
                search.position += len(whole)
                if len(whole) < len(text):
                    break
        return search

    def _take(self, text: bytes, part: Part, search: _Search) -> None:
        position = 0
        for start, note in [*_notes(text), (len(text), None)]:
            if search.said is not None and (times := _dated_span(text[position:start], part)):
                first = search.spans.pop().first if search.has_span else times[0]
                search.spans.append(Span(first, max(first, times[1]), search.said))
                search.has_span = True
            if note:
                is_ready = note.kind in ("ready", "continued")
                search.said, search.has_span = self._index(_said(note.content)) if is_ready else None, False
            position = start

    def _index(self, said: Said) -> int:
        if said not in self.said:
            self.said.append(said)
        return self.said.index(said)


def _notes(text: bytes) -> Iterator[tuple[int, Note]]:
    """Each with the start of its line. Searching for the words is many times faster than parsing every line."""
    starts = set()
    for word in _NOTES:
        found = -1
        while (found := text.find(word, found + 1)) >= 0:
            starts.add(text.rfind(b"\n", 0, found) + 1)
    for start in sorted(starts):
        note = parse_line(text[start : text.index(b"\n", start) + 1])
        if isinstance(note, Note) and f" {note.kind} {{".encode() in _NOTES:
            yield start, note


def _dated_span(lines: bytes, part: Part) -> tuple[int, int] | None:
    """The first and the last time in these lines. A time outside the part's day is damage."""
    start = day_start(part.mjd or 0)

    def times(offset: int) -> Iterator[int]:
        named = (int(found[1]) * SECOND for found in _DATED.finditer(lines, offset))
        return (time for time in named if start - HOUR <= time < start + DAY + HOUR)

    if (first := next(times(0), None)) is None:
        return None
    return first, max(times(max(len(lines) - _TAIL, 0)), default=0) or max(times(0))


def _said(note: Mapping[str, Any]) -> Said:
    def table(key: str) -> dict[str, Any]:
        return content if isinstance(content := note.get(key), dict) else {}

    settings = {SETTING + key: value for key, value in table("delay_settings").items()}
    return Said(table("setup") or None, {key: value for key, value in table("identity").items() if value} | settings)

"""Take delays off a RINEX file's pseudoranges, or put them back. Every other byte stays as it is."""

import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Final, TypeAlias

from ...core.errors import DataError
from ..files import read_chunks
from ._observation.epochs import FIELD_WIDTH, SATELLITES_PER_LINE_2, VALUES_PER_LINE_2
from ._observation.header import ObservationHeader
from ._observation.removed import EVERY_SATELLITE, Removed, is_removal_comment, removal_comments
from ._text.compact import compacted, converted
from ._text.documents import first_document
from ._text.faults import Faults
from ._text.header import END_LABEL, Record, header_line
from ._text.saving import save

__all__ = ["EVERY_SATELLITE", "header_channels", "put_back", "take_off"]

Amounts: TypeAlias = Callable[[str, str], Mapping[int, int]]
"""For a system and a RINEX 3 code, the millimetres by satellite. Empty to leave the code alone."""
_Lines: TypeAlias = Iterator[tuple[int, bytes]]

_VALUE: Final = re.compile(rb" *-?\d*\.\d{3}")
_NO_VALUE: Final = re.compile(rb"\s*(?:-?0*\.?0*|\*+|-?nan)\s*", re.IGNORECASE)
_EPOCH_2: Final = re.compile(rb"[ \d.]{26}  ([0-6])([ \d]{0,3})")
_EPOCH_3: Final = re.compile(rb">[ \d.]{28}  ([0-6])([ \d]{0,3})")
_COMPACT_NAME: Final = re.compile(r"\.(crx|\d\dd)(\.gz)?$", re.IGNORECASE)
_LONGEST_LINE: Final = 1 << 16


def header_channels(path: Path) -> dict[int, int]:
    """GLONASS channels by slot."""
    return _header(path).glonass_channels


def take_off(source: Path, target: Path, systems: Iterable[str], amounts: Amounts, origin: str, now: int) -> Removed:
    """Returns what the header now records. The target's name decides its compression."""
    header = _header(source)
    if header.removed:
        raise DataError.at(source, None, "delays were taken off it already; put them back first, with --undo.")
    removed = {
        (system, column.name): dict(own)
        for system in systems
        for column in header.columns(system)
        if column.code[0] == "C" and (own := amounts(system, column.code))
    }
    if not removed:
        raise DataError.at(source, None, "none of its pseudoranges is of a signal whose delay is known.")
    _rewrite(source, target, removed, -1, removal_comments(removed, origin), now)
    return removed


def put_back(source: Path, target: Path, now: int) -> Removed:
    if not (removed := _header(source).removed):
        raise DataError.at(source, None, "its header records no delays that were taken off.")
    _rewrite(source, target, removed, 1, [], now)
    return removed


def _header(path: Path) -> ObservationHeader:
    document = first_document(path)
    if document.kind != "observation":
        raise DataError.at(path, None, f"this is a RINEX {document.kind} file, not a RINEX observation file.")
    return ObservationHeader(document.header, Faults(path))


def _rewrite(source: Path, target: Path, removed: Removed, sign: int, comments: list[str], now: int) -> None:
    lines = enumerate(_lines(source), 1)
    text: Iterator[bytes] = itertools.chain(
        _header_lines(lines, comments, source), _Body(source, _header(source), removed, sign).shifted(lines)
    )
    save(target, compacted(text, target, now) if _COMPACT_NAME.search(target.name) else text)


def _lines(path: Path) -> Iterator[bytes]:
    """With their own line ends. Damage is an error: a file that is corrected in part would be a trap."""
    damage: list[str] = []
    chunks, rest = read_chunks(path, damage), b""
    if first_document(path).compact:
        chunks = converted("crx2rnx", chunks, damage)
    for chunk in chunks:
        lines = io.BytesIO(rest + chunk).readlines()
        rest = b"" if lines[-1].endswith(b"\n") else lines.pop()
        if len(rest) > _LONGEST_LINE or b"\0" in chunk:
            raise DataError.at(path, None, "it is not plain text in lines, so it cannot be changed in place.")
        yield from lines
    if damage:
        raise DataError.at(path, None, f"it is cut off or damaged ({damage[0].removeprefix(f'{path}: ').rstrip('.')}).")
    yield from [rest] * bool(rest)


def _header_lines(lines: _Lines, comments: list[str], path: Path) -> Iterator[bytes]:
    for number, line in lines:
        record = Record.parse(number, line)
        if record.label == END_LABEL:
            ending = line[len(line.rstrip(b"\r\n")) :]
            yield from (header_line(comment, "COMMENT").rstrip().encode() + ending for comment in comments)
            yield line
            return
        if not is_removal_comment(record):
            yield line
    raise DataError.at(path, None, "it is not plain text in lines, so it cannot be changed in place.")


class _Body:
    def __init__(self, path: Path, header: ObservationHeader, removed: Removed, sign: int) -> None:
        self._path = path
        self._header = header
        self._removed = removed
        self._sign = sign
        self._plans: dict[bytes, list[tuple[int, int, int]]] = {}

    def shifted(self, lines: _Lines) -> Iterator[bytes]:
        modern = self._header.version >= 3
        for number, line in lines:
            if not line.strip(b" \r\n\x1a"):
                yield line
                continue
            if not (epoch := (_EPOCH_3 if modern else _EPOCH_2).match(line)):
                raise DataError.at(
                    self._path, number, "an epoch should start here; the file is damaged, or joins several."
                )
            flag, count = int(epoch[1]), int(epoch[2].replace(b" ", b"") or 0)
            yield line
            if 2 <= flag <= 5:
                event = self._take(lines, count, number)
                if records := [Record.parse(*one) for one in event]:
                    self._header.update(records)
                    self._plans.clear()
                yield from (text for _, text in event)
                continue
            if modern:
                records_of = [(one[1][:3], [one]) for one in self._take(lines, count, number)]
            else:
                listing = self._take(lines, max(count - 1, 0) // SATELLITES_PER_LINE_2, number)
                yield from (text for _, text in listing)
                names = b"".join(text[32:68] for text in (line, *(text for _, text in listing)))
                if not (height := -(-self._header.width("G") // VALUES_PER_LINE_2)):
                    raise DataError.at(self._path, number, "the header names no types of observation.")
                records_of = [(names[at : at + 3], self._take(lines, height, number)) for at in range(0, 3 * count, 3)]
            for satellite, record in records_of:
                # Flag 6 lists cycle slips in the form of observations.
                yield from self._record(satellite, record) if flag < 6 else (text for _, text in record)

    def _take(self, lines: _Lines, count: int, epoch_line: int) -> list[tuple[int, bytes]]:
        if len(taken := list(itertools.islice(lines, count))) < count:
            raise DataError.at(self._path, epoch_line, "the file is cut off in this epoch.")
        return taken

    def _record(self, satellite: bytes, record: list[tuple[int, bytes]]) -> list[bytes]:
        if satellite not in self._plans:
            self._plans[satellite] = self._plan(satellite, record[0][0])
        texts = [text for _, text in record]
        for row, start, change in self._plans[satellite]:
            field = texts[row][start : start + 14]
            if _NO_VALUE.fullmatch(field):
                continue
            if len(field) < 14 or not _VALUE.fullmatch(field):
                raise DataError.at(self._path, record[row][0], "a pseudorange is unreadable, or not in its columns.")
            value = int(field.replace(b".", b"")) + change
            if not value or len(new := b"%14.3f" % (value / 1000)) > 14:
                raise DataError.at(self._path, record[row][0], "a pseudorange would no longer fit its columns.")
            texts[row] = texts[row][:start] + new + texts[row][start + 14 :]
        return texts

    def _plan(self, satellite: bytes, line: int) -> list[tuple[int, int, int]]:
        """For each value to change: its line in the record, its column, and the change in its last digit."""
        if not re.fullmatch(rb"[A-Za-z ][ \d]\d", satellite):
            raise DataError.at(self._path, line, "a record names no satellite; the file is damaged.")
        system, plan = satellite[:1].decode().upper().strip() or self._header.default_system, []
        for column in self._header.columns(system) if any(system == key[0] for key in self._removed) else ():
            amounts = self._removed.get((system, column.name), {})
            change = self._sign * column.scale * amounts.get(int(satellite[1:]), amounts.get(EVERY_SATELLITE, 0))
            row, place = divmod(column.position, VALUES_PER_LINE_2)
            where = (0, 3 + FIELD_WIDTH * column.position) if self._header.version >= 3 else (row, FIELD_WIDTH * place)
            plan += [(*where, change)] * bool(change)
        return plan

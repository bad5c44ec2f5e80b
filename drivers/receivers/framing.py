"""Finding the frames of a protocol that has a sync word, a length and a checksum."""

import itertools
import operator
from abc import ABC, abstractmethod
from typing import ClassVar, Final, NamedTuple, TypeAlias

import numpy as np

from ...core.arrays import Bytes, Flags, Integers

_MUCH_DATA: Final = 1 << 14

Found: TypeAlias = tuple[list[tuple[int, int]], int]
"""The spans of valid frames, and how many bytes are done with."""


class Frames(NamedTuple):
    """Valid frames, each `data[start:end]`."""

    data: bytes
    spans: list[tuple[int, int]]
    position: int
    """Of the first byte of `data` in the whole stream."""
    skipped_bytes: int


class Framer(ABC):
    """Gives the same frames however the bytes are split.

    After a false header the search resumes one byte on, so the frames that it seemed to enclose are found.
    They wait until its length has passed, which is why `_length` must refuse what cannot be.
    """

    _sync: ClassVar[bytes]
    _header_size: ClassVar[int]

    def __init__(self) -> None:
        self._held = b""
        self._position = 0

    def feed(self, data: bytes) -> Frames:
        return self._scan(self._held + data, final=False)

    def finish(self) -> Frames:
        """The frames behind a header whose frame never ended."""
        return self._scan(self._held, final=True)

    @abstractmethod
    def _length(self, data: bytes, start: int) -> int:
        """Of the whole frame whose header is at `start`; 0 if that cannot be a header."""

    @abstractmethod
    def _intact(self, data: bytes, spans: list[tuple[int, int]]) -> list[bool]:
        """Whether each checksum holds. The spans are in order of start, and may overlap."""

    def _candidates(self, data: bytes, trusting: bool) -> list[tuple[int, int]]:
        """The span that each possible header claims. It may end beyond the data. `trusting` looks into none."""
        spans = []
        find, sync, length_at, last = data.find, self._sync, self._length, len(data) - self._header_size
        start = find(sync)
        while start >= 0:
            if length := length_at(data, start) if start <= last else self._header_size:
                spans.append((start, start + length))
            start = find(sync, start + (length if trusting and length else 1))
        return spans

    def _scan(self, data: bytes, final: bool) -> Frames:
        spans, done = (None if final else self._find_quickly(data)) or self._search(data, final)
        frames = Frames(data, spans, self._position, done + sum(itertools.starmap(operator.sub, spans)))
        self._held = data[done:]
        self._position += done
        return frames

    def _find_quickly(self, data: bytes) -> Found | None:
        """What `_search` would find, or None if damage is in the way."""
        spans = self._candidates(data, trusting=True)
        unfinished = spans.pop() if spans and spans[-1][1] > len(data) else None
        if not all(self._intact(data, spans)):
            return None
        if unfinished:
            return spans, unfinished[0]
        return spans, max(spans[-1][1] if spans else 0, len(data) - len(self._sync) + 1)

    def _search(self, data: bytes, final: bool) -> Found:
        size = len(data)
        candidates = self._candidates(data, trusting=False)
        verdicts = iter(self._intact(data, [span for span in candidates if span[1] <= size]))
        spans = []
        done = 0
        for span in candidates:
            start, end = span
            if end <= size:
                if next(verdicts) and start >= done:
                    spans.append(span)
                    done = end
            elif start >= done and not final:
                return spans, start
        return spans, size if final else max(done, size - len(self._sync) + 1)


class ArrayFramer(Framer):
    """Of much data, it judges all possible headers at once. Its sync word has two bytes."""

    @abstractmethod
    def _lengths(self, content: Bytes, starts: Integers) -> Integers:
        """As `_length`."""

    @abstractmethod
    def _all_intact(self, data: bytes, starts: Integers, ends: Integers) -> Flags:
        """As `_intact`."""

    def _find_quickly(self, data: bytes) -> Found | None:
        if len(data) < _MUCH_DATA:
            return super()._find_quickly(data)
        content = np.frombuffer(data, np.uint8)
        starts = np.flatnonzero(content[:-1] == self._sync[0])
        starts = starts[content[starts + 1] == self._sync[1]]
        lengths, legible = np.full(len(starts), self._header_size), starts <= len(data) - self._header_size
        lengths[legible] = self._lengths(content, starts[legible])
        starts, ends = starts[lengths > 0], (starts + lengths)[lengths > 0]
        whole = ends <= len(data)
        unfinished, starts, ends = starts[~whole].tolist(), starts[whole], ends[whole]
        intact = self._all_intact(data, starts, ends)
        starts, ends = starts[intact], ends[intact]
        if not len(starts) or (starts[1:] < ends[:-1]).any():
            return None
        spans = list(zip(starts.tolist(), ends.tolist(), strict=True))
        for start in unfinished:
            before = int(np.searchsorted(starts, start))
            if not before or ends[before - 1] <= start:  # it is not just bytes within a frame
                return spans[:before], start
        return spans, max(spans[-1][1], len(data) - 1)

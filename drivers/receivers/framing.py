"""Finding the frames of a protocol that has a sync word, a length and a checksum."""

import itertools
import operator
from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple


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
        size = len(data)
        spans = self._candidates(data, trusting=True)
        unfinished = spans.pop() if spans and spans[-1][1] > size else None
        if final or not all(self._intact(data, spans)):
            spans, done = self._search(data, final)
        else:
            done = unfinished[0] if unfinished else max(spans[-1][1] if spans else 0, size - len(self._sync) + 1)
        frames = Frames(data, spans, self._position, done + sum(itertools.starmap(operator.sub, spans)))
        self._held = data[done:]
        self._position += done
        return frames

    def _search(self, data: bytes, final: bool) -> tuple[list[tuple[int, int]], int]:
        """The frames of data with damage or false headers in them, and how many bytes are done with."""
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

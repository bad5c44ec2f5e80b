"""UBX frames: B5 62, class, id, length, payload and a Fletcher checksum."""

import functools
import zlib
from typing import Final

import numpy as np

from ....core.arrays import Bytes, Flags, Floats, Integers
from ..framing import ArrayFramer, Frames
from . import layouts
from .layouts import Message

HEADER_SIZE: Final = 6
CHECKSUM_SIZE: Final = 2

_SYNC: Final = b"\xb5\x62"
_ADLER_MODULUS: Final = 65_521
_LONGEST_PAYLOAD: Final = layouts.RXM_RAWX.size + 255 * layouts.RXM_RAWX_BLOCK.size
# A false header delays the frames behind it by the length it claims, so known messages have their own limit.
_PAYLOAD_LIMITS: Final[dict[int, int]] = {
    Message.NAV_PVT: 100,
    Message.NAV_CLOCK: 20,
    Message.NAV_TIMEGPS: 16,
    Message.NAV_TIMELS: 24,
    Message.RXM_SFRBX: 128,
    Message.TIM_TP: 16,
}


def frame(message: int, payload: bytes = b"") -> bytes:
    """A whole frame. One without a payload is a poll."""
    body = message.to_bytes(2, "big") + len(payload).to_bytes(2, "little") + payload
    return _SYNC + body + _checksum(body)


def _checksum(body: bytes) -> bytes:
    """Adler-32 forms the same two sums, but modulo 65 521. It serves where the second cannot be that large."""
    sums = zlib.adler32(body, 0)
    if len(body) > 256 or (sums & 0xFFFF) * len(body) >= _ADLER_MODULUS:
        first, second = np.frombuffer(body, np.uint8).dot(_weights(len(body))).tolist()
        return bytes((int(first) & 255, int(second) & 255))
    return bytes((sums & 255, sums >> 16 & 255))


@functools.lru_cache(maxsize=64)
def _weights(size: int) -> Floats:
    return np.column_stack([np.ones(size), np.arange(size, 0, -1)])


def messages(frames: Frames) -> list[tuple[int, bytes]]:
    """Each frame's message number and payload."""
    data = frames.data
    return [
        (data[start + 2] << 8 | data[start + 3], data[start + HEADER_SIZE : end - CHECKSUM_SIZE])
        for start, end in frames.spans
    ]


class UbxFramer(ArrayFramer):
    _sync = _SYNC
    _header_size = HEADER_SIZE

    def _length(self, data: bytes, start: int) -> int:
        size = data[start + 4] | data[start + 5] << 8
        limit = _PAYLOAD_LIMITS.get(data[start + 2] << 8 | data[start + 3], _LONGEST_PAYLOAD)
        return size + HEADER_SIZE + CHECKSUM_SIZE if size <= limit else 0

    def _intact(self, data: bytes, spans: list[tuple[int, int]]) -> list[bool]:
        """Both sums of any frame follow from two running sums over all the data."""
        if not spans:
            return []
        running = np.frombuffer(data, np.uint8).cumsum(dtype=np.uint8)
        first, second = running.tobytes(), running.cumsum(dtype=np.uint8).tobytes()
        return [
            (first[end - 3] - first[start + 1]) & 255 == data[end - 2]
            and (second[end - 3] - second[start + 1] - first[start + 1] * (end - start - 4)) & 255 == data[end - 1]
            for start, end in spans
        ]

    def _lengths(self, content: Bytes, starts: Integers) -> Integers:
        kind, number, low, high = (content[starts + place].astype(np.int64) for place in range(2, HEADER_SIZE))
        sizes, limits = high << 8 | low, np.full(1 << 16, _LONGEST_PAYLOAD, np.int16)
        limits[list(_PAYLOAD_LIMITS)] = list(_PAYLOAD_LIMITS.values())
        return np.where(sizes <= limits[kind << 8 | number], sizes + HEADER_SIZE + CHECKSUM_SIZE, 0)

    def _all_intact(self, data: bytes, starts: Integers, ends: Integers) -> Flags:
        """The second sum counts each byte as many times as it lies before the checksum's place."""
        content, checksums = np.frombuffer(data, np.uint8), ends - CHECKSUM_SIZE
        bounds = np.column_stack([starts + len(_SYNC), checksums]).ravel()
        weighted = np.tile(np.arange(256, dtype=np.uint8), len(content) // 256 + 1)[: len(content)]
        weighted *= content
        first, moment = (np.add.reduceat(terms, bounds, dtype=np.uint8)[::2] for terms in (content, weighted))
        second = (first * checksums - moment) & 255
        return np.asarray((first == content[checksums]) & (second == content[checksums + 1]))

"""SBF blocks: $@, CRC, number with revision, length, and a body that begins with the time."""

import struct
from binascii import crc_hqx
from typing import Final

import numpy as np

from ....core.arrays import Bytes, Flags, Integers
from ..framing import ArrayFramer
from .layouts import Block

HEADER_SIZE: Final = 8
NUMBER_MASK: Final = 0x1FFF

_SYNC: Final = b"$@"
_SHORTEST: Final = 16
_LONGEST: Final = 1 << 14  # a MeasExtra of a thousand signals
_NUMBERS: Final = range(4000, 6000)
# A false header delays the blocks behind it by the length it claims, so short blocks have their own limit.
_LIMITS: Final[dict[int, int]] = {
    block: 512 for block in Block if block not in (Block.MeasEpoch, Block.MeasExtra, Block.Meas3Ranges)
}


def frame(number: int, body: bytes, revision: int = 0) -> bytes:
    padding = -len(body) % 4
    checked = struct.pack("<HH", revision << 13 | number, HEADER_SIZE + len(body) + padding) + body + bytes(padding)
    return _SYNC + crc_hqx(checked, 0).to_bytes(2, "little") + checked


class SbfFramer(ArrayFramer):
    _sync = _SYNC
    _header_size = HEADER_SIZE

    def _length(self, data: bytes, start: int) -> int:
        number, size = (data[start + 4] | data[start + 5] << 8) & NUMBER_MASK, data[start + 6] | data[start + 7] << 8
        return size if not size & 3 and _SHORTEST <= size <= _LIMITS.get(number, _LONGEST) and number in _NUMBERS else 0

    def _intact(self, data: bytes, spans: list[tuple[int, int]]) -> list[bool]:
        return [crc_hqx(data[start + 4 : end], 0) == data[start + 2] | data[start + 3] << 8 for start, end in spans]

    def _lengths(self, content: Bytes, starts: Integers) -> Integers:
        numbers, sizes = _words(content, starts + 4) & NUMBER_MASK, _words(content, starts + 6)
        limits = np.zeros(NUMBER_MASK + 1, np.int64)
        limits[_NUMBERS.start : _NUMBERS.stop] = _LONGEST
        limits[list(_LIMITS)] = list(_LIMITS.values())
        return np.where((sizes & 3 == 0) & (sizes >= _SHORTEST) & (sizes <= limits[numbers]), sizes, 0)

    def _all_intact(self, data: bytes, starts: Integers, ends: Integers) -> Flags:
        sums = [crc_hqx(data[start:end], 0) for start, end in zip((starts + 4).tolist(), ends.tolist(), strict=True)]
        return np.asarray(np.array(sums) == _words(np.frombuffer(data, np.uint8), starts + 2))


def _words(content: Bytes, places: Integers) -> Integers:
    return np.asarray(content[places] | content[places + 1].astype(np.int64) << 8)

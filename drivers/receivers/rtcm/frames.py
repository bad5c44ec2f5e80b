"""RTCM 3's frame: D3, ten bits of length, the message, and a CRC-24Q.

A sound frame is a multiple of the CRC's polynomial, and stays one when it is multiplied by a power of x. So each
byte of the stream is weighted by its place in a block, the weights are summed once, and two differences of that
running sum test any frame. The work is the same however many false headers overlap.
"""

import functools
from typing import Final

import numpy as np

from ....core.arrays import Integers
from ....gnss.messages.checks import crc24q
from ..framing import Framer

HEADER_SIZE: Final = 3
CRC_SIZE: Final = 3
LONGEST_MESSAGE: Final = 1023

_SYNC: Final = 0xD3
_BLOCK: Final = HEADER_SIZE + LONGEST_MESSAGE + CRC_SIZE  # so that a frame lies in two blocks at most


def frame(message: bytes) -> bytes:
    content = bytes([_SYNC]) + len(message).to_bytes(2) + message
    weighted = _weights()[np.arange(len(content) + CRC_SIZE - 1, CRC_SIZE - 1, -1), np.frombuffer(content, np.uint8)]
    return content + int(np.bitwise_xor.reduce(weighted)).to_bytes(CRC_SIZE)


@functools.cache
def _weights() -> Integers:
    """By k and byte: the remainder of byte · x^(8k)."""
    overflow = np.array([crc24q(byte) for byte in range(256)], np.int32)
    rows = [np.arange(256, dtype=np.int32)]
    for _ in range(_BLOCK + 2):
        rows.append((rows[-1] & 0xFFFF) << 8 ^ overflow[rows[-1] >> 16])
    return np.array(rows)


class RtcmFramer(Framer):
    _sync = bytes([_SYNC])
    _header_size = HEADER_SIZE

    def _length(self, data: bytes, start: int) -> int:
        size = data[start + 1] << 8 | data[start + 2]
        return HEADER_SIZE + size + CRC_SIZE if size <= LONGEST_MESSAGE else 0

    def _intact(self, data: bytes, spans: list[tuple[int, int]]) -> list[bool]:
        if not spans:
            return []
        weights = _weights()
        blocks = np.frombuffer(data + bytes(-len(data) % _BLOCK), np.uint8).reshape(-1, _BLOCK)
        sums = np.zeros(blocks.size + 1, np.int32)
        np.bitwise_xor.accumulate(weights[np.arange(_BLOCK)[::-1], blocks].ravel(), out=sums[1:])
        start, end = np.array(spans).T
        cut = np.minimum(end, (start // _BLOCK + 1) * _BLOCK)
        head, tail = sums[cut] ^ sums[start], sums[end] ^ sums[cut]
        moved = weights[_BLOCK + 2, head >> 16] ^ weights[_BLOCK + 1, head >> 8 & 255] ^ weights[_BLOCK, head & 255]
        verdicts: list[bool] = (moved == tail).tolist()
        return verdicts

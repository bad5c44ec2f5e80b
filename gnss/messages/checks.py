"""The parity bits and checksums of navigation messages."""

import functools
from typing import Final


def _remainder(value: int, polynomial: int) -> int:
    while (excess := value.bit_length() - polynomial.bit_length()) >= 0:
        value ^= polynomial << excess
    return value


_CRC_TABLE: Final = [_remainder(byte << 24, 0x1864CFB) for byte in range(256)]

# IS-GPS-200, table 20-XIV: the data bits in each of D25 to D30, and whether D29* (else D30*) joins them.
_LNAV_SUMS: Final = (
    ((1, 2, 3, 5, 6, 10, 11, 12, 13, 14, 17, 18, 20, 23), True),
    ((2, 3, 4, 6, 7, 11, 12, 13, 14, 15, 18, 19, 21, 24), False),
    ((1, 3, 4, 5, 7, 8, 12, 13, 14, 15, 16, 19, 20, 22), True),
    ((2, 4, 5, 6, 8, 9, 13, 14, 15, 16, 17, 20, 21, 23), False),
    ((1, 3, 5, 6, 7, 9, 10, 14, 15, 16, 17, 18, 21, 22, 24), False),
    ((3, 5, 6, 8, 9, 10, 11, 13, 15, 19, 22, 23, 24), True),
)
_LNAV_MASKS: Final = [sum(1 << 24 - bit for bit in bits) | 1 << (25 if d29 else 24) for bits, d29 in _LNAV_SUMS]

# GLONASS's 77 data bits, from the last sent, take the places of a Hamming code that are not powers of two.
_HAMMING_PLACES: Final = [place for place in range(3, 85) if place & place - 1]
_HAMMING_MASKS: Final = [sum((place >> k & 1) << bit for bit, place in enumerate(_HAMMING_PLACES)) for k in range(7)]


def crc24q(bits: int) -> int:
    """Data followed by their own CRC give 0."""
    crc = 0
    for byte in bits.to_bytes((bits.bit_length() + 7) // 8):
        crc = (crc & 0xFFFF) << 8 ^ _CRC_TABLE[crc >> 16 ^ byte]
    return crc


def with_crc24q(bits: int) -> int:
    return bits << 24 | crc24q(bits)


def lnav_words(subframe: int) -> list[int]:
    """The ten 30-bit words of 240 data bits, as receivers deliver them: a word sent inverted is upright again."""
    return [*_lnav_run(subframe >> 192, 2), *_lnav_run(subframe & (1 << 192) - 1, 8)]


@functools.lru_cache(maxsize=512)
def _lnav_run(data: int, count: int) -> tuple[int, ...]:
    """Words up to one that ends in zeros. The satellites share the first run, and each repeats its second."""
    words, last_two = [], 0
    for left in reversed(range(count)):
        word, last_two = _lnav_word(data >> 24 * left & 0xFFFFFF, last_two, not left)
        words.append(word)
    return tuple(words)


def _lnav_word(data: int, last_two: int, ends_in_zeros: bool) -> tuple[int, int]:
    """The upright word and its last two bits as sent. Words 2 and 10 spend two data bits on making those zero."""
    for candidate in [data & ~3 | spare for spare in range(4)] if ends_in_zeros else [data]:
        parity = 0
        for mask in _LNAV_MASKS:
            parity = parity << 1 | ((last_two << 24 | candidate) & mask).bit_count() & 1
        if not parity & 3:
            break
    return candidate << 6 | parity ^ 0x3F * (last_two & 1), parity & 3


def with_hamming(data: int) -> int:
    """A GLONASS string from its first 77 bits."""
    check = 0
    for k, mask in enumerate(_HAMMING_MASKS):
        check |= ((data & mask).bit_count() & 1) << k
    return data << 8 | (data.bit_count() + check.bit_count() & 1) << 7 | check


def with_bch(subframe: int) -> int:
    """A BeiDou subframe of 300 bits, not interleaved, with its parity bits filled in."""
    sealed = subframe >> 274 << 4 | _bch(subframe >> 274 & 0x7FF)
    for shift in range(248, 0, -30):
        data = subframe >> shift & 0x3FFFFF
        sealed = sealed << 30 | data << 8 | _bch(data >> 11) << 4 | _bch(data & 0x7FF)
    return sealed


@functools.cache
def _bch(data: int) -> int:
    return _remainder(data << 4, 0b10011)

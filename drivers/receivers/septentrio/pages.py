"""How SBF's raw navigation blocks pack a page into 32-bit words."""

import struct
from array import array
from typing import Final

from ....gnss.messages.catalogue import Kind
from ....gnss.messages.checks import lnav_words
from ..pages import lnav_bits
from .layouts import Block

KINDS: Final = {
    Block.GPSRawCA: ("G", Kind.LNAV),
    Block.QZSRawL1CA: ("J", Kind.LNAV),
    Block.GALRawINAV: ("E", Kind.INAV),
    Block.GALRawFNAV: ("E", Kind.FNAV),
    Block.GLORawCA: ("R", Kind.GLONASS),
    Block.BDSRaw: ("C", Kind.D1),
    Block.NAVICRaw: ("I", Kind.NAVIC),
    Block.GEORawL1: ("S", Kind.SBAS),
}
"""BDSRaw also carries the D2 of the geostationary satellites."""

_TEN_WORDS: Final = struct.Struct("<10I")
_LNAV: Final = Kind.LNAV  # an enum's members are slow to look up


def unpack_page(kind: Kind, words: bytes) -> int | None:
    """None if the words are too few."""
    if kind is _LNAV:
        return lnav_bits(words) if len(words) >= _TEN_WORDS.size else None
    spare = 8 * len(words) - kind.size
    if spare < 0:
        return None
    swapped = array("I", words)
    swapped.byteswap()
    return int.from_bytes(swapped) >> spare


def pack_page(kind: Kind, bits: int) -> bytes:
    if kind is _LNAV:
        return _TEN_WORDS.pack(*lnav_words(bits))
    spare = -kind.size % 32
    words = array("I", (bits << spare).to_bytes((kind.size + spare) // 8))
    words.byteswap()
    return words.tobytes()

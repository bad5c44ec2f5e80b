"""How RXM-SFRBX packs the pages of navigation messages into 32-bit words."""

import functools
import struct
from array import array
from collections.abc import Iterator, Sequence
from typing import Final, NamedTuple

import numpy as np

from ....core.arrays import Bytes, Integers
from ....gnss.messages.assembler import useless_first_bytes
from ....gnss.messages.catalogue import Kind, beidou_kind
from ....gnss.messages.checks import lnav_words
from ....gnss.messages.modernised import ModernKind
from ..pages import lnav_bits
from . import layouts

# By system and sig_id. Generation 8 sends sig_id 0 for every signal. NavIC's packing is a guess that its CRC guards.
_KINDS: Final[dict[tuple[str, int], Kind | ModernKind]] = {
    **dict.fromkeys([("G", 0), ("J", 0)], Kind.LNAV),
    **dict.fromkeys([("E", 0), ("E", 1), ("E", 5)], Kind.INAV),
    **dict.fromkeys([("R", 0), ("R", 2)], Kind.GLONASS),
    **dict.fromkeys([("C", 0), ("C", 1), ("C", 2), ("C", 3), ("C", 4), ("C", 10)], Kind.D1),
    **dict.fromkeys([("G", 3), ("G", 4), ("G", 6), ("J", 4), ("J", 5), ("J", 8)], ModernKind.CNAV),
    ("C", 8): ModernKind.BCNAV2,
    ("E", 3): Kind.FNAV,
    ("I", 0): Kind.NAVIC,
    ("S", 0): Kind.SBAS,
}
_SENT_SIG_IDS: Final = {Kind.INAV: 1, Kind.FNAV: 3, Kind.D2: 1}
_CNAV_PREAMBLE: Final = 0x8B
_LNAV_UTC_PAGE: Final = 56
_USUAL_SIZES: Final = {Kind.LNAV: 40, Kind.GLONASS: 16}
_TEN_WORDS: Final = struct.Struct("<10I").unpack_from
_LNAV, _INAV, _BEIDOU = Kind.LNAV, Kind.INAV, (Kind.D1, Kind.D2)  # an enum's members are slow to look up


class PageSource(NamedTuple):
    kind: Kind | ModernKind
    system: str
    number: int
    channel: int
    useless: frozenset[int]
    """First bytes of pages that tell nothing."""


class ManyPages(NamedTuple):
    useless: Integers
    """Indices of payloads, as is `useful`."""
    useful: Integers
    pages: list[tuple[PageSource | None, int]]


@functools.lru_cache(maxsize=1024)
def page_source(head: bytes) -> PageSource | None:
    """From the first four bytes of RXM-SFRBX. None for an unknown satellite, or a message that is not read."""
    fields = layouts.RXM_SFRBX.unpack(head.ljust(layouts.RXM_SFRBX.size))
    system = layouts.SYSTEMS.get(fields.gnss_id, "")
    number = fields.sv_id - layouts.SBAS_NUMBER_OFFSET * (system == "S")
    kind = _KINDS.get((system, fields.sig_id))
    if kind is None or not 0 < number < 100:
        return None
    kind = beidou_kind(number) if kind is Kind.D1 else kind
    return PageSource(kind, system, number, fields.freq_id - layouts.GLONASS_CHANNEL_OFFSET, useless_first_bytes(kind))


def unpack_page(kind: Kind | ModernKind, words: bytes) -> int | None:
    """The page in these little-endian words. None if they are too few, or of another message."""
    if kind is _LNAV:
        return None if len(words) < 40 or words[3] == _CNAV_PREAMBLE else lnav_bits(words)
    if kind in _BEIDOU:
        return None if len(words) < 40 else join_words(_TEN_WORDS(words), 30)
    spare = 8 * len(words) - kind.size
    if spare < 0 or len(words) % 4:
        return None
    swapped = array("I", words)
    swapped.byteswap()
    bits = int.from_bytes(swapped)
    if kind is _INAV:  # each half is padded to 128 bits
        bits >>= 8 * len(words) - 256
        return bits >> 142 << 120 | bits >> 8 & (1 << 120) - 1
    return bits >> spare


def unpack_pages(content: Bytes, starts: Integers, sizes: Integers) -> Iterator[ManyPages]:
    """What `page_source` and `unpack_page` give for many payloads, where they are of the usual sizes and kinds."""
    for kind, size in _USUAL_SIZES.items():
        rows = np.flatnonzero(sizes == layouts.RXM_SFRBX.size + size)
        if not len(rows):
            continue
        payloads = np.lib.stride_tricks.sliding_window_view(content, layouts.RXM_SFRBX.size + size)[starts[rows]]
        words = payloads.view("<u4")
        heads, which = np.unique(words[:, 0], return_inverse=True)
        sources = [page_source(head.to_bytes(4, "little")) for head in heads.tolist()]
        own = np.array([source is not None and source.kind is kind for source in sources])[which]
        rows, which, words = rows[own], which[own], words[own, 2:]
        if kind is _LNAV:
            # Of subframes 4 and 5 only one page is read.
            useful = (words[:, 1] >> 8 & 7 <= 3) | (words[:, 2] >> 22 & 63 == _LNAV_UTC_PAGE)
            useful &= words[:, 0] >> 24 != _CNAV_PREAMBLE
            octets = (words[useful] >> 6).astype(">u4").view(np.uint8).reshape(-1, 10, 4)[:, :, 1:].reshape(-1, 30)
        else:
            useful = ~np.isin(words[:, 0] >> 24, list(useless_first_bytes(kind)))
            octets = words[useful].astype(">u4").view(np.uint8)
        spare = 8 * octets.shape[1] - kind.size
        numbers = map(int.from_bytes, np.ascontiguousarray(octets).view(f"V{octets.shape[1]}").ravel().tolist())
        pages = [(sources[index], bits >> spare) for index, bits in zip(which[useful].tolist(), numbers, strict=True)]
        yield ManyPages(rows[~useful], rows[useful], pages)


def join_words(words: Sequence[int], length: int, shift: int = 0) -> int:
    """`length` bits of each word, above its lowest `shift`."""
    bits, mask = 0, (1 << length) - 1
    for word in words:
        bits = bits << length | word >> shift & mask
    return bits


def sfrbx_payload(kind: Kind, system: str, number: int, bits: int, channel: int = 0) -> bytes:
    """The message that delivers a page. `channel` is GLONASS's frequency channel."""
    if kind is Kind.LNAV:
        words = lnav_words(bits)
    elif kind in _BEIDOU:
        words = [bits >> shift & 0x3FFFFFFF for shift in range(270, -1, -30)]
    else:
        count = 4 if kind is Kind.GLONASS else (kind.size + 31) // 32
        halves = bits >> 120 << 142 | (bits & (1 << 120) - 1) << 8
        padded = halves if kind is Kind.INAV else bits << 32 * count - kind.size
        words = list(struct.unpack(f">{count}I", padded.to_bytes(4 * count)))
    return _sfrbx_head(kind, system, number, channel, len(words)) + struct.pack(f"<{len(words)}I", *words)


@functools.lru_cache(maxsize=512)
def _sfrbx_head(kind: Kind, system: str, number: int, channel: int, words: int) -> bytes:
    return layouts.RXM_SFRBX.pack(
        gnss_id=layouts.GNSS_IDS[system],
        sv_id=number + layouts.SBAS_NUMBER_OFFSET * (system == "S"),
        sig_id=_SENT_SIG_IDS.get(kind, 0),
        freq_id=channel + layouts.GLONASS_CHANNEL_OFFSET if system == "R" else 0,
        words=words,
        version=2,
    )

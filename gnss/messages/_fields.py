"""Tables of bit fields that serve both to read a message and to write it."""

from collections.abc import Mapping
from typing import NamedTuple

from ...core.constants import SEMICIRCLE
from ...core.errors import DataError


class _Field(NamedTuple):
    name: str
    pieces: tuple[tuple[int, int, int], ...]
    """Page, shift and length, the most significant first."""
    length: int
    kind: str
    scale: float

    def read(self, pages: Mapping[int, int]) -> float:
        count = 0
        for page, shift, length in self.pieces:
            count = count << length | pages[page] >> shift & (1 << length) - 1
        if self.kind in "sam" and count >> self.length - 1:
            count = (1 << self.length - 1) - count if self.kind == "m" else count - (1 << self.length)
        return count * self.scale or 0

    def write(self, value: float, pages: dict[int, int]) -> None:
        count = round(value / self.scale)
        half = 1 << self.length - 1
        if self.kind not in "ac" and not (0 <= count < 2 * half if self.kind == "u" else -half <= count < half):
            raise DataError(f"A navigation message cannot carry {self.name} = {value:g}.")
        if self.kind == "m" and count < 0:
            count = half - count
        for page, shift, length in reversed(self.pieces):
            pages[page] |= (count & (1 << length) - 1) << shift
            count >>= length


class Fields:
    """Fields spread over pages of `size` bits.

    The table's entries, separated by semicolons, are `name pieces kind [scale]`. A piece is `page:first,length`,
    with bit 0 sent first; `+` joins pieces, and the page may be left out where it stays the same. The kinds are
    u unsigned, s two's complement, m sign and magnitude, c a counter that wraps, and a an angle that wraps.
    A scale that ends in `sc` is in semicircles and gives radians. A name may repeat: its copies must agree.
    """

    def __init__(self, size: int, table: str) -> None:
        self._fields = [_parse(size, *entry.split()) for entry in table.split(";")]
        self._last: tuple[Mapping[str, float] | None, int] = None, 0
        self.lengths = {field.name: field.length for field in self._fields}
        self.masks: dict[int, int] = {}
        """The bits that the fields take up, by page."""
        for page, shift, length in (piece for field in self._fields for piece in field.pieces):
            self.masks[page] = self.masks.get(page, 0) | (1 << length) - 1 << shift

    def read(self, pages: Mapping[int, int]) -> dict[str, float] | None:
        """None if the copies of a field differ."""
        values: dict[str, float] = {}
        for field in self._fields:
            value = field.read(pages)
            if values.setdefault(field.name, value) != value:
                return None
        return values

    def write(self, values: Mapping[str, float]) -> dict[int, int]:
        pages = dict.fromkeys(self.masks, 0)
        for field in self._fields:
            field.write(values[field.name], pages)
        return pages

    def get(self, bits: int, name: str) -> int:
        """One whole number, from a table that names no page."""
        return int(next(field for field in self._fields if field.name == name).read({0: bits}))

    def bits(self, **values: float) -> int:
        """The content of a table that names no page."""
        if values != (last := self._last)[0]:  # a constellation's satellites ask for the same, one after another
            last = self._last = values, self.write(values)[0]
        return last[1]


def _parse(size: int, name: str, places: str, kind: str, scale: str = "1") -> _Field:
    pieces = []
    page = 0
    for place in places.split("+"):
        named_page, _, span = place.rpartition(":")
        page = int(named_page or page)
        first, length = map(int, span.split(","))
        pieces.append((page, size - first - length, length))
    factor: float = SEMICIRCLE if scale.endswith("sc") else 1
    for term in scale.removesuffix("sc").split("*"):
        factor *= 2.0 ** int(term[2:]) if term.startswith("2^") else float(term)
    return _Field(name, tuple(pieces), sum(piece[2] for piece in pieces), kind, factor)

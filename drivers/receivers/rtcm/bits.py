"""Layouts of fields that ignore the bounds of bytes, read one message at a time or many at once."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import construct
import numpy as np

from ....core.arrays import Integers
from ....core.constants import SEMICIRCLE


class Field(NamedTuple):
    offset: int
    width: int
    kind: str
    scale: float

    @property
    def invalid(self) -> int:
        """The count by which a signed field of measurements says that it has no value."""
        return -(1 << self.width - 1)


class BitLayout:
    """The table's entries, separated by semicolons, are `name kind+width [scale]`, in the order sent.

    The kinds are u unsigned, s two's complement, and m sign and magnitude. A scale is a product of numbers and
    powers of two, and `sc` turns semicircles into radians.
    """

    def __init__(self, table: str) -> None:
        entries = [(*entry.split(), "1")[:3] for entry in table.split(";")]
        self.definition = construct.Struct(
            *(name / construct.BitsInteger(int(form[1:]), signed=form[0] == "s") for name, form, _ in entries)
        )
        self.fields: dict[str, Field] = {}
        self.size = 0
        """In bits."""
        for (name, form, scale), part in zip(entries, self.definition.subcons, strict=True):
            self.fields[name] = Field(self.size, part.sizeof(), form[0], _factor(scale))
            self.size += part.sizeof()

    def unpack(self, message: bytes) -> dict[str, Any] | None:
        """The scaled values at the start of a message. None if it is too short."""
        if (spare := 8 * len(message) - self.size) < 0:
            return None
        bits = int.from_bytes(message) >> spare
        values = {}
        for name, (offset, width, kind, scale) in self.fields.items():
            count = bits >> self.size - offset - width & (1 << width) - 1
            if kind != "u" and count >> width - 1:
                count = (1 << width - 1) - count if kind == "m" else count - (1 << width)
            values[name] = count * scale
        return values

    def pack(self, values: Mapping[str, Any]) -> int:
        """`size` bits from scaled values. A field that is not named is zero, and one that is too large wraps."""
        bits = 0
        for name, (_, width, kind, scale) in self.fields.items():
            value = values.get(name, 0)
            count = int(value) if scale == 1 else round(value / scale)
            if kind == "m" and count < 0:
                count = (1 << width - 1) - count
            bits = bits << width | count & (1 << width) - 1
        return bits


def _factor(scale: str) -> float:
    factor: float = 1
    for term in scale.split("*"):
        if term != "1":
            factor *= SEMICIRCLE if term == "sc" else 2.0 ** int(term[2:]) if term.startswith("2^") else float(term)
    return factor


class BitArray:
    """Bytes from which one field is read at many places at once."""

    def __init__(self, data: bytes) -> None:
        # A word starts at every byte. The padding lets a mask be read past the end of a short message.
        self._words = np.ndarray((len(data) + 8,), ">i8", data + bytes(16), strides=(1,))

    def counts(self, places: Integers, field: Field) -> Integers:
        """The field, of 56 bits at most, that starts at each of these bits."""
        value = self._words[places >> 3].astype(np.int64) << (places & 7) >> 64 - field.width
        return np.asarray(value if field.kind == "s" else value & (1 << field.width) - 1)

    def masks(self, places: Integers, width: int) -> Integers:
        """A row of zeros and ones for each place."""
        pieces = self.counts(places[:, None] + np.arange(0, width, 32), Field(0, 32, "u", 1))
        return np.unpackbits(pieces.astype(">u4").view(np.uint8), axis=1).astype(np.int64)

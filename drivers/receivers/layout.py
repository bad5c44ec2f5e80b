"""A fixed binary layout, defined once in construct and read at the speed of numpy or struct."""

import struct
from collections import namedtuple
from collections.abc import Mapping
from typing import Any

import construct
import numpy as np


class Layout:
    """Numbers of one byte order, `Bytes` and `Padding`, one after another."""

    def __init__(self, *fields: Any) -> None:
        self.definition = construct.Struct(*fields)
        names: list[str] = []
        formats: list[str] = []
        offsets: list[int] = []
        numbers = [getattr(getattr(field, "subcon", None), "fmtstr", "") for field in self.definition.subcons]
        # Single bytes have no order, whichever construct gives them.
        codes = order = next((number[0] for number in numbers if struct.calcsize(number) > 1), "<")
        for field in self.definition.subcons:
            size = field.sizeof()
            if field.name is None:
                codes += f"{size}x"
                continue
            number = field.subcon.fmtstr[1:] if isinstance(field.subcon, construct.FormatField) else None
            names.append(field.name)
            offsets.append(struct.calcsize(codes))
            formats.append(f"{order}{np.dtype(number).kind}{size}" if number else f"S{size}")
            codes += number or f"{size}s"
        self._struct = struct.Struct(codes)
        self._record: Any = None
        """Made when first needed: a program uses few of the layouts that it imports."""
        self._blank = dict(zip(names, self._struct.unpack(bytes(self._struct.size)), strict=True))
        self.size = self._struct.size
        self.offsets = dict(zip(names, offsets, strict=True))
        self.dtype = np.dtype({"names": names, "formats": formats, "offsets": offsets, "itemsize": self.size})

    def unpack(self, data: bytes, offset: int = 0) -> Any:
        """One record as a named tuple. Raises struct.error if the data are too short."""
        if self._record is None:
            self._record = namedtuple("_record", self.offsets)  # type: ignore[misc]
        return tuple.__new__(self._record, self._struct.unpack_from(data, offset))

    def pack(self, **values: float | bytes) -> bytes:
        """One record. Fields that are not named are zero."""
        return self._struct.pack(*(self._blank | values).values())

    def pack_fields(self, values: Mapping[str, float | bytes]) -> bytes:
        """The same, and quicker for many fields."""
        return self._struct.pack(*{**self._blank, **values}.values())


def field_text(field: bytes) -> str:
    """The printable characters before the first zero byte."""
    return "".join(chr(byte) for byte in field.partition(b"\0")[0] if 32 <= byte < 127).strip()

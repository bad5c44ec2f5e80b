"""The modernised messages. Only their group delays are read: orbits and clocks come from the older messages."""

from enum import Enum
from typing import Final

from ..codes import modern_group_delays
from ._fields import Fields
from .checks import crc24q

_GROUP_DELAY_TYPE: Final = 30  # in both messages
_NOT_AVAILABLE: Final = -4096 * 2.0**-35


class ModernKind(Enum):
    CNAV = (
        300,
        14,
        """tgd 127,13 s 2^-35; isc_1C 140,13 s 2^-35; isc_2L 153,13 s 2^-35; isc_5I 166,13 s 2^-35;
        isc_5Q 179,13 s 2^-35""",
    )
    """GPS and QZSS, on L2C and L5: from the preamble to the CRC (IS-GPS-200, figure 30-3)."""
    BCNAV2 = (288, 6, "tgd_5 121,12 s 2^-34; isc_5D 133,12 s 2^-34; tgd_1 219,12 s 2^-34")
    """BeiDou, on B2a: from the PRN to the CRC."""

    def __init__(self, size: int, type_at: int, table: str) -> None:
        self.size = size
        self._type_shift = size - type_at - 6
        self._fields = Fields(size, table)

    def group_delays(self, system: str, number: int, bits: int) -> dict[str, float]:
        """By RINEX code. Empty for another type of message, a damaged one, or one that names another satellite."""
        head = bits >> self._type_shift
        if head & 63 != _GROUP_DELAY_TYPE or head >> 6 & 63 != number or crc24q(bits):
            return {}
        terms = {name: value for name, value in (self._fields.read({0: bits}) or {}).items() if value != _NOT_AVAILABLE}
        has_bases = all(name in terms for name in self._fields.lengths if name.startswith("tgd"))
        return modern_group_delays(system, terms) if has_bases else {}

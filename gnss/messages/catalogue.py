"""The kinds of navigation message, and the bits that stand for one page of each."""

from enum import Enum

from ._beidou import D1, D2
from ._format import MessageFormat
from ._galileo import Fnav, Inav
from ._gps import Lnav, Navic
from ._state_vectors import Glonass, Sbas


class Kind(Enum):
    LNAV = Lnav()
    """GPS and QZSS: the 24 data bits of each of ten words, upright. `checks.lnav_words` adds the parity."""
    INAV = Inav()
    """234 bits: the even half without its tail, then the odd half."""
    FNAV = Fnav()
    """244 bits, from the page type to the tail."""
    GLONASS = Glonass()
    """85 bits, from the idle bit to the Hamming code."""
    D1 = D1()
    """Ten words of 30 bits, not interleaved, each with its parity last."""
    D2 = D2()
    """As D1."""
    NAVIC = Navic()
    """292 bits, without the sync word."""
    SBAS = Sbas()
    """250 bits, from the preamble to the CRC."""

    def __init__(self, message_format: MessageFormat) -> None:
        self.format = message_format
        self.size = message_format.size

    __hash__ = object.__hash__  # an enum's own is slow, and pages are looked up by their kind


def beidou_kind(number: int) -> Kind:
    """The geostationary satellites send D2."""
    return Kind.D1 if 5 < number < 59 else Kind.D2

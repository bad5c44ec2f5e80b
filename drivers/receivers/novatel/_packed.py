"""RANGECMP2 and RANGECMP4, each turned into the body of a RANGE log. One that ends too soon raises struct.error."""

import functools
import math
import struct
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Final, NamedTuple

from ....core.constants import SPEED_OF_LIGHT
from ....core.satellites import SYSTEM_NAMES
from ....core.time import SECOND
from ....gnss.signals import carrier_frequency
from ..measurements import unknown_signal
from . import layouts

# Both logs number systems and signals otherwise than RANGE does.
_SYSTEMS: Final = {0: "G", 1: "R", 2: "S", 5: "E", 6: "C", 7: "J", 9: "I"}
_SHARED_CODES: Final = {
    "G": {1: "1C", 4: "2W", 5: "2S", 6: "2P", 7: "5Q", 15: "1L"},
    "R": {1: "1C", 3: "2C", 4: "2P", 6: "3Q"},
    "S": {1: "1C", 2: "5I"},
    "E": {1: "1C", 2: "5Q", 3: "7Q", 4: "8Q", 5: "6C", 12: "6B"},
    "J": {1: "1C", 3: "2S", 4: "5Q", 8: "1L", 11: "6L"},
    "I": {1: "5A"},
}
_BEIDOU_2: Final = {1: "2I", 2: "2I", 3: "7I", 4: "7I"}
_CODES_2: Final = {**_SHARED_CODES, "C": {**_BEIDOU_2, 13: "6I", 16: "6I", 19: "1P", 20: "5P", 21: "7D"}}
_CODES_4: Final = {**_SHARED_CODES, "C": {**_BEIDOU_2, 5: "6I", 6: "6I", 7: "1P", 9: "5P", 11: "7D"}}
_FIRST_PRNS: Final = {"R": 38, "S": 120, "J": 193}
_UNKNOWN_SLOTS: Final = 43  # from here on
_GLONASS_L3_DOPPLER_SCALE: Final = 235 / 313
_NO_RANGE: Final = 2**37 - 1

_SATELLITE_2: Final = struct.Struct("<xBQ")
_SIGNAL_2: Final = struct.Struct("<IQ")
_RANGE_BLOCK: Final = struct.Struct("<HHd4xd4xfffI")


class _Motion(NamedTuple):
    """In metres and m/s, each growing with distance. NaN is not valid."""

    code: float
    phase: float
    rate: float


_UNKNOWN: Final = _Motion(math.nan, math.nan, math.nan)


class _Reference(NamedTuple):
    identifier: int
    channel: int
    motions: Mapping[int, _Motion]


class _Bits:
    """Fields that start at the lowest bit of each byte."""

    def __init__(self, data: bytes) -> None:
        self._data, self._position = data, 0

    def take(self, width: int) -> int:
        start, self._position = self._position, self._position + width
        if self._position > 8 * len(self._data):
            raise struct.error
        return (
            int.from_bytes(self._data[start >> 3 : self._position + 7 >> 3], "little") >> start % 8 & (1 << width) - 1
        )

    def signed(self, width: int) -> float:
        """The most negative value marks one that is not valid."""
        value = self.take(width)
        return math.nan if value == 1 << width - 1 else _signed(value, width)

    def members(self, width: int) -> list[int]:
        mask = self.take(width)
        return [bit for bit in range(mask.bit_length()) if mask >> bit & 1]


def _unknown(log: str, system: str, signal: int) -> str:
    return unknown_signal(f"{SYSTEM_NAMES.get(system, 'L-band or other')} signal {signal} in {log}")


def expand_rangecmp2(body: bytes, left_out: Counter[str]) -> bytes:
    data, position, blocks = _content(body), 0, []
    while position < len(data):
        number, base = _SATELLITE_2.unpack_from(data, position)
        position += _SATELLITE_2.size
        system, channel = _SYSTEMS.get(base >> 4 & 31, ""), base & 15
        prn = number + layouts.PRN_OFFSETS["R"] * (system == "R")
        base_m, base_hz = _signed(base >> 10, 29), _signed(base >> 39, 21)
        for _ in range(base >> 60):
            state, values = _SIGNAL_2.unpack_from(data, position)
            position += _SIGNAL_2.size
            if code := _CODES_2.get(system, {}).get(state & 31):
                tracking, wavelength = _signal(system, code, channel)
                blocks.append(
                    _RANGE_BLOCK.pack(
                        prn,
                        channel,
                        base_m + (values >> 13 & 0x3FFF) / 128,
                        -(base_m + (values >> 27 & 0xF_FFFF) / 2048) / wavelength,
                        (base_hz + _signed(values >> 47, 17) / 256) * _doppler_scale(system, code),
                        (values & 31) + 20,
                        (state >> 8 & 0x1_FFFF) / 1000,
                        # Phase lock, parity and code lock are in RANGE's order.
                        tracking
                        | (state >> 5 & 7) * layouts.PHASE_LOCKED
                        | (state >> 30 & 1) * layouts.HALF_CYCLE_ADDED,
                    )
                )
            else:
                left_out[_unknown("RANGECMP2", system, state & 31)] += 1
    return _range_body(blocks)


class Rangecmp4:
    """A log between the seconds holds differences from that of the whole second, and is lost with it."""

    def __init__(self, left_out: Counter[str]) -> None:
        self._left_out = left_out
        self._second: int | None = None
        self._references: dict[tuple[str, int], _Reference] = {}

    def expand(self, time: int, body: bytes) -> bytes:
        second, fraction = divmod(time, SECOND)
        if second != self._second:
            self._second, self._references = second, {}
        bits, blocks = _Bits(_content(body)), list[bytes]()
        for index in bits.members(16):
            satellites, signals = bits.members(64), bits.members(16)
            tracked = [[signals[column] for column in bits.members(len(signals))] for _ in satellites]
            for satellite, own in zip(satellites, tracked, strict=True):
                blocks += self._satellite(bits, _SYSTEMS.get(index, ""), satellite, own, fraction / SECOND)
        return _range_body(blocks)

    def _satellite(
        self, bits: _Bits, system: str, satellite: int, signals: list[int], elapsed_s: float
    ) -> Iterator[bytes]:
        differential, identifier = bits.take(1), bits.take(3)
        channel = bits.take(5) if system == "R" and not differential else 0
        earlier: Mapping[int, _Motion] = {}
        if differential and (known := self._references.get((system, satellite))) and known.identifier == identifier:
            _, channel, earlier = known
        prn = 0 if system == "R" and satellite + 1 >= _UNKNOWN_SLOTS else satellite + _FIRST_PRNS.get(system, 1)
        motions: dict[int, _Motion] = {}
        for signal in signals:
            state, first = bits.take(25), motions.get(signals[0])
            if differential:
                motion = _difference(bits, earlier.get(signal, _UNKNOWN), elapsed_s, is_first=first is None)
            else:
                motion = _whole(bits, first)
            motions[signal] = motion
            if not (code := _CODES_4.get(system, {}).get(signal)):
                self._left_out[_unknown("RANGECMP4", system, signal)] += 1
            elif not differential or signal in earlier:
                tracking, wavelength = _signal(system, code, channel)
                tracking |= (state & 1) * layouts.PARITY_KNOWN | (state >> 1 & 1) * layouts.HALF_CYCLE_ADDED
                lock = state >> 13 & 15
                yield _RANGE_BLOCK.pack(
                    prn,
                    channel,
                    motion.code,
                    -motion.phase / wavelength,
                    -motion.rate / wavelength,
                    (state >> 2 & 0x7FF) * 0.05,
                    (8 << lock) / 1000 if lock else 0,  # the least that it can be
                    tracking | layouts.PHASE_LOCKED | layouts.CODE_LOCKED,
                )
        if not differential and not elapsed_s:
            self._references[system, satellite] = _Reference(identifier, channel, motions)


def _whole(bits: _Bits, first: _Motion | None) -> _Motion:
    """A satellite's further signals are given against its first."""
    if first is None:
        count = bits.take(37)
        code = math.nan if count == _NO_RANGE else count * 5e-4
        return _Motion(code, code + bits.signed(23) * 1e-4, bits.signed(26) * 1e-4)
    code = first.code + bits.signed(20) * 5e-4
    return _Motion(code, code + bits.signed(23) * 1e-4, first.rate + bits.signed(14) * 1e-4)


def _difference(bits: _Bits, earlier: _Motion, elapsed_s: float, is_first: bool) -> _Motion:
    moved = earlier.rate * elapsed_s
    return _Motion(
        earlier.code + moved + bits.signed(19) * 5e-4,
        earlier.phase + moved + bits.signed(16) * 1e-4,
        earlier.rate + bits.signed(18 if is_first else 14) * 1e-4,
    )


@functools.cache
def _signal(system: str, code: str, channel: int) -> tuple[int, float]:
    """Its bits in RANGE's tracking status, and its wavelength."""
    kind = next(kind for kind, own in layouts.SIGNALS[system].items() if own == code)
    tracking = layouts.SYSTEMS.index(system) << layouts.SYSTEM_SHIFT | kind << layouts.SIGNAL_SHIFT
    return tracking, SPEED_OF_LIGHT / carrier_frequency(system, code[0], channel - layouts.GLONASS_CHANNEL_OFFSET)


@functools.cache
def _doppler_scale(system: str, code: str) -> float:
    """RANGECMP2 gives every Doppler as if on the system's first carrier."""
    if (system, code) == ("R", "3Q"):
        return _GLONASS_L3_DOPPLER_SCALE
    return carrier_frequency(system, code[0]) / carrier_frequency(system, _CODES_2[system][1][0])


def _signed(value: int, width: int) -> int:
    sign = 1 << width - 1
    return (value & sign - 1) - (value & sign)


def _content(body: bytes) -> bytes:
    (size,) = struct.unpack_from("<I", body)
    if size > len(body) - 4:
        raise struct.error
    return body[4 : 4 + size]


def _range_body(blocks: list[bytes]) -> bytes:
    return len(blocks).to_bytes(4, "little") + b"".join(blocks)

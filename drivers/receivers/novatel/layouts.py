"""The binary logs. A field that a navigation record also has bears the record's name."""

from enum import IntEnum
from typing import Final

from construct import Bytes, Float32l, Float64l, Int8ul, Int16ul, Int32sl, Int32ul, Int64ul, Padding

from ..decoded import named
from ..layout import Layout


class Log(IntEnum):
    GPSEPHEM = 7
    IONUTC = 8
    RAWGPSSUBFRAME = 25
    VERSION = 37
    RAWEPHEM = 41
    BESTPOS = 42
    RANGE = 43
    TIME = 101
    RANGECMP = 140
    RAWWAASFRAME = 287
    GLOEPHEMERIS = 723
    RAWSBASFRAME = 973
    GALCLOCK = 1121
    GALEPHEMERIS = 1122
    GALIONO = 1127
    RANGECMP2 = 1273
    GALINAVEPHEMERIS = 1309
    GALFNAVEPHEMERIS = 1310
    QZSSRAWSUBFRAME = 1330
    QZSSRAWEPHEM = 1331
    QZSSIONUTC = 1347
    BDSIONO = 1590
    BDSEPHEMERIS = 1696
    RANGECMP3 = 1734
    RANGECMP4 = 2050
    NAVICEPHEMERIS = 2123
    RANGECMP5 = 2537


# The header's time status.
UNKNOWN, COARSE, FREEWHEELING, FINE, FINESTEERING, SATTIME = 20, 100, 130, 160, 180, 200

# The header's receiver status.
ANTENNA_OPEN, ANTENNA_SHORT, JAMMED = 1 << 5, 1 << 6, 1 << 15
UTC_UNKNOWN, NO_POSITION, POSITION_FIXED, NOT_STEERING, NO_CLOCK_MODEL, ON_EXTERNAL_CLOCK = (
    1 << bit for bit in range(18, 24)
)
OEM7_STATUS: Final = 1 << 25

# A channel's tracking status.
PHASE_LOCKED, PARITY_KNOWN, CODE_LOCKED, HALF_CYCLE_ADDED = 1 << 10, 1 << 11, 1 << 12, 1 << 28
SYSTEM_SHIFT, SIGNAL_SHIFT = 16, 21

CLOCK_VALID, CLOCK_INVALID = 0, 3
UTC_INVALID, UTC_VALID, UTC_DEFAULT = 0, 1, 2

SYSTEMS: Final = "GRSECJI"
"""In the order of their numbers."""
SIGNALS: Final = {
    "G": {0: "1C", 5: "2P", 9: "2W", 14: "5Q", 16: "1L", 17: "2S"},
    "R": {0: "1C", 1: "2C", 5: "2P", 6: "3Q"},
    "S": {0: "1C", 6: "5I"},
    "E": {2: "1C", 6: "6B", 7: "6C", 12: "5Q", 17: "7Q", 20: "8Q"},
    "C": {0: "2I", 1: "7I", 2: "6I", 4: "2I", 5: "7I", 6: "6I", 7: "1P", 9: "5P", 11: "7D"},
    "J": {0: "1C", 14: "5Q", 16: "1L", 17: "2S", 27: "6L"},
    "I": {0: "5A"},
}
PHASE_SHIFTS: Final = {
    **dict.fromkeys(("G L2S", "G L5Q", "E L5Q", "E L7Q", "E L8Q", "J L5Q"), -0.25),
    **dict.fromkeys(("G L1L", "R L2P", "J L1L"), 0.25),
    "E L1C": 0.5,
    "E L6C": -0.5,
}
"""It gives phases as broadcast, so these are from RINEX 3.05's table A23. An OEM729 bears out G L2S and R L2P."""
PRN_OFFSETS: Final = {"R": 37, "S": 100, "J": 192}
"""The receiver's number of a satellite − RINEX's."""
GLONASS_CHANNEL_OFFSET: Final = 7

HEADER: Final = Layout(
    "sync" / Bytes(3), "header_size" / Int8ul, "log" / Int16ul, *named(Int8ul, "kind port"),
    *named(Int16ul, "size sequence"), *named(Int8ul, "idle time_status"), "week" / Int16ul,
    *named(Int32ul, "ms status"), Padding(2), "build" / Int16ul,
)  # fmt: skip
RANGE_BLOCK: Final = Layout(
    *named(Int16ul, "prn channel"), "range_m" / Float64l, "range_sigma" / Float32l, "adr_cycles" / Float64l,
    *named(Float32l, "adr_sigma doppler_hz strength_db_hz lock_s"), "tracking" / Int32ul,
)  # fmt: skip
RANGECMP_BLOCK: Final = Layout("tracking" / Int32ul, "motion" / Int64ul, "adr" / Int32sl, "rest" / Int64ul)
TIME: Final = Layout(
    "clock_status" / Int32ul, *named(Float64l, "offset_s offset_sigma utc_offset_s"), "year" / Int32ul,
    *named(Int8ul, "month day hour minute"), *named(Int32ul, "ms utc_status"),
)  # fmt: skip
BESTPOS: Final = Layout(
    *named(Int32ul, "status kind"), *named(Float64l, "latitude_deg longitude_deg height_m"), "undulation_m" / Float32l,
    "datum" / Int32ul, Padding(24), *named(Int8ul, "tracked used"), Padding(6),
)  # fmt: skip
VERSION_BLOCK: Final = Layout(
    "kind" / Int32ul, *named(Bytes(16), "options serial hardware firmware boot"), *named(Bytes(12), "date time")
)

# Subframes of 30 bytes follow the first three.
RAWEPHEM: Final = Layout(*named(Int32ul, "prn week toe_s"))
RAWGPSSUBFRAME: Final = Layout(*named(Int32ul, "decoder prn subframe"))
QZSSRAWSUBFRAME: Final = Layout(*named(Int32ul, "prn subframe"))
RAWSBASFRAME: Final = Layout(*named(Int32ul, "decoder prn message_type"), "bits" / Bytes(29), Padding(7))

_KLOBUCHAR: Final = "alpha0 alpha1 alpha2 alpha3 beta0 beta1 beta2 beta3"
_HARMONICS: Final = "cuc cus crc crs cic cis"
IONUTC: Final = Layout(
    *named(Float64l, _KLOBUCHAR), *named(Int32ul, "week seconds"), *named(Float64l, "a0 a1"),
    *named(Int32ul, "leap_week leap_day"), *named(Int32sl, "leap_s future_leap_s"), Padding(4),
)  # fmt: skip
BDSIONO: Final = Layout("number" / Int32ul, *named(Float64l, _KLOBUCHAR))
GALIONO: Final = Layout(*named(Float64l, "ai0 ai1 ai2"), Padding(8))
GALCLOCK: Final = Layout(
    *named(Float64l, "a0 a1"), "leap_s" / Int32sl, *named(Int32ul, "hours week leap_week leap_day"),
    "future_leap_s" / Int32sl, *named(Float64l, "gps_a0 gps_a1"), *named(Int32ul, "gps_seconds gps_week"),
)  # fmt: skip
GPSEPHEM: Final = Layout(
    "number" / Int32ul, "sent_s" / Float64l, *named(Int32ul, "health iode iode_3 week toe_week"),
    *named(Float64l, f"toe a delta_n m0 e omega {_HARMONICS} i0 i_dot omega0 omega_dot"), "iodc" / Int32ul,
    *named(Float64l, "toc tgd af0 af1 af2"), Padding(12), "variance" / Float64l,
)  # fmt: skip
GLOEPHEMERIS: Final = Layout(
    *named(Int16ul, "prn channel"), Padding(2), "week" / Int16ul, *named(Int32ul, "ms moscow_ahead_s"), Padding(4),
    *named(Int32ul, "issue health"), *named(Float64l, "x y z vx vy vz ax ay az tau delta_tau af1"),
    "frame_start_s" / Int32ul, Padding(8), "age_days" / Int32ul, Padding(4),
)  # fmt: skip
GALEPHEMERIS: Final = Layout(
    *named(Int32ul, "number has_fnav has_inav"),
    *named(Int8ul, "e1_health e5a_health e5b_health e1_invalid e5a_invalid e5b_invalid sisa"), Padding(1),
    *named(Int32ul, "iode toe"), *named(Float64l, f"sqrt_a delta_n m0 e omega {_HARMONICS} i0 i_dot omega0 omega_dot"),
    "fnav_toc" / Int32ul, *named(Float64l, "fnav_af0 fnav_af1 fnav_af2"),
    "toc" / Int32ul, *named(Float64l, "af0 af1 af2 tgd tgd2"),
)  # fmt: skip
_GALILEO_ORBIT: Final = f"m0 delta_n e sqrt_a i0 i_dot omega0 omega omega_dot {_HARMONICS} af0 af1 af2 tgd"
GALINAVEPHEMERIS: Final = Layout(
    "number" / Int32ul, *named(Int8ul, "e5b_health e5b_invalid"), Padding(2), *named(Int8ul, "e1_health e1_invalid"),
    Padding(2), "iode" / Int16ul, "sisa" / Int8ul, Padding(1), *named(Int32ul, "toe toc"),
    *named(Float64l, f"{_GALILEO_ORBIT} tgd2"),
)  # fmt: skip
GALFNAVEPHEMERIS: Final = Layout(
    "number" / Int32ul, *named(Int8ul, "e5a_health e5a_invalid"), Padding(2), "iode" / Int16ul, "sisa" / Int8ul,
    Padding(1), *named(Int32ul, "toe toc"), *named(Float64l, _GALILEO_ORBIT),
)  # fmt: skip
BDSEPHEMERIS: Final = Layout(
    *named(Int32ul, "number week"), "accuracy" / Float64l, "health" / Int32ul, *named(Float64l, "tgd tgd2"),
    *named(Int32ul, "iodc toc"), *named(Float64l, "af0 af1 af2"), *named(Int32ul, "iode toe"),
    *named(Float64l, f"sqrt_a e omega delta_n m0 omega0 omega_dot i0 i_dot {_HARMONICS}"),
)  # fmt: skip
NAVICEPHEMERIS: Final = Layout(
    *named(Int32ul, "number week"), *named(Float64l, "af0 af1 af2"), *named(Int32ul, "ura toc"),
    *named(Float64l, "tgd delta_n"), "iode" / Int32ul, Padding(4), *named(Int32ul, "l5_health s_health"),
    *named(Float64l, "cuc cus cic cis crc crs i_dot"), Padding(4), "m0" / Float64l, "toe" / Int32ul,
    *named(Float64l, "e sqrt_a omega0 omega omega_dot i0"), Padding(12),
)  # fmt: skip

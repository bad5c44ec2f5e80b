"""The bodies of GREIS messages, without their checksum. Newer firmware adds fields at the end."""

from typing import Final

from construct import Bytes, Float32l, Float64l, Int8sl, Int8ul, Int16sl, Int16ul, Int32sl, Int32ul, Padding

from ..decoded import named
from ..layout import Layout

ANGLES: Final = ("m0", "omega0", "i0", "omega", "delta_n", "omega_dot", "i_dot")
"""The fields that are in semicircles."""

SLOTS: Final = "C1235l"
"""The letters that the names of measurement messages give to a satellite's signals."""
SIGNALS: Final = {
    "G": ("1C", "1W", "2W", "2X", "5X", "1X"),
    "R": ("1C", "1P", "2P", "2C", "3X", ""),
    "E": ("1X", "8X", "7X", "6X", "5X", ""),
    "S": ("1C", "", "", "", "5I", ""),
    "J": ("1C", "1Z", "6X", "2X", "5X", "1X"),
    "C": ("2I", "", "7I", "6I", "5X", "1X"),
    "I": ("", "", "", "", "5A", ""),
}
"""By slot."""
PHASE_SHIFTS: Final = {
    **dict.fromkeys(("G L1W", "G L1X", "R L1P", "R L2P", "J L1X"), -0.25),
    **dict.fromkeys(("G L2X", "G L5X", "R L3X", "E L5X", "E L7X", "E L8X", "S L5I", "J L5X", "C L5X"), 0.25),
    **dict.fromkeys(("E L1X", "E L6X"), 0.5),
    "C L1X": 0.0,
    "J01 L1X": 0.25,  # the first QZSS satellite's pilot lagged C/A, where the later ones' leads it
}
"""The quarter cycles go the other way than in RINEX's table, as real captures and the files of station WTZZ show."""
INDICES: Final = {
    "G": (range(1, 38), 0),
    "R": (range(38, 70), 45),
    "E": (range(71, 120), 70),
    "S": (range(120, 159), 100),
    "J": (range(193, 200), 192),
    "C": (range(211, 241), 210),
    "I": (range(241, 248), 240),
}
"""The satellite indices of each system, and index − number. For GLONASS that number is the frequency channel."""
GLONASS_UNKNOWN_CHANNEL: Final = 70
EPHEMERIDES: Final = {b"GE": "G", b"QE": "J", b"EN": "E", b"CN": "C", b"IE": "I"}
FIRST_GLONASS_YEAR: Final = 1996

DATE: Final = Layout("year" / Int16ul, *named(Int8ul, "month day base"))
GPS_TIME: Final = Layout("ms" / Int32ul, "week" / Int16ul)

_ORBIT: Final = (
    "prn" / Int8ul, "sent_s" / Int32ul, "flags" / Int8ul, "iodc" / Int16sl, "toc" / Int32sl, "ura" / Int8ul,
    "health" / Int8ul, "week" / Int16sl, *named(Float32l, "tgd af2 af1 af0"), "toe" / Int32sl, "iode" / Int16sl,
    *named(Float64l, "sqrt_a e m0 omega0 i0 omega"),
    *named(Float32l, "delta_n omega_dot i_dot crc crs cuc cus cic cis"),
)  # fmt: skip
ORBITS: Final = {
    "G": Layout(*_ORBIT),
    "J": Layout(*_ORBIT),
    "I": Layout(*_ORBIT, Padding(1)),
    "C": Layout(*_ORBIT, "tgd2" / Float32l, Padding(1)),
    "E": Layout(*_ORBIT, *named(Float32l, "bgd_e5a tgd2 ai0 ai1 ai2"), Padding(1), "kind" / Int8ul),
}
GLONASS_ORBIT: Final = Layout(
    "number" / Int8ul, "channel" / Int8sl, "day" / Int16sl, *named(Int32sl, "frame_start_s toe"),
    *named(Int8ul, "health age_days flags"), *named(Float64l, "x y z"), *named(Float32l, "vx vy vz ax ay az"),
    Padding(8), *named(Float32l, "tau af1"),
)  # fmt: skip
SBAS_ORBIT: Final = Layout(
    *named(Int8ul, "prn gps_prn iode ura"), "toe" / Int32ul, *named(Float64l, "x y z"),
    *named(Float32l, "vx vy vz ax ay az af0 af1"), "sent_s" / Int32ul, "week" / Int16ul,
)  # fmt: skip
SBAS_MESSAGE: Final = Layout("prn" / Int8ul, "seconds" / Int32ul, Padding(2), "bits" / Bytes(32))
IONOSPHERE: Final = Layout(
    "seconds" / Int32ul, "week" / Int16ul, *named(Float32l, "alpha0 alpha1 alpha2 alpha3 beta0 beta1 beta2 beta3")
)
_UTC: Final = (
    "a0" / Float64l, "a1" / Float32l, "seconds" / Int32ul, "week" / Int16ul, "leap_s" / Int8sl, "leap_day" / Int8ul,
    "leap_week" / Int16ul, "future_leap_s" / Int8sl,
)  # fmt: skip
UTC: Final = Layout(*_UTC)
GALILEO_UTC: Final = Layout(
    *_UTC, *named(Float32l, "gps_a0 gps_a1"), "gps_seconds" / Int32ul, *named(Int16ul, "gps_week flags")
)
SUBFRAME: Final = Layout("prn" / Int8ul, "seconds" / Int32ul, *named(Int8ul, "kind words"))

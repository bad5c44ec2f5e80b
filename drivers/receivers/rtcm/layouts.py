"""The messages of RTCM 10403.3 that refsys reads, and its emulator writes."""

from typing import Final, NamedTuple

from ....core.constants import SPEED_OF_LIGHT
from ....core.time import BEIDOU_FIRST_WEEK, GALILEO_FIRST_WEEK, GPS_MINUS_BEIDOU, HOUR
from .bits import BitLayout

LIGHT_MILLISECOND: Final = SPEED_OF_LIGHT * 0.001
GLONASS_CHANNEL_OFFSET: Final = 7
LAST_GLONASS_CHANNEL: Final = 13
NO_RANGE: Final = 255

MOSCOW_AHEAD: Final = 3 * HOUR
FIRST_WEEKS: Final = {"E": GALILEO_FIRST_WEEK, "I": GALILEO_FIRST_WEEK, "C": BEIDOU_FIRST_WEEK}
LAGS: Final = {"C": GPS_MINUS_BEIDOU}
"""GPS time − the system's time."""
DAY_BITS: Final = 27
"""GLONASS's time is the day of the week, and below it this many bits of milliseconds."""
UNKNOWN_DAY: Final = 7

# Multiple signal messages (MSM). The number is 10 × the constellation's code + the level.
MSM_SYSTEMS: Final = {107: "G", 108: "R", 109: "E", 110: "S", 111: "J", 112: "C", 113: "I"}
NUMBER_OFFSETS: Final = {"S": 19}
"""RINEX's number − the satellite's place in the mask."""
MOST_CELLS: Final = 64
SIGNALS: Final = {
    system: {int(place): code for place, code in (entry.split(":") for entry in table.split())}
    for system, table in {
        "G": "2:1C 3:1P 4:1W 8:2C 9:2P 10:2W 15:2S 16:2L 17:2X 22:5I 23:5Q 24:5X 30:1S 31:1L 32:1X",
        "R": "2:1C 3:1P 8:2C 9:2P",
        "E": "2:1C 3:1A 4:1B 5:1X 6:1Z 8:6C 9:6A 10:6B 11:6X 12:6Z 14:7I 15:7Q 16:7X 18:8I 19:8Q 20:8X "
        "22:5I 23:5Q 24:5X",
        "S": "2:1C 22:5I 23:5Q 24:5X",
        "J": "2:1C 9:6S 10:6L 11:6X 15:2S 16:2L 17:2X 22:5I 23:5Q 24:5X 30:1S 31:1L 32:1X",
        "C": "2:2I 3:2Q 4:2X 8:6I 9:6Q 10:6X 14:7I 15:7Q 16:7X 22:5D 23:5P 24:5X 25:7D 30:1D 31:1P 32:1X",
        "I": "8:9A 22:5A",
    }.items()
}
"""By place in the signal mask, from 1."""

MSM_HEADER: Final = BitLayout(
    """type u12; station u12; time u30; more u1; issue u3; reserved u7; steering u2; external u2; divergence_free u1;
    smoothing u3; satellites u64; signals u32"""
)
STEERED: Final = 1
ON_OWN_CLOCK: Final = 0
ON_EXTERNAL_CLOCK: Final = 1
EXTERNAL_CLOCK_LOST: Final = 2
SMOOTHING: Final = (
    "", "less than 30 s", "30 to 60 s", "1 to 2 min", "2 to 4 min", "4 to 8 min", "more than 8 min", "any time",
)  # fmt: skip


class Msm(NamedTuple):
    """A field is sent for every satellite, or every cell, before the next field. Ranges are in light-milliseconds."""

    satellite: BitLayout
    cell: BitLayout


_PLAIN: Final = BitLayout("whole u8; rough u10 2^-10")
_WITH_RATE: Final = BitLayout("whole u8; channel u4; rough u10 2^-10; rough_rate s14")
_COARSE: Final = "range s15 2^-24; phase s22 2^-29; lock u4; half_cycle u1; strength u6"
_FINE: Final = "range s20 2^-29; phase s24 2^-31; lock u10; half_cycle u1; strength u10 2^-4"
MSM: Final = {
    4: Msm(_PLAIN, BitLayout(_COARSE)),
    5: Msm(_WITH_RATE, BitLayout(f"{_COARSE}; rate s15 0.0001")),
    6: Msm(_PLAIN, BitLayout(_FINE)),
    7: Msm(_WITH_RATE, BitLayout(f"{_FINE}; rate s15 0.0001")),
}
LOCK_MS: Final = {
    4: (0, *(16 << index for index in range(1, 16))),
    10: tuple(index if index < 64 else (32 + index % 32) << index // 32 - 1 for index in range(705)),
    7: tuple(
        1000 * seconds
        for seconds in (
            *range(24), *range(24, 72, 2), *range(72, 168, 4), *range(168, 360, 8), *range(360, 744, 16),
            *range(744, 937, 32), 937,
        )
    ),
}  # fmt: skip
"""By the width of a lock-time indicator, the least time that each of its values stands for."""


class Legacy(NamedTuple):
    """The observations of RTCM 3.0: a record for each satellite, in metres."""

    system: str
    header: BitLayout
    satellite: BitLayout
    modulus_m: float
    second_codes: tuple[str, ...]


def _legacy_header(time_bits: int) -> BitLayout:
    return BitLayout(f"type u12; station u12; time u{time_bits}; more u1; count u5; divergence_free u1; smoothing u3")


_GPS_L1: Final = "number u6; code u1; range u24 0.02; phase s20 0.0005; lock u7; whole u8; strength u8 0.25"
_GLONASS_L1: Final = (
    "number u6; code u1; channel u5; range u25 0.02; phase s20 0.0005; lock u7; whole u7; strength u8 0.25"
)
_L2: Final = "code2 u2; range2 s14 0.02; phase2 s20 0.0005; lock2 u7; strength2 u8 0.25"
FIRST_CODES: Final = ("1C", "1P")
FIRST_LEGACY_SBAS: Final = 40  # PRN 120
LEGACY: Final = {
    1002: Legacy("G", _legacy_header(30), BitLayout(_GPS_L1), 299_792.458, ()),
    1004: Legacy("G", _legacy_header(30), BitLayout(f"{_GPS_L1}; {_L2}"), 299_792.458, ("2X", "2P", "2D", "2W")),
    1010: Legacy("R", _legacy_header(27), BitLayout(_GLONASS_L1), 599_584.916, ()),
    1012: Legacy("R", _legacy_header(27), BitLayout(f"{_GLONASS_L1}; {_L2}"), 599_584.916, ("2C", "2P", "2P", "2P")),
}
WITHOUT_WHOLE_RANGES: Final = frozenset(
    {1001, 1003, 1009, 1011, *(10 * code + level for code in MSM_SYSTEMS for level in (1, 2, 3))}
)

_POSITION: Final = """type u12; station u12; frame_year u6; gps u1; glonass u1; galileo u1; virtual u1; x s38 0.0001;
    one_oscillator u1; reserved u1; y s38 0.0001; quarter_cycle u2; z s38 0.0001"""
POSITIONS: Final = {1005: BitLayout(_POSITION), 1006: BitLayout(f"{_POSITION}; height u16 0.0001")}
"""Of the antenna's reference point."""
DESCRIPTORS: Final = {
    1007: ("antenna_type",),
    1008: ("antenna_type", "antenna_serial"),
    1033: ("antenna_type", "antenna_serial", "receiver_type", "receiver_firmware", "receiver_serial"),
}
"""Texts that follow the type and station, each after its length. One byte for the set-up follows the first."""
DATE_TYPE: Final = 1013
DATE: Final = BitLayout("type u12; station u12; mjd u16; seconds u17; count u5; leap_s u8")
LEAP_UNKNOWN: Final = 255


class Ephemeris(NamedTuple):
    system: str
    message: str
    layout: BitLayout


_GALILEO: Final = """type u12; number u6; week u12; iode u10; ura u8; i_dot s14 2^-43*sc; toc u14 60; af2 s6 2^-59;
    af1 s21 2^-46; af0 s31 2^-34; crs s16 2^-5; delta_n s16 2^-43*sc; m0 s32 2^-31*sc; cuc s16 2^-29; e u32 2^-33;
    cus s16 2^-29; sqrt_a u32 2^-19; toe u14 60; cic s16 2^-29; omega0 s32 2^-31*sc; cis s16 2^-29; i0 s32 2^-31*sc;
    crc s16 2^-5; omega s32 2^-31*sc; omega_dot s24 2^-43*sc; tgd s10 2^-32"""
_LNAV_ORBIT: Final = """crs s16 2^-5; delta_n s16 2^-43*sc; m0 s32 2^-31*sc; cuc s16 2^-29; e u32 2^-33; cus s16 2^-29;
    sqrt_a u32 2^-19; toe u16 16; cic s16 2^-29; omega0 s32 2^-31*sc; cis s16 2^-29; i0 s32 2^-31*sc; crc s16 2^-5;
    omega s32 2^-31*sc; omega_dot s24 2^-43*sc"""
_LNAV_CLOCK: Final = "toc u16 16; af2 s8 2^-55; af1 s16 2^-43; af0 s22 2^-31"
_GLONASS_AXES: Final = "; ".join(f"v{a} m24 2^-20*1000; {a} m27 2^-11*1000; a{a} m5 2^-30*1000" for a in "xyz")
_EPHEMERIDES: Final = {
    (1019, "G", "LNAV"): f"""type u12; number u6; week u10; ura u4; sources u2; i_dot s14 2^-43*sc; iode u8;
        {_LNAV_CLOCK}; iodc u10; {_LNAV_ORBIT}; tgd s8 2^-31; health u6; l2p_flag u1; long_fit u1""",
    (1020, "R", ""): f"""type u12; number u6; channel u5; almanac_health u2; p1 u2; hour u5; minute u6; second u1 30;
        health u1; p2 u1; toe u7 900; {_GLONASS_AXES}; p3 u1; af1 m11 2^-40; p u2; ln u1; af0 m22 2^-30*-1;
        delta_tau m5; age_days u5; p4 u1; ft u4; day u11; modernised u2; has_period u1; almanac_day u11; tau_c m32;
        period u5; tau_gps m22; ln5 u1; reserved u7""",
    (1041, "I", "LNAV"): """type u12; number u6; week u10; af0 s22 2^-31; af1 s16 2^-43; af2 s8 2^-55; ura u4;
        toc u16 16; tgd s8 2^-31; delta_n s22 2^-41*sc; iode u8; reserved u10; health u2; cuc s15 2^-28; cus s15 2^-28;
        cic s15 2^-28; cis s15 2^-28; crc s15 2^-4; crs s15 2^-4; i_dot s14 2^-43*sc; m0 s32 2^-31*sc; toe u16 16;
        e u32 2^-33; sqrt_a u32 2^-19; omega0 s32 2^-31*sc; omega s32 2^-31*sc; omega_dot s22 2^-41*sc;
        i0 s32 2^-31*sc; spare u4""",
    (1042, "C", ""): """type u12; number u6; week u13; ura u4; i_dot s14 2^-43*sc; iode u5; toc u17 8; af2 s11 2^-66;
        af1 s22 2^-50; af0 s24 2^-33; iodc u5; crs s18 2^-6; delta_n s16 2^-43*sc; m0 s32 2^-31*sc; cuc s18 2^-31;
        e u32 2^-33; cus s18 2^-31; sqrt_a u32 2^-19; toe u17 8; cic s18 2^-31; omega0 s32 2^-31*sc; cis s18 2^-31;
        i0 s32 2^-31*sc; crc s18 2^-6; omega s32 2^-31*sc; omega_dot s24 2^-43*sc; tgd s10 1e-10; tgd2 s10 1e-10;
        health u1""",
    (1044, "J", "LNAV"): f"""type u12; number u4; {_LNAV_CLOCK}; iode u8; {_LNAV_ORBIT}; i_dot s14 2^-43*sc;
        sources u2; week u10; ura u4; health u6; tgd s8 2^-31; iodc u10; long_fit u1""",
    (1045, "E", "FNAV"): f"{_GALILEO}; e5a_health u3; reserved u7",
    (1046, "E", "INAV"): f"{_GALILEO}; tgd2 s10 2^-32; e5b_health u3; e1_health u3; reserved u2",
}
EPHEMERIDES: Final = {
    kind: Ephemeris(system, message, BitLayout(table)) for (kind, system, message), table in _EPHEMERIDES.items()
}
GALILEO_HEALTH_SHIFTS: Final = {"e1_health": 0, "e5a_health": 3, "e5b_health": 6}
"""Where RINEX's health field holds each signal's three bits."""
FIT_HOURS: Final = {"G": (4, 6), "J": (2, 4)}

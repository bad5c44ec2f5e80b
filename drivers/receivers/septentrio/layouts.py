"""SBF blocks as Septentrio's reference guides define them. Each layout starts behind the 8-byte header."""

from enum import IntEnum
from typing import Any, Final

from construct import Bytes, Float32l, Float64l, Int8sl, Int8ul, Int16ul, Int32sl, Int32ul, Padding

from ..decoded import named
from ..layout import Layout


class Block(IntEnum):
    """Named as on the receiver's command line."""

    MeasEpoch = 4027
    MeasExtra = 4000
    Meas3Ranges = 4109
    EndOfMeas = 5922
    PVTGeodetic = 4007
    PVTCartesian = 4006
    ReceiverTime = 5914
    xPPSOffset = 5911  # noqa: N815
    ReceiverStatus = 4014
    RFStatus = 4092
    ReceiverSetup = 5902
    GPSRawCA = 4017
    GLORawCA = 4026
    GALRawFNAV = 4022
    GALRawINAV = 4023
    GEORawL1 = 4020
    BDSRaw = 4047
    QZSRawL1CA = 4066
    NAVICRaw = 4093
    GPSNav = 5891
    GPSIon = 5893
    GPSUtc = 5894
    GLONav = 4004
    GLOTime = 4036
    GALNav = 4002
    GALIon = 4030
    GALUtc = 4031
    GALGstGps = 4032
    BDSNav = 4081
    BDSIon = 4120
    BDSUtc = 4121
    QZSNav = 4095
    GEONav = 5896


def _block(*fields: Any) -> Layout:
    return Layout("tow_ms" / Int32ul, "week" / Int16ul, *fields)


NO_TOW, NO_WEEK, NO_FLOAT, NO_BYTE, NO_DATE = 0xFFFF_FFFF, 0xFFFF, -2e10, 255, -128


def usable(value: float) -> bool:
    """False for the do-not-use value, and for what is no number."""
    return abs(value) < -NO_FLOAT


_SATELLITE_RUNS: Final = (
    ("G", 1, 37, 0), ("R", 38, 61, 37), ("R", 63, 68, 38), ("E", 71, 106, 70), ("S", 120, 140, 100),
    ("C", 141, 180, 140), ("J", 181, 187, 180), ("I", 191, 197, 190), ("S", 198, 215, 157), ("I", 216, 222, 208),
    ("C", 223, 245, 182),
)  # fmt: skip
SATELLITES: Final = {
    svid: (system, svid - offset) for system, first, last, offset in _SATELLITE_RUNS for svid in range(first, last + 1)
}
"""System and RINEX number by SVID. 62, a GLONASS satellite of unknown slot, is absent."""
SVIDS: Final = {satellite: svid for svid, satellite in SATELLITES.items()}
GLONASS_CHANNEL_OFFSET: Final = 8

SIGNALS: Final = {
    0: "G1C", 1: "G1W", 2: "G2W", 3: "G2L", 4: "G5Q", 5: "G1L",
    6: "J1C", 7: "J2L", 26: "J5Q", 32: "J1L", 33: "J1Z", 38: "J1E",
    8: "R1C", 9: "R1P", 10: "R2P", 11: "R2C", 12: "R3Q",
    13: "C1P", 14: "C5P", 28: "C2I", 29: "C7I", 30: "C6I", 34: "C7D",
    15: "I5A",
    17: "E1C", 19: "E6C", 20: "E5Q", 21: "E7Q", 22: "E8Q",
    24: "S1C", 25: "S5I",
}  # fmt: skip
SIGNAL_NUMBERS: Final = {signal: number for number, signal in SIGNALS.items()}
EXTENDED_SIGNAL: Final = 31
"""The signal's number is then 32 + the top five bits of another byte."""
FDMA_SIGNALS: Final = range(8, 12)
CODELESS_SIGNALS: Final = (1, 2)
"""Their C/N0 has no offset of 10 dB."""

TIME: Final = _block()
MEAS_EPOCH: Final = _block(*named(Int8ul, "masters master_size slave_size flags clock_jumps_ms"), Padding(1))
FLAG_MULTIPATH, FLAG_SMOOTHED, FLAG_STEERED, FLAG_E6B, FLAG_SCRAMBLED = 1, 2, 8, 64, 128
MASTER: Final = Layout(
    *named(Int8ul, "channel type svid range_high"), "range_low" / Int32ul, "doppler" / Int32sl,
    "carrier_low" / Int16ul, "carrier_high" / Int8sl, "cn0" / Int8ul, "lock_s" / Int16ul, *named(Int8ul, "info slaves"),
)  # fmt: skip
SLAVE: Final = Layout(
    *named(Int8ul, "type lock_s cn0 offsets_high"), "carrier_high" / Int8sl, "info" / Int8ul,
    *named(Int16ul, "range_low carrier_low doppler_low"),
)  # fmt: skip
INFO_HALF_CYCLE: Final = 4
# The most negative value of each signed quantity means "do not use".
NO_DOPPLER, NO_CARRIER, NO_RANGE_OFFSET, NO_DOPPLER_OFFSET = -(1 << 31), -(1 << 23), -(1 << 18), -(1 << 20)
LONGEST_MASTER_LOCK_S, LONGEST_SLAVE_LOCK_S = 65_534, 254

MEAS_EXTRA: Final = _block("count" / Int8ul, "size" / Int8ul, "doppler_variance_factor" / Float32l)
EXTRA: Final = Layout(
    "channel" / Int8ul, "type" / Int8ul, Padding(4), *named(Int16ul, "code_variance carrier_variance lock_s"),
    Padding(3), "misc" / Int8ul,
)  # fmt: skip

PVT: Final = _block(
    "mode" / Int8ul, "error" / Int8ul, *named(Float64l, "latitude longitude height"),
    *named(Float32l, "undulation north_m_s east_m_s up_m_s course"), "bias_ms" / Float64l, "drift_ppm" / Float32l,
    *named(Int8ul, "time_system datum satellites"),
)  # fmt: skip
"""PVTGeodetic. PVTCartesian differs only in the meaning of position and velocity."""
PVT_SIZE: Final = 88
PVT_STAND_ALONE, PVT_FIXED = 1, 3

RECEIVER_TIME: Final = _block(*named(Int8sl, "year month day hour minute second leap_s"), "sync" / Int8ul)
SYNCHRONISED: Final = 7
PPS_OFFSET: Final = _block("age_s" / Int8ul, "scale" / Int8ul, "offset_ns" / Float32l)
TIME_SYSTEMS_OF_A_GPS_PULSE: Final = (0, 100)
"""GPS, and AtomiChron, which takes the pulse with it."""
PPS_SCALES: Final = {"GPS": 1, "UTC": 2, "RxClock": 3, "GLONASS": 4, "Galileo": 5, "BeiDou": 6}

STATUS: Final = _block(
    "cpu_load" / Int8ul, "external_error" / Int8ul, *named(Int32ul, "uptime_s state error"),
    *named(Int8ul, "front_ends front_end_size commands temperature"),
)  # fmt: skip
STATE_ANTENNA_CURRENT, STATE_EXTERNAL_FREQUENCY, STATE_EXTERNAL_PULSE, STATE_SYNC_SHIFT = 2, 4, 8, 4
ERROR_ANTENNA_OVERCURRENT: Final = 32
TEMPERATURE_OFFSET: Final = 100

RF_STATUS: Final = _block("bands" / Int8ul, "size" / Int8ul, "flags" / Int8ul, Padding(3))
RF_BAND: Final = Layout("frequency_hz" / Int32ul, "width_khz" / Int16ul, "info" / Int8ul, Padding(1))
RF_NOT_MITIGATED: Final = 8

SETUP: Final = _block(
    Padding(2), "marker" / Bytes(60), *named(Bytes(20), "marker_number observer"), "agency" / Bytes(40),
    *named(Bytes(20), "serial name version antenna_serial antenna_type"), *named(Float32l, "up east north"),
    "marker_type" / Bytes(20), *named(Bytes(40), "gnss_firmware product"), Padding(56),
)  # fmt: skip

PAGE: Final = _block(*named(Int8ul, "svid crc_passed corrected_bits source frequency channel"))

_KEPLER_TAIL: Final = (
    "toc" / Int32ul, *named(Float32l, "af2 af1 af0 crs delta_n"), "m0" / Float64l, "cuc" / Float32l, "e" / Float64l,
    "cus" / Float32l, "sqrt_a" / Float64l, "toe" / Int32ul, "cic" / Float32l, "omega0" / Float64l, "cis" / Float32l,
    "i0" / Float64l, "crc" / Float32l, "omega" / Float64l, *named(Float32l, "omega_dot i_dot"),
    *named(Int16ul, "toc_week toe_week"),
)  # fmt: skip
GPS_NAV: Final = _block(
    "svid" / Int8ul, Padding(3), *named(Int8ul, "sources ura health l2p_flag"), "iodc" / Int16ul,
    *named(Int8ul, "iode iode3 long_fit"), Padding(1), "tgd" / Float32l, *_KEPLER_TAIL,
)  # fmt: skip
BDS_NAV: Final = _block(
    "svid" / Int8ul, Padding(3), *named(Int8ul, "ura health iodc iode"), Padding(2), *named(Float32l, "tgd tgd2"),
    *_KEPLER_TAIL,
)  # fmt: skip
GAL_NAV: Final = _block(
    "svid" / Int8ul, "source" / Int8ul, *named(Float64l, "sqrt_a m0 e i0 omega omega0"),
    *named(Float32l, "omega_dot i_dot delta_n cuc cus crc crs cic cis"), *named(Int32ul, "toe toc"),
    *named(Float32l, "af2 af1"), "af0" / Float64l, *named(Int16ul, "toe_week toc_week iode signal_health"), Padding(1),
    *named(Int8ul, "sisa_e5a sisa_e5b"), Padding(1), *named(Float32l, "tgd tgd2"),
)  # fmt: skip
GAL_INAV, GAL_FNAV = 2, 16
GLO_NAV: Final = _block(
    "svid" / Int8ul, "frequency" / Int8ul, *named(Float64l, "x y z"),
    *named(Float32l, "vx vy vz ax ay az gamma tau delta_tau"), "toe" / Int32ul, "toe_week" / Int16ul, Padding(2),
    *named(Int8ul, "age_days health"),
)  # fmt: skip
GEO_NAV: Final = _block(
    "svid" / Int8ul, Padding(1), *named(Int16ul, "iode ura"), "toe" / Int32ul,
    *named(Float64l, "x y z vx vy vz ax ay az"), *named(Float32l, "af0 af1"),
)  # fmt: skip
KLOBUCHAR: Final = _block("svid" / Int8ul, Padding(1), *named(Float32l, "a0 a1 a2 a3 b0 b1 b2 b3"))
GAL_ION: Final = _block("svid" / Int8ul, Padding(1), *named(Float32l, "a0 a1 a2"))
_LEAP: Final = ("leap_s" / Int8sl, "leap_week" / Int8ul, "leap_day" / Int8ul, "future_leap_s" / Int8sl)
_POLYNOMIAL: Final = ("svid" / Int8ul, Padding(1), "a1" / Float32l, "a0" / Float64l)
UTC: Final = _block(*_POLYNOMIAL, "reference_s" / Int32ul, "reference_week" / Int8ul, *_LEAP)
BDS_UTC: Final = _block(*_POLYNOMIAL, *_LEAP)
GAL_TO_GPS: Final = _block(
    "svid" / Int8ul, Padding(1), *named(Float32l, "a1 a0"), "reference_s" / Int32ul, "reference_week" / Int8ul
)
GLO_TIME: Final = _block("svid" / Int8ul, Padding(5), "tau_gps" / Float32l, "tau_c" / Float64l)

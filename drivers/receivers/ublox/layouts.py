"""UBX messages: their numbers, payloads and flags. A `_BLOCK` repeats after the layout of the same name."""

from enum import IntEnum
from typing import Final

from construct import Bytes, Float32l, Float64l, Int8sl, Int8ul, Int16sl, Int16ul, Int32sl, Int32ul, Padding

from ..layout import Layout


class Message(IntEnum):
    """Class in the high byte, id in the low."""

    NAV_SOL = 0x0106
    NAV_PVT = 0x0107
    NAV_TIMEGPS = 0x0120
    NAV_TIMEUTC = 0x0121
    NAV_CLOCK = 0x0122
    NAV_TIMELS = 0x0126
    NAV_SAT = 0x0135
    NAV_EOE = 0x0161
    RXM_RAW = 0x0210
    RXM_SFRB = 0x0211
    RXM_SFRBX = 0x0213
    RXM_RAWX = 0x0215
    ACK_NAK = 0x0500
    ACK_ACK = 0x0501
    CFG_PRT = 0x0600
    CFG_MSG = 0x0601
    CFG_RATE = 0x0608
    CFG_ANT = 0x0613
    CFG_TP5 = 0x0631
    CFG_ITFM = 0x0639
    CFG_TMODE2 = 0x063D
    CFG_VALSET = 0x068A
    CFG_VALGET = 0x068B
    MON_VER = 0x0A04
    MON_HW = 0x0A09
    MON_COMMS = 0x0A36
    MON_RF = 0x0A38
    AID_HUI = 0x0B02
    AID_EPH = 0x0B31
    TIM_TP = 0x0D01
    SEC_UNIQID = 0x2703


SYSTEMS: Final = {0: "G", 1: "S", 2: "E", 3: "C", 5: "J", 6: "R", 7: "I"}
"""By gnss_id."""
GNSS_IDS: Final = {system: gnss_id for gnss_id, system in SYSTEMS.items()}
SBAS_NUMBER_OFFSET: Final = 100  # sv_id − RINEX number; for the other systems they are equal
GLONASS_CHANNEL_OFFSET: Final = 7  # freq_id − channel
UNKNOWN_SLOT: Final = 255

SIGNALS: Final = {
    "G": {0: "1C", 3: "2L", 4: "2S", 6: "5I", 7: "5Q"},
    "S": {0: "1C"},
    "E": {0: "1C", 1: "1B", 3: "5I", 4: "5Q", 5: "7I", 6: "7Q", 8: "6B", 9: "6C"},
    "C": {0: "2I", 1: "2I", 2: "7I", 3: "7I", 4: "6I", 5: "1P", 6: "1D", 7: "5P", 8: "5D", 10: "6I"},
    "J": {0: "1C", 1: "1Z", 4: "2S", 5: "2L", 8: "5I", 9: "5Q", 12: "1E"},
    "R": {0: "1C", 2: "2C"},
    "I": {0: "5A"},
}
"""RINEX band and attribute by sig_id. BeiDou's 1, 3 and 10 are those of the geostationary satellites."""

# fmt: off
RXM_RAWX: Final = Layout(
    "tow_s" / Float64l, "week" / Int16ul, "leap_s" / Int8sl, "blocks" / Int8ul, "status" / Int8ul,
    "version" / Int8ul, Padding(2),
)
RXM_RAWX_BLOCK: Final = Layout(
    "range_m" / Float64l, "phase_cycles" / Float64l, "doppler_hz" / Float32l, "gnss_id" / Int8ul, "sv_id" / Int8ul,
    "sig_id" / Int8ul, "freq_id" / Int8ul, "lock_ms" / Int16ul, "cno" / Int8ul, "range_sigma" / Int8ul,
    "phase_sigma" / Int8ul, "doppler_sigma" / Int8ul, "tracking" / Int8ul, Padding(1),
)
RAWX_LEAP_KNOWN: Final = 1
RAWX_CLOCK_RESET: Final = 2
TRACKING_RANGE_VALID: Final = 1
TRACKING_PHASE_VALID: Final = 2
TRACKING_HALF_CYCLE_RESOLVED: Final = 4
TRACKING_HALF_CYCLE_SUBTRACTED: Final = 8

RXM_SFRBX: Final = Layout(
    "gnss_id" / Int8ul, "sv_id" / Int8ul, "sig_id" / Int8ul, "freq_id" / Int8ul, "words" / Int8ul,
    "channel" / Int8ul, "version" / Int8ul, Padding(1),
)

# Before generation 8. Here sv_id is the PRN of GPS or SBAS, and RXM_SFRB is followed by ten words.
RXM_RAW: Final = Layout("tow_ms" / Int32sl, "week" / Int16sl, "blocks" / Int8ul, Padding(1))
RXM_RAW_BLOCK: Final = Layout(
    "phase_cycles" / Float64l, "range_m" / Float64l, "doppler_hz" / Float32l, "sv_id" / Int8ul,
    "quality" / Int8sl, "cno" / Int8sl, "loss_of_lock" / Int8ul,
)
RXM_SFRB: Final = Layout("channel" / Int8ul, "sv_id" / Int8ul)

# Describes the next pulse: ideal pulse time = actual pulse time + q_err_ps. tow_sub_ms counts 2⁻³² ms.
TIM_TP: Final = Layout(
    "tow_ms" / Int32ul, "tow_sub_ms" / Int32ul, "q_err_ps" / Int32sl, "week" / Int16ul, "flags" / Int8ul,
    "reference" / Int8ul,
)
TP_UTC_BASE: Final = 1
TP_UTC_KNOWN: Final = 2
TP_Q_ERR_INVALID: Final = 16
TP_NOT_LOCKED: Final = 32

NAV_CLOCK: Final = Layout(
    "tow_ms" / Int32ul, "bias_ns" / Int32sl, "drift_ns_per_s" / Int32sl, "time_accuracy_ns" / Int32ul,
    "frequency_accuracy_ps_per_s" / Int32ul,
)
NAV_TIMEGPS: Final = Layout(
    "tow_ms" / Int32ul, "fraction_ns" / Int32sl, "week" / Int16sl, "leap_s" / Int8sl, "valid" / Int8ul,
    "time_accuracy_ns" / Int32ul,
)
NAV_TIMEUTC: Final = Layout(
    "tow_ms" / Int32ul, "time_accuracy_ns" / Int32ul, "nanosecond" / Int32sl, "year" / Int16ul, "month" / Int8ul,
    "day" / Int8ul, "hour" / Int8ul, "minute" / Int8ul, "second" / Int8ul, "valid" / Int8ul,
)
TIME_TOW_VALID: Final = 1
TIME_WEEK_VALID: Final = 2
TIME_LEAP_VALID: Final = 4

# leap_source: 0 the firmware's default, 1 to 5 satellites (2 is GPS), 6 and 7 given by the user, 255 unknown.
NAV_TIMELS: Final = Layout(
    "tow_ms" / Int32ul, "version" / Int8ul, Padding(3), "leap_source" / Int8ul, "leap_s" / Int8sl,
    "change_source" / Int8ul, "change_s" / Int8sl, "seconds_to_event" / Int32sl, "event_week" / Int16ul,
    "event_day" / Int16ul, Padding(3), "valid" / Int8ul,
)
LAST_BROADCAST_LEAP_SOURCE: Final = 5
NAV_PVT: Final = Layout(
    "tow_ms" / Int32ul, "year" / Int16ul, "month" / Int8ul, "day" / Int8ul, "hour" / Int8ul, "minute" / Int8ul,
    "second" / Int8ul, "valid" / Int8ul, "time_accuracy_ns" / Int32ul, "nanosecond" / Int32sl, "fix" / Int8ul,
    "flags" / Int8ul, "flags2" / Int8ul, "satellites" / Int8ul, "longitude_e7" / Int32sl, "latitude_e7" / Int32sl,
    "height_mm" / Int32sl, "height_msl_mm" / Int32sl, "horizontal_accuracy_mm" / Int32ul,
    "vertical_accuracy_mm" / Int32ul, Padding(28), "pdop_e2" / Int16ul, Padding(14),
)
NAV_SOL: Final = Layout(
    "tow_ms" / Int32ul, "fraction_ns" / Int32sl, "week" / Int16sl, "fix" / Int8ul, "flags" / Int8ul,
    "x_cm" / Int32sl, "y_cm" / Int32sl, "z_cm" / Int32sl, "position_accuracy_cm" / Int32ul, Padding(16),
    "pdop_e2" / Int16ul, Padding(1), "satellites" / Int8ul, Padding(4),
)
SOL_TIME_VALID: Final = 12
NAV_SAT: Final = Layout("tow_ms" / Int32ul, "version" / Int8ul, "blocks" / Int8ul, Padding(2))
NAV_SAT_BLOCK: Final = Layout(
    "gnss_id" / Int8ul, "sv_id" / Int8ul, "cno" / Int8ul, "elevation_deg" / Int8sl, "azimuth_deg" / Int16sl,
    "residual_dm" / Int16sl, "flags" / Int32ul,
)
SAT_USED: Final = 8
NAV_EOE: Final = Layout("tow_ms" / Int32ul)

# The jamming state (1 none, 2 warning, 3 critical) is in bits 0 and 1 of MON-RF's flags, 2 and 3 of MON-HW's.
MON_RF: Final = Layout("version" / Int8ul, "blocks" / Int8ul, Padding(2))
MON_RF_BLOCK: Final = Layout(
    "block" / Int8ul, "flags" / Int8ul, "antenna" / Int8ul, "antenna_power" / Int8ul, "self_test" / Int32ul,
    Padding(4), "noise" / Int16ul, "agc" / Int16ul, "jamming" / Int8ul, Padding(7),
)
MON_HW: Final = Layout(
    Padding(16), "noise" / Int16ul, "agc" / Int16ul, "antenna" / Int8ul, "antenna_power" / Int8ul,
    "flags" / Int8ul, Padding(22), "jamming" / Int8ul, Padding(14),
)
ANTENNA_OK: Final = 2
ANTENNA_SHORT: Final = 3
ANTENNA_OPEN: Final = 4
MON_COMMS: Final = Layout("version" / Int8ul, "ports" / Int8ul, "flags" / Int8ul, Padding(5))
COMMS_PORT_SHIFT: Final = 2  # three bits: one more than the number of the port that it came through, or 0
MON_VER: Final = Layout("software" / Bytes(30), "hardware" / Bytes(10))
MON_VER_BLOCK: Final = Layout("extension" / Bytes(30))
SEC_UNIQID: Final = Layout("version" / Int8ul, Padding(3))  # then five bytes, or six in version 2

CFG_VALSET: Final = Layout("version" / Int8ul, "layers" / Int8ul, Padding(2))  # a mask: 1 RAM, 2 battery, 4 flash
CFG_VALGET: Final = Layout("version" / Int8ul, "layer" / Int8ul, "position" / Int16ul)  # a number: 0 RAM, 7 default
CFG_MSG: Final = Layout("message_class" / Int8ul, "message_id" / Int8ul)  # then this port's rate, or six ports'
CFG_RATE: Final = Layout("interval_ms" / Int16ul, "cycles" / Int16ul, "time_reference" / Int16ul)
CFG_PRT: Final = Layout(
    "port" / Int8ul, Padding(1), "tx_ready" / Int16ul, "mode" / Int32ul, "baud" / Int32ul,
    "protocols_in" / Int16ul, "protocols_out" / Int16ul, "flags" / Int16ul, Padding(2),
)
PORT_UART1: Final = 1
PORT_UART2: Final = 2
PORT_USB: Final = 3
PROTOCOL_UBX: Final = 1
PROTOCOL_NMEA: Final = 2
CFG_TP5: Final = Layout(
    "pulse" / Int8ul, "version" / Int8ul, Padding(2), "cable_delay_ns" / Int16sl, "rf_delay_ns" / Int16sl,
    "period_us" / Int32ul, "locked_period_us" / Int32ul, "length_us" / Int32ul, "locked_length_us" / Int32ul,
    "user_delay_ns" / Int32sl, "flags" / Int32ul,
)
TP5_RISING_ON_THE_SECOND: Final = 0x77  # active, locked to GNSS, a period and a length, aligned, rising
TP5_GRID_SHIFT: Final = 7  # four bits: 0 UTC, 1 GPS
CFG_ITFM: Final = Layout("thresholds" / Bytes(3), "flags" / Int8ul, "more" / Int32ul)
ITFM_ENABLED: Final = 0x80
CFG_ANT: Final = Layout("flags" / Int16ul, "pins" / Int16ul)
ANT_DETECTS_SHORT_AND_OPEN: Final = 6
CFG_TMODE2: Final = Layout(
    "mode" / Int8ul, Padding(1), "flags" / Int16ul, "x_cm" / Int32sl, "y_cm" / Int32sl, "z_cm" / Int32sl,
    "accuracy_mm" / Int32ul, "survey_s" / Int32ul, "survey_limit_mm" / Int32ul,
)
# fmt: on

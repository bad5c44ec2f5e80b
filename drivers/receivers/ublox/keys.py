"""The configuration items of generation 9, and how CFG-VALSET and CFG-VALGET carry them."""

from collections.abc import Mapping
from enum import IntEnum
from typing import Final

from .layouts import Message


class Key(IntEnum):
    """Named as in the maker's manual, less `CFG-`."""

    RATE_MEAS = 0x30210001
    RATE_NAV = 0x30210002
    RATE_TIMEREF = 0x20210003
    NAVSPG_DYNMODEL = 0x20110021
    TMODE_MODE = 0x20030001
    TMODE_POS_TYPE = 0x20030002
    TMODE_ECEF_X = 0x40030003
    TMODE_ECEF_Y = 0x40030004
    TMODE_ECEF_Z = 0x40030005
    TMODE_ECEF_X_HP = 0x20030006
    TMODE_ECEF_Y_HP = 0x20030007
    TMODE_ECEF_Z_HP = 0x20030008
    TMODE_FIXED_POS_ACC = 0x4003000F
    TP_ANT_CABLEDELAY = 0x30050001
    TP_PERIOD_TP1 = 0x40050002
    TP_PERIOD_LOCK_TP1 = 0x40050003
    TP_LEN_TP1 = 0x40050004
    TP_LEN_LOCK_TP1 = 0x40050005
    TP_USER_DELAY_TP1 = 0x40050006
    TP_TP1_ENA = 0x10050007
    TP_SYNC_GNSS_TP1 = 0x10050008
    TP_USE_LOCKED_TP1 = 0x10050009
    TP_ALIGN_TO_TOW_TP1 = 0x1005000A
    TP_POL_TP1 = 0x1005000B
    TP_TIMEGRID_TP1 = 0x2005000C
    TP_PULSE_DEF = 0x20050023
    TP_PULSE_LENGTH_DEF = 0x20050030
    ITFM_ENABLE = 0x1041000D
    HW_ANT_CFG_SHORTDET = 0x10A3002F
    HW_ANT_CFG_OPENDET = 0x10A30031
    UART1_BAUDRATE = 0x40520001
    UART2_BAUDRATE = 0x40530001
    UART1OUTPROT_UBX = 0x10740001
    UART1OUTPROT_NMEA = 0x10740002
    UART2OUTPROT_UBX = 0x10760001
    UART2OUTPROT_NMEA = 0x10760002
    USBOUTPROT_UBX = 0x10780001
    USBOUTPROT_NMEA = 0x10780002


I2C_RATE_KEYS: Final = {
    Message.RXM_RAWX: 0x209102A4,
    Message.RXM_SFRBX: 0x20910231,
    Message.TIM_TP: 0x2091017D,
    Message.NAV_CLOCK: 0x20910065,
    Message.NAV_TIMEGPS: 0x20910047,
    Message.NAV_TIMEUTC: 0x2091005B,
    Message.NAV_TIMELS: 0x20910060,
    Message.NAV_SAT: 0x20910015,
    Message.NAV_PVT: 0x20910006,
    Message.NAV_EOE: 0x2091015F,
    Message.MON_RF: 0x20910359,
}
"""The key of a message's rate on another port is this plus the port's number."""

SIGNAL_GROUP: Final = 0x1031FFFF
"""Asks for every switch of a signal or constellation that the firmware has."""
SYSTEM_KEYS: Final = {
    system: 0x10310000 + item
    for system, item in {"G": 0x1F, "S": 0x20, "E": 0x21, "C": 0x22, "J": 0x24, "R": 0x25, "I": 0x26}.items()
}
BAND_KEYS: Final = {
    band: 0x10310000 + item
    for band, item in {
        "G1": 0x01, "G2": 0x03, "G5": 0x04, "E1": 0x07, "E5": 0x09, "E7": 0x0A, "E6": 0x0B, "C2": 0x0D, "C7": 0x0E,
        "C1": 0x0F, "C6": 0x10, "C5": 0x28, "J1": 0x12, "J2": 0x15, "J5": 0x17, "R1": 0x18, "R2": 0x1A, "I5": 0x1D,
        "S1": 0x05,
    }.items()
}  # fmt: skip
"""By system letter and RINEX band."""
L5_HEALTH_OVERRIDE: Final = 0x10320001
"""GPS still flags L5 as unhealthy. With this, L5 takes the health of L1; without it, L5 is not tracked."""

_SIGNED: Final = {key for key in Key if "ECEF" in key.name or "DELAY" in key.name}
_SIZES: Final = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8}


def pack_items(items: Mapping[int, int]) -> bytes:
    return b"".join(
        key.to_bytes(4, "little") + value.to_bytes(_SIZES[key >> 28 & 7], "little", signed=key in _SIGNED)
        for key, value in items.items()
    )


def unpack_items(data: bytes) -> dict[int, int]:
    """Raises ValueError unless the data are whole pairs of key and value."""
    items = {}
    position = 0
    while position < len(data):
        key = int.from_bytes(data[position : position + 4], "little")
        size = _SIZES.get(key >> 28 & 7, len(data))
        position += 4 + size
        if position > len(data):
            raise ValueError(f"the item with key {key:#010x} is malformed")
        items[key] = int.from_bytes(data[position - size : position], "little", signed=key in _SIGNED)
    return items

"""A u-blox receiver's configuration: items in layers, which the older CFG messages read and write as well."""

from collections.abc import Callable, Mapping
from typing import Final

from ....drivers.receivers.layout import Layout
from ....drivers.receivers.ublox import layouts
from ....drivers.receivers.ublox.keys import (
    BAND_KEYS,
    I2C_RATE_KEYS,
    L5_HEALTH_OVERRIDE,
    SYSTEM_KEYS,
    Key,
    pack_items,
    unpack_items,
)
from ....drivers.receivers.ublox.layouts import Message

SENTENCES: Final = {
    0xF004: "RMC",
    0xF005: "VTG",
    0xF000: "GGA",
    0xF002: "GSA",
    0xF003: "GSV",
    0xF001: "GLL",
    0xF008: "ZDA",
}
"""By the class and id that CFG-MSG gives them, in the order of sending."""

_RATE_KEYS: Final[dict[int, int]] = {
    **{int(message): key for message, key in I2C_RATE_KEYS.items()},
    **{
        message: 0x20910000 + item
        for message, item in zip(SENTENCES, (0xAB, 0xB0, 0xBA, 0xBF, 0xC4, 0xC9, 0xD8), strict=True)
    },
    Message.MON_HW: 0x209101B4,
    Message.NAV_SOL: 0x20910001,
}
_PORTS: Final = 5
_OUTPUT_KEYS: Final = {port: 0x10720001 + 0x20000 * port for port in range(_PORTS)}  # UBX; NMEA is the next key
_BAUD_KEYS: Final = {layouts.PORT_UART1: Key.UART1_BAUDRATE, layouts.PORT_UART2: Key.UART2_BAUDRATE}
_MONITORS: Final = (Key.ITFM_ENABLE, Key.HW_ANT_CFG_SHORTDET, Key.HW_ANT_CFG_OPENDET)
_SECOND_BANDS: Final = [key for band, key in BAND_KEYS.items() if band[1] in "567" or band in ("G2", "J2", "R2")]
_LEFT_BY_OTHERS: Final[dict[int, int]] = {
    Key.TP_POL_TP1: 0,
    Key.TP_ANT_CABLEDELAY: 120,
    Key.TP_USER_DELAY_TP1: 30,
    Key.RATE_MEAS: 5000,
    Key.TMODE_MODE: 1,
    **dict.fromkeys(_SECOND_BANDS, 0),
}
_SURVEY_DURATION, _SURVEY_LIMIT = 0x40030010, 0x40030011
_FACTORY: Final[dict[int, int]] = {
    **dict.fromkeys([*Key, _SURVEY_DURATION, _SURVEY_LIMIT], 0),
    **{
        key + port: int(message in SENTENCES and SENTENCES[message] != "ZDA")
        for message, key in _RATE_KEYS.items()
        for port in range(_PORTS)
    },
    **{key + protocol: int(port != layouts.PORT_UART2) for port, key in _OUTPUT_KEYS.items() for protocol in (0, 1)},
    Key.RATE_MEAS: 1000,
    Key.RATE_NAV: 1,
    Key.RATE_TIMEREF: 1,
    Key.TP_ANT_CABLEDELAY: 50,
    Key.TP_PERIOD_TP1: 1_000_000,
    Key.TP_PERIOD_LOCK_TP1: 1_000_000,
    Key.TP_LEN_LOCK_TP1: 100_000,
    Key.TP_PULSE_LENGTH_DEF: 1,
    **dict.fromkeys([Key.TP_TP1_ENA, Key.TP_SYNC_GNSS_TP1, Key.TP_USE_LOCKED_TP1, Key.TP_ALIGN_TO_TOW_TP1], 1),
    Key.TP_POL_TP1: 1,
    L5_HEALTH_OVERRIDE: 1,
}
_STREAMED: Final = (
    Message.RXM_RAWX, Message.RXM_SFRBX, Message.TIM_TP, Message.NAV_CLOCK, Message.NAV_PVT, Message.NAV_TIMEGPS,
    Message.NAV_TIMELS, Message.NAV_EOE,
)  # fmt: skip

_RAM, _BATTERY, _FLASH, _DEFAULT = 0, 1, 2, 7
_ITEMS_PER_MESSAGE: Final = 64
_EIGHT_BITS_NO_PARITY: Final = 0x8C0

# What each older message holds: its layout, and the item behind each field.
_OLDER: Final[dict[int, tuple[Layout, dict[str, int]]]] = {
    Message.CFG_RATE: (
        layouts.CFG_RATE,
        {"interval_ms": Key.RATE_MEAS, "cycles": Key.RATE_NAV, "time_reference": Key.RATE_TIMEREF},
    ),
    Message.CFG_TP5: (
        layouts.CFG_TP5,
        {
            "cable_delay_ns": Key.TP_ANT_CABLEDELAY,
            "period_us": Key.TP_PERIOD_TP1,
            "locked_period_us": Key.TP_PERIOD_LOCK_TP1,
            "length_us": Key.TP_LEN_TP1,
            "locked_length_us": Key.TP_LEN_LOCK_TP1,
            "user_delay_ns": Key.TP_USER_DELAY_TP1,
        },
    ),
    Message.CFG_TMODE2: (
        layouts.CFG_TMODE2,
        {
            "mode": Key.TMODE_MODE,
            "flags": Key.TMODE_POS_TYPE,
            "x_cm": Key.TMODE_ECEF_X,
            "y_cm": Key.TMODE_ECEF_Y,
            "z_cm": Key.TMODE_ECEF_Z,
            "accuracy_mm": Key.TMODE_FIXED_POS_ACC,
            "survey_s": _SURVEY_DURATION,
            "survey_limit_mm": _SURVEY_LIMIT,
        },
    ),
}
_PULSE_FLAGS: Final = (
    Key.TP_TP1_ENA, Key.TP_SYNC_GNSS_TP1, Key.TP_USE_LOCKED_TP1, Key.TP_PULSE_DEF, Key.TP_PULSE_LENGTH_DEF,
    Key.TP_ALIGN_TO_TOW_TP1, Key.TP_POL_TP1,
)  # fmt: skip


class RefusedError(Exception):
    """The receiver answers ACK-NAK, and nothing of the message is applied."""


class Settings:
    def __init__(self, port: int, baud: int, signals: tuple[str, ...], lacks: frozenset[int]) -> None:
        """`lacks` holds the messages and keys that the model does not have."""
        self._port, self._signals, self._lacks = port, signals, lacks
        bands = {signal[:2] for signal in signals}
        systems = {key: int(any(band[0] == system for band in bands)) for system, key in SYSTEM_KEYS.items()}
        self._absent_signals = {key for band, key in BAND_KEYS.items() if band not in bands}
        absent_rates = {key + n for message, key in _RATE_KEYS.items() if message in lacks for n in range(_PORTS)}
        defaults = _FACTORY | dict.fromkeys(_BAUD_KEYS.values(), baud) | systems
        defaults |= {key: int(key not in self._absent_signals) for key in BAND_KEYS.values()}
        self._layers: dict[int, dict[int, int]] = {_RAM: {}, _BATTERY: {}, _FLASH: {}}
        self._layers[_DEFAULT] = {int(key): defaults[key] for key in sorted(defaults.keys() - absent_rates - lacks)}
        self._commands: dict[int, Callable[[bytes], bytes | None]] = {
            Message.CFG_VALSET: self._set_items,
            Message.CFG_VALGET: self._get_items,
            Message.CFG_MSG: self._message_rate,
            Message.CFG_PRT: self._port_settings,
            Message.CFG_ITFM: self._interference_monitor,
            Message.CFG_ANT: self._antenna_supervisor,
        }

    def __getitem__(self, key: int) -> int:
        return self._layers[_RAM][key]

    def load(self) -> None:
        """As at a start: what was saved, over the factory's values."""
        self._layers[_RAM] = self._layers[_DEFAULT] | self._layers[_FLASH] | self._layers[_BATTERY]

    def add_item(self, key: int, value: int) -> None:
        self._layers[_DEFAULT][key] = value

    def leave_factory(self, one_band: bool) -> None:
        """A real one starts with GPS L5 barred, and a model with L5 without its second band."""
        off = [L5_HEALTH_OVERRIDE, *_SECOND_BANDS * one_band]
        self._layers[_DEFAULT] |= dict.fromkeys(self._layers[_DEFAULT].keys() & off, 0)

    def save_unfit_settings(self) -> None:
        self._layers[_FLASH] |= _LEFT_BY_OTHERS

    def monitors(self) -> tuple[bool, ...]:
        """Whether jamming, a short and an open antenna are reported."""
        return tuple(bool(self._layers[_RAM].get(key)) for key in _MONITORS)

    def stream_raw_data(self) -> None:
        """In working memory only, so a reset undoes it."""
        rates = {_RATE_KEYS[message] + self._port: 1 for message in _STREAMED}
        self._store(rates | {_OUTPUT_KEYS[self._port] + 1: 0, Key.TP_ANT_CABLEDELAY: 0, Key.TP_TIMEGRID_TP1: 1})

    def baud(self) -> int | None:
        return self[_BAUD_KEYS[self._port]] if self._port in _BAUD_KEYS else None

    def speaks_ubx(self) -> bool:
        return bool(self[_OUTPUT_KEYS[self._port]])

    def periods_s(self) -> dict[int, int]:
        """Of each message that this port sends."""
        interval_s = self[Key.RATE_MEAS] * self[Key.RATE_NAV] // 1000
        rates = {message: self._layers[_RAM].get(key + self._port, 0) for message, key in _RATE_KEYS.items()}
        return {
            message: rate * (1 if message in (Message.RXM_SFRBX, Message.TIM_TP) else interval_s)
            for message, rate in rates.items()
            if rate and self[_OUTPUT_KEYS[self._port] + (message in SENTENCES)]
        }

    def signals(self) -> tuple[str, ...]:
        on = (s for s in self._signals if self[SYSTEM_KEYS[s[0]]] and self[BAND_KEYS[s[:2]]])
        return tuple(signal for signal in on if signal[:2] != "G5" or self[L5_HEALTH_OVERRIDE])

    def command(self, message: int, payload: bytes) -> bytes | None:
        """Obey a CFG message. A poll returns the payload of its answer."""
        if message in self._lacks or (message not in self._commands and message not in _OLDER):
            raise RefusedError
        return self._commands[message](payload) if message in self._commands else self._older(message, payload)

    def _store(self, items: Mapping[int, int], layers: int = 1) -> None:
        merged = self._layers[_RAM] | dict(items)
        # The emulator has one epoch a second, and must not seem to accept more.
        interval_ms = merged[Key.RATE_MEAS] * merged[Key.RATE_NAV]
        if len(merged) > len(self._layers[_RAM]) or not interval_ms or merged[Key.RATE_MEAS] % 1000:
            raise RefusedError
        if any(merged[key] for key in self._absent_signals) or not all(merged[key] for key in _BAUD_KEYS.values()):
            raise RefusedError
        for layer in (_RAM, _BATTERY, _FLASH):
            if layers >> layer & 1:
                self._layers[layer] |= items

    def _set_items(self, payload: bytes) -> None:
        try:
            items = unpack_items(payload[layouts.CFG_VALSET.size :])
        except ValueError:
            raise RefusedError from None
        if not 0 < len(items) <= _ITEMS_PER_MESSAGE:
            raise RefusedError
        self._store(items, layouts.CFG_VALSET.unpack(payload).layers)

    def _get_items(self, payload: bytes) -> bytes:
        start = layouts.CFG_VALGET.size
        if len(payload) <= start or len(payload) % 4:
            raise RefusedError
        request = layouts.CFG_VALGET.unpack(payload)
        layer = self._layers.get(request.layer, {})
        keys = []
        for at in range(start, len(payload), 4):
            asked = int.from_bytes(payload[at : at + 4], "little")
            matches = [key for key in self._layers[_DEFAULT] if _matches(asked, key)]
            if not matches:
                raise RefusedError
            keys += [key for key in matches if key in layer]
        page = keys[request.position : request.position + _ITEMS_PER_MESSAGE]
        if not page:
            raise RefusedError
        head = layouts.CFG_VALGET.pack(version=1, layer=request.layer, position=request.position)
        return head + pack_items({key: layer[key] for key in page})

    def _message_rate(self, payload: bytes) -> bytes | None:
        key = _RATE_KEYS.get(int.from_bytes(payload[:2]), 0)
        if key not in self._layers[_RAM] or len(payload) not in (2, 3, 8):
            raise RefusedError
        if len(payload) == 2:
            return payload + bytes([*(self[key + port] for port in range(_PORTS)), 0])
        ports = [self._port] if len(payload) == 3 else range(_PORTS)
        self._store({key + port: rate for port, rate in zip(ports, payload[2:], strict=False)})
        return None

    def _port_settings(self, payload: bytes) -> bytes | None:
        port = payload[0] if payload else self._port
        if port >= _PORTS or len(payload) not in (0, 1, layouts.CFG_PRT.size):
            raise RefusedError
        output, baud = _OUTPUT_KEYS[port], _BAUD_KEYS.get(port)
        if len(payload) <= 1:
            line = {"mode": _EIGHT_BITS_NO_PARITY, "baud": self[baud]} if baud else {}
            return layouts.CFG_PRT.pack(
                port=port, protocols_in=3, protocols_out=self[output] | self[output + 1] << 1, **line
            )
        given = layouts.CFG_PRT.unpack(payload)
        protocols = {output: given.protocols_out & 1, output + 1: given.protocols_out >> 1 & 1}
        self._store(protocols | ({baud: given.baud} if baud else {}))
        return None

    def _interference_monitor(self, payload: bytes) -> bytes | None:
        if not payload:
            flags = 0x2D | layouts.ITFM_ENABLED * self[Key.ITFM_ENABLE]
            return layouts.CFG_ITFM.pack(thresholds=b"\xf3\xac\x62", flags=flags, more=0x31E)
        if len(payload) != layouts.CFG_ITFM.size:
            raise RefusedError
        self._store({Key.ITFM_ENABLE: int(layouts.CFG_ITFM.unpack(payload).flags >= layouts.ITFM_ENABLED)})
        return None

    def _antenna_supervisor(self, payload: bytes) -> bytes | None:
        if not payload:
            return layouts.CFG_ANT.pack(
                flags=1 | self[Key.HW_ANT_CFG_SHORTDET] << 1 | self[Key.HW_ANT_CFG_OPENDET] << 2
            )
        if len(payload) != layouts.CFG_ANT.size:
            raise RefusedError
        self._store({Key.HW_ANT_CFG_SHORTDET: payload[0] >> 1 & 1, Key.HW_ANT_CFG_OPENDET: payload[0] >> 2 & 1})
        return None

    def _older(self, message: int, payload: bytes) -> bytes | None:
        layout, keys = _OLDER[message]
        pulse = message == Message.CFG_TP5
        if not payload or (pulse and payload == b"\0"):
            values = {field: self[key] for field, key in keys.items()}
            if pulse:
                flags = sum(bool(self[key]) << bit for bit, key in enumerate(_PULSE_FLAGS))
                values |= {"version": 1, "flags": flags | self[Key.TP_TIMEGRID_TP1] << layouts.TP5_GRID_SHIFT}
            return layout.pack(**values)
        if len(payload) != layout.size or (pulse and payload[0]):
            raise RefusedError
        given = layout.unpack(payload)
        items = {key: getattr(given, field) for field, key in keys.items()}
        if pulse:
            items |= {key: given.flags >> bit & 1 for bit, key in enumerate(_PULSE_FLAGS)}
            items[Key.TP_TIMEGRID_TP1] = given.flags >> layouts.TP5_GRID_SHIFT & 15
        elif message == Message.CFG_TMODE2:
            items[Key.TMODE_POS_TYPE] &= 1
        self._store(items)
        return None


def _matches(asked: int, key: int) -> bool:
    """An item of all ones asks for its whole group, and a group of all ones for every group."""
    group = asked >> 16 & 0xFFF
    return asked == key or group == 0xFFF or (asked & 0xFFFF == 0xFFFF and group == key >> 16 & 0xFFF)

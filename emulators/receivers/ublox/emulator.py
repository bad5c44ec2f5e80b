"""The ZED-F9T, ZED-F9P and NEO-M8T, as seen on one of their ports."""

import functools
from typing import ClassVar, Final, Literal, NamedTuple

from ....core.time import MILLISECOND, SECOND
from ....drivers.receivers.ublox import layouts
from ....drivers.receivers.ublox.frames import UbxFramer, frame, messages
from ....drivers.receivers.ublox.keys import Key
from ....drivers.receivers.ublox.layouts import Message
from ....drivers.receivers.ublox.pages import sfrbx_payload
from ...laboratory.truth import Laboratory
from ..base import COMMAND_FAULTS, ReceiverEmulator, ReceiverOptions
from ..clock import ClockPolicy
from ..epoch import Epoch, Page
from ..sentences import sentences
from ._reports import Reports, signal_id
from ._settings import SENTENCES, RefusedError, Settings

_PORTS: Final = {"usb": layouts.PORT_USB, "uart1": layouts.PORT_UART1}
_USED_BAUD: Final = 460_800
_SIGNAL_PLAN: Final = 0x2031003A
_CFG_CLASS: Final = 0x06
_CFG_RST: Final = 0x0604
_FIXED_POSITION: Final = 2
_REPLY_DELAY: Final = 2 * MILLISECOND
_FRAME_TIMEOUT: Final = SECOND


class _Options(ReceiverOptions):
    port: Literal["usb", "uart1"] = "usb"
    """The receiver's port that the cable is on. A UART runs at the speed that is configured for it."""
    variant: str = ""
    """A sibling model or other firmware."""


class _Model(NamedTuple):
    version: tuple[str, ...]
    """Software, hardware and the extensions of MON-VER."""
    lacks: frozenset[int]
    """Messages and keys."""
    signals: tuple[str, ...] = ()
    """In place of the class's."""
    starts_on_one_band: bool = False


class _Ublox(ReceiverEmulator[_Options]):
    Options = _Options
    clock_policy: ClassVar[ClockPolicy] = "moves_epoch"
    faults = ReceiverEmulator.faults | COMMAND_FAULTS
    _variants: ClassVar[dict[str, _Model]]
    _factory_baud: ClassVar[int]

    def __init__(self, laboratory: Laboratory, name: str, options: _Options) -> None:
        super().__init__(laboratory, name, options)
        model = self.variant(self._variants, options.variant)
        self._version, self._lacks = model.version, model.lacks
        if model.signals and not (options.signals or options.observations):
            self.possible_signals = model.signals
        self._port = _PORTS[self.cabled_port(options.port, "uart1")]
        baud = (self.awkward and self.starting_baud) or (_USED_BAUD if options.used else self._factory_baud)
        self._settings = Settings(self._port, baud, self.possible_signals, self._lacks)
        if options.variant == "x20":
            self._settings.add_item(_SIGNAL_PLAN, 2)
        if (self.awkward or options.variant) and not options.streaming:
            self._settings.leave_factory(model.starts_on_one_band)
        if options.used:
            self._settings.save_unfit_settings()
        self._reports = Reports(laboratory, self.position)
        self._unique_id = self.random.bytes(5)
        self._framer = UbxFramer()
        self._last_input = 0
        self._periods_s: dict[int, int] = {}
        self._polled: set[int] = set()

    def can_report(self, signal: str) -> bool:
        return signal_id(signal) is not None

    def power_on(self, now: int) -> None:
        super().power_on(now)
        if self.options.streaming:
            self._settings.stream_raw_data()
            self._apply_settings()

    def restart(self, now: int) -> None:
        self._settings.load()
        self._apply_settings()

    def receive(self, data: bytes, now: int) -> None:
        if now - self._last_input > _FRAME_TIMEOUT:
            self._framer = UbxFramer()  # a frame that was never finished must not swallow the next
        self._last_input = now
        for message, payload in messages(self._framer.feed(data)):
            if fault := self.spoils(_names(message, payload), now):
                if fault == "unknown_command" and message >> 8 == _CFG_CLASS:
                    self.send(frame(Message.ACK_NAK, message.to_bytes(2)), now + _REPLY_DELAY)
            elif message == _CFG_RST and len(payload) == 4:
                self.reset(now)
            elif (reply := self._reply(message, payload)) and self._settings.speaks_ubx():
                self.send(reply, now + _REPLY_DELAY)

    def report(self, epoch: Epoch, now: int) -> None:
        reports, count = self._reports, epoch.second // SECOND
        reports.follow_clock(epoch)
        due = {message for message, period_s in self._periods_s.items() if not count % period_s} | self._polled
        self._polled.clear()
        if not epoch.measured:
            due.discard(Message.RXM_RAWX)
        parts = [frame(message, payload(epoch)) for message, payload in reports.payloads.items() if message in due]
        if Message.TIM_TP in due:
            on_utc = not self._settings[Key.TP_TIMEGRID_TP1]
            parts.append(frame(Message.TIM_TP, reports.next_pulse(epoch, self.pulse(epoch.second + SECOND), on_utc)))
        if Message.RXM_SFRBX in due:
            parts += [_page_frame(page) for page in self.pages(epoch)]
        parts += [sentences(kind, epoch, self.place) for message, kind in SENTENCES.items() if message in due]
        if parts:
            self.send(b"".join(parts), now)

    def _reply(self, message: int, payload: bytes) -> bytes:
        if message >> 8 == _CFG_CLASS:
            return self._configure(message, payload)
        if payload or message in self._lacks:
            return b""
        if message == Message.MON_VER:
            software, hardware, *extensions = (text.encode() for text in self._version)
            blocks = b"".join(layouts.MON_VER_BLOCK.pack(extension=text) for text in extensions)
            return frame(message, layouts.MON_VER.pack(software=software, hardware=hardware) + blocks)
        if message == Message.MON_COMMS:
            return frame(message, layouts.MON_COMMS.pack(flags=self._port + 1 << layouts.COMMS_PORT_SHIFT))
        if message == Message.SEC_UNIQID:
            return frame(message, layouts.SEC_UNIQID.pack(version=1) + self._unique_id)
        if (message in self._reports.payloads or message == Message.TIM_TP) and self._settings.speaks_ubx():
            self._polled.add(message)
        return b""

    def _configure(self, message: int, payload: bytes) -> bytes:
        answered = message.to_bytes(2)
        try:
            data = self._settings.command(message, payload)
        except RefusedError:
            return frame(Message.ACK_NAK, answered)
        self._apply_settings()
        return (b"" if data is None else frame(message, data)) + frame(Message.ACK_ACK, answered)

    def _apply_settings(self) -> None:
        settings = self._settings
        self.baud = settings.baud()
        self.track(settings.signals())
        self._periods_s = settings.periods_s()
        if self.awkward:
            self._reports.monitors = settings.monitors()
        self._reports.position_is_held = settings[Key.TMODE_MODE] == _FIXED_POSITION
        length_us = settings[Key.TP_LEN_LOCK_TP1 if settings[Key.TP_USE_LOCKED_TP1] else Key.TP_LEN_TP1]
        self.pulse_source = "solution" if settings[Key.TP_TP1_ENA] and length_us else "off"
        # A cable that the receiver allows for makes the pulse earlier. That the user delay does too is assumed.
        self.pulse_delay_s = -1e-9 * (settings[Key.TP_ANT_CABLEDELAY] + settings[Key.TP_USER_DELAY_TP1])
        if not settings[Key.TP_POL_TP1]:
            self.pulse_delay_s += length_us * 1e-6  # the rising edge then ends the pulse


def _names(message: int, payload: bytes) -> list[str]:
    """Of the message, and of the items in it."""
    names = [one.name for one in Message if one == message]
    if message in (Message.CFG_VALSET, Message.CFG_VALGET):
        names += [f"CFG-{key.name}" for key in Key if key.to_bytes(4, "little") in payload]
    return names


@functools.lru_cache(maxsize=1024)
def _page_frame(page: Page) -> bytes:
    """The pages that bear no time repeat every 30 s."""
    return frame(Message.RXM_SFRBX, sfrbx_payload(*page))


def _version(software: str, hardware: str, firmware: str, protocol: str, module: str) -> tuple[str, ...]:
    facts = f"FWVER={firmware}", f"PROTVER={protocol}", f"MOD={module}"
    return software, hardware, "ROM BASE 0x118B2060", *facts, "GPS;GLO;GAL;BDS", "SBAS;QZSS"


_NOT_IN_9: Final = frozenset({Message.NAV_SOL, Message.CFG_TMODE2})
_NOT_IN_10: Final = _NOT_IN_9 | {
    Key.ITFM_ENABLE,
    *(one for one in Message if "CFG" in one.name and "VAL" not in one.name),
}
_L1_AND_L5: Final = ("G1C", "G5Q", "E1C", "E5Q", "C2I", "C5P", "J1C", "J5Q")


class ZedF9t(_Ublox):
    model_signals = ("G1C", "G2L", "R1C", "R2C", "E1C", "E7Q", "C2I", "C7I", "J1C", "J2L")
    _variants: ClassVar[dict[str, _Model]] = {
        "": _Model(_version("EXT CORE 1.00 (71b20c)", "00190000", "TIM 2.01", "29.00", "ZED-F9T"), _NOT_IN_9),
        "l5": _Model(
            _version("EXT CORE 1.00", "00190000", "TIM 2.25", "29.25", "ZED-F9T-20B"), _NOT_IN_9, _L1_AND_L5, True
        ),
        "f10t": _Model(
            _version("EXT TIM 3.01 (efa2b7)", "000A0000", "TIM 3.01", "42.01", "NEO-F10T"), _NOT_IN_10, _L1_AND_L5
        ),
        "x20": _Model(
            _version("EXT HPG 2.02 (43e74c)", "000B0000", "HPG 2.02", "50.10", "ZED-X20P"),
            _NOT_IN_10,
            (*_L1_AND_L5, "G2L"),
        ),
    }
    _factory_baud = 38_400


class ZedF9p(ZedF9t):
    _variants: ClassVar[dict[str, _Model]] = {
        "": _Model(_version("EXT CORE 1.00 (0fa0ae)", "00190000", "HPG 1.32", "27.31", "ZED-F9P"), _NOT_IN_9)
    }


class M8t(_Ublox):
    model_signals = ("G1C", "R1C", "J1C")
    pulse_clock_hz = 48e6
    _variants: ClassVar[dict[str, _Model]] = {
        "": _Model(
            (
                "EXT CORE 3.01 (111141)", "00080000", "ROM BASE 2.01 (75331)", "FWVER=TIM 1.10", "PROTVER=22.00",
                "MOD=NEO-M8T-0", "GPS;GLO;GAL;BDS", "SBAS;IMES;QZSS",
            ),
            frozenset({Message.CFG_VALSET, Message.CFG_VALGET, Message.MON_RF, Message.MON_COMMS}),
        )
    }  # fmt: skip
    _factory_baud = 9600

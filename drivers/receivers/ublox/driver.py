"""The u-blox ZED-F9T, ZED-F9P and M8T, and their siblings."""

from contextlib import suppress
from functools import partial
from typing import ClassVar, Final

from ....core.errors import InstrumentTimeoutError, RefusedError, UsageError, WrongInstrumentError
from ....core.readings import Identity
from ...roles import Configuration, Receiver, ReceiverSettings
from ...transports.base import Line, Transport
from ...transports.serial_port import SerialTransport
from ..setup import Setup, absence, at_some_speed, is_newer
from . import _typed, layouts
from ._dialogue import Dialogue
from ._items import ItemSettings
from ._settings import MessageSettings, Settings
from .decoder import UbxDecoder, identity_of, serial_of
from .layouts import Message

_WORKING_BAUD: Final = 115_200  # raw data of four constellations overflow the factory speeds
_USUAL_BAUDS: Final = (_WORKING_BAUD, 9600, 38_400)
_OTHER_BAUDS: Final = (460_800, 230_400, 921_600, 57_600, 19_200)
_OWN_MODELS: Final = ("ZED-F9T", "ZED-F9P", "M8T")
_GENERATION_8: Final = b"0008"
_LONGEST_DELAY_NS: Final = 32_000  # the cable delay has 16 bits


class _Ublox(Receiver):
    extension = "ubx"
    maker = "u-blox"
    _model: ClassVar[str]
    _firmware: ClassVar[str]
    """The newest that the driver was written for."""
    _settings: ClassVar[type[Settings]]

    def __init__(self, transport: Transport) -> None:
        super().__init__(transport)
        self._dialogue = Dialogue(transport)

    @classmethod
    def decoder(cls, reference: int | None = None, *, measurements: bool = True) -> UbxDecoder:
        return UbxDecoder(reference, measurements=measurements)

    def identify(self) -> Identity:
        version = self._find_receiver()
        identity = identity_of(version)
        hardware = layouts.MON_VER.unpack(version).hardware[:4]
        of_our_kind = hardware == _GENERATION_8 if self._settings is MessageSettings else hardware > _GENERATION_8
        named = [model for model in _OWN_MODELS if model in identity.model]
        if not (self._model in named if named else of_our_kind):
            raise WrongInstrumentError(f"{self.transport.address}: this is a {identity}, not a {self._model}.")
        # Firmware in flash memory may not name its module.
        model = identity.model or self._model
        if self._model not in model or is_newer(identity.firmware, self._firmware):
            self.leeway.untried(f"{model} with firmware {identity.firmware}", self._model)
        if "X20" in model:
            self.leeway.note("pulse", "Its pulse pin may follow the items of TP2, where TP1 is set; check the pulse.")
        poll = partial(self._dialogue.poll, Message.SEC_UNIQID)
        unique = self.leeway.attempt("SEC-UNIQID", poll, "its serial number is not known")
        return Identity(identity.maker, model, serial_of(unique or b""), identity.firmware)

    def exchange(self, command: str) -> str:
        self._find_receiver()
        return _typed.exchange(self._dialogue, command)

    def configure(self, settings: ReceiverSettings) -> Configuration:
        if settings.external_clock:
            raise UsageError(f"{self.transport.address}: a {self._model} cannot run on an external clock.")
        if not abs(settings.pulse_delay_s) * 1e9 <= _LONGEST_DELAY_NS:
            raise UsageError(f"{self.transport.address}: a {self._model} can move its pulse by 32 µs at most.")
        self._find_receiver()
        setup = Setup(self.leeway, self.transport.address, self._confirm_presence)
        receiver = self._settings(self._dialogue, setup)
        self._raise_speed(receiver, setup)
        if receiver.start_output():
            receiver.stop_nmea()
        # The cable delay advances the pulse. The user delay stays zero: the maker does not state its sign.
        early_ns = receiver.set_pulse(-round(settings.pulse_delay_s * 1e9))
        receiver.set_position(settings.position)
        receiver.turn_on_signals(settings)
        receiver.start_jamming_monitor()
        if (supervised := receiver.supervises_antenna()) is not None:
            setup.values["antenna supervised"] = supervised
        return setup.configuration(None if early_ns is None else -early_ns / 1e9)

    def _confirm_presence(self) -> None:
        self._find_receiver()

    def _version(self) -> bytes | None:
        with suppress(InstrumentTimeoutError):
            return self._dialogue.poll(Message.MON_VER, b"", lambda reply: len(reply) >= layouts.MON_VER.size)
        return None

    def _find_receiver(self) -> bytes:
        """Its MON-VER. It may be at the speed of an earlier run, of its board, or of the factory after a power cut."""
        self._dialogue.heard = b""
        version = self._version() or at_some_speed(self.transport, self._version_afresh, _USUAL_BAUDS)
        if not version and self._dialogue.heard:
            version = at_some_speed(self.transport, self._version_afresh, (*_OTHER_BAUDS, self.line.baud))
        if version:
            return version
        raise absence(self.transport, "u-blox", self._dialogue.heard)

    def _version_afresh(self) -> bytes | None:
        self._dialogue.forget_input()
        return self._version()

    def _raise_speed(self, receiver: Settings, setup: Setup) -> None:
        slow = receiver.port in (layouts.PORT_UART1, layouts.PORT_UART2) and (receiver.baud or 0) < _WORKING_BAUD
        # Behind a terminal server we could not follow the receiver to another speed.
        if not (slow and receiver.baud and isinstance(self.transport, SerialTransport)) or self.leeway.skips("baud"):
            return
        for _ in range(2):
            with suppress(InstrumentTimeoutError, RefusedError):
                receiver.request_baud(_WORKING_BAUD)
            if at_some_speed(self.transport, self._version_afresh, [_WORKING_BAUD]):
                setup.values["baud"] = _WORKING_BAUD
                return
            self.transport.set_baud(receiver.baud)
        self._find_receiver()
        setup.values["baud"] = receiver.baud
        setup.refuse("baud", f"baud was set to {_WORKING_BAUD} but is {receiver.baud}.")


class ZedF9t(_Ublox):
    line = Line(38_400)
    two_frequencies = True
    channels = 184
    _model = "ZED-F9T"
    _firmware = "TIM 2.25"
    _settings = ItemSettings


class ZedF9p(ZedF9t):
    _model = "ZED-F9P"
    _firmware = "HPG 1.32"


class M8t(_Ublox):
    line = Line(9600)
    channels = 72
    _model = "M8T"
    _firmware = "TIM 1.12"
    _settings = MessageSettings

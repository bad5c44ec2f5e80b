"""The Septentrio PolaRx5TR and mosaic-T."""

import re
from abc import abstractmethod
from contextlib import suppress
from typing import ClassVar, Final

from ....core.errors import InstrumentError, UsageError, WrongInstrumentError
from ....core.host import Deadline
from ....core.readings import Identity
from ...roles import Configuration, Receiver, ReceiverSettings
from ...transports.base import Line, Transport
from ._dialogue import Dialogue
from ._settings import Settings
from .decoder import SbfDecoder

_LONGEST_DELAY_NS: Final = 1_000_000
_STATUS_WAIT_S: Final = 4.0


class _Septentrio(Receiver):
    line = Line(115_200)
    extension = "sbf"
    accepts_external_clock = True
    takes_login = True
    _model: ClassVar[str]

    def __init__(self, transport: Transport) -> None:
        super().__init__(transport)
        self._dialogue = Dialogue(transport)

    @classmethod
    def decoder(cls, reference: int | None = None, *, measurements: bool = True) -> SbfDecoder:
        return SbfDecoder(reference, measurements=measurements)

    def identify(self) -> Identity:
        text = self._dialogue.ask("lstInternalFile, Identification").text
        model, serial, firmware = (
            found[1] if (found := re.search(rf'<{element}\b[^>]*?\b{attribute}="([^"]*)"', text)) else ""
            for element, attribute in (("hwplatform", "product"), ("hwplatform", "serialnr"), ("firmware", "version"))
        )
        identity = Identity("Septentrio", model, serial, firmware)
        if not model:
            raise InstrumentError(f"{self.transport.address}: the receiver does not name itself: {text[:200]}")
        if self._model.lower() not in model.lower():
            raise WrongInstrumentError(f"{self.transport.address}: this is a {identity}, not a {self._model}.")
        return identity

    def exchange(self, command: str) -> str:
        command = command.strip()
        if not (command and command.isascii() and command.isprintable()):
            raise UsageError(f"{self.transport.address}: a command is one line of ASCII text.")
        reply = self._dialogue.ask(command, tries=1)
        if reply.refused:
            raise InstrumentError(f"{self.transport.address}: {reply.text}")
        return reply.text

    def configure(self, settings: ReceiverSettings) -> Configuration:
        if not abs(settings.pulse_delay_s) * 1e9 <= _LONGEST_DELAY_NS:
            raise UsageError(f"{self.transport.address}: a {self._model} can move its pulse by 1 ms at most.")
        receiver = Settings(self._dialogue)
        receiver.apply("ClockSyncThreshold", ["usec500"])
        receiver.apply("SmoothingInterval", ["0"], "all")
        receiver.apply("TimingSystem", ["GPS"])
        self._set_clock(receiver, settings.external_clock)
        # The receiver's "delay" is that of a cable which it allows for: a larger one makes the pulse earlier.
        scale = "RxClock" if settings.external_clock else "GPS"
        pulse = receiver.apply(
            "PPSParameters", ["sec1", "Low2High", f"{0.0 - settings.pulse_delay_s * 1e9:.2f}", scale]
        )
        if settings.position:
            refusals = len(receiver.refused)
            receiver.apply("StaticPosCartesian", [f"{metres:.4f}" for metres in settings.position], "Cartesian1")
            if len(receiver.refused) == refusals:
                receiver.apply("PVTMode", ["Static", "", "Cartesian1"])
        else:
            receiver.apply("PVTMode", ["Static", "", "auto"])
        receiver.note("MultipathMitigation", "getMultipathMitigation")
        receiver.start_output()
        if settings.external_clock and not self._reports_external_clock():
            receiver.refused.append(
                "It does not report both an external 10 MHz and an external 1 PPS; check those cables."
            )
        return Configuration(receiver.values, tuple(receiver.refused), _pulse_delay_s(pulse))

    @abstractmethod
    def _set_clock(self, receiver: Settings, external: bool) -> None: ...

    def _reports_external_clock(self) -> bool:
        decoder, deadline = SbfDecoder(measurements=False), Deadline(self.transport.host, _STATUS_WAIT_S)
        while not deadline.passed:
            if any(
                status.external_clock for status in decoder.feed(self.transport.read(deadline.remaining_s)).statuses
            ):
                return True
        return False


def _pulse_delay_s(pulse: list[str] | None) -> float | None:
    """Unknown unless the pulse rises once a second on GPS time."""
    if pulse and pulse[:2] + pulse[3:4] == ["sec1", "Low2High", "GPS"]:
        with suppress(ValueError):
            return 0.0 - float(pulse[2]) / 1e9
    return None


class Polarx5tr(_Septentrio):
    _model = "PolaRx5TR"

    def _set_clock(self, receiver: Settings, external: bool) -> None:
        # It takes the 10 MHz and PPS IN whenever they are there. Its calibration holds for one state of the
        # compensation of the internal PPS IN delay, so that is only recorded.
        receiver.note("PPSInCompensation", "gpin")


class MosaicT(_Septentrio):
    _model = "mosaic-T"

    def _set_clock(self, receiver: Settings, external: bool) -> None:
        if external:
            receiver.apply("TimeSyncSource", ["EventA"])

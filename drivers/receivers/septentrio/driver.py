"""The Septentrio PolaRx5TR and mosaic-T, and their siblings."""

import re
from abc import abstractmethod
from typing import ClassVar, Final

from ....core.errors import GarbledError, UsageError, WrongInstrumentError
from ....core.host import Deadline
from ....core.readings import Identity
from ...roles import Configuration, Receiver, ReceiverSettings
from ...transports.base import Line, Transport
from ..setup import Setup, is_newer, number_in
from ._dialogue import Dialogue
from ._settings import Settings, holds
from .decoder import SbfDecoder

_LONGEST_DELAY_NS: Final = 1_000_000
_STATUS_WAIT_S: Final = 4.0


class _Septentrio(Receiver):
    line = Line(115_200)
    extension = "sbf"
    maker = "Septentrio"
    accepts_external_clock = True
    two_frequencies = True
    takes_login = True
    _model: ClassVar[str]
    _firmware: ClassVar[str]
    """The newest whose reference guide the driver follows."""

    def __init__(self, transport: Transport) -> None:
        super().__init__(transport)
        self._dialogue = Dialogue(transport, lambda: self.login)

    @classmethod
    def decoder(cls, reference: int | None = None, *, measurements: bool = True) -> SbfDecoder:
        return SbfDecoder(reference, measurements=measurements)

    def identify(self) -> Identity:
        text = self._dialogue.obey("lstInternalFile, Identification").text
        model, serial, firmware = (
            found[1] if (found := re.search(rf'<{element}\b[^>]*?\b{attribute}="([^"]*)"', text)) else ""
            for element, attribute in (("hwplatform", "product"), ("hwplatform", "serialnr"), ("firmware", "version"))
        )
        identity = Identity(self.maker, model, serial, firmware)
        if not model:
            raise GarbledError(f"{self.transport.address}: the receiver does not name itself: {text[:200]}")
        if ("polarx" in model.lower()) != ("polarx" in self._model.lower()):
            raise WrongInstrumentError(f"{self.transport.address}: this is a {identity}, not a {self._model}.")
        if self._model.lower() not in model.lower() or is_newer(firmware, self._firmware):
            self.leeway.untried(f"{model} with firmware {firmware}", self._model)
        self.leeway.withdraw("login")
        if refusal := self._dialogue.login_refusal:
            self.leeway.miss("login", refusal, "it is used without a log-in")
        return identity

    def exchange(self, command: str) -> str:
        command = command.strip()
        if not (command and command.isascii() and command.isprintable()):
            raise UsageError(f"{self.transport.address}: a command is one line of ASCII text.")
        return self._dialogue.obey(command, tries=1).text

    def configure(self, settings: ReceiverSettings) -> Configuration:
        if not abs(settings.pulse_delay_s) * 1e9 <= _LONGEST_DELAY_NS:
            raise UsageError(f"{self.transport.address}: a {self._model} can move its pulse by 1 ms at most.")
        setup, external = Setup(self.leeway, self.transport.address, self._confirm_presence), settings.external_clock
        receiver = Settings(self._dialogue, setup)
        receiver.apply("ClockSyncThreshold", ["usec500"], vital=True)
        receiver.apply("SmoothingInterval", ["0"], index="all", vital=True)
        # Any choice but `auto` turns AtomiChron off. The decoder leaves out a clock bias that `auto` makes unfit.
        kept = [["auto"]] if "PPPAtomiChron" in self._dialogue.capabilities else []
        on_gps = holds(["GPS"], receiver.apply("TimingSystem", ["GPS"], *kept))
        clock_is_set = self._set_clock(receiver, setup, external)
        # The receiver's "delay" is that of a cable which it allows for: a larger one makes the pulse earlier.
        wanted = ["sec1", "Low2High", f"{0.0 - settings.pulse_delay_s * 1e9:.2f}"]
        scales = ["RxClock"] if external else ["GPS", "TimeSys"] if on_gps else ["GPS"]
        pulse = receiver.apply("PPSParameters", *([*wanted, scale] for scale in scales), vital=not external)
        place = [f"{metres:.4f}" for metres in settings.position or ()]
        if not place:
            receiver.apply("PVTMode", ["Static", "", "auto"])
        elif holds(place, receiver.apply("StaticPosCartesian", place, index="Cartesian1")):
            receiver.apply("PVTMode", ["Static", "", "Cartesian1"])
        receiver.note_words("MultipathMitigation", "getMultipathMitigation")
        receiver.note_range_corrections()
        receiver.turn_on_signals(settings)
        receiver.start_output()
        if external and clock_is_set and not self._reports_external_clock():
            setup.refuse(
                "clock", "It does not report both an external 10 MHz and an external 1 PPS; check those cables."
            )
        known = not external and any(holds([*wanted[:2], "", scale], pulse) for scale in scales)
        early_ns = number_in(pulse[2]) if pulse and known else None
        return setup.configuration(None if early_ns is None else 0.0 - early_ns / 1e9)

    def _confirm_presence(self) -> None:
        self._dialogue.get_in_step()

    @abstractmethod
    def _set_clock(self, receiver: Settings, setup: Setup, external: bool) -> bool:
        """Whether the settings took."""

    def _reports_external_clock(self) -> bool:
        decoder, deadline = SbfDecoder(measurements=False), Deadline(self.transport.host, _STATUS_WAIT_S)
        while not deadline.passed:
            if any(
                status.external_clock for status in decoder.feed(self.transport.read(deadline.remaining_s)).statuses
            ):
                return True
        return False


class Polarx5tr(_Septentrio):
    channels = 544
    _model = "PolaRx5TR"
    _firmware = "5.5"

    def _set_clock(self, receiver: Settings, setup: Setup, external: bool) -> bool:
        # It takes the 10 MHz and PPS IN whenever they are there. Its calibration holds for one state of the
        # compensation of the internal PPS IN delay, so that is only recorded.
        receiver.note_words("PPSInCompensation", "gpin")
        return True


class MosaicT(_Septentrio):
    channels = 448
    _model = "mosaic-T"
    _firmware = "4.15"

    def _set_clock(self, receiver: Settings, setup: Setup, external: bool) -> bool:
        if not external:
            return True
        # The edge comes first, since the receiver may align its clock only once.
        if edge := receiver.apply("EventParameters", ["Low2High"], index="EventA", vital=True):
            setup.delay_settings["EventA polarity"] = edge[0]
        return holds(["EventA"], receiver.apply("TimeSyncSource", ["EventA"], vital=True))

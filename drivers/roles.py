"""The roles that a station knows, and what a driver of each must do.

A driver never resets an instrument, steers it or writes its permanent memory unless that is the method's
stated purpose. It waits only through its transport and that transport's host.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import ClassVar, Literal, Protocol, runtime_checkable

from ..core.errors import UsageError
from ..core.observations import Position
from ..core.readings import Identity, IntervalReading, ReceiverOutput, Telemetry
from .leeway import Leeway
from .transports.base import Line, Transport


@dataclass(frozen=True)
class Configuration:
    """What an instrument said when its settings were read back."""

    values: Mapping[str, str | float | bool] = field(default_factory=dict)
    refused: tuple[str, ...] = ()
    """A sentence for each setting that did not take. The others hold."""
    pulse_delay_s: float | None = None
    """Receivers: ideal pulse time − the second of the receiver's GNSS solution, from every delay set in it.

    A factory cable delay of 50 ns makes the pulse early, so it counts as −50e-9. None if unknown.
    """
    delay_settings: Mapping[str, str | float | bool] = field(default_factory=dict)
    """Receivers: the settings that move a range or a pulse, so that a calibration holds only while they do.

    Names and values are the same at each connection while the settings are. One that could not be read is absent,
    which says nothing about a change. The delays that add up to `pulse_delay_s` are not repeated here.
    """


class Driver(ABC):
    role: ClassVar[str]
    line: ClassVar[Line] = Line()
    """The model's factory line settings."""
    extension: ClassVar[str] = "txt"
    """Of its raw files, as the maker's tools expect it."""

    def __init__(self, transport: Transport) -> None:
        self.transport = transport

    @abstractmethod
    def identify(self) -> Identity:
        """Raises WrongInstrumentError if what answers is not this model."""

    def exchange(self, command: str) -> str:
        """Send one command as typed at the bench, and return the reply if it has one."""
        raise UsageError(f"{self.transport.address}: this model takes no typed commands.")

    @cached_property
    def leeway(self) -> Leeway:
        """Its warnings and doubts, and the user's adjustments, which are set before `identify`."""
        return Leeway(self.transport, self._confirm_presence)

    def send_setup_commands(self) -> None:
        """The user's own commands. Called after `identify` and before `configure`."""
        for command in self.leeway.adjustments.setup:
            cost = "a set-up command was not carried out"
            try:
                self.leeway.attempt(command, partial(self.exchange, command), cost, doubt=True)
            except UsageError as error:
                self.leeway.miss(command, str(error).rstrip("."), cost, doubt=True)

    def _confirm_presence(self) -> None:
        """Raise unless the instrument answers. Override it where something is quicker than `identify`."""
        self.identify()


@dataclass(frozen=True)
class Login:
    user: str
    password: str = field(repr=False)


@dataclass(frozen=True)
class WantedCode:
    name: str
    """As the user asked for it, such as L3P."""
    choices: tuple[tuple[str, ...], ...]
    """Each set of signals that would do, the preferred first, such as ("GPS:P1", "GPS:P2")."""


@dataclass(frozen=True)
class ReceiverSettings:
    position: Position | None = None
    """Hold this antenna position. None lets the receiver find its own."""
    external_clock: bool = False
    """Run on the laboratory's 10 MHz and 1 PPS, unsteered."""
    pulse_delay_s: float = 0.0
    """As in `Configuration`. A few microseconds keep the pulse behind the reference's."""
    codes: tuple[WantedCode, ...] = ()
    """Their signals are turned on where that is safe. With none, two frequencies are, if the receiver has them."""
    calibrated_signals: tuple[str, ...] = ()
    """Those whose delays are known. A choice that has only these comes first."""


class ReceiverDecoder(Protocol):
    """Bytes in, records out. The joined output is the same however the bytes are split."""

    def feed(self, data: bytes) -> ReceiverOutput: ...

    def finish(self) -> ReceiverOutput:
        """What was held back in case more of it should come."""
        ...


@runtime_checkable
class LooksAhead(Protocol):
    """A decoder that does better with a file if it has first seen what the file says later, such as the date."""

    def look_ahead(self, chunks: Iterable[bytes]) -> None:
        """The file that will be fed next. It reads no further than it must."""


class Receiver(Driver):
    """Streams by itself once configured: read its transport and feed a decoder."""

    role = "receiver"
    observes: ClassVar[bool] = True
    """False for a source of pulses and time that gives no pseudoranges."""
    accepts_external_clock: ClassVar[bool] = False
    two_frequencies: ClassVar[bool] = False
    """Every receiver of this model can track GPS on two frequencies."""
    channels: ClassVar[int] = 0
    """The maker's count of tracking channels; 0 if unknown."""
    maker: ClassVar[str] = ""
    """As in its `Identity`, for a receiver that is never asked."""
    takes_login: ClassVar[bool] = False
    login: Login | None = None
    """Set it before `identify`. The password reaches neither the transport's tap nor an error's text."""
    solves_clock: ClassVar[bool] = True
    """It reports its clock's offset, which is what ties its pulse, and so a counter, to its measurements."""
    sets_rate: ClassVar[bool] = True
    """False if `configure` cannot make it report every second."""
    common_protocol: ClassVar[bool] = False
    """Receivers also send this protocol beside their maker's own, which is then the one to read."""

    @classmethod
    @abstractmethod
    def decoder(cls, reference: int | None = None, *, measurements: bool = True) -> ReceiverDecoder:
        """`reference` is an instant near the data, for streams whose own dates are cut short.

        Without `measurements` the decoder skips observations, navigation data and SBAS, and is cheap enough
        to follow a live stream.
        """

    @abstractmethod
    def configure(self, settings: ReceiverSettings) -> Configuration:
        """Apply the settings to working memory, start the output, and read everything back."""


@dataclass(frozen=True)
class CounterInput:
    level_v: float = 1.0
    impedance_ohm: float = 50.0
    slope: Literal["rising", "falling"] = "rising"


@dataclass(frozen=True)
class CounterSettings:
    start: CounterInput = CounterInput()
    stop: CounterInput = CounterInput()
    external_reference: bool = True


class CounterDecoder(Protocol):
    """Finds the readings in all the bytes that a counter sent, among them its replies to other queries."""

    def feed(self, data: bytes) -> list[IntervalReading]: ...


class Counter(Driver):
    role = "counter"
    latency_s: ClassVar[float] = 0.02
    """The usual time from the stop edge to the arrival of its reading."""

    @classmethod
    @abstractmethod
    def decoder(cls) -> CounterDecoder: ...

    @abstractmethod
    def configure(self, settings: CounterSettings) -> Configuration:
        """Set up for intervals between two 1 PPS signals, and read the settings back."""

    @abstractmethod
    def read_interval(self) -> float | None:
        """Wait for the next stop − start in seconds, as in `IntervalReading`.

        Returns None within a few seconds if the counter is there and a pulse is not. Raises InstrumentError
        if the counter is not there.
        """


class Sensor(Driver):
    role = "sensor"

    @abstractmethod
    def telemetry(self) -> Telemetry: ...


class Standard(Driver):
    """A frequency standard or a phase stepper. Steering outside a limit is refused, never clipped."""

    role = "standard"
    frequency_limit: ClassVar[float] = 0.0
    """The largest fractional offset that can be set; 0 if it cannot be steered."""
    frequency_resolution: ClassVar[float] = 0.0
    phase_limit_s: ClassVar[float] = 0.0
    """The largest single phase step; 0 if it has none."""

    @abstractmethod
    def telemetry(self) -> Telemetry: ...

    def frequency_offset(self) -> float:
        """The steering in force, as a fraction. Positive is faster."""
        raise UsageError(f"{self.transport.address}: this model's frequency cannot be steered.")

    def steer_frequency(self, offset: float) -> float:
        """Set the steering to `offset`, not by it, and return what is read back."""
        self._check_range("frequency offset", offset, self.frequency_limit)
        self._set_frequency_offset(offset)
        return self.frequency_offset()

    def step_phase(self, advance_s: float) -> float:
        """Advance the clock, so that its pulse comes earlier. Returns the step after the device's rounding."""
        self._check_range("phase step", advance_s, self.phase_limit_s)
        return self._advance_phase(advance_s)

    def _set_frequency_offset(self, offset: float) -> None:
        """A driver with a `frequency_limit` overrides this."""
        raise NotImplementedError

    def _advance_phase(self, advance_s: float) -> float:
        """A driver with a `phase_limit_s` overrides this."""
        raise NotImplementedError

    def _check_range(self, what: str, value: float, limit: float) -> None:
        if not limit:
            raise UsageError(f"{self.transport.address}: this model takes no {what}.")
        if not abs(value) <= limit:
            raise UsageError(f"{self.transport.address}: a {what} of {value:g} is beyond its limit, ±{limit:g}.")


class Switch(Driver):
    """A multiplexer that passes one of several 1 PPS signals to a counter."""

    role = "switch"
    settling_s: ClassVar[float] = 0.1

    @abstractmethod
    def select(self, channel: int) -> None:
        """Connect this channel, numbered as on the instrument, and confirm that it is connected."""

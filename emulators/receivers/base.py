"""A GNSS receiver of no particular maker: it tracks the sky, solves for time, gives a pulse and suffers faults.

Shortly after each second the bench wakes the receiver. It builds an `Epoch` from its clock, from what its tracker
measures of an emulated or recorded sky, and from the faults in force, and the maker's class encodes that in `report`. A
pulse is placed when it is first asked for and then remembered, so a counter's reading and the receiver's sawtooth
correction describe the same edge.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import ClassVar, Final, Literal, NamedTuple, Self, TypeVar

from pydantic import Field, NonNegativeFloat, field_validator, model_validator

from ...core.errors import ConfigError
from ...core.time import DAY, MILLISECOND, SECOND, WEEK, Calendar
from ...gnss.geodesy import to_geodetic
from ..base import Emulator
from ..laboratory.faults import Fault, FaultKind
from ..laboratory.sky import Signal, SignalPath
from ..laboratory.truth import Laboratory
from ..sky.front_end import FrontEnd
from ..sky.reception import SignalSource, check_faults
from ._pages import Pages
from ._tracker import NOTHING, Tracker
from .clock import ClockPolicy, Reading, ReceiverClock
from .epoch import Epoch, Page

COMMAND_FAULTS: Final[frozenset[FaultKind]] = frozenset({"unknown_command", "ignored_command"})
"""The bench applies these to text commands. A model with binary commands lists them, and asks `spoils`."""

_ROLLOVER: Final = 1024 * WEEK
_FIRST_FIX: Final = 28 * SECOND
_LEAP_HEARD: Final = 750 * SECOND
_STALE_LEAP_S: Final = 2
_PULSE_JITTER_S: Final = 0.05e-9
_AWKWARD_WIDTH_US: Final = 100.0
_PULSES_KEPT: Final = 64


class ReceiverOptions(SignalPath):
    signals: tuple[Signal, ...] | None = Field(default=None, min_length=1)
    """In place of the model's own."""
    reference: str | None = None
    """The clock whose 10 MHz and 1 PPS are wired to the receiver."""
    reference_delay_ns: float = 0.0
    """REF DLY: how late that pulse arrives."""
    reference_width_us: NonNegativeFloat | None = None
    """Of that pulse, which matters to a receiver that takes its falling edge. By default 0, or 100 if awkward."""
    streaming: bool = False
    """Start as if configured for raw data, and not as from the factory."""
    used: bool = False
    """Start with unfit settings that another program saved."""
    observations: tuple[Path, ...] = ()
    """RINEX files to take the sky from, with `navigation`."""
    navigation: tuple[Path, ...] = ()

    @field_validator("observations", "navigation", mode="before")
    @classmethod
    def _one_or_several(cls, given: object) -> object:
        return (given,) if isinstance(given, str | Path) else given

    @model_validator(mode="after")
    def _one_sky(self) -> Self:
        if bool(self.observations) != bool(self.navigation):
            raise ValueError("a recorded sky needs both observations and navigation")
        clashes = sorted(self.model_fields_set & SignalPath.model_fields.keys())
        if self.observations and clashes:
            raise ValueError(f"a recorded sky is passed on unchanged, so {', '.join(clashes)} cannot apply")
        return self


_Options = TypeVar("_Options", bound=ReceiverOptions)
_Variant = TypeVar("_Variant")


class Pulse(NamedTuple):
    edge_s: float
    """True time of the pulse − the whole second."""
    correction_s: float
    """The sawtooth: ideal pulse time = actual pulse time + this."""


class ReceiverEmulator(Emulator[_Options], ABC):
    """A maker's class sets the class variables, overrides `restart`, `receive` and `report`, and changes the
    settings below as its commands say. A model that passes on navigation messages calls `pages`.
    """

    Options = ReceiverOptions
    options_alone: ClassVar[dict[str, object]] = {"streaming": True}
    faults: ClassVar[frozenset[FaultKind]] = frozenset({
        "reset", "open_antenna", "short_antenna", "jamming", "loss_of_lock", "cycle_slip", "clock_jump",
        "lost_reference", "week_rollover",
    })  # fmt: skip
    model_signals: ClassVar[tuple[str, ...]] = ("G1C",)
    clock_policy: ClassVar[ClockPolicy] = "jumps"
    pulse_clock_hz: ClassVar[float] = 128e6
    """The pulse falls on the nearest tick of this."""
    phase_shifts: ClassVar[Mapping[str, float]] = {}
    """What its phases lack to be aligned, as in `Observations`."""
    latency: ClassVar[int] = 70 * MILLISECOND
    """From the second to its `report`."""

    def __init__(self, laboratory: Laboratory, name: str, options: _Options) -> None:
        super().__init__(laboratory, name, options)
        self.source: SignalSource
        if options.observations:
            from ..sky.recorded import RecordedSky

            files = (
                [laboratory.folder / path for path in paths] for paths in (options.observations, options.navigation)
            )
            self.source = recording = RecordedSky(laboratory, *files)
            own_signals = tuple(filter(self.can_report, recording.signals))
        else:
            self.source, own_signals = FrontEnd(laboratory, name, options), self.model_signals
        self.position = self.source.position
        self.place = to_geodetic(self.position)
        self.possible_signals = tuple(dict.fromkeys(options.signals or own_signals))
        if unknown := [signal for signal in self.possible_signals if not self.can_report(signal)]:
            raise ConfigError(f"Instrument '{name}': this model cannot report {', '.join(unknown)}.")
        reference = None if options.reference is None else laboratory.clock(options.reference)
        self.clock = ReceiverClock(laboratory, name, self.clock_policy, reference, options.reference_delay_ns * 1e-9)

        self.use_reference = True
        """Run on the reference, if one is wired."""
        self.pulse_source: Literal["solution", "clock", "off"] = "solution"
        """The pulse marks GPS time as solved, or the second of the receiver's own clock."""
        self.pulse_delay_s = 0.0
        """Positive is later: a cable delay that the receiver allows for counts as negative."""

        self._tracker = Tracker(laboratory, name, self.source, self.possible_signals, self.phase_shifts)
        self._pages = Pages(self.source)
        self._pulses: dict[int, Pulse | None] = {}
        self._switched_on = laboratory.start - DAY
        self._utc_day = (laboratory.leaps, 0, 0, 0, 0)
        laboratory.add_pulse(name, self)

    def restart(self, now: int) -> None:
        """Take the settings that the model has when it is switched on or reset."""

    @abstractmethod
    def report(self, epoch: Epoch, now: int) -> None:
        """Send what is due in this second."""

    def can_report(self, signal: str) -> bool:
        """A model whose protocol has no number for some signals overrides this."""
        return True

    def track(self, signals: tuple[str, ...]) -> None:
        """From the next second on, only these."""
        self._tracker.signals = signals

    def take_edge(self, rising: bool) -> None:
        """Follow the rising or the falling edge of the reference's pulse."""
        width_us = self.options.reference_width_us
        self.clock.take_edge(
            0.0 if rising else 1e-6 * (_AWKWARD_WIDTH_US * self.awkward if width_us is None else width_us)
        )

    def cabled_port(self, given: str, serial: str, network: str | None = None) -> str:
        """The option `port`. Where that is left out, an awkward receiver is not on USB, at which any speed does."""
        if "port" in self.options.model_fields_set or not self.awkward:
            return given
        return network if network and self.laboratory.description.instruments[self.name].tcp is not None else serial

    def variant(self, known: Mapping[str, _Variant], name: str) -> _Variant:
        if name not in known:
            choices = ", ".join(filter(None, known)) or "none"
            raise ConfigError(f"Instrument '{self.name}': '{name}' is no variant of this model, which has {choices}.")
        return known[name]

    def spoils(self, names: Collection[str], now: int) -> FaultKind | None:
        """The fault, if any, of a binary command that goes by these names."""
        known = {name.upper().replace("_", "-") for name in names}
        ours = (fault for fault in self.laboratory.faults if fault.target == self.name and fault.command)
        named = (fault for fault in ours if (fault.command or "").upper().replace("_", "-") in known)
        return next((fault.kind for fault in named if fault.start <= now < fault.end), None)

    def pages(self, epoch: Epoch) -> list[Page]:
        """Those that the tracked satellites finished in this second."""
        return self._pages.ending_at(epoch.second, epoch.measurements.channels)

    def pulse(self, second: int) -> Pulse | None:
        """It is settled when first asked for, which may be a second ahead."""
        if second not in self._pulses:
            if len(self._pulses) >= _PULSES_KEPT:
                del self._pulses[next(iter(self._pulses))]
            self._pulses[second] = self._place_pulse(second)
        return self._pulses[second]

    def reset(self, now: int) -> None:
        """A cold start."""
        self._switched_on = now
        self._pulses = {second: pulse for second, pulse in self._pulses.items() if second <= now}
        self._tracker.drop_all()
        self.clock.restart(now)
        self.restart(now)

    def edge(self, second: int) -> float | None:
        pulse = self.pulse(second)
        return None if pulse is None else pulse.edge_s

    def power_on(self, now: int) -> None:
        check_faults(self.laboratory, self.name, self.source)
        self.clock.restart(now)
        self.restart(now)
        self.clock.select(self.use_reference, now)
        self.clock.read(now - SECOND, None)
        self.wake_at = now + self.latency

    def connected(self, now: int) -> None:
        self._pages.repeat()

    def wake(self, now: int) -> None:
        second = (now - self.latency) // SECOND * SECOND
        self.wake_at = second + SECOND + self.latency
        self.report(self._epoch(second), now)

    def fault_begins(self, fault: Fault) -> None:
        check_faults(self.laboratory, self.name, self.source)
        if fault.kind == "reset":
            self.reset(fault.start)
        elif fault.kind == "clock_jump":
            self.clock.step(fault.size or 0.0)

    def fault_ends(self, fault: Fault) -> None:
        if fault.kind == "clock_jump":
            self.clock.step(-(fault.size or 0.0))

    def _solution_error_s(self, second: int) -> float | None:
        return self._tracker.solution_error_s(second) if second >= self._switched_on + _FIRST_FIX else None

    def _place_pulse(self, second: int) -> Pulse | None:
        error_s = self._solution_error_s(second)
        offset_s = self.clock.offset_s(second)
        jitter_s = self.random.normal(0.0, _PULSE_JITTER_S)
        if self.pulse_source == "clock":
            return Pulse(self.pulse_delay_s - offset_s + jitter_s, 0.0)
        if self.pulse_source == "off" or error_s is None:
            return None
        # The solution of a recorded sky holds the recording receiver's clock, which is no error.
        ideal_s = self.pulse_delay_s + (0.0 if self.source.recorded else error_s)
        ticks = (ideal_s + offset_s) * self.pulse_clock_hz
        correction_s = (ticks - round(ticks)) / self.pulse_clock_hz
        return Pulse(ideal_s - correction_s + jitter_s, correction_s)

    def _epoch(self, second: int) -> Epoch:
        suffered = {f.kind for f in self.laboratory.faults if f.target == self.name and f.start <= second < f.end}
        uptime = max(second - self._switched_on, 0)
        time_known, leap_known = uptime >= _FIRST_FIX, uptime >= _LEAP_HEARD
        error_s = self._solution_error_s(second)
        self.clock.select(self.use_reference and "lost_reference" not in suffered, second)
        clock = Reading(0.0, 0.0, 0.0, 0) if self.source.recorded else self.clock.read(second, error_s)
        late_s = clock.tag_shift / SECOND - clock.offset_s
        label = second - _ROLLOVER * ("week_rollover" in suffered)
        stale_s = 0 if leap_known else _STALE_LEAP_S
        utc, gps_minus_utc_s = self._utc(second + stale_s * SECOND, (second - label) // DAY)
        return Epoch(
            second=second,
            label=label,
            tag=label + clock.tag_shift,
            utc=utc,
            uptime_s=uptime // SECOND,
            time_known=time_known,
            fixed=error_s is not None,
            offset_s=clock.offset_s + (error_s or 0.0),
            drift=clock.drift,
            jump_s=clock.jump_s,
            gps_minus_utc_s=gps_minus_utc_s - stale_s,
            leap_known=leap_known,
            antenna="open" if "open_antenna" in suffered else "short" if "short_antenna" in suffered else "ok",
            jammed="jamming" in suffered,
            on_reference=self.clock.on_reference,
            measured=self._tracker.has_epoch(second),
            measurements=self._tracker.measure(second, late_s, clock.offset_s, clock.drift) if time_known else NOTHING,
        )

    def _utc(self, second: int, days_early: int) -> tuple[Calendar, int]:
        """The label and GPS − UTC. The table is slow to ask, so it is asked once a day."""
        leaps, start, end, mjd, gps_minus_utc_s = self._utc_day
        if leaps is not self.laboratory.leaps or not start <= second < end:
            leaps = self.laboratory.leaps
            mjd = int(leaps.days(second)[0])
            start, end = leaps.instants([mjd, mjd + 1]).tolist()
            gps_minus_utc_s = int(leaps.gps_minus_utc_on(mjd))
            self._utc_day = leaps, start, end, mjd, gps_minus_utc_s
        return Calendar.of_day(mjd - days_early, second - start), gps_minus_utc_s

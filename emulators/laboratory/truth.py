"""The laboratory as it truly is. Emulators observe it, and tests compare products with it."""

import datetime
import math
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, Final, NamedTuple, Protocol, TypeVar

import numpy as np

from ...core.errors import ConfigError
from ...core.time import DAY, SECOND, Calendar, from_calendar
from ...core.utc import installed_leap_table
from .clock import Clock
from .description import ClockDescription, FaultDescription, LaboratoryDescription
from .faults import CLOCK_FAULTS, FOR_EVER, Fault, FaultKind
from .noise import PhaseNoise

_DEFAULT_START: Final = from_calendar(2026, 1, 15, 6)

_Shared = TypeVar("_Shared")


class PulseSource(Protocol):
    """A 1 PPS output: a clock, a receiver or a switch."""

    def edge(self, second: int) -> float | None:
        """True time of the pulse − that whole second of GPS time, in seconds. None if there is no pulse.

        Asking twice gives one answer. A second may be asked for up to a second before it comes.
        """
        ...


class Climate(NamedTuple):
    temperature_c: float
    humidity_percent: float
    pressure_pa: float


class Laboratory:
    """One world: stations far apart are antennas and clocks of the same `Laboratory`."""

    def __init__(
        self, description: LaboratoryDescription, default_start: int = _DEFAULT_START, folder: Path = Path()
    ) -> None:
        """Paths in the description are relative to `folder`."""
        self.description = description
        self.folder = folder
        self.leaps = installed_leap_table()
        self.start = (self._instant(description.start) if description.start else default_start) // SECOND * SECOND
        self.faults: list[Fault] = []
        self._faults_of_kind: dict[FaultKind, list[Fault]] = {}
        self._clocks: dict[str, Clock] = {}
        self._pulses: dict[str, PulseSource] = {}
        self._shared: dict[object, Any] = {}
        for name, clock in description.clocks.items():
            self._pulses[name] = self._clocks[name] = self.make_clock(name, clock)
        for fault in description.faults:
            self.add_fault(fault, self.start)

    def seed(self, purpose: str) -> tuple[int, int]:
        """Adding an instrument changes no other's noise, because each draws from a seed of its own."""
        return self.description.seed, zlib.crc32(purpose.encode())

    def random(self, purpose: str) -> np.random.Generator:
        return np.random.default_rng(self.seed(purpose))

    def make_clock(self, name: str, description: ClockDescription) -> Clock:
        """A further clock, such as a receiver's or a satellite's own."""
        noise, drift_per_day = description.clock_model()
        follows = self.clock(description.follows) if description.follows else None
        clock = Clock(self.start, PhaseNoise(noise, self.seed(f"clock {name}")), drift_per_day, follows)
        clock.change(self.start - DAY, frequency=description.frequency_offset)
        clock.change(self.start - DAY, phase_s=description.offset_ns * 1e-9 - description.frequency_offset * 86_400)
        return clock

    def clock(self, name: str) -> Clock:
        if name not in self._clocks:
            raise ConfigError(f"The laboratory has no clock '{name}'; its clocks are {', '.join(self._clocks)}.")
        return self._clocks[name]

    def add_pulse(self, name: str, source: PulseSource) -> None:
        """Let counters and switches be wired to an instrument's 1 PPS output."""
        self._pulses[name] = source

    def check_pulse(self, name: str) -> None:
        if name not in self._pulses:
            raise ConfigError(f"The laboratory has no pulse '{name}'; its pulses are {', '.join(self._pulses)}.")

    def has_pulse(self, name: str) -> bool:
        return name in self._pulses

    def edge(self, name: str, second: int) -> float | None:
        """As `PulseSource.edge`, at the named source's connector."""
        return None if self.fault("lost_pulse", name, second) else self._pulses[name].edge(second)

    def shared(self, build: Callable[["Laboratory"], _Shared]) -> _Shared:
        """The laboratory's one instance of something that instruments share, such as the sky."""
        if build not in self._shared:
            self._shared[build] = build(self)
        instance: _Shared = self._shared[build]
        return instance

    def climate(self, instant: int) -> Climate:
        room = self.description.room
        warming = room.daily_swing_c * math.sin(2 * math.pi * (instant % DAY) / DAY)
        steps = (f for f in self.faults if f.kind == "temperature_step" and f.start <= instant < f.end)
        warming += sum(step.size or 0.0 for step in steps)
        # The air holds the same water, and each kelvin raises its saturation pressure by 6 %.
        humidity = min(room.humidity_percent * math.exp(-0.06 * warming), 100.0)
        return Climate(room.temperature_c + warming, humidity, room.pressure_pa)

    def fault(self, kind: FaultKind, target: str, instant: int) -> Fault | None:
        """The fault of that kind that is in force then."""
        for fault in self._faults_of_kind.get(kind, ()):
            if fault.start <= instant < fault.end and fault.target == target:
                return fault
        return None

    def add_fault(self, description: FaultDescription, origin: int) -> Fault:
        """Its time counts from `origin`. With a bench running, use the bench's `inject`."""
        start = origin + round(description.at_s * SECOND)
        end = FOR_EVER if description.duration_s is None else start + round(description.duration_s * SECOND)
        fault = Fault(start=start, end=end, **description.model_dump(exclude={"at_s", "duration_s"}))
        self.faults.append(fault)
        self._faults_of_kind.setdefault(fault.kind, []).append(fault)
        if fault.kind == "leap_second":
            mjd = int(self.leaps.days(start)[0])
            self.leaps = self.leaps.with_steps([(mjd + 1, int(self.leaps.gps_minus_utc_on(mjd)) + 1)])
        elif fault.kind in CLOCK_FAULTS and fault.target in self._clocks:
            disturb(self._clocks[fault.target], fault)
        return fault

    def _instant(self, moment: datetime.datetime) -> int:
        if moment.tzinfo is None:
            return from_calendar(*moment.timetuple()[:6])
        return self.leaps.instant(Calendar(*moment.utctimetuple()[:6]))


def disturb(clock: Clock, fault: Fault) -> None:
    """Give a clock one of the CLOCK_FAULTS."""
    size = fault.size or 0.0
    phase_s, frequency = (0.0, size) if fault.kind == "frequency_jump" else (size, 0.0)
    clock.change(fault.start, phase_s=phase_s, frequency=frequency)
    end = fault.start + SECOND if fault.kind == "outlier" else fault.end
    if end != FOR_EVER:
        clock.change(end, phase_s=-phase_s, frequency=-frequency)

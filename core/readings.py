"""What instruments report, in terms that name no maker.

An `end` counts the bytes fed to the decoder up to the end of the message, which ties a record to the arrival
times in the archive.
"""

import functools
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Literal, NamedTuple

from .navigation import Navigation
from .observations import Observations


@dataclass(frozen=True)
class Identity:
    maker: str
    model: str
    serial: str = ""
    firmware: str = ""

    def __str__(self) -> str:
        return " ".join(part for part in (self.maker, self.model, self.serial, self.firmware) if part)


class Quantity(NamedTuple):
    value: float
    unit: str
    """An SI unit, "°C", "%", or "" for a pure number."""


@dataclass(frozen=True)
class Telemetry:
    """An instrument's state. What it did not report, or reported as invalid, is absent."""

    values: Mapping[str, Quantity] = field(default_factory=dict)
    """Names that health relies on: temperature, humidity, pressure, satellites, steering."""
    alarms: tuple[str, ...] = ()
    locked: bool | None = None


class IntervalReading(NamedTuple):
    """One result of a time-interval counter."""

    interval_s: float | None
    """Stop edge − start edge, as the counter gave it: a stop just ahead of the start reads almost 1 s.

    None where the counter reported that a pulse was missing.
    """
    end: int


class TimeMark(NamedTuple):
    """A message that shows which second the receiver is in. Times that it does not vouch for give none."""

    second: int
    """The whole second of GPS time whose pulse came last before the message."""
    start: int
    """The position of the message's first byte: the stream can be cut here."""
    end: int


class PulseCorrection(NamedTuple):
    """The sawtooth: ideal pulse time = actual pulse time + correction_s."""

    second: int
    """The whole second of GPS time that the pulse marks."""
    correction_s: float


class ClockSolution(NamedTuple):
    """The receiver's own estimate of receiver clock − GNSS time, by which it places its pulse."""

    time: int
    """The time tag of the epoch, exactly as in the observations."""
    offset_s: float
    """All that the pseudoranges hold, whole milliseconds included."""
    drift: float


class ClockJump(NamedTuple):
    """The receiver says that it stepped or reset its clock before this epoch."""

    time: int
    size_s: float | None


class UtcOffset(NamedTuple):
    """GPS − UTC as the receiver believes it."""

    time: int
    gps_minus_utc_s: int
    source: Literal["broadcast", "default", "unknown"]


class SbasMessage(NamedTuple):
    """250 bits that passed their CRC, from the top bit of the first of 32 bytes."""

    time: int
    """The whole second at which reception ended."""
    number: int
    bits: bytes


class ReceiverStatus(NamedTuple):
    """Each field is None where the message says nothing about it."""

    time: int | None
    satellites: int | None = None
    """Used in the solution."""
    time_valid: bool | None = None
    antenna: Literal["ok", "open", "short"] | None = None
    jammed: bool | None = None
    external_clock: bool | None = None
    temperature_c: float | None = None


@dataclass
class ReceiverOutput:
    """All that a stretch of a receiver's bytes completed."""

    observations: Observations = field(default_factory=functools.cache(Observations.empty))
    navigation: Navigation = field(default_factory=functools.cache(Navigation))
    time_marks: list[TimeMark] = field(default_factory=list)
    pulse_corrections: list[PulseCorrection] = field(default_factory=list)
    clock_solutions: list[ClockSolution] = field(default_factory=list)
    clock_jumps: list[ClockJump] = field(default_factory=list)
    utc_offsets: list[UtcOffset] = field(default_factory=list)
    sbas_messages: list[SbasMessage] = field(default_factory=list)
    statuses: list[ReceiverStatus] = field(default_factory=list)
    frames: int = 0
    """Valid frames of the receiver's own protocol."""
    skipped_bytes: int = 0
    """Bytes outside those frames."""
    left_out: Counter[str] = field(default_factory=Counter)
    """What valid frames held and the decoder could not pass on, by a plural such as "measurements of …"."""

    @classmethod
    def join(cls, parts: Iterable["ReceiverOutput"]) -> "ReceiverOutput":
        given = list(parts)
        joined = cls(
            Observations.join(part.observations for part in given if len(part.observations)),
            Navigation.join(part.navigation for part in given),
            frames=sum(part.frames for part in given),
            skipped_bytes=sum(part.skipped_bytes for part in given),
            left_out=sum((part.left_out for part in given), Counter()),
        )
        for name in (item.name for item in fields(cls) if item.default_factory is list):
            setattr(joined, name, [record for part in given for record in getattr(part, name)])
        return joined


def left_out_sentences(left_out: Mapping[str, int]) -> list[str]:
    return [f"Left out {count} {what}." for what, count in sorted(left_out.items()) if count]

"""What the running daemon knows at this moment.

Each field has one writer, and a field is replaced whole, so any thread may read without a lock.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Final, Generic, Literal, NamedTuple, TypeAlias, TypeVar

from ...core.arrays import Table
from ...core.readings import Identity, Telemetry, UtcOffset
from ...core.time import MINUTE, SECOND
from ...core.tracks import blank_tracks
from ...drivers.roles import Configuration
from ..folder.alarms import Alarm, Problem, utc_text
from ..folder.archive.journal import Stamp
from ..folder.history import Sample
from ..folder.station import Station

_Value = TypeVar("_Value")
STALL_S: Final = 10.0
"""A write that takes longer has met a stalled disk."""
_LONGEST_WITHOUT_TRACK: Final = 40 * MINUTE

NoticeKind: TypeAlias = Literal[
    "started",
    "stopped",
    "connected",
    "outage",
    "still-out",
    "refused-setting",
    "driver-warning",
    "no-pulse",
    "line-speed",
    "host-clock-step",
    "disk-low",
    "write-failed",
    "write-resumed",
    "lost-data",
    "removed",
    "configuration",
    "products-made",
    "product-warning",
    "failure",
    "alarm",
    "cleared",
    "serving",
    "delivery",
    "anomaly",
    "steering",
    "measurement",
    "command",
]


@dataclass(frozen=True)
class Stamped(Generic[_Value]):
    """A value and when it came. Its age is `StationClock.age_s(stamp)`."""

    value: _Value
    stamp: Stamp


class Notice(NamedTuple):
    """Something that happened, in a sentence for the operator."""

    stamp: Stamp
    source: str
    """An instrument's or a service's name, or "station"."""
    kind: NoticeKind
    text: str
    traceback: str = ""
    """Of an unexpected exception, the first time that it is reported."""

    def __str__(self) -> str:
        """One line of a log, whatever an instrument's reply put into the text. A traceback is indented below it."""
        text = "".join(character if character.isprintable() else " " for character in self.text)
        return "\n    ".join([f"{utc_text(self.stamp.instant)} {self.source}: {text}", *self.traceback.splitlines()])


@dataclass
class InstrumentState:
    name: str
    role: str
    model: str
    connected: bool = False
    """Identified, configured and not overdue."""
    paused: Stamped[str] | None = None
    """Why its port was given up for bench work, and since when."""
    begun: Stamp | None = None
    """When it was last started, added or resumed."""
    outage: Stamped[str] | None = None
    """The latest cause of the present outage, stamped with the outage's start."""
    outage_remedy: str = ""
    outages: int = 0
    identity: Identity | None = None
    configuration: Configuration | None = None
    doubts: tuple[str, ...] = ()
    """What a right measurement needs and the driver could not confirm."""
    last_data: Stamp | None = None
    """Of the last valid frame, reading or telemetry."""
    received_bytes: int = 0
    write_error: str | None = None
    """Why the archive cannot be written at present."""
    sync_error: str | None = None
    """Why what was written last could not be forced onto the disk."""
    telemetry: Stamped[Telemetry] | None = None
    """Standards and sensors."""
    interval: Stamped[float] | None = None
    """Counters: the last stop − start in seconds, as the counter gave it."""
    pulse_missing: bool = False
    """Counters: it answers, but has had no pulses for some seconds."""
    status: Mapping[str, Stamped[Any]] = field(default_factory=dict)
    """Receivers: the last value of each field of `ReceiverStatus`, such as "satellites" and "antenna"."""
    status_as_of: int | None = None
    """Receivers that log by themselves: the end of the newest file, which is when `status` was true."""
    utc_offset: Stamped[UtcOffset] | None = None
    gnss_time: Stamped[int] | None = None
    """Receivers: the last second that it vouched for, as an instant."""
    missing_signals: tuple[str, ...] = ()
    """Receivers: the wanted codes, each with its constellation, whose signals no satellite gives."""
    lag_s: float = 0.0
    """Receivers that log by themselves: how long it is usual to wait for an epoch."""
    line_overloaded: bool = False
    product_warnings: tuple[str, ...] = ()
    """Receivers: those of the latest day's products."""
    standing: Sequence[Problem] = ()
    """Receivers: what the maker of products has found, such as a lapsed calibration."""
    tracks: Table = field(default_factory=lambda: blank_tracks(0))
    """Receivers: those of the last day."""
    track_values: Mapping[str, Sample] = field(default_factory=dict)
    """Receivers: "refsys_G_L3P", "dsg_G_L3P" and so on are the medians of the last epoch."""
    provisional: Sample | None = None
    """Receivers: reference − GNSS time from a minute or two of ranges, named as in "provisional_G_L3P"."""
    observed_since: int | None = None
    """Receivers with a position: the first epoch of the present connection."""

    def has_track_since(self, instant: int) -> bool:
        """Or so shortly before it that the next one is not yet overdue."""
        return any(one.time > instant - _LONGEST_WITHOUT_TRACK for one in self.track_values.values())


class ScalePoint(NamedTuple):
    time: int
    offset_s: float
    """Scale − reference."""
    clocks: int
    """How many had weight."""


@dataclass
class Live:
    run: str
    """Differs from run to run, as the monotonic clock's origin may."""
    station: Station
    """With the station.toml that was last applied."""
    started: Stamp
    last_round: Stamp
    """When housekeeping last finished a round, as it does every minute."""
    instruments: Mapping[str, InstrumentState]
    """A reload replaces it, and keeps the state of each instrument that stays."""
    free_bytes: int | None = None
    """On the archive's disk."""
    alarms: Mapping[str, Alarm] = field(default_factory=dict)
    """The alarms that are raised now, by key."""
    scale: Sequence[ScalePoint] = ()
    """The ensemble's. It only grows, and is empty until the rounds of earlier runs have been taken in."""
    writing_since_ns: int | None = None
    """On the monotonic clock, while a write to the archive is under way."""

    def is_stalled(self, now: Stamp) -> bool:
        since_ns = self.writing_since_ns
        return since_ns is not None and now.monotonic_ns - since_ns > STALL_S * SECOND

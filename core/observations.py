"""What a receiver measured, whether it came from its own messages or from a RINEX file."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Final, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .arrays import Bytes, Flags, Floats, Instants, Integers
from .display import readable

Position: TypeAlias = tuple[float, float, float]
"""Earth-centred, Earth-fixed X, Y, Z in metres."""

# The bits of RINEX's loss-of-lock indicator.
LOST_LOCK: Final = 1
HALF_CYCLE_UNRESOLVED: Final = 2


@dataclass(frozen=True)
class Site:
    """Who measured, where and with what: the descriptive part of a RINEX header."""

    marker: str = ""
    marker_number: str = ""
    observer: str = ""
    agency: str = ""
    receiver_serial: str = ""
    receiver_type: str = ""
    receiver_firmware: str = ""
    antenna_serial: str = ""
    antenna_type: str = ""
    """The IGS name with its radome, 20 columns."""
    position: Position | None = None
    """Of the marker."""
    antenna_offset: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """From the marker to the antenna's reference point: up, east, north in metres."""
    comments: tuple[str, ...] = ()


@dataclass(frozen=True)
class SystemObservations:
    """One constellation, a row for each satellite and epoch, in order of epoch."""

    epoch: Integers
    """Index into `Observations.times`."""
    number: NDArray[np.int16]
    values: Mapping[str, Floats]
    """By RINEX 3 code: C in metres, L in cycles, D in hertz, S in dB-Hz. NaN where absent."""
    loss_of_lock: Mapping[str, Bytes] = field(default_factory=dict)
    """By phase code. A code that is left out has no bit set."""

    def __len__(self) -> int:
        return len(self.epoch)

    def rows(self, keep: Flags | Integers) -> Self:
        return type(self)(
            self.epoch[keep],
            self.number[keep],
            {code: column[keep] for code, column in self.values.items()},
            {code: column[keep] for code, column in self.loss_of_lock.items()},
        )


@readable
@dataclass(frozen=True)
class Observations:
    """A run of epochs from one receiver.

    With dt = receiver clock − GPS time, a time tag is the true time + dt and a pseudorange holds + c·dt.
    """

    times: Instants
    """The receiver's time tags, strictly rising."""
    systems: Mapping[str, SystemObservations]
    """By system letter."""
    glonass_channels: Mapping[int, int] = field(default_factory=dict)
    """Frequency channel by slot. An unknown channel is absent, never 0."""
    site: Site = field(default_factory=Site)
    warnings: tuple[str, ...] = ()
    phase_shifts: Mapping[str, float] = field(default_factory=dict)
    """The cycles that were added to align each phase with its band's reference signal (RINEX 3.05, 5.2.12).

    A key is such as "G L2S", or "J01 L1X" for a satellite that differs. A phase of unknown alignment has none.
    """

    @classmethod
    def empty(cls) -> Self:
        return cls(np.empty(0, np.int64), {})

    def __len__(self) -> int:
        return len(self.times)

    def epochs(self, keep: Flags) -> Self:
        """Only the epochs marked in `keep`. Loss of lock in those dropped is not carried forward."""
        if keep.all():
            return self
        new_index = np.cumsum(keep) - 1
        kept = {system: table.rows(keep[table.epoch]) for system, table in self.systems.items()}
        systems = {system: replace(table, epoch=new_index[table.epoch]) for system, table in kept.items() if len(table)}
        return replace(self, times=self.times[keep], systems=systems)

    def between(self, start: int, end: int) -> Self:
        """The epochs with start ≤ time tag < end."""
        return self.epochs((self.times >= start) & (self.times < end))

    @classmethod
    def join(cls, parts: Iterable["Observations"]) -> "Observations":
        """Several runs as one, in order of time. Where they share a constellation's epoch, the first has it."""
        given = list(parts)
        if len(given) <= 1:
            return given[0] if given else cls.empty()
        times = np.unique(np.concatenate([part.times for part in given]))
        letters = dict.fromkeys(system for part in given for system in part.systems)
        return cls(
            times,
            {system: _join_system(given, system, times) for system in letters},
            {slot: channel for part in reversed(given) for slot, channel in part.glonass_channels.items()},
            given[0].site,
            tuple(dict.fromkeys(warning for part in given for warning in part.warnings)),
            {key: cycles for part in reversed(given) for key, cycles in part.phase_shifts.items()},
        )


def _join_system(parts: list[Observations], system: str, times: Instants) -> SystemObservations:
    taken = np.zeros(len(times), bool)
    tables = []
    for part in parts:
        if (table := part.systems.get(system)) is None:
            continue
        table = replace(table, epoch=np.searchsorted(times, part.times)[table.epoch])
        repeated = taken[table.epoch]
        tables.append(table.rows(~repeated) if repeated.any() else table)
        taken[table.epoch] = True
    codes = dict.fromkeys(code for table in tables for code in table.values)
    flagged = dict.fromkeys(code for table in tables for code in table.loss_of_lock)
    joined = SystemObservations(
        np.concatenate([table.epoch for table in tables]),
        np.concatenate([table.number for table in tables]),
        {
            code: np.concatenate([t.values[code] if code in t.values else np.full(len(t), np.nan) for t in tables])
            for code in codes
        },
        {
            code: np.concatenate([t.loss_of_lock.get(code, np.zeros(len(t), np.uint8)) for t in tables])
            for code in flagged
        },
    )
    in_order = bool(np.all(np.diff(joined.epoch) >= 0))
    return joined if in_order else joined.rows(np.argsort(joined.epoch, kind="stable"))

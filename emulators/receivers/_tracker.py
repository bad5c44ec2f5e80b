"""A receiver's channels, second by second. The sky is computed minutes ahead, and the clock added only when due."""

import functools
import math
from collections.abc import Mapping
from typing import Any, Final, NamedTuple

import numpy as np

from ...core.arrays import Flags, Floats, Integers, Table
from ...core.constants import SPEED_OF_LIGHT
from ...core.time import SECOND
from ...drivers.receivers.measurements import shifts_by_number
from ..laboratory.truth import Laboratory
from ..sky.observing import LARGEST_AMBIGUITY
from ..sky.reception import CHANNEL, Reception, SignalSource
from .epoch import Measurements

_BLOCK_S: Final = 300
_SOLUTION_MASK: Final = math.radians(10.0)

NOTHING: Final = Measurements(np.empty(0, CHANNEL), (), *np.empty((7, 0)))


class _Block(NamedTuple):
    reception: Reception
    values: Floats
    """By second, quantity and channel."""
    changed: list[bool]
    """Whether the tracked channels may differ from those of the second before."""
    measured: list[bool]
    solution_errors_s: list[float]


class _Lock(NamedTuple):
    since_s: int
    cycles: int


class _Tracked(NamedTuple):
    columns: Integers
    channels: Table
    satellites: tuple[int, ...]
    cycles_per_metre: Floats
    since_s: Floats
    cycles: Floats


class Tracker:
    def __init__(
        self,
        laboratory: Laboratory,
        name: str,
        source: SignalSource,
        signals: tuple[str, ...],
        phase_shifts: Mapping[str, float],
    ) -> None:
        self.signals = signals
        self._shifts = functools.cache(functools.partial(shifts_by_number, phase_shifts))
        self._laboratory, self._name, self._source = laboratory, name, source
        self._random = laboratory.random(f"ambiguities {name}")
        self._block = functools.lru_cache(maxsize=3)(self._make_block)
        self._locks: dict[tuple[Any, ...], _Lock] = {}
        self._tracked: tuple[_Block, _Tracked] | None = None

    def solution_error_s(self, second: int) -> float | None:
        """The receiver's estimate of its clock's offset − the true offset. None if it has no fix."""
        block, row = self._at(second)
        error_s = block.solution_errors_s[row]
        return None if math.isnan(error_s) else error_s

    def has_epoch(self, second: int) -> bool:
        block, row = self._at(second)
        return block.measured[row]

    def drop_all(self) -> None:
        self._locks, self._tracked = {}, None

    def measure(self, second: int, late_s: float, offset_s: float, drift: float) -> Measurements:
        """Call it once a second. The receiver samples `late_s` after that second, with this clock."""
        block, row = self._at(second)
        if self._tracked is None or self._tracked[0] is not block or block.changed[row]:
            self._tracked = block, self._lock_on(block.reception, row, second // SECOND)
        tracked = self._tracked[1]
        values = block.values[row].take(tracked.columns, axis=1)
        ranges, phases, rates = values[0], values[1], values[2]  # unpacking an array ends in a costly exception
        common = rates * late_s + SPEED_OF_LIGHT * offset_s if late_s else SPEED_OF_LIGHT * offset_s
        return Measurements(
            tracked.channels,
            tracked.satellites,
            ranges + common,
            (phases + common) * tracked.cycles_per_metre + tracked.cycles,
            (-SPEED_OF_LIGHT * drift - rates) * tracked.cycles_per_metre,
            values[3],
            float(second // SECOND) - tracked.since_s,
            values[4],
            values[5],
        )

    def _at(self, second: int) -> tuple[_Block, int]:
        index, row = divmod(second // SECOND, _BLOCK_S)
        return self._block(index, self.signals, len(self._laboratory.faults)), row

    def _make_block(self, index: int, signals: tuple[str, ...], _fault_count: int) -> _Block:
        """The count is part of the cache's key: a fault can be added at any time."""
        seen = self._source.reception((index * _BLOCK_S + np.arange(_BLOCK_S)) * SECOND, signals)
        seen.suffer(self._laboratory, self._name)
        quantities = (seen.range_m, seen.phase_m, seen.rate_m_s, seen.strength_db_hz, seen.elevation, seen.azimuth)
        changed: Any = (np.diff(seen.tracked, axis=0, prepend=False) | seen.relocked).any(axis=1)
        measured: Any = ~np.isnan(seen.range_m).all(axis=1) | (not self._source.recorded)
        return _Block(seen, np.stack(quantities, axis=1), changed.tolist(), measured.tolist(), _solution(seen).tolist())

    def _lock_on(self, reception: Reception, row: int, count_s: int) -> _Tracked:
        columns = np.flatnonzero(reception.tracked[row])
        channels = reception.channels[columns]
        if self._tracked and self._tracked[1].channels.tolist() == channels.tolist():
            channels = self._tracked[1].channels
        locks = {}
        for key, relocked in zip(channels.tolist(), reception.relocked[row, columns].tolist(), strict=True):
            locks[key] = (not relocked and self._locks.get(key)) or _Lock(count_s, self._ambiguity())
        self._locks = locks
        since_s, cycles = np.array(list(locks.values()), np.float64).reshape(-1, 2).T.copy()
        cycles -= [self._shifts(system, code)[number] for system, number, code, *_ in locks]
        firsts = tuple(np.flatnonzero(_first_of_satellite(channels)).tolist())
        return _Tracked(columns, channels, firsts, channels["frequency"] / SPEED_OF_LIGHT, since_s, cycles)

    def _ambiguity(self) -> int:
        return 0 if self._source.recorded else int(self._random.integers(-LARGEST_AMBIGUITY, LARGEST_AMBIGUITY))


def _first_of_satellite(channels: Table) -> Flags:
    first = np.ones(len(channels), bool)
    first[1:] = (channels["number"][1:] != channels["number"][:-1]) | (
        channels["system"][1:] != channels["system"][:-1]
    )
    return first


def _solution(reception: Reception) -> Floats:
    """The error of a timing solution at a known position: from the first signal of GPS, or else of any system."""
    first = _first_of_satellite(reception.channels)
    errors_m = reception.error_m[:, first]
    weights = np.maximum(np.sin(reception.elevation[:, first]) ** 2 - math.sin(_SOLUTION_MASK) ** 2, 0.0)
    weights = np.where(reception.tracked[:, first] & ~np.isnan(errors_m), weights, 0.0)
    gps = reception.channels["system"][first] == "G"
    weights[np.outer(weights[:, gps].any(axis=1), ~gps)] = 0.0
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(weights * errors_m, axis=1) / weights.sum(axis=1) / SPEED_OF_LIGHT)

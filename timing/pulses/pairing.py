"""Which GPS second a counter reading belongs to.

The host's wall clock plays no part. A reading is placed by when it arrived among the receiver's time marks.
"""

from dataclasses import dataclass
from typing import Final

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Flags, Floats, Instants, Integers
from ...core.time import MILLISECOND, SECOND, nanoseconds

REACH: Final = 30 * SECOND
"""A reading's result depends only on the readings and marks that arrived within this time of it."""

_NEIGHBOURS: Final = 4  # on each side
_NEIGHBOURHOOD: Final = 9 * SECOND  # windows nest three deep, and must stay within REACH
_USUAL_MARK_DELAY_S: Final = 0.25  # from a pulse to its time mark; the middle of what can be resolved
_MARK_DELAY_TOLERANCE_S: Final = 0.4
_ARRIVAL_TOLERANCE_S: Final = 0.2
_MARK_SCATTER: Final = 500 * MILLISECOND
# Not a half, where a pulse that was put in mid-second on purpose would flicker between two answers.
_WRAP_S: Final = 0.75


@dataclass(frozen=True)
class Pulses:
    """One row for each reading, in the order given."""

    seconds: Instants
    """The whole GPS second that the receiver's pulse marks. Zero where no time mark was near."""
    offsets_s: Floats
    """Time of the receiver's pulse − time of the reference's, whichever started the counter.

    That is reference clock − receiver's pulse scale. The sawtooth and every delay are still in it.
    """
    doubtful: Flags
    """The reading is missing, or its second is not sure or is claimed by a neighbour too."""
    wrapped: Flags
    """The stop pulse was just ahead of the start, and the counter read almost 1 s."""

    def trusted(self) -> "Pulses":
        keep = ~self.doubtful
        return Pulses(self.seconds[keep], self.offsets_s[keep], self.doubtful[keep], self.wrapped[keep])

    @property
    def warnings(self) -> list[str]:
        total = int(np.isfinite(self.offsets_s).sum())
        doubtful = int((self.doubtful & np.isfinite(self.offsets_s)).sum())
        warnings = []
        if self.wrapped.any():
            warnings.append(
                f"In {self.wrapped.sum()} of {total} counter readings the stop pulse came just before the start, "
                "which costs every other second; delay the stop pulse by a few microseconds."
            )
        if doubtful:
            warnings.append(
                f"{doubtful} of {total} counter readings were left out: they arrived out of step with the "
                "receiver's time messages, so their second is not sure."
            )
        return warnings


def pair_readings(
    arrivals_ns: ArrayLike,
    intervals_s: ArrayLike,
    mark_arrivals_ns: ArrayLike,
    mark_seconds: ArrayLike,
    *,
    latency_s: float,
    receiver_starts: bool = False,
    pulse_delay_s: float = 0.0,
) -> Pulses:
    """Give each reading (stop − start; NaN if missing) the second of the receiver's pulse, and undo the wrap.

    All arrivals are on one monotonic clock, in order. `latency_s` runs from the later edge to the arrival of the
    reading. `pulse_delay_s` is how late the receiver was told to put its pulse; it serves only to find the second.
    """
    arrivals = np.asarray(arrivals_ns, np.int64)
    intervals = np.asarray(intervals_s, np.float64)
    measured = np.abs(intervals) < 2  # a longer interval cannot lie between two 1 PPS signals
    intervals = np.where(measured, intervals, 0.0)

    since_receiver_edge_s = np.maximum(intervals if receiver_starts else -intervals, 0.0)
    edges = arrivals - nanoseconds(latency_s + since_receiver_edge_s + pulse_delay_s)
    origins, marked = _mark_origins(
        arrivals, np.asarray(mark_arrivals_ns, np.int64), np.asarray(mark_seconds, np.int64)
    )
    seconds, in_step = _round_together(arrivals, edges - origins, measured & marked)
    trusted = in_step & ~_repeated(arrivals, seconds, in_step)

    sign = -1.0 if receiver_starts else 1.0
    whole_s = np.floor(intervals - sign * pulse_delay_s + 1 - _WRAP_S)
    offsets = np.where(measured, sign * (intervals - whole_s), np.nan)
    wrapped = (whole_s > 0) & (intervals > _WRAP_S) & (intervals < 1)
    return Pulses(np.where(marked, seconds, 0), offsets, ~trusted, wrapped)


def _neighbours(at: Integers, among: Integers) -> tuple[Integers, Flags]:
    """For each time in `at`, the rows of `among` around it, and which of those are really there and near."""
    rows = np.searchsorted(among, at)[:, None] + np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1)
    clipped = np.clip(rows, 0, len(among) - 1)
    return clipped, (rows == clipped) & (np.abs(among[clipped] - at[:, None]) <= _NEIGHBOURHOOD)


def _mark_origins(arrivals: Integers, mark_arrivals: Integers, mark_seconds: Instants) -> tuple[Integers, Flags]:
    """Monotonic clock − GPS time + the marks' delay, near each arrival, and whether the marks agree on it."""
    if not len(mark_seconds):
        return np.zeros_like(arrivals), np.zeros(len(arrivals), np.bool_)
    first = np.diff(mark_seconds, prepend=mark_seconds[0] - 1) != 0
    mark_arrivals, mark_seconds = mark_arrivals[first], mark_seconds[first]
    rows, near = _neighbours(arrivals, mark_arrivals)
    origins = np.sort(np.where(near, (mark_arrivals - mark_seconds)[rows], np.iinfo(np.int64).max), axis=1)
    count = near.sum(axis=1)
    # A message can be late but never early, so the earliest is the best.
    earliest, middle = origins[:, 0], origins[np.arange(len(arrivals)), count // 2]
    return np.where(count > 0, earliest, 0), (count > 0) & (middle - earliest < _MARK_SCATTER)


def _round_together(arrivals: Integers, times: Integers, usable: Flags) -> tuple[Instants, Flags]:
    """Round to whole seconds about the fraction that the neighbours share, so that one late reading stands out."""
    times = times + nanoseconds(_USUAL_MARK_DELAY_S)
    rows, near = _neighbours(arrivals, arrivals)
    turns = np.where(usable, np.exp(2j * np.pi * (times % SECOND / SECOND)), 0)
    shared_s = np.angle((turns[rows] * near).sum(axis=1)) / (2 * np.pi)
    centred = times - nanoseconds(shared_s)
    seconds = (centred + SECOND // 2) // SECOND * SECOND
    punctual = np.abs(centred - seconds) <= _ARRIVAL_TOLERANCE_S * SECOND
    return seconds, usable & punctual & (np.abs(shared_s) <= _MARK_DELAY_TOLERANCE_S)


def _repeated(arrivals: Integers, seconds: Instants, among: Flags) -> Flags:
    """Readings that claim the same second, as a backlog does when it arrives all at once."""
    rows = np.flatnonzero(among)
    rows = rows[np.argsort(seconds[rows], kind="stable")]
    same = (np.diff(seconds[rows]) == 0) & (np.diff(arrivals[rows]) <= _NEIGHBOURHOOD)
    repeated = np.zeros(len(seconds), np.bool_)
    repeated[rows[1:][same]] = repeated[rows[:-1][same]] = True
    return repeated

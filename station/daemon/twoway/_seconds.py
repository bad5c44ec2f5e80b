"""Which second each reading belongs to. The readings drift by nanoseconds a second, so one second matters."""

from collections.abc import Sequence
from typing import Final, NamedTuple

import numpy as np

from ....core.arrays import Floats, Instants
from ....core.time import MILLISECOND, SECOND
from ....core.utc import installed_leap_table
from ....timing.pulses.pairing import pair_readings
from ...folder.archive.journal import Stamp
from ..live import Stamped

_FRESH: Final = 5 * SECOND
_USUAL_MARK_DELAY: Final = 250 * MILLISECOND


class Arrival(NamedTuple):
    interval_s: float
    stamp: Stamp
    mark: Stamped[int] | None
    """The latest second that a receiver had vouched for."""


class Dated(NamedTuple):
    seconds: Instants
    intervals_s: Floats
    by_gnss: bool


def date_readings(arrivals: Sequence[Arrival], latency_s: float) -> Dated:
    """By a receiver's time marks if they came throughout, else by the computer's clock. Doubtful ones are dropped."""
    marks = [
        (mark.stamp.monotonic_ns, mark.value)
        for _, stamp, mark in arrivals
        if mark and stamp.monotonic_ns - mark.stamp.monotonic_ns < _FRESH
    ]
    by_gnss = len(marks) >= 0.9 * len(arrivals)
    table = np.array(sorted(set(marks if by_gnss else (_host_mark(one.stamp) for one in arrivals))), np.int64).reshape(
        -1, 2
    )
    intervals_s = np.array([one.interval_s for one in arrivals], np.float64)
    times = [one.stamp.monotonic_ns for one in arrivals]
    pulses = pair_readings(times, intervals_s, table[:, 0], table[:, 1], latency_s=latency_s, receiver_starts=True)
    return Dated(pulses.seconds[~pulses.doubtful], intervals_s[~pulses.doubtful], by_gnss)


def _host_mark(stamp: Stamp) -> tuple[int, int]:
    """The mark that a usual receiver would have sent, if the computer's clock is right."""
    second, fraction = divmod(installed_leap_table().from_posix(stamp.posix_ns), SECOND)
    return stamp.monotonic_ns - fraction + _USUAL_MARK_DELAY, second * SECOND

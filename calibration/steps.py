"""Steps in a station's tracks, and whether the record explains them."""

from collections.abc import Sequence
from typing import Final, NamedTuple

import numpy as np

from ..core.arrays import Table
from ..core.robust import group_medians
from ..core.time import HOUR, SECOND
from ..core.utc import installed_leap_table
from ..timing.steps import find_disturbances

_NEAR: Final = HOUR


class Step(NamedTuple):
    after: int
    before: int
    """The step lies between these instants."""
    size_ns: float
    """Of REFSYS."""
    entry: int | None
    """The number of the record's entry that is dated there."""


def find_steps(tracks: Table, changes: Sequence[tuple[int, int]], least_ns: float) -> list[Step]:
    """In one signal's tracks. `changes` are entries' numbers and instants. The clock's frequency is allowed for."""
    tracks = tracks[np.isfinite(tracks["refsys"])]
    if not len(tracks):
        return []
    middles = installed_leap_table().instants(tracks["mjd"], (tracks["start_s"].astype(np.int64) + 390) * SECOND)
    times, clock_s, _ = group_medians(middles, tracks["refsys"])
    steps = []
    for step in find_disturbances(times, clock_s, least_s=least_ns / 1e9).steps:
        after, before = step.since or step.time, step.time
        near = [number for number, instant in changes if after - _NEAR <= instant <= before + _NEAR]
        steps.append(Step(after, before, step.size_s * 1e9, near[-1] if near else None))
    return steps

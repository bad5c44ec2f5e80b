"""Differences between the members of a network, in all-in-view: (A − GNSS time) − (B − GNSS time)."""

from collections.abc import Sequence
from typing import Final, NamedTuple

import numpy as np

from ...core.arrays import Floats, Instants
from ...core.series import Description, Series

_LATEST_EPOCHS: Final = 90


class Column(NamedTuple):
    """Each member − one of them, at the last epoch that the two share. A value is NaN where they share none."""

    times: Instants
    values: Floats


def between(a: Series, b: Series, name: str) -> Series:
    times, in_a, in_b = np.intersect1d(a.times, b.times, assume_unique=True, return_indices=True)
    return Series(
        times, _wrapped(a.values[in_a] - b.values[in_b]), name=name, description=Description(technique="all-in-view")
    )


def latest_differences(rows: Sequence[Series], columns: Sequence[Series]) -> list[Column]:
    """From the last day of each. The work grows with rows × columns, and not with their history."""
    times = np.concatenate([np.zeros(0, np.int64), *(one.times[-_LATEST_EPOCHS:] for one in rows)])
    values = np.concatenate([np.zeros(0), *(one.values[-_LATEST_EPOCHS:] for one in rows)])
    owners = np.repeat(np.arange(len(rows)), [min(len(one), _LATEST_EPOCHS) for one in rows])
    found = []
    for other in columns:
        column = Column(np.zeros(len(rows), np.int64), np.full(len(rows), np.nan))
        places = np.searchsorted(other.times, times)
        shared = np.flatnonzero(np.append(other.times, -1)[places] == times)
        last = shared[np.diff(owners[shared], append=-1) != 0]
        column.times[owners[last]] = times[last]
        column.values[owners[last]] = _wrapped(values[last] - other.values[places[last]])
        found.append(column)
    return found


def _wrapped(differences: Floats) -> Floats:
    """REFSYS leaves out whole seconds."""
    return np.asarray(differences - np.rint(differences))

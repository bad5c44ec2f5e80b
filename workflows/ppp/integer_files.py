"""The file that keeps a fixed solution's clock with its whole cycles, so that a link need not solve it again."""

from pathlib import Path
from typing import Annotated, Final

import numpy as np
from pydantic import Field

from ...core.errors import DataError
from ...core.series import Description, Series
from ...formats.stored import Stored
from ...timing.ppp.integers import IntegerClock, Stretch
from ...timing.ppp.solution import Solution

SUFFIX: Final = ".integers.json"


class _IntegerFile(Stored):
    """A solution that stayed float has no epoch and no stretch."""

    description: Description
    cycle_s: float = 0.0
    wide_cycle_s: float = 0.0
    times: tuple[Annotated[int, Field(ge=0, lt=2**63)], ...] = ()
    values_ns: tuple[float, ...] = ()
    sigmas_ns: tuple[float, ...] = ()
    stretches: tuple[Stretch, ...] = ()


def integers_beside(table: Path) -> Path:
    return table.with_name(table.name + SUFFIX)


def format_integers(solution: Solution) -> str:
    if (clock := solution.integer_clock) is None:
        return _IntegerFile(description=solution.clock.description).as_json()
    series = clock.series
    sigmas = np.zeros(len(series)) if series.sigmas is None else series.sigmas
    return _IntegerFile(
        description=series.description,
        cycle_s=clock.cycle_s,
        wide_cycle_s=clock.wide_cycle_s,
        times=tuple(series.times.tolist()),
        values_ns=tuple((series.values * 1e9).round(4).tolist()),
        sigmas_ns=tuple((sigmas * 1e9).round(3).tolist()),
        stretches=clock.stretches,
    ).as_json()


def read_integers(path: Path) -> IntegerClock | None:
    """None for a solution that stayed float."""
    if (stored := _IntegerFile.load(path)) is None:
        raise DataError.at(path, None, "there is no such file; 'refsys ppp --ambiguities fixed' writes it.")
    if not stored.stretches:
        return None
    if not len(stored.times) == len(stored.values_ns) == len(stored.sigmas_ns) > 0 or stored.cycle_s <= 0:
        raise DataError.at(path, None, "the file is damaged.")
    values, sigmas = np.array([stored.values_ns, stored.sigmas_ns]) * 1e-9
    about = stored.description
    series = Series(np.array(stored.times, np.int64), values, sigmas, about.name, description=about)
    return IntegerClock(series, stored.cycle_s, stored.wide_cycle_s, stored.stretches)

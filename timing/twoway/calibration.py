"""CALR. For a link, it is what must be added to the uncalibrated clock 1 − clock 2; for a station, TX − RX."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...core.arrays import Flags
from ...core.display import table
from ...core.errors import DataError
from ...core.series import Series
from ...core.time import DAY


class Measured(NamedTuple):
    """In seconds, with its standard uncertainty."""

    value: float
    uncertainty: float


class Calibration(NamedTuple):
    terms: Mapping[str, Measured]
    """They are independent, and CALR is their sum."""

    @property
    def calr(self) -> Measured:
        terms = self.terms.values()
        return Measured(sum(term.value for term in terms), math.hypot(*(term.uncertainty for term in terms)))

    def __repr__(self) -> str:
        terms = {**self.terms, "CALR": self.calr}
        rows = [(name, f"{value * 1e9:+z.3f}", f"{sigma * 1e9:.3f}") for name, (value, sigma) in terms.items()]
        return table(("Term", "ns", "1σ (ns)"), rows)


def mean_of(series: Series, sign: int = 1) -> Measured:
    """Sessions of one day share their errors, so the scatter of daily means counts where it says more."""
    if len(series) < 3:
        raise DataError(f"{series.name} has {len(series)} sessions, and a calibration needs at least 3.")
    days = (series.times - series.times[0]) // DAY
    daily = np.array([series.values[days == day].mean() for day in np.unique(days)])
    errors = [
        float(values.std(ddof=1)) / math.sqrt(len(values)) for values in (series.values, daily) if len(values) > 1
    ]
    return Measured(sign * float(series.values.mean()), max(errors))


def by_travelling_station(at_first: Series, at_second: Series, sagnac_s: float) -> Calibration:
    """Each series is the uncalibrated link, fixed station − travelling station, on a common clock."""
    terms = {
        f"−({at_first.name})": mean_of(at_first, -1),
        at_second.name: mean_of(at_second),
        "Sagnac": Measured(sagnac_s, 0.0),
    }
    for home, away in ((at_first, at_second), (at_second, at_first)):
        before, after = home.times < away.times[0], home.times > away.times[-1]
        if before.any() and after.any():
            terms["Closure of the trip"] = Measured(0.0, abs(_mean(home, after) - _mean(home, before)))
    return Calibration(terms)


def by_simulator(loop: Measured, loop_path: Measured, receive: Measured, receive_path: Measured) -> Calibration:
    """`loop` reads TX + `loop_path` + RX, and `receive` reads `receive_path` + RX."""
    return Calibration(
        {
            "Loop": loop,
            "−Its path in the simulator": Measured(-loop_path.value, loop_path.uncertainty),
            "−2 × Receive": Measured(-2 * receive.value, 2 * receive.uncertainty),
            "2 × Its path in the simulator": Measured(2 * receive_path.value, 2 * receive_path.uncertainty),
        }
    )


def _mean(series: Series, rows: Flags) -> float:
    return float(series.values[rows].mean())

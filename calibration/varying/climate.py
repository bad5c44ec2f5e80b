"""A temperature log, and its value at given instants."""

from pathlib import Path
from typing import Final

import numpy as np

from ...core.arrays import Floats, Instants
from ...core.errors import DataError
from ...core.series import Series
from ...core.time import HOUR, seconds_between
from ...workflows.samples import read_samples

_PLAUSIBLE_C: Final = (-80.0, 90.0)
_LONGEST_GAP: Final = HOUR + HOUR // 10


def read_temperatures(path: Path, column: str | None) -> Series:
    """In °C, from a file with UTC dates or MJD."""
    samples = read_samples(path, column, needs_dates=True)
    if samples.times is None or not samples.dated:
        raise DataError.at(path, None, "its temperatures have no dates; give each a UTC date and time, or an MJD.")
    if samples.unit and samples.unit.lower() not in ("°c", "degc", "deg"):
        raise DataError.at(path, None, f"its values are in {samples.unit}, not °C.")
    return in_celsius(Series(samples.times, samples.values, name=str(path), warnings=samples.warnings))


def in_celsius(log: Series) -> Series:
    """Without the gaps, and the −127 or 999 that a sensor gives when it fails."""
    good = (log.values > _PLAUSIBLE_C[0]) & (log.values < _PLAUSIBLE_C[1])
    if good.sum() < max(2, np.isfinite(log.values).sum() / 2):
        raise DataError(f"{log.name} holds no series of temperatures in °C.")
    wild = int(np.isfinite(log.values[~good]).sum())
    warnings = (*log.warnings, *[f"{log.name}: {wild} impossible temperatures are left out."] * bool(wild))
    return Series(log.times[good], log.values[good], name=log.name, warnings=warnings)


def temperatures_at(log: Series, times: Instants) -> Floats:
    """Interpolated. NaN outside the log, and in gaps of over an hour."""
    after = np.searchsorted(log.times, times).clip(1, len(log) - 1)
    known = (log.times[after] - log.times[after - 1] <= _LONGEST_GAP) | np.isin(times, log.times)
    seconds, logged = (seconds_between(log.times[0], one) for one in (times, log.times))
    return np.where(known, np.interp(seconds, logged, log.values, np.nan, np.nan), np.nan)

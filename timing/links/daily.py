"""A series day by day."""

import math
from dataclasses import dataclass

import numpy as np

from ...core.series import Series
from ...core.steps import Disturbances
from ...core.utc import installed_leap_table
from .frequency import line_slope


@dataclass(frozen=True)
class DailyValue:
    mjd: int
    epochs: int
    mean: float
    sd: float
    """Of the epochs about the mean. NaN for a single epoch, like `frequency`."""
    frequency: float


def daily_values(series: Series, found: Disturbances | None = None) -> list[DailyValue]:
    """One for each UTC day that has a sample. The frequencies leave out the steps and outliers `found`."""
    days, starts = np.unique(installed_leap_table().days(series.times)[0], return_index=True)
    parts = map(Series, np.split(series.times, starts[1:]), np.split(series.values, starts[1:]))
    return [
        DailyValue(mjd, len(day), float(day.values.mean()), _sd(day), line_slope(day, found or Disturbances()))
        for mjd, day in zip(days.tolist(), parts, strict=True)
    ]


def _sd(day: Series) -> float:
    return float(day.values.std(ddof=1)) if len(day) > 1 else math.nan

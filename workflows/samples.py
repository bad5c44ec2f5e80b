"""The one door through which a table or a counter's log becomes samples."""

from pathlib import Path

from ..formats.series.reader import Samples, TimeUnit, read_series


def read_samples(path: Path, column: str | None = None, time_unit: TimeUnit | None = None) -> Samples:
    return read_series(path, column, time_unit)

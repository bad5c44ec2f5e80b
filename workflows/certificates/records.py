"""What a certificate reads beside links: a counter's log, and the logged climate."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Final, Literal, NamedTuple

import numpy as np

from ...core.arrays import Floats, Instants
from ...core.delays import delay_fault
from ...core.errors import DataError, UsageError
from ...core.series import Description, Series
from ...core.time import HOUR, SECOND, seconds_between
from ...core.utc import installed_leap_table
from ...formats.series.reader import Samples
from ...reports.links.certificate import Order
from ...station.folder.archive.telemetry import read_telemetry
from ...station.folder.station import Station
from ..links.days import Days
from ..samples import as_phase, as_record, read_samples

_PLAUSIBLE: Final = {"temperature": (-80.0, 90.0), "humidity": (0.0, 105.0)}
_UNITS: Final = {"temperature": "°C", "humidity": "%"}
_SPELLINGS: Final = {"temperature": ("°c", "degc", "deg", "c"), "humidity": ("%", "%rh", "rh")}
_LEAST_COVERED: Final = 0.8


@dataclass(frozen=True)
class CounterLog:
    """What a log does not say of itself."""

    start: Literal["item", "reference"] | None = None
    """Whose pulse starts the counter. A reading is that clock − the other."""
    delay_ns: float = 0.0
    """What cables and the counter add to item − reference. It is taken off."""
    started: str | None = None
    """The UTC of the first reading, for a log without dates."""
    interval_s: float | None = None
    """For a log without times."""


class Condition(NamedTuple):
    quantity: str
    unit: str
    mean: float
    least: float
    most: float
    source: str


def log_series(samples: Samples, path: Path, log: CounterLog, order: Order, unit: str | None) -> Series:
    """Item − reference, from readings of time intervals or of frequency."""
    if fault := delay_fault("--delay", log.delay_ns):
        raise UsageError(f"{fault}.")
    times = _dates(samples, path, log)
    stated = samples.settled_unit(unit, path) if unit or samples.unit else None
    if not stated and not samples.frequency:
        raise UsageError(f"{path} does not name the unit of its readings; give --unit, such as s, ns or Hz.")
    of_frequency = samples.frequency or bool(stated and stated.dimension in ("hertz", "fraction"))
    if of_frequency and order.quantity == "time":
        raise UsageError(f"{path} holds frequencies, which say nothing of a time offset.")
    if order.quantity == "time":
        read = as_phase(samples, unit, path)
    else:
        in_hertz = bool(stated and stated.dimension in ("hertz", "angle"))
        read = as_record(samples, unit, order.nominal_hz if in_hertz else None, path, frequency=of_frequency)
    known = np.isfinite(read.values)
    times, values = times[known], read.values[known]
    if len(times) < 2 or np.any(np.diff(times) <= 0):
        raise DataError.at(path, None, "a certificate needs readings at rising times.")
    if of_frequency:
        seconds, mean = seconds_between(int(times[0]), times), values.mean()
        values = mean * seconds + np.cumsum(values - mean) * np.median(np.diff(seconds))
    elif log.start is None:
        raise UsageError(
            f"{path} does not say which clock is subtracted from which. Give --start item if the item's pulse starts "
            "the counter, so that it holds item − reference, or else --start reference."
        )
    else:
        values = (values - np.rint(values[0])) * (1 if log.start == "item" else -1) - log.delay_ns / 1e9
    about = Description("Item", technique="frequency counter" if of_frequency else "time-interval counter")
    return Series(times, values, None, path.name, read.warnings, description=about)


def _dates(samples: Samples, path: Path, log: CounterLog) -> Instants:
    if samples.dated and samples.times is not None:
        if log.started or log.interval_s:
            raise UsageError(f"{path} has dates of its own; leave out --started and --interval.")
        return samples.times
    timed = samples.times is not None and not samples.counted
    if not log.started or not (timed or 1e-6 <= (log.interval_s or 0) < 1e6):
        needed = "--started" + " and --interval" * (not timed)
        raise UsageError(f"{path} has no dates, and a certificate must state them; give {needed}.")
    day = Days.parse(log.started, None)
    first = installed_leap_table().instants([day.first], [day.first_s * SECOND])[0]
    if timed and samples.times is not None:
        return np.asarray(first + samples.times - samples.times[0])
    rows = np.arange(len(samples.values)) if samples.times is None else (samples.times - samples.times[0]) // SECOND
    return np.asarray(first + rows * round((log.interval_s or 0) * SECOND))


def conditions_in(source: Path, first: int, last: int, warnings: list[str]) -> list[Condition]:
    """From a station's sensors, or from a table with dates and columns headed temperature and humidity."""
    found = []
    for name, series in _logged(source, first - HOUR, last + HOUR) if source.is_dir() else _tabled(source):
        low, high = _PLAUSIBLE[series.name]
        good = (series.values > low) & (series.values < high)
        near = good & (series.times >= first - HOUR) & (series.times <= last + HOUR)
        within = near & (series.times >= first) & (series.times <= last)
        values: Floats = series.values[within if within.any() else near]
        if not len(values):
            continue
        edges = np.clip(np.concatenate([[first], series.times[near], [last]]), first, last)
        if (covered := np.minimum(np.diff(edges), 2 * HOUR).sum() / max(last - first, 1)) < _LEAST_COVERED:
            warnings.append(f"The {series.name} log of {name} covers only {covered:.0%} of the period.")
        figures = float(values.mean()), float(values.min()), float(values.max())
        found.append(Condition(series.name, _UNITS[series.name], *figures, name))
    return found


def _logged(folder: Path, first: int, last: int) -> Iterator[tuple[str, Series]]:
    station = Station.load(folder)
    for sensor in station.config.sensors:
        logged = read_telemetry(folder, station.archive(sensor).name, first, last)
        yield from ((sensor, logged[quantity].series) for quantity in _UNITS if quantity in logged)


def _tabled(path: Path) -> Iterator[tuple[str, Series]]:
    for quantity, spellings in _SPELLINGS.items():
        with contextlib.suppress(*[UsageError] * (quantity == "humidity")):
            samples = read_samples(path, quantity, needs_dates=True)
            if samples.times is None or not samples.dated:
                raise DataError.at(path, None, "its readings have no dates; give each a UTC date and time, or an MJD.")
            if samples.unit and samples.unit.lower() not in spellings:
                raise DataError.at(path, None, f"its {quantity} is in {samples.unit}, not {_UNITS[quantity]}.")
            yield path.name, replace(Series(samples.times, samples.values), name=quantity)

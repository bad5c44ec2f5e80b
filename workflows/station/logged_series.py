"""What a station's instruments read, from its archive: one quantity's whole series, or all of them day by day."""

import bisect
import contextlib
import math
from array import array
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Final, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Floats, Instants
from ...core.errors import DataError, UsageError
from ...core.readings import ReceiverOutput
from ...core.series import Description, Series
from ...core.time import DAY, HOUR, MINUTE, SECOND, day_start, nearest_multiple
from ...drivers.registry import find_driver
from ...station.folder.archive.parts import instrument_folders, list_parts
from ...station.folder.archive.streams import CounterStream, Reading, ReceiverStream
from ...station.folder.archive.telemetry import LoggedQuantity, read_telemetry
from ...station.folder.setup.names import archive_named

_ROUGH: Final = 5 * SECOND
"""A count of seconds that is further than this from the stamp has lost its origin."""
_MOST_HELD_UP: Final = 60


class Readings(NamedTuple):
    times: Instants
    """Whole seconds, rising."""
    values: Floats


def is_logged(folder: Path, name: str) -> bool:
    return archive_named(folder, name.partition(":")[0]) in instrument_folders(folder / "raw")


def logged_series(folder: Path, name: str) -> LoggedQuantity:
    """`name` is a counter's, or `instrument:quantity`. A counter's readings keep the receiver's sawtooth."""
    instrument, _, quantity = name.partition(":")
    raw = archive_named(folder, instrument)
    parts = [part for part in list_parts(raw) if part.mjd is not None]
    if not parts:
        raise DataError.at(raw, None, "nothing with a date has been logged yet.")
    start, end = day_start(parts[0].mjd or 0), day_start(parts[-1].mjd or 0) + DAY
    if _role(raw) == "counter" and quantity in ("", "interval"):
        return LoggedQuantity(_counter_series(raw, start, end), "s")
    quantities = read_telemetry(folder, raw.name, start, end)
    if quantity not in quantities:
        choices = ", ".join(f"{instrument}:{known}" for known in quantities) or "it has no telemetry"
        raise UsageError(f"{folder} has logged no '{name}' ({choices}).")
    return quantities[quantity]


def readings_by_day(
    folder: Path, raw: Path, spans: Sequence[tuple[int, int]], warnings: list[str]
) -> Iterator[dict[tuple[str, str], Readings]]:
    """All that one instrument gave in each span, by quantity and unit. The spans rise, and are at most a day long."""
    role = _role(raw)
    counter = _CounterReader(raw, spans[0][0], spans[-1][1]) if role == "counter" else None
    try:
        for start, end in spans:
            found: Mapping[tuple[str, str], tuple[ArrayLike, ArrayLike]]
            if counter:
                found = {("interval", "s"): counter.between(start, end)}
                warnings += counter.take_warnings()
            elif role == "receiver":
                found = _receiver_reports(raw, start, end, warnings)
            else:
                logged = read_telemetry(folder, raw.name, start, end)
                found = {(name, unit): (one.times, one.values) for name, (one, unit) in logged.items()}
                warnings += (warning for one, _ in logged.values() for warning in one.warnings)
            by_second = {key: _by_second(times, values, start, end) for key, (times, values) in found.items()}
            yield {key: one for key, one in by_second.items() if len(one.times)}
    finally:
        if counter:
            counter.close()


def _role(raw: Path) -> str:
    """Empty if no journal names a model."""
    models = (part.header().get("model") for part in reversed(list_parts(raw)))
    return next((find_driver(str(model)).role for model in models if model), "")


def _by_second(times: ArrayLike, values: ArrayLike, start: int, end: int) -> Readings:
    seconds, numbers = np.asarray(times, np.int64) // SECOND * SECOND, np.asarray(values, np.float64)
    kept = (seconds >= start) & (seconds < end) & np.isfinite(numbers)
    rising, first = np.unique(seconds[kept], return_index=True)
    return Readings(rising, numbers[kept][first])


class _CounterReader:
    """Gives each reading its second. Counting seconds from one arrival to the next is exact; the stamp is rough."""

    def __init__(self, raw: Path, start: int, end: int) -> None:
        self._stream = CounterStream(raw, start - MINUTE, end, host_time=True)
        self._name = raw.name
        self._read_until = 0
        self._run, self._arrival_ns, self._time = "", 0, 0
        self._times, self._values = array("q"), array("d")
        self._surplus = 0

    def between(self, start: int, end: int) -> tuple[Instants, Floats]:
        """With start ≤ time < end, as the counter gave them. Each call must ask for a later span."""
        for hour in range(max(start - MINUTE, self._read_until), end + MINUTE, HOUR):
            self._read_until = min(hour + HOUR, end + MINUTE)
            for reading in self._stream.readings(hour, self._read_until):
                if not math.isnan(reading.interval_s):
                    self._take(reading)
        own = slice(bisect.bisect_left(self._times, start), bisect.bisect_left(self._times, end))
        found = np.array(self._times[own], np.int64), np.array(self._values[own])
        del self._times[: own.stop], self._values[: own.stop]
        return found

    def take_warnings(self) -> list[str]:
        surplus, self._surplus = self._surplus, 0
        left_out = f"{self._name}: {surplus} readings were left out, because their second had one already."
        return self._stream.reader.warnings + [left_out] * bool(surplus)

    def close(self) -> None:
        self._stream.reader.close()

    def _take(self, reading: Reading) -> None:
        time = self._time + round((reading.arrival_ns - self._arrival_ns) / SECOND) * SECOND
        if reading.run != self._run or abs(time - reading.rough_time) > _ROUGH:
            time = reading.rough_time
        self._run, self._arrival_ns, self._time = reading.run, reading.arrival_ns, time
        if self._times and time <= self._times[-1] and not (time == self._times[-1] and self._moved_back()):
            self._surplus += 1
            return
        self._times.append(time)
        self._values.append(reading.interval_s)

    def _moved_back(self) -> bool:
        """Readings that were held up arrive together. The earlier ones belong into the gap before them."""
        times = self._times
        for row in range(len(times) - 1, max(len(times) - 1 - _MOST_HELD_UP, 0), -1):
            if times[row] - times[row - 1] > SECOND:
                times[row:] = array("q", (time - SECOND for time in times[row:]))
                return True
        return False


def _counter_series(raw: Path, start: int, end: int) -> Series:
    with contextlib.closing(_CounterReader(raw, start, end)) as reader:
        times, values = reader.between(start - MINUTE, end + MINUTE)
    about = Description(raw.name, technique="counter, stop − start")
    return Series(times, values - values.round(), None, raw.name, tuple(reader.take_warnings()), description=about)


def _receiver_reports(
    raw: Path, start: int, end: int, warnings: list[str]
) -> dict[tuple[str, str], tuple["array[int]", "array[float]"]]:
    found: dict[tuple[str, str], tuple[array[int], array[float]]] = defaultdict(lambda: (array("q"), array("d")))
    block_ends = range(start + 10 * MINUTE, end + 11 * MINUTE, 10 * MINUTE)
    stream = ReceiverStream(raw, start - MINUTE, block_ends, measurements=False)
    with contextlib.closing(stream):
        for _, stretches in stream.blocks(growing=False):
            for quantity, unit, time, value in (one for stretch in stretches for one in _reports(stretch.output)):
                times, values = found[quantity, unit]
                times.append(nearest_multiple(time, SECOND))
                values.append(value)
    warnings += stream.reader.warnings
    return found


def _reports(output: ReceiverOutput) -> Iterator[tuple[str, str, int, float]]:
    """A status without a time of its own takes that of the one before it."""
    time = output.time_marks[0].second if output.time_marks else 0
    for status in output.statuses:
        time = status.time or time
        for field, value in zip(status._fields[1:], status[1:], strict=True):
            if value is not None:
                name, unit = ("temperature", "°C") if field == "temperature_c" else (field, "")
                yield name, unit, time, float(value == "ok" if isinstance(value, str) else value)
    yield from (("sawtooth", "s", one.second, one.correction_s) for one in output.pulse_corrections)
    yield from (("clock_offset", "s", one.time, one.offset_s) for one in output.clock_solutions)

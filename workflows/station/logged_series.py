"""A counter's readings, or one quantity of telemetry, from the whole of a station's archive."""

from array import array
from pathlib import Path

import numpy as np

from ...core.errors import DataError, UsageError
from ...core.series import Description, Series
from ...core.time import DAY, HOUR, SECOND, day_start
from ...drivers.registry import find_driver
from ...drivers.roles import Counter
from ...station.folder.archive.parts import instrument_folders, list_parts
from ...station.folder.archive.streams import CounterStream
from ...station.folder.archive.telemetry import LoggedQuantity, read_telemetry
from ...station.folder.setup.names import archive_named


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
    if issubclass(find_driver(str(parts[-1].header().get("model"))), Counter) and not quantity:
        return LoggedQuantity(_readings(raw, start, end), "s")
    quantities = read_telemetry(folder, raw.name, start, end)
    if quantity not in quantities:
        choices = ", ".join(f"{instrument}:{known}" for known in quantities) or "it has no telemetry"
        raise UsageError(f"{folder} has logged no '{name}' ({choices}).")
    return quantities[quantity]


def _readings(raw: Path, start: int, end: int) -> Series:
    stream = CounterStream(raw, start, end)
    times, values = array("q"), array("d")
    run, arrival_ns, time = "", 0, 0
    for hour in range(start, end, HOUR):
        for reading in stream.readings(hour, hour + HOUR):
            if np.isnan(reading.interval_s):
                continue
            # Counting seconds from one arrival to the next is exact; the rough time can be a second out.
            step = round((reading.arrival_ns - arrival_ns) / SECOND) * SECOND
            time = time + step if reading.run == run and step < HOUR else reading.rough_time
            run, arrival_ns = reading.run, reading.arrival_ns
            if not times or time > times[-1]:
                times.append(time)
                values.append(reading.interval_s - round(reading.interval_s))
    stream.reader.close()
    about = Description(raw.name, technique="counter, stop − start")
    return Series(
        np.array(times, np.int64), np.array(values), None, raw.name, tuple(stream.reader.warnings), description=about
    )

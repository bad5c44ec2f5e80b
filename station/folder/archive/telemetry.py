"""The telemetry of standards and sensors, as journal notes and as series."""

from array import array
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ....core.readings import Telemetry
from ....core.series import Series
from ....core.time import DAY, day_start, gps_day, iso
from .journal import Note
from .reader import ArchiveReader


class LoggedQuantity(NamedTuple):
    series: Series
    unit: str


def telemetry_note(telemetry: Telemetry) -> dict[str, Any]:
    values = {name: [float(value), unit] for name, (value, unit) in telemetry.values.items()}
    return {"values": values, "alarms": list(telemetry.alarms), "locked": telemetry.locked}


def read_telemetry(station: Path, instrument: str, start: int, end: int) -> dict[str, LoggedQuantity]:
    """Each quantity with start ≤ time < end, by its name. "locked" is 1 or 0. `instrument` names the archive."""
    columns: dict[str, tuple[array[int], array[float], str]] = {}
    reader = ArchiveReader(station / "raw" / instrument, gps_day(start), gps_day(end))
    for time, entry in _dated_notes(reader):
        if entry.kind != "telemetry" or not start <= time < end:
            continue
        try:
            values = _values(entry.content)
        except (ValueError, TypeError, AttributeError, OverflowError):
            reader.warnings.append(f"{instrument}: the telemetry of {iso(time)} is damaged.")
            continue
        for name, (value, unit) in values.items():
            times, readings, _ = columns.setdefault(name, (array("q"), array("d"), unit))
            times.append(time)
            readings.append(value)
    quantities = {}
    for name, (times, readings, unit) in columns.items():
        rising, first = np.unique(np.array(times, np.int64), return_index=True)
        series = Series(rising, np.array(readings)[first], name=name, warnings=tuple(reader.warnings))
        quantities[name] = LoggedQuantity(series, unit)
    return quantities


def _dated_notes(reader: ArchiveReader) -> Iterator[tuple[int, Note]]:
    """A note from before the computer had the right date is timed from the first one after, by the monotonic clock."""
    undated: list[Note] = []
    for entry in reader.entries():
        if not isinstance(entry, Note):
            continue
        if entry.kind == "open" and undated and entry.stamp.monotonic_ns < undated[-1].stamp.monotonic_ns:
            yield from ((one.stamp.instant, one) for one in undated)  # the computer was started again meanwhile
            undated = []
        time = entry.stamp.instant
        if not -DAY <= time - day_start(reader.parts[-1].mjd or 0) < 2 * DAY:
            undated.append(entry)
            continue
        yield from ((time - entry.stamp.monotonic_ns + one.stamp.monotonic_ns, one) for one in undated)
        yield time, entry
        undated = []
    yield from ((one.stamp.instant, one) for one in undated)


def _values(note: Mapping[str, Any]) -> dict[str, tuple[float, str]]:
    values = {name: (float(value), str(unit)) for name, (value, unit) in note.get("values", {}).items()}
    return values if note.get("locked") is None else values | {"locked": (float(note["locked"]), "")}

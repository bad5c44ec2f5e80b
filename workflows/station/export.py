"""A station's readings as one CSV table: a row for each second that has any, and a column for each quantity.

The archive is read a day at a time, so memory does not grow with the span. The columns are known only when the last
day has been read, so the days wait in a temporary file beside the table.
"""

import pickle
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Final, NamedTuple

import numpy as np

from ...core.arrays import Instants
from ...core.errors import DataError, UsageError
from ...core.time import DAY, SECOND, Calendar, date_of_mjd, day_start, gps_day
from ...core.utc import installed_leap_table
from ...formats.files import writing
from ...formats.tables import format_csv
from ...station.folder.alarms import utc_text
from ...station.folder.archive.parts import instrument_folders, list_parts
from ...station.folder.layout import require_station
from ...station.folder.setup.names import archive_named, last_names
from .events import parse_range
from .logged_series import Readings, readings_by_day

_ROWS_AT_ONCE: Final = 3600


class Column(NamedTuple):
    instrument: str
    quantity: str
    unit: str

    @property
    def heading(self) -> str:
        return f"{self.instrument}:{self.quantity}" + f" ({self.unit})" * bool(self.unit)

    def answers_to(self, name: str) -> bool:
        return name in (self.instrument, f"{self.instrument}:{self.quantity}")


class Export(NamedTuple):
    columns: list[str]
    """The headings after `utc`."""
    rows: int
    first: str
    last: str
    warnings: list[str]


def export_readings(
    folder: Path,
    out: Path,
    first: str | None = None,
    last: str | None = None,
    columns: Sequence[str] = (),
    progress: Callable[[float], None] = lambda fraction: None,
) -> Export:
    """`columns` are `instrument:quantity`, or instruments. By default all, also those that have left station.toml."""
    require_station(folder)
    (start, end), archives, warnings = parse_range(first, last), _archives(folder, columns), list[str]()
    logged = sorted({part.mjd for raw in archives.values() for part in list_parts(raw) if part.mjd})
    days = [mjd for mjd in logged if gps_day(start) <= mjd <= gps_day(end - 1)]
    spans = [(max(day_start(mjd), start), min(day_start(mjd) + DAY, end)) for mjd in days]
    readers = {name: readings_by_day(folder, raw, spans, warnings) for name, raw in archives.items() if spans}
    found: dict[Column, None] = {}
    with writing(out) as table, tempfile.TemporaryFile(dir=out.parent) as waiting:
        for done in range(1, len(spans) + 1):
            day = {Column(name, *key): one for name, reader in readers.items() for key, one in next(reader).items()}
            found |= dict.fromkeys(day)
            pickle.dump({key: one for key, one in day.items() if _is_wanted(key, columns)}, waiting)
            progress(done / (len(spans) + 1))
        if not found:
            has = f"it has {date_of_mjd(logged[0])} to {date_of_mjd(logged[-1])}" if logged else "it has logged no day"
            raise DataError.at(folder, None, f"there is no reading in that span; {has}.")
        chosen = _in_order(list(found), columns, folder)
        waiting.seek(0)
        rows, begun, ended = _write(table, chosen, (pickle.load(waiting) for _ in spans))
    headings = [one.heading for one in chosen]
    return Export(headings, rows, utc_text(begun), utc_text(ended), list(dict.fromkeys(warnings)))


def _archives(folder: Path, columns: Sequence[str]) -> dict[str, Path]:
    """Each under its instrument's last name, unless another has that by now."""
    names = last_names(folder)
    archives = {}
    for raw in instrument_folders(folder / "raw"):
        name = names.get(raw.name, raw.name)
        archives[name if archive_named(folder, name) == raw else f"raw/{raw.name}"] = raw
    wanted = {one.partition(":")[0] for one in columns}
    if unknown := sorted(wanted - archives.keys()):
        raise UsageError(f"{folder} has logged no instrument '{unknown[0]}'; it has {', '.join(archives) or 'none'}.")
    return {name: raw for name, raw in archives.items() if name in wanted or not wanted}


def _is_wanted(column: Column, names: Sequence[str]) -> bool:
    return not names or any(map(column.answers_to, names))


def _in_order(found: Sequence[Column], names: Sequence[str], folder: Path) -> list[Column]:
    for name in names:
        if not any(one.answers_to(name) for one in found):
            own = (f"{one.instrument}:{one.quantity}" for one in found if one.answers_to(name.partition(":")[0]))
            has = ", ".join(dict.fromkeys(own)) or "nothing of that instrument"
            raise UsageError(f"{folder} has logged no '{name}' in that span; it has {has}.")
    named = [one for name in names for one in found if one.answers_to(name)]
    return list(dict.fromkeys(named)) or sorted(found, key=lambda one: one.instrument)


def _write(
    table: IO[bytes], columns: Sequence[Column], days: Iterator[Mapping[Column, Readings]]
) -> tuple[int, int, int]:
    """Returns the number of rows, and the first and the last time."""
    table.write(format_csv(["utc", *(one.heading for one in columns)], []).encode())
    clock = [Calendar.of_day(50_000, second * SECOND).iso()[11:] for second in range(86_401)]
    count, ends = 0, list[int]()
    for day in filter(None, days):
        times = np.unique(np.concatenate([one.times for one in day.values()]))
        count, ends = count + len(times), [*ends, int(times[0]), int(times[-1])]
        for rows in np.split(times, range(_ROWS_AT_ONCE, len(times), _ROWS_AT_ONCE)):
            mjds, of_day = installed_leap_table().days(rows)
            dates = {mjd: f"{date_of_mjd(mjd)} " for mjd in set(mjds.tolist())}
            utc = (dates[mjd] + clock[s] for mjd, s in zip(mjds.tolist(), (of_day // SECOND).tolist(), strict=True))
            cells = (_cells(day.get(one), rows) for one in columns)
            table.write("\n".join(map(",".join, zip(utc, *cells, strict=True))).encode() + b"\n")
    return count, ends[0], ends[-1]


def _cells(readings: Readings | None, rows: Instants) -> list[str]:
    """Fifteen digits are as many as any counter gives."""
    cells = [""] * len(rows)
    if readings:
        own = slice(*np.searchsorted(readings.times, [rows[0], rows[-1] + 1]))
        for row, value in zip(
            np.searchsorted(rows, readings.times[own]).tolist(), readings.values[own].tolist(), strict=True
        ):
            cells[row] = f"{value:.15g}"
    return cells

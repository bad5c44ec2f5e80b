"""state/health.sqlite: the latest events, the standing alarms, and the series that the page plots.

Times are whole seconds of GPS time. Nothing here is a measurement's only copy.
"""

import contextlib
import sqlite3
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Final, NamedTuple

from ...core.errors import DataError
from ...core.time import SECOND
from ...formats.stored import NewerFormatError, check_version
from .alarms import Alarm, Event

HISTORY_FILE: Final = "state/health.sqlite"
_VERSION: Final = 1
_SCHEMA: Final = f"""
BEGIN;
CREATE TABLE IF NOT EXISTS events (id INTEGER PRIMARY KEY, gps_s INTEGER, source TEXT, kind TEXT, text TEXT);
CREATE TABLE IF NOT EXISTS alarms (
    key TEXT PRIMARY KEY, severity TEXT, text TEXT, remedy TEXT, since_gps_s INTEGER, clear_after_s REAL);
CREATE TABLE IF NOT EXISTS series (
    id INTEGER PRIMARY KEY, instrument TEXT, quantity TEXT, unit TEXT, UNIQUE (instrument, quantity));
CREATE TABLE IF NOT EXISTS samples (
    series INTEGER, gps_s INTEGER, value REAL, PRIMARY KEY (series, gps_s)) WITHOUT ROWID;
PRAGMA user_version = {_VERSION};
COMMIT;
"""
_MOST_EVENTS: Final = 200_000
HISTORY_S: Final = 35 * 86_400
_EVERY_MINUTE_S: Final = 2 * 86_400
_DAMAGE: Final = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


class Sample(NamedTuple):
    instrument: str
    quantity: str
    unit: str
    time: int
    value: float


class SeriesName(NamedTuple):
    instrument: str
    quantity: str
    unit: str


class History:
    """It never raises: health matters most when the disk fails. Any thread may use it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._error: str | None = None
        self._lock = threading.RLock()
        self._connection: sqlite3.Connection | None = None
        self._closed = False

    def save(self, events: Sequence[Event], samples: Sequence[Sample], alarms: Iterable[Alarm]) -> bool:
        """All or nothing."""
        with self._lock:
            try:
                with self._open() as database:
                    _insert(database, events, samples, alarms)
            except (sqlite3.Error, OSError, NewerFormatError) as error:
                self._fail(error)
                return False
        return True

    def rename(self, former: Mapping[str, str]) -> None:
        """Let renamed instruments keep their series. `former` has each one's old name under its new one."""
        for new, old in former.items():  # by way of a name that none can have, since two may have swapped
            self._query("UPDATE series SET instrument = ? WHERE instrument = ?", f" {new}", old)
        for new in former:
            self._query("UPDATE OR REPLACE series SET instrument = ? WHERE instrument = ?", new, f" {new}")

    def take_error(self) -> str | None:
        """The cause of the last failure since the last call."""
        with self._lock:
            error, self._error = self._error, None
        return error

    def prune(self, now: int) -> None:
        """Minute values are thinned to one in ten after two days."""
        now_s = now // SECOND
        self._query("DELETE FROM events WHERE id <= (SELECT max(id) FROM events) - ?", _MOST_EVENTS)
        for series, quantity in self._query("SELECT id, quantity FROM series"):
            self._query("DELETE FROM samples WHERE series = ? AND gps_s < ?", series, now_s - HISTORY_S)
            if not quantity.startswith("refsys_"):
                old = "DELETE FROM samples WHERE series = ? AND gps_s < ? AND gps_s % 600 != 0"
                self._query(old, series, now_s - _EVERY_MINUTE_S)

    def alarms(self) -> list[Alarm]:
        rows = self._query("SELECT key, severity, text, remedy, since_gps_s * ?, clear_after_s FROM alarms", SECOND)
        return [Alarm(*row) for row in rows]

    def events(self, count: int) -> list[Event]:
        """The latest first."""
        rows = self._query("SELECT gps_s * ?, source, kind, text FROM events ORDER BY id DESC LIMIT ?", SECOND, count)
        return [Event(*row) for row in rows]

    def series(self) -> list[SeriesName]:
        return [SeriesName(*row) for row in self._query("SELECT instrument, quantity, unit FROM series ORDER BY id")]

    def first_time(self) -> int | None:
        """Of any series."""
        rows = self._query("SELECT min((SELECT min(gps_s) FROM samples WHERE series = id)) * ? FROM series", SECOND)
        return rows[0][0] if rows else None

    def means(self, name: SeriesName, start: int, end: int, bin_s: int) -> list[tuple[float, float]]:
        """The mean time in GPS seconds and the mean value of each bin that has any."""
        return self._query(
            "SELECT avg(gps_s), avg(value) FROM samples WHERE gps_s BETWEEN ? AND ? AND series = "
            "(SELECT id FROM series WHERE instrument = ? AND quantity = ?) GROUP BY gps_s / ? ORDER BY 1",
            *(start // SECOND, end // SECOND, name.instrument, name.quantity, bin_s),
        )

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._disconnect()

    def _query(self, statement: str, *values: object) -> list[Any]:
        with self._lock:
            try:
                with self._open() as database:
                    return database.execute(statement, values).fetchall()
            except (sqlite3.Error, OSError, NewerFormatError) as error:
                self._fail(error)
                return []

    def _open(self) -> sqlite3.Connection:
        if self._closed:
            raise sqlite3.ProgrammingError("it is closed")
        if self._connection is None:
            database = self._connection = sqlite3.connect(self.path, timeout=1.0, check_same_thread=False)
            version = database.execute("PRAGMA user_version").fetchone()[0]
            check_version(version, _VERSION)
            # A power failure may then cost the last entries, but not the file; and a flash card is spared.
            database.executescript("PRAGMA synchronous = NORMAL; PRAGMA journal_mode = WAL;")
            if version < _VERSION:
                database.executescript(_SCHEMA)
        return self._connection

    def _fail(self, error: Exception) -> None:
        self._error = str(error).rstrip(".")
        self._disconnect()
        if getattr(error, "sqlite_errorcode", 0) & 0xFF in _DAMAGE:
            with contextlib.suppress(OSError):
                self.path.replace(self.path.with_suffix(".damaged"))
                self._error = f"it was damaged, and is kept as {self.path.stem}.damaged"

    def _disconnect(self) -> None:
        connection, self._connection = self._connection, None
        if connection:
            with contextlib.suppress(sqlite3.Error):
                connection.close()


def stored_events(path: Path, warnings: list[str] | None = None) -> Iterator[Event]:
    """The earliest first. It changes nothing, so any user may ask. With no `warnings`, a passing failure is raised."""
    if not path.exists():
        return
    # Without a daemon there is no log beside it, and a reader must not make one that the daemon's user cannot write.
    way = "mode=ro" if path.with_name(f"{path.name}-wal").exists() else "immutable=1"
    try:
        with contextlib.closing(sqlite3.connect(f"{path.resolve().as_uri()}?{way}", uri=True)) as database:
            if database.execute("PRAGMA user_version").fetchone()[0]:
                rows = database.execute("SELECT gps_s * ?, source, kind, text FROM events ORDER BY id", [SECOND])
                yield from (Event(*row) for row in rows)
    except sqlite3.Error as error:
        if warnings is not None:
            warnings.append(f"{path}: its events cannot be read ({error}).")
        elif error.sqlite_errorcode & 0xFF not in _DAMAGE:
            raise DataError.at(path, None, f"its events cannot be read ({error}).") from None


def _insert(
    database: sqlite3.Connection, events: Sequence[Event], samples: Sequence[Sample], alarms: Iterable[Alarm]
) -> None:
    database.executemany(
        "INSERT INTO events (gps_s, source, kind, text) VALUES (?, ?, ?, ?)",
        [(event.time // SECOND, event.source, event.kind, event.text) for event in events],
    )
    database.executemany(
        "INSERT OR IGNORE INTO series (instrument, quantity, unit) VALUES (?, ?, ?)",
        list(dict.fromkeys(sample[:3] for sample in samples)),
    )
    database.executemany(
        "INSERT OR REPLACE INTO samples SELECT id, ?, ? FROM series WHERE instrument = ? AND quantity = ?",
        [(sample.time // SECOND, sample.value, sample.instrument, sample.quantity) for sample in samples],
    )
    database.execute("DELETE FROM alarms")
    database.executemany(
        "INSERT INTO alarms VALUES (?, ?, ?, ?, ?, ?)",
        [(*alarm[:4], alarm.since // SECOND, alarm.clear_after_s) for alarm in alarms],
    )

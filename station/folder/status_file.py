"""state/status.json: the daemon's latest snapshot, for `refsys status`. It needs no port and no valid station.toml."""

import contextlib
import json
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Final

from pydantic import BaseModel

from ...core.errors import DataError
from ...core.host import Host
from ...formats.stored import Stored
from .alarms import duration_text
from .layout import CONFIG_NAME, is_station
from .locks import holding, is_held

_STATUS: Final = "state/status.json"
_LOCK: Final = "state/status.lock"
"""Not the daemon's own lock: a look at that could keep a daemon from starting."""
_STALE_S: Final = 120.0
OF_THE_READER: Final = ("no-station", "unreadable", "not-running", "no-report")
"""The keys of the alarms that `read_status` adds, and the daemon knows nothing of."""


class _Value(BaseModel, extra="allow"):
    age_s: float | None


class _Instrument(BaseModel, extra="allow"):
    data_age_s: float | None
    values: dict[str, _Value]


class _Alarm(BaseModel, extra="allow"):
    duration_s: float | None


class _Report(Stored, extra="allow"):
    """Only the ages are looked into. docs/reference/status.md lists the other keys."""

    instruments: dict[str, _Instrument]
    alarms: list[_Alarm]


class StatusWriter:
    def __init__(self, folder: Path) -> None:
        self._path = folder / _STATUS
        self._held = contextlib.ExitStack()
        with contextlib.suppress(OSError):
            self._held.enter_context(holding(folder / _LOCK, wait=True))

    def write(self, snapshot: Mapping[str, Any]) -> None:
        """Not synced: it is soon replaced. If it fails, the reader notices the age."""
        unfinished = self._path.with_name(".status.part")
        with contextlib.suppress(OSError):
            unfinished.write_text(json.dumps({"version": _Report.VERSION, **snapshot}), "ascii")
            unfinished.replace(self._path)

    def close(self) -> None:
        self._held.close()


def read_status(folder: Path) -> dict[str, Any]:
    """The last snapshot, with its ages brought up to now, and an alarm first if it is not current."""
    status: dict[str, Any] = {"status": "unknown", "running": False, "age_s": None, "alarms": [], "instruments": {}}
    if folder.is_file():
        remedy = f"Name the station's folder, which holds {CONFIG_NAME}."
        return _with_alarm(status, "unknown", "no-station", f"{folder} is a file.", remedy)
    if not is_station(folder):
        remedy = f"Name a station's folder, or make one with 'refsys init {folder}'."
        return _with_alarm(status, "unknown", "no-station", f"{folder} has no {CONFIG_NAME}.", remedy)
    try:
        status["running"] = is_held(folder / _LOCK)
        status |= _read(folder / _STATUS)
    except (OSError, DataError) as error:
        return _with_alarm(status, "unknown", "unreadable", f"The status cannot be read: {str(error).rstrip('.')}.", "")
    age = "" if status["age_s"] is None else duration_text(status["age_s"])
    if not status["running"]:
        for instrument in status["instruments"].values():
            instrument["connected"] = False
        text = f"The station is not running; {f'its last report is {age} old' if age else 'it has left no report'}."
        return _with_alarm(status, "critical", "not-running", text, f"Start its service, or 'refsys run {folder}'.")
    if not age or status["age_s"] > _STALE_S:
        text = f"The station is running, but has not reported{f' for {age}' if age else ''}."
        remedy = f"Its disk has {shutil.disk_usage(folder).free / 1e6:.0f} MB free. If that is enough, restart it."
        return _with_alarm(status, "critical" if age else "unknown", "no-report", text, remedy)
    return status


def _read(path: Path) -> dict[str, Any]:
    """Empty if there is none, or a power failure spoilt it."""
    if not (report := _Report.load_if_sound(path)):
        return {}
    status = report.model_dump()
    age_s = status["age_s"] = round(max(Host().posix_ns() - path.stat().st_mtime_ns, 0) / 1e9, 1)
    instruments = status["instruments"].values()
    aged = [(one, "data_age_s") for one in instruments] + [(one, "duration_s") for one in status["alarms"]]
    for holder, key in aged + [(value, "age_s") for one in instruments for value in one["values"].values()]:
        holder[key] = None if holder[key] is None else round(holder[key] + age_s, 1)
    return status


def _with_alarm(status: dict[str, Any], level: str, key: str, text: str, remedy: str) -> dict[str, Any]:
    since = {"since": status.get("time"), "duration_s": status["age_s"]}
    alarm = {"key": key, "severity": level, "text": text, "remedy": remedy, **since, "cause": None, "quiet": None}
    return status | {"status": level, "alarms": [alarm, *status["alarms"]]}

"""Make a station of an OpenTTP installation, or bring one up to date with its logs."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Final

from ....core.errors import DataError, UsageError
from ....core.time import day_start
from ....formats.files import write_file
from ....formats.openttp.configuration import Configuration
from ....formats.openttp.logs import daily_logs, read_readings
from ....formats.stored import Stored
from ....station.folder.archive.sealing import seal_days_before
from ....station.folder.layout import CONFIG_NAME, is_station
from ....station.folder.ledger import read_day
from ....station.folder.station import Station
from ..setup import request_remake
from ._archiving import Archiver
from ._arrivals import COUNTER_MODEL, LoggedDay
from .configuration import UBLOX_MODELS, counter_start, pulse_delay_ns, receiver_model, station_text

_RUN: Final = "openttp"
"""All imports share one clock: the old computer's."""


class _Memory(Stored):
    receiver_cable_ns: float


@dataclass
class Imported:
    configuration: Path | None = None
    """None if the station had one."""
    days: list[int] = field(default_factory=list)
    """The MJDs that added something."""
    readings: int = 0
    warnings: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    """Files that could not be read. The others were imported."""


def import_openttp(
    source: Path,
    folder: Path,
    receiver_cable_ns: float | None,
    logs: Path | None,
    days: range,
    progress: Callable[[float], None] = lambda fraction: None,
) -> Imported:
    """`receiver_cable_ns` is the cable delay that was set in a u-blox. `logs` replaces the configured folders."""
    conf, result = Configuration(source), Imported()
    model = receiver_model(conf)
    cable_ns = _cable_ns(folder, receiver_cable_ns, model in UBLOX_MODELS)
    if not (folder / CONFIG_NAME).exists():
        text = station_text(conf, folder, cable_ns, result.warnings)
        write_file(folder / CONFIG_NAME, text)
        result.configuration = folder / CONFIG_NAME
    _Memory(receiver_cable_ns=cable_ns).save(_memory(folder))
    if days and model not in UBLOX_MODELS:
        result.warnings.append("No log was imported: only those of u-blox receivers can be.")
    elif days and model:
        station = Station.load(folder)
        with station.locked():
            _import_logs(conf, model, station, cable_ns, _find_logs(conf, logs, days, result), result, progress)
    return result


def _memory(folder: Path) -> Path:
    return folder / "state" / "openttp.json"


def _cable_ns(folder: Path, given: float | None, is_ublox: bool) -> float:
    """The delays in station.toml hold it, so every later import must use the same."""
    if is_station(folder) and (stored := _Memory.load_if_sound(_memory(folder))):
        if given not in (None, before := stored.receiver_cable_ns):
            raise UsageError(f"{folder} was imported with --receiver-cable-ns {before:g}; use a new folder.")
        return before
    if given is None and is_ublox:
        raise UsageError(
            "Give --receiver-cable-ns: the cable delay that is set in the u-blox, 50 unless somebody changed it. "
            "OpenTTP's calibration holds it and refsys sets it to zero, so REFSYS would step by that much."
        )
    if given and not is_ublox:
        raise UsageError("--receiver-cable-ns is for a u-blox receiver.")
    return given or 0.0


def _find_logs(
    conf: Configuration, logs: Path | None, days: range, result: Imported
) -> dict[int, tuple[Path, Path | None]]:
    """By MJD, the receiver's file and the counter's."""
    root = conf.path.resolve().parent.parent / conf.text("Paths", "root")  # it is kept in ~/etc
    found = []
    for section, usual in (("Receiver", ["rx", "ubx"]), ("Counter", ["tic"])):
        folder = logs or root / (conf.text("Paths", f"{section.lower()} data") or "raw")
        extension = conf.text(section, "file extension").lstrip(".") or usual[0]
        found.append({mjd: path for mjd, path in daily_logs(folder, [extension, *usual[1:]]).items() if mjd in days})
        if not found[-1]:
            result.warnings.append(f"{folder} has no MJD.{extension} of these days; --logs names another folder.")
    messages, readings = found
    for lacking, kind in (
        (messages.keys() - readings.keys(), "counter"),
        (readings.keys() - messages.keys(), "receiver"),
    ):
        if lacking and messages and readings:
            result.warnings.append(f"{len(lacking)} days, from MJD {min(lacking)}, have no {kind} log, so no products.")
    return {mjd: (messages[mjd], readings.get(mjd)) for mjd in sorted(messages)}


def _import_logs(
    conf: Configuration,
    model: str,
    station: Station,
    cable_ns: float,
    files: dict[int, tuple[Path, Path | None]],
    result: Imported,
    progress: Callable[[float], None],
) -> None:
    name, counter = _instruments(station, model, counter_start(conf))
    identity = {
        "maker": "u-blox",
        "model": conf.text("Receiver", "model"),
        "serial": conf.text("Receiver", "serial number"),
    }
    ready = {"run": _RUN, "identity": identity, "pulse_delay_s": pulse_delay_ns(conf, cable_ns) / 1e9}
    with (
        contextlib.closing(Archiver(station.archive(name), model, "ubx", ready)) as messages,
        contextlib.closing(Archiver(station.archive(counter), COUNTER_MODEL, "txt", {"run": _RUN})) as readings,
    ):
        for done, (mjd, (receiver_log, counter_log)) in enumerate(files.items(), 1):
            day, before = LoggedDay(mjd, result.warnings), messages.added + readings.added
            try:
                messages.add(day.messages(receiver_log))
                if counter_log:
                    readings.add(day.readings(read_readings(counter_log, mjd, result.warnings), counter_log))
            except DataError as error:
                result.errors.append(str(error))
            if messages.added + readings.added > before:
                result.days.append(mjd)
            seal_days_before(station.raw, mjd)
            progress(done / len(files))
    result.readings = readings.added
    for mjd in result.days:
        if read_day(station.folder, station.archive_name(name), mjd):
            request_remake(station, name, day_start(mjd), day_start(mjd + 1), "More of the day's logs were imported.")
    if live := messages.live_days:
        result.warnings.append(
            f"The station has logged {len(live)} of these days itself, from MJD {min(live)}. Of each, only what "
            "comes after its own data was imported."
        )


def _instruments(station: Station, model: str, start: str) -> tuple[str, str]:
    fitting = [
        (name, section.counter)
        for name, section in station.config.receivers.items()
        if section.counter and (section.model, section.counter_start) == (model, start)
    ]
    if len(fitting) != 1:
        wanted = f'exactly one receiver with model = "{model}" and counter_start = "{start}"'
        raise UsageError(f"{station.folder / CONFIG_NAME} must have {wanted}, to take these logs.")
    return fitting[0]

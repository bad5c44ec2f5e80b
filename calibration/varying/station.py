"""What a station folder gives to the calibration of varying delays, and of RINEX files."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ...core.delays import Delays
from ...core.errors import DataError, UsageError
from ...core.series import Series
from ...core.time import HOUR
from ...formats.delay_values import Value, moment_of
from ...station.folder.archive.telemetry import read_telemetry
from ...station.folder.setup.names import archive_named
from ...station.folder.station import Station
from ..pair.sources import Window
from .climate import in_celsius


def logged_temperatures(folder: Path, instrument: str | None, span: Window) -> Series:
    """Those of its only sensor, or of any instrument that reports one."""
    sensors = list(Station.load(folder).config.sensors)
    if instrument is None and len(sensors) != 1:
        has = f"the sensors {', '.join(sensors)}; name one with --column" if sensors else "no sensor; give --climate"
        raise UsageError(f"{folder} has {has}.")
    name = instrument or sensors[0]
    logged = read_telemetry(folder, archive_named(folder, name).name, span[0] - 2 * HOUR, span[1] + 2 * HOUR).get(
        "temperature"
    )
    if logged is None:
        raise DataError(f"{folder}: {name} has logged no temperature for that time.")
    return in_celsius(replace(logged.series, name=f"{folder} ({name})"))


def recorded_channels(folder: Path, receiver: str | None, instant: int) -> dict[str, Mapping[int, Value]]:
    station = Station.load(folder)
    return station.record.channel_delays(station.receiver_name(receiver), instant)


def steady_delays(folder: Path, receiver: str | None, span: Window) -> Delays:
    """Those of a calibrated receiver, if they hold throughout."""
    station = Station.load(folder)
    name = station.receiver_name(receiver)
    if not station.is_calibrated(name, span[0]):
        raise DataError(f"{folder}: {name} is not calibrated on {moment_of(span[0]):%Y-%m-%d}, so nothing is applied.")
    history = station.history(name)
    delays = history.terms(span[0]).delays
    for instant in history.changes(*span)[1:]:
        if history.terms(instant).delays != delays or not history.is_calibrated(instant):
            raise DataError(
                f"{folder}: the delays of {name} change at {moment_of(instant):%Y-%m-%dT%H:%M} UTC, within the file; a "
                "header can record only one set."
            )
    return replace(delays, uncalibrated=False)

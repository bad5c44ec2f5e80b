"""RINEX files of one or several stations: their satellites' offsets, and the anomalies that they vote on."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from ...core.display import readable
from ...core.errors import DataError, UsageError
from ...core.navigation import Navigation
from ...core.observations import Observations, Position
from ...core.satellites import SYSTEM_NAMES
from ...core.series import Series
from ...core.time import SECOND, WEEK, nearest_multiple
from ...formats.rinex.navigation import read_navigation
from ...formats.rinex.observations import read_observations
from ...formats.tables import write_csv
from ...gnss.geodesy import antenna_position, ground_place
from ...timing.satclock.monitor import Monitor
from ...timing.satclock.offsets import Observer, Offsets, OffsetSettings, satellite_offsets
from ...timing.satclock.receiver import Interruption
from ...timing.satclock.scan import Method
from ...timing.satclock.voting import Verdict
from .sources import OFFSET_COLUMNS, read_dated_series


@dataclass(frozen=True)
class Inputs:
    observation_files: Sequence[Path]
    """Those with one marker name and receiver are one station."""
    navigation_files: Sequence[Path]
    systems: str | None = None
    positions: Mapping[str, Position] = field(default_factory=dict)
    """Of the phase centres, by station. The key "" serves a lone station."""
    clock_files: Mapping[str, Path] = field(default_factory=dict)
    """Series of receiver clock − system time, likewise."""
    clock: Literal["broadcast", "zero"] = "broadcast"
    """For the stations that have none."""


@readable
class Watch(NamedTuple):
    origin: int
    verdicts: list[Verdict]
    interruptions: list[Interruption]
    watched: dict[str, list[str]]
    """The satellites of each station."""
    warnings: list[str]
    explained: int = 0
    """The events that errors of the broadcast orbits or of the troposphere can explain, and that are not listed."""


def measure_offsets(inputs: Inputs, settings: OffsetSettings) -> tuple[dict[str, Offsets], list[str]]:
    stations, navigation, warnings = _read(inputs)
    losses: list[str] = []
    offsets = satellite_offsets(stations, navigation, settings, losses)
    if not offsets:
        reasons = " ".join(losses) or "No satellite is above the mask."
        raise DataError.at(inputs.observation_files[0], None, f"no offset can be measured. {reasons}")
    return offsets, warnings + losses


def watch(inputs: Inputs, method: Method, mask_deg: float) -> Watch:
    OffsetSettings(mask_deg)
    stations, navigation, warnings = _read(inputs)
    origin = nearest_multiple(min(int(station.observations.times[0]) for station in stations), SECOND)
    monitor = Monitor({station.name: station.position for station in stations}, origin, method, mask_deg, 256)
    breaks = [one for station in stations for one in monitor.feed(station.name, station.observations, navigation)]
    verdicts = monitor.finish()
    watched = {name: sorted(receiver.judged) for name, receiver in monitor.receivers.items()}
    if not any(watched.values()):
        reasons = ", ".join(sorted({one.reason for one in breaks})) or "too few epochs"
        raise DataError.at(inputs.observation_files[0], None, f"no satellite can be watched: {reasons}.")
    explained = sum(receiver.explained for receiver in monitor.receivers.values())
    return Watch(origin, verdicts, sorted(breaks, key=lambda one: one.t_s), watched, warnings, explained)


def write_offsets(path: Path, offsets: Mapping[str, Offsets]) -> None:
    rows = (
        (time // WEEK, time % WEEK / SECOND, name, round(offset * 1e9, 4), round(broadcast * 1e9, 4), int(count))
        for name, own in offsets.items()
        for time, offset, broadcast, count in zip(*(column.tolist() for column in own), strict=True)
    )
    write_csv(path, OFFSET_COLUMNS, rows)


def against_broadcast(offsets: Offsets) -> tuple[float, float]:
    """The mean and the standard deviation of measured − broadcast."""
    difference = offsets.offsets_s - offsets.broadcast_s
    return float(difference.mean()), float(difference.std())


def write_plot(path: Path, offsets: Mapping[str, Offsets]) -> None:
    from ...reports.figures import save_figure
    from ...reports.satclock.plots import offset_figure

    save_figure(path, offset_figure(offsets))


def _read(inputs: Inputs) -> tuple[list[Observer], Navigation, list[str]]:
    systems = inputs.systems and inputs.systems.upper().replace(",", "")
    if systems and not set(systems) <= set(SYSTEM_NAMES):
        raise UsageError(f"--systems takes letters from {''.join(SYSTEM_NAMES)}, not {inputs.systems!r}.")
    navigation = Navigation.join(read_navigation(path) for path in inputs.navigation_files)
    groups: dict[tuple[str, str], list[Observations]] = {}
    for path in inputs.observation_files:
        part = read_observations(path, systems=systems, kinds="CL")
        if not len(part):
            raise DataError.at(path, None, "it has no code or carrier of the chosen systems.")
        groups.setdefault((part.site.marker or path.name[:4], part.site.receiver_serial), []).append(part)
    markers = [marker for marker, _ in groups]
    names = [marker if markers.count(marker) == 1 else f"{marker}/{serial}" for marker, serial in groups]
    for key in (*inputs.positions, *inputs.clock_files):
        if key not in names and (key or len(names) > 1):
            raise UsageError(f"Name a position or a clock with its station, which is one of {', '.join(names)}.")
    stations, warnings = [], list(navigation.warnings)
    for name, parts in zip(names, groups.values(), strict=True):
        observations = Observations.join(sorted(parts, key=lambda part: int(part.times[0])))
        warnings += observations.warnings
        position = inputs.positions.get(name) or inputs.positions.get("") or _header_position(name, parts, warnings)
        ground_place(position)
        clock_file = inputs.clock_files.get(name) or inputs.clock_files.get("")
        clock = _station_clock(clock_file, warnings) if clock_file else inputs.clock
        stations.append(Observer(name, observations, position, clock))
    return stations, navigation, warnings


def _header_position(name: str, parts: Sequence[Observations], warnings: list[str]) -> Position:
    found = [position for part in parts if (position := antenna_position(part.site))]
    if not found:
        raise DataError(f"The header of {name} has no position; give --position, which `refsys survey` can find.")
    if any(math.dist(found[0], other) > 300 for other in found):
        raise DataError(f"The files of {name} are from different places; give each station a marker name of its own.")
    warnings.append(f"{name}: the header's position is used. An error of 1 m there moves an offset by up to 3 ns.")
    return found[0]


def _station_clock(path: Path, warnings: list[str]) -> Series:
    series = read_dated_series(path, None)
    if len(series) < 2 or np.abs(series.values).max() >= 1:
        raise DataError.at(path, None, "a station's clock needs two values or more, in seconds or the heading's unit.")
    warnings += series.warnings
    return series

"""Slow changes in stored telemetry: a standard that ages, and a room that warms."""

import itertools
import statistics
from collections.abc import Iterator
from typing import Final

from ....core.time import HOUR, SECOND
from ...folder.alarms import Problem, value_text
from ...folder.history import HISTORY_S, History, SeriesName
from ...folder.settings.station import StationConfig

_FEWEST_HOURS: Final = 6
_NOISE_FACTOR: Final = 10.0
_STANDARD_DRIFT_C: Final = 5.0


def drift_findings(store: History, config: StationConfig, now: int) -> Iterator[Problem]:
    """The last hours against the first day of the history. Steering and phase are meant to move."""
    for name in store.series():
        if name.instrument not in config.standards or name.unit not in ("V", "A", "°C"):
            continue
        hours = [value for _, value in store.means(name, now - HISTORY_S * SECOND, now, 3600)]
        if len(hours) < _FEWEST_HOURS:
            continue
        before, present = statistics.median(hours[: min(len(hours) // 2, 24)]), statistics.median(hours[-3:])
        noise = statistics.median(abs(second - first) for first, second in itertools.pairwise(hours))
        limit = _STANDARD_DRIFT_C if name.unit == "°C" else abs(before) * config.health.drift_percent / 100
        if abs(present - before) > max(limit, _NOISE_FACTOR * noise):
            change = f"from {value_text(before, name.unit)} to {value_text(present, name.unit)}"
            text = f"The {name.quantity} of {name.instrument} has drifted {change}."
            remedy = "Compare it with the limits in the instrument's manual, and plan its service."
            yield Problem(f"drift:{name.instrument}.{name.quantity}", "warning", text, remedy, 0, 2 * 3600)


def room_findings(store: History, config: StationConfig, now: int) -> Iterator[Problem]:
    for sensor in config.sensors:
        values = [value for _, value in store.means(SeriesName(sensor, "temperature", "°C"), now - HOUR, now, 60)]
        if values and (change := max(values) - min(values)) > config.health.room_change_c:
            text = f"The temperature at {sensor} changed by {change:.1f} °C within an hour."
            remedy = "Check the air conditioning and the doors: delays follow the temperature."
            yield Problem(f"room-change:{sensor}", "warning", text, remedy, 0, 600)

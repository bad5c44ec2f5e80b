"""The state of the station at one moment, as JSON. docs/reference/status.md lists the keys."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Final

from ....core.time import HOUR, MINUTE, SECOND
from ....core.utc import installed_leap_table
from ....timing.tracks.schedule import TRACK_LENGTH, scheduled_starts
from ...folder.alarms import LEVELS, Alarm, one_line, utc_text
from ...folder.archive.journal import Stamp
from ..context import Context
from ..live import InstrumentState
from ._station_checks import host_clock_error

_START_S: Final = 100.0
_MAKING: Final = 2 * MINUTE
_RENAMED: Final = {"temperature_c": ("temperature", "°C")}


def snapshot(context: Context) -> dict[str, Any]:
    now = context.clock.stamp()
    ordered, starting = _in_order(context.live.alarms), _starting(context)
    levels = [alarm.severity for alarm in ordered if not alarm.quiet] + ["warning"] * bool(starting)
    host_clock = host_clock_error(context)
    return {
        "laboratory": one_line(context.station.config.laboratory.name),
        "status": max(levels, key=LEVELS.index, default="ok"),
        "starting": starting,
        "time": utc_text(now.instant),
        "uptime_s": round(context.clock.age_s(context.live.started)),
        "disk_free_bytes": context.live.free_bytes,
        "host_clock_error_s": round(host_clock[0], 1) if host_clock else None,
        "alarms": [alarm_json(alarm, now.instant) for alarm in ordered],
        "instruments": {
            name: _instrument(state, now)
            | {"track_due": _track_due(context, state, now.instant), "status": _level(state, ordered)}
            for name, state in context.instruments.items()
        },
    }


def alarm_json(alarm: Alarm, now: int) -> dict[str, Any]:
    words = {"key": alarm.key, "severity": alarm.severity, "text": alarm.text, "remedy": alarm.remedy}
    times = {"since": utc_text(alarm.since), "duration_s": max(now - alarm.since, 0) // SECOND}
    quiet = alarm.quiet and alarm.quiet._asdict() | {"until": alarm.quiet.until and utc_text(alarm.quiet.until)}
    return words | times | {"cause": alarm.cause, "quiet": quiet}


def _in_order(alarms: Mapping[str, Alarm]) -> list[Alarm]:
    """Each cause is followed by its consequences. The worst group comes first, and the quiet ones last."""
    groups: dict[str, list[Alarm]] = {}
    for alarm in sorted(alarms.values(), key=lambda one: (bool(one.quiet), one.severity != "critical", one.since)):
        groups.setdefault(alarm.cause or alarm.key, []).append(alarm)
    return [alarm for group in groups.values() for alarm in sorted(group, key=lambda one: bool(one.cause))]


def _starting(context: Context) -> list[str]:
    """The instruments that have neither connected nor failed for long enough to raise an alarm."""
    if context.clock.age_s(context.live.started) > _START_S:
        return []
    unheard = (
        name for name, state in context.instruments.items() if not (state.connected or state.last_data or state.paused)
    )
    return [name for name in unheard if f"no-data:{name}" not in context.live.alarms]


def _level(state: InstrumentState, alarms: Sequence[Alarm]) -> str:
    """An acknowledged fault is still the instrument's."""
    own = (one.severity for one in alarms if one.key.partition(":")[2].partition(".")[0] == state.name)
    return max(own, key=LEVELS.index, default="ok") if state.connected or state.paused else "critical"


def _instrument(state: InstrumentState, now: Stamp) -> dict[str, Any]:
    values = {name: _value(value, unit, _age_s(stamp, now)) for name, value, unit, stamp in _live_values(state)}
    if state.status_as_of:
        values = {
            name: one | {"age_s": max(now.instant - state.status_as_of, 0) // SECOND} for name, one in values.items()
        }
    for name, sample in state.track_values.items():
        values[name] = _value(sample.value, sample.unit, (now.instant - sample.time) // SECOND)
    if (early := state.provisional) and not state.has_track_since(early.time):
        values[early.quantity] = _value(early.value, early.unit, max(now.instant - early.time, 0) // SECOND)
    return {
        "role": state.role,
        "model": state.model,
        "identity": one_line(str(state.identity or "")),
        "connected": state.connected,
        "paused": bool(state.paused),
        "data_age_s": _age_s(state.last_data, now) if state.last_data else None,
        "outages": state.outages,
        "received_bytes": state.received_bytes,
        "values": values,
    }


def _track_due(context: Context, state: InstrumentState, now: int) -> str | None:
    """For a receiver that has no recent track: when the first one that it can observe whole should be made."""
    if not (state.connected and state.observed_since) or state.has_track_since(now):
        return None
    receiver = context.station.config.receivers.get(state.name)
    if receiver and (counter := context.instruments.get(receiver.counter or "")) and counter.paused:
        return None
    first = max(state.observed_since, now - TRACK_LENGTH - _MAKING)
    return utc_text(int(scheduled_starts(first, first + HOUR, installed_leap_table())[0]) + TRACK_LENGTH + _MAKING)


def _live_values(state: InstrumentState) -> Iterator[tuple[str, Any, str, Stamp]]:
    for field, one in state.status.items():
        name, unit = _RENAMED.get(field, (field, ""))
        yield name, one.value, unit, one.stamp
    if interval := state.interval:
        yield "interval", interval.value, "s", interval.stamp
    if telemetry := state.telemetry:
        if telemetry.value.locked is not None:
            yield "locked", bool(telemetry.value.locked), "", telemetry.stamp
        for name, (value, unit) in telemetry.value.values.items():
            yield one_line(name), float(value), one_line(unit), telemetry.stamp


def _value(value: Any, unit: str, age_s: float) -> dict[str, Any]:
    value = value.item() if hasattr(value, "item") else value
    return {
        "value": None if isinstance(value, float) and not math.isfinite(value) else value,
        "unit": unit,
        "age_s": age_s,
    }


def _age_s(stamp: Stamp, now: Stamp) -> float:
    return round(max(now.monotonic_ns - stamp.monotonic_ns, 0) / SECOND, 1)

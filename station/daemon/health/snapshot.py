"""The state of the station at one moment, as JSON. docs/health.md lists the keys."""

import math
from collections.abc import Iterator
from typing import Any, Final

from ....core.time import SECOND
from ...folder.alarms import LEVELS, Alarm, one_line, utc_text
from ...folder.archive.journal import Stamp
from ..context import Context
from ..live import InstrumentState
from ._station_checks import host_clock_error

_RENAMED: Final = {"temperature_c": ("temperature", "°C")}


def snapshot(context: Context) -> dict[str, Any]:
    now = context.clock.stamp()
    ordered = sorted(context.live.alarms.values(), key=lambda alarm: (alarm.severity != "critical", alarm.since))
    host_clock = host_clock_error(context)
    return {
        "laboratory": one_line(context.station.config.laboratory.name),
        "status": ordered[0].severity if ordered else LEVELS[0],
        "time": utc_text(now.instant),
        "uptime_s": round(context.clock.age_s(context.live.started)),
        "disk_free_bytes": context.live.free_bytes,
        "host_clock_error_s": round(host_clock[0], 1) if host_clock else None,
        "alarms": [alarm_json(alarm, now.instant) for alarm in ordered],
        "instruments": {name: _instrument(state, now) for name, state in context.instruments.items()},
    }


def alarm_json(alarm: Alarm, now: int) -> dict[str, Any]:
    words = {"key": alarm.key, "severity": alarm.severity, "text": alarm.text, "remedy": alarm.remedy}
    return words | {"since": utc_text(alarm.since), "duration_s": max(now - alarm.since, 0) // SECOND}


def _instrument(state: InstrumentState, now: Stamp) -> dict[str, Any]:
    values = {name: _value(value, unit, _age_s(stamp, now)) for name, value, unit, stamp in _live_values(state)}
    for name, sample in state.track_values.items():
        values[name] = _value(sample.value, sample.unit, (now.instant - sample.time) // SECOND)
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

"""Whether the instruments are fit to steer a clock by."""

from collections.abc import Iterable, Iterator
from typing import Final

from ..context import Context
from ..live import InstrumentState
from ._instrument_checks import fresh_status, instrument_findings

_FRESH_S: Final = 10.0
_AT_ONCE: Final = {"antenna", "jamming", "few-satellites", "no-time", "no-reference", "no-pulse", "unlocked", "doubt"}
_WHILE_RAISED: Final = {"calibration-lapsed", "position", "dsg", "sawtooth", "broadcast-utc"}


def steering_obstacles(context: Context, instruments: Iterable[str]) -> list[str]:
    """Why not to steer now; empty if nothing speaks against it. Unlike an alarm, an obstacle has no delay."""
    return [sentence for name in instruments for sentence in _obstacles(context, context.instruments[name])]


def _obstacles(context: Context, state: InstrumentState) -> Iterator[str]:
    name = state.name
    if not state.connected:
        yield f"{name} is not connected."
        return
    yield from (one.text for one in instrument_findings(context, state) if one.key.partition(":")[0] in _AT_ONCE)
    alarms = context.live.alarms
    yield from (alarms[key].text for kind in sorted(_WHILE_RAISED) if (key := f"{kind}:{name}") in alarms)
    if state.role == "receiver":
        if not state.gnss_time or context.clock.age_s(state.gnss_time.stamp) > _FRESH_S:
            yield f"{name} has not vouched for the time in the last {_FRESH_S:g} s."
        if stale := sorted({"satellites", "antenna"} & state.status.keys() - fresh_status(context, state).keys()):
            yield f"{name} has stopped reporting its {' and '.join(stale)}."
    elif state.role == "counter" and (not state.interval or context.clock.age_s(state.interval.stamp) > _FRESH_S):
        yield f"{name} has given no reading in the last {_FRESH_S:g} s."

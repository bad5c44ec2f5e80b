"""From the fields of an ephemeris message to those of a KEPLER or STATE_VECTOR record."""

from types import SimpleNamespace
from typing import Any, Final

from ....core.time import DAY, HOUR, SECOND, WEEK, nearest_in_cycle, resolve_week
from ....gnss.messages.catalogue import beidou_kind
from ..decoded import GALILEO_SOURCES, accuracy_m, vectors, week_times
from . import layouts
from .layouts import FIRST_WEEKS, LAGS, MOSCOW_AHEAD

_RECENT: Final = 12 * HOUR


def kepler(kind: layouts.Ephemeris, values: dict[str, Any], now: int, received: int | None) -> dict[str, Any]:
    """The message does not say when the satellite sent it, so the time of the latest observations stands for that."""
    system = kind.system
    week = resolve_week((values["week"] + FIRST_WEEKS.get(system, 0)) % 1024, 10, now)
    stated = week * WEEK + round(values["toe"]) * SECOND
    # Near the week's end, the week may be that of transmission or of toe. Only an old ephemeris needs it.
    in_week = stated % WEEK
    doubtful = min(in_week, WEEK - in_week) < _RECENT and abs(abs(stated - now) - WEEK) < _RECENT
    record = values | week_times(values["toe"], values["toc"], now if doubtful else stated, LAGS.get(system, 0))
    record["transmitted"] = received or record["toe"]
    record["message"] = kind.message or beidou_kind(values["number"]).name
    record["accuracy"] = accuracy_m(system, values["ura"])
    if system in layouts.FIT_HOURS:
        record["fit_interval"] = layouts.FIT_HOURS[system][values["long_fit"]] * HOUR / SECOND
    if system == "J":
        record["l2p_flag"] = 1  # always, so the message leaves it out
    if system == "E":
        health = sum(values.get(name, 0) << shift for name, shift in layouts.GALILEO_HEALTH_SHIFTS.items())
        record |= {"health": health, "sources": GALILEO_SOURCES[kind.message]}
    return {"iodc": values["iode"]} | record


def glonass(values: dict[str, Any], now: int, gps_minus_utc: int) -> dict[str, Any]:
    ahead = MOSCOW_AHEAD - gps_minus_utc
    frame_s = round((values["hour"] * 60 + values["minute"]) * 60 + values["second"])
    times = {
        "toe": nearest_in_cycle(round(values["toe"]) * SECOND - ahead, DAY, now),
        "transmitted": nearest_in_cycle(frame_s * SECOND - ahead, DAY, now),
    }
    channel = values["channel"] - layouts.GLONASS_CHANNEL_OFFSET
    return values | vectors(SimpleNamespace(**values)) | times | {"channel": channel}

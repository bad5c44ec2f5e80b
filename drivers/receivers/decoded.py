"""Navigation data that a receiver has decoded itself, and sends as numbers."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, Final

import numpy as np

from ...core.navigation import KEPLER, STATE_VECTOR, IonosphereModel, LeapAnnouncement, Navigation, TimeOffset
from ...core.time import SECOND, WEEK, gps_day, nearest_in_cycle, resolve_week
from ...gnss.messages.accuracy import SISA_METRES, URA_METRES
from ...gnss.messages.plausibility import refusal, unlisted_leap

GALILEO_SOURCES: Final = {"INAV": 0b10_0000_0101, "FNAV": 0b01_0000_0010}
"""RINEX's "data sources". The receivers do not say whether I/NAV came on E1 or on E5b."""

_LAST_WEEK: Final = 10_000
_SQRT_A: Final = (4500.0, 7000.0)  # wider than any navigation satellite's orbit


def named(kind: Any, names: str) -> Iterator[Any]:
    """Fields of one type, for a `Layout`."""
    return (name / kind for name in names.split())


def accuracy_m(system: str, index: int) -> float:
    """From URA, or from Galileo's SISA."""
    if system == "E":
        return SISA_METRES[index] if 0 <= index < len(SISA_METRES) else -1.0
    return URA_METRES[min(max(index, 0), len(URA_METRES) - 1)]


def vectors(message: Any, scale: float = 1.0) -> dict[str, list[float]]:
    """From the fields x, y, z, vx … az."""
    prefixes = {"position": "", "velocity": "v", "acceleration": "a"}
    return {name: [scale * getattr(message, prefix + axis) for axis in "xyz"] for name, prefix in prefixes.items()}


def week_times(toe_s: float, toc_s: float, near: int, lag: int = 0) -> dict[str, int]:
    """toe and toc from seconds of the week. `lag` is GPS time − the system's time."""
    toe = nearest_in_cycle(round(toe_s) * SECOND + lag, WEEK, near)
    return {"toe": toe, "toc": nearest_in_cycle(round(toc_s) * SECOND + lag, WEEK, toe)}


class DecodedNavigation:
    """Gives each ephemeris and parameter once, and none that cannot be true."""

    def __init__(self) -> None:
        self._latest: dict[object, object] = {}
        self._news: list[Any] = []
        """Ephemerides, parameters and warnings."""

    def add_ephemeris(self, system: str, values: Mapping[str, Any]) -> None:
        """`values` are the fields of a KEPLER or STATE_VECTOR record. Other keys are ignored."""
        dtype = STATE_VECTOR if system in "RS" else KEPLER
        given = {name: values[name] for name in dtype.names or () if name in values}
        key, content = (system, given["number"], given.get("message")), given | {"transmitted": None}
        if self._latest.get(key) == content or not _possible(given):
            return
        self._latest[key] = content
        record = np.zeros(1, dtype)[0]
        record["system"] = system
        for name, value in given.items():
            record[name] = value
        self._news.append(record)

    def add_ionosphere(self, system: str, coefficients: Sequence[float], now: int, number: int = 0) -> None:
        if any(coefficients) and math.isfinite(sum(coefficients)):
            model = IonosphereModel(system, tuple(coefficients), now, number if number < 100 else 0)
            self._add_changed(("ionosphere", system), model, replace(model, time=0))

    def add_offset(self, scales: str, a0: float, a1: float, week: int, seconds: int, now: int) -> None:
        """The week may be cut to as few as six bits."""
        if seconds * SECOND < WEEK and math.isfinite(a0 + a1):
            bits = 6 if scales == "GAGP" else 8
            offset = TimeOffset(scales, a0, a1, resolve_week(week % 2**bits, bits, now) * WEEK + seconds * SECOND)
            self._add_changed(scales, refusal(replace(offset, source=scales), now) or offset, offset)

    def add_utc(self, scales: str, utc: Any, now: int) -> None:
        """From the fields a0, a1, week, seconds, leap_s, future_leap_s, leap_week and leap_day."""
        if not utc.leap_s:  # not yet received
            return
        self.add_offset(scales, utc.a0, utc.a1, utc.week, utc.seconds, now)
        leap = LeapAnnouncement(utc.leap_s, utc.future_leap_s)
        if utc.leap_s != utc.future_leap_s and 0 <= utc.leap_day <= 7:
            leap = replace(leap, effective_mjd=gps_day(resolve_week(utc.leap_week % 256, 8, now) * WEEK) + utc.leap_day)
        self._add_changed("leap", leap, leap)
        if sentence := unlisted_leap(leap):
            self._add_changed("unlisted leap", sentence, sentence)

    def take(self, others: Navigation) -> Navigation:
        """What is new since the last call, after `others`."""
        news, self._news = self._news, []
        if not news:
            return others
        records = [item for item in news if isinstance(item, np.void)]
        own = Navigation(
            np.array([record for record in records if record.dtype == KEPLER], KEPLER),
            np.array([record for record in records if record.dtype == STATE_VECTOR], STATE_VECTOR),
            tuple(item for item in news if isinstance(item, IonosphereModel)),
            tuple(item for item in news if isinstance(item, TimeOffset)),
            tuple(item for item in news if isinstance(item, LeapAnnouncement)),
            tuple(item for item in news if isinstance(item, str)),
        )
        return Navigation.join([others, own])

    def _add_changed(self, key: object, item: object, content: object) -> None:
        if self._latest.get(key) != content:
            self._latest[key] = content
            self._news.append(item)


def _possible(values: Mapping[str, Any]) -> bool:
    counts = [values.get(name, 0) for name in ("iode", "iodc", "health", "age_days", "channel")]
    numbers = [value for value in values.values() if isinstance(value, float)]
    numbers += [part for value in values.values() if isinstance(value, list) for part in value]
    if not (0 < values["number"] < 100 and max(counts) < 2**16 and math.isfinite(sum(numbers))):
        return False
    if not all(0 <= values.get(name, 0) < _LAST_WEEK * WEEK for name in ("toe", "toc", "transmitted")):
        return False
    if "position" in values:
        return any(values["position"])
    return bool(_SQRT_A[0] < values["sqrt_a"] < _SQRT_A[1] and 0 <= values["e"] < 0.5)

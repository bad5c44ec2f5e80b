"""The geometry of the page's plots. The template draws them as SVG: matplotlib would double the daemon's memory."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Final, NamedTuple

import numpy as np

from ....core.series import Series
from ....core.time import SECOND
from ....core.utc import installed_leap_table
from ...folder.alarms import Event, one_line

_SIDE: Final = 1000
_TIME_STEPS_S: Final = (900, 3600, 2 * 3600, 6 * 3600, 86_400, 2 * 86_400, 7 * 86_400)
_MOST_TICKS: Final = 5
_MOST_DOTS: Final = 30
_BINS: Final = 400
_SERIES_GAP_S: Final = 2400

SPANS_H: Final = {"1h": 1, "6h": 6, "1d": 24, "1w": 168, "5w": 840}
USUAL_SPAN: Final = "1d"


class Tick(NamedTuple):
    percent: float
    label: str


class Curve(NamedTuple):
    name: str
    path: str
    """In a square of side 1000."""
    dots: Sequence[tuple[float, float]] = ()
    """The same points in percent, if they are few. A line alone would hide a single value."""


class Chart(NamedTuple):
    title: str
    unit: str
    lines: Sequence[Curve]
    times: Sequence[Tick]
    levels: Sequence[Tick]
    marks: Sequence[Tick] = ()
    """The logbook's notes."""


Points = Sequence[tuple[float, float]]
"""GPS seconds and values."""


def chart(title: str, unit: str, series: Mapping[str, Points], start_s: int, end_s: int, gap_s: float) -> Chart | None:
    """Lines break at gaps longer than `gap_s`. None if there is nothing to draw."""
    scale, unit = (1e9, "ns") if unit == "s" else (1.0, unit)
    values = [value * scale for points in series.values() for _, value in points]
    if not values:
        return None
    low, high, step = _value_range(min(values), max(values))
    levels = [low + index * step for index in range(round((high - low) / step) + 1)]
    if (origin := low if max(abs(low), abs(high)) > 1e5 * step else 0.0) != 0:
        unit = f"{unit} above {origin:.12g}".strip()
    ticks = [
        Tick(100 * (high - level) / (high - low), f"{round((level - origin) / step) * step:.6g}") for level in levels
    ]
    lines = []
    for name, points in series.items():
        path, dots, before_s = [], [], -math.inf
        for time_s, value in points:
            x, y = _SIDE * (time_s - start_s) / (end_s - start_s), _SIDE * (high - value * scale) / (high - low)
            path.append(f"M{x:.1f} {y:.0f}h0" if time_s - before_s > gap_s else f"L{x:.1f} {y:.0f}")
            dots.append((round(x / 10, 2), round(y / 10, 1)))
            before_s = time_s
        lines += [Curve(name, "".join(path), dots * (len(dots) <= _MOST_DOTS))] * bool(path)
    return Chart(title, unit, lines, list(_time_ticks(start_s, end_s)), ticks)


def series_chart(title: str, series: Mapping[str, Series], end: int, span: str) -> Chart | None:
    """Clock differences in the span before that instant, as means where they are denser than can be drawn."""
    end_s = end // SECOND
    start_s = end_s - SPANS_H[span] * 3600
    bin_s, points = max((end_s - start_s) // _BINS, 1), {}
    for name, one in series.items():
        times_s = one.times // SECOND
        shown = (times_s >= start_s) & (times_s <= end_s)
        _, bins, counts = np.unique(times_s[shown] // bin_s, return_inverse=True, return_counts=True)
        means = [(np.bincount(bins, column[shown]) / counts).tolist() for column in (times_s, one.values)]
        points[name] = list(zip(*means, strict=True))
    return chart(title, "s", points, start_s, end_s, _SERIES_GAP_S + 2 * bin_s)


def marked(drawn: Chart | None, notes: Sequence[Event], start: int, end: int) -> Chart | None:
    """With a numbered line at the time of each note."""
    marks = [Tick(100 * (one.time - start) / (end - start), one_line(one.text)) for one in notes]
    return drawn and drawn._replace(marks=marks)


def _value_range(low: float, high: float) -> tuple[float, float, float]:
    """Round limits around the values, and the step between ticks."""
    if high - low <= 1e-12 * abs(high):
        margin = abs(high) / 100 or 1.0
        low, high = low - margin, high + margin
    rough = (high - low) / 3
    decade = 10.0 ** math.floor(math.log10(rough))
    step = next(factor * decade for factor in (1, 2, 5, 10, 20) if factor * decade >= rough)
    return math.floor(low / step) * step, math.ceil(high / step) * step, step


def _time_ticks(start_s: int, end_s: int) -> Iterator[Tick]:
    leaps = installed_leap_table()
    step = next((one for one in _TIME_STEPS_S if (end_s - start_s) / one <= _MOST_TICKS), _TIME_STEPS_S[-1])
    behind = int(leaps.gps_minus_utc_at(end_s * SECOND))
    for time_s in range((start_s - behind) // step * step + step + behind, end_s, step):
        percent = 100 * (time_s - start_s) / (end_s - start_s)
        text = leaps.label((time_s + 5) * SECOND).iso()  # 5 s spare a leap second's worth of rounding
        if 3 < percent < 97:
            yield Tick(percent, text[5:10] if text[11:16] == "00:00" else text[11:16])

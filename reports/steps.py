"""Steps and outliers as every command states them: in JSON, in sentences and as marks in a plot."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Final

import numpy as np

from ..core.arrays import Floats, Instants
from ..core.display import counted
from ..core.steps import Disturbances, LongGap, Outlier, Step
from ..core.time import DAY, SECOND
from ..core.utc import installed_leap_table, utc_iso
from .quantities import utc_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_KINDS: Final = ("steps", "outliers", "long_gaps")
_MOST_NAMED: Final = 3
_MOST_MARKED: Final = 200


def as_json(found: Disturbances, *, dated: bool = True) -> dict[str, list[dict[str, object]]]:
    """`steps`, `outliers` and `long_gaps`. A time is UTC, or seconds from the start if the record is not `dated`."""

    def when(instant: int) -> str | float:
        return utc_iso(instant) if dated else instant / SECOND

    def entry(one: Step | Outlier | LongGap) -> dict[str, object]:
        facts: dict[str, object] = {"time": when(one.time), "size_ns": one.size_s * 1e9}
        if not isinstance(one, Outlier):
            facts["since"] = None if one.since is None else when(one.since)
        return facts | ({"limit_ns": one.limit_s * 1e9} if isinstance(one, LongGap) else {})

    return {kind: [entry(one) for one in getattr(found, kind)] for kind in _KINDS}


def as_json_of_several(found: Mapping[str, Disturbances], key: str) -> dict[str, list[dict[str, object]]]:
    """The same lists for several dated series. Each entry names its series under `key`."""
    each = {name: as_json(one) for name, one in found.items()}
    return {kind: [{key: name, **one} for name, own in each.items() for one in own[kind]] for kind in _KINDS}


def sentences(found: Disturbances, name: str, *, dated: bool = True) -> list[str]:
    """One for each kind that the series `name` has. The largest few are named."""

    def when(instant: int) -> str:
        return f"{utc_label(instant)} UTC" if dated else f"{instant / SECOND:.10g} s"

    def listed(kind: str, some: Sequence[Step | Outlier], word: str) -> str:
        largest = sorted(some, key=lambda one: -np.nan_to_num(abs(one.size_s)))[:_MOST_NAMED]
        named = ", ".join(f"{_size(one.size_s)} {word} {when(one.time)}" for one in sorted(largest, key=_time))
        which = ":" if len(some) == len(largest) else "; the largest are"
        return f"{name} has {counted(len(some), kind)}{which} {named}."

    lines = [listed("step", found.steps, "before")] if found.steps else []
    lines += [listed("outlier", found.outliers, "at")] if found.outliers else []
    if found.long_gaps:
        gap, count = max(found.long_gaps, key=lambda gap: gap.limit_s), len(found.long_gaps)
        gaps = "a gap that is" if count == 1 else f"{count} gaps that are"
        hidden = f"a step of up to {_size(gap.limit_s)[1:]}" if math.isfinite(gap.limit_s) else "a step of any size"
        lines.append(
            f"{name} has {gaps} too long to tell whether it stepped: {hidden} could lie between "
            f"{when(gap.since)} and {when(gap.time)}."
        )
    return lines


def mark(axes: "Axes", found: Disturbances, times: Instants, drawn: Floats, places: Floats | None = None) -> None:
    """On a plot of `drawn` at `times`: a line at each step, a ring on each outlier, and a band over each long gap.

    The horizontal axis is that of `mjd_axis`, unless the samples' `places` on it are given. Call `legend` afterwards.
    """

    def at(instants: list[int]) -> Floats:
        if places is not None:
            return np.asarray(np.interp(np.array(instants, np.int64) - times[0], times - times[0], places))
        mjd, time_of_day = installed_leap_table().days(np.array(instants, np.int64))
        return np.asarray(mjd + time_of_day / DAY)

    if not len(times):
        return
    whole_height = axes.get_xaxis_transform()
    if gaps := found.long_gaps[:_MOST_MARKED]:
        starts, ends = at([gap.since for gap in gaps]), at([gap.time for gap in gaps])
        bands = list(zip(starts, ends - starts, strict=True))
        axes.broken_barh(bands, (0, 1), transform=whole_height, color="#eeeeee", zorder=0, label="gap too long to tell")
    if found.steps:
        lines = at([step.time for step in found.steps])
        axes.vlines(lines, 0, 1, transform=whole_height, color="#d55e00", linewidth=0.8, linestyle="--", label="step")
    if found.outliers:
        instants = [outlier.time for outlier in found.outliers]
        rows = np.searchsorted(times, instants).clip(max=len(times) - 1)
        axes.plot(at(instants), drawn[rows], "o", markerfacecolor="none", color="#cc3311", label="outlier")


def _time(one: Step | Outlier) -> int:
    return one.time


def _size(seconds: float) -> str:
    if not math.isfinite(seconds):
        return "one of unknown size"
    size_ns = abs(seconds) * 1e9
    return f"{seconds * 1e9:+.{1 if size_ns >= 1 else 3}f} ns"

"""The steps of a growing link, and which of several receivers on one clock made one."""

from collections.abc import Callable, Iterable

import numpy as np

from ...core.errors import RefsysError
from ...core.series import Series
from ...core.steps import Step
from ...core.time import DAY
from ...timing.links.fresh_steps import fresh_step, level_change
from ...timing.links.link import Link
from ...timing.steps import find_disturbances, least_step_s


def recent_steps(series: Series, least_s: float) -> list[Step]:
    """Those of at least that size in the series' last day, also one that only its last two samples show."""
    if not len(series):
        return []
    recent = series.times > series.times[-1] - 4 * DAY
    times, values = series.times[recent], series.values[recent]
    found = find_disturbances(times, values, series.description.steps, least_step_s(series.description)).steps
    steps = [step for step in found if abs(step.size_s) > least_s and step.time > times[-1] - DAY]
    fresh = fresh_step(times, values, least_s)
    if fresh and not any(step.time >= times[-8:][0] for step in steps):
        steps.append(fresh)
    return steps


def with_glitches(link: Link) -> Series:
    """The first epochs after a step stand alone, and the link's filter takes them for outliers. Here they are back."""
    series = link.series
    late = [one for one in link.glitches if one.time > series.times[-1]]
    rate = (
        float(np.median(np.diff(series.values[-32:]) / np.diff(series.times[-32:]))) if late and len(series) > 1 else 0
    )
    times = np.array([one.time for one in late], np.int64)
    values = series.values[-1] + rate * (times - series.times[-1]) + np.array([one.size_s for one in late])
    order = np.argsort(times)
    joined = np.append(series.times, times[order]), np.append(series.values, values[order])
    return Series(*joined, name=series.name, description=series.description)


def who_moved(step: Step, a: str, b: str, witnesses: Iterable[str], link: Callable[[str, str], Series]) -> str | None:
    """The end of a − b that has the whole step against every other receiver, while the other end has none of it."""
    verdicts: set[str | None] = set()
    for witness in witnesses:
        try:
            shares = [
                level_change(one.times, one.values, step) / step.size_s for one in (link(a, witness), link(b, witness))
            ]
        except RefsysError:  # it has no tracks then
            continue
        if np.isfinite(shares).all():
            fits = [name for name, due in ((a, (1, 0)), (b, (0, -1))) if np.allclose(shares, due, rtol=0, atol=0.35)]
            verdicts.add(fits[0] if fits else None)
    return verdicts.pop() if len(verdicts) == 1 else None

"""Sums and differences of links that were sampled at different instants."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Final

import numpy as np

from ...core.arrays import Floats, Instants
from ...core.errors import DataError
from ...core.series import Description, Series
from ...core.steps import Step
from ...core.time import MILLISECOND, seconds_between
from ...core.utc import utc_iso
from .likeness import describe_difference, describe_sum

_SAME_INSTANT: Final = 500 * MILLISECOND  # an MJD with five decimals is this coarse
_WIDEST_BRIDGE: Final = 2.2  # usual steps: one lost sample, or the daily 28 min step of CGGTTS
_OPPOSITE: Final = "opposite directions"
_BESIDE: Final = 3  # samples on each side of a step


def difference(first: Series, second: Series) -> Series:
    """first − second: of two links between the same clocks, or of two clocks against the same time scale."""
    name = f"({first.name}) − ({second.name})"
    about = describe_difference(first.description, second.description, "difference of two series", name)
    result = _signed_sum([first, second], [1, -1], about)
    if first.description.time_scale or _OPPOSITE in " ".join(about.caveats) or not _mirrored(first, second, result):
        return result
    doubt = f"{first.name} is nearly the negative of {second.name}; if one is B − A, the result is twice the link."
    return replace(result, warnings=(*result.warnings, doubt))


def _mirrored(first: Series, second: Series, result: Series) -> bool:
    """For series whose names cannot tell: their sum is far smaller than their difference."""
    rows = slice(None, None, len(result) // 1000 + 1)
    total = sum(_values_at(one, result.times[rows])[0] for one in (first, second))
    return bool(np.linalg.norm(total) < np.linalg.norm(result.values[rows]) / 10)


def closure(links: Sequence[Series]) -> Series:
    """(A − B) + (B − C) + … + (Z − A), which would be zero if the links had no error."""
    name = " + ".join(f"({link.name})" for link in links)
    about = describe_sum([link.description for link in links], "closure", name)
    return _signed_sum(links, [1] * len(links), replace(about, caveats=(*about.caveats, *_wrong_way(links))))


def negated(series: Series) -> Series:
    """B − A from A − B."""
    about = series.description
    steps = tuple(replace(step, size_s=-step.size_s) for step in about.steps)
    clock, reference = (about.reference, about.clock) if about.reference else (f"−({series.name})", "")
    about = replace(about, clock=clock, reference=reference, steps=steps)
    return replace(series, values=-series.values, name=about.name, description=about)


def _wrong_way(links: Sequence[Series]) -> Iterator[str]:
    """Told by the names of the clocks, where the links have them."""
    ends = [link.description for link in links]
    for before, own, after in zip([ends[-1], *ends], ends, [*ends[1:], ends[0]], strict=False):
        if (
            own.clock != own.reference
            and own.reference
            and (before.reference, after.clock) == (own.reference, own.clock)
        ):
            yield f"{own.name} runs against the loop, so the sum is no closure; --reverse turns a series round."


def _signed_sum(terms: Sequence[Series], signs: Sequence[int], about: Description) -> Series:
    """At the instants of the sparsest term. The others are interpolated, but never across a gap or a known step."""
    times = max(terms, key=_usual_step).times
    columns, interpolated = zip(*(_values_at(term, times) for term in terms), strict=True)
    total = np.array(signs) @ np.array(columns)
    known = np.isfinite(total)
    if not known.any():
        spans = "; ".join(f"{term.name} covers {_span(term)}" for term in terms)
        raise DataError(f"The series have no time in common: {spans}.")
    warnings = [warning for term in terms for warning in term.warnings]
    warnings += [
        f"{term.name} was interpolated linearly at {count} of {known.sum()} epochs."
        for term, between in zip(terms, interpolated, strict=True)
        if (count := int(between[known].sum()))
    ]
    times, total = times[known], total[known]
    steps = [(step, sign) for term, sign in zip(terms, signs, strict=True) for step in term.description.steps]
    about = replace(about, steps=_remaining(steps, times, total))
    return Series(times, total, None, about.name, tuple(dict.fromkeys([*warnings, *about.caveats])), description=about)


def _remaining(steps: Sequence[tuple[Step, int]], times: Instants, total: Floats) -> tuple[Step, ...]:
    """The terms' known steps that the sum still shows. One that another term shares, knowingly or not, has gone."""
    sizes: dict[int, float] = {}
    for step, sign in steps:
        if 0 < (index := int(np.searchsorted(times, step.time))) < len(times):
            sizes[index] = sizes.get(index, 0.0) + sign * step.size_s
    if not sizes:
        return ()
    seconds = seconds_between(int(times[0]), times)
    level = total - np.median(np.diff(total) / np.diff(seconds)) * seconds
    largest = {int(np.searchsorted(times, step.time)): abs(step.size_s) for step, _ in sorted(steps, key=_size)}
    remaining = []
    for index, size in sorted(sizes.items()):
        seen = np.median(level[index : index + _BESIDE]) - np.median(level[max(index - _BESIDE, 0) : index])
        if math.isnan(size) or (abs(seen - size) < abs(seen) and abs(size) > largest[index] / 2):
            remaining.append(Step(int(times[index]), size, int(times[index - 1])))
    return tuple(remaining)


def _size(signed: tuple[Step, int]) -> float:
    return abs(signed[0].size_s)


def _usual_step(series: Series) -> float:
    return float(np.median(np.diff(series.times))) if len(series) > 1 else np.inf


def _values_at(series: Series, times: Instants) -> tuple[Floats, Floats]:
    """The values, NaN where the series cannot say, and 1 where they lie between samples."""
    following = np.searchsorted(series.times, times)
    before, after = series.times[np.maximum(following - 1, 0)], series.times[np.minimum(following, len(series) - 1)]
    step = _usual_step(series)
    on_sample = np.minimum(np.abs(times - before), np.abs(after - times)) <= min(_SAME_INSTANT, step / 100)
    bridged = (before < times) & (times < after) & (after - before <= _WIDEST_BRIDGE * step)
    if known_steps := [one.time for one in series.description.steps]:
        bridged &= np.searchsorted(known_steps, before, "right") == np.searchsorted(known_steps, after, "right")
    origin = int(series.times[0])
    values = np.interp(seconds_between(origin, times), seconds_between(origin, series.times), series.values)
    return np.where(on_sample | bridged, values, np.nan), (~on_sample).astype(np.float64)


def _span(series: Series) -> str:
    first, last = (utc_iso(time)[:16] for time in series.times[[0, -1]])
    return f"{first} to {last}"

"""Common view, all-in-view, and one clock against a constellation's time.

A − B = (A − system time) − (B − system time), so it is positive when A is ahead.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Final

import numpy as np

from ...core.arrays import Floats, Integers, Table
from ...core.errors import DataError
from ...core.series import Series
from ...core.steps import Outlier
from ...core.time import SECOND
from ...core.utc import installed_leap_table
from ._epochs import RESOLUTION, epoch_means, epoch_sigmas, glitches, outliers, robust_sigma, take, unit_sigma
from .link import Link, Samples, View
from .selection import Ionosphere, TrackFilter, passing, refsys_with

_LOWEST_WEIGHED: Final = math.radians(1)
_OFFSET_SIGMAS: Final = 4


@dataclass(frozen=True)
class SignalTracks:
    """One station's tracks of one constellation and FRC, in order of time and satellite, none repeated."""

    name: str
    """Such as GPS:L3P."""
    tracks: Table
    ionosphere_free: bool


@dataclass(frozen=True)
class Recipe:
    limits: TrackFilter = field(default_factory=TrackFilter)
    elevation_weights: bool = True
    """Each track counts as sin² of its elevation."""
    ionosphere: Ionosphere = "as-written"
    keep_glitches: bool = False
    """An epoch is not judged by its neighbours: what all its satellites show is the clock's own."""


@dataclass(frozen=True)
class _End:
    samples: Samples
    """REFSYS, at the tracks' starts."""
    numbers: Integers
    ioe: Integers

    @property
    def keys(self) -> Integers:
        return self.samples.times // SECOND * 1000 + self.numbers


class _LeftOut(Counter[str]):
    """Numbers of tracks by reason, and the sizes of the epochs that were rejected whole."""

    def __init__(self) -> None:
        super().__init__()
        self.glitches: dict[int, float] = {}


def common_view(pairs: Sequence[tuple[SignalTracks, SignalTracks]], recipe: Recipe, name: str) -> Link:
    """A − B from tracks of the same satellite and start. The first pair that has any sets the level."""
    left_out = _LeftOut()
    parts = {}
    for signal_a, signal_b in pairs:
        a, b = _prepare(signal_a, recipe, left_out, "A's"), _prepare(signal_b, recipe, left_out, "B's")
        in_a, in_b = _matches(a.keys, b.keys)
        left_out["seen at one end only"] += len(a.numbers) + len(b.numbers) - 2 * len(in_a)
        if recipe.limits.same_ephemeris:
            same = a.ioe[in_a] == b.ioe[in_b]
            left_out["different ephemeris"] += int((~same).sum())
            in_a, in_b = in_a[same], in_b[same]
        differences = _subtract(take(a.samples, in_a), take(b.samples, in_b))
        parts[signal_a.name] = _without_outliers(differences, recipe, left_out)
    link = _join(parts, recipe, left_out, "No satellite track is common to both ends")
    views = [_view("A", signal, parts[signal.name]) for signal, _ in pairs]
    return _finish(link, name, "common view", pairs[0][0], views)


def all_in_view(pairs: Sequence[tuple[SignalTracks, SignalTracks]], recipe: Recipe, name: str) -> Link:
    """A − B from each end's own mean over its satellites, taken for each constellation apart."""
    left_out = _LeftOut()
    parts, used, views = {}, {}, list[View]()
    for pair in pairs:
        a, b = (
            _without_outliers(_prepare(signal, recipe, left_out, owner).samples, recipe, left_out, sign)
            for signal, owner, sign in zip(pair, ("A's", "B's"), (1, -1), strict=True)
        )
        views += [_view("A", pair[0], a), _view("B", pair[1], b)]
        means_a, means_b = epoch_means(a), epoch_means(b)
        in_a, in_b = _matches(means_a.times, means_b.times)
        part = parts[pair[0].name] = _subtract(take(means_a, in_a), take(means_b, in_b))
        used[pair[0].name] = sum(len(_matches(end.times, part.times)[0]) for end in (a, b))
        left_out["at an epoch that the other end lacks"] += len(a.times) + len(b.times) - used[pair[0].name]
    link = _join(parts, recipe, left_out, "No epoch is common to both ends")
    first = next(signal for signal, count in used.items() if count)
    series = link.series
    link = replace(
        link,
        series=replace(series, sigmas=None),
        samples=Samples(series.times, series.values, np.ones(len(series))),
        tracks=sum(used[signal] for signal in (first, *link.offsets)),
    )
    return _finish(link, name, "all-in-view", pairs[0][0], views)


def against_system(signal: SignalTracks, recipe: Recipe, name: str) -> Link:
    """The reference clock − the constellation's system time."""
    left_out = _LeftOut()
    samples = _without_outliers(_prepare(signal, recipe, left_out, "The").samples, recipe, left_out)
    link = _join({signal.name: samples}, recipe, left_out, "No track can be used")
    return _finish(link, name, "one-way, all satellites in view", signal, [_view("the station", signal, samples)])


def _prepare(signal: SignalTracks, recipe: Recipe, left_out: _LeftOut, owner: str) -> _End:
    tracks = signal.tracks
    kept = passing(tracks, recipe.limits, left_out)
    values = refsys_with(tracks, recipe.ionosphere, signal.ionosphere_free, f"{owner} {signal.name}")
    stated, known = np.isfinite(tracks["refsys"]), np.isfinite(values)
    left_out["REFSYS missing or overflowed"] += int((kept & ~stated).sum())
    left_out["ionosphere missing"] += int((kept & stated & ~known).sum())
    kept &= known
    weights = np.ones(int(kept.sum()))
    if recipe.elevation_weights and np.isfinite(elevations := tracks["elevation"][kept]).any():
        weights = np.sin(np.fmax(elevations, _LOWEST_WEIGHED)) ** 2
    starts = installed_leap_table().instants(tracks["mjd"][kept], tracks["start_s"][kept].astype(np.int64) * SECOND)
    numbers, ioe = (tracks[name][kept].astype(np.int64) for name in ("number", "ioe"))
    sky = np.column_stack([numbers, tracks["elevation"][kept], tracks["azimuth"][kept]])
    return _End(Samples(starts, _unwrapped(values[kept]), weights, sky), numbers, ioe)


def _view(end: str, signal: SignalTracks, samples: Samples) -> View:
    return View(end, "".join(signal.tracks["system"][:1]), samples)


def _unwrapped(values: Floats) -> Floats:
    """REFSYS leaves out whole seconds. A clock half a second off must not be split between +0.5 and −0.5 s."""
    if not len(values):
        return values
    typical = np.partition(values, len(values) // 2)[len(values) // 2]
    return np.asarray(values - np.rint(values - typical))


def _matches(keys: Integers, rising: Integers) -> tuple[Integers, Integers]:
    """The places in each of the keys that both hold."""
    places = np.searchsorted(rising, keys)
    found = np.flatnonzero(np.append(rising, np.iinfo(np.int64).min)[places] == keys)
    return found, places[found]


def _subtract(a: Samples, b: Samples) -> Samples:
    differences = a.values - b.values
    return Samples(a.times, _unwrapped(differences - np.rint(differences)), 1 / (1 / a.weights + 1 / b.weights), a.sky)


def _without_outliers(samples: Samples, recipe: Recipe, left_out: _LeftOut, sign: int = 1) -> Samples:
    rejected = outliers(samples, recipe.limits.outlier_sigmas, keep_glitches=recipe.keep_glitches)
    left_out["outlier"] += int(rejected.sum())
    for time, size in glitches(samples, rejected).items():
        left_out.glitches.setdefault(time, sign * size)
    return take(samples, ~rejected)


def _join(parts: Mapping[str, Samples], recipe: Recipe, left_out: _LeftOut, if_empty: str) -> Link:
    filled = [(signal, part) for signal, part in parts.items() if len(part.times)]
    if not filled:
        reasons = "; ".join(f"{reason}: {count}" for reason, count in (+left_out).most_common())
        raise DataError(f"{if_empty} (tracks left out, {reasons}).")
    (first_signal, first), *others = filled
    warnings = [f"{signal} gave no usable track." for signal, part in parts.items() if not len(part.times)]
    joined, offsets = [first], {}
    for signal, part in others:
        offset = _offset(part, first)
        if math.isnan(offset):
            warnings.append(f"{signal} was left out: it shares no epoch with {first_signal} to fix its offset.")
            left_out["offset of the signal unknown"] += len(part.times)
            continue
        offsets[signal] = offset
        # A noisier constellation, such as GLONASS with its channel biases, must not spoil a quiet one.
        ratio = np.maximum(unit_sigma(first), RESOLUTION) / np.maximum(unit_sigma(part), RESOLUTION)
        scale = float(ratio) ** 2 if recipe.elevation_weights and np.isfinite(ratio) else 1.0
        joined.append(Samples(part.times, part.values - offset, part.weights * scale))
    together = Samples(
        np.concatenate([part.times for part in joined]),
        np.concatenate([part.values for part in joined]),
        np.concatenate([part.weights for part in joined]),
    )
    samples = take(together, np.argsort(together.times, kind="stable"))
    means = epoch_means(samples)
    series = Series(means.times, means.values, epoch_sigmas(samples, means), warnings=tuple(warnings))
    lost = tuple(Outlier(time, size) for time, size in left_out.glitches.items() if time not in means.times)
    return Link(series, "", samples, len(samples.times), dict(+left_out), offsets, lost)


def _offset(part: Samples, first: Samples) -> float:
    """part − first, as a clipped mean over the epochs that they share."""
    means, first_means = epoch_means(part), epoch_means(first)
    rows, first_rows = _matches(means.times, first_means.times)
    if not len(rows):
        return math.nan
    differences = _subtract(take(means, rows), take(first_means, first_rows))
    residuals = differences.values - np.median(differences.values)
    close = np.abs(residuals) <= _OFFSET_SIGMAS * robust_sigma(residuals)
    return float(np.average(differences.values[close], weights=differences.weights[close]))


def _finish(link: Link, name: str, method: str, signal: SignalTracks, views: Sequence[View]) -> Link:
    """Name the link, and move it from the tracks' starts to their middles, which REFSYS refers to."""
    half = int(np.bincount(signal.tracks["length_s"]).argmax()) * SECOND // 2
    return replace(
        link,
        series=replace(link.series, times=link.series.times + half, name=name),
        method=method,
        samples=replace(link.samples, times=link.samples.times + half),
        glitches=tuple(replace(one, time=one.time + half) for one in link.glitches),
        views=tuple(views),
    )

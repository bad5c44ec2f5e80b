"""A link that runs on through midnights and breaks, from clocks whose ambiguities are fixed.

Within a stretch the carriers give the link up to whole cycles. At each boundary those are resolved, so the stretches
join into a piece that no code has touched. Only then does the piece take one level from the calibrated codes of its
whole span. A boundary that cannot be resolved ends the piece, and the next has a level of its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Final, NamedTuple

import numpy as np

from ...core.arrays import Floats, Instants, Integers
from ...core.errors import DataError
from ...core.series import Description, Series
from ...core.steps import Step
from ...core.time import DAY, MILLISECOND, iso
from ._bridges import CONTEXT, Cycles, by_carriers, by_clocks
from .integers import IntegerClock, Stretch

_SAME_EPOCH: Final = 100 * MILLISECOND
# By how much the codes may disagree with a bridge, besides three of their sigmas. Carriers that ran on prove more.
_CODES_AGAINST_CARRIERS_S: Final = 5e-9
_CODES_AGAINST_CLOCKS_S: Final = 0.5e-9


@dataclass(frozen=True)
class Boundary:
    time: int
    """The first epoch after it."""
    since: int
    """The last epoch before it."""
    method: str
    """What bridged it, or was tried last: "carriers" or "clocks"."""
    cycles: int
    wide_lane_cycles: int
    margin: float
    """How far the estimate is from halfway to the next whole number, in cycles: at most 0.5."""
    sigma: float
    """Of that estimate, in cycles."""
    satellites: int
    """Those whose carriers ran on and agree."""
    code_step_s: float
    """After − before of codes − carriers: the step that a link of separate solutions has here."""
    doubt: str = ""
    """Why it is not resolved. Its cycles are then not applied."""

    @property
    def resolved(self) -> bool:
        return not self.doubt


class Piece(NamedTuple):
    first: int
    last: int
    epochs: int


@dataclass(frozen=True)
class ContinuousLink:
    series: Series
    """Its sigmas are those of each piece's level. An unresolved boundary is a step of unknown size."""
    boundaries: tuple[Boundary, ...]
    pieces: tuple[Piece, ...]


class _Segment(NamedTuple):
    """Epochs with one stretch at each end."""

    stretches: Sequence[Stretch]
    times: Instants
    carriers: Floats
    level_s: float
    """The link by the codes − that by the carriers."""
    sigma_s: float

    def moved(self, seconds: float) -> "_Segment":
        return self._replace(carriers=self.carriers + seconds, level_s=self.level_s - seconds)


def joined(clocks: Sequence[IntegerClock], about: Description) -> IntegerClock:
    """One receiver's solutions as one, in order of time."""
    clocks = sorted(clocks, key=lambda clock: int(clock.series.times[0]))
    for earlier, later in pairwise(clocks):
        if later.series.times[0] <= earlier.series.times[-1]:
            raise DataError(f"Two solutions of {about.clock} cover {iso(later.series.times[0])}; give only one.")
    _check_lanes(clocks)
    parts = [(one.series.times, one.series.values, one.series.sigmas) for one in clocks]
    times, values, sigmas = map(np.concatenate, zip(*parts, strict=True))
    stretches = tuple(stretch for clock in clocks for stretch in clock.stretches)
    return replace(clocks[0], series=Series(times, values, sigmas, about.name, description=about), stretches=stretches)


def same_epochs(first: Instants, second: Instants) -> tuple[Integers, Integers]:
    """Indices into both. Receivers' time tags may be some milliseconds off the second."""
    nearest = np.minimum(np.searchsorted(second, first - _SAME_EPOCH), len(second) - 1)
    own = np.flatnonzero(np.abs(second[nearest] - first) <= _SAME_EPOCH)
    return own, nearest[own]


def continuous_link(ends: Sequence[IntegerClock], about: Description) -> ContinuousLink:
    """The first end − the second; or one alone, which is a difference already."""
    _check_lanes(ends)
    warnings: list[str] = []
    first, *others = _segments(ends, warnings)
    pieces, boundaries = [[first]], []
    for segment in others:
        boundary, moved = _bridged(pieces[-1], segment, ends[0])
        boundaries.append(boundary)
        if boundary.resolved:
            pieces[-1].append(moved)
        else:
            pieces.append([segment])
            warnings.append(
                f"The cycles between {iso(boundary.since)} and {iso(boundary.time)} are not resolved: "
                f"{boundary.doubt}. A new piece begins there, with its own level from the codes."
            )
    levelled = [_levelled(piece) for piece in pieces]
    times, values, sigmas = map(np.concatenate, zip(*levelled, strict=True))
    about = replace(about, steps=tuple(Step(one.time, np.nan, one.since) for one in boundaries if not one.resolved))
    return ContinuousLink(
        Series(times, values, sigmas, about.name, (*warnings, *about.caveats), description=about),
        tuple(boundaries),
        tuple(Piece(int(own[0]), int(own[-1]), len(own)) for own, _, _ in levelled),
    )


def _check_lanes(clocks: Sequence[IntegerClock]) -> None:
    if len({round(clock.cycle_s * 1e15) for clock in clocks}) > 1:
        codes = " and ".join(dict.fromkeys(code for clock in clocks for code in clock.series.description.codes[:1]))
        raise DataError(f"A fixed link needs the same carriers throughout and at both ends, but these are of {codes}.")


def _segments(ends: Sequence[IntegerClock], warnings: list[str]) -> list[_Segment]:
    rows = same_epochs(ends[0].series.times, ends[-1].series.times)[: len(ends)]
    if not len(rows[0]):
        spans = " and ".join(f"{iso(end.series.times[0])} to {iso(end.series.times[-1])}" for end in ends)
        raise DataError(f"The two ends have no fixed epoch in common: they cover {spans}.")
    numbers = np.array(
        [
            np.searchsorted([stretch.first for stretch in end.stretches], end.series.times[own], "right") - 1
            for end, own in zip(ends, rows, strict=True)
        ]
    )
    segments, unlike = [], []
    for part in np.split(np.arange(len(rows[0])), np.flatnonzero(np.diff(numbers).any(axis=0)) + 1):
        stretches = [end.stretches[number] for end, number in zip(ends, numbers[:, part[0]], strict=True)]
        times = ends[0].series.times[rows[0][part]]
        if stretches[0].products != stretches[-1].products:
            unlike.append(iso(times[-1])[:10])
            continue
        carriers, level_s, variance = np.zeros(len(part)), 0.0, 0.0
        for sign, end, own, stretch in zip((1, -1), ends, rows, stretches, strict=False):
            carriers += sign * (end.series.values[own[part]] + stretch.carrier_offset_s)
            level_s -= sign * stretch.carrier_offset_s
            variance += 0.0 if end.series.sigmas is None else float(np.mean(end.series.sigmas[own[part]] ** 2))
        segments.append(_Segment(stretches, times, carriers, level_s, variance**0.5))
    if unlike:
        cause = f"The two ends were solved with different satellite clocks on {', '.join(dict.fromkeys(unlike))}"
        if not segments:
            raise DataError(f"{cause}, so their whole cycles do not cancel.")
        warnings.append(f"{cause}: that is left out.")
    return segments


def _bridged(piece: list[_Segment], after: _Segment, lanes: IntegerClock) -> tuple[Boundary, _Segment]:
    """With the segment as it continues the piece."""
    before = piece[-1]
    gap = int(before.times[-1]), int(after.times[0])
    recent = [segment for segment in piece if segment.times[-1] > gap[0] - CONTEXT]
    # The piece's last segment has had cycles added, and the bridges count from that segment's own.
    added_s = -before.level_s - _of_the_link([stretch.carrier_offset_s for stretch in before.stretches])
    method, limit_s = "carriers", _CODES_AGAINST_CARRIERS_S
    if (cycles := by_carriers(before.stretches, after.stretches, gap)) is None:
        method, limit_s = "clocks", _CODES_AGAINST_CLOCKS_S
        times, carriers = (np.concatenate([getattr(one, name) for one in recent]) for name in ("times", "carriers"))
        old, new = (_of_the_link([one.wide_lane_bias for one in segment.stretches]) for segment in (before, after))
        early = after.times < gap[1] + CONTEXT
        cycles = by_clocks((times, carriers - added_s), (after.times[early], after.carriers[early]), new - old, lanes)
    moved = after.moved(added_s + cycles.narrow_lane * lanes.cycle_s + cycles.wide_lane * lanes.wide_cycle_s)
    level_s, sigma_s = _level(recent)
    if method == "carriers":
        # Where a receiver steps only its codes or only its carriers by milliseconds, each solution follows the codes.
        milliseconds = round(moved.level_s - level_s, 3)
        moved, cycles = moved.moved(milliseconds), _with_milliseconds(cycles, milliseconds, lanes)
    code_step_s = moved.level_s - level_s
    if not cycles.doubt and abs(code_step_s) > limit_s + 3 * np.hypot(sigma_s, after.sigma_s):
        cycles = cycles._replace(doubt=f"the codes step by {code_step_s * 1e9:+.1f} ns against the {method}")
    return Boundary(
        gap[1], gap[0], method, cycles.narrow_lane, cycles.wide_lane, 0.5 - abs(cycles.residual), cycles.sigma,
        cycles.satellites, moved.level_s - before.level_s, cycles.doubt,
    ), moved  # fmt: skip


def _with_milliseconds(cycles: Cycles, seconds: float, lanes: IntegerClock) -> Cycles:
    """A millisecond is a whole number of cycles of every carrier."""
    ratio = lanes.wide_cycle_s / lanes.cycle_s
    wide_hz = 1 / lanes.cycle_s / (1 + 2 * ratio) if ratio else 0.0
    narrow = (seconds - seconds * wide_hz * lanes.wide_cycle_s) / lanes.cycle_s
    return cycles._replace(
        wide_lane=cycles.wide_lane + round(seconds * wide_hz), narrow_lane=cycles.narrow_lane + round(narrow)
    )


def _of_the_link(by_end: Sequence[float]) -> float:
    return by_end[0] - sum(by_end[1:])


def _level(segments: Sequence[_Segment]) -> tuple[float, float]:
    """The mean over their epochs, and its uncertainty. Each day counts as a new sample of the codes' errors."""
    levels, sigmas, counts = np.array([(one.level_s, one.sigma_s, len(one.times)) for one in segments]).T
    level = float(np.average(levels, weights=counts))
    days = max(1.0, sum(int(np.ptp(one.times)) for one in segments) / DAY)
    return level, float(np.sqrt(np.average(sigmas**2 + (levels - level) ** 2, weights=counts) / days))


def _levelled(piece: Sequence[_Segment]) -> tuple[Instants, Floats, Floats]:
    level_s, sigma_s = _level(piece)
    times = np.concatenate([one.times for one in piece])
    return times, np.concatenate([one.carriers for one in piece]) + level_s, np.full(len(times), sigma_s)

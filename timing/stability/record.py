"""Samples on their time grid. A missing sample stays missing.

Every statistic works on phase in evenly spaced slots, with NaN in the empty ones, so a difference that touches a gap
drops out by itself. Time stamps with a little jitter go to the nearest slot. An uneven schedule, such as that of
CGGTTS, gets a finer grid on which every sample lies exactly. Frequency data are summed to a phase; a missing value
makes the phase after it unknown, so such a record numbers its unbroken runs, and no difference is taken across two of
them.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Final, NamedTuple, Self

import numpy as np

from ...core.arrays import Floats, Instants, Integers
from ...core.errors import DataError
from ...core.series import Description
from ...core.steps import Disturbances, Step
from ...core.time import SECOND
from ..steps import find_disturbances, least_step_s, without

_MOST_SLOTS: Final = 200_000_000
_FINEST_STRIDE: Final = 16
_JITTER: Final = 0.2  # of a step. CGGTTS's one long step a day is 0.25 off, and must not pass as jitter.
_MOST_OFF_GRID: Final = 0.05
_RATE_SAMPLES: Final = 16


@dataclass(frozen=True)
class PhaseRecord:
    phase: Floats
    """Seconds, one for each slot of the grid. NaN where there is no sample."""
    step_s: float
    """Between slots."""
    stride: int = 1
    """Slots from one sample to the next. CGGTTS has 16 min steps and one of 28 min, so 4 slots of 4 min."""
    run: Integers | None = None
    """For frequency data with gaps: phases can be subtracted only where their run is the same."""
    frequency_offset: float = 0.0
    """Taken out of `phase` so that it costs no digits. Only MTIE sees it."""
    warnings: tuple[str, ...] = ()
    name: str = ""
    """What was measured, if the source says."""
    start: int = 0
    """The instant of the first slot."""
    dated: bool = False
    """Otherwise instants count from the source's own zero."""
    description: Description = field(default_factory=Description)
    in_seconds: bool = True
    """False for a quantity such as a temperature, which is summed like a frequency."""

    @classmethod
    def of(cls, values: Floats, times: Instants | None, tau0_s: float | None, *, frequency: bool = False) -> Self:
        """From phase in seconds or fractional frequency, with their times, their spacing, or both."""
        grid = _Grid(values, tau0_s or 1.0, 1) if times is None else _place(times, values, tau0_s)
        start = 0 if times is None or not len(times) else int(times[0])
        if not frequency and len(grid.values) > 1 and np.isfinite(grid.values.sum()):
            return cls(grid.values, grid.step_s, grid.stride, warnings=grid.warnings, start=start)
        present = np.isfinite(grid.values)
        if np.count_nonzero(present) < 2:
            raise DataError("The record is too short: it has fewer than two values.")
        span = slice(int(np.argmax(present)), len(present) - int(np.argmax(present[::-1])))
        start += round(span.start * grid.step_s * SECOND)
        if not frequency:
            return cls(grid.values[span], grid.step_s, grid.stride, warnings=grid.warnings, start=start)
        if grid.stride > 1:
            raise DataError("The frequency values are unevenly spaced, so they cannot be summed to a phase.")
        mean = float(np.nanmean(grid.values))
        phase = np.concatenate([[0.0], np.cumsum(np.nan_to_num(grid.values[span] - mean))]) * grid.step_s
        run = None if present[span].all() else np.concatenate([[0], np.cumsum(~present[span])])
        return cls(phase, grid.step_s, 1, run, mean, grid.warnings, start=start)

    @property
    def tau0_s(self) -> float:
        return self.step_s * self.stride

    @cached_property
    def complete(self) -> bool:
        return self.run is None and not np.isnan(self.phase.sum())

    def times(self) -> Instants:
        """Of every slot."""
        step = self.step_s * SECOND
        if abs(step - round(step)) * len(self.phase) < 1:
            return np.arange(self.start, self.start + round(step) * len(self.phase), round(step))
        return np.asarray(self.start + np.rint(np.arange(len(self.phase)) * step).astype(np.int64))

    def disturbances(self) -> Disturbances:
        """In frequency data, a wild value is a step of phase."""
        if not self.in_seconds:
            return Disturbances()
        if self.run is None:
            return find_disturbances(self.times(), self.phase, self.description.steps, least_step_s(self.description))
        # The phase across missing frequency values means nothing, so the runs are searched end to end.
        whole = np.flatnonzero(np.diff(self.run) == 0)
        phase = np.concatenate([[0.0], np.cumsum(np.diff(self.phase)[whole])])
        found = find_disturbances(np.arange(len(phase)) * SECOND, phase)
        times = self.times()[np.append(whole[0], whole + 1)].tolist()
        steps = (Step(times[one.time // SECOND], one.size_s, times[one.time // SECOND - 1]) for one in found.steps)
        outliers = (replace(one, time=times[one.time // SECOND]) for one in found.outliers)
        return Disturbances(tuple(steps), tuple(outliers))

    def without(self, found: Disturbances) -> Self:
        """Steps are subtracted, and outliers become gaps."""
        if not (found.steps or found.outliers):
            return self
        phase = without(self.times(), self.phase, found)
        present = np.isfinite(phase)
        return replace(self, phase=phase).part(int(np.argmax(present)), len(phase) - int(np.argmax(present[::-1])))

    def minus(self, other: Self) -> Self:
        """Of two records from `on_common_slots`."""
        offset = self.frequency_offset - other.frequency_offset
        return replace(self, phase=self.phase - other.phase, frequency_offset=offset)

    def evenly(self, lag: int) -> tuple["PhaseRecord", int]:
        """A record with one slot for each sample, in which `lag` is a whole number of slots, and that number.

        On an uneven schedule, samples exactly `lag` apart exist only at some hours of the day, and those would stand
        for all. Here each slot takes the nearest sample, moved along the clock's rate. Gaps stay gaps.
        """
        if self.stride == 1:
            return self, lag
        factor = max(round(lag / self.stride), 1)
        slots = np.flatnonzero(np.isfinite(self.phase))
        values, step = self.phase[slots], lag / factor
        wanted = slots[0] + step * np.arange(int((slots[-1] - slots[0]) / step + 0.5) + 1)
        after = np.searchsorted(slots, wanted).clip(1, len(slots) - 1)
        nearest = after - (wanted - slots[after - 1] <= slots[after] - wanted)
        first, last = ((nearest + reach).clip(0, len(slots) - 1) for reach in (-_RATE_SAMPLES, _RATE_SAMPLES))
        rates = (values[last] - values[first]) / (slots[last] - slots[first])
        offsets = wanted - slots[nearest]
        near = (np.abs(offsets) <= self.stride / 2) | (slots[after] - slots[after - 1] < 2 * self.stride)
        phase = np.where(near, values[nearest] + rates * offsets, np.nan)
        return replace(self, phase=phase, step_s=self.step_s * step, stride=1), factor

    def differences(self, order: int, lag: int) -> Floats:
        """The first, second or third differences over `lag` slots. NaN where one is not whole."""
        result = self.phase
        for _ in range(order):
            result = result[lag:] - result[:-lag]
        if self.run is not None and order and len(result):
            result[self.run[order * lag :] != self.run[: len(result)]] = np.nan
        return result

    def part(self, start: int, end: int) -> Self:
        run, first = None if self.run is None else self.run[start:end], round(start * self.step_s * SECOND)
        return replace(self, phase=self.phase[start:end], run=run, start=self.start + first)

    def detrended(self, degree: int) -> tuple[Self, float, float]:
        """Without the least-squares line (1) or parabola (2); its frequency at mid-record; its drift per second."""
        place = np.linspace(-1.0, 1.0, len(self.phase))
        half_span_s = (len(place) - 1) * self.step_s / 2
        if self.run is None:
            known = np.isfinite(self.phase)
            fit = np.polynomial.Polynomial(_fit(place[known], self.phase[known], degree))
        else:
            slopes = self.differences(1, 1) / (place[1] - place[0])
            known = np.isfinite(slopes)
            middles = (place[1:] + place[:-1])[known] / 2
            fit = np.polynomial.Polynomial(_fit(middles, slopes[known], degree - 1)).integ()
        frequency = self.frequency_offset + float(fit.deriv()(0.0)) / half_span_s
        drift = float(fit.deriv(2)(0.0)) / half_span_s**2
        return replace(self, phase=self.phase - fit(place), frequency_offset=0.0), frequency, drift


def on_common_slots(records: Mapping[str, PhaseRecord]) -> dict[str, PhaseRecord]:
    """Each record with only the samples that all have. Those without dates must be equally long."""
    (first_name, first), start = next(iter(records.items())), max(record.start for record in records.values())
    skipped = {}
    for name, record in records.items():
        slots = (start - record.start) / SECOND / first.step_s
        skipped[name] = round(slots)
        if abs(record.step_s / first.step_s - 1) > 1e-6 or abs(slots - round(slots)) > _JITTER:
            raise DataError(f"{name} and {first_name} are not sampled at the same instants.")
        if record.dated != first.dated or not (first.dated or len(record.phase) == len(first.phase)):
            raise DataError(f"{name} and {first_name} need dates, or else the same length, to be subtracted.")
    length = min(len(record.phase) - skipped[name] for name, record in records.items())
    parts = {name: record.part(skipped[name], skipped[name] + max(length, 0)) for name, record in records.items()}
    present = np.flatnonzero(whole := np.logical_and.reduce([np.isfinite(part.phase) for part in parts.values()]))
    if len(present) < 2:
        raise DataError("The records have no time in common.")
    runs = [part.run for part in parts.values() if part.run is not None]
    return {
        name: replace(part, phase=np.where(whole, part.phase, np.nan), run=np.sum(runs, axis=0) if runs else None).part(
            int(present[0]), int(present[-1]) + 1
        )
        for name, part in parts.items()
    }


def _fit(place: Floats, values: Floats, degree: int) -> Floats:
    if len(values) <= degree:
        raise DataError("The record is too short to remove its trend.")
    # The normal equations, because a year of seconds is too long to factorise.
    powers = [np.ones_like(place), place, place * place][: degree + 1]
    mean = values.mean()
    normal = [[row @ column for column in powers] for row in powers]
    coefficients = np.linalg.solve(normal, [(values - mean) @ power for power in powers])
    coefficients[0] += mean
    return np.asarray(coefficients, np.float64)


class _Grid(NamedTuple):
    values: Floats
    step_s: float
    stride: int
    warnings: tuple[str, ...] = ()


def _place(times: Instants, values: Floats, tau0_s: float | None) -> _Grid:
    if len(times) < 2:
        return _Grid(values, tau0_s or 1.0, 1)
    steps = np.diff(times)
    if (steps <= 0).any():
        raise DataError(f"Sample {int(np.argmax(steps <= 0)) + 2} repeats the time of the one before it.")
    usual = tau0_s * SECOND if tau0_s else _usual_step(steps)
    if not np.any(np.abs(steps / usual - 1) < _JITTER):
        raise DataError(f"The samples are about {np.median(steps) / SECOND:g} s apart, not {usual / SECOND:g} s.")
    common = int(np.gcd.reduce(steps))
    counts = np.rint(steps / usual).astype(np.int64)
    if counts.all() and np.all(np.abs(steps / usual - counts) < _JITTER):
        return _Grid(_spread(np.concatenate([[0], np.cumsum(counts)]), values), usual / SECOND, 1)
    if usual <= common * _FINEST_STRIDE:
        return _Grid(_spread((times - times[0]) // common, values), common / SECOND, round(usual / common))
    return _nearest_slots((times - times[0]) / usual, values, usual / SECOND)


def _usual_step(steps: Integers) -> float:
    """The commonest step. Of jittery time stamps, the roundest number that their scatter allows."""
    middle = np.sort(steps)[(len(steps) - 1) // 4]  # gaps lengthen steps, so look below the median
    single = steps[np.abs(steps / middle - 1) < _JITTER]
    if np.count_nonzero(single == middle) > 0.9 * len(single):
        return float(middle)
    # Wide jitter reaches beyond that window on one side only, which would shorten the mean.
    wide = steps[np.abs(steps / single.mean() - 1) < 2 * _JITTER]
    single = wide if len(wide) > 1.05 * len(single) and len(np.unique(wide[:1000])) > _FINEST_STRIDE else single
    mean, margin = float(single.mean()), 4 * float(single.std()) / len(single) ** 0.5
    return next(value for digits in range(17) if abs((value := float(f"{mean:.{digits}e}")) - mean) <= margin)


def _nearest_slots(places: Floats, values: Floats, step_s: float) -> _Grid:
    centred = places - np.angle(np.exp(2j * np.pi * places).sum()) / (2 * np.pi)
    slots = np.rint(centred).astype(np.int64)
    close = np.flatnonzero(np.abs(centred - slots) < _JITTER)
    kept = close[np.unique(slots[close], return_index=True)[1]]
    dropped = len(places) - len(kept)
    if dropped > _MOST_OFF_GRID * len(places):
        raise DataError(f"{dropped} of {len(places)} samples are off the grid of {step_s:g} s steps.")
    warnings = (f"{dropped} samples are off the grid of {step_s:g} s steps and were left out.",) if dropped else ()
    return _Grid(_spread(slots[kept] - slots[kept[0]], values[kept]), step_s, 1, warnings)


def _spread(slots: Integers, values: Floats) -> Floats:
    if slots[-1] == len(values) - 1:
        return values
    if slots[-1] >= min(_MOST_SLOTS, 100_000 + 1000 * len(values)):
        raise DataError(f"The record spans {slots[-1]} steps but has {len(values)} samples; is a time wrong?")
    grid = np.full(slots[-1] + 1, np.nan)
    grid[slots] = values
    return grid

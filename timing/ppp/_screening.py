"""Fit, look for slips and outliers in the residuals, and fit again."""

from dataclasses import dataclass, replace
from typing import Final

import numpy as np

from ...core.arrays import Flags, Floats
from ...core.errors import DataError
from ...core.robust import own_group_medians, sd_about_zero
from ...core.time import SECOND
from ._fit import Fit, Noise, elevation_factor, fit, phase_sigma, product_day
from ._misfits import Misfits
from ._rows import Notes
from ._steps import slips_and_spikes

_FIRST_NOISE: Final = Noise(0.005, 0.5)
_LEAST_NOISE: Final = Noise(0.002, 0.1)
_GROSS_CODE_M: Final = 150.0
_GROSS_STEP_M: Final = 0.5
_LEAST_STEP_M: Final = 0.06  # one cycle on both frequencies is 0.107 m
_SIGMAS: Final = 5.0
_LEAST_ARC: Final = 3
_LEAST_SATELLITES: Final = 2
_LONGEST_GAP: Final = 1000 * SECOND
_MOST_FITS: Final = 6
_NEGLIGIBLE_SHARE: Final = 5e-4


@dataclass(frozen=True)
class Screened:
    rows: Misfits
    good_code: Flags
    noise: Noise
    fit: Fit


def screened_fit(rows: Misfits, notes: Notes) -> Screened:
    # The code also dates the emission, so one that is far off spoils its phase too.
    off = rows.code - own_group_medians(rows.epoch * 2 + rows.system, rows.code)
    rows = rows.rows(notes.keep({"code outlier": ~(np.abs(off) < _GROSS_CODE_M)}))
    begins = (np.diff(rows.lock, prepend=-1) != 0) | (np.diff(rows.time, prepend=0) > _LONGEST_GAP)
    rows, noise = replace(rows, lock=np.cumsum(begins)), _FIRST_NOISE
    slips, outliers = _steps(rows, rows.phase, noise, _GROSS_STEP_M)
    good_code = np.ones(len(slips), bool)
    for attempt in range(_MOST_FITS):
        rows = replace(rows, lock=rows.lock + np.cumsum(slips))
        keep = _usable(rows, outliers, notes)
        rows, good_code = rows.rows(keep), good_code[keep]
        result = Screened(rows, good_code, noise, fit(rows, good_code, noise))
        phase, code, factor = result.fit.phase_residuals, result.fit.code_residuals, elevation_factor(rows.direction)
        slips, spikes = _steps(rows, phase, noise, _LEAST_STEP_M)
        noise = _noise(rows, phase, code, noise)
        # An error spreads over its epoch and a slip over its arc, so neither's neighbours are judged yet.
        size = np.abs(phase) / phase_sigma(rows, noise)
        worst = np.zeros(rows.epoch.max() + 1)
        np.maximum.at(worst, rows.epoch, np.where(spikes, np.inf, size))
        outliers = spikes | ((size > _SIGMAS) & (size == worst[rows.epoch]) & ~np.isin(rows.lock, rows.lock[slips]))
        bad_code = good_code & (np.abs(code) > _SIGMAS * noise.code * factor)
        good_code = good_code & ~bad_code
        settled = not (slips | spikes).any() and size.max() < 2 * _SIGMAS
        if attempt and settled and (outliers | bad_code).mean() < _NEGLIGIBLE_SHARE:
            break
    notes.left_out["code outlier"] += int(np.count_nonzero(~result.good_code))
    return result


def _usable(rows: Misfits, outliers: Flags, notes: Notes) -> Flags:
    short = np.bincount(rows.lock, ~outliers)[rows.lock] < _LEAST_ARC
    lonely = np.bincount(rows.epoch, ~(outliers | short))[rows.epoch] < _LEAST_SATELLITES
    keep = notes.keep({"phase outlier": outliers, "arc too short": short, "only one satellite": lonely})
    if not keep.any():
        reasons = ", ".join(f"{count} {reason}" for reason, count in notes.left_out.most_common() if count)
        raise DataError(f"No observation is left for a solution: {reasons}.")
    return keep


def _steps(rows: Misfits, phase: Floats, noise: Noise, least_m: float) -> tuple[Flags, Flags]:
    """Slips and spikes, from each step less the median step of the satellites at the same two epochs."""
    later = np.flatnonzero((np.diff(rows.lock) == 0) & (np.diff(product_day(rows.time)) == 0)) + 1
    steps = np.zeros(len(phase))
    steps[later] = phase[later] - phase[later - 1]
    rank = np.unique(rows.epoch, return_inverse=True)[1]
    adjacent = later[rank[later] - rank[later - 1] == 1]
    common = np.zeros(len(phase))
    common[rank[adjacent]] = own_group_medians(rank[adjacent], steps[adjacent])
    clock = np.cumsum(common)[rank]
    steps[later] -= clock[later] - clock[later - 1]
    clock_sigma = np.maximum(rows.clock_sigma_m, np.roll(rows.clock_sigma_m, 1))
    # Most of the residuals change slowly, so a step is smaller than their sigma would say.
    scatter = sd_about_zero(steps[later] / elevation_factor(rows.direction)[later]) * elevation_factor(rows.direction)
    elapsed = np.sqrt(np.clip(np.diff(rows.time, prepend=0) / (120 * SECOND), 1, None))
    sigma = np.hypot(np.maximum(scatter, noise.phase) * elapsed, clock_sigma / 2)
    return slips_and_spikes(steps, np.maximum(_SIGMAS * sigma, least_m * elapsed))


def _noise(rows: Misfits, phase: Floats, code: Floats, before: Noise) -> Noise:
    """The phase's is judged where the satellite clocks need least interpolation."""
    factor = elevation_factor(rows.direction)
    exact = rows.clock_sigma_m <= max(before.phase / 2, float(np.quantile(rows.clock_sigma_m, 0.02)))
    redundancy = max(1 - len(np.unique(rows.epoch)) / len(phase), 0.5) ** 0.5
    found = sd_about_zero((phase / factor)[exact]) / redundancy, sd_about_zero(code / factor)
    return Noise(max(found[0], _LEAST_NOISE.phase), max(found[1], _LEAST_NOISE.code))

"""A temperature coefficient: difference = constant + coefficient·(T − base) + drift·t."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Final

import numpy as np

from ...core.arrays import Floats
from ...core.display import readable
from ...core.errors import DataError
from ...core.series import Series
from ...core.steps import Disturbances
from ...core.time import DAY
from ...formats.delay_values import Value, moment_of
from ...reports.steps import as_json_of_several, sentences
from ...timing.steps import find_disturbances
from ..pair.comparison import Comparison
from ..pair.differences import Differences
from ..results import RESULT_VERSION
from .climate import temperatures_at
from .fit import Measured, fit_points
from .remainder import checked_remainder, single_codes

_LEAST_SWING_K: Final = 0.3
_LEAST_STEP_S: Final = 3e-10


@readable
@dataclass(frozen=True)
class TemperatureResult:
    differences_ns_per_k: Mapping[str, Measured]
    """Of visited − reference."""
    reference_ns_per_k: Value | None
    base_c: float
    range_c: tuple[float, float]
    measured: int
    warnings: Sequence[str]
    disturbances: Mapping[str, Disturbances] = field(default_factory=dict)
    """Of each code's difference, once the temperature's effect is taken out."""
    remainders: Mapping[str, Series] = field(default_factory=dict, repr=False)
    """Those differences, epoch by epoch."""

    @property
    def visited_ns_per_k(self) -> dict[str, Measured]:
        """Empty unless the reference's share is known."""
        if (theirs := self.reference_ns_per_k) is None:
            return {}
        return {
            code: Measured(one.value + theirs.value, math.hypot(one.uncertainty, theirs.u or 0.0))
            for code, one in self.differences_ns_per_k.items()
        }

    def as_json(self) -> dict[str, Any]:
        own = self.visited_ns_per_k
        entry = {
            "method": f"temperature, from {self.range_c[0]:.1f} to {self.range_c[1]:.1f} °C",
            "measured": moment_of(self.measured).isoformat(),
            "temperature_c": self.base_c,
            "temperature_ns_per_k": {
                code: {"value": round(one.value, 4), "u": round(one.uncertainty, 4)} for code, one in own.items()
            },
        }
        codes = {
            code: one.as_json("difference", "ns_per_k") | (own[code].as_json("visited", "ns_per_k") if own else {})
            for code, one in self.differences_ns_per_k.items()
        }
        return {
            "version": RESULT_VERSION,
            "base_c": self.base_c,
            "range_c": self.range_c,
            "codes": codes,
            "entries": {"visited": entry} if own else {},
            **as_json_of_several(self.disturbances, "code"),
            "warnings": self.warnings,
        }


def calibrate_temperature(
    comparison: Comparison, log: Series, lag: int, reference_ns_per_k: Value | None
) -> TemperatureResult:
    """`comparison` is not checked yet. The delay follows the logged temperature `lag` later."""

    def at(points: Differences) -> Floats:
        return temperatures_at(log, points.times - lag)

    comparison = replace(comparison, codes=single_codes(comparison))
    covered = {code: one.rows(np.isfinite(at(one))) for code, one in comparison.codes.items()}
    share = sum(map(len, covered.values())) / sum(map(len, comparison.codes.values()))
    if not share:
        first, last = (f"{moment_of(int(edge)):%Y-%m-%d %H:%M}" for edge in log.times[[0, -1]])
        raise DataError(f"{log.name} runs from {first} to {last} UTC, and has no temperature for the receivers' data.")
    comparison = replace(comparison, codes={code: one for code, one in covered.items() if len(one)})
    codes = single_codes(comparison)
    temperatures = at(max(codes.values(), key=len))
    base_c = round(float(temperatures.mean()), 1)
    designs = {code: _design(one, at(one) - base_c) for code, one in codes.items()}
    swings = {code: _swing_k(design) for code, design in designs.items()}
    if max(swings.values()) < _LEAST_SWING_K:
        raise DataError(
            f"The temperature departs from a steady trend by only {max(swings.values()):.2f} K, so its effect cannot "
            f"be told from a drift; it must rise and fall by at least {_LEAST_SWING_K} K."
        )
    fits = {code: fit_points(codes[code], one) for code, one in designs.items() if swings[code] >= _LEAST_SWING_K}
    # The drift stays in: it is what shows two clocks.
    steady = checked_remainder(comparison, {code: designs[code][:, 1] * fit[1].value for code, fit in fits.items()})
    warnings = [*steady.warnings, *log.warnings]
    found, remainders = {}, {}
    for code in steady.codes:
        remainder_ns = codes[code].values_ns - designs[code][:, 1] * fits[code][1].value
        times, medians_ns = replace(codes[code], values_ns=remainder_ns).by_epoch
        remainders[code] = Series(times, medians_ns / 1e9, name=code)
        found[code] = find_disturbances(times, remainders[code].values, least_s=_LEAST_STEP_S)
        warnings += sentences(found[code], code)
    if share < 0.9:
        warnings.append(f"{log.name} covers only {share:.0%} of the data; the rest is left out.")
    if reference_ns_per_k is None:
        warnings.append(
            "There is nothing to enter: this is the coefficient of visited − reference. Give the reference's own, or "
            "0 if it was kept at a steady temperature."
        )
    return TemperatureResult(
        {code: fits[code][1] for code in steady.codes},
        reference_ns_per_k,
        base_c,
        (float(temperatures.min()), float(temperatures.max())),
        comparison.span[1],
        warnings,
        found,
        remainders,
    )


def write_temperature_plot(path: Path, result: TemperatureResult, log: Series) -> None:
    from ...reports.calibration.plots import temperature_figure
    from ...reports.figures import save_figure

    times = max(result.remainders.values(), key=len).times
    room = Series(times, temperatures_at(log, times))
    save_figure(path, temperature_figure(room, result.remainders, result.disturbances))


def _design(points: Differences, warming_k: Floats) -> Floats:
    days = (points.times - points.times.min()) / DAY
    return np.column_stack([np.ones(len(points)), warming_k, days - days.mean()])


def _swing_k(design: Floats) -> float:
    trend, warming = design[:, [0, 2]], design[:, 1]
    return float(np.ptp(warming - trend @ np.linalg.lstsq(trend, warming, rcond=None)[0]))

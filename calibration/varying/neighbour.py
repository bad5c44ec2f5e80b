"""A station against a calibrated neighbour on its clock: difference = A0 + A1·(t − epoch) − axis offset·cos E."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Final

import numpy as np

from ...core.arrays import Floats
from ...core.display import readable
from ...core.errors import DataError
from ...core.time import DAY
from ...formats.delay_values import KnownDelays, moment_of
from ...workflows.samples import read_ranges
from ..budget import Allowances, Budget, NewDelays
from ..pair.comparison import Comparison
from ..pair.differences import Differences
from ..pair.one_clock import NOT_ONE_CLOCK, clock_fault
from ..pair.result import why_no_int_dly
from ..results import RESULT_VERSION, delays_json, entry_json
from .fit import METRES_PER_NS, Measured, fit_points
from .remainder import checked_remainder, single_codes
from .tables import by_pass, table_points

# No equipment drifts like this, and it is the frequency offset of two good clocks: 6e-14.
_MOST_DRIFT_NS_PER_DAY: Final = 5.0
_LEAST_COSINE_SPREAD: Final = 0.05


@dataclass(frozen=True)
class Trend:
    difference_ns: Measured
    """A0: the raw difference at the epoch."""
    drift_ns_per_day: Measured
    axis_offset_m: Measured | None
    """Positive if the antenna stands ahead of its azimuth axis, towards the satellite."""
    varying_ns: Floats
    """For each point, what the drift and the axis offset add."""

    def as_json(self) -> dict[str, float]:
        return {
            **self.difference_ns.as_json("difference", "ns"),
            **self.drift_ns_per_day.as_json("drift", "ns_per_day"),
            **(self.axis_offset_m.as_json("axis_offset", "m") if self.axis_offset_m else {}),
        }


@readable
@dataclass(frozen=True)
class NeighbourResult:
    codes: Mapping[str, Trend]
    epoch: int
    warnings: Sequence[str]
    new: NewDelays | None = None
    entry: Mapping[str, Any] | None = None

    def as_json(self) -> dict[str, Any]:
        return {
            "version": RESULT_VERSION,
            "epoch": moment_of(self.epoch).isoformat(),
            "codes": {code: one.as_json() for code, one in self.codes.items()},
            "delays": self.new and delays_json(self.new),
            "entries": {"visited": self.entry} if self.entry else {},
            "warnings": self.warnings,
        }


def calibrate_neighbour(
    comparison: Comparison, known: tuple[KnownDelays, KnownDelays], epoch: int | None, axis_offset: bool, cal_id: str
) -> NeighbourResult:
    """`comparison` is not checked yet. `known` are the reference's and the visited station's delays."""
    codes, (reference, visited) = single_codes(comparison), known
    epoch = comparison.span[1] if epoch is None else epoch
    trends = {code: fit_trend(points, epoch, axis_offset) for code, points in codes.items()}
    # A step tilts the fitted line, so what is left of it drifts.
    steady = checked_remainder(comparison, {code: one.varying_ns for code, one in trends.items()}, may_drift=True)
    trends = {code: trends[code] for code in steady.codes}
    _check_drift(trends)
    if comparison.baseline.source == "assumed zero" and comparison.geometry_ns:
        return NeighbourResult(trends, epoch, (*steady.warnings, "No new delays: the baseline was not removed."))
    budget = Budget(Allowances())
    totals = {
        code: budget.reference_total(reference, code)
        + one.difference_ns.value
        + budget.error("u_a,V", one.difference_ns.uncertainty, code)
        + budget.error("u_b,12", math.hypot(budget.allowances.position_ns, comparison.geometry_ns))
        + budget.error("u_b,14", budget.allowances.multipath_ns, code)
        for code, one in trends.items()
        if not reference.lacking(code)
    }
    warnings = [*steady.warnings, *why_no_int_dly(list(trends), reference, visited, "the visited receiver")]
    new = budget.new_delays(totals, visited, reference, warnings)
    equipment = "{1} against {0}".format(*(name or "an unnamed receiver" for name in comparison.equipment))
    entry = entry_json(new, cal_id, "neighbour, with a drift", equipment, epoch) if new else None
    return NeighbourResult(trends, epoch, tuple(warnings), new, entry)


def neighbour_from_table(path: Path, epoch: int | None, axis_offset: bool) -> NeighbourResult:
    """For ranging stations that write no RINEX. The table's differences are free of the baseline."""
    table = read_ranges(path, ["difference_m", *["elevation_deg"] * axis_offset], ["elevation_deg"])
    points, _ = table_points(table, table.columns["difference_m"], path)
    epoch = int(points.times.max()) if epoch is None else epoch
    trend = fit_trend(points, epoch, axis_offset)
    remainder = replace(points, values_ns=points.values_ns - trend.varying_ns)
    if fault := clock_fault(by_pass(remainder), may_drift=True):
        raise DataError.at(path, None, f"{fault}.")
    _check_drift({"the table": trend})
    return NeighbourResult({"range": trend}, epoch, table.warnings)


def fit_trend(points: Differences, epoch: int, axis_offset: bool) -> Trend:
    middle = int(points.times[len(points) // 2])
    columns = [np.ones(len(points)), (points.times - middle) / DAY]
    if axis_offset:
        if not np.cos(points.elevations).std() >= _LEAST_COSINE_SPREAD:
            raise DataError("An axis offset needs both low and high elevations, and from RINEX a navigation file.")
        columns.append(-np.cos(points.elevations))
    design = np.column_stack(columns)
    fit = fit_points(points, design)
    at_epoch = fit.of(np.array([1.0, (epoch - middle) / DAY, 0.0][: len(columns)]))
    varying_ns = design @ fit.parameters - at_epoch.value
    return Trend(at_epoch, fit[1], fit[2].times(METRES_PER_NS) if axis_offset else None, varying_ns)


def _check_drift(trends: Mapping[str, Trend]) -> None:
    for code, trend in trends.items():
        drift = trend.drift_ns_per_day
        if abs(drift.value) > _MOST_DRIFT_NS_PER_DAY + 5 * drift.uncertainty:
            raise DataError(
                f"In {code}, {NOT_ONE_CLOCK}their difference drifts by {drift.value:+.1f} ns a day, a frequency "
                f"offset of {drift.value / DAY:+.1e}."
            )

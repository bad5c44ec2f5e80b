"""Predictions and steering plans from records of a satellite's offsets."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Final, NamedTuple, TypeVar

import numpy as np

from ...core.errors import DataError
from ...core.series import Series
from ...core.steps import Disturbances
from ...core.time import DAY, HOUR, SECOND, iso, seconds_between
from ...formats.tables import write_csv
from ...reports.steps import sentences
from ...timing.satclock.prediction import Fit, Upload, fit_quadratic, uploads
from ...timing.satclock.scan import scan
from ...timing.satclock.steering import DAY_S, Limits, Plan, plan
from ...timing.steps import find_disturbances

if TYPE_CHECKING:
    from ...reports.stability import Marked
from .sources import UNNAMED

_Result = TypeVar("_Result")

_SHORTEST: Final = 36 * HOUR
_FEWEST: Final = 12
_DRIFT_SPAN: Final = 30 * DAY
_COURSE_STEP: Final = 6 * HOUR
_LEAST_CORRECTION_S: Final = 2e-7
_JUMP_MATTERS_S: Final = 5e-9


class Steering(NamedTuple):
    plan: Plan
    fit: Fit | None = None


def named_disturbances(records: Mapping[str, Series]) -> tuple[dict[str, Disturbances], list[str]]:
    """Of each record, and sentences on their steps and outliers."""
    found = {name: disturbances_in(series) for name, series in records.items()}
    return found, [line for name, one in found.items() for line in sentences(replace(one, long_gaps=()), name)]


def for_each(records: Mapping[str, Series], work: Callable[[Series], _Result]) -> tuple[dict[str, _Result], list[str]]:
    """A satellite that is refused becomes a warning, unless all are."""
    results, refusals = {}, []
    for name, series in records.items():
        try:
            results[name] = work(series)
        except DataError as error:
            refusals.append(f"{name}: {error}")
    if not results:
        raise DataError(refusals[0] + (f" The other {len(refusals) - 1} are refused too." if refusals[1:] else ""))
    return results, [*dict.fromkeys(warning for series in records.values() for warning in series.warnings), *refusals]


def system_of(series: Series, default: str) -> str:
    return default if series.name == UNNAMED else series.name[0]


def disturbances_in(series: Series) -> Disturbances:
    """Those large enough to spoil a prediction."""
    return find_disturbances(series.times, series.values, series.description.steps, _JUMP_MATTERS_S)


def jumps_in(series: Series) -> list[int]:
    """The steps of phase or frequency that would spoil a day's prediction, and so call for a new fit."""
    if len(series) < 2:
        return []
    elapsed = seconds_between(int(series.times[0]), series.times)
    try:
        events = scan(elapsed, series.values, float(np.median(np.diff(elapsed)))).events
    except DataError:
        events = []  # too short or too sparse to tell
    frequency_jumps = [
        int(series.times[np.searchsorted(elapsed, event.t_s - 1e-3)])
        for event in events
        if event.kind == "frequency_jump" and abs(event.size) * HOUR / SECOND > _JUMP_MATTERS_S
    ]
    return sorted({*frequency_jumps, *(step.time for step in disturbances_in(series).steps)})


def predict(series: Series, system: str) -> list[Upload]:
    return uploads(series.times, series.values, system_of(series, system), jumps_in(series))


def steer(series: Series, limits: Limits, planned_af2: float | None = None) -> Steering:
    """The drift comes from up to 30 days, since the last correction or jump: a plan looks years ahead."""
    end = int(series.times[-1]) if len(series) else 0
    start = max([end - _DRIFT_SPAN, *_corrections(series)])
    times, values = series.times[series.times >= start], series.values[series.times >= start]
    if len(times) < _FEWEST or times[-1] - times[0] < _SHORTEST:
        hours = (times[-1] - times[0]) / HOUR if len(times) else 0.0
        since = (
            " since the clock's last step" if start > end - _DRIFT_SPAN else f" in its last {_DRIFT_SPAN // DAY} days"
        )
        since *= len(times) < len(series)
        raise DataError(
            f"The record is too short to show the drift: it has {len(times)} offsets over {hours:.1f} h{since}, "
            f"and a plan needs {_FEWEST} over {_SHORTEST // HOUR} h."
        )
    fit, warnings = fit_quadratic(times, values), []
    if abs(fit.clock.af2) < 2 * fit.af2_sigma:
        warnings.append(
            f"The drift term of {fit.clock.af2 * DAY_S:.1e} ± {fit.af2_sigma * DAY_S:.1e} a day is uncertain even in "
            "its sign, and so is the correction; use a longer record."
        )
    elif fit.span_s < 10 * DAY_S:
        warnings.append(f"The drift comes from only {fit.span_s / DAY_S:.1f} days; confirm it before steering.")
    if planned_af2 is None and np.count_nonzero(earlier := series.times < start) >= _FEWEST:
        before = series.times[earlier] >= start - _DRIFT_SPAN
        if start == end - _DRIFT_SPAN and before.sum() >= _FEWEST and not _corrections(series, start - _DRIFT_SPAN):
            planned_af2 = fit_quadratic(series.times[earlier][before], series.values[earlier][before]).clock.af2
    made = plan(fit.clock, limits, planned_af2)
    return Steering(replace(made, warnings=(*warnings, *made.warnings)), fit)


def _corrections(series: Series, since: int = 0) -> list[int]:
    """Where the offset leaves its course by far more than predictions and noise ever differ: a reset or a steer."""
    spaced = np.unique((series.times[-1:] - series.times) // _COURSE_STEP, return_index=True)[1][::-1]
    times, values = series.times[spaced], series.values[spaced]
    if len(times) < 7:
        return []
    bends = np.diff(np.diff(values) / np.diff(times)) * _COURSE_STEP
    departures = np.abs(bends - np.median(bends))
    steps = departures > max(20 * float(np.median(departures)), _LEAST_CORRECTION_S)
    return [time for time in times[2:][steps].tolist() if time >= since]


def write_sets(path: Path, predictions: Mapping[str, list[Upload]]) -> None:
    rows = (
        (name, iso(upload.time), iso(one.toc), one.clock.af0, one.clock.af1, one.clock.af2, round(error * 1e9, 3))
        for name, own in predictions.items()
        for upload in own
        for one, error in zip(upload.sets, upload.errors_s, strict=True)
    )
    write_csv(path, ["satellite", "upload_gps", "toc_gps", "af0", "af1", "af2", "error_ns"], rows)


def errors_by_age(own: list[Upload]) -> list[float]:
    """The RMS prediction error of the first set of each upload, of the second, and so on."""
    squares = np.array([upload.errors_s for upload in own]) ** 2
    counts = np.isfinite(squares).sum(axis=0)
    return [float(value) for value in np.sqrt(np.nansum(squares, axis=0) / np.where(counts, counts, np.nan))]


def write_prediction_plot(
    path: Path, predictions: Mapping[str, list[Upload]], records: Mapping[str, Series] | None = None
) -> None:
    """Below the errors stand the `records` that have steps or outliers."""
    from ...reports.figures import save_figure
    from ...reports.satclock.plots import prediction_figure

    errors_s = {name: errors_by_age(own) for name, own in predictions.items()}
    save_figure(path, prediction_figure(errors_s, _marked(records or {})))


def write_plan_plot(path: Path, results: Mapping[str, Steering], records: Mapping[str, Series] | None = None) -> None:
    """Below the plans stand the `records` that have steps or outliers."""
    from ...reports.figures import save_figure
    from ...reports.satclock.plots import plan_figure

    save_figure(path, plan_figure({name: result.plan for name, result in results.items()}, _marked(records or {})))


def _marked(records: Mapping[str, Series]) -> list["Marked"]:
    from ...reports.stability import disturbed

    return disturbed(records, named_disturbances(records)[0])

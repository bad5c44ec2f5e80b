"""Advice for a clock that is steered by hand, and trials of a law on past records."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Final, Literal, TypeAlias

import numpy as np

from ...core.arrays import Instants
from ...core.errors import DataError, UsageError
from ...core.series import Description, Series
from ...core.steps import Disturbances
from ...core.time import SECOND
from ...core.utc import installed_leap_table
from ...formats.cggtts.reader import CggttsFile
from ...reports.steps import sentences
from ...timing.links.arithmetic import negated
from ...timing.scale.noise import USUAL_NOISE, ClockKind, noise_of_series
from ...timing.steering.history import History
from ...timing.steering.laws import Law, LawName
from ...timing.steering.loop import Decision, Limits, Loop
from ...timing.steering.tracker import Tracker
from ...timing.steering.trial import Score, Trial, circular_t_arrivals, rapid_arrivals, score_predictions, try_law
from ...timing.steps import disturbances_of
from ..bulletins import read_published
from ..links.compare import clock_offset
from ..samples import as_phase, read_samples
from ..series import read_recorded
from .clocks import ClockTable, head_of

Sign: TypeAlias = Literal["utc-minus-clock", "clock-minus-utc"]
Publication: TypeAlias = Literal["at-once", "weekly", "monthly"]

BULLETIN_NOISE_S: Final = 1e-9
TRACK_NOISE_S: Final = 3e-9
STALE_BULLETIN_S: Final = 60 * 86_400.0
_DAY_S: Final = 86_400.0
_PUBLISHED_EVERY_S: Final = {"weekly": 7 * _DAY_S, "monthly": 30 * _DAY_S}


@dataclass(frozen=True)
class Record:
    offsets: Series
    """Clock − target."""
    reading_noise_s: float
    inputs: tuple[Path, ...]
    publication: Publication = "at-once"

    @cached_property
    def disturbances(self) -> Disturbances:
        return disturbances_of(self.offsets)

    @property
    def warnings(self) -> list[str]:
        return [*self.offsets.warnings, *sentences(self.disturbances, "Clock − target")]

    @property
    def step_s(self) -> float:
        return float(np.median(np.diff(self.offsets.times))) / SECOND


def read_record(
    sources: Sequence[Path],
    laboratory: str | None = None,
    sign: Sign | None = None,
    unit: str | None = None,
    navigation: Sequence[Path] = (),
) -> Record:
    """Bulletins if `laboratory` is given, a series file if `sign` is, and otherwise CGGTTS tracks."""
    if laboratory and sign:
        raise UsageError("--lab is for bulletins and --holds for a series file; give one of them.")
    if laboratory:
        published = read_published(sources, laboratory)
        weekly = any(value.bulletin.rapid for value in published.values.values())
        record = Record(published.offsets(), BULLETIN_NOISE_S, published.inputs, "weekly" if weekly else "monthly")
    elif sign:
        record = Record(_read_offsets(sources, sign, unit), BULLETIN_NOISE_S, tuple(sources))
    elif sources[0].is_file() and "GGTTS" not in head_of(sources[0]):
        raise UsageError(f"{sources[0]} is not CGGTTS; give --lab for bulletins, or --holds for a series file.")
    else:
        return tracked_record(sources, navigation)
    return _long_enough(record)


def tracked_record(tracks: Sequence[Path | CggttsFile], navigation: Sequence[Path]) -> Record:
    comparison = clock_offset(tracks, navigation=navigation)
    return _long_enough(Record(comparison.series, TRACK_NOISE_S, comparison.inputs))


def record_of(series: Series, sign: Sign | None) -> Record:
    turn = _sign_of(series.description, sign) == "utc-minus-clock"
    known = np.isfinite(series.values)
    series = replace(series, times=series.times[known], values=series.values[known], sigmas=None)
    return _long_enough(Record(negated(series) if turn else series, BULLETIN_NOISE_S, ()))


def _sign_of(about: Description, stated: Sign | None) -> Sign:
    """The wrong sign would steer the clock away from its target."""
    own: Sign | None = ("utc-minus-clock" if about.turned else "clock-minus-utc") if about.time_scale else None
    if own and stated and own != stated:
        raise UsageError(f"The series is {about.name}, so it holds {own}, not {stated}.")
    if not (sign := own or stated):
        raise UsageError("Say what the series holds: 'utc-minus-clock' or 'clock-minus-utc'.")
    return sign


def _long_enough(record: Record) -> Record:
    if len(record.offsets) < 4:
        raise DataError(f"A prediction needs 4 values, and there are {len(record.offsets)}.")
    return record


def usual_law(record: Record, name: LawName, interval_s: float | None, time_constant_s: float | None) -> Law:
    interval_s = min(record.step_s, _DAY_S) if interval_s is None else interval_s
    return Law(name, interval_s, 3 * interval_s if time_constant_s is None else time_constant_s)


def law_by_hand(record: Record, name: LawName, interval_s: float | None, time_constant_s: float | None) -> Law:
    """Whoever steers by hand does so once for each bulletin, and cannot wait three of them."""
    interval_s = _PUBLISHED_EVERY_S.get(record.publication, _DAY_S) if interval_s is None else interval_s
    usual_s = interval_s * (3 if name == "low-pass" else 1)
    return Law(name, interval_s, usual_s if time_constant_s is None else time_constant_s)


def read_history(path: Path) -> History:
    """A file of dates and the whole fractional steering that was set on each."""
    samples = read_samples(path, needs_dates=True)
    if samples.times is None or not samples.dated or not (np.abs(samples.values) < 1e-6).all():
        raise DataError.at(path, None, "each line must hold a date or MJD, and a fractional frequency such as -2e-15.")
    history = History()
    history.add(int(samples.times[0]), 0.0)
    for time, setting in zip(samples.times.tolist(), samples.values.tolist(), strict=True):
        history.add(time, setting)
    return history


def advise(
    record: Record, kind: ClockKind, law: Law, limits: Limits, history: History, now: int
) -> tuple[Decision, list[str]]:
    """The decision, and warnings. Where the clock should be left alone, the error says why."""
    offsets, leaps = record.offsets, installed_leap_table()
    if max(int(offsets.times[-1]), *(setting.time for setting in history.settings[-1:]), 0) > now:
        raise DataError(f"The data go beyond {leaps.label(now).iso()[:19]}, the time of the correction; check --at.")
    if (age_s := (now - int(offsets.times[-1])) / SECOND) > STALE_BULLETIN_S:
        raise DataError(f"Leave the clock as it is. The last value is {age_s / _DAY_S:.0f} days old.")
    loop = Loop(law, limits, tracker_for(record, kind), history)
    verdicts = [loop.measure(*pair) for pair in zip(offsets.times.tolist(), offsets.values.tolist(), strict=True)]
    decision, warnings = loop.decide(now), record.warnings
    if decision.action != "steer":
        raise DataError(f"Leave the clock as it is. {decision.reason}")
    if doubted := len(verdicts) - verdicts.count("accepted"):
        warnings.append(
            f"{doubted} of {len(verdicts)} values do not fit a {kind}; is any steering missing from --history?"
        )
    return decision, warnings


def tracker_for(record: Record, kind: ClockKind | None) -> Tracker:
    """Without a kind, the noise is estimated from the first quarter of the record."""
    if kind:
        return Tracker(USUAL_NOISE[kind]._replace(white_phase_s=record.reading_noise_s), record.step_s)
    grid = ClockTable(record.offsets.times, ("",), record.offsets.values[:, None]).on_grid()[:, 0]
    noise = noise_of_series(grid[: len(grid) // 4], record.step_s)
    return Tracker(noise._replace(white_phase_s=max(noise.white_phase_s, record.reading_noise_s)), record.step_s)


@dataclass(frozen=True)
class TrialResult:
    trial: Trial
    scores: list[Score]
    recorded_rms_s: float
    """Like the next two, over the last three quarters of the record."""
    steered_rms_s: float
    steered_peak_s: float


def run_trial(record: Record, kind: ClockKind | None, law: Law, limits: Limits) -> TrialResult:
    """The law's steering is added to whatever the record already holds."""
    offsets, tracker = record.offsets, tracker_for(record, kind)
    if (offsets.times[-1] - offsets.times[0]) / SECOND / law.interval_s > 2e6:
        raise UsageError(f"An interval of {law.interval_s:g} s is too short for so long a record.")
    trial = try_law(Loop(law, limits, tracker), offsets, _arrivals(record))
    steps = (1, 3, 7, 10, 30, 45) if record.step_s < 2 * _DAY_S else (1, 3, 6, 9)
    scores = score_predictions(tracker.emptied(), offsets, [record.step_s * count for count in steps])
    recorded_s, steered_s = (series.values[len(offsets) // 4 :] for series in (offsets, trial.steered))
    rms_s = [math.sqrt(np.mean(values_s**2)) for values_s in (recorded_s, steered_s)]
    return TrialResult(trial, scores, rms_s[0], rms_s[1], float(np.abs(steered_s).max()))


def write_trial_plot(path: Path, record: Record, trial: Trial) -> None:
    from ...reports.figures import save_figure
    from ...reports.scale import trial_figure

    save_figure(path, trial_figure(record.offsets, trial.steered, trial.settings, record.disturbances))


def _arrivals(record: Record) -> Instants:
    times = record.offsets.times
    if record.publication == "at-once":
        return times
    return rapid_arrivals(times) if record.publication == "weekly" else circular_t_arrivals(times)


def _read_offsets(sources: Sequence[Path], sign: Sign, unit: str | None) -> Series:
    if len(sources) > 1:
        raise UsageError("Give one series file.")
    recorded = read_recorded(sources[0], needs_dates=True)
    samples = as_phase(recorded.samples, unit, sources[0])
    if samples.times is None or not samples.dated:
        raise DataError.at(sources[0], None, "its first column must hold dates or MJDs.")
    factor = -1 if _sign_of(recorded.description, sign) == "utc-minus-clock" else 1
    values_s = samples.values * factor
    known = np.isfinite(values_s)
    if (np.abs(values_s[known]) > 0.5).any() or not (unit or samples.unit):
        raise DataError.at(sources[0], None, "the unit of its values is missing or wrong; give --unit, such as ns.")
    steps = tuple(replace(one, size_s=factor * one.size_s) for one in recorded.description.steps)
    about = Description(time_scale=recorded.description.time_scale, steps=steps)
    return Series(samples.times[known], values_s[known], warnings=samples.warnings, description=about)

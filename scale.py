"""Form an ensemble of clocks, steer to UTC, and exchange files with the BIPM.

Clocks are a station, RINEX or BIPM clock files, or series of clock − reference: their files, or the series themselves
by name. A record to steer by is bulletins, with the `lab`; one series, with what it `holds`: "utc-minus-clock" or
"clock-minus-utc"; or CGGTTS, with `navigation` files to steer to broadcast UTC.
"""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias, get_args

from . import _arguments as take
from ._arguments import Clock, Day, File, Files, Words
from .core.display import readable
from .core.errors import UsageError
from .core.host import Host
from .core.series import Series
from .core.steps import Disturbances
from .core.time import SECOND
from .core.utc import installed_leap_table
from .formats.bipm.clock_file import ClockFile, Step, format_clock_file
from .formats.files import write_file
from .formats.series.reader import TimeUnit
from .formats.tables import write_csv
from .station.folder.layout import is_station
from .station.folder.settings.comparisons import ComparisonSettings
from .station.folder.station import Station
from .timing.scale.ensemble import Method
from .timing.scale.noise import ClockKind
from .timing.steering.history import History
from .timing.steering.laws import LawName
from .timing.steering.loop import Limits
from .workflows.bulletins import read_published
from .workflows.links.days import Days
from .workflows.links.time_series import TimeSeries
from .workflows.scale import ensemble as _ensemble
from .workflows.scale import steering
from .workflows.scale.clock_files import Sender, check_clock_file, make_clock_file, standard_dates
from .workflows.scale.clocks import read_clocks

__all__ = ["advise", "bulletin", "check", "clock_file", "ensemble", "trial"]

_Clocks: TypeAlias = "Files | Mapping[str, Clock]"


@readable
@dataclass(frozen=True)
class Advice:
    utc: str
    target: str
    target_minus_clock_ns: float
    sigma_ns: float
    frequency_offset: float
    correction: float
    """Of the fractional frequency. Positive makes the clock faster."""
    setting: float
    interval_s: float
    disturbances: Disturbances
    warnings: list[str]


@readable
@dataclass(frozen=True)
class Trial(steering.TrialResult):
    disturbances: Disturbances
    warnings: list[str]


@readable
@dataclass(frozen=True)
class Bulletins:
    laboratory: str
    values: list[dict[str, Any]]
    series: TimeSeries
    """UTC(k) − UTC, which is the negative of what is published."""
    warnings: tuple[str, ...]


@readable
@dataclass(frozen=True)
class CheckedClocks:
    content: ClockFile
    problems: list[str]
    warnings: list[str]


def ensemble(
    clocks: _Clocks,
    *,
    method: Method = "kalman",
    only: Words | None = None,
    kinds: Mapping[str, str] | None = None,
    with_reference: bool = False,
    interval_s: float | None = None,
    unit: str | None = None,
    time_unit: TimeUnit | None = None,
    out: File | None = None,
    report: File | None = None,
) -> _ensemble.FormedScale:
    """A time scale from several clocks: its `series` of scale − reference, its `members` and its `stability`.

    `kinds` says by name what a clock is, such as "maser". The noise of any other is estimated.
    """
    stated: Any = {name: kind.lower() for name, kind in (kinds or {}).items()}
    if unknown := set(stated.values()) - set(get_args(ClockKind)):
        raise UsageError(f"{unknown.pop()!r} is not a kind of clock; the kinds are {', '.join(get_args(ClockKind))}.")
    readings = read_clocks(sources := _sources(clocks), unit, time_unit)
    take.spare_inputs((out, report), readings.inputs)
    described = station.clocks if (station := _comparisons(sources)) else {}
    readings = _ensemble.with_reference(readings) if with_reference else readings
    if only:
        readings = readings.only(take.words(only))
    elif left_out := {name for name, clock in described.items() if not clock.member}:
        readings = readings.only([name for name in readings.names if name not in left_out])
    stated = {name: clock.kind for name, clock in described.items() if name in readings.names} | stated
    settings = _ensemble.EnsembleSettings(take.one_of(method, Method, "method"), stated, interval_s)
    formed = _ensemble.form_scale(readings, settings)
    if out:
        _ensemble.write_scale(Path(out), formed)
    if report:
        _ensemble.write_report(Path(report), formed)
    return formed


def advise(
    record: Clock,
    kind: ClockKind,
    *,
    lab: str | None = None,
    holds: steering.Sign | None = None,
    unit: str | None = None,
    navigation: Files | None = None,
    history: File | None = None,
    at: Day | None = None,
    law: LawName = "lqg",
    interval_s: float | None = None,
    time_constant_s: float | None = None,
    acceleration: float = 1e-19,
    max_correction: float | None = None,
    max_offset_ns: float | None = None,
) -> Advice:
    """Predict `target_minus_clock_ns` with its `sigma_ns`, and advise a `correction`. It touches no instrument."""
    leaps, day = installed_leap_table(), Days.parse(at, None)
    now = int(leaps.instants(day.first, day.first_s * SECOND)) if at else leaps.from_posix(Host().posix_ns())
    read = _record(record, lab, holds, unit, navigation)
    past = steering.read_history(Path(history)) if history else History()
    chosen = steering.law_by_hand(read, take.one_of(law, LawName, "law"), interval_s, time_constant_s)
    chosen, limits = replace(chosen, acceleration=acceleration), _limits(max_offset_ns, max_correction)
    decision, warnings = steering.advise(read, take.one_of(kind, ClockKind, "kind of clock"), chosen, limits, past, now)
    assert decision.offset
    return Advice(
        leaps.label(now).iso()[:19],
        _target(read.offsets.description.time_scale),
        -decision.offset.phase_s * 1e9,
        decision.offset.sigma_s * 1e9,
        decision.offset.frequency,
        decision.setting - past.frequency,
        decision.setting,
        chosen.interval_s,
        read.disturbances,
        warnings,
    )


def trial(
    record: Clock,
    kind: ClockKind | None = None,
    *,
    lab: str | None = None,
    holds: steering.Sign | None = None,
    unit: str | None = None,
    navigation: Files | None = None,
    published: steering.Publication | None = None,
    law: LawName = "lqg",
    interval_s: float | None = None,
    time_constant_s: float | None = None,
    acceleration: float = 1e-19,
    max_correction: float | None = None,
    max_offset_ns: float | None = None,
    plot: File | None = None,
) -> Trial:
    """Try a steering law on a past record: `recorded_rms_s`, `steered_rms_s`, `steered_peak_s`, and `scores`."""
    read = _record(record, lab, holds, unit, navigation)
    read = replace(read, publication=take.one_of(published or read.publication, steering.Publication, "publication"))
    chosen = steering.usual_law(read, take.one_of(law, LawName, "law"), interval_s, time_constant_s)
    kind, limits = kind and take.one_of(kind, ClockKind, "kind of clock"), _limits(max_offset_ns, max_correction)
    outcome = steering.run_trial(read, kind, replace(chosen, acceleration=acceleration), limits)
    if plot:
        steering.write_trial_plot(Path(plot), read, outcome.trial)
    return Trial(**vars(outcome), disturbances=read.disturbances, warnings=read.warnings)


def bulletin(issues: Files, lab: str, *, out: File | None = None) -> Bulletins:
    """A laboratory's published `values` of UTC − UTC(k), and their `series` as UTC(k) − UTC."""
    record = read_published(take.some_paths(issues, "bulletins"), lab)
    headings = ("mjd", "utc_minus_utck_ns", "u_a_ns", "u_b_ns", "bulletin")
    rows = [(mjd, value_ns, *issue.entry(lab)[2:], issue.title) for mjd, (value_ns, issue) in record.values.items()]
    if out:
        take.spare_inputs([out], record.inputs)
        write_csv(Path(out), headings, rows)
    values = [dict(zip(headings, row, strict=True)) for row in rows]
    return Bulletins(record.laboratory, values, TimeSeries.of(record.offsets()), record.warnings)


def clock_file(
    clocks: _Clocks,
    out: File,
    *,
    month: str | None = None,
    day: Day | None = None,
    lab: str | None = None,
    lab_code: int | None = None,
    codes: Mapping[str, int] | None = None,
    steps: Iterable[tuple[str, float, float, float]] = (),
    unit: str | None = None,
    time_unit: TimeUnit | None = None,
) -> CheckedClocks:
    """Write a month's or a day's clock file for the BIPM. A step is a clock's name, its MJD, ns, and ns a day."""
    if bool(month) == bool(day):
        raise UsageError("Give either --month or --day.")
    station = _comparisons(sources := _sources(clocks))
    codes = (station.bipm_codes() if station else {}) | dict(codes or {})
    if not (codes and (lab_code := lab_code or (station.bipm_code if station else None))):
        raise UsageError("Give --lab-code, and --code for each clock, or their bipm_code in station.toml.")
    declared = list(station.bipm_steps() if station else ())
    for name, mjd, time_ns, per_day in steps:
        if name not in codes:
            raise UsageError(f"--step takes NAME,MJD,NS,NS_PER_DAY for a clock that has a code, and {name!r} has none.")
        declared.append(Step(mjd, codes[name], time_ns, per_day))
    sender = Sender(lab_code, (lab or (station.bipm_acronym if station else "")).upper(), codes, declared)
    take.spare_inputs([out], (readings := read_clocks(sources, unit, time_unit)).inputs)
    dates = standard_dates(Days.of_month(month)) if month else [Days.parse(day, day).first]
    content, warnings = make_clock_file(readings, sender, dates)
    write_file(Path(out), format_clock_file(content))
    return CheckedClocks(content, [], warnings)


def check(file: File) -> CheckedClocks:
    """The `content` of a clock file for the BIPM, and the `problems` of its columns, dates and steps."""
    return CheckedClocks(*check_clock_file(Path(file)), [])


def _sources(clocks: _Clocks) -> list[Path | Series]:
    if not isinstance(clocks, Mapping):
        given = take.several(clocks)
        if not all(isinstance(one, str | os.PathLike) for one in given):
            raise UsageError("Give the clocks as files, or as a dictionary of series by name.")
        return [*take.some_paths(given, "clocks")]
    return [replace(take.series_of(take.link_end(clock)), name=name) for name, clock in clocks.items()]


def _comparisons(sources: list[Path | Series]) -> ComparisonSettings | None:
    first = next(iter(sources), None)
    return Station.load(first).config.comparisons if isinstance(first, Path) and is_station(first) else None


def _record(
    record: Clock, lab: str | None, holds: steering.Sign | None, unit: str | None, navigation: Files | None
) -> steering.Record:
    holds = holds and take.one_of(holds, steering.Sign, "sign")
    end = take.link_end(record)
    if isinstance(end, Sequence) and len(files := [one for one in end if isinstance(one, Path)]) == len(end):
        return steering.read_record(files, lab, holds, unit, take.paths(navigation))
    if isinstance(end, Sequence) and not (holds or lab or unit):
        return steering.tracked_record(end, take.paths(navigation))
    if lab or unit or navigation:
        raise UsageError("With a series, say only what it holds: 'utc-minus-clock' or 'clock-minus-utc'.")
    return steering.record_of(take.series_of(end), holds)


def _target(scale: str) -> str:
    return "UTC" if not scale or "UTC" in scale else "GNSS time" if scale.endswith(" time") else scale


def _limits(max_offset_ns: float | None, max_correction: float | None) -> Limits:
    offset_ns, correction = (math.inf if limit is None else limit for limit in (max_offset_ns, max_correction))
    if not (offset_ns > 0 and correction > 0):
        raise UsageError("A limit must be above zero.")
    return Limits(offset_ns / 1e9, correction)

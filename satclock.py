"""The satellites' clocks: offsets, prediction, steering, anomalies and short-term stability.

`positions` and `station_clocks` are by the station's name, which may be "" for a single one. `out` is a CSV file and
`plot` a .png, .svg or .pdf. The options of the detector are `method`, "default" or "published"; `sigmas`; and for the
published method `beta`, `window` and `run`.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, TypeAlias, TypedDict, Unpack

from . import _arguments as take
from ._arguments import Clock, File, Files, Words
from .core.display import readable, table
from .core.errors import UsageError
from .core.observations import Position
from .core.satellites import SYSTEM_NAMES
from .core.series import Description, Series
from .core.steps import Disturbances
from .formats.series.ranges import satellite_in
from .formats.series.reader import TimeUnit
from .timing.satclock.offsets import Offsets, OffsetSettings
from .timing.satclock.prediction import Polynomial, Upload
from .timing.satclock.published import PublishedSettings
from .timing.satclock.scan import Method
from .timing.satclock.steering import Limits, plan
from .workflows.clock_records import STEPS_OF_OFFSETS, RecordReading, read_record
from .workflows.links.time_series import TimeSeries
from .workflows.satclock import anomalies as _anomalies
from .workflows.satclock import plans, short_term, sources, stations
from .workflows.satclock.plans import Steering

__all__ = ["anomalies", "offsets", "predict", "stability", "steer", "watch"]

_DAY_S = 86_400
_MethodName: TypeAlias = Literal["default", "published"]


class Detector(TypedDict, total=False):
    method: _MethodName
    sigmas: float | None
    beta: float | None
    window: int | None
    run: int | None


@readable
@dataclass(frozen=True)
class Measured:
    satellites: dict[str, Offsets]
    against_broadcast_s: dict[str, tuple[float, float]]
    """Of each: the mean of measured − broadcast, and its standard deviation."""
    warnings: list[str]

    def __getitem__(self, satellite: str) -> TimeSeries:
        own, scale = self.satellites[satellite], f"{SYSTEM_NAMES[satellite[0]]} time"
        caveats = (f"{satellite}: {STEPS_OF_OFFSETS}",)
        about = Description(satellite, scale, "satellite's offset", scale, caveats=caveats)
        return TimeSeries(own.times, own.offsets_s, None, satellite, caveats, description=about)


@readable
@dataclass(frozen=True)
class Predicted:
    uploads: dict[str, list[Upload]]
    errors_s: dict[str, list[float]]
    """By the age of the set."""
    disturbances: dict[str, Disturbances]
    warnings: list[str]


@readable
@dataclass(frozen=True)
class Planned:
    plans: dict[str, Steering]
    warnings: list[str]
    disturbances: dict[str, Disturbances] = field(default_factory=dict)

    def text(self) -> str:
        return _in_full(*self.plans.values()) if len(self.plans) == 1 else _overview(self.plans)

    __str__ = text


def offsets(
    observations: Files,
    navigation: Files,
    *,
    positions: Mapping[str, Position] | None = None,
    systems: str | None = None,
    station_clocks: Mapping[str, File] | None = None,
    clock: Literal["broadcast", "zero"] = "broadcast",
    mask_deg: float = 15.0,
    smoothing_s: float = 1800.0,
    out: File | None = None,
    plot: File | None = None,
) -> Measured:
    """Satellite clock − system time, for each of the `satellites`. `result["G05"]` is that one's series."""
    files = take.some_paths(observations, "observations"), take.paths(navigation)
    clocks = {name: Path(file) for name, file in (station_clocks or {}).items()}
    take.spare_inputs((out, plot), [*files[0], *files[1], *clocks.values()])
    take.one_of(clock, Literal["broadcast", "zero"], "clock")
    inputs = stations.Inputs(*files, systems, positions or {}, clocks, clock)
    found, warnings = stations.measure_offsets(inputs, OffsetSettings(mask_deg, smoothing_s))
    if out:
        stations.write_offsets(Path(out), found)
    if plot:
        stations.write_plot(Path(plot), found)
    return Measured(found, {name: stations.against_broadcast(own) for name, own in found.items()}, warnings)


def predict(
    offsets: Files | Measured | Series,
    *,
    satellites: Words | None = None,
    system: str = "I",
    unit: str | None = None,
    out: File | None = None,
    plot: File | None = None,
) -> Predicted:
    """Fit each clock every four hours and predict twelve sets: the `uploads`, and their `errors_s` by age.

    The offsets are measured ones, a series, clock files or navigation files.
    """
    records = _records(offsets, satellites, unit, (out, plot))
    uploads, warnings = plans.for_each(records, lambda series: plans.predict(series, system))
    if out:
        plans.write_sets(Path(out), uploads)
    if plot:
        plans.write_prediction_plot(Path(plot), uploads, records)
    found, named = plans.named_disturbances(records)
    return Predicted(
        uploads, {name: plans.errors_by_age(own) for name, own in uploads.items()}, found, warnings + named
    )


def steer(
    offsets: Files | Measured | Series | None = None,
    *,
    af0: float | None = None,
    af1: float | None = None,
    af2_per_day: float | None = None,
    satellites: Words | None = None,
    system: str = "I",
    operating_limit_s: float | None = None,
    synthesiser_hz: float = 10.23e6,
    planned_af2_per_day: float | None = None,
    unit: str | None = None,
    plot: File | None = None,
) -> Planned:
    """The frequency corrections that keep clocks in their broadcast range for longest, as `plans` by satellite.

    Give offsets as for `predict`, or one clock's polynomial.
    """

    def limits(letter: str) -> Limits:
        return Limits.of(letter.upper(), operating_limit_s, synthesiser_hz)

    planned = None if planned_af2_per_day is None else planned_af2_per_day / _DAY_S
    records: dict[str, Series] = {}
    if offsets and af0 is None and af1 is None and af2_per_day is None:
        records = _records(offsets, satellites, unit, [plot])
        made, warnings = plans.for_each(records, lambda s: plans.steer(s, limits(plans.system_of(s, system)), planned))
        found, named = plans.named_disturbances(records)
        named += [f"{name}: {warning}" for name, one in made.items() for warning in one.plan.warnings]
        result = Planned(made, warnings + named, found)
    elif not offsets and af0 is not None and af1 is not None and af2_per_day is not None:
        name = "".join(take.words(satellites)[:1]).upper()
        lone = plan(Polynomial(af0, af1, af2_per_day / _DAY_S), limits(name[:1] or system), planned)
        result = Planned({name or sources.UNNAMED: Steering(lone)}, list(lone.warnings))
    else:
        raise UsageError("Give either files, or all of --af0, --af1 and --af2-per-day.")
    if plot:
        plans.write_plan_plot(Path(plot), result.plans, records)
    return result


def anomalies(
    clock: Clock,
    *,
    tau0_s: float | None = None,
    unit: str | None = None,
    frequency: bool = False,
    nominal_hz: float | None = None,
    column: str | None = None,
    time_unit: TimeUnit | None = None,
    out: File | None = None,
    plot: File | None = None,
    **detector: Unpack[Detector],
) -> _anomalies.Anomalies:
    """The outliers, phase jumps and frequency jumps of any clock's record: `found.events` and `found.gaps`."""
    (given,) = take.records([clock], reading := RecordReading(tau0_s, unit, frequency, nominal_hz, column, time_unit))
    take.spare_inputs((out, plot), [given])
    record = read_record(given, reading)
    result = _anomalies.find_anomalies(
        record, given if isinstance(given, Path) else Path(given.name), _method(**detector)
    )
    if out:
        _anomalies.write_events(Path(out), result)
    if plot:
        _anomalies.write_plot(Path(plot), result)
    return result


def watch(
    observations: Files,
    navigation: Files,
    *,
    positions: Mapping[str, Position] | None = None,
    systems: str | None = None,
    mask_deg: float = 15.0,
    **detector: Unpack[Detector],
) -> stations.Watch:
    """Anomalies in the carriers, as `verdicts` that tell a satellite's clock from a station's and from a slip."""
    files = take.some_paths(observations, "observations"), take.paths(navigation)
    return stations.watch(stations.Inputs(*files, systems, positions or {}), _method(**detector), mask_deg)


def stability(
    observations: Files,
    *,
    satellites: Words | None = None,
    band: str | None = None,
    phase_noise_mm: float | None = None,
    plot: File | None = None,
) -> short_term.Survey:
    """The Allan deviation from 1 to 100 s of GEO and GSO clocks: `results` by satellite, and those `refused`."""
    take.spare_inputs([plot], files := take.some_paths(observations, "observations"))
    survey = short_term.survey_files(files, take.words(satellites), band, phase_noise_mm)
    if plot:
        short_term.write_plot(Path(plot), survey)
    return survey


def _records(
    offsets: Files | Measured | Series, satellites: Words | None, unit: str | None, outputs: Iterable[File | None]
) -> dict[str, Series]:
    if isinstance(offsets, Series):
        if unit or getattr(offsets, "unit", "s") != "s":
            raise UsageError("A series of offsets is in seconds.")
        name = satellite_in("".join(take.words(satellites)[:1]) or offsets.description.clock) or sources.UNNAMED
        return {name: replace(sources.present(offsets), name=name)}
    if not isinstance(offsets, Measured):
        take.spare_inputs(outputs, files := take.some_paths(offsets, "offsets"))
        return sources.read_offsets(files, take.words(satellites), unit)
    wanted = tuple(name.upper() for name in take.words(satellites))
    if missing := [name for name in wanted if not any(have.startswith(name) for have in offsets.satellites)]:
        raise UsageError(f"No offset of {missing[0]} was measured.")
    chosen = {name: own for name, own in offsets.satellites.items() if name.startswith(wanted or "")}
    return {name: Series(own.times, own.offsets_s, name=name) for name, own in chosen.items()}


def _method(*, method: _MethodName = "default", **options: Any) -> Method:
    given = {key: value for key, value in options.items() if value is not None}
    if take.one_of(method, _MethodName, "method") == "published":
        return Method(PublishedSettings(**given))
    if given.keys() - {"sigmas"}:
        raise UsageError("--beta, --window and --run belong to --method published.")
    return replace(Method(), **given)


def _days(days: float) -> str:
    return f"{days:.0f}" if math.isfinite(days) else "never"


def _in_full(result: Steering) -> str:
    plan, clock = result.plan, result.plan.clock
    rows = [
        ("none", _days(plan.days_uncorrected), "no"),
        ("frequency correction", _days(plan.days_to_limit), "briefly"),
    ]
    rows += [
        (one.name, _days(one.days_to_limit), "yes" if one.interrupts_service else "no") for one in plan.other_remedies
    ]
    lines = [
        f"The clock: af0 = {clock.af0:+.4e} s, af1 = {clock.af1:+.4e}, af2 = {clock.af2 * _DAY_S:+.3e} a day.",
        f"Set af1 = {plan.af1:+.3e}: a change of {plan.correction:+.3e}, or {plan.correction_hz:+.4e} Hz at "
        f"{plan.limits.synthesiser_hz / 1e6:g} MHz.",
    ]
    if 0 < plan.apply_in_days < math.inf:
        lines.append(f"It can wait {plan.apply_in_days:.0f} days at most; then set af1 = {plan.af1_then:+.3e}.")
    elif plan.apply_in_days == 0:
        lines.append("It is due now.")
    return "\n".join([*lines, "", table(("Remedy", "Days to the limit", "Outage"), rows)])


def _overview(results: dict[str, Steering]) -> str:
    headings = ("", "af0 (µs)", "af1", "af2 a day", "new af1", "change (Hz)", "days as it is", "corrected", "due in")
    rows = [
        (
            name,
            f"{plan.clock.af0 * 1e6:+.1f}",
            *(f"{value:+.3e}" for value in (plan.clock.af1, plan.clock.af2 * _DAY_S, plan.af1, plan.correction_hz)),
            *map(_days, (plan.days_uncorrected, plan.days_to_limit, plan.apply_in_days)),
        )
        for name, (plan, _) in results.items()
    ]
    return table(headings, rows)

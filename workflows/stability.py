"""From clock records to tables and plots of their stability."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np

from ..core.display import readable, table
from ..core.errors import DataError, UsageError
from ..core.series import Series
from ..core.steps import Disturbances
from ..formats.tables import write_csv
from ..reports.steps import sentences
from ..timing.stability.derived import Window, cornered_hat, dynamic_deviations
from ..timing.stability.deviations import Kind, Point, Spacing, deviations
from ..timing.stability.record import PhaseRecord, on_common_slots
from ..timing.stability.spectrum import Density, spectrum
from .clock_records import RecordReading, read_record

Removal: TypeAlias = Literal["frequency", "drift", "steps", "outliers"]
Progress: TypeAlias = Callable[[float], None]


@dataclass(frozen=True)
class StabilitySettings:
    kind: Kind = "oadev"
    taus_s: Sequence[float] | Spacing | None = None
    remove: Sequence[Removal] = ()
    window_s: float | None = None
    """For the deviation in a sliding window as well."""
    alpha: int | None = None
    """The noise type, if it is not to be found from the record."""
    correct_bias: bool = True
    spectrum: bool = False
    carrier_hz: float | None = None
    """For phase noise as well as the spectrum."""

    def __post_init__(self) -> None:
        if self.carrier_hz is not None and not 0 < self.carrier_hz < np.inf:
            raise UsageError("A carrier frequency must be above zero.")
        if self.window_s is not None and (self.spectrum or self.carrier_hz):
            raise UsageError("Choose either a sliding window or a spectrum.")


@readable
@dataclass(frozen=True)
class Stability:
    kind: Kind
    curves: Mapping[str, list[Point]]
    """By name: one record, or the clocks of a cornered hat."""
    tau0_s: float
    samples: int
    warnings: tuple[str, ...]
    removed: Mapping[str, float] = field(default_factory=dict)
    """`frequency_offset` at mid-record, and `drift_per_day`."""
    windows: Sequence[Window] = ()
    records: Mapping[str, PhaseRecord] = field(default_factory=dict)
    """As they were read."""
    disturbances: Mapping[str, Disturbances] = field(default_factory=dict)
    """Of each record."""
    spectrum: Sequence[Density] = ()
    carrier_hz: float | None = None

    @property
    def points(self) -> list[Point]:
        """Of the one record, or of the first clock."""
        return next(iter(self.curves.values()))

    def text(self) -> str:
        lines = [f"Removed {name.replace('_', ' ')}: {value:.4e}" for name, value in self.removed.items()]
        for name, points in self.curves.items():
            rows = [
                (
                    f"{p.tau_s:.10g}",
                    *("-" if v is None else f"{v:.4e}" for v in p[1:4]),
                    "-" if p.alpha is None else p.alpha,
                    p.n,
                )
                for p in points
            ]
            lines += [name, table(("tau (s)", self.kind, "low", "high", "alpha", "n"), rows)]
        if densities := spectrum_rows(self):
            headings = ["f (Hz)", "Sx (s²/Hz)", "Sy (1/Hz)", "low", "high", "n", "L (dBc/Hz)"][: len(densities[0])]
            forms = (".4e", ".4e", ".4e", ".3f", ".3f", "d", ".1f")
            lines[-1] = table(headings, [list(map(format, row.values(), forms)) for row in densities])
        if self.windows:
            lines.append(f"{len(self.windows)} windows: see them with --plot, --out or --json.")
        return "\n".join(lines)

    __str__ = text


def stability_of_files(
    path: Path | Series,
    source: RecordReading,
    settings: StabilitySettings,
    hat: Sequence[Path | Series] = (),
    clocks: Sequence[Path | Series] = (),
    progress: Progress = lambda _: None,
) -> Stability:
    """Of one record, or of each of several clocks.

    `path` is A − B and `hat` is B − C and C − A, of any sign. Or `path` and all `clocks` share one reference.
    """
    if hat and (len(hat) != 2 or clocks):
        raise UsageError("A three-cornered hat takes --hat twice. For more clocks against one reference, use --clock.")
    paths = [path, *hat, *clocks]
    if len({one.resolve() if isinstance(one, Path) else id(one) for one in paths}) < len(paths):
        raise UsageError("A cornered hat needs a different file for each difference.")
    records = {}
    for number, one in enumerate(paths, 1):
        record = read_record(one, source)
        if isinstance(one, Series):
            records[f"{number}. " * (len(paths) > 1) + (one.name or "The series")] = record
            continue
        name = one.name if one.name and [other.name for other in paths].count(one.name) == 1 else str(one)
        records[f"{name}: {record.name}" if record.name else name] = record
    if len(records) > 1:
        return separate_clocks(records, settings, progress, triangle=bool(hat))
    ((name, record),) = records.items()
    return stability(record, name, settings, progress)


def stability(
    record: PhaseRecord, name: str, settings: StabilitySettings, progress: Progress = lambda _: None
) -> Stability:
    """Steps and outliers are named, and count in the deviation unless the settings remove them."""
    found = record.disturbances()
    ready, removed = prepared(record, found, settings.remove)
    points, shortfalls = _points(ready, name, settings, progress)
    windows = []
    if settings.window_s is not None:
        windows = dynamic_deviations(
            ready,
            settings.window_s,
            settings.kind,
            settings.taus_s,
            alpha=settings.alpha,
            correct_bias=settings.correct_bias,
        )
    warnings = (*record.warnings, *_named(record, found, name, settings.remove), *shortfalls)
    result = Stability(settings.kind, {name: points}, record.tau0_s, _count(ready), warnings, removed, windows)
    densities = spectrum(ready) if settings.spectrum or settings.carrier_hz else []
    return replace(
        result, records={name: record}, disturbances={name: found}, spectrum=densities, carrier_hz=settings.carrier_hz
    )


def separate_clocks(
    records: Mapping[str, PhaseRecord],
    settings: StabilitySettings,
    progress: Progress = lambda _: None,
    *,
    triangle: bool = False,
) -> Stability:
    """The cornered hat of clocks against one reference, or of the `triangle` A − B, B − C and C − A."""
    if settings.kind == "mtie":
        raise UsageError("A cornered hat needs a variance, and MTIE is none.")
    if settings.window_s is not None or settings.spectrum or settings.carrier_hz:
        raise UsageError("A cornered hat takes no --window and no spectrum.")
    records = records if triangle else on_common_slots(records)
    found = {name: record.disturbances() for name, record in records.items()}
    ready = {name: prepared(record, found[name], settings.remove)[0] for name, record in records.items()}
    if triangle:
        pairs = dict(zip((("A", "B"), ("B", "C"), ("C", "A")), ready.items(), strict=True))
    else:
        # Removing outliers has made new gaps. The records are known to be aligned.
        ready = on_common_slots({name: replace(record, dated=True) for name, record in ready.items()})
        pairs = {(name, "the reference"): (name, record) for name, record in ready.items()}
        for first, second in itertools.combinations(ready, 2):
            pairs[first, second] = f"{first} − {second}", ready[first].minus(ready[second])
    warnings = [
        warning
        for name, record in records.items()
        for warning in (*record.warnings, *_named(record, found[name], name, settings.remove))
    ]
    curves = {}
    for done, (pair, (name, record)) in enumerate(pairs.items()):

        def advance(share: float, done: int = done) -> None:
            progress((done + share) / len(pairs))

        curves[pair], shortfalls = _points(record, name, settings, advance)
        warnings += shortfalls if triangle or not done else []
    clocks = cornered_hat(curves)
    if not any(clocks.values()):
        raise DataError("The records have no averaging time in common; choose some with --taus.")
    for clock, points in clocks.items():
        if hidden := [point.tau_s for point in points if np.isnan(point.dev)]:
            warnings.append(f"Clock {clock} has a negative variance at {_listed(hidden)} s: the others hide it.")
    tau0_s, samples = next(iter(ready.values())).tau0_s, min(map(_count, ready.values()))
    return Stability(settings.kind, clocks, tau0_s, samples, tuple(warnings), records=records, disturbances=found)


def spectrum_rows(result: Stability) -> list[dict[str, float]]:
    carrier_hz = result.carrier_hz
    return [
        point._asdict() | ({"l_dbc_hz": point.phase_noise_dbc(carrier_hz)} if carrier_hz else {})
        for point in result.spectrum
    ]


def write_table(path: Path, result: Stability) -> None:
    if densities := spectrum_rows(result):
        write_csv(path, list(densities[0]), [list(row.values()) for row in densities])
    elif result.windows:
        rows = [(window.middle_s, p.tau_s, p.dev, p.n) for window in result.windows for p in window.points]
        write_csv(path, ["t_s", "tau_s", result.kind, "n"], rows)
    else:
        curves = [(name, *point[:6]) for name, points in result.curves.items() for point in points]
        write_csv(path, ["record", "tau_s", result.kind, "low", "high", "alpha", "n"], curves)


def write_plot(path: Path, result: Stability) -> None:
    """Below the statistic stands each record that has steps or outliers, with those marked."""
    from ..reports import stability as plots
    from ..reports.figures import save_figure

    marked = [plots.Marked(name, result.records[name], found) for name, found in result.disturbances.items() if found]
    if result.spectrum:
        figure = plots.spectrum_figure(result.spectrum, next(iter(result.curves)), result.carrier_hz, marked)
    elif result.windows:
        figure = plots.dynamic_figure(result.windows, result.kind, marked)
    else:
        figure = plots.deviation_figure(result.curves, result.kind, marked)
    save_figure(path, figure)


def _count(record: PhaseRecord) -> int:
    return int(np.count_nonzero(np.isfinite(record.phase)))


def prepared(
    record: PhaseRecord, found: Disturbances, remove: Sequence[Removal]
) -> tuple[PhaseRecord, dict[str, float]]:
    record = record.without(Disturbances(found.steps * ("steps" in remove), found.outliers * ("outliers" in remove)))
    removed = {}
    if "drift" in remove or "frequency" in remove:
        record, removed["frequency_offset"], drift = record.detrended(2 if "drift" in remove else 1)
        removed |= {"drift_per_day": drift * 86_400} if "drift" in remove else {}
    return record, removed


def _named(record: PhaseRecord, found: Disturbances, name: str, remove: Sequence[Removal]) -> list[str]:
    lines = sentences(found, name, dated=record.dated)
    for line, kind in enumerate(kind for kind in ("steps", "outliers") if getattr(found, kind)):
        lines[line] += (
            f" The {kind} are removed."
            if kind in remove
            else f" The result includes the {kind}, unless you give --remove {kind}."
        )
    return lines


def _points(
    record: PhaseRecord, name: str, settings: StabilitySettings, progress: Progress
) -> tuple[list[Point], list[str]]:
    """The points, and warnings about what the settings asked for and did not get."""
    kind, taus_s = settings.kind, settings.taus_s
    points = deviations(
        record, kind, taus_s, alpha=settings.alpha, correct_bias=settings.correct_bias, progress=progress
    )
    asked = () if taus_s is None or isinstance(taus_s, str) else taus_s
    if not points:
        where = f"τ = {min(asked):g} s" if asked else "any averaging time"
        raise DataError(
            f"{name}: the record of {_count(record)} samples is too short or too broken for {kind} at {where}."
        )
    warnings = []
    if missing := [tau for tau in asked if not any(abs(point.tau_s - tau) <= 1e-6 * tau for point in points)]:
        if kind == "theo1":
            grid = f"multiples of {1.5 * record.tau0_s:g} s from {7.5 * record.tau0_s:g} s"
            warnings.append(
                f"{name}: Theo1 exists at {grid} to three quarters of the record, so not at τ = {_listed(missing)} s. "
                "The nearest are given where the record allows."
            )
        else:
            warnings.append(f"{name}: the record is too short or too broken for τ = {_listed(missing)} s.")
    if partial := [point.tau_s for point in points if point.partial]:
        warnings.append(f"{name}: from τ = {partial[0]:g} s gaps leave few complete windows, so partial ones are used.")
    return points, warnings


def _listed(taus_s: Sequence[float]) -> str:
    return ", ".join(f"{tau:g}" for tau in taus_s[:8]) + (" and more" if taus_s[8:] else "")

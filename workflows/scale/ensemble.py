"""Form a time scale from a table of clocks, and write it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Final

import numpy as np

from ...core.arrays import Floats
from ...core.display import readable, table
from ...core.errors import DataError, UsageError
from ...core.series import Description, Series
from ...core.steps import Disturbances, Step
from ...core.time import DAY
from ...core.utc import installed_leap_table
from ...formats.tables import format_csv
from ...reports.steps import sentences
from ...timing.scale.algos import AlgosEnsemble, usual_interval_s
from ...timing.scale.ensemble import Ensemble, Method, Scale
from ...timing.scale.kalman import KalmanEnsemble
from ...timing.scale.members import Member, allan_of, describe_members
from ...timing.scale.noise import USUAL_NOISE, ClockKind, Noise, noise_of_members
from ...timing.stability.deviations import Point
from ...timing.steps import find_disturbances
from ..links.time_series import TimeSeries
from ..series import write_table
from .clocks import ClockTable

_FEWEST_CLOCKS: Final = 2
_USUAL_READING_NOISE_S: Final = 20e-12


@dataclass(frozen=True)
class EnsembleSettings:
    method: Method = "kalman"
    kinds: Mapping[str, ClockKind] = field(default_factory=dict)
    """The noise of any other clock is estimated from the data."""
    interval_s: float | None = None
    """Of ALGOS."""


@readable
@dataclass(frozen=True)
class FormedScale:
    clocks: ClockTable
    method: Method
    scale: Scale
    members: list[Member]
    stability: list[Point]
    """Of scale − reference."""
    drifts: Floats
    """Of each clock against the scale at the end, per second."""
    warnings: tuple[str, ...]
    disturbances: Disturbances
    """Of scale − reference. Those of the clocks are among the scale's events."""

    @property
    def series(self) -> TimeSeries:
        """Scale − reference, for the rounds in which any clock had weight."""
        formed, about = self.scale.weights.any(axis=1), Description("Scale", "reference", f"{self.method} ensemble")
        return TimeSeries(
            self.scale.times[formed], self.scale.offsets_s[formed], None, about.name, self.warnings, description=about
        )

    def text(self) -> str:
        scale, last_ns = self.scale, self.series.values[-1] * 1e9
        rows = [
            (
                member.name,
                f"{member.mean_weight * 100:z.1f}",
                f"{member.weight * 100:z.1f}",
                f"{member.stability[0].dev:.1e}" if member.stability else "-",
                f"{self.drifts[index] * 86_400:+.1e}",
                sum(event.clock == index for event in scale.events),
            )
            for index, member in sorted(enumerate(self.members), key=lambda item: -item[1].mean_weight)
        ]
        headings = ("clock", "mean weight %", "last %", f"ADEV {self.clocks.step_s:g} s", "drift/day", "events")
        return f"{table(headings, rows)}\nScale − reference after {len(scale.times)} rounds: {last_ns:+.3f} ns"

    __str__ = text


def with_reference(clocks: ClockTable) -> ClockTable:
    phases_s = np.column_stack([clocks.phases_s, np.zeros(len(clocks.times))])
    return replace(clocks, names=(*clocks.names, "reference"), phases_s=phases_s)


def form_scale(clocks: ClockTable, settings: EnsembleSettings) -> FormedScale:
    warnings = list(clocks.warnings)
    together = np.isfinite(clocks.phases_s).sum(axis=1)
    if (together >= _FEWEST_CLOCKS).sum() < 3:
        cause = "they are not read at the same three times" if len(clocks.names) > 1 else "there is only one"
        raise DataError(f"A scale needs at least {_FEWEST_CLOCKS} clocks, but {cause}.")
    clocks, ensemble = _prepared(clocks, settings, warnings)
    if together.max() < 3:
        warnings.append("With two clocks, a step cannot be traced to the one that made it.")
    scale = ensemble.run(clocks.times, clocks.phases_s)
    if not scale.weights.any():
        raise DataError(f"The record is too short: ALGOS watches a clock for 13 rounds, and it has {len(together)}.")
    if any(event.kind == "restarted" for event in scale.events):
        warnings.append("All of the scale's clocks were lost, and it began again with others: it has a step there.")
    against_scale_s = clocks.phases_s - scale.offsets_s[:, None]
    members = describe_members(clocks.names, clocks.times, against_scale_s, scale.weights, clocks.step_s)
    stability = allan_of(clocks.times, scale.offsets_s, clocks.step_s)
    restarts = [Step(event.time, np.nan) for event in scale.events if event.kind == "restarted"]
    found = find_disturbances(scale.times, scale.offsets_s, restarts)
    warnings += sentences(found, "Scale − reference")
    return FormedScale(clocks, settings.method, scale, members, stability, ensemble.drifts, tuple(warnings), found)


def write_scale(path: Path, formed: FormedScale) -> None:
    mjd, time_of_day = installed_leap_table().days(formed.scale.times)
    columns = [(mjd + time_of_day / DAY).round(10), (formed.scale.offsets_s * 1e9).round(4)]
    headings = ["mjd", "scale_minus_reference_ns", *(f"weight {name}" for name in formed.clocks.names)]
    table = format_csv(headings, np.column_stack([*columns, formed.scale.weights.round(5)]).tolist())
    about = Description("the scale", "the reference", f"{formed.method} ensemble", steps=formed.disturbances.steps)
    write_table(path, table, Series(formed.scale.times, formed.scale.offsets_s, description=about), headings[1])


def write_report(path: Path, formed: FormedScale) -> None:
    from ...reports.page import Page, write_page
    from ...reports.scale import ensemble_sections

    names = formed.clocks.names
    sections = ensemble_sections(formed.scale, formed.members, formed.stability, formed.drifts, formed.disturbances)
    method = "Kalman composite clock" if formed.method == "kalman" else "ALGOS weighted mean"
    subtitle = f"{method} of {len(names)} clocks"
    write_page(path, Page("Time scale", subtitle, sections, formed.clocks.inputs, warnings=formed.warnings))


def _prepared(clocks: ClockTable, settings: EnsembleSettings, warnings: list[str]) -> tuple[ClockTable, Ensemble]:
    kinds = dict(zip(clocks.columns(list(settings.kinds)), settings.kinds.values(), strict=True))
    grid, step_s = clocks.on_grid(), clocks.step_s
    if settings.method == "algos":
        interval_s = usual_interval_s(step_s) if settings.interval_s is None else settings.interval_s
        if not step_s <= interval_s < np.inf:
            raise UsageError(f"The interval must be at least the {step_s:g} s between readings.")
        return clocks, AlgosEnsemble(len(clocks.names), step_s, interval_s)
    noises = {
        name: _of_kind(kinds[index], estimated, list(kinds.values())) if index in kinds else estimated
        for index, (name, estimated) in enumerate(zip(clocks.names, noise_of_members(grid, step_s), strict=True))
    }
    known = {name: noise for name, noise in noises.items() if noise}
    if unknown := ", ".join(name for name in noises if name not in known):
        if len(known) < _FEWEST_CLOCKS:
            raise DataError(f"The readings are too few to estimate the noise of {unknown}; give --kind for each.")
        warnings.append(f"Left out, with too few readings to estimate their noise: {unknown}.")
    clocks = clocks.only(list(known))
    return clocks, KalmanEnsemble.with_hindsight(list(known.values()), step_s, clocks.times, clocks.phases_s)


def _of_kind(kind: ClockKind, estimated: Noise | None, kinds: list[ClockKind]) -> Noise:
    """The kind says nothing of how the clock was measured. Only a second clock as good can show that."""
    reading_s = max(estimated.white_phase_s if estimated and kinds.count(kind) > 1 else 0.0, _USUAL_READING_NOISE_S)
    return USUAL_NOISE[kind]._replace(white_phase_s=reading_s)

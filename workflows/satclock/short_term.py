"""The short-term stability of the geosynchronous satellites in a receiver's files."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Final, NamedTuple

import numpy as np

from ...core.arrays import Instants
from ...core.constants import SPEED_OF_LIGHT
from ...core.display import readable
from ...core.errors import DataError, UsageError
from ...core.observations import Observations
from ...core.satellites import satellite_name
from ...core.series import Series
from ...core.steps import Disturbances
from ...core.time import MILLISECOND, SECOND, nearest_multiple
from ...formats.rinex.observations import read_observations
from ...gnss.signals import carrier_frequency
from ...reports.steps import sentences
from ...timing.satclock.carriers import BANDS, Grid
from ...timing.satclock.short_term import (
    MEDIUM_ORBIT,
    Carrier,
    ShortTerm,
    short_term_stability,
)
from ...timing.steps import find_disturbances

_LONGEST_INTERVAL: Final = 10 * SECOND
_MEDIUM_RANGE_M: Final = 30.5e6  # medium orbits stay within 29 000 km, geosynchronous ones beyond 32 000
_MOST_EPOCHS: Final = 3_000_000


@readable
class Survey(NamedTuple):
    times: Instants
    """The grid that the stretches index."""
    results: dict[str, ShortTerm]
    bands: dict[str, str]
    refused: dict[str, str]
    warnings: list[str]
    disturbances: dict[str, Disturbances]
    """Of each satellite's whole carrier, so cycle slips too."""
    carriers: Mapping[str, Series] = {}
    """The phase of those that have steps or outliers."""


def survey_files(paths: Sequence[Path], satellites: Sequence[str], band: str | None, noise_mm: float | None) -> Survey:
    parts = [read_observations(path, systems="CJIS", kinds="CL") for path in paths]
    if len({(part.site.marker, part.site.receiver_serial) for part in parts}) > 1:
        raise DataError.at(paths[-1], None, "the files are from different receivers; give those of one.")
    return survey(Observations.join(parts), satellites, band, noise_mm)


def survey(
    observations: Observations, satellites: Sequence[str] = (), band: str | None = None, noise_mm: float | None = None
) -> Survey:
    """With no `satellites`, all that may be geosynchronous. `band` is the digit of a RINEX code."""
    wanted = [name for text in satellites for name in text.upper().replace(",", " ").split()]
    if odd := [name for name in wanted if not re.fullmatch(r"[GRECJIS]\d\d", name)]:
        raise UsageError(f"'{odd[0]}' is no satellite: they are named like I02.")
    if noise_mm is not None and not 0 < noise_mm < math.inf:
        raise UsageError("The phase noise must be above zero.")
    refused = {name: f"{name} {MEDIUM_ORBIT}." for name in wanted if name[0] in "GRE"}
    if wanted and len(refused) == len(set(wanted)):
        raise DataError(refused[wanted[0]])
    times, carriers = _carriers(observations, band)
    tau0_s = int(times[1] - times[0]) / SECOND
    medium = _in_medium_orbits(observations)
    results = {}
    for name in [name for name in wanted or carriers if name not in refused]:
        if name in medium:
            refused[name] = f"{name} {MEDIUM_ORBIT}."
        elif name not in carriers:
            refused[name] = f"{name} has no carrier{f' on band {band}' if band else ''} in the record."
        else:
            (_, first), *rest = carriers[name]
            others = [own[0][1] for other, own in carriers.items() if other != name and other not in medium]
            # The carriers of an SBAS satellite are steered apart on the ground, so their difference is no floor.
            second = rest[0][1] if rest and name[0] != "S" else None
            noise_s = noise_mm and noise_mm * 1e-3 / SPEED_OF_LIGHT
            try:
                results[name] = short_term_stability(first, tau0_s, second, others, noise_s)
            except DataError as error:
                refused[name] = f"{name} {error}."
    if not results:
        raise DataError(" ".join(by_reason(refused)) or "No satellite in the record has a carrier on that band.")
    warnings = list(observations.warnings)
    if masked := [name for name, result in results.items() if _is_masked(result)]:
        warnings.append(
            f"For {', '.join(masked)} the receiver's clock or noise is most of the result at some τ: there it is "
            "only an upper bound on the satellite's clock."
        )
    if cut := [f"{name} to {one.points[-1].tau_s:g} s" for name, one in results.items() if one.points[-1].tau_s < 100]:
        warnings.append(f"The Doppler rate is constant enough only for short τ: {', '.join(cut)}.")
    found = {name: find_disturbances(times, carriers[name][0][1].phase_s) for name in results}
    for name, own in found.items():
        spans = [(times[one.start], times[one.stop - 1]) for one in results[name].stretches]
        steps = tuple(one for one in own.steps if any(first < one.time <= last for first, last in spans))
        outliers = tuple(one for one in own.outliers if any(first <= one.time <= last for first, last in spans))
        warnings += sentences(Disturbances(steps, outliers), f"In the stretches that are used, {name}")
    phases = {name: carriers[name][0][1].phase_s for name, own in found.items() if own.steps or own.outliers}
    marked = {name: Series(times[np.isfinite(one)], one[np.isfinite(one)]) for name, one in phases.items()}
    return Survey(times, results, {name: carriers[name][0][0] for name in results}, refused, warnings, found, marked)


def by_reason(refused: Mapping[str, str]) -> list[str]:
    """One sentence for all the satellites that are refused alike."""
    reasons: dict[str, list[str]] = {}
    for name, sentence in refused.items():
        reasons.setdefault(sentence.removeprefix(name), []).append(name)
    return [f"{'Each of ' * (len(names) > 1)}{' '.join(names)}{reason}" for reason, names in reasons.items()]


def _in_medium_orbits(observations: Observations) -> set[str]:
    """BeiDou has both kinds, and reassigns its numbers. The pseudorange tells them apart."""
    if (table := observations.systems.get("C")) is None:
        return set()
    ranges = np.fmax.reduce(
        [np.zeros(len(table)), *(column for code, column in table.values.items() if code[0] == "C")]
    )
    numbers = np.unique(table.number).tolist()
    return {satellite_name("C", n) for n in numbers if 0 < ranges[table.number == n].max() < _MEDIUM_RANGE_M}


def _is_masked(result: ShortTerm) -> bool:
    receiver = np.nansum(np.array([result.floor, result.receiver_clock]) ** 2, axis=0)
    return bool(np.any(receiver > np.array([point.dev for point in result.points]) ** 2 / 2))


def _carriers(observations: Observations, band: str | None) -> tuple[Instants, dict[str, list[tuple[str, Carrier]]]]:
    """An even grid, and on it each satellite's carriers with their bands, the chosen one first."""
    if len(observations) < 2 or not set(observations.systems) & set("CJIS"):
        raise DataError("The record has no carrier of BeiDou, QZSS, NavIC or SBAS; all other orbits are medium ones.")
    tags = observations.times
    step = max(nearest_multiple(int(np.median(np.diff(tags))), 10 * MILLISECOND), 10 * MILLISECOND)
    if step > _LONGEST_INTERVAL or _LONGEST_INTERVAL % step:
        raise DataError(f"The epochs are {step / SECOND:g} s apart; the method needs 1 s, or at most 2, 5 or 10 s.")
    slots = (tags - tags[0] + step // 2) // step
    if slots[-1] > _MOST_EPOCHS:
        raise DataError(f"The record spans more than {_MOST_EPOCHS} epochs; give fewer days.")
    carriers: dict[str, list[tuple[str, Carrier]]] = {}
    for system in [system for system in "CJIS" if system in observations.systems]:
        grid = Grid(observations.systems[system], len(tags))
        present = {code[1] for code in observations.systems[system].values if code[0] == "L"}
        for digit in [one for one in dict.fromkeys([band or "", *BANDS[system], *sorted(present)]) if one in present]:
            signal = grid.band(digit)
            for column in np.flatnonzero(np.isfinite(signal.cycles).any(axis=0)).tolist():
                carrier = Carrier(np.full(slots[-1] + 1, np.nan), np.zeros(slots[-1] + 1, bool))
                carrier.phase_s[slots] = signal.cycles[:, column] / carrier_frequency(system, digit)
                carrier.lost_lock[slots] = signal.lost_lock[:, column]
                carriers.setdefault(satellite_name(system, int(grid.numbers[column])), []).append((digit, carrier))
    chosen = {name: own for name, own in sorted(carriers.items()) if band in (None, own[0][0])}
    return tags[0] + np.arange(slots[-1] + 1) * step, chosen


def write_plot(path: Path, result: Survey) -> None:
    from ...reports.figures import save_figure
    from ...reports.satclock.plots import short_term_figure
    from ...reports.stability import disturbed

    save_figure(path, short_term_figure(result.results, disturbed(result.carriers, result.disturbances)))

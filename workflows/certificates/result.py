"""A calibration's result from a link: carried on to UTC, checked, and given its budget.

The published values are taken off the link before anything is fitted, so a step of UTC(k) that the BIPM names does
not count against the item. GTC joins the item's link and the reference's into the result.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Final

import numpy as np

from ...core.arrays import Floats, Instants
from ...core.errors import DataError, UsageError
from ...core.series import Series, Term
from ...core.steps import Disturbances, Step
from ...core.time import DAY, MINUTE, SECOND, seconds_between
from ...core.utc import installed_leap_table
from ...reports.links.certificate import ChainLink, Measured, Quantity, Result
from ...reports.quantities import in_ns, utc_label
from ...reports.steps import sentences
from ...timing.links.budget import Budget, noise_term
from ...timing.links.frequency import Frequency, estimate_frequency
from ...timing.links.link import Link
from ...timing.steps import is_outlier, piece_numbers
from ..links.chain import ToUtc, is_published, laboratory_of
from ..links.comparison import Comparison
from ..links.days import Days
from .laboratory import Reference

_MIXED: Final = ("different time scales", "different references", "different products", "opposite directions")
_NEAR_A_STEP: Final = 30 * MINUTE
_FEWEST_EPOCHS: Final = 10
_FEWEST_TO_TELL_NOISE: Final = 80
_CLEAR_DRIFT: Final = 3.0
_DAY_S: Final = DAY / SECOND


def evaluate(
    comparison: Comparison,
    quantity: Quantity,
    bulletins: Sequence[Path] = (),
    own: Reference | None = None,
    explanations: Mapping[str, str] | None = None,
) -> Result:
    """`comparison` is the item − the reference. `own` is the laboratory's reference."""
    series = comparison.link.series
    _refuse_mixed_scales(series)
    warnings = list(series.warnings)
    reference = _reference_name(series, own, warnings)
    own = own if own and own.name == reference else None
    to_utc, provisional = _way_to_utc(reference, series.times, bulletins, own, quantity)
    about = replace(series.description, clock="Item", reference=reference)
    series = replace(series, name=about.name, description=about)
    series = to_utc.applied_to(series) if to_utc else series
    link = _with_series(comparison.link, series)
    steps = _explained(link, explanations or {}, to_utc.breaks(series.times) if to_utc else {})
    if quantity == "time" and steps:
        link = _with_series(link, _part(series, series.times >= steps[-1][0]))
    series, found = link.series, link.disturbances
    used = ~is_outlier(series.times, found)
    times = series.times[used]
    if len(times) < _FEWEST_EPOCHS:
        raise DataError(f"The record is too short for a certificate: it has {len(times)} epochs.")
    slope_weights, drift_weights = _fit_weights(times, found)
    drift = float(drift_weights @ (series.values[used] - series.values[0]))
    drift_noise, frequency = _drift_and_frequency(series, found, drift)
    if math.isnan(frequency.uncertainty):
        raise DataError("The record is too short between its steps for a frequency with an uncertainty.")

    of_rate = _frequency_budget(comparison.budget, frequency, slope_weights)
    half_s = max((times[-1] - times[0]) / SECOND, _DAY_S) / 2
    of_drift = [drift_noise, *(term.size / half_s for term in of_rate.terms if term.kind == "temperature")]
    if quantity == "time":
        weights, value = np.full(len(times), 1 / len(times)), float(series.values[used].mean())
        noise = [term for term in [noise_term(series, found)] if term]
        of_link = Budget(
            (*noise, *(one for one in comparison.budget.terms if one.kind != "noise")), comparison.budget.lacking
        )
    else:
        weights, value, of_link = slope_weights, frequency.offset, of_rate
    if to_utc:
        of_reference, onward = (
            to_utc.budget(times, weights, level=quantity == "time"),
            -float(weights @ to_utc.at(times)),
        )
        of_rate = Budget(of_rate.terms + to_utc.budget(times, slope_weights, level=False).terms)
        of_drift.append(to_utc.budget(times, drift_weights, level=False).uncertainty)
        warnings += [*to_utc.record.warnings, *to_utc.notes(times)]
    else:
        of_reference, onward = _stated(own, quantity), 0.0
        of_rate = Budget(of_rate.terms + _stated(own, "frequency").terms)
    if lacking := of_link.lacking + of_reference.lacking:
        raise DataError(f"There can be no certificate for time. {' '.join(lacking)}")

    first, second = of_link.uncertain(value - onward), of_reference.uncertain(onward)
    chain = [ChainLink(f"Item − {reference}", Measured(first.x, first.u), comparison.link.method)]
    if of_reference.terms:
        source = to_utc.source(times) if to_utc else of_reference.terms[0].source
        chain.append(ChainLink(f"{reference} − UTC", Measured(second.x, second.u), source))
    total = first + second
    if len(times) < _FEWEST_TO_TELL_NOISE:
        warnings.append(f"With {len(times)} epochs, slow noise can go unseen and the uncertainty be too small.")
    warnings += [f"{line} They are left out." for line in sentences(Disturbances((), found.outliers), "The record")]
    warnings += sentences(Disturbances(long_gaps=found.long_gaps), "The record")
    return Result(
        quantity,
        link,
        "UTC" if of_reference.terms else reference,
        Measured(total.x, total.u),
        Budget(of_link.terms + of_reference.terms),
        tuple(chain),
        Measured(frequency.offset, of_rate.uncertainty),
        Measured(drift * _DAY_S, math.hypot(*of_drift) * _DAY_S),
        int(times[0]) + round(float((times - times[0]).mean())),
        _statement(reference, chain, provisional),
        provisional,
        steps,
        tuple(dict.fromkeys([*[f"The result is provisional. {provisional}"] * bool(provisional), *warnings])),
    )


def _refuse_mixed_scales(series: Series) -> None:
    about = series.description
    if about.technique == "closure":
        raise DataError("There can be no certificate from a closure, which is no difference of two clocks.")
    mixed = [one for one in about.caveats if any(words in one for words in _MIXED)]
    if " or " in about.time_scale:
        mixed.append(f"Parts of the record are against {about.time_scale}.")
    if mixed:
        raise DataError(f"There can be no certificate from mixed time scales. {mixed[0]}")


def _reference_name(series: Series, own: Reference | None, warnings: list[str]) -> str:
    """The data's own word holds where it names a time scale."""
    named, clock = series.description.reference, series.description.clock
    if series.description.turned:
        raise UsageError(f"The data are {clock} − {named}, but a certificate needs item − reference; swap the two.")
    if laboratory := laboratory_of(named):
        return own.name if own and laboratory_of(own.name) == laboratory else f"UTC({laboratory})"
    if not series.description.time_scale and named and (laboratory_of(clock) or (own and clock == own.name)):
        raise UsageError(f"The data are {clock} − {named}, but a certificate needs item − reference; swap the two.")
    if named and (series.description.time_scale or not own):
        return named
    if not own:
        raise UsageError("The data do not name their reference; name it under [reference] in the laboratory's file.")
    if named and named != own.name:
        warnings.append(f"The reference, which the data call {named}, is taken to be {own.name}.")
    elif not named and clock != "Item":
        warnings.append(f"The data name no reference, so {series.name} is taken to be item − {own.name}.")
    return own.name


def _way_to_utc(
    reference: str, times: Instants, bulletins: Sequence[Path], own: Reference | None, quantity: Quantity
) -> tuple[ToUtc | None, str]:
    """Also why the result is provisional, if it is."""
    if not is_published(reference):
        if _stated(own, quantity).terms:
            return None, ""
        if reference.endswith(" time"):
            return None, f"Circular T ties only broadcast UTC to UTC, not {reference}; navigation files give that."
        return None, f"Nothing ties the {quantity} of {reference} to UTC."
    if not bulletins:
        return None, f"No Circular T was given, so nothing ties {reference} to UTC yet."
    to_utc = ToUtc.read(reference, bulletins)
    if len(lacking := times[np.isnan(to_utc.at(times))]):
        span = " to ".join(dict.fromkeys(utc_label(one)[:10] for one in lacking[[0, -1]]))
        return None, f"No bulletin given covers {reference} for {span}."
    return to_utc, "It rests on rapid UTC, which Circular T will replace." * to_utc.is_rapid(times)


def _stated(own: Reference | None, quantity: Quantity) -> Budget:
    if not own or (size := own.time_uncertainty_ns if quantity == "time" else own.frequency_uncertainty) is None:
        return Budget(())
    source = own.certificate or "stated by the laboratory"
    return Budget((Term("reference", f"{own.name} − UTC", size / 1e9 if quantity == "time" else size, source),))


def _statement(reference: str, chain: Sequence[ChainLink], provisional: str) -> str:
    if provisional:
        return f"The item was compared with {reference}. Traceability to UTC is not yet established. {provisional}"
    return (
        f"The item was compared with {reference}, whose difference from UTC is known from: {chain[-1].source}. Through "
        "this unbroken chain the result is traceable to UTC, and so to the second of the SI."
    )


def _with_series(link: Link, series: Series) -> Link:
    whole = len(series) == len(link.series)
    kept = {"tracks": link.tracks, "left_out": link.left_out, "offsets": link.offsets} if whole else {}
    return replace(Link.of_series(series, link.method), **kept)  # type: ignore[arg-type]


def _part(series: Series, rows: np.ndarray | slice) -> Series:
    return replace(series, times=series.times[rows], values=series.values[rows], sigmas=None)


def _explained(
    link: Link, explanations: Mapping[str, str], noted: Mapping[Step, str]
) -> tuple[tuple[int, float, str], ...]:
    """An explanation serves the one step nearest to its time. `noted` are those that the BIPM explains."""
    steps = link.disturbances.steps
    causes = {n: note for n, step in enumerate(steps) for one, note in noted.items() if one.time == step.time}
    for when, cause in explanations.items():
        day = Days.parse(when, None)
        instant = int(installed_leap_table().instants([day.first], [day.first_s * SECOND])[0])
        away = [max((step.since or step.time) - instant, instant - step.time) for step in steps]
        if min(away, default=math.inf) > _NEAR_A_STEP:
            raise DataError(f"The record has no step within 30 minutes of {when} UTC, so there is none to explain.")
        causes[int(np.argmin(away))] = cause
    if others := [step for number, step in enumerate(steps) if number not in causes]:
        when = utc_label(others[0].time)
        raise DataError(
            f"There can be no certificate while a step is unexplained ({len(others)} in all): the first is "
            f"{in_ns(others[0].size_s, signed=True)} ns before {when} UTC. Give its cause with --explain "
            f"'{when[:16].replace(' ', 'T')}=CAUSE', or choose a period without it with --from and --to."
        )
    return tuple((step.time, step.size_s, causes[number]) for number, step in enumerate(steps))


def _drift_and_frequency(series: Series, found: Disturbances, drift: float) -> tuple[float, Frequency]:
    """The noise of a drift is that of the difference of the halves' frequencies. A clear drift is no noise."""
    seconds = seconds_between(int(series.times[0]), series.times)
    straight = replace(series, values=series.values - drift * (seconds - seconds.mean()) ** 2 / 2)
    halves = slice(len(series) // 2), slice(len(series) // 2, None)
    apart_s = seconds[halves[1]].mean() - seconds[halves[0]].mean()
    size = math.hypot(*(estimate_frequency(_part(straight, half), found).uncertainty for half in halves)) / apart_s
    return size, estimate_frequency(straight if abs(drift) > _CLEAR_DRIFT * size else series, found)


def _fit_weights(times: Instants, found: Disturbances) -> tuple[Floats, Floats]:
    """Those that give the slope of a line, and the second derivative of a parabola. Each piece has a free offset."""
    seconds, pieces = seconds_between(int(times[0]), times), piece_numbers(times, found)
    line, bend = (
        one - np.bincount(pieces, one)[pieces] / np.bincount(pieces)[pieces]
        for one in (seconds, (seconds - seconds.mean()) ** 2 / 2)
    )
    slope = line / (line @ line)
    bend -= (slope @ bend) * line
    return slope, bend / (bend @ bend)


def _frequency_budget(of_time: Budget, frequency: Frequency, weights: Floats) -> Budget:
    """A constant delay does not move a frequency. One that follows the temperature does, and takes a day to."""
    span_s = max(math.sqrt(12 / len(weights)) / float(np.linalg.norm(weights)), _DAY_S)
    changes = [
        replace(term, size=term.size / span_s, source=f"{term.size * 1e9:.2f} ns in {span_s / _DAY_S:.3g} d")
        for term in of_time.terms
        if term.kind == "temperature"
    ]
    return Budget((Term("noise", "Noise of the link and the item", frequency.uncertainty, frequency.noise), *changes))

"""A link's time budget: from its stations' tracks, from what a series says of itself, or from its parts."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Final

import numpy as np

from ...core.constants import SPEED_OF_LIGHT
from ...core.series import Description, Term
from ...timing.links.budget import (
    TYPICAL_IONOSPHERE_S,
    Allowances,
    Budget,
    Receiving,
    noise_term,
    site_terms,
    temperature_term,
)
from ...timing.links.likeness import IONOSPHERE_MAPS, PRECISE_PRODUCTS
from ...timing.links.link import Link
from ...timing.links.residuals import Residuals
from .calibrations import by_convention, calibration_of
from .sources import StationSignal

_MOST_AVERAGED: Final = 20_000
_HOW_TO_STATE: Final = "--calibration-uncertainty states it."


@dataclass(frozen=True)
class TrackedEnd:
    """The signal that sets an end's level."""

    name: str
    signal: StationSignal
    description: Description


def time_budget(link: Link, systematic: Budget, allowances: Allowances) -> Budget:
    about, terms, lacking = link.series.description, systematic.terms, systematic.lacking
    if (stated := allowances.calibration_ns) and about.calibrated is not False:
        names = ["the link"] if len(stated) == 1 else [f"end {letter}" for letter in "AB"]
        own = (
            Term("calibration", f"Calibration of {name}, with its age", ns / 1e9, "stated by the user")
            for name, ns in zip(names, stated, strict=True)
        )
        terms, lacking = (*own, *(term for term in terms if term.kind != "calibration")), ()
    if about.technique == "closure":
        lacking = ("A closure is no difference of two clocks.",)
    if not (noise := noise_term(link.series, link.disturbances)):
        return Budget(terms, (*lacking, "There are too few epochs to tell the noise."))
    return Budget((noise, *terms), lacking)


def tracked_budget(ends: Sequence[TrackedEnd], residuals: Sequence[Residuals], allowances: Allowances) -> Budget:
    """All but the noise."""
    terms, lacking, unknown, temperatures = list[Term](), [], [], []
    for end in ends:
        calibration = calibration_of(end.signal, end.name)
        if not end.description.calibrated:
            lacking.append(f"The delays of {end.name} are not calibrated.")
        elif calibration.terms:
            terms += calibration.terms
        else:
            unknown.append(end.name)
        temperatures.append(temperature_term(end.name, allowances, True, calibration.ns_per_k))
    if unknown:
        lacking.append(f"Nothing says how uncertain the calibration of {' and '.join(unknown)} is; {_HOW_TO_STATE}")
    terms += site_terms([_receiving(end) for end in ends], allowances)
    for one in residuals:
        if one.zenith_trend:
            name = "Trend with elevation" + f" at {one.end}" * (len(residuals) > 1)
            source = f"as from {abs(one.zenith_trend) * SPEED_OF_LIGHT:.2f} m in height"
            terms.append(Term("position", name, abs(one.zenith_trend) * one.mean_sine, source))
    return Budget((*terms, *temperatures), tuple(lacking))


def described_budget(link: Link, allowances: Allowances) -> Budget:
    """The terms that a series brings, and the usual ones of its technique for each kind that it does not."""
    about, instant = link.series.description, int(link.series.times[-1])
    by_satellite = bool(about.codes) or about.technique == "two-way"
    clock = about.reference if about.turned else about.clock
    names = [clock] if about.time_scale else ["end A", "end B"] if by_satellite else ["the instrument"]
    usual = [temperature_term(name, allowances, by_satellite) for name in names]
    if about.codes:
        beside = "baseline" in about.technique  # both ends are under one sky
        solved = beside or "PPP" in about.technique or bool(about.products and about.technique != "one-way")
        place = (0.0, 0.0, 0.0) if beside else (math.nan, math.nan, math.nan)
        precise = solved or PRECISE_PRODUCTS in about.corrections
        ends = [Receiving(name, _treatment(about), precise=precise, solved=solved, position_m=place) for name in names]
        usual = [*site_terms(ends, allowances), *usual]
    # Two ends with one CAL_ID have one entry.
    entries = re.findall(r"CAL_ID ([^;]+)", about.calibration)
    for name, entry in zip(names, entries * len(names), strict=False):
        worst = max((by_convention(one, instant, name) for one in entry.split(",")), key=lambda one: one.size)
        usual = [*usual, *worst.terms]
    own = {term.kind for term in about.uncertainties}
    # Whoever made the series knew its calibration better than its CAL_ID tells, also where that was not at all.
    whole = not own and sum(term.kind == "calibration" for term in usual) == 2 * len(names) >= 2 * len(entries)
    added = [term for term in usual if term.kind not in own and (whole or term.kind != "calibration")]
    terms = tuple(sorted((*about.uncertainties, *added), key=lambda term: term.kind != "calibration"))
    if about.calibrated is False:
        return Budget(terms, (f"The delays in {link.series.name} are not calibrated.",))
    if not (about.calibrated and (whole or "calibration" in own)):
        return Budget(terms, (f"Nothing says how uncertain the delays in {link.series.name} are; {_HOW_TO_STATE}",))
    return Budget(terms)


def _treatment(about: Description) -> str:
    if asked := [name for name in ("none", "modelled", "measured") if f"ionosphere {name}" in about.corrections]:
        return asked[0]
    return "measured" if "+" in about.codes[0] else "maps" if IONOSPHERE_MAPS in about.corrections else "modelled"


def _receiving(end: TrackedEnd) -> Receiving:
    tracks, about = end.signal.tracks.tracks, end.description
    tracks = tracks[:: len(tracks) // _MOST_AVERAGED + 1]
    position_m = end.signal.header.position_m
    position_m = position_m if math.hypot(*position_m) > 6e6 else (math.nan, math.nan, math.nan)
    treatment, precise = _treatment(about), PRECISE_PRODUCTS in about.corrections
    if not (seen := tracks["elevation"] > 0).any():
        return Receiving(end.name, treatment, precise=precise, position_m=position_m)
    sines, delays = np.sin(tracks["elevation"][seen]), np.nan_to_num(tracks["mdio"][seen])
    ionosphere_s, mean_sine, mean_mapping = (
        float(np.average(one, weights=sines**2)) for one in (delays, sines, 1 / sines)
    )
    return Receiving(
        end.name,
        treatment,
        abs(ionosphere_s) or TYPICAL_IONOSPHERE_S,
        precise,
        False,
        position_m,
        mean_sine,
        mean_mapping,
    )

"""What a link's mean is uncertain by.

Each term is a standard uncertainty, and all terms of a budget are independent. An error of the sky is the same at two
ends that stand side by side, and unrelated at distant ones. So it is one term for both ends, with the correlation
exp(−(distance / reach)²). docs/reference/uncertainty.md gives the reason for each size.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Final

import numpy as np

from ...core.arrays import Floats
from ...core.constants import SPEED_OF_LIGHT
from ...core.series import Series, Term
from ...core.steps import Disturbances
from ...core.time import seconds_between
from ..steps import is_outlier, without

COVERAGE_FACTOR: Final = 2
TYPICAL_IONOSPHERE_S: Final = 15e-9

_BATCHES: Final = 10
_FEWEST_EPOCHS: Final = 5
_REACH_M: Final = {"Ionosphere": 2e6, "Troposphere": 1e5, "Orbits and satellite clocks": 6e6}
# The share of the ionosphere's delay that each treatment leaves (ITU-R Handbook of 2010, chapter 11).
_LEFT: Final = {"measured": 0.01, "maps": 0.1, "modelled": 0.5, "none": 1.0}
_PRECISE_SHARE: Final = 0.1


@dataclass(frozen=True)
class Allowances:
    """Standard uncertainties, at each end, of what the data cannot show."""

    position_m: float = 0.1
    """Of the antenna's height. A horizontal error averages out over the sky."""
    troposphere_m: float = 0.1
    """Of the modelled delay at the zenith."""
    orbits_ns: float = 0.5
    """What broadcast orbits and clocks leave in the mean of all satellites."""
    room_k: float = 2.0
    """How far the room is from its temperature at the calibration."""
    receiver_ns_per_k: float = 0.1
    outdoor_k: float = 10.0
    antenna_ns_per_k: float = 0.03
    calibration_ns: tuple[float, ...] = ()
    """With their age: one for the whole link, or one for each end. They replace whatever else is known."""


@dataclass(frozen=True)
class Budget:
    terms: tuple[Term, ...]
    lacking: tuple[str, ...] = ()
    """Why there is no uncertainty, each as a sentence."""

    @property
    def uncertainty(self) -> float:
        """The standard one. NaN if anything is lacking."""
        return math.nan if self.lacking else math.hypot(*(term.size for term in self.terms))

    def uncertain(self, value: float) -> Any:
        """A GTC number, whose components have the terms' names."""
        from GTC import ureal

        return sum((ureal(0.0, term.size, label=term.name) for term in self.terms), ureal(value, 0.0))


@dataclass(frozen=True)
class Receiving:
    """One end of a link by GNSS. The defaults stand in where a series does not say."""

    name: str
    ionosphere: str = "measured"
    ionosphere_s: float = TYPICAL_IONOSPHERE_S
    precise: bool = False
    solved: bool = False
    """The position and the troposphere are estimated with the clock, as in PPP."""
    position_m: tuple[float, float, float] = field(default=(math.nan, math.nan, math.nan))
    mean_sine: float = 0.75
    mean_mapping: float = 1.5
    """Of 1 / sin(elevation)."""


def site_terms(ends: Sequence[Receiving], allowances: Allowances) -> list[Term]:
    """Position and sky, for one end against a time scale or for two against each other."""
    terms, sizes = [], {name: list[float]() for name in _REACH_M}
    for end in ends:
        share = _PRECISE_SHARE if end.solved else 1.0
        height_m = share * allowances.position_m
        size = height_m * end.mean_sine / SPEED_OF_LIGHT
        terms.append(Term("position", f"Position of {end.name}", size, f"{height_m:g} m in height"))
        sizes["Ionosphere"].append(_LEFT[end.ionosphere] * end.ionosphere_s)
        sizes["Troposphere"].append(share * allowances.troposphere_m * end.mean_mapping / SPEED_OF_LIGHT)
        sizes["Orbits and satellite clocks"].append(allowances.orbits_ns / 1e9 * (_PRECISE_SHARE if end.precise else 1))
    distance_m = math.dist(ends[0].position_m, ends[-1].position_m)
    sources = {
        "Ionosphere": " and ".join(dict.fromkeys(f"{_LEFT[end.ionosphere]:.0%} ({end.ionosphere})" for end in ends)),
        "Troposphere": "estimated" if ends[0].solved else f"{allowances.troposphere_m:g} m at the zenith",
        "Orbits and satellite clocks": "precise" if all(end.precise for end in ends) else "broadcast",
    }
    for name, (first, *others) in sizes.items():
        size, apart = first, ""
        if others:
            correlation = math.exp(-((distance_m / _REACH_M[name]) ** 2)) if math.isfinite(distance_m) else 0.0
            size = math.sqrt((first - others[0]) ** 2 + 2 * (1 - correlation) * first * others[0])
            apart = f", {distance_m / 1000:.1f} km apart" * math.isfinite(distance_m)
        terms.append(Term("sky", name, size, sources[name].replace("%", " %") + apart))
    return terms


def temperature_term(name: str, allowances: Allowances, antenna: bool, ns_per_k: float | None = None) -> Term:
    """`ns_per_k` is the receiver's own coefficient, where that was measured."""
    indoors = allowances.receiver_ns_per_k if ns_per_k is None else abs(ns_per_k)
    size_ns = math.hypot(indoors * allowances.room_k, antenna * allowances.antenna_ns_per_k * allowances.outdoor_k)
    outdoors = f"; antenna {allowances.antenna_ns_per_k:g} ns/K × {allowances.outdoor_k:g} K" * antenna
    source = f"{indoors:.2g} ns/K × {allowances.room_k:.2g} K{outdoors}"
    return Term("temperature", f"Temperature at {name}", size_ns / 1e9, source)


def noise_term(series: Series, found: Disturbances) -> Term | None:
    """The standard error of the mean about a parabola. None for too few epochs.

    Neighbouring epochs are correlated, so it is taken from the means of ten parts where that gives more.
    """
    used = ~is_outlier(series.times, found)
    if (count := int(used.sum())) < _FEWEST_EPOCHS:
        return None
    seconds = seconds_between(int(series.times[0]), series.times[used])
    residuals = _about_a_parabola(seconds, without(series.times, series.values, found)[used])
    size, source = math.sqrt(residuals @ residuals / (count - 3) / count), f"scatter of {count} epochs"
    if count >= 2 * _BATCHES:
        means = np.array([part.mean() for part in np.array_split(residuals, _BATCHES)])
        if (slow := math.sqrt(means @ means / (_BATCHES - 3) / _BATCHES)) > size:
            size, source = slow, f"scatter of the means of {_BATCHES} parts"
    return Term("noise", "Noise of the link and the clocks", size, source)


def _about_a_parabola(seconds: Floats, values: Floats) -> Floats:
    powers, centred = np.vander((seconds - seconds.mean()) / np.ptp(seconds), 3), values - values.mean()
    return np.asarray(centred - powers @ np.linalg.lstsq(powers, centred, rcond=None)[0])

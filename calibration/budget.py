"""Uncertainty budgets. Each error is one GTC number, so an error that two codes share cancels in their difference."""

import math
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, Final, TypeAlias

from ..core.delays import Form, delay_fault
from ..formats.delay_values import KnownDelays, Uncertainty, Value
from ..formats.settings import Section
from ..gnss.codes import SYSTEM_WORDS
from ..gnss.signals import carrier_frequency, ionosphere_free_weights
from ..timing.tracks.codes import TrackCode, possible_codes

Uncertain: TypeAlias = Any
"""A GTC uncertain real, or a float."""

TERMS: Final = {
    "u_a,R": "Noise and instability at the reference",
    "u_a,V": "Noise and instability at the visited receiver",
    "u_b,1": "Misclosure",
    "u_b,11": "Position at the reference",
    "u_b,12": "Position at the visited receiver",
    "u_b,13": "Multipath at the reference",
    "u_b,14": "Multipath at the visited receiver",
    "u_b,21": "Traveller's REF DLY at the reference",
    "u_b,22": "Traveller's REF DLY at the visited receiver",
    "u_b,23": "Traveller's CAB DLY, where cables differ",
    "u_b,31": "REF DLY of the reference",
    "u_b,32": "REF DLY of the visited receiver",
    "u_b,41": "CAB DLY of the reference",
    "u_b,42": "CAB DLY of the visited receiver",
}


class Allowances(Section):
    """Standard uncertainties where nothing better is stated."""

    position_ns: Uncertainty = 0.05
    multipath_ns: Uncertainty = 0.2
    cab_dly_ns: Uncertainty = 0.5
    ref_dly_ns: Uncertainty = 0.5


@dataclass(frozen=True)
class Estimate:
    value_ns: float
    uncertainty_ns: float
    """Relative to the reference: the uncertainty of the reference's own calibration is not in it."""
    terms_ns: Mapping[str, float]
    """By the keys of TERMS. Their squares sum to the uncertainty's."""


@dataclass(frozen=True)
class NewDelays:
    """One receiver's result."""

    by_form: Mapping[Form, Mapping[str, Estimate]]
    """By code and by ionosphere-free FRC. SYS needs its REF DLY, and INT its CAB DLY too."""
    pairs: Mapping[str, tuple[str, str]]
    """The codes of each ionosphere-free value."""
    between: Mapping[str, Estimate]
    """For each of those, first code − second code."""
    correlations: Mapping[str, float]
    """For each of those, between its two codes in the fullest form."""
    known: KnownDelays
    """The receiver's own delays, as they were used."""
    reference_uncertainty_ns: Mapping[str, float] = field(default_factory=dict)
    """By code, where the reference's calibration states one."""

    @property
    def form(self) -> Form:
        return "INT" if "INT" in self.by_form else "SYS" if "SYS" in self.by_form else "TOT"

    def for_record(self, form: Form) -> dict[str, Value]:
        """Single codes, with the reference's own uncertainty added."""
        return {
            code: Value(
                value=round(one.value_ns, 2),
                u=round(math.hypot(one.uncertainty_ns, self.reference_uncertainty_ns.get(code, 0.0)), 3),
            )
            for code, one in self.by_form[form].items()
            if code not in self.pairs
        }


class Budget:
    def __init__(self, allowances: Allowances) -> None:
        self.allowances = allowances
        self._errors: dict[tuple[str, Hashable], Uncertain] = {}

    def error(self, term: str, size_ns: float, shared_by: Hashable = None) -> Uncertain:
        """Errors with the same term and `shared_by` are fully correlated, and all others independent."""
        from GTC import ureal

        if (term, shared_by) not in self._errors:
            self._errors[term, shared_by] = ureal(0.0, 1.0)
        return size_ns * self._errors[term, shared_by]

    def cable(self, term: str, delay: Value, shared_by: Hashable = None) -> Uncertain:
        return delay.value + self.error(term, self.allowances.cab_dly_ns if delay.u is None else delay.u, shared_by)

    def pulse(self, term: str, delay: Value) -> Uncertain:
        return delay.value + self.error(term, self.allowances.ref_dly_ns if delay.u is None else delay.u)

    def reference_total(self, known: KnownDelays, code: str) -> Uncertain:
        """TOT DLY of a reference that lacks nothing for this code."""
        total: Uncertain = known.per_code[code].value
        if known.form == "INT" and known.cable:
            total += self.cable("u_b,41", known.cable)
        if known.form != "TOT" and known.reference:
            total -= self.pulse("u_b,31", known.reference)
        return total

    def new_delays(
        self, totals: Mapping[str, Uncertain], known: KnownDelays, reference: KnownDelays, warnings: list[str]
    ) -> NewDelays | None:
        """From a receiver's TOT DLY by code: SYS = TOT + REF, and INT = SYS − CAB.

        None if there is no code, or if a result is too large to be a delay, which adds a warning.
        """
        from GTC import get_correlation, value

        if not totals:
            return None
        forms: dict[Form, dict[str, Uncertain]] = {"TOT": dict(totals)}
        if known.reference:
            forms["SYS"] = {code: total + self.pulse("u_b,32", known.reference) for code, total in totals.items()}
            if known.cable:
                forms["INT"] = {code: one - self.cable("u_b,42", known.cable) for code, one in forms["SYS"].items()}
        for form, delays in reversed(forms.items()):
            for signal, one in delays.items():
                if fault := delay_fault(f"{form} DLY of {signal}", round(value(one), 2)):
                    warnings.append(
                        f"No new delays: {fault}. A receiver that takes only the reference's frequency keeps an "
                        "arbitrary clock offset until it restarts; give it the 1 PPS too."
                    )
                    return None
        combinations = ionosphere_free_pairs(totals)
        pairs = {name: (code.signals[0].name, code.signals[1].name) for name, code in combinations.items()}
        for delays in forms.values():
            for name, code in combinations.items():
                a, b = ionosphere_free_weights(*(carrier_frequency(code.system, one.band) for one in code.signals))
                delays[name] = a * delays[pairs[name][0]] + b * delays[pairs[name][1]]
        fullest = list(forms.values())[-1]
        return NewDelays(
            {form: {code: self._estimate(one) for code, one in delays.items()} for form, delays in forms.items()},
            pairs,
            {name: self._estimate(totals[first] - totals[second]) for name, (first, second) in pairs.items()},
            {name: get_correlation(fullest[first], fullest[second]) for name, (first, second) in pairs.items()},
            known,
            {code: delay.u for code, delay in reference.per_code.items() if delay.u is not None},
        )

    def _estimate(self, delay: Uncertain) -> Estimate:
        from GTC import component, uncertainty, value

        squares: dict[str, float] = {}
        for (term, _), error in self._errors.items():
            squares[term] = squares.get(term, 0.0) + component(delay, error) ** 2
        terms_ns = {term: math.sqrt(squares[term]) for term in TERMS if term in squares}
        return Estimate(value(delay), uncertainty(delay), terms_ns)


def ionosphere_free_pairs(codes: Collection[str]) -> dict[str, TrackCode]:
    """For each constellation the pair of these codes that tracks would use, under a name such as GPS:L3P."""
    pairs: dict[str, TrackCode] = {}
    for code in (code for frc in ("L3P", "L3E", "L3B", "L3Q", "L3I") for code in possible_codes(frc)):
        if all(signal.name in codes for signal in code.signals):
            pairs.setdefault(f"{SYSTEM_WORDS[code.system]}:{code.frc}", code)
    return pairs

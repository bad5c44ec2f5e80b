"""From the visits to the delays. With T the traveller, R the reference and V a visited receiver:

SYS(T) = TOT(R) + raw(T − R) + REF(T at R)      before and after; the misclosure is after − before
TOT(V) = mean SYS(T) − REF(T at V) − raw(T − V)
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...gnss.signals import carrier_frequency, ionosphere_free_weights
from ..budget import Budget, NewDelays, Uncertain, ionosphere_free_pairs
from ..pair.result import NEVER_ZERO, why_no_int_dly
from .description import Campaign
from .visits import Stay


@dataclass(frozen=True)
class Closure:
    closed: bool
    """Whether the traveller has returned. Until then, results are provisional."""
    misclosure_ns: Mapping[str, float]
    visited: Mapping[str, NewDelays]
    warnings: Sequence[str]


def close_loop(campaign: Campaign, stays: Sequence[Stay]) -> Closure:
    made = [stay for stay in stays if stay.raw_ns]
    home = [stay for stay in made if stay.receiver == campaign.reference]
    if not stays[0].raw_ns:
        return Closure(False, {}, {}, ["No new delays: the first visit to the reference has no data."])
    if any(stay.traveller.reference is None for stay in home):
        return Closure(
            False, {}, {}, [f"No new delays: the traveller has no REF DLY at the reference, and {NEVER_ZERO}."]
        )
    cables = {stay.traveller.cable.value if stay.traveller.cable else None for stay in made}
    own_cables = len(cables - {None}) > 1
    if own_cables and None in cables:
        return Closure(
            False, {}, {}, [f"No new delays: the traveller's CAB DLY varies but is not always given, and {NEVER_ZERO}."]
        )
    chain, closed = _Chain(campaign, home, own_cables), len(home) == 2
    warnings = [] if closed else ["The traveller has not returned: the delays are provisional, with no misclosure."]
    misclosure_ns = chain.misclosure_ns() if closed else {}
    if (
        closed
        and len({(stay.known.form, *sorted((c, d.value) for c, d in stay.known.per_code.items())) for stay in home}) > 1
    ):
        warnings.append("The reference's own calibration changed during the trip; that shows in the misclosure.")
    visited = {}
    for stay in (stay for stay in made if stay.receiver != campaign.reference):
        shared = [code for code in stay.raw_ns if all(code in one.raw_ns for one in home)]
        if lost := [code for code in stay.raw_ns if code not in shared]:
            warnings.append(f"{stay.receiver}: {', '.join(lost)} was not measured at each visit to the reference.")
        for one in home:
            warnings += [f"{stay.receiver}: {text}" for text in why_no_int_dly(shared, one.known, stay.known, "it")]
        if stay.traveller.reference is None:
            warnings.append(f"{stay.receiver}: no new delays: the traveller has no REF DLY there, and {NEVER_ZERO}.")
        elif codes := [code for code in shared if not any(one.known.lacking(code) for one in home)]:
            refusals: list[str] = []
            if new := _Chain(campaign, home, own_cables).delays_of(stay, codes, misclosure_ns, refusals):
                visited[stay.receiver] = new
            warnings += [f"{stay.receiver}: {text}" for text in refusals]
    return Closure(closed, misclosure_ns, visited, list(dict.fromkeys(warnings)))


class _Chain:
    def __init__(self, campaign: Campaign, home: Sequence[Stay], own_cables: bool) -> None:
        self._budget = Budget(campaign.uncertainty)
        self._home = home
        self._own_cables = own_cables

    def misclosure_ns(self) -> dict[str, float]:
        before, after = self._home
        change = {}
        for code in (code for code in before.raw_ns if code in after.raw_ns):
            if not (before.known.lacking(code) or after.known.lacking(code)):
                change[code] = (self._traveller(1, code) - self._traveller(0, code)).x
        for name, pair in ionosphere_free_pairs(change).items():
            a, b = ionosphere_free_weights(*(carrier_frequency(pair.system, one.band) for one in pair.signals))
            change[name] = a * change[pair.signals[0].name] + b * change[pair.signals[1].name]
        return change

    def delays_of(
        self, stay: Stay, codes: Sequence[str], misclosure_ns: Mapping[str, float], warnings: list[str]
    ) -> NewDelays | None:
        totals = {}
        for code in codes:
            traveller = sum(self._traveller(index, code) for index in range(len(self._home))) / len(self._home)
            # One change of the traveller moves all its codes at once, each by its own misclosure.
            traveller += self._budget.error("u_b,1", misclosure_ns.get(code, 0.0))
            totals[code] = (
                traveller - self._outside(stay, "u_b,22") - self._raw(stay, code, ("u_a,V", "u_b,12", "u_b,14"))
            )
        return self._budget.new_delays(totals, stay.known, self._home[0].known, warnings)

    def _traveller(self, index: int, code: str) -> Uncertain:
        """Its SYS DLY by one visit to the reference; or its INT DLY, where its cables differ."""
        stay = self._home[index]
        raw = self._raw(stay, code, ("u_a,R", "u_b,11", "u_b,13"), index)
        return self._budget.reference_total(stay.known, code) + raw + self._outside(stay, "u_b,21")

    def _outside(self, stay: Stay, term: str) -> Uncertain:
        assert stay.traveller.reference is not None
        delay = self._budget.pulse(term, stay.traveller.reference)
        if self._own_cables and (cable := stay.traveller.cable):
            delay -= self._budget.cable("u_b,23", cable, cable.value)
        return delay

    def _raw(self, stay: Stay, code: str, terms: tuple[str, str, str], index: int = 0) -> Uncertain:
        """Noise is new at each visit. A site's position error and multipath return with the traveller."""
        (noise, position, multipath), budget = terms, self._budget
        return (
            stay.raw_ns[code].value
            + budget.error(noise, stay.raw_ns[code].u or 0.0, (code, index))
            + budget.error(position, math.hypot(budget.allowances.position_ns, stay.geometry_ns))
            + budget.error(multipath, budget.allowances.multipath_ns, code)
        )

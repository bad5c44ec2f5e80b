"""Which broadcast record serves a span of time. Both ends of a link must choose alike, whatever a file's order.

Each constellation has a rule that gives every record a cost from its distance in time, and the cheapest within reach is
chosen. Ties are broken by the records' own contents. Where two records of one satellite and epoch contradict each
other, the neighbouring records decide which is wrong. Group delays and ionosphere models change slowly, and have
simpler rules.
"""

from dataclasses import dataclass
from typing import Final, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Flags, Floats, Instants, Integers, Table
from ..core.constants import SPEED_OF_LIGHT
from ..core.navigation import KEPLER, IonosphereModel, Navigation
from ..core.satellites import satellite_name
from ..core.time import DAY, HOUR, MINUTE, iso
from .orbits import satellite_states

NO_EPHEMERIS: Final = -1
UNHEALTHY: Final = -2


@dataclass(frozen=True)
class _Rule:
    """The record nearest to the anchor on the preferred side; failing that, the nearest on the other side."""

    prefers_later: bool
    reach: int
    fallback_reach: int
    anchored_at_middle: bool = False


# GPS, Galileo and GLONASS prefer what R2CGGTTS takes; the others, the record that is on the air at the start.
_RULES: Final = {
    "G": _Rule(True, 144 * MINUTE, 2 * HOUR),
    "J": _Rule(True, 72 * MINUTE, HOUR),
    "E": _Rule(False, 4 * HOUR, 45 * MINUTE),
    "C": _Rule(False, 2 * HOUR, HOUR),
    "I": _Rule(False, 144 * MINUTE, HOUR),
    "R": _Rule(False, 30 * MINUTE, 30 * MINUTE, anchored_at_middle=True),
    "S": _Rule(False, 6 * MINUTE, 6 * MINUTE, anchored_at_middle=True),
}
_QZSS_L1CB_HEALTH: Final = 1  # set whenever the satellite sends L1 C/A instead
_IONOSPHERE_REACH: Final = 7 * DAY
_GROUP_DELAY_REACH: Final = 180 * DAY
_NEVER: Final = np.iinfo(np.int64).max
_CONTRADICTION_M: Final = 15.0  # in orbit and clock; a new upload changes them by some metres
_CLEARLY_NEARER: Final = 5.0


class Contradiction(NamedTuple):
    """A healthy record that has the satellite, message and epoch of another, but a different orbit or clock."""

    row: int
    apart_m: float
    is_wrong: bool
    """The records before and after agree with the other one. False if they cannot tell."""

    def sentence(self, ephemerides: Table) -> str:
        record = ephemerides[self.row]
        opening = (
            f"{satellite_name(record['system'], record['number'])} has two ephemerides for "
            f"{iso(int(_epochs(ephemerides)[self.row]))} GPS that differ by {self.apart_m:.0f} m"
        )
        if not self.is_wrong:
            return f"{opening}, and no neighbouring one tells which is right; the one sent last is used."
        return (
            f"{opening}; the one sent at {iso(int(record['transmitted']))} contradicts its neighbours and is not used."
        )


def ephemerides_of(navigation: Navigation, system: str, message: str | None = None) -> Table:
    """One constellation's records that describe an orbit at all. For Galileo, name the message: INAV or FNAV."""
    table = navigation.state_vectors if system in "RS" else navigation.kepler
    table = table[table["system"] == system]
    if message is not None:
        table = table[table["message"] == message]
    return np.compress(_is_plausible(table), table)


def is_healthy(ephemerides: Table) -> Flags:
    health = np.where(ephemerides["system"] == "J", ephemerides["health"] & ~_QZSS_L1CB_HEALTH, ephemerides["health"])
    # Galileo's "no accuracy prediction available", −1 in RINEX, marks the signal as marginal.
    return np.asarray((health == 0) & ~((ephemerides["system"] == "E") & (ephemerides["accuracy"] < 0)))


def choose_ephemerides(ephemerides: Table, numbers: ArrayLike, starts: ArrayLike, length: int = 0) -> Integers:
    """For each satellite number and start, an index into one constellation's records, NO_EPHEMERIS or UNHEALTHY.

    A satellite is unhealthy if the chosen record says so, or any record first sent within the span. A record
    that `contradictions` finds wrong is never chosen.
    """
    wanted, start = np.broadcast_arrays(np.asarray(numbers), np.asarray(starts, np.int64))
    chosen = np.full(wanted.shape, NO_EPHEMERIS, np.int64)
    if not len(ephemerides) or not wanted.size:
        return chosen
    rule = _RULES[str(ephemerides["system"][0])]
    epoch, sent, healthy = _epochs(ephemerides), ephemerides["transmitted"], is_healthy(ephemerides)
    # Of records with one epoch the first in this order wins: an unhealthy one, then the one sent last.
    order = np.lexsort([ephemerides["af0"], ephemerides["iode"], -sent, healthy])
    reach = max(rule.reach, rule.fallback_reach) + length
    order = order[(epoch[order] >= start.min() - reach) & (epoch[order] <= start.max() + reach)]
    if wrong := [one.row for one in contradictions(ephemerides, order) if one.is_wrong]:
        order = order[~np.isin(order, wrong)]
    owner = ephemerides["number"][order]
    for number in set(owner.tolist()):
        own, rows = order[owner == number], wanted == number
        begin = start[rows][:, None]
        cost = _cost(rule, epoch[own], begin, length)
        near = np.abs(epoch[own] - begin) <= reach
        best = own[cost.argmin(axis=1)]
        warned = (near & ~healthy[own] & (sent[own] >= begin) & (sent[own] <= begin + length)).any(axis=1)
        usable = np.where(healthy[best] & ~warned, best, UNHEALTHY)
        chosen[rows] = np.where(cost.min(axis=1) == _NEVER, NO_EPHEMERIS, usable)
    return chosen


def contradictions(ephemerides: Table, rows: Integers) -> list[Contradiction]:
    """Among these rows of one constellation's records. Merged files hold such twins, from pages of two uploads."""
    epoch, number = _epochs(ephemerides), ephemerides["number"]
    message = ephemerides["message"] if ephemerides.dtype == KEPLER else ephemerides["system"]
    rows = rows[np.lexsort([message[rows], epoch[rows], number[rows]])]
    follows = np.all([key[rows[1:]] == key[rows[:-1]] for key in (number, epoch, message)], axis=0)
    if not follows.any():
        return []
    pairs = np.flatnonzero(follows)
    differ = _apart_m(ephemerides[rows[pairs]], ephemerides[rows[pairs + 1]]) > _CONTRADICTION_M
    group, reach = np.cumsum(np.concatenate([[0], ~follows])), 2 * _RULES[str(ephemerides["system"][0])].reach
    found = []
    for twins in (rows[group == key] for key in np.unique(group[pairs[differ]])):
        twins = twins[is_healthy(ephemerides[twins])]
        if len(twins) < 2:
            continue
        distance = np.abs(epoch - epoch[twins[0]])
        near = np.flatnonzero((number == number[twins[0]]) & (distance > 0) & (distance <= reach))
        own = ephemerides[twins]
        misfits_m = _apart_m(own[:, None], ephemerides[near]).min(axis=1, initial=np.inf)
        best = int(misfits_m.argmin())
        apart_m = _apart_m(own, own[best : best + 1])
        found += [
            Contradiction(int(twins[one]), apart_m[one], bool(misfits_m[one] > _CLEARLY_NEARER * misfits_m[best]))
            for one in np.flatnonzero(apart_m > _CONTRADICTION_M)
        ]
    return found


def _apart_m(first: Table, second: Table) -> Floats:
    """In orbit and clock, half-way between their epochs and a little later, so that a wrong rate shows too."""
    middle = _epochs(first) + (_epochs(second) - _epochs(first)) // 2
    instants = middle[..., None] + np.array([0, min(_RULES[str(first["system"].flat[0])].reach // 2, 30 * MINUTE)])
    with np.errstate(all="ignore"):
        one, other = satellite_states(first[..., None], instants), satellite_states(second[..., None], instants)
        metres = np.linalg.norm(one.position - other.position, axis=-1) + SPEED_OF_LIGHT * abs(one.clock - other.clock)
    return np.asarray(np.nan_to_num(metres, nan=1e9).max(axis=-1))


def choose_group_delays(navigation: Navigation, system: str, code: str, numbers: Integers, instants: Instants) -> Table:
    """For each satellite and instant, the GROUP_DELAY record of that RINEX code which is nearest in time.

    These delays seldom change, so a record serves for months. Without one, `delay` is NaN.
    """
    table = navigation.group_delays
    table = table[(table["system"] == system) & (table["code"] == code)]
    chosen = np.zeros(len(numbers), table.dtype)
    chosen["delay"] = np.nan
    for number in set(table["number"].tolist()):
        own, rows = table[table["number"] == number], np.flatnonzero(numbers == number)
        age = instants[rows, None] - own["time"]
        # Within a day the last one sent holds, so that a later message cannot change a finished track.
        best = np.where((age >= 0) & (age <= DAY), age, DAY + np.abs(age)).argmin(axis=1)
        usable = np.abs(age).min(axis=1) <= _GROUP_DELAY_REACH
        chosen[rows[usable]] = own[best[usable]]
    return chosen


def choose_ionosphere(navigation: Navigation, system: str, instants: Instants) -> list[tuple[IonosphereModel, Flags]]:
    """Klobuchar models, each with the instants that it serves: the system's own nearest in time, else GPS's.

    An instant with no model within a week has none.
    """
    served = []
    waiting = np.ones(len(instants), bool)
    for source in dict.fromkeys([system, "G"]):
        models = [m for m in navigation.ionosphere if m.system == source and _is_klobuchar(m.coefficients)]
        if not models:
            continue
        models.sort(key=lambda model: (model.time, model.coefficients))
        times = np.array([model.time for model in models], np.int64)
        takes_over = np.concatenate([times[:1], times[:-1] + np.diff(times) // 2])
        best = np.maximum(np.searchsorted(takes_over, instants, side="right") - 1, 0)
        usable = waiting & (np.abs(instants - times[best]) <= _IONOSPHERE_REACH)
        served += [(models[index], usable & (best == index)) for index in sorted(set(best[usable].tolist()))]
        waiting &= ~usable
    return served


def _is_klobuchar(coefficients: tuple[float, ...]) -> bool:
    """Converters write zeros for a model that was never received."""
    return len(coefficients) == 8 and any(coefficients) and bool(np.isfinite(coefficients).all())


def _cost(rule: _Rule, epochs: Instants, starts: Instants, length: int) -> Integers:
    anchor = starts + length // 2 if rule.anchored_at_middle else starts
    lead = epochs - anchor if rule.prefers_later else anchor - epochs
    cost = np.where(lead >= 0, lead, rule.reach - lead)
    return np.where((lead > rule.reach) | (-lead > rule.fallback_reach), _NEVER, cost)


def _epochs(ephemerides: Table) -> Instants:
    return np.asarray(ephemerides["toc" if ephemerides.dtype == KEPLER else "toe"], np.int64)


def _is_plausible(table: Table) -> Flags:
    """Receivers log empty and half-decoded records, which would turn into divisions by zero."""
    if table.dtype == KEPLER:
        orbit = (table["sqrt_a"] > 4000) & (table["sqrt_a"] < 8000) & (table["e"] >= 0) & (table["e"] < 0.5)
        orbit &= np.abs(table["toe"] - table["toc"]) <= 4 * HOUR
    else:
        largest = np.abs(table["position"]).max(axis=1, initial=0.0)
        orbit = (largest > 1e7) & (largest < 5e7)
    for name in set(table.dtype.names or ()) - {"accuracy", "fit_interval"}:
        if table.dtype[name].base.kind == "f":
            orbit &= np.isfinite(table[name]).all(axis=tuple(range(1, table[name].ndim)))
    return np.asarray(orbit & (np.abs(table["af0"]) < 0.1) & (np.abs(table["af1"]) < 1e-6))

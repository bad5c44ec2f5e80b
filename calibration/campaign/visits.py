"""What each visit measured, and whether that is enough."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...core.errors import DataError
from ...formats.delay_values import KnownDelays, StatedDelays, Value, instant_of
from ...gnss.codes import SIGNALS
from ..budget import ionosphere_free_pairs
from ..pair.comparison import Comparison, Options, compare_receivers
from ..pair.result import type_a_ns
from ..pair.sources import ALL_TIME, Opener
from .description import Campaign, Visit


@dataclass(frozen=True)
class Stay:
    """A visit with its data reduced."""

    receiver: str
    raw_ns: Mapping[str, Value] = field(default_factory=dict)
    """Traveller − receiver by code, with u_a. Empty if the visit is still to come."""
    known: KnownDelays = field(default_factory=KnownDelays)
    traveller: KnownDelays = field(default_factory=KnownDelays)
    """Its REF DLY; and its CAB DLY, if that is not the same at every visit."""
    comparison: Comparison | None = None

    @property
    def geometry_ns(self) -> float:
        return self.comparison.geometry_ns if self.comparison else 0.0


@dataclass(frozen=True)
class Progress:
    receiver: str
    enough: bool
    advice: str
    hours: float | None = None
    u_a_ns: float | None = None
    """The largest among the codes that count."""
    more_hours: float | None = None


def reduce_visit(campaign: Campaign, visit: Visit, folder: Path, opener: Opener) -> Stay:
    comparison = None
    if visit.data:
        start, end = (
            instant_of(one) if one else edge for one, edge in zip((visit.start, visit.end), ALL_TIME, strict=True)
        )
        comparison = compare_receivers(
            opener([folder / path for path in visit.data], campaign.receivers[visit.receiver].station_receiver),
            opener([folder / path for path in visit.traveller_data], campaign.traveller.station_receiver),
            Options([folder / path for path in visit.nav], visit.route, visit.baseline_m, window=(start, end)),
        )
        if comparison.baseline.source == "assumed zero" and comparison.geometry_ns:
            raise DataError("The antennas are apart, and there is no navigation file to remove that; give nav.")
    return stay_of(campaign, visit, comparison)


def stay_of(campaign: Campaign, visit: Visit, comparison: Comparison | None) -> Stay:
    raw_ns, known, traveller = dict(visit.raw_difference_ns), KnownDelays(), KnownDelays()
    if comparison:
        known, traveller = comparison.reference, comparison.visited
        raw_ns = {
            code: Value(value=one.difference_ns, u=type_a_ns(comparison, code))
            for code, one in comparison.codes.items()
            if code in SIGNALS
        }
    known = known.updated(campaign.receivers[visit.receiver], known.cal_id)
    known = known.updated(StatedDelays(cab_dly_ns=visit.cab_dly_ns, ref_dly_ns=visit.ref_dly_ns))
    traveller = replace(
        traveller,
        cable=visit.traveller_cab_dly_ns or traveller.cable,
        reference=visit.traveller_ref_dly_ns or traveller.reference,
    )
    wanted = {code: one for code, one in raw_ns.items() if code in campaign.codes or not campaign.codes}
    if raw_ns and not wanted:
        raise DataError(f"The data have {', '.join(raw_ns)}, but none of the campaign's codes.")
    return Stay(visit.receiver, wanted, known, traveller, comparison)


def progress_of(campaign: Campaign, stay: Stay) -> Progress:
    if not stay.raw_ns:
        return Progress(stay.receiver, False, "No data yet.")
    # Unless codes are named, a constellation with two satellites in view must not hold up the trip.
    pairs = ionosphere_free_pairs(stay.raw_ns).values()
    usual = [signal.name for pair in pairs if pair.system in "GE" for signal in pair.signals]
    counted = list(stay.raw_ns) if campaign.codes or not usual else usual
    u_a_ns = max(stay.raw_ns[code].u or 0.0 for code in counted)
    hours = min(stay.comparison.codes[code].hours for code in counted) if stay.comparison else None
    # White noise falls with the root of the time; anything slower will show at the next look.
    more_hours = (
        None if hours is None else max(campaign.least_hours, hours * (u_a_ns / campaign.target_ns) ** 2) - hours
    )
    to_do = [f"Log for about {math.ceil(more_hours)} h more."] if more_hours and more_hours > 0 else []
    is_reference = stay.receiver == campaign.reference
    # A visited receiver need not track every code, but the reference must.
    if is_reference and (missing := [code for code in campaign.codes if code not in stay.raw_ns]):
        to_do.append(f"There are no data for {', '.join(missing)}.")
    unmeasured = [
        *["the traveller's REF DLY"] * (stay.traveller.reference is None),
        *["CAB DLY"] * (stay.known.cable is None and (stay.known.form == "INT" or not is_reference)),
        *["REF DLY"] * (stay.known.reference is None and (stay.known.form != "TOT" or not is_reference)),
    ]
    if unmeasured:
        to_do.append(f"Measure {' and '.join(unmeasured)} before you leave.")
    return Progress(
        stay.receiver, not to_do, " ".join(to_do) or "Enough.", hours, u_a_ns, more_hours and max(more_hours, 0.0)
    )

"""From a constellation's system time to the UTC that it broadcasts."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Final

import numpy as np

from ...core.arrays import Floats, Instants
from ...core.errors import DataError
from ...core.navigation import SYSTEM_SCALES, TimeOffset
from ...core.satellites import SYSTEM_NAMES
from ...core.series import Series
from ...core.time import DAY, HOUR, seconds_between
from ._epochs import take
from .link import Link

# A set's reference time less the middle of the day on which it is broadcast.
_LEADS: Final = {"G": 60 * HOUR, "J": 60 * HOUR, "E": -12 * HOUR}
_REACH: Final = 4 * DAY


def against_broadcast_utc(link: Link, system: str, offsets: Sequence[TimeOffset]) -> Link:
    """clock − broadcast UTC = (clock − system time) + (system time − UTC), whole seconds aside."""
    check_broadcast_time(link.series, system)
    scales = SYSTEM_SCALES[system] + "UT"
    sets = sorted((offset for offset in offsets if offset.scales == scales), key=lambda one: one.reference)
    if not sets:
        raise DataError(f"The navigation files hold no UTC parameters of {SYSTEM_NAMES[system]} ({scales}).")
    series, lead = link.series, _LEADS.get(system, 0)
    values = series.values + _system_minus_utc(series.times, sets, lead)
    samples = replace(link.samples, values=link.samples.values + _system_minus_utc(link.samples.times, sets, lead))
    known, covered = np.isfinite(values), np.isfinite(samples.values)
    lack = f"no UTC parameters of {SYSTEM_NAMES[system]} within {_REACH // DAY} days"
    if not known.any():
        raise DataError(f"The navigation files hold {lack} of the tracks.")
    warnings = series.warnings if known.all() else (*series.warnings, f"{(~known).sum()} epochs have {lack}.")
    sigmas = None if series.sigmas is None else series.sigmas[known]
    utc = f"UTC broadcast by {SYSTEM_NAMES[system]}"
    about = replace(series.description, reference=utc, time_scale=utc)
    return replace(
        link,
        series=Series(series.times[known], values[known], sigmas, about.name, warnings, description=about),
        samples=take(samples, covered),
        tracks=int(covered.sum()),
        left_out={**link.left_out, **({} if covered.all() else {"no UTC parameters": int((~covered).sum())})},
    )


def check_broadcast_time(series: Series, system: str) -> None:
    """The broadcast parameters lead to UTC from the system's own time only."""
    if (scale := series.description.time_scale) != f"{SYSTEM_NAMES[system]} time":
        raise DataError(
            f"The {SYSTEM_NAMES[system]} tracks are corrected with precise products, so they are against {scale}, and "
            f"the UTC that {SYSTEM_NAMES[system]} broadcasts cannot be had from them. Give the uncorrected tracks, or "
            "leave out --nav."
        )


def _system_minus_utc(times: Instants, sets: Sequence[TimeOffset], lead: int) -> Floats:
    references = np.array([one.reference for one in sets], np.int64)
    broadcast = references - lead
    nearest = np.searchsorted(broadcast[:-1] + np.diff(broadcast) // 2, times)
    a0, a1 = np.array([(one.a0, one.a1) for one in sets])[nearest].T
    values = a0 + a1 * seconds_between(references[nearest], times)
    return np.where(np.abs(times - broadcast[nearest]) <= _REACH, values, np.nan)

"""Describe a RINEX file."""

from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..core.arrays import Instants
from ..core.display import readable
from ..core.observations import Site
from ..core.satellites import satellite_name
from ..core.time import MILLISECOND, SECOND, iso, nearest_multiple
from ..formats.rinex.identify import identify
from ..formats.rinex.inventory import take_inventory
from ..formats.rinex.navigation import read_navigation


@readable
@dataclass(frozen=True)
class RinexInfo:
    kind: str
    version: float
    compact: bool
    epochs: int | None = None
    """Those with observations, or the different clock epochs of the ephemerides. None for other kinds of file."""
    first: str | None = None
    last: str | None = None
    """ISO 8601, in GPS time."""
    satellites: list[str] = field(default_factory=list)
    interval_s: float | None = None
    missing_epochs: int | None = None
    """Between the first and the last, at that interval."""
    codes: dict[str, list[str]] = field(default_factory=dict)
    ephemerides: dict[str, int] = field(default_factory=dict)
    """Both by system letter."""
    site: Site | None = None
    warnings: tuple[str, ...] = ()


def describe_rinex(path: Path) -> RinexInfo:
    """What the body of an observation or navigation file holds, whatever its header claims. Of others, the kind."""
    identity = identify(path)
    info = RinexInfo(identity.kind, identity.version, identity.compact)
    if identity.kind == "observation":
        return _with_observations(info, path)
    return _with_ephemerides(info, path) if identity.kind == "navigation" else info


def _with_observations(info: RinexInfo, path: Path) -> RinexInfo:
    found = take_inventory(path)
    satellites = sorted(satellite_name(system, number) for system in found.numbers for number in found.numbers[system])
    info = replace(info, satellites=satellites, codes=found.codes, site=found.site, warnings=found.warnings)
    steps = nearest_multiple(np.diff(found.times), MILLISECOND)
    for interval, _ in Counter(steps[steps > 0].tolist()).most_common(1):
        missing = int(np.maximum(np.rint(steps / interval) - 1, 0).sum())
        info = replace(info, interval_s=interval / SECOND, missing_epochs=missing)
    return _with_times(info, found.times)


def _with_ephemerides(info: RinexInfo, path: Path) -> RinexInfo:
    navigation = read_navigation(path)
    owners = [
        row for table in (navigation.kepler, navigation.state_vectors) for row in table[["system", "number"]].tolist()
    ]
    info = replace(
        info,
        satellites=sorted(satellite_name(*owner) for owner in set(owners)),
        ephemerides=dict(Counter(system for system, _ in owners)),
        warnings=navigation.warnings,
    )
    return _with_times(info, np.union1d(navigation.kepler["toc"], navigation.state_vectors["toe"]))


def _with_times(info: RinexInfo, times: Instants) -> RinexInfo:
    if not len(times):
        return replace(info, epochs=0)
    return replace(info, epochs=len(times), first=iso(times[0]), last=iso(times[-1]))

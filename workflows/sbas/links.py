"""Comparisons through GEOs: a clock against a network, two clocks in common view, and two system times."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Final, TypeVar

import numpy as np

from ...core.arrays import Table
from ...core.errors import DataError, UsageError
from ...core.navigation import Navigation
from ...core.satellites import satellite_name
from ...core.series import Description
from ...core.time import SECOND
from ...gnss.sbas.geo import Geo, geos_of
from ...timing.epochs import on_the_second
from ...timing.links.selection import TrackFilter
from ...timing.sbas.links import Epochs, link_of, of_constellation, of_geo, subtract
from ...timing.sbas.one_way import End, Ionosphere, Quantity, through_geo, through_gps
from ...timing.sbas.tracks import SCHEDULED_S
from ..links.comparison import Comparison
from ..links.days import Days
from .sources import SbasSource, load

_Result = TypeVar("_Result")

_IONOSPHERES: Final = {
    "grid": "the SBAS grid",
    "carrier": "half of code minus carrier",
    "klobuchar": "GPS's model",
    "none": "not removed",
}
_TIMES: Final = {"refsv": "clock", "refsys": "broadcast time", "gat": "network time", "utc": "UTC"}
_LACKING: Final = {
    "gat": "no fast correction that its network vouches for (messages 1 to 5 or 24); --value refsys needs none",
    "utc": "no offset to UTC (message 12) together with a fast correction",
}
_MOST_GPS_EPOCHS: Final = 20_000
_THINNED_INTERVAL: Final = 10 * SECOND


@dataclass(frozen=True)
class GeoSettings:
    geos: tuple[int, ...] = ()
    """Satellite numbers. By default, all that can be used."""
    ionosphere: Ionosphere = "grid"
    track_s: int = SCHEDULED_S
    limits: TrackFilter = field(default_factory=TrackFilter)
    days: Days = field(default_factory=Days)


def geo_number(name: str) -> int:
    """From RINEX's name or the PRN."""
    found = re.fullmatch(r"[S1](\d\d)", name.strip().upper(), re.ASCII)
    if not found or not 20 <= int(found[1]) <= 58:
        raise UsageError(f"A GEO is written like S29 or 129, with a PRN from 120 to 158; {name!r} is neither.")
    return int(found[1])


class Session:
    """The ends of one comparison. They pool their messages, so that all use the same orbit and corrections."""

    def __init__(self, sources: Sequence[SbasSource], settings: GeoSettings, *, delays_cancel: bool = False) -> None:
        self.settings, self.warnings = settings, list[str]()
        loaded = [load(source, settings.days, self.warnings) for source in sources]
        self.ends = [one.end for one in loaded]
        self.inputs: tuple[Path, ...] = tuple(dict.fromkeys(path for one in loaded for path in one.files))
        navigation = Navigation.join([end.navigation for end in self.ends])
        self.geos = geos_of([message for one in loaded for message in one.messages], navigation)
        if not self.geos:
            cause = "there are no SBAS messages or orbits; add a capture, an .sbs or .ems log, or a navigation file."
            raise DataError.at(sources[0].paths[0], None, cause)
        # A navigation file given for one end serves both.
        self.ends = [replace(end, navigation=navigation) for end in self.ends]
        self._calibrated = None if delays_cancel else all(source.delay_ns is not None for source in sources)
        self.warnings += [
            f"{end.name} is uncalibrated: no TOT DLY is given, so its delays are in the result."
            for source, end in zip(sources, self.ends, strict=True)
            if source.delay_ns is None and not delays_cancel
        ]

    def geo(self, number: int) -> Geo:
        if number not in self.geos:
            heard = ", ".join(geo.name for geo in self.geos.values())
            raise DataError(f"There is no message or orbit of {satellite_name('S', number)}, only of {heard}.")
        return self.geos[number]

    def rows(self, end: End, number: int) -> Table:
        return through_geo(end, self.geo(number), self.settings.ionosphere, self.warnings)

    def epochs(self, end: End, number: int, quantity: Quantity) -> Epochs:
        epochs = of_geo(self.rows(end, number), quantity)
        if not len(epochs.times):
            raise DataError(f"{self.geo(number).name} has {_LACKING[quantity]}.")
        return epochs

    def for_each_geo(self, work: Callable[[int], _Result]) -> dict[int, _Result]:
        """A GEO that was asked for must serve. Any other that cannot is named in the warnings."""
        if self.settings.geos:
            return {number: work(number) for number in self.settings.geos}
        results, causes = {}, []
        for number in sorted({number for end in self.ends for number in end.geo_numbers}):
            try:
                results[number] = work(number)
            except DataError as error:
                causes.append(str(error))
        if not results:
            raise DataError(" ".join(causes) or f"{self.ends[0].name} has no L1 pseudorange of any SBAS satellite.")
        self.warnings += causes
        return results

    def comparison(self, paths: Sequence[Epochs], about: Description, method: str) -> Comparison:
        settings = self.settings
        link = link_of(paths, settings.track_s, settings.limits, about.name, method)
        about = replace(
            about,
            codes=("SBS:C1",),
            corrections=(f"ionosphere: {_IONOSPHERES[settings.ionosphere]}",),
            calibrated=self._calibrated,
            calibration="TOT DLY as given" if self._calibrated else "",
        )
        warnings = tuple(dict.fromkeys([*self.warnings, *link.series.warnings]))
        described = {"Ionosphere": _IONOSPHERES[settings.ionosphere], "Track length": f"{settings.track_s} s"}
        for end in self.ends:
            described[f"{end.name}: X, Y, Z"] = ", ".join(f"{value:.3f}" for value in end.position) + " m"
            delays = (f"{delay_s * 1e9:.2f} ns" for delay_s in dict.fromkeys(end.delay_s.tolist()))
            described[f"{end.name}: TOT DLY"] = ", then ".join(delays)
        return Comparison(
            replace(link, series=replace(link.series, warnings=warnings, description=about)), self.inputs, described
        )


def geo_clock(source: SbasSource, quantity: Quantity, settings: GeoSettings) -> Comparison:
    """The local clock − the time that `quantity` refers to, through one GEO."""
    session = Session([source], settings)
    (end,) = session.ends
    paths = session.for_each_geo(lambda number: session.epochs(end, number, quantity))
    if len(paths) > 1:
        names = " and ".join(session.geo(number).name for number in paths)
        raise UsageError(f"{names} can serve, and may keep different times; choose one with --geo.")
    geo = session.geo(next(iter(paths)))
    standards = dict.fromkeys(message.standard for message in geo.utc_messages if message.offset)
    scale = f"{' or '.join(standards)} by {geo.name}" if quantity == "utc" else f"{_TIMES[quantity]} of {geo.name}"
    about = Description(end.name, scale, "one-way through a GEO", scale)
    return session.comparison([*paths.values()], about, f"one-way, {quantity.upper()} of {geo.name}")


def geo_common_view(a: SbasSource, b: SbasSource, quantity: Quantity, settings: GeoSettings) -> Comparison:
    """A − B. The GEO's clock cancels, so GAT differs from REFSV only by the long-term correction of the orbit."""
    session = Session([a, b], settings)
    first, second = session.ends
    if first.name == second.name:
        first, second = replace(first, name=f"A ({first.name})"), replace(second, name=f"B ({second.name})")
        session.ends = [first, second]
    paths = session.for_each_geo(
        lambda number: subtract(session.epochs(first, number, quantity), session.epochs(second, number, quantity))
    )
    names = ", ".join(session.geo(number).name for number in paths)
    about = Description(first.name, second.name, "common view through GEOs")
    return session.comparison([*paths.values()], about, f"common view through {names}")


def network_difference(
    source: SbasSource, first: str, second: str, quantity: Quantity, settings: GeoSettings
) -> Comparison:
    """The first time − the second, at one receiver, whose clock cancels.

    Each is a GEO ("S29"), GPS time ("GPS"), or a GEO's network time as the GPS satellites give it ("GPS+S29").
    """
    routes = [_route(text) for text in (first, second)]
    if routes[0] == routes[1]:
        raise UsageError(f"Name two different times, not {first} twice.")
    session = Session([source], settings, delays_cancel=True)
    (end,) = session.ends
    if any(by_gps for by_gps, _ in routes) and len(end.observations) > _MOST_GPS_EPOCHS:
        thinned = on_the_second(end.observations, _THINNED_INTERVAL)
        end = replace(end, observations=thinned, delay_s=np.zeros(len(thinned)))
    sides, names = [], []
    for by_gps, number in routes:
        # Plain GPS time takes its ionosphere from the other side's grid.
        geo = session.geo(number or max(other for _, other in routes))
        if not by_gps:
            sides.append(session.epochs(end, number, quantity))
            names.append(f"{_TIMES[quantity]} of {geo.name}")
            continue
        rows = through_gps(end, geo, settings.ionosphere, session.warnings)
        mask = math.radians(max(settings.limits.min_elevation_deg, 0.0))
        sides.append(of_constellation(rows, "gat" if number else "refsys", mask))
        names.append(f"network time of {geo.name} by GPS" if number else "GPS time")
        if not len(sides[-1].times):
            raise DataError(f"No GPS satellite above the mask gives the {names[-1]}.")
    # (local − second) − (local − first)
    difference = subtract(sides[1], sides[0])._replace(number=max(number for _, number in routes))
    about = Description(names[0], names[1], "two times at one receiver")
    return session.comparison([difference], about, f"two times at one receiver, {end.name}")


def _route(text: str) -> tuple[bool, int]:
    """Whether GPS's satellites are ranged, and the GEO's number or 0."""
    name = text.strip().upper()
    return (True, 0) if name == "GPS" else (name.startswith("GPS+"), geo_number(name.removeprefix("GPS+")))

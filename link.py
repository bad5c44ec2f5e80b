"""One clock against GNSS time, the closure of a loop, and links by carrier phase. `refsys.compare` links two clocks.

Each result is like that of `refsys.compare`, or holds one as its `comparison`.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from . import _arguments as take
from ._arguments import Clock, Day, File, Files, Progress, Words
from .core.errors import UsageError
from .timing.links.selection import Ionosphere, TrackFilter
from .workflows.links.compare import as_link, clock_offset, refuse_idle
from .workflows.links.comparison import Comparison
from .workflows.links.days import Days
from .workflows.links.loops import close_loop
from .workflows.links.series_files import read_link

if TYPE_CHECKING:
    from .timing.ppp.solution import Solution
    from .workflows.integer_links.baseline import ShortBaseline
    from .workflows.integer_links.fixed_link import FixedLink, LinkEnd

__all__ = ["baseline", "clock", "closure", "fixed", "summary"]


def clock(
    tracks: Clock,
    navigation: Files | None = None,
    *,
    codes: Words | None = None,
    elevation_weights: bool = True,
    ionosphere: Ionosphere = "as-written",
    limits: TrackFilter | None = None,
    first: Day | None = None,
    last: Day | None = None,
    calibration_ns: float | Sequence[float] = (),
) -> Comparison:
    """A station's clock − GNSS time from its CGGTTS, or − broadcast UTC if there are `navigation` files."""
    settings = take.link_settings(
        codes=codes, elevation_weights=elevation_weights, ionosphere=ionosphere, limits=limits, first=first, last=last
    )
    found = clock_offset(take.tracks(tracks), settings, take.paths(navigation))
    return found.allowing(take.allowances(calibration_ns))


def summary(
    series: Clock,
    *,
    first: Day | None = None,
    last: Day | None = None,
    unit: str | None = None,
    column: str | None = None,
    calibration_ns: float | Sequence[float] = (),
) -> Comparison:
    """A series of any technique as a link, with its summary, budget, plot and report."""
    end = take.link_end(series)
    if isinstance(end, Sequence) and len(end) == 1 and isinstance(end[0], Path):
        found = read_link(end[0], Days.parse(first, last), unit, column)
    else:
        refuse_idle(settings := take.link_settings(first=first, last=last, unit=unit, column=column), end)
        found = as_link(end, settings)
    return found.allowing(take.allowances(calibration_ns))


def closure(
    sources: Iterable[Clock],
    *,
    reverse: Files | None = None,
    mode: Literal["cv", "av"] = "cv",
    codes: Words | None = None,
    elevation_weights: bool = True,
    limits: TrackFilter | None = None,
    first: Day | None = None,
    last: Day | None = None,
    unit: str | None = None,
) -> Comparison:
    """The sum round a loop, with the links as its `parts`: of stations A, B, C…, or of links A − B, B − C, … − A.

    `reverse` names the files whose series run the other way. A series in memory is turned round by `-series`.
    """
    settings = take.link_settings(
        mode=mode, codes=codes, elevation_weights=elevation_weights, limits=limits, first=first, last=last, unit=unit
    )
    return close_loop([*map(take.link_end, take.several(sources))], settings, take.paths(reverse))


def fixed(
    a: Files | Solution,
    b: Files | Solution,
    *,
    keep: File | None = None,
    orbits: Files | None = None,
    clocks: Files | None = None,
    biases: Files | None = None,
    attitude: Files | None = None,
    antex: Files | None = None,
    blq: Files | None = None,
    erp: Files | None = None,
    without: Words | None = None,
    stations: File | None = None,
    markers: tuple[str, str] = ("", ""),
    first: Day | None = None,
    last: Day | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = take.quiet,
) -> FixedLink:
    """A − B by integer-ambiguity PPP, continuous through midnights: `comparison`, `boundaries`, `pieces`, `solved`.

    With a folder to `keep` the days in, the ends are observations, and only new days are solved. Without one, they
    are fixed solutions: results of `refsys.solve_ppp`, or their files.
    """
    from .workflows.integer_links.fixed_link import extend_fixed_link, link_solutions

    products = take.product_files(
        orbits=orbits, clocks=clocks, antex=antex, blq=blq, erp=erp, biases=biases, attitude=attitude
    )
    days = take.whole_days(first, last)
    if not keep:
        if products.paths or without or stations or any(markers):
            raise UsageError("Products, delays and markers are for solving observations: give --keep with a folder.")
        return link_solutions(_solutions(a), _solutions(b), days)
    ends, models = (_end(a, markers[0], stations), _end(b, markers[1], stations)), take.ppp_models(without)
    return extend_fixed_link(
        Path(keep), *ends, products, days=days, without=models, cores=jobs, scheduler=scheduler, progress=progress
    )


def baseline(
    a: File,
    b: File,
    navigation: Files | None = None,
    *,
    antex: Files | None = None,
    codes: Words | None = None,
    stations: File | None = None,
    markers: tuple[str, str] = ("", ""),
    interval_s: int = 30,
    mask_deg: float = 10.0,
    first: Day | None = None,
    last: Day | None = None,
    progress: Progress = take.quiet,
) -> ShortBaseline:
    """Two receivers on one site by their carriers: `link` as from `fixed`, and antenna A − B as `east_north_up`."""
    from .timing.ppp.baseline import BaselineSettings
    from .workflows.integer_links.baseline import short_baseline

    settings = BaselineSettings(take.words(codes), interval_s, mask_deg)
    ends, days = (_end(a, markers[0], stations), _end(b, markers[1], stations)), take.whole_days(first, last)
    return short_baseline(*ends, take.paths(navigation), take.paths(antex), settings, days=days, progress=progress)


def _solutions(given: Files | Solution) -> list[Path | Solution]:
    from .timing.ppp.solution import Solution

    return [one if isinstance(one, Solution) else take.path(one) for one in take.several(given)]


def _end(given: object, marker: str, stations: File | None) -> LinkEnd:
    from .station.folder.layout import station_and_receiver
    from .station.folder.station import Station
    from .workflows.integer_links.fixed_link import LinkEnd
    from .workflows.reprocess.setups import find_setups

    if named := station_and_receiver(source := take.path(given)):
        station = Station.load(source := named[0])
        marker = station.config.marker(station.receiver_name(named[1]))
    return LinkEnd([source], marker, find_setups([source], take.path_or_none(stations)))

"""Bring one of a station's standing links up to date. The daemon's worker calls this.

A link is a function of the files of its last days, and is computed whole by what `refsys compare`, `link fixed` and
`link baseline` call. So it gives the same result as they do, and follows a day that arrives late or is made again.
Nothing is computed while the files are as they were.
"""

import functools
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, Final

import numpy as np

from ...core.errors import RefsysError
from ...core.series import Series
from ...core.time import MINUTE, SECOND
from ...core.utc import installed_leap_table
from ...station.folder.ledger import digest
from ...station.folder.settings.links import LINKS_FOLDER, LinkEndSection, LinkSection
from ...station.folder.station import Station
from ..links import sources
from ..links.compare import LinkSettings, compare_stations
from ..links.comparison import Comparison
from ..links.days import Days
from ..series import write_series
from ._places import Places
from .state import LinkState, LinkStep
from .steps import recent_steps, who_moved, with_glitches

_PLOTTED: Final = 5 * MINUTE
_WARNINGS_KEPT: Final = 5


def update_link(station: Station, name: str, now: int, known: str, thorough: bool, sure: bool) -> dict[str, Any]:
    """A `LinkState`, which is `unchanged` if the files still have the signature `known`.

    Old days leave the cache only if the date is `sure`.
    """
    section = station.config.links[name]
    today, time_of_day = (int(part) for part in installed_leap_table().days(now))
    days = Days(today - section.span_days + 1, today, 0, time_of_day // SECOND)
    places, state = Places(station, name, days, thorough), LinkState()
    try:
        inputs, compute = _of_tracks(section, places) if section.of_tracks else _of_carriers(section, places, state)
        state.signature = digest([days.first, *_marks(inputs)])
        state.unchanged = state.signature == known
        if not state.unchanged and (comparison := compute()):
            _take(comparison, section, places, state)
            write_series(station.folder / LINKS_FOLDER / f"{name}.csv", comparison.with_steps)
    except RefsysError as error:
        state.error, state.signature, state.unchanged = str(error), "", False
    if sure:
        places.forget_old_days()
    state.troubles = list(dict.fromkeys(places.notes))
    return state.model_dump()


_Work = tuple[list[Path], Callable[[], Comparison | None]]


def _marks(paths: Iterable[Path]) -> list[tuple[str, int, int]]:
    files = (file for path in paths for file in (sorted(path.rglob("[!.]*")) if path.is_dir() else [path]))
    return [(str(file), (status := file.stat()).st_size, status.st_mtime_ns) for file in files if file.exists()]


def _of_tracks(section: LinkSection, places: Places) -> _Work:
    ends = [places.tracks(section.a), places.tracks(section.b)]
    mode = "cv" if section.technique == "common-view" else "av"
    settings = LinkSettings(mode, days=places.days, codes=section.code, codes_b=section.code_b)  # type: ignore[arg-type]
    # A third receiver's tracks may be what names the one that moved.
    witnesses = [places.tracks(LinkEndSection(receiver=one)) for one in _witnesses(section, places.station)]
    letters = section.a.receiver or "A", section.b.receiver or "B"
    inputs = [path for end in (*ends, *witnesses) for path in end.paths]
    return inputs, lambda: _compare(*ends, settings=settings, letters=letters)


def _compare(*ends: sources.Gathered, settings: LinkSettings, letters: tuple[str, str] = ("A", "B")) -> Comparison:
    a, b = (sources.TrackFiles([end], settings.days) for end in ends)
    return compare_stations(a, b, settings, letters)


def _of_carriers(section: LinkSection, places: Places, state: LinkState) -> _Work:
    from ._carriers import CarrierLink

    link = CarrierLink(section, places, state)
    return link.inputs, link.solve


def _take(comparison: Comparison, section: LinkSection, places: Places, state: LinkState) -> None:
    series = with_glitches(comparison.link)
    _, bins, counts = np.unique(series.times // _PLOTTED, return_inverse=True, return_counts=True)
    state.times_s = np.rint(np.bincount(bins, series.times // SECOND) / counts).astype(np.int64).tolist()
    state.values_s = (np.bincount(bins, series.values) / counts).tolist()
    state.name, state.method = series.name, comparison.link.method
    state.warnings = list(comparison.link.series.warnings[:_WARNINGS_KEPT])
    against = functools.cache(functools.partial(_between_receivers, places))
    witnesses = _witnesses(section, places.station)
    for step in recent_steps(series, section.step_ns / 1e9):
        moved = who_moved(step, *section.receivers, witnesses, against) if witnesses else None  # type: ignore[call-arg,arg-type]
        state.steps.append(LinkStep(time=step.time, size_s=step.size_s, moved=moved))


def _witnesses(section: LinkSection, station: Station) -> list[str]:
    """The other receivers on the station's clock, if the link is between two of its own."""
    wired = [name for name, one in station.config.observing_receivers.items() if one.wiring != "none"]
    return [name for name in wired if name not in section.receivers] if len(set(section.receivers)) == 2 else []


def _between_receivers(places: Places, one: str, other: str) -> Series:
    ends = [places.tracks(LinkEndSection(receiver=name)) for name in (one, other)]
    return with_glitches(_compare(*ends, settings=LinkSettings(days=places.days)).link)

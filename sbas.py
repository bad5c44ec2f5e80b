"""Time transfer through geostationary SBAS satellites: WAAS, EGNOS, MSAS and others.

The sources are captures, RINEX with .sbs or .ems logs, a folder of them, or a station. `delay_ns` is TOT DLY of the
GEO's signal. The options are `geos`, such as "S29"; `ionosphere`: "grid", "carrier", "klobuchar" or "none"; `track_s`;
`limits`, a `refsys.TrackFilter`; and `first` and `last`. A link is like the result of `refsys.compare`.
"""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypedDict, Unpack

from . import _arguments as take
from ._arguments import Day, File, Files, Words
from .core.display import readable
from .core.errors import UsageError
from .core.observations import Position
from .station.folder.layout import is_station
from .timing.links.selection import NO_FILTER, TrackFilter
from .timing.sbas.one_way import Ionosphere, Quantity
from .workflows.links.comparison import Comparison
from .workflows.links.days import Days
from .workflows.sbas.links import GeoSettings, geo_clock, geo_common_view, geo_number, network_difference
from .workflows.sbas.messages import describe_messages
from .workflows.sbas.sources import SbasSource
from .workflows.sbas.tracks import GeoTracks, make_geo_tracks, write_geo_tracks

__all__ = ["clock", "compare", "messages", "networks", "tracks"]


class GeoOptions(TypedDict, total=False):
    geos: Words | None
    ionosphere: Ionosphere
    track_s: int
    limits: TrackFilter | None
    first: Day | None
    last: Day | None


@readable
@dataclass(frozen=True)
class Messages:
    satellites: dict[str, dict[str, Any]]
    warnings: list[str]


def messages(files: Files, *, out: File | None = None) -> Messages:
    """What each of the `satellites` sent: its orbit, corrections, grid and offset to UTC. `out` is an .sbs log."""
    warnings: list[str] = []
    return Messages(describe_messages(take.some_paths(files, "messages"), take.path_or_none(out), warnings), warnings)


def tracks(
    sources: Files,
    *,
    position: Position | None = None,
    delay_ns: float | None = None,
    receiver: str | None = None,
    out: File | None = None,
    **options: Unpack[GeoOptions],
) -> GeoTracks:
    """Every GEO track, unfiltered, as the table `tracks` or as `records()`. `out` is a CSV file."""
    if options.get("limits"):
        raise UsageError("Tracks are made unfiltered; limits apply to a link.")
    settings = replace(_settings(**options), limits=NO_FILTER)
    made = make_geo_tracks(_source(sources, position, delay_ns, receiver, settings.days), settings)
    if out:
        write_geo_tracks(Path(out), made)
    return made


def clock(
    sources: Files,
    value: Quantity = "gat",
    *,
    position: Position | None = None,
    delay_ns: float | None = None,
    receiver: str | None = None,
    **options: Unpack[GeoOptions],
) -> Comparison:
    """The local clock − the GEO's ("refsv"), its broadcast time ("refsys"), network time ("gat") or "utc"."""
    settings, value = _settings(**options), take.one_of(value, Quantity, "value")
    return geo_clock(_source(sources, position, delay_ns, receiver, settings.days), value, settings)


def compare(
    a: Files,
    b: Files,
    *,
    messages: Files | None = None,
    corrected_orbit: bool = False,
    positions: tuple[Position | None, Position | None] = (None, None),
    delays_ns: tuple[float | None, float | None] = (None, None),
    receivers: tuple[str | None, str | None] = (None, None),
    **options: Unpack[GeoOptions],
) -> Comparison:
    """Clock A − clock B in common view of the GEOs that both see. `messages` serve both ends."""
    settings = _settings(**options)
    one, other = (_source(*end, settings.days) for end in zip((a, b), positions, delays_ns, receivers, strict=True))
    one = replace(one, message_paths=[*one.message_paths, *take.paths(messages)])
    return geo_common_view(one, other, "gat" if corrected_orbit else "refsv", settings)


def networks(
    sources: Files,
    between: tuple[str, str],
    value: Quantity = "gat",
    *,
    position: Position | None = None,
    receiver: str | None = None,
    **options: Unpack[GeoOptions],
) -> Comparison:
    """One network's time − another's at one receiver. Each is a GEO ("S29"), "GPS", or GPS corrected ("GPS+S29")."""
    settings, value = _settings(**options), take.one_of(value, Quantity, "value")
    return network_difference(_source(sources, position, 0.0, receiver, settings.days), *between, value, settings)


def _settings(
    *,
    geos: Words | None = None,
    ionosphere: Ionosphere = "grid",
    track_s: int = 780,
    limits: TrackFilter | None = None,
    first: Day | None = None,
    last: Day | None = None,
) -> GeoSettings:
    numbers = tuple(dict.fromkeys(map(geo_number, " ".join(take.words(geos)).split())))
    take.one_of(ionosphere, Ionosphere, "ionosphere")
    return GeoSettings(numbers, ionosphere, track_s, limits or TrackFilter(), Days.parse(first, last))


def _source(
    files: Files, position: Position | None, delay_ns: float | None, receiver: str | None, days: Days
) -> SbasSource:
    paths, position = take.some_paths(files, "observations"), take.position(position)
    if not any(is_station(path) for path in paths):
        if receiver is not None:
            raise UsageError("A receiver can be named only in a station folder.")
        return SbasSource(paths, position, delay_ns)
    if len(paths) > 1:
        raise UsageError("Give either one station folder, or files.")
    from .workflows.sbas.station import geo_source

    return geo_source(paths[0], receiver, days, position, delay_ns)

"""Links from CGGTTS files: between two stations, and from one to GNSS time or broadcast UTC."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Final, Literal, TypeAlias

from ...core.errors import DataError, UsageError
from ...core.series import Description, Series
from ...formats.cggtts.header import Header
from ...formats.cggtts.reader import CggttsFile
from ...timing.links.link import Link
from ...timing.links.transfer import Recipe, against_system, all_in_view, common_view
from ._budgets import TrackedEnd
from ._ends import describe_end, describe_link
from ._signals import Signal, chosen_signals, paired_signals
from .comparison import Comparison
from .days import Days
from .series_files import are_series, link_difference, read_link, series_link
from .sources import StationSignal, TrackFiles
from .twoway.files import are_daily


@dataclass(frozen=True)
class LinkSettings:
    mode: Literal["cv", "av"] = "cv"
    """Common view or all-in-view."""
    recipe: Recipe = field(default_factory=Recipe)
    days: Days = field(default_factory=Days)
    codes: str | None = None
    """Such as "L3P", "GAL" or "GPS:L1C,GAL:E1". By default, the best FRC of every constellation."""
    codes_b: str | None = None
    """B's codes, where they differ from A's."""
    unit: str | None = None
    """Of the values in series files, where their heading does not say."""
    column: str | None = None
    """Of A's series file: a heading, a column's number, or a clock of a RINEX clock file."""
    column_b: str | None = None
    """B's, where it differs from A's."""


DEFAULTS: Final = LinkSettings()

End: TypeAlias = Sequence[Path | CggttsFile] | Series | Comparison


def compare(a: End, b: End, settings: LinkSettings = DEFAULTS) -> Comparison:
    """A − B. Each end is any number of CGGTTS files, patterns, folders and station folders.

    Or each is one series file: two links between the same clocks, or two clocks against the same time scale.
    Or each is one file, pattern or folder of daily two-way files.
    Where one end is a series, its file or an earlier result, tracks at the other count as their clock − GNSS time.
    """
    if isinstance(a, Sequence) and isinstance(b, Sequence):
        paths = [source for source in (*a, *b) if isinstance(source, Path)]
        two_files = len(a) == len(b) == 1 and len(paths) == 2
        if two_files and are_daily(paths):
            return two_way_links(paths, settings)[0]
        if has_tracks(a) and has_tracks(b):
            return compare_stations(TrackFiles(a, settings.days), TrackFiles(b, settings.days), settings)
    if settings.mode != "cv" and (has_tracks(a) or has_tracks(b)):
        raise UsageError("Only one end has tracks, so there is no mode to choose.")
    refuse_idle(settings, a, b)
    lone_column = None if settings.column_b else settings.column  # it serves each end that has it
    try:
        first = as_link(a, settings, settings.column)
    except UsageError:
        if lone_column and isinstance(b, Sequence) and not has_tracks(b):
            with contextlib.suppress(UsageError):
                return link_difference(as_link(a, settings), as_link(b, settings, lone_column))
        raise
    if lone_column:
        with contextlib.suppress(UsageError):
            return link_difference(first, as_link(b, settings, lone_column))
    return link_difference(first, as_link(b, settings, settings.column_b))


def refuse_idle(settings: LinkSettings, *ends: End) -> None:
    """An option that changes nothing would let the user believe that it had been applied."""
    for_tracks = replace(settings, days=DEFAULTS.days, unit=None, column=None, column_b=None) != DEFAULTS
    if for_tracks and not any(map(has_tracks, ends)):
        raise UsageError("Series files have no tracks, so no mode, code, weight or filter applies to them.")
    in_tables = any(isinstance(end, Sequence) and not has_tracks(end) for end in ends)
    if (settings.unit or settings.column or settings.column_b) and not in_tables:
        raise UsageError("A unit and a column are for a table in a file. A series in memory is in seconds.")


def has_tracks(end: End) -> bool:
    return isinstance(end, Sequence) and not (len(end) == 1 and isinstance(end[0], Path) and are_series([end[0]]))


def as_link(end: End, settings: LinkSettings = DEFAULTS, column: str | None = None) -> Comparison:
    """What a series or an earlier result holds, or for tracks their clock − GNSS time."""
    if isinstance(end, Series):
        return series_link(end, settings.days, end.name or "The series")
    if isinstance(end, Comparison):
        # A part's budget is worked out anew, which would lose a calibration that was stated for it.
        series, parts = (end.series, ()) if end.allowances.calibration_ns else (end.with_steps, (end,))
        return replace(series_link(series, settings.days, series.name), inputs=end.inputs, parts=parts)
    if isinstance(end[0], Path) and not has_tracks(end):
        return read_link(end[0], settings.days, settings.unit, column)
    return clock_offset(end, settings)


def two_way_links(sources: Sequence[Path], settings: LinkSettings) -> list[Comparison]:
    """A − B of two ends, or the links round a loop of more."""
    from .twoway.link import TwoWayOptions, links_between

    if replace(settings, days=DEFAULTS.days) != DEFAULTS:
        raise UsageError("Two-way files have no tracks, so no mode, code, weight, filter or unit applies to them.")
    return [link.comparison for link in links_between(sources, TwoWayOptions(settings.days))]


def compare_stations(
    a: TrackFiles, b: TrackFiles, settings: LinkSettings, letters: tuple[str, str] = ("A", "B")
) -> Comparison:
    common = settings.mode == "cv"
    if settings.recipe.limits.same_ephemeris and not common:
        raise UsageError("Ephemerides can be matched only in common view.")
    signals = paired_signals(a, b, settings.codes, settings.codes_b, any_system=not common)
    pairs = [(a.signal(one), b.signal(other)) for one, other in signals]
    ends_a, ends_b = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
    _require_overlap(a.place, ends_a, b.place, ends_b)
    method = common_view if common else all_in_view
    about = describe_link(pairs, "common view" if common else "all-in-view", settings.recipe.ionosphere, letters)
    link = method([(one.tracks, other.tracks) for one, other in pairs], settings.recipe, about.name)
    codes = ", ".join(" − ".join(dict.fromkeys(end.tracks.name for end in pair)) for pair in pairs)
    link = replace(link, method=f"{link.method}, {codes}")
    comparison = _comparison(link, about, [*ends_a, *ends_b], [*a.warnings, *b.warnings], settings)
    stations = _headers(f"Station {letters[0]}", ends_a) | _headers(f"Station {letters[1]}", ends_b)
    ends = zip(letters, pairs[0], strict=True)
    tracked = tuple(TrackedEnd(letter, end, describe_end(end, settings.recipe.ionosphere)) for letter, end in ends)
    return replace(comparison, stations=stations, ends=tracked)


def _headers(heading: str, ends: Sequence[StationSignal]) -> dict[str, Header]:
    """One with the delays of every signal. A signal whose header differs in anything else has its own."""
    headers = {heading: ends[0].header}
    for end in ends[1:]:
        first, delays = headers[heading], end.header.delays
        joined = replace(delays, per_code_ns={**first.delays.per_code_ns, **delays.per_code_ns})
        if joined == replace(first.delays, per_code_ns={**delays.per_code_ns, **first.delays.per_code_ns}):
            headers[heading] = replace(first, delays=joined)
        else:
            headers[f"{heading}, {end.tracks.name}"] = end.header
    return headers


def clock_offset(
    sources: Sequence[Path | CggttsFile], settings: LinkSettings = DEFAULTS, navigation: Sequence[Path] = ()
) -> Comparison:
    """The station's reference − system time, or − broadcast UTC if RINEX navigation files are given.

    One constellation is used: the first of `settings.codes`, or else of GPS, Galileo, BeiDou and GLONASS.
    """
    station = TrackFiles(sources, settings.days)
    signal = chosen_signals(station, settings.codes)[0]
    comparison = station_offset(station, signal, settings)
    if not navigation:
        return comparison
    from .broadcast import BroadcastUtc

    return BroadcastUtc(navigation).applied_to(comparison, signal[0])


def against_reference(source: End, reference: End | None, settings: LinkSettings = DEFAULTS) -> Comparison:
    """A clock − the reference if that is given. Otherwise what a series file holds, or the clock − GNSS time."""
    if reference is not None:
        return compare(source, reference, settings)
    if isinstance(source, Comparison) and settings == DEFAULTS:
        return source  # as it stands, for it knows its stations and its tracks
    if not isinstance(source, Sequence):
        refuse_idle(settings, source)
    return as_link(source, settings, settings.column)


def station_offset(station: TrackFiles, signal: Signal, settings: LinkSettings) -> Comparison:
    end = station.signal(signal)
    about = describe_end(end, settings.recipe.ionosphere)
    link = against_system(end.tracks, settings.recipe, about.name)
    comparison = _comparison(
        replace(link, method=f"{link.method}, {end.tracks.name}"), about, [end], station.warnings, settings
    )
    return replace(comparison, stations={"Station": end.header}, ends=(TrackedEnd("the station", end, about),))


def _comparison(
    link: Link, about: Description, ends: Sequence[StationSignal], warnings: Sequence[str], settings: LinkSettings
) -> Comparison:
    of_ends = [warning for end in ends for warning in end.warnings]
    every = dict.fromkeys([*warnings, *about.caveats, *of_ends, *link.series.warnings])
    inputs = dict.fromkeys(file.path for end in ends for file in end.files)
    link = replace(link, series=replace(link.series, warnings=tuple(every), description=about))
    return Comparison(link, tuple(inputs), _describe(settings))


def _require_overlap(a: str, ends_a: Sequence[StationSignal], b: str, ends_b: Sequence[StationSignal]) -> None:
    span_a, span_b = _span(ends_a), _span(ends_b)
    if span_a.last < span_b.first or span_b.last < span_a.first:
        raise DataError(f"There are no common tracks, because the days differ: {a} covers {span_a} and {b} {span_b}.")


def _span(ends: Sequence[StationSignal]) -> Days:
    days = [int(mjd) for end in ends for mjd in end.tracks.tracks["mjd"][[0, -1]]]
    return Days(min(days), max(days))


def _describe(settings: LinkSettings) -> dict[str, str]:
    recipe, limits = settings.recipe, settings.recipe.limits

    def limit(value: float, pattern: str) -> str:
        return pattern.format(value) if math.isfinite(value) and value else "none"

    described = {
        "Days": str(settings.days),
        "Weights": "sin² of the elevation" if recipe.elevation_weights else "equal",
        "Ionosphere": recipe.ionosphere.replace("-", " "),
        "Elevation mask": limit(limits.min_elevation_deg, "{:g}°"),
        "Least track length": limit(limits.min_length_s, "{} s"),
        "Limit on DSG": limit(limits.max_dsg_ns, "{:g} ns"),
        "Outlier rejection": limit(limits.outlier_sigmas, "beyond {:g} robust standard deviations"),
        "Satellites": ", ".join(limits.satellites),
        "Satellites excluded": ", ".join(limits.excluded),
        "Ephemeris": "the same at both ends" if limits.same_ephemeris else "",
    }
    return {name: value for name, value in described.items() if value}

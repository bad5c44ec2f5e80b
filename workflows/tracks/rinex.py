"""RINEX or raw files in: CGGTTS files, or the antenna's position, out."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Final

import numpy as np

from ...core.delays import Delays
from ...core.errors import DataError, UsageError
from ...core.navigation import Navigation
from ...core.observations import Observations, Position
from ...core.satellites import SYSTEM_NAMES
from ...core.time import SECOND, gps_day, iso, nearest_multiple
from ...core.utc import LeapTable, installed_leap_table
from ...formats.files import write_file
from ...gnss.codes import SIGNALS
from ...gnss.geodesy import antenna_position
from ...timing.tracks.agreement import wrong_position
from ...timing.tracks.codes import TrackCode, delays_for, possible_codes
from ...timing.tracks.compute import Reason, TrackSet
from ...timing.tracks.schedule import TRACK_LENGTH, scheduled_starts
from ..captures.records import Selection, is_capture, read_receiver_files
from .files import CggttsFiles, FileFacts, make_cggtts

_SAME_SITE_M: Final = 300.0
_SUSPECT_SPREAD_S: Final = 40e-9


def read_records(
    observation_files: Sequence[Path], navigation_files: Sequence[Path], codes: Sequence[str] = ()
) -> tuple[Observations, Navigation]:
    """One receiver's pseudoranges, as far as these codes need them, and the navigation data."""
    signals = [one for request in codes for code in possible_codes(request) for one in code.signals]
    signals = signals or list(SIGNALS.values())
    warnings: list[str] = []
    observation_files, navigation_files = (
        _not_empty(files, warnings) for files in (observation_files, navigation_files)
    )
    systems = "".join({signal.system for signal in signals})
    names = {f"C{signal.band}{attribute}" for signal in signals for attribute in signal.attributes}
    parts, navigation = read_receiver_files(observation_files, navigation_files, Selection(systems, codes=names))
    if not (navigation_files or len(navigation)):
        if not is_capture(parts[-1][0]):
            raise UsageError("RINEX observations need --nav with their navigation file.")
        raise DataError.at(parts[-1][0], None, "it holds no whole ephemeris; give a navigation file with --nav.")
    warnings += check_one_site(parts)
    joined = Observations.join(sorted((part for _, part in parts), key=lambda part: part.times[:1].tolist()))
    if not len(joined):
        wanted = f"for {', '.join(codes)}" if codes else "of a constellation that gives tracks"
        raise DataError.at(observation_files[0], None, f"there are no pseudoranges {wanted}.")
    return replace(joined, warnings=(*joined.warnings, *warnings)), navigation


def cggtts_from_rinex(
    observation_files: Sequence[Path],
    navigation_files: Sequence[Path],
    folder: Path | None,
    position: Position | None,
    delays: Delays,
    facts: FileFacts,
    codes: Sequence[str] = (),
    correct: Callable[[CggttsFiles, Navigation], CggttsFiles] | None = None,
    *,
    mjd: int | None = None,
) -> CggttsFiles:
    """The files of one day, or of every day that the observations cover; written if there is a `folder`.

    What `facts` leaves empty comes from the observations' header.
    """
    facts.file_name("G", True, 0)  # a bad name is refused before the work
    if unknown := [name for name in delays.per_code_ns if name not in SIGNALS]:
        raise UsageError(f"{unknown[0]!r} is not a signal. The signals are {', '.join(SIGNALS)}.")
    observations, navigation = read_records(observation_files, navigation_files, codes)
    warnings = [*observations.warnings, *navigation.warnings]
    site, leaps = observations.site, installed_leap_table()
    position = position or _header_position(observations, observation_files[0], warnings)
    facts = replace(
        facts,
        lab=facts.lab or site.marker,
        receiver=facts.receiver or f"{site.receiver_type} {site.receiver_serial}".strip(),
        reference=facts.reference or "RECEIVER CLOCK",
        channels=facts.channels or _most_satellites(observations),
    )
    # A RINEX day opens some seconds before the UTC day does: those belong to the last track of the day before.
    first, last = (nearest_multiple(int(tag), SECOND) for tag in observations.times[[0, -1]])
    window = int(leaps.instants(gps_day(first))), last + SECOND
    if mjd is not None:
        window = int(leaps.instants(mjd)), int(leaps.instants(mjd + 1))
    made = make_cggtts(observations, navigation, position, delays, facts, codes, leaps, window=window)
    if not made.contents:
        raise DataError.at(observation_files[0], None, _why_no_track(made, first, last))
    for code in made.tracks.codes:
        _check_pair_delays(code, delays)
    if correct is not None:
        made = correct(made, navigation)
    if folder is not None:
        for name, content in made.contents.items():
            write_file(folder / name, content)
    warnings += [
        *made.warnings,
        *_unused_codes_and_delays(made, delays),
        *_cut_at_midnight(observations, window, leaps),
        *_doubt_position(made.tracks),
    ]
    if gps_day(last) > leaps.expires_mjd:
        warnings.append("The leap-second table ends before these data; upgrade the package astropy-iers-data.")
    return replace(made, warnings=tuple(warnings))


def check_one_site(parts: Sequence[tuple[Path, Observations]]) -> list[str]:
    (first_path, first), *others = parts
    warnings = []
    for path, part in others:
        here, there = antenna_position(first.site), antenna_position(part.site)
        if here and there and math.dist(here, there) > _SAME_SITE_M:
            raise DataError.at(path, None, f"its antenna is {math.dist(here, there):.0f} m from that of {first_path}.")
        if (part.site.marker, part.site.receiver_serial) != (first.site.marker, first.site.receiver_serial):
            warnings.append(f"{path} names another marker or receiver than {first_path}; they are taken as one.")
    return warnings


def _not_empty(paths: Sequence[Path], warnings: list[str]) -> Sequence[Path]:
    """Converters leave an empty file for an hour or a constellation without data. If all are, the reader says so."""
    empty = [path for path in paths if path.is_file() and not path.stat().st_size]
    if len(empty) == len(paths):
        return paths
    warnings += [f"{path}: the file is empty, and was left out." for path in empty]
    return [path for path in paths if path not in empty]


def _header_position(observations: Observations, path: Path, warnings: list[str]) -> Position:
    found = antenna_position(observations.site)
    if found is None:
        raise DataError.at(path, None, "the header has no position; give --position, which `refsys survey` can find.")
    x, y, z = (round(value, 3) for value in found)  # as the CGGTTS header will state it
    warnings.append(
        f"No --position is given, so the RINEX header's approximate position plus its antenna height is used: "
        f"{x:.3f} {y:.3f} {z:.3f}. An error of 1 m there moves tracks by up to 3 ns."
    )
    return x, y, z


def _most_satellites(observations: Observations) -> int:
    """RINEX does not state the receiver's channels, but it has at least these."""
    return int(np.bincount(np.concatenate([table.epoch for table in observations.systems.values()])).max())


def _why_no_track(made: CggttsFiles, first: int, last: int) -> str:
    span = f"from {iso(first)} to {iso(last)}"
    left_out = made.tracks.left_out
    if set(left_out) == {Reason.NO_EPHEMERIS}:
        return f"no track can be made: the navigation data have no ephemeris for the observations {span}."
    counts = ", ".join(f"{count} {reason}" for reason, count in left_out.most_common())
    if counts or not made.warnings:
        return f"no track can be made {span}: " + (f"{counts}." if counts else "no scheduled track lies in that time.")
    return f"no track can be made. {' '.join(made.warnings)}"


def _check_pair_delays(code: TrackCode, delays: Delays) -> None:
    """One delay without its partner is a slip, and the combination would magnify it."""
    given = delays_for([code], delays).per_code_ns
    if given and (lacking := [signal.name for signal in code.signals if signal.name not in given]):
        raise DataError(f"{code.name} has {delays.form} DLY for {next(iter(given))} but not for {lacking[0]}.")


def _unused_codes_and_delays(made: CggttsFiles, delays: Delays) -> list[str]:
    tracks, codes = made.tracks.tracks, made.tracks.codes
    warnings = [
        f"{code.name} gave no track."
        for code in codes
        if not ((tracks["system"] == code.system) & (tracks["code"] == code.frc)).any()
    ]
    for system in dict.fromkeys(code.system for code in codes):
        own = [code for code in codes if code.system == system]
        given = [name for name in delays.per_code_ns if SIGNALS[name].system == system]
        if given and not delays_for(own, delays).per_code_ns:
            used = ", ".join(code.name for code in own)
            warnings.append(f"The delay of {', '.join(given)} is not used: {SYSTEM_NAMES[system]} tracks are {used}.")
    return warnings


def _cut_at_midnight(observations: Observations, window: tuple[int, int], leaps: LeapTable) -> list[str]:
    starts = scheduled_starts(*window, leaps)
    midnights = leaps.instants(leaps.days(starts)[0] + 1)
    at_start, at_midnight, at_end = (
        np.searchsorted(observations.times, edge) for edge in (starts, midnights, starts + TRACK_LENGTH)
    )
    cut = (starts + TRACK_LENGTH > midnights) & (at_midnight > at_start) & (at_end == at_midnight)
    return [
        f"The track at {leaps.label(start).iso()} UTC runs into the next day, whose observations are not given."
        for start in starts[cut].tolist()
    ]


def _doubt_position(track_set: TrackSet) -> list[str]:
    """By the code with most tracks. Satellites seen together measure one clock, unless the position is wrong."""
    tracks = track_set.tracks
    by_code = {one: tracks[(tracks["system"] == one.system) & (tracks["code"] == one.frc)] for one in track_set.codes}
    code = max(by_code, key=lambda one: (one.system == "G" and len(by_code[one]) > 0, len(by_code[one])))
    own = by_code[code]
    differences = np.sort(np.abs(np.diff(own["refsys"])[np.diff(own["start_s"]) == 0]))
    spread = differences[len(differences) // 2] if len(differences) else 0.0
    error = wrong_position(own, code.ionosphere_free)
    if not error and spread < _SUSPECT_SPREAD_S:
        return []
    cause = f", and {error}" if error else ""
    return [
        f"Satellites seen together differ by {spread * 1e9:.0f} ns{cause}: check the position with `refsys survey`."
    ]

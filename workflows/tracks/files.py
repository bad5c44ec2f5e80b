"""Records in, CGGTTS files out. The station daemon and `refsys cggtts make` share this."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Final

import numpy as np

from ...core.arrays import Table
from ...core.delays import Delays
from ...core.display import readable
from ...core.errors import DataError
from ...core.navigation import Navigation
from ...core.observations import Observations, Position
from ...core.satellites import SYSTEM_NAMES
from ...core.time import date_of_mjd
from ...core.utc import LeapTable, installed_leap_table
from ...core.version import VERSION
from ...formats.cggtts.header import CHANNEL_DELAYS_APPLIED, MODERN_GROUP_DELAYS, NO_IMS, UNCALIBRATED, Header
from ...formats.cggtts.names import bipm_name
from ...formats.cggtts.writer import format_cggtts
from ...formats.text import header_text
from ...timing.tracks.codes import TrackCode, channel_delays_for, choose_codes, delays_for
from ...timing.tracks.compute import TrackSet, compute_tracks

# The most by which a satellite's own group delay differs from what stands in for it, in the broadcasts of 2023-071.
# That day has no GPS L1C, which is taken to be like C1.
_NOMINAL_ERROR_NS: Final = {
    "GPS:C1": 2.0,
    "GPS:L1C": 2.0,
    "GPS:C2": 2.1,
    "GPS:L5": 10.9,
    "BDS:B1C": 7.0,
    "BDS:B2a": 26.6,
    "QZS:C1": 0.1,
    "QZS:L1C": 1.2,
    "QZS:C2": 0.2,
    "QZS:L5": 3.7,
}


@dataclass(frozen=True)
class FileFacts:
    """What names and headers say that the tracks cannot."""

    lab: str = ""
    lab_code: str = ""
    """The BIPM's two letters for the laboratory; by default the first two of `lab`."""
    receiver: str = ""
    receiver_id: str = ""
    reference: str = ""
    """The clock that the tracks measure."""
    comments: tuple[str, ...] = ()
    channels: int = 0
    frame: str = "ITRF"
    revision_date: str = ""
    """By default each file's own day, so that making it again gives the same bytes."""
    lapsed: tuple[str, ...] = ()
    """What has changed since the delays were found. They are still applied, but count as uncalibrated."""

    def file_name(self, system: str, ionosphere_free: bool, mjd: int) -> str:
        lab_code = self.lab_code or re.sub(r"[^A-Za-z0-9]", "", header_text(self.lab))[:2].ljust(2, "X")
        return bipm_name(system, ionosphere_free, lab_code, self.receiver_id, mjd)


@readable
@dataclass(frozen=True)
class CggttsFiles:
    contents: Mapping[str, bytes]
    """By BIPM name: a file for each day, constellation, and single or dual frequency."""
    tracks: TrackSet
    warnings: tuple[str, ...]
    folder: Path | None = None
    """Where they were written, if they were."""


def make_cggtts(
    observations: Observations,
    navigation: Navigation,
    position: Position,
    delays: Delays,
    facts: FileFacts,
    codes: Sequence[str] = (),
    leaps: LeapTable | None = None,
    *,
    window: tuple[int, int] | None = None,
) -> CggttsFiles:
    """`choose_codes`, `compute_tracks` and `cggtts_files` in one call."""
    warnings: list[str] = []
    chosen = choose_codes(observations, navigation, codes, delays, warnings)
    table = leaps or installed_leap_table()
    tracks = compute_tracks(observations, navigation, position, delays, chosen, table, window=window)
    files = cggtts_files(tracks, position, delays, facts)
    # Unlike a station, the caller can fetch another navigation file, and so is told of the milder cases too.
    lacking = {name for name, _, known in tracks.group_delays if not known}
    mild = [one for one in chosen if lacking & {signal.name for signal in one.modern_signals} and _bias_ns(one) >= 1]
    warnings += [*files.warnings, *map(_without_group_delays, mild)]
    return replace(files, warnings=tuple(dict.fromkeys(warnings)))


def cggtts_files(track_set: TrackSet, position: Position, delays: Delays, facts: FileFacts) -> CggttsFiles:
    """The files of tracks that were computed with this position and these delays."""
    contents: dict[str, bytes] = {}
    warnings = list(track_set.warnings)
    tracks = track_set.tracks
    for system, dual in sorted({(code.system, code.ionosphere_free) for code in track_set.codes}):
        codes = [code for code in track_set.codes if (code.system, code.ionosphere_free) == (system, dual)]
        if dual and len(codes) > 1:
            raise DataError(f"{codes[0].name} and {codes[1].name} cannot share a file: both are {codes[0].frc}.")
        own = tracks[(tracks["system"] == system) & np.isin(tracks["code"], [code.frc for code in codes])]
        for mjd in sorted(set(own["mjd"].tolist())):
            models = {source for *key, source in track_set.ionosphere_models if key == [system, mjd] and not dual}
            group_delays = {(name, known) for name, day, known in track_set.group_delays if day == mjd}
            notes = [*_ionosphere_notes(system, models, warnings), *_group_delay_notes(codes, group_delays, warnings)]
            notes += _channel_notes(codes, delays, warnings)
            stated = _stated_delays(codes, delays, warnings)
            if facts.lapsed:
                stated = replace(stated, cal_id="NA", uncalibrated=True)
                notes.append(f"{UNCALIBRATED}: THE DELAYS WERE FOUND WITH ANOTHER {', '.join(facts.lapsed).upper()}")
            header = Header(
                lab=facts.lab,
                receiver=f"{facts.receiver} refsys {VERSION}".strip(),
                position_m=position,
                delays=stated,
                reference=facts.reference,
                revision_date=facts.revision_date or date_of_mjd(mjd).isoformat(),
                channels=facts.channels or _most_at_once(tracks[tracks["mjd"] == mjd]),
                ims=(facts.receiver or "RECEIVER") if dual else NO_IMS,
                frame=facts.frame,
                comments=(*facts.comments, *notes),
            )
            contents[facts.file_name(system, dual, mjd)] = format_cggtts(header, own[own["mjd"] == mjd]).encode()
    return CggttsFiles(contents, track_set, tuple(dict.fromkeys(warnings)))


def _most_at_once(tracks: Table) -> int:
    """Where the receiver's channels are not known, it has at least these."""
    return int(np.unique(tracks["start_s"], return_counts=True)[1].max())


def _stated_delays(codes: Sequence[TrackCode], delays: Delays, warnings: list[str]) -> Delays:
    """The delays as applied, under the names of the signals that were really used."""
    given = delays_for(codes, delays).per_code_ns
    names = dict.fromkeys(signal.name for code in codes for signal in code.signals)
    warnings += [
        f"{name} has no delay of its own, so it takes the one given for the P code that it stands in for."
        for name in given
        if name not in delays.per_code_ns
    ]
    missing = [f"{delays.form} DLY of {name}" for name in names if name not in given]
    missing += ["CAB DLY"] * (delays.form == "INT" and delays.cable_ns is None)
    missing += ["REF DLY"] * (delays.form != "TOT" and delays.reference_ns is None)
    if missing:
        system = SYSTEM_NAMES[codes[0].system]
        warnings.append(f"The {system} tracks are marked uncalibrated: zero is used for {', '.join(missing)}.")
    return replace(
        delays,
        per_code_ns={name: given.get(name, 0.0) for name in names},
        cal_id="NA" if missing else delays.cal_id,
        uncalibrated=bool(missing),
    )


def _channel_notes(codes: Sequence[TrackCode], delays: Delays, warnings: list[str]) -> list[str]:
    applied = [code for code in codes if channel_delays_for(code, delays)]
    warnings += [
        f"No channel delays are applied to {code.name}: they are given only for {', '.join(delays.glonass_channel_ns)}."
        for code in codes
        if code.system == "R" and delays.glonass_channel_ns and code not in applied
    ]
    words = " ".join(signal.word for code in applied for signal in code.signals)
    return [f"{CHANNEL_DELAYS_APPLIED} TO {words}"] if applied else []


def _ionosphere_notes(system: str, sources: set[str], warnings: list[str]) -> list[str]:
    notes = [f"IONOSPHERE: {SYSTEM_NAMES[source].upper()} KLOBUCHAR MODEL" for source in sorted(sources) if source]
    if "" in sources:
        notes.append("NO IONOSPHERE MODEL WHERE MDIO = 0")
        warnings.append(
            f"The navigation data hold no Klobuchar model for some or all single-frequency {SYSTEM_NAMES[system]} "
            "tracks; those have MDIO = 0 and keep the ionosphere's delay."
        )
    return notes


def _group_delay_notes(codes: Sequence[TrackCode], used: set[tuple[str, bool]], warnings: list[str]) -> list[str]:
    """The ephemerides' own group delay is nearly right for L2C and L1C, so their lack needs no note."""
    notes = []
    for code in codes:
        if nominal := [one for one in code.signals if not one.group_delay_known and (one.name, False) in used]:
            warnings.append(_without_group_delays(code))
            notes += [f"NOMINAL {signal.word} GROUP DELAY" for signal in nominal]
    sent = dict.fromkeys(one.word for code in codes for one in code.modern_signals if (one.name, True) in used)
    return notes + [f"{MODERN_GROUP_DELAYS} OF {' '.join(sent)}"] * bool(sent)


def _without_group_delays(code: TrackCode) -> str:
    names = " and ".join(signal.name for signal in code.modern_signals)
    return (
        f"The navigation data do not give the group delay of {names}, which RINEX 4 files have. Without it, "
        f"{code.name} tracks of single satellites are off by up to about {_bias_ns(code):g} ns. That cancels only in "
        "common view with tracks that were made alike."
    )


def _bias_ns(code: TrackCode) -> float:
    """To one digit."""
    own_ns = [_NOMINAL_ERROR_NS[one.name] if one in code.modern_signals else 0.0 for one in code.signals]
    return float(f"{np.abs(code.combine(list(np.diag(own_ns)))).sum():.1g}")

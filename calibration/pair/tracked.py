"""Raw differences from two receivers' CGGTTS tracks. The delays and models that were applied are undone."""

import math
from collections.abc import Sequence
from typing import Final, NamedTuple

import numpy as np

from ...core.arrays import Floats, Integers, Table
from ...core.constants import SPEED_OF_LIGHT
from ...core.delays import Delays
from ...core.errors import DataError
from ...core.robust import robust_sd
from ...core.satellites import satellite_name
from ...core.time import MINUTE, SECOND
from ...core.utc import installed_leap_table
from ...formats.cggtts.codes import delay_keys, is_ionosphere_free
from ...formats.cggtts.header import CHANNEL_DELAYS_APPLIED, PRECISE_MARK, modern_group_delay_words
from ...formats.cggtts.reader import CggttsFile, signals_of
from ...gnss.codes import SIGNALS, SYSTEM_WORDS
from ...gnss.signals import carrier_frequency
from ...timing.tracks.agreement import position_error
from .differences import Differences

_TRACK_SPACING: Final = 16 * MINUTE
_SHORTEST_S: Final = 750
_MOST_DSG_S: Final = 20e-9
_SUSPECT_POSITION_M: Final = 0.5
_FIRST_CODES: Final = ("GPS:C1", "GPS:P1", "GAL:E1", "BDS:B1I", "BDS:B1C")


class _Kind(NamedTuple):
    """One FRC can stand for several pairs of codes; the header's delay line tells which."""

    system: str
    frc: str
    codes: tuple[str, ...]

    def __str__(self) -> str:
        return f"{SYSTEM_WORDS[self.system]}:{self.frc}"


def tracked_differences(
    reference: Sequence[CggttsFile], visited: Sequence[CggttsFile], mask_deg: float, warnings: list[str]
) -> tuple[dict[str, Differences], float]:
    """By code, and by ionosphere-free FRC such as GPS:L3P; and the metres by which wrong positions move them."""
    ours, theirs = _by_kind(reference), _by_kind(visited)
    pairs = [(one, other) for one in ours for other in theirs if one[:2] == other[:2]]
    pairs = [(one, other) for one, other in pairs if one == other or (one not in theirs and other not in ours)]
    if not pairs:
        offered = (", ".join(dict.fromkeys(map(str, kinds))) for kinds in (ours, theirs))
        raise DataError("The receivers share no signal: the reference has {}, and the other {}.".format(*offered))
    codes: dict[str, Differences] = {}
    position_effect_m = 0.0
    # Pairs come first, so that both codes of a combination rest on the same tracks.
    for one, other in sorted(pairs, key=lambda pair: not is_ionosphere_free(pair[0].frc)):
        _require_one_time_scale([*ours[one], *theirs[other]])
        if _unlike_group_delays([*ours[one], *theirs[other]], one):
            warnings.append(
                f"{one} is left out: only some of its files have the satellites' group delays of the modernised "
                "messages. Make both receivers' tracks with one navigation file, or use RINEX."
            )
            continue
        (tracks, our_ns), (others, their_ns) = _raw(ours[one], one, warnings), _raw(theirs[other], other, warnings)
        shared = [code for code in our_ns if code in their_ns and (one == other or code in SIGNALS)]
        if one != other:
            warnings.append(
                f"{one} is made of {' and '.join(one.codes)} in the reference but of {' and '.join(other.codes)} in "
                f"the other, so {'only ' + shared[0] if shared else 'nothing'} can be compared."
            )
        _, first, second = np.intersect1d(_keys(tracks), _keys(others), return_indices=True)
        high = tracks["elevation"][first] >= math.radians(mask_deg)
        matched, first, second = tracks[first[high]], first[high], second[high]
        for code in shared:
            # A second pair under one FRC is named by its codes.
            name = f"{one.codes[0]}+{one.codes[-1][4:]}" if code in codes and code not in SIGNALS else code
            values_ns = their_ns[code][second] - our_ns[code][first]
            found, effect_m = _differences(matched, values_ns, code, [] if name in codes else warnings)
            position_effect_m = max(position_effect_m, 0.0 if name in codes else effect_m)
            if len(found) and _disagree(kept := codes.setdefault(name, found), found):
                warnings.append(
                    f"{name} is given as {kept.difference_ns:.1f} ns, but the {one.frc} tracks of "
                    f"{' and '.join(one.codes)} make it {found.difference_ns:.1f} ns; calibrate those files apart."
                )
    return codes, position_effect_m


def _require_one_time_scale(files: Sequence[CggttsFile]) -> None:
    """Precise products move REFSYS by some nanoseconds, and that cannot be undone."""
    kinds = {"".join(mark for mark in file.header.corrections if PRECISE_MARK in mark): file.path for file in files}
    if len(kinds) > 1:
        found = "; ".join(f"{path}: {mark or 'broadcast orbits and clocks'}" for mark, path in kinds.items())
        raise DataError(f"The tracks are on different time scales ({found}); give uncorrected ones for both receivers.")


def _unlike_group_delays(files: Sequence[CggttsFile], kind: _Kind) -> bool:
    words = {code.partition(":")[2] for code in kind.codes}
    return len({modern_group_delay_words(file.header) & words for file in files}) > 1


def _disagree(one: Differences, other: Differences) -> bool:
    apart_ns = abs(one.difference_ns - other.difference_ns)
    return apart_ns > 1.0 and apart_ns > 3 * math.hypot(one.standard_error_ns, other.standard_error_ns)


def _by_kind(files: Sequence[CggttsFile]) -> dict[_Kind, list[CggttsFile]]:
    kinds: dict[_Kind, list[CggttsFile]] = {}
    for file in files:
        for system, frc in signals_of(file.tracks):
            kinds.setdefault(_Kind(system, frc, delay_keys(system, frc, file.header.delays.per_code_ns)), []).append(
                file
            )
    return kinds


def _raw(files: Sequence[CggttsFile], kind: _Kind, warnings: list[str]) -> tuple[Table, dict[str, Floats]]:
    """The usable tracks, and for each code their values in ns with nothing applied; NaN where it cannot be had."""
    parts: list[tuple[Table, dict[str, Floats]]] = []
    for file in files:
        tracks = file.tracks[(file.tracks["system"] == kind.system) & (file.tracks["code"] == kind.frc)]
        tracks = tracks[(tracks["length_s"] >= _SHORTEST_S) & ~(tracks["dsg"] > _MOST_DSG_S)]
        if "USED EARLIER DELAYS" in " ".join(file.header.comments):
            warnings.append(f"{file.path} is left out: its delays changed during the day.")
        elif kind.system == "R" and CHANNEL_DELAYS_APPLIED in " ".join(file.header.comments):
            warnings.append(f"{file.path} is left out: its delays by GLONASS channel cannot be undone; use RINEX.")
        else:
            parts.append((tracks, _undone(tracks, kind, file.header.delays)))
    joined = np.concatenate([files[0].tracks[:0], *(tracks for tracks, _ in parts)])
    _, first, index = np.unique(_keys(joined), return_index=True, return_inverse=True)
    if np.count_nonzero(np.abs(joined["refsys"] - joined["refsys"][first][index]) > 1e-12) > 0.1 * len(joined):
        raise DataError(
            f"{files[0].path} and others give different values for the same {kind} tracks; name one receiver's files."
        )
    return joined, {
        code: np.concatenate([values.get(code, np.full(len(tracks), np.nan)) for tracks, values in parts])
        for code in dict.fromkeys(code for _, values in parts for code in values)
    }


def _undone(tracks: Table, kind: _Kind, delays: Delays) -> dict[str, Floats]:
    system, frc, keys = kind
    # What a header does not state was not applied.
    shared_ns = (delays.cable_ns or 0.0) * (delays.form == "INT") - (delays.reference_ns or 0.0) * (
        delays.form != "TOT"
    )
    totals_ns = [delays.per_code_ns.get(key, 0.0) + shared_ns for key in keys]
    clock_ns = (tracks["refsys"] + np.nan_to_num(tracks["mdtr"])) * 1e9
    if not is_ionosphere_free(frc):
        return {keys[0]: clock_ns + np.nan_to_num(tracks["mdio"]) * 1e9 + totals_ns[0]}
    name = str(kind)
    if len(keys) < 2 or not all(key in SIGNALS for key in keys):
        return {name: clock_ns + totals_ns[0]} if len(set(totals_ns)) == 1 else {}
    ratio = (carrier_frequency(system, SIGNALS[keys[0]].band) / carrier_frequency(system, SIGNALS[keys[1]].band)) ** 2
    return {
        keys[0]: clock_ns + tracks["msio"] * 1e9 + totals_ns[0],
        keys[1]: clock_ns + ratio * tracks["msio"] * 1e9 + totals_ns[1],
        name: clock_ns + totals_ns[0] + (totals_ns[0] - totals_ns[1]) / (ratio - 1),
    }


def _keys(tracks: Table) -> Integers:
    return np.asarray((tracks["mjd"].astype(np.int64) * 86_400 + tracks["start_s"]) * 1000 + tracks["number"])


def _differences(tracks: Table, values_ns: Floats, code: str, warnings: list[str]) -> tuple[Differences, float]:
    times = installed_leap_table().instants(tracks["mjd"], (tracks["start_s"].astype(np.int64) + 390) * SECOND)
    known = np.isfinite(values_ns)
    numbers = tracks["number"].astype(np.int64)
    found = Differences(times, numbers, values_ns, tracks["elevation"], _TRACK_SPACING, "mean").rows(known)
    departures = found.departures_ns
    good = np.abs(departures) <= max(2.0, 6 * robust_sd(departures))
    if (apart := ~np.isin(found.numbers, found.numbers[good])).any():
        names = " ".join(satellite_name(tracks["system"][0], number) for number in np.unique(found.numbers[apart]))
        warnings.append(f"{code} leaves out {names}: {np.median(departures[apart]):+.1f} ns from the other satellites.")
    judged = code in _FIRST_CODES and np.count_nonzero(good) >= 100
    return found.rows(good), _position_effect_m(tracks[known][good], departures[good], code, warnings) if judged else 0


def _position_effect_m(tracks: Table, departures_ns: Floats, code: str, warnings: list[str]) -> float:
    """Tracks were made with the headers' positions. An error in those shows as a pattern over the sky."""
    error = position_error(tracks, departures_ns * 1e-9)
    if error is None or error.explained < 0.1:
        return 0.0
    if error.size_m >= _SUSPECT_POSITION_M:
        warnings.append(
            f"{code}: the headers' positions seem to be {error.size_m:.1f} m off relative to each other, which moves "
            f"the difference by {error.effect_s * 1e9:+.1f} ns. That is counted in the uncertainty; RINEX would allow "
            "the baseline to be solved."
        )
    return abs(error.effect_s) * SPEED_OF_LIGHT

"""From observations to ionosphere-free code and phase, with the slips that show without any geometry."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Final

import numpy as np

from ...core.arrays import Flags, Floats, Instants, Integers, Strings
from ...core.constants import SPEED_OF_LIGHT
from ...core.errors import DataError, UsageError
from ...core.observations import HALF_CYCLE_UNRESOLVED, LOST_LOCK, Observations, SystemObservations
from ...core.robust import own_group_medians
from ...core.satellites import satellite_name
from ...core.time import MILLISECOND, SECOND
from ...gnss.precise.biases import CLOCK_CODES
from ...gnss.signals import carrier_frequency
from ..tracks.codes import TrackCode, delays_for, possible_codes
from ._rows import Notes, Rows
from ._steps import ambiguity_breaks
from .inputs import PppSettings

_DEFAULT_CODES: Final = ("L3P", "L3E")
_PHASE_ATTRIBUTES: Final = "CWPYDQLXSIB"  # the preferred one first
_LEAST_SHARE: Final = 0.5  # of the best-observed alternative, for a preferred code to be taken
_TAG_SLACK: Final = 20 * MILLISECOND
_SMOOTH_M: Final = 0.04  # one cycle on both frequencies moves the geometry-free phase by 0.054 m
_LIGHT_MILLISECOND: Final = SPEED_OF_LIGHT / 1000


@dataclass(frozen=True)
class Measurements(Rows):
    """In order of satellite, then time. Ranges are in metres."""

    satellite: Strings
    system: Integers
    """Index into the solution's codes."""
    epoch: Integers
    time: Instants
    code: Floats
    phase: Floats
    lock: Integers
    """Rows that share this number have no known slip between them."""
    wide_lane: Floats
    """The Melbourne-Wübbena combination, in cycles."""


def candidates(requests: Sequence[str]) -> list[list[TrackCode]]:
    """For each request, the pairs of signals that would serve, the preferred one first."""
    found = []
    for request in requests or _DEFAULT_CODES:
        pairs = [code for code in possible_codes(request) if code.ionosphere_free and code.system in CLOCK_CODES]
        if not pairs:
            raise UsageError(f"{request!r} is not a pair of GPS or Galileo signals, such as L3P, L3E or GAL:E1+E5b.")
        found.append(pairs)
    if len({pairs[0].system for pairs in found}) < len(found):
        raise UsageError("Give one code for each constellation.")
    return found


def choose_codes(observations: Observations, settings: PppSettings) -> list[TrackCode]:
    """Of the pairs that are well observed, one whose delays are given comes first."""
    chosen = []
    for pairs in candidates(settings.codes):
        table = observations.systems.get(pairs[0].system)
        counts = [0 if table is None else observed_count(table, code) for code in pairs]
        usable = [code for code, count in zip(pairs, counts, strict=True) if count > _LEAST_SHARE * max(counts)]
        if usable:
            chosen.append(max(usable, key=lambda code: len(delays_for([code], settings.delays).per_code_ns) == 2))
        elif settings.codes:
            raise DataError(f"The observations do not hold code and carrier phase of {pairs[0].name}.")
    if not chosen:
        raise DataError("PPP needs code and carrier phase on two frequencies of GPS or Galileo, and there are none.")
    return chosen if settings.codes or settings.fixing else chosen[:1]


def frequencies(code: TrackCode) -> list[float]:
    return [carrier_frequency(code.system, signal.band) for signal in code.signals]


def rinex_codes(table: SystemObservations, code: TrackCode) -> list[str]:
    """The pseudoranges that mostly measure its two signals."""
    names = [[f"C{signal.band}{attribute}" for attribute in signal.attributes] for signal in code.signals]
    return [max(own, key=lambda name: np.isfinite(table.values.get(name, np.nan)).sum()) for own in names]


def thinned(times: Instants, interval_s: int) -> Flags:
    """The first epoch of each interval."""
    return np.diff((times + _TAG_SLACK) // (interval_s * SECOND), prepend=-1) > 0


def measurements(
    observations: Observations, codes: Sequence[TrackCode], settings: PppSettings, notes: Notes
) -> Measurements:
    kept = thinned(observations.times, settings.interval_s)
    parts, locks = [], 0
    for index, code in enumerate(codes):
        part = _of_system(observations.systems[code.system], observations.times, kept, code, settings.fixing, notes)
        parts.append(replace(part, system=part.system + index, lock=part.lock + locks))
        locks += int(part.lock.max(initial=0)) + 1
    return Measurements.join(parts)


def _of_system(
    table: SystemObservations, times: Instants, kept: Flags, code: TrackCode, fixing: bool, notes: Notes
) -> Measurements:
    table = table.rows(np.argsort(table.number, kind="stable"))
    first_hz, second_hz = frequencies(code)
    code1, code2 = (signal.pseudoranges(table) for signal in code.signals)
    (cycles1, flags1), (cycles2, flags2) = (carrier(table, signal.band, fixing) for signal in code.signals)
    phase1, phase2 = cycles1 * (SPEED_OF_LIGHT / first_hz), cycles2 * (SPEED_OF_LIGHT / second_hz)
    flags, wanted = flags1 | flags2, kept[table.epoch]
    # Counted before the thinning, so that a loss of lock between two kept epochs is not missed.
    lost = (flags & LOST_LOCK > 0) & ~_spliced(table, flags & LOST_LOCK > 0, phase1 - phase2)
    lock = np.cumsum(lost | (np.diff(table.number, prepend=-1) != 0))
    lacking = np.isnan(code1 + code2 + phase1 + phase2)
    rows = np.flatnonzero(wanted)[
        notes.keep(
            {
                "a code or phase is missing": lacking[wanted],
                "half a cycle in doubt": (flags & HALF_CYCLE_UNRESOLVED > 0)[wanted],
            }
        )
    ]
    code1, code2, phase1, phase2 = (column[rows] for column in (code1, code2, phase1, phase2))
    epoch, number = table.epoch[rows], table.number[rows].astype(np.int64)
    repair = lost_milliseconds(epoch, number, code1 - phase1)
    phase1, phase2 = phase1 + repair, phase2 + repair
    wide_lane = (first_hz * phase1 - second_hz * phase2) / (first_hz - second_hz)
    wide_lane -= (first_hz * code1 + second_hz * code2) / (first_hz + second_hz)
    breaks, spikes = ambiguity_breaks(times[epoch], lock[rows], phase1 - phase2, wide_lane)
    names = np.array([satellite_name(code.system, n) for n in range(int(number.max(initial=0)) + 1)], "U3")
    found = Measurements(
        names[number],
        np.zeros(len(rows), np.int64),
        epoch,
        times[epoch],
        code.combine([code1, code2]),
        code.combine([phase1, phase2]),
        np.cumsum(breaks),
        wide_lane * ((first_hz - second_hz) / SPEED_OF_LIGHT),
    )
    return found.rows(notes.keep({"phase outlier": spikes}))


def observed_count(table: SystemObservations, code: TrackCode) -> int:
    present = np.ones(len(table), bool)
    for signal in code.signals:
        phases = [np.isfinite(values) for name, values in table.values.items() if name[:2] == "L" + signal.band]
        present &= np.isfinite(signal.pseudoranges(table)) & np.any(phases, axis=0)
    return int(present.sum())


def carrier(table: SystemObservations, band: str, one_signal: bool) -> tuple[Floats, Integers]:
    """The phases of one band and their flags. A change from one signal to another counts as a loss of lock.

    Whole cycles need `one_signal` for all satellites: two signals of a band may differ by a part of a cycle.
    """
    cycles, (flags, source) = np.full(len(table), np.nan), np.zeros((2, len(table)), np.int64)
    present = {
        name: np.isfinite(values) & (values != 0)
        for name in (f"L{band}{attribute}" for attribute in _PHASE_ATTRIBUTES)
        if (values := table.values.get(name)) is not None
    }
    # Each pass of a satellite takes the preferred signal, unless another is clearly better observed.
    stretch = np.cumsum((np.diff(table.number, prepend=-1) != 0) | (np.diff(table.epoch, prepend=0) > 120))
    stretch *= not one_signal
    best = np.zeros(len(table))
    for index, name in enumerate(present):
        count = np.bincount(stretch, present[name])[stretch]
        better = count > 1.05 * best
        best[better], source[better] = count[better], index
        cycles[better] = np.where(present[name], table.values[name], np.nan)[better]
        flags[better] = table.loss_of_lock[name][better] if name in table.loss_of_lock else 0
    return cycles, flags | (np.diff(source, prepend=0) != 0) * LOST_LOCK


def _spliced(table: SystemObservations, lost: Flags, geometry_free: Floats) -> Flags:
    """The rows at which every carrier is flagged although the phases run on, as where hourly files were joined."""
    step = np.abs(np.diff(geometry_free, prepend=np.nan))
    follows = (np.diff(table.number, prepend=-1) == 0) & (np.diff(table.epoch, prepend=-1) == 1) & np.isfinite(step)
    carriers, flagged, smooth = (
        np.bincount(table.epoch, follows & which)[table.epoch] for which in (follows, lost, step < _SMOOTH_M)
    )
    return np.asarray(follows & (carriers >= 4) & (flagged == carriers) & (smooth > carriers / 2))


def lost_milliseconds(epoch: Integers, number: Integers, code_less_phase: Floats) -> Floats:
    """What the phases lack where a receiver stepped its clock by milliseconds in the codes alone, or the reverse."""
    rank = np.unique(epoch, return_inverse=True)[1]
    later = np.flatnonzero((np.diff(number) == 0) & (np.diff(rank) == 1)) + 1
    steps = own_group_medians(rank[later], (code_less_phase[later] - code_less_phase[later - 1]) / _LIGHT_MILLISECOND)
    by_epoch = np.zeros(len(epoch))
    by_epoch[rank[later]] = np.where(np.abs(steps - np.rint(steps)) < 1e-4, np.rint(steps), 0.0)
    return np.asarray(np.cumsum(by_epoch)[rank] * _LIGHT_MILLISECOND)

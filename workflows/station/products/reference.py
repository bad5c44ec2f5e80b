"""Reference clock − receiver clock at each epoch, for each wiring.

    external clock   0
    counter          (receiver's pulse − reference's pulse + sawtooth − pulse delay) − B
    none             −B

B is the receiver's own estimate of its clock − GNSS time, by which it places its pulse. No cable's delay is
applied here: CGGTTS applies them, and RINEX holds none.
"""

from collections.abc import Sequence
from typing import Final

import numpy as np
from numpy.typing import ArrayLike

from ....core.arrays import Floats, Instants
from ....core.readings import ReceiverOutput
from ....core.time import SECOND, nanoseconds, nearest_multiple
from ....station.folder.archive.streams import Reading, Stretch
from ....station.folder.settings.instruments import ReceiverSetup
from ....timing.pulses.pairing import pair_readings
from ....timing.pulses.sawtooth import check_sawtooth, remove_sawtooth

_USUAL_LOSS: Final = 30
"""Epochs that go without a reading while a counter starts up."""


def on_external_clock(times: Instants, output: ReceiverOutput, warnings: list[str]) -> Floats:
    """NaN where the receiver said that it had lost the reference."""
    said = sorted(
        (status.time, status.external_clock)
        for status in output.statuses
        if status.time is not None and status.external_clock is not None
    )
    if not said:
        return np.zeros(len(times))
    when, locked = np.array(said, np.int64).T
    # A status can lag the event, so the one after an epoch counts as well as the one before.
    rows = np.searchsorted(when, times)
    lost = (locked[np.maximum(rows - 1, 0)] & locked[np.minimum(rows, len(when) - 1)]) == 0
    if lost.any():
        warnings.append(f"{lost.sum()} epochs were left out: the receiver was not running on the external clock.")
    return np.where(lost, np.nan, 0.0)


def solved_clock(times: Instants, output: ReceiverOutput) -> Floats:
    """B, or NaN."""
    solutions = output.clock_solutions
    return _values_at(times, [one.time for one in solutions], [one.offset_s for one in solutions])


def through_counter(
    times: Instants,
    stretch: Stretch,
    readings: Sequence[Reading],
    receiver: ReceiverSetup,
    warnings: list[str],
) -> Floats:
    """NaN where the counter's reading, the sawtooth or B is missing."""
    unknown = np.full(len(times), np.nan)
    pulse_delay_s = _pulse_delay_s(stretch, receiver, warnings)
    clock_s = solved_clock(times, stretch.output)
    solved = np.isfinite(clock_s)
    if not solved.any() and len(times) > _USUAL_LOSS:
        warnings.append("The receiver sends no clock solution, so its pulse cannot be tied to its measurements.")
    if pulse_delay_s is None or not solved.any():
        return unknown
    seconds, offsets_s = pulse_offsets(stretch, readings, receiver, pulse_delay_s, warnings)
    epoch_seconds = nearest_multiple(times - nanoseconds(np.nan_to_num(clock_s)), SECOND)
    shift_s = _values_at(epoch_seconds, seconds, offsets_s) - pulse_delay_s - clock_s
    if (missing := int(np.isnan(shift_s[solved]).sum())) > _USUAL_LOSS:
        warnings.append(f"{missing} of {len(times)} epochs were left out for want of a counter reading.")
    return shift_s


def pulse_offsets(
    stretch: Stretch, readings: Sequence[Reading], receiver: ReceiverSetup, pulse_delay_s: float, warnings: list[str]
) -> tuple[Instants, Floats]:
    """Seconds, and in each the receiver's ideal pulse − the reference's pulse."""
    own = [reading for reading in readings if reading.run == stretch.connection.get("run")]
    if not own:
        return np.empty(0, np.int64), np.empty(0)
    timed = stretch.mark_arrivals_ns >= 0
    paired = pair_readings(
        [reading.arrival_ns for reading in own],
        [reading.interval_s for reading in own],
        stretch.mark_arrivals_ns[timed],
        np.array([mark.second for mark in stretch.output.time_marks], np.int64)[timed],
        latency_s=own[-1].latency_s,
        receiver_starts=receiver.counter_start == "receiver",
        pulse_delay_s=pulse_delay_s,
    )
    if paired.wrapped.any() or (paired.doubtful & np.isfinite(paired.offsets_s)).sum() > _USUAL_LOSS:
        warnings += paired.warnings
    pulses = paired.trusted()
    if not receiver.sawtooth or not len(pulses.seconds):
        return pulses.seconds, pulses.offsets_s
    corrections = stretch.output.pulse_corrections
    named, corrections_s = [one.second for one in corrections], [one.correction_s for one in corrections]
    offsets_s, missing = remove_sawtooth(pulses.seconds, pulses.offsets_s, named, corrections_s)
    if missing.mean() > 0.5:
        warnings.append("The receiver sends no sawtooth correction for most pulses, so they keep their sawtooth.")
        return pulses.seconds, offsets_s
    if (check := check_sawtooth(pulses.seconds, pulses.offsets_s, named, corrections_s)) and check.warning:
        warnings.append(check.warning)
    return pulses.seconds[~missing], offsets_s[~missing]


def _pulse_delay_s(stretch: Stretch, receiver: ReceiverSetup, warnings: list[str]) -> float | None:
    """What the receiver said when it was set up outranks what it was asked for."""
    if (read_back := stretch.connection.get("pulse_delay_s")) is not None:
        return float(read_back)
    if receiver.pulse_delay_ns is None:
        warnings.append("The receiver did not tell the delay of its pulse; give pulse_delay_ns in station.toml.")
        return None
    return receiver.pulse_delay_ns / 1e9


def _values_at(wanted: Instants, times: ArrayLike, values: ArrayLike) -> Floats:
    known, first = np.unique(np.asarray(times, np.int64), return_index=True)
    if not len(known):
        return np.full(len(wanted), np.nan)
    rows = np.minimum(np.searchsorted(known, wanted), len(known) - 1)
    return np.where(known[rows] == wanted, np.asarray(values, np.float64)[first[rows]], np.nan)

"""Check a driver's signs with a counter between a reference's pulse and the instrument's.

A driver and its emulator can share a wrong sign, and only a second instrument shows it. An offset here is the time
of the instrument's pulse − that of the reference's, so a clock that is advanced, or runs faster, lowers it.
"""

import math
from typing import Final

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InstrumentError
from ..core.host import Deadline
from ..core.readings import PulseCorrection
from ..core.utc import installed_leap_table
from ..drivers.contracts import Check, NotTriedError, run_check
from ..drivers.roles import Counter, CounterSettings, Driver, Receiver, ReceiverSettings, Standard
from ..timing.pulses.pairing import pair_readings
from ..timing.pulses.sawtooth import check_sawtooth

_SETTLING_S: Final = 4.0
_STEP_S: Final = 100e-9
_LARGEST_STEER: Final = 1e-9
_RAMP_S: Final = 20.0
_DELAYS_S: Final = (1e-6, 2e-6)  # an OEM7 allows no more
_SAWTOOTH_S: Final = 80.0
_TOLERANCE: Final = 0.3
"""Of the expected effect. It is the sign and the unit that are in question."""


def sign_checks(driver: Driver, counter: Counter, *, steer: bool, device_starts: bool) -> list[Check]:
    witness = _Witness(counter, device_starts)
    checks = [run_check("the counter sees both pulses", witness.set_up)]
    if checks[0].outcome == "failed":
        return checks
    if isinstance(driver, Receiver):
        checks.append(run_check("a pulse delay has the right sign", lambda: _pulse_delay(driver, witness)))
        checks.append(run_check("the sawtooth has the right sign", lambda: _sawtooth(driver, witness)))
    if isinstance(driver, Standard):
        checks.append(run_check("steering has the right sign", lambda: _frequency(driver, witness, steer)))
        checks.append(run_check("a phase step has the right sign", lambda: _phase(driver, witness, steer)))
    return checks


class _Witness:
    def __init__(self, counter: Counter, device_starts: bool) -> None:
        self.counter = counter
        self.device_starts = device_starts
        self.host = counter.transport.host

    def set_up(self) -> str:
        identity = self.counter.identify()
        refused = self.counter.configure(CounterSettings()).refused
        return " ".join([f"{identity} gives an offset of {self.level_s() * 1e9:.1f} ns.", *refused])

    def intervals(self, seconds: float) -> tuple[list[int], list[float]]:
        """Arrival times and readings. The first seconds are dropped, with whatever waited unread."""
        settled, end = Deadline(self.host, _SETTLING_S), Deadline(self.host, _SETTLING_S + seconds)
        arrivals, intervals = [], []
        while not end.passed:
            if (interval := self.counter.read_interval()) is not None and settled.passed:
                arrivals.append(self.host.monotonic_ns())
                intervals.append(interval)
        if len(intervals) < 3:
            raise InstrumentError("The counter gives no readings; it needs the reference's pulse and this one.")
        return arrivals, intervals

    def level_s(self) -> float:
        return float(np.median(self._offsets_s(self.intervals(8.0)[1])))

    def slope(self) -> float:
        arrivals, intervals = self.intervals(_RAMP_S)
        return float(np.polyfit((np.array(arrivals) - arrivals[0]) / 1e9, self._offsets_s(intervals), 1)[0])

    def _offsets_s(self, intervals: list[float]) -> Floats:
        offsets = np.array(intervals) * (-1 if self.device_starts else 1)
        return np.asarray((offsets + 0.5) % 1 - 0.5)


def _compare(seen: float, expected: float, scale: float, unit: str) -> str:
    text = f"the counter saw {seen * scale:+.3g} {unit} where {expected * scale:+.3g} was expected"
    if abs(seen / expected - 1) <= _TOLERANCE:
        return text
    if abs(seen / expected + 1) <= _TOLERANCE:
        raise InstrumentError(f"The sign is wrong, or the counter is wired the other way: {text}.")
    raise InstrumentError(f"The size is wrong, or the counter measures another pulse: {text}.")


def _may_steer(limit: float, asked: bool) -> None:
    if not (limit and asked):
        raise NotTriedError("steering was not asked for" if limit else "this model's driver has no such steering")


def _frequency(standard: Standard, witness: _Witness, asked: bool) -> str:
    """Up and down for equal times, which leaves the phase nearly where it was."""
    _may_steer(standard.frequency_limit, asked)
    original = standard.frequency_offset()
    change = min(_LARGEST_STEER, (standard.frequency_limit - abs(original)) / 2)
    if change < 0.05 * _LARGEST_STEER:
        raise NotTriedError("it is steered too near its limit")
    try:
        faster, fast_slope = standard.steer_frequency(original + change), witness.slope()
        slower, slow_slope = standard.steer_frequency(original - change), witness.slope()
    finally:
        standard.steer_frequency(original)
    return _compare(fast_slope - slow_slope, slower - faster, 1e9, "ns/s")


def _phase(standard: Standard, witness: _Witness, asked: bool) -> str:
    _may_steer(standard.phase_limit_s, asked)
    before = witness.level_s()
    step_s = standard.step_phase(min(_STEP_S, standard.phase_limit_s))
    try:
        during = witness.level_s()
    finally:
        standard.step_phase(-step_s)
    # Against the mean of before and after, so that a frequency offset drops out.
    return _compare(during - (before + witness.level_s()) / 2, -step_s, 1e9, "ns")


def _pulse_delay(receiver: Receiver, witness: _Witness) -> str:
    levels_s, delays_s = [], []
    for wanted_s in _DELAYS_S:
        delays_s.append(receiver.configure(ReceiverSettings(pulse_delay_s=wanted_s)).pulse_delay_s or math.nan)
        levels_s.append(witness.level_s())
    if not delays_s[1] > delays_s[0]:
        raise NotTriedError("this receiver's pulse cannot be delayed")
    return _compare(levels_s[1] - levels_s[0], delays_s[1] - delays_s[0], 1e9, "ns")


def _sawtooth(receiver: Receiver, witness: _Witness) -> str:
    host, transport = witness.host, receiver.transport
    decoder = receiver.decoder(installed_leap_table().from_posix(host.posix_ns()), measurements=False)
    marks: list[tuple[int, int]] = []
    corrections: list[PulseCorrection] = []
    failures: list[InstrumentError] = []
    transport.discard_input()
    end = Deadline(host, _SETTLING_S + _SAWTOOTH_S)

    def follow() -> None:
        try:
            while not end.passed:
                output = decoder.feed(transport.read(min(end.remaining_s, 1.0)))
                marks.extend((host.monotonic_ns(), mark.second) for mark in output.time_marks)
                corrections.extend(output.pulse_corrections)
        except InstrumentError as error:
            failures.append(error)

    task = host.start(follow, "receiver")
    try:
        arrivals, intervals = witness.intervals(_SAWTOOTH_S)
    finally:
        end = Deadline(host, 0.0)
        task.join()
    if failures:
        raise failures[0]
    if not (corrections and marks):
        raise NotTriedError("this receiver reports no sawtooth")
    mark_arrivals, mark_seconds = zip(*marks, strict=True)
    pulses = pair_readings(
        arrivals,
        intervals,
        mark_arrivals,
        mark_seconds,
        latency_s=witness.counter.latency_s,
        receiver_starts=witness.device_starts,
    ).trusted()
    named_seconds, corrections_s = zip(*corrections, strict=True)
    if (check := check_sawtooth(pulses.seconds, pulses.offsets_s, named_seconds, corrections_s)) is None:
        raise InstrumentError("Too few readings could be tied to the receiver's seconds.")
    if check.warning:
        raise InstrumentError(check.warning)
    effect = f"the correction takes the scatter from {check.raw_s * 1e9:.2f} to {check.corrected_s * 1e9:.2f} ns"
    if len({choice.sign for choice in check.best}) > 1:
        raise NotTriedError(f"{effect}, and the other sign does as well; try again later")
    return effect

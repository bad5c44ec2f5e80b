"""From the flat list of signals that receivers send to `Observations`."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Final, Generic, NamedTuple, TypeVar

import numpy as np

from ...core.arrays import Bytes, Flags, Floats, Instants, Integers
from ...core.observations import Observations, Site, SystemObservations
from ...core.satellites import satellite_name
from ...core.time import MILLISECOND, MINUTE, iso

LARGEST_VALUE: Final = 1e10  # more than RINEX's field holds, and than any true measurement

_NUMBERS: Final = 100  # RINEX has two digits for a satellite
_LOCK_RESOLUTION: Final = 100 * MILLISECOND
_LEAP: Final = MINUTE

_Content = TypeVar("_Content")


class Measurements(NamedTuple):
    """A row for each signal of each satellite and epoch, in order of epoch. NaN marks what is not valid."""

    epoch: Integers
    """Index into the time tags."""
    signal: Integers
    """Index into the protocol's table of signals."""
    number: Integers
    range_m: Floats
    phase_cycles: Floats
    doppler_hz: Floats
    strength_db_hz: Floats
    loss_of_lock: Bytes


def unknown_signal(name: str) -> str:
    """A key of `ReceiverOutput.left_out`."""
    return f"measurements of {name}, which refsys does not know"


def valid_or_nan(values: Floats, flagged: Flags | bool = True) -> Floats:
    with np.errstate(invalid="ignore"):  # damaged bytes can spell a signalling NaN
        return np.where(flagged & (np.abs(values) < LARGEST_VALUE), values.astype(np.float64), np.nan)


def shifts_by_number(phase_shifts: Mapping[str, float], system: str, signal: str) -> Floats:
    """The cycles to add to the phase of a signal such as "2S", for each satellite's number."""
    shifts = np.full(_NUMBERS, phase_shifts.get(f"{system} L{signal}", 0.0))
    for key, cycles in phase_shifts.items():
        if key[0] == system and key[3:] == f" L{signal}":
            shifts[int(key[1:3])] = cycles
    return shifts


class EpochBuilder(Generic[_Content]):
    """Makes the `Observations` of one stream: time tags rise strictly, and a satellite appears once in an epoch."""

    def __init__(self, signals: Sequence[tuple[str, str]], phase_shifts: Mapping[str, float] | None = None) -> None:
        """`signals` holds system letter and RINEX band and attribute, such as ("G", "1C"), each once.

        `phase_shifts`, as in `Observations`, are added to the phases.
        """
        self._shifts = phase_shifts or {}
        self.site = Site()
        self.left_out: Counter[str] = Counter()
        self._signals = signals
        self._systems = np.array([ord(system) for system, _ in signals], np.uint8)
        self._last = -1
        self._leaping: tuple[int, _Content] | None = None
        self._channels: dict[int, int] = {}
        self._warnings: dict[str, str] = {}

    def admit(self, time: int, content: _Content) -> list[tuple[int, _Content]]:
        """Offer each epoch as it comes. Only those returned may go to `build`.

        One that leaps ahead waits for the next to confirm it: were its tag wrong, all the rest would seem old.
        """
        if time < self._last:
            self.warn(
                "order", f"After {iso(self._last)} the time tags go back; epochs that are not later are left out."
            )
        if time <= self._last:
            return []
        if self._leaping and time <= self._leaping[0]:
            if time < self._leaping[0]:
                self.warn("stray", f"An epoch tagged {iso(self._leaping[0])} is out of sequence and is left out.")
            self._leaping = None
        admitted = self.finish()
        if 0 <= self._last < time - _LEAP:
            self._leaping = (time, content)
            return admitted
        self._last = time
        return [*admitted, (time, content)]

    def finish(self) -> list[tuple[int, _Content]]:
        """The epoch that is waiting, if any."""
        waiting, self._leaping = self._leaping, None
        if waiting is None:
            return []
        self._last = waiting[0]
        return [waiting]

    def warn(self, subject: str, sentence: str) -> None:
        """The first sentence on each subject goes with all later observations."""
        self._warnings.setdefault(subject, sentence)

    def count_unknown(self, keys: Integers, name: Callable[[int], str]) -> None:
        """Measurements that cannot be passed on: a key for each, and what a key stands for."""
        if len(keys):
            for key, count in zip(*np.unique(keys, return_counts=True), strict=True):
                self.left_out[unknown_signal(name(int(key)))] += int(count)

    def take_left_out(self) -> Counter[str]:
        """Since the last call."""
        taken = self.left_out.copy()
        self.left_out.clear()
        return taken

    def note_channel(self, slot: int, channel: int) -> None:
        """A GLONASS satellite's frequency channel."""
        if (known := self._channels.setdefault(slot, channel)) != channel:
            name = satellite_name("R", slot)
            self.warn(name, f"{name} is reported on channels {known} and {channel}; {known} is used.")

    def build(self, times: Instants, measurements: Measurements) -> Observations:
        """Epochs without a usable measurement are left out."""
        usable = (measurements.number > 0) & (measurements.number < _NUMBERS)
        usable &= ~(np.isnan(measurements.range_m) & np.isnan(measurements.phase_cycles))
        letters = self._systems[measurements.signal]
        systems = {
            chr(letter): self._system(measurements, np.flatnonzero(usable & (letters == letter)))
            for letter in np.flatnonzero(np.bincount(letters[usable]))
        }
        observed = np.bincount(measurements.epoch[usable], minlength=len(times)) > 0
        return replace(self.nothing(), times=times, systems=systems).epochs(observed)

    def nothing(self) -> Observations:
        """No epochs, but what is known of the stream."""
        warnings = tuple(self._warnings.values())
        return Observations(np.empty(0, np.int64), {}, dict(self._channels), self.site, warnings, self._shifts)

    def _system(self, measurements: Measurements, chosen: Integers) -> SystemObservations:
        keys, rows = np.unique(measurements.epoch[chosen] * _NUMBERS + measurements.number[chosen], return_inverse=True)
        signals = measurements.signal[chosen]
        columns = (
            measurements.range_m,
            measurements.phase_cycles,
            measurements.doppler_hz,
            measurements.strength_db_hz,
        )
        values, loss_of_lock = {}, {}
        for signal in np.flatnonzero(np.bincount(signals)).tolist():
            (system, code), mine = self._signals[signal], signals == signal
            source, target = chosen[mine], rows[mine]
            for kind, column in zip("CLDS", columns, strict=True):
                values[kind + code] = np.full(len(keys), np.nan)
                values[kind + code][target] = column[source]
            if self._shifts.get(f"{system} L{code}"):
                values["L" + code] += shifts_by_number(self._shifts, system, code)[keys % _NUMBERS]
            loss_of_lock["L" + code] = np.zeros(len(keys), np.uint8)
            loss_of_lock["L" + code][target] = measurements.loss_of_lock[source]
        return SystemObservations(keys // _NUMBERS, (keys % _NUMBERS).astype(np.int16), values, loss_of_lock)


class LockWatch:
    """Finds where a carrier may have slipped, from the lock times that receivers report."""

    def __init__(self, signal_count: int) -> None:
        self._last = np.zeros((3, signal_count * _NUMBERS), np.int64)  # time, lock time and polarity
        self._start: int | None = None

    def slipped(self, times: Instants, measurements: Measurements, lock: Integers, polarity: Integers) -> Flags:
        """For each row, whether its phase may not continue the last valid one.

        `lock` is in nanoseconds. `polarity` is anything whose change means a slip, such as a half cycle added.
        """
        slipped = np.zeros(len(lock), bool)
        rows = np.flatnonzero(np.isfinite(measurements.phase_cycles) & (measurements.number < _NUMBERS))
        if not len(rows):
            return slipped
        if self._start is None:
            self._start = int(times[measurements.epoch[rows[0]]])
        keys = (measurements.signal[rows] * _NUMBERS + measurements.number[rows]).astype(np.int16)
        order = np.argsort(keys, kind="stable")
        rows, keys = rows[order], keys[order]
        now = np.array([times[measurements.epoch[rows]], lock[rows], polarity[rows]])
        first = np.append(True, keys[1:] != keys[:-1])
        last = np.append(first[1:], True)
        before = np.roll(now, 1, axis=1)
        before[:, first] = self._last[:, keys[first]]
        self._last[:, keys[last]] = now[:, last]
        unwatched = now[0] - np.maximum(before[0], self._start)
        restarted = (now[1] == 0) | (now[1] < before[1]) | (now[1] + _LOCK_RESOLUTION < unwatched)
        slipped[rows] = restarted | ((now[2] != before[2]) & (before[0] > 0))
        return slipped

"""The per-satellite arrays of many epochs, decoded together.

Each quantity comes in full or short form, and absolute or relative to the first signal's range or Doppler.
"""

from typing import Any, Final, NamedTuple

import numpy as np

from ....core.arrays import Flags, Floats, Instants, Integers
from ....core.constants import SPEED_OF_LIGHT
from ....core.observations import LOST_LOCK, Observations
from ....core.satellites import SYSTEM_NAMES
from ....core.time import SECOND, nanoseconds
from ....gnss.signals import carrier_frequency
from ..measurements import LARGEST_VALUE, EpochBuilder, LockWatch, Measurements
from . import layouts


class Arrays(NamedTuple):
    indices: bytes
    glonass_slots: bytes
    bodies: dict[bytes, bytes]
    """By message name."""
    firmware: str
    """Empty if the stream has not told it."""


_SYSTEMS: Final = "".join(layouts.SIGNALS)
_SIGNALS: Final = [(system, code) for system, codes in layouts.SIGNALS.items() for code in codes if code]
_GLONASS: Final = _SYSTEMS.index("R")
# A short range in seconds = value · scale + offset. Later firmware changed those of SBAS and Galileo.
_SHORT_RANGES: Final = {"G": (1e-11, 0.075), "R": (1e-11, 0.075), "J": (2e-11, 0.125), "C": (2e-11, 0.105)}
_NEW_RANGES: Final = _SHORT_RANGES | {"S": (1e-11, 0.125), "E": (2e-11, 0.085), "I": (2e-11, 0.105)}
_OLD_RANGES: Final = _NEW_RANGES | {"S": (1e-11, 0.115), "E": (1e-11, 0.090)}
_SHORT_FORMS: Final = np.array([[ranges[system] for system in _SYSTEMS] for ranges in (_NEW_RANGES, _OLD_RANGES)])
_OLD_FIRMWARE: Final = ("2.", "3.0.", "3.1.", "3.2.", "3.3.", "3.4.")
_DOUBTFUL_FIRMWARE: Final = ("3.5.", "3.6.")
_LONG_LOCK_S: Final = 65_534


def _by_index() -> tuple[Integers, Integers, Integers, Floats]:
    """System and number, and for each slot the signal (−1 for none) and its frequency."""
    systems, numbers = np.zeros((2, 256), np.int64)
    signals, frequencies = np.full((len(layouts.SLOTS), 256), -1), np.full((len(layouts.SLOTS), 256), np.nan)
    for system, (indices, offset) in layouts.INDICES.items():
        for index in indices:
            systems[index], numbers[index] = _SYSTEMS.index(system), index - offset
            for slot, code in enumerate(layouts.SIGNALS[system]):
                if code:
                    signals[slot, index] = _SIGNALS.index((system, code))
                    frequencies[slot, index] = carrier_frequency(system, code[0], index - offset)
    systems[layouts.GLONASS_UNKNOWN_CHANNEL] = _GLONASS
    return systems, numbers, signals, frequencies


_SYSTEM_OF, _NUMBER_OF, _SIGNAL_OF, _FREQUENCY_OF = _by_index()


def _names(slot: str) -> dict[str, bytes]:
    """The first slot's letter is small in the names of short messages."""
    short = slot.lower()
    names = {
        "range": f"R{slot}", "short_range": f"r{short}",
        "relative_range": f"{slot}R", "short_relative_range": f"{short}r",
        "phase": f"P{slot}", "relative_phase": f"{slot}P", "short_relative_phase": f"{short}p",
        "doppler": f"D{slot}", "relative_doppler": f"{short}d", "strength": f"E{slot}", "fine_strength": f"{slot}E",
    }  # fmt: skip
    return {form: name.encode() for form, name in names.items() if name not in ("CR", "cr", "cd")}


_NAMES: Final = [_names(slot) for slot in layouts.SLOTS]
_TYPES: Final = {
    "range": "<f8", "short_range": "<i4", "relative_range": "<f4", "short_relative_range": "<i2", "phase": "<f8",
    "relative_phase": "<f4", "short_relative_phase": "<i4", "doppler": "<i4", "relative_doppler": "<i2",
    "strength": "u1", "fine_strength": "u1",
}  # fmt: skip
ARRAY_TYPES: Final[dict[bytes, np.dtype[Any]]] = {
    name: np.dtype(_TYPES[form]) for names in _NAMES for form, name in names.items()
} | {b"TC": np.dtype("<u2")}
RANGE_NAMES: Final = frozenset(names[form] for names in _NAMES for form in ("range", "short_range"))


class _Columns:
    """A row for each satellite of each epoch."""

    def __init__(self, epochs: list[Arrays]) -> None:
        self._epochs = epochs
        self._present = set().union(*(epoch.bodies for epoch in epochs))
        self.indices = np.frombuffer(b"".join(epoch.indices for epoch in epochs), np.uint8)
        self.epoch = np.repeat(np.arange(len(epochs)), [len(epoch.indices) for epoch in epochs])
        self.old_firmware = np.array([epoch.firmware.startswith(_OLD_FIRMWARE) for epoch in epochs], int)[self.epoch]
        self.absent = np.full(len(self.indices), np.nan)

    def __getitem__(self, name: bytes | None) -> Floats:
        """NaN where absent, which an integer shows by its largest value."""
        if name not in self._present or name is None:
            return self.absent
        dtype = ARRAY_TYPES[name]
        nothing = np.nan if dtype.kind == "f" else np.iinfo(dtype).max
        filler = np.array(nothing, dtype).tobytes()
        bodies = (epoch.bodies.get(name) or filler * len(epoch.indices) for epoch in self._epochs)
        values = np.frombuffer(b"".join(bodies), dtype)
        with np.errstate(invalid="ignore"):  # the bytes can spell a signalling NaN
            valid = (np.abs(values) < LARGEST_VALUE) & (values != 0) if dtype.kind == "f" else values != nothing
            return np.where(valid, values.astype(np.float64), np.nan)


class ArrayEpochs:
    def __init__(self) -> None:
        self.builder: EpochBuilder[Arrays] = EpochBuilder(_SIGNALS, layouts.PHASE_SHIFTS)
        self._locks, self._gaps = LockWatch(len(_SIGNALS)), LockWatch(len(_SIGNALS))
        self._gathered: list[tuple[int, Arrays]] = []
        self._count = 0

    def add(self, time: int, arrays: Arrays) -> None:
        self._gathered += self.builder.admit(time, arrays)
        if b"rc" in arrays.bodies and arrays.firmware.startswith(_DOUBTFUL_FIRMWARE):
            doubt = f"The scale of short SBAS and Galileo ranges is not known for firmware {arrays.firmware}."
            self.builder.warn("scale", f"{doubt} That of 3.7 is used; check them.")

    def finish(self) -> None:
        self._gathered += self.builder.finish()

    def take(self) -> Observations:
        gathered, self._gathered = self._gathered, []
        if not gathered:
            return self.builder.nothing()
        times, epochs = np.array([time for time, _ in gathered], np.int64), [arrays for _, arrays in gathered]
        columns = _Columns(epochs)
        numbers = self._numbers(epochs, columns)
        signals = _SIGNAL_OF[:, columns.indices].T
        values = _quantities(columns)
        self._count_unknown(columns, signals < 0)
        # In order of epoch, as the builder wants them.
        rows, slots = np.nonzero((signals >= 0) & (numbers > 0)[:, None] & ~np.isnan(values[:2]).all(axis=0))
        ranges, phases, dopplers, strengths = values[:, rows, slots]
        flags = np.zeros(len(rows), np.uint8)
        measurements = Measurements(
            columns.epoch[rows], signals[rows, slots], numbers[rows], ranges, phases, dopplers, strengths, flags
        )
        self._flag_slips(times, measurements, np.nan_to_num(columns[b"TC"], nan=_LONG_LOCK_S)[rows])
        return self.builder.build(times, measurements)

    def _count_unknown(self, columns: _Columns, unknown: Flags) -> None:
        """By the fields as sent: an unknown signal has no frequency to make a range or a phase with."""
        for slot in np.flatnonzero(unknown.any(axis=0)).tolist():
            sent = [columns[name] for form, name in _NAMES[slot].items() if form.endswith(("range", "phase"))]
            indices = columns.indices[unknown[:, slot] & np.isfinite(sent).any(axis=0)].astype(np.int64)
            self.builder.count_unknown(indices << 8 | slot, _name)

    def _numbers(self, epochs: list[Arrays], columns: _Columns) -> Integers:
        numbers = _NUMBER_OF[columns.indices]
        glonass = _SYSTEM_OF[columns.indices] == _GLONASS
        counts = np.bincount(columns.epoch[glonass], minlength=len(epochs)).tolist()
        given = (
            e.glonass_slots if len(e.glonass_slots) == n else bytes(n) for e, n in zip(epochs, counts, strict=True)
        )
        slots = np.frombuffer(b"".join(given), np.uint8).astype(np.int64)
        slots[(slots > 99) | (columns.indices[glonass] == layouts.GLONASS_UNKNOWN_CHANNEL)] = 0
        for slot, channel in dict.fromkeys(zip(slots.tolist(), numbers[glonass].tolist(), strict=True)):
            if slot:
                self.builder.note_channel(slot, channel)
        numbers[glonass] = slots
        return numbers

    def _flag_slips(self, times: Instants, measurements: Measurements, lock_s: Floats) -> None:
        """Only the first signal has a lock time, so any phase that missed an epoch counts as lost too."""
        same = np.zeros(len(lock_s), np.int64)
        counted = (self._count + 1 + np.arange(len(times))) * SECOND
        self._count += len(times)
        slipped = self._locks.slipped(times, measurements, nanoseconds(lock_s), same)
        slipped |= self._gaps.slipped(counted, measurements, same + SECOND, same)
        measurements.loss_of_lock[:] = slipped * LOST_LOCK


def _name(key: int) -> str:
    index, slot = divmod(key, 256)
    system = next((system for system, (indices, _) in layouts.INDICES.items() if index in indices), None)
    return f"{SYSTEM_NAMES[system]} signal slot {layouts.SLOTS[slot]}" if system else f"satellite index {index}"


def _quantities(columns: _Columns) -> Floats:
    """Range, phase, Doppler and strength, by row and slot."""
    scale, offset = _SHORT_FORMS[columns.old_firmware, _SYSTEM_OF[columns.indices]].T
    values = np.full((4, len(scale), len(_NAMES)), np.nan)
    first_s = first_doppler = columns.absent
    for slot, names in enumerate(_NAMES):
        given = {form: columns[names.get(form)] for form in _TYPES}
        frequency = _FREQUENCY_OF[slot, columns.indices]
        range_s = _first(
            given["range"],
            given["short_range"] * scale + offset,
            given["relative_range"] + first_s,
            given["short_relative_range"] * 1e-11 + 2e-7 + first_s,
        )
        ratio = frequency / _FREQUENCY_OF[0, columns.indices]
        doppler = _first(given["doppler"], (given["relative_doppler"] + first_doppler) * ratio)
        if not slot:
            first_s, first_doppler = range_s, doppler
        phase_s = _first(given["relative_phase"], given["short_relative_phase"] * 2.0**-40) + first_s
        values[:, :, slot] = (
            np.where(np.abs(range_s) < 1, range_s * SPEED_OF_LIGHT, np.nan),
            _first(given["phase"], phase_s * frequency),
            # Single precision loses 0.2 mHz at most, and makes RINEX's last digit that of other converters.
            (doppler * -1e-4).astype(np.float32),
            _first(given["fine_strength"] / 4, given["strength"]),
        )
    return values


def _first(best: Floats, *others: Floats) -> Floats:
    for other in others:
        best = np.where(np.isnan(best), other, best)
    return best

"""The measurement blocks of RANGE and RANGECMP, read as whole arrays."""

import itertools
from typing import Any, Final, TypeAlias

import numpy as np

from ....core.arrays import Flags, Floats, Instants, Integers, Table
from ....core.constants import SPEED_OF_LIGHT
from ....core.observations import HALF_CYCLE_UNRESOLVED, LOST_LOCK, Observations
from ....core.satellites import SYSTEM_NAMES
from ....core.time import nanoseconds
from ....gnss.signals import carrier_frequency
from ..layout import Layout
from ..measurements import EpochBuilder, LockWatch, Measurements, valid_or_nan
from . import layouts

_Content: TypeAlias = tuple[Layout, bytes]

_SIGNALS: Final = list(dict.fromkeys((s, code) for s, codes in layouts.SIGNALS.items() for code in codes.values()))
_INDICES: Final = np.array(
    [
        [_SIGNALS.index((s, code)) if (code := layouts.SIGNALS.get(s, {}).get(kind)) else -1 for kind in range(32)]
        for s in layouts.SYSTEMS.ljust(8)
    ]
)
_PRN_OFFSETS: Final = np.array([layouts.PRN_OFFSETS.get(system, 0) for system, _ in _SIGNALS])
_GLONASS: Final = np.array([system == "R" for system, _ in _SIGNALS])
_SBAS: Final = np.array([system == "S" for system, _ in _SIGNALS])
_FREQUENCIES: Final = np.array([carrier_frequency(system, code[0]) for system, code in _SIGNALS])
_LAST_SBAS: Final = 58  # beyond it are QZSS's augmentation signals
_ADR_WRAP: Final = 2.0**23
_LONGEST_LOCK_S: Final = 65_535.0  # RANGECMP's count stops here


class RangeEpochs:
    """Gathers the blocks of many epochs, so that they are decoded together."""

    def __init__(self) -> None:
        self.builder: EpochBuilder[_Content] = EpochBuilder(_SIGNALS, layouts.PHASE_SHIFTS)
        self._locks = LockWatch(len(_SIGNALS))
        self._gathered: list[tuple[int, _Content]] = []

    def add(self, time: int, layout: Layout, body: bytes) -> None:
        count, blocks = int.from_bytes(body[:4], "little"), body[4:]
        if count and len(blocks) == count * layout.size:
            self._gathered += self.builder.admit(time, (layout, blocks))

    def finish(self) -> None:
        self._gathered += self.builder.finish()

    def take(self) -> Observations:
        parts = []
        for layout, run in itertools.groupby(self._gathered, lambda epoch: epoch[1][0]):
            epochs = {time: blocks for time, (_, blocks) in run}
            times = np.array(list(epochs), np.int64)
            blocks = np.frombuffer(b"".join(epochs.values()), layout.dtype)
            epoch = np.repeat(np.arange(len(times)), [len(data) // layout.size for data in epochs.values()])
            parts.append(self.builder.build(times, self._measurements(times, epoch, blocks)))
        self._gathered = []
        return Observations.join(parts) if parts else self.builder.nothing()

    def _measurements(self, times: Instants, epoch: Integers, blocks: Table) -> Measurements:
        tracking = blocks["tracking"].astype(np.int64)
        signal = _INDICES[tracking >> layouts.SYSTEM_SHIFT & 7, tracking >> layouts.SIGNAL_SHIFT & 31]
        compressed = blocks.dtype == layouts.RANGECMP_BLOCK.dtype
        fields: Any = _expand(blocks, _FREQUENCIES[signal]) if compressed else blocks
        number = fields["prn"] - _PRN_OFFSETS[signal]
        resolved = tracking & layouts.PARITY_KNOWN != 0
        unlisted = (signal >= 0) & _SBAS[signal] & (number > _LAST_SBAS)
        # Until it has read a GLONASS string, the receiver cannot be sure which satellite it tracks.
        known = (signal >= 0) & (number > 0) & (resolved | ~_GLONASS[signal]) & ~unlisted
        unnamed = tracking[signal < 0]
        self.builder.count_unknown(unnamed & (7 << layouts.SYSTEM_SHIFT | 31 << layouts.SIGNAL_SHIFT), _name)
        self.builder.count_unknown(fields["prn"][unlisted], "PRN {}".format)
        number, signal = np.where(known & (number < 100), number, 0), np.maximum(signal, 0)
        self._note_channels(epoch, number, fields["channel"], _GLONASS[signal] & (number > 0))
        phase = -valid_or_nan(fields["adr_cycles"], (tracking & layouts.PHASE_LOCKED != 0) & (number > 0))
        measurements = Measurements(
            epoch,
            signal,
            number,
            valid_or_nan(fields["range_m"], (tracking & layouts.CODE_LOCKED != 0) & (fields["range_m"] != 0)),
            phase,
            valid_or_nan(fields["doppler_hz"]),
            valid_or_nan(fields["strength_db_hz"]),
            np.zeros(len(blocks), np.uint8),
        )
        lock = nanoseconds(np.clip(np.nan_to_num(valid_or_nan(fields["lock_s"])), 0, _LONGEST_LOCK_S))
        slipped = self._locks.slipped(times, measurements, lock, tracking & layouts.HALF_CYCLE_ADDED)
        measurements.loss_of_lock[:] = slipped * LOST_LOCK | (np.isfinite(phase) & ~resolved) * HALF_CYCLE_UNRESOLVED
        return measurements

    def _note_channels(self, epoch: Integers, number: Integers, channel: Integers, glonass: Flags) -> None:
        """Old firmware leaves the field zero for all, which would read as channel −7."""
        told = glonass & np.isin(epoch, epoch[glonass & (channel != 0)])
        for pair in np.unique(number[told] << 16 | channel[told]).tolist():
            self.builder.note_channel(pair >> 16, (pair & 0xFFFF) - layouts.GLONASS_CHANNEL_OFFSET)


def _name(tracking: int) -> str:
    system = layouts.SYSTEMS.ljust(8)[tracking >> layouts.SYSTEM_SHIFT & 7]
    return f"{SYSTEM_NAMES.get(system, 'L-band or other')} signal type {tracking >> layouts.SIGNAL_SHIFT & 31}"


def _expand(blocks: Table, frequencies: Floats) -> dict[str, Any]:
    """RANGECMP's fields under RANGE's names."""
    motion, rest = blocks["motion"], blocks["rest"].astype(np.int64)
    range_m = (motion >> 28) / 128
    adr = blocks["adr"] / 256
    # The range tells how often the phase has wrapped. GLONASS's channel changes that by far less than one.
    wraps = np.rint((range_m * frequencies / SPEED_OF_LIGHT + adr) / _ADR_WRAP)
    return {
        "prn": rest >> 8 & 0xFF,
        "channel": rest >> 42 & 0x3F,
        "range_m": range_m,
        "adr_cycles": adr - _ADR_WRAP * wraps,
        "doppler_hz": (motion.astype(np.int64) << 36 >> 36) / 256,
        "strength_db_hz": (rest >> 37 & 0x1F) + 20.0,
        "lock_s": (rest >> 16 & 0x1F_FFFF) / 32,
    }

"""The measurement blocks of RXM-RAWX and RXM-RAW, read as whole arrays."""

from typing import Final

import numpy as np

from ....core.arrays import Instants, Integers, Table
from ....core.observations import HALF_CYCLE_UNRESOLVED, LOST_LOCK, Observations
from ....core.satellites import SYSTEM_NAMES
from ....core.time import MILLISECOND
from ....gnss.messages.catalogue import Kind, beidou_kind
from ..layout import Layout
from ..measurements import EpochBuilder, LockWatch, Measurements, valid_or_nan
from . import layouts

_SIGNALS: Final = list(
    dict.fromkeys((system, code) for system, codes in layouts.SIGNALS.items() for code in codes.values())
)
_PHASE_SIGMA_INVALID: Final = 15
_NO_PHASE: Final = -0.5  # zero, with half a cycle subtracted
_GEOSTATIONARY: Final = np.array([beidou_kind(number) is Kind.D2 for number in range(256)])


def _signal_indices() -> Integers:
    """By gnss_id and sig_id; −1 for an unknown signal."""
    indices = np.full((256, 256), -1, np.int8)
    for gnss_id, system in layouts.SYSTEMS.items():
        for sig_id, code in layouts.SIGNALS[system].items():
            indices[gnss_id, sig_id] = _SIGNALS.index((system, code))
    return indices.astype(np.int64)


_SIGNAL_INDICES: Final = _signal_indices()


class RawEpochs:
    """Gathers the blocks of many epochs, so that they are decoded together."""

    def __init__(self) -> None:
        self.builder: EpochBuilder[tuple[Layout, bytes]] = EpochBuilder(_SIGNALS)
        self._locks = LockWatch(len(_SIGNALS))
        self._gathered: dict[Layout, dict[int, bytes]] = {}

    def add(self, time: int, layout: Layout, blocks: bytes) -> None:
        if blocks:
            self._gather(self.builder.admit(time, (layout, blocks)))

    def finish(self) -> None:
        self._gather(self.builder.finish())

    def take(self) -> Observations:
        parts = []
        for layout, epochs in self._gathered.items():
            times = np.array(list(epochs), np.int64)
            blocks = np.frombuffer(b"".join(epochs.values()), layout.dtype)
            epoch = np.repeat(np.arange(len(times)), [len(data) // layout.size for data in epochs.values()])
            current = layout is layouts.RXM_RAWX_BLOCK
            parts.append(
                self.builder.build(times, self._rawx(times, epoch, blocks) if current else _raw(epoch, blocks))
            )
        self._gathered = {}
        return Observations.join(parts) if parts else self.builder.nothing()

    def _gather(self, epochs: list[tuple[int, tuple[Layout, bytes]]]) -> None:
        for time, (layout, blocks) in epochs:
            self._gathered.setdefault(layout, {})[time] = blocks

    def _rawx(self, times: Instants, epoch: Integers, blocks: Table) -> Measurements:
        signal = _SIGNAL_INDICES[blocks["gnss_id"], blocks["sig_id"]]
        known = (signal >= 0) & (blocks["sv_id"] != layouts.UNKNOWN_SLOT)
        if not known.all():
            self.builder.count_unknown((blocks["gnss_id"].astype(int) << 8 | blocks["sig_id"])[signal < 0], _name)
            epoch, blocks, signal = epoch[known], blocks[known], signal[known]
        sbas, beidou, glonass = (blocks["gnss_id"] == layouts.GNSS_IDS[system] for system in "SCR")
        for pair in np.flatnonzero(np.bincount(blocks["sv_id"][glonass].astype(int) << 8 | blocks["freq_id"][glonass])):
            self.builder.note_channel(int(pair >> 8), int(pair & 255) - layouts.GLONASS_CHANNEL_OFFSET)
        tracking = blocks["tracking"].copy()
        has_phase = (tracking & layouts.TRACKING_PHASE_VALID != 0) & (blocks["phase_cycles"] != _NO_PHASE)
        has_phase &= blocks["phase_sigma"] & 15 != _PHASE_SIGMA_INVALID
        # The phase of BeiDou's geostationary satellites is half a cycle off that of the others.
        phase = valid_or_nan(blocks["phase_cycles"], has_phase) + 0.5 * (beidou & _GEOSTATIONARY[blocks["sv_id"]])
        measurements = Measurements(
            epoch,
            signal,
            np.maximum(blocks["sv_id"] - layouts.SBAS_NUMBER_OFFSET * sbas, 0),
            valid_or_nan(blocks["range_m"], tracking & layouts.TRACKING_RANGE_VALID != 0),
            phase,
            valid_or_nan(blocks["doppler_hz"]),
            blocks["cno"].astype(np.float64),
            np.zeros(len(blocks), np.uint8),
        )
        lock = blocks["lock_ms"].astype(np.int64) * MILLISECOND
        slipped = self._locks.slipped(times, measurements, lock, tracking & layouts.TRACKING_HALF_CYCLE_SUBTRACTED)
        unresolved = np.isfinite(phase) & (tracking & layouts.TRACKING_HALF_CYCLE_RESOLVED == 0)
        measurements.loss_of_lock[:] = slipped * LOST_LOCK | unresolved * HALF_CYCLE_UNRESOLVED
        return measurements


def _name(key: int) -> str:
    gnss_id, sig_id = divmod(key, 256)
    return f"{SYSTEM_NAMES.get(layouts.SYSTEMS.get(gnss_id, ''), f'gnssId {gnss_id}')} sigId {sig_id}"


def _raw(epoch: Integers, blocks: Table) -> Measurements:
    sbas = blocks["sv_id"] > layouts.SBAS_NUMBER_OFFSET
    return Measurements(
        epoch,
        np.where(sbas, _SIGNALS.index(("S", "1C")), _SIGNALS.index(("G", "1C"))),
        blocks["sv_id"] - layouts.SBAS_NUMBER_OFFSET * sbas,
        valid_or_nan(blocks["range_m"]),
        valid_or_nan(blocks["phase_cycles"], blocks["phase_cycles"] != 0),
        valid_or_nan(blocks["doppler_hz"]),
        blocks["cno"].astype(np.float64),
        blocks["loss_of_lock"] & (LOST_LOCK | HALF_CYCLE_UNRESOLVED),
    )

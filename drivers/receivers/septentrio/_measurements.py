"""MeasEpoch and MeasExtra, read as whole arrays over many epochs."""

from dataclasses import dataclass
from typing import Any, Final, NamedTuple

import numpy as np

from ....core.arrays import Flags, Floats, Instants, Integers, Table, places_in_groups
from ....core.constants import SPEED_OF_LIGHT
from ....core.observations import HALF_CYCLE_UNRESOLVED, LOST_LOCK, Observations
from ....core.time import SECOND
from ....gnss.signals import carrier_frequencies
from ..layout import Layout
from ..measurements import EpochBuilder, LockWatch, Measurements
from . import layouts

_E6B: Final = 63  # no number of its own: a flag says that signal 19 is E6-B
_UNKNOWN_SLOT: Final = 62  # the SVID of a GLONASS satellite until it has said which it is
_NAMES: Final = layouts.SIGNALS | {_E6B: "E6B"}
_SIGNALS: Final = [(name[0], name[1:]) for name in _NAMES.values()]
_INDICES: Final = np.array([list(_NAMES).index(number) if number in _NAMES else -1 for number in range(64)])
_SIGNAL_SYSTEMS: Final = np.array([ord(_NAMES.get(number, "?")[0]) for number in range(64)], np.uint8)
_SVID_SYSTEMS: Final = np.array([ord(layouts.SATELLITES.get(svid, ("-", 0))[0]) for svid in range(256)], np.uint8)
_SVID_NUMBERS: Final = np.array([layouts.SATELLITES.get(svid, ("-", 0))[1] for svid in range(256)])
_CN0_OFFSETS: Final = np.array([0.0 if number in layouts.CODELESS_SIGNALS else 10.0 for number in range(64)])


def _frequencies() -> Floats:
    """By signal and FreqNr. NaN for an unknown signal, and for a GLONASS channel that does not exist."""
    table = np.full((64, 32), np.nan)
    channels = np.arange(32) - layouts.GLONASS_CHANNEL_OFFSET
    for number, name in _NAMES.items():
        table[number] = carrier_frequencies(name[0], name[1], channels)
    table[layouts.FDMA_SIGNALS, 0] = np.nan
    return table


_FREQUENCIES: Final = _frequencies()


@dataclass
class _Epoch:
    head: Any
    records: bytes
    extras: bytes = b""
    extra_size: int = layouts.EXTRA.size


class _Signals(NamedTuple):
    """Masters or slaves, in common terms."""

    master: Integers
    number: Integers
    antenna: Integers
    range_mm: Floats
    carrier: Floats
    doppler_hz: Floats
    cn0: Integers
    lock_s: Integers
    info: Integers


class SbfEpochs:
    """An epoch stays open for its MeasExtra, until EndOfMeas or the next epoch."""

    def __init__(self) -> None:
        aligned = {f"{system} L{code}": 0.0 for system, code in _SIGNALS}  # by the receiver itself
        self.builder: EpochBuilder[_Epoch] = EpochBuilder(_SIGNALS, aligned)
        self._locks = LockWatch(len(_SIGNALS))
        self._open: tuple[int, _Epoch] | None = None
        self._gathered: list[tuple[int, _Epoch]] = []

    def add(self, time: int, head: Any, records: bytes) -> None:
        self.close()
        if head.flags & layouts.FLAG_SCRAMBLED:
            self.builder.warn(
                "scrambled", "Measurements that the receiver scrambled, for want of a permission, are left out."
            )
        elif head.master_size >= layouts.MASTER.size and head.slave_size >= layouts.SLAVE.size:
            self._open = time, _Epoch(head, records)
            if head.flags & layouts.FLAG_SMOOTHED:
                self.builder.warn("smoothed", "The receiver smoothed its pseudoranges.")
            if head.flags & layouts.FLAG_STEERED:
                self.builder.warn("steered", "The receiver steered its clock to GNSS time.")

    def add_extras(self, time: int | None, size: int, records: bytes) -> None:
        if self._open and self._open[0] == time and size >= layouts.EXTRA.size:
            self._open[1].extras, self._open[1].extra_size = records, size

    def close(self) -> None:
        if self._open:
            self._gathered += self.builder.admit(*self._open)
            self._open = None

    def finish(self) -> None:
        self.close()
        self._gathered += self.builder.finish()

    def take(self) -> Observations:
        if not self._gathered:
            return self.builder.nothing()
        gathered, self._gathered = self._gathered, []
        times = np.array([time for time, _ in gathered], np.int64)
        return self.builder.build(times, self._measurements(times, [epoch for _, epoch in gathered]))

    def _measurements(self, times: Instants, epochs: list[_Epoch]) -> Measurements:
        master_epoch, masters, owner, slaves = _records(epochs)
        first = _of_masters(masters)
        fdma = (first.number >= layouts.FDMA_SIGNALS.start) & (first.number < layouts.FDMA_SIGNALS.stop)
        frequency_number = np.where(fdma, masters["info"] >> 3, 0)
        second = _of_slaves(slaves, owner, first, frequency_number)
        svid = masters["svid"]
        for pair in np.flatnonzero(np.bincount((_SVID_NUMBERS[svid] << 5 | frequency_number)[fdma])).tolist():
            if pair >> 5 and pair & 31:
                self.builder.note_channel(pair >> 5, (pair & 31) - layouts.GLONASS_CHANNEL_OFFSET)

        master, number = np.append(first.master, owner), np.append(first.number, second.number)
        main = np.append(first.antenna, second.antenna) == 0
        known = _SIGNAL_SYSTEMS[number] == _SVID_SYSTEMS[svid][master]
        if not (main.all() and known.all()):
            self._count_unknown(main, number, svid[master], known)
        rows = np.flatnonzero(main & known)
        rows = rows[np.argsort(master[rows], kind="stable")]
        seen = _Signals(*(np.append(*columns)[rows] for columns in zip(first, second, strict=True)))
        epoch, range_m = master_epoch[seen.master], seen.range_mm * 1e-3
        phase = range_m * _FREQUENCIES[seen.number, frequency_number[seen.master]] / SPEED_OF_LIGHT + seen.carrier
        fine_db = _fine_strength(epochs, _keys(epoch, masters["channel"][seen.master], seen.number))
        e6b = np.array([one.head.flags & layouts.FLAG_E6B != 0 for one in epochs])[epoch]
        measurements = Measurements(
            epoch,
            _INDICES[np.where(e6b & (seen.number == layouts.SIGNAL_NUMBERS["E6C"]), _E6B, seen.number)],
            _SVID_NUMBERS[svid][seen.master],
            range_m,
            phase,
            seen.doppler_hz,
            _unless(seen.cn0, layouts.NO_BYTE) / 4 + _CN0_OFFSETS[seen.number] + fine_db,
            np.zeros(len(rows), np.uint8),
        )
        # A signal can pass from master to slave, whose count of seconds stops sooner.
        lock = np.minimum(seen.lock_s, layouts.LONGEST_SLAVE_LOCK_S) * SECOND
        slipped = self._locks.slipped(times, measurements, lock, np.zeros(len(rows), np.int64))
        unresolved = np.isfinite(phase) & (seen.info & layouts.INFO_HALF_CYCLE != 0)
        measurements.loss_of_lock[:] = slipped * LOST_LOCK | unresolved * HALF_CYCLE_UNRESOLVED
        return measurements

    def _count_unknown(self, main: Flags, number: Integers, svid: Integers, known: Flags) -> None:
        named = _INDICES[number] >= 0
        self.builder.count_unknown(number[main & ~named], "SBF signal {}".format)
        self.builder.count_unknown(svid[main & named & ~known & (svid != _UNKNOWN_SLOT)], "SVID {}".format)
        if others := int(np.count_nonzero(~main)):
            self.builder.left_out["measurements of an auxiliary antenna"] += others


def _records(epochs: list[_Epoch]) -> tuple[Integers, Table, Integers, Table]:
    """The masters with the epoch of each, and the slaves with the master of each.

    A master's place depends on the slaves before it, so all epochs are walked together, a satellite at a time.
    """
    data = b"".join(epoch.records for epoch in epochs) + bytes(layouts.MASTER.size)
    count, master_size, slave_size, size = np.array(
        [(epoch.head.masters, epoch.head.master_size, epoch.head.slave_size, len(epoch.records)) for epoch in epochs]
    ).T
    slave_counts = np.frombuffer(data, np.uint8, offset=layouts.MASTER.offsets["slaves"])
    end = np.cumsum(size)
    position = end - size
    starts = np.full((len(epochs), count.max()), -1)
    for index in range(starts.shape[1]):
        following = position + master_size + slave_counts[position] * slave_size
        whole = (index < count) & (following <= end)
        starts[whole, index] = position[whole]
        position = np.where(whole, following, end)
    epoch = np.nonzero(starts >= 0)[0]
    start = starts[starts >= 0]
    masters = _gather(data, layouts.MASTER, start)
    owner, rank = places_in_groups(masters["slaves"].astype(np.int64))
    slave_starts = (start + master_size[epoch])[owner] + rank * slave_size[epoch][owner]
    return epoch, masters, owner, _gather(data, layouts.SLAVE, slave_starts)


def _gather(data: bytes, layout: Layout, starts: Integers) -> Table:
    at_every_byte = np.ndarray((len(data) - layout.size + 1,), f"V{layout.size}", data, strides=(1,))
    return at_every_byte[starts].view(layout.dtype)


def _signal_numbers(kind: Integers, extension: Integers) -> Integers:
    return np.where(kind & 31 == layouts.EXTENDED_SIGNAL, 32 + (extension >> 3), kind & 31).astype(np.int64)


def _unless(counts: Integers, invalid: int) -> Floats:
    return np.where(counts == invalid, np.nan, counts)


def _carrier(records: Table) -> Floats:
    """Phase − range, in cycles."""
    return _unless(records["carrier_high"].astype(np.int64) << 16 | records["carrier_low"], layouts.NO_CARRIER) * 1e-3


def _of_masters(masters: Table) -> _Signals:
    return _Signals(
        np.arange(len(masters)),
        _signal_numbers(masters["type"], masters["info"]),
        masters["type"] >> 5,
        _unless((masters["range_high"] & 15).astype(np.int64) << 32 | masters["range_low"], 0),
        _carrier(masters),
        _unless(masters["doppler"], layouts.NO_DOPPLER) * 1e-4,
        masters["cn0"],
        masters["lock_s"].astype(np.int64),
        masters["info"],
    )


def _of_slaves(slaves: Table, owner: Integers, masters: _Signals, frequency_number: Integers) -> _Signals:
    number, high = _signal_numbers(slaves["type"], slaves["info"]), slaves["offsets_high"].astype(np.int64)
    range_offset = ((high & 7 ^ 4) - 4) << 16 | slaves["range_low"]
    doppler_offset = ((high >> 3 ^ 16) - 16) << 16 | slaves["doppler_low"]
    ratio = _FREQUENCIES[number, frequency_number[owner]] / _FREQUENCIES[masters.number, frequency_number][owner]
    return _Signals(
        owner,
        number,
        slaves["type"] >> 5,
        masters.range_mm[owner] + _unless(range_offset, layouts.NO_RANGE_OFFSET),
        _carrier(slaves),
        masters.doppler_hz[owner] * ratio + _unless(doppler_offset, layouts.NO_DOPPLER_OFFSET) * 1e-4,
        slaves["cn0"],
        slaves["lock_s"],
        slaves["info"],
    )


def _keys(epoch: Integers, channel: Integers, number: Integers) -> Integers:
    return epoch << 14 | channel.astype(np.int64) << 6 | number


def _fine_strength(epochs: list[_Epoch], keys: Integers) -> Floats:
    """What MeasExtra adds to the C/N0 of these signals. Its own count wraps at 256, so its length is used."""
    length, size = np.array([(len(epoch.extras), epoch.extra_size) for epoch in epochs]).T
    epoch, rank = places_in_groups(length // size)
    data = b"".join(one.extras for one in epochs) + bytes(layouts.EXTRA.size)
    extras = _gather(data, layouts.EXTRA, (np.cumsum(length) - length)[epoch] + rank * size[epoch])
    known = _keys(epoch, extras["channel"], _signal_numbers(extras["type"], extras["misc"]))
    main = np.flatnonzero(extras["type"] >> 5 == 0)
    if not len(main):
        return np.zeros(len(keys))
    order = main[np.argsort(known[main], kind="stable")]
    found = order[np.minimum(np.searchsorted(known[order], keys), len(order) - 1)]
    return np.where(known[found] == keys, (extras["misc"][found] & 7) / 32, 0.0)

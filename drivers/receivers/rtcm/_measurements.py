"""The observation messages of many epochs, read as whole arrays.

The messages of a batch are joined into one array of bits, and all those of one form are read together. A multiple
signal message (MSM) has masks that say which satellites and signals it holds, so the place of each field is worked out
from the counts of set bits. The older messages have one record of fixed size for each satellite. Both forms give cells
in metres, which are then turned into cycles and hertz. For GLONASS that needs the frequency channel, from the message
itself or from an earlier one.
"""

from typing import Final, NamedTuple

import numpy as np

from ....core.arrays import Flags, Floats, Instants, Integers
from ....core.constants import SPEED_OF_LIGHT
from ....core.observations import HALF_CYCLE_UNRESOLVED, LOST_LOCK, Observations
from ....core.satellites import SYSTEM_NAMES
from ....core.time import MILLISECOND
from ....gnss.signals import carrier_frequency
from ..measurements import EpochBuilder, LockWatch, Measurements
from . import layouts
from ._sequence import Message
from .bits import BitArray, BitLayout

_SIGNALS: Final = [(s, code) for s, codes in layouts.SIGNALS.items() for code in codes.values()] + [("G", "2D")]
_ALIGNED: Final = {f"{system} L{code}": 0.0 for system, codes in layouts.SIGNALS.items() for code in codes.values()}
"""The standard has the receiver align the phases of a band in multiple signal messages."""
_SYSTEMS: Final = "".join(layouts.MSM_SYSTEMS.values())
_INDICES: Final = np.array(
    [[_SIGNALS.index((s, c)) if (c := layouts.SIGNALS[s].get(i + 1)) else -1 for i in range(32)] for s in _SYSTEMS]
)
_NUMBER_OFFSETS: Final = np.array([layouts.NUMBER_OFFSETS.get(system, 0) for system in _SYSTEMS])
_GLONASS: Final = np.array([system == "R" for system, _ in _SIGNALS])
_FREQUENCIES: Final = np.array([carrier_frequency(system, code[0]) for system, code in _SIGNALS])
_SPACINGS: Final = np.array([carrier_frequency(system, code[0], 1) for system, code in _SIGNALS]) - _FREQUENCIES
_SLOTS: Final = 128
_NEVER: Final = np.iinfo(np.int64).max
_ROLLOVER_CYCLES: Final = 1500.0
_UNTOLD: Final = layouts.LAST_GLONASS_CHANNEL + 1


class _Cells(NamedTuple):
    """A row for each signal of each satellite, still in metres."""

    message: Integers
    signal: Integers
    number: Integers
    channel: Integers
    """As sent. Above `LAST_GLONASS_CHANNEL` where it is not."""
    range_m: Floats
    phase_m: Floats
    rate_m_s: Floats
    strength_db_hz: Floats
    lock_ms: Integers
    half_cycle: Integers


class RtcmEpochs:
    def __init__(self) -> None:
        self.builder: EpochBuilder[list[Message]] = EpochBuilder(_SIGNALS, _ALIGNED)
        self._locks = LockWatch(len(_SIGNALS))
        self._channels = np.zeros(_SLOTS, np.int64)
        self._known_since = np.full(_SLOTS, _NEVER)
        self._phase_leads: dict[int, float] = {}

    def note_channel(self, slot: int, channel: int, time: int) -> None:
        """It serves from that time on, so that the result does not depend on how the stream is split."""
        self.builder.note_channel(slot, channel)
        if self._known_since[slot] == _NEVER:
            self._channels[slot] = channel
        self._known_since[slot] = min(self._known_since[slot], time)

    def build(self, whole: list[tuple[int, list[Message]]], final: bool) -> Observations:
        epochs = [admitted for time, messages in whole for admitted in self.builder.admit(time, messages)]
        epochs += self.builder.finish() if final else []
        chosen = [(index, message) for index, (_, messages) in enumerate(epochs) for message in _best(messages)]
        if not chosen:
            return self.builder.nothing()
        times = np.array([time for time, _ in epochs], np.int64)
        epoch, kinds, sizes = np.array([(index, m.kind, len(m.content)) for index, m in chosen]).T
        bits, starts = BitArray(b"".join(message.content for _, message in chosen)), 8 * (np.cumsum(sizes) - sizes)
        forms = np.where(kinds > max(layouts.LEGACY), kinds % 10, kinds)
        parts = []
        for form in np.unique(forms).tolist():
            mine = np.flatnonzero(forms == form)
            if form in layouts.MSM:
                found = [self._msm(bits, starts[mine], kinds[mine] // 10 - min(layouts.MSM_SYSTEMS), layouts.MSM[form])]
            else:
                found = _legacy(bits, starts[mine], layouts.LEGACY[form])
            parts += [cells._replace(message=mine[cells.message]) for cells in found]
        cells = parts[0]
        if len(parts) > 1:
            order = np.argsort(np.concatenate([part.message for part in parts]), kind="stable")
            cells = _Cells(*(np.concatenate(columns)[order] for columns in zip(*parts, strict=True)))
        stations = _read(bits, starts, layouts.MSM_HEADER, "station")[cells.message]
        legacy = (forms == kinds)[cells.message]
        return self.builder.build(times, self._measurements(times, epoch[cells.message], cells, legacy, stations))

    def _msm(self, bits: BitArray, starts: Integers, systems: Integers, layout: layouts.Msm) -> _Cells:
        header = layouts.MSM_HEADER
        satellites, signals = (
            bits.masks(starts + field.offset, field.width)
            for field in (header.fields["satellites"], header.fields["signals"])
        )
        satellite_count, signal_count = satellites.sum(axis=1), signals.sum(axis=1)
        mask_size = satellite_count * signal_count
        mask = bits.masks(starts + header.size, layouts.MOST_CELLS)
        mask &= np.arange(layouts.MOST_CELLS) < mask_size[:, None]
        cell_count = mask.sum(axis=1)
        message, place = np.nonzero(mask)
        cell = np.arange(len(message)) - (np.cumsum(cell_count) - cell_count)[message]
        satellite, column = np.divmod(place, signal_count[message])
        system, identity = systems[message], _nth(signals, message, column)
        if (unknown := _INDICES[system, identity] < 0).any():
            self.builder.count_unknown(
                (system << 8 | identity)[unknown],
                lambda key: f"{SYSTEM_NAMES[_SYSTEMS[key >> 8]]} signal {(key & 255) + 1}",
            )
            message, cell, satellite, system, identity = (
                values[~unknown] for values in (message, cell, satellite, system, identity)
            )
        first = starts + header.size + mask_size
        of_satellite = _columns(bits, layout.satellite, first, satellite_count, message, satellite)
        first = first + satellite_count * layout.satellite.size
        of_cell = _columns(bits, layout.cell, first, cell_count, message, cell)
        whole, unit = of_satellite["whole"], layouts.LIGHT_MILLISECOND
        rough_m = whole * unit + _scaled(layout.satellite, of_satellite, "rough") * unit
        rough_m[(whole == layouts.NO_RANGE) | (rough_m == 0)] = np.nan
        rate = np.full(len(message), np.nan)
        if "rate" in of_cell:
            rate = _scaled(layout.satellite, of_satellite, "rough_rate") + _scaled(layout.cell, of_cell, "rate")
        return _Cells(
            message,
            _INDICES[system, identity],
            _nth(satellites, message, satellite) + 1 + _NUMBER_OFFSETS[system],
            of_satellite.get("channel", np.full(len(message), _UNTOLD)),
            rough_m + _scaled(layout.cell, of_cell, "range") * unit,
            rough_m + _scaled(layout.cell, of_cell, "phase") * unit,
            rate,
            _scaled(layout.cell, of_cell, "strength"),
            np.take(layouts.LOCK_MS[layout.cell.fields["lock"].width], of_cell["lock"], mode="clip"),
            of_cell["half_cycle"],
        )

    def _measurements(
        self, times: Instants, epoch: Integers, cells: _Cells, legacy: Flags, stations: Integers
    ) -> Measurements:
        frequency = _FREQUENCIES[cells.signal]
        glonass = np.flatnonzero(_GLONASS[cells.signal])
        channels = self._glonass_channels(times[epoch[glonass]], cells.number[glonass], cells.channel[glonass])
        frequency[glonass] += _SPACINGS[cells.signal[glonass]] * channels
        if lost := np.count_nonzero(np.isnan(channels) & np.isfinite(cells.phase_m[glonass])):
            self.builder.left_out["GLONASS phases whose channel no message 1020 had given"] += int(lost)
        phase = cells.phase_m * frequency / SPEED_OF_LIGHT
        if legacy.any():
            self._unroll(phase, cells, frequency, np.flatnonzero(legacy & np.isfinite(phase)))
        # Single precision holds all that the field does. Other converters keep no more, and so print the same digits.
        doppler = (-cells.rate_m_s * frequency / SPEED_OF_LIGHT).astype(np.float32).astype(np.float64)
        strength = np.where(cells.strength_db_hz > 0, np.floor(cells.strength_db_hz * 1000 + 0.5) / 1000, np.nan)
        flags = np.zeros(len(epoch), np.uint8)
        measurements = Measurements(epoch, cells.signal, cells.number, cells.range_m, phase, doppler, strength, flags)
        slipped = self._locks.slipped(times, measurements, cells.lock_ms * MILLISECOND, 2 * stations + legacy)
        flags[:] = slipped * LOST_LOCK | (np.isfinite(phase) & (cells.half_cycle != 0)) * HALF_CYCLE_UNRESOLVED
        return measurements

    def _glonass_channels(self, times: Instants, slots: Integers, sent: Integers) -> Floats:
        told = sent <= layouts.LAST_GLONASS_CHANNEL
        channels = sent - layouts.GLONASS_CHANNEL_OFFSET
        for row in np.sort(np.flatnonzero(told)[np.unique((slots << 8 | sent)[told], return_index=True)[1]]):
            self.note_channel(int(slots[row]), int(channels[row]), int(times[row]))
        return np.where(told, channels, np.where(times >= self._known_since[slots], self._channels[slots], np.nan))

    def _unroll(self, phase: Floats, cells: _Cells, frequency: Floats, rows: Integers) -> None:
        """In 1004 and 1012, phase − code has a narrow field, which the receiver keeps it in by steps of 1500 cycles."""
        keys = cells.signal[rows] * _SLOTS + cells.number[rows]
        for key in np.unique(keys).tolist():
            mine = rows[keys == key]
            lead = phase[mine] - cells.range_m[mine] * frequency[mine] / SPEED_OF_LIGHT
            mine, lead = mine[np.isfinite(lead)], lead[np.isfinite(lead)]
            if len(mine):
                steps = np.rint(np.diff(lead, prepend=self._phase_leads.get(key, lead[0])) / _ROLLOVER_CYCLES)
                added = -_ROLLOVER_CYCLES * np.cumsum(steps)
                phase[mine] += added
                self._phase_leads[key] = lead[-1] + added[-1]


def _best(messages: list[Message]) -> list[Message]:
    """Where a constellation is sent in several forms, the finest. That is the one with the highest number."""
    finest: dict[str, int] = {}
    for message in messages:
        finest[message.system] = max(message.kind, finest.get(message.system, 0))
    kept = [message for message in messages if message.kind == finest[message.system]]
    return kept if len(kept) == len(finest) else list({message.content: message for message in kept}.values())


def _read(bits: BitArray, starts: Integers, layout: BitLayout, name: str) -> Integers:
    return bits.counts(starts + layout.fields[name].offset, layout.fields[name])


def _nth(masks: Integers, rows: Integers, nth: Integers) -> Integers:
    """The place of the nth set bit in each of those rows."""
    counts = masks.sum(axis=1)
    return np.asarray(np.nonzero(masks)[1][(np.cumsum(counts) - counts)[rows] + nth])


def _columns(
    bits: BitArray, layout: BitLayout, first: Integers, count: Integers, message: Integers, index: Integers
) -> dict[str, Integers]:
    """The fields of an MSM's block, in which each is repeated `count` times."""
    return {
        name: bits.counts((first + count * field.offset)[message] + index * field.width, field)
        for name, field in layout.fields.items()
    }


def _scaled(layout: BitLayout, counts: dict[str, Integers], name: str) -> Floats:
    field = layout.fields[name]
    return np.where(counts[name] == field.invalid, np.nan, counts[name] * float(field.scale))


def _legacy(bits: BitArray, starts: Integers, layout: layouts.Legacy) -> list[_Cells]:
    """The first band, and the second if there is one."""
    record, count = layout.satellite, _read(bits, starts, layout.header, "count")
    message, index = np.nonzero(np.arange(count.max()) < count[:, None])
    places = starts[message] + layout.header.size + index * record.size
    counts = {name: _read(bits, places, record, name) for name in record.fields}
    sbas = (counts["number"] >= layouts.FIRST_LEGACY_SBAS) & (layout.system == "G")
    number = counts["number"] - sbas * (layouts.FIRST_LEGACY_SBAS - 20)
    first_m = _scaled(record, counts, "range") + counts["whole"] * layout.modulus_m
    first_m[first_m == 0] = np.nan
    bands = []
    for suffix in ("", "2") if layout.second_codes else ("",):
        codes = layout.second_codes if suffix else layouts.FIRST_CODES
        signal = np.array([_SIGNALS.index((layout.system, code)) for code in codes])[counts["code" + suffix]]
        bands.append(
            _Cells(
                message,
                np.where(sbas, _SIGNALS.index(("S", "1C")), signal),
                np.where(sbas, 0, number) if suffix else number,
                counts.get("channel", np.full(len(message), _UNTOLD)),
                first_m + _scaled(record, counts, "range2") if suffix else first_m,
                first_m + _scaled(record, counts, "phase" + suffix),
                np.full(len(message), np.nan),
                _scaled(record, counts, "strength" + suffix),
                np.take(layouts.LOCK_MS[record.fields["lock"].width], counts["lock" + suffix]),
                np.zeros(len(message), np.int64),
            )
        )
    return bands

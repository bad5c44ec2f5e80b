"""GREIS bytes in, records out. The messages of an epoch bear no time, so they are gathered until it ends."""

import re
import struct
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, Final

from ....core.readings import Identity, PulseCorrection, ReceiverOutput, ReceiverStatus
from ....core.time import (
    DAY,
    GPS_EPOCH_MJD,
    MILLISECOND,
    MINUTE,
    SECOND,
    WEEK,
    from_calendar,
    nearest_in_cycle,
    resolve_week,
)
from ....core.utc import installed_leap_table
from ..names import receiver_type
from ..timeline import Timeline
from . import layouts
from ._measurements import ARRAY_TYPES, RANGE_NAMES, ArrayEpochs, Arrays
from ._navigation import NavigationMessages
from .frames import GreisFramer, Message

_START, _END = b"~~", b"::"
_OF_AN_EPOCH: Final = frozenset({*ARRAY_TYPES, b"RD", b"GT", b"SI", b"NN", b"SS", b"TO", b"DO", b"ZA", b"YA"})
_GPS_BASE, _UTC_BASES = 0, (1, 3)
_WAITING_LIMIT: Final = 2000
_LARGEST_SAWTOOTH_NS: Final = 50.0
_LABORATORY_DRIFT: Final = 5e-9  # far above a frequency standard's offset, and below a free crystal's
_USED: Final = range(4)  # the states of a satellite that is in the solution
_PARAMETER: Final = re.compile(rb'rcv/(ver/main|ver/board|sn)="([^" ]+)')
_SITE_FIELDS: Final = {b"ver/main": "receiver_firmware", b"ver/board": "receiver_type", b"sn": "receiver_serial"}


@dataclass
class _Epoch:
    start: Message
    time_of_day: int
    bodies: dict[bytes, bytes] = field(default_factory=dict)
    before_loss: dict[bytes, bytes] | None = None
    """What came before bytes were lost. The rest may be of a later epoch."""


class GreisDecoder:
    """A `ReceiverDecoder`."""

    def __init__(self, reference: int | None = None, *, measurements: bool = True) -> None:
        self._framer = GreisFramer()
        self._time = Timeline(reference)
        self._measurements = measurements
        self._epochs = ArrayEpochs()
        self._navigation = NavigationMessages()
        self._undated: deque[Message] = deque(maxlen=_WAITING_LIMIT)
        self._epoch: _Epoch | None = None
        self._last_tag: int | None = None
        self._utc: Any = None
        self._gps_ahead = 0
        """GPS time − the receiver's time base."""
        self._indices = self._glonass_slots = b""

    def feed(self, data: bytes) -> ReceiverOutput:
        return self._decode(data, final=False)

    def finish(self) -> ReceiverOutput:
        return self._decode(b"", final=True)

    def _decode(self, data: bytes, final: bool) -> ReceiverOutput:
        skipped = self._framer.skipped_bytes
        messages = self._framer.feed(data, final)
        output = ReceiverOutput(frames=len(messages), skipped_bytes=self._framer.skipped_bytes - skipped)
        self._time.output = output
        for message in messages:
            self._take(message)
        if final:
            self._close(confirmed=False)
            self._epochs.finish()
            self._read_navigation(self._time.second or self._time.reference)
        if self._measurements:
            output.observations = self._epochs.take()
            output.left_out = self._epochs.builder.take_left_out()
            output.navigation, output.sbas_messages = self._navigation.take()
        return output

    def _take(self, message: Message) -> None:
        name, body = message[:2]
        if message.after_loss:
            self._note_loss()
        if name in _OF_AN_EPOCH:
            if self._epoch and name in self._epoch.bodies:  # the next epoch's start is missing
                self._close(confirmed=False)
            if self._epoch:
                self._epoch.bodies[name] = body
            elif name in (b"SI", b"NN"):
                self._note_satellites({name: body})
        elif name == _START and len(body) >= 4:
            self._close(confirmed=False)
            self._open(message)
        elif name == _END and self._epoch:
            if body[:4] != self._epoch.start.body[:4] and self._epoch.before_loss is None:
                self._epoch.before_loss = {}
            self._close(confirmed=body[:4] == self._epoch.start.body[:4])
        else:
            self._other(message)

    def _note_loss(self) -> None:
        if self._epoch is None:
            self._indices = self._glonass_slots = b""
        elif self._epoch.before_loss is None:
            self._epoch.before_loss = dict(self._epoch.bodies)

    def _other(self, message: Message) -> None:
        if message.name == b"UO" and len(message.body) >= layouts.UTC.size:
            self._utc = layouts.UTC.unpack(message.body)
        if not self._measurements:
            return
        if message.name in self._navigation.readers:
            self._undated.append(message)
            self._read_navigation(self._time.second)
        elif message.name == b"PM" and (found := _PARAMETER.match(message.body)):
            builder, value = self._epochs.builder, found[2].decode()
            value = receiver_type(Identity("Javad", value)) if found[1] == b"ver/board" else value
            builder.site = replace(builder.site, **{_SITE_FIELDS[found[1]]: value})  # type: ignore[arg-type]

    def _note_leap(self, now: int) -> None:
        """The satellites go on announcing a leap second for some hours after it."""
        if (utc := self._utc) and utc.leap_s:
            leap = resolve_week(utc.leap_week % 256, 8, now) * WEEK + utc.leap_day * DAY + utc.future_leap_s * SECOND
            self._time.note_leap(utc.future_leap_s if now >= leap else utc.leap_s, "broadcast")

    def _read_navigation(self, now: int | None) -> None:
        while self._undated and now is not None:
            message = self._undated.popleft()
            with suppress(struct.error):  # too short for its layout
                self._navigation.readers[message.name](message.body, now)

    def _open(self, start: Message) -> None:
        self._epoch = _Epoch(start, int.from_bytes(start.body[:4], "little") * MILLISECOND)
        if self._follows(tag := self._continued(self._epoch)) and tag is not None:
            self._time.mark(tag, (start.start, start.end))

    def _continued(self, epoch: _Epoch) -> int | None:
        last = self._last_tag
        return None if last is None else nearest_in_cycle(epoch.time_of_day + self._gps_ahead, DAY, last)

    def _follows(self, tag: int | None) -> bool:
        return tag is not None and self._last_tag is not None and 0 <= tag - self._last_tag <= MINUTE

    def _close(self, confirmed: bool) -> None:
        epoch, self._epoch = self._epoch, None
        if epoch is None:
            return
        bodies = epoch.bodies if confirmed or epoch.before_loss is None else epoch.before_loss
        if epoch.before_loss is not None and b"SI" not in bodies:  # the lost bytes may have changed the list
            self._indices = self._glonass_slots = b""
        self._note_satellites(bodies)
        tag = self._date(epoch, bodies) or self._continued(epoch)
        states = bodies.get(b"SS", b"")
        solved = bool(states[-1]) if states else None
        measured = bool(self._indices) and not RANGE_NAMES.isdisjoint(bodies)
        # From power-on the receiver tells some time. It is true once satellites are measured.
        if tag is None or not (self._follows(tag) or solved or measured):
            self._time.output.statuses.append(ReceiverStatus(None, time_valid=False))
        else:
            self._last_tag, self._gps_ahead = tag, (tag - epoch.time_of_day) % DAY
            self._time.mark(tag, (epoch.start.start, epoch.start.end))
            self._read_navigation(self._time.second)
            self._note_leap(tag)
            self._note_solution(tag, bodies, solved is not False)
            if measured and self._measurements:
                count = len(self._indices)
                arrays = {
                    n: b for n, b in bodies.items() if n in ARRAY_TYPES and len(b) == count * ARRAY_TYPES[n].itemsize
                }
                firmware = self._epochs.builder.site.receiver_firmware
                self._epochs.add(tag, Arrays(self._indices, self._glonass_slots, arrays, firmware))
        if epoch.before_loss is not None and not confirmed:
            self._indices = self._glonass_slots = b""

    def _note_satellites(self, bodies: dict[bytes, bytes]) -> None:
        if (indices := bodies.get(b"SI", self._indices)) != self._indices:
            same_glonass = _glonass(indices) == _glonass(self._indices)
            self._indices, self._glonass_slots = indices, self._glonass_slots if same_glonass else b""
        self._glonass_slots = bodies.get(b"NN", self._glonass_slots)

    def _date(self, epoch: _Epoch, bodies: dict[bytes, bytes]) -> int | None:
        """The epoch's tag, if its own messages give it."""
        near = self._last_tag or self._time.reference
        if epoch.time_of_day <= DAY + SECOND and len(bodies.get(b"RD", b"")) >= layouts.DATE.size:
            year, month, day, base = layouts.DATE.unpack(bodies[b"RD"])
            with suppress(ValueError):
                if 1980 <= year < 2137:
                    near = self._time.in_era(from_calendar(year, month, day) + epoch.time_of_day)
                    if base == _GPS_BASE:
                        return near
                    if base in _UTC_BASES and b"GT" not in bodies:
                        table, (days, time_of_day) = installed_leap_table(), divmod(near, DAY)
                        return int(table.instants(days + GPS_EPOCH_MJD, time_of_day))
        if near is None or len(bodies.get(b"GT", b"")) < layouts.GPS_TIME.size:
            return None
        ms, week = layouts.GPS_TIME.unpack(bodies[b"GT"])
        return int(resolve_week(week % 1024, 10, near) * WEEK + ms * MILLISECOND) if ms * MILLISECOND <= WEEK else None

    def _note_solution(self, tag: int, bodies: dict[bytes, bytes], solved: bool) -> None:
        offset_s, smoothed_s = (_number("<d", bodies.get(name)) if solved else None for name in (b"TO", b"YA"))
        drift, sawtooth_ns = (_number("<f", bodies.get(name)) if solved else None for name in (b"DO", b"ZA"))
        used = sum(state in _USED for state in bodies[b"SS"][:-1]) * solved if b"SS" in bodies else None
        external = None if drift is None else abs(drift) < _LABORATORY_DRIFT
        self._time.output.statuses.append(ReceiverStatus(tag, used, True, external_clock=external))
        if offset_s is None or abs(offset_s) >= 1:
            return
        self._time.note_clock(tag, offset_s, drift)
        if smoothed_s is None or sawtooth_ns is None or abs(sawtooth_ns) > _LARGEST_SAWTOOTH_NS or tag % SECOND:
            return
        # The pulse is placed by a smoothed solution, which takes a millisecond step later than TO does.
        lead_s = smoothed_s - offset_s
        correction_s = sawtooth_ns * 1e-9 - (lead_s - round(lead_s, 3))
        self._time.output.pulse_corrections.append(PulseCorrection(tag, correction_s))


def _glonass(indices: bytes) -> list[int]:
    return [index for index in indices if index in layouts.INDICES["R"][0]]


def _number(code: str, body: bytes | None) -> float | None:
    if body is None or len(body) < struct.calcsize(code):
        return None
    (value,) = struct.unpack_from(code, body)
    return value if abs(value) < 1e9 else None

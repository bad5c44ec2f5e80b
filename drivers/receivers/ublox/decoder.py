"""UBX bytes in, records out."""

import functools
import itertools
import struct
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Final, Literal, TypeAlias

import numpy as np

from ....core.readings import Identity, ReceiverOutput, ReceiverStatus
from ....core.time import MILLISECOND, SECOND, WEEK, from_calendar, nearest_in_cycle
from ....gnss.messages.catalogue import Kind
from ..framing import Frames
from ..layout import Layout, field_text
from ..names import with_receiver
from ..pages import PageCollector
from . import layouts
from ._aiding import ephemeris_pages, ionosphere_page
from ._raw import RawEpochs
from ._timekeeper import Timekeeper
from .frames import CHECKSUM_SIZE, HEADER_SIZE, UbxFramer
from .layouts import Message
from .pages import join_words, page_source, unpack_page, unpack_pages

_Span: TypeAlias = tuple[int, int]

_ANTENNA: Final[dict[int, Literal["ok", "open", "short"]]] = {
    layouts.ANTENNA_OK: "ok",
    layouts.ANTENNA_SHORT: "short",
    layouts.ANTENNA_OPEN: "open",
}
_MANY_FRAMES: Final = 1000
_JAMMED: Final = {1: False, 2: True, 3: True}
_PAGE_START: Final = layouts.RXM_SFRBX.size + 3  # the top byte of a little-endian word
_TIME_VALID: Final = layouts.TIME_TOW_VALID | layouts.TIME_WEEK_VALID
_UNUSABLE_ACCURACY_NS: Final = 500_000  # whole milliseconds are then in doubt


def identity_of(version: bytes) -> Identity:
    """From the payload of MON-VER. The model is empty if the firmware does not name it."""
    head, size = layouts.MON_VER.unpack(version), layouts.MON_VER_BLOCK.size
    lines = [field_text(version[start : start + size]) for start in range(layouts.MON_VER.size, len(version), size)]
    facts = dict(line.split("=", 1) for line in lines if "=" in line)
    return Identity("u-blox", facts.get("MOD", ""), firmware=facts.get("FWVER", field_text(head.software)))


def serial_of(unique_id: bytes) -> str:
    """From the payload of SEC-UNIQID."""
    return unique_id[layouts.SEC_UNIQID.size :].hex().upper()


@functools.lru_cache(maxsize=8)
def _date(year: int, month: int, day: int) -> int | None:
    try:
        return from_calendar(year, month, day) if 1980 < year < 2137 else None
    except ValueError:
        return None


@functools.lru_cache(maxsize=8)
def _worst_band(payload: bytes) -> tuple[int, int] | None:
    """The states of antenna and jamming in MON-RF."""
    block = layouts.MON_RF_BLOCK
    bands = [block.unpack(payload, start) for start in range(layouts.MON_RF.size, len(payload), block.size)]
    return (max([band.antenna for band in bands]), max([band.flags & 3 for band in bands])) if bands else None


class UbxDecoder:
    """A `ReceiverDecoder` for every generation from the LEA-4T on."""

    def __init__(self, reference: int | None = None, *, measurements: bool = True) -> None:
        self._framer = UbxFramer()
        self._time = Timekeeper(reference)
        self._measurements = measurements
        self._epochs = RawEpochs()
        self._pages = PageCollector(reference)
        self._handlers: dict[int, Callable[[bytes, _Span], None]] = {
            Message.RXM_RAWX: self._rawx,
            Message.RXM_RAW: self._raw,
            Message.TIM_TP: self._pulse,
            Message.NAV_CLOCK: self._clock,
            Message.NAV_TIMEGPS: self._gps_time,
            Message.NAV_TIMEUTC: self._utc_time,
            Message.NAV_TIMELS: self._leap_seconds,
            Message.NAV_PVT: self._fix,
            Message.NAV_SOL: self._old_fix,
            Message.NAV_SAT: self._satellites,
            Message.MON_RF: self._radio,
            Message.MON_HW: self._hardware,
        }
        if measurements:
            self._handlers |= {
                Message.RXM_SFRBX: self._page,
                Message.RXM_SFRB: self._old_page,
                Message.AID_EPH: self._polled_ephemeris,
                Message.AID_HUI: self._polled_ionosphere,
                Message.MON_VER: self._version,
                Message.SEC_UNIQID: self._unique_id,
            }

    def feed(self, data: bytes) -> ReceiverOutput:
        return self._decode(self._framer.feed(data), final=False)

    def finish(self) -> ReceiverOutput:
        return self._decode(self._framer.finish(), final=True)

    def _decode(self, frames: Frames, final: bool) -> ReceiverOutput:
        output = self._time.output = ReceiverOutput(frames=len(frames.spans), skipped_bytes=frames.skipped_bytes)
        data, position, handlers = frames.data, frames.position, self._handlers
        spans: Iterable[_Span] = frames.spans
        if self._measurements and len(frames.spans) > _MANY_FRAMES:
            spans = self._less_usual_pages(frames)
        for start, end in spans:
            if handler := handlers.get(data[start + 2] << 8 | data[start + 3]):
                try:
                    handler(data[start + HEADER_SIZE : end - CHECKSUM_SIZE], (position + start, position + end))
                except struct.error:  # too short for its layout, as a poll is
                    continue
        if self._measurements:
            if final:
                self._epochs.finish()
                self._pages.finish(self._time.second)
            output.observations = self._epochs.take()
            output.left_out = self._epochs.builder.take_left_out()
            output.navigation, output.sbas_messages = self._pages.take()
        return output

    def _less_usual_pages(self, frames: Frames) -> Iterator[_Span]:
        """Most frames are pages of GPS or GLONASS. They are unpacked together, and each is added here in its turn."""
        time, done = self._time, 0
        while done < len(frames.spans) and (time.second is None or self._pages.waiting):
            yield frames.spans[done]
            done += 1
        spans = frames.spans[done:]
        starts, ends = np.fromiter(itertools.chain.from_iterable(spans), np.int64, 2 * len(spans)).reshape(-1, 2).T
        content = np.frombuffer(frames.data, np.uint8)
        messages = content[starts + 2].astype(np.int64) << 8 | content[starts + 3]
        sizes = np.where(messages == Message.RXM_SFRBX, ends - starts - HEADER_SIZE - CHECKSUM_SIZE, 0)
        wanted, pages = np.isin(messages, list(self._handlers)), dict[int, Any]()
        for many in unpack_pages(content, starts + HEADER_SIZE, sizes):
            wanted[many.useless] = False
            pages.update(zip(many.useful.tolist(), many.pages, strict=True))
        add = self._pages.assembler.add
        for index in np.flatnonzero(wanted).tolist():
            if page := pages.get(index):
                (kind, system, number, channel, _), bits = page
                add(kind, system, number, bits, time.second or 0, channel)
            else:
                yield spans[index]

    def _rawx(self, payload: bytes, span: _Span) -> None:
        head = layouts.RXM_RAWX.unpack(payload)
        if not 0 <= head.tow_s <= WEEK / SECOND:
            return
        tag = self._time.instant(head.week, round(head.tow_s * SECOND))
        if tag is not None and self._epoch(tag, head, layouts.RXM_RAWX_BLOCK, payload[layouts.RXM_RAWX.size :], span):
            self._time.note_epoch(tag, head.status & layouts.RAWX_CLOCK_RESET)
            self._leap(head.leap_s, head.status & layouts.RAWX_LEAP_KNOWN)

    def _raw(self, payload: bytes, span: _Span) -> None:
        head = layouts.RXM_RAW.unpack(payload)
        tag = self._time.instant(head.week, head.tow_ms * MILLISECOND)
        if tag is not None and self._epoch(tag, head, layouts.RXM_RAW_BLOCK, payload[layouts.RXM_RAW.size :], span):
            self._time.note_epoch(tag, False)

    def _epoch(self, tag: int, head: Any, layout: Layout, blocks: bytes, span: _Span) -> bool:
        """Whether the epoch is whole and its time real: with no satellite in view, it may be a guess."""
        known = self._time.second
        if len(blocks) != head.blocks * layout.size or not (blocks or (known and abs(tag - known) < 60 * SECOND)):
            return False
        self._time.mark(tag, span)
        if self._measurements:
            self._epochs.add(tag, layout, blocks)
        return True

    def _page(self, payload: bytes, span: _Span) -> None:
        if source := page_source(payload[:4]):
            kind, system, number, channel, useless = source
            if len(payload) > _PAGE_START and payload[_PAGE_START] in useless and not self._pages.waiting:
                return
            if bits := unpack_page(kind, payload[layouts.RXM_SFRBX.size :]):
                self._pages.add(kind, system, number, bits, self._time.second, channel)

    def _old_page(self, payload: bytes, span: _Span) -> None:
        number = layouts.RXM_SFRB.unpack(payload).sv_id
        words = struct.unpack_from("<10I", payload, layouts.RXM_SFRB.size)
        if 0 < number - layouts.SBAS_NUMBER_OFFSET < 100:
            bits = join_words(words[:7], 32) << 26 | join_words(words[7:8], 26)
            self._pages.add(Kind.SBAS, "S", number - layouts.SBAS_NUMBER_OFFSET, bits, self._time.second)
        elif 0 < number <= 32:
            self._pages.add(Kind.LNAV, "G", number, join_words(words, 24), self._time.second)

    def _polled_ephemeris(self, payload: bytes, span: _Span) -> None:
        if (now := self._time.second) is not None:
            number, pages = ephemeris_pages(payload, now)
            for bits in pages if 0 < number <= 32 else ():
                self._pages.add(Kind.LNAV, "G", number, bits, now)

    def _polled_ionosphere(self, payload: bytes, span: _Span) -> None:
        if bits := ionosphere_page(payload):
            self._pages.add(Kind.LNAV, "G", 0, bits, self._time.second)

    def _pulse(self, payload: bytes, span: _Span) -> None:
        self._time.note_pulse(layouts.TIM_TP.unpack(payload))

    def _clock(self, payload: bytes, span: _Span) -> None:
        clock = layouts.NAV_CLOCK.unpack(payload)
        if clock.time_accuracy_ns < _UNUSABLE_ACCURACY_NS:
            self._time.note_clock(clock)
            if (time := self._time.recent(clock.tow_ms)) is not None:
                self._time.mark(time, span)

    def _gps_time(self, payload: bytes, span: _Span) -> None:
        message = layouts.NAV_TIMEGPS.unpack(payload)
        valid = message.valid & _TIME_VALID == _TIME_VALID
        time = self._time.instant(message.week, message.tow_ms * MILLISECOND) if valid else None
        self._report(time, span)
        if time is not None:
            self._leap(message.leap_s, message.valid & layouts.TIME_LEAP_VALID)

    def _utc_time(self, payload: bytes, span: _Span) -> None:
        self._report(self._dated(layouts.NAV_TIMEUTC.unpack(payload)), span)

    def _fix(self, payload: bytes, span: _Span) -> None:
        fix = layouts.NAV_PVT.unpack(payload)
        self._report(self._dated(fix), span, fix.satellites)

    def _old_fix(self, payload: bytes, span: _Span) -> None:
        fix = layouts.NAV_SOL.unpack(payload)
        valid = fix.flags & layouts.SOL_TIME_VALID == layouts.SOL_TIME_VALID
        self._report(self._time.instant(fix.week, fix.tow_ms * MILLISECOND) if valid else None, span, fix.satellites)

    def _dated(self, message: Any) -> int | None:
        """The UTC date gives only the week, so a wrong count of leap seconds cannot matter."""
        date = _date(message.year, message.month, message.day)
        if date is None or message.valid & _TIME_VALID != _TIME_VALID:
            return None
        return self._time.in_era(nearest_in_cycle(message.tow_ms * MILLISECOND, WEEK, date))

    def _report(self, time: int | None, span: _Span, satellites: int | None = None) -> None:
        if time is not None:
            self._time.mark(time, span)
        self._time.output.statuses.append(ReceiverStatus(time, satellites, time is not None))

    def _leap(self, gps_minus_utc_s: int, broadcast: bool) -> None:
        self._time.note_leap(gps_minus_utc_s, "broadcast" if broadcast else "default")
        self._pages.assembler.gps_minus_utc_s = gps_minus_utc_s if broadcast else None

    def _leap_seconds(self, payload: bytes, span: _Span) -> None:
        message = layouts.NAV_TIMELS.unpack(payload)
        if message.leap_source <= layouts.LAST_BROADCAST_LEAP_SOURCE:
            self._leap(message.leap_s, message.leap_source > 0)
        elif message.valid & 1 and (self._time.leap is None or self._time.leap.gps_minus_utc_s != message.leap_s):
            self._time.note_leap(message.leap_s, "unknown")

    def _satellites(self, payload: bytes, span: _Span) -> None:
        time = self._time.recent(layouts.NAV_SAT.unpack(payload).tow_ms)
        block = layouts.NAV_SAT_BLOCK
        flags = payload[layouts.NAV_SAT.size + block.offsets["flags"] :: block.size]
        used = sum(byte & layouts.SAT_USED for byte in flags) // layouts.SAT_USED
        self._time.output.statuses.append(ReceiverStatus(time, used))

    def _radio(self, payload: bytes, span: _Span) -> None:
        if worst := _worst_band(payload):
            self._front_end(*worst)

    def _hardware(self, payload: bytes, span: _Span) -> None:
        hardware = layouts.MON_HW.unpack(payload)
        self._front_end(hardware.antenna, hardware.flags >> 2 & 3)

    def _front_end(self, antenna: int, jamming: int) -> None:
        status = ReceiverStatus(self._time.second, None, None, _ANTENNA.get(antenna), _JAMMED.get(jamming))
        self._time.output.statuses.append(status)

    def _version(self, payload: bytes, span: _Span) -> None:
        self._epochs.builder.site = with_receiver(self._epochs.builder.site, identity_of(payload))

    def _unique_id(self, payload: bytes, span: _Span) -> None:
        self._epochs.builder.site = with_receiver(self._epochs.builder.site, Identity("", "", serial_of(payload)))

"""NovAtel's binary logs in, records out."""

import struct
from typing import Any, Final, Literal

from ....core.readings import Identity, PulseCorrection, ReceiverOutput, ReceiverStatus
from ....core.time import MILLISECOND, SECOND
from ..framing import Frames
from ..layout import field_text
from ..names import with_receiver
from ..timeline import Timeline
from . import layouts
from ._navigation import NavigationLogs
from ._packed import Rangecmp4, expand_rangecmp2
from ._ranges import RangeEpochs
from .frames import CRC_SIZE, OemFramer
from .layouts import Log

_RANGES: Final = (Log.RANGE, Log.RANGECMP, Log.RANGECMP2, Log.RANGECMP4)
_UNREAD: Final = (Log.RANGECMP3, Log.RANGECMP5)
_ON_TIME: Final = frozenset({*_RANGES, *_UNREAD, Log.TIME, Log.BESTPOS})
"""The logs whose header gives the present epoch. Others bear the time of their content."""
_NOT_OURS: Final = 0b1110_0001  # a response, not binary, or from the second antenna
_LEAP_SOURCES: Final[dict[int, Literal["broadcast", "default"]]] = {
    layouts.UTC_VALID: "broadcast",
    layouts.UTC_DEFAULT: "default",
}


def identity_of(serial: str, hardware: str, firmware: str) -> Identity:
    """From the receiver's entry in VERSION. The hardware's name is such as OEM729-2.01."""
    return Identity("NovAtel", hardware.partition("-")[0], serial, firmware)


class OemDecoder:
    """A `ReceiverDecoder` for every generation from OEM4 on."""

    def __init__(self, reference: int | None = None, *, measurements: bool = True) -> None:
        self._framer = OemFramer()
        self._time = Timeline(reference)
        self._measurements = measurements
        self._epochs = RangeEpochs()
        self._rangecmp4 = Rangecmp4(self._epochs.builder.left_out)
        self._navigation = NavigationLogs(self._epochs.builder.note_channel)

    def feed(self, data: bytes) -> ReceiverOutput:
        return self._decode(self._framer.feed(data), final=False)

    def finish(self) -> ReceiverOutput:
        return self._decode(self._framer.finish(), final=True)

    def _decode(self, frames: Frames, final: bool) -> ReceiverOutput:
        output = self._time.output = ReceiverOutput(frames=len(frames.spans), skipped_bytes=frames.skipped_bytes)
        for start, end in frames.spans:
            header = layouts.HEADER.unpack(frames.data, start)
            if header.kind & _NOT_OURS:
                continue
            body = frames.data[start + layouts.HEADER.size : end - CRC_SIZE]
            try:
                if header.log in _ON_TIME:
                    self._epoch_log(header, body, (frames.position + start, frames.position + end))
                elif self._measurements:
                    self._other_log(header, body)
            except struct.error:  # too short for its layout
                continue
        if self._measurements:
            if final:
                self._epochs.finish()
            output.observations = self._epochs.take()
            output.left_out = self._epochs.builder.take_left_out()
            output.navigation, output.sbas_messages = self._navigation.take()
        return output

    def _instant(self, header: Any) -> int | None:
        """None until the satellites have given the time."""
        known = header.time_status >= layouts.COARSE
        return self._time.instant(header.week, header.ms * MILLISECOND) if known else None

    def _epoch_log(self, header: Any, body: bytes, span: tuple[int, int]) -> None:
        tag = self._instant(header)
        if tag is None or tag // SECOND * SECOND != self._time.second:
            self._time.output.statuses.append(_status(tag, header.status))
        if tag is None:
            return
        self._time.mark(tag, span)
        if header.log == Log.TIME:
            self._clock(tag, layouts.TIME.unpack(body), header.time_status >= layouts.FINE)
        elif header.log == Log.BESTPOS:
            self._time.output.statuses.append(ReceiverStatus(tag, layouts.BESTPOS.unpack(body).used))
        elif header.log in _UNREAD:
            self._epochs.builder.warn("compressed", f"{Log(header.log).name} logs are not read; log RANGE.")
        elif self._measurements:
            self._ranges(tag, header.log, body)

    def _ranges(self, tag: int, log: int, body: bytes) -> None:
        if log == Log.RANGECMP2:
            body = expand_rangecmp2(body, self._epochs.builder.left_out)
        elif log == Log.RANGECMP4:
            body = self._rangecmp4.expand(tag, body)
        self._epochs.add(tag, layouts.RANGECMP_BLOCK if log == Log.RANGECMP else layouts.RANGE_BLOCK, body)

    def _clock(self, tag: int, time: Any, fine: bool) -> None:
        if fine and time.clock_status == layouts.CLOCK_VALID and abs(time.offset_s) < 1:
            self._time.note_clock(tag, time.offset_s)
            if not tag % SECOND:
                # The pulse marks the second of the receiver's clock, so it is early by that clock's offset.
                self._time.output.pulse_corrections.append(PulseCorrection(tag, time.offset_s))
        if (source := _LEAP_SOURCES.get(time.utc_status)) and abs(time.utc_offset_s) < 128:
            self._time.note_leap(-round(time.utc_offset_s), source)

    def _other_log(self, header: Any, body: bytes) -> None:
        if reader := self._navigation.readers.get(header.log):
            if (now := self._instant(header) or self._time.second or self._time.reference) is not None:
                reader(body, now)
        elif header.log == Log.VERSION:
            card, builder = layouts.VERSION_BLOCK.unpack(body, 4), self._epochs.builder
            identity = identity_of(field_text(card.serial), field_text(card.hardware), field_text(card.firmware))
            builder.site = with_receiver(builder.site, identity)


def _status(tag: int | None, bits: int) -> ReceiverStatus:
    return ReceiverStatus(
        tag,
        time_valid=tag is not None,
        antenna="short" if bits & layouts.ANTENNA_SHORT else "open" if bits & layouts.ANTENNA_OPEN else "ok",
        jammed=bool(bits & layouts.JAMMED) if bits & layouts.OEM7_STATUS else None,
        external_clock=bool(bits & layouts.ON_EXTERNAL_CLOCK),
    )

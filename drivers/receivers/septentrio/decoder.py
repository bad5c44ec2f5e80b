"""SBF bytes in, records out."""

import functools
import struct
from collections.abc import Callable
from typing import Final, Literal, TypeAlias

from ....core.observations import Site
from ....core.readings import ClockJump, ClockSolution, Identity, PulseCorrection, ReceiverOutput, ReceiverStatus
from ....core.time import MILLISECOND, MINUTE, SECOND, nearest_multiple
from ....gnss.messages.assembler import useless_first_bytes
from ....gnss.messages.catalogue import Kind, beidou_kind
from ..decoded import DecodedNavigation
from ..framing import Frames
from ..names import receiver_type
from ..pages import PageCollector
from ..seconds import SecondKeeper
from . import _navigation, layouts
from ._measurements import SbfEpochs
from .frames import HEADER_SIZE, NUMBER_MASK, SbfFramer
from .layouts import Block
from .pages import KINDS, unpack_page

_Span: TypeAlias = tuple[int, int]
_Sender: TypeAlias = tuple[Kind, str, int, frozenset[int]]

_UNSET: Final = ("Unknown", "SEPT")
_ON_REFERENCE: Final = layouts.STATE_EXTERNAL_FREQUENCY | layouts.STATE_EXTERNAL_PULSE
_EMPTY_MEAS3: Final = 32
_CUT_EPOCHS: Final = 2  # a stream can begin and end between an epoch's Meas3 and its MeasEpoch
_MEAS3_ADVICE: Final = (
    "Meas3 blocks are not read, so epochs without MeasEpoch are left out: have the receiver log MeasEpoch, "
    "or convert this file with Septentrio's sbf2rin."
)
_OTHER_TIME_SYSTEM: Final = (
    "Some clock biases refer to another system's time than the pulse does, and are left out; set TimingSystem to GPS."
)
_TIME_SIZE: Final = layouts.TIME.size
_SVID, _CRC_PASSED, _FREQUENCY = (layouts.PAGE.offsets[name] for name in ("svid", "crc_passed", "frequency"))
_WORDS: Final = layouts.PAGE.size


class SbfDecoder:
    """A `ReceiverDecoder`. Of a receiver with several antennas it reads the main one."""

    def __init__(self, reference: int | None = None, *, measurements: bool = True) -> None:
        self._framer = SbfFramer()
        self._time = SecondKeeper(reference)
        self._reference = reference
        self._measurements = measurements
        self._epochs = SbfEpochs()
        self._pages = PageCollector(reference)
        self._decoded = DecodedNavigation()
        self._stamp: tuple[bytes, int | None] = (b"", None)
        self._jumps: tuple[int, int] | None = None
        """The last epoch, and the receiver's sum of jumps then."""
        self._solved: int | None = None
        self._tracking = self._restarted = self._pulse_on_gps = False
        self._only_meas3: set[int] = set()
        """The first epochs for which no MeasEpoch has come."""
        self._handlers: dict[int, Callable[[bytes, _Span], None]] = {
            Block.MeasEpoch: self._epoch,
            Block.PVTGeodetic: self._solution,
            Block.PVTCartesian: self._solution,
            Block.ReceiverTime: self._receiver_time,
            Block.xPPSOffset: self._pulse,
            Block.ReceiverStatus: self._status,
            Block.RFStatus: self._interference,
        }
        if measurements:
            self._handlers |= {
                Block.MeasExtra: self._extras,
                Block.EndOfMeas: lambda body, span: self._epochs.close(),
                Block.Meas3Ranges: self._meas3,
                Block.ReceiverSetup: self._setup,
            }
            for block, source in KINDS.items():
                self._handlers[block] = functools.partial(self._page, _senders(*source))
            for number in _navigation.BLOCKS:
                self._handlers[number] = functools.partial(self._parameters, number)

    def feed(self, data: bytes) -> ReceiverOutput:
        return self._decode(self._framer.feed(data), final=False)

    def finish(self) -> ReceiverOutput:
        return self._decode(self._framer.finish(), final=True)

    def _decode(self, frames: Frames, final: bool) -> ReceiverOutput:
        output = self._time.output = ReceiverOutput(frames=len(frames.spans), skipped_bytes=frames.skipped_bytes)
        data, position, handlers = frames.data, frames.position, self._handlers
        for start, end in frames.spans:
            if handler := handlers.get((data[start + 4] | data[start + 5] << 8) & NUMBER_MASK):
                try:
                    handler(data[start + HEADER_SIZE : end], (position + start, position + end))
                except struct.error:  # too short for its layout
                    continue
        if self._measurements:
            if final:
                self._epochs.finish()
                self._pages.finish(self._time.second)
                if self._only_meas3 and self._jumps is None:
                    self._epochs.builder.warn("meas3", _MEAS3_ADVICE)
            output.observations = self._epochs.take()
            output.left_out = self._epochs.builder.take_left_out()
            assembled, output.sbas_messages = self._pages.take()
            output.navigation = self._decoded.take(assembled)
        return output

    def _instant(self, body: bytes) -> int | None:
        """Most blocks bear the same time as the one before."""
        if (stamp := body[:_TIME_SIZE]) != self._stamp[0]:
            tow_ms, week = layouts.TIME.unpack(stamp)
            self._stamp = stamp, self._time.instant(week, tow_ms * MILLISECOND)
        return self._stamp[1]

    def _epoch(self, body: bytes, span: _Span) -> None:
        head, time = layouts.MEAS_EPOCH.unpack(body), self._instant(body)
        self._tracking = head.masters > 0
        self._restarted |= time is None
        if time is None or not self._tracking:
            return
        self._time.mark(time, span)
        self._only_meas3.discard(time)
        if self._jumps and (step_ms := (head.clock_jumps_ms - self._jumps[1] + 128) % 256 - 128):
            # The sum starts again with the receiver, which a long gap may hide.
            continued = not self._restarted and 0 < time - self._jumps[0] <= MINUTE
            self._time.output.clock_jumps.append(ClockJump(time, step_ms / 1000 if continued else None))
        self._jumps, self._restarted = (time, head.clock_jumps_ms), False
        if self._measurements:
            self._epochs.add(time, head, body[layouts.MEAS_EPOCH.size :])

    def _extras(self, body: bytes, span: _Span) -> None:
        head = layouts.MEAS_EXTRA.unpack(body)
        self._epochs.add_extras(self._instant(body), head.size, body[layouts.MEAS_EXTRA.size :])

    def _meas3(self, body: bytes, span: _Span) -> None:
        time = self._instant(body)
        if len(body) <= _EMPTY_MEAS3 or time is None or (self._jumps and self._jumps[0] == time):
            return
        if len(self._only_meas3) > _CUT_EPOCHS:
            self._epochs.builder.warn("meas3", _MEAS3_ADVICE)
        else:
            self._only_meas3.add(time)

    def _solution(self, body: bytes, span: _Span) -> None:
        fix, time, output = layouts.PVT.unpack(body), self._instant(body), self._time.output
        if time is None or not fix.mode & 15:
            output.statuses.append(ReceiverStatus(time, satellites=0))
        elif time != self._solved:
            self._solved = time
            self._time.mark(time, span)
            output.statuses.append(ReceiverStatus(time, None if fix.satellites == layouts.NO_BYTE else fix.satellites))
            if self._pulse_on_gps and fix.time_system not in layouts.TIME_SYSTEMS_OF_A_GPS_PULSE:
                self._epochs.builder.warn("time system", _OTHER_TIME_SYSTEM)
            elif layouts.usable(fix.bias_ms) and layouts.usable(fix.drift_ppm):
                output.clock_solutions.append(ClockSolution(time, fix.bias_ms * 1e-3, fix.drift_ppm * 1e-6))

    def _receiver_time(self, body: bytes, span: _Span) -> None:
        message = layouts.RECEIVER_TIME.unpack(body)
        time = self._vouched(body, message.sync, span)
        self._time.output.statuses.append(ReceiverStatus(time, time_valid=time is not None))
        if time is not None and message.leap_s != layouts.NO_DATE:
            self._time.note_leap(message.leap_s, "broadcast")
            self._pages.assembler.gps_minus_utc_s = message.leap_s

    def _vouched(self, body: bytes, sync: int, span: _Span) -> int | None:
        time = self._instant(body) if sync & layouts.SYNCHRONISED == layouts.SYNCHRONISED else None
        if time is not None:
            self._time.mark(time, span)
        return time

    def _pulse(self, body: bytes, span: _Span) -> None:
        """The block follows its pulse, and gives actual − ideal time."""
        (_, _, _, scale, offset_ns), time = layouts.PPS_OFFSET.unpack(body), self._instant(body)
        self._pulse_on_gps = scale == layouts.PPS_SCALES["GPS"]
        if time is None or not layouts.usable(offset_ns):
            return
        if abs(time - (second := nearest_multiple(time, SECOND))) <= MILLISECOND:
            self._time.mark(second, span)
            self._time.output.pulse_corrections.append(PulseCorrection(second, -offset_ns * 1e-9))

    def _status(self, body: bytes, span: _Span) -> None:
        status = layouts.STATUS.unpack(body)
        time = self._vouched(body, status.state >> layouts.STATE_SYNC_SHIFT, span)
        # Behind a splitter that blocks DC, a working antenna draws no current from the receiver.
        antenna: Literal["ok", "open", "short"] = (
            "ok" if self._tracking or status.state & layouts.STATE_ANTENNA_CURRENT else "open"
        )
        self._time.output.statuses.append(
            ReceiverStatus(
                time,
                time_valid=time is not None,
                antenna="short" if status.error & layouts.ERROR_ANTENNA_OVERCURRENT else antenna,
                external_clock=status.state & _ON_REFERENCE == _ON_REFERENCE,
                temperature_c=float(status.temperature - layouts.TEMPERATURE_OFFSET) if status.temperature else None,
            )
        )

    def _interference(self, body: bytes, span: _Span) -> None:
        head = layouts.RF_STATUS.unpack(body)
        infos = body[layouts.RF_STATUS.size + layouts.RF_BAND.offsets["info"] :: head.size or 1][: head.bands]
        jammed = any(info & 15 == layouts.RF_NOT_MITIGATED and not info >> 6 for info in infos)
        self._time.output.statuses.append(ReceiverStatus(self._instant(body), jammed=jammed))

    def _page(self, senders: dict[int, _Sender], body: bytes, span: _Span) -> None:
        if body[_CRC_PASSED] and (sender := senders.get(body[_SVID])):
            kind, system, number, useless = sender
            if len(body) > _WORDS + 3 and body[_WORDS + 3] in useless and not self._pages.waiting:
                return
            if bits := unpack_page(kind, body[_WORDS:]):
                time = self._instant(body)
                channel = body[_FREQUENCY] - layouts.GLONASS_CHANNEL_OFFSET
                self._pages.add(kind, system, number, bits, time and time - time % SECOND, channel)

    def _parameters(self, number: int, body: bytes, span: _Span) -> None:
        if time := self._instant(body) or self._time.second or self._reference:
            _navigation.read_block(self._decoded, number, body, time)

    def _setup(self, body: bytes, span: _Span) -> None:
        setup = layouts.SETUP.unpack(body.ljust(layouts.SETUP.size, b"\0"))  # early revisions end sooner
        model = _text(setup.product) or _text(setup.name)
        self._epochs.builder.site = Site(
            marker=_text(setup.marker),
            marker_number=_text(setup.marker_number),
            observer=_text(setup.observer),
            agency=_text(setup.agency),
            receiver_serial=_text(setup.serial),
            receiver_type=receiver_type(Identity("Septentrio", model)),
            receiver_firmware=_text(setup.version),
            antenna_serial=_text(setup.antenna_serial),
            antenna_type=_text(setup.antenna_type),
            antenna_offset=(_metres(setup.up), _metres(setup.east), _metres(setup.north)),
        )


@functools.cache
def _senders(system: str, kind: Kind) -> dict[int, _Sender]:
    """By SVID. The last item has the first bytes of pages that tell nothing."""
    return {
        svid: (beidou_kind(number) if system == "C" else kind, system, number, useless_first_bytes(kind))
        for svid, (letter, number) in layouts.SATELLITES.items()
        if letter == system
    }


def _text(field: bytes) -> str:
    text = "".join(chr(byte) for byte in field.partition(b"\0")[0] if 32 <= byte < 127).strip()
    return "" if text in _UNSET else text


def _metres(value: float) -> float:
    return round(value, 4) if layouts.usable(value) else 0.0

"""RTCM 3 in, records out.

Each message's header is read as it comes, to date it (`_dates`) and to place it in an epoch (`_sequence`). The
measurements of all the epochs that a call completes are then read together (`_measurements`).
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Final

from ....core.observations import Site
from ....core.readings import ReceiverOutput, ReceiverStatus
from ....core.satellites import SYSTEM_NAMES
from ....core.time import MINUTE, SECOND, iso
from ..decoded import DecodedNavigation
from ..framing import Frames
from . import _navigation, _station, layouts
from ._dates import Dates
from ._measurements import RtcmEpochs
from ._sequence import Message, Sequence
from .frames import CRC_SIZE, HEADER_SIZE, RtcmFramer
from .layouts import DAY_BITS, UNKNOWN_DAY

_MSM: Final = {
    10 * code + level: (system, layout.satellite.size, layout.cell.size)
    for code, system in layouts.MSM_SYSTEMS.items()
    for level, layout in layouts.MSM.items()
}
_HEAD_BYTES: Final = 30  # an MSM's header and its longest mask of cells
_SHIFTS: Final = {name: 8 * _HEAD_BYTES - f.offset - f.width for name, f in layouts.MSM_HEADER.fields.items()}
_RANKS: Final = {system: rank for rank, system in enumerate("GEJSIRC")}
"""The seconds are marked by the first of these that is sent. Receivers have misdated the last two."""
_ON_EXTERNAL_CLOCK: Final = {
    layouts.ON_OWN_CLOCK: False,
    layouts.ON_EXTERNAL_CLOCK: True,
    layouts.EXTERNAL_CLOCK_LOST: False,
}
_WITHOUT_CHANNELS: Final = (1084, 1086)
_WAIT_FOR_DATE: Final = 3 * MINUTE
_MOST_EARLY: Final = 2
_SKEWED_EPOCHS: Final = 5


class RtcmDecoder:
    """A `ReceiverDecoder` that `LooksAhead`."""

    def __init__(self, reference: int | None = None, *, measurements: bool = True) -> None:
        self.kinds: set[int] = set()
        """The message numbers seen so far."""
        self.objections: dict[str, str] = {}
        """Why its flags say that the stream cannot carry time, by subject."""
        self._reference = reference
        self._measurements = measurements
        self._framer = RtcmFramer()
        self._dates = Dates(reference)
        self._epochs = RtcmEpochs()
        self._builder = self._epochs.builder
        self._sequence = Sequence(self._builder.left_out)
        self._navigation = DecodedNavigation()
        self._repeated: dict[object, bytes] = {}
        self._slot_channels: dict[int, int] = {}
        self._flags: set[object] = set()
        self._station: int | None = None
        self._early: list[tuple[Message, int]] = []
        self._previous: Message | None = None
        self._live = not measurements
        self._wait_until: int | None = None
        self._skews: dict[str, int] = {}

    @property
    def site(self) -> Site:
        return self._builder.site

    def look_ahead(self, chunks: Iterable[bytes]) -> None:
        """Find the date, and the GLONASS channels that MSM4 and MSM6 lack, which come later than they are needed."""
        self._live = False
        scout = RtcmDecoder(None, measurements=False)
        hinted = None if self._reference is None else RtcmDecoder(self._reference, measurements=False)
        date = None
        for chunk in chunks:
            scout.feed(chunk)
            if date is None and hinted:
                hinted.feed(chunk)
            # The reference only settles the era, unless the stream has no date at all.
            dated = next((d._dates for d in (hinted, scout) if d and d._dates.own), None)
            if date is None and dated:
                date = dated.near
            if date is not None and not (self._measurements and scout.kinds.intersection(_WITHOUT_CHANNELS)):
                break
        self._dates.near = date or self._dates.near or scout._dates.near
        for slot, channel in scout._slot_channels.items():
            self._epochs.note_channel(slot, channel, 0)

    def feed(self, data: bytes) -> ReceiverOutput:
        return self._decode(self._framer.feed(data), final=False)

    def finish(self) -> ReceiverOutput:
        return self._decode(self._framer.finish(), final=True)

    def _decode(self, frames: Frames, final: bool) -> ReceiverOutput:
        output = self._dates.output = ReceiverOutput(frames=len(frames.spans), skipped_bytes=frames.skipped_bytes)
        data, position = frames.data, frames.position
        for start, end in frames.spans:
            content = data[start + HEADER_SIZE : end - CRC_SIZE]
            kind = int.from_bytes(content[:2]) >> 4
            self.kinds.add(kind)
            if kind in _MSM:
                self._msm(kind, content, (position + start, position + end))
            elif kind in layouts.LEGACY:
                self._legacy(kind, content, (position + start, position + end))
            else:
                self._other(kind, content)
        if final:
            self._place_early()
            self._sequence.finish()
        whole = self._sequence.take()
        if self._measurements:
            output.observations = self._epochs.build(whole, final)
            output.navigation = self._navigation.take(output.navigation)
        else:
            output.observations = self._builder.nothing()
        output.left_out = self._builder.take_left_out()
        return output

    def _msm(self, kind: int, content: bytes, span: tuple[int, int]) -> None:
        system, satellite_size, cell_size = _MSM[kind]
        head = int.from_bytes(content[:_HEAD_BYTES].ljust(_HEAD_BYTES, b"\0"))
        satellites = (head >> _SHIFTS["satellites"] & (1 << 64) - 1).bit_count()
        mask_size = satellites * (head >> _SHIFTS["signals"] & (1 << 32) - 1).bit_count()
        cells = (head % (1 << _SHIFTS["signals"]) << mask_size >> _SHIFTS["signals"]).bit_count()
        size = layouts.MSM_HEADER.size + mask_size + satellites * satellite_size + cells * cell_size
        if mask_size > layouts.MOST_CELLS or size > 8 * len(content):
            self._builder.left_out[f"messages {kind} whose masks do not fit their length"] += 1
            return
        flags = head >> _SHIFTS["smoothing"] & 0xFF
        if satellites and flags not in self._flags:
            self._flags.add(flags)
            self._object(_station.flag_objections(flags >> 6, flags >> 4 & 3, flags & 7, flags >> 3 & 1))
        message = Message(0, system, kind, satellites, _ON_EXTERNAL_CLOCK.get(flags >> 4 & 3), span, content)
        self._observed(message, head >> _SHIFTS["time"] & (1 << 30) - 1, head >> _SHIFTS["station"] & 0xFFF)
        if not head >> _SHIFTS["more"] & 1:
            self._previous = None

    def _legacy(self, kind: int, content: bytes, span: tuple[int, int]) -> None:
        layout = layouts.LEGACY[kind]
        head = layout.header.unpack(content)
        if head is None or layout.header.size + head["count"] * layout.satellite.size > 8 * len(content):
            self._builder.left_out[f"messages {kind} that are too short for their satellites"] += 1
            return
        self._object(_station.flag_objections(None, None, head["smoothing"], head["divergence_free"]))
        count = head["time"] | (UNKNOWN_DAY << DAY_BITS if layout.system == "R" else 0)
        self._observed(Message(0, layout.system, kind, head["count"], None, span, content), count, head["station"])
        if not head["more"]:
            self._previous = None

    def _observed(self, message: Message, count: int, station: int) -> None:
        dates = self._dates
        if not message.satellites:  # such a message may bear any time
            self._sequence.silence(message.system)
            if not self._sequence.active(dates.near or 0):
                dates.output.statuses.append(ReceiverStatus(None, satellites=0, time_valid=False))
            return
        dates.hear(message.system, count)
        if station != self._station:
            if self._station is not None:
                sentence = f"The stream changes from station {self._station} to {station}: it may mix receivers."
                self._builder.warn("station", sentence)
            self._station = station
        dayless = message.system == "R" and count >> DAY_BITS == UNKNOWN_DAY
        if dates.near is None:
            self._builder.left_out["messages that came before the stream gave its date"] += 1
        elif dates.second is None and dayless and len(self._early) < _MOST_EARLY:
            self._early.append((message, count))  # it names no day, which the next message may
        else:
            self._place(message, count)

    def _place_early(self) -> None:
        early, self._early = self._early, []
        for message, count in early:
            self._place(message, count)

    def _place(self, message: Message, count: int) -> None:
        time = self._dates.observed_at(message.system, count)
        if time is None:
            self._builder.left_out[f"messages {message.kind} with an impossible time"] += 1
            return
        if self._early:
            self._dates.near = time
            self._place_early()
        for sound in self._sequence.confirmed(Message(time, *message[1:])):
            self._sequence.add(sound)
            self._dates.near = sound.time
            self._check_skew(sound)
            if sound.time // SECOND * SECOND != self._dates.second:
                self._mark(sound)

    def _mark(self, message: Message) -> None:
        active = self._sequence.active(message.time)
        if _RANKS[message.system] == min(_RANKS[other.system] for other in active):
            if self._dates.own or not self._waits_for_date(message.time):
                self._dates.mark(message.time, message.span)
            satellites = sum(other.satellites for other in active)
            status = ReceiverStatus(message.time, satellites, True, external_clock=message.external_clock)
            self._dates.output.statuses.append(status)

    def _waits_for_date(self, time: int) -> bool:
        """A live stream's reference is the computer's clock, which may be weeks out: its own date is worth a wait."""
        if self._wait_until is None or time < self._wait_until - _WAIT_FOR_DATE:
            self._wait_until = time + _WAIT_FOR_DATE
        return self._live and time < self._wait_until

    def _check_skew(self, message: Message) -> None:
        """A message whose flag promises more of the same epoch should be followed by one with the same time."""
        previous, self._previous = self._previous, message
        if previous is None or _RANKS[previous.system] >= _RANKS[message.system]:
            return
        skew = message.time - previous.time
        self._skews[message.system] = self._skews.get(message.system, 0) + 1 if skew else 0
        if self._skews[message.system] == _SKEWED_EPOCHS and message.system in "RC":
            cause = "sends GPS time for BeiDou time" if message.system == "C" else "has a wrong count of leap seconds"
            self._builder.warn(
                f"skew {message.system}",
                f"The {SYSTEM_NAMES[message.system]} messages are dated {skew / SECOND:+g} s from the rest of their "
                f"epoch, as when a receiver {cause}. They keep the time that they state; do not rely on them.",
            )

    def _object(self, objections: dict[str, str]) -> None:
        for subject, sentence in objections.items():
            if subject not in self.objections:
                self.objections[subject] = sentence
                self._builder.warn(subject, sentence)
                self._builder.site = replace(self.site, comments=(*self.site.comments, sentence))

    def _other(self, kind: int, content: bytes) -> None:
        if kind in layouts.WITHOUT_WHOLE_RANGES:
            self._builder.left_out[f"messages {kind}, which lack the whole milliseconds of each range"] += 1
        elif kind in layouts.EPHEMERIDES:
            self._ephemeris(layouts.EPHEMERIDES[kind], content)
        elif kind == layouts.DATE_TYPE and (values := layouts.DATE.unpack(content)):
            self._dates.offer_date(values["mjd"], values["seconds"])
            if values["leap_s"] not in (0, layouts.LEAP_UNKNOWN):
                self._dates.note_leap(values["leap_s"], "unknown")
        elif kind in layouts.DESCRIPTORS and self._is_news(kind, content):
            self._builder.site = _station.with_descriptors(self.site, kind, content)
        elif kind in layouts.POSITIONS and self._is_news(kind, content):
            self._position(layouts.POSITIONS[kind].unpack(content))
        if self._dates.overruled:
            taken, told = (iso(instant)[:10] for instant in self._dates.overruled)
            self._dates.overruled = None
            self._builder.warn("date", f"The stream gives its date as {told}, after epochs that were dated {taken}.")

    def _position(self, values: dict[str, Any] | None) -> None:
        if values:
            self._builder.site = _station.with_position(self.site, values)
            self._object({"virtual": _station.VIRTUAL} if values["virtual"] else {})

    def _is_news(self, key: object, content: bytes) -> bool:
        news, self._repeated[key] = self._repeated.get(key) != content, content
        return news

    def _ephemeris(self, kind: layouts.Ephemeris, content: bytes) -> None:
        if not (values := kind.layout.unpack(content)) or not values["number"]:
            return
        self._dates.offer_ephemeris(kind.system, values)
        now = self._dates.near
        if kind.system == "R" and values["channel"] <= layouts.LAST_GLONASS_CHANNEL:
            channel = self._slot_channels[values["number"]] = values["channel"] - layouts.GLONASS_CHANNEL_OFFSET
            self._epochs.note_channel(values["number"], channel, self._sequence.now or 0)
        if now is None or not self._measurements:
            return
        if kind.system != "R":
            self._navigation.add_ephemeris(kind.system, _navigation.kepler(kind, values, now, self._sequence.now))
        else:
            self._navigation.add_ephemeris("R", _navigation.glonass(values, now, self._dates.gps_minus_utc(now)))
